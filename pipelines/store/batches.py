"""Turns the results of valuing a batch of schemes into the Parquet tables that are stored for the batch.

    figures         every calculated number, with its formula and the ids of its inputs
    sources         the inputs that are not calculated: values read from files, defaults, and named groups of inputs
    descriptions    the words of each scheme's report, as JSON
    inputs          the files needed to value each scheme again
    payments        the dated payments and the discount rates behind each published liability; see payments.py

Figures and sources are together called *nodes*, since they form a graph in which each figure points to its inputs. A
batch holds every node that its schemes' figures depend on, so any figure can be traced from that batch's files alone.
"""

import datetime
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, chain
from operator import attrgetter
from types import SimpleNamespace
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from fundline.models.lineage.nodes import Figure, Node, Source
from fundline.pipelines.store.archive import ArchivedFile
from fundline.pipelines.store.ids import IdPrefixes, id_prefixes
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.payments import PAYMENTS_TABLE, payment_rows, payments_as_parquet
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.valuation.outcome import Outcome

_Columns = dict[str, Any]  # Arrow arrays, by column name
_TEXT = pa.string()

# Each of these columns holds the attribute of the same name.
_FIGURE_COLUMNS = {
    "id": _TEXT,
    "scheme": _TEXT,
    "basis": _TEXT,
    "measure": _TEXT,
    "part": _TEXT,
    "unit": _TEXT,
    "currency": _TEXT,
    "scenario": _TEXT,
    "formula": _TEXT,
    "date": pa.date32(),
    "value": pa.float64(),
    "estimate": pa.bool_(),
}
_SOURCE_COLUMNS = {"id": _TEXT, "label": _TEXT, "value": _TEXT, "cells": _TEXT}
_CITATION_COLUMNS = {"file": _TEXT, "sha256": _TEXT, "location": _TEXT}
_DESCRIPTION_COLUMNS = {"scheme": _TEXT, "date": pa.date32(), "description": _TEXT}
_INPUT_COLUMNS = {"scheme": _TEXT, "file": _TEXT, "sha256": _TEXT, "archived": pa.bool_()}
# Parquet stores each distinct value of the other columns only once, which for these would cost both time and room.
_SELDOM_REPEATED = ("id", "value", "input_ids", "cells", "description")
_NO_CITATION = SimpleNamespace(file=None, sha256=None, location=None)


class _DescriptionRow(NamedTuple):
    scheme: str
    date: datetime.date
    description: str


class _InputRow(NamedTuple):
    scheme: str
    file: str
    sha256: str
    archived: bool  # false for a file that was in the scheme's folder but was not read


class _AttributeColumns:
    """Gathers a column for each name in `types`, holding that attribute of every item that is added."""

    def __init__(self, types: Mapping[str, Any]) -> None:
        self._types = types
        self.values: dict[str, list[Any]] = {name: [] for name in types}

    def add(self, items: Sequence[object]) -> None:
        for name, column in self.values.items():
            column.extend(map(attrgetter(name), items))

    def as_arrow(self) -> _Columns:
        return {name: pa.array(self.values[name], arrow_type) for name, arrow_type in self._types.items()}


class _EdgeColumns:
    """Gathers two columns of lists, which give the names and the ids of each node's inputs."""

    def __init__(self) -> None:
        self._counts: list[int] = []
        self._names: list[str] = []
        self._ids: list[str] = []

    def add(self, nodes: Sequence[Figure | Source]) -> None:
        inputs_by_node = [node.inputs for node in nodes]
        self._counts.extend(map(len, inputs_by_node))
        self._names.extend(chain.from_iterable(inputs_by_node))
        self._ids += [node.id for inputs in inputs_by_node for node in inputs.values()]

    def as_arrow(self) -> _Columns:
        # Arrow takes a column of lists as all their items end to end, with the position at which each list starts.
        starts = pa.array(list(accumulate(self._counts, initial=0)), pa.int32())
        return {
            "input_names": pa.ListArray.from_arrays(starts, pa.array(self._names, _TEXT)),
            "input_ids": pa.ListArray.from_arrays(starts, pa.array(self._ids, _TEXT)),
        }


@dataclass
class Batch:
    """All that a worker hands back to the run after valuing a batch of schemes."""

    records: list[ValuationRecord] = field(default_factory=list)  # whether each scheme's month gave figures
    tables: dict[str, bytes] = field(default_factory=dict)  # the bytes of each Parquet file, by the table's name
    # The first digits of each figure's id, from which the run builds its index for finding a figure's batch.
    ids: IdPrefixes = field(default_factory=lambda: id_prefixes(()))
    # The records of months that were valued, but must not be stored because they are signed off.
    signed_off_records: list[ValuationRecord] = field(default_factory=list)
    files: list[ArchivedFile] = field(default_factory=list)  # the schemes' files that were used
    files_parsed: list[str] = field(default_factory=list)  # the names of the files that had to be read afresh


class BatchBuilder:
    """Gathers the rows of a batch's tables as its schemes are valued, and then makes the `Batch`.

    A figure's "owner" is the scheme that has it as a result. A figure that several schemes have as a result, such as a
    market yield, gets a row for each. Any other node gets one row, with no owner.

    Only the columns' values are kept, so that a scheme's nodes can be freed as soon as it has been added.
    """

    def __init__(self, run: str) -> None:
        self._run = run
        self._ids_added: set[str] = set()
        self._figures = _AttributeColumns(_FIGURE_COLUMNS)
        self._owners: list[str | None] = []  # one for each of `_figures`
        self._figures_edges = _EdgeColumns()
        self._sources = _AttributeColumns(_SOURCE_COLUMNS)
        self._citations = _AttributeColumns(_CITATION_COLUMNS)  # one for each of `_sources`
        self._sources_edges = _EdgeColumns()
        self._descriptions = _AttributeColumns(_DESCRIPTION_COLUMNS)
        self._inputs = _AttributeColumns(_INPUT_COLUMNS)
        self._payments: list[Row] = []

    def add(self, outcome: Outcome) -> None:
        """Adds one scheme's month: its results, every node that they depend on, and the words of its report."""
        self._add_figures(outcome.figures, owner=outcome.scheme)
        self._ids_added.update([figure.id for figure in outcome.figures])
        self.add_nodes(outcome.nodes)
        self._descriptions.add([_DescriptionRow(outcome.scheme, outcome.date, json.dumps(outcome.description))])
        self._payments += payment_rows(outcome)

    def add_nodes(self, nodes: Iterable[Node]) -> None:
        """Adds, with no owner, each of the nodes that the batch does not have yet."""
        new_nodes = [node for node in nodes if node.id not in self._ids_added]
        self._ids_added.update([node.id for node in new_nodes])
        self._add_figures([node for node in new_nodes if isinstance(node, Figure)], owner=None)
        self._add_sources([node for node in new_nodes if isinstance(node, Source)])

    def add_inputs(self, scheme: str, present: Mapping[str, str | None], read: Iterable[ArchivedFile]) -> None:
        """Lists the files needed to value a scheme again.

        `read` has the files that the valuation read, of which copies are archived. `present` has the SHA-256 of each of
        the scheme's files by name, or None for a missing file. A file that was present but not read, such as an extract
        for another date, is listed too, so that a later audit sees the same names in the folder.
        """
        archived = {file.file: file.sha256 for file in read}
        existing = {name: sha256 for name, sha256 in present.items() if sha256}
        files = existing | archived
        self._inputs.add([_InputRow(scheme, name, sha256, name in archived) for name, sha256 in files.items()])

    def build(self, records: Sequence[ValuationRecord] = ()) -> Batch:
        """The batch that holds these records, and all that has been added."""
        figures = self._figures.as_arrow() | {"owner": pa.array(self._owners, _TEXT)} | self._figures_edges.as_arrow()
        sources = self._sources.as_arrow() | self._citations.as_arrow() | self._sources_edges.as_arrow()
        tables = {
            "figures": _as_parquet(self._with_run(figures)),
            "sources": _as_parquet(self._with_run(sources)),
            "descriptions": _as_parquet(self._with_run(self._descriptions.as_arrow())),
            "inputs": _as_parquet(pa.table(self._inputs.as_arrow())),
        }
        if self._payments:
            tables[PAYMENTS_TABLE] = payments_as_parquet(self._payments)
        return Batch(list(records), tables, ids=id_prefixes(set(self._figures.values["id"])))

    def _add_figures(self, figures: Sequence[Figure], owner: str | None) -> None:
        self._figures.add(figures)
        self._owners += [owner] * len(figures)
        self._figures_edges.add(figures)

    def _add_sources(self, sources: Sequence[Source]) -> None:
        self._sources.add(sources)
        self._citations.add([source.citation or _NO_CITATION for source in sources])
        self._sources_edges.add(sources)

    def _with_run(self, columns: _Columns) -> pa.Table:
        table = pa.table(columns)
        return table.append_column("run", pa.repeat(self._run, len(table)))


def _as_parquet(table: pa.Table) -> bytes:
    buffer = pa.BufferOutputStream()
    labels = [name for name in table.column_names if name not in _SELDOM_REPEATED]
    pq.write_table(table, buffer, compression="zstd", use_dictionary=[*labels, "input_names.list.element"])
    return bytes(buffer.getvalue())
