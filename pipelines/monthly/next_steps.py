"""Turns a workspace's status into the commands that would bring it up to date, for `fundline status` to suggest.

The workspace is the firm's folder, and a *scheme-month* is one scheme at one month end. Each `item` below is a
scheme-month that is not up to date; `outstanding.py` explains its possible states. The status's *sources* are the web
addresses from which the firm downloads market data.
"""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from fundline.checks.findings import errors
from fundline.models.dates import month_end
from fundline.pipelines.alerting.failures import is_failure_of
from fundline.pipelines.monthly.outstanding import OutstandingMonth
from fundline.pipelines.monthly.status import Status
from fundline.pipelines.workspace.clock import latest_complete_month


class Step(NamedTuple):
    """A command to suggest, and what it is for."""

    purpose: str
    arguments: Sequence[str]  # the arguments that follow `fundline`


def next_steps(status: Status, named_schemes: Sequence[str]) -> Iterator[Step]:
    """The steps to take, in order. If schemes are named, the commands keep to those schemes."""
    scheme_options: list[str] = []
    for scheme in named_schemes:
        scheme_options += ["--scheme", scheme]
    if errors(status.findings):
        yield Step("Mend the errors above, which hold back every scheme, and look again", ["status", *scheme_options])
        return

    worth_running = _worth_running(status.outstanding)
    to_rerun = [item for item in worth_running if item.state != "not yet run"]
    not_yet_run = [item for item in worth_running if item.state == "not yet run"]
    to_withdraw = [item for item in status.outstanding if item.state == "no longer due"]
    to_withdraw = [item for item in to_withdraw if item.scheme not in status.seemingly_renamed]

    if status.seemingly_renamed:
        yield Step("Declare the rename that is warned of above, and look again", ["status", *scheme_options])
    yield from _rerun_changed(to_rerun, to_withdraw, scheme_options)
    if not_yet_run:
        yield _run_new_months(not_yet_run, scheme_options)
    elif status.latest_published_month and status.unreported:
        purpose = f"Write the reports for {status.latest_published_month:%Y-%m}"
        yield Step(purpose, ["report", *_month_option(status.latest_published_month), *scheme_options])
    yield from _mend_errors(status, scheme_options)
    yield from _restate_signed_off(status, scheme_options)
    if not (not_yet_run or status.blocked):
        yield from _get_next_months_data(status, scheme_options)
    yield from _answer_alerts(status)


def _worth_running(items: Sequence[OutstandingMonth]) -> list[OutstandingMonth]:
    """The scheme-months that need running and have no known error.

    `fundline status` values some scheme-months as a trial. If a trial lacked market data for a month, and no trial for
    that month succeeded, the month is left out for every scheme, since the untried schemes would probably fail too.
    """
    lacking_market_data = set()
    for item in items:
        if item.tried and any(error.file == "market" for error in item.errors):
            lacking_market_data.add(item.date)
    lacking_market_data -= {item.date for item in items if item.would_publish}
    return [item for item in items if item.needs_running and not item.errors and item.date not in lacking_market_data]


def _rerun_changed(
    to_rerun: Sequence[OutstandingMonth], to_withdraw: Sequence[OutstandingMonth], scheme_options: list[str]
) -> Iterator[Step]:
    # `--changed` withdraws a month that never had figures. Only a run that names its months withdraws figures.
    with_figures = [item for item in to_withdraw if item.reason]
    without_figures = [item for item in to_withdraw if not item.reason]
    command = ["run", "--changed", *scheme_options]
    if to_rerun:
        purpose = f"Value again the {_count_in_words(to_rerun)} whose inputs have changed"
        if without_figures:
            purpose += f", and withdraw the {len(without_figures):,} no longer due"
        yield Step(purpose, command)
    elif without_figures:
        yield Step(f"Withdraw the {_count_in_words(without_figures)} no longer due", command)
    if with_figures:
        purpose = f"Withdraw the figures of the {_count_in_words(with_figures)} no longer due"
        yield Step(purpose, ["run", *_options_covering(with_figures), *scheme_options])


def _options_covering(items: Sequence[OutstandingMonth]) -> list[str]:
    first = min(item.date for item in items)
    last = max(item.date for item in items)
    return _month_option(first) if first == last else ["--from", f"{first:%Y-%m}", "--to", f"{last:%Y-%m}"]


def _run_new_months(not_yet_run: Sequence[OutstandingMonth], scheme_options: list[str]) -> Step:
    month_options = _options_covering(not_yet_run)
    return Step(f"Value the {_count_in_words(not_yet_run)} not yet run", ["run", *month_options, *scheme_options])


def _mend_errors(status: Status, scheme_options: list[str]) -> Iterator[Step]:
    """The steps that help to clear the errors which hold back particular scheme-months."""
    lacks_market_data = False
    months_with_bad_rows = []
    for item in status.outstanding:
        for error in item.errors:
            if error.file == "market":
                lacks_market_data = True
            if error.rows and str(error.file).startswith("schemes/"):
                months_with_bad_rows.append(item.date)

    if lacks_market_data and status.has_sources:
        yield Step("Download the latest market data", ["refresh"])
    if months_with_bad_rows:
        purpose = "List every row at fault, and write the administrators' query lists"
        yield Step(purpose, ["check", *_month_option(max(months_with_bad_rows)), *scheme_options])
    if any(item.errors for item in status.outstanding):
        yield Step("Mend the errors above, and look again", ["status", *scheme_options])


def _restate_signed_off(status: Status, scheme_options: list[str]) -> Iterator[Step]:
    """The step that restates the first signed-off month whose inputs have changed, if there is one."""
    months = [item.date for item in status.outstanding if item.state == "signed off"]
    if months:
        first = min(months)
        purpose = f"If what was signed off should follow its new inputs, restate each month, from {first:%Y-%m} on"
        yield Step(purpose, ["run", *_month_option(first), *scheme_options, "--restate", "THE REASON"])


def _get_next_months_data(status: Status, scheme_options: list[str]) -> Iterator[Step]:
    """The step that gets market data for the month after the last one published, if that month has ended."""
    if status.latest_published_month is None or status.latest_published_month >= latest_complete_month():
        return
    next_month = month_end(status.latest_published_month + timedelta(days=1))
    if status.has_sources:
        yield Step(f"To go on to {next_month:%Y-%m}, download its market data", ["refresh"])
    else:
        purpose = f"To go on to {next_month:%Y-%m}, add its market data to market/, and look again"
        yield Step(purpose, ["status", *scheme_options])


def _answer_alerts(status: Status) -> Iterator[Step]:
    """The steps that would clear the failed jobs and downloads, and deliver the alerts that are waiting."""
    failed_runs = [problem for problem in status.alerts if is_failure_of("run", problem)]
    if failed_runs:
        month = max(problem.date or "" for problem in failed_runs)
        options = _month_option(date.fromisoformat(month)) if month else ["--changed"]
        yield Step("Try again the run that failed", ["run", *options])
    if any(
        is_failure_of("refresh", each) or each.kind in ("refresh_failed", "refresh_stale") for each in status.alerts
    ):
        yield Step("Try the downloads again", ["refresh"])
    if any(is_failure_of("track", each) or each.kind == "tracking_failed" for each in status.alerts):
        yield Step("See what stops the daily tracking", ["track"])
    if status.undelivered:
        yield Step("Send the alerts that are waiting", ["alerts"])


def _count_in_words(items: Sequence[OutstandingMonth]) -> str:
    return "scheme-month" if len(items) == 1 else f"{len(items):,} scheme-months"


def _month_option(month: date) -> list[str]:
    return ["--month", f"{month:%Y-%m}"]
