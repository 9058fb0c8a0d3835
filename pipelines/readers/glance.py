"""Looks into a file that is not being read, to see what it holds and for which dates.

The result is a `Glance`. It has no member's data in it, so it may be kept in the store.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from fundline.checks.findings import Refusal
from fundline.pipelines.readers.file_formats import FIXED_WIDTH, JSON, XML, format_of
from fundline.pipelines.readers.loose_cells import Period
from fundline.pipelines.readers.loose_table import LooseTable, loose_table
from fundline.pipelines.readers.resemblance import (
    ROWS_JUDGED,
    Content,
    content_of,
    date_column,
    is_one_class,
    label_columns,
    value_columns,
)
from fundline.pipelines.readers.sheets import ROW_OF_TEXT, Sheet, read_sheets
from fundline.pipelines.workspace.input_file import InputFile

_MOST_ROWS_OF_ASSETS = 200_000
_TOTAL = r"(?i)\b(sub)?totals?\b|net assets"
# JSON and XML name each field in every record.
_FIELD_OF_BIRTH = re.compile(rb'(?i)["<\s](dob|date_?of_?birth|birth_?date)["=>]')


class Holdings(NamedTuple):
    """The values that a file gives for a fund's holdings on one date, without their total."""

    day: date | None  # None if the table itself does not say
    values: list[float]


class Glance(NamedTuple):
    """What a file seems to hold."""

    contents: list[Content]  # one for each sheet that has a table of numbers
    periods: list[Period]  # the dates that its titles give for its members, assets or projections
    # If several columns could be the market value, each is here, so a date may occur more than once.
    holdings: list[Holdings]
    unopened: list[str]  # what might hold a table but cannot be opened: names within a zip, or "" for the whole file

    def to_json(self) -> dict[str, Any]:
        periods = [[str(first), str(last)] for first, last in self.periods]
        holdings = [[day and str(day), values] for day, values in self.holdings]
        return self._asdict() | {"periods": periods, "holdings": holdings}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Glance":
        periods = [Period(date.fromisoformat(first), date.fromisoformat(last)) for first, last in stored["periods"]]
        holdings = [Holdings(day and date.fromisoformat(day), values) for day, values in stored["holdings"]]
        return cls(stored["contents"], periods, holdings, stored["unopened"])


CANNOT_BE_OPENED = Glance([], [], [], unopened=[""])


def glance_at(file: InputFile) -> Glance:
    """What a file seems to hold, judging by each of its sheets."""
    glance = Glance([], [], [], [])
    if not file.data.strip():
        return glance
    file_format = format_of(file.data)
    if file_format in (JSON, XML) and len(_FIELD_OF_BIRTH.findall(file.data, endpos=100_000)) > 2:
        return glance._replace(contents=["members"])
    try:
        sheets = loose_sheets(file)
    except Refusal:
        return CANNOT_BE_OPENED if file_format.may_hold_table else glance
    for sheet in sheets:
        try:
            _add_sheet(glance, sheet)
        except Refusal:
            glance.unopened.append(sheet.name or "")
    return glance


def loose_sheets(file: InputFile) -> list[Sheet]:
    """A file's sheets. Fixed-width text, from which no figure is ever read, is split at its spaces."""
    if format_of(file.data) != FIXED_WIDTH:
        return read_sheets(file)
    lines = pl.Series(file.text().splitlines()).str.strip_chars()
    rows = lines.str.replace_all(r"\s{2,}", "\t").str.split("\t").cast(ROW_OF_TEXT)
    return [Sheet(None, lambda count: rows if count is None else rows.head(count))]


def _add_sheet(glance: Glance, sheet: Sheet) -> None:
    if sheet.unopened:
        if sheet.unopened.may_hold_table:
            glance.unopened.append(sheet.name or "")
        return
    table = loose_table(sheet, ROWS_JUDGED)
    content = content_of(table)
    if content is None:
        return
    glance.contents.append(content)
    if content in ("members", "assets", "projections"):
        glance.periods.extend(table.periods or _periods_in_a_column(table))
    if content == "assets":
        glance.holdings.extend(_holdings(loose_table(sheet, _MOST_ROWS_OF_ASSETS)))


def _periods_in_a_column(table: LooseTable) -> list[Period]:
    """The date of an extract that repeats it on every row."""
    for column in table.headed(r"\bas (at|of)\b|(extract|effective|valuation) date"):
        if column.holds_dates and len(days := column.dates.drop_nulls().unique()) == 1:
            return [Period(days[0], days[0])]
    return []


def _holdings(table: LooseTable) -> Iterator[Holdings]:
    """The values in a table of assets, which may have its dates down the side, across the top, or nowhere."""
    columns = value_columns(table)
    if not columns:
        return
    is_total = pl.Series([False] * len(columns[0].cells))
    for label in label_columns(table):
        is_total |= label.cells.str.contains(_TOTAL).fill_null(False)
    dated = date_column(table)

    by_class: dict[date | None, list[float]] = defaultdict(list)  # for a table with a column for each class
    for column in columns:
        if column.heading_periods or dated is None:
            day = column.heading_periods[0].last if column.heading_periods else None
            days = [day] * len(is_total)
        else:
            days = dated.dates.forward_fill().backward_fill().to_list()
        by_day = by_class if is_one_class(column) else defaultdict(list)
        for day, value, adds_others in zip(days, column.amounts, is_total, strict=True):
            if value and not adds_others:
                by_day[day].append(value)
        if not is_one_class(column):
            yield from (Holdings(day, values) for day, values in by_day.items())
    yield from (Holdings(day, values) for day, values in by_class.items())
