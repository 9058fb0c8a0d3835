"""fundline status"""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from fundline.checks.findings import Finding
from fundline.pipelines.cli.arguments import known_schemes
from fundline.pipelines.cli.output import month_spans, print_json, print_table
from fundline.pipelines.monthly.next_steps import Step, next_steps
from fundline.pipelines.monthly.outstanding import Item
from fundline.pipelines.monthly.status import Status, status_of
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.shell import command

_ROWS, _PROBLEMS, _NAMED = 12, 6, 3  # the most that are shown; --json has them all
Problems = dict[Finding, list[Item]]  # each with the months that it holds back


def execute(arguments: Namespace) -> int:
    workspace = Workspace.at(arguments.workspace)
    chosen = known_schemes(arguments.scheme, workspace.schemes())
    status = status_of(workspace, chosen)
    problems: Problems = {finding: [] for finding in status.findings}
    for item in status.items:
        for error in item.errors:
            problems.setdefault(error, []).append(item)
    steps = list(next_steps(status, chosen))
    index = status.published and workspace.output(status.published) / "index.html"
    report = index if index and index.exists() else None
    if arguments.json:
        print_json(_as_json(status, problems, steps, arguments.workspace) | {"report": report})
    else:
        print(f"{status.firm or 'The workspace'}, in {workspace.root}")
        _print_market(status)
        _print_schemes(status)
        _print_outstanding(status)
        _print_problems(problems)
        if report:
            print(f"\nLatest report: {report}")
        print("\nNext:" if steps else "\nThere is nothing to do.")
        for step in steps:
            print(f"  {step.purpose}:\n    {command(arguments.workspace, *step.words)}")
    return 0  # it only tells; `check` is the one that fails


def _as_json(status: Status, problems: Problems, steps: list[Step], folder: Path) -> dict[str, object]:
    """With no member's values, since it may be kept in a log."""

    def some(of: object, *names: str) -> dict[str, object]:
        return {name: getattr(of, name) for name in names}

    return {
        "firm": status.firm,
        "market": [each._asdict() for each in status.market],
        "schemes": [some(each, "scheme", "extract", "statement", "published", "current") for each in status.schemes],
        "outstanding": [some(each, "scheme", "date", "state", "reason", "would_publish") for each in status.items],
        "findings": [
            some(finding, "severity", "file", "place", "problem", "remedy")
            | {"holds_back": [some(each, "scheme", "date") for each in items]}
            for finding, items in problems.items()
        ],
        "earlier_version": status.earlier_version,
        "next": [{"purpose": each.purpose, "command": command(folder, *each.words)} for each in steps],
    }


def _print_market(status: Status) -> None:
    if shown := [each for each in status.market if each.usual][:_ROWS] or status.market[:_ROWS]:
        rows = ([each.name, _month(each.first), _month(each.last), f"{each.months_refused or ''}"] for each in shown)
        print()
        print_table(("market data", "from", "to", "months refused" * any(e.months_refused for e in shown)), rows, 3)
        _print_rest(len(status.market) - len(shown), "series")


def _print_schemes(status: Status) -> None:
    """Those that are held back come first, and then those with anything outstanding."""
    blocked, unsettled = {each.scheme for each in status.items if each.errors}, {each.scheme for each in status.items}
    ordered = sorted(status.schemes, key=lambda each: (each.scheme not in blocked, each.scheme not in unsettled))
    rows = [
        [
            each.scheme,
            *(str(day or "none read") for day in (each.extract, each.statement)),
            _month(each.published),
            f"{each.current:,}",
        ]
        for each in ordered[:_ROWS]
    ]
    if rows:
        print()
        print_table(("scheme", "latest extract", "latest statement", "published to", "months up to date"), rows, 4)
        _print_rest(len(ordered) - len(rows), "schemes; --scheme ID shows any one")


def _print_outstanding(status: Status) -> None:
    groups = defaultdict(list)
    for item in status.items:
        state = f"{item.state} ({item.reason})" if item.reason else item.state
        outlook = {True: "publish", False: "hold back", None: "value (not tried)"}[item.would_publish]
        outlook = {"signed off": "leave", "no longer due": "withdraw"}.get(item.state, outlook)
        groups[state, outlook].append(item)
    if groups:
        print()
        rows = ([state, outlook, _months(items), _schemes(items)] for (state, outlook), items in sorted(groups.items()))
        print_table(("outstanding", "a run would", "months", "schemes"), rows, 4)
    if any(each.due and each.would_publish is None for each in status.items):
        tried = sum(each.tried for each in status.items)
        print(f"Only the latest {tried} were tried. The others have had just the checks on their own files.")
    if status.earlier_version:
        print(
            f"\n{status.earlier_version:,} scheme-month(s) were valued by another version of Fundline. "
            "They stand until their month is run by name."
        )


def _print_problems(problems: Problems) -> None:
    """One of each kind, with errors first, and the commonest first among those."""
    kinds = defaultdict(list)
    for finding in problems:
        kinds[finding.severity, finding.problem, finding.column, finding.remedy].append(finding)
    held = {kind: [item for each in alike for item in problems[each]] for kind, alike in kinds.items()}
    ordered = sorted(kinds, key=lambda kind: (kind[0] != "error", -len(held[kind])))
    for kind in ordered[:_PROBLEMS]:
        print(f"\n{kinds[kind][0].message()}")
        if others := [each.place for each in kinds[kind][1:]]:
            print(f"    likewise: {_some(others, '; ')}")
        if items := held[kind]:
            print(f"    holds back: {_schemes(items)}, for {_months(items)}")
    _print_rest(len(ordered) - _PROBLEMS, "kinds of problem, which --json lists")


def _print_rest(count: int, what: str) -> None:
    if count > 0:
        print(f"... and {count:,} more {what}")


def _schemes(items: Iterable[Item]) -> str:
    return _some(list(dict.fromkeys(each.scheme for each in items)), ", ")


def _some(names: Sequence[str], between: str) -> str:
    return between.join(names[:_NAMED]) + f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)


def _months(items: Iterable[Item]) -> str:
    return month_spans(sorted({each.date for each in items}), _NAMED)


def _month(month: date | None) -> str:
    return f"{month:%Y-%m}" if month else "-"
