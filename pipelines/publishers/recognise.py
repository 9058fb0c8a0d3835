"""Reads a file of market data, working out from its content which publisher's layout it has.

A file that the user has described in fundline.toml is read as described. Any other is offered to each publisher's
reader in turn, and then tried as one of Fundline's own layouts. A zip may hold several such files. The result is a
`Reading`, whose `table` is "curves" or "series" and whose `frame` has a row for each value on each date.
"""

from dataclasses import replace
from zipfile import ZipFile

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers import bank_of_england, ons, rba, united_states, uss, vendors
from fundline.pipelines.publishers.life_tables import life_table_sheets
from fundline.pipelines.readers.sheets import ZIP_SIGNATURE, read_sheets, refusing_if_damaged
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
    "Use a publisher's file as it comes, or describe it in a [[files]] table of fundline.toml.",
)

# Each takes a file and its sheets, and returns None if the layout is not its own. They are tried in this order.
_PUBLISHERS_READERS = (
    bank_of_england.read_curves,
    ons.read_series,
    rba.read_statistical_table,
    bank_of_england.read_database_export,
    united_states.read_fred,
    united_states.read_shiller,
    uss.read_forward_rates,
)
_PART_OF_EVERY_XLSX = "[Content_Types].xml"
_BYTE_ORDER_MARK_AND_SPACES = b"\xef\xbb\xbf \t\r\n"


def read_market_file(file: InputFile, described: MarketFile = UNDESCRIBED) -> Reading | None:
    """Reads a file's curves or series, each value with its place and any fault in it. None if the layout is unknown."""
    if file.data.startswith(ZIP_SIGNATURE):
        archive = open_zip(file)
        if _PART_OF_EVERY_XLSX not in archive.namelist():  # an .xlsx workbook is a zip too
            return _read_zip(file, archive, described)
    return _read_one_file(file, described)


def _read_zip(file: InputFile, archive: ZipFile, described: MarketFile) -> Reading | None:
    """Joins the market data in a zip into one reading. Each `sheet` starts with its file's name: "[real.xlsx]Spot"."""
    readings = {}
    for name in archive.namelist():
        if name.lower().endswith((".xlsx", ".xls", ".csv")) and "__MACOSX" not in name:
            with refusing_if_damaged(file):
                unzipped = InputFile(file.name, archive.read(name))
            reading = _read_one_file(unzipped, described)
            if reading and reading.table != NOT_MARKET_DATA:
                readings[name] = reading
    if not readings:
        return None
    tables = {reading.table for reading in readings.values()}
    if len(tables) > 1:
        raise Refusal(Finding("holds both curves and series", "Unzip it.", file.name))

    frames = []
    warnings: list[Finding] = []
    for name, reading in readings.items():
        frames.append(reading.frame.with_columns(sheet=f"[{name}]" + pl.col("sheet").fill_null("")))
        warnings += reading.warnings
    return Reading(tables.pop(), pl.concat(frames), warnings=tuple(warnings))


def _read_one_file(file: InputFile, described: MarketFile) -> Reading | None:
    if _is_html_or_json(file):
        return None
    sheets = read_sheets(file, described.encoding)
    if described.name_column:
        return vendors.read_long_table(file, sheets, described)
    if described.series or described.curve:
        return vendors.read_wide_export(file, sheets, described)

    for read in _PUBLISHERS_READERS:
        reading = read(file, sheets)
        if reading:
            currency = pl.coalesce(pl.lit(described.currency, pl.String), "currency")  # the user's setting prevails
            return replace(reading, frame=reading.frame.with_columns(currency=currency))
    if life_table_sheets(sheets) or uss.is_cash_flows(sheets[0]):
        return Reading(NOT_MARKET_DATA, pl.DataFrame(schema={"row": pl.Int64}))
    return vendors.read_long_table(file, sheets, described) or vendors.read_all_share(file, sheets)


def _is_html_or_json(file: InputFile) -> bool:
    """Whether a file is a web page or a server's notice, as a failed download may be. Such a file has no cells."""
    start = file.data[:100].lstrip(_BYTE_ORDER_MARK_AND_SPACES)
    return start.startswith((b"<", b"{"))
