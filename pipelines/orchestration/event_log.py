"""Speeds up the writing of Dagster's history of a run, for a run that is started from the command line.

Dagster, the tool that runs the monthly job, keeps its history in SQLite database files. It opens a file afresh for
every SQL statement, and loads all its scripts for upgrading those files five times in a run. That takes longer than
valuing a small scheme, so the classes here keep the files open instead. The files' contents are the same either way,
and the web interface still opens them in Dagster's ordinary way.

The classes extended here are private to Dagster. After upgrading Dagster, check that the test which compares the two
ways still passes. Throughout, `home` is the folder in which Dagster keeps its files.
"""

import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path

import dagster as dg
import sqlalchemy
from dagster._core.instance import InstanceRef, InstanceType
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.runs import SqliteRunStorage
from dagster._core.storage.sqlite import SQLITE_BUSY_TIMEOUT_SECONDS
from sqlalchemy.engine import Connection, Engine

from fundline.pipelines.workspace.atomic import replacing

_RUNS_FILE = "history/runs.db"  # a row for each run
_INDEX_FILE = "history/runs/index.db"  # an index of all runs' events; each run also has its own file beside this one


def is_set_up(home: Path) -> bool:
    """Whether Dagster has made the databases that `instance_for_one_run` needs."""
    return (home / _RUNS_FILE).exists() and (home / _INDEX_FILE).exists()


@contextmanager
def instance_for_one_run(home: Path) -> Iterator[tuple[dg.DagsterInstance, str]]:
    """Gives a Dagster instance (its handle on the history) that keeps the databases open, and a new run id.

    The instance must be used for just one run, and that run must have this id.
    """
    configuration = InstanceRef.from_dir(str(home))
    run_id = str(uuid.uuid4())
    events_file = (home / _INDEX_FILE).with_stem(run_id)
    _create_events_file(events_file, index_file=home / _INDEX_FILE)
    with (
        _open_database(home / _RUNS_FILE) as runs_engine,
        _open_database(home / _INDEX_FILE) as index_engine,
        _open_database(events_file) as events_engine,
        dg.DagsterInstance(
            instance_type=InstanceType.PERSISTENT,
            local_artifact_storage=configuration.local_artifact_storage,
            run_storage=_OpenRunStorage(runs_engine),
            event_storage=_OpenEventStorage(events_file, events_engine, index_engine),
            run_coordinator=None,  # these three are taken from `ref` if they are needed
            compute_log_manager=None,
            run_launcher=None,
            settings=configuration.settings,
            ref=configuration,
        ) as instance,
    ):
        yield instance, run_id


def _create_events_file(events_file: Path, index_file: Path) -> None:
    """Makes the empty database for one run's events. It needs the same tables as the index, so copies their layout."""
    with closing(sqlite3.connect(index_file, SQLITE_BUSY_TIMEOUT_SECONDS)) as index:
        schema = index.execute("SELECT sql FROM sqlite_master WHERE name NOT LIKE 'sqlite%' ORDER BY rowid").fetchall()
        migration_versions = index.execute("SELECT version_num FROM alembic_version").fetchall()
    create_statements = [statement for (statement,) in schema]
    with replacing(events_file) as draft, closing(sqlite3.connect(draft)) as events:
        events.executescript(";".join(["BEGIN", *create_statements]))
        events.executemany("INSERT INTO alembic_version VALUES (?)", migration_versions)
        events.commit()
        events.execute("PRAGMA journal_mode = WAL")


@contextmanager
def _open_database(path: Path) -> Iterator[Engine]:
    address = sqlalchemy.URL.create("sqlite", database=str(path))
    engine = sqlalchemy.create_engine(address, connect_args={"timeout": SQLITE_BUSY_TIMEOUT_SECONDS})
    sqlalchemy.event.listen(engine, "connect", _checkpoint_every_write)
    try:
        yield engine
    finally:
        engine.dispose()


def _checkpoint_every_write(connection: sqlite3.Connection, _pool_record: object) -> None:
    """Makes SQLite put each write into the main file at once, since the web interface watches that file for changes."""
    connection.execute("PRAGMA wal_autocheckpoint = 1").close()


class _OpenRunStorage(SqliteRunStorage):
    """Dagster's storage of runs, using a database that is already open."""

    def __init__(self, engine: Engine) -> None:
        super().__init__(str(engine.url))
        self._engine = engine

    def connect(self) -> AbstractContextManager[Connection]:  # type: ignore[override]
        return self._engine.begin()


class _OpenEventStorage(SqliteEventLogStorage):
    """Dagster's storage of events, using databases that are already open for the index and for one run's events."""

    def __init__(self, events_file: Path, events_engine: Engine, index_engine: Engine) -> None:
        super().__init__(str(events_file.parent))
        self._run_id = events_file.stem
        self._events_engine = events_engine
        self._index_engine = index_engine
        self._table_names = sqlalchemy.inspect(index_engine).get_table_names()

    def run_connection(self, run_id: str | None = None) -> AbstractContextManager[Connection]:
        return self._events_engine.begin() if run_id == self._run_id else super().run_connection(run_id)

    def index_connection(self) -> AbstractContextManager[Connection]:
        return self._index_engine.begin()

    def has_table(self, table_name: str) -> bool:
        return table_name in self._table_names
