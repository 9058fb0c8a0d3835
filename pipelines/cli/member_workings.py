"""Prints the tables from which a member's payments can be rebuilt, for `fundline trace --member`.

A *start* is one way in which a pension can come into payment. A *line* is the payments of one kind from one benefit,
such as a tranche's pensions in ill health. docs/member-trace.md describes each column.
"""

from collections.abc import Iterable
from typing import NamedTuple

from fundline.pipelines.cli.output import print_table
from fundline.pipelines.store.nodes import Row

_MONEY, _FACTOR, _YEARS, _AGE = ",.2f", ".6f", ".3f", ".4g"
_HALF_A_PENNY = 0.005


class _Column(NamedTuple):
    key: str
    heading: str
    format: str = _FACTOR
    # To keep a table narrow, such a column is stated above it if every row agrees, or left out if they all have this.
    usual: float | None = None


_START_COLUMNS = (
    _Column("cause", "cause", ""),
    _Column("age", "age", _AGE),
    _Column("left_at", "left at", _AGE),
    _Column("start_age", "starts at", _AGE),
    _Column("term", "term", _YEARS),
    _Column("share", "share"),
    _Column("chance", "chance", ".8f", usual=1),
    _Column("pension", "pension", _MONEY),
    _Column("growth_in_service", "in service", usual=1),
    _Column("revaluation", "revaluation", usual=1),
    _Column("late_uplift", "late uplift", usual=1),
    _Column("factor", "factor", usual=1),
    _Column("ppf_share", "PPF share", usual=1),
    _Column("starting_pension", "starting pension", _MONEY),
    _Column("cash_multiple", "cash multiple", usual=0),
    _Column("cash", "cash", _MONEY, usual=0),
    _Column("stop_term", "stops", _YEARS, usual=0),
    _Column("guarantee_years", "years guaranteed", _AGE, usual=0),
    _Column("spouse_fraction", "spouse fraction", usual=0),
    _Column("married", "married", usual=0),
    _Column("spouse_age", "spouse's age", _AGE, usual=0),
)
_WHEN = (_Column("year", "year", "d"), _Column("first_term", "from", _YEARS), _Column("last_term", "to", _YEARS))
_VALUE = (
    _Column("payment", "payment", _MONEY),
    _Column("discount_factor", "discount"),
    _Column("present_value", "present value", _MONEY),
)
_PENSION_COLUMNS = (
    _Column("starting_pension", "starting pension", _MONEY),
    _Column("increases", "increases"),
    _Column("part_of_year", "part of year", usual=1),
    _Column("kept", "kept", usual=1),
    _Column("survival", "survival", usual=0),
    _Column("guarantee", "guarantee", usual=0),
    _Column("to_member", "to member", _MONEY, usual=0),
    _Column("spouse_fraction", "spouse fraction", usual=0),
    _Column("spouse_chance", "spouse chance", usual=0),
    _Column("to_spouse", "to spouse", _MONEY, usual=0),
)
_LUMP_SUM_FACTORS = (
    _Column("share", "share"),
    _Column("cash", "cash", _MONEY),
    _Column("interest", "interest"),
    _Column("chance", "chance", ".8f"),
    _Column("pension", "pension", _MONEY),
    _Column("salary", "salary", _MONEY),
    _Column("multiple", "multiple", ".8f"),
    _Column("service", "service"),
)

_ON_STARTS = """
How each pension can start. The member is shared between whole ages at the extract's date.
  starting pension = share x chance x pension x in service x revaluation x late uplift x factor x PPF share
  cash = starting pension x cash multiple
The pension has the service up to the valuation date, and no rise since the extract. A factor that is not shown is 1.
The chance is of being alive and starting in that way, or on a death, of dying then and leaving any spouse.
The factor is the reduction for retiring early, or on a death the spouse's fraction."""
_ON_UNFACTORED = (
    "A row with no factors, such as a step-up of GMP, is no product of them. Its amount is the valuation's."
)
_ON_PAYMENTS = """
The payments. A row covers the pay days from one term to another, in years from the valuation date.
  present value = payment x discount
Chances and discount factors are means over those days and over the starts, weighted by the amounts that they apply to.
Add --each-payment for a row for each pay day. Rows of less than 0.005 are left out, except from --json."""
_ON_PENSIONS = """\
For a pension, the starting pension is the sum of those above that have begun and have not stopped, and
  to member = starting pension x increases x part of year x kept x (survival + guarantee)
  to spouse = starting pension x increases x part of year x spouse fraction x spouse chance
  payment = to member + to spouse
Increases and chances run from the start. If they are not shown, part of year and kept are 1, and the rest are nil."""


def print_workings(calculation: Row) -> None:
    """Print how each pension starts, and then each line's payments."""
    has_several_rows = len(calculation["records"]) > 1
    starts = calculation["starts"]
    if starts:
        print(_ON_STARTS)
    if any(start["chance"] is None for start in starts):
        print(_ON_UNFACTORED)
    for title, rows in _by_line(starts, has_several_rows).items():
        _print_rows(f"Starts of {title}", _START_COLUMNS, rows)

    payments = [row for year in calculation["years"] for row in year["workings"]]
    if payments:
        print(_ON_PAYMENTS)
    if any("survival" in row for row in payments):
        print(_ON_PENSIONS)
    for title, rows in _by_line(payments, has_several_rows).items():
        _print_payments(f"Payments of {title}", [row for row in rows if abs(row["payment"]) >= _HALF_A_PENNY])

    for year in calculation["years"]:
        payment, value = year["unexplained"]["payments"], year["unexplained"]["present_value"]
        if payment or value:
            print(f"Year {year['year']} has {payment:,.6f} more, worth {value:,.6f}, that these tables do not explain.")


def _by_line(rows: Iterable[Row], has_several_rows: bool) -> dict[str, list[Row]]:
    """Divide rows by their title, keeping each benefit's lines together, with the usual pension first."""
    by_title: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: (row["row"], row["benefit"], row["line"] != "pension")):
        benefit = f"{row['benefit']} in row {row['row']}" if has_several_rows else row["benefit"]
        by_title.setdefault(f"{benefit}: {row['line']}", []).append(row)
    return by_title


def _print_payments(title: str, rows: list[Row]) -> None:
    if not rows:
        return
    if "survival" in rows[0]:
        _print_rows(title, (*_WHEN, *_PENSION_COLUMNS, *_VALUE), rows)
        return
    factors = [column for column in _LUMP_SUM_FACTORS if column.key in rows[0]]
    formula = " x ".join(column.heading for column in factors)
    due = _Column("due_term", "due", _YEARS)
    _print_rows(f"{title}\n  payment = {formula}", (*_WHEN, due, *factors, *_VALUE), rows)


def _print_rows(title: str, columns: Iterable[_Column], rows: list[Row]) -> None:
    """Print a table, without the columns that have nothing to say."""
    table: dict[str, list[str]] = {}
    in_every_row = []
    for key, heading, number_format, usual in columns:
        cells = ["" if row.get(key) is None else format(row[key], number_format) for row in rows]
        distinct = set(cells) - {""}
        if not distinct or (usual is not None and distinct == {format(usual, number_format)}):
            continue
        if usual is not None and len(rows) > 1 and len(set(cells)) == 1:
            in_every_row.append(f"{heading} {cells[0]}")
        else:
            table[heading] = cells
    print(f"\n{title}")
    if in_every_row:
        print(f"  In every row: {'; '.join(in_every_row)}")
    print_table(list(table), zip(*table.values(), strict=True), left_aligned_columns=int("cause" in table))
