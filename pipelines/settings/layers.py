"""Settings made once for the firm, overridden by a scheme, and dated."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from fundline.models.dates import is_month_end, month_end
from fundline.pipelines.settings.monitoring import TESTS
from fundline.pipelines.settings.toml_model import TomlTable, read_toml, validated, written_as
from fundline.pipelines.workspace.input_file import InputFile

Table = dict[str, Any]
NAMED = {"bases": "method", "triggers": "measure", "stresses": ""}  # with the key that says what each is
_ALTERNATIVES = (
    {*TESTS},
    {"premium", "premium_formula"},
    {"risk_free", "risk_free_curve"},
    {"gross_yield", "spread"},
    {"outperformance", "best_estimate"},
)
_WHOLE = ("portfolio", "allocation", "prudence")
_ISO = r"^\d{4}-?(\d\d-?\d\d|W\d\d(-?\d)?)$"
_OF_MEMBERS = ("mortality", "demographics")


def _day(key: str) -> str:
    try:
        return str(date.fromisoformat(key))
    except ValueError:
        raise ValueError("should be a date, as in [from.2024-03-31.bases.gilts]") from None


class Defaults(TomlTable):
    """What can be inherited or dated. Each table may be partial, so is checked once it is merged."""

    solvency_basis: str | None = None
    bases: Table = Field(default_factory=dict)
    mortality: Table = Field(default_factory=dict)
    demographics: Table = Field(default_factory=dict)
    funding: Table = Field(default_factory=dict)
    returns: Table = Field(default_factory=dict)
    assets: Table = Field(default_factory=dict)
    triggers: Table = Field(default_factory=dict)
    stresses: Table = Field(default_factory=dict)


class DatedSettings(TomlTable):
    dated: dict[Annotated[str, AfterValidator(_day), written_as(_ISO)], Defaults] = Field(
        default_factory=dict, alias="from"
    )


@dataclass(frozen=True, eq=False)
class Layer:
    file: InputFile
    document: Table
    of_firm: bool = False
    since: date = date.min
    prefix: str = ""  # of its keys, in the file

    def has(self, key: str) -> bool:
        return holds(self.document, key)


def holds(document: Table, key: str) -> bool:
    found: Any = document
    for name in key.split("."):
        found = found.get(name) if isinstance(found, dict) else None
    return found is not None


def scheme_layers(file: InputFile, of_firm: bool = False) -> list[Layer]:
    """The undated settings, then each dated table in order."""
    document = read_toml(file)
    dated = document.pop("from", {})
    if dated != {}:
        validated(file, {"from": dated}, DatedSettings)
    if of_firm:
        document = {key: value for key, value in document.items() if key in Defaults.model_fields}
    days = sorted((date.fromisoformat(key), key) for key in dated)
    later = (
        Layer(file, dated[key], of_firm, month_end(day) if is_month_end(day) else day, f"from.{key}.")
        for day, key in days
    )
    return [Layer(file, document, of_firm), *later]


@lru_cache(maxsize=1)
def firm_layers(file: InputFile) -> list[Layer]:
    return scheme_layers(file, of_firm=True)


def merged(layers: Sequence[Layer], every: Sequence[Layer]) -> Table:
    """Those in force, out of `every`. The firm's come first, so a scheme's own settings outlast their changes."""
    own = next(layer.document for layer in layers if not layer.of_firm)
    document: Table = {}
    for layer in layers:
        document = _overlaid(document, _applicable(layer.document, own) if layer.of_firm else layer.document)

    def dormant(table: str, name: str, given: object) -> bool:
        """An adjustment to something that is defined only at other dates."""
        key = NAMED[table]
        partial = key and isinstance(given, dict) and key not in given
        return bool(partial) and any(layer.has(f"{table}.{name}.{key}") for layer in every)

    for table in (name for name in NAMED if isinstance(document.get(name), dict)):
        named = document[table].items()
        document[table] = {name: each for name, each in named if each is not False and not dormant(table, name, each)}
    if isinstance(bases := document.get("bases"), dict):
        # The first basis is the solvency basis by default, and one that the scheme only adjusts is still the firm's.
        first = [name for name in bases if holds(own, f"bases.{name}.method")]
        document["bases"] = {name: bases[name] for name in [*_in_order(first, own), *bases]}
        chosen = any(layer.has("solvency_basis") for layer in layers if not layer.of_firm)
        dropped = any(layer.has(f"bases.{document.get('solvency_basis')}") for layer in layers if layer.of_firm)
        if not chosen and dropped and document["solvency_basis"] not in bases:
            del document["solvency_basis"]
    return document


def _in_order(names: list[str], own: Table) -> Iterable[str]:
    return sorted(names, key=lambda name: list(own["bases"]).index(name))


def _applicable(defaults: Table, own: Table) -> Table:
    """Without what would be refused as meaningless for this scheme."""
    unwanted = set()
    if "projections" in own:
        unwanted |= {*_OF_MEMBERS, "inflation_volatility", "entry_age", "spread_years", "membership_growth"}
    if own.get("currency", "GBP") != "GBP" and "'rpi'" not in str([own.get("benefits"), own.get("projections")]):
        unwanted.add("cpi_gap")
    if "commutation_factor" not in str(own.get("benefits")):
        unwanted.add("proportion_commuted")

    def without(table: object) -> Any:
        if not isinstance(table, dict):
            return table
        return {key: without(value) for key, value in table.items() if key not in unwanted}

    applicable: Table = without(defaults)
    return applicable


def _overlaid(base: object, changes: object, path: tuple[str, ...] = ()) -> Any:
    """Key by key, except where the keys make sense only together."""
    if not isinstance(base, dict) or not isinstance(changes, dict):
        return changes
    if len(path) == 2 and path[0] in NAMED:
        key = NAMED[path[0]]
        if key in base and changes.get(key, base[key]) != base[key]:
            return changes
    elif len(path) > 1:
        other_kind = any(key in base and changes.get(key, base[key]) != base[key] for key in ("method", "approach"))
        if other_kind or path[-1] in _WHOLE or "table" in changes or any(map(str.isdecimal, changes)):
            return changes
    names = len(path) == 1 and path[0] in NAMED  # the user's own, which may be any word
    for alternatives in (each for each in _ALTERNATIVES if changes.keys() & each and not names):
        base = {name: value for name, value in base.items() if name not in alternatives}
    return base | {key: _overlaid(base.get(key), each, (*path, key)) for key, each in changes.items()}
