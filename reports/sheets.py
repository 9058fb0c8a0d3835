"""Writes tables as an Excel workbook. Each is a named Excel table on a sheet of its own, with its headings in row 1."""

import io
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from functools import cache
from textwrap import wrap
from typing import Any, NamedTuple

from xlsxwriter import Workbook

from fundline.reports.figures import is_money
from fundline.reports.text import WORD_JOINER

DAY_FORMAT = "d mmm yyyy"
MONTH_FORMAT = "mmm yyyy"
_NUMBER_FORMATS = {  # Excel's number formats, by the figure's unit
    "ratio": "0.00%",
    "rate": "0.00%",
    "points": "0.00%",
    "factor": "0.000",
    "count": "#,##0",
    "whole": "0",
    "fraction": "?/???",
}
_NOT_ALLOWED_IN_TABLE_NAME = re.compile("[^A-Za-z0-9]+")
_MOST_CHARACTERS = 32_000  # a little under what a cell can hold
_LONGEST_HEADING = 240  # Excel allows 255 characters, and a heading that is repeated has a number added to it
_LONGEST_FOOTER = 120  # Excel allows 255 characters, and each ampersand is written twice
_NARROWEST_COLUMN = 10  # in characters
_WIDEST_COLUMN = 90
_PADDING = 5
_LINE_HEIGHT = 15  # in points
_TALLEST_ROW = 405


class Cell(NamedTuple):
    """One cell. Only `formula` is ever calculated, so text that starts with "=" stays text."""

    value: str | float | date | None  # for a formula, the result to show in a viewer that does not calculate
    number_format: str = "General"
    formula: str | None = None
    bold: bool = False
    italic: bool = False
    is_link: bool = False  # whether the text is the name of a sheet, to which the cell leads


class Table(NamedTuple):
    name: str  # of its sheet
    description: str
    headings: list[str]
    rows: list[list[Cell]]


def number_format(unit: str) -> str:
    """Excel's format for a figure's unit."""
    return "#,##0" if is_money(unit) else _NUMBER_FORMATS.get(unit, "#,##0.0#")


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with a number after any that repeats an earlier one. Excel ignores case in comparing names."""
    taken: dict[str, str] = {}
    for name in names:
        numbered = name
        count = 1
        while numbered.casefold() in taken:
            count += 1
            numbered = f"{name} {count}"
        taken[numbered.casefold()] = numbered
    return list(taken.values())


def as_xlsx(tables: Sequence[Table], colour: str, footer: str, day: date) -> bytes:
    """The file. It is dated `day` and not by the clock, so the same tables always give the same bytes."""
    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(day.year, day.month, day.day)})
        writer = _SheetWriter(book, colour, footer)
        for table in tables:
            writer.add(table)
    return buffer.getvalue()


class _SheetWriter:
    def __init__(self, book: Any, colour: str, footer: str) -> None:
        self._book = book
        self._footer = "&L&8" + footer[:_LONGEST_FOOTER].replace("&", "&&") + "&R&8&A, &P of &N"
        self._heading = {"bold": True, "font_color": "white", "bg_color": colour, "text_wrap": True, "valign": "top"}
        self._format = cache(lambda **properties: book.add_format(properties))

    def add(self, table: Table) -> None:
        sheet = self._book.add_worksheet(table.name)
        headings = distinct(_as_text(heading[:_LONGEST_HEADING]) for heading in table.headings)
        widths = []
        columns = []
        for heading, cells in zip(headings, zip(*table.rows, strict=True), strict=True):
            widths.append(_column_width(heading, cells))
            is_text = all(isinstance(cell.value, str | None) for cell in cells)
            heading_format = self._format(**self._heading, align="left" if is_text else "right", indent=1)
            columns.append({"header": heading, "header_format": heading_format})
        name = f"Table{len(self._book.worksheets())}_{_NOT_ALLOWED_IN_TABLE_NAME.sub('_', table.name)}"
        options = {"name": name, "style": "Table Style Light 1", "columns": columns}
        sheet.add_table(0, 0, len(table.rows), len(headings) - 1, options)

        for column_number, width in enumerate(widths):
            sheet.set_column(column_number, column_number, width)
        # Not every viewer makes a row tall enough for its wrapped text, so the heights are set here.
        sheet.set_row(0, _row_height(headings, widths))
        for row_number, row in enumerate(table.rows, start=1):
            sheet.set_row(row_number, _row_height([cell.value for cell in row], widths))
            for column_number, cell in enumerate(row):
                self._write(sheet, row_number, column_number, cell)

        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.set_paper(9)  # A4
        sheet.fit_to_pages(1, 0)  # one page wide, and as long as need be
        sheet.set_footer(self._footer)

    def _write(self, sheet: Any, row: int, column: int, cell: Cell) -> None:
        value = cell.value
        if value is None or value == "":
            return
        is_text = isinstance(value, str)
        style = self._format(
            num_format=cell.number_format,
            bold=cell.bold,
            italic=cell.italic,
            underline=int(cell.is_link),
            align="left" if is_text else "right",
            valign="top",
            indent=1,
            text_wrap=is_text,
        )
        if cell.formula:
            sheet.write_formula(row, column, cell.formula, style, value)
        elif cell.is_link:
            sheet.write_url(row, column, f"internal:'{value}'!A1", style, value)
        elif isinstance(value, str):
            sheet.write_string(row, column, _as_text(value), style)
        elif isinstance(value, date):
            sheet.write_datetime(row, column, value, style)
        else:
            sheet.write_number(row, column, value, style)


def _as_text(text: str) -> str:
    if len(text) > _MOST_CHARACTERS:
        return text[:_MOST_CHARACTERS] + " (and more, which a cell cannot hold)"
    return WORD_JOINER + text if text.startswith("<r>") else text  # XlsxWriter would take that tag for its own XML


def _column_width(heading: str, cells: Iterable[Cell]) -> int:
    """A width in characters that fits every cell. A long heading or sentence is wrapped."""
    lengths = [_NARROWEST_COLUMN, len(heading) // 2 + 2, *map(len, heading.split())]
    for cell in cells:
        if isinstance(cell.value, str):
            lengths.append(len(cell.value))
        elif isinstance(cell.value, float):
            lengths.append(len(f"{cell.value:,.2f}"))
    return min(max(lengths) + _PADDING, _WIDEST_COLUMN)


def _row_height(values: Sequence[object], widths: Sequence[int]) -> int:
    """A height in points that shows all of a row's wrapped text, up to the most that Excel allows."""
    lines = 1
    for value, width in zip(values, widths, strict=True):
        if isinstance(value, str) and len(value) > width - _PADDING:
            lines = max(lines, len(wrap(value, width - _PADDING)))
    return min(_LINE_HEIGHT * lines, _TALLEST_ROW)
