"""Describes a sheet whose layout is not known: its title, and each column's heading and contents.

The readers find a row of headings by the headings that they know. Here none may be known, so the headings are taken to
be the fullest row of words just above the first record. Each column is then named as the readers will name it.
"""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from fundline.pipelines.mapping.proposal import Proposal, quoted
from fundline.pipelines.readers.heading_rows import heading_rows_at, is_value
from fundline.pipelines.readers.loose_table import LooseColumn
from fundline.pipelines.readers.parse_cells import with_blanks_as_null
from fundline.pipelines.readers.sheets import Sheet, cell_at
from fundline.pipelines.readers.source_columns import SourceColumn, columns_called, is_unit_or_format
from fundline.pipelines.readers.unit_words import is_only_units
from fundline.pipelines.readers.vocabulary import Vocabulary

_OF_UNITS = r"freq|currency|\bccy\b|^(units?|period|per)$"
# 19750617, or a month such as 2021-12 or Dec-21.
_OTHER_DATES = (
    r"^(19|20)\d\d((0[1-9]|1[0-2])[0-3]\d|-(0[1-9]|1[0-2]))$"
    r"|^(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]*\W?\d+$"
)
_TOTAL_ROW = r"(?i)^(grand |sub.?)?totals?\b|\btotals?:?$|^(count|number of|end of)\b"
_DATE_IN_WORDS = re.compile(r"(?i)^(\d\d?\W*)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d[\d\W]*$")
_NUMERIC_DATE = r"^(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.]\d{2,4}$"
_OF_AMOUNTS = (
    r"\b(pensions?|pens?|gmp|salary|sal|pay|amount|amt|value|benefit|lump sum|increases?|to date)\b"
    r"|.\bas (at|of)\b"
)
_DATE_OF_AN_AMOUNT = r"^date\b|(pension|salary|pay|value|start|end|comm\w*|due|review|increase) (date|dt)$"
_MOST_ROWS_OF_HEADINGS = 4
_MOST_CODES = 40


@dataclass(frozen=True, eq=False)
class Column(LooseColumn):
    """One column of a sheet's records."""

    source: SourceColumn
    name: str  # what a setting must call it: its heading, or its letter if the heading is blank or repeated

    @cached_property
    def words(self) -> str:
        """The heading in plain words, with digits set apart: "PEN_PRE97" becomes "pen pre 97"."""
        return " ".join(re.findall(r"[^\W\d_]+|\d+|%", self.heading))

    def says(self, pattern: str) -> bool:
        """Whether a regular expression is found in the heading's words."""
        return re.search(pattern, self.words) is not None

    @cached_property
    def is_headed_as_amounts(self) -> bool:
        """Whether it has numbers under a heading such as "Pension at date of leaving", which are then not dates."""
        return self.says(_OF_AMOUNTS) and not self.says(_DATE_OF_AN_AMOUNT) and self.mostly_matches(r"^[\d.]+$")

    @cached_property
    def holds_dates(self) -> bool:
        return not self.is_headed_as_amounts and (super().holds_dates or self.mostly_matches(_OTHER_DATES))

    @property
    def states_units(self) -> bool:
        """Whether the column gives each row's period or currency, on which the readers act unless it is ignored."""
        has_units = bool(self.codes) and all(map(is_only_units, self.codes))
        return not self.holds_numbers and (has_units or self.says(_OF_UNITS))

    @cached_property
    def is_filled(self) -> pl.Series:
        """Whether each record has something here, other than a nil."""
        return self.cells.is_not_null() & (self.amounts != 0).fill_null(True)

    @property
    def share_filled(self) -> float:
        return self.cells.count() / len(self.cells)

    @cached_property
    def codes(self) -> list[str]:
        """The column's different values in order of appearance, or none if there are too many to be codes."""
        distinct = self.cells.drop_nulls().unique(maintain_order=True)
        if len(distinct) > _MOST_CODES:
            return []
        return list({re.sub(r"[\s-]+", "_", code.lower()): code for code in distinct}.values())

    def rows_with(self, code: str) -> pl.Series:
        return (self.cells.str.to_lowercase() == code.lower()).fill_null(False)

    @cached_property
    def median(self) -> float:
        """The median of the numbers other than nil, or 0 if there are none."""
        return median_of(self.amounts.filter(self.is_filled))

    @property
    def in_total(self) -> str:
        """The column's name and total, for a reason to mention."""
        return f"{quoted(self.name)} ({self.amounts.sum():,.2f} in total)"


@dataclass(frozen=True, eq=False)
class Survey:
    """A sheet's title and columns."""

    sheet: Sheet
    titles: list[str]  # the rows above the headings
    columns: list[Column]  # those that have a heading or a filled cell

    @property
    def name(self) -> str:
        return self.sheet.name or ""

    @property
    def filled_columns(self) -> list[Column]:
        return [column for column in self.columns if column.cells.count()]


def median_of(numbers: pl.Series) -> float:
    """The median of some numbers, or 0 if there are none."""
    return float(numbers.cast(pl.Float64).to_frame().median().item() or 0)


def survey_of(sheet: Sheet, vocabulary: Vocabulary, main_row: int | None = None) -> Survey | None:
    """Describes a sheet, or gives None if it has no headings with records beneath. `main_row` has the headings."""
    rows = sheet.top_rows
    main_row = _main_row(rows) if main_row is None else main_row
    if main_row is None:
        return None
    headings = heading_rows_at(rows, main_row, vocabulary, sheet.merged)
    width = len(headings.columns)
    cells = sheet.rows_below(headings.last).select(cell_at(position).alias(str(position)) for position in range(width))
    records = _records_among(cells, [*rows[main_row], *[""] * width])
    if records.is_empty():
        return None
    columns = []
    for source in headings.columns:
        column_cells = with_blanks_as_null(records[str(source.position)])
        if source.labels or column_cells.count():
            is_only_one = source.is_headed and columns_called(source.name, headings.columns) == [source]
            name = source.name if is_only_one else source.by_letter
            columns.append(Column(" ".join(source.all_labels), column_cells, source, name))
    titles = [" ".join(filter(None, row)) for row in rows[: headings.first] if any(row)]
    return Survey(sheet, titles, columns)


def is_datum(text: str) -> bool:
    """Whether a cell holds a number or a date, and so is unlikely to be a heading."""
    return is_value(text) or bool(_DATE_IN_WORDS.match(text))


def _main_row(rows: list[list[str]]) -> int | None:
    """The position of the fullest row of words just above the first record."""
    filled_counts = [sum(map(bool, row)) for row in rows]
    has_data = [any(map(is_datum, row)) for row in rows]
    usual_count = max((count for count, is_data in zip(filled_counts, has_data, strict=True) if is_data), default=0)

    def words_in(position: int) -> int:
        return sum(1 for text in rows[position] if text and not is_unit_or_format(text))

    for first_record, count in enumerate(filled_counts):
        if not has_data[first_record] or count < max(2, usual_count / 2):
            continue
        above = range(max(first_record - _MOST_ROWS_OF_HEADINGS, 0), first_record)
        candidates = [row for row in above if not has_data[row] and filled_counts[row] >= max(2, count / 2)]
        if candidates:
            return max(candidates, key=lambda row: (words_in(row), row))
    return None


def _records_among(cells: pl.DataFrame, headings: list[str]) -> pl.DataFrame:
    """Leaves out blank rows, notes, totals and repeated headings, which would blur what each column holds."""
    filled_count = pl.sum_horizontal(pl.all().is_not_null())
    repeats = [pl.col(name) == headings[int(name)] for name in cells.columns if headings[int(name)]]
    is_heading = pl.sum_horizontal(repeats) >= 2
    is_total = pl.any_horizontal(
        pl.col(cells.columns[:3]).str.contains(_TOTAL_ROW) & ~pl.col(cells.columns[:3]).str.contains("(?i)return")
    ).fill_null(False)
    rows = cells.filter(filled_count >= 2, ~is_heading, ~is_total)
    return rows.filter(2 * filled_count > filled_count.median())


def propose_date_order(proposal: Proposal, columns: list[Column]) -> None:
    """Proposes whether the day or the month comes first, if some column of dates does not show that itself."""
    orders: Counter[str] = Counter()
    for column in columns:
        parts = column.cells.drop_nulls().str.extract_groups(_NUMERIC_DATE).struct.unnest().drop_nulls().cast(pl.Int32)
        if (parts["first"] > 12).any():
            orders["dmy"] += 1
        elif (parts["second"] > 12).any():
            orders["mdy"] += 1
        elif (parts["first"] != parts["second"]).any():
            orders["unknown"] += 1
    shown = [order for order in ("dmy", "mdy") if orders[order]]
    if orders["unknown"] and len(shown) == 1:
        proposal.doubt(
            "Some dates could be read either way, and other columns have this order.", ("date_order",), shown[0]
        )
    elif orders["unknown"]:
        proposal.leave_open('Some dates could have the day first ("dmy") or the month ("mdy").', ("date_order",), "dmy")
