"""Keeps the daily estimates of `fundline track`, apart from the months' figures.

The monthly job keeps its figures in the *store*, which has a folder for each *run* and files for each *batch* of
schemes in the run. Daily estimates are kept in store/daily/, which is laid out as a store of its own. So the same code
traces and verifies both, and no query of a month's figures can meet an estimate.

A *record* (`ValuationRecord`) says what became of one scheme on one day: it was estimated, held back by errors, or
withdrawn. Only the latest record of a scheme's day counts. Earlier estimates stay in their runs, and can be traced.
"""

import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from fundline.pipelines.store import run_tables
from fundline.pipelines.store.batches import Batch, BatchBuilder
from fundline.pipelines.store.ids import IdIndex
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.parquet import as_parquet, scan_files
from fundline.pipelines.store.paths import Store, batch_name, run_number
from fundline.pipelines.store.publish import write_shared_inputs
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.store.renames import Renames, todays_inputs_hashes
from fundline.pipelines.store.seals import seal
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.workspace.atomic import flush, move


def read_table(daily: Store, table: str) -> pl.LazyFrame:
    """The rows of one of the tables in `run_tables.py`, from every run of the store of daily estimates."""
    files = [daily.run(run) / f"{table}.parquet" for run in daily.runs()]
    if not files:
        return run_tables.run_table(table, run="", rows=[]).lazy()
    rows = scan_files(files)
    return rows if table == "runs" else rows.with_columns(Renames.of(daily).in_columns("scheme"))


def latest_daily_records(daily: Store, first: date, last: date) -> dict[Key, ValuationRecord]:
    """The latest record of each scheme on each day from `first` to `last`, unless that record is a withdrawal."""
    rows = read_table(daily, "valuations").filter(pl.col("date").is_between(first, last))
    is_latest = pl.col("run") == pl.col("run").max().over("scheme", "date")
    latest = rows.filter(is_latest & ~pl.col("withdrawn")).sort("scheme", "date").collect()
    latest = latest.with_columns(pl.col("stamp").replace(todays_inputs_hashes(daily)))
    return {record.key: record for record in map(ValuationRecord.from_row, latest.iter_rows(named=True))}


def daily_runs(daily: Store) -> dict[str, Row]:
    """Each run's number, time of recording, and versions of Fundline and of the calculation, by the run's name."""
    rows = read_table(daily, "runs").collect().iter_rows(named=True)
    return {row["run"]: row | {"run": run_number(row["run"])} for row in rows}


def daily_breaches(daily: Store, records: Iterable[ValuationRecord]) -> list[Row]:
    """A row for each trigger that is breached in these records, in order of date, scheme and trigger."""
    keys = [(record.run, record.scheme, record.date) for record in records]
    wanted = pl.LazyFrame(keys, {"run": pl.String, "scheme": pl.String, "date": pl.Date}, orient="row")
    breaches = read_table(daily, "breaches").join(wanted, on=["run", "scheme", "date"], how="semi")
    return breaches.drop("run").sort("date", "scheme", "trigger").collect().to_dicts()


class DraftDailyRun:
    """A run of daily estimates that no reader sees yet. The caller must hold the store's lock while using the draft.

    Call `add` for each batch, and then `publish`. A draft that is abandoned leaves no trace, since it lies in the
    store's scratch folder.
    """

    def __init__(self, store: Store) -> None:
        self._daily = store.daily
        self._previous_run = max(self._daily.runs(), default=None)
        number = run_number(self._previous_run) + 1 if self._previous_run else 1
        self.run = f"{number:08d}-{uuid.uuid4().hex[:8]}"
        self._folder = store.scratch / f"daily-{self.run}"
        self._batch_count = 0
        self._id_index = IdIndex(self._folder)
        self.add(BatchBuilder(self.run).build())  # an empty batch, since DuckDB refuses a view over no files

    def add(self, batch: Batch) -> list[ValuationRecord]:
        """Writes a batch's files, and returns its records with their run and batch filled in."""
        name = batch_name(self._batch_count)
        self._batch_count += 1
        for table, data in batch.tables.items():
            (self._folder / table).mkdir(parents=True, exist_ok=True)
            (self._folder / table / f"{name}.parquet").write_bytes(data)
        self._id_index.add(name, batch.ids)
        return [replace(record, run=self.run, batch=name) for record in batch.records]

    def publish(self, records: Sequence[ValuationRecord], shared_files: Mapping[str, str], home_currency: str) -> None:
        """Writes the run's tables, seals the run, and moves it into the store in one step.

        `shared_files` has the checksums of the firm's settings and of the market's files, by name.
        """
        self._write_table("runs", [run_tables.time_and_version()])
        self._write_table("valuations", (record.to_row() for record in records))
        self._write_table("findings", run_tables.finding_rows(records))
        self._write_table("breaches", run_tables.breach_rows(records))
        write_shared_inputs(self._folder, shared_files, home_currency)
        self._id_index.write()
        seal(self._folder, self._daily.run(self._previous_run) if self._previous_run else None)

        destination = self._daily.run(self.run)
        destination.parent.mkdir(parents=True, exist_ok=True)
        flush(self._folder, *self._folder.rglob("*"))
        move(self._folder, destination)
        flush(destination.parent)

    def _write_table(self, table: str, rows: Iterable[Row]) -> None:
        frame = run_tables.run_table(table, self.run, rows)
        (self._folder / f"{table}.parquet").write_bytes(as_parquet(frame))
