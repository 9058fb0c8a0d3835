"""Finds the cells of the series that the user has described, on one sheet of a vendor's export.

The dates may run down, with a column for each series, or across. curve_grids.py does the same for a curve. The user's
description is a `MarketFile`, from a [[files]] table of fundline.toml.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass

import polars as pl

from fundline.checks.findings import Finding
from fundline.pipelines.publishers.claims import mentions
from fundline.pipelines.publishers.observed import MarketColumn, note, one_row_per_cell
from fundline.pipelines.publishers.terms import date_in
from fundline.pipelines.readers.headings import normalised_heading
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.unit_words import without_units
from fundline.pipelines.settings.firm import MarketFile

DATE_HEADING = r"^(\w+ )?dates?$|^as (at|of)( date)?$"


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of text that were found on one sheet, in the columns that `parse_observations` takes."""

    sheet: Sheet
    header: int  # the position of the row of headings
    cells: pl.DataFrame  # also has the `position` of each cell's column
    keys: Collection[int]  # the positions of the columns of dates, terms and names
    findings: tuple[Finding, ...] = ()
    headed: Collection[str] = ()  # the names of the series whose headings were found, even if their columns are empty


def position_of(heading: str, row: list[str]) -> int | None:
    """Where a row has a heading, if it has it just once. The closest kind of match that the row has is the one used."""
    wanted = normalised_heading(heading)
    ends_with_code = re.compile(rf"(?i)(\s\s|\]\s){re.escape(heading)}$")  # as the Bank of England's headings do
    tests: tuple[Callable[[str], object], ...] = (
        lambda cell: cell.lower() == heading.lower(),
        lambda cell: normalised_heading(cell) == wanted,
        lambda cell: cell.lower().startswith(heading.lower()) and normalised_heading(without_units(cell)) == wanted,
        ends_with_code.search,
    )
    for matches in tests:
        positions = [position for position, cell in enumerate(row) if cell and matches(cell)]
        if positions:
            return positions[0] if len(positions) == 1 else None
    return None


def positions_of_dates(row: list[str], described: MarketFile) -> list[int]:
    wanted = normalised_heading(described.date_column or "date")
    positions = [index for index, cell in enumerate(row) if normalised_heading(cell) == wanted]
    if positions or described.date_column:
        return positions
    usual = [index for index, cell in enumerate(row) if mentions(DATE_HEADING, cell)]
    return usual if len(usual) == 1 else []


def _dates_in_first_column(sheet: Sheet, header: int) -> bool:
    """Whether the first column has dates below a row, and none in it. Its heading may be anything, or blank."""
    is_dated = [bool(row and date_in(row[0])) for row in sheet.top_rows[header : header + 4]]
    return not is_dated[0] and any(is_dated)


def dated_grid(sheet: Sheet, header: int, columns: dict[int, MarketColumn], described: MarketFile) -> Grid | None:
    """Takes some columns with their dates. Where each has its own column of dates, that is the nearest to its left."""
    dates = positions_of_dates(sheet.top_rows[header], described)
    if not dates and not described.date_column and 0 not in columns and _dates_in_first_column(sheet, header):
        dates = [0]
    if not dates or not columns:
        return None
    columns_by_dates: dict[int, dict[int, MarketColumn]] = defaultdict(dict)
    for position, column in columns.items():
        date_position = max((each for each in dates if each < position), default=dates[0])
        columns_by_dates[date_position][position] = column
    cells = [one_row_per_cell(sheet, header, group, date_position=at) for at, group in columns_by_dates.items()]
    return Grid(sheet, header, pl.concat(cells), dates, headed={column.name for column in columns.values()})


def series_grid(sheet: Sheet, described: MarketFile) -> Grid | None:
    """The described series, below the first of the rows that have most of their headings. None if no row has any."""
    candidates = []
    for header, row in enumerate(sheet.top_rows):
        columns = {}
        for name, series in described.series.items():
            position = position_of(series.source, row)
            if position is not None:
                columns[position] = MarketColumn(name, described.currency, series.unit)
        candidates.append((header, columns))
    candidates.sort(key=lambda each: (not positions_of_dates(sheet.top_rows[each[0]], described), -len(each[1])))
    for header, columns in candidates:
        if columns and (grid := dated_grid(sheet, header, columns, described)):
            return grid
    return _dates_across(sheet, described)


def dated_columns(row: list[str], skipped: Collection[int]) -> dict[int, str]:
    """The date in each heading that has one, by position."""
    return {position: day for position, text in enumerate(row) if position not in skipped and (day := date_in(text))}


def cells_under_dates(sheet: Sheet, header: int, dates: dict[int, str], column: MarketColumn, key: int) -> pl.DataFrame:
    """The cells of columns that each have one date. `label` is each row's cell at the position `key`."""
    cells = one_row_per_cell(sheet, header, dict.fromkeys(dates, column), date_position=key)
    return cells.with_columns(label="date", date=pl.col("position").replace_strict(dates, return_dtype=pl.String))


def _dates_across(sheet: Sheet, described: MarketFile) -> Grid | None:
    """The described series on a sheet with a row for each, named in the first column, and a column for each date."""
    for header, row in enumerate(sheet.top_rows):
        dates = dated_columns(row, skipped=[0])
        if len(dates) < 2:
            continue
        cells = cells_under_dates(sheet, header, dates, MarketColumn("", described.currency, "unknown"), key=0)
        labels = cells["label"].drop_nulls().unique(maintain_order=True).to_list()
        chosen = {}
        for name, series in described.series.items():
            if (position := position_of(series.source, labels)) is not None:
                of_series = cells.filter(label=labels[position])
                chosen[labels[position]] = of_series.with_columns(
                    name=pl.lit(name), unit=pl.lit(series.unit), title="label"
                )
        if chosen:
            others = [label for label in labels if label not in chosen]
            notes = (note("some rows are not read", *others),) if others else ()
            return Grid(sheet, header, pl.concat(chosen.values()), [0], notes)
    return None
