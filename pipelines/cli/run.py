"""`fundline run`: runs the monthly job for some months, and prints a summary of what it published.

Each scheme's valuation for a month is either published, or held back by errors in its data. A `ValuationRecord`
says which. A *figure* is one published number, and a *finding* is an error or warning about the data.
The `store` keeps the results of every run, and the warehouse is the database that is built from it.
"""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from fundline.checks.findings import Finding, UsageError, errors
from fundline.models.lineage.measures import HEADLINES
from fundline.pipelines.alerting.failures import reporting_failures
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.output import print_json, print_table, report_findings
from fundline.pipelines.cli.run_warnings import Occurrence, occurrences, summary_lines
from fundline.pipelines.cli.warnings import warnings_command
from fundline.pipelines.monthly.alerts import describe_breach
from fundline.pipelines.monthly.run import RunResult
from fundline.pipelines.runtime.firm_data import firm_file
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.skeleton import unedited_warnings
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.recorded import months_run
from fundline.pipelines.store.run_warnings import keep_run_warnings
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord
from fundline.pipelines.workspace.clock import latest_complete_month
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say
from fundline.pipelines.workspace.shell import shell_command
from fundline.pipelines.workspace.words import counted
from fundline.reports.figures import plain_value

_HEADINGS = {measure: headline.heading for measure, headline in HEADLINES.items() if headline.heading}
_MOST_LISTED = 20  # the most schemes, or breached triggers, to print; the firm's report has them all
_MOST_MONTHS_NAMED = 6  # for one scheme; more are given as a range
# Queries on the warehouse. In DuckDB, a query that starts with FROM selects every column.
HEADLINE_FIGURES = "FROM history.current_headlines WHERE date = ? AND list_contains(?, scheme) AND NOT held_back"
_BREACHES = "FROM breaches WHERE date = ? AND NOT held_back ORDER BY scheme, trigger"


def execute(arguments: Namespace) -> int:
    """Carries out the command, and returns its exit status."""
    first, last = _first_and_last_month(arguments)
    if arguments.restate and not (arguments.month or arguments.first):
        raise UsageError("--restate needs --month, or --from and --to")
    workspace = Workspace.at(arguments.workspace)
    with reporting_failures(workspace, "run"):
        return _run(arguments, workspace, first, last)


def _run(arguments: Namespace, workspace: Workspace, first: date, last: date) -> int:
    months_were_named = bool(arguments.month or arguments.first)
    firm = read_settings(firm_file(workspace), FirmSettings)
    all_schemes = workspace.schemes_or_refuse()
    if arguments.changed and not months_were_named:
        months = months_run(Store.of(workspace)) or [last]
        first, last = months[0], months[-1]
    named_schemes = check_scheme_names(arguments.scheme, all_schemes)

    # Dagster is slow to load, so it is imported only after any mistake in the command has been reported.
    from fundline.pipelines.orchestration.launch import run_months

    run = run_months(
        workspace,
        first,
        last,
        named_schemes,
        reports=not arguments.no_reports,
        only_changed=arguments.changed,
        reason=arguments.restate,
        unattended=not months_were_named,
    )
    workspace_warnings = unedited_warnings(kind="fundline.toml", name=firm.name, file="fundline.toml")
    exit_status = summarise(workspace, [run], arguments.json, workspace_warnings, named_schemes)
    if run.figures.publication.held_back:
        if not (months_were_named or arguments.changed):
            say(f"No month was named, so this ran last month, {last:%Y-%m}. Name another with --month.")
        say(f"`{shell_command(arguments.workspace, 'status')}` says what can be run, and what is missing.")
    return exit_status


def summarise(
    workspace: Workspace,
    runs: Sequence[RunResult],
    as_json: bool,
    workspace_warnings: Sequence[Finding] = (),
    named_schemes: Sequence[str] = (),
) -> int:
    """Prints the findings of some runs, as if they were one, and the last month's headline figures.

    Returns the exit status, which is 1 if a scheme is held back, a signed-off month differs from its files, or an alert
    was not delivered.
    """
    records = records_of(runs)
    changed = [record for run in runs for record in run.figures.valuations.changed]
    published = [record for record in records if record.published]
    held_back = [record for record in records if not record.published]
    # These are errors for signed-off months that no longer match their files.
    objections = [finding for run in runs for finding in run.figures.valuations.objections]
    undelivered = [finding for run in runs for finding in run.alerts.failures]

    found = gather_warnings(workspace, runs, workspace_warnings)
    for line in summary_lines(found, warnings_command(workspace.root, records, named_schemes)):
        say(line)
    scheme_findings = [finding for record in records for finding in record.findings]
    report_findings(errors([*scheme_findings, *_findings_of_no_month(runs)]))
    _list_months("Held back", held_back, "Anything published before is unchanged.")
    withdrawn = [record for run in runs for record in run.figures.publication.withdrawn]
    _list_months("Withdrawn", withdrawn, "It is no longer due then. Any earlier figures can still be traced.")

    if as_json:
        print_json(_summary_as_json(runs[-1], records, changed))
    elif published:
        _print_summary(Store.of(workspace), runs, published, changed)
    elif not (held_back or objections):
        print("Nothing was due.")
    return 1 if held_back or objections or undelivered else 0


def records_of(runs: Sequence[RunResult]) -> list[ValuationRecord]:
    """The last record of each scheme and month that the runs cover."""
    by_key = {record.key: record for run in runs for record in run.figures.publication.records}
    return list(by_key.values())


def gather_warnings(
    workspace: Workspace, runs: Sequence[RunResult], workspace_warnings: Sequence[Finding] = ()
) -> list[Occurrence]:
    """Returns the warnings and notes of some runs, having kept for `fundline warnings` any that are not yet stored."""
    of_no_month = dict.fromkeys([*_findings_of_no_month(runs), *workspace_warnings])
    warnings = [finding for finding in of_no_month if finding.severity != "error"]
    keep_run_warnings(Store.of(workspace), warnings)
    return occurrences(warnings, records_of(runs))


def _findings_of_no_month(runs: Sequence[RunResult]) -> list[Finding]:
    """The findings that are not stored with any scheme's month."""
    findings: list[Finding] = []
    for run in runs:
        figures = run.figures
        findings += [*figures.valuations.warnings, *figures.indexes.warnings, *figures.file_warnings]
        findings += [*figures.valuations.objections, *run.alerts.failures]
    return findings


def _first_and_last_month(arguments: Namespace) -> tuple[date, date]:
    """The range of months that the options ask for. By default it is just the latest month that has ended."""
    latest = latest_complete_month()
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


def _list_months(label: str, records: Sequence[ValuationRecord], explanation: str) -> None:
    """Writes a line to standard error for each scheme among the records, giving its months."""
    months_by_scheme = defaultdict(list)
    for record in records:
        months_by_scheme[record.scheme].append(f"{record.date:%Y-%m}")
    for scheme, months in months_by_scheme.items():
        if len(months) <= _MOST_MONTHS_NAMED:
            when = ", ".join(months)
        else:
            when = f"{len(months)} months from {months[0]} to {months[-1]}"
        say(f"{label}: {scheme} for {when}. {explanation}")


def _summary_as_json(
    run: RunResult, records: Sequence[ValuationRecord], changed: Sequence[ValuationRecord]
) -> dict[str, object]:
    changed_keys = {record.key for record in changed}
    valuations = [
        {
            "scheme": record.scheme,
            "date": record.date,
            "published": record.published,
            "changed": record.key in changed_keys,
        }
        for record in records
    ]
    return {"valuations": valuations, "report": run.reports.firm_report, "run": run.figures.publication.run_number}


def _print_summary(
    store: Store, runs: Sequence[RunResult], published: Sequence[ValuationRecord], changed: Sequence[ValuationRecord]
) -> None:
    """Prints how much was published, the last month's headline figures and breaches, and where to look next."""
    last_month = max(record.date for record in published)
    schemes = [record.scheme for record in published if record.date == last_month]
    new_count = len({record.key for record in changed if record.published})
    news = f"{counted(new_count, 'valuation')} new or changed" if new_count else "nothing new or changed"
    print(f"Published {extent_in_words(published)}, with {news}. At {last_month} (* estimate):\n")
    _print_headline_figures(store, last_month, schemes)
    _print_breaches(store, last_month, schemes)

    for run in runs:
        superseded_count = run.figures.staged.superseded_count
        if superseded_count:
            command = f"fundline diff {run.figures.publication.run_number}"
            print(f"\n{superseded_count:,} had other figures before. `{command}` says what moved, and why.")
    if runs[-1].reports.firm_report:
        print(f"\nReport: {runs[-1].reports.firm_report}")


def extent_in_words(records: Sequence[ValuationRecord]) -> str:
    """Counts the schemes and months of some records, as in "3 schemes for 37 months"."""
    scheme_count = len({record.scheme for record in records})
    month_count = len({record.date for record in records})
    return f"{counted(scheme_count, 'scheme')} for {counted(month_count, 'month')}"


def _print_headline_figures(store: Store, month: date, schemes: Sequence[str]) -> None:
    """Prints a row for each scheme and basis, if the schemes are few, and the firm's totals if there are several."""
    listed = list(schemes) if len(schemes) <= _MOST_LISTED else []
    if len(schemes) > 1:
        listed.append(FIRM)
    figures = warehouse.rows(store, HEADLINE_FIGURES, month, listed)
    figures.sort(key=lambda figure: (_is_firms_total(figure), figure["scheme"]))

    cells_by_row: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for figure in figures:
        # A firm's total with no basis adds up each scheme on its own solvency basis. A scheme's figure with no basis
        # belongs in none of the table's rows.
        has_a_row = figure["basis"] or _is_firms_total(figure)
        if figure["measure"] not in _HEADINGS or not has_a_row:
            continue
        scheme = f"(all in {figure['currency']})" if _is_firms_total(figure) else figure["scheme"]
        basis = figure["basis"] or "(their own)"
        estimate_mark = "*" if figure["estimate"] else " "
        cells_by_row[scheme, basis][figure["measure"]] = plain_value(figure["value"], figure["unit"]) + estimate_mark

    # The space after each heading lines it up with the numbers, which are followed by the mark.
    headings = ["scheme", "basis", *(f"{heading} " for heading in _HEADINGS.values())]
    rows = []
    for (scheme, basis), cells in cells_by_row.items():
        rows.append([scheme, basis, *(cells.get(measure, "") for measure in _HEADINGS)])
    print_table(headings, rows, left_aligned_columns=2)


def _is_firms_total(figure: dict[str, Any]) -> bool:
    return not figure["scheme"]


def _print_breaches(store: Store, month: date, schemes: Sequence[str]) -> None:
    schemes_in_run = set(schemes)
    breaches = [breach for breach in warehouse.rows(store, _BREACHES, month) if breach["scheme"] in schemes_in_run]
    if breaches:
        print(f"\n{counted(len(breaches), 'trigger')} breached:")
        for breach in breaches[:_MOST_LISTED]:
            print(f"  {breach['scheme']}, {breach['trigger']}: {describe_breach(breach)}")
