"""FRED's downloads, and Robert Shiller's monthly history."""

import re
from dataclasses import replace

import polars as pl

from fundline.pipelines.publishers.observed import Field, Unit, at_month_ends, observed, wide
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.workspace.input_file import InputFile

# A FRED file gives no units, so they are known only for these families of ids.
_UNITS: dict[Unit, str] = {
    "percent": r"D?(GS|FII)\d+(MO)?|D?TB\d+\w*|T\d+YIE|D?(AAA|BAA)|HQMCB\w+|DFF|FEDFUNDS|SOFR",
    "index": r"CPIAUC(SL|NS)|SP500",
}
_SHILLER = {
    "P": Field("equity_price_index", "USD", "index"),
    "D": Field("equity_dividends", "USD", "index"),
    "E": Field("equity_earnings", "USD", "index"),
    "CPI": Field("cpi", "USD", "index"),
    "Rate GS10": Field("gs10", "USD", "percent"),
}


def fred(file: InputFile, sheets: list[Sheet]) -> Reading | None:
    def unit(name: str) -> Unit:
        return next((unit for unit, ids in _UNITS.items() if re.fullmatch(ids, name)), "unknown")

    for sheet in sheets:
        for header, row in enumerate(sheet.top):
            ids = {at: name for at, name in enumerate(row) if at and name}
            # Older downloads are headed DATE, like many a table, so their ids must be known ones.
            older = row[:1] == ["DATE"] and all(unit(name) != "unknown" for name in ids.values())
            if (
                ids
                and (older or row[0] == "observation_date")
                and all(re.fullmatch(r"[A-Z0-9_]+", name) for name in ids.values())
            ):
                fields = {at: Field(name, "USD", unit(name)) for at, name in ids.items()}
                return at_month_ends(observed(file, sheet, wide(sheet, header, fields), "last date"))
    return None


def shiller(file: InputFile, sheets: list[Sheet]) -> Reading | None:
    for sheet in sheets:
        for header, row in enumerate(sheet.top):
            if row[:5] == ["Date", "P", "D", "E", "CPI"]:
                cells = wide(sheet, header, {row.index(name): field for name, field in _SHILLER.items() if name in row})
                # The dates are numbers, so 1871.1 is October.
                number = (pl.col("date").cast(pl.Float64, strict=False) * 100).round().cast(pl.Int64)
                month = pl.format("{}-{}-1", number // 100, number % 100).str.to_date("%Y-%m-%d", strict=False)
                dated = cells.with_columns(date=month.dt.month_end().cast(pl.String).fill_null(pl.col("date")))
                reading = observed(file, sheet, dated, "last date")
                return replace(reading, frame=pl.concat([reading.frame, *_from_dividends(reading.frame)]))
    return None


def _from_dividends(frame: pl.DataFrame) -> list[pl.DataFrame]:
    """The yield, and a total return index with a twelfth of the dividend each month, while both run unbroken."""
    sound = frame.filter(pl.col("problem").is_null(), pl.col("value") > 0)
    prices = sound.filter(series=_SHILLER["P"].name).select("date", price="value")
    both = sound.filter(series=_SHILLER["D"].name).join(prices, on="date").sort("date")
    price, dividend = pl.col("price"), pl.col("value")
    unbroken = (pl.col("date").diff().dt.total_days().fill_null(0) > 31).cum_sum() == 0
    index = ((price + dividend / 12) / price.shift()).fill_null(1).cum_prod() * 100
    return [
        both.with_columns(series=pl.lit("equity_dividend_yield"), unit=pl.lit("decimal"), value=dividend / price).drop(
            "price"
        ),
        both.with_columns(series=pl.lit("equity_total_return_index"), value=index).filter(unbroken).drop("price"),
    ]
