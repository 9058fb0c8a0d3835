"""fundline run"""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from fundline.checks.findings import Finding, UsageError
from fundline.models.lineage.measures import HEADLINES
from fundline.pipelines.cli.arguments import known_schemes
from fundline.pipelines.cli.output import print_json, print_table, report_findings
from fundline.pipelines.monthly.alerts import in_words
from fundline.pipelines.monthly.input_digests import last_survey
from fundline.pipelines.monthly.run import MonthlyRun
from fundline.pipelines.runtime.firm_data import firm_file
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.skeleton import unedited
from fundline.pipelines.settings.toml_model import read_settings
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.batches import FIRM, ValuationRecord
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.recorded import months_run
from fundline.pipelines.workspace.clock import latest_complete_month
from fundline.pipelines.workspace.misplaced_files import misplaced_in_scheme
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say
from fundline.pipelines.workspace.shell import command
from fundline.reports.figures import shown

_HEADINGS = {name: headline.heading for name, headline in HEADLINES.items() if headline.heading}
_LISTED = 20  # schemes, or breaches; beyond that the firm's report is the place to look
_FIGURES = "FROM history.current_headlines WHERE date = ? AND list_contains(?, scheme) AND NOT held_back"
_BREACHES = "FROM breaches WHERE date = ? AND NOT held_back ORDER BY scheme, trigger"


def execute(arguments: Namespace) -> int:
    first, last = _months(arguments)
    if arguments.restate and not (arguments.month or arguments.first):
        raise UsageError("--restate needs --month, or --from and --to")
    workspace = Workspace.at(arguments.workspace)
    firm, schemes = read_settings(firm_file(workspace), FirmSettings), workspace.some_schemes()
    if arguments.changed and not (arguments.month or arguments.first):
        months = months_run(Store.of(workspace)) or [last]
        first, last = months[0], months[-1]
    chosen = known_schemes(arguments.scheme, schemes)
    from fundline.pipelines.orchestration.launch import (
        run_months,  # Dagster is slow to load, so mistakes are told first
    )

    run = run_months(workspace, first, last, chosen, not arguments.no_reports, arguments.changed, arguments.restate)
    run.warnings += [*unedited("fundline.toml", firm.name, "fundline.toml"), *_misplaced(run, chosen or schemes)]
    status = summarise(run, arguments.json)
    if not all(each.published for each in run.attempts):
        if not (arguments.month or arguments.first or arguments.changed):
            say(f"No month was named, so this ran last month, {last:%Y-%m}. Name another with --month.")
        say(f"`{command(arguments.workspace, 'status')}` says what can be run, and what is missing.")
    return status


def _misplaced(run: MonthlyRun, schemes: list[str]) -> Iterator[Finding]:
    for scheme in schemes:
        if any(misplaced_in_scheme(run.data.workspace, scheme)) and (survey := last_survey(run.data.store, scheme)):
            yield from misplaced_in_scheme(run.data.workspace, scheme, survey.hashes)


def _months(arguments: Namespace) -> tuple[date, date]:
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


def summarise(run: MonthlyRun, as_json: bool) -> int:
    """Prints the findings and the last month's headline figures, and returns the exit status."""
    findings = (finding for attempt in run.attempts for finding in attempt.findings)
    report_findings([*run.warnings, *findings, *run.unrestated, *run.undelivered])
    held_back = [each for each in run.attempts if not each.published]
    _name("Held back", held_back, "Anything published before is unchanged.")
    _name("Withdrawn", run.withdrawn, "It is no longer due then. Any earlier figures can still be traced.")
    index = max((page for page in run.pages if page.name == "index.html"), default=None)
    published = [attempt for attempt in run.attempts if attempt.published]
    if as_json:
        changed = {(each.scheme, each.date) for each in run.changed}
        outcomes = [
            {
                "scheme": each.scheme,
                "date": each.date,
                "published": each.published,
                "changed": (each.scheme, each.date) in changed,
            }
            for each in run.attempts
        ]
        print_json({"valuations": outcomes, "report": index, "run": run.number})
    elif published:
        last, news = max(attempt.date for attempt in published), sum(attempt.published for attempt in run.changed)
        print(f"Published {len(published):,} scheme-month(s), {news:,} new or changed. At {last} (* estimate):\n")
        _print_month(run.data.store, last, [each.scheme for each in published if each.date == last])
        if run.superseded:
            print(
                f"\n{run.superseded:,} had other figures before. `fundline diff {run.number}` says what moved, and why."
            )
        if index:
            print(f"\nReport: {index}")
    elif not (held_back or run.unrestated):
        print("Nothing was due.")
    return int(bool(held_back or run.unrestated or run.undelivered))


def _name(what: str, attempts: list[ValuationRecord], meaning: str) -> None:
    by_scheme = defaultdict(list)
    for attempt in attempts:
        by_scheme[attempt.scheme].append(f"{attempt.date:%Y-%m}")
    for scheme, months in by_scheme.items():
        listed = ", ".join(months) if len(months) < 7 else f"{len(months)} months from {months[0]} to {months[-1]}"
        say(f"{what}: {scheme} for {listed}. {meaning}")


def _print_month(store: Store, month: date, schemes: list[str]) -> None:
    wanted = [*(schemes if len(schemes) <= _LISTED else ()), *[FIRM] * (len(schemes) > 1)]
    rows: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for each in sorted(
        warehouse.rows(store, _FIGURES, month, wanted), key=lambda row: (not row["scheme"], row["scheme"])
    ):
        if each["measure"] in _HEADINGS and (each["basis"] or not each["scheme"]):
            key = (each["scheme"] or f"(all in {each['currency']})", each["basis"] or "(their own)")
            rows[key][each["measure"]] = shown(each["value"], each["unit"]) + ("*" if each["estimate"] else " ")
    headings = ("scheme", "basis", *(f"{title} " for title in _HEADINGS.values()))
    print_table(headings, ([*key, *(row.get(each, "") for each in _HEADINGS)] for key, row in rows.items()), 2)
    in_run = set(schemes)
    if breaches := [each for each in warehouse.rows(store, _BREACHES, month) if each["scheme"] in in_run]:
        print(f"\n{len(breaches):,} trigger(s) breached:")
        for each in breaches[:_LISTED]:
            print(f"  {each['scheme']}, {each['trigger']}: {in_words(each)}")
