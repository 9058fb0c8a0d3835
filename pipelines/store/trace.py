"""The tree beneath a figure, read back from the store."""

import json
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.store.warehouse import PARQUET, literal_path, query

SHORTEST_ID = 6
# A node may be in several runs. The first has the file in which a source's value was first seen.
_FIRST = "WHERE id IN (SELECT unnest(?::VARCHAR[])) QUALIFY row_number() OVER (PARTITION BY id ORDER BY run) = 1"


def trace(connection: DuckDBPyConnection, figure: str, depth: int | None = None) -> dict[str, Any]:
    """A node met more than once has its inputs only where it is nearest the top, and is `repeated` elsewhere."""
    found = "SELECT id, min(filename) AS file FROM history.figures WHERE starts_with(id, ?) GROUP BY id LIMIT 2"
    matches = query(connection, found, figure)
    if len(matches) != 1 or len(figure) < SHORTEST_ID:
        problem = f"{'more than one' if matches else 'no'} figure has the id {figure!r}"
        raise Refusal(Finding(problem, "Copy the whole id from `fundline figures`, or from a report."))

    root: dict[str, Any] = {"id": matches[0]["id"]}
    level, expanded, below, batch = [root], set[str](), 0, Path(matches[0]["file"])
    while level:
        nodes = _nodes(connection, batch, {entry["id"] for entry in level})
        inputs = {
            id: [
                {"name": name, "id": each}
                for name, each in zip(node.pop("input_names"), node.pop("input_ids"), strict=True)
            ]
            for id, node in nodes.items()
        }
        following = []
        for entry in level:
            entry.update(nodes[entry["id"]], inputs=[])
            if inputs[entry["id"]] and entry["id"] in expanded:
                entry["repeated"] = True
            elif inputs[entry["id"]] and below == depth:
                entry["cut"] = True
            elif entry["id"] in expanded:
                entry.pop("cells", None)
            else:
                expanded.add(entry["id"])
                entry["inputs"] = [dict(each) for each in inputs[entry["id"]]]
                following += entry["inputs"]
        level, below = following, below + 1
    return root


def _nodes(connection: DuckDBPyConnection, batch: Path, ids: set[str]) -> dict[str, dict[str, Any]]:
    """A scheme's lineage is all in the files of one batch. The firm's leads on to others."""
    nodes: dict[str, dict[str, Any]] = {}
    for nearby in (True, False):
        for kind in ("figure", "source"):
            if not (wanted := sorted(ids - nodes.keys())):
                return nodes
            if nearby:
                file = literal_path(batch.parents[1] / f"{kind}s" / batch.name)
                rows = query(connection, f"FROM {PARQUET} {_FIRST}", file, wanted)
            else:
                rows = query(connection, f"FROM history.{kind}s {_FIRST}", wanted)
            for row in rows:
                node = {name: value for name, value in row.items() if name not in ("run", "owner", "filename")}
                if kind == "source":
                    node["cells"] = node["cells"] and json.loads(node["cells"])
                    node = {name: value for name, value in node.items() if value is not None}
                nodes[row["id"]] = node | {"kind": kind}
    return nodes
