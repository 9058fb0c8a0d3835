"""fundline export"""

from argparse import Namespace

import polars as pl

from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.pipelines.cli.arguments import UsageError, known_schemes
from fundline.pipelines.cli.saving import check_target, save
from fundline.pipelines.firm.data import FirmData
from fundline.pipelines.progress import say
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.layout import Store
from fundline.pipelines.store.queries import mart
from fundline.pipelines.valuation.scheme import SchemeValuation
from fundline.pipelines.workspace import Workspace

_PUBLISHED = "SELECT id FROM history.current_headlines WHERE scheme = ? AND date = ? AND measure = 'liability'"


def execute(arguments: Namespace) -> int:
    workspace = Workspace.at(arguments.workspace)
    check_target(arguments.output)
    if arguments.table in ("member-values", "cash-flows"):
        table = _detail(workspace, arguments)
    else:
        given = {"scheme": arguments.scheme, "date": arguments.month, "basis": arguments.basis}
        try:
            table = mart(Store.of(workspace), arguments.table, {name: each for name, each in given.items() if each})
        except LookupError as error:
            raise UsageError(str(error)) from None
        if table.is_empty():
            say(f"warning: {arguments.table} has no such rows")
    save(table, arguments.output)
    return 0


def _detail(workspace: Workspace, arguments: Namespace) -> pl.DataFrame:
    """Members' values are not stored. They are worked out again, and must come to the published figure."""
    scheme, month, store = arguments.scheme, arguments.month, Store.of(workspace)
    if not (scheme and month):
        raise UsageError(f"{arguments.table} needs --scheme and --month")
    known_schemes([scheme], workspace.schemes())
    remedy = f"Use `fundline run --month {month:%Y-%m}` first."
    if not (published := [row["id"] for row in warehouse.rows(store, _PUBLISHED, scheme, month)]):
        raise Refusal(Finding(f"{scheme} has no figures for {month:%Y-%m}", remedy))
    with store.locked():
        records = FirmData(workspace, store).records(scheme)
        settings = records.assumptions_at(month).scheme
        if (basis := arguments.basis or settings.solvency) not in settings.bases:
            raise UsageError(f"there is no basis {basis!r}. {suggestion(basis, settings.bases)}")
        valued = SchemeValuation(records).valued(basis, month)
        if valued.liability.node.id not in published:
            raise Refusal(Finding(f"the files no longer give the liability published for {month:%Y-%m}", remedy))
    return valued.members() if arguments.table == "member-values" else valued.cash_flows()
