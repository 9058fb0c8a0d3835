"""Reads the Office for National Statistics' time series, such as the RPI.

The ONS knows each series by a *CDID*, a code of four characters such as CHAW. Each reader returns a `Reading`, which
holds the checked table in its `frame`.
"""

from dataclasses import replace

import polars as pl

from fundline.checks.columns import SEPTEMBER_RATE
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
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.workspace.input_file import InputFile

# Any other series keeps its CDID as its name, and fundline.toml can map it.
_NAME_FOR_CDID = {"chaw": "rpi", "d7bt": "cpi", "ka5h": "earnings_index", "d7g7": SEPTEMBER_RATE}
# The ONS publishes these monthly, so a download that has only their quarters is incomplete. CDKO is the long-run RPI.
_ALWAYS_MONTHLY = [*_NAME_FOR_CDID.values(), "cdko"]

_YEAR = r"^\d{4}$"  # "2021"
_QUARTER = r"^\d{4}\s+Q[1-4]$"  # "2021 Q4"
_LAST_MONTH_OF_QUARTER = {"Q1": "MAR", "Q2": "JUN", "Q3": "SEP", "Q4": "DEC"}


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
