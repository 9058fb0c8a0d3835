"""The tree beneath a figure, and what has become of the figure since."""

from dataclasses import dataclass, replace

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.audit.comparison import by_name, changed_sources
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.batches import FIRM
from fundline.pipelines.store.ids import candidates
from fundline.pipelines.store.nodes import NAME, Nodes, Place, Row, cells_of, scan, working
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.store.studies import KeptStudy, Studies

_SCHEMES_OPENED = 20  # beneath a figure of the firm's, unless a depth is asked for
_REASONS = "SELECT reason FROM restatements WHERE coalesce(scheme, '') = ? AND date = ? AND run > ? ORDER BY run"


@dataclass(frozen=True)
class Found:
    figure: Row
    place: Place  # where it was first published
    study: KeptStudy | None = None


def find(store: Store, start: str) -> Found:
    """By its id, or the start of that: among the monthly runs' figures, or else the studies'."""
    if not (found := _matching(store, start)):
        studies = Studies(store)
        kept = _matching(studies.store, start).items()
        found = {id: replace(each, study=studies.study(each.place[0])) for id, each in kept}
    if len(found) != 1:
        problem = f"{'more than one' if found else 'no'} figure has the id {start!r}"
        raise Refusal(Finding(problem, "Copy the whole id from `fundline figures`, or from a report."))
    return next(iter(found.values()))


def _matching(store: Store, start: str) -> dict[str, Found]:
    found: dict[str, Found] = {}
    for place in candidates(store, start):
        rows = scan(store, [place], "figures").filter(pl.col("id").str.starts_with(start)).collect()
        for row in rows.iter_rows(named=True):
            # It may be met first as an input of the next month.
            if row["id"] not in found or (found[row["id"]].figure["owner"] is None and row["owner"] is not None):
                found[row["id"]] = Found(row, place)
        if start in found and (found[start].figure["owner"] is not None or found[start].figure["scenario"]):
            break
    return found


def trace(store: Store, found: Found, depth: int | None = None) -> Row:
    """A node met more than once has its inputs only where it is nearest the top, and is `repeated` elsewhere."""
    nodes = Nodes(Studies(store).store if found.study else store, [found.place])
    root = dict[str, object](id=found.figure["id"])
    level: list[Row] = [root]
    expanded, shut, below = set[str](), set[str](), 0
    while level:
        if elsewhere := {entry["id"] for entry in level if entry["id"] not in nodes}:
            shut |= _reach_schemes(store, found, nodes, elsewhere, depth is not None and depth > below, depth)
        following: list[Row] = []
        for entry in level:
            node = nodes[id := entry["id"]]
            entry.update(_described(node, nodes), inputs=[])
            if node["inputs"] and id in expanded:
                entry["repeated"] = True
            elif node["inputs"] and (below == depth or id in shut):
                entry["cut"] = True
            elif id in expanded:
                entry.pop("cells", None)
            else:
                expanded.add(id)
                entry["inputs"] = [{"name": name, "id": each} for name, each in node["inputs"].items()]
                following += entry["inputs"]
        level, below = following, below + 1
    if found.study:
        return root | {"recorded": found.study.about | {"run": run_number(found.place[0])}, "status": "study"}
    return root | _history(store, found, nodes)


def _reach_schemes(
    store: Store, found: Found, nodes: Nodes, ids: set[str], deeper: bool, depth: int | None
) -> set[str]:
    """Adds the schemes' figures that are beneath the firm's. Returns those that are not to be opened."""
    month = found.figure["date"]
    places = [each.place for each in recorded.standing(store, month, month, found.place[0]).values()]
    whole = deeper or (depth is None and len(places) <= _SCHEMES_OPENED + 1)
    nodes.add(places, None if whole else ids)
    return set() if whole else ids


def _described(node: Row, nodes: Nodes) -> Row:
    shown = {name: value for name, value in node.items() if name not in ("run", "owner", "inputs")}
    if node["kind"] == "figure":
        return shown | {"working": working(node, nodes)}
    return {name: value for name, value in (shown | {"cells": cells_of(node) or None}).items() if value is not None}


def _history(store: Store, found: Found, nodes: Nodes) -> Row:
    """Its run, and its `status`: current, superseded, withdrawn, or working that was never published."""
    figure, runs = found.figure, recorded.runs(store)
    about = {"recorded": runs[found.place[0]]}
    if (owner := figure["owner"]) is None:
        return about | {"status": "working"}
    attempt = recorded.standing(store, figure["date"], figure["date"], scheme=owner).get((owner, figure["date"]))
    now = attempt and by_name(recorded.results(store.run, [attempt]), attempt).get(tuple(figure[each] for each in NAME))
    if not (attempt and now):
        return about | {"status": "withdrawn"}
    if now["id"] == figure["id"]:
        return about | {"status": "current"}
    was, is_now = nodes.beneath([figure["id"]]), Nodes(store, [attempt.place]).beneath([now["id"]])
    reasons = warehouse.rows(store, _REASONS, owner, figure["date"], run_number(found.place[0]))
    successor = {
        "id": now["id"],
        "value": now["value"],
        "recorded": runs[attempt.run],
        "reasons": [each["reason"] for each in reasons],
        "changed_inputs": [] if owner == FIRM else changed_sources(was, is_now),
    }
    return about | {"status": "superseded", "superseded_by": successor}
