"""What a report says of the scheme itself: its words, and its numbers as figures."""

from typing import Any

from fundline.models.lineage.nodes import Node
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.valuation.assumptions import Assumptions
from fundline.pipelines.valuation.extract import Extract

_UNITS = {
    "retirement_age": "years",
    "age_rating": "years",
    "husband_older_by": "years",
    "accrual": "fraction",
    "spouse_fraction": "ratio",
    "proportion_married": "ratio",
    "contribution_rate": "ratio",
}
_SUMMARY = {
    "members": "count of members",
    "average_age": "mean exact age of members",
    "pensions": "sum of the yearly pensions of members, by benefits",
}


def describe(assumptions: Assumptions) -> dict[str, Any]:
    scheme = assumptions.scheme
    return {
        "name": scheme.name,
        "solvency_basis": scheme.solvency,
        "bases": [
            {"name": name, "method": basis.method, "number": basis.method_number, "curve": basis.curve}
            for name, basis in scheme.bases.items()
        ],
        "tranches": list(scheme.benefits.tranches),
        "accruing_tranche": assumptions.benefits.accruing_tranche,
        "payment": scheme.benefits.payment,
        "mortality": assumptions.table_names,
        "deaths_before_retirement": scheme.mortality.before_retirement,
    }


def assumption_figures(record: Recorder, assumptions: Assumptions) -> list[Term]:
    return [
        record("assumption", assumptions.term(key), key, unit=_UNITS.get(key.rpartition(".")[2], "rate"))
        for section in ("benefits", "mortality", "demographics", "funding")
        for key, value in assumptions.settings(section)
        if not isinstance(value, str | bool)
    ]


def membership_figures(record: Recorder, extract: Extract, assumptions: Assumptions) -> list[Term]:
    figures = []
    for measure, formula in _SUMMARY.items():
        rules: dict[str, Node] = {"benefits": assumptions.benefit_rules} if measure == "pensions" else {}
        parts = [
            record(measure, Term(totals[measure], formula, {"members": extract.source(status), **rules}), status)
            for status, totals in extract.summary.items()
        ]
        figures += parts if measure == "average_age" else [record(measure, total(parts))]
    if "active" in extract.summary:
        payroll = extract.summary["active"]["payroll"]
        figures.append(
            record(
                "payroll",
                Term(payroll, "sum of the salaries of members", {"members": extract.source("active")}),
            )
        )
    return figures
