"""fundline run"""

from argparse import Namespace
from collections import defaultdict
from datetime import UTC, date, datetime

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import previous_month_end
from fundline.pipelines.cli.arguments import UsageError, known_schemes
from fundline.pipelines.cli.output import print_json, print_table, report_findings, shown
from fundline.pipelines.graph.launch import run_months
from fundline.pipelines.monthly import MonthlyRun, firm_file
from fundline.pipelines.progress import say
from fundline.pipelines.settings.document import read_settings
from fundline.pipelines.settings.firm import Firm
from fundline.pipelines.workspace import Workspace

_HEADLINES = ("assets", "liability", "funding_level", "vested_benefits_index", "accrued_benefits_index")


def execute(arguments: Namespace) -> int:
    first, last = _months(arguments)
    workspace = Workspace.at(arguments.workspace)
    read_settings(firm_file(workspace), Firm)
    schemes = workspace.schemes()
    if not schemes:
        raise Refusal(Finding("holds no scheme", "Add a folder for each, with its scheme.toml.", "schemes"))
    run = run_months(workspace, first, last, known_schemes(arguments.scheme, schemes), not arguments.no_reports)
    return summarise(run, arguments.json)


def _months(arguments: Namespace) -> tuple[date, date]:
    latest = previous_month_end(datetime.now(UTC).date())  # Dagster's partitions turn over in UTC
    if arguments.month and (arguments.first or arguments.last):
        raise UsageError("give --month, or --from and --to, and not both")
    if arguments.last and not arguments.first:
        raise UsageError("--to needs --from")
    last = arguments.month or arguments.last or latest
    first = arguments.first or last
    if max(first, last) > latest:
        raise UsageError(f"{max(first, last):%Y-%m} has not ended; the latest month to run is {latest:%Y-%m}")
    if first > last:
        raise UsageError("--from is after --to")
    return first, last


def summarise(run: MonthlyRun, as_json: bool) -> int:
    """Prints the findings and the last month's headline figures, and returns the exit status."""
    report_findings(finding for outcome in run.outcomes for finding in outcome.findings)
    published = [outcome for outcome in run.outcomes if not outcome.held_back]
    held_back = defaultdict(list)
    for outcome in run.outcomes:
        if outcome.held_back:
            held_back[outcome.scheme].append(f"{outcome.date:%Y-%m}")
    for scheme, months in held_back.items():
        listed = ", ".join(months) if len(months) < 7 else f"{len(months)} months from {months[0]} to {months[-1]}"
        say(f"Held back: {scheme} for {listed}. Anything published before is unchanged.")
    index = max((page for page in run.pages if page.name == "index.html"), default=None)
    if as_json:
        outcomes = [
            {"scheme": each.scheme, "date": each.date, "published": not each.held_back} for each in run.outcomes
        ]
        print_json({"valuations": outcomes, "report": index})
    elif published:
        last = max(outcome.date for outcome in published)
        rows: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
        for outcome in (each for each in published if each.date == last):
            for figure in outcome.figures:
                if figure.basis and figure.part is None and figure.measure in _HEADLINES:
                    mark = "*" if figure.estimate else " "
                    rows[outcome.scheme, figure.basis][figure.measure] = shown(figure.value, figure.unit) + mark
        changed = sum(not outcome.held_back for outcome in run.changed)
        print(f"Published {len(published)} scheme-month(s), {changed} new or changed. At {last} (* estimate):\n")
        headings = (
            "scheme",
            "basis",
            "assets ",
            "liability ",
            "funding level ",
            "vested index ",
            "accrued index ",
        )
        print_table(headings, ([*key, *(row.get(each, "") for each in _HEADLINES)] for key, row in rows.items()), 2)
        if index:
            print(f"\nReport: {index}")
    return int(bool(held_back))
