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
    TOTAL_LABEL,
    parsed_cells,
)
from fundline.pipelines.readers.parse_dates import parse_dates
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.unit_words import is_only_units, without_units
from fundline.pipelines.settings.file_layout import Layout

# Headings as `bare_heading` gives them, with the likeliest first.
FUND_HEADINGS = ("fund", "fundname", "pooledfund", "holding", "holdingname", "security", "securityname", "investment")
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
    return row[position] if position < len(row) else ""


def is_amount(text: str) -> bool:
    return bool(_AMOUNT.fullmatch(text.lower()))


def as_dates(cells: Sequence[str], sheet: Sheet, layout: Layout) -> list[str | None]:
    """For each cell, the date in it, or None. A date that is in doubt is left as it is written, to be reported."""
    texts = []
    for cell in cells:
        text = " ".join(
            _WORDS_FOR_VALUE.sub(" ", without_units(cell) if re.search(r"[^\d\s/.:-]", cell) else cell).split()
        )
        is_other_number = re.fullmatch(r"[\d.]{1,7}|\d+\.\d+", text) and not _SERIAL.fullmatch(text)
        texts.append(text if re.search(r"\d", text) and not is_other_number else None)
    if not any(texts):
        return [None] * len(cells)
    limits = pl.Series([_EARLIEST] * len(texts)), pl.Series([date.today()] * len(texts))
    epoch = sheet.epoch or layout.excel_epoch
    parsed = parse_dates(pl.Series(texts, dtype=pl.String), lambda: limits, layout.date_order, epoch, whole_months=True)
    in_doubt = [any(doubt[index] for doubt in parsed.doubts.values()) for index in range(len(texts))]
    return [
        str(day) if day else (text if doubt else None)
        for day, text, doubt in zip(parsed.values, texts, in_doubt, strict=True)
    ]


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
    rows = sheet.top_rows
    dates = as_dates(rows[header], sheet, layout)
    positions = [position for position, day in enumerate(dates) if day]
    if len(positions) < fewest_dates or not positions[0]:
        return None
    first, width = positions[0], max(map(len, rows))
    below = rows[header + 1] if header + 1 < len(rows) else []
    has_words_below = any(below[first:]) and all(is_only_units(cell) or not is_amount(cell) for cell in below[first:])
    has_words_below = has_words_below and any(
        len(cell) > 3 or cell in ("%", "MV") or is_only_units(cell) for cell in below[first:]
    )
    names = ("asset_class", "fund", "manager", *EXPOSURE_COLUMNS)
    labels = _labels_in(rows[header], names, layout) or (_labels_in(below, names, layout) if has_words_below else {})
    first_row = header + 1 + has_words_below
    if "asset_class" not in labels and "asset_class" not in layout.values:
        if "fund" in labels:
            labels["asset_class"] = labels.pop("fund")
        else:  # a column with no known heading serves if it holds classes. Numbers that look like dates do not.
            if any(_SERIAL.fullmatch(cell) for cell in rows[header]) and any(_are_classes(rows[header], sheet, layout)):
                return None
            columns = [[cell_of(row, position) for row in rows[first_row:]] for position in range(first)]
            with_classes = [
                position for position, cells in enumerate(columns) if any(_are_classes(cells, sheet, layout))
            ]
            is_title = len(positions) == 1 and not any(is_amount(cell_of(row, first)) for row in rows[first_row:][:1])
            if not with_classes or is_title:
                return None
            labels["asset_class"] = with_classes[0]
    if not labels:
        return None

    above = filled_right(rows[header - 1] if header else [], first, width)
    own = [cell_of(rows[header], position) for position in range(width)]
    headings, amounts = [], {}
    day = None
    for position, heading in enumerate(own):
        word_below = cell_of(below, position) if has_words_below else ""
        if heading or not word_below:  # otherwise the date to the left spans this column too
            day = dates[position] if position < len(dates) else None
        headings.append(" ".join(filter(None, (heading, word_below))))
        if day and position not in labels.values():
            if NOT_A_VALUE.search(f"{above[position]} {word_below}"):
                headings[-1] = f"{above[position]} {headings[-1]}".strip()
            elif not {heading, headings[-1]} & set(layout.ignore):
                amounts[position] = day
    return StatementGrid(header, first_row, headings, labels, "date", amounts) if amounts else None


def _column_for_each_class(sheet: Sheet, header: int, layout: Layout) -> StatementGrid | None:
    rows = sheet.top_rows
    row = rows[header]
    if any(is_amount(cell) and not is_only_units(cell) for cell in row) or header + 1 == len(rows):
        return None
    first_row = header + 1 + all(is_only_units(cell) for cell in rows[header + 1][1:] if cell)
    labels = _labels_in(row, ("date", "manager"), layout)
    if (
        "date" not in labels
        and not row[0]
        and any(as_dates([cell_of(each, 0) for each in rows[first_row:]], sheet, layout))
    ):
        labels["date"] = 0
    if "date" not in labels or _labels_in(row, ("asset_class", "fund"), layout):
        return None
    others = {position: cell for position, cell in enumerate(row) if cell and position not in labels.values()}
    others = {position: cell for position, cell in others.items() if cell not in layout.ignore}
    # A fund's own name may have a word such as "sterling" or "return" in it, so the heading is tried as it is first.
    is_class = dict(zip(others, _are_classes(list(others.values()), sheet, layout), strict=True))
    amounts = {
        position: cell if is_class[position] else _without_units(cell, sheet, layout)
        for position, cell in others.items()
    }
    amounts = {
        position: name for position, name in amounts.items() if is_class[position] or "%" not in others[position]
    }
    is_of_funds = (
        sum(bool(re.search(r"(?i)\b(fund|equity|equities|bonds?|gilts?)\b", cell)) for cell in others.values()) > 1
    )
    if not (is_of_funds or any(_are_classes(list(amounts.values()), sheet, layout))):
        return None
    return StatementGrid(header, first_row, list(row), labels, "asset_class", amounts)


def _without_units(heading: str, sheet: Sheet, layout: Layout) -> str:
    """A heading such as "Equities (£000)" without its units, if it then names a class or a total."""
    name = without_units(heading)
    return name if TOTAL_LABEL.search(name) or _are_classes([name], sheet, layout)[0] else heading
