"""Opens Excel's .xlsx, .xlsm and .xlsb workbooks as sheets of text.

The library calamine reads the values, many times faster than openpyxl does. But it gives a blank for an error such as
#N/A and for a formula that was never calculated, it knows nothing of number formats or hidden rows, and it ends the
whole process if a sheet is too large for memory. So each sheet is first *surveyed* for those things, by
`excel_xml.py` or `excel_binary.py`.
"""

import io
from collections.abc import Iterator
from copy import copy
from functools import cache
from zipfile import BadZipFile, ZipFile

import polars as pl
from python_calamine import CalamineSheet, CalamineWorkbook, SheetMetadata, SheetTypeEnum, SheetVisibleEnum

from fundline.pipelines.readers.excel_binary import BinaryWorkbook
from fundline.pipelines.readers.excel_survey import Survey
from fundline.pipelines.readers.excel_xml import XmlWorkbook
from fundline.pipelines.readers.grids import cell_text, collect_rows
from fundline.pipelines.readers.sheets import Appearance, Sheet, refusing_if_damaged
from fundline.pipelines.readers.workbooks import open_zip
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.size_limits import refuse_if_too_large

_CHUNK_BYTES = 1 << 20


def excel_sheets(file: InputFile, *, binary: bool) -> list[Sheet]:
    """The worksheets of a workbook, which is `binary` if it is an .xlsb file. Macros are never run."""
    archive = open_zip(file)
    with refusing_if_damaged(file):
        _check_declared_sizes(archive)
        workbook = BinaryWorkbook(archive) if binary else XmlWorkbook(archive)
        values = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
    worksheets = [listed for listed in values.sheets_metadata if listed.typ == SheetTypeEnum.WorkSheet]
    return [_sheet(file, workbook, values, listed) for listed in worksheets]


def _check_declared_sizes(archive: ZipFile) -> None:
    """Raises if a part unpacks to more than it declares. Python would stop at that size, but calamine may not."""
    for entry in archive.infolist():
        one_byte_longer = copy(entry)
        one_byte_longer.file_size += 1
        size = 0
        with archive.open(one_byte_longer) as part:
            while chunk := part.read(_CHUNK_BYTES):
                size += len(chunk)
        if size > entry.file_size:
            raise BadZipFile


def _sheet(
    file: InputFile, workbook: XmlWorkbook | BinaryWorkbook, values: CalamineWorkbook, listed: SheetMetadata
) -> Sheet:
    @cache
    def survey() -> Survey:
        with refusing_if_damaged(file):
            found = workbook.survey(listed.name)
        cell_count = found.height * found.width
        refuse_if_too_large(file.name, rows=found.height, columns=found.width, cells_in_a_sheet=cell_count)
        return found

    @cache
    def cells() -> CalamineSheet:
        return values.get_sheet_by_name(listed.name)

    def read_rows(count: int | None) -> pl.Series:
        found = survey()
        with refusing_if_damaged(file):
            return collect_rows(file, _rows_as_text(cells(), found, count))

    def read_appearance() -> Appearance:
        return survey().appearance()

    hidden = listed.visible != SheetVisibleEnum.Visible
    return Sheet(listed.name, read_rows, epoch=workbook.epoch, hidden=hidden, read_appearance=read_appearance)


def _rows_as_text(cells: CalamineSheet, survey: Survey, count: int | None) -> Iterator[list[str]]:
    """Generates the first `count` rows, or all of them, from cell A1, with what calamine has lost put back."""
    rows = cells.to_python(skip_empty_area=False, nrows=count)
    height = survey.height if count is None else min(count, survey.height)
    rows += [[] for _ in range(height - len(rows))]
    for position, values in enumerate(rows):
        texts = [value if type(value) is str else cell_text(value) for value in values]
        for column, number_format in survey.padded.get(position, {}).items():
            if column < len(values):
                texts[column] = cell_text(values[column], number_format)
        for column, text in survey.lost_text.get(position, {}).items():
            texts += [""] * (column + 1 - len(texts))
            texts[column] = text
        yield texts
