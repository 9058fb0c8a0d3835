"""Reads a file of market data, working out from its content which publisher's layout it has.

A file that the user has described in fundline.toml is read as described. Any other is offered to each publisher's
reader in turn, and then tried as one of Fundline's own layouts. A zip may hold several such files. The result is a
`Reading`, whose `table` is "curves" or "series" and whose `frame` has a row for each value on each date.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType

import polars as pl

from fundline.checks.columns import SERIES, SERIES_IN_USE
from fundline.checks.findings import Finding, Refusal, errors
from fundline.pipelines.publishers import bank_of_england, claims, ons, rba, united_states, uss, vendors
from fundline.pipelines.publishers.first_of_month import with_true_dates
from fundline.pipelines.publishers.labels import Label, without_words
from fundline.pipelines.publishers.life_tables import life_table_sheets
from fundline.pipelines.publishers.observed import name_column_of, note, with_fault
from fundline.pipelines.publishers.terms import date_in, term_in_years
from fundline.pipelines.readers.file_formats import (
    DAMAGED,
    ENCRYPTED_FILE,
    ENCRYPTED_WORKBOOK,
    ENCRYPTED_ZIP,
    files_in,
    format_of,
    is_plain_zip,
)
from fundline.pipelines.readers.sheets import Sheet, read_sheets, refusing_if_damaged
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.readers.workbooks import open_zip
from fundline.pipelines.settings.firm import UNDESCRIBED, MarketFile
from fundline.pipelines.workspace.input_file import InputFile

# Some publishers' files, such as life tables, are recognised but are not market data. They give an empty reading with
# this as its `table`.
NOT_MARKET_DATA = "other"
# The problem and the remedy for a file that no reader recognises.
UNKNOWN_LAYOUT = (
    "is not market data in a layout that Fundline reads",
    "If it holds prices, yields or a curve, describe it in a [[files]] table of fundline.toml. "
    "`fundline map FILE` prints the settings.",
)

# Each takes a file and its sheets, and returns None if the layout is not its own. They are tried in this order.
_PUBLISHERS_READERS = (
    bank_of_england.read_curves,
    rba.read_statistical_table,
    united_states.read_fred,
    bank_of_england.read_database_export,
    united_states.read_shiller,
    uss.read_forward_rates,
)
_UNOPENED = (DAMAGED, ENCRYPTED_WORKBOOK, ENCRYPTED_ZIP, ENCRYPTED_FILE)  # such a file could hold any market data
_NAME_OF_A_TABLE = re.compile(r"(?i)\.([ct]sv|xls[xmb]?|ods|parquet)$")
_WORDS_OF_MARKETS = r"close|open|price|nav|index|level|yield|return|px last|spot|forward|rate|tenor|maturity|term"


def read_market_file(
    file: InputFile, described: MarketFile = UNDESCRIBED, uses: Mapping[str, str] = MappingProxyType({})
) -> Reading | None:
    """Reads a file's curves or series, each value with its place and any fault in it. None if the layout is unknown.

    `uses` gives Fundline's name for each series that the [series] table of fundline.toml maps.
    """
    if is_plain_zip(file.data):
        return _read_zip(file, described, uses)
    return _read_one_file(file, described, uses)


def unknown_layout(file: InputFile) -> Finding:
    """The warning for a file in the market folder that no reader recognises."""
    problem, remedy = UNKNOWN_LAYOUT
    kind = format_of(file.data)
    values = () if kind.is_readable else (kind.name,)
    return Finding(f"{problem}, and is not used", kind.remedy or remedy, file.name, values=values, severity="warning")


def seems_market_data(sheets: list[Sheet]) -> bool:
    """Whether a file has a heading such as Close or Yield, above rows that start with dates or with terms."""
    for sheet in sheets:
        for row, row_below in zip(sheet.top_rows, sheet.top_rows[1:], strict=False):
            is_headed = any(
                claims.mentions(_WORDS_OF_MARKETS, heading) or term_in_years(heading, None) for heading in row
            )
            is_curve = bool(row) and claims.mentions("terms?|tenor|maturity", row[0])
            if is_headed and any(row_below) and (is_curve or any(map(date_in, row_below[:2]))):
                return True
    return False


def _read_zip(file: InputFile, described: MarketFile, uses: Mapping[str, str]) -> Reading | None:
    """Joins the market data in a zip into one reading. Each `sheet` starts with its file's name: "[real.xlsx]Spot"."""
    archive = open_zip(file)
    names = [entry.filename for entry in files_in(archive)]
    readings = {}
    mismatch = None
    for name in names:
        try:
            with refusing_if_damaged(file):
                unzipped = InputFile(file.name, archive.read(name))
            reading = _read_one_file(unzipped, described, uses)
        except vendors.NotAsDescribed as refusal:  # the zip's other files may be the ones that are described
            mismatch = refusal
            continue
        except Refusal as refusal:
            if not _NAME_OF_A_TABLE.search(name):  # such as a covering note
                continue
            raise Refusal(*(_inside(name, finding) for finding in refusal.findings)) from None
        if reading and reading.table != NOT_MARKET_DATA:
            readings[name] = reading
    if not readings and mismatch:
        raise mismatch
    if not readings:
        return None
    tables = {reading.table for reading in readings.values()}
    if len(tables) > 1:
        raise Refusal(Finding("holds both curves and series", "Unzip it.", file.name))

    frames = []
    warnings: list[Finding] = []
    for name, reading in readings.items():
        frames.append(reading.frame.with_columns(sheet=f"[{name}]" + pl.col("sheet").fill_null("")))
        warnings += [_inside(name, warning) for warning in reading.warnings]
    if unread := [name for name in names if name not in readings and name not in described.ignore]:
        warnings.append(replace(note("some of the files in it are not read", *unread), file=file.name))
    return Reading(tables.pop(), pl.concat(frames), warnings=tuple(warnings))


def _inside(zipped_name: str, finding: Finding) -> Finding:
    return replace(finding, sheet=f"[{zipped_name}]{finding.sheet or ''}")


def _read_one_file(file: InputFile, described: MarketFile, uses: Mapping[str, str]) -> Reading | None:
    kind = format_of(file.data)
    if not kind.is_readable and kind not in _UNOPENED:  # such as the web page that a failed download gives
        return None
    sheets = read_sheets(file, described.encoding)
    is_described = bool(described.series or described.curve or described.name_column)
    sources = [series.source for series in described.series.values()]

    published = None
    if not is_described or (sources and ons.has_cdids(sheets, sources)):
        published = ons.read_series(file, sheets, described, uses)
    for read in () if is_described else _PUBLISHERS_READERS:
        published = published or read(file, sheets)

    reading: Reading | None
    if published:
        reading = _as_the_user_means(file, published, described, uses)
    elif is_described:
        reading = vendors.read_described(file, sheets, described, uses)
    elif life_table_sheets(sheets) or any(map(uss.is_cash_flows, sheets[:1])):
        return Reading(NOT_MARKET_DATA, pl.DataFrame(schema={"row": pl.Int64}))
    else:
        reading = vendors.read_undescribed(file, sheets, described, uses)
    return reading and replace(reading, frame=reading.frame.drop("title"))


def _as_the_user_means(file: InputFile, reading: Reading, described: MarketFile, uses: Mapping[str, str]) -> Reading:
    """Applies the user's settings to a publisher's file, and faults each series whose title does not suit its use."""
    frame = reading.frame.with_columns(currency=pl.coalesce(pl.lit(described.currency, pl.String), "currency"))
    findings: list[Finding] = []
    for name, title in frame.select(name_column_of(frame), "title").unique(maintain_order=True).rows():
        use = uses.get(name, name)
        labels = without_words([Label(title or "")], described.overrule)
        if described.first_of_month:
            frame, found = with_true_dates(frame, name, use, described.first_of_month, labels)
            findings += found
        # The series that Fundline knows by their codes are what their names say.
        if reading.table == SERIES.name and use in SERIES_IN_USE and (name in uses or name in described.series):
            numbers = frame.filter(series=name).sort("date")["value"]
            if faults := errors(claims.series_faults(use, labels, numbers)):
                frame = with_fault(frame, name, faults[0])
    warnings = [replace(finding, file=file.name, sheet=reading.sheet) for finding in findings]
    return replace(reading, frame=frame, warnings=(*reading.warnings, *warnings))
