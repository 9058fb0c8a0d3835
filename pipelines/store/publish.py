"""Records a run. Renaming its folder into store/runs is the moment at which it is published."""

import uuid
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from fundline.models.lineage.nodes import CALCULATION_VERSION
from fundline.pipelines.atomic import replacing
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.archive import ArchivedFile
from fundline.pipelines.store.batches import Attempt, Batch, Lineage
from fundline.pipelines.store.layout import Store

_TYPES: dict[str, Any] = {
    **dict.fromkeys(("date", "extract_date", "statement_date"), pl.Date),
    **dict.fromkeys(("published", "withdrawn", "estimate"), pl.Boolean),
    **dict.fromkeys(("reading", "limit"), pl.Float64),
    **dict.fromkeys(("count", "calculation_version"), pl.Int64),
    "rows": pl.List(pl.Int64),
    "values": pl.List(pl.String),
    "recorded_at": pl.Datetime,
}
_FILE = tuple(each.name for each in fields(ArchivedFile))
VALUATION = (
    "batch",
    "published",
    "withdrawn",
    "fingerprint",
    "stamp",
    "market",
    "name",
    "currency",
    "basis",
    "extract_date",
    "statement_date",
)
FINDING = (
    "severity",
    "kind",
    "file",
    "sheet",
    "column",
    "rows",
    "values",
    "count",
    "problem",
    "remedy",
    "check",
    "decision",
)
_BREACH = ("trigger", "measure", "basis", "part", "test", "reading", "limit", "unit", "estimate", "figure")


class Draft:
    """A run that is not yet published. The caller holds the store's lock."""

    def __init__(self, store: Store) -> None:
        self._store, self.run = store, f"{len(store.runs()) + 1:08d}-{uuid.uuid4().hex[:8]}"
        self._folder, self._batches = store.scratch / self.run, 0
        self.add(Batch(tables=Lineage(self.run).tables()))  # DuckDB refuses a view over no files

    def folder(self, run: str) -> Path:
        return self._folder if run == self.run else self._store.run(run)

    def add(self, batch: Batch) -> None:
        name, self._batches = f"{self._batches:05d}", self._batches + 1
        for table, data in batch.tables.items():
            (self._folder / table).mkdir(parents=True, exist_ok=True)
            (self._folder / table / f"{name}.parquet").write_bytes(data)
        for attempt in batch.attempts:
            attempt.run, attempt.batch = self.run, name

    def publish(self, attempts: Sequence[Attempt], files: Iterable[ArchivedFile]) -> None:
        """With nothing new, nothing is written."""
        if (listed := self._changed(files)) or attempts:
            now = datetime.now(UTC).replace(tzinfo=None)
            about = ("recorded_at", "fundline_version", "calculation_version")
            self._write("runs", about, [(now, version("fundline"), CALCULATION_VERSION)])
            self._write("files", _FILE, listed, reading=pl.String)
            self._keyed("valuations", VALUATION, ((each, _cells(each, VALUATION)) for each in attempts))
            found = ((each, _cells(finding.to_store(), FINDING)) for each in attempts for finding in each.findings)
            self._keyed("findings", FINDING, found)
            self._keyed(
                "breaches",
                _BREACH,
                ((each, [row[name] for name in _BREACH]) for each in attempts for row in each.breaches),
            )
            with replacing(self._store.run(self.run), self._store.scratch) as finished:
                self._folder.rename(finished)
        warehouse.refresh(self._store)

    def _changed(self, files: Iterable[ArchivedFile]) -> list[tuple[Any, ...]]:
        """Each group of files that is not as last listed."""
        groups: dict[object, set[tuple[Any, ...]]] = defaultdict(set)
        before: dict[object, set[tuple[Any, ...]]] = defaultdict(set)
        for file in files:
            groups[file.scheme, file.date].add(astuple(file))
        for row in warehouse.rows(self._store, "FROM history.current_files"):
            before[row["scheme"], row["date"]].add(tuple(row[name] for name in _FILE))
        return [file for key, own in groups.items() if own != before[key] for file in sorted(own, key=str)]

    def _keyed(self, table: str, names: Sequence[str], rows: Iterable[tuple[Attempt, list[Any]]]) -> None:
        self._write(table, ("scheme", "date", *names), [(each.scheme, each.date, *row) for each, row in rows])

    def _write(self, table: str, names: Sequence[str], rows: list[tuple[Any, ...]], **types: Any) -> None:
        frame = pl.DataFrame(rows, {name: (_TYPES | types).get(name, pl.String) for name in names}, orient="row")
        frame.with_columns(run=pl.lit(self.run)).write_parquet(self._folder / f"{table}.parquet")


def _cells(record: object, names: Sequence[str]) -> list[Any]:
    return [list(value) if isinstance(value := getattr(record, name), tuple) else value for name in names]
