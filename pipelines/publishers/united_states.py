"""Reads downloads from FRED, the St Louis Fed's database, and Robert Shiller's monthly history of US shares.

Each reader returns None for a file that is not in its layout, so that recognise.py can try the next. Otherwise it
returns a `Reading`: a table with a row for each value on each date. The files give no date of publication (`edition`),
so the last date in the data is used.
"""

import re
from dataclasses import replace

import polars as pl

from fundline.pipelines.publishers.observed import (
    MarketColumn,
    Unit,
    one_row_per_cell,
    parse_observations,
    with_monthly_series_at_month_ends,
)
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.workspace.input_file import InputFile

_FRED_ID = re.compile(r"[A-Z0-9_]+")  # DGS10
# A FRED file gives no units, so they are known only for these families of ids.
_FRED_RATE_ID = re.compile(
    r"D?(GS|FII)\d+(MO)?"  # Treasury yields, nominal and real: GS10, DGS3MO, DFII10
    r"|D?TB\d+\w*"  # Treasury bills: TB3MS
    r"|T\d+YIE"  # break-even inflation: T10YIE
    r"|D?(AAA|BAA)|HQMCB\w+"  # corporate bond yields: DBAA, HQMCB10YR
    r"|DFF|FEDFUNDS|SOFR"  # overnight rates
)
_FRED_INDEX_ID = re.compile(r"CPIAUC(SL|NS)|SP500")  # consumer prices, and the S&P 500

_SHILLER_FIRST_HEADINGS = ["Date", "P", "D", "E", "CPI"]
_SHILLER_COLUMNS = {
    "P": MarketColumn("equity_price_index", currency="USD", unit="index"),
    "D": MarketColumn("equity_dividends", currency="USD", unit="index"),
    "E": MarketColumn("equity_earnings", currency="USD", unit="index"),
    "CPI": MarketColumn("cpi", currency="USD", unit="index"),
    "Rate GS10": MarketColumn("gs10", currency="USD", unit="percent"),
}


def read_fred(file: InputFile, sheets: list[Sheet]) -> Reading | None:
    """Reads a column of dates, and a column for each series. A series is named for the id that heads its column."""
    for sheet in sheets:
        for header, row in enumerate(sheet.top_rows):
            columns = _fred_series_in_headings(row)
            if columns:
                cells = one_row_per_cell(sheet, header, columns)
                return with_monthly_series_at_month_ends(parse_observations(file, sheet, cells, edition="last date"))
    return None


def _fred_series_in_headings(row: list[str]) -> dict[int, MarketColumn]:
    """The series by position, if the row is the headings of a download from FRED. Otherwise nothing."""
    columns = {
        position: MarketColumn(series_id, currency="USD", unit=_fred_unit(series_id))
        for position, series_id in enumerate(row)
        if position > 0 and series_id
    }
    if not columns or not all(_FRED_ID.fullmatch(column.name) for column in columns.values()):
        return {}
    # Older downloads are headed DATE, like many a table, so they are accepted only if every id is a known one.
    is_older_download = row[0] == "DATE" and all(column.unit != "unknown" for column in columns.values())
    return columns if row[0] == "observation_date" or is_older_download else {}


def _fred_unit(series_id: str) -> Unit:
    if _FRED_RATE_ID.fullmatch(series_id):
        return "percent"
    if _FRED_INDEX_ID.fullmatch(series_id):
        return "index"
    return "unknown"


def read_shiller(file: InputFile, sheets: list[Sheet]) -> Reading | None:
    """Reads Shiller's series, and adds the dividend yield and the total return index that follow from them."""
    for sheet in sheets:
        for header, row in enumerate(sheet.top_rows):
            if row[: len(_SHILLER_FIRST_HEADINGS)] == _SHILLER_FIRST_HEADINGS:
                columns = {row.index(heading): column for heading, column in _SHILLER_COLUMNS.items() if heading in row}
                cells = one_row_per_cell(sheet, header, columns).with_columns(date=_shiller_month_end())
                reading = parse_observations(file, sheet, cells, edition="last date")
                return replace(reading, frame=_with_yield_and_total_return(reading.frame))
    return None


def _shiller_month_end() -> pl.Expr:
    """Rewrites Shiller's dates as month ends. They are numbers, so 1871.01 is January and 1871.1 is October.

    Text that is no such number is left as it is, for the parser of dates to judge.
    """
    year_and_month = (pl.col("date").cast(pl.Float64, strict=False) * 100).round().cast(pl.Int64)  # 187110
    first_day = pl.format("{}-{}-1", year_and_month // 100, year_and_month % 100).str.to_date("%Y-%m-%d", strict=False)
    return first_day.dt.month_end().cast(pl.String).fill_null(pl.col("date"))


def _with_yield_and_total_return(observations: pl.DataFrame) -> pl.DataFrame:
    """Adds two series worked out from the price P and the yearly dividend D. Both are traced to the dividend's cell.

    The dividend yield is D / P. The total return index starts at 100, and each month is multiplied by
    (P + D / 12) / last month's P. It stops at the first month that lacks a price or a dividend.
    """
    sound = observations.filter(pl.col("problem").is_null(), pl.col("value") > 0)
    prices = sound.filter(series=_SHILLER_COLUMNS["P"].name).select("date", price="value")
    months = sound.filter(series=_SHILLER_COLUMNS["D"].name).join(prices, on="date").sort("date")
    price = pl.col("price")
    dividend = pl.col("value")

    yields = months.with_columns(series=pl.lit("equity_dividend_yield"), unit=pl.lit("decimal"), value=dividend / price)

    monthly_growth = ((price + dividend / 12) / price.shift()).fill_null(1)
    follows_gap = pl.col("date").diff().dt.total_days().fill_null(0) > 31
    index = months.with_columns(series=pl.lit("equity_total_return_index"), value=monthly_growth.cum_prod() * 100)
    index_to_first_gap = index.filter(follows_gap.cum_sum() == 0)
    return pl.concat([observations, yields.drop("price"), index_to_first_gap.drop("price")])
