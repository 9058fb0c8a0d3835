"""Time series from the Office for National Statistics, as CSV or Excel."""

from datetime import date

import polars as pl

from fundline.checks.columns import SERIES
from fundline.checks.contracts import as_written
from fundline.checks.findings import Finding
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import placed, under_contract

# Any other series keeps its CDID as its name, and fundline.toml can map it.
NAMES = {"chaw": "rpi", "d7bt": "cpi", "ka5h": "earnings_index"}


def _metadata(sheet: Sheet, label: str) -> list[str]:
    return next((list(filter(None, row[1:])) for row in sheet.top if row and row[0].lower() == label), [])


def series_sheet(sheets: list[Sheet]) -> Sheet | None:
    return next((sheet for sheet in sheets if _metadata(sheet, "cdid")), None)


def release_date(sheet: Sheet) -> date | None:
    text = pl.Series(_metadata(sheet, "release date")[:1] or [""]).str.replace_all("[/.]", "-")
    layout = "%Y-%m-%d" if text[0][:4].isdigit() else "%d-%m-%Y"
    released: date | None = text.str.to_date(layout, strict=False)[0]
    return released


def read_months(file: InputFile, sheet: Sheet) -> pl.DataFrame:
    """The monthly block, dated at month ends. Years and quarters are averages of it."""
    cdid, *others = _metadata(sheet, "cdid")
    period = pl.col("cells").list.first()
    rows = sheet.rows.to_frame().with_row_index("row", offset=1).cast({"row": pl.Int64})
    months = rows.filter(period.str.contains(r"^\d{4}\s+[A-Za-z]{3}$"))
    if others or months.is_empty():
        problem = "holds several series" if others else "holds no months"
        placed(file, sheet.name, [Finding(problem, "Download one monthly series to a file.")])
    month_end = (period + " 1").str.to_date("%Y %b %d", strict=False).dt.month_end()
    written = {
        "date": month_end.cast(pl.String).fill_null(period),
        "series": pl.lit(NAMES.get(cdid.lower(), cdid)),
        # Joined, so that a value split by a stray separator is refused and not cut short.
        "value": pl.col("cells").list.slice(1).list.join("|").str.strip_chars_end("|"),
    }
    frame = months.select("row", column=pl.lit("B"), **{as_written(name): text for name, text in written.items()})
    return under_contract(file, sheet, SERIES, frame.filter(pl.col(as_written("value")) != ""))
