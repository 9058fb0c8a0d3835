"""fundline trace --member"""

from argparse import Namespace

from fundline.checks.findings import UsageError
from fundline.pipelines.audit.member import member_trace
from fundline.pipelines.audit.trace import Found
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.store import recorded
from fundline.pipelines.store.batches import ValuationRecord
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.paths import Store


def trace_member(store: Store, found: Found | None, arguments: Namespace) -> None:
    """With a figure, as the member stood in that, even if it has been superseded."""
    attempt = _of_figure(store, found) if found else _named(store, arguments)
    basis = arguments.basis or (found.figure["basis"] if found else None)
    try:
        working = member_trace(store, attempt, basis, arguments.member)
    except LookupError as error:
        raise UsageError(str(error)) from None
    (print_json if arguments.json else _print)(working)


def _of_figure(store: Store, found: Found) -> ValuationRecord:
    scheme, month = found.figure["scheme"], found.figure["date"]
    if not (scheme and found.figure["owner"]):
        raise UsageError("--member needs one of a scheme's published figures, or --scheme and --month")
    return recorded.standing(store, month, month, found.place[0], scheme)[scheme, month]


def _named(store: Store, arguments: Namespace) -> ValuationRecord:
    schemes = [arguments.scheme] if arguments.scheme else recorded.schemes_run(store)
    if len(schemes) != 1:
        raise UsageError("--member needs --scheme, or the id of one of the scheme's figures")
    return recorded.published(store, schemes[0], arguments.month)


def _print(working: Row) -> None:
    unit, years = working["unit"], working["years"]
    print(f"Member {working['member_id']} of {working['scheme']} at {working['date']}, on basis {working['basis']}")
    for record in working["records"]:
        print(f"{working['file']}, row {record['row']}  sha256 {working['sha256'][:12]}")
        print("  " + ", ".join(f"{name} {cell}" for name, cell in record.items() if name not in ("row", "member_id")))
    for each in working["decisions"]:
        held = f" Found: {each['found']!r}." * (each["found"] is not None)
        print(f"  {each['key']} in decisions.toml: {each['column'] or 'the row'} {each['decision']}.{held}")
    print(f"\nExpected payments for past service, to the member and any spouse, in {unit}.")
    if working["date"] > working["extract_date"]:
        print(f"They allow for the chance of having died or left since the extract of {working['extract_date']}.")
    if working["expense_loading"]:
        print(f"The discount factor includes the loading of {working['expense_loading']:.2%} for expenses.")
    if working["adjustment"] != 1:
        print(f"The discount factor is multiplied by {working['adjustment']:.6f}, for the market value adjustment.")
    benefits = list(years[0]["by_benefit"]) if years and len(years[0]["by_benefit"]) > 1 else []
    rows = (
        [
            str(each["year"]),
            f"{each['age']:.2f}",
            f"{each['qx']:.6f}",
            *(f"{amount:,.2f}" for amount in (*map(each["by_benefit"].get, benefits), each["payments"])),
            f"{each['discount_factor']:.6f}" if each["payments"] else "",
            f"{each['present_value']:,.2f}",
        ]
        for each in years
    )
    print_table(("year", "age", "qx", *benefits, "payments", "discount", "present value"), rows, 0)
    print(f"\nLiability: {working['liability']:,.2f} {unit}, which is part of figure {working['figure']}")
