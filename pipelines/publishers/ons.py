"""Reads the Office for National Statistics' time series, such as the RPI, and its national life tables.

The ONS knows each series by a *CDID*, a code of four characters such as CHAW. Each reader returns a `Reading`, which
holds the checked table in its `frame`.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from fundline.checks.assumptions import MORTALITY
from fundline.checks.columns import SEPTEMBER_RATE
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding, Refusal
from fundline.models.economy.september_rates import FIRST_CPI_YEAR, SEPTEMBER
from fundline.pipelines.publishers.observed import (
    MarketColumn,
    Unit,
    find_labelled_row,
    labelled_cell,
    one_row_per_cell,
    parse_observations,
    publication_date,
)
from fundline.pipelines.readers.sheets import Sheet, cell_at
from fundline.pipelines.readers.tables import Reading, parse_or_refuse
from fundline.pipelines.workspace.input_file import InputFile

# Any other series keeps its CDID as its name, and fundline.toml can map it.
_NAME_FOR_CDID = {"chaw": "rpi", "d7bt": "cpi", "ka5h": "earnings_index", "d7g7": SEPTEMBER_RATE}
# The ONS publishes these monthly, so a download that has only their quarters is incomplete. CDKO is the long-run RPI.
_ALWAYS_MONTHLY = [*_NAME_FOR_CDID.values(), "cdko"]

_YEAR = r"^\d{4}$"  # "2021"
_QUARTER = r"^\d{4}\s+Q[1-4]$"  # "2021 Q4"
_LAST_MONTH_OF_QUARTER = {"Q1": "MAR", "Q2": "JUN", "Q3": "SEP", "Q4": "DEC"}
_LIFE_TABLE_PERIOD = re.compile(r"\d{4}-\d{2,4}")  # "2021-2023" or "2021-23"


def read_series(file: InputFile, sheets: list[Sheet]) -> Reading | None:
    """Reads each series' months, dated at their ends. Returns None if no sheet has a row that starts "CDID".

    A download lists years, then quarters, then months. The years and quarters are averages of the months, so they are
    left out, except that a series with no months is read by its quarters.
    """
    for sheet in sheets:
        header = find_labelled_row(sheet, "cdid")
        if header is not None:
            return _read_series_sheet(file, sheet, header)
    return None


def _read_series_sheet(file: InputFile, sheet: Sheet, header: int) -> Reading:
    columns = {}
    for position, cdid in enumerate(sheet.top_rows[header][1:], start=1):
        if cdid:
            name = _NAME_FOR_CDID.get(cdid.lower(), cdid.lower())
            unit: Unit = "percent" if name == SEPTEMBER_RATE else _unit_of_column(sheet, position)
            columns[position] = MarketColumn(name, currency="GBP", unit=unit)
    cells = _months_or_quarters(one_row_per_cell(sheet, header, columns)) if columns else None
    if cells is None or cells.is_empty():
        raise Refusal(Finding("holds no months", "Download the whole monthly series.", file.name, sheet.name))

    cells = cells.with_columns(pl.col("date").str.replace_many(_LAST_MONTH_OF_QUARTER))
    edition = publication_date(labelled_cell(sheet, "release date", position=1))
    reading = parse_observations(file, sheet, cells, edition=edition)
    months = reading.frame.with_columns(pl.col("date").dt.month_end())
    return replace(reading, frame=_without_unused_cpi_rates(months))


def _without_unused_cpi_rates(months: pl.DataFrame) -> pl.DataFrame:
    """Of the CPI's twelve-month rates, keeps only those of the Septembers from which the UK's orders are made."""
    day = pl.col("date")
    sets_no_order = (day.dt.month() != SEPTEMBER) | (day.dt.year() < FIRST_CPI_YEAR)
    is_unused = (pl.col("series") == SEPTEMBER_RATE) & sets_no_order
    return months.filter(~is_unused.fill_null(False))


def _unit_of_column(sheet: Sheet, position: int) -> Unit:
    stated_unit = labelled_cell(sheet, "unit", position).lower()
    title = labelled_cell(sheet, "title", position).lower()
    if stated_unit == "%":
        return "percent"
    if "index" in stated_unit or "index" in title:
        return "index"
    return "unknown"


def _months_or_quarters(cells: pl.DataFrame) -> pl.DataFrame:
    """Keeps the months, and the quarters of any series that is only quarterly.

    A period with a digit that is neither a year nor a quarter must be a month, and is refused later if it is not one.
    """
    period = pl.col("date")
    cells = cells.filter(period.str.contains(r"\d"), ~period.str.contains(_YEAR))
    if cells.is_empty():
        return cells
    is_quarter = period.str.contains(_QUARTER)
    is_quarterly_series = is_quarter.all().over("name") & ~pl.col("name").is_in(_ALWAYS_MONTHLY)
    return cells.filter(~is_quarter | is_quarterly_series)


class _LifeTablePlace(NamedTuple):
    """Where one sex's table is on a sheet of national life tables."""

    label: str  # "males" or "females"
    header: int  # the position of the row of headings; all positions count from 0
    age_position: int
    qx_position: int


def life_table_sheets(sheets: list[Sheet]) -> dict[str, Sheet]:
    """The sheets of a workbook of national life tables by period, such as "2021-2023". Any other file has none."""
    sheets_by_period = {}
    for sheet in sheets:
        name = str(sheet.name).strip()
        if _LIFE_TABLE_PERIOD.fullmatch(name):
            sheets_by_period[name] = sheet
    first_sheet = next(iter(sheets_by_period.values()), None)
    if first_sheet is None or not list(_life_tables_on(first_sheet)):
        return {}
    return sheets_by_period


def read_life_table(file: InputFile, sheet: Sheet, sex: str) -> Reading:
    """Reads the rates of mortality for one sex, "male" or "female", from one period's sheet."""
    for place in _life_tables_on(sheet):
        if place.label == f"{sex}s":
            written = sheet.rows_below(place.header).select(
                "row",
                cell_at(place.age_position).alias(as_written("age")),
                cell_at(place.qx_position).alias(as_written("qx")),
            )
            rates = parse_or_refuse(file, sheet, MORTALITY, written.drop_nulls(as_written("qx")))
            return Reading(MORTALITY.name, rates, sheet.name)
    remedy = "Use the workbook as the ONS publishes it."
    raise Refusal(Finding(f"has no table for {sex}s", remedy, file.name, sheet.name))


def _life_tables_on(sheet: Sheet) -> Iterator[_LifeTablePlace]:
    """Generates the place of each table. They stand side by side, each labelled a row or two above its headings."""
    for header, row in enumerate(sheet.top_rows):
        headings = [cell.lower() for cell in row]
        qx_positions = [position for position, heading in enumerate(headings) if heading == "qx"]
        labels = []
        for row_above in sheet.top_rows[max(header - 2, 0) : header]:
            labels += [cell.lower() for cell in row_above if cell.lower() in ("males", "females")]
        for label, qx_position in zip(labels, qx_positions, strict=False):
            # A table's ages are in the nearest column of ages to the left of its rates.
            age_positions = [position for position in range(qx_position) if headings[position] in ("age", "x")]
            yield _LifeTablePlace(label, header, max(age_positions, default=0), qx_position)
