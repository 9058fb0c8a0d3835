"""What a report says of the scheme itself: its words, and its numbers as figures."""

from collections.abc import Mapping
from datetime import date
from functools import lru_cache
from typing import Any

from fundline.models.assets.catalogue import ASSET_METHODS
from fundline.models.lineage.measures import MONEY
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.extract import Extract, Members

_TABLES = ("benefits", "mortality", "demographics", "projections", "funding", "bases", "returns", "assets", "stresses")
_UNITS = {
    "years": (
        "age_rating",
        "husband_older_by",
        "years",
        "guarantee_years",
        "spread_years",
        "longevity",
        "trend_years",
        "horizon",
        "term",
    ),
    "whole": ("retirement_age", "early_retirement_age", "entry_age", "base_year"),
    "month": ("reference_month",),
    "fraction": ("accrual",),
    "multiple": ("commutation_factor", "maximum", "salary_multiple", "power"),
    MONEY: ("expenses", "deficit_contributions"),
}
_UNIT_OF = {key: unit for unit, keys in _UNITS.items() for key in keys}
_SUMMARY = {
    "members": "count of members",
    "average_age": "mean exact age of members",
    "pensions": "sum of the yearly pensions of members, by benefits",
}


@lru_cache(maxsize=2)
def _given(assumptions: Assumptions) -> dict[str, tuple[str, Any]]:
    """Each setting once, by the key under which it is written, with a key that reaches it and its value."""
    given = {
        assumptions.as_written(key): (key, value)
        for table in _TABLES
        for key, value in assumptions.settings(table)
        if assumptions.is_given(key)
    }

    def place(key: str) -> tuple[int, bool]:
        return _TABLES.index(key.partition(".")[0]), key.startswith("benefits.sections.")

    return {key: given[key] for key in sorted(given, key=place)}


def _words(key: str, value: object, titles: Mapping[str, str]) -> str | None:
    """None for a number, which a report prints from its figure."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ("; then " if key.endswith("priority") else ", ").join(
            rank if isinstance(rank, str) else " and ".join(rank) for rank in value
        )
    if isinstance(value, date):
        return f"{value.day} {value:%B %Y}"
    if not isinstance(value, str):
        return None
    if key.endswith("asset_value.reason"):
        return value
    return titles.get(value) or (value.upper() if value in ("rpi", "cpi") else value.replace("_", " "))


def describe(assumptions: Assumptions, titles: Mapping[str, str]) -> dict[str, Any]:
    scheme, sections = assumptions.scheme, assumptions.benefits.sections
    return {
        "name": scheme.name,
        "currency": scheme.currency,
        "solvency_basis": scheme.solvency,
        "bases": [
            {"name": name, "number": basis.method_number}
            | {"pre_retirement": any(key.startswith("pre_retirement") for key in basis.model_fields_set)}
            | ({"asset_method": ASSET_METHODS[basis.asset_value.method].name} if basis.asset_value else {})
            | basis.model_dump(include={"method", "curve", "discount_curve", "actives_leave"})
            for name, basis in scheme.bases.items()
        ],
        "hedge_basis": scheme.hedge_basis,
        "stresses": list(scheme.stresses),
        "supplied": scheme.projections is not None,
        "pensions": any(section.tranches for section in sections),
        "lump_sums": any(section.lump_sum for section in sections),
        "priority": [name for rank in scheme.funding.ranks for name in rank],
        "settings": [(key, _words(key, value, titles)) for key, (_, value) in _given(assumptions).items()],
    }


def assumption_figures(record: Recorder, assumptions: Assumptions) -> list[Term]:
    def unit(key: str) -> str:
        *_, table, name = key.split(".")
        if name.endswith("_duration"):
            return "years"
        if table == "adjustments" or key.startswith("returns.correlations."):
            return MONEY if table == "adjustments" else "number"
        return _UNIT_OF.get(table if name.isdecimal() or name in ("male", "female") else name, "rate")

    return [
        record("assumption", assumptions.term(key), written, unit=unit(key))
        for written, (key, value) in _given(assumptions).items()
        if _words(key, value, {}) is None
    ]


def membership_figures(record: Recorder, extract: Extract) -> list[Term]:
    if not isinstance(extract, Members):
        return []
    figures = []
    for measure, formula in _SUMMARY.items():
        parts = []
        for status, totals in extract.summary.items():
            inputs = extract.inputs(status, None) if measure == "pensions" else {"members": extract.source(status)}
            parts.append(record(measure, Term(totals[measure], formula, inputs), status))
        figures += parts if measure == "average_age" else [record(measure, total(parts))]
    if moved := extract.movements:
        both = {"members": extract.source(None), "earlier": moved.earlier}
        counted = (
            (name, Term(count, f"count of {name}, in members against earlier", both))
            for name, count in moved.counts.items()
        )
        figures += [record("movements", count, name) for name, count in counted]
    if "active" in extract.summary:
        payroll, inputs = extract.summary["active"]["payroll"], {"members": extract.source("active")}
        figures.append(record("payroll", Term(payroll, "sum of the salaries of members", inputs)))
    return figures
