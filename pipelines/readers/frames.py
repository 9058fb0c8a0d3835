"""Holds a frame that is already in memory to the same contract as a file."""

from dataclasses import replace

import polars as pl

from fundline.checks.columns import Column, Table
from fundline.checks.contracts import as_written, breaches_of_contract
from fundline.checks.findings import gate
from fundline.pipelines.readers.sheets import Sheet
from fundline.pipelines.readers.tables import Reading, completed, heading, heading_faults, parse


def read_frame(name: str, frame: pl.DataFrame, table: Table) -> Reading:
    """Rows are numbered from 1."""
    warnings = gate(replace(finding, file=name) for finding in heading_faults(table, frame.columns))
    frame = frame.with_columns(pl.col(pl.String).str.strip_chars().replace("", None))
    given = {heading(column): frame[column] for column in frame.columns}
    present = {column: given[heading(column.name)] for column in table.columns if heading(column.name) in given}
    parsed = pl.DataFrame({column.name: _parsed(column, cells) for column, cells in present.items()})
    parsed = parsed.with_row_index("row", offset=1).cast({"row": pl.Int64})
    written = parsed.with_columns(cells.alias(as_written(column.name)) for column, cells in present.items())
    gate(replace(finding, file=name) for finding in breaches_of_contract(table, written))
    return Reading(table.name, completed(table, parsed), warnings=warnings)


def _parsed(column: Column, cells: pl.Series) -> pl.Series:
    if column.type == "date" and cells.dtype in (pl.Date, pl.Datetime):
        return cells.cast(pl.Date)
    if column.dtype == pl.Float64 and cells.dtype.is_numeric():
        return cells.cast(pl.Float64)
    return parse(column, cells.cast(pl.String), Sheet(None, pl.Series))
