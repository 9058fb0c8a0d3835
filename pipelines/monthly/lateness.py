"""Looks for the problems that no job reports, since they lie in something not happening.

Those are a month that is overdue, a refresh that has stopped, a job that was killed, and settings that have been broken
since the last run. The daemon looks for them regularly. So do `fundline refresh`, `catch-up` and `alerts`, for cron.
"""

from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

from filelock import Timeout

from fundline.checks.findings import Refusal
from fundline.pipelines.alerting.dispatch import Dispatcher, SentAlerts, open_alerts
from fundline.pipelines.alerting.failures import (
    error_in_words,
    failure_of,
    killed_jobs,
    note_killed_jobs,
    note_published_months,
)
from fundline.pipelines.alerting.outbox import STREAMS
from fundline.pipelines.alerting.problems import Problem, held_back_problems
from fundline.pipelines.monthly.refresh_market import last_refresh
from fundline.pipelines.monthly.timetable import DueMonth, Timetable, read_timetable
from fundline.pipelines.runtime.firm_data import FirmData, firm_file
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.store import recorded
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.paths import Workspace

_STALE_DAYS = 7
_STALE_DAYS_IF_MONTHLY = 35
_NO_REFRESH = "no refresh"  # the subject of that problem


def review(workspace: Workspace) -> SentAlerts:
    """Looks for every problem, and sends all the alerts that are waiting. It waits for any run to finish first."""
    note_months(workspace, wait=True)
    with open_alerts(workspace) as alerts:
        note_stoppages(workspace, alerts)
        return alerts.deliver(*STREAMS)


def note_months(workspace: Workspace, wait: bool) -> bool:
    """Brings the overdue months and held-back schemes up to date. Returns false if it did not wait for a run."""
    store = Store.of(workspace)
    try:
        with store.locked(wait), open_alerts(workspace, wait) as alerts:
            note_published_months(alerts)
            if _is_watched(alerts):
                with suppress(Refusal):  # `note_stoppages` reports broken settings
                    alerts.set_problems("overdue", _overdue_months(alerts, read_timetable(FirmData(workspace, store))))
    except Timeout:
        return False
    return True


def note_stoppages(workspace: Workspace, alerts: Dispatcher) -> None:
    """Notes killed jobs, broken settings and a refresh that has stopped. It reads no data, so it is quick."""
    note_killed_jobs(alerts)
    try:
        firm = read_settings(firm_file(workspace), FirmSettings)
    except Refusal as refusal:
        alerts.add_problems([failure_of("run", error_in_words(refusal))])
        return
    stopped = _stopped_refresh(firm, alerts.store)
    alerts.add_problems(stopped)
    alerts.clear_problems(lambda problem: problem.subject == _NO_REFRESH and not stopped)


def standing_problems(alerts: Dispatcher, timetable: Timetable | None) -> list[Problem]:
    """The problems that would be open after a review, which is what `fundline status` shows. It changes nothing."""
    found_afresh = ("held_back", "overdue", "needs_decision")  # the last is found by `status` itself
    problems = [problem for problem in alerts.problems if problem.kind not in found_afresh]
    problems += killed_jobs(alerts.store).values()
    problems += held_back_problems(alerts.store)
    if timetable is None:
        problems += [problem for problem in alerts.problems if problem.kind == "overdue"]
    elif _is_watched(alerts):
        problems += _overdue_months(alerts, timetable)
    with suppress(Refusal):
        firm = read_settings(firm_file(Workspace(alerts.store.root.parent)), FirmSettings)
        problems += _stopped_refresh(firm, alerts.store)
    return list({problem.key: problem for problem in problems}.values())


def _is_watched(alerts: Dispatcher) -> bool:
    """A workspace with nobody to tell is run by hand, perhaps on old data, so none of its months is called overdue."""
    return bool(alerts.outboxes)


def _overdue_months(alerts: Dispatcher, timetable: Timetable) -> list[Problem]:
    """A problem for each overdue month. One that was overdue stays so until it has figures, even if a later one has."""
    already_open = {problem.date for problem in alerts.problems if problem.kind == "overdue"}

    def is_overdue(month: DueMonth) -> bool:
        return month.is_overdue or (str(month.date) in already_open and not _has_figures(alerts.store, month.date))

    return [_overdue(month) for month in timetable.months if is_overdue(month)]


def _has_figures(store: Store, month: date) -> bool:
    return bool(recorded.standing_records(store, month, month))


def _overdue(month: DueMonth) -> Problem:
    if month.waiting_for:
        cause = f"It is waiting for {', '.join(month.waiting_for)}."
    elif month.is_ready:
        cause = "Its market data has arrived, but it has not been run."
    else:
        cause = "Every scheme is held back."
    detail = f"It was due by {month.due_by}. {cause}"
    return Problem("overdue", str(month.date), f"{month.date:%Y-%m} is overdue", detail, date=str(month.date))


def _stopped_refresh(firm: FirmSettings, store: Store) -> list[Problem]:
    """The one problem of a firm that has refreshed before, and has not lately; or else none."""
    is_monthly = firm.refresh.schedule.split()[2] != "*"
    days = firm.alerts.stale_refresh_days or (_STALE_DAYS_IF_MONTHLY if is_monthly else _STALE_DAYS)
    last = last_refresh(store)
    if not firm.refresh.sources or last is None or datetime.now(UTC) - last <= timedelta(days=days):
        return []
    summary = f"Market data has not been refreshed since {last:%Y-%m-%d}"
    return [Problem("refresh_stale", _NO_REFRESH, summary, "Check that refresh_schedule, or cron's job, is running.")]
