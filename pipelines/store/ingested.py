"""Writes and reads the tables of checked inputs, which the warehouse (the analysts' database) shows through views.

    store/ingested/TABLE.parquet    the table, with the columns that `ingested_tables.py` gives it
    store/ingested/TABLE.sha256     its checksum, and that of the version before
    store/ingested/runs/            a run with no rows, which the views read until the store has a run of its own

A table is published by renaming one file over another. So a killed ingest leaves either the old table or the new, and
the warehouse need not be rebuilt. Nothing here is a record of the past: the next ingest makes it all again.
"""

import hashlib
from collections.abc import Iterator

import polars as pl

from fundline.checks.findings import Finding
from fundline.pipelines.store import run_tables, warehouse
from fundline.pipelines.store.batches import BatchBuilder
from fundline.pipelines.store.ingested_tables import COLUMNS, ingested_folder, table_path, tables_present
from fundline.pipelines.store.parquet import as_parquet, scan_files
from fundline.pipelines.store.paths import Store, batch_name
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.progress import say

_POLARS_TYPES = {"VARCHAR": pl.String(), "DATE": pl.Date(), "DOUBLE": pl.Float64(), "BIGINT": pl.Int64()}


def schema(table: str) -> dict[str, pl.DataType]:
    return {column: _POLARS_TYPES[sql_type] for column, sql_type in COLUMNS[table].items()}


def read(store: Store, table: str) -> pl.DataFrame:
    """The rows of an ingested table. There are none if it is missing or has been altered."""
    if not _is_intact(store, table):
        return pl.DataFrame(schema=schema(table))
    return scan_files([table_path(store, table)]).collect()


def publish(store: Store, table: str, rows: pl.DataFrame) -> None:
    """Replaces a table, unless it already has just these rows. The caller must hold the store's lock."""
    rows = rows.select(*COLUMNS[table])
    if not (_is_intact(store, table) and read(store, table).equals(rows)):
        _write(store, table, rows)


def show_in_warehouse(store: Store) -> None:
    """Makes sure that there is a warehouse, with a view of each table. The caller must hold the store's lock."""
    for alteration in alterations(store):
        say(f"{alteration.file} {alteration.problem}, so it is emptied until its data is next ingested")
    # Every table is given a file at once, so that the warehouse is not rebuilt as each first gets rows.
    for table in COLUMNS:
        if not _is_intact(store, table):
            _write(store, table, pl.DataFrame(schema=schema(table)))
    if not store.runs():
        _write_empty_run(store)
    if not warehouse.lost_runs(store):  # rebuilding the warehouse would erase the evidence that a run is missing
        warehouse.refresh(store)


def place_among_runs(store: Store) -> str:
    """A name that sorts after that of every run so far, and before that of the next.

    Runs and ingests both list the files that they have read. This name tells the warehouse which list is the later.
    """
    return max(store.runs(), default="") + "+"


def alterations(store: Store) -> Iterator[Finding]:
    """An error for each ingested table that is not as it was written."""
    remedy = "Delete it. `fundline run --changed` then loads it again from the workspace's files."
    for table in tables_present(store):
        if not _is_intact(store, table):
            yield Finding("is not as it was written", remedy, store.name_in_workspace(table_path(store, table)))


def _is_intact(store: Store, table: str) -> bool:
    path = table_path(store, table)
    try:
        accepted = path.with_suffix(".sha256").read_text("ascii", errors="replace").split()
    except FileNotFoundError:
        return False
    return checksum(path) in accepted


def _write(store: Store, table: str, rows: pl.DataFrame) -> None:
    path = table_path(store, table)
    data = as_parquet(rows)
    accepted = [hashlib.sha256(data).hexdigest()]
    if _is_intact(store, table):  # the old table must stay valid, in case the process is killed between the two writes
        accepted.append(str(checksum(path)))
    write_whole(path.with_suffix(".sha256"), "\n".join(accepted).encode(), store.scratch)
    write_whole(path, data, store.scratch)


def _write_empty_run(store: Store) -> None:
    """Writes the files that the views of figures and findings need, since DuckDB refuses a view over no files."""
    folder = ingested_folder(store) / "runs" / "empty"
    findings_file = folder / "findings.parquet"
    if findings_file.exists():  # it is written last
        return
    for table, data in BatchBuilder(folder.name).build().tables.items():
        write_whole(folder / table / f"{batch_name(0)}.parquet", data, store.scratch)
    write_whole(findings_file, as_parquet(run_tables.run_table("findings", folder.name, [])), store.scratch)
