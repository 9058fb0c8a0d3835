"""fundline export"""

from argparse import Namespace

from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.pipelines.cli.arguments import UsageError, known_schemes
from fundline.pipelines.cli.saving import save
from fundline.pipelines.monthly import MonthlyRun
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.layout import Store
from fundline.pipelines.workspace import Workspace

_PUBLISHED = "SELECT id FROM figures WHERE scheme = ? AND date = ? AND measure = 'liability' AND part IS NULL"


def execute(arguments: Namespace) -> int:
    """Members' values are not stored. They are worked out again, and must come to the published figure."""
    workspace, scheme, month = Workspace.at(arguments.workspace), arguments.scheme, arguments.month
    known_schemes([scheme], workspace.schemes())
    store, published = Store.of(workspace), []
    if store.runs():
        with warehouse.reading(store) as connection:
            published = [row["id"] for row in warehouse.query(connection, _PUBLISHED, scheme, month)]
    remedy = f"Use `fundline run --month {month:%Y-%m}` first."
    if not published:
        raise Refusal(Finding(f"{scheme} has no figures for {month:%Y-%m}", remedy))
    with store.locked():
        valuation = MonthlyRun(workspace, store, [scheme]).valuation(scheme)
        basis = arguments.basis or valuation.settings.solvency
        if basis not in valuation.settings.bases:
            raise UsageError(f"there is no basis {basis!r}. {suggestion(basis, valuation.settings.bases)}")
        valued = valuation.valued(basis, month)
        if valued.liability.node.id not in published:
            raise Refusal(Finding(f"the files no longer give the liability published for {month:%Y-%m}", remedy))
    save(valued.members() if arguments.table == "member-values" else valued.cash_flows(), arguments.output)
    return 0
