"""The part of `fundline stress` that a worker process does: values a batch of schemes under stresses.

A *stress* is a set of instant shocks, such as a fall in yields or in equities. It is either named in the settings or
given on the command line. Nothing is published.

Each result is a `Term`, a number that carries its formula and its inputs, so `nodes_beneath` can list every
intermediate figure and input value (every *node*) behind it. A *finding* is an error or warning, and a `Refusal` is the
exception that carries errors.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

from fundline.checks.findings import Finding, Refusal, errors, refuse_on_error, suggestion
from fundline.models.lineage.nodes import Figure, nodes_beneath
from fundline.models.lineage.terms import Term
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.valuation.balance_sheet import balance_sheet
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from fundline.pipelines.valuation.stresses import stress_figures

_COMMAND_LINE_STRESS = "given"  # the name under which shocks from the command line are shown
MEASURES = ("assets", "liability", "surplus", "funding_level")
Row = dict[str, Any]  # one balance sheet: its scheme, date, basis, currency and stress, and a value for each measure


@dataclass(frozen=True)
class StressRequest:
    """Which stresses to apply, at what month and on what basis."""

    month: date
    names: Sequence[str]  # which of the stresses in the settings to apply; empty means all of them
    shocks: dict[str, float]  # shocks from the command line; if there are any, they replace the settings' stresses
    basis: str | None  # None for each scheme's solvency basis
    only_if_due: bool  # whether to skip, without an error, a scheme that had not joined or had left by the month


class StressedScheme(NamedTuple):
    """One scheme's balance sheets, of which the first is unstressed. It has none if it is refused or not due."""

    scheme: str
    rows: list[Row]
    findings: list[Finding]


def stress_schemes(request: StressRequest, data: FirmData, schemes: Sequence[str]) -> list[StressedScheme]:
    """Stresses each scheme. An error in one scheme is returned among its findings, and does not stop the others."""
    results = []
    for scheme in schemes:
        rows: list[Row] = []
        with isolated(scheme) as findings:
            scheme_data = data.scheme_data(scheme)
            if not request.only_if_due or _is_due(scheme_data, request.month):
                refuse_on_error([*data.observations.file_findings, *scheme_data.findings(request.month)])
                rows = _balance_sheets(scheme_data, request, findings)
        data.archive.release(scheme)  # discards the list of files that the scheme used, which only a real run needs
        results.append(StressedScheme(scheme, rows, findings))
    return results


def _is_due(scheme_data: SchemeData, month: date) -> bool:
    first_month, last_month = scheme_data.span
    return first_month <= month <= last_month


def _balance_sheets(scheme_data: SchemeData, request: StressRequest, warnings: list[Finding]) -> list[Row]:
    """A scheme's unstressed balance sheet, followed by one for each stress.

    A stress that cannot be applied is left out, and the reason is appended to `warnings`.
    """
    month = request.month
    valuation = SchemeValuation(scheme_data)
    assumptions = scheme_data.assumptions_at(month)
    if request.shocks:
        assumptions = assumptions.with_stress(_COMMAND_LINE_STRESS, request.shocks, given_in="the options")
    settings = assumptions.scheme_settings
    basis = request.basis or settings.solvency
    if basis not in settings.bases:
        raise Refusal(Finding(f"has no basis {basis!r}", suggestion(basis, settings.bases), assumptions.file.name))

    unstressed = balance_sheet(valuation.basis_valuation(basis, month), valuation.fund(month).market_value(month))
    labels = {"scheme": scheme_data.scheme_id, "date": month, "basis": basis, "currency": settings.currency}
    unstressed_values = {measure: term.value for measure, term in unstressed._asdict().items()}
    rows = [{**labels, "stress": None, **unstressed_values}]
    all_terms = list(unstressed)
    for stress in settings.stresses:
        if request.names and stress not in request.names:
            continue
        try:
            terms = stress_figures(valuation, month, assumptions, stress)
        except Refusal as refusal:
            for error in errors(refusal.findings):
                problem = f"stress {stress} is left out: {error.problem}"
                warnings.append(replace(error, problem=problem, severity="warning"))
            continue
        all_terms += terms
        rows.append({**labels, "stress": stress, **_stressed_values(terms, basis, stress)})
    _refuse_if_any_input_has_errors(all_terms)
    return rows


def _stressed_values(terms: Sequence[Term], basis: str, stress: str) -> dict[str, float]:
    """The value of each of `MEASURES` on one basis, picked out from a stress's results and the figures behind them."""
    values = {}
    for node in nodes_beneath(term.node for term in terms):
        # A stressed figure has a measure such as "stressed_assets", and has the stress's name as its `part`.
        if isinstance(node, Figure) and node.basis == basis and node.part == stress:
            values[node.measure] = node.value
    return {measure: values[f"stressed_{measure}"] for measure in MEASURES}


def _refuse_if_any_input_has_errors(terms: Sequence[Term]) -> None:
    """Raises a refusal if an error is attached to any of the results, or to anything that they were computed from."""
    findings: list[Finding] = []
    for node in nodes_beneath(term.node for term in terms):
        findings += [remark for remark in node.remarks if isinstance(remark, Finding)]
    refuse_on_error(findings)
