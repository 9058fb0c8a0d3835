"""Reads lineage back from the store, the folder in which published results are kept.

*Lineage* is the graph of what each number was computed from. Each of its *nodes* is either a *figure*, which is a
calculated number with its formula, or a *source*, such as a value read from a file. Schemes are valued and stored in
batches, and all of a scheme's lineage for a month is in the files of one batch. The lineage of the firm's totals stops
at the ids of the schemes' figures, which are in other batches.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import count
from typing import Any

import polars as pl

from fundline.models.lineage.working import filled_in
from fundline.pipelines.store.parquet import scan_batches
from fundline.pipelines.store.paths import BatchPlace, Store

Row = dict[str, Any]  # a row of a stored table, by column name, or an object that a command prints as JSON
# The columns that identify a figure and give its value, where a command lists figures.
FIGURE_COLUMNS_LISTED = ("id", "scheme", "date", "basis", "measure", "part", "value", "unit")
_ROWS_IN_A_BLOCK = 256


class _Block:
    """Some consecutive rows of a table of nodes, which are turned into Python's values when one is first wanted.

    That is far quicker by column than by row, and the nodes of one scheme's month lie together.
    """

    def __init__(self, kind: str, table: pl.DataFrame, start: int) -> None:
        self._kind = kind
        self._table = table
        self._start = start

    @cached_property
    def _column_names(self) -> list[str]:
        return self._table.columns

    @cached_property
    def _rows(self) -> list[tuple[Any, ...]]:
        columns = self._table.slice(self._start, _ROWS_IN_A_BLOCK).to_dict(as_series=False)
        return list(zip(*columns.values(), strict=True))

    def node(self, row_number: int) -> Row:
        node = dict(zip(self._column_names, self._rows[row_number], strict=True))
        node["kind"] = self._kind
        node["inputs"] = dict(zip(node.pop("input_names"), node.pop("input_ids"), strict=True))
        return node


class Nodes(Mapping[str, Row]):
    """The stored nodes of some batches, by id. A node that is loaded more than once is taken from the first load.

    A node is its row of the batch's figures or sources, with two more entries: "kind", which is "figure" or "source",
    and "inputs", which maps the name of each of its inputs to that input's id.
    """

    def __init__(self, store: Store, places: Sequence[BatchPlace] = (), only: Iterable[str] | None = None) -> None:
        self._store = store
        self._blocks: list[_Block] = []
        self._positions: dict[str, int] = {}  # by id: the block's number * _ROWS_IN_A_BLOCK + the row's number in it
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
        first_position = len(self._blocks) * _ROWS_IN_A_BLOCK
        positions = dict(zip(rows["id"].to_list(), count(first_position)))
        positions.update(self._positions)
        self._positions = positions
        self._blocks += [_Block(kind, rows, start) for start in range(0, len(rows), _ROWS_IN_A_BLOCK)]

    def __getitem__(self, id: str) -> Row:
        block_number, row_number = divmod(self._positions[id], _ROWS_IN_A_BLOCK)
        return self._blocks[block_number].node(row_number)

    def __contains__(self, id: object) -> bool:
        return id in self._positions

    def __iter__(self) -> Iterator[str]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)

    def beneath(self, root_ids: Iterable[str]) -> dict[str, Row]:
        """The nodes with these ids, then their inputs, then the inputs of those, and so on, as far as is loaded."""
        return rows_beneath(root_ids, self)


def rows_beneath(root_ids: Iterable[str], nodes: Mapping[str, Row]) -> dict[str, Row]:
    """The nodes with these ids, then their inputs, then the inputs of those, and so on, as far as `nodes` has them."""
    reached: dict[str, Row] = {}
    queue = list(root_ids)
    for id in queue:  # the queue grows as the loop goes
        if id not in reached and id in nodes:
            reached[id] = nodes[id]
            queue += reached[id]["inputs"].values()
    return reached


def number_of(node: Row) -> float | None:
    """A node's value as a number. It is None for a source that has no value, or whose value is words."""
    try:
        return float(node["value"])
    except (TypeError, ValueError):
        return None


def formula_with_values(figure: Row, nodes: Mapping[str, Row]) -> str:
    """A figure's formula, with the name of each input that is loaded and is a number replaced by its value."""
    numbers = {name: number_of(nodes[id]) for name, id in figure["inputs"].items() if id in nodes}
    return filled_in(figure["formula"], {name: number for name, number in numbers.items() if number is not None})


def cells_of(source: Row) -> list[Row]:
    """The cells of an input file that were read for a source such as a yield curve. A single value gives no cells."""
    return list(json.loads(source.get("cells") or "[]"))
