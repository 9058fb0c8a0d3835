"""Excel and Parquet files, and zips. Nothing inside one is ever written to disk."""

import io
import re
import zipfile
from collections.abc import Iterable
from datetime import datetime
from functools import cache, partial
from itertools import islice
from typing import Any

import polars as pl

from fundline.pipelines.readers.parse_numbers import unambiguous
from fundline.pipelines.readers.sheets import ROWS, Sheet, opening
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.size_limits import within_limits


def zipped(file: InputFile) -> zipfile.ZipFile:
    """Python's reader stops at the size that an entry declares, so the declared sizes bound the work."""
    with opening(file):
        archive = zipfile.ZipFile(io.BytesIO(file.data))
    entries = archive.infolist()
    within_limits(file.name, files_inside=len(entries), bytes_when_unzipped=sum(each.file_size for each in entries))
    return archive


def _text(value: object, layout: str | None = None) -> str:
    if isinstance(value, datetime):
        return value.date().isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool) and float(value).is_integer():
        # An id held as a number shows its leading zeros only through its format.
        return str(int(value)).zfill(len(layout) if layout and re.fullmatch("0+", layout) else 0)
    if isinstance(value, float):
        return unambiguous(value)
    return "" if value is None else str(value)


def _series(file: InputFile, rows: Iterable[list[str]]) -> pl.Series:
    kept, cells = [], 0
    for row in rows:
        cells += len(row)
        while row and not row[-1]:
            row.pop()
        kept.append(row)
        within_limits(file.name, rows=len(kept), columns=len(row), cells=cells)
    return pl.Series(kept, dtype=ROWS)


def xlsx(file: InputFile) -> list[Sheet]:
    import openpyxl

    @cache
    def book(results: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(file.data), read_only=True, data_only=results, keep_links=False)

    def rows(name: str, results: bool, count: int | None) -> Any:
        sheet = book(results)[name]
        sheet.reset_dimensions()  # some programs record a size that leaves data out
        return islice(sheet.iter_rows(), count)

    def load(name: str, count: int | None) -> pl.Series:
        def texts() -> Iterable[list[str]]:
            results, reached = None, -1
            for number, row in enumerate(rows(name, False, count)):
                values = [cell.value for cell in row]
                if any(cell.data_type == "f" for cell in row):
                    results = results or rows(name, True, count)
                    shown, reached = next(islice(results, number - reached - 1, None)), number
                    # A formula that was never calculated keeps its text, so that it cannot pass as a blank.
                    pairs = zip(values, shown, strict=True)
                    values = [
                        own if cell.value is None and cell.data_type == "n" else cell.value for own, cell in pairs
                    ]
                yield [
                    _text(value, cell.number_format if type(value) is int else None)
                    for value, cell in zip(values, row, strict=True)
                ]

        with opening(file):
            return _series(file, texts())

    zipped(file)
    with opening(file):
        epoch = 1904 if book(False).epoch.year == 1904 else 1900
        return [Sheet(sheet.title, partial(load, sheet.title), epoch=epoch) for sheet in book(False).worksheets]


def xls(file: InputFile) -> list[Sheet]:
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype in (xlrd.XL_CELL_BOOLEAN, xlrd.XL_CELL_ERROR):
            return str(
                bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else xlrd.error_text_from_code[cell.value]
            )
        layout = (
            book.format_map.get(book.xf_list[cell.xf_index].format_key) if cell.ctype == xlrd.XL_CELL_NUMBER else None
        )
        return _text(cell.value, layout and layout.format_str)

    def load(sheet: Any, count: int | None) -> pl.Series:
        with opening(file):
            return _series(file, ([text(cell) for cell in row] for row in islice(sheet.get_rows(), count)))

    with opening(file):
        book = xlrd.open_workbook(file_contents=file.data, logfile=io.StringIO(), formatting_info=True)
    return [Sheet(each.name, partial(load, each), epoch=1904 if book.datemode else 1900) for each in book.sheets()]


def parquet(file: InputFile) -> Sheet:
    import pyarrow.parquet

    with opening(file):
        about = pyarrow.parquet.read_metadata(io.BytesIO(file.data))
    size = sum(about.row_group(number).total_byte_size for number in range(about.num_row_groups))
    rows, columns = about.num_rows, about.num_columns
    within_limits(file.name, rows=rows, columns=columns, cells=rows * columns, bytes=size)

    def text(count: int | None) -> pl.DataFrame:
        with opening(file):
            frame = pl.read_parquet(io.BytesIO(file.data), n_rows=count)
            # A list or the like is in no table's columns, and must not pass for a blank if it is named as one.
            frame = frame.with_columns(
                pl.lit("(nested)").alias(name) for name, kind in frame.schema.items() if kind.is_nested()
            ).cast(pl.String)
        return frame.select(pl.all().str.strip_chars().replace("", None))

    def load(count: int | None) -> pl.Series:
        frame = text(count)
        return pl.Series([frame.columns], dtype=ROWS).append(frame.select(pl.concat_list(pl.all())).to_series())

    def regular_columns(header: int) -> pl.DataFrame:
        frame = text(None).slice(header)
        return frame.rename({name: str(at) for at, name in enumerate(frame.columns)})

    return Sheet(None, load, regular_columns=regular_columns)
