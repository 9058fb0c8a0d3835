"""`fundline run`: runs the monthly job for some months, and prints a summary of what it published.

A scheme-month is one scheme at one month end. It is either published, or held back by errors in its data. A
`ValuationRecord` says which. A *figure* is one published number, and a *finding* is an error or warning about the data.
The `store` keeps the results of every run, and the warehouse is the database that is built from it.
"""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from fundline.checks.findings import Finding, UsageError
from fundline.models.lineage.measures import HEADLINES
from fundline.pipelines.alerting.failures import reporting_failures
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.output import print_json, print_table, report_findings
from fundline.pipelines.monthly.alerts import describe_breach
from fundline.pipelines.monthly.run import RunResult
from fundline.pipelines.runtime.firm_data import firm_file
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.skeleton import unedited_warnings
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.recorded import months_run
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord
from fundline.pipelines.workspace.clock import latest_complete_month
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say
from fundline.pipelines.workspace.shell import shell_command
from fundline.reports.figures import plain_value

_HEADINGS = {measure: headline.heading for measure, headline in HEADLINES.items() if headline.heading}
_MOST_LISTED = 20  # the most schemes, or breached triggers, to print; the firm's report has them all
_MOST_MONTHS_NAMED = 6  # for one scheme; more are given as a range
# Queries on the warehouse. In DuckDB, a query that starts with FROM selects every column.
_HEADLINE_FIGURES = "FROM history.current_headlines WHERE date = ? AND list_contains(?, scheme) AND NOT held_back"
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
    exit_status = summarise(workspace, run, arguments.json, workspace_warnings)
    if run.figures.publication.held_back:
        if not (months_were_named or arguments.changed):
            say(f"No month was named, so this ran last month, {last:%Y-%m}. Name another with --month.")
        say(f"`{shell_command(arguments.workspace, 'status')}` says what can be run, and what is missing.")
    return exit_status


def summarise(
    workspace: Workspace,
    run: RunResult,
    as_json: bool,
    workspace_warnings: Sequence[Finding] = (),
    earlier_run: RunResult | None = None,
) -> int:
    """Prints a run's findings and its last month's headline figures, and returns the exit status.

    Pass `earlier_run` to count its scheme-months as part of this run. The exit status is 1 if a scheme is held back,
    a signed-off month differs from its files, or an alert was not delivered.
    """
    figures = run.figures
    records = figures.publication.records
    changed = figures.valuations.changed
    if earlier_run:
        records = earlier_run.figures.publication.records + records
        changed = earlier_run.figures.valuations.changed + changed
    published = [record for record in records if record.published]
    held_back = [record for record in records if not record.published]
    objections = figures.valuations.objections  # errors for signed-off months that no longer match their files

    firm_warnings = [
        *figures.file_warnings,
        *figures.valuations.warnings,
        *figures.indexes.warnings,
        *workspace_warnings,
    ]
    scheme_findings = [finding for record in records for finding in record.findings]
    report_findings([*firm_warnings, *scheme_findings, *objections, *run.alerts.failures])
    _list_months("Held back", held_back, "Anything published before is unchanged.")
    withdrawn = figures.publication.withdrawn
    _list_months("Withdrawn", withdrawn, "It is no longer due then. Any earlier figures can still be traced.")

    if as_json:
        print_json(_summary_as_json(run, records, changed))
    elif published:
        _print_summary(Store.of(workspace), run, published, changed)
    elif not (held_back or objections):
        print("Nothing was due.")
    return 1 if held_back or objections or run.alerts.failures else 0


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
    store: Store, run: RunResult, published: Sequence[ValuationRecord], changed: Sequence[ValuationRecord]
) -> None:
    """Prints how much was published, the last month's headline figures and breaches, and where to look next."""
    last_month = max(record.date for record in published)
    schemes = [record.scheme for record in published if record.date == last_month]
    new_count = sum(record.published for record in changed)
    print(
        f"Published {len(published):,} scheme-month(s), {new_count:,} new or changed. At {last_month} (* estimate):\n"
    )
    _print_headline_figures(store, last_month, schemes)
    _print_breaches(store, last_month, schemes)

    superseded_count = run.figures.staged.superseded_count
    if superseded_count:
        run_number = run.figures.publication.run_number
        print(
            f"\n{superseded_count:,} had other figures before. `fundline diff {run_number}` says what moved, and why."
        )
    if run.reports.firm_report:
        print(f"\nReport: {run.reports.firm_report}")


def _print_headline_figures(store: Store, month: date, schemes: Sequence[str]) -> None:
    """Prints a row for each scheme and basis, if the schemes are few, and the firm's totals if there are several."""
    listed = list(schemes) if len(schemes) <= _MOST_LISTED else []
    if len(schemes) > 1:
        listed.append(FIRM)
    figures = warehouse.rows(store, _HEADLINE_FIGURES, month, listed)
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
        print(f"\n{len(breaches):,} trigger(s) breached:")
        for breach in breaches[:_MOST_LISTED]:
            print(f"  {breach['scheme']}, {breach['trigger']}: {describe_breach(breach)}")
