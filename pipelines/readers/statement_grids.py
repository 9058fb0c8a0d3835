"""Finds an asset statement that is a *grid*: one with a column for each date, or a column for each asset class.

The columns that describe a row, such as the fund's name, are its *labels*. The others hold amounts.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate

import polars as pl

from fundline.checks.columns import ASSETS, EXPOSURE_COLUMNS
from fundline.models.asset_classes import ASSET_CLASSES
from fundline.pipelines.readers.fund_rows import (
    CLASS,
    parsed_cells,
)
from fundline.pipelines.readers.hidden_totals import NAME_OF_A_TOTAL, TOTAL_LABEL
from fundline.pipelines.readers.parse_dates import parse_dates
from fundline.pipelines.readers.parsed import null_unless
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.unit_words import is_only_units, without_units
from fundline.pipelines.settings.file_layout import Layout

# Headings as `bare_heading` gives them, with the likeliest first.
FUND_HEADINGS = (
    *("fund", "fundname", "pooledfund", "holding", "holdingname"),
    *("security", "securityname", "securitydescription", "investment"),
)
MANAGER_HEADINGS = ("manager", "investmentmanager", "fundmanager", "managername")
_OTHER_HEADINGS = {
    "date": ("month", "monthend", "period", "periodend", "quarterend", "yearend", "asof"),
    "fund": FUND_HEADINGS,
    "manager": MANAGER_HEADINGS,
}

_WORDS_FOR_VALUE = re.compile(r"(?i)\b(market|values?|valuation|mv|closing|balance|bid|mid|fair|as|at|of|on)\b|[():,]")
NOT_A_VALUE = re.compile(
    r"(?i)%|\b(per ?cent\w*|cost|book|weight\w*|allocation|proportion|units|price|returns?|change|movement|opening"
    r"|target|benchmark|budget|forecast|income|gains?|purchases|sales|difference|variance|average|duration|hedge)\b"
)
_SERIAL = re.compile(r"[2-5]\d{4}(\.0+)?")  # one of Excel's numbers for a day from 1954 to 2064
_QUARTER = r"(?i)^(q[1-4]\W*\d{2,4}|\d{4}\W*q[1-4])$"
_NAME_OF_A_FUND = re.compile(r"(?i)\b(fund|equity|equities|bonds?|gilts?)\b")
_AMOUNT = re.compile(r"[^a-z]*\d[^a-z]*(k|m|bn)?\)?")
_EARLIEST = date(1970, 1, 1)


def bare_heading(text: str) -> str:
    """A heading in lower case, without its units, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", without_units(text).lower())


@dataclass(frozen=True)
class StatementGrid:
    """Where a grid's headings are, and what each column is."""

    header: int  # the position of the row of dates or of classes
    first_row: int  # the position of the first row below the headings
    headings: list[str]  # in full, with any words from the rows above and below
    labels: dict[str, int]  # the position of each declared column that describes a row
    spread: str  # the declared column that the other headings stand for: "date" or "asset_class"
    amounts: dict[int, str]  # by position, the date or the class of each column of amounts


def find_grid(sheet: Sheet, layout: Layout, fewest_dates: int) -> StatementGrid | None:
    """The grid on a sheet, or None if it has none. A row of dates must have at least `fewest_dates`."""
    for header, row in enumerate(sheet.top_rows):
        if any(row[1:]):
            grid = _column_for_each_date(sheet, header, layout, fewest_dates)
            grid = grid or _column_for_each_class(sheet, header, layout)
            if grid:
                return grid
    return None


def cell_of(row: Sequence[str], position: int) -> str:
    """A row's cell, which is empty if the row stops before it."""
    return row[position] if position < len(row) else ""


def is_amount(text: str) -> bool:
    """Whether a cell looks like an amount of money, such as "£1,200" or "1.2m"."""
    return bool(_AMOUNT.fullmatch(text.lower()))


def _date_text(cell: str) -> str | None:
    """What is left of a heading without its units and its words for a value, if that could be a date."""
    has_words = re.search(r"[^\d\s/.:-]", cell)
    text = " ".join(_WORDS_FOR_VALUE.sub(" ", without_units(cell)).split()) if has_words else cell
    is_other_number = re.fullmatch(r"\d{1,7}|\d+\.\d+", text) and not _SERIAL.fullmatch(text)
    return text if re.search(r"\d", text) and not is_other_number else None


def as_dates(cells: Sequence[str], sheet: Sheet, layout: Layout) -> list[str | None]:
    """For each cell, the date in it, or None. A date that is in doubt is left as it is written, to be reported."""
    texts = pl.Series([_date_text(cell) for cell in cells], dtype=pl.String)
    if not texts.count():
        return [None] * len(cells)
    limits = pl.Series([_EARLIEST] * len(texts)), pl.Series([date.today()] * len(texts))
    parsed = parse_dates(texts, lambda: limits, layout.date_order, sheet.epoch or layout.excel_epoch, whole_months=True)
    is_in_doubt = texts.str.contains(_QUARTER)  # a scheme's year need not be the calendar's
    for doubt in parsed.doubts.values():
        is_in_doubt |= doubt
    return parsed.values.cast(pl.String).fill_null(null_unless(is_in_doubt, texts)).to_list()


def _labels_in(row: Sequence[str], names: Sequence[str], layout: Layout) -> dict[str, int]:
    """The position of each of some declared columns in a row of headings. A heading in the settings comes first."""
    bare = [bare_heading(cell) if cell not in layout.ignore else "" for cell in row]
    labels: dict[str, int] = {}
    for column in sorted(ASSETS.columns, key=lambda column: column.name not in layout.columns):
        usual = (column.name, *column.aliases, *_OTHER_HEADINGS.get(column.name, ()))
        given = layout.columns.get(column.name)
        for heading in map(bare_heading, [given] if isinstance(given, str) else usual):
            if column.name in names and heading in bare and bare.index(heading) not in labels.values():
                labels.setdefault(column.name, bare.index(heading))
    return labels


def _are_classes(names: Sequence[str], sheet: Sheet, layout: Layout) -> list[bool]:
    text = pl.DataFrame({"row": range(len(names)), CLASS: pl.Series(names, dtype=pl.String)})
    return parsed_cells(text, sheet, layout)["asset_class"].is_in(list(ASSET_CLASSES)).fill_null(False).to_list()


def filled_right(row: Sequence[str], start: int, width: int) -> list[str]:
    """A band of headings from a position onwards, with each one repeated over the blank cells to its right."""
    cells = [cell_of(row, position) if position >= start else "" for position in range(width)]
    return list(accumulate(cells, lambda left, cell: cell or left, initial=""))[1:]


def _column_for_each_date(sheet: Sheet, header: int, layout: Layout, fewest_dates: int) -> StatementGrid | None:
    """The grid whose dates are in the row at position `header`, if there is one."""
    row = sheet.top_rows[header]
    dates = as_dates(row, sheet, layout)
    positions = [position for position, day in enumerate(dates) if day]
    if len(positions) < fewest_dates or positions[0] == 0:
        return None
    first = positions[0]
    below = _second_row_of_headings(sheet, header, first)
    first_row = header + (2 if below else 1)

    names = ("asset_class", "fund", "manager", *EXPOSURE_COLUMNS)
    labels = _labels_in(row, names, layout)
    if below and not labels:
        if any(row[:first]):  # it is a title above a list, such as "Printed on" and a date
            return None
        labels = _labels_in(below, names, layout)
    if "asset_class" not in labels and "asset_class" not in layout.values:
        position = labels.pop("fund") if "fund" in labels else _column_of_classes(sheet, header, first, layout)
        if position is None:
            return None
        labels["asset_class"] = position

    width = max(map(len, sheet.top_rows))
    above = filled_right(sheet.top_rows[header - 1] if header else [], first, width)
    headings, amounts = [], {}
    day = None
    for position in range(width):
        own, word_below = cell_of(row, position), cell_of(below, position)
        heading = f"{own} {word_below}".strip()
        if own or not word_below:  # otherwise the date to the left spans this column too
            day = dates[position] if own else None
        if day and NOT_A_VALUE.search(f"{above[position]} {word_below}"):
            heading = f"{above[position]} {heading}".strip()
        elif day and position not in labels.values() and not {own, heading} & set(layout.ignore):
            amounts[position] = day
        headings.append(heading)
    return StatementGrid(header, first_row, headings, labels, "date", amounts) if amounts and labels else None


def _second_row_of_headings(sheet: Sheet, header: int, first: int) -> list[str]:
    """The row below the dates if, from position `first`, it has words such as "Value" or "£000" and no amounts."""
    below = sheet.top_rows[header + 1] if header + 1 < len(sheet.top_rows) else []
    cells = [cell for cell in below[first:] if cell]
    has_words = any(len(cell) > 3 or cell in ("%", "MV") or is_only_units(cell) for cell in cells)  # not "n/a"
    has_amounts = any(is_amount(cell) and not is_only_units(cell) for cell in cells)
    return below if has_words and not has_amounts else []


def _column_of_classes(sheet: Sheet, header: int, first: int, layout: Layout) -> int | None:
    """The position of a column of asset classes that has no known heading. The amounts start at position `first`."""
    rows_below = sheet.top_rows[header + 1 :]
    is_a_record = any(_are_classes(sheet.top_rows[header], sheet, layout))  # whose amounts look like Excel's dates
    if is_a_record or not any(is_amount(cell_of(row, first)) for row in rows_below[:3]):
        return None
    for position in range(first):
        if any(_are_classes([cell_of(row, position) for row in rows_below], sheet, layout)):
            return position
    return None


def _column_for_each_class(sheet: Sheet, header: int, layout: Layout) -> StatementGrid | None:
    """The grid whose classes or funds are in the row at position `header`, if there is one."""
    row, rows_below = sheet.top_rows[header], sheet.top_rows[header + 1 :]
    if not rows_below or any(is_amount(cell) and not is_only_units(cell) for cell in row):
        return None
    labels = _labels_in(row, ("date", "manager"), layout)
    first_cells = [cell_of(each, 0) for each in rows_below]
    if "date" not in labels and not row[0] and any(as_dates(first_cells, sheet, layout)):
        labels["date"] = 0
    if "date" not in labels or _labels_in(row, ("asset_class", "fund"), layout):
        return None

    amounts = {}
    for position, (heading, is_class) in enumerate(zip(row, _are_classes(row, sheet, layout), strict=True)):
        if not heading or heading in layout.ignore or position in labels.values():
            continue
        if is_class:  # a fund's own name may have a word such as "sterling" in it
            amounts[position] = heading
        elif "%" not in heading:
            amounts[position] = _without_units(heading, sheet, layout)
    names = list(amounts.values())
    if sum(bool(_NAME_OF_A_FUND.search(name)) for name in names) < 2 and not any(_are_classes(names, sheet, layout)):
        return None
    has_row_of_units = all(is_only_units(cell) for cell in rows_below[0][1:] if cell)
    return StatementGrid(header, header + (2 if has_row_of_units else 1), list(row), labels, "asset_class", amounts)


def _without_units(heading: str, sheet: Sheet, layout: Layout) -> str:
    """A heading such as "Equities (£000)" without its units, if it then names a class or a total."""
    name = without_units(heading)
    if bare_heading(heading) in ("marketvalue", "value", "fundvalue", "netassets") or NAME_OF_A_TOTAL.search(name):
        return "Total"
    return name if TOTAL_LABEL.search(name) or _are_classes([name], sheet, layout)[0] else heading
