"""Looks for signs that a table is incomplete, or is not in the units that it seems to be.

Every cell of such a table may be valid, so the checks on cells cannot detect the fault. The signs are around the cells:
in the file's own totals, its last line, its title and its currency signs.
"""

import re
from collections.abc import Iterator

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import YEARLY_AMOUNT, InputColumn, Table
from fundline.checks.findings import Finding, with_rows
from fundline.pipelines.readers.body import TOTAL_LABEL, Body, TextRow, filled_cells
from fundline.pipelines.readers.grouped_rows import HEAD_COUNT, head_counts
from fundline.pipelines.readers.parse_cells import CellParser
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.settings.file_layout import GroupAmounts
from fundline.pipelines.workspace.input_file import InputFile

_OTHER_UNITS = re.compile(
    r"[£$€]\s*['\u2019]?(000|[km]n?\b)"  # "£'000", "£k" or "$mn"
    r"|\b(thousands|millions)\b"
    r"|\b(per|a) (month|week)\b"
    r"|amounts? (are |is )?(monthly|weekly)"
    r"|(monthly|weekly) (amounts|pensions|salaries)",
    re.IGNORECASE,
)
_RECORD_COUNT = re.compile(
    r"^([\d,]+)$"  # "1,204"
    r"|([\d,]+) (?:members|records|rows)"  # "Total for 1,204 members"
    r"|(?:members|records|rows)\W*([\d,]+)$",  # "Total records: 1,204"
    re.IGNORECASE,
)
_DECIMAL_PLACES = r"[.,](\d+)$"  # captures the 50 of 1200.50
_CURRENCY_SIGN = r"([£$€]|[A-Z]{3})"  # "£" or "GBP"
_SIGN_FOR_CODE = {"GBP": "£", "EUR": "€", "USD": "$", "AUD": "$"}


def wrong_totals(
    table: Table, cells: CellParser, body: Body, positions: dict[str, int], amounts: GroupAmounts | None
) -> Iterator[Finding]:
    """Generates a finding for each total, or count of records, that disagrees with the file's own rows.

    A total may cover all the rows above it, or only the rows since the previous total. A count must cover all the rows
    above it. `positions` says where each of the table's columns is in the file.

    Where rows have head counts, a count may be of the rows or of the members. `amounts` is the layout's key.
    """
    amount_columns = {
        str(positions[column.name]): column
        for column in table.columns
        if column.name in positions and column.dtype == pl.Float64
    }
    previous_total_row = 0
    for totals in body.totals:
        all_above = cells.frame.filter(pl.col("row") < totals["row"])
        since_previous = all_above.filter(pl.col("row") > previous_total_row)
        previous_total_row = totals["row"]
        for position, text in filled_cells(totals).items():
            column = amount_columns.get(position)
            total = cells.parse_total(column, text) if column else None
            if column and total is not None:
                if not any(_adds_up(rows, column, total, amounts) for rows in (all_above, since_previous)):
                    comparison = f"{text} against {all_above[column.name].sum():,.2f}"
                    yield _wrong_total(totals, column=column.name, comparison=comparison)
            elif _is_wrong_count(text, len(all_above), round(head_counts(all_above).sum())):
                yield _wrong_total(totals, column=None, comparison=f"{text} against {len(all_above):,} rows")


def _adds_up(rows: pl.DataFrame, column: InputColumn, total: float, amounts: GroupAmounts | None) -> bool:
    """Whether a column adds up to a total. If a row has each member's amounts, they may be counted for every member."""
    values = head_counts(rows) if column.name == HEAD_COUNT else rows[column.name]
    if _is_within_rounding(total, float(values.sum()), len(rows)):
        return True
    if amounts == "each" and column.unit == YEARLY_AMOUNT:
        counts = head_counts(rows)
        return _is_within_rounding(total, float((values * counts).sum()), float(counts.sum()))
    return False


def _is_within_rounding(total: float, sum_of_amounts: float, count: float) -> bool:
    """Whether `count` amounts miss a total by no more than rounding explains: half a penny each, and 50p in all."""
    return abs(total - sum_of_amounts) <= 0.5 + 0.005 * count


def _is_wrong_count(text: str, row_count: int, member_count: int) -> bool:
    """Whether a cell states a number of records that is neither `row_count` nor `member_count`."""
    stated = _RECORD_COUNT.search(text)
    if not stated:
        return False
    digits = "".join(character for character in stated[0] if character.isdigit())
    number = int(digits or 0)
    # A far larger number is the total of a column that is not read.
    could_be_a_count = number < 10 * max(row_count, member_count) + 1000
    return could_be_a_count and number not in (row_count, member_count)


def _wrong_total(totals: TextRow, column: str | None, comparison: str) -> Finding:
    """The finding for a wrong total: a warning if its row is labelled, or an error because it may be real data."""
    is_labelled = any(re.match(TOTAL_LABEL, text) for text in filled_cells(totals).values())
    return Finding(
        "is taken to be a total, but is not that of the rows above",
        "Check that no row is missing, and that this one is not a record.",
        column=column,
        rows=(totals["row"],),
        values=(comparison,),
        severity="warning" if is_labelled else "error",
        check="total" if is_labelled else None,
    )


def cut_short(file: InputFile, sheet: Sheet, body: Body) -> Iterator[Finding]:
    """Generates an error if delimited text seems to stop in the middle of its last number.

    Such a cut shows only as a missing line end, and as fewer decimal places than every other row has.
    """
    stops_at_a_digit = sheet.separator is not None and file.data[-1:].isdigit()
    if not stops_at_a_digit or body.totals:
        return
    last_column = body.cells[:, -1]
    has_enough_to_compare = last_column.count() > 10
    if not has_enough_to_compare or last_column[-1] is None:
        return
    places = last_column.drop_nulls().str.extract(_DECIMAL_PLACES).str.len_bytes().fill_null(0)
    others_all_agree = places[:-1].n_unique() == 1
    if others_all_agree and places[-1] < places[0]:
        problem = "ends with fewer decimals than every row above, so the file seems to be cut short"
        yield Finding(problem, "Ask for it again.", rows=(body.cells["row"][-1],), values=(last_column[-1],))


def other_units_in_title(rows_above_headings: list[list[str]]) -> Iterator[Finding]:
    """Generates a warning for each row of the title that speaks of thousands, or of monthly or weekly amounts."""
    for row, cells in enumerate(rows_above_headings, start=1):
        title = " ".join(cells).strip()
        if _OTHER_UNITS.search(title):
            problem = "the title speaks of other units, and amounts are read as yearly and in whole units of currency"
            remedy = "If they are not, convert them, or set per under [files] in scheme.toml."
            yield Finding(problem, remedy, rows=(row,), values=(title,), severity="warning", check="title")


def mixed_currencies(cells: CellParser) -> Iterator[Finding]:
    """Generates an error for each column in which some amounts have another currency sign than the file's commonest."""
    signs_by_column = {}
    for column in cells.formatted_number_columns:
        signs_by_column[column] = cells.frame[as_written(column)].str.extract(_CURRENCY_SIGN).replace(_SIGN_FOR_CODE)
    if not signs_by_column:
        return
    all_signs = pl.concat(signs_by_column.values()).drop_nulls()
    if all_signs.is_empty():
        return
    commonest = all_signs.mode().sort()[0]
    for column, signs in signs_by_column.items():
        odd_rows = cells.frame.filter(signs != commonest, pl.col(column).is_not_null())
        if not odd_rows.is_empty():
            problem = "is in another currency than the file's other amounts"
            finding = Finding(problem, "Give all in the scheme's currency.", column=column)
            yield with_rows(finding, odd_rows, as_written(column))
