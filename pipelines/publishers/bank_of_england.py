"""Reads the Bank of England's yield curve workbooks, and exports from its statistical database.

Each reader returns None for a file that is not in its layout, so that recognise.py can try the next. Otherwise it
returns a `Reading`: a table with a row for each value on each date. The files give no date of publication (`edition`),
so the last date in the data is used.
"""

import re

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers.observed import DAY_FIRST, MarketColumn, Unit, one_row_per_cell, parse_observations
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.workspace.input_file import InputFile

# A word in the sheet's title, and the curve that it names. The first of these that is found decides, since the titles
# of the overnight index swap (OIS) and bank liability curves also say "nominal".
_CURVE_FOR_WORD = {
    "ois": "ois",
    "bank liability": "blc",
    "inflation": "inflation",
    "real": "real",
    "nominal": "nominal",
}
_SERIES_CODE = re.compile(r"(?:^|\s)((?:IU|XU|LP|RP|CF)[ADMQ][A-Z0-9]{4})$")  # the IUMAMNPY that ends a heading
_FOUR_DIGITS_ANYWHERE = r"\d.*\d.*\d.*\d"  # any date has at least four digits


def read_curves(file: InputFile, sheets: list[Sheet]) -> Reading | None:
    """Reads the spot curve, whose sheet has a title, a row of terms that starts "years:", and a row for each date."""
    sheet = _spot_curve_sheet(sheets)
    if sheet is None:
        return None
    header = _row_of_terms(sheet)
    curve = None if header is None else _curve_named_in_title(sheet.top_rows[:header])
    if header is None or curve is None or len(sheet.top_rows[header]) < 2:
        problem = "lacks the title that names the curve, or the row of terms that starts 'years:'"
        raise Refusal(Finding(problem, "Use the workbook as the Bank publishes it.", file.name, sheet.name))

    columns = {
        position: MarketColumn(curve, currency="GBP", unit="percent", term=term or None)
        for position, term in enumerate(sheet.top_rows[header])
        if position > 0
    }
    cells = one_row_per_cell(sheet, header, columns, skip_no_value_marks=False)
    # The row just below the terms is often left-over working, with no date.
    row_below_terms = header + 2  # positions count from 0, and row numbers from 1
    is_dated = pl.col("date").str.contains(_FOUR_DIGITS_ANYWHERE).fill_null(False)
    cells = cells.filter((pl.col("row") > row_below_terms) | is_dated)
    return parse_observations(file, sheet, cells, edition="last date", layout=DAY_FIRST)


def _spot_curve_sheet(sheets: list[Sheet]) -> Sheet | None:
    """The sheet of the whole spot curve, not of its short end. Its name's numbering and spacing vary by edition."""
    sheets_by_name = {" ".join((sheet.name or "").lower().split()): sheet for sheet in sheets}
    for name, sheet in sheets_by_name.items():
        if "spot curve" in name and "short" not in name:
            return sheet
    return None


def _row_of_terms(sheet: Sheet) -> int | None:
    for position, row in enumerate(sheet.top_rows):
        if row and row[0].lower().startswith("years"):
            return position
    return None


def _curve_named_in_title(title_rows: list[list[str]]) -> str | None:
    title = " ".join(cell for row in title_rows for cell in row).lower()
    for word, curve in _CURVE_FOR_WORD.items():
        if re.search(rf"\b{word}\b", title):
            return curve
    return None


def read_database_export(file: InputFile, sheets: list[Sheet]) -> Reading | None:
    """Reads an export with a Date column and a column for each series. The code that ends a heading names it."""
    for sheet in sheets:
        for header, row in enumerate(sheet.top_rows):
            columns = _series_in_headings(row)
            if columns:
                cells = one_row_per_cell(sheet, header, columns)
                return parse_observations(file, sheet, cells, edition="last date", layout=DAY_FIRST)
    return None


def _series_in_headings(row: list[str]) -> dict[int, MarketColumn]:
    """The series by position, if the row is "Date" and then headings that all end with a code. Otherwise nothing."""
    if not row or row[0].lower() != "date":
        return {}
    columns = {}
    for position, heading in enumerate(row[1:], start=1):
        if not heading:
            continue
        code = _SERIES_CODE.search(heading)
        if code is None:
            return {}
        unit: Unit = "percent" if code[1].startswith("IU") else "unknown"  # codes that start IU are interest rates
        columns[position] = MarketColumn(code[1], currency="GBP", unit=unit)
    return columns
