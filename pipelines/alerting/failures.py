"""Notices that a job has failed or was killed, and tells someone. The jobs are "run", "refresh" and "track".

A process that is killed can say nothing. So while a job runs, it keeps a *marker* in store/alerts/running and holds a
lock beside it. The system frees a lock when its holder dies, so a marker whose lock is free was left by a killed job.
"""

import json
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path

from filelock import FileLock, Timeout

from fundline.checks.findings import Finding, Refusal, UsageError, errors
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.alerting.dispatch import Dispatcher, open_alerts, send_unrecorded
from fundline.pipelines.alerting.problems import (
    Problem,
    alerts_folder,
    findings_in_words,
    held_back_problems,
    read_json,
)
from fundline.pipelines.store import recorded
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.atomic import remove, write_whole
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say

KILLED = "It was killed, or its machine stopped, before it finished. What was published stands."

_TITLE_BY_JOB = {"run": "The monthly run", "refresh": "The refresh of market data", "track": "The daily tracking"}
_NOTE_OF_REPORT = "Fundline has recorded this failure for its alerts."


@dataclass
class Watch:
    """Lets a job that raises no exception say that it has failed."""

    faults: list[Finding] = field(default_factory=list)

    def fail(self, findings: Sequence[Finding]) -> None:
        self.faults += errors(findings)


@contextmanager
def watched_run(workspace: Workspace, job: str, months: Sequence[date] = ()) -> Iterator[Watch]:
    """Reports how the job in the `with` block ends, and the schemes that are then held back.

    An exception is reported, and raised again. Ctrl+C is not reported, since whoever pressed it knows. A job that
    succeeds clears that job's earlier failures, unless they were of later months than its own.
    """
    watch = Watch()
    with reporting_failures(workspace, job, months), _marked_as_running(workspace, job, months):
        yield watch
    with open_alerts(workspace) as alerts:
        if watch.faults:
            alerts.add_problems([failure_of(job, findings_in_words(watch.faults), months)])
        else:
            last_month = str(max(months, default=date.max))
            alerts.clear_problems(lambda problem: is_failure_of(job, problem) and (problem.date or "") <= last_month)
        if job == "run":
            note_published_months(alerts)
        _deliver_problems(alerts)


@contextmanager
def reporting_failures(workspace: Workspace, job: str, months: Sequence[date] = ()) -> Iterator[None]:
    """Reports an exception in the `with` block, unless an inner block already has, and raises it again."""
    try:
        yield
    except (UsageError, BrokenPipeError):  # mistakes at the keyboard
        raise
    except Exception as error:
        if not any(_NOTE_OF_REPORT in getattr(cause, "__notes__", ()) for cause in _causes(error)):
            error.add_note(_NOTE_OF_REPORT)
            report_failure(workspace, failure_of(job, error_in_words(error), months))
        raise


def report_failure(workspace: Workspace, failure: Problem) -> None:
    """Opens a problem and sends it. If it cannot be recorded, as when the disk is full, it is sent all the same."""
    try:
        with open_alerts(workspace) as alerts:
            alerts.add_problems([failure])
            _deliver_problems(alerts)
    except (OSError, Refusal):
        send_unrecorded(workspace, failure)


def failure_of(job: str, cause: str, months: Sequence[date] = ()) -> Problem:
    """The problem of a job that failed. To fail again for the same cause is the same problem."""
    which = f" for {min(months):%Y-%m}" if months else ""
    if len(months) > 1:
        which += f" to {max(months):%Y-%m}"
    summary = f"{_TITLE_BY_JOB[job]}{which} failed"
    return Problem(
        "run_failed", f"{job} {content_id(cause)}", summary, cause, date=str(max(months)) if months else None
    )


def is_failure_of(job: str, problem: Problem) -> bool:
    return problem.kind == "run_failed" and problem.subject.startswith(f"{job} ")


def error_in_words(error: BaseException) -> str:
    """The cause of a failure. An unforeseen error is given only by its type, since its text may quote a member."""
    for cause in _causes(error):
        if isinstance(cause, Refusal) and errors(cause.findings):
            return findings_in_words(errors(cause.findings))
    *_, root_cause = _causes(error)
    reason = f" ({root_cause.strerror})" if isinstance(root_cause, OSError) and root_cause.strerror else ""
    return f"It stopped with {type(root_cause).__name__}{reason}. Run it by hand to see more."


def _causes(error: BaseException | None) -> list[BaseException]:
    """An exception, and then each that it was raised from. Dagster can make that chain a circle."""
    chain: list[BaseException] = []
    while error is not None and error not in chain:
        chain.append(error)
        error = error.__cause__
    return chain


def note_published_months(alerts: Dispatcher) -> None:
    """Brings the held-back schemes up to date with the store, and clears the overdue months that have figures."""
    alerts.set_problems("held_back", held_back_problems(alerts.store))
    overdue = [date.fromisoformat(str(problem.date)) for problem in alerts.problems if problem.kind == "overdue"]
    if overdue:
        published = {str(month) for _, month in recorded.standing_records(alerts.store, min(overdue), max(overdue))}
        alerts.clear_problems(lambda problem: problem.kind == "overdue" and problem.date in published)


def note_killed_jobs(alerts: Dispatcher) -> None:
    """Opens a problem for each job that was killed, and removes its marker."""
    for marker, failure in killed_jobs(alerts.store).items():
        alerts.add_problems([failure])
        _remove_marker(marker)


def killed_jobs(store: Store) -> dict[Path, Problem]:
    """The failure of each killed job that has not been noted, by its marker."""
    failures = {}
    for marker in sorted((alerts_folder(store) / "running").glob("*.json")):
        with suppress(Timeout), FileLock(marker.with_suffix(".lock"), blocking=False):
            fields = read_json(marker, None)  # the marker has gone if the job has just finished
            if fields:
                failures[marker] = Problem(**fields)
    return failures


@contextmanager
def _marked_as_running(workspace: Workspace, job: str, months: Sequence[date]) -> Iterator[None]:
    with open_alerts(workspace) as alerts:
        if killed_jobs(alerts.store):
            note_killed_jobs(alerts)
            _deliver_problems(alerts)  # at once, in case whatever killed that job kills this one
    marker = alerts.folder / "running" / f"{uuid.uuid4().hex}.json"
    marker.parent.mkdir(exist_ok=True)
    lock = FileLock(marker.with_suffix(".lock"), thread_local=False)
    lock.acquire()
    try:
        write_whole(marker, json.dumps(asdict(failure_of(job, KILLED, months))).encode())
        yield
    finally:
        remove(marker)
        lock.release()
        _remove_marker(marker)


def _remove_marker(marker: Path) -> None:
    remove(marker)
    with suppress(OSError):  # on Windows, another process may be testing the lock
        marker.with_suffix(".lock").unlink()


def _deliver_problems(alerts: Dispatcher) -> None:
    for failure in alerts.deliver("problems").failures:
        say(f"warning: {failure.problem}. {failure.remedy}")
