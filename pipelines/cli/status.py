"""`fundline status` says what a workspace holds, what is outstanding, what is wrong, and what to run next.

A workspace is the folder of a firm's files. An outstanding item is one scheme's month that is not up to date. A problem
is a finding of the checks. An error holds back the months that depend on it, which means that a run would publish
nothing for them.
"""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from fundline.checks.findings import Finding
from fundline.pipelines.cli.alerts import problem_as_json
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.output import abridged_list, month_spans, print_json, print_table
from fundline.pipelines.monthly.next_steps import Step, next_steps
from fundline.pipelines.monthly.outstanding import OutstandingMonth
from fundline.pipelines.monthly.status import Status, status_of
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.shell import shell_command

# These limits apply only to the printed text. --json gives everything.
_MOST_ROWS = 12
_MOST_PROBLEMS = 6
_MOST_NAMES = 3

Problems = dict[Finding, list[OutstandingMonth]]  # each problem, with the items that it holds back


def execute(arguments: Namespace) -> int:
    """Print the status, and return 0 whatever it is. `fundline check` is the command that fails on bad data."""
    workspace = Workspace.at(arguments.workspace)
    named_schemes = check_scheme_names(arguments.scheme, workspace.schemes())
    status = status_of(workspace, named_schemes)
    problems = _problems(status)
    steps = list(next_steps(status, named_schemes))
    report = _latest_report(workspace, status)
    if arguments.json:
        print_json(_as_json(status, problems, steps, arguments.workspace) | {"report": report})
        return 0
    print(f"{status.firm or 'The workspace'}, in {workspace.root}")
    _print_market(status)
    _print_schemes(status)
    _print_outstanding(status)
    _print_problems(problems)
    _print_alerts(status)
    if report:
        print(f"\nLatest report: {report}")
    print("\nNext:" if steps else "\nThere is nothing to do.")
    for step in steps:
        print(f"  {step.purpose}:\n    {shell_command(arguments.workspace, *step.arguments)}")
    return 0


def _problems(status: Status) -> Problems:
    problems: Problems = {finding: [] for finding in status.findings}
    for item in status.outstanding:
        for error in item.errors:
            problems.setdefault(error, []).append(item)
    return problems


def _latest_report(workspace: Workspace, status: Status) -> Path | None:
    """Return the firm's front page for the latest published month, if it has been written."""
    if status.latest_published_month is None:
        return None
    page = workspace.output_folder(status.latest_published_month) / "index.html"
    return page if page.exists() else None


def _as_json(status: Status, problems: Problems, steps: list[Step], folder: Path) -> dict[str, object]:
    """Return the status for --json. It has no member's values, since it may be kept in a log."""
    schemes = [
        {
            "scheme": scheme.scheme,
            "extract": scheme.extract,
            "statement": scheme.statement,
            "published": scheme.published,
            "current": scheme.current,
        }
        for scheme in status.schemes
    ]
    outstanding = [
        {
            "scheme": item.scheme,
            "date": item.date,
            "state": item.state,
            "reason": item.reason,
            "would_publish": item.would_publish,
        }
        for item in status.outstanding
    ]
    return {
        "firm": status.firm,
        "market": [series._asdict() for series in status.market],
        "schemes": schemes,
        "outstanding": outstanding,
        "findings": [_problem_as_json(finding, held_back) for finding, held_back in problems.items()],
        "timetable": [month._asdict() for month in status.timetable.months] if status.timetable else [],
        "alerts": [problem_as_json(problem) for problem in status.alerts],
        "undelivered": [finding.problem for finding in status.undelivered],
        "earlier_version": status.valued_by_other_version,
        "next": [{"purpose": step.purpose, "command": shell_command(folder, *step.arguments)} for step in steps],
    }


def _problem_as_json(finding: Finding, held_back: list[OutstandingMonth]) -> dict[str, object]:
    return {
        "severity": finding.severity,
        "file": finding.file,
        "place": finding.place,
        "problem": finding.problem,
        "remedy": finding.remedy,
        "holds_back": [{"scheme": item.scheme, "date": item.date} for item in held_back],
    }


def _print_market(status: Status) -> None:
    """Print the months that the market data covers: for the series that valuations use, or else for any series."""
    usual_series = [series for series in status.market if series.is_used_in_valuations]
    listed = (usual_series or status.market)[:_MOST_ROWS]
    if not listed:
        return
    rows = []
    for series in listed:
        months_refused = str(series.months_refused) if series.months_refused else ""
        rows.append([series.name, _month_or_dash(series.first), _month_or_dash(series.last), months_refused])
    any_refused = any(series.months_refused for series in listed)
    print()
    print_table(("market data", "from", "to", "months refused" if any_refused else ""), rows, left_aligned_columns=3)
    _print_count_left_out(len(status.market) - len(listed), "series")


def _print_schemes(status: Status) -> None:
    """Print a row for each scheme. Schemes that are held back come first, and then those with anything outstanding."""
    if not status.schemes:
        return
    held_back = {item.scheme for item in status.outstanding if item.errors}
    outstanding = {item.scheme for item in status.outstanding}
    ordered = sorted(status.schemes, key=lambda row: (row.scheme not in held_back, row.scheme not in outstanding))
    rows = [
        [
            scheme.scheme,
            str(scheme.extract or "none read"),
            str(scheme.statement or "none read"),
            _month_or_dash(scheme.published),
            f"{scheme.current:,}",
        ]
        for scheme in ordered[:_MOST_ROWS]
    ]
    print()
    print_table(
        ("scheme", "latest extract", "latest statement", "published to", "months up to date"),
        rows,
        left_aligned_columns=4,
    )
    _print_count_left_out(len(ordered) - len(rows), "schemes; --scheme ID shows any one")


def _print_outstanding(status: Status) -> None:
    """Print the outstanding items, grouped by their state and by what a run would do with them."""
    groups = defaultdict(list)
    for item in status.outstanding:
        state = f"{item.state} ({item.reason})" if item.reason else item.state
        groups[state, _what_a_run_would_do(item)].append(item)
    if groups:
        rows = []
        for (state, action), items in sorted(groups.items()):
            rows.append([state, action, _months_in_words(items), _schemes_in_words(items)])
        print()
        print_table(("outstanding", "a run would", "months", "schemes"), rows, left_aligned_columns=4)
    # A month is "tried" by valuing it without publishing. That is slow, so only the latest months are tried.
    if any(item.needs_running and item.would_publish is None for item in status.outstanding):
        tried_count = sum(item.tried for item in status.outstanding)
        print(f"Only the latest {tried_count} were tried. The others have had just the checks on their own files.")
    if status.valued_by_other_version:
        print(
            f"\n{status.valued_by_other_version:,} of the valuations were made by another version of Fundline. "
            "They stand until their month is run by name."
        )


def _what_a_run_would_do(item: OutstandingMonth) -> str:
    if item.state == "signed off":
        return "leave"
    if item.state == "no longer due":
        return "withdraw"
    if item.would_publish is None:
        return "value (not tried)"
    return "publish" if item.would_publish else "hold back"


@dataclass
class _KindOfProblem:
    """Findings that say the same thing of different places, and all the items that they hold back."""

    findings: list[Finding] = field(default_factory=list)
    held_back: list[OutstandingMonth] = field(default_factory=list)


def _print_problems(problems: Problems) -> None:
    """Print one finding of each kind. Errors come first, starting with the kind that holds back the most."""
    kinds: dict[object, _KindOfProblem] = defaultdict(_KindOfProblem)
    for finding, held_back in problems.items():
        kind = kinds[finding.severity, finding.problem, finding.column, finding.remedy]
        kind.findings.append(finding)
        kind.held_back += held_back
    ordered = sorted(kinds.values(), key=lambda kind: (kind.findings[0].severity != "error", -len(kind.held_back)))
    for kind in ordered[:_MOST_PROBLEMS]:
        first, *others = kind.findings
        print(f"\n{first.message()}")
        if others:
            places = [finding.place for finding in others]
            print(f"    likewise: {abridged_list(places, _MOST_NAMES, separator='; ')}")
        if kind.held_back:
            print(f"    holds back: {_schemes_in_words(kind.held_back)}, for {_months_in_words(kind.held_back)}")
    _print_count_left_out(len(ordered) - _MOST_PROBLEMS, "kinds of problem, which --json lists")


def _print_alerts(status: Status) -> None:
    """Print what the next month is waiting for, and the problems that alerts tell of, other than those shown above."""
    waiting = [month for month in status.timetable.months if month.waiting_for] if status.timetable else []
    if waiting and not waiting[0].is_overdue:
        names = abridged_list(waiting[0].waiting_for, _MOST_NAMES)
        print(f"\n{waiting[0].date:%Y-%m} is waiting for {names}. It is overdue after {waiting[0].due_by}.")
    problems = [problem for problem in status.alerts if problem.kind not in ("held_back", "needs_decision")]
    if problems or status.undelivered:
        print("\nAlerts:")
    for problem in problems[:_MOST_PROBLEMS]:
        print(f"  {problem.text}")
    _print_count_left_out(len(problems) - _MOST_PROBLEMS, "alerts, which --json lists")
    for finding in status.undelivered:
        print(f"  {finding.problem}.")


def _print_count_left_out(count: int, description: str) -> None:
    if count > 0:
        print(f"... and {count:,} more {description}")


def _schemes_in_words(items: Iterable[OutstandingMonth]) -> str:
    schemes = list(dict.fromkeys(item.scheme for item in items))
    return abridged_list(schemes, _MOST_NAMES)


def _months_in_words(items: Iterable[OutstandingMonth]) -> str:
    return month_spans(sorted({item.date for item in items}), _MOST_NAMES)


def _month_or_dash(month: date | None) -> str:
    return f"{month:%Y-%m}" if month else "-"
