"""The list of queries that goes to a scheme's administrator."""

from collections.abc import Iterable, Iterator
from itertools import count, zip_longest
from pathlib import Path

import polars as pl

from fundline.checks.findings import Finding
from fundline.pipelines.cli.saving import as_csv
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.paths import Workspace

_COLUMNS = ("member_id", "file", "sheet", "row", "column", "value", "severity", "problem", "remedy", "check", "reply")


def query_rows(finding: Finding) -> Iterator[dict[str, object]]:
    """One for each case."""
    about = {name: getattr(finding, name, None) for name in _COLUMNS}
    by_row = len(finding.values) == len(finding.rows)
    values = finding.values if by_row else [", ".join(finding.values)] * max(len(finding.rows), 1)
    for member, row, value in zip_longest(finding.members, finding.rows or [None], values):
        yield about | {"member_id": member, "row": row, "value": value}
    if finding.rows and finding.count > len(finding.rows):
        yield about | {"value": f"and {finding.count - len(finding.rows):,} more rows"}


def write_queries(workspace: Workspace, scheme: str, findings: Iterable[Finding]) -> Path | None:
    """None if there is nothing to ask. An earlier list may have replies in it, so is never overwritten."""
    theirs = (
        each
        for each in findings
        if str(each.file).startswith(f"schemes/{scheme}/") and not str(each.file).endswith(".toml")
    )
    rows = [row for each in theirs if each.severity != "note" for row in query_rows(each)]
    if not rows:
        return None
    table = pl.DataFrame(rows, {name: pl.Int64 if name == "row" else pl.String for name in _COLUMNS})
    data, folder = as_csv(table.sort("file", "row", maintain_order=True)).encode(), workspace.root / "queries"
    folder.mkdir(mode=0o700, exist_ok=True)
    paths = (folder / scheme / f"queries-{number}.csv" for number in count(1))
    path = next(path for path in paths if not path.exists() or path.read_bytes() == data)
    if not path.exists():
        write_whole(path, data)
    return path
