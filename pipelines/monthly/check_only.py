"""The work of `fundline check`: finds every problem in a firm's input files in one pass, and publishes nothing.

A *finding* is one error or warning about the data. A check that meets an error raises a `Refusal`, which carries its
findings. Each refusal is caught here, so that one error does not hide the others. A *waiver* is an entry in
decisions.toml by which the actuary accepts a finding, and a *decider* is the object that applies that file.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

from fundline.checks.findings import Finding, Refusal, collect_refusals, errors, refuse_on_error
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.readers.joining import joined
from fundline.pipelines.readers.tables import BrokenTable, Reading
from fundline.pipelines.schemes.later_benefits import with_new_tranches_blank
from fundline.pipelines.schemes.movements import DatedExtract
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.valuation.scheme_month import SchemeMonth
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation

_EARLIEST_MONTH = date(1970, 1, 1)  # no run can be for a month before this


def scheme_findings(scheme_data: SchemeData, month: date | None) -> list[Finding]:
    """Every finding about one scheme's data.

    If a month is given, only the extract and settings in force then are checked, and the month is also valued as a
    trial.
    """
    checks: tuple[Callable[[], Sequence[Finding]], ...] = (
        lambda: _check_assumptions(scheme_data, month),
        lambda: scheme_data.placeholder_warnings,
        lambda: _check_extracts(scheme_data, month),
        lambda: _check_asset_statements(scheme_data),
        lambda: _check_cash_flows(scheme_data),
        lambda: _check_valuation(scheme_data, month),
    )
    refusals: list[Finding] = []
    findings: list[Finding] = []
    for check in checks:
        try:
            findings += check()
        except Refusal as refusal:
            refusals += refusal.findings
    # Warn of waivers that match no finding. That can be known only when all the data has been read.
    if month is None and not refusals:
        findings += scheme_data.folder.decider.unused_waivers()
    return list(dict.fromkeys([*refusals, *findings]))


def _check_assumptions(scheme_data: SchemeData, month: date | None) -> Sequence[Finding]:
    """Raises a refusal with every error in the scheme's settings. Otherwise returns the findings on its tables."""
    days = [month] if month else _days_settings_change(scheme_data)
    dated_checks = [partial(scheme_data.assumptions_at, day) for day in days]
    # Reading the assumptions checks them: first as they are before any dated change, and then on each of the days.
    refuse_on_error(collect_refusals(lambda: scheme_data.assumptions, *dated_checks))
    tables = scheme_data.demographic_tables
    return [finding for day in days for finding in tables.findings(scheme_data.assumptions_at(day))]


def _days_settings_change(scheme_data: SchemeData) -> list[date]:
    """The days from which each set of settings applies, leaving out sets replaced before the first extract."""
    first_month, _ = scheme_data.span  # the first and last months for which the scheme is to be valued
    starts = scheme_data.folder.change_dates
    ends = [*starts[1:], date.max]  # each set ends when the next starts
    return [start for start, end in zip(starts, ends, strict=True) if end > first_month]


def _check_extracts(scheme_data: SchemeData, month: date | None) -> list[Finding]:
    """The findings about every membership extract or, with a month, about the latest extract by then."""
    days = list(scheme_data.extract_files)
    if month:
        days_by_then = [day for day in days if day <= month]
        days = days_by_then[-1:]
    findings: list[Finding] = []
    for day in days:
        try:
            findings += _check_extract(scheme_data, day)
        except Refusal as refusal:
            findings += refusal.findings
    if days and not month:
        findings += _check_extracts_under_later_benefits(scheme_data)
    return findings


def _check_extracts_under_later_benefits(scheme_data: SchemeData) -> Iterator[Finding]:
    """The findings about the extract in force at each change of benefits, when it is valued under the new benefits."""
    for change in scheme_data.folder.benefit_changes:
        try:
            yield from scheme_data.extract(change.since).warnings
        except Refusal as refusal:
            yield from refusal.findings


def _check_extract(scheme_data: SchemeData, day: date) -> Sequence[Finding]:
    try:
        return scheme_data.extract(day).warnings
    except Refusal as refusal:
        return [*refusal.findings, *_check_readable_cells(scheme_data, day)]


def _check_readable_cells(scheme_data: SchemeData, day: date) -> list[Finding]:
    """For an extract that has some unreadable cells, what the later checks say of the cells that could be read.

    A run stops at the unreadable cells. Going further lets the administrator be sent all the queries at once.
    """
    try:
        scheme_data.read_extract(day, afresh=True)
    except BrokenTable as broken:
        if broken.readable_cells.is_empty():
            return []
        assumptions = scheme_data.folder.benefits_at(day)
        demographic_basis = scheme_data.demographic_tables.demographic_basis(assumptions)
        if not demographic_basis:
            return []
        file = scheme_data.folder.open(scheme_data.extract_files[day][0], day)
        # Treat the readable cells as if they were the whole extract.
        members = with_new_tranches_blank(broken.readable_cells, assumptions.benefits)
        reading = Reading("members", members, sheet=broken.findings[0].sheet, warnings=broken.findings)
        reading = joined([(file, reading)])
        demography = demographic_basis.demography
        implausible = scheme_data.folder.check_members(file, reading, day, assumptions.benefits, demography)
        _, unreconciled = scheme_data.reconcile_with_previous(DatedExtract(file, reading, day, assumptions))
        return [*implausible, *unreconciled]
    except Refusal:
        pass  # nothing could be read, and the caller has the reason
    return []


def _check_asset_statements(scheme_data: SchemeData) -> list[Finding]:
    statements = scheme_data.statements
    findings = list(statements.warnings)
    for statement_findings in statements.findings_by_date.values():
        findings += statement_findings
    return findings


def _check_cash_flows(scheme_data: SchemeData) -> Sequence[Finding]:
    ledger = scheme_data.ledger
    return ledger.warnings if ledger else ()


def _check_against_estimates(scheme_data: SchemeData) -> Sequence[Finding]:
    """The warnings on statements and benefits that are far from their estimates."""
    try:
        return SchemeValuation(scheme_data).checks.every_warning()
    except Refusal:
        return ()  # the other checks report whatever is wrong with the data


def _check_valuation(scheme_data: SchemeData, month: date | None) -> Sequence[Finding]:
    """The findings from valuing the month, or from the scheme's data for it if errors there prevent a valuation."""
    if month is None:
        return _check_against_estimates(scheme_data)
    data_findings = scheme_data.findings(month)
    if errors(data_findings):
        return data_findings
    return SchemeMonth(SchemeValuation(scheme_data), month).outcome().findings


def market_findings(market: Observations, first_months: Iterable[date], month: date | None) -> Iterator[Finding]:
    """Every finding about the market data. `first_months` has the first month for which each scheme is to be valued.

    An error in a month before all of those is given as a warning, since no scheme is valued that early. If a `month` is
    given, only the findings about whole files are returned, since the schemes' trial valuations report the other
    findings that matter.
    """
    yield from market.file_findings
    if month:
        return
    for findings in market.undated_faults.values():
        yield from findings

    # A scheme whose files cannot be read has date.min as its first month.
    known_first_months = [first for first in first_months if first != date.min]
    firms_first_month = min(known_first_months, default=_EARLIEST_MONTH)
    for observed_month, name in sorted((observed_month, name) for name, observed_month in market.findings):
        findings = market.findings[name, observed_month]
        if observed_month >= firms_first_month:
            is_last_month = observed_month == market.last_month[name]
            for finding in findings:
                # Data that stops part way through its last month has no fault: the rest is still to come.
                is_unfinished = is_last_month and finding.check == "days_old"
                yield replace(finding, severity="warning") if is_unfinished else finding
        elif observed_month >= _EARLIEST_MONTH:
            remedy = "No scheme's data is that early, so nothing is held back."
            for error in errors(findings):
                yield replace(error, severity="warning", remedy=remedy)
    yield from market.decider.unused_waivers()
