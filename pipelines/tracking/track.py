"""Brings the daily estimates up to date: plans the days, values them in batches, and stores them all at once.

A *record* (`ValuationRecord`) says what became of one scheme on one day. Either the day has an estimate, or errors
*hold it back*. One scheme's errors never stop another's estimates.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

from fundline.checks.findings import Finding, Refusal, errors
from fundline.pipelines.alerting.dispatch import SentAlerts, open_alerts
from fundline.pipelines.alerting.failures import watched_run
from fundline.pipelines.alerting.problems import Problem, findings_in_words
from fundline.pipelines.monthly.renaming import follow_renames
from fundline.pipelines.monthly.value_batch import ValuationTask, value_batch, with_published_records
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.daily import DraftDailyRun
from fundline.pipelines.store.paths import NOTHING_PUBLISHED, Store
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.tracking.new_breaches import BreachSpell, breach_spells, send_new_breaches
from fundline.pipelines.tracking.plan import TrackingPlan, plan_tracking
from fundline.pipelines.tracking.scheme_day import value_days
from fundline.pipelines.workspace.paths import Workspace

_DAYS_LIKE_A_MONTH = 5  # a batch's size is counted in months, and this many days' figures take about the room of one


@dataclass(frozen=True)
class Tracking:
    """Where the schemes stand after tracking."""

    last_months: Mapping[str, ValuationRecord]  # each tracked scheme's last published month
    # The record of each scheme and day, in that order. Each scheme's last day, and every day held back, has findings.
    records: tuple[ValuationRecord, ...]
    new_count: int  # how many of the records are a day's first estimate
    restated_count: int  # how many replace an estimate that had other values
    withdrawn: tuple[ValuationRecord, ...]
    spells: tuple[BreachSpell, ...]
    alerts: SentAlerts
    findings: tuple[Finding, ...]  # about the market's files, and the schemes that are not tracked

    @property
    def errors(self) -> list[Finding]:
        """Everything that held back a day, kept a scheme from being tracked, or stopped an alert, without repeats."""
        days_findings = [finding for record in self.records for finding in record.findings]
        return list(dict.fromkeys(errors([*self.findings, *days_findings, *self.alerts.failures])))


def track(workspace: Workspace, to: date, named_schemes: Sequence[str] = ()) -> Tracking:
    """Estimates the schemes on each day up to `to`, and sends their new breaches. With no names, all are tracked."""
    store = Store.of(workspace)
    if not store.runs():
        raise Refusal(NOTHING_PUBLISHED)
    with watched_run(workspace, "track"):
        tracking = _track(workspace, store, to, named_schemes)
        if not named_schemes:  # a few schemes say nothing of the rest
            with open_alerts(workspace) as alerts:
                alerts.set_problems("tracking_failed", _problems(tracking))
    return tracking


def _problems(tracking: Tracking) -> list[Problem]:
    """One problem for all the errors in the data, since each further day may bring another of the same cause."""
    faults = [error for error in tracking.errors if error not in tracking.alerts.failures]
    if not faults:
        return []
    return [Problem("tracking_failed", "", "Some daily estimates could not be made", findings_in_words(faults))]


def _track(workspace: Workspace, store: Store, to: date, named_schemes: Sequence[str]) -> Tracking:
    with store.locked():
        data = FirmData(workspace, store)
        follow_renames(data)
        with data.workers() as workers:
            plan = plan_tracking(data, workers, named_schemes, to)
            valued = _value_and_store(data, workers, plan)
        warehouse.refresh(store)  # the first estimates add their marts to the warehouse
        records = _records_of_days(store, plan, valued)
        spells = breach_spells(store, plan.last_months, records)
        alerts = send_new_breaches(data, spells)

    new_count = 0
    restated_count = 0
    for key, record in valued.items():
        previous = plan.stored.get(key)
        if not record.published:
            continue
        if previous is None or not previous.published:
            new_count += 1
        elif previous.values_hash != record.values_hash:
            restated_count += 1
    return Tracking(
        last_months=plan.last_months,
        records=records,
        new_count=new_count,
        restated_count=restated_count,
        withdrawn=plan.withdrawals,
        spells=spells,
        alerts=alerts,
        findings=(*data.observations.file_findings, *plan.findings),
    )


def _value_and_store(data: FirmData, workers: Workers[FirmData], plan: TrackingPlan) -> dict[Key, ValuationRecord]:
    """Carries out the plan, and stores a run if anything is new. Returns the record of each day that was valued."""
    if not (plan.tasks or plan.withdrawals):
        return {}
    draft = DraftDailyRun(data.store)
    valued: dict[Key, ValuationRecord] = {}
    work = partial(value_batch, draft.run, value=value_days)
    tasks = with_published_records(plan.tasks, plan.stored)
    for batch in workers.map("Tracking schemes", work, tasks, size=_size_in_months):
        valued |= {record.key: record for record in draft.add(batch)}

    news = [record for key, record in valued.items() if not _is_repeated_refusal(record, plan.stored.get(key))]
    if news or plan.withdrawals:
        home_currency = data.observations.home_currency
        shared_files = {file.file: file.sha256 for file in data.archive.release(scheme=None)}
        draft.publish([*plan.withdrawals, *news], shared_files, home_currency)
    return valued


def _size_in_months(task: ValuationTask) -> int:
    return 1 + len(task.inputs_hashes) // _DAYS_LIKE_A_MONTH


def _is_repeated_refusal(record: ValuationRecord, previous: ValuationRecord | None) -> bool:
    """Whether a day is held back for the same errors as last time."""
    return not record.published and previous is not None and previous.lineage_hash == record.lineage_hash


def _records_of_days(
    store: Store, plan: TrackingPlan, valued: Mapping[Key, ValuationRecord]
) -> tuple[ValuationRecord, ...]:
    """The record of each scheme and day that the plan covers, whether it was valued in this run or an earlier one."""
    last_days = [(scheme, days[-1]) for scheme, days in plan.days.items() if days]
    kept_last_days = [plan.stored[key] for key in last_days if key not in valued]
    with_findings = {record.key: record for record in recorded.with_findings(store.daily, kept_last_days)}
    records = {**plan.stored, **with_findings, **valued}
    return tuple(records[scheme, day] for scheme, days in plan.days.items() for day in days)
