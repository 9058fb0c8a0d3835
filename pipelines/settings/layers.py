"""Merges the settings that a firm makes for all its schemes with a scheme's own, and with dated changes to either.

A layer is one set of settings: the undated part of a file, or one of its [from.DATE] tables. The layers in force on
a day are laid over one another, first the firm's and then the scheme's. So a scheme's own setting always wins, even
if the firm changes that setting later. The merge is done on the parsed TOML, and the result is validated afterwards.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from fundline.checks.findings import Finding, Refusal
from fundline.models.arrays import Scale
from fundline.models.dates import counted_date
from fundline.models.liabilities.benefits import LeavingBenefit, LumpSum, RateOrScale, Section, Tranche
from fundline.models.liabilities.indexation import Indexation
from fundline.pipelines.settings.benefit_tables import keys_that_set
from fundline.pipelines.settings.monitoring import TRIGGER_TESTS
from fundline.pipelines.settings.toml_file import read_toml, validated
from fundline.pipelines.settings.toml_model import TomlTable, only_adjusts_bands, overridden, written_as
from fundline.pipelines.workspace.input_file import InputFile

Table = dict[str, Any]  # parsed TOML

# The tables whose entries the user names, as in [bases.gilts], each with the key that says what kind an entry is.
NAMED_TABLES = {"bases": "method", "triggers": "measure", "stresses": None}
# Keys that are alternatives to each other. Setting one of a group removes any of the others that was inherited.
_ALTERNATIVES = (
    {*TRIGGER_TESTS},
    {"premium", "premium_formula"},
    {"pre_retirement_discount", "pre_retirement_premium", "pre_retirement_cpi_margin"},
    {"discount", "cpi_margin"},
    {"risk_free", "risk_free_curve"},
    {"gross_yield", "spread"},
    {"outperformance", "best_estimate"},
)
_NEVER_MERGED = ("portfolio", "allocation", "prudence")  # tables whose keys make sense only together
# A scheme that supplies projected cash flows in place of members does not inherit these keys.
_NOT_INHERITED_WITHOUT_MEMBERS = (
    "mortality",
    "demographics",
    "inflation_volatility",
    "entry_age",
    "spread_years",
    "membership_growth",
)
# A scheme that pays only lump sums does not inherit these keys.
_NOT_INHERITED_WITHOUT_PENSIONS = ("retire_at", "deferred_retirement", "by_pension", "married_at")
# A dated change of benefits replaces each of these whole: rules such as `increase`, and tables by age or by years.
_BENEFITS_REPLACED_WHOLE = keys_that_set(
    [Indexation, LeavingBenefit, Scale, RateOrScale], rules_classes=[Section, Tranche, LumpSum]
)
_ANY_ISO_DATE = r"^\d{4}-?(\d\d-?\d\d|W\d\d(-?\d)?)$"  # every form that `date.fromisoformat` reads


def _check_date(key: str) -> str:
    try:
        return str(date.fromisoformat(key))
    except ValueError:
        raise ValueError("should be a date, as in [from.2024-03-31.bases.gilts]") from None


class Defaults(TomlTable):
    """The settings that can be inherited or dated. Each table may be incomplete, so is checked only once merged."""

    solvency_basis: str | None = None
    bases: Table = Field(default_factory=dict)
    mortality: Table = Field(default_factory=dict)
    demographics: Table = Field(default_factory=dict)
    funding: Table = Field(default_factory=dict)
    ppf: Table = Field(default_factory=dict)
    returns: Table = Field(default_factory=dict)
    assets: Table = Field(default_factory=dict)
    triggers: Table = Field(default_factory=dict)
    stresses: Table = Field(default_factory=dict)


_DateKey = Annotated[str, AfterValidator(_check_date), written_as(_ANY_ISO_DATE)]


class DatedSettings(TomlTable):
    """A file that may have [from.DATE] tables, each of which changes its settings from that date."""

    dated: dict[_DateKey, Defaults] = Field(default_factory=dict, alias="from")


class _SchemeChanges(Defaults):
    """A [from.DATE] table of a scheme.toml, which unlike the firm's may change the benefits."""

    benefits: Table = Field(default_factory=dict)


class _DatedSchemeSettings(TomlTable):
    dated: dict[_DateKey, _SchemeChanges] = Field(default_factory=dict, alias="from")


@dataclass(frozen=True, eq=False)
class Layer:
    """One set of settings, with where it comes from and when it comes into force."""

    file: InputFile
    document: Table
    of_firm: bool = False  # whether it is from fundline.toml
    day: date = date.min  # the date of its [from.DATE] table
    prefix: str = ""  # what stands before its keys in the file, such as "from.2024-03-31."

    @property
    def since(self) -> date:
        """The day from which the layer is in force. A month's last business day stands for its end."""
        return counted_date(self.day)

    def has(self, key: str) -> bool:
        return has_key(self.document, key)


def has_key(document: Table, key: str) -> bool:
    """Whether parsed TOML sets a dotted key, such as "bases.gilts.method"."""
    value: Any = document
    for name in key.split("."):
        if not isinstance(value, dict):
            return False
        value = value.get(name)
    return value is not None


def scheme_layers(file: InputFile) -> list[Layer]:
    """Return the layers of a scheme.toml: its undated settings, then each dated table in order."""
    return _read_layers(file, of_firm=False)


@lru_cache(maxsize=1)
def firm_layers(file: InputFile) -> list[Layer]:
    """Return the layers that schemes inherit from fundline.toml: the undated one, then each dated table in order."""
    return _read_layers(file, of_firm=True)


def _read_layers(file: InputFile, of_firm: bool) -> list[Layer]:
    undated = read_toml(file)
    dated = undated.pop("from", {})
    if of_firm:
        _refuse_dated_benefits(file, dated)
    if dated != {}:
        validated(file, {"from": dated}, DatedSettings if of_firm else _DatedSchemeSettings)
    if of_firm:
        undated = {key: value for key, value in undated.items() if key in Defaults.model_fields}
    layers = [Layer(file, undated, of_firm)]
    for day, key in sorted((date.fromisoformat(key), key) for key in dated):
        layers.append(Layer(file, dated[key], of_firm, day, prefix=f"from.{key}."))
    return layers


def _refuse_dated_benefits(firm_file: InputFile, dated: object) -> None:
    for day, changes in dated.items() if isinstance(dated, dict) else ():
        if has_key(changes, "benefits"):
            problem = f"from.{day}.benefits cannot be set for the whole firm"
            raise Refusal(Finding(problem, "Put it in the scheme's own scheme.toml.", firm_file.name))


def merged(in_force: Sequence[Layer], all_layers: Sequence[Layer]) -> Table:
    """Return the settings made by the layers in force on some day, which must be given with the firm's first.

    `all_layers` has the layers of every date, to show which bases and triggers exist at other times.
    """
    scheme_settings = next(layer.document for layer in in_force if not layer.of_firm)
    benefit_layers = [layer for layer in in_force if layer.has("benefits")]
    inapplicable = _inapplicable_keys(scheme_settings, benefit_layers)
    has_ppf_level = _has_ppf_level(scheme_settings)
    document: Table = {}
    for layer in in_force:
        changes = layer.document
        if layer.of_firm:
            changes = _without_keys(changes, inapplicable)
        if layer.of_firm and not has_ppf_level:
            changes = _without_ppf_level(changes)
        document = _overlaid(document, changes)
    if benefit_layers:
        document["benefits"] = merged_benefits(benefit_layers)
    for table in NAMED_TABLES:
        if isinstance(document.get(table), dict):
            document[table] = _active_entries(table, document[table], all_layers)
    if isinstance(document.get("bases"), dict):
        document["bases"] = _schemes_bases_first(document["bases"], scheme_settings)
        if _inherited_solvency_basis_is_gone(document, in_force):
            del document["solvency_basis"]
    return document


def merged_benefits(layers: Sequence[Layer]) -> Any:
    """Return the [benefits] table of the first layer, with the dated changes of the other layers laid over it.

    A dated change outside [benefits.sections] is for every section, even one that had set that key for itself.
    """
    benefits = layers[0].document["benefits"]
    for layer in layers[1:]:
        changes = layer.document["benefits"]
        if has_key(benefits, "sections") and isinstance(benefits["sections"], dict):
            sections = {name: _without_changed(section, changes) for name, section in benefits["sections"].items()}
            benefits = benefits | {"sections": sections}
        benefits = overridden(benefits, changes, _BENEFITS_REPLACED_WHOLE)
    return benefits


def _without_changed(section: object, changes: Table) -> object:
    """Return a section's own settings without those that `changes` sets, so that the section inherits the new ones."""
    if not isinstance(section, dict):
        return section
    kept = {}
    for key, value in section.items():
        if key not in changes:
            kept[key] = value
        elif isinstance(value, dict) and isinstance(changes[key], dict) and key not in _BENEFITS_REPLACED_WHOLE:
            kept[key] = _without_changed(value, changes[key])
    return kept


def _inapplicable_keys(scheme_settings: Table, benefit_layers: Sequence[Layer]) -> set[str]:
    """Return the keys that a scheme does not inherit from the firm, because they cannot apply to that scheme."""
    keys: set[str] = set()
    # The benefits are not validated yet, so they are searched as text, which finds a word at any depth.
    benefits = str([layer.document["benefits"] for layer in benefit_layers])
    projections = str(scheme_settings.get("projections"))
    if "projections" in scheme_settings:
        keys.update(_NOT_INHERITED_WITHOUT_MEMBERS)
    follows_rpi = "'rpi'" in benefits or "'rpi" in projections
    if scheme_settings.get("currency", "GBP") != "GBP" and not follows_rpi:
        keys.add("cpi_gap")
    if "commutation_factor" not in benefits:
        keys.add("proportion_commuted")
    if "'tranches'" not in benefits:
        keys.update(_NOT_INHERITED_WITHOUT_PENSIONS)
    return keys


def _has_ppf_level(scheme_settings: Table) -> bool:
    """Whether a scheme's PPF-level benefits can be valued: it is in sterling, has members, and pays only pensions."""
    pays_lump_sums = "'lump_sum'" in str(scheme_settings.get("benefits"))
    return scheme_settings.get("currency", "GBP") == "GBP" and not ("projections" in scheme_settings or pays_lump_sums)


def _without_ppf_level(settings: Table) -> Table:
    """Return the firm's settings without the [ppf] table, and without the statutory order on winding up."""
    kept = {key: value for key, value in settings.items() if key != "ppf"}
    if has_key(kept, "funding.winding_up.order") and kept["funding"]["winding_up"]["order"] == "statutory":
        winding_up = _without_keys(kept["funding"]["winding_up"], {"order"})
        kept["funding"] = kept["funding"] | {"winding_up": winding_up}
    return kept


def _without_keys(settings: object, unwanted: set[str]) -> Any:
    """Return a copy of some settings with the unwanted keys removed at every depth."""
    if not isinstance(settings, dict):
        return settings
    return {key: _without_keys(value, unwanted) for key, value in settings.items() if key not in unwanted}


def _overlaid(base: object, changes: object, path: tuple[str, ...] = ()) -> Any:
    """Return `base` with `changes` laid over it, key by key. `path` is where both stand in the file."""
    if not isinstance(base, dict) or not isinstance(changes, dict) or _replaces_whole(base, changes, path):
        return changes
    # The user's own names for bases, triggers and stresses may be any word, even one of the alternatives.
    keys_are_names = len(path) == 1 and path[0] in NAMED_TABLES
    displaced: set[str] = set()
    if not keys_are_names:
        for alternatives in _ALTERNATIVES:
            if changes.keys() & alternatives:
                displaced |= alternatives
    result = {key: value for key, value in base.items() if key not in displaced}
    for key, change in changes.items():
        result[key] = _overlaid(result.get(key), change, (*path, key))
    return result


def _replaces_whole(base: Table, changes: Table, path: tuple[str, ...]) -> bool:
    """Whether a table of changes takes the place of the old table, because the two would make no sense if merged."""

    def is_changed(key: str | None) -> bool:
        return key in base and key in changes and changes[key] != base[key]

    if len(path) < 2:  # the file itself, and tables such as [funding]
        return False
    if len(path) == 2 and path[0] in NAMED_TABLES:  # one basis, trigger or stress
        return is_changed(NAMED_TABLES[path[0]])
    if path == ("funding", "valuation") or path[:-1] == ("funding", "schedule"):  # each was agreed as a whole
        return True
    if path == ("funding", "schedule"):  # its keys are names, which may be any word or number
        return False
    if path[-1] == "sections":  # its keys are names, which may be numbers
        return False
    if path[-1] == "by_pension":  # new bands replace the old, but the tables of existing bands can be adjusted
        return not only_adjusts_bands(base, changes)
    is_another_kind = is_changed("method") or is_changed("approach")
    names_a_mortality_table = "table" in changes
    is_by_year = any(key.isdecimal() for key in changes)  # or by age
    is_split_by_sex = any(key.isdecimal() for key in base) and bool(changes.keys() & {"male", "female"})
    return is_another_kind or names_a_mortality_table or is_by_year or is_split_by_sex or path[-1] in _NEVER_MERGED


def _active_entries(table: str, entries: Table, all_layers: Sequence[Layer]) -> Table:
    """Return the bases, triggers or stresses without any that are set to false or are dormant.

    An entry is dormant if it only adjusts a basis or trigger that is defined at other dates and not at this one.
    """
    kind_key = NAMED_TABLES[table]
    active = {}
    for name, entry in entries.items():
        only_adjusts = kind_key is not None and isinstance(entry, dict) and kind_key not in entry
        is_dormant = only_adjusts and any(layer.has(f"{table}.{name}.{kind_key}") for layer in all_layers)
        if entry is not False and not is_dormant:
            active[name] = entry
    return active


def _schemes_bases_first(bases: Table, scheme_settings: Table) -> Table:
    """Put the bases that the scheme defines before the others, since the first basis is the default for solvency.

    A scheme defines a basis by giving its method. A basis that the scheme only adjusts counts as the firm's.
    """
    defined = [name for name in bases if has_key(scheme_settings, f"bases.{name}.method")]
    defined.sort(key=lambda name: list(scheme_settings["bases"]).index(name))
    others = [name for name in bases if name not in defined]
    return {name: bases[name] for name in [*defined, *others]}


def _inherited_solvency_basis_is_gone(document: Table, in_force: Sequence[Layer]) -> bool:
    """Whether solvency_basis comes from the firm, and names one of the firm's bases that this scheme does not have."""
    name = document.get("solvency_basis")
    if name is None or any(layer.has("solvency_basis") for layer in in_force if not layer.of_firm):
        return False
    is_firms_basis = any(layer.has(f"bases.{name}") for layer in in_force if layer.of_firm)
    return is_firms_basis and name not in document["bases"]
