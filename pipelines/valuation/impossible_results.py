"""Holds back a month, or a tracked day, whose result cannot be true, unless the actuary has waived the check.

The limits are in checks/results.py. A waiver may name scheme.toml, and then covers every month. It may instead name
the extract or the asset statements, and then covers the months that use that file.
"""

from dataclasses import replace
from datetime import date

from fundline.checks.findings import Finding, Refusal
from fundline.checks.results import Position, impossible_funding_level, impossible_liability, sudden_change
from fundline.models.dates import previous_month_end
from fundline.pipelines.valuation.balance_sheet import assets_counted
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation

# These checks compare a statement or an extract with the one before. A waiver of one explains a sudden change.
_CHECKS_OF_CHANGE = ("growth", "unusual_growth", "estimate", "headcount", "pensions", "deferred_pensions", "salaries")


def impossible_results(scheme: SchemeValuation, day: date) -> list[Finding]:
    """An error for each way in which the result on any basis cannot be true, or a note if that has been waived."""
    findings: dict[str | None, Finding] = {}  # by check, so that a fault is reported for one basis only
    for basis in scheme.scheme_data.assumptions_at(day).scheme_settings.bases:
        position = _position(scheme, basis, day)
        finding = (
            impossible_liability(position.liability)
            or impossible_funding_level(position)
            or _unexplained_change(scheme, position)
        )
        if finding:
            findings.setdefault(finding.check, finding)
    return [_decided(scheme, day, finding) for finding in findings.values()]


def _position(scheme: SchemeValuation, basis: str, day: date) -> Position:
    valuation = scheme.basis_valuation(basis, day)
    assets = assets_counted(valuation, scheme.fund(day).market_value(day))
    liability = replace(scheme.nil_liability(valuation.extract), value=valuation.liability.value)
    return Position(day, basis, assets.value, liability)


def _unexplained_change(scheme: SchemeValuation, position: Position) -> Finding | None:
    """Compares an unusual funding level with last month's, and with those before the latest statement and extract.

    So a faulty file holds back every month that uses it, and not only the first.
    """
    if position.is_usual:
        return None
    scheme_data = scheme.scheme_data
    extract = scheme_data.extract(position.day)
    statement = scheme.fund(position.day).statement
    remarks = (*extract.warnings, *statement.warnings, *scheme.checks.remarks(position.day))
    if any(isinstance(each, Finding) and each.decision and each.check in _CHECKS_OF_CHANGE for each in remarks):
        return None
    months = {previous_month_end(day) for day in (position.day, statement.date, extract.date)}
    for month in sorted(months, reverse=True):
        if month < scheme.history.first_month:
            break
        try:
            if position.basis not in scheme_data.assumptions_at(month).scheme_settings.bases:
                continue
            finding = sudden_change(position, _position(scheme, position.basis, month))
        except Refusal:  # a month that cannot be valued gives nothing to compare
            continue
        if finding:
            return finding
    return None


def _decided(scheme: SchemeValuation, day: date, finding: Finding) -> Finding:
    """The finding as a note if it is waived for the settings, the extract or the statements, and else as an error."""
    scheme_data = scheme.scheme_data
    settings_file = scheme_data.assumptions.file.name
    sources = [
        scheme_data.extract(day).source(None),
        *(term.node for term in scheme.fund(day).statement.holdings.values()),
    ]
    citations = [getattr(source, "citation", None) for source in sources]
    for file in (settings_file, *(citation.file for citation in citations if citation)):
        (decided,) = scheme_data.folder.decided([replace(finding, file=file)])
        if decided.decision:
            return decided
    return replace(finding, file=settings_file)
