"""Decides whether a monthly run that has done all it could must be shown as failed, and says why.

Dagster, the tool that runs the job, shows a run as failed only if it raises an exception. A *fault* is an error for
which the run raises one. A scheme is *held back* when errors in its data prevent its figures from being published.
"""

from collections.abc import Mapping, Sequence
from datetime import date

import dagster as dg

from fundline.checks.findings import Finding, errors
from fundline.pipelines.monthly.run import RunResult
from fundline.pipelines.orchestration.monthly_run import MonthlyRun
from fundline.pipelines.orchestration.outcomes import Outcome
from fundline.pipelines.orchestration.partitions import partition_key

_MOST_LISTED = 10
_SEE_STATUS = "Use `fundline status` to see what is missing."


class IncompleteRun(dg.Failure):
    """Fails a run that did all that it could, and yet left something unpublished or unsent."""


def faults_with_figures(result: RunResult) -> list[Finding]:
    """The faults of a run that values the schemes. It has some exactly when `fundline run` exits with status 1.

    An error in data that no scheme uses therefore fails its check, and not the run.
    """
    faults = errors([*result.figures.distinct_errors(), *result.alerts.failures])
    held_back = result.figures.publication.held_back
    if held_back:
        schemes = _listed(sorted({record.scheme for record in held_back}))
        months = _months([record.date for record in held_back])
        faults.insert(0, Finding(f"Held back: {schemes}, for {months}", _SEE_STATUS))
    return faults


def faults_without_figures(run: MonthlyRun, outcomes: Mapping[str, Outcome]) -> list[Finding]:
    """The errors of a run that values no scheme: its checks' errors, and one for months in which it made nothing."""
    faults = [error for outcome in outcomes.values() for error in outcome.errors()]
    made = {month for outcome in outcomes.values() for month in outcome.materialized}
    empty_months = [month for month in run.scope.months if month not in made]
    if empty_months:
        problem = f"None of the selected assets has complete data for {_months(empty_months)}"
        faults.insert(0, Finding(problem, _SEE_STATUS))
    return faults


def in_words(faults: Sequence[Finding]) -> str:
    """A line for each of the first errors, with its place and problem, which never quote a member's data."""
    lines = dict.fromkeys(f"{fault.place}: {fault.problem}" if fault.place else fault.problem for fault in faults)
    return "\n".join(list(lines)[:_MOST_LISTED])


def _months(months: Sequence[date]) -> str:
    return _listed([partition_key(month) for month in sorted(set(months))])


def _listed(names: Sequence[str]) -> str:
    text = ", ".join(names[:_MOST_LISTED])
    unlisted_count = len(names) - _MOST_LISTED
    return f"{text} and {unlisted_count:,} more" if unlisted_count > 0 else text
