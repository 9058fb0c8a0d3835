"""Writes a table for the user."""

import json
import math
import os
import sys
from datetime import datetime
from itertools import chain
from pathlib import Path

import polars as pl
from openpyxl import Workbook
from openpyxl.utils import get_column_letter

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.workspace.atomic import replacing
from fundline.reports.workbook import text_cell

_FORMULA = r"^([=+@\t\r]|-\D|-.*[^\d.])"
_SHEET_ROWS, _CELL_LENGTH = 1_048_575, 32_767  # Excel's limits, below the headings
_SUFFIXES = (".csv", ".txt", ".parquet", ".xlsx")


def flat(table: pl.DataFrame) -> pl.DataFrame:
    """Lists and structures as JSON."""
    nested = [name for name, kind in table.schema.items() if kind.is_nested()]
    return table.with_columns(
        pl.Series(
            name, [None if each is None else json.dumps(each, default=str) for each in table[name].to_list()], pl.String
        )
        for name in nested
    )


def as_csv(table: pl.DataFrame) -> str:
    # A leading apostrophe keeps a spreadsheet from running text as a formula.
    text = flat(table).with_columns(pl.col(pl.Categorical, pl.Enum).cast(pl.String))
    text.columns = pl.Series(text.columns).str.replace(_FORMULA, "'$1").to_list()
    return text.with_columns(pl.col(pl.String).str.replace(_FORMULA, "'$1")).write_csv(float_scientific=False)


def check_target(path: Path | None, suffixes: tuple[str, ...] = _SUFFIXES) -> None:
    if path and os.path.lexists(path):
        raise Refusal(Finding("is already there, and is left as it is", "Choose a new name.", str(path)))
    if path and path.suffix.lower() not in suffixes:
        remedy = f"End it {', '.join(suffixes[:-1])}{' or ' * (len(suffixes) > 1)}{suffixes[-1]}."
        raise Refusal(Finding("does not say which format is wanted", remedy, str(path)))


def save(table: pl.DataFrame, path: Path | None) -> None:
    """In the format that the name says; with no name, as CSV to standard output."""
    check_target(path)
    if path is None:
        sys.stdout.write(as_csv(table))
        return
    with replacing(path) as draft:
        if path.suffix.lower() == ".parquet":
            table.write_parquet(draft)
        elif path.suffix.lower() == ".xlsx":
            _workbook(flat(table), path).save(draft)
        else:
            draft.write_bytes(as_csv(table).encode())


def _workbook(table: pl.DataFrame, path: Path) -> Workbook:
    too_long = any((each.str.len_chars() > _CELL_LENGTH).any() for each in table if each.dtype == pl.String)
    if len(table) > _SHEET_ROWS or too_long:
        problem = (
            f"Excel would cut it short: a sheet holds {_SHEET_ROWS:,} rows, and a cell {_CELL_LENGTH:,} characters"
        )
        raise Refusal(Finding(problem, "Narrow it, or save it as .csv or .parquet.", str(path)))
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Fundline")
    sheet.freeze_panes = "A2"
    for number, name in enumerate(table.columns, 1):
        sheet.column_dimensions[get_column_letter(number)].width = max(len(name) + 2, 16)

    def cell(value: object) -> object:
        if isinstance(value, float) and not math.isfinite(value):
            value = str(value)
        if isinstance(value, datetime) and value.tzinfo:
            value = value.isoformat()
        return text_cell(sheet, value) if isinstance(value, str) else value

    for row in chain([table.columns], table.iter_rows()):
        sheet.append([cell(value) for value in row])
    return book
