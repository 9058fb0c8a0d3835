"""Opens zips, and opens Excel's older .xls workbooks and Parquet files as sheets of text.

Each library is imported only when a file needs it.
"""

import io
import zipfile
from collections import defaultdict
from functools import partial
from itertools import islice
from typing import Any

import polars as pl

from fundline.checks.findings import Refusal
from fundline.pipelines.readers.file_formats import ENCRYPTED_WORKBOOK
from fundline.pipelines.readers.grids import GENERAL, cell_text, collect_rows
from fundline.pipelines.readers.sheets import ROW_OF_TEXT, Appearance, Merged, Sheet, refusing_if_damaged
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.size_limits import refuse_if_too_large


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


def xls_sheets(file: InputFile) -> list[Sheet]:
    """The sheets of an .xls workbook. xlrd reads it, because calamine would lose its errors and number formats."""
    import xlrd

    with refusing_if_damaged(file):
        try:
            book = xlrd.open_workbook(file_contents=file.data, logfile=io.StringIO(), formatting_info=True)
        except xlrd.XLRDError as error:
            if "encrypted" in str(error):
                raise Refusal(ENCRYPTED_WORKBOOK.finding(file.name)) from None
            raise

    def format_of(cell: Any) -> str:
        cell_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return str(cell_format.format_str) if cell_format and cell_format.format_str else GENERAL

    def text_of(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return cell_text(float(cell.value), format_of(cell))
        return str(cell.value)

    def read_rows(sheet: Any, count: int | None) -> pl.Series:
        with refusing_if_damaged(file):
            rows = islice(sheet.get_rows(), count)
            return collect_rows(file, (list(map(text_of, row)) for row in rows))

    def read_appearance(sheet: Any) -> Appearance:
        # xlrd gives the row and the column just beyond each merged cell.
        merged = [Merged(top, left, below - 1, beyond - 1) for top, below, left, beyond in sheet.merged_cells]
        hidden_rows = sorted(position for position, row in sheet.rowinfo_map.items() if row.hidden)
        number_formats = defaultdict(set)
        struck_cells = defaultdict(set)
        with refusing_if_damaged(file):
            struck_fonts = {font.font_index for font in book.font_list if font.struck_out}
            struck_styles = {style.xf_index for style in book.xf_list if style.font_index in struck_fonts}
            for position, row in enumerate(sheet.get_rows()):
                for column, cell in enumerate(row):
                    if cell.ctype == xlrd.XL_CELL_NUMBER and format_of(cell) != GENERAL:
                        number_formats[column].add(format_of(cell))
                    if cell.xf_index in struck_styles and cell.value != "":
                        struck_cells[position].add(column)
        comments = {place: note.text for place, note in sheet.cell_note_map.items()}
        return Appearance(merged, hidden_rows, dict(number_formats), dict(struck_cells), comments)

    return [
        Sheet(
            sheet.name,
            partial(read_rows, sheet),
            epoch=1904 if book.datemode else 1900,
            hidden=bool(sheet.visibility),
            read_appearance=partial(read_appearance, sheet),
        )
        for sheet in book.sheets()
    ]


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
