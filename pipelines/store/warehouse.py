"""warehouse.duckdb: built from the store's runs beside the live copy, then renamed into place."""

import errno
import glob
import shutil
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from fundline import sql
from fundline.models.lineage.measures import HEADLINES
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.store import pending
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.atomic import flush

TABLES = ("runs", "files", "valuations", "breaches", "sign_offs")
_LOAD_HEADLINES = """
    INSERT INTO history.headlines BY NAME
    SELECT run, owner AS scheme, date, basis, measure, id, value, unit, currency, estimate
    FROM read_parquet(?, hive_partitioning = false)
    WHERE owner = coalesce(scheme, '') AND part IS NULL AND list_contains(?, measure)
"""
# DuckDB's temporary folder is named after the file that it has open, which finds the store even after a move.
_STORE_PATH = r"""
    CREATE OR REPLACE MACRO store_path(path) AS CASE
        WHEN ends_with(current_setting('temp_directory'), 'warehouse.duckdb.tmp')
        THEN regexp_replace(current_setting('temp_directory')[:-21], '([*?\[])', '[\1]', 'g') || 'store/'
        ELSE {built_at}
    END || path
"""
PARQUET = "read_parquet(?, hive_partitioning = false)"
_OFFLINE = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
_READABLE_BY = "v1.0.0"  # analysts' drivers lag behind
_thread = threading.local()
_Built = tuple[list[str], str, str]  # the runs, definition and store from which a file was built


def _connect(path: Path | str, **options: Any) -> DuckDBPyConnection:
    config = {**_OFFLINE, "storage_compatibility_version": _READABLE_BY}
    return duckdb.connect(path, config=config, **options)  # type: ignore[arg-type]


@contextmanager
def _attached(path: Path) -> Iterator[DuckDBPyConnection]:
    """For a short look. Starting DuckDB takes longer than most of them, so each thread starts it once."""
    if not hasattr(_thread, "duckdb"):
        _thread.duckdb = _connect(":memory:")
        _thread.duckdb.execute("SET enable_external_file_cache = false")
    with _thread.duckdb.cursor() as connection:
        connection.execute(f"ATTACH {duckdb.ConstantExpression(str(path))} AS warehouse (TYPE duckdb, READ_ONLY)")
        try:
            yield connection.execute("USE warehouse")
        finally:
            connection.execute("USE memory; DETACH warehouse")


def literal_path(path: Path) -> str:
    """DuckDB reads every path as a pattern."""
    return glob.escape(path.as_posix())


def query(connection: DuckDBPyConnection, statement: str, *parameters: object) -> list[dict[str, Any]]:
    cursor = connection.execute(statement, parameters)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]


def rows(store: Store, statement: str, *parameters: object) -> list[dict[str, Any]]:
    """There are none before the first run."""
    if not (runs := store.runs()):
        return []
    with suppress(duckdb.Error), _attached(store.warehouse) as connection:  # any fault is met again below
        if _is_current(_built(connection), runs):
            # As if the file had been opened, since that is how it finds the store.
            connection.execute(f"SET temp_directory = {duckdb.ConstantExpression(f'{store.warehouse}.tmp')}")
            return query(connection, statement, *parameters)
    with reading(store) as connection:
        return query(connection, statement, *parameters)


@contextmanager
def reading(store: Store) -> Iterator[DuckDBPyConnection]:
    """The published state. If the file is lost or behind the store, it is built in memory instead."""
    if _is_current(_inspect(store.warehouse), runs := store.runs()):
        connection = _connect(store.warehouse, read_only=True)
    else:
        connection = in_memory(store, runs)
    with connection:
        yield connection


def in_memory(store: Store, runs: Sequence[str], headlines: bool = True) -> DuckDBPyConnection:
    """As it was with only those runs. Without `headlines` it is quicker to make, and lacks the marts that use them."""
    _load(connection := _connect(":memory:"), store, runs, headlines)
    return connection


def as_it_stands(store: Store) -> DuckDBPyConnection | None:
    """The file, whatever is in it. None if it is lost, held by a writer, or due to be rebuilt for this version."""
    built = _inspect(store.warehouse)
    return _connect(store.warehouse, read_only=True) if built and built[1] == _definition() else None


@contextmanager
def made_afresh(store: Store, runs: Sequence[str]) -> Iterator[DuckDBPyConnection]:
    """By way of a file, since DuckDB spells a view differently once it has been saved."""
    with TemporaryDirectory(prefix="fundline-") as folder:
        with _connect(path := Path(folder, "afresh.duckdb")) as connection:
            _load(connection, store, runs)
        with _connect(path, read_only=True) as connection:
            yield connection


def lost_runs(store: Store) -> list[str]:
    """Those that the file has and the store has not, as after restoring part of a backup."""
    built = _inspect(store.warehouse)
    return sorted(set(built[0]) - set(store.runs())) if built else []


def refresh(store: Store) -> None:
    """Brings the file up to date with the store. The caller holds the store's lock."""
    if (runs := store.runs()) and _inspect(store.warehouse) != (runs, _definition(), str(store.root)):
        build(store, draft := store.scratch / uuid.uuid4().hex)
        flush(draft)
        pending.replace_warehouse(draft, store.warehouse)


def build(store: Store, path: Path) -> None:
    """A new file, from the live one if that only lacks some runs."""
    live, runs = Store(store.root).warehouse, store.runs()
    path.parent.mkdir(parents=True, exist_ok=True)
    if (built := _inspect(live)) and set(built[0]) <= set(runs):
        shutil.copyfile(live, path)
    try:
        with _connect(path) as connection:
            connection.execute("BEGIN")
            _load(connection, store, runs)
            # Closing it would do this too, but would keep quiet about a full disk.
            connection.execute("COMMIT; CHECKPOINT")
    except duckdb.Error as error:
        if "No space left" in str(error):
            raise OSError(errno.ENOSPC, "No space left on device", live.name) from None
        raise
    path.chmod(store.file_mode)


def _definition() -> str:
    return content_id(sql.scripts("migrations"), sql.scripts("marts"), duckdb.__version__)


def _is_current(built: _Built | None, runs: list[str]) -> bool:
    return built is not None and built[:2] == (runs, _definition())


def _inspect(path: Path) -> _Built | None:
    with suppress(duckdb.Error), _attached(path) as connection:
        return _built(connection)
    return None


def _built(connection: DuckDBPyConnection) -> _Built | None:
    """None if this version cannot build on it."""
    try:
        runs = [row["run"] for row in query(connection, "SELECT run FROM history.runs ORDER BY run")]
        (built,) = query(connection, "SELECT * FROM history.build")
        applied = {row["name"] for row in query(connection, "SELECT name FROM migrations")}
    except (duckdb.Error, ValueError):
        return None
    return (runs, built["definition"], built["store"]) if applied <= sql.scripts("migrations").keys() else None


def _load(connection: DuckDBPyConnection, store: Store, runs: Sequence[str], headlines: bool = True) -> None:
    connection.execute("CREATE TABLE IF NOT EXISTS migrations (name VARCHAR NOT NULL)")
    applied = {row["name"] for row in query(connection, "SELECT name FROM migrations")}
    for name, script in sql.scripts("migrations").items():
        if name not in applied:
            connection.execute(script)
            connection.execute("INSERT INTO migrations VALUES (?)", [name])

    loaded = {row["run"] for row in query(connection, "SELECT run FROM history.runs")}
    if new := [literal_path(store.run(run)) for run in runs if run not in loaded]:
        for table in TABLES:
            files = [f"{run}/{table}.parquet" for run in new]
            connection.execute(f"INSERT INTO history.{table} BY NAME FROM {PARQUET}", [files])
        if headlines:
            connection.execute(_LOAD_HEADLINES, [[f"{run}/figures/*.parquet" for run in new], list(HEADLINES)])

    # A macro takes no parameters, so DuckDB itself quotes the path.
    prefix = duckdb.ConstantExpression(literal_path(store.root) + "/")
    # A view is checked against its files as it is made, and a first run's are not yet in the store.
    staged = duckdb.ConstantExpression(literal_path(store.staged or store.root) + "/")
    connection.execute(_STORE_PATH.format(built_at=f"if(starts_with(path, 'runs/'), {staged}, {prefix})"))
    for script in sql.scripts("marts").values():
        connection.execute(script)
    connection.execute(_STORE_PATH.format(built_at=prefix))
    about = "CREATE OR REPLACE TABLE history.build AS SELECT ? AS definition, ? AS store"
    connection.execute(about, [_definition(), str(store.root)])
