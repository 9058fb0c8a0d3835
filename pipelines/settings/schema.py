"""JSON Schemas of scheme.toml and fundline.toml, for editors. They must accept all that a run accepts.

docs/schemas.py adds the manual's words to them, and writes them beside the skeleton.
"""

import re
from collections.abc import Iterator
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from fundline.checks.columns import INDEX_SERIES, RATE_SERIES
from fundline.models.asset_classes import MARKET_CLASSES
from fundline.models.assets.catalogue import ASSET_METHODS
from fundline.models.liabilities.benefits import STATUSES
from fundline.models.lineage.measures import MEASURES
from fundline.pipelines.settings import rates
from fundline.pipelines.settings.bases import BASIS_METHODS
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.layers import NAMED, Defaults
from fundline.pipelines.settings.scheme import SchemeSettings

Json = dict[str, Any]
REFERENCE = "#/definitions/"
_RANGES: dict[object, Json] = {
    rates.decimal: {},
    rates.rate: {"minimum": rates.LOWEST, "maximum": rates.HIGHEST},
    rates.share: {"minimum": 0, "maximum": 1},
}
_BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}


class _Generator(GenerateJsonSchema):
    """Of what is written in TOML, which has no null, and not of what it is read into."""

    def function_before_schema(self, schema: Any) -> Json:
        inner = super().function_before_schema(schema)
        if (limits := _RANGES.get(schema["function"]["function"])) is None:
            return inner
        return limits | inner | {"type": ["number", "string"], "pattern": rates.WRITTEN}

    def nullable_schema(self, schema: Any) -> Json:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Json:
        return self.generate_inner(schema["schema"])  # the manual says what each is, and it may be inherited

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def normalize_name(self, name: str) -> str:
        return super().normalize_name(re.sub(r"BySex\[Annotated\[(\w+).*", r"BySex_\1", name))


def definitions() -> dict[str, Json]:
    """Each table by the name of its model; the files themselves are SchemeSettings and FirmSettings."""
    _, generated = models_json_schema(
        [(SchemeSettings, "validation"), (FirmSettings, "validation")],
        ref_template=REFERENCE + "{model}",
        schema_generator=_Generator,
    )
    tables: dict[str, Json] = generated["$defs"]
    for node in nodes(list(tables.values())):
        _tidy(node)
    _name_choices(tables)
    _allow_sections(tables)
    _allow_inheritance(tables)
    return tables


def standing_alone(name: str, tables: dict[str, Json]) -> Json:
    """One file's schema, with the definitions that it uses."""
    used = {each: tables[each] for each in sorted(_reached(tables[name], tables))}
    return {"$schema": "http://json-schema.org/draft-07/schema#", **tables[name], "definitions": used}


def nodes(schemas: list[Any]) -> Iterator[Json]:
    """Those, and every schema within them."""
    for node in (each for each in schemas if isinstance(each, dict)):
        yield node
        for key in ("properties", "patternProperties"):
            yield from nodes(list(node.get(key, {}).values()))
        yield from nodes([node.get("additionalProperties"), node.get("items"), *node.get("anyOf", ())])


def _reached(node: Json, tables: dict[str, Json]) -> set[str]:
    named = {each["$ref"].removeprefix(REFERENCE) for each in nodes([node]) if "$ref" in each}
    return named.union(*(_reached(tables[name], tables) for name in named))


def _tidy(node: Json) -> None:
    for key in ("title", "description"):  # a model's own are for those who read the code
        node.pop(key, None)
    if "oneOf" in node:  # once tables may be partial, more than one can fit
        node["anyOf"] = node.pop("oneOf")
    for ours, theirs in _BOUNDS.items():
        if ours in node:
            node[theirs] = node.pop(ours)
    if "properties" in node or "patternProperties" in node:
        node["additionalProperties"] = False


def _name_choices(tables: dict[str, Json]) -> None:
    """Those that the models check in code, so as to suggest the nearest."""
    any_case = "|".join(re.sub("[A-Za-z]", _either_case, code.replace(".", r"\.")) for code in ASSET_METHODS)
    status = {"enum": list(STATUSES)}
    choices: dict[tuple[str, str], Json] = {
        ("BasisSettings", "method"): {"enum": list(BASIS_METHODS)},
        ("BasisSettings", "portfolio"): {"propertyNames": {"enum": list(MARKET_CLASSES)}},
        ("AssetValueSettings", "method"): {"pattern": f"^({any_case})$", "examples": list(ASSET_METHODS)},
        ("TriggerSettings", "measure"): {"enum": sorted(MEASURES)},
        ("FundingSettings", "priority"): {"items": {"anyOf": [status, {"type": "array", "items": status}]}},
        ("FirmSettings", "series"): {"propertyNames": {"enum": [*RATE_SERIES, *INDEX_SERIES]}},
    }
    for (table, key), choice in choices.items():
        tables[table]["properties"][key] |= choice


def _either_case(letter: re.Match[str]) -> str:
    return f"[{letter[0].upper()}{letter[0].lower()}]"


def _allow_sections(tables: dict[str, Json]) -> None:
    """Sections share out the rules between them and [benefits]. With none, it must be whole."""
    section = tables["SectionSettings"]
    whole = _requirements(section, tables)
    sections = tables.pop("SectionedSettings")["properties"]
    _make_partial(section, tables)
    tables["Benefits"] = section | {"properties": section["properties"] | sections}
    tables["Benefits"] |= {"if": {"required": ["sections"]}, "else": whole}
    tables["SchemeSettings"]["properties"]["benefits"] = {"$ref": REFERENCE + "Benefits"}


def _requirements(node: Json, tables: dict[str, Json]) -> Json:
    """Of a schema, only what keys must be there."""
    node = tables[node["$ref"].removeprefix(REFERENCE)] if "$ref" in node else node
    within = {key: found for key, each in node.get("properties", {}).items() if (found := _requirements(each, tables))}
    named = [*node.get("patternProperties", {}).values(), node.get("additionalProperties")][0]
    parts = {
        "required": node.get("required"),
        "properties": within,
        "additionalProperties": isinstance(named, dict) and _requirements(named, tables),
    }
    return {key: part for key, part in parts.items() if part}


def _allow_inheritance(tables: dict[str, Json]) -> None:
    """The firm and each date hold parts of a scheme's tables, and any of them may drop what another named."""
    own = tables["SchemeSettings"]["properties"]
    for key in NAMED:
        ((pattern, table),) = own[key]["patternProperties"].items()
        own[key]["patternProperties"] = {pattern: {"anyOf": [table, {"const": False}]}}
    for key in Defaults.model_fields:
        _make_partial(own[key], tables)
        tables["FirmSettings"]["properties"][key] = tables["Defaults"]["properties"][key] = own[key]
    tables["FirmSettings"]["properties"]["from"] = own["from"]


def _make_partial(table: Json, tables: dict[str, Json]) -> None:
    for node in nodes([table, *(tables[name] for name in _reached(table, tables))]):
        node.pop("required", None)
        node.pop("minProperties", None)
