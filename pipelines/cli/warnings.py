"""`fundline warnings` prints in full the warnings and notes that a run only summarises. It values nothing."""

from argparse import Namespace
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from fundline.checks.findings import UsageError
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.output import print_json
from fundline.pipelines.cli.run_warnings import Occurrence, by_kind, full_lines, occurrences, totals_in_words
from fundline.pipelines.store import recorded
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.run_warnings import read_run_warnings
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.shell import shell_command


def execute(arguments: Namespace) -> int:
    """Prints the stored findings of the months asked for, and those of the latest run as a whole."""
    store = Store.of(Workspace.at(arguments.workspace))
    latest_month = recorded.latest_month_run(store)  # refuses if nothing has been run
    last = arguments.last or latest_month
    first = arguments.first or last
    if first > last:
        raise UsageError("--from is after --to")
    schemes = check_scheme_names(arguments.scheme, recorded.schemes_run(store))
    records = []
    for record in recorded.latest_records(store, first, last).values():
        if record.scheme != FIRM and (record.scheme in schemes or not schemes):
            records.append(record)

    found = occurrences(read_run_warnings(store), recorded.with_findings(store, records))
    in_order = [occurrence for kind in by_kind(found) for occurrence in kind]
    if arguments.json:
        print_json([_as_json(occurrence) for occurrence in in_order])
        return 0
    for occurrence in in_order:
        print("\n".join(full_lines(occurrence)))
    when = f"{last:%Y-%m}" if first == last else f"{first:%Y-%m} to {last:%Y-%m}"
    if not records:
        print(f"Nothing has been run for {when}.")
    else:
        print(f"{totals_in_words(found) or 'No warnings'} for {when}.")
    return 0


def warnings_command(workspace: Path, records: Sequence[ValuationRecord], named_schemes: Sequence[str] = ()) -> str:
    """Returns the command that prints the findings of a run that made the `records`."""
    months: list[date] = sorted({record.date for record in records})
    words = ["warnings"]
    if len(months) == 1:
        words += ["--month", f"{months[0]:%Y-%m}"]
    elif months:
        words += ["--from", f"{months[0]:%Y-%m}", "--to", f"{months[-1]:%Y-%m}"]
    schemes_run = {record.scheme for record in records}
    for scheme in named_schemes:
        if scheme in schemes_run:
            words += ["--scheme", scheme]
    return shell_command(workspace, *words)


def _as_json(occurrence: Occurrence) -> dict[str, object]:
    """Returns a finding with its schemes and months, and without any members' values."""
    finding = occurrence.finding
    return {
        "severity": finding.severity,
        "check": finding.check,
        "place": finding.place,
        "problem": finding.problem,
        "remedy": finding.remedy,
        "schemes": sorted(occurrence.schemes),
        "months": sorted(occurrence.months),
    }
