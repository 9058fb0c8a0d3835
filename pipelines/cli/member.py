"""`fundline trace --member` lays out the calculation of one member's liability, year by year.

A *figure* is one published number, with an id. The `store` keeps the results of every run. A `ValuationRecord` is its
entry for one scheme and month, from which the member can be valued again.
"""

from argparse import Namespace

from fundline.checks.findings import UsageError
from fundline.pipelines.audit.member import member_trace
from fundline.pipelines.audit.trace import FoundFigure
from fundline.pipelines.cli.member_workings import print_workings
from fundline.pipelines.cli.output import print_json, print_table
from fundline.pipelines.store import recorded
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.valuation_record import ValuationRecord


def trace_member(store: Store, match: FoundFigure | None, arguments: Namespace) -> None:
    """Print a member's calculation.

    `match` is the figure whose id the user gave, if any. The member is then shown as in the valuation that made that
    figure, even if it has since been superseded. Otherwise --scheme and --month choose the valuation.
    """
    if match:
        record = _valuation_behind(store, match)
        basis = arguments.basis or match.figure["basis"]
    else:
        record = _valuation_named(store, arguments)
        basis = arguments.basis or None
    try:
        calculation = member_trace(store, record, basis, arguments.member, arguments.each_payment)
    except LookupError as error:  # an unknown member or basis
        raise UsageError(str(error)) from None
    if arguments.json:
        print_json(calculation)
    else:
        _print_calculation(calculation)


def _valuation_behind(store: Store, match: FoundFigure) -> ValuationRecord:
    """Return the record of the valuation that first published a figure."""
    scheme = match.figure["scheme"]
    month = match.figure["date"]
    # A figure's "owner" is the scheme that published it as a result. An intermediate result has no owner.
    if not (scheme and match.figure["owner"]):
        raise UsageError("--member needs one of a scheme's published figures, or --scheme and --month")
    run, _ = match.place
    standing_after_run = recorded.standing_records(store, first=month, last=month, run=run, scheme=scheme)
    return standing_after_run[scheme, month]


def _valuation_named(store: Store, arguments: Namespace) -> ValuationRecord:
    """Return the record of the valuation that --scheme and --month name: by default the sole scheme's latest month."""
    schemes = [arguments.scheme] if arguments.scheme else recorded.schemes_run(store)
    if len(schemes) != 1:
        raise UsageError("--member needs --scheme, or the id of one of the scheme's figures")
    return recorded.published_record(store, schemes[0], arguments.month)


def _print_calculation(calculation: Row) -> None:
    member = f"Member {calculation['member_id']} of {calculation['scheme']}"
    print(f"{member} at {calculation['date']}, on basis {calculation['basis']}")
    _print_member_data(calculation)
    _print_pensions(calculation)
    print_workings(calculation)
    _print_explanation(calculation)
    _print_years(calculation["years"])
    liability = f"{calculation['liability']:,.2f} {calculation['unit']}"
    print(f"\nLiability: {liability}, which is part of figure {calculation['figure']}")
    if calculation["reserves_left_out"]:
        print(f"No member's liability includes the scheme's reserves: {', '.join(calculation['reserves_left_out'])}.")


def _print_member_data(calculation: Row) -> None:
    """Print the member's rows in the extract, and any decisions that were recorded about them."""
    for extract_row in calculation["records"]:
        sheet = f", sheet {calculation['sheet']}" if calculation["sheet"] else ""
        print(f"{calculation['file']}{sheet}, row {extract_row['row']}  sha256 {calculation['sha256'][:12]}")
        cells = [f"{column} {value}" for column, value in extract_row.items() if column not in ("row", "member_id")]
        print(f"  {', '.join(cells)}")
        head_count = extract_row.get("head_count", 1)
        if head_count != 1:
            print(f"  This row stands for {head_count:,.10g} members, and its amounts are for each of them.")
            print("  The payments and the liability below are for them all.")
    for decision in calculation["decisions"]:
        line = f"  {decision['key']} in decisions.toml: {decision['column'] or 'the row'} {decision['decision']}."
        if decision["found"] is not None:
            line += f" Found: {decision['found']!r}."
        print(line)


def _print_pensions(calculation: Row) -> None:
    """Print each tranche's pension as the extract gives it and as it is valued, with the ages that apply to it."""
    if not calculation["pensions"]:
        return
    print(f"\nYearly pensions. The restated amount has each rise up to {calculation['extract_date']}, and no other.")
    print("It is before any reduction or uplift for retiring early or late.")
    rows = []
    for pension in calculation["pensions"]:
        amounts = [pension["in_extract"], pension["restated"]]
        ages = [pension["due_age"], pension["taken_age"], pension["gmp_age"]]
        row = [
            str(pension["row"]),
            pension["tranche"],
            pension["given_as"],
            *("" if amount is None else f"{amount:,.2f}" for amount in amounts),
            *("" if age is None else f"{round(age, 2):g}" for age in ages),
        ]
        rows.append(row)
    headings = ("row", "tranche", "given as", "in extract", "restated", "due at", "taken at", "GMP age")
    print_table(headings, rows, left_aligned_columns=3)


def _print_explanation(calculation: Row) -> None:
    """Say what the payments and discount factors in the table allow for."""
    print(f"\nExpected payments for past service, to the member and any spouse, in {calculation['unit']}.")
    if calculation["ppf_level"]:
        print("They are at the level that the Pension Protection Fund would pay, and not the scheme's own.")
    print("The qx is the member's own. One who has yet to retire is shown as retiring in good health, when assumed.")
    extract_date = calculation["extract_date"]
    if calculation["date"] > extract_date:
        print(f"They allow for the chance of having died or left since the extract of {extract_date}.")
    if calculation["expense_loading"]:
        print(f"The discount factor includes the loading of {calculation['expense_loading']:.2%} for expenses.")
    if calculation["adjustment"] != 1:
        print(f"The discount factor is multiplied by {calculation['adjustment']:.6f}, for the market value adjustment.")


def _print_years(years: list[Row]) -> None:
    """Print a row for each future year. If the member has several benefits, each has a column before their total."""
    has_several_benefits = bool(years) and len(years[0]["by_benefit"]) > 1
    benefits = list(years[0]["by_benefit"]) if has_several_benefits else []
    other_lives = list(years[0]["other_qx"]) if years else []
    rows = []
    for year in years:
        row = [
            str(year["year"]),
            f"{year['age']:.2f}",
            f"{year['qx']:.6f}",
            year["table"],
            *(f"{year['other_qx'][label]:.6f}" for label in other_lives),
            *(f"{year['by_benefit'][benefit]:,.2f}" for benefit in benefits),
            f"{year['payments']:,.2f}",
            f"{year['discount_factor']:.6f}" if year["payments"] else "",
            f"{year['present_value']:,.2f}",
        ]
        rows.append(row)
    mortality = ("qx", "table", *(f"qx ({label})" for label in other_lives))
    headings = ("year", "age", *mortality, *benefits, "payments", "discount", "present value")
    print_table(headings, rows, left_aligned_columns=0)
