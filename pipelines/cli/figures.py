"""fundline figures"""

from argparse import Namespace

from fundline.checks.findings import suggestion
from fundline.models.lineage.measures import MEASURES
from fundline.pipelines.cli.arguments import UsageError
from fundline.pipelines.cli.output import print_json, print_table, shown
from fundline.pipelines.progress import say
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.layout import Store
from fundline.pipelines.workspace import Workspace

_FIGURES = """
    SELECT * EXCLUDE (formula) FROM figures
    WHERE ($1::DATE IS NULL OR date = $1) AND ($2::VARCHAR IS NULL OR scheme = $2)
    AND ($3::VARCHAR IS NULL OR measure = $3)
    ORDER BY date, scheme, basis NULLS FIRST, measure, part IS NOT NULL, try_cast(part AS INTEGER), part
"""


def execute(arguments: Namespace) -> int:
    if arguments.measure and arguments.measure not in MEASURES:
        raise UsageError(f"there is no measure {arguments.measure!r}. {suggestion(arguments.measure, MEASURES)}")
    store = Store.of(Workspace.at(arguments.workspace))
    figures = []
    if store.runs():
        with warehouse.reading(store) as connection:
            figures = warehouse.query(connection, _FIGURES, arguments.month, arguments.scheme, arguments.measure)
    if not figures:
        say("No such figures are published. `fundline run --month YYYY-MM` publishes a month.")
    if arguments.json:
        print_json(figures)
    elif figures:
        names = ("id", "date", "scheme", "basis", "measure", "part")
        rows = (
            [
                *(str(each[name] or (f"({each['currency']})" if name == "scheme" else "")) for name in names),
                shown(each["value"], each["unit"]),
                "estimate" * each["estimate"],
            ]
            for each in figures
        )
        print_table((*names, "value", ""), rows, len(names))
    return 0
