"""What a report says of the scheme itself: its rules, its assumptions and a summary of its members.

A report may print a number only by naming a figure, which is a stored value that can be traced to its inputs. So the
settings that are words go into the report's description, and the settings that are numbers are recorded as figures.
`record(name, term)` does that, where a `Term` is a number with its formula and inputs. Every key that the user has set
is shown, so a new key need not be listed here. An extract is the membership data at a date.
"""

from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from fundline.models.assets.catalogue import ASSET_METHODS
from fundline.models.lineage.measures import MONEY
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.extract import Extract, MemberExtract
from fundline.pipelines.settings.bases import BasisSettings
from fundline.pipelines.settings.benefit_tables import BenefitTable
from fundline.pipelines.settings.scheme import SchemeSettings

# The tables of scheme.toml that a report shows, in its order.
_TABLES = (
    "benefits",
    "mortality",
    "demographics",
    "projections",
    "funding",
    "ppf",
    "bases",
    "returns",
    "assets",
    "stresses",
)
# The unit of each key that is not a rate, by the last part of its name. Keys under [benefits] declare their own.
_UNITS = {
    "age_rating": "years",
    "husband_older_by": "years",
    "years": "years",
    "spread_years": "years",
    "longevity": "years",
    "trend_years": "years",
    "horizon": "years",
    "term": "years",
    "entry_age": "whole",
    "base_year": "whole",
    "power": "multiple",
    "max_leverage": "multiple",
    "target_leverage": "multiple",
    "expenses": MONEY,
    "deficit_contributions": MONEY,
    "amount": MONEY,
    "yearly_amount": MONEY,
    "assets": MONEY,
    "liability": MONEY,
    "level": "ratio",
    "compensation_cap": MONEY,
    "per_member": MONEY,
    "retire_at": "whole",
}
# The words for a choice that would not read well as it is written, by the last part of its key and its value.
_WORDS = {
    ("benefits", "ppf"): "at the level of the Pension Protection Fund",
    ("benefits", "scheme"): "the scheme's own",
    ("order", "scheme"): "the scheme's own",
    ("married_at", "extract"): "the date of the extract",
    ("retire_at", "due"): "the age at which each tranche is due",
    ("retire_at", "normal"): "the normal retirement age",
    ("deferred_pensions", "at_gmp_age"): "at GMP age",
    ("earned", "before_1997"): "before 6 April 1997",
    ("earned", "1997_to_2009"): "from 6 April 1997 to 5 April 2009",
    ("earned", "after_2009"): "after 5 April 2009",
    ("index", "statutory"): "the statutory September rates",
    ("index", "section_148"): "the section 148 orders",
    ("curve_extension", "average_forward"): "the average forward rate of the last five years",
    ("curve_extension", "last_forward"): "the last forward rate",
    ("curve_extension", "last_spot"): "the last spot rate",
}
# The words that a trace shows as the formula of each membership statistic. "members" and "benefits" name its inputs.
_SUMMARY_FORMULAS = {
    "members": "count of members",
    "average_age": "mean exact age of members",
    "pensions": "sum of the yearly pensions of members, by benefits",
}


class _Setting(NamedTuple):
    """One setting that the user has given."""

    written_key: str  # the key as the user wrote it, such as "mortality.male.table"
    key: str  # the key for `Assumptions`, which also names any section or basis that inherits the setting
    value: Any


@lru_cache(maxsize=2)
def _given_settings(assumptions: Assumptions) -> list[_Setting]:
    """Each setting that the user has given, once, in the order in which a report shows them.

    The PPF's rules are shown just where they are used, and then with their defaults, since the law can change them.
    """
    by_written_key = {}
    for table in _TABLES:
        for key, value in assumptions.settings(table):
            is_shown = assumptions.scheme_settings.values_ppf_level if table == "ppf" else assumptions.is_given(key)
            if is_shown:
                written_key = assumptions.as_written(key)
                by_written_key[written_key] = _Setting(written_key, key, value)

    def place_in_report(setting: _Setting) -> tuple[int, bool]:
        table = setting.written_key.partition(".")[0]
        is_of_one_section = setting.written_key.startswith("benefits.sections.")  # shown after the shared rules
        return _TABLES.index(table), is_of_one_section

    return sorted(by_written_key.values(), key=place_in_report)


def _in_words(setting: _Setting, titles: Mapping[str, str]) -> str | None:
    """A setting's value as a report prints it, or None for a number, which a report prints from its figure."""
    value = setting.value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        separator = "; then " if setting.written_key.endswith(("priority", "sell")) else ", "
        # An item of a priority order may be a list of statuses that rank equally.
        return separator.join(item if isinstance(item, str) else " and ".join(item) for item in value)
    if isinstance(value, date):
        return f"{value.day} {value:%B %Y}"
    if not isinstance(value, str):
        return None
    if setting.written_key.endswith("asset_value.reason"):  # the user's own sentence
        return value
    if titles.get(value):
        return titles[value]
    if value in ("rpi", "cpi"):
        return value.upper()
    if setting.written_key.endswith("_curve"):  # the user's own name for a curve
        return value
    return _WORDS.get((setting.written_key.rpartition(".")[2], value)) or value.replace("_", " ")


def describe(assumptions: Assumptions, titles: Mapping[str, str]) -> dict[str, Any]:
    """The scheme in words, for reports' templates. `titles` gives the title to print for each demographic table."""
    scheme = assumptions.scheme_settings
    sections = assumptions.benefits.sections
    description = {
        "name": scheme.name,
        "currency": scheme.currency,
        "solvency_basis": scheme.solvency,
        "bases": [_describe_basis(name, basis) for name, basis in scheme.bases.items()],
        "hedge_basis": scheme.hedge_basis,
        "stresses": list(scheme.stresses),
        "supplied": scheme.projections is not None,
        "pensions": any(section.tranches for section in sections),
        "lump_sums": any(section.lump_sum for section in sections),
        "priority": [status for rank in scheme.funding.ranks for status in rank],
        "winding_up": _describe_winding_up(scheme),
        "settings": [(setting.written_key, _in_words(setting, titles)) for setting in _given_settings(assumptions)],
    }
    if scheme.triggers:  # all those that are set, including any that cannot be tested this month
        description["trigger_actions"] = {name: trigger.action for name, trigger in scheme.triggers.items()}
    return description


def _describe_winding_up(scheme: SchemeSettings) -> dict[str, Any] | None:
    name = scheme.winding_up_basis
    if name is None:
        return None
    basis = scheme.bases[name]
    return {
        "basis": name,
        "is_named": scheme.funding.winding_up_settings.basis is not None,
        "is_ongoing": not (basis.actives_leave or basis.is_ppf_level),
        "has_loading": bool(basis.expense_loading),
        "has_stated_expenses": scheme.funding.winding_up_settings.expenses is not None,
        "is_statutory": scheme.winds_up_in_statutory_order,
        "has_priority": bool(scheme.funding.priority),
    }


def _describe_basis(name: str, basis: BasisSettings) -> dict[str, Any]:
    description = {
        "name": name,
        "number": basis.method_number,
        "pre_retirement": any(key.startswith("pre_retirement") for key in basis.model_fields_set),
    }
    if basis.is_ppf_level:
        description["ppf"] = True
    if basis.asset_value:
        description["asset_method"] = ASSET_METHODS[basis.asset_value.method].name
    if basis.inflation_curve:
        description["inflation_curve"] = basis.inflation_curve
    if basis.has_cpi_margin:
        description["cpi_margins"] = sorted(key for key in basis.model_fields_set if key.endswith("cpi_margin"))
    return description | basis.model_dump(include={"method", "curve", "discount_curve", "actives_leave"})


def assumption_figures(record: Recorder, assumptions: Assumptions) -> list[Term]:
    """Records a figure for each number that the user has set, and returns them."""
    return [
        record(
            "assumption", assumptions.term(setting.key), part=setting.written_key, unit=_unit(assumptions, setting.key)
        )
        for setting in _given_settings(assumptions)
        if _in_words(setting, titles={}) is None
    ]


def _unit(assumptions: Assumptions, key: str) -> str:
    """The unit of the number at a dotted key."""
    table, _, name = key.rpartition(".")
    if name.endswith("_duration"):
        return "years"
    if table.endswith(".adjustments"):
        return MONEY
    if key.startswith("returns.correlations."):
        return "number"
    if table.endswith(".per_member"):
        return MONEY
    while name.isdecimal() or name in ("male", "female"):  # one entry of a key that is given by age, year or sex
        table, _, name = table.rpartition(".")
    if key.startswith("benefits."):
        benefit_table: BenefitTable = assumptions.value(table)
        return benefit_table.unit(name)
    return _UNITS.get(name, "rate")


def membership_figures(record: Recorder, extract: Extract) -> list[Term]:
    """Records the headcounts, mean ages, pensions, movements and payroll of an extract, and returns those figures.

    There are no such figures if cash flows were supplied in place of members.
    """
    if not isinstance(extract, MemberExtract):
        return []
    figures = _summary_figures(record, extract)
    if extract.movements:
        # Each count, such as that of deaths, compares this extract ("members") with the previous one ("earlier").
        inputs = {"members": extract.source(status=None), "earlier": extract.movements.earlier}
        for movement, count in extract.movements.counts.items():
            formula = f"count of {movement}, in members against earlier"
            figures.append(record("movements", Term(count, formula, inputs), part=movement))
    if "active" in extract.summary:
        payroll = extract.summary["active"]["payroll"]
        actives = {"members": extract.source("active")}
        figures.append(record("payroll", Term(payroll, "sum of the salaries of members", actives)))
    return figures


def _summary_figures(record: Recorder, extract: MemberExtract) -> list[Term]:
    """The total headcount, the mean age of each status, and the total pensions. Each total is a sum over statuses."""
    figures = []
    for measure, formula in _SUMMARY_FORMULAS.items():
        by_status = []
        for status, totals in extract.summary.items():
            if measure == "pensions":  # these depend on the benefit rules, as well as on the members
                inputs = extract.inputs(status, demographic_basis=None)
            else:
                inputs = {"members": extract.source(status)}
            by_status.append(record(measure, Term(totals[measure], formula, inputs), part=status))
        if measure == "average_age":
            figures += by_status
        else:
            figures.append(record(measure, total(by_status)))
    return figures
