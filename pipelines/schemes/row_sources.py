"""Cites the rows of an extract, so that a user can trace a figure to the files and sheets that they came from."""

from collections.abc import Mapping

from fundline.checks.findings import Finding
from fundline.models.lineage.nodes import Node, Source
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.workspace.input_file import InputFile


def rows_source(
    label: str,
    file: InputFile,
    reading: Reading,
    status: str | None = None,
    inputs: Mapping[str, Node] | None = None,
    remarks: tuple[Finding, ...] = (),
) -> Source:
    """Return the source that cites a table's rows of one status, or all its rows if `status` is None.

    A table in several parts, which are files or sheets, has an input for each part that holds any of those rows.
    """
    rows = f"{_count(reading, status):,} rows"
    if not reading.parts:
        place = f"{reading.location} where status is {status}" if status else reading.location
        content = f"{file.name} {file.sha256}"
        return Source(label, rows, citation=file.cite(place), content=content, inputs=inputs or {}, remarks=remarks)

    parts: dict[str, Node] = {}
    for number, (own_file, part) in enumerate(reading.by_part(file), 1):
        if _count(part, status):
            parts[f"part[{number}]"] = rows_source(f"{label}, part {number}", own_file, part, status)
    return Source(label, rows, inputs={**parts, **(inputs or {})}, remarks=remarks)


def _count(reading: Reading, status: str | None) -> int:
    return int((reading.frame["status"] == status).sum()) if status else len(reading.frame)
