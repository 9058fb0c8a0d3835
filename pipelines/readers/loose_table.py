"""Finds the titles, headings and columns of a sheet whose layout is not known, in order to judge what it holds."""

import re
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from fundline.pipelines.readers.loose_cells import Period, loose_amounts, loose_dates, periods_in
from fundline.pipelines.readers.sheets import TOP_ROWS, Sheet

_MOST_COLUMNS = 300
_LONGEST_DATE = len(": 30th September 2021")
_AMOUNT = re.compile(r"(?!20\d\d$)[-(£$€ ]*\d[\d, ]*(\.\d+)?[)%]?$")  # any number but a year, which may be a heading
_HEADING_OF_DATES = re.compile(r"date|\bd ?o ?b\b|birth|born|\bas (at|of)\b")
_BEFORE_EFFECTIVE_DATE = re.compile(r"\b(?:as at|as of|(?:valuation|extract|effective|statement) date|end(?:ed|ing))\b")


@dataclass(frozen=True, eq=False)
class LooseColumn:
    """One column of a sheet."""

    written_heading: str  # empty if there is none
    cells: pl.Series  # the text below the heading, with null for an empty cell

    @cached_property
    def heading(self) -> str:
        """The heading in plain words: "DateOfBirth" and "DATE_OF_BIRTH" both become "date of birth"."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.written_heading)
        return " ".join(re.findall(r"[^\W_]+|%", spaced.lower()))

    @cached_property
    def heading_periods(self) -> list[Period]:
        """The dates that the heading mentions."""
        return periods_in(self.written_heading)

    def is_headed(self, pattern: str) -> bool:
        """Whether a regular expression is found in the heading."""
        return re.search(pattern, self.heading) is not None

    def mostly(self, holds: pl.Series) -> bool:
        """Whether something is true of over half of the filled cells."""
        return 2 * int(holds.sum()) > self.cells.count()

    def mostly_matches(self, pattern: str) -> bool:
        """Whether a regular expression is found in over half of the filled cells, in any case."""
        return self.mostly(self.cells.str.contains(f"(?i){pattern}"))

    @cached_property
    def dates(self) -> pl.Series:
        return loose_dates(self.cells, serial_numbers=bool(_HEADING_OF_DATES.search(self.heading)))

    @cached_property
    def amounts(self) -> pl.Series:
        return loose_amounts(self.cells)

    @cached_property
    def holds_dates(self) -> bool:
        if self.mostly_matches(r"^-?\d*\.\d*[1-9](e-?\d+)?$"):  # saves time on wide sheets of rates
            return False
        is_bare_number = self.mostly_matches(r"^\d+$")  # 20101130 may be a date or an amount
        if is_bare_number and self.heading and not _HEADING_OF_DATES.search(self.heading):
            return False
        return self.mostly(self.dates.is_not_null())

    @cached_property
    def holds_numbers(self) -> bool:
        return self.mostly(self.amounts.is_not_null()) and not self.holds_dates

    @cached_property
    def largest(self) -> float:
        """The size of the largest number in the column, or 0 if it has none."""
        return max(self.amounts.drop_nulls().abs().top_k(1).to_list(), default=0.0)


@dataclass(frozen=True, eq=False)
class LooseTable:
    """The likeliest table on a sheet."""

    title: str  # all the text above the headings, in lower case
    sheet_name: str
    columns: list[LooseColumn]  # those that have any filled cell

    @property
    def periods(self) -> list[Period]:
        """The dates in the title or else the sheet's name. One that follows words such as "as at" stands alone."""
        _, *after_those_words = _BEFORE_EFFECTIVE_DATE.split(self.title)
        for text in after_those_words:
            if effective := periods_in(text[:_LONGEST_DATE]):
                return effective
        return periods_in(self.title) or periods_in(self.sheet_name)

    def headed(self, pattern: str) -> list[LooseColumn]:
        """The columns in whose headings a regular expression is found."""
        return [column for column in self.columns if column.is_headed(pattern)]


def loose_table(sheet: Sheet, row_count: int | None) -> LooseTable:
    """The table in a sheet's first `row_count` rows, or in all of them for None."""
    rows = sheet.read_rows(row_count)
    if rows.is_empty():
        return LooseTable("", sheet.name or "", [])
    rows = rows.list.eval(pl.element().fill_null("").str.strip_chars())
    top_rows: list[list[str]] = rows.head(TOP_ROWS + 1).to_list()
    heading_rows = _heading_rows(top_rows)
    body = rows.slice(heading_rows.stop)

    columns = []
    for position in range(min(max(map(len, top_rows)), _MOST_COLUMNS)):
        cells = body.list.get(position, null_on_oob=True).replace("", None)
        heading = " ".join(row[position] for row in top_rows[heading_rows] if position < len(row))
        if cells.count():
            columns.append(LooseColumn(heading.strip(), cells))
    title = " ".join(cell for row in top_rows[: heading_rows.start] for cell in row if cell)
    return LooseTable(title.lower(), sheet.name or "", columns)


def _heading_rows(top_rows: list[list[str]]) -> slice:
    """The positions of the one or two rows of headings. There are none if the data starts without any.

    The headings are the fullest row that has no amount in it. Among equals, it is one that has amounts just below it.
    """
    filled_counts = [sum(1 for cell in row if cell) for row in top_rows]
    has_amount = [any(_AMOUNT.match(cell) for cell in row) for row in top_rows]
    candidates = [row for row in range(len(top_rows) - 1) if filled_counts[row] > 1 and not has_amount[row]]
    if not candidates:
        first_data_row = next((row for row, count in enumerate(filled_counts) if count > 1), 0)
        return slice(first_data_row, first_data_row)
    best = max(candidates, key=lambda row: (filled_counts[row], has_amount[row + 1]))

    def continues_headings(row: int) -> bool:
        return row in candidates and not any(character.isdigit() for character in "".join(top_rows[row]))

    if continues_headings(best + 1):
        return slice(best, best + 2)
    return slice(best - 1 if continues_headings(best - 1) else best, best + 1)
