"""Makes a report's tables into an Excel workbook, in which each number is unrounded and has its figure's id beside it.

A *figure* is one published number, and its *derivation* gives its title and formula. The tables are read from the
report's source, which is Markdown, so the workbook always agrees with the page. Each section of the report that has
tables becomes a sheet, and a last sheet lists every figure with its formula.
"""

import io
import re
from collections import defaultdict
from textwrap import shorten
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from fundline.reports.canvas import GREY
from fundline.reports.derivations import Derivations, figure_ids_in
from fundline.reports.figures import FIGURE_MARKUP, currency_symbol, is_money
from fundline.reports.house import HouseStyle

_Table = list[list[str]]  # the Markdown of each cell, row by row, starting with the headings

# Patterns in a report's Markdown, where "::: {.name}" opens a styled block and "[text]{...}" is a styled span.
_TITLE = re.compile(r"^# (.*)", re.MULTILINE)
_NOTICE = re.compile(r"^::: \{\.(?:subtitle|invented|restated)\}\n(.*?)\n:::", re.DOTALL | re.MULTILINE)
_HEADLINE = re.compile(r"^\[(.*)\]\{\.headline\} (.*)", re.MULTILINE)  # a figure in large type, and its label
_ANSWER = re.compile(r"^::: \{\.answer.*?\n\*\*(.*?)\*\*\n(.*?)^:::$", re.DOTALL | re.MULTILINE)  # a question, answered
_SECTION_OR_TABLE = re.compile(r"^## (?P<heading>.*?)(?: \{#.*\})?$|(?P<table>(?:^\|.*\n)+)", re.MULTILINE)
_TABLE_CELL = re.compile(r"((?:\\.|[^\\|])*)\|")  # all up to the next bar that is not escaped
_MARKUP = re.compile(
    r"\\(?P<escaped>.)"  # a character that is escaped, and is to be kept
    r"|\]\([^)]*\)"  # the end of a link
    r"|\]\{[^}]*\}"  # the end of a span
    r"|[*\[\u2060]"  # emphasis, the start of a link or span, or an invisible joiner
)

_NUMBER_FORMATS = {  # Excel's number formats, by the figure's unit
    "ratio": "0.00%",
    "rate": "0.00%",
    "points": '0.00%" points"',
    "factor": "0.000",
    "count": "#,##0",
    "fraction": "?/???",
}
_GENERAL_NUMBER_FORMAT = "#,##0.0#"
_NOT_ALLOWED_IN_SHEET_NAME = re.compile(r"[][*?:/\\']")
_LONGEST_SHEET_NAME = 29  # Excel allows 31 characters, and a name that is repeated has a number added to it

# The widths of columns, in characters.
_LABEL_WIDTH = 42
_NUMBER_WIDTH = 18
_PROSE_WIDTH = 70
_GAP_WIDTH = 3
_ID_WIDTH = 23
_REFERENCE_WIDTHS = {"Id": _ID_WIDTH, "Figure": _LABEL_WIDTH, "Of": _LABEL_WIDTH, "Value": 22, "Formula": 60}


def make_workbook(source: str, derivations: Derivations, house: HouseStyle) -> bytes:
    """The .xlsx file of a report."""
    title = _TITLE.search(source)
    title_lines = [title[1] if title else "", *_NOTICE.findall(source)]
    writer = _WorkbookWriter(house, [_plain_text(line) for line in title_lines])
    for heading, tables in _tables_by_section(source).items():
        writer.add_section(heading, tables)
    writer.add_references({id: derivations[id] for id in figure_ids_in(source) if id in derivations})
    return writer.to_bytes()


def text_cell(sheet: Any, text: str) -> Any:
    """A cell that Excel shows as text, even if it starts with "=" as a formula does."""
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
    cell.data_type = "s"
    return cell


def _plain_text(markdown: str) -> str:
    return _MARKUP.sub(lambda markup: markup["escaped"] or "", markdown).strip()


def _tables_by_section(source: str) -> dict[str, list[_Table]]:
    """A report's tables, by the heading of their section. Its headlines and answers become tables of its summary."""
    tables: dict[str, list[_Table]] = defaultdict(list)
    headlines = [[label, figure] for figure, label in _HEADLINE.findall(source)]
    if headlines:
        tables["Summary"].append([["Headline", "Value"], *headlines])
    answers = [[question, " ".join(answer.split())] for question, answer in _ANSWER.findall(source)]
    if answers:
        tables["Summary"].append([["Question", "Answer"], *answers])

    section = "Summary"
    for block in _SECTION_OR_TABLE.finditer(source):
        if block["table"]:
            lines = block["table"].splitlines()
            headings, _alignments, *rows = [_TABLE_CELL.findall(line.removeprefix("|")) for line in lines]
            tables[section].append([headings, *rows])
        else:
            section = _plain_text(block["heading"])
    return tables


class _WorkbookWriter:
    """Writes a workbook a sheet at a time. Each sheet starts with the report's title lines, and then its own name."""

    def __init__(self, house: HouseStyle, title_lines: list[str]) -> None:
        self._book = Workbook(write_only=True)
        self._title_lines = title_lines
        self._heading_font = Font(bold=True, color="ffffff")
        self._heading_fill = PatternFill("solid", fgColor=house.text_colour.removeprefix("#"))
        self._id_font = Font(color=GREY.removeprefix("#"), size=9)
        self._wrapped = Alignment(wrap_text=True, vertical="top")

    def add_section(self, heading: str, tables: list[_Table]) -> None:
        """Adds a sheet of tables, one below another. The ids stand to the right, in the order of the columns."""
        column_count = max(len(table[0]) for table in tables)
        value_width = _NUMBER_WIDTH if column_count > 2 else _PROSE_WIDTH
        value_widths = [value_width] * (column_count - 1)
        id_widths = [_ID_WIDTH] * column_count
        sheet = self._add_sheet(heading, [_LABEL_WIDTH, *value_widths, _GAP_WIDTH, *id_widths])
        for table in tables:
            self._add_table(sheet, table, columns_before_ids=column_count + 1)

    def add_references(self, derivations: Derivations) -> None:
        sheet = self._add_sheet("Figure references", list(_REFERENCE_WIDTHS.values()))
        self._add_headings(sheet, list(_REFERENCE_WIDTHS))
        for id, figure in derivations.items():
            texts = (id, figure.title, figure.where, figure.value, figure.formula)
            sheet.append([text_cell(sheet, text or "") for text in texts])

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        self._book.save(buffer)
        return buffer.getvalue()

    def _add_sheet(self, name: str, column_widths: list[int]) -> Any:
        tab_name = shorten(_NOT_ALLOWED_IN_SHEET_NAME.sub(" ", name), _LONGEST_SHEET_NAME, placeholder="")
        sheet = self._book.create_sheet(tab_name or "Tables")
        for number, width in enumerate(column_widths, start=1):
            sheet.column_dimensions[get_column_letter(number)].width = width

        def add_line(text: str, bold: bool, size: int) -> None:
            cell = text_cell(sheet, text)
            cell.font = Font(bold=bold, size=size)
            sheet.append([cell])

        title, *notices = self._title_lines
        add_line(title, bold=True, size=14)
        for notice in notices:
            add_line(notice, bold=False, size=11)
        add_line(name, bold=True, size=11)
        return sheet

    def _add_headings(self, sheet: Any, headings: list[str]) -> None:
        """Adds a blank row, and then a row of headings."""
        cells = [text_cell(sheet, heading) for heading in headings]
        for cell in cells:
            cell.font = self._heading_font
            cell.fill = self._heading_fill
            cell.alignment = self._wrapped
        sheet.append([])
        sheet.append(cells)

    def _add_table(self, sheet: Any, table: _Table, columns_before_ids: int) -> None:
        headings = [_plain_text(heading) for heading in table[0]]
        width = len(headings)
        rows = [(row + [""] * width)[:width] for row in table[1:]]  # padded or cut to the headings' width
        figure_columns = [column for column in range(width) if any(FIGURE_MARKUP.search(row[column]) for row in rows)]
        gap = columns_before_ids - width

        id_headings = [f"Figure: {headings[column] or 'value'}" for column in figure_columns]
        if id_headings:
            self._add_headings(sheet, headings + [""] * gap + id_headings)
        else:
            self._add_headings(sheet, headings)
        for row in rows:
            id_cells = [self._id_cell(sheet, row[column]) for column in figure_columns]
            value_cells = [self._value_cell(sheet, markdown) for markdown in row]
            sheet.append(value_cells + [None] * gap + id_cells)

    def _value_cell(self, sheet: Any, markdown: str) -> Any:
        """A table's cell: a number if it holds one figure and nothing else, or else text. An estimate is in italics."""
        markdown = markdown.strip()
        figure = FIGURE_MARKUP.fullmatch(markdown.strip("*"))
        if figure and figure["unit"] not in ("date", "month"):
            cell = WriteOnlyCell(sheet, float(figure["value"]))
            cell.number_format = _number_format(figure["unit"])
        else:
            cell = text_cell(sheet, _plain_text(markdown))
            cell.alignment = self._wrapped
        is_bold = markdown.startswith("**") and markdown.endswith("**")
        is_estimate = ".estimate" in markdown
        if is_bold or is_estimate:
            cell.font = Font(bold=is_bold, italic=is_estimate)
        return cell

    def _id_cell(self, sheet: Any, markdown: str) -> Any:
        cell = text_cell(sheet, " ".join(figure_ids_in(markdown)))
        cell.font = self._id_font
        return cell


def _number_format(unit: str) -> str:
    if is_money(unit):
        return f'"{currency_symbol(unit)}"#,##0'
    return _NUMBER_FORMATS.get(unit, _GENERAL_NUMBER_FORMAT)
