"""Recognises a market file by its content."""

import io
import zipfile

import polars as pl

from fundline.checks.columns import CURVES, SERIES, Table
from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.readers import bank_of_england, ons
from fundline.pipelines.readers.files import InputFile
from fundline.pipelines.readers.sheets import opening, read_sheets
from fundline.pipelines.readers.tables import Reading, heading, read_table

MAX_UNZIPPED_BYTES = 1_000_000_000
UNKNOWN_LAYOUT = (
    "is not in a layout that Fundline reads",
    "Use a Bank of England curve workbook, an ONS series, or a table headed date,series,value.",
)


def read_market_file(file: InputFile) -> Reading | None:
    """Curves or series, with each value's `sheet`, `row`, `column` and `edition`; None if it is neither.

    Where files overlap, the later edition wins. A user's own table has none.
    """
    if workbooks := _zipped_workbooks(file):
        found = [(name, read_market_file(inner)) for name, inner in workbooks.items()]
        frames = [
            reading.frame.with_columns(sheet=pl.lit(f"[{name}]") + pl.col("sheet"))
            for name, reading in found
            if reading and reading.table == CURVES.name
        ]
        return Reading(CURVES.name, pl.concat(frames)) if frames else None

    sheets = read_sheets(file)
    if sheet := bank_of_england.spot_sheet(sheets):
        frame = bank_of_england.read_spot_curves(file, sheet)
        return _reading(CURVES, Reading(CURVES.name, frame, sheet.name), frame["date"].max())
    if sheet := ons.series_sheet(sheets):
        frame = ons.read_months(file, sheet)
        return _reading(SERIES, Reading(SERIES.name, frame, sheet.name), ons.release_date(sheet))
    # A table with only some of its headings is a damaged market file, not a stranger to pass over.
    for table, telling in ((CURVES, {"curve", "term"}), (SERIES, {"date", "series"})):
        if any(telling <= set(map(heading, row)) for each in sheets for row in each.top):
            return _reading(table, read_table(file, table, sheets), None)
    return None


def _reading(table: Table, reading: Reading, edition: object) -> Reading:
    column = pl.col("column") if "column" in reading.frame else pl.lit(table.columns[-1].name)
    frame = reading.frame.select(
        *(declared.name for declared in table.columns),
        sheet=pl.lit(reading.sheet, pl.String),
        row="row",
        column=column,
        edition=pl.lit(edition, pl.Date),
    )
    return Reading(table.name, frame, reading.sheet, reading.warnings)


def _zipped_workbooks(file: InputFile) -> dict[str, InputFile]:
    if not file.data.startswith(b"PK"):
        return {}
    with opening(file), zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNZIPPED_BYTES:
            raise Refusal(Finding("unzips to over 1 GB", "Keep only the workbooks that you need.", file.name))
        if "[Content_Types].xml" in archive.namelist():  # the file is itself a workbook
            return {}
        names = [name for name in archive.namelist() if name.lower().endswith((".xlsx", ".xls"))]
        return {name: InputFile(file.name, archive.read(name)) for name in names if "__MACOSX" not in name}
