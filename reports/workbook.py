"""A report's tables as an Excel workbook: each number unrounded, with its figure's id beside it."""

import io
import re
from collections.abc import Iterator
from textwrap import shorten
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from fundline.reports.canvas import QUIET
from fundline.reports.derivations import Derivations, figures_in
from fundline.reports.figures import FIGURE, is_money, symbol_of
from fundline.reports.house import HouseStyle

Table = list[list[str]]  # the source of each cell, from the headings down
_BLOCKS = re.compile(r"^#{1,2} (?P<heading>.*?)(?: \{#.*\})?$|(?P<table>(?:^\|.*\n)+)", re.MULTILINE)
_CELL = re.compile(r"((?:\\.|[^\\|])*)\|")
_MARKUP = re.compile(r"\\(.)|\]\([^)]*\)|\]\{[^}]*\}|[*\[\u2060]")
_TILE = re.compile(r"^\[(.*)\]\{\.headline\} (.*)", re.MULTILINE)
_ANSWER = re.compile(r"^::: \{\.answer.*?\n\*\*(.*?)\*\*\n(.*?)^:::$", re.DOTALL | re.MULTILINE)
_NOTICES = re.compile(r"^::: \{\.(?:subtitle|invented|restated)\}\n(.*?)\n:::", re.DOTALL | re.MULTILINE)
_FORMATS = {
    "ratio": "0.00%",
    "rate": "0.00%",
    "points": '0.00%" points"',
    "factor": "0.000",
    "count": "#,##0",
    "fraction": "?/???",
}
_NAME_LENGTH = 31


def text_cell(sheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
    cell.data_type = "s"  # whatever it starts with
    return cell


def _plain(source: str) -> str:
    return _MARKUP.sub(lambda found: found[1] or "", source).strip()


def _sections(source: str) -> dict[str, list[Table]]:
    sections, heading = dict[str, list[Table]](), "Summary"
    if tiles := [[label, figure] for figure, label in _TILE.findall(source)]:
        sections[heading] = [[["Headline", "Value"], *tiles]]
    if answers := [[question, " ".join(words.split())] for question, words in _ANSWER.findall(source)]:
        sections.setdefault(heading, []).append([["Question", "Answer"], *answers])
    for block in _BLOCKS.finditer(source):
        if block["table"]:
            headings, _, *rows = (_CELL.findall(line[1:]) for line in block["table"].splitlines())
            sections.setdefault(heading, []).append([headings, *rows])
        elif block[0].startswith("##"):
            heading = _plain(block["heading"])
    return sections


class _Book:
    def __init__(self, house: HouseStyle, title: list[str]) -> None:
        self.book, self._title = Workbook(write_only=True), title
        self._heading = Font(bold=True, color="ffffff"), PatternFill("solid", fgColor=house.text_colour[1:])
        self._wrapped, self._quiet = Alignment(wrap_text=True, vertical="top"), Font(color=QUIET[1:], size=9)

    def sheet(self, name: str, widths: list[float]) -> Any:
        title = shorten(re.sub(r"[][*?:/\\']", " ", name), _NAME_LENGTH - 2, placeholder="")
        sheet = self.book.create_sheet(title or "Tables")
        for number, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(number)].width = width
        for at, line in enumerate([*self._title, name]):
            cell = text_cell(sheet, line)
            cell.font = Font(bold=at in (0, len(self._title)), size=14 if not at else 11)
            sheet.append([cell])
        return sheet

    def headings(self, sheet: Any, names: list[str]) -> None:
        cells = [text_cell(sheet, name) for name in names]
        for cell in cells:
            (cell.font, cell.fill), cell.alignment = self._heading, self._wrapped
        sheet.append([])
        sheet.append(cells)

    def tables(self, name: str, tables: list[Table]) -> None:
        """The ids stand to the right of each table, in the same order as its columns."""
        across = max(len(table[0]) for table in tables)
        sheet = self.sheet(name, [42, *[18 if across > 2 else 70] * (across - 1), 3, *[23] * across])
        for headings, *rows in tables:
            cited = [at for at in range(len(headings)) if any(FIGURE.search("".join(row[at : at + 1])) for row in rows)]
            names, gap = [_plain(each) for each in headings], [""] * (across + 1 - len(headings))
            self.headings(sheet, [*names, *gap * bool(cited), *(f"Figure: {names[at] or 'value'}" for at in cited)])
            for row in ([*row, *[""] * len(headings)][: len(headings)] for row in rows):
                ids = [text_cell(sheet, " ".join(figures_in(row[at]))) for at in cited]
                for cell in ids:
                    cell.font = self._quiet
                sheet.append([*(self._cell(sheet, each) for each in row), *[None] * len(gap), *ids])

    def _cell(self, sheet: Any, source: str) -> Any:
        figure = FIGURE.fullmatch(source.strip().strip("*"))
        if not figure or figure["unit"] in ("date", "month"):
            cell = text_cell(sheet, _plain(source))
            cell.alignment = self._wrapped
        else:
            cell, unit = WriteOnlyCell(sheet, float(figure["value"])), figure["unit"]
            cell.number_format = f'"{symbol_of(unit)}"#,##0' if is_money(unit) else _FORMATS.get(unit, "#,##0.0#")
        bold, estimate = source.strip().startswith("**") and source.strip().endswith("**"), ".estimate" in source
        if bold or estimate:
            cell.font = Font(bold=bold, italic=estimate)
        return cell


def _references(source: str, derivations: Derivations) -> Iterator[list[str]]:
    for id in (id for id in figures_in(source) if id in derivations):
        figure = derivations[id]
        yield [id, figure.title, figure.where or "", figure.value or "", figure.formula or ""]


def workbook(source: str, derivations: Derivations, house: HouseStyle) -> bytes:
    heading = re.search(r"^# (.*)", source, re.MULTILINE)
    book = _Book(house, [_plain(each) for each in (heading[1] if heading else "", *_NOTICES.findall(source))])
    for name, tables in _sections(source).items():
        book.tables(name, tables)
    sheet = book.sheet("Figure references", [23, 42, 42, 22, 60])
    book.headings(sheet, ["Id", "Figure", "Of", "Value", "Formula"])
    for row in _references(source, derivations):
        sheet.append([text_cell(sheet, each) for each in row])
    book.book.save(saved := io.BytesIO())
    return saved.getvalue()
