"""Opens a zip as one workbook, whose sheets are the tables in its files. Nothing inside it is written to disk.

A sheet is named for its file, as in "actives.csv" or "book.xlsx: Sheet1". A file that gives no cells, such as a PDF,
stands as a sheet of no rows whose `unopened` says why. So it can be listed, and does not stop the others being read.
"""

import gzip
import io
from collections import Counter
from dataclasses import replace
from zipfile import ZipFile, ZipInfo

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.readers import file_formats
from fundline.pipelines.readers.delimited import SEPARATORS
from fundline.pipelines.readers.file_formats import Format, files_in, format_of, is_encrypted
from fundline.pipelines.readers.sheets import ROW_OF_TEXT, Sheet, Unopened, read_sheets, refusing_if_damaged
from fundline.pipelines.readers.workbooks import open_zip
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.size_limits import LIMITS, refuse_if_too_large

_ARCHIVES = (file_formats.ZIP, file_formats.GZIP)
_ZIPPED_WORKBOOKS = (file_formats.XLSX, file_formats.XLSB, file_formats.ODS)
_TABLE_SUFFIXES = (".csv", ".tsv", ".dat", ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".parquet")
_LONGEST_NOTE = 100_000  # bytes


def zip_sheets(file: InputFile, encoding: str | None) -> list[Sheet]:
    """The sheets of every file in a zip. Raises a `Refusal` if none of them can be opened."""
    archive = open_zip(file)
    sheets = []
    unzipped_size = 0
    for entry in files_in(archive):
        name = entry.filename.replace("\\", "/")
        data = _unzipped(archive, entry)
        if isinstance(data, Format):
            sheets.append(_unopened(name, data, data.finding(file.name)))
            continue
        inner = InputFile(file.name, data)
        inner_format = format_of(data)
        # A workbook is itself a zip, and the limit is on all that is unpacked.
        if inner_format in _ZIPPED_WORKBOOKS:
            unzipped_size += sum(part.file_size for part in open_zip(inner).infolist())
        else:
            unzipped_size += len(data)
        refuse_if_too_large(file.name, bytes_when_unzipped=unzipped_size)
        sheets += _sheets_of_file(name, inner, inner_format, encoding)

    reasons = [sheet.unopened.finding for sheet in sheets if sheet.unopened]
    if len(reasons) == len(sheets):
        raise Refusal(*reasons)
    return sheets


def gzip_sheets(file: InputFile, encoding: str | None) -> list[Sheet]:
    """The sheets of the one file that gzip has compressed."""
    with refusing_if_damaged(file):
        data = gzip.GzipFile(fileobj=io.BytesIO(file.data)).read(LIMITS["bytes when unzipped"] + 1)
    refuse_if_too_large(file.name, bytes_when_unzipped=len(data))
    if format_of(data) in _ARCHIVES:
        raise Refusal(file_formats.INNER_ARCHIVE.finding(file.name))
    return read_sheets(InputFile(file.name, data), encoding)


def _unzipped(archive: ZipFile, entry: ZipInfo) -> bytes | Format:
    """The bytes of a file in a zip, or else the reason that they cannot be had."""
    if is_encrypted(entry):
        return file_formats.ENCRYPTED_ZIP
    try:
        with archive.open(entry) as content:
            return content.read(entry.file_size + 1)
    except NotImplementedError:  # such as Deflate64, which Windows uses for large files
        return file_formats.OTHER_ARCHIVE
    except MemoryError:
        raise
    except Exception:
        return file_formats.DAMAGED


def _sheets_of_file(name: str, file: InputFile, file_format: Format, encoding: str | None) -> list[Sheet]:
    if file_format in _ARCHIVES:
        return [_unopened(name, file_formats.INNER_ARCHIVE, file_formats.INNER_ARCHIVE.finding(file.name))]
    try:
        sheets = read_sheets(file, encoding)
        if file_format == file_formats.TEXT and len(file.data) <= _LONGEST_NOTE:
            sheets[0].read_rows(None)  # a stray quotation mark in a note would otherwise refuse the zip later on
    except Refusal as refusal:
        if file_format == file_formats.TEXT and not name.lower().endswith(_TABLE_SUFFIXES) and not _is_delimited(file):
            file_format = replace(file_format, name="a note, or another file with no table", may_hold_table=False)
        return [_unopened(name, file_format, refusal.findings[0])]
    return [_named(sheet, f"{name}: {sheet.name}" if sheet.name else name) for sheet in sheets]


def _is_delimited(file: InputFile) -> bool:
    """Whether most of the first lines have the same number of one separator, as rows do and sentences do not."""
    lines = [line for line in file.data[:_LONGEST_NOTE].splitlines()[:100] if line.strip()]
    for separator in SEPARATORS:
        lines_by_count = Counter(line.count(separator.encode()) for line in lines if separator.encode() in line)
        if max(lines_by_count.values(), default=0) > max(len(lines) / 2, 1):
            return True
    return False


def _named(sheet: Sheet, name: str) -> Sheet:
    """The sheet under its name in the zip. A refusal of its rows gives that name too."""

    def read_rows(count: int | None) -> pl.Series:
        try:
            return sheet.read_rows(count)
        except Refusal as refusal:
            raise Refusal(*(replace(finding, sheet=name) for finding in refusal.findings)) from None

    return replace(sheet, name=name, read_rows=read_rows)


def _unopened(name: str, file_format: Format, finding: Finding) -> Sheet:
    # A file named as a table was meant to be one, even if a page that asks the user to sign in was saved in its place.
    may_hold_table = file_format.may_hold_table or name.lower().endswith(_TABLE_SUFFIXES)
    reason = Unopened(file_format.name, may_hold_table, replace(finding, sheet=name))
    return Sheet(name, read_rows=lambda count: pl.Series(dtype=ROW_OF_TEXT), unopened=reason)
