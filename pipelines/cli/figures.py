"""fundline figures"""

from argparse import Namespace

from fundline.checks.findings import suggestion
from fundline.models.lineage.measures import MEASURES
from fundline.pipelines.cli.arguments import UsageError
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.progress import say
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.layout import Store
from fundline.pipelines.workspace import Workspace
from fundline.reports.figures import shown

_FIGURES = """
    SELECT * EXCLUDE (formula) FROM figures
    WHERE ($1::DATE IS NULL OR date = $1) AND ($2::VARCHAR IS NULL OR scheme = $2)
    AND ($3::VARCHAR IS NULL OR measure = $3)
    ORDER BY date, scheme, basis NULLS FIRST, measure, part IS NOT NULL, try_cast(part AS INTEGER), part, currency
"""


def execute(arguments: Namespace) -> int:
    if arguments.measure and arguments.measure not in MEASURES:
        raise UsageError(f"there is no measure {arguments.measure!r}. {suggestion(arguments.measure, MEASURES)}")
    store = Store.of(Workspace.at(arguments.workspace))
    figures = warehouse.rows(store, _FIGURES, arguments.month, arguments.scheme, arguments.measure)
    stale = [(each["scheme"] or "the firm", each["date"]) if each.pop("held_back") else None for each in figures]
    for scheme, month in dict.fromkeys(filter(None, stale)):
        say(f"warning: {scheme} is held back for {month:%Y-%m}, so its figures are from earlier data and not current")
    if not figures:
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
