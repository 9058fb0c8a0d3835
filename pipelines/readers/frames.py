"""Holds a frame that is already in memory to the same contract as a file."""

from dataclasses import replace

import polars as pl

from fundline.checks.columns import InputColumn, Table
from fundline.checks.contracts import as_written
from fundline.checks.findings import gate
from fundline.pipelines.readers.headings import match
from fundline.pipelines.readers.parse_cells import CellParser
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.settings.file_layout import AS_USUAL


def read_frame(name: str, frame: pl.DataFrame, table: Table) -> Reading:
    """Rows are numbered from 1. A file's own headings, codes and periods do not apply."""
    headings = match(table, frame.columns, AS_USUAL)
    warnings = gate(replace(finding, file=name) for finding in headings.findings)
    written = pl.DataFrame(
        [
            _typed_or_text(column, frame[:, headings.positions[column.name]]).alias(as_written(column.name))
            for column in table.columns
            if column.name in headings.positions
        ]
    )
    cells = CellParser(table, written.with_row_index("row", offset=1).cast({"row": pl.Int64}))
    warnings += gate(replace(finding, file=name) for finding in cells.findings())
    return Reading(table.name, cells.parsed(), warnings=warnings)


def _typed_or_text(column: InputColumn, cells: pl.Series) -> pl.Series:
    typed = (
        cells.dtype in (pl.Date, pl.Datetime)
        if column.type == "date"
        else column.dtype == pl.Float64 and cells.dtype.is_numeric()
    )
    return cells if typed else cells.cast(pl.String).str.strip_chars().replace("", None)
