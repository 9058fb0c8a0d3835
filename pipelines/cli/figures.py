"""`fundline figures` lists the published figures, as they stand or as they stood at some past time.

A figure is one published number, with an id that `fundline trace` explains. A scheme's month is held back when its
latest data has been refused. The figures from its earlier data are then still listed, with a warning. The `store` keeps
the results of every run, and the warehouse is the database that is built from it.
"""

from argparse import Namespace

from fundline.checks.findings import suggestion
from fundline.pipelines.cli.known_names import check_measure
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.opening import open_store
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.progress import say
from fundline.reports.figures import plain_value

# The parameters are a month, a scheme and a measure. One that is null matches every figure.
_FIGURES_QUERY = """
    SELECT * EXCLUDE (formula) FROM figures
    WHERE ($1::DATE IS NULL OR date = $1) AND ($2::VARCHAR IS NULL OR scheme = $2)
    AND ($3::VARCHAR IS NULL OR measure = $3)
    ORDER BY date, scheme, basis NULLS FIRST, measure, part IS NOT NULL, try_cast(part AS INTEGER), part, currency
"""


def execute(arguments: Namespace) -> int:
    check_measure(arguments.measure)
    store = open_store(arguments.workspace)
    figures = _matching_figures(store, arguments)
    _warn_of_months_held_back(figures)
    if not figures:
        say(_why_none_match(store, arguments))
    if arguments.json:
        for figure in figures:
            del figure["held_back"]
        print_json(figures)
    elif figures:
        headings = ("id", "date", "scheme", "basis", "measure", "part", "value", "")
        print_table(headings, [_table_row(figure) for figure in figures], left_aligned_columns=headings.index("value"))
    return 0


def _matching_figures(store: Store, arguments: Namespace) -> list[Row]:
    """Query the warehouse, or with --as-known-at, a copy that is built from only the runs up to that time."""
    filters = (arguments.month, arguments.scheme, arguments.measure)
    if not arguments.as_known_at:
        return warehouse.rows(store, _FIGURES_QUERY, *filters)
    last_run = recorded.last_run_by(store, arguments.as_known_at)
    if last_run is None:
        return []
    runs_by_then = [run for run in store.runs() if run <= last_run]
    with warehouse.in_memory(store, runs_by_then, headlines=False) as connection:
        return warehouse.query(connection, _FIGURES_QUERY, *filters)


def _warn_of_months_held_back(figures: list[Row]) -> None:
    held_back = [(figure["scheme"] or "the firm", figure["date"]) for figure in figures if figure["held_back"]]
    for scheme, month in dict.fromkeys(held_back):
        say(recorded.held_back_warning(scheme, month))


def _why_none_match(store: Store, arguments: Namespace) -> str:
    if arguments.as_known_at:
        return "No such figures had been published by then. `fundline export runs` says when each run was."
    if arguments.scheme:
        schemes = recorded.schemes_run(store)
        if schemes and arguments.scheme not in schemes:
            return f"No figures are published for {arguments.scheme!r}. {suggestion(arguments.scheme, schemes)}"
    return "No such figures are published. `fundline run --month YYYY-MM` publishes a month."


def _table_row(figure: Row) -> list[str]:
    """Return a figure's cells. A figure for the whole firm or the market shows its currency in place of a scheme."""
    return [
        figure["id"],
        str(figure["date"]),
        figure["scheme"] or f"({figure['currency'] or 'all'})",
        figure["basis"] or "",
        figure["measure"],
        figure["part"] or "",
        plain_value(figure["value"], figure["unit"]),
        _caveat(figure),
    ]


def _caveat(figure: Row) -> str:
    if figure["held_back"]:
        return "held back"
    return "estimate" if figure["estimate"] else ""
