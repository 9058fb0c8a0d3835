"""Describes where a market observation stands in its file, so that a user can trace a result back to it.

A `Row` here describes one number that was read, and not a whole row of the file. It has the number's `file`, that
file's `sha256` hash, its `sheet` if any, its `row` number, and its `column`: either a workbook's letters or a heading.
"""

import json
from collections.abc import Sequence
from datetime import date
from typing import Any

from fundline.models.dates import is_last_day
from fundline.models.lineage.nodes import Citation

Row = dict[str, Any]


def source_label(row: Row, day: date) -> str:
    """Name an observation as the source for `day`.

    Sources with the same label and value are merged. One observation can serve a month and several days, with different
    remarks for each, so each of those uses has a label of its own.
    """
    if is_last_day(day):
        return f"{row['name']} at {row['date']}"
    label = f"{row['name']} on {row['date']}"
    return label if row["date"] == day else f"{label}, for {day}"


def cite_value(row: Row) -> Citation:
    """Cite one number of a series, as in "Data!C12" or "row 12"."""
    place = f"{row['sheet']}!{_cell(row)}" if _has_cell(row) else _row_range([row])
    return Citation(row["file"], row["sha256"], place)


def cite_curve(rows: Sequence[Row]) -> Citation:
    """Cite all of a curve's spot rates, given in order of term, as in "Data!B12:CC12" or "rows 2-81"."""
    first, last = rows[0], rows[-1]
    place = f"{first['sheet']}!{_cell(first)}:{_cell(last)}" if _has_cell(first) else _row_range(rows)
    return Citation(first["file"], first["sha256"], place)


def curve_cells(rows: Sequence[Row]) -> str:
    """Return JSON that lists the place, the term and the rate of each point on a curve."""
    points = []
    for row in rows:
        place = _cell(row) if _has_cell(row) else _row_range([row])
        points.append({"cell": place, "term": row["term"], "rate": row["rate"]})
    return json.dumps(points)


def _has_cell(row: Row) -> bool:
    """Whether the number has a cell address such as C12. A column in capitals is taken to be a workbook's letters."""
    return bool(row["sheet"] and row["column"].isupper())


def _cell(row: Row) -> str:
    return f"{row['column']}{row['row']}"


def _row_range(rows: Sequence[Row]) -> str:
    """Name the span of rows that some numbers are in, after the sheet if there is one."""
    top = min(rows, key=lambda row: row["row"])
    first, last = top["row"], max(row["row"] for row in rows)
    span = f"row {first}" if first == last else f"rows {first}-{last}"
    return f"{top['sheet']}, {span}" if top["sheet"] else span
