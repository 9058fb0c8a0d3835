"""Records a run: first out of sight, and then all at once."""

import json
import uuid
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, fields
from datetime import UTC, date, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import CALCULATION_VERSION
from fundline.pipelines.store import pending, warehouse
from fundline.pipelines.store.archive import ArchivedFile, parquet
from fundline.pipelines.store.batches import Batch, Lineage, ValuationRecord
from fundline.pipelines.store.ids import IdIndex
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.store.seals import seal

SHARED_INPUTS, SIGNED_PAGES = "inputs.json", "signed.json"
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
    *("batch", "published", "withdrawn", "fingerprint", "digest", "stamp", "market"),
    *("name", "currency", "basis", "extract_date", "statement_date", "reason"),
)
FINDING = (
    *("severity", "kind", "file", "sheet", "column", "rows", "values", "count"),
    *("problem", "remedy", "check", "decision"),
)
_BREACH = ("trigger", "measure", "basis", "part", "test", "reading", "limit", "unit", "estimate", "figure")


class Draft:
    """A run that is not yet published. The caller holds the store's lock."""

    def __init__(self, store: Store) -> None:
        pending.check_replaceable(store.warehouse)
        for run in warehouse.lost_runs(store):
            remedy = "Restore it. To go on without its figures and any sign-off in it, delete warehouse.duckdb."
            raise Refusal(Finding("is missing, though the warehouse has it", remedy, f"store/runs/{run}"))
        self._store, self._before = store, max(store.runs(), default=None)
        self.run = f"{run_number(self._before or '0') + 1:08d}-{uuid.uuid4().hex[:8]}"
        self._staged = store.scratch / self.run
        self._folder, self._batches = self._staged / "runs" / self.run, 0
        self._ids = IdIndex(self._folder)
        self.store = Store(store.root, self._staged)
        self.add(Lineage(self.run).batch())  # DuckDB refuses a view over no files

    @property
    def output(self) -> Path:
        """Where its pages wait."""
        return self._staged / "output"

    def add(self, batch: Batch) -> None:
        name, self._batches = f"{self._batches:05d}", self._batches + 1
        for table, data in batch.tables.items():
            (self._folder / table).mkdir(parents=True, exist_ok=True)
            (self._folder / table / f"{name}.parquet").write_bytes(data)
        self._ids.add(name, batch.ids)
        for attempt in batch.attempts:
            attempt.run, attempt.batch = self.run, name

    def add_signed_pages(self, checksums: Mapping[str, str]) -> None:
        (self._folder / SIGNED_PAGES).write_text(json.dumps(checksums), "ascii")

    def stage(
        self,
        attempts: Sequence[ValuationRecord] = (),
        files: Sequence[ArchivedFile] = (),
        home: str | None = None,
        sign_offs: Sequence[tuple[str, date, str]] = (),
    ) -> bool:
        """Completes `self.store`, unless there is nothing new. `home` is the currency of series that name none."""
        if not ((listed := self._changed(files)) or attempts or sign_offs):
            return False
        now = datetime.now(UTC).replace(tzinfo=None)
        about = ("recorded_at", "fundline_version", "calculation_version")
        self._write("runs", about, [(now, version("fundline"), CALCULATION_VERSION)])
        self._write("files", _FILE, listed, reading=pl.String)
        self._write("sign_offs", ("scheme", "date", "signed_by"), list(sign_offs))
        self._keyed("valuations", VALUATION, ((each, _cells(each, VALUATION)) for each in attempts))
        found = ((each, _cells(finding.to_store(), FINDING)) for each in attempts for finding in each.findings)
        self._keyed("findings", FINDING, found)
        breaches = ((each, [row[name] for name in _BREACH]) for each in attempts for row in each.breaches)
        self._keyed("breaches", _BREACH, breaches)
        shared = {each.file: each.sha256 for each in files if each.scheme is None}
        (self._folder / SHARED_INPUTS).write_text(json.dumps({"files": shared, "home": home}), "ascii")
        self._ids.write()
        seal(self._folder, self._store.run(self._before) if self._before else None)
        warehouse.build(self.store, self.store.warehouse)
        return True

    def publish(self, outdated: Iterable[str] = ()) -> None:
        """What has been staged. `outdated` are the pages of the figures that it supersedes."""
        pending.check_replaceable(self._store.warehouse)
        pending.publish(self._store.root, self._staged, outdated, f"before-run-{run_number(self.run)}")

    def _changed(self, files: Iterable[ArchivedFile]) -> list[tuple[Any, ...]]:
        """Each group of files that is not as last listed."""
        groups: dict[object, set[tuple[Any, ...]]] = defaultdict(set)
        before: dict[object, set[tuple[Any, ...]]] = defaultdict(set)
        for file in files:
            groups[file.scheme, file.date].add(astuple(file))
        for row in warehouse.rows(self._store, "FROM history.current_files"):
            before[row["scheme"], row["date"]].add(tuple(row[name] for name in _FILE))
        return [file for key, own in groups.items() if own != before[key] for file in sorted(own, key=str)]

    def _keyed(self, table: str, names: Sequence[str], rows: Iterable[tuple[ValuationRecord, list[Any]]]) -> None:
        self._write(table, ("scheme", "date", *names), [(each.scheme, each.date, *row) for each, row in rows])

    def _write(self, table: str, names: Sequence[str], rows: list[tuple[Any, ...]], **types: Any) -> None:
        frame = pl.DataFrame(rows, {name: (_TYPES | types).get(name, pl.String) for name in names}, orient="row")
        (self._folder / f"{table}.parquet").write_bytes(parquet(frame.with_columns(run=pl.lit(self.run))))


def _cells(record: object, names: Sequence[str]) -> list[Any]:
    return [list(value) if isinstance(value := getattr(record, name), tuple) else value for name in names]
