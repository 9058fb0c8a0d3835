"""Writes the settings' JSON Schemas, with the manual's tables of keys as their descriptions: `make docs`."""

import json
import re
from pathlib import Path

from fundline.pipelines.settings.schema import REFERENCE, definitions, file_schema, nodes
from fundline.pipelines.settings.skeleton import SCHEMAS

DOCS = Path(__file__).parent
FILES = {"scheme": "SchemeSettings", "fundline": "FirmSettings"}
# By heading in configuration.md, the models that each of its tables of keys describes.
TABLES = {
    "fundline.toml": ["FirmSettings"],
    "scheme.toml": ["SchemeSettings"],
    "Benefits": ["Benefits", "Benefits"],
    "Tranches": ["TrancheSettings", "IndexationSettings"],
    "Lump sums": ["LumpSumSettings", "LeavingSettings"],
    "Lives": ["SchemeSettings", "TableSettings"],
    "Funding": ["FundingSettings"],
    "Bases": ["BasisSettings", "BasisSettings"],
    "Triggers": ["TriggerSettings"],
    "Stresses": ["StressSettings"],
    "Files": ["SchemeFiles", "Layout MarketFile"],
    "An administrator's layout": ["Layout"],
    "Market files": ["MarketFile"],
}
# Other pages describe a key in a row of its own, or where they use it.
PAGES = {
    "reports": ["ReportSettings"],
    "expected-returns": ["ReturnSettings", "ClassReturn", "Prudence"],
    "asset-values": ["AssetValueSettings"],
}


def plain(text):
    return re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", text).strip()


def tables_in(text):
    """Each as its rows of cells, headings first."""
    for table in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE):
        rows = [[plain(cell) for cell in line.strip("|").split("|")] for line in table.splitlines()]
        yield [rows[0], *rows[2:]]


def keys_in(table):
    """Each key of a table of keys, as a path, with its meaning and its default."""
    headings, *rows = table
    for row in rows if headings[0] == "Key" else ():
        default = row[1] if "Default" in headings else ""
        default = default if re.match("$|required|one is", default) else f"by default {default}"
        sentences = (each[:1].upper() + each[1:] + "." for each in (row[-1].rstrip("."), default) if each)
        text, path = " ".join(sentences), []
        for key in re.findall(r"`\[*([\w.-]+)\]*`", row[0]):
            path = [*path[:-1], key[1:]] if key.startswith(".") else key.split(".")
            yield [part for part in path if not part.isupper()], text


def setting(table, path, tables):
    """None if there is no such key."""
    for key in path:
        within = (tables[each["$ref"].removeprefix(REFERENCE)] for each in nodes([table]) if "$ref" in each)
        holder = table if "properties" in table else next(within, {})
        if (table := holder.get("properties", {}).get(key)) is None:
            break
    return table


def mentions(key, text):
    """The rows of tables that use a key, and then the sentences that do."""
    used = re.compile(rf"`{key}[` ]")
    rows = [row for table in tables_in(text) for row in table[1:] if any(map(used.search, row))]
    prose = " ".join(line.strip(" -") for line in text.splitlines() if not line.startswith(("|", "#")))
    sentences = [plain(each) for each in re.split(r"(?<=\.) +(?=[A-Z`*])", prose) if used.search(each)]
    return "\n\n".join([*(f"{row[0]}: {'. '.join(filter(None, row[1:]))}." for row in rows), *sentences])


def describe(tables):
    for section in re.split(r"^#+ ", (DOCS / "configuration.md").read_text("utf-8"), flags=re.MULTILINE):
        of_keys = [table for table in tables_in(section) if table[0][0] == "Key"]
        for table, models in zip(of_keys, TABLES.get(section.partition("\n")[0], ()), strict=True):
            for path, text in keys_in(table):
                for model in models.split():
                    if (found := setting(tables[model], path, tables)) is None:
                        raise SystemExit(f"configuration.md has {'.'.join(path)}, and {model} has not")
                    found["description"] = text
    for page, models in PAGES.items():
        text = re.sub(r"```.*?```", "", (DOCS / f"{page}.md").read_text("utf-8"), flags=re.DOTALL)
        opening = " ".join(plain(text.split("\n\n")[1]).split())
        own = {path[-1]: said for table in tables_in(text) for path, said in keys_in(table) if path}
        for model in models:
            for key, found in tables[model]["properties"].items():
                said = (model == models[0] and own.get(key)) or mentions(key, text) or opening
                found["description"] = f"{said}\n\nSee `fundline manual {page}`.".strip()
    for name, table in tables.items():
        for key, found in table["properties"].items():
            if name.startswith("BySex"):
                found["description"] = f"For {key} members."
            elif "description" not in found and (within := _described_within(found, tables)):
                found["description"] = f"Takes {within}."


def _described_within(found, tables):
    inner = (tables[each["$ref"].removeprefix(REFERENCE)] for each in nodes([found]) if "$ref" in each)
    return ", ".join(f"`{key}`" for key in next(inner, {}).get("properties", ()))


def schemas():
    """The text of each, by its file's name."""
    describe(tables := definitions())
    return {
        SCHEMAS[stem]: json.dumps({"title": f"Fundline's {stem}.toml"} | file_schema(model, tables), indent=1) + "\n"
        for stem, model in FILES.items()
    }


if __name__ == "__main__":
    for name, text in schemas().items():
        (DOCS.parent / "pipelines/skeleton" / name).write_text(text, "utf-8", newline="\n")
