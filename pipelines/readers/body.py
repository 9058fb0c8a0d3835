"""Takes the *body* of a table: the rows below its headings, with totals, notes and misshapen rows set aside.

A *record* is a row of real data, and a *finding* is an error or warning for the user. Everything here is still text.
The columns are named for their positions in the file: "0", "1" and so on.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, with_rows
from fundline.pipelines.readers.sheets import Sheet, cell_at, has_text_from, width_of

TextRow = dict[str, Any]  # a row's number under "row", and its cells under their positions

TOTAL_LABEL = r"(?i)^(grand |scheme |fund |sub-? ?)?(totals?|sum)"  # "Total", "Grand total" or "Sub-total"
_STARTS_WITH_TOTAL_LABEL = re.compile(rf"{TOTAL_LABEL}\b")  # "Total pensions", but not "Summers"
_ONLY_A_TOTAL_LABEL = rf"{TOTAL_LABEL}( assets| fund)?:?$"  # "Total assets:", but not "Total Return Fund"
_COUNT = re.compile(r"[\d,]+( (members|records|rows))?")  # "1,204" or "1,204 members"

_HAS_A_WORD = r"[^;|\t]*[^\W\d]{2}[^;|\t]*"  # text with two letters together, and no separator
_NOTE = re.compile(rf"(?i)^(end|eof|{_HAS_A_WORD} {_HAS_A_WORD})$")  # "END", or two words or more
_FOOT_ROWS = 8  # how far up from the bottom totals and notes are looked for


@dataclass(frozen=True, eq=False)
class Body:
    """The rows below a table's headings, sorted into records and the rest."""

    cells: pl.DataFrame  # the records: `row`, and a column of text for each heading
    uneven: pl.DataFrame  # rows with too many or too few cells: the same columns, and the whole row's text as `cells`
    totals: list[TextRow]  # in order down the file
    note_warnings: list[Finding]  # one for each note below the table

    def uneven_row_errors(self) -> list[Finding]:
        """One error that lists all the uneven rows, or nothing if there are none."""
        if self.uneven.is_empty():
            return []
        finding = Finding(
            "does not have one cell for each heading", "Check for a file cut short, or a separator inside a value."
        )
        return [with_rows(finding, self.uneven, "cells")]


def body_below(sheet: Sheet, header: int, table: Table, positions: dict[str, int]) -> Body:
    """The body below the headings at position `header`. `positions` says where each of the table's columns is."""
    cells, uneven = _cells_below(sheet, header)
    column_types = {str(positions[column.name]): column.type for column in table.columns if column.name in positions}

    totals, notes = _totals_and_notes_at_foot(cells, column_types)
    cells = cells.head(len(cells) - len(totals) - len(notes))

    if "date" in positions:  # an asset statement or a ledger may have dated subtotals among its records
        is_subtotal = pl.any_horizontal(pl.exclude("row").str.contains(_ONLY_A_TOTAL_LABEL)).fill_null(False)
        totals = [*cells.filter(is_subtotal).to_dicts(), *totals]
        cells = cells.filter(~is_subtotal)

    # A total or a note may be of any width, so only the rows that are left can be uneven.
    if not uneven.is_empty():
        uneven = cells.join(uneven, on="row", maintain_order="left")
        cells = cells.join(uneven, on="row", how="anti", maintain_order="left")
    return Body(cells, uneven, totals, note_warnings=[_warning_of_note(note) for note in notes])


def _cells_below(sheet: Sheet, header: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Returns two frames: all non-empty rows below the headings, and the number and text of each uneven row."""
    headings = sheet.top_rows[header]
    # The fast reader needs a heading for the last column. It returns None unless every row has the right width.
    cells = sheet.read_regular_columns(header) if headings[-1] else None
    if cells is not None:
        uneven = pl.DataFrame(schema={"row": pl.Int64, "cells": pl.String})
    else:
        rows = sheet.rows_below(header)
        cells = rows.select(cell_at(position).alias(str(position)) for position in range(len(headings)))
        uneven = _uneven_rows(rows.filter(has_text_from(0)), headings, sheet.separator)

    first_row_number = header + 2  # 1 for the next row, and 1 because row numbers count from 1
    cells = cells.with_row_index("row", offset=first_row_number).cast({"row": pl.Int64})
    may_have_empty_rows = all(column.has_nulls() for column in cells.drop("row"))
    if may_have_empty_rows:
        cells = cells.filter(pl.any_horizontal(pl.exclude("row").is_not_null()))
    return cells, uneven


def _uneven_rows(rows: pl.DataFrame, headings: list[str], separator: str | None) -> pl.DataFrame:
    """The rows with text beyond the last heading or, in delimited text, with the wrong number of separators."""
    width = width_of(headings)
    is_uneven = has_text_from(width)
    if separator:
        cell_count = pl.col("cells").list.len()
        # Some programs end every record, but not the headings, with a separator.
        all_rows_alike = (cell_count.n_unique() == 1) & (pl.len() > 1)
        is_uneven |= (cell_count < width) | ((cell_count > len(headings)) & ~all_rows_alike)
    return rows.filter(is_uneven).select("row", pl.col("cells").list.join(separator or ","))


def _totals_and_notes_at_foot(
    cells: pl.DataFrame, column_types: Mapping[str, str]
) -> tuple[list[TextRow], list[TextRow]]:
    """Works up from the last row until it meets a record. Returns the totals in the file's order, and the notes."""
    totals: list[TextRow] = []
    notes: list[TextRow] = []
    foot = cells.slice(1).tail(_FOOT_ROWS)  # the first row is always taken to be a record
    for row in reversed(foot.to_dicts()):
        filled = filled_cells(row)
        if _is_total(filled, column_types):
            totals.insert(0, row)
        elif _is_note(list(filled.values())):
            notes.append(row)
        else:
            break
    return totals, notes


def filled_cells(row: TextRow) -> dict[str, str]:
    """The cells of a row that are not blank, by position."""
    return {position: text for position, text in row.items() if text and position != "row"}


def _is_total(filled: dict[str, str], column_types: Mapping[str, str]) -> bool:
    """Whether a row at the foot is a total: it is labelled as one, or has only amounts where records have dates.

    A row with a date, or with a code such as a status, is a record whatever else it says.
    """
    has_label = has_amount = has_other_text = False
    for position, text in filled.items():
        column_type = column_types.get(position)
        if _STARTS_WITH_TOTAL_LABEL.match(text):
            has_label = True
        elif column_type in ("number", "rate"):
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


def _is_note(texts: list[str]) -> bool:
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
