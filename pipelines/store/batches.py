"""A batch of outcomes as Parquet: its figures, all that they rest on, and its words."""

import datetime
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, chain
from operator import attrgetter
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from fundline.checks.findings import Finding
from fundline.models.lineage.nodes import Figure, Node, Source
from fundline.pipelines.store.archive import ArchivedFile
from fundline.pipelines.store.ids import Prefixes, prefixes
from fundline.pipelines.valuation.outcome import Outcome

FIRM = ""  # in place of a scheme's id, for the firm's index
_TEXT = pa.string()
_FIGURE = dict.fromkeys(("id", "scheme", "basis", "measure", "part", "unit", "currency", "scenario", "formula"), _TEXT)
_FIGURE |= {"date": pa.date32(), "value": pa.float64(), "estimate": pa.bool_()}


@dataclass(slots=True)
class ValuationRecord:
    """What is kept in memory of an outcome."""

    scheme: str
    date: datetime.date
    published: bool
    fingerprint: str
    stamp: str | None
    market: str | None
    findings: Sequence[Finding] = ()
    name: str | None = None
    currency: str | None = None
    basis: str | None = None
    extract_date: datetime.date | None = None
    statement_date: datetime.date | None = None
    breaches: Sequence[dict[str, Any]] = ()
    measurements: dict[str, float] | None = None  # for the checks on results
    opening_surplus: float | None = None  # from which its change is measured, on its solvency basis
    withdrawn: bool = False
    digest: str | None = None
    reason: str | None = None  # for a restatement
    run: str = ""
    batch: str = ""

    @classmethod
    def withdrawal(cls, scheme: str, date: datetime.date) -> "ValuationRecord":
        return cls(scheme, date, published=False, fingerprint="", stamp=None, market=None, withdrawn=True)

    @property
    def place(self) -> tuple[str, str]:
        return self.run, self.batch

    @property
    def key(self) -> tuple[str, datetime.date]:
        return self.scheme, self.date


@dataclass
class Batch:
    attempts: list[ValuationRecord] = field(default_factory=list)
    tables: dict[str, bytes] = field(default_factory=dict)
    ids: Prefixes = field(default_factory=lambda: prefixes(()))  # of its figures
    unrecorded: list[ValuationRecord] = field(default_factory=list)  # at months that are signed off
    files: list[ArchivedFile] = field(default_factory=list)
    parsed: list[str] = field(default_factory=list)


class Lineage:
    """Gathers the nodes of outcomes. Each is kept once, and again for every other scheme whose result it is."""

    def __init__(self, run: str) -> None:
        self._run, self._seen = run, set[str]()
        self._figures: list[Figure] = []
        self._owners: list[str | None] = []
        self._sources: list[Source] = []
        self._descriptions: list[tuple[str, datetime.date, str]] = []
        self._inputs: list[tuple[str, str, str, bool]] = []

    def add(self, outcome: Outcome) -> None:
        self._figures += outcome.figures
        self._owners += [outcome.scheme] * len(outcome.figures)
        self._seen.update([each.id for each in outcome.figures])
        self.add_nodes(outcome.nodes)
        self._descriptions.append((outcome.scheme, outcome.date, json.dumps(outcome.description)))

    def add_nodes(self, nodes: Iterable[Node]) -> None:
        new = [node for node in nodes if node.id not in self._seen]
        self._seen.update([node.id for node in new])
        self._figures += [node for node in new if isinstance(node, Figure)]
        self._owners += [None] * (len(self._figures) - len(self._owners))
        self._sources += [node for node in new if isinstance(node, Source)]

    def add_inputs(self, scheme: str, present: Mapping[str, str | None], read: Iterable[ArchivedFile]) -> None:
        """What is needed to value it again: the files that were `read`, and the names of the other extracts."""
        archived = {each.file: each.sha256 for each in read}
        files = {name: sha256 for name, sha256 in present.items() if sha256} | archived
        self._inputs += [(scheme, name, sha256, name in archived) for name, sha256 in files.items()]

    def batch(self, attempts: Sequence[ValuationRecord] = ()) -> Batch:
        figures, sources = self._figures, self._sources
        cited = [each.citation for each in sources]
        columns = {
            "figures": {name: _column(figures, name, kind) for name, kind in _FIGURE.items()}
            | {"owner": pa.array(self._owners, _TEXT), **self._edges(figures)},
            "sources": {name: _column(sources, name, _TEXT) for name in ("id", "label", "value", "cells")}
            | {
                name: pa.array([each and getattr(each, name) for each in cited], _TEXT)
                for name in ("file", "sha256", "location")
            }
            | self._edges(sources),
            "descriptions": _columns(self._descriptions, scheme=_TEXT, date=pa.date32(), description=_TEXT)
            | {"run": pa.repeat(self._run, len(self._descriptions))},
            "inputs": _columns(self._inputs, scheme=_TEXT, file=_TEXT, sha256=_TEXT, archived=pa.bool_()),
        }
        tables = {name: _parquet(each) for name, each in columns.items()}
        return Batch(list(attempts), tables, prefixes({each.id for each in figures}))

    def _edges(self, nodes: Sequence[Figure | Source]) -> dict[str, Any]:
        inputs = [node.inputs for node in nodes]
        offsets = pa.array(list(accumulate(map(len, inputs), initial=0)), pa.int32())
        names, ids = list(chain.from_iterable(inputs)), [below.id for each in inputs for below in each.values()]
        return {
            "input_names": pa.ListArray.from_arrays(offsets, pa.array(names, _TEXT)),
            "input_ids": pa.ListArray.from_arrays(offsets, pa.array(ids, _TEXT)),
            "run": pa.repeat(self._run, len(nodes)),
        }


def _column(nodes: Iterable[object], name: str, kind: Any) -> Any:
    return pa.array(list(map(attrgetter(name), nodes)), kind)


def _columns(rows: Sequence[tuple[Any, ...]], **kinds: Any) -> dict[str, Any]:
    return {name: pa.array([row[at] for row in rows], kind) for at, (name, kind) in enumerate(kinds.items())}


def _parquet(columns: dict[str, Any]) -> bytes:
    pq.write_table(pa.table(columns), written := pa.BufferOutputStream(), compression="zstd")
    return bytes(written.getvalue())
