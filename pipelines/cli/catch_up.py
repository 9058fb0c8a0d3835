"""`fundline catch-up` does once what the daemon does for the months, so that cron can stand in for the daemon.

It runs again what has changed, runs each month whose market data has arrived, and then looks for problems.
"""

from argparse import Namespace

from fundline.pipelines.alerting.failures import reporting_failures
from fundline.pipelines.cli.output import report_findings
from fundline.pipelines.cli.run import summarise
from fundline.pipelines.monthly.lateness import review
from fundline.pipelines.monthly.timetable import Timetable, read_timetable
from fundline.pipelines.orchestration.launch import run_months
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.recorded import months_run
from fundline.pipelines.workspace.paths import Workspace


def execute(arguments: Namespace) -> int:
    """Returns 1 if a run fails, a month is overdue, or an alert is not delivered. To wait for data is no failure."""
    workspace = Workspace.at(arguments.workspace)
    with reporting_failures(workspace, "run"):
        workspace.schemes_or_refuse()
        runs_status = _run_what_is_due(workspace, reports=not arguments.no_reports)
        timetable = _timetable(workspace)
        sent = review(workspace)

    report_findings(sent.failures)
    waiting = [month for month in timetable.months if month.waiting_for]
    if waiting:
        print(
            f"{waiting[0].date:%Y-%m} is waiting for {', '.join(waiting[0].waiting_for)}, due by {waiting[0].due_by}."
        )
    is_overdue = any(month.is_overdue for month in timetable.months)
    return 1 if runs_status or is_overdue or sent.failures else 0


def _run_what_is_due(workspace: Workspace, reports: bool) -> int:
    """Makes each run that is needed, prints one summary of them all, and returns their exit status."""
    runs = []
    try:
        months = months_run(Store.of(workspace))
        if months:
            runs.append(run_months(workspace, months[0], months[-1], [], reports, only_changed=True, unattended=True))
        for first, last in _timetable(workspace).runs():
            runs.append(run_months(workspace, first, last, [], reports, unattended=True))
    finally:  # what the earlier runs found must be said even if a later one fails
        exit_status = summarise(workspace, runs, as_json=False) if runs else 0
    return exit_status


def _timetable(workspace: Workspace) -> Timetable:
    store = Store.of(workspace)
    with store.locked():
        return read_timetable(FirmData(workspace, store))
