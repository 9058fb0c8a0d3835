"""fundline figures"""

from argparse import Namespace
from typing import Any

from fundline.checks.findings import suggestion
from fundline.pipelines.cli.arguments import known_measure
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.opening import open_store
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.progress import say
from fundline.reports.figures import shown

_FIGURES = """
    SELECT * EXCLUDE (formula) FROM figures
    WHERE ($1::DATE IS NULL OR date = $1) AND ($2::VARCHAR IS NULL OR scheme = $2)
    AND ($3::VARCHAR IS NULL OR measure = $3)
    ORDER BY date, scheme, basis NULLS FIRST, measure, part IS NOT NULL, try_cast(part AS INTEGER), part, currency
"""


def _listed(store: Store, arguments: Namespace) -> list[dict[str, Any]]:
    narrowing = (arguments.month, arguments.scheme, arguments.measure)
    if not arguments.as_known_at:
        return warehouse.rows(store, _FIGURES, *narrowing)
    if (last := recorded.last_run_by(store, arguments.as_known_at)) is None:
        return []
    with warehouse.in_memory(store, [run for run in store.runs() if run <= last], headlines=False) as connection:
        return warehouse.query(connection, _FIGURES, *narrowing)


def execute(arguments: Namespace) -> int:
    known_measure(arguments.measure)
    figures = _listed(store := open_store(arguments.workspace), arguments)
    stale = [(each["scheme"] or "the firm", each["date"]) if each.pop("held_back") else None for each in figures]
    for scheme, month in dict.fromkeys(filter(None, stale)):
        say(recorded.held_back_warning(scheme, month))
    if not figures and arguments.as_known_at:
        say("No such figures had been published by then. `fundline export runs` says when each run was.")
    elif not figures and arguments.scheme and (run := recorded.schemes_run(store)) and arguments.scheme not in run:
        say(f"No figures are published for {arguments.scheme!r}. {suggestion(arguments.scheme, run)}")
    elif not figures:
        say("No such figures are published. `fundline run --month YYYY-MM` publishes a month.")
    if arguments.json:
        print_json(figures)
    elif figures:
        names = ("id", "date", "scheme", "basis", "measure", "part")
        rows = (
            [
                *(str(each[name] or (f"({each['currency'] or 'all'})" if name == "scheme" else "")) for name in names),
                shown(each["value"], each["unit"]),
                "held back" if earlier else "estimate" * each["estimate"],
            ]
            for each, earlier in zip(figures, stale, strict=True)
        )
        print_table((*names, "value", ""), rows, len(names))
    return 0
