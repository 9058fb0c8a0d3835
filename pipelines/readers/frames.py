"""Reads a polars data frame from a Python user, and checks it against the same declared columns and rules as a file."""

from dataclasses import replace

import polars as pl

from fundline.checks.contracts import as_written
from fundline.checks.declarations import InputColumn, Table
from fundline.checks.findings import Finding, refuse_on_error
from fundline.checks.members import FRACTION, HOURS
from fundline.pipelines.readers.grouped_rows import HEAD_COUNT, with_each_members_amounts
from fundline.pipelines.readers.headings import match_headings
from fundline.pipelines.readers.member_values import with_extra_service
from fundline.pipelines.readers.parse_cells import CellParser
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.settings.file_layout import STANDARD_LAYOUT, GroupAmounts


def read_frame(name: str, frame: pl.DataFrame, table: Table, amounts: GroupAmounts | None = None) -> Reading:
    """Reads a frame as the declared `table`, or raises a `Refusal` that lists the errors in it.

    Errors and warnings refer to the frame by `name`, and number its rows from 1.

    The settings that describe a scheme's files (their own headings, codes and periods) do not apply to a frame. The
    exception is `amounts`, which says whether a row with a head count has each member's amounts or their total.
    """
    headings = match_headings(table, frame.columns, STANDARD_LAYOUT)
    warnings = refuse_on_error(replace(finding, file=name) for finding in headings.findings)

    columns = []
    for column in table.columns:
        if column.name in headings.positions:
            values = frame[:, headings.positions[column.name]]
            columns.append(_typed_or_text(column, values).alias(as_written(column.name)))
    written = pl.DataFrame(columns).with_row_index("row", offset=1).cast({"row": pl.Int64})

    cells = CellParser(table, written, trim=True)
    parsed = cells.parsed()
    findings = cells.findings()
    for column_name in (FRACTION, HOURS):
        if column_name in parsed and parsed[column_name].count():
            remedy = "Give actual pay as the salary, with service in calendar years, and drop the column."
            findings.append(Finding("is read only from a file, whose settings say how", remedy, column=column_name))
    parsed, service_notes = with_extra_service(parsed, table)
    findings += service_notes
    if HEAD_COUNT in parsed:
        parsed, head_count_findings = with_each_members_amounts(parsed, table, amounts)
        findings += head_count_findings
    warnings += refuse_on_error(replace(finding, file=name) for finding in findings)
    return Reading(table.name, parsed, warnings=warnings)


def _typed_or_text(column: InputColumn, values: pl.Series) -> pl.Series:
    """Leaves dates and numbers as they are where the column expects them. Anything else becomes text, to be parsed."""
    if column.dtype == pl.Date and values.dtype in (pl.Date, pl.Datetime):
        return values
    if column.dtype == pl.Float64 and values.dtype.is_numeric():
        return values
    return values.cast(pl.String)
