"""Records a run. Renaming its folder into store/runs is the moment at which it is published."""

import json
import uuid
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import polars as pl

from fundline.models.lineage.nodes import CALCULATION_VERSION, Figure, Node, Source, beneath
from fundline.pipelines.atomic import replacing
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.archive import ArchivedFile
from fundline.pipelines.store.layout import Store
from fundline.pipelines.valuation.outcome import Outcome

_TYPES = {
    "date": pl.Date(),
    "extract_date": pl.Date(),
    "statement_date": pl.Date(),
    "rows": pl.List(pl.Int64),
    "values": pl.List(pl.String),
}
_FIGURE = ("id", "scheme", "date", "basis", "measure", "part", "value", "unit", "estimate", "formula", "currency")
_FINDING = ("severity", "kind", "file", "sheet", "column", "count", "problem", "remedy", "check", "decision")
_EDGE = {"node": pl.String, "position": pl.Int64, "name": pl.String, "input": pl.String}


def publish(store: Store, outcomes: Sequence[Outcome], files: Iterable[ArchivedFile]) -> list[Outcome]:
    """Returns the outcomes that were news. With none, nothing is written. The caller holds the lock."""
    changed, nodes = list(outcomes), beneath(figure for outcome in outcomes for figure in outcome.figures)
    listed = [dict(each) for each in dict.fromkeys(tuple(asdict(file).items()) for file in files)]
    if store.runs():
        with warehouse.reading(store) as connection:
            latest = connection.sql("SELECT fingerprint FROM history.latest_attempts").pl()
            candidates = pl.DataFrame({"id": [node.id for node in nodes]}, {"id": pl.String})
            connection.register("candidates", candidates)
            unseen = "FROM candidates ANTI JOIN history.figures USING (id) ANTI JOIN history.sources USING (id)"
            new = set(connection.sql(unseen).pl()["id"])
            known = warehouse.query(connection, "SELECT * EXCLUDE (run) FROM history.current_files")
        recorded = set(latest["fingerprint"])
        changed = [outcome for outcome in outcomes if outcome.fingerprint not in recorded]
        nodes = [node for node in nodes if node.id in new]
        if not changed and _same_files(listed, known):
            warehouse.refresh(store)
            return []

    run = f"{len(store.runs()) + 1:08d}-{uuid.uuid4().hex[:8]}"
    with replacing(store.run(run), store.scratch) as draft:
        draft.mkdir()
        for table, rows in _tables(changed, nodes, listed).items():
            _frame(rows).with_columns(run=pl.lit(run)).write_parquet(draft / f"{table}.parquet")
        edges = [
            (node.id, position, name, below.id)
            for node in nodes
            for position, (name, below) in enumerate(node.inputs.items())
        ]
        pl.DataFrame(edges, _EDGE, orient="row").sort("node").write_parquet(draft / "edges.parquet")
    warehouse.refresh(store)
    return changed


def _same_files(listed: list[dict[str, Any]], known: list[dict[str, Any]]) -> bool:
    groups = {(file["scheme"], file["date"]) for file in listed}
    before = {frozenset(file.items()) for file in known if (file["scheme"], file["date"]) in groups}
    return before == {frozenset(file.items()) for file in listed}


def _frame(rows: list[dict[str, Any]]) -> pl.DataFrame:
    if not rows:
        return pl.DataFrame(schema={"run": pl.String})
    types = {name: dtype for name, dtype in _TYPES.items() if name in rows[0]}
    frame = pl.DataFrame(rows, schema_overrides=types, infer_schema_length=None)
    return frame.with_columns(pl.col(pl.Null).cast(pl.String))


def _tables(outcomes: list[Outcome], nodes: list[Node], files: list[dict[str, Any]]) -> dict[str, list[Any]]:
    keyed = [({"scheme": outcome.scheme, "date": outcome.date}, outcome) for outcome in outcomes]
    return {
        "runs": [
            {
                "recorded_at": datetime.now(UTC).replace(tzinfo=None),
                "fundline_version": version("fundline"),
                "calculation_version": CALCULATION_VERSION,
            }
        ],
        "files": files,
        "valuations": [
            key
            | {
                "published": not outcome.held_back,
                "fingerprint": outcome.fingerprint,
                "extract_date": outcome.extract_date,
                "statement_date": outcome.statement_date,
                "description": json.dumps(outcome.description),
            }
            for key, outcome in keyed
        ],
        "results": [key | {"figure": figure.id} for key, outcome in keyed for figure in outcome.figures],
        "findings": [
            key
            | {name: getattr(finding, name) for name in _FINDING}
            | {"rows": list(finding.rows), "values": list(finding.values)}
            for key, outcome in keyed
            for finding in (each.to_store() for each in outcome.findings)
        ],
        "figures": [{name: getattr(node, name) for name in _FIGURE} for node in nodes if isinstance(node, Figure)],
        "sources": [
            {"id": node.id, "label": node.label, "value": node.value, "cells": node.cells}
            | (asdict(node.citation) if node.citation else dict.fromkeys(("file", "sha256", "location")))
            for node in nodes
            if isinstance(node, Source)
        ],
    }
