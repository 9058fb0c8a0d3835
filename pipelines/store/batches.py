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
_DESCRIPTION_COLUMNS = {"scheme": _TEXT, "date": pa.date32(), "description": _TEXT}
_INPUT_COLUMNS = {"scheme": _TEXT, "file": _TEXT, "sha256": _TEXT, "archived": pa.bool_()}


class _DescriptionRow(NamedTuple):
    scheme: str
    date: datetime.date
    description: str


class _InputRow(NamedTuple):
    scheme: str
    file: str
    sha256: str
    archived: bool  # false for a file that was in the scheme's folder but was not read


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
    """

    def __init__(self, run: str) -> None:
        self._run = run
        self._ids_added: set[str] = set()
        self._figures: list[Figure] = []
        self._owners: list[str | None] = []  # one for each of `_figures`
        self._sources: list[Source] = []
        self._descriptions: list[_DescriptionRow] = []
        self._inputs: list[_InputRow] = []
        self._payments: list[Row] = []

    def add(self, outcome: Outcome) -> None:
        """Adds one scheme's month: its results, every node that they depend on, and the words of its report."""
        self._figures += outcome.figures
        self._owners += [outcome.scheme] * len(outcome.figures)
        self._ids_added.update([figure.id for figure in outcome.figures])
        self.add_nodes(outcome.nodes)
        self._descriptions.append(_DescriptionRow(outcome.scheme, outcome.date, json.dumps(outcome.description)))
        self._payments += payment_rows(outcome)

    def add_nodes(self, nodes: Iterable[Node]) -> None:
        """Adds, with no owner, each of the nodes that the batch does not have yet."""
        new_nodes = [node for node in nodes if node.id not in self._ids_added]
        self._ids_added.update([node.id for node in new_nodes])
        new_figures = [node for node in new_nodes if isinstance(node, Figure)]
        self._figures += new_figures
        self._owners += [None] * len(new_figures)
        self._sources += [node for node in new_nodes if isinstance(node, Source)]

    def add_inputs(self, scheme: str, present: Mapping[str, str | None], read: Iterable[ArchivedFile]) -> None:
        """Lists the files needed to value a scheme again.

        `read` has the files that the valuation read, of which copies are archived. `present` has the SHA-256 of each of
        the scheme's files by name, or None for a missing file. A file that was present but not read, such as an extract
        for another date, is listed too, so that a later audit sees the same names in the folder.
        """
        archived = {file.file: file.sha256 for file in read}
        existing = {name: sha256 for name, sha256 in present.items() if sha256}
        for name, sha256 in (existing | archived).items():
            self._inputs.append(_InputRow(scheme, name, sha256, archived=name in archived))

    def build(self, records: Sequence[ValuationRecord] = ()) -> Batch:
        """The batch that holds these records, and all that has been added."""
        descriptions = _attribute_columns(self._descriptions, _DESCRIPTION_COLUMNS)
        descriptions["run"] = pa.repeat(self._run, len(self._descriptions))
        tables = {
            "figures": _as_parquet(self._figure_columns()),
            "sources": _as_parquet(self._source_columns()),
            "descriptions": _as_parquet(descriptions),
            "inputs": _as_parquet(_attribute_columns(self._inputs, _INPUT_COLUMNS)),
        }
        if self._payments:
            tables[PAYMENTS_TABLE] = payments_as_parquet(self._payments)
        return Batch(list(records), tables, ids=id_prefixes({figure.id for figure in self._figures}))

    def _figure_columns(self) -> _Columns:
        columns = _attribute_columns(self._figures, _FIGURE_COLUMNS)
        columns["owner"] = pa.array(self._owners, _TEXT)
        columns |= _edge_columns(self._figures)
        columns["run"] = pa.repeat(self._run, len(self._figures))
        return columns

    def _source_columns(self) -> _Columns:
        columns = _attribute_columns(self._sources, _SOURCE_COLUMNS)
        citations = [source.citation for source in self._sources]
        columns["file"] = pa.array([citation.file if citation else None for citation in citations], _TEXT)
        columns["sha256"] = pa.array([citation.sha256 if citation else None for citation in citations], _TEXT)
        columns["location"] = pa.array([citation.location if citation else None for citation in citations], _TEXT)
        columns |= _edge_columns(self._sources)
        columns["run"] = pa.repeat(self._run, len(self._sources))
        return columns


def _attribute_columns(items: Sequence[object], types: Mapping[str, Any]) -> _Columns:
    """A column for each name in `types`, holding that attribute of every item."""
    return {name: pa.array(list(map(attrgetter(name), items)), arrow_type) for name, arrow_type in types.items()}


def _edge_columns(nodes: Sequence[Figure | Source]) -> _Columns:
    """Two columns of lists, which give the names and the ids of each node's inputs."""
    inputs_by_node = [node.inputs for node in nodes]
    # Arrow takes a column of lists as all their items end to end, with the position at which each list starts.
    starts = pa.array(list(accumulate(map(len, inputs_by_node), initial=0)), pa.int32())
    names = list(chain.from_iterable(inputs_by_node))
    ids = [node.id for inputs in inputs_by_node for node in inputs.values()]
    return {
        "input_names": pa.ListArray.from_arrays(starts, pa.array(names, _TEXT)),
        "input_ids": pa.ListArray.from_arrays(starts, pa.array(ids, _TEXT)),
    }


def _as_parquet(columns: _Columns) -> bytes:
    buffer = pa.BufferOutputStream()
    pq.write_table(pa.table(columns), buffer, compression="zstd")
    return bytes(buffer.getvalue())
