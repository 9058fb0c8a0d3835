"""`fundline diff` shows which inputs and figures changed between two runs, and how much is due to each input.

A run is one execution of the monthly job. Users identify a run by its number. The *store*, which keeps every run's
results, identifies it by a name that sorts in order of time. A *figure* is one published number, and a later run
*supersedes* it by publishing a new value. The command compares one month's figures before and after a correction;
`fundline change` compares two months.
"""

from argparse import Namespace
from datetime import datetime

from fundline.checks.findings import UsageError
from fundline.models.lineage.measures import HEADLINES
from fundline.pipelines.audit.comparison import describe_changed_source
from fundline.pipelines.audit.restatement import compare_runs, last_run_to_supersede
from fundline.pipelines.cli.known_names import check_measure, check_scheme_names
from fundline.pipelines.cli.output import abridged_list, print_json, print_table, run_in_words
from fundline.pipelines.store import recorded
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.opening import open_published_store
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.workspace.words import counted
from fundline.reports.figures import plain_value

_HEADLINE_MEASURES = [name for name, headline in HEADLINES.items() if headline.in_diff]
_MOST_LISTED = 12
# A change is in the figure's own unit, except for these.
_UNIT_OF_CHANGE = {"ratio": "points", "rate": "points", "date": "years"}


def execute(arguments: Namespace) -> int:
    check_measure(arguments.measure)
    store = open_published_store(arguments.workspace)
    schemes = check_scheme_names(arguments.scheme, recorded.schemes_run(store))
    earlier, later = _runs_to_compare(store, arguments, schemes)
    comparison = compare_runs(store, earlier, later, arguments.month, schemes)
    if arguments.measure:
        for change in comparison["changed"]:
            change["figures"] = [figure for figure in change["figures"] if figure["measure"] == arguments.measure]
    if arguments.json:
        print_json(comparison)
    else:
        _print_comparison(comparison, headlines_only=not arguments.measure)
    return 0


def _runs_to_compare(store: Store, arguments: Namespace, schemes: list[str]) -> tuple[str | None, str]:
    """Return the names of the earlier run and the later. The earlier is None to compare with the time before any run.

    By default the later run is the last that superseded figures, or failing that the latest run. By default the earlier
    run is the one just before the later run.
    """
    runs = store.runs()
    if len(arguments.runs) > 2:
        raise UsageError("give at most two runs")
    named = [_find_run(store, number_or_time) for number_or_time in arguments.runs]
    if named:
        later = named[-1]
        if later is None:
            raise UsageError(f"nothing had been recorded by {arguments.runs[-1]:%Y-%m-%d %H:%M}")
    else:
        later = last_run_to_supersede(store, arguments.month, schemes) or runs[-1]
    if len(named) < 2:
        return max((run for run in runs if run < later), default=None), later
    earlier = named[0]
    if earlier and earlier > later:
        raise UsageError("give the earlier run first")
    return earlier, later


def _find_run(store: Store, number_or_time: int | datetime) -> str | None:
    """Return the name of the run with a number, or of the last run by a time. None means no run had been made."""
    if isinstance(number_or_time, datetime):
        return recorded.last_run_by(store, number_or_time)
    runs = store.runs()
    for run in runs:
        if run_number(run) == number_or_time:
            return run
    raise UsageError(
        f"there is no run {number_or_time}; the last is {run_number(runs[-1])}. `fundline export runs` lists them"
    )


def _print_comparison(comparison: Row, headlines_only: bool) -> None:
    start = run_in_words(comparison["from"]) if comparison["from"] else "before the first run"
    print(f"From {start}\nto {run_in_words(comparison['to'])}\n")
    for change in comparison["changed"]:
        _print_change(change, headlines_only)
    for kind in ("added", "withdrawn"):
        valuations = [f"{row['scheme']} {row['date']:%Y-%m}" for row in comparison[kind] if row["scheme"]]
        if valuations:
            print(f"{kind.capitalize()}: {abridged_list(valuations, _MOST_LISTED)}")
    if not comparison["changed"]:
        print("No figure that both have moved. `fundline change` compares one month with another.")


def _print_change(change: Row, headlines_only: bool) -> None:
    """Print what changed in one scheme's valuation for one month: its files, the values in them, and its figures."""
    print(f"{change['scheme'] or 'The firm'} at {change['date']}: {counted(len(change['figures']), 'figure')} moved")
    for reason in change["reasons"]:
        print(f"  Restated: {reason}")
    for file in change["inputs"]:
        print(f"  {file['file']} {_what_became_of(file)}")
    for changed_value in change["values"][:_MOST_LISTED]:
        print(f"    {describe_changed_source(changed_value)}")
    if len(change["values"]) > _MOST_LISTED:
        print(f"    ... and {len(change['values']) - _MOST_LISTED:,} more values, which --json lists")
    if "note" in change:
        print(f"  {change['note']}")
    figures = _headlines_or_first_few(change["figures"]) if headlines_only else change["figures"]
    if figures:
        _print_figures(figures, change["scheme"])
    print()


def _what_became_of(file: Row) -> str:
    """Describe the change to an input file. Its "before" or "after" is empty if that run did not use the file."""
    if not file["before"]:
        return "is new"
    return "changed" if file["after"] else "is gone"


def _headlines_or_first_few(figures: list[Row]) -> list[Row]:
    """Return the totals of the main measures, or the first few figures if none of those totals changed."""
    headlines = [figure for figure in figures if figure["measure"] in _HEADLINE_MEASURES and not figure["part"]]
    return headlines or figures[:_MOST_LISTED]


def _print_figures(figures: list[Row], scheme: str | None) -> None:
    """Print a table of the figures before and after, with a column for the change that is due to each cause."""
    figures = sorted(figures, key=lambda figure: (figure["basis"] or "", figure["measure"]))
    causes = list(dict.fromkeys(cause for figure in figures for cause in figure["due_to"]))
    cause_headings = [cause.replace(f"schemes/{scheme}/", "") for cause in causes]
    headings = ("  basis", "measure", "before", "after", "change", *cause_headings)
    print_table(headings, [_figure_row(figure, causes) for figure in figures], left_aligned_columns=2)


def _figure_row(figure: Row, causes: list[str]) -> list[str]:
    unit: str = figure["unit"]
    unit_of_change = _UNIT_OF_CHANGE.get(unit, unit)
    name = f"{figure['measure']}[{figure['part']}]" if figure["part"] else figure["measure"]
    return [
        f"  {figure['basis'] or ''}",
        name,
        _shown_or_blank(figure["before"], unit),
        _shown_or_blank(figure["after"], unit),
        _shown_or_blank(figure["change"], unit_of_change),
        *(_shown_or_blank(figure["due_to"].get(cause), unit_of_change) for cause in causes),
    ]


def _shown_or_blank(value: float | None, unit: str) -> str:
    return "" if value is None else plain_value(value, unit)
