"""Opens Excel workbooks and Parquet files as sheets of text, and opens zips. Nothing inside one is written to disk.

These files hold numbers and dates as such. Each is turned into text that can be read only one way, so that every kind
of file then goes through the same parsers. Each library is imported only when a file needs it.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from functools import cache, partial
from itertools import islice
from typing import Any

import polars as pl

from fundline.pipelines.readers.parse_numbers import unambiguous_text
from fundline.pipelines.readers.sheets import ROW_OF_TEXT, Sheet, refusing_if_damaged
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.size_limits import refuse_if_too_large

_ZERO_PADDED_FORMAT = re.compile("0+")  # a number format such as 00000, which shows 7 as 00007
# openpyxl's codes for the type of a cell.
_FORMULA = "f"
_NUMBER = "n"


def open_zip(file: InputFile) -> zipfile.ZipFile:
    """Opens a zip, and refuses one that would unpack to too much.

    Python stops reading an entry at the size that it declares, so the declared sizes are a true bound on the work.
    """
    with refusing_if_damaged(file):
        archive = zipfile.ZipFile(io.BytesIO(file.data))
    entries = archive.infolist()
    unzipped_size = sum(entry.file_size for entry in entries)
    refuse_if_too_large(file.name, files_inside=len(entries), bytes_when_unzipped=unzipped_size)
    return archive


def _cell_text(value: object, number_format: str | None = None) -> str:
    """A cell's value as text: a date as 2021-12-31, a whole number with no decimal point, and an empty cell as ""."""
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if not float(value).is_integer():
        return unambiguous_text(value)
    digits = str(int(value))
    # An id held as a number shows its leading zeros only through its format.
    if number_format and _ZERO_PADDED_FORMAT.fullmatch(number_format):
        return digits.zfill(len(number_format))
    return digits


def _collect_rows(file: InputFile, rows: Iterable[list[str]]) -> pl.Series:
    """Gathers rows, without the empty cells at their ends, and refuses the file as soon as it passes a size limit."""
    collected = []
    cell_count = 0
    for row in rows:
        cell_count += len(row)
        while row and not row[-1]:
            row.pop()
        collected.append(row)
        refuse_if_too_large(file.name, rows=len(collected), columns=len(row), cells=cell_count)
    return pl.Series(collected, dtype=ROW_OF_TEXT)


def xlsx_sheets(file: InputFile) -> list[Sheet]:
    """The sheets of an .xlsx workbook."""
    import openpyxl

    # openpyxl gives either the formulas or their saved results, so a workbook that has formulas is opened twice.
    @cache
    def workbook(*, results: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=results, keep_links=False)

    def read_rows(sheet_name: str, count: int | None) -> pl.Series:
        def cells(*, results: bool) -> Iterator[Any]:
            worksheet = workbook(results=results)[sheet_name]
            worksheet.reset_dimensions()  # some programs record a size that leaves data out
            return islice(worksheet.iter_rows(), count)

        with refusing_if_damaged(file):
            return _collect_rows(file, _xlsx_rows_as_text(cells(results=False), partial(cells, results=True)))

    open_zip(file)  # an .xlsx file is a zip, and this refuses one that would unpack to too much
    with refusing_if_damaged(file):
        book = workbook(results=False)
        epoch = 1904 if book.epoch.year == 1904 else 1900
        return [Sheet(sheet.title, partial(read_rows, sheet.title), epoch=epoch) for sheet in book.worksheets]


def _xlsx_rows_as_text(rows: Iterator[Any], open_results: Callable[[], Iterator[Any]]) -> Iterator[list[str]]:
    """Generates each row as text, with each formula replaced by its saved result.

    `open_results` reads the same rows again with the results in place. It is called only once a formula is met.
    """
    result_rows = None
    results_read = 0
    for position, row in enumerate(rows):
        values = [cell.value for cell in row]
        if any(cell.data_type == _FORMULA for cell in row):
            if result_rows is None:
                result_rows = open_results()
            rows_to_skip = position - results_read
            results = next(islice(result_rows, rows_to_skip, None))
            results_read = position + 1
            values = [_result_or_formula(value, result) for value, result in zip(values, results, strict=True)]

        texts = []
        for value, cell in zip(values, row, strict=True):
            number_format = cell.number_format if type(value) is int else None
            texts.append(_cell_text(value, number_format))
        yield texts


def _result_or_formula(formula: object, result_cell: Any) -> object:
    """A formula's saved result. One that was never calculated keeps its own text, so that it cannot pass as a blank."""
    never_calculated = result_cell.value is None and result_cell.data_type == _NUMBER
    return formula if never_calculated else result_cell.value


def xls_sheets(file: InputFile) -> list[Sheet]:
    """The sheets of a workbook in Excel's older .xls format."""
    import xlrd

    with refusing_if_damaged(file):
        book = xlrd.open_workbook(file_contents=file.data, logfile=io.StringIO(), formatting_info=True)

    def text_of(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            cell_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return _cell_text(cell.value, cell_format.format_str if cell_format else None)
        return _cell_text(cell.value)

    def read_rows(sheet: Any, count: int | None) -> pl.Series:
        with refusing_if_damaged(file):
            rows = islice(sheet.get_rows(), count)
            return _collect_rows(file, (list(map(text_of, row)) for row in rows))

    epoch = 1904 if book.datemode else 1900
    return [Sheet(sheet.name, partial(read_rows, sheet), epoch=epoch) for sheet in book.sheets()]


def parquet_sheet(file: InputFile) -> Sheet:
    """A Parquet file as one sheet, whose first row is the names of its columns."""
    import pyarrow.parquet

    with refusing_if_damaged(file):
        metadata = pyarrow.parquet.read_metadata(io.BytesIO(file.data))
    unpacked_size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    refuse_if_too_large(
        file.name,
        rows=metadata.num_rows,
        columns=metadata.num_columns,
        cells=metadata.num_rows * metadata.num_columns,
        bytes=unpacked_size,
    )

    def read_rows(count: int | None) -> pl.Series:
        frame = _parquet_as_text(file, count)
        headings = pl.Series([frame.columns], dtype=ROW_OF_TEXT)
        records = frame.select(pl.concat_list(pl.all())).to_series()
        return headings.append(records)

    def read_regular_columns(header: int) -> pl.DataFrame:
        # The frame has no row of headings, so the rows below position `header` start at `header`, not `header + 1`.
        frame = _parquet_as_text(file, count=None).slice(header)
        return frame.rename({name: str(position) for position, name in enumerate(frame.columns)})

    return Sheet(name=None, read_rows=read_rows, read_regular_columns=read_regular_columns)


def _parquet_as_text(file: InputFile, count: int | None) -> pl.DataFrame:
    """The first `count` records, or all of them, with each value as trimmed text and each blank as null."""
    with refusing_if_damaged(file):
        frame = pl.read_parquet(io.BytesIO(file.data), n_rows=count)
        # No input needs a column of lists or structures. Such a column is filled with "(nested)", so that it is
        # reported as unreadable if it is used, and is not mistaken for blanks.
        nested_columns = [name for name, dtype in frame.schema.items() if dtype.is_nested()]
        frame = frame.with_columns(pl.lit("(nested)").alias(name) for name in nested_columns).cast(pl.String)
    return frame.select(pl.all().str.strip_chars().replace("", None))
