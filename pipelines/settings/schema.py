"""JSON Schemas of scheme.toml and fundline.toml, with which an editor can check and complete them as they are typed.

Pydantic generates the schemas from the classes that describe the settings, and this module adjusts them. A schema must
accept everything that a run accepts, although an editor sees only one file and not the settings that the file inherits.
docs/schemas.py adds each key's description from the manual, and writes the schemas into pipelines/skeleton.

`tables` always maps the name of a class of settings to its schema. A node is any schema, or any part of one.
"""

import re
from collections.abc import Iterator
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from fundline.checks.columns import SERIES_IN_USE
from fundline.models.asset_classes import MARKET_CLASSES
from fundline.models.assets.catalogue import ASSET_METHODS
from fundline.models.liabilities.benefits import STATUSES
from fundline.models.lineage.measures import MEASURES
from fundline.pipelines.settings import rates
from fundline.pipelines.settings.bases import BASIS_METHODS
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.layers import NAMED_TABLES, Defaults
from fundline.pipelines.settings.scheme import SchemeSettings

Json = dict[str, Any]
REFERENCE = "#/definitions/"  # followed by a table's name, this is how one schema refers to another
# The validators that read a number or a percentage, with the limits that each puts on it.
_NUMBER_READERS: dict[object, Json] = {
    rates.decimal: {},
    rates.rate: {"minimum": rates.LOWEST_RATE, "maximum": rates.HIGHEST_RATE},
    rates.share: {"minimum": 0, "maximum": 1},
}
# Pydantic's name for each kind of bound, and JSON Schema's.
_BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}


class _TomlSchemaGenerator(GenerateJsonSchema):
    """Makes pydantic describe what may be written in the file, and not the Python values that it is read into."""

    def function_before_schema(self, schema: Any) -> Json:
        """Let a rate or a share be text, such as "5%", as well as a number."""
        inner = super().function_before_schema(schema)
        validator = schema["function"]["function"]
        if validator not in _NUMBER_READERS:
            return inner
        pattern = rates.DECIMAL_PATTERN
        if validator is rates.share:
            pattern += f"|{rates.FRACTION_PATTERN}"
        return _NUMBER_READERS[validator] | inner | {"type": ["number", "string"], "pattern": pattern}

    def nullable_schema(self, schema: Any) -> Json:
        """Leave out null, which TOML does not have."""
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Json:
        """Leave out a key's default. Its description states the default, and an inherited value may apply."""
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def normalize_name(self, name: str) -> str:
        """Shorten the name of a table by sex to the likes of BySex_int."""
        return super().normalize_name(re.sub(r"BySex\[Annotated\[(\w+).*", r"BySex_\1", name))


def definitions() -> dict[str, Json]:
    """Return the schema of each table, by its model's name. The two files are SchemeSettings and FirmSettings."""
    _, generated = models_json_schema(
        [(SchemeSettings, "validation"), (FirmSettings, "validation")],
        ref_template=REFERENCE + "{model}",
        schema_generator=_TomlSchemaGenerator,
    )
    tables: dict[str, Json] = generated["$defs"]
    for node in nodes(list(tables.values())):
        _tidy(node)
    _describe_changes_as_tables(tables)
    _list_choices(tables)
    _allow_sections(tables)
    _allow_inheritance(tables)
    return tables


def file_schema(name: str, tables: dict[str, Json]) -> Json:
    """Return the whole schema of one file: the named table, with the definition of every table that it refers to."""
    used = {table: tables[table] for table in sorted(_tables_referred_to(tables[name], tables))}
    return {"$schema": "http://json-schema.org/draft-07/schema#", **tables[name], "definitions": used}


def nodes(schemas: list[Any]) -> Iterator[Json]:
    """Yield each of the schemas and every schema nested within it, without following references."""
    for node in schemas:
        if not isinstance(node, dict):
            continue
        yield node
        yield from nodes(list(node.get("properties", {}).values()))
        yield from nodes(list(node.get("patternProperties", {}).values()))
        yield from nodes([node.get("additionalProperties"), node.get("items"), *node.get("anyOf", ())])


def _tables_referred_to(schema: Json, tables: dict[str, Json]) -> set[str]:
    """Return the names of the tables that a schema refers to, directly or through other tables."""
    direct = {node["$ref"].removeprefix(REFERENCE) for node in nodes([schema]) if "$ref" in node}
    names = set(direct)
    for name in direct:
        names |= _tables_referred_to(tables[name], tables)
    return names


def _tidy(node: Json) -> None:
    """Change one node, in place, from what pydantic writes to what an editor needs."""
    # A model's name and docstring are for those who read the code.
    node.pop("title", None)
    node.pop("description", None)
    if "oneOf" in node:  # once tables may be incomplete, more than one alternative can fit
        node["anyOf"] = node.pop("oneOf")
    for pydantic_name, schema_name in _BOUNDS.items():
        if pydantic_name in node:
            node[schema_name] = node.pop(pydantic_name)
    if "properties" in node or "patternProperties" in node:
        node["additionalProperties"] = False


def _describe_changes_as_tables(tables: dict[str, Json]) -> None:
    """Use one schema for a mortality table and for changes to one. They have the same keys, and need none."""
    del tables["TableChanges"]
    for node in nodes(list(tables.values())):
        if node.get("$ref") == REFERENCE + "TableChanges":
            node["$ref"] = REFERENCE + "TableSettings"


def _list_choices(tables: dict[str, Json]) -> None:
    """Add the choices that pydantic cannot see, because the models check them in code so as to suggest the nearest."""
    asset_methods = "|".join(_pattern_in_any_case(code) for code in ASSET_METHODS)
    status = {"enum": list(STATUSES)}
    choices: dict[tuple[str, str], Json] = {
        ("BasisSettings", "method"): {"enum": list(BASIS_METHODS)},
        ("BasisSettings", "portfolio"): {"propertyNames": {"enum": list(MARKET_CLASSES)}},
        ("AssetValueSettings", "method"): {"pattern": f"^({asset_methods})$", "examples": list(ASSET_METHODS)},
        ("TriggerSettings", "measure"): {"enum": sorted(MEASURES)},
        ("FundingSettings", "priority"): {"items": {"anyOf": [status, {"type": "array", "items": status}]}},
        ("FirmSettings", "series"): {"propertyNames": {"enum": list(SERIES_IN_USE)}},
    }
    for (table, key), choice in choices.items():
        tables[table]["properties"][key] |= choice


def _pattern_in_any_case(code: str) -> str:
    """Return a regular expression for a code such as "V.e" in either case. JSON Schema has no flag to ignore case."""
    escaped = code.replace(".", r"\.")
    return re.sub("[A-Za-z]", lambda letter: f"[{letter[0].upper()}{letter[0].lower()}]", escaped)


def _allow_sections(tables: dict[str, Json]) -> None:
    """Let the rules be split between [benefits] and its sections. With no sections, [benefits] must be complete."""
    section = tables["SectionSettings"]
    complete_section = _requirements(section, tables)
    sections_key = tables.pop("SectionedSettings")["properties"]
    _allow_incomplete(section, tables)
    tables["Benefits"] = section | {
        "properties": section["properties"] | sections_key,
        "if": {"required": ["sections"]},
        "else": complete_section,
    }
    tables["SchemeSettings"]["properties"]["benefits"] = {"$ref": REFERENCE + "Benefits"}


def _requirements(node: Json, tables: dict[str, Json]) -> Json:
    """Return a schema that says only which keys a node requires, at any depth. It is empty if none is required."""
    if "$ref" in node:
        node = tables[node["$ref"].removeprefix(REFERENCE)]
    requirements: Json = {}
    if node.get("required"):
        requirements["required"] = node["required"]
    for key, inner in node.get("properties", {}).items():
        inner_requirements = _requirements(inner, tables)
        if inner_requirements:
            requirements.setdefault("properties", {})[key] = inner_requirements

    # Where the user names the entries of a table, as with tranches, one schema describes them all.
    by_pattern = list(node.get("patternProperties", {}).values())
    entry = by_pattern[0] if by_pattern else node.get("additionalProperties")
    entry_requirements = _requirements(entry, tables) if isinstance(entry, dict) else {}
    if entry_requirements:
        requirements["additionalProperties"] = entry_requirements
    return requirements


def _allow_inheritance(tables: dict[str, Json]) -> None:
    """Let the firm's file and each dated table give any part of the tables that a scheme can inherit.

    Either file, and any dated table, may also set a basis, trigger or stress to false, to drop it.
    """
    scheme_keys = tables["SchemeSettings"]["properties"]
    firm_keys = tables["FirmSettings"]["properties"]
    for key in NAMED_TABLES:
        scheme_keys[key]["patternProperties"] = {
            name_pattern: {"anyOf": [entry, {"const": False}]}
            for name_pattern, entry in scheme_keys[key]["patternProperties"].items()
        }
    for key in Defaults.model_fields:
        _allow_incomplete(scheme_keys[key], tables)
        firm_keys[key] = scheme_keys[key]
        tables["Defaults"]["properties"][key] = scheme_keys[key]
    firm_keys["from"] = scheme_keys["from"]

    # A scheme's dated tables, unlike the firm's, may also give any part of the benefits.
    some_benefits = {key: value for key, value in tables["Benefits"].items() if key not in ("if", "else")}
    scheme_changes = tables["Defaults"] | {"properties": tables["Defaults"]["properties"] | {"benefits": some_benefits}}
    (date_pattern,) = scheme_keys["from"]["patternProperties"]
    scheme_keys["from"] = scheme_keys["from"] | {"patternProperties": {date_pattern: scheme_changes}}


def _allow_incomplete(schema: Json, tables: dict[str, Json]) -> None:
    """Make every key optional, in a schema and in all the tables that it refers to."""
    referred_to = [tables[name] for name in _tables_referred_to(schema, tables)]
    for node in nodes([schema, *referred_to]):
        node.pop("required", None)
        node.pop("minProperties", None)
