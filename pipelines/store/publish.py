"""Adds a run to the store: first out of sight in a scratch folder, and then published all at once.

The *store* is the folder that keeps every published figure, with a subfolder for each run. The *warehouse* is the
database that is built from the runs. A *record* (`ValuationRecord`) says what became of one scheme in one month.
"""

import json
import uuid
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import Any

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.store import pending, run_tables, warehouse
from fundline.pipelines.store.archive import ArchivedFile
from fundline.pipelines.store.batches import Batch, BatchBuilder
from fundline.pipelines.store.ids import IdIndex
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.parquet import as_parquet
from fundline.pipelines.store.paths import Store, batch_name, run_number
from fundline.pipelines.store.seals import seal
from fundline.pipelines.store.valuation_record import ValuationRecord

# A file in a run's folder.
SHARED_INPUTS = "inputs.json"  # the checksums of the files that all schemes share: the firm's settings and the market's


class DraftRun:
    """A run that is not yet published. The caller must hold the store's lock for as long as it uses the draft.

    Call `add` for each batch of schemes, then `stage`, then write any reports into `output`, and lastly call `publish`.
    A draft that is abandoned before then leaves no trace, since it lies in the store's scratch folder.
    """

    def __init__(self, store: Store) -> None:
        pending.check_replaceable(store.warehouse)
        _check_no_run_is_lost(store)
        self._published_store = store
        self._previous_run = max(store.runs(), default=None)
        number = run_number(self._previous_run) + 1 if self._previous_run else 1
        self.run = f"{number:08d}-{uuid.uuid4().hex[:8]}"
        self._staged = store.scratch / self.run
        self._run_folder = self._staged / "runs" / self.run
        self._batch_count = 0
        self._has_note = False
        self._id_index = IdIndex(self._run_folder)
        self.store = Store(store.root, staged=self._staged)  # the store as it will be once the run is published
        self.add(BatchBuilder(self.run).build())  # an empty batch, since DuckDB refuses a view over no files

    @property
    def output(self) -> Path:
        """The folder in which the run's reports wait to be published."""
        return self._staged / "output"

    @cached_property
    def time_and_version(self) -> Row:
        """The run's row of the "runs" table. The time is fixed when first asked for, so that a report can print it."""
        return run_tables.time_and_version()

    def add(self, batch: Batch) -> list[ValuationRecord]:
        """Writes a batch's files, and returns its records with their run and batch filled in."""
        name = batch_name(self._batch_count)
        self._batch_count += 1
        for table, data in batch.tables.items():
            (self._run_folder / table).mkdir(parents=True, exist_ok=True)
            (self._run_folder / table / f"{name}.parquet").write_bytes(data)
        self._id_index.add(name, batch.ids)
        return [replace(record, run=self.run, batch=name) for record in batch.records]

    def add_note(self, file_name: str, as_json: str) -> None:
        """Adds a file that records a rename, an erasure or signed reports. It alone makes the run worth publishing."""
        (self._run_folder / file_name).write_text(as_json, "utf-8")
        self._has_note = True

    def stage(
        self,
        records: Sequence[ValuationRecord] = (),
        files: Sequence[ArchivedFile] = (),
        home_currency: str | None = None,
        sign_offs: Sequence[tuple[str, date, str]] = (),
    ) -> bool:
        """Makes the run ready to publish, and returns True. If nothing is new, it does nothing and returns False.

        It writes the run's tables, seals the run with a list of its files' checksums, and builds the new warehouse.

        `files` are the input files that the run used. `home_currency` is the currency of any market series that does
        not state one. Each of `sign_offs` is a scheme, a month and the name of the person who signs.
        """
        file_rows = self._rows_of_changed_files(files)
        if not (file_rows or records or sign_offs or self._has_note):
            return False
        sign_off_rows = [{"scheme": scheme, "date": month, "signed_by": name} for scheme, month, name in sign_offs]
        self._write_table("runs", [self.time_and_version])
        self._write_table("files", file_rows)
        self._write_table("sign_offs", sign_off_rows)
        self._write_table("valuations", (record.to_row() for record in records))
        self._write_table("findings", run_tables.finding_rows(records))
        self._write_table("breaches", run_tables.breach_rows(records))
        shared_files = {file.file: file.sha256 for file in files if file.scheme is None}
        write_shared_inputs(self._run_folder, shared_files, home_currency)
        self._id_index.write()
        previous_run_folder = self._published_store.run(self._previous_run) if self._previous_run else None
        seal(self._run_folder, previous_run_folder)
        warehouse.build(self.store, self.store.warehouse)
        return True

    def publish(self, outdated: Iterable[str] = ()) -> None:
        """Publishes the staged run. `outdated` names the pages that it supersedes, by their paths in output/."""
        store = self._published_store
        pending.check_replaceable(store.warehouse)
        pending.publish(store.root, self._staged, outdated, superseded_as=f"before-run-{run_number(self.run)}")

    def _rows_of_changed_files(self, files: Iterable[ArchivedFile]) -> list[Row]:
        """The rows of the run's "files" table, which lists input files only where they have changed.

        The files are compared in groups: the files that all schemes share, each extract, and each scheme's other files.
        A group that differs in any way from its last listing is listed again in full.
        """
        groups_now = _group_files(file.to_row() for file in files)
        groups_before = _group_files(warehouse.rows(self._published_store, "FROM history.current_files"))
        rows = []
        for key, group in groups_now.items():
            if group != groups_before.get(key):
                for cells in sorted(group, key=str):
                    rows.append(dict(zip(run_tables.COLUMNS["files"], cells, strict=True)))
        return rows

    def _write_table(self, table: str, rows: Iterable[Row]) -> None:
        frame = run_tables.run_table(table, self.run, rows)
        (self._run_folder / f"{table}.parquet").write_bytes(as_parquet(frame))


def write_shared_inputs(run_folder: Path, checksums: Mapping[str, str], home_currency: str | None) -> None:
    (run_folder / SHARED_INPUTS).write_text(json.dumps({"files": checksums, "home": home_currency}), "ascii")


def _check_no_run_is_lost(store: Store) -> None:
    lost_runs = warehouse.lost_runs(store)
    if lost_runs:
        remedy = "Restore it. To go on without its figures and any sign-off in it, delete warehouse.duckdb."
        raise Refusal(Finding("is missing, though the warehouse has it", remedy, f"store/runs/{lost_runs[0]}"))


def _group_files(rows: Iterable[Row]) -> dict[tuple[str | None, date | None], set[tuple[Any, ...]]]:
    """Groups rows of the "files" table by scheme and date, turning each row into a tuple of its cells.

    Only an extract has a date, and a file that all schemes share has no scheme.
    """
    cells_of = itemgetter(*run_tables.COLUMNS["files"])
    groups = defaultdict(set)
    for row in rows:
        groups[row["scheme"], row["date"]].add(cells_of(row))
    return groups
