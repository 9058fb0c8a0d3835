"""Takes the *body* of a table: the rows below its headings, with totals, notes and misshapen rows set aside.

A *record* is a row of real data, and a *finding* is an error or warning for the user. Everything here is still text.
The columns are named for their positions in the file: "0", "1" and so on.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, with_rows
from fundline.pipelines.readers.sheets import Sheet, cell_at, has_text_from, width_of
from fundline.pipelines.readers.trailers import is_trailer, trailer_finding

TextRow = dict[str, Any]  # a row's number under "row", and its cells under their positions

TOTAL_LABEL = r"(?i)^(grand |scheme |fund |sub-? ?)?(totals?|sum)"  # "Total", "Grand total" or "Sub-total"
LABEL_OF_A_TOTAL = (
    rf"{TOTAL_LABEL}\b|^[\w ]+ (sub-? ?)?totals?:?$"  # "Total pensions" or "Actives total", not "Summers"
)
_ONLY_A_TOTAL_LABEL = rf"{TOTAL_LABEL}( assets| fund)?:?$"  # "Total assets:", but not "Total Return Fund"
_COUNT = re.compile(r"[\d,]+( (members|records|rows))?")  # "1,204" or "1,204 members"

_A_WORD = re.compile(r"[^\W\d]{4}")  # longer than the code of a currency
_HAS_A_WORD = r"[^;|\t]*[^\W\d]{2}[^;|\t]*"  # text with two letters together, and no separator
_NOTE = re.compile(
    rf"(?i)^(end|eof|(foot)?notes?|key|{_HAS_A_WORD}:|{_HAS_A_WORD} {_HAS_A_WORD})$"
)  # "END", "Notes:", or two words
_MOST_COLUMNS_BEYOND = 200  # a row with text further than this beyond the headings is uneven
_FOOT_ROWS = 20  # how far up from the bottom totals and notes are looked for


@dataclass(frozen=True, eq=False)
class Body:
    """The rows below a table's headings, sorted into records and the rest."""

    cells: pl.DataFrame  # the records: `row`, and a column of text for each heading
    uneven: pl.DataFrame  # rows with too many or too few cells: the same columns, and the whole row's text as `cells`
    totals: list[TextRow]  # in order down the file
    note_warnings: list[Finding]  # one for each note below the table, and one for any trailer

    def uneven_row_errors(self) -> list[Finding]:
        """One error that lists all the uneven rows, or nothing if there are none."""
        if self.uneven.is_empty():
            return []
        finding = Finding(
            "does not have one cell for each heading", "Check for a file cut short, or a separator inside a value."
        )
        return [with_rows(finding, self.uneven, "cells")]

    def without(self, uneven: pl.DataFrame) -> "Body":
        """Sets aside the records whose `row` is in `uneven`. A total or a note may be of any width, and stays."""
        if uneven.is_empty():
            return self
        records = self.cells.join(uneven, on="row", how="anti", maintain_order="left")
        return replace(self, cells=records, uneven=self.cells.join(uneven, on="row", maintain_order="left"))


@dataclass(frozen=True, eq=False)
class RowsBelow:
    """Every row that is not empty below a row of headings."""

    cells: pl.DataFrame  # `row`, and a column of text for each position at which any row has a cell
    lists: pl.DataFrame | None  # each `row` with a list of its `cells`; None if all are known to be of one width
    separator: str | None

    def uneven(self, rows: pl.Series, headed_width: int, full_width: int) -> pl.DataFrame:
        """The `row` and the text of each of some rows that has too few or too many cells for its headings.

        `headed_width` counts up to the last heading, and `full_width` includes any blank headings after it.
        """
        if self.lists is None:
            return pl.DataFrame(schema={"row": pl.Int64, "cells": pl.String})
        is_uneven = has_text_from(self.cells.width - 1)
        if self.separator:
            cell_count = pl.col("cells").list.len()
            long_enough = cell_count.filter(cell_count >= headed_width)
            # Some programs end every record, but not the headings, with a separator.
            all_rows_alike = (long_enough.n_unique() == 1) & (long_enough.len() > 1)
            is_uneven |= (cell_count < headed_width) | ((cell_count > full_width) & ~all_rows_alike)
        lists = self.lists.filter(pl.col("row").is_in(rows.implode()))
        return lists.filter(is_uneven).select("row", pl.col("cells").list.join(self.separator or ","))


def rows_below(sheet: Sheet, header: int, width: int) -> RowsBelow:
    """The rows below position `header`, in at least `width` columns."""
    lists = None
    cells = sheet.read_regular_columns(header)  # a fast reader, which gives None unless all rows are of one width
    if cells is None or cells.width < width:
        lists = sheet.rows_below(header)
        widest: int = lists.select(pl.col("cells").list.len().max()).item() or 0
        positions = range(max(width, min(widest, width + _MOST_COLUMNS_BEYOND)))
        cells = lists.select(cell_at(position).alias(str(position)) for position in positions)

    first_row_number = header + 2  # 1 for the next row, and 1 because row numbers count from 1
    cells = cells.with_row_index("row", offset=first_row_number).cast({"row": pl.Int64})
    may_have_empty_rows = all(column.has_nulls() for column in cells.drop("row"))
    if may_have_empty_rows:
        has_text = cells.select(pl.any_horizontal(pl.exclude("row").is_not_null())).to_series()
        if lists is not None:
            has_text |= lists.select(has_text_from(cells.width - 1)).to_series()
        cells = cells.filter(has_text)
    return RowsBelow(cells, lists, sheet.separator)


def body_below(sheet: Sheet, header: int, table: Table, positions: dict[str, int]) -> Body:
    """The body below one row of headings, at position `header`. `positions` says where each declared column is."""
    headings = sheet.top_rows[header]
    below = rows_below(sheet, header, len(headings))
    uneven = below.uneven(below.cells["row"], width_of(headings), len(headings))
    beyond = below.cells.columns[1 + width_of(headings) :]
    if beyond:
        spilt = below.cells.filter(pl.any_horizontal(pl.col(beyond).is_not_null()))
        whole_row = pl.concat_str(pl.exclude("row").fill_null(""), separator=sheet.separator or ",")
        uneven = pl.concat([uneven, spilt.select("row", cells=whole_row)]).unique("row", keep="first")
    column_types = {str(positions[column.name]): column.type for column in table.columns if column.name in positions}
    cells = below.cells.select(below.cells.columns[: 1 + len(headings)])
    return body_of(cells, column_types, has_dated_totals="date" in positions).without(uneven)


def body_of(cells: pl.DataFrame, column_types: Mapping[str, str], has_dated_totals: bool) -> Body:
    """Sets aside the totals and notes among some rows. `column_types` has the type of each column that is read.

    An asset statement or a ledger `has_dated_totals`, which may stand anywhere among its records.
    """
    last_row = cells.row(-1, named=True) if len(cells) > 1 else {}
    last_cells = list(filled_cells(last_row).values())
    has_trailer = is_trailer(last_cells)
    if has_trailer:
        cells = cells.head(-1)
    totals, notes = _totals_and_notes_at_foot(cells, column_types)
    cells = cells.head(len(cells) - len(totals) - len(notes))
    findings = [_warning_of_note(note) for note in notes]
    if has_trailer:
        findings.append(trailer_finding(last_cells, last_row["row"], len(cells)))
    if has_dated_totals:
        is_subtotal = pl.any_horizontal(pl.exclude("row").str.contains(_ONLY_A_TOTAL_LABEL)).fill_null(False)
        totals = [*cells.filter(is_subtotal).to_dicts(), *totals]
        cells = cells.filter(~is_subtotal)
    no_rows = pl.DataFrame(schema={"row": pl.Int64, "cells": pl.String})
    return Body(cells, no_rows, totals, note_warnings=findings)


def _totals_and_notes_at_foot(
    cells: pl.DataFrame, column_types: Mapping[str, str]
) -> tuple[list[TextRow], list[TextRow]]:
    """Works up from the last row until it meets a record. Returns the totals in the file's order, and the notes."""
    totals: list[TextRow] = []
    notes: list[TextRow] = []
    foot = cells.slice(1).tail(_FOOT_ROWS)  # the first row is always taken to be a record
    for row in reversed(foot.to_dicts()):
        filled = filled_cells(row)
        if is_total(filled, column_types):
            totals.insert(0, row)
        elif is_note(list(filled.values())):
            notes.append(row)
        else:
            break
    return totals, notes


def filled_cells(row: TextRow) -> dict[str, str]:
    """The cells of a row that are not blank, by position."""
    return {position: text for position, text in row.items() if text and position != "row"}


def is_total(filled: dict[str, str], column_types: Mapping[str, str]) -> bool:
    """Whether a row at the foot is a total: it is labelled as one, or has only amounts where records have dates.

    A row with a date, or with a code such as a status, is a record whatever else it says.
    """
    has_label = has_amount = has_other_text = False
    for position, text in filled.items():
        column_type = column_types.get(position)
        if re.match(LABEL_OF_A_TOTAL, text):
            has_label = True
        elif column_type in ("number", "rate") and not _A_WORD.search(text):
            has_amount = True
        elif column_type == "date":
            return False
        elif _COUNT.fullmatch(text):
            continue  # a count of the records may stand in any other column
        elif column_type == "code":
            return False
        else:
            has_other_text = True
    records_have_dates = "date" in column_types.values()
    return has_label or (records_have_dates and has_amount and not has_other_text)


def is_note(texts: list[str]) -> bool:
    """Whether a row's filled cells are a note: words in one cell, or a label such as "Run by:" and one or two more."""
    if len(texts) == 1:
        return bool(_NOTE.match(texts[0]))
    return len(texts) <= 3 and texts[0].endswith(":")


def _warning_of_note(note: TextRow) -> Finding:
    return Finding(
        "is taken to be a note below the table, and is not read",
        "Check that it is no record.",
        rows=(note["row"],),
        values=(" ".join(filled_cells(note).values()),),
        severity="warning",
    )
