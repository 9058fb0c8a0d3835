"""Queries and rebuilds the warehouse: warehouse.duckdb, the database that analysts and reports read.

The master copy of the results is the *store*, a folder with Parquet files for each run. The warehouse is built from
those files, and is *current* if it has exactly the store's runs, laid out as this version of Fundline lays them out.

DuckDB allows one writer, and any open reader blocks it. So the live file is never edited. A new file is built, and
renamed into its place. If the file is lost or is not current, queries are answered from a warehouse that is built in
memory, so they always agree with the store.
"""

import errno
import shutil
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import duckdb
from duckdb import DuckDBPyConnection

from fundline import sql
from fundline.pipelines.store import pending
from fundline.pipelines.store.ingested_tables import tables_present
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.warehouse_loading import definition_hash, load
from fundline.pipelines.workspace.atomic import flush

_DUCKDB_SETTINGS: dict[str, Any] = {
    "autoinstall_known_extensions": False,  # nothing is downloaded
    "autoload_known_extensions": False,
    "storage_compatibility_version": "v1.0.0",  # analysts' drivers lag behind
}
_this_thread = threading.local()


class _BuiltFrom(NamedTuple):
    """What a warehouse file says that it was built from."""

    runs: list[str]
    definition_hash: str  # a hash of the SQL that defined its tables and views
    store_root: str  # where the store was at the time


def query(connection: DuckDBPyConnection, statement: str, *parameters: object) -> list[dict[str, Any]]:
    """Runs a query on an open connection, and returns each row as a dict by column name."""
    cursor = connection.execute(statement, parameters)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]


def rows(store: Store, statement: str, *parameters: object) -> list[dict[str, Any]]:
    """Runs one query on a store's warehouse, and returns each row as a dict. There are no rows before the first run."""
    runs = store.runs()
    if not runs:
        return []
    # First try the quick way, which works if the file is current. Any error is ignored here, because an error in the
    # query itself will be raised again by the slower way below.
    with suppress(duckdb.Error), _attached(store.warehouse) as connection:
        if _is_current(_built_from(connection), store, runs):
            # The views work out the store's path from DuckDB's temp_directory. DuckDB sets that when it opens a file
            # directly, but not when the file is attached, as it is here.
            temp_directory = duckdb.ConstantExpression(f"{store.warehouse}.tmp")
            connection.execute(f"SET temp_directory = {temp_directory}")
            return query(connection, statement, *parameters)
    with reading(store) as connection:
        return query(connection, statement, *parameters)


@contextmanager
def reading(store: Store) -> Iterator[DuckDBPyConnection]:
    """A connection for several queries: to the warehouse file if it is current, or else to one built in memory."""
    built_from = _inspect_file(store.warehouse)
    runs = store.runs()
    file_is_current = _is_current(built_from, store, runs)
    connection = _connect(store.warehouse, read_only=True) if file_is_current else in_memory(store, runs)
    with connection:
        yield connection


def in_memory(store: Store, runs: Sequence[str], headlines: bool = True) -> DuckDBPyConnection:
    """Builds in memory the warehouse of just these runs, and returns the connection to it.

    Headlines are the main totals, such as the funding level. Without `headlines` the warehouse is quicker to build, but
    the views that show them, such as `funding`, are empty.
    """
    connection = _connect(":memory:")
    load(connection, store, runs, headlines)
    return connection


def open_live_file(store: Store) -> DuckDBPyConnection | None:
    """A connection to the warehouse file, whatever rows it has, for checking it against the store.

    Returns None if the file is lost, is held by a writer, or is due to be rebuilt for this version of Fundline.
    """
    built_from = _inspect_file(store.warehouse)
    if built_from is None or built_from.definition_hash != definition_hash(store):
        return None
    return _connect(store.warehouse, read_only=True)


@contextmanager
def built_afresh(store: Store, runs: Sequence[str]) -> Iterator[DuckDBPyConnection]:
    """A connection to a temporary warehouse of these runs, with which to compare the live file.

    It is built in a file and opened again, since DuckDB spells a view differently once the view has been saved.
    """
    with TemporaryDirectory(prefix="fundline-") as folder:
        path = Path(folder, "afresh.duckdb")
        with _connect(path) as connection:
            load(connection, store, runs)
        with _connect(path, read_only=True) as connection:
            yield connection


def lost_runs(store: Store) -> list[str]:
    """The runs that the warehouse file has and the store lacks, as after restoring only part of a backup."""
    built_from = _inspect_file(store.warehouse)
    if built_from is None:
        return []
    return sorted(set(built_from.runs) - set(store.runs()))


def has_data(store: Store) -> bool:
    """Whether there is anything for a warehouse to show: a run, or inputs that have been ingested."""
    return bool(store.runs() or tables_present(store))


def refresh(store: Store) -> None:
    """Brings the warehouse file up to date with the store. The caller must hold the store's lock."""
    runs = store.runs()
    if not has_data(store):
        return
    if _inspect_file(store.warehouse) == _BuiltFrom(runs, definition_hash(store), str(store.root)):
        return
    _rebuild(store)


def refresh_columns(store: Store, mart: str) -> None:
    """Rebuilds the warehouse file if a mart's files have gained columns. The caller must hold the store's lock.

    The file notes each view's columns when it is built, and DuckDB 1 refuses a view whose columns have since changed.
    """
    with reading(store) as connection:
        noted = [column["name"] for column in columns_of(connection, mart)]
        actual = connection.sql(f"FROM {mart}").columns
    if noted != actual and not lost_runs(store):
        _rebuild(store)


def columns_of(connection: DuckDBPyConnection, mart: str) -> list[dict[str, Any]]:
    """The name, type and description of each of a mart's columns, as they were when the warehouse was built."""
    statement = """
        SELECT column_name AS name, data_type AS type, coalesce(comment, '') AS description FROM duckdb_columns()
        WHERE schema_name = 'main' AND table_name = ? ORDER BY column_index
    """
    return query(connection, statement, mart)


def _rebuild(store: Store) -> None:
    new_file = store.scratch / uuid.uuid4().hex
    build(store, new_file)
    flush(new_file)
    pending.replace_warehouse(new_file, store.warehouse)


def build(store: Store, path: Path) -> None:
    """Writes the warehouse of all the store's runs to a new file, starting from a copy of the live file if it can."""
    live_file = Store(store.root).warehouse  # `store.warehouse` would be the new file, while a run is staged
    runs = store.runs()
    path.parent.mkdir(parents=True, exist_ok=True)
    built_from = _inspect_file(live_file)
    if built_from and set(built_from.runs) <= set(runs):
        shutil.copyfile(live_file, path)
    try:
        with _connect(path) as connection:
            connection.execute("BEGIN")
            load(connection, store, runs)
            # Closing the connection would write the file too, but would keep quiet about a full disk.
            connection.execute("COMMIT; CHECKPOINT")
    except duckdb.Error as error:
        if "No space left" in str(error):
            raise OSError(errno.ENOSPC, "No space left on device", live_file.name) from None
        raise
    path.chmod(store.file_mode)


def _connect(path: Path | str, read_only: bool = False) -> DuckDBPyConnection:
    return duckdb.connect(path, read_only=read_only, config=dict(_DUCKDB_SETTINGS))


@contextmanager
def _attached(path: Path) -> Iterator[DuckDBPyConnection]:
    """A read-only connection to a warehouse file, for a short query.

    Starting DuckDB takes longer than most such queries, so each thread starts it once and attaches files to it.
    """
    if not hasattr(_this_thread, "duckdb"):
        _this_thread.duckdb = _connect(":memory:")
        _this_thread.duckdb.execute("SET enable_external_file_cache = false")
    with _this_thread.duckdb.cursor() as connection:
        connection.execute(f"ATTACH {duckdb.ConstantExpression(str(path))} AS warehouse (TYPE duckdb, READ_ONLY)")
        try:
            yield connection.execute("USE warehouse")
        finally:
            connection.execute("USE memory; DETACH warehouse")


def _is_current(built_from: _BuiltFrom | None, store: Store, runs: list[str]) -> bool:
    """Whether a warehouse has exactly these runs, in the form that this version of Fundline would give them."""
    if built_from is None:
        return False
    return built_from.runs == runs and built_from.definition_hash == definition_hash(store)


def _inspect_file(path: Path) -> _BuiltFrom | None:
    """What a warehouse file was built from, or None if it cannot be opened or built upon."""
    with suppress(duckdb.Error), _attached(path) as connection:
        return _built_from(connection)
    return None


def _built_from(connection: DuckDBPyConnection) -> _BuiltFrom | None:
    """What an open warehouse was built from, or None if it is damaged or a newer Fundline has changed its tables."""
    try:
        runs = [row["run"] for row in query(connection, "SELECT run FROM history.runs ORDER BY run")]
        (build_row,) = query(connection, "SELECT * FROM history.build")
        migrations_applied = {row["name"] for row in query(connection, "SELECT name FROM migrations")}
    except (duckdb.Error, ValueError):
        return None
    if not migrations_applied <= sql.scripts("migrations").keys():
        return None
    return _BuiltFrom(runs, build_row["definition"], build_row["store"])
