"""The tree beneath a figure, read back from the store."""

import json
from collections import defaultdict
from typing import Any

from duckdb import DuckDBPyConnection

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.store.layout import Store
from fundline.pipelines.store.warehouse import literal_path, query

SHORTEST_ID = 6
_WANTED = "WHERE id IN (SELECT unnest(?::VARCHAR[]))"


def trace(connection: DuckDBPyConnection, store: Store, figure: str, depth: int | None = None) -> dict[str, Any]:
    """A node met more than once has its inputs only where it is nearest the top, and is `repeated` elsewhere."""
    matches = query(connection, "SELECT id FROM history.figures WHERE starts_with(id, ?) LIMIT 2", figure)
    if len(matches) != 1 or len(figure) < SHORTEST_ID:
        problem = f"{'more than one' if matches else 'no'} figure has the id {figure!r}"
        raise Refusal(Finding(problem, "Copy the whole id from `fundline figures`, or from a report."))

    root: dict[str, Any] = {"id": matches[0]["id"]}
    level, expanded, below = [root], set[str](), 0
    while level:
        nodes = _nodes(connection, [entry["id"] for entry in level])
        inputs = _inputs(connection, store, {id: node.pop("run") for id, node in nodes.items()})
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


def _nodes(connection: DuckDBPyConnection, ids: list[str]) -> dict[str, dict[str, Any]]:
    nodes = {row["id"]: row | {"kind": "figure"} for row in query(connection, f"FROM history.figures {_WANTED}", ids)}
    for row in query(connection, f"FROM history.sources {_WANTED}", ids):
        row["cells"] = row["cells"] and json.loads(row["cells"])
        nodes[row["id"]] = {name: value for name, value in row.items() if value is not None} | {"kind": "source"}
    return nodes


def _inputs(connection: DuckDBPyConnection, store: Store, runs: dict[str, str]) -> dict[str, list[dict[str, str]]]:
    """A node's edges are in the run that first recorded it, so only those files are opened."""
    files = [literal_path(store.run(run) / "edges.parquet") for run in set(runs.values())]
    edges = f"FROM (SELECT node AS id, position, name, input FROM read_parquet(?)) {_WANTED} ORDER BY position"
    inputs = defaultdict(list)
    for edge in query(connection, edges, files, list(runs)):
        inputs[edge["id"]].append({"name": edge["name"], "id": edge["input"]})
    return inputs
