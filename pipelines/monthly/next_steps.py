"""What to do about a workspace's status, in order."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from fundline.checks.findings import errors
from fundline.models.dates import month_end
from fundline.pipelines.monthly.outstanding import Item
from fundline.pipelines.monthly.status import Status
from fundline.pipelines.workspace.clock import latest_complete_month


class Step(NamedTuple):
    purpose: str
    words: Sequence[str]  # of the command


def next_steps(status: Status, chosen: Sequence[str]) -> Iterator[Step]:
    only = [word for scheme in chosen for word in ("--scheme", scheme)]
    if errors(status.findings):
        yield Step("Mend the errors above, which hold back every scheme, and look again", ["status", *only])
        return
    ready = _worth_running(status.items)
    leaving = [each for each in status.items if each.state == "no longer due"]
    if again := [each for each in ready if each.state != "not yet run"]:
        also = f", and withdraw the {len(leaving):,} no longer due" * bool(leaving)
        yield Step(f"Value again the {_counted(again)} whose inputs have changed{also}", ["run", "--changed", *only])
    elif leaving:
        yield Step(f"Withdraw the {_counted(leaving)} no longer due", ["run", "--changed", *only])
    if new := [each for each in ready if each.state == "not yet run"]:
        first, last = min(each.date for each in new), max(each.date for each in new)
        months = _month(first) if first == last else ["--from", f"{first:%Y-%m}", "--to", f"{last:%Y-%m}"]
        yield Step(f"Value the {_counted(new)} not yet run", ["run", *months, *only])
    elif status.published and status.unreported:
        yield Step(f"Write the reports for {status.published:%Y-%m}", ["report", *_month(status.published), *only])
    yield from _mending(status, only)
    if signed := [each.date for each in status.items if each.state == "signed off"]:
        purpose = (
            f"If what was signed off should follow its new inputs, restate each month, from {min(signed):%Y-%m} on"
        )
        yield Step(purpose, ["run", *_month(min(signed)), *only, "--restate", "THE REASON"])
    if not (new or status.blocked) and status.published and status.published < latest_complete_month():
        following = f"{month_end(status.published + timedelta(1)):%Y-%m}"
        if status.has_sources:
            yield Step(f"To go on to {following}, download its market data", ["refresh"])
        else:
            yield Step(f"To go on to {following}, add its market data to market/, and look again", ["status", *only])


def _worth_running(items: Sequence[Item]) -> list[Item]:
    """Not those left untried in a month for which every one that was tried lacked market data."""
    lacking = {each.date for each in items if each.tried and any(error.file == "market" for error in each.errors)}
    lacking -= {each.date for each in items if each.would_publish}
    return [each for each in items if each.due and not each.errors and each.date not in lacking]


def _mending(status: Status, only: list[str]) -> Iterator[Step]:
    found = [(item, error) for item in status.items for error in item.errors]
    if status.has_sources and any(error.file == "market" for _, error in found):
        yield Step("Download the latest market data", ["refresh"])
    if of_rows := [item.date for item, error in found if error.rows and str(error.file).startswith("schemes/")]:
        purpose = "List every row at fault, and write the administrators' query lists"
        yield Step(purpose, ["check", *_month(max(of_rows)), *only])
    if found:
        yield Step("Mend the errors above, and look again", ["status", *only])


def _counted(items: Sequence[Item]) -> str:
    return "scheme-month" if len(items) == 1 else f"{len(items):,} scheme-months"


def _month(month: date) -> list[str]:
    return ["--month", f"{month:%Y-%m}"]
