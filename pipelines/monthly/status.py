"""The work of `fundline status`: what a workspace holds, what is not up to date, and what is wrong.

The *workspace* is the firm's folder of input files, and the *store* is the folder inside it that keeps the results. A
*scheme-month* is one scheme at one month end, and its *record* says whether its last run published figures or was *held
back* by errors. A *finding* is one error or warning about the data.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date

from fundline.checks.findings import Finding, Refusal, errors
from fundline.models.dates import month_end
from fundline.pipelines.alerting.dispatch import Dispatcher
from fundline.pipelines.alerting.outbox import STREAMS
from fundline.pipelines.alerting.problems import Problem, decisions_needed
from fundline.pipelines.market.observations import Coverage
from fundline.pipelines.monthly.holding import holding_warnings
from fundline.pipelines.monthly.input_digests import cached_digests
from fundline.pipelines.monthly.lateness import standing_problems
from fundline.pipelines.monthly.outstanding import (
    OutstandingMonth,
    outstanding_months,
    plan_of_changes,
    records_of_schemes,
)
from fundline.pipelines.monthly.scope import Scope
from fundline.pipelines.monthly.survey import Survey
from fundline.pipelines.monthly.timetable import Timetable, read_timetable
from fundline.pipelines.monthly.twin_schemes import twin_warnings
from fundline.pipelines.reporting.pages import page_names
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.settings.skeleton import unedited_warnings
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.workspace.paths import Workspace

_NO_MARKET_DATA = Finding(
    "holds no market data",
    "Only a stated basis, at the extract's date, needs none. `fundline manual first-valuation` says what to add.",
    "market",
    severity="warning",
)


@dataclass
class SchemeStatus:
    """How far one scheme's data and figures reach. A date is None if there is none, or its file cannot be read."""

    scheme: str
    extract: date | None = None  # the date of the latest membership extract
    statement: date | None = None  # the date of the latest asset statement
    first_month: date | None = None  # the first month that has both an extract and a statement
    published: date | None = None  # the latest month that has figures
    current: int = 0  # how many months have figures that are up to date
    warnings: Sequence[Finding] = ()


@dataclass
class Status:
    """Where a whole workspace stands."""

    firm: str | None = None  # the firm's name
    market: Sequence[Coverage] = ()  # the months that each series and curve covers
    schemes: Sequence[SchemeStatus] = ()
    outstanding: Sequence[OutstandingMonth] = ()  # the schemes and months that are not up to date
    findings: list[Finding] = field(default_factory=list)  # the problems that belong to no one month
    latest_published_month: date | None = None  # the latest month for which any of the schemes has figures
    unreported: bool = False  # whether that month lacks a scheme's report
    valued_by_other_version: int = 0  # how many up-to-date scheme-months were valued by another version of Fundline
    has_sources: bool = False  # whether the firm has any addresses from which to download market data
    undecided: Sequence[Finding] = ()  # the findings on what only a person may do, such as withdrawing figures
    seemingly_renamed: Sequence[str] = ()  # the schemes whose folders seem to have been renamed without saying so
    timetable: Timetable | None = None  # the months that have ended and are still to be run
    alerts: Sequence[Problem] = ()  # the problems that alerts tell of, whether or not they have been sent yet
    undelivered: Sequence[Finding] = ()  # an error for each destination that has not taken its alerts

    @property
    def blocked(self) -> bool:
        """Whether any error would hold something back."""
        return bool(errors(self.findings)) or any(item.errors for item in self.outstanding)


def status_of(workspace: Workspace, named_schemes: Sequence[str]) -> Status:
    """The status of the named schemes, or of all of them if none is named.

    An error that would stop a run altogether is not raised. It joins the findings, and the status keeps whatever had
    been found out by then.
    """
    status = Status()
    try:
        store = Store.of(workspace)
        with store.locked():
            data = FirmData(workspace, store)
            with data.workers() as workers:
                _add_firm_and_market(status, data)
                _add_schemes(status, data, workers, named_schemes)
            status.timetable = read_timetable(data)
    except Refusal as refusal:
        status.findings += refusal.findings
    with suppress(Refusal):  # a store that cannot be opened has been reported above
        _add_alerts(status, Dispatcher(workspace, Store.of(workspace)), named_schemes)
    return status


def _add_alerts(status: Status, alerts: Dispatcher, named_schemes: Sequence[str]) -> None:
    problems = [*standing_problems(alerts, status.timetable), *decisions_needed(status.undecided)]
    status.alerts = [each for each in problems if not named_schemes or each.scheme in (None, *named_schemes)]
    status.undelivered = alerts.undelivered(*STREAMS)


def _add_firm_and_market(status: Status, data: FirmData) -> None:
    status.firm = data.firm.name
    status.has_sources = bool(data.firm.refresh.sources)
    # Warn if the firm's name is still the placeholder from a newly created settings file.
    status.findings += unedited_warnings("fundline.toml", data.firm.name, data.settings_file.name)
    status.market = data.observations.coverage()
    status.findings += data.observations.file_findings
    if not status.market:
        status.findings.append(_NO_MARKET_DATA)


def _add_schemes(status: Status, data: FirmData, workers: Workers[FirmData], named_schemes: Sequence[str]) -> None:
    schemes = list(named_schemes) or data.workspace.schemes_or_refuse()
    batches = workers.map("Looking at schemes", _look_at_schemes, schemes, size=lambda _: 1)
    status.schemes = [scheme_status for batch in batches for scheme_status in batch]

    plan = plan_of_changes(data, workers, named_schemes)
    first_months = {scheme_status.scheme: scheme_status.first_month for scheme_status in status.schemes}
    status.outstanding = outstanding_months(data, workers, plan, first_months)
    _add_published_months(status, data.store, plan.scope)
    _add_file_warnings(status, data.store, plan.survey, named_schemes)
    status.undecided = holding_warnings(data, plan.survey)
    status.findings += status.undecided
    status.seemingly_renamed = list(plan.scope.undeclared_renames)


def _look_at_schemes(data: FirmData, schemes: Sequence[str]) -> list[SchemeStatus]:
    return [_look_at_scheme(data, scheme) for scheme in schemes]


def _look_at_scheme(data: FirmData, scheme: str) -> SchemeStatus:
    """The dates of a scheme's extracts and statements.

    Whatever cannot be read is left blank here. The reason is reported with the months that it holds back.
    """
    scheme_data = data.scheme_data(scheme)
    status = SchemeStatus(scheme)
    first_dates = []
    with isolated(scheme):  # an error ends this block early, and is otherwise ignored
        status.warnings = scheme_data.placeholder_warnings
        with suppress(Refusal):  # the statements may be readable even if the extracts are not
            status.extract = max(scheme_data.extract_files)
            first_dates.append(min(scheme_data.extract_files))
        status.statement = scheme_data.statements.dates[-1]
        first_dates.append(scheme_data.statements.dates[0])
    if first_dates:
        status.first_month = month_end(max(first_dates))
    data.archive.release(scheme)  # discards the list of files that the scheme used, which only a real run needs
    return status


def _add_published_months(status: Status, store: Store, scope: Scope) -> None:
    """Fills in each scheme's latest published month and count of up-to-date months, and whether reports are missing."""
    outstanding = {(item.scheme, item.date) for item in status.outstanding}
    records = records_of_schemes(scope)
    up_to_date = [record for key, record in records.items() if record.published and key not in outstanding]
    count_by_scheme = Counter(record.scheme for record in up_to_date)
    # The records are in order of date, so each scheme is left with its latest.
    latest_by_scheme = {record.scheme: record.date for record in scope.standing_records.values()}
    for scheme_status in status.schemes:
        scheme_status.current = count_by_scheme[scheme_status.scheme]
        scheme_status.published = latest_by_scheme.get(scheme_status.scheme)

    latest_months = [scheme_status.published for scheme_status in status.schemes if scheme_status.published]
    status.latest_published_month = max(latest_months, default=None)
    status.valued_by_other_version = sum(record.run not in scope.runs_of_this_version for record in up_to_date)
    status.unreported = any(
        _lacks_a_report(store, scope, record) for record in up_to_date if record.date == status.latest_published_month
    )


def _lacks_a_report(store: Store, scope: Scope, record: ValuationRecord) -> bool:
    pages = [store.output / name for name in page_names(record.scheme, record.date)]
    if scope.is_signed_off(record.scheme, record.date):
        pages = [page for page in pages if page.stem != "update"]  # the first release signed months without one
    return not all(page.exists() for page in pages)


def _add_file_warnings(status: Status, store: Store, survey: Survey, named_schemes: Sequence[str]) -> None:
    """Adds each scheme's own warnings, and those of unread files and of schemes with the same name or extract."""
    holding_back = {error for item in status.outstanding for error in item.errors}
    for scheme_status in status.schemes:
        status.findings += scheme_status.warnings
        for finding in survey.digests[scheme_status.scheme].file_findings:
            if finding not in holding_back:
                status.findings.append(replace(finding, severity="warning"))
    status.findings += survey.firm_findings

    # Looking at the months that were never run has read further extracts since the survey.
    marks = {scheme: (cached_digests(store, scheme) or digests).marks for scheme, digests in survey.digests.items()}
    status.findings += twin_warnings(marks, month=None, about=named_schemes)
