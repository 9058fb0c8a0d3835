"""Finds every set of rates by age on a sheet, with what the sheet says about each. Everything here is still text.

A *block* is a column of ages, with its headings and the columns to its right. Blocks may stand side by side, or one
above another. A *set* is one column of a block, or all its columns that are headed by years, which make a *grid*. A
column that gives each row's sex divides a set in two. This sheet has one block, and four sets:

    Invented rates, per 1,000                   a title
            Males           Females             a band
    Age     qx      mu      qx      mu          the headings
    60      7.3     6.9     4.7     4.4
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from fundline.pipelines.publishers import rate_words as words
from fundline.pipelines.readers.headings import normalised_heading
from fundline.pipelines.readers.sheets import ROW_OF_TEXT, Sheet, read_sheets
from fundline.pipelines.readers.unit_words import is_only_units
from fundline.pipelines.settings.file_layout import Layout
from fundline.pipelines.workspace.input_file import InputFile

Rows = list[list[str]]

_MOST_HEADING_ROWS = 4
_MOST_BAND_ROWS = 2
_NUMBER = re.compile(r"[(+\-\u2212]?[\d.,]*\d[\d.,]*([eE][+-]?\d+)?\)? ?%?")
_AGE_OR_AGE_GROUP = re.compile(r"[<>≤≥=\s]*(?!0\.\d*[1-9])\d{1,3}(\.\d+)?\s*(\+|(-|\u2013|to)\s*\d+|(and|or|&) \w+)?")
_YEAR_HEADINGS = ("year", "calendaryear", "period", "yearofbirth", "birthyear")
_SEX_HEADINGS = ("sex", "gender")
# A line of headings that has "Age" or "x", above a line of numbers, with nothing but spaces between the cells.
_SPACED_TABLE = re.compile(rb"(?im)^ *([\w()]+ +)*(age|x)( +[\w()]+)+ *\r?\n\s*[\d.+-]+( +[\w.+-]+)+ *\r?$")


class Cell(NamedTuple):
    """One rate as it is written, with its row's number, its age, and its year if it has one."""

    row: int
    age: str
    year: str | None
    rate: str


@dataclass(frozen=True, eq=False)
class RateSet:
    """Rates by age, or by age and year, for one kind of life."""

    sheet: Sheet
    labels: tuple[str, ...]  # the column's own heading, and then the bands above it; a grid has only bands
    titles: tuple[str, ...]  # the lines of text above the block, the nearest first
    cells: list[Cell]
    is_grid: bool
    sex_code: str = ""  # what the rows have in a column for the sex, if there is one
    year_heading: str = ""  # the heading of a column that gives each row's year, if there is one
    uneven_rows: tuple[int, ...] = ()  # in delimited text, the rows that have too many cells or too few

    @property
    def name(self) -> str:
        """The bands and the heading together, as in "Males qx"."""
        return " ".join(reversed(self.labels))

    @property
    def statements(self) -> tuple[str, ...]:
        """All that the sheet says about these rates, starting with what is most particular to them."""
        return (*self.labels, self.sheet.name or "", *self.titles)

    @cached_property
    def sex(self) -> str | None:
        if self.sex_code:
            return words.sex_named(self.sex_code)
        return next(filter(None, map(words.sex_named, self.statements)), None)

    @cached_property
    def measure(self) -> words.Measure | None:
        """What the numbers are. A title may mention other things, such as life expectancy, beside saying that."""
        in_titles = [measure for text in self.statements[len(self.labels) :] if (measure := words.measure_named(text))]
        in_titles.sort(key=lambda measure: measure not in ("qx", "mx", "improvement", "factor"))
        return self.labelled_measure or next(iter(in_titles), None)

    @property
    def labelled_measure(self) -> words.Measure | None:
        """What the column's own heading or band says that the numbers are."""
        return next(filter(None, map(words.measure_named, self.labels)), None)

    @cached_property
    def years(self) -> list[str]:
        """The years or periods that each have their own rates. There are none if each age has only one row."""
        has_one_row_an_age = len({cell.age for cell in self.cells}) == len(self.cells)
        years = sorted({cell.year for cell in self.cells if cell.year})
        return [] if has_one_row_an_age and len(years) > 1 else years

    def is_called(self, name: str) -> bool:
        """Whether a setting's name for a column fits: as the heading, a band, both, the nearest title or the sex."""
        names = (self.name, *self.labels, *self.titles[:1], self.sex_code, self.sex or "")
        return normalised_heading(name) in {normalised_heading(each) for each in names if each}


def open_sheets(file: InputFile, encoding: str | None) -> list[Sheet]:
    """A file's sheets. It may also be text with spaces between its columns, as the Human Mortality Database's is."""
    table = _SPACED_TABLE.search(file.data[:4000])
    if not table:
        return read_sheets(file, encoding)
    text, _ = file.decoded(encoding)
    lines = text.splitlines()
    header = file.data[: table.start()].count(b"\n")
    titles = [[line] for line in lines[:header]]
    rows = pl.Series([*titles, *(line.split() for line in lines[header:])], dtype=ROW_OF_TEXT)
    return [Sheet(name=None, read_rows=lambda count: rows[:count], separator=" ")]


def rate_sets(sheet: Sheet, layout: Layout, column: str | None = None) -> list[RateSet]:
    """Every set of rates on a sheet. `column` is a heading that the user has named, so is no part of a grid."""
    if not _blocks(sheet.top_rows, layout):  # so that a long sheet of other data is never read
        return []
    rows: Rows = sheet.rows.to_list()
    blocks = _blocks(rows, layout)
    sets: list[RateSet] = []
    for block in blocks:
        reader = _BlockReader(sheet, rows, block, blocks, layout)
        sets += reader.sets(column)
    return [each for each in sets if any(_NUMBER.fullmatch(cell.rate) for cell in each.cells)]


class _Block(NamedTuple):
    """Where a block is. All positions count from 0."""

    header: int  # the first row of headings
    first_record: int
    age_position: int


def _at(row: list[str], position: int) -> str:
    return row[position] if position < len(row) else ""


def _is_age(text: str) -> bool:
    return bool(_AGE_OR_AGE_GROUP.fullmatch(text))


def _is_year(text: str) -> bool:
    return bool(words.plain_year(text) or words.SPAN_OF_YEARS.fullmatch(text))


def _own_heading(layout: Layout, name: str) -> str | None:
    heading = layout.columns.get(name)
    return normalised_heading(heading) if isinstance(heading, str) else None


def _blocks(rows: Rows, layout: Layout) -> list[_Block]:
    """Each place where a heading for ages, or the corner of a grid, has ages beneath it."""
    blocks: dict[tuple[int, int], _Block] = {}  # by the first age's cell, since "Age" may stand above "x"
    for header, row in enumerate(rows):
        for position in _possible_age_positions(row, _own_heading(layout, "age")):
            below = range(header + 1, min(header + 1 + _MOST_HEADING_ROWS, len(rows)))
            first_record = next((number for number in below if _is_age(_at(rows[number], position))), None)
            if first_record is not None:
                blocks.setdefault((first_record, position), _Block(header, first_record, position))
    return list(blocks.values())


def _possible_age_positions(row: list[str], own_heading: str | None) -> list[int]:
    filled = [cell for cell in row if cell]
    if all(map(_NUMBER.fullmatch, filled)) and not all(map(_is_year, filled)):
        return []  # a record, as most rows are
    headed = [position for position, cell in enumerate(row) if normalised_heading(cell) == own_heading]
    if not headed:
        headed = [position for position, cell in enumerate(row) if words.is_age_heading(cell)]
        headed = [position for position in headed if row[position].lower() != "x"] or headed
    years = [position for position, cell in enumerate(row) if _is_year(cell)]
    # A record may have a stray "x" to the right of its age.
    headed = [position for position in headed if not any(map(_is_age, row[:position]))]
    if not headed and len(years) > 1 and years[0] > 0 and not _is_age(row[years[0] - 1]):
        return [years[0] - 1]
    return headed


class _BlockReader:
    """Divides one block into its sets."""

    def __init__(self, sheet: Sheet, rows: Rows, block: _Block, blocks: list[_Block], layout: Layout) -> None:
        self._sheet = sheet
        self._rows = rows
        self._block = block
        self._layout = layout
        self._end = min((each.header for each in blocks if each.header > block.first_record), default=len(rows))
        heading_rows = rows[block.header : block.first_record]
        self._width = max(position + 1 for row in heading_rows for position, cell in enumerate(row) if cell)

        beside = [each.age_position for each in blocks if each.first_record == block.first_record]
        self._left = 0 if block.age_position == min(beside) else block.age_position
        self._right = min((position for position in beside if position > block.age_position), default=self._width)
        self._stands_alone = len(beside) == 1
        self._first_header = min(each.header for each in blocks)

    def sets(self, named_column: str | None) -> Iterator[RateSet]:
        labels = self._labels()
        year_position = self._position_headed("year", _YEAR_HEADINGS, labels)
        sex_position = self._position_headed("sex", _SEX_HEADINGS, labels)
        ignored = {normalised_heading(heading) for heading in self._layout.ignore}

        columns: list[tuple[tuple[str, ...], dict[int, str | None]]] = []  # the labels, and the year at each position
        for group in self._groups({position: texts[0] for position, texts in labels.items()}):
            grids: dict[tuple[str, ...], dict[int, str | None]] = {}
            for position in group:
                heading, *bands = labels[position]
                if position in (year_position, sex_position) or normalised_heading(heading) in ignored:
                    continue
                if _is_year(heading) and heading != named_column:
                    sexes = tuple(band for band in bands if words.sex_named(band))
                    grids.setdefault(sexes, {})[position] = words.plain_year(heading) or heading
                else:
                    columns.append((labels[position], {position: None}))
            columns += [(labels[min(years)][1:], years) for years in grids.values()]

        titles = self._titles()
        year_heading = "" if year_position is None else labels[year_position][0]
        for sex_code, records in self._records_by_sex(sex_position).items():
            uneven_rows = self._uneven_rows(records)
            for texts, years in columns:
                cells = [
                    self._cell(number, position, year, year_position)
                    for number in records
                    for position, year in years.items()
                ]
                is_grid = any(years.values())
                yield RateSet(self._sheet, texts, titles, cells, is_grid, sex_code, year_heading, uneven_rows)

    def _cell(self, number: int, position: int, year: str | None, year_position: int | None) -> Cell:
        row = self._rows[number]
        if year is None and year_position is not None:
            year = words.plain_year(_at(row, year_position)) or _at(row, year_position)
        return Cell(number + 1, words.plain_age(_at(row, self._block.age_position)), year, _at(row, position))

    def _position_headed(self, name: str, usual: tuple[str, ...], labels: dict[int, tuple[str, ...]]) -> int | None:
        accepted = (_own_heading(self._layout, name), *usual)
        return next((position for position, texts in labels.items() if normalised_heading(texts[0]) in accepted), None)

    def _labels(self) -> dict[int, tuple[str, ...]]:
        """For each column but the ages', its heading and then each band above it."""
        block = self._block
        positions = [position for position in range(self._left, self._right) if position != block.age_position]
        above = range(block.header - 1, max(block.header - _MOST_BAND_ROWS, 0) - 1, -1)
        heading_rows = [self._rows[number] for number in range(block.first_record - 1, block.header - 1, -1)]
        band_rows = [self._rows[number] for number in above if self._is_band(self._rows[number])]

        own_texts = {
            position: [_at(row, position) for row in heading_rows if _at(row, position)] for position in positions
        }
        headings = {position: texts[0] for position, texts in own_texts.items() if texts}
        labels = {position: [heading] for position, heading in headings.items()}
        lower_rows, upper_rows = heading_rows[:1], heading_rows[1:]
        for row in (*upper_rows, *band_rows):
            for position, text in self._spread(row, headings).items():
                is_beneath = any(_at(lower, position) for lower in lower_rows) or _at(row, position) or row in band_rows
                if is_beneath and text not in labels[position]:
                    labels[position].append(text)
            lower_rows.append(row)
        for texts in labels.values():  # a row of units beneath the headings is not itself the heading
            texts.sort(key=is_only_units)
        return {position: tuple(texts) for position, texts in labels.items()}

    def _is_band(self, row: list[str]) -> bool:
        """Whether a row above the headings has a label for each of several columns, and is not a title for them all."""
        filled = [cell for cell in row if cell and not words.is_age_heading(cell)]
        is_prose = bool(filled) and filled[0].endswith(":")
        is_record = any(map(_NUMBER.fullmatch, filled))
        return len(filled) > 1 and not is_prose and not is_record

    def _spread(self, row: list[str], headings: dict[int, str]) -> dict[int, str]:
        """The label that a band gives to each column.

        A label may be centred over its columns, so labels go in order to groups of columns if there are as many of
        each. Otherwise a label covers the columns from its own up to the next label.
        """
        texts = {
            position: text
            for position in range(self._left, self._right)
            if (text := _at(row, position)) and not words.is_age_heading(text)
        }
        groups = self._groups(headings)
        if len(texts) == len(groups) and (len(groups) > 1 or not self._stands_alone):
            return {position: text for group, text in zip(groups, texts.values(), strict=True) for position in group}
        starts = [*texts, self._right]
        return {
            position: texts[start]
            for start, end in pairwise(starts)
            for position in headings
            if start <= position < end
        }

    @staticmethod
    def _groups(headings: dict[int, str]) -> list[list[int]]:
        """The positions of the columns, with a new group wherever a heading comes round again."""
        groups: list[list[int]] = [[]]
        for position, heading in headings.items():
            if heading in (headings[earlier] for earlier in groups[-1]):
                groups.append([])
            groups[-1].append(position)
        return groups

    def _titles(self) -> tuple[str, ...]:
        """The lines of text between the block and any above it, and then those at the top that name no sex."""
        block = self._block
        lines = []
        for number in range(block.header - 1, -1, -1):
            row = self._rows[number]
            if number > self._first_header and _is_age(_at(row, block.age_position)):
                top = [" ".join(filter(None, each)) for each in reversed(self._rows[: self._first_header])]
                lines += [line for line in top if not words.sex_named(line)]
                break
            is_own_band = number >= block.header - _MOST_BAND_ROWS and self._is_band(row)
            is_of_another_block = not self._stands_alone and not any(row[self._left : self._right])
            line = " ".join(filter(None, row))
            if not (words.sex_named(line) and is_of_another_block) and not (is_own_band and not self._stands_alone):
                lines.append(line)
        return tuple(filter(None, lines))

    def _records_by_sex(self, sex_position: int | None) -> dict[str, list[int]]:
        """The positions of the rows that have an age or any number, by their sex as it is given. Others are notes.

        The sex is in a column of its own, or on a row of its own above the rows that it describes.
        """
        block = self._block
        own_codes = {code.lower(): meaning for code, meaning in self._layout.codes.get("sex", {}).items()}
        records: dict[str, list[int]] = {}
        sex_code = ""
        for number in range(block.first_record - 1, self._end):
            row = self._rows[number]
            filled = [cell for cell in row[self._left : self._right] if cell]
            is_record = _is_age(_at(row, block.age_position)) or any(map(_NUMBER.fullmatch, filled))
            if number >= block.first_record and is_record:
                if sex_position is not None:
                    sex_code = _at(row, sex_position) or sex_code
                records.setdefault(own_codes.get(sex_code.lower(), sex_code), []).append(number)
            elif number > block.header and len(filled) == 1 and words.sex_named(filled[0]):
                sex_code = filled[0]
        return records

    def _uneven_rows(self, records: list[int]) -> tuple[int, ...]:
        """The numbers of the rows whose cells may have slipped from under their headings."""
        separator = self._sheet.separator
        uneven = []
        for number in records if separator else ():
            row = self._rows[number]
            if any(row[self._width :]) or (separator == " " and len(row) < self._width):
                uneven.append(number + 1)
        return tuple(uneven)
