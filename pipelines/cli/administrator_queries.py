"""Writes the list of queries that goes to a scheme's administrator, for `fundline check`.

A finding is one problem in the data, with the rows that have it. The list is a CSV file with a line for each such row,
and an empty column for the administrator's reply. If Excel would change members' ids on opening that file, as it turns
007 into 7, the same list is also written as a workbook.
"""

import codecs
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from pathlib import Path

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.cli.saving import as_csv_for_excel, as_workbook, excel_would_change_ids
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say

_COLUMNS = ("member_id", "file", "sheet", "row", "column", "value", "severity", "problem", "remedy", "check", "reply")
_OWNER_ONLY = 0o700  # the lists hold members' personal data


def query_rows(finding: Finding) -> Iterator[dict[str, object]]:
    """Generate a query for each row of data that has the problem, or a single query if the finding names no rows.

    A finding keeps only so many rows, so a last query counts any that it left out.
    """
    # Columns such as "file" and "problem" are copied from the finding's attribute of that name. The others start blank.
    common = {name: getattr(finding, name, None) for name in _COLUMNS}
    # If the values do not correspond to the rows one for one, every query shows all the values.
    if len(finding.values) == len(finding.rows):
        values = list(finding.values)
    else:
        all_values = ", ".join(finding.values)
        values = [all_values] * max(len(finding.rows), 1)
    for member, row, value in zip_longest(finding.members, finding.rows or [None], values):
        yield common | {"member_id": member, "row": row, "value": value}
    if finding.rows and finding.count > len(finding.rows):
        yield common | {"value": f"and {finding.count - len(finding.rows):,} more rows"}


def write_queries(workspace: Workspace, scheme: str, findings: Iterable[Finding]) -> Path | None:
    """Write a scheme's list of queries and return its path, or return None if there is nothing to ask."""
    rows: list[dict[str, object]] = []
    for finding in findings:
        if _is_for_administrator(finding, scheme):
            rows += query_rows(finding)
    if not rows:
        return None
    schema = {name: pl.Int64 if name == "row" else pl.String for name in _COLUMNS}
    table = pl.DataFrame(rows, schema).sort("file", "row", maintain_order=True)
    folder = workspace.root / "queries"
    folder.mkdir(mode=_OWNER_ONLY, exist_ok=True)
    path = _write_numbered_list(folder / scheme, as_csv_for_excel(table))
    if excel_would_change_ids(table):
        _write_copy_for_excel(table, folder / f"{scheme}-{path.stem}.xlsx")
    return path


def _write_copy_for_excel(table: pl.DataFrame, path: Path) -> None:
    """Write the list as a workbook, unless it is there already and so may have replies in it."""
    if not path.exists():
        try:
            write_whole(path, as_workbook(table, path))
        except Refusal:  # the list is too long for a workbook
            say("note: In Excel, import the list of queries with member_id as text, or some ids will be changed.")
            return
    say(f"note: For Excel, send {path}. It keeps ids that Excel would change in the CSV file.")


def _is_for_administrator(finding: Finding, scheme: str) -> bool:
    """Return whether a finding is an error or warning in the scheme's data files, and not in its settings."""
    file = str(finding.file)
    return file.startswith(f"schemes/{scheme}/") and not file.endswith(".toml") and finding.severity != "note"


def _write_numbered_list(folder: Path, content: bytes) -> Path:
    """Write a list under the first free number, unless an earlier list is identical, and return the path that has it.

    An earlier list may have replies in it, so it is never overwritten.
    """
    number = 1
    while True:
        path = folder / f"queries-{number}.csv"
        if not path.exists():
            write_whole(path, content)
            return path
        if path.read_bytes().removeprefix(codecs.BOM_UTF8) == content.removeprefix(codecs.BOM_UTF8):
            return path
        number += 1
