"""fundline export"""

from argparse import Namespace

from fundline.checks.findings import UsageError
from fundline.pipelines.audit.member import valued_again
from fundline.pipelines.audit.pack import write_pack
from fundline.pipelines.cli.arguments import known_schemes
from fundline.pipelines.cli.saving import check_target, save
from fundline.pipelines.store import recorded
from fundline.pipelines.store.analyst_sql import mart
from fundline.pipelines.store.batches import ValuationRecord
from fundline.pipelines.store.opening import open_store
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.progress import say


def execute(arguments: Namespace) -> int:
    store = open_store(arguments.workspace)
    if arguments.table == "audit-pack":
        if not arguments.output or arguments.basis:
            raise UsageError("audit-pack needs --output FILE.zip, and holds every basis")
        check_target(arguments.output, (".zip",))
        write_pack(store, _published(store, arguments), arguments.output)
        say(f"{arguments.output} holds members' personal data. `fundline verify` with its name checks it.")
        return 0
    check_target(arguments.output)
    try:
        if arguments.table in ("member-values", "cash-flows"):
            # Members' values are not stored. They are worked out again, and must come to the published figure.
            valued, _ = valued_again(store, _published(store, arguments), arguments.basis)
            table = valued.members() if arguments.table == "member-values" else valued.cash_flows()
        else:
            given = {"scheme": arguments.scheme, "date": arguments.month, "basis": arguments.basis}
            table = mart(store, arguments.table, {name: each for name, each in given.items() if each})
    except LookupError as error:
        raise UsageError(str(error)) from None
    if table.is_empty():
        say(f"warning: {arguments.table} has no such rows")
    save(table, arguments.output)
    return 0


def _published(store: Store, arguments: Namespace) -> ValuationRecord:
    if not (arguments.scheme and arguments.month):
        raise UsageError(f"{arguments.table} needs --scheme and --month")
    if schemes := recorded.schemes_run(store):
        known_schemes([arguments.scheme], schemes)
    return recorded.published(store, arguments.scheme, arguments.month)
