"""Recognises a market file by its content."""

from dataclasses import replace

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers import bank_of_england, ons, rba, united_states, uss, vendors
from fundline.pipelines.readers.sheets import opening, read_sheets
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.readers.workbooks import zipped
from fundline.pipelines.settings.firm import UNDESCRIBED, MarketFile
from fundline.pipelines.workspace.input_file import InputFile

NOT_MARKET_DATA = "other"  # a publisher's file that a scheme names, such as life tables
UNKNOWN_LAYOUT = (
    "is not market data in a layout that Fundline reads",
    "Use a publisher's file as it comes, or describe it in a [[files]] table of fundline.toml.",
)
_PUBLISHERS = (
    bank_of_england.curves,
    ons.series,
    rba.table,
    bank_of_england.database,
    united_states.fred,
    united_states.shiller,
    uss.forward_rates,
)


def read_market_file(file: InputFile, described: MarketFile = UNDESCRIBED) -> Reading | None:
    """Curves or series, each value with its place and any fault in it; None if the file is neither."""
    if not file.data.startswith(b"PK") or "[Content_Types].xml" in (archive := zipped(file)).namelist():
        return _read(file, described)
    found = {}
    for name in archive.namelist():
        if name.lower().endswith((".xlsx", ".xls", ".csv")) and "__MACOSX" not in name:
            with opening(file):
                inner = InputFile(file.name, archive.read(name))
            if (reading := _read(inner, described)) and reading.table != NOT_MARKET_DATA:
                found[name] = reading
    if len({reading.table for reading in found.values()}) > 1:
        raise Refusal(Finding("holds both curves and series", "Unzip it.", file.name))
    frames = [
        each.frame.with_columns(sheet=f"[{name}]" + pl.col("sheet").fill_null("")) for name, each in found.items()
    ]
    warnings = tuple(warning for each in found.values() for warning in each.warnings)
    return (
        replace(reading, frame=pl.concat(frames), sheet=None, warnings=warnings)
        if (reading := next(iter(found.values()), None))
        else None
    )


def _read(file: InputFile, described: MarketFile) -> Reading | None:
    if file.data[:100].lstrip(b"\xef\xbb\xbf \t\r\n")[:1] in (
        b"<",
        b"{",
    ):  # a web page or a notice, which need not split into cells
        return None
    sheets = read_sheets(file, described.encoding)
    if described.name_column:
        return vendors.own_table(file, sheets, described)
    if described.series or described.curve:
        return vendors.wide_export(file, sheets, described)
    for publisher in _PUBLISHERS:
        if reading := publisher(file, sheets):
            currency = pl.coalesce(pl.lit(described.currency, pl.String), "currency")
            return replace(reading, frame=reading.frame.with_columns(currency=currency))
    if ons.life_table_sheets(sheets) or uss.is_cash_flows(sheets[0]):
        return Reading(NOT_MARKET_DATA, pl.DataFrame(schema={"row": pl.Int64}))
    return vendors.own_table(file, sheets, described) or vendors.wide_export(file, sheets, vendors.ALL_SHARE)
