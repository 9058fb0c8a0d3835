"""Joins the parts of a table, which are its files and their sheets, into one frame with one number for each row."""

from collections.abc import Sequence

import polars as pl

from fundline.checks.contracts import is_repeated
from fundline.checks.findings import Finding, Refusal, with_rows
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.readers.places import PART_STEP, Part
from fundline.pipelines.readers.reading import Reading
from fundline.pipelines.workspace.input_file import InputFile


def joined(readings: Sequence[tuple[InputFile, Reading]]) -> Reading:
    """The readings of a table's files as one. A table of one part is returned as it is."""
    _, first = readings[0]
    if len(readings) == 1 and "sheet" not in first.frame and len(first.frame):
        return first

    parts, frames = [], []
    for file, reading in readings:
        for sheet, rows in _rows_by_sheet(reading):
            parts.append(Part(file, sheet))
            frames.append(rows.with_columns(pl.col("row") + len(parts) * PART_STEP))
    if not parts:
        raise Refusal(Finding("the table has no rows", "Put the data below the headings.", readings[0][0].name))
    keys = [(file.name, reading.key) for file, reading in readings]
    return Reading(
        first.table,
        stacked(frames),
        warnings=tuple(warning for _, reading in readings for warning in reading.warnings),
        key=content_id(keys) if first.key else None,
        parts=tuple(parts),
    )


def stacked(frames: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """The frames one below another. A column that a part lacks is blank in its rows, except that a head count is 1."""
    frame = pl.concat(frames, how="diagonal", rechunk=True)
    return frame.with_columns(pl.col("^head_count$").fill_null(1.0))


def _rows_by_sheet(reading: Reading) -> list[tuple[str | None, pl.DataFrame]]:
    if "sheet" not in reading.frame:
        return [(reading.sheet, reading.frame)] if len(reading.frame) else []
    by_sheet = reading.frame.partition_by("sheet", as_dict=True, include_key=False)
    return [(str(sheet), rows) for (sheet,), rows in by_sheet.items()]


def repeated_members(file: InputFile, reading: Reading) -> list[Finding]:
    """An error for each part of a joined extract that has a member's id which another part also has."""
    if not reading.parts or "member_id" not in reading.frame:
        return []
    repeats = reading.frame.filter(is_repeated(reading.frame, pl.col("member_id")))
    if repeats.is_empty():
        return []
    problem = "has ids that are also in another sheet or file of the same extract, so members could be counted twice"
    remedy = (
        "If one is a copy or has been replaced, remove the file or list the sheet in ignore_sheets under "
        "[files.members]. Only if the parts number different people alike, give each its own id_prefix, as "
        "`fundline manual parts` shows."
    )
    return reading.located(file, [with_rows(Finding(problem, remedy, column="member_id"), repeats, "member_id")])
