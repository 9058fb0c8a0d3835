"""Reads the Bank of England's yield curve workbooks, and exports from its statistical database.

Each reader returns None for a file that is not in its layout, so that recognise.py can try the next. Otherwise it
returns a `Reading`: a table with a row for each value on each date. The files give no date of publication (`edition`),
so the last date in the data is used.
"""

import re

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers.observed import DAY_FIRST, MarketColumn, Unit, one_row_per_cell, parse_observations
from fundline.pipelines.readers.sheets import Sheet, cell_at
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
_CODE = r"[A-Z][A-Z0-9]{6,8}"  # of a series in the database, such as IUMAMNPY
_TITLE_AND_CODE = re.compile(rf"(?s)(.*?)(\s\s|\]\s|\s|^)({_CODE})")
_WELL_KNOWN_CODE = re.compile(r"(IU|XU|LP|RP|CF)[ADMQ][A-Z0-9]{4,6}")
_DATABASE_DATE = re.compile(r"\d\d [A-Z][a-z]{2} \d\d(\d\d)?")  # 02 Jan 2020
# Codes that start IU are interest rates in per cent, except for SONIA's compounded index and its volume of trades.
_UNITS_OF_CODES: dict[str, Unit] = {"IUDZOS2": "index", "IUDZLT2": "unknown"}
_MOST_TITLES = 1000  # how far down a list of titles the table is looked for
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
    """Reads an export from the database, in which each series is named by its code.

    The tabular form has a Date column and a column for each series. The columnar form is headed DATE, SERIES and VALUE.
    A series' title may come before its code in a heading, or be listed above the table.
    """
    for sheet in sheets:
        has_list = [cell.upper() for cell in next(iter(sheet.top_rows), [])[:2]] == ["SERIES", "DESCRIPTION"]
        rows = sheet.rows.head(_MOST_TITLES).to_list() if has_list else sheet.top_rows
        header = next((position for position, row in enumerate(rows) if row and row[0].lower() == "date"), None)
        if header is None:
            continue
        titles = {row[0]: " ".join(row[1:]).strip() for row in rows[1:header] if row} if has_list else {}
        first_date = next((row[0] for row in rows[header + 1 :] if any(row)), "")
        is_the_banks = has_list or bool(_DATABASE_DATE.fullmatch(first_date))
        if rows[header][:3] == ["DATE", "SERIES", "VALUE"] and not any(rows[header][3:]):
            cells = _columnar_cells(sheet, header, titles, is_the_banks)
        else:
            columns = _series_in_headings(rows[header], titles, is_the_banks)
            cells = one_row_per_cell(sheet, header, columns) if columns else None
        if cells is not None:
            return parse_observations(file, sheet, cells, edition="last date", layout=DAY_FIRST)
    return None


def _series_in_headings(row: list[str], titles: dict[str, str], is_the_banks: bool) -> dict[int, MarketColumn]:
    """The series by position, if each heading after the first ends with a code. Otherwise nothing.

    Any word in capitals looks like a code. So an unfamiliar one needs more evidence: either the file `is_the_banks` by
    its dates or its list of titles, or the code is set off from its title as the Bank does it.
    """
    columns = {}
    for position, heading in enumerate(row[1:], start=1):
        if not heading:
            continue
        parts = _TITLE_AND_CODE.fullmatch(heading)
        if parts is None:
            return {}
        title, separator, code = parts.groups()
        if not (is_the_banks or len(separator) > 1 or _WELL_KNOWN_CODE.fullmatch(code)):
            return {}
        title = " ".join(title.split()) or titles.get(code, "")
        columns[position] = MarketColumn(code, currency="GBP", unit=_unit_of(code, title), title=title)
    return columns


def _columnar_cells(sheet: Sheet, header: int, titles: dict[str, str], is_the_banks: bool) -> pl.DataFrame | None:
    """The cells below DATE, SERIES and VALUE. It is None for Fundline's own layout, which has those headings too."""
    rows = sheet.rows_below(header).select("row", name=cell_at(1))
    cells = one_row_per_cell(sheet, header, {2: MarketColumn("", currency="GBP", unit="unknown")})
    cells = cells.drop("name").join(rows, on="row", maintain_order="left")
    codes = cells["name"].drop_nulls().unique().to_list()
    pattern = _CODE if is_the_banks else _WELL_KNOWN_CODE.pattern
    if not codes or not all(re.fullmatch(pattern, code) for code in codes):
        return None
    units = {code: _unit_of(code, titles.get(code, "")) for code in codes}
    name = pl.col("name")
    return cells.with_columns(unit=name.replace(units), title=name.replace({code: titles.get(code) for code in codes}))


def _unit_of(code: str, title: str) -> Unit:
    """A series' unit, where its code or its title gives it. A title that only calls it a rate is not enough."""
    title = title.lower()
    if code in _UNITS_OF_CODES:
        return _UNITS_OF_CODES[code]
    if re.search(r"\bin per ?cent\b|\(per ?cent\)|\(%\)", title):
        return "percent"
    if re.search(r"\bindex\b(?! (average|swap|linked)|-linked)", title):
        return "index"
    if code.startswith("IU") and not re.search(r"\b(millions|billions|volumes?|basis points)\b", title):
        return "percent"
    return "unknown"
