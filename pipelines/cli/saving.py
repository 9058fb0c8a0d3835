"""Saves a table for the user as CSV, Parquet or an Excel workbook. An existing file is never overwritten.

A .csv file is written to open rightly in Excel. A .txt file, like standard output, is plain UTF-8 CSV for programs.
"""

import codecs
import io
import json
import math
import os
import sys
from datetime import datetime
from itertools import chain
from pathlib import Path

import polars as pl
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.utils import get_column_letter

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.workspace.atomic import replacing
from fundline.pipelines.workspace.progress import say

# A spreadsheet treats text as a formula if it starts with =, +, @, a tab or a return. It does the same for text that
# starts with a minus, unless the text is a plain negative number.
_FORMULA_START = r"^([=+@\t\r]|-\D|-.*[^\d.])"
# The ids that a spreadsheet would change, by taking them for numbers or dates.
_IDS_THAT_EXCEL_CHANGES = (
    r"0\d+",  # 007 becomes 7
    r"\d{12,}",  # shown as 1.23457E+11, and cut to 15 digits
    r"[\d.]+e[+-]?\d+",  # 1E5 becomes 100000
    r"\d*\.\d*0|0\d+\.\d+",  # 12.10 becomes 12.1
    r"\d{1,4}[-/:]\d{1,4}([-/:]\d{1,4})?",  # 12-3 becomes 12 March
    r"(\d{1,2}[- ]?)?(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)[- ]?\d{0,4}",  # and so does MAR12
)
_EXCEL_MOST_ROWS = 1_048_575  # not counting the row of headings
_EXCEL_MOST_CHARACTERS = 32_767  # in a cell
_NARROWEST_COLUMN = 16  # characters
_TABLE_SUFFIXES = (".csv", ".txt", ".parquet", ".xlsx")


def flattened(table: pl.DataFrame) -> pl.DataFrame:
    """Return the table with each column of lists or structures turned into JSON text."""
    json_columns = []
    for name, dtype in table.schema.items():
        if dtype.is_nested():
            texts = [None if value is None else json.dumps(value, default=str) for value in table[name].to_list()]
            json_columns.append(pl.Series(name, texts, pl.String))
    return table.with_columns(json_columns)


def as_csv(table: pl.DataFrame) -> str:
    """Return the table as CSV, with an apostrophe before any text that a spreadsheet would run as a formula."""
    plain = flattened(table).with_columns(pl.col(pl.Categorical, pl.Enum).cast(pl.String))
    plain.columns = pl.Series(plain.columns).str.replace(_FORMULA_START, "'$1").to_list()
    escaped = plain.with_columns(pl.col(pl.String).str.replace(_FORMULA_START, "'$1"))
    return escaped.write_csv(float_scientific=False)


def as_csv_for_excel(table: pl.DataFrame) -> bytes:
    """Return the table as the bytes of a CSV file in which Excel shows £ and accents rightly.

    Excel reads UTF-8 only if the file starts with a byte-order mark. Some programs take that mark for part of the first
    heading, so it is left off a file that has no need of it.
    """
    content = as_csv(table).encode()
    return content if content.isascii() else codecs.BOM_UTF8 + content


def excel_would_change_ids(table: pl.DataFrame) -> bool:
    """Return whether the table has a member's id, such as 007, that Excel would change on opening it as CSV.

    CSV cannot mark a cell as text. Writing ="007" would make the id a formula, and change it for every other program.
    """
    if table.schema.get("member_id") != pl.String:
        return False
    pattern = f"(?i)^({'|'.join(_IDS_THAT_EXCEL_CHANGES)})$"
    return table["member_id"].str.contains(pattern).any()


def as_workbook(table: pl.DataFrame, path: Path) -> bytes:
    """Return the table as the bytes of a workbook. It is refused, by the name `path`, if Excel could not hold it."""
    flat_table = flattened(table)
    _check_fits_excel(flat_table, path)
    saved = io.BytesIO()
    _workbook(flat_table).save(saved)
    return saved.getvalue()


def check_target(path: Path | None, suffixes: tuple[str, ...] = _TABLE_SUFFIXES) -> None:
    """Refuse a path that already exists, or that does not end in one of `suffixes`. None means standard output."""
    if path is None:
        return
    if os.path.lexists(path):
        raise Refusal(Finding("is already there, and is left as it is", "Choose a new name.", str(path)))
    if path.suffix.lower() not in suffixes:
        *others, last = suffixes
        choices = f"{', '.join(others)} or {last}" if others else last
        raise Refusal(Finding("does not say which format is wanted", f"End it {choices}.", str(path)))


def save(table: pl.DataFrame, path: Path | None) -> None:
    """Write a table in the format that the path's suffix names. If there is no path, print it as CSV."""
    check_target(path)
    if path is None:
        sys.stdout.write(as_csv(table))
        return
    suffix = path.suffix.lower()
    with replacing(path) as draft:  # a temporary file, which is moved to `path` once it is complete
        if suffix == ".parquet":
            table.write_parquet(draft)
        elif suffix == ".xlsx":
            draft.write_bytes(as_workbook(table, path))
        elif suffix == ".csv":
            draft.write_bytes(as_csv_for_excel(table))
        elif suffix == ".txt":
            draft.write_bytes(as_csv(table).encode())
        else:
            raise ValueError(f"A table cannot be saved as {suffix}.")
    if suffix == ".csv" and excel_would_change_ids(table):
        say(f"note: Excel would take some of the ids in {path} for numbers or dates. For Excel, save it as .xlsx.")


def _check_fits_excel(table: pl.DataFrame, path: Path) -> None:
    text_columns = [column for column in table if column.dtype == pl.String]
    has_long_text = any((column.str.len_chars() > _EXCEL_MOST_CHARACTERS).any() for column in text_columns)
    if len(table) > _EXCEL_MOST_ROWS or has_long_text:
        problem = (
            f"Excel would cut it short: a sheet holds {_EXCEL_MOST_ROWS:,} rows, "
            f"and a cell {_EXCEL_MOST_CHARACTERS:,} characters"
        )
        raise Refusal(Finding(problem, "Narrow it, or save it as .csv or .parquet.", str(path)))


def _workbook(table: pl.DataFrame) -> Workbook:
    """Return a workbook with the table on its only sheet, under a frozen row of headings."""
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Fundline")
    sheet.freeze_panes = "A2"
    for number, name in enumerate(table.columns, 1):
        sheet.column_dimensions[get_column_letter(number)].width = max(len(name) + 2, _NARROWEST_COLUMN)

    def cell(value: object) -> object:
        # Excel has no infinity, NaN or time zones, so such values go in as text.
        if isinstance(value, float) and not math.isfinite(value):
            value = str(value)
        if isinstance(value, datetime) and value.tzinfo:
            value = value.isoformat()
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        text.data_type = "s"  # Excel then shows it as text, even if it starts with "=" as a formula does
        return text

    for row in chain([table.columns], table.iter_rows()):
        sheet.append([cell(value) for value in row])
    return book
