"""Writes a table for the user."""

import os
import sys
from pathlib import Path

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.atomic import replacing

_FORMULA = r"^([=+@\t\r]|-\D|-.*[^\d.])"


def as_csv(table: pl.DataFrame) -> str:
    # A leading apostrophe keeps a spreadsheet from running text as a formula.
    return table.with_columns(pl.col(pl.String).str.replace(_FORMULA, "'$1")).write_csv(float_scientific=False)


def save(table: pl.DataFrame, path: Path | None) -> None:
    """As Parquet if the name says so, else as CSV; with no name, to standard output."""
    if path is None:
        sys.stdout.write(as_csv(table))
        return
    if os.path.lexists(path):
        raise Refusal(Finding("is already there, and is left as it is", "Choose a new name.", str(path)))
    with replacing(path) as draft:
        if path.suffix.lower() == ".parquet":
            table.write_parquet(draft)
        else:
            draft.write_bytes(as_csv(table).encode())
