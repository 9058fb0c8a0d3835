"""Stresses a batch of schemes on demand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from fundline.checks.findings import Finding, Refusal, errors, gate, suggestion
from fundline.models.lineage.nodes import Figure, beneath
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.valuation.balance_sheet import balance_sheet
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from fundline.pipelines.valuation.stresses import stress_figures

GIVEN = "given"  # the name of shocks that come from the command line
MEASURES = ("assets", "liability", "surplus", "funding_level")
Row = dict[str, Any]


@dataclass(frozen=True)
class StressRequest:
    month: date
    names: Sequence[str]
    shocks: dict[str, float]
    basis: str | None
    only_if_due: bool


def stress_schemes(
    request: StressRequest, data: FirmData, schemes: Sequence[str]
) -> list[tuple[str, list[Row], list[Finding]]]:
    results = []
    for scheme in schemes:
        rows: list[Row] = []
        with isolated(scheme) as faults:
            records = data.records(scheme)
            if not request.only_if_due or records.span[0] <= request.month <= records.span[1]:
                gate([*data.observations.file_findings, *records.findings(request.month)])
                rows = _stressed(records, request, faults)
        data.archive.release(scheme)
        results.append((scheme, rows, faults))
    return results


def _stressed(records: SchemeData, request: StressRequest, left_out: list[Finding]) -> list[Row]:
    """The first row is the balance sheet as it is."""
    scheme, month, assumptions = SchemeValuation(records), request.month, records.assumptions_at(request.month)
    if request.shocks:
        assumptions = assumptions.with_stress(GIVEN, request.shocks, "the options")
    settings = assumptions.scheme
    if (basis := request.basis or settings.solvency) not in settings.bases:
        raise Refusal(Finding(f"has no basis {basis!r}", suggestion(basis, settings.bases), assumptions.file.name))
    balance = balance_sheet(scheme.valued(basis, month), scheme.fund(month).market_value(month))
    about = {"scheme": records.scheme, "date": month, "basis": basis, "currency": settings.currency}
    rows, terms = (
        [about | {"stress": None} | {name: each.value for name, each in balance._asdict().items()}],
        list(balance),
    )
    for name in (each for each in settings.stresses if each in request.names or not request.names):
        try:
            terms += (results := stress_figures(scheme, month, assumptions, name))
        except Refusal as refusal:
            left_out += (
                replace(each, problem=f"stress {name} is left out: {each.problem}", severity="warning")
                for each in errors(refusal.findings)
            )
            continue
        figures = (node for node in beneath(each.node for each in results) if isinstance(node, Figure))
        values = {each.measure: each.value for each in figures if (each.basis, each.part) == (basis, name)}
        rows.append(about | {"stress": name} | {each: values[f"stressed_{each}"] for each in MEASURES})
    gate(each for node in beneath(term.node for term in terms) for each in node.remarks if isinstance(each, Finding))
    return rows
