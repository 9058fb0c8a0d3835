"""`fundline demo`: invents a firm with ten schemes, runs their history, and reports the last month."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import previous_month_end
from fundline.pipelines.cli.output import print_table
from fundline.pipelines.cli.run import HEADLINE_FIGURES, extent_in_words, gather_warnings, records_of, summarise
from fundline.pipelines.cli.run_warnings import by_kind, kind_in_one_line
from fundline.pipelines.cli.warnings import warnings_command
from fundline.pipelines.demo.firm import FIRM_SETTINGS, MONTHS, invent_firm
from fundline.pipelines.monthly.alerts import describe_breach
from fundline.pipelines.monthly.run import RunResult
from fundline.pipelines.orchestration.launch import run_months
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say
from fundline.pipelines.workspace.words import counted
from fundline.reports.figures import plain_value
from fundline.reports.titles import in_words


def execute(arguments: Namespace) -> int:
    """Writes the invented input files, unless the folder already has them, and runs them. Returns the exit status."""
    folder = _chosen_folder(arguments)
    if _holds_the_demo(folder):
        say(f"Running the demonstration in {folder} again, with its files as they are")
    elif folder.exists() and any(folder.iterdir()):
        raise Refusal(Finding("is not empty, and is left as it is", "Name a new folder.", str(folder)))
    else:
        say(f"Inventing ten schemes and their market in {folder}")
        invent_firm(folder)

    workspace = Workspace.at(folder)
    # Only the last month has reports, since rendering every month's would take several times as long as valuing.
    runs = [run_months(workspace, MONTHS[0], MONTHS[-2], schemes=[], reports=False)]
    if not runs[0].figures.publication.held_back:
        runs.append(run_months(workspace, MONTHS[-1], MONTHS[-1], schemes=[], reports=True))
    if arguments.json or any(run.figures.distinct_errors() or run.alerts.failures for run in runs):
        say("All of this data is invented.")
        return summarise(workspace, runs, arguments.json)
    _print_tour(workspace, runs)
    return 0


def _print_tour(workspace: Workspace, runs: Sequence[RunResult]) -> None:
    """Prints the last month's funding, what needs attention, and the report to open."""
    store = Store.of(workspace)
    records = records_of(runs)
    month = MONTHS[-1]
    print(f"Valued {extent_in_words(records)}. All of the data is invented. Estimates at {month}:\n")
    _print_funding(store, [record for record in records if record.date == month], month)
    _print_breaches(store, month)

    warnings = [found for found in gather_warnings(workspace, runs) if found.finding.severity == "warning"]
    if warnings:
        print(f"\n{counted(len(warnings), 'warning')} on the data:")
        for kind in by_kind(warnings):
            print(f"  {kind_in_one_line(kind).removeprefix('warning: ')}")
        print(f"  For the detail: `{warnings_command(workspace.root, records)}`")
    print(f"\nReport: {runs[-1].reports.firm_report}")


def _print_funding(store: Store, records: Sequence[ValuationRecord], month: date) -> None:
    """Prints each scheme's assets, and its funding level on its solvency basis and on its weakest other basis."""
    figures: dict[tuple[str, str], dict[str, Any]] = defaultdict(dict)  # by scheme and measure, and then by basis
    for figure in warehouse.rows(store, HEADLINE_FIGURES, month, [record.scheme for record in records]):
        figures[figure["scheme"], figure["measure"]][figure["basis"]] = figure["value"]

    rows = []
    for record in records:
        assets = figures[record.scheme, "assets"][str(record.basis)]
        levels = figures[record.scheme, "funding_level"]
        bases = dict.fromkeys([str(record.basis), min(levels, key=levels.__getitem__)])
        funding = [f"{plain_value(levels[basis], 'ratio'):>7} on {in_words(basis)}" for basis in bases]
        rows.append([record.scheme, f"£{assets / 1e6:,.0f}m".rjust(7), "  ".join(funding)])
    print_table(["scheme", "assets".rjust(7), "funding levels"], rows, left_aligned_columns=3)


def _print_breaches(store: Store, month: date) -> None:
    """Prints each trigger that is breached in a month, with the month since when, and the scheme's update to read."""
    breaches = warehouse.rows(store, "FROM breaches ORDER BY scheme, trigger")
    breached = {(breach["scheme"], breach["trigger"], breach["date"]) for breach in breaches}
    current = [breach for breach in breaches if breach["date"] == month]
    if current:
        print(f"\n{counted(len(current), 'trigger')} breached:")
    for breach in current:
        scheme, trigger = breach["scheme"], breach["trigger"]
        since = month
        while (scheme, trigger, previous_month_end(since)) in breached:
            since = previous_month_end(since)
        watched = {"measure": in_words(breach["measure"], "measure"), "basis": None}  # the update names the basis
        print(f"  {scheme}, {in_words(trigger)}, since {since:%B %Y}: the {describe_breach(breach | watched)}")
        update = store.output / f"{month:%Y-%m}" / scheme / "update.html"
        if update.exists():
            print(f"  For the trustees' update: {update}")


def _chosen_folder(arguments: Namespace) -> Path:
    """The folder that the user named, directly or with --workspace; otherwise fundline-demo."""
    if arguments.folder:
        return Path(arguments.folder)
    if arguments.workspace != Path():
        return Path(arguments.workspace)
    return Path("fundline-demo")


def _holds_the_demo(folder: Path) -> bool:
    """Whether a folder's fundline.toml has the first line of the demonstration's own settings."""
    settings = folder / "fundline.toml"
    first_line = FIRM_SETTINGS.splitlines()[0]
    return settings.is_file() and first_line.encode() in settings.read_bytes()
