"""Turns a workbook's cells into a grid of text, for the reader of each format.

A workbook holds numbers and dates as such. Each is turned into text that can be read only one way, so that every kind
of file then goes through the same parsers.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

import polars as pl

from fundline.pipelines.readers.parse_numbers import unambiguous_text
from fundline.pipelines.readers.sheets import ROW_OF_TEXT, Appearance, Merged, Sheet
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.size_limits import refuse_if_too_large

ZERO_PADDED_FORMAT = re.compile("00+")  # a number format such as 00000, which shows 7 as 00007
GENERAL = "General"  # the format of a number that has been given none


def cell_text(value: object, number_format: str = GENERAL) -> str:
    """A cell's value as text: a date as 2021-12-31, and a whole number with no decimal point."""
    if isinstance(value, float):
        if not value.is_integer():
            return unambiguous_text(value)
        # An id held as a number shows its leading zeros only through its format.
        is_padded = number_format != GENERAL and ZERO_PADDED_FORMAT.fullmatch(number_format)
        return str(int(value)).zfill(len(number_format) if is_padded else 0)
    if isinstance(value, datetime):
        return value.date().isoformat()
    return str(value)


def collect_rows(file: InputFile, rows: Iterable[list[str]]) -> pl.Series:
    """Gathers rows, without the empty cells at their ends, and refuses the file as soon as it passes a size limit."""
    collected = []
    cell_count = 0
    for row in rows:
        cell_count += len(row)
        while row and not row[-1]:
            row.pop()
        collected.append(row)
        refuse_if_too_large(file.name, rows=len(collected), columns=len(row), cells=cell_count)
    return _series_of(collected)


def _series_of(rows: list[list[str]]) -> pl.Series:
    # Polars builds a column of lists several times faster by way of Arrow.
    import pyarrow

    return pl.Series(pyarrow.array(rows, pyarrow.large_list(pyarrow.large_string()))).cast(ROW_OF_TEXT)


class Grid:
    """A sheet that is filled in cell by cell. Empty cells take no room unless there is text beyond them."""

    def __init__(self, file: InputFile) -> None:
        self._file = file
        self._width = 0
        self.rows: list[list[str]] = []
        self.merged: list[Merged] = []
        self.hidden_rows: list[int] = []
        self.number_formats: dict[int, set[str]] = defaultdict(set)

    def put(self, row: int, column: int, text: str) -> None:
        if not text:
            return
        if row >= len(self.rows) or column >= self._width:
            self.make_room(row + 1, column + 1)
        cells = self.rows[row]
        cells += [""] * (column + 1 - len(cells))
        cells[column] = text

    def number_text(self, column: int, number: float, number_format: str) -> str:
        """A number as text. Its format is recorded among those of its column."""
        if number_format != GENERAL:
            self.number_formats[column].add(number_format)
        return cell_text(number, number_format)

    def merge(self, row: int, column: int, height: int, width: int) -> None:
        """Records that a cell spans so many rows and columns, if it spans more than its own."""
        if height > 1 or width > 1:
            refuse_if_too_large(self._file.name, rows=row + height, columns=column + width)
            self.merged.append(Merged(row, column, row + height - 1, column + width - 1))

    def make_room(self, height: int, width: int) -> None:
        """Grows the grid to at least this size, or refuses the file if that passes a size limit."""
        height = max(height, len(self.rows))
        self._width = max(width, self._width)
        refuse_if_too_large(self._file.name, rows=height, columns=self._width, cells_in_a_sheet=height * self._width)
        self.rows += [[] for _ in range(height - len(self.rows))]

    def fill_out(self, row: int, width: int) -> None:
        """Adds empty cells to a row until it has this many."""
        self.make_room(row + 1, width)
        self.rows[row] += [""] * (width - len(self.rows[row]))

    def sheet(self, name: str | None, epoch: int | None, *, hidden: bool = False) -> Sheet:
        rows = _series_of(self.rows)
        appearance = Appearance(self.merged, self.hidden_rows, dict(self.number_formats))
        return Sheet(
            name,
            read_rows=lambda count: rows.slice(0, count),
            epoch=epoch,
            hidden=hidden,
            read_appearance=lambda: appearance,
        )
