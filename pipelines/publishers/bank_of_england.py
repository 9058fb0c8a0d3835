"""The Bank of England's yield curve workbooks, and exports from its database."""

import re

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.publishers.observed import DAY_FIRST, Field, observed, wide
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.workspace.input_file import InputFile

# The first word found in the sheet's title decides: "OIS" and "bank liability" curves are also nominal.
_CURVES = {"ois": "ois", "bank liability": "blc", "inflation": "inflation", "real": "real", "nominal": "nominal"}
_CODE = re.compile(r"(?:^|\s)((?:IU|XU|LP|RP|CF)[ADMQ][A-Z0-9]{4})$")


def curves(file: InputFile, sheets: list[Sheet]) -> Reading | None:
    """The sheet is picked by name, loosely: the numbering and spacing vary between editions."""
    names = {" ".join((sheet.name or "").lower().split()): sheet for sheet in sheets}
    if not (
        sheet := next((each for name, each in names.items() if "spot curve" in name and "short" not in name), None)
    ):
        return None
    starts = [row[0].lower() if row else "" for row in sheet.top]
    header = next((number for number, start in enumerate(starts) if start.startswith("years")), len(starts))
    title = " ".join(cell for row in sheet.top[:header] for cell in row).lower()
    curve = next((name for word, name in _CURVES.items() if re.search(rf"\b{word}\b", title)), None)
    if header == len(starts) or curve is None or len(sheet.top[header]) < 2:
        problem = "lacks the title that names the curve, or the row of terms that starts 'years:'"
        raise Refusal(Finding(problem, "Use the workbook as the Bank publishes it.", file.name, sheet.name))
    fields = {at: Field(curve, "GBP", "percent", term or None) for at, term in enumerate(sheet.top[header]) if at}
    # The row below the terms is often left-over working, with no date.
    dated = pl.col("date").str.contains(r"\d.*\d.*\d.*\d").fill_null(False)
    cells = wide(sheet, header, fields, gaps=False).filter((pl.col("row") > header + 2) | dated)
    return observed(file, sheet, cells, "last date", DAY_FIRST)


def database(file: InputFile, sheets: list[Sheet]) -> Reading | None:
    """Each heading ends with the series' code, which becomes its name. Codes that start IU are interest rates."""
    for sheet in sheets:
        for header, row in enumerate(sheet.top):
            codes = [_CODE.search(cell) for cell in row[1:] if cell]
            if codes and all(codes) and row[0].lower() == "date":
                fields = {
                    at: Field(code[1], "GBP", "percent" if code[1].startswith("IU") else "unknown")
                    for at, cell in enumerate(row)
                    if (code := _CODE.search(cell))
                }
                return observed(file, sheet, wide(sheet, header, fields), "last date", DAY_FIRST)
    return None
