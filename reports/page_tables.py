"""Reads the tables of a report's source, which is Markdown, and makes each one tidy for a spreadsheet.

A *figure* is one published number, with an id. In a tidy table a figure is an unrounded number, a date is a date, and
the heading gives the unit. The figures' ids are in further columns, to the right.
"""

import calendar
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

from fundline.models.dates import month_end
from fundline.reports.derivations import figure_ids_in
from fundline.reports.figures import FIGURE_MARKUP, Sign, is_money
from fundline.reports.sheets import DAY_FORMAT, MONTH_FORMAT, Cell, Table, number_format

_Rows = list[list[str]]  # the Markdown of each cell, row by row

# Patterns in a report's Markdown, where "::: {.name}" opens a styled block and "[text]{...}" is a styled span.
_HEADLINE = re.compile(r"^\[(.*)\]\{\.headline\} (.*)", re.MULTILINE)  # a figure in large type, and its label
_ANSWER = re.compile(r"^::: \{\.answer.*?\n\*\*(.*?)\*\*\n(.*?)^:::$", re.DOTALL | re.MULTILINE)  # a question, answered
_HEADING_OR_TABLE = re.compile(r"^###? (?P<heading>.*?)(?: \{[#.].*\})?$|(?P<table>(?:^\|.*\n)+)", re.MULTILINE)
_TABLE_CELL = re.compile(r"((?:\\.|[^\\|])*)\|")  # all up to the next bar that is not escaped
_MARKUP = re.compile(
    r"\\(?P<escaped>.)"  # a character that is escaped, and is to be kept
    r"|\]\([^)]*\)"  # the end of a link
    r"|\]\{[^}]*\}"  # the end of a span
    r"|[*\[\u2060]"  # emphasis, the start of a link or span, or an invisible joiner
)

_DATE_FORMATS = {"%d %B %Y": DAY_FORMAT, "%d %b %Y": DAY_FORMAT, "%Y-%m-%d": DAY_FORMAT}
_MONTH_FORMATS = {"%B %Y": MONTH_FORMAT, "%b %Y": MONTH_FORMAT, "%Y-%m": "yyyy-mm"}
_UNIT_WORDS = {"ratio": "%", "rate": "%", "points": "% points", "years": "years", "months": "months"}
_MOST_WORDS_BESIDE_A_NUMBER = 3  # as in "a deficit of"; with more, the cell is a sentence
_FIRST_YEAR = 1900  # of Excel's calendar


class _Entry(NamedTuple):
    """What one cell of a report's table says."""

    cell: Cell
    unit: str = ""  # in words
    as_printed: str = ""  # the whole text of a cell that has words beside its number
    ids: str = ""


def plain_text(markdown: str) -> str:
    """The words of some Markdown, on one line."""
    return " ".join(_MARKUP.sub(lambda markup: markup["escaped"] or "", markdown).split())


def unit_words(unit: str) -> str:
    """A figure's unit as a heading gives it. A count or a plain number has none."""
    return unit if is_money(unit) else _UNIT_WORDS.get(unit, "")


def with_unit(heading: str, words: str) -> str:
    """The heading with its unit in brackets, unless it ends with that unit already."""
    return heading if heading.endswith(words) else f"{heading} ({words})"


def figure_cell(value: float, unit: str) -> Cell:
    """A figure's value as a number, or as the month's last day if it is a time such as 2031.25."""
    if unit == "date":
        return Cell(month_end(date(int(value), int(value % 1 * 12) + 1, 1)), MONTH_FORMAT)
    if unit == "month":
        return Cell(calendar.month_name[int(value)])
    return Cell(value, number_format(unit))


def page_tables(source: str) -> Iterator[Table]:
    """Generates each table of a report. The report's headlines and answers are tables too.

    A section's first table is named for the section, and any other for its own first column.
    """
    headlines = [[label, figure] for figure, label in _HEADLINE.findall(source)]
    if headlines:
        yield _tidy("Summary", ["Headline", "Value"], headlines)
    answers = [list(pair) for pair in _ANSWER.findall(source)]
    if answers:
        yield _tidy("Questions", ["Question", "Answer"], answers)

    section = "Summary"
    sections_named = set()
    for block in _HEADING_OR_TABLE.finditer(source):
        if not block["table"]:
            section = plain_text(block["heading"])
            continue
        lines = [_TABLE_CELL.findall(line.removeprefix("|")) for line in block["table"].splitlines()]
        headings = [plain_text(heading) for heading in lines[0]]
        rows = [(row + [""] * len(headings))[: len(headings)] for row in lines[2:]]  # line 1 has the alignments
        is_calendar = headings[1:] == calendar.month_abbr[1:]  # the sheet of figures by month has these, a row for each
        if headings and rows and not is_calendar:
            table = _tidy(section, *_unfolded(headings, rows))
            yield table._replace(name=headings[0]) if section in sections_named and headings[0] else table
            sections_named.add(section)


def _unfolded(headings: list[str], rows: _Rows) -> tuple[list[str], _Rows]:
    """Joins up a long table that the page prints in blocks side by side, as in Year, Payments, Year, Payments."""
    if headings[0] not in headings[2:]:
        return headings, rows
    width = headings.index(headings[0], 2)
    if headings != headings[:width] * (len(headings) // width):
        return headings, rows
    blocks = [row[start : start + width] for start in range(0, len(headings), width) for row in rows]
    return headings[:width], [row for row in blocks if "".join(row).strip()]


def _tidy(name: str, headings: list[str], rows: _Rows) -> Table:
    """The table's own columns, then any of units and of words that were beside numbers, and then those of ids."""
    headings = [heading or ("Value" if number else "Item") for number, heading in enumerate(headings)]
    entries = [[_entry(markdown, heading) for markdown, heading in zip(row, headings, strict=True)] for row in rows]
    values: list[tuple[str, list[Cell]]] = []
    words: list[tuple[str, list[Cell]]] = []
    ids: list[tuple[str, list[Cell]]] = []
    has_mixed_units = False
    for heading, column in zip(headings, zip(*entries, strict=True), strict=True):
        units = {entry.unit for entry in column if entry.ids or isinstance(entry.cell.value, date)}
        has_mixed_units |= len(units) > 1
        values.append((with_unit(heading, units.pop() if len(units) == 1 else ""), [entry.cell for entry in column]))
        if any(entry.as_printed for entry in column):
            words.append((f"As printed: {heading}", [Cell(entry.as_printed) for entry in column]))
        if any(entry.ids for entry in column):
            ids.append((f"Figure id: {heading}", [Cell(entry.ids) for entry in column]))
    if has_mixed_units:
        units_by_row = [dict.fromkeys(entry.unit for entry in row if entry.unit) for row in entries]
        values.append(("Unit", [Cell(", ".join(row_units)) for row_units in units_by_row]))

    all_headings, columns = zip(*values, *words, *ids, strict=True)
    description = f"From the report's section “{name}”, with the columns {'; '.join(headings)}."
    return Table(name, description, list(all_headings), [list(row) for row in zip(*columns, strict=True)])


def _entry(markdown: str, heading: str) -> _Entry:
    """Reads a cell. It is a number if it has one figure and a few words at most. An estimate is put in italics."""
    markdown = markdown.strip()
    text = plain_text(markdown)
    ids = " ".join(figure_ids_in(markdown))
    figures = list(FIGURE_MARKUP.finditer(markdown))
    other_words = plain_text(FIGURE_MARKUP.sub("", markdown)).split()
    is_bold = markdown.startswith("**") and markdown.endswith("**")
    is_estimate = any(".estimate" in figure["classes"] for figure in figures)
    if len(figures) != 1 or len(other_words) > _MOST_WORDS_BESIDE_A_NUMBER:
        return _Entry(_label_cell(text, heading)._replace(bold=is_bold, italic=is_estimate), ids=ids)

    (figure,) = figures
    value = float(figure["value"])
    unit = figure["unit"]
    has_words = other_words not in ([], [unit], [unit.removesuffix("s")])  # as in "12 months", which says no more
    if Sign.among(figure["classes"]) is Sign.NONE and not has_words:
        value = abs(value)  # the heading or the label gives the sign, as "Deficit" does
    cell = figure_cell(value, unit)._replace(bold=is_bold, italic=is_estimate)
    return _Entry(cell, unit_words(unit), text if has_words else "", ids)


def _label_cell(text: str, heading: str) -> Cell:
    """Text that is not a figure, as a date or a year if it is one. A month is given by its last day."""
    if text == "\u2013":  # the dash that a report prints where there is no figure
        return Cell(None)
    if heading == "Year" and text.isdecimal():
        return Cell(int(text))
    for pattern, excel_format in (_DATE_FORMATS | _MONTH_FORMATS).items():
        with suppress(ValueError):
            day = datetime.strptime(text.replace("\u2011", "-"), pattern).date()
            if day.year >= _FIRST_YEAR:
                return Cell(month_end(day) if pattern in _MONTH_FORMATS else day, excel_format)
    return Cell(text)
