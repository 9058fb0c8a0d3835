"""Writes the JSON Schemas of scheme.toml and fundline.toml into pipelines/skeleton. `make docs` runs it.

An editor uses a schema to check a settings file, and to describe a key when the pointer rests on it. The schemas'
structure comes from `pipelines/settings/schema.py`. This script adds the descriptions, which it takes from the manual,
so that each key is described in one place only.

A *model* is the class that reads one table of settings, and `models` is always the schema of each, by its name. A
*table of keys* is a Markdown table in the manual whose first heading is "Key".
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from fundline.pipelines.settings.schema import REFERENCE, Json, definitions, file_schema, nodes
from fundline.pipelines.settings.skeleton import SCHEMAS

DOCS = Path(__file__).parent
MODEL_OF_FILE = {"scheme": "SchemeSettings", "fundline": "FirmSettings"}
# By heading in configuration.md, the model that each of its tables of keys describes, in order.
# Where one table describes two models, a space separates their names.
MODELS_UNDER_HEADING = {
    "fundline.toml": ["FirmSettings"],
    "scheme.toml": ["SchemeSettings"],
    "Benefits": ["Benefits", "Benefits"],
    "Tranches": ["TrancheSettings", "IndexationSettings"],
    "Lump sums": ["LumpSumSettings", "LeavingSettings"],
    "Lives": ["SchemeSettings", "TableSettings"],
    "Funding": ["FundingSettings"],
    "The PPF's level of benefits": ["PpfSettings"],
    "Bases": ["BasisSettings", "BasisSettings"],
    "Reserves": ["ReserveSettings"],
    "Triggers": ["TriggerSettings"],
    "Stresses": ["StressSettings"],
    "Files": ["SchemeFiles", "Layout MarketFile"],
    "An administrator's layout": ["Layout", "Summed"],
    "Market files": ["MarketFile"],
}
# The models that other pages describe. Any table of keys on a page is for the first of its models.
MODELS_ON_PAGE = {
    "reports": ["ReportSettings"],
    "expected-returns": ["ReturnSettings", "ClassReturn", "Prudence"],
    "asset-values": ["AssetValueSettings"],
}

_LINK = re.compile(r"\[([^]]*)\]\([^)]*\)")  # [words](address)
_TABLE = re.compile(r"(?:^\|.*\n)+", re.MULTILINE)
_HEADING_MARK = re.compile(r"^#+ ", re.MULTILINE)
_CODE_BLOCK = re.compile(r"```.*?```", re.DOTALL)
_KEY = re.compile(r"`\[*([\w.-]+)\]*`")  # `key`, `table.key`, `[table]` or `[[table]]`
_BETWEEN_SENTENCES = re.compile(r"(?<=\.) +(?=[A-Z`*])")


class MarkdownTable(NamedTuple):
    headings: list[str]
    rows: list[list[str]]


def schemas() -> dict[str, str]:
    """Returns the text of each schema, by the name of its file."""
    models = definitions()
    _describe_from_configuration_page(models)
    for page, model_names in MODELS_ON_PAGE.items():
        _describe_from_page(page, model_names, models)
    _describe_like(models["LivesSettings"], models["MortalitySettings"])  # one section's mortality
    _describe_like(models["PartLayout"], models["Layout"])
    _describe_remaining_keys(models)

    texts = {}
    for stem, model_name in MODEL_OF_FILE.items():
        schema = {"title": f"Fundline's {stem}.toml"} | file_schema(model_name, models)
        texts[SCHEMAS[stem]] = json.dumps(schema, indent=1) + "\n"
    return texts


def _describe_from_configuration_page(models: dict[str, Json]) -> None:
    """Gives each key that configuration.md lists the description in its row."""
    for section in _HEADING_MARK.split((DOCS / "configuration.md").read_text("utf-8")):
        heading = section.partition("\n")[0]
        for table, model_names in zip(_tables_of_keys(section), MODELS_UNDER_HEADING.get(heading, ()), strict=True):
            for model_name in model_names.split():
                _describe_from_table(table, model_name, models)


def _describe_from_table(table: MarkdownTable, model_name: str, models: dict[str, Json]) -> None:
    """Gives a model's keys their descriptions from a table of keys. Stops if the table has a key that it lacks."""
    for path, description in _described_keys(table):
        key_schema = _schema_of_key(models[model_name], path, models)
        if key_schema is None:
            raise SystemExit(f"configuration.md has {'.'.join(path)}, and {model_name} has not")
        key_schema["description"] = description


def _describe_from_page(page: str, model_names: list[str], models: dict[str, Json]) -> None:
    """Describes every key of the named models from a page of the manual, and refers the reader to that page.

    A key takes its own row in a table of keys, or else whatever mentions it, or else the page's opening paragraph.
    """
    text = _CODE_BLOCK.sub("", (DOCS / f"{page}.md").read_text("utf-8"))
    first_paragraph = text.split("\n\n")[1]  # after the title
    opening = " ".join(_without_links(first_paragraph).split())
    from_tables = {}
    for table in _tables_of_keys(text):
        for path, description in _described_keys(table):
            if path:
                from_tables[path[-1]] = description

    for model_name in model_names:
        own_rows = from_tables if model_name == model_names[0] else {}
        for key, key_schema in models[model_name]["properties"].items():
            description = own_rows.get(key) or _mentions(key, text) or opening
            key_schema["description"] = f"{description}\n\nSee `fundline manual {page}`.".strip()


def _describe_like(model: Json, wider_model: Json) -> None:
    """Gives a model's keys the descriptions that they have in a model with the same keys and more."""
    for key, key_schema in model["properties"].items():
        key_schema["description"] = wider_model["properties"][key]["description"]


def _describe_remaining_keys(models: dict[str, Json]) -> None:
    """Describes the keys `male` and `female`, and lists the keys within any table that still has no description."""
    for model_name, model in models.items():
        for key, key_schema in model["properties"].items():
            if model_name.startswith("BySex") or model_name == "TablesBySex":
                key_schema["description"] = f"For {key} members."
            elif "description" not in key_schema:
                inner_keys = _model_referred_to(key_schema, models).get("properties")
                if inner_keys:
                    listed = ", ".join(f"`{inner_key}`" for inner_key in inner_keys)
                    key_schema["description"] = f"Takes {listed}."


def _schema_of_key(model: Json, path: list[str], models: dict[str, Json]) -> Json | None:
    """Returns the schema of the key that a path of names leads to from a model, or None if there is no such key."""
    schema = model
    for key in path:
        if "properties" not in schema:
            schema = _model_referred_to(schema, models)
        if key not in schema.get("properties", {}):
            return None
        schema = schema["properties"][key]
    return schema


def _model_referred_to(schema: Json, models: dict[str, Json]) -> Json:
    """Returns the first model that a schema refers to, or an empty schema if it refers to none."""
    for node in nodes([schema]):
        if "$ref" in node:
            return models[node["$ref"].removeprefix(REFERENCE)]
    return {}


def _described_keys(table: MarkdownTable) -> Iterator[tuple[list[str], str]]:
    """Yields each key in a table of keys, as a path of names, with its description. A row may name several keys."""
    for row in table.rows:
        default = row[1] if "Default" in table.headings else ""
        description = _description(meaning=row[-1], default=default)
        path: list[str] = []
        for key in _KEY.findall(row[0]):
            if key.startswith("."):  # after `a.b`, the key `.c` is short for `a.c`
                path[-1:] = [key.removeprefix(".")]
            else:
                path = key.split(".")
            # A part in capitals, such as NAME, stands for a name that the user chooses.
            yield [part for part in path if not part.isupper()], description


def _description(meaning: str, default: str) -> str:
    """Returns a key's meaning and its default as sentences. Either may be blank."""
    if default and not default.startswith(("required", "one is")):
        default = f"by default {default}"
    phrases = [phrase for phrase in (meaning.rstrip("."), default) if phrase]
    return " ".join(f"{phrase[0].upper()}{phrase[1:]}." for phrase in phrases)


def _mentions(key: str, text: str) -> str:
    """Returns the rows of a page's tables that mention a key, and then the sentences that do, a paragraph each."""
    mention = re.compile(rf"`{key}[` ]")
    paragraphs = []
    for table in _tables(text):
        for row in table.rows:
            if any(mention.search(cell) for cell in row):
                details = ". ".join(cell for cell in row[1:] if cell)
                paragraphs.append(f"{row[0]}: {details}.")

    prose = " ".join(line.strip(" -") for line in text.splitlines() if not line.startswith(("|", "#")))
    for sentence in _BETWEEN_SENTENCES.split(prose):
        if mention.search(sentence):
            paragraphs.append(_without_links(sentence))
    return "\n\n".join(paragraphs)


def _tables_of_keys(text: str) -> list[MarkdownTable]:
    return [table for table in _tables(text) if table.headings[0] == "Key"]


def _tables(text: str) -> Iterator[MarkdownTable]:
    for table in _TABLE.findall(text):
        headings, _rule, *rows = table.splitlines()
        yield MarkdownTable(_cells(headings), [_cells(row) for row in rows])


def _cells(line: str) -> list[str]:
    return [_without_links(cell) for cell in line.strip("|").split("|")]


def _without_links(text: str) -> str:
    """Returns the text with each Markdown link replaced by its words, and with no space at either end."""
    return _LINK.sub(r"\1", text).strip()


if __name__ == "__main__":
    for name, text in schemas().items():
        (DOCS.parent / "pipelines/skeleton" / name).write_text(text, "utf-8", newline="\n")
