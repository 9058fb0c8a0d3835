"""`fundline export` writes out published results, in one of three forms.

A mart is one of the warehouse's tables for analysts. The detail behind a liability is its members' values or its cash
flows. An audit pack is a zip file with all that is needed to verify one scheme's month somewhere else. The warehouse is
the database of published results, and the `store` is the folder of runs from which it is built.
"""

from argparse import Namespace

import polars as pl

from fundline.checks.findings import UsageError
from fundline.pipelines.audit.member import value_again
from fundline.pipelines.audit.pack import write_pack
from fundline.pipelines.cli.known_names import check_scheme_names
from fundline.pipelines.cli.saving import check_target, save
from fundline.pipelines.store import recorded
from fundline.pipelines.store.analyst_sql import read_mart
from fundline.pipelines.store.erasures import Erasures
from fundline.pipelines.store.opening import open_store
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.workspace.progress import say

_MARTS_WITH_MEMBERS_DATA = ("members", "membership_extracts", "findings", "daily_findings", "files")


def execute(arguments: Namespace) -> int:
    store = open_store(arguments.workspace)
    if arguments.table == "audit-pack":
        _export_audit_pack(store, arguments)
    else:
        _export_table(store, arguments)
    return 0


def _export_audit_pack(store: Store, arguments: Namespace) -> None:
    if not arguments.output or arguments.basis:
        raise UsageError("audit-pack needs --output FILE.zip, and holds every basis")
    check_target(arguments.output, (".zip",))
    write_pack(store, _published_valuation(store, arguments), arguments.output)
    say(f"{arguments.output} holds members' personal data. `fundline verify` with its name checks it.")


def _export_table(store: Store, arguments: Namespace) -> None:
    check_target(arguments.output)
    try:
        table = _requested_table(store, arguments)
    except LookupError as error:  # an unknown mart or basis, for example
        raise UsageError(str(error)) from None
    if table.is_empty():
        say(f"warning: {arguments.table} has no such rows")
    save(table, arguments.output)


def _requested_table(store: Store, arguments: Namespace) -> pl.DataFrame:
    if arguments.table in ("member-values", "cash-flows"):
        # Members' values are not stored. They are worked out again, and must come to the published figure.
        valuation, _ = value_again(store, _published_valuation(store, arguments), arguments.basis)
        return valuation.members() if arguments.table == "member-values" else valuation.cash_flows()
    options = {"scheme": arguments.scheme, "date": arguments.month, "basis": arguments.basis}
    filters = {column: value for column, value in options.items() if value}
    table = read_mart(store, arguments.table, filters)
    if arguments.table in _MARTS_WITH_MEMBERS_DATA:
        _say_what_was_erased(store, arguments.scheme)
    return table


def _say_what_was_erased(store: Store, chosen_scheme: str | None) -> None:
    erasures = Erasures.of(store)
    for scheme, schemes_erasures in erasures.by_scheme.items():
        if chosen_scheme in (None, scheme):
            before = max(erased.before for _, erased in schemes_erasures)
            say(f"note: the members' data of {scheme} from before {before} was erased {erasures.in_words(scheme)}")


def _published_valuation(store: Store, arguments: Namespace) -> ValuationRecord:
    """Return the record of the valuation that --scheme and --month name."""
    if not (arguments.scheme and arguments.month):
        raise UsageError(f"{arguments.table} needs --scheme and --month")
    schemes = recorded.schemes_run(store)
    if schemes:
        check_scheme_names([arguments.scheme], schemes)
    return recorded.published_record(store, arguments.scheme, arguments.month)
