"""The Bank of England's yield curve workbooks."""

import re

import polars as pl
from openpyxl.utils import get_column_letter

from fundline.checks.columns import CURVES
from fundline.checks.contracts import as_written
from fundline.checks.findings import CASES_KEPT, Finding
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import placed, under_contract
from fundline.pipelines.readers.values import parse_dates

# The first word found in the sheet's title decides: "OIS" and "bank liability" curves are also nominal.
_CURVES = {
    "ois": "ois",
    "bank liability": "blc",
    "inflation": "inflation",
    "real": "real",
    "nominal": "nominal",
}


def spot_sheet(sheets: list[Sheet]) -> Sheet | None:
    """By name, loosely: the numbering and spacing vary between editions."""
    for sheet in sheets:
        name = " ".join((sheet.name or "").lower().split())
        if "spot curve" in name and "short" not in name:
            return sheet
    return None


def read_spot_curves(file: InputFile, sheet: Sheet) -> pl.DataFrame:
    starts = [row[0].lower() if row else "" for row in sheet.top]
    header = next((number for number, start in enumerate(starts) if start.startswith("years")), len(starts))
    title = " ".join(cell for row in sheet.top[:header] for cell in row).lower()
    curve = next((name for word, name in _CURVES.items() if re.search(rf"\b{word}\b", title)), None)
    if header == len(starts) or curve is None:
        problem = "lacks the title that names the curve, or the row of terms that starts 'years:'"
        placed(file, sheet.name, [Finding(problem, "Use the workbook as the Bank publishes it.")])

    terms = sheet.top[header]
    body = sheet.rows.to_frame().with_row_index("row", offset=1).slice(header + 1).cast({"row": pl.Int64})
    body = body.with_columns(day=pl.col("cells").list.first().replace("", None))
    # The row below the terms is often left-over working, with no date.
    body = body.filter((pl.col("row") > header + 2) | parse_dates(body["day"]).is_not_null())
    cells = pl.concat(
        body.select(
            "row",
            "day",
            column=pl.lit(get_column_letter(number + 1)),
            term=pl.lit(term or None, pl.String),
            rate=pl.col("cells").list.get(number, null_on_oob=True),
        )
        for number, term in enumerate(terms)
        if number
    ).filter(pl.col("rate") != "", pl.col("day").is_not_null() | pl.col("rate").str.contains(r"\d"))

    per_cent = cells["rate"].cast(pl.Float64, strict=False)
    unreadable = cells.filter(~(per_cent.abs() < 100).fill_null(False))
    faults = [
        Finding(
            "is not a rate in per cent",
            "Use the workbook as the Bank publishes it.",
            column=str(column),
            rows=tuple(rows["row"].head(CASES_KEPT)),
            values=tuple(rows["rate"].head(CASES_KEPT)),
            count=len(rows),
        )
        for (column,), rows in unreadable.group_by("column", maintain_order=True)
    ]
    placed(file, sheet.name, faults)
    written = {
        "date": pl.col("day"),
        "currency": pl.lit("GBP"),
        "curve": pl.lit(curve),
        "term": pl.col("term"),
        "rate": pl.lit(per_cent / 100).cast(pl.String),
    }
    frame = cells.select("row", "column", **{as_written(name): text for name, text in written.items()})
    return under_contract(file, sheet, CURVES, frame)
