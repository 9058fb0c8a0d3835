"""Reads the Office for National Statistics' time series, such as the RPI.

The ONS knows each series by a *CDID*, a code of four characters such as CHAW. Each reader returns a `Reading`, which
holds the checked table in its `frame`.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import polars as pl

from fundline.checks.columns import SEPTEMBER_RATE, SERIES
from fundline.checks.findings import Finding, Refusal
from fundline.models.economy.september_rates import FIRST_CPI_YEAR, SEPTEMBER
from fundline.pipelines.publishers.observed import (
    PROVENANCE_COLUMNS,
    MarketColumn,
    Unit,
    find_labelled_row,
    labelled_cell,
    note,
    one_row_per_cell,
    parse_observations,
    publication_date,
)
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.settings.firm import MarketFile
from fundline.pipelines.workspace.input_file import InputFile

# Any other series keeps its CDID as its name, and fundline.toml can map it.
_NAME_FOR_CDID = {"chaw": "rpi", "d7bt": "cpi", "ka5h": "earnings_index", "d7g7": SEPTEMBER_RATE}
# The ONS publishes these monthly, so a download that has only their quarters is incomplete. CDKO is the long-run RPI.
_ALWAYS_MONTHLY = [*_NAME_FOR_CDID.values(), "cdko"]

_LARGEST_SELECTION = 10  # a sheet with more series than this is a whole dataset, such as MM23
_RATE_OF_CHANGE = re.compile(r"percentage change|% change|(annual|monthly) rate|growth \(%\)")

_YEAR = r"^\d{4}$"  # "2021"
_QUARTER = r"^\d{4}\s+Q[1-4]$"  # "2021 Q4"
_LAST_MONTH_OF_QUARTER = {"Q1": "MAR", "Q2": "JUN", "Q3": "SEP", "Q4": "DEC"}


def read_series(file: InputFile, sheets: list[Sheet], described: MarketFile, uses: Mapping[str, str]) -> Reading | None:
    """Reads each series' months, dated at their ends. Returns None if no sheet has a row that starts "CDID".

    A download lists years, then quarters, then months. The years and quarters are averages of the months, so they are
    left out, except that a series with no months is read by its quarters.

    A whole dataset has thousands of series. Only those that Fundline knows are read from it, and those that the user
    names by their CDIDs, whether in the file's description or in `uses`.
    """
    readings = []
    for sheet in sheets:
        header = find_labelled_row(sheet, "cdid")
        if header is not None:
            readings.append(_read_series_sheet(file, sheet, header, described, uses))
    if not readings:
        return None
    warnings = tuple(warning for reading in readings for warning in reading.warnings)
    return replace(readings[0], frame=pl.concat(reading.frame for reading in readings), warnings=warnings)


def has_cdids(sheets: list[Sheet], cdids: list[str]) -> bool:
    """Whether these are all CDIDs of series in a file from the ONS."""
    rows = [sheet.top_rows[header] for sheet in sheets if (header := find_labelled_row(sheet, "cdid")) is not None]
    return {cdid.lower() for cdid in cdids} <= {cell.lower() for row in rows for cell in row}


def _read_series_sheet(
    file: InputFile, sheet: Sheet, header: int, described: MarketFile, uses: Mapping[str, str]
) -> Reading:
    cdids = {position: cdid.lower() for position, cdid in enumerate(sheet.top_rows[header]) if position and cdid}
    own = {series.source.lower(): (name, series.unit) for name, series in described.series.items()}
    is_dataset = len(cdids) > _LARGEST_SELECTION
    wanted = {*_NAME_FOR_CDID, *_ALWAYS_MONTHLY, *uses, *own}
    columns = {}
    for position, cdid in cdids.items():
        if cdid in wanted or not is_dataset:
            name = _NAME_FOR_CDID.get(cdid, cdid)
            unit: Unit = "percent" if name == SEPTEMBER_RATE else _unit_of_column(sheet, position)
            title = f"{labelled_cell(sheet, 'title', position)} ({labelled_cell(sheet, 'unit', position)})"
            name, unit = own.get(cdid, (name, unit))
            columns[position] = MarketColumn(name, currency="GBP", unit=unit, title=title.removesuffix(" ()"))
    notes = []
    if is_dataset:
        problem = f"has {len(cdids) - len(columns):,} series that nothing uses, which are passed over"
        notes.append(replace(note(problem), file=file.name, sheet=sheet.name))

    cells = _months_or_quarters(one_row_per_cell(sheet, header, columns)) if columns else pl.DataFrame()
    if cells.is_empty() and is_dataset:
        schema = {column.name: column.dtype for column in SERIES.columns} | PROVENANCE_COLUMNS | {"title": pl.String()}
        return Reading(SERIES.name, pl.DataFrame(schema=schema), sheet.name, tuple(notes))
    if cells.is_empty():
        raise Refusal(Finding("holds no months", "Download the whole monthly series.", file.name, sheet.name))

    cells = cells.with_columns(pl.col("date").str.replace_many(_LAST_MONTH_OF_QUARTER))
    reading = parse_observations(file, sheet, cells, edition=None)
    editions = {column.name.lower(): _release_date(sheet, position) for position, column in columns.items()}
    months = reading.frame.with_columns(
        pl.col("date").dt.month_end(),
        edition=pl.col("series").replace_strict(editions, default=None, return_dtype=pl.Date),
    )
    return replace(reading, frame=_without_unused_cpi_rates(months), warnings=(*notes, *reading.warnings))


def _release_date(sheet: Sheet, position: int) -> date | None:
    """The date on which a series was released, or else the first series of its sheet."""
    text = labelled_cell(sheet, "release date", position) or labelled_cell(sheet, "release date", position=1)
    return publication_date(text)


def _without_unused_cpi_rates(months: pl.DataFrame) -> pl.DataFrame:
    """Of the CPI's twelve-month rates, keeps only those of the Septembers from which the UK's orders are made."""
    day = pl.col("date")
    sets_no_order = (day.dt.month() != SEPTEMBER) | (day.dt.year() < FIRST_CPI_YEAR)
    is_unused = (pl.col("series") == SEPTEMBER_RATE) & sets_no_order
    return months.filter(~is_unused.fill_null(False))


def _unit_of_column(sheet: Sheet, position: int) -> Unit:
    stated_unit = labelled_cell(sheet, "unit", position).lower()
    title = labelled_cell(sheet, "title", position).lower()
    if stated_unit == "%" or (not stated_unit and _RATE_OF_CHANGE.search(title)):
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
