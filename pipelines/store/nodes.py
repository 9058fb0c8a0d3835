"""Lineage read back from the store. A scheme's is all in the files of one batch; the firm's leads on to others."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import polars as pl

from fundline.models.lineage.terms import filled_in
from fundline.pipelines.store.paths import Store

Row = dict[str, Any]
Place = tuple[str, str]  # a run, and a batch in it
KINDS = ("figure", "source")
NAME = ("scheme", "basis", "measure", "part", "currency")  # what tells a month's figures apart


def scan(store: Store, places: Iterable[Place], table: str) -> pl.LazyFrame:
    files = [store.run(run) / table / f"{batch}.parquet" for run, batch in sorted(set(places))]
    return pl.scan_parquet(files, glob=False, hive_partitioning=False)


class Nodes(Mapping[str, Row]):
    """By id. Each has its `kind`, and its `inputs` as ids by name."""

    def __init__(self, store: Store, places: Sequence[Place] = (), only: Iterable[str] | None = None) -> None:
        self._store = store
        self._found: list[tuple[str, pl.DataFrame, dict[str, int]]] = []
        self.add(places, only)

    def add(self, places: Sequence[Place], only: Iterable[str] | None = None) -> None:
        wanted = None if only is None else list(only)
        for kind in KINDS if places and wanted != [] else ():
            rows = scan(self._store, places, f"{kind}s")
            frame = (rows if wanted is None else rows.filter(pl.col("id").is_in(wanted))).collect().rechunk()
            self._found.append((kind, frame, dict(zip(frame["id"].to_list(), range(len(frame)), strict=True))))

    def __getitem__(self, id: str) -> Row:
        for kind, frame, rows in self._found:
            if id in rows:
                node = frame.row(rows[id], named=True) | {"kind": kind}
                node["inputs"] = dict(zip(node.pop("input_names"), node.pop("input_ids"), strict=True))
                return node
        raise KeyError(id)

    def __contains__(self, id: object) -> bool:
        return any(id in rows for _, _, rows in self._found)

    def __iter__(self) -> Iterator[str]:
        return iter({id for _, _, rows in self._found for id in rows})

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def beneath(self, roots: Iterable[str]) -> dict[str, Row]:
        """Those, and all that is here of what they rest on."""
        found, queue = dict[str, Row](), list(roots)
        for id in queue:
            if id not in found and id in self:
                found[id] = self[id]
                queue += found[id]["inputs"].values()
        return found


def working(figure: Row, nodes: Mapping[str, Row]) -> str:
    """Its formula, with the value of each input that is a number."""
    values = {}
    for name, id in figure["inputs"].items():
        with suppress(KeyError, TypeError, ValueError):
            values[name] = float(nodes[id]["value"])
    return filled_in(figure["formula"], values)


def cells_of(source: Row) -> list[Row]:
    return list(json.loads(source.get("cells") or "[]"))
