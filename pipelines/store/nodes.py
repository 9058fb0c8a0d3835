"""Reads lineage back from the store, the folder in which published results are kept.

*Lineage* is the graph of what each number was computed from. Each of its *nodes* is either a *figure*, which is a
calculated number with its formula, or a *source*, such as a value read from a file. Schemes are valued and stored in
batches, and all of a scheme's lineage for a month is in the files of one batch. The lineage of the firm's totals stops
at the ids of the schemes' figures, which are in other batches.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import polars as pl

from fundline.models.lineage.terms import filled_in
from fundline.pipelines.store.parquet import scan_batches
from fundline.pipelines.store.paths import BatchPlace, Store

Row = dict[str, Any]  # a row of a stored table, by column name, or an object that a command prints as JSON
# The columns that identify a figure and give its value, where a command lists figures.
FIGURE_COLUMNS_LISTED = ("id", "scheme", "date", "basis", "measure", "part", "value", "unit")


class _LoadedNodes(NamedTuple):
    kind: str  # "figure" or "source"
    frame: pl.DataFrame
    row_numbers: dict[str, int]  # by id


class Nodes(Mapping[str, Row]):
    """The stored nodes of some batches, by id.

    A node is its row of the batch's figures or sources, with two more entries: "kind", which is "figure" or "source",
    and "inputs", which maps the name of each of its inputs to that input's id.
    """

    def __init__(self, store: Store, places: Sequence[BatchPlace] = (), only: Iterable[str] | None = None) -> None:
        self._store = store
        self._loaded: list[_LoadedNodes] = []
        self.add(places, only)

    def add(self, places: Sequence[BatchPlace], only: Iterable[str] | None = None) -> None:
        """Loads the nodes of more batches: all of them, or `only` the nodes with the ids given."""
        wanted_ids = None if only is None else list(only)
        if not places or wanted_ids == []:
            return
        for kind, table in (("figure", "figures"), ("source", "sources")):
            rows = scan_batches(self._store, places, table)
            if wanted_ids is not None:
                rows = rows.filter(pl.col("id").is_in(wanted_ids))
            self.add_rows(kind, rows.collect())

    def add_rows(self, kind: str, rows: pl.DataFrame) -> None:
        """Adds nodes that have already been read. `kind` is "figure" or "source"."""
        row_numbers = dict(zip(rows["id"].to_list(), range(len(rows)), strict=True))
        self._loaded.append(_LoadedNodes(kind, rows.rechunk(), row_numbers))

    def __getitem__(self, id: str) -> Row:
        for kind, frame, row_numbers in self._loaded:
            if id in row_numbers:
                node = frame.row(row_numbers[id], named=True)
                node["kind"] = kind
                node["inputs"] = dict(zip(node.pop("input_names"), node.pop("input_ids"), strict=True))
                return node
        raise KeyError(id)

    def __contains__(self, id: object) -> bool:
        return any(id in loaded.row_numbers for loaded in self._loaded)

    def __iter__(self) -> Iterator[str]:
        return iter({id for loaded in self._loaded for id in loaded.row_numbers})

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def beneath(self, root_ids: Iterable[str]) -> dict[str, Row]:
        """The nodes with these ids, then their inputs, then the inputs of those, and so on, as far as is loaded."""
        reached: dict[str, Row] = {}
        queue = list(root_ids)
        for id in queue:  # the queue grows as the loop goes
            if id not in reached and id in self:
                reached[id] = self[id]
                queue += reached[id]["inputs"].values()
        return reached


def formula_with_values(figure: Row, nodes: Mapping[str, Row]) -> str:
    """A figure's formula, with the name of each input that is a number replaced by its value."""
    values = {}
    for name, id in figure["inputs"].items():
        with suppress(KeyError, TypeError, ValueError):  # the input is not loaded, has no value, or is words
            values[name] = float(nodes[id]["value"])
    return filled_in(figure["formula"], values)


def cells_of(source: Row) -> list[Row]:
    """The cells of an input file that were read for a source such as a yield curve. A single value gives no cells."""
    return list(json.loads(source.get("cells") or "[]"))
