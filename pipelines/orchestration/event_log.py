"""Dagster's own SQLite files, written more quickly for a run from the command line.

Dagster opens a file afresh for every statement, and loads all its migrations five times for a run. That takes longer
than valuing a small scheme. The files are the same either way, and the web interface opens them in Dagster's way.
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

_RUNS, _INDEX = "history/runs.db", "history/runs/index.db"


def is_set_up(home: Path) -> bool:
    return (home / _RUNS).exists() and (home / _INDEX).exists()


@contextmanager
def recording(home: Path) -> Iterator[tuple[dg.DagsterInstance, str]]:
    """An instance in which to make one run, and the id that the run must have."""
    ref, run_id = InstanceRef.from_dir(str(home)), str(uuid.uuid4())
    _copy_schema(home / _INDEX, own := (home / _INDEX).with_stem(run_id))
    with (
        _opened(home / _RUNS) as runs,
        _opened(home / _INDEX) as index,
        _opened(own) as events,
        dg.DagsterInstance(
            instance_type=InstanceType.PERSISTENT,
            local_artifact_storage=ref.local_artifact_storage,
            run_storage=_Runs(runs),
            event_storage=_Events(own, events, index),
            run_coordinator=None,  # these three are taken from `ref` if they are needed
            compute_log_manager=None,
            run_launcher=None,
            settings=ref.settings,
            ref=ref,
        ) as instance,
    ):
        yield instance, run_id


def _copy_schema(index: Path, target: Path) -> None:
    """Each run's events have a file to themselves, with the same tables as the index of them all."""
    with closing(sqlite3.connect(index, SQLITE_BUSY_TIMEOUT_SECONDS)) as source:
        schema = source.execute("SELECT sql FROM sqlite_master WHERE name NOT LIKE 'sqlite%' ORDER BY rowid").fetchall()
        versions = source.execute("SELECT version_num FROM alembic_version").fetchall()
    with replacing(target) as draft, closing(sqlite3.connect(draft)) as copy:
        copy.executescript(";".join(["BEGIN", *(statement for (statement,) in schema)]))
        copy.executemany("INSERT INTO alembic_version VALUES (?)", versions)
        copy.commit()
        copy.execute("PRAGMA journal_mode = WAL")


@contextmanager
def _opened(path: Path) -> Iterator[Engine]:
    address = sqlalchemy.URL.create("sqlite", database=str(path))
    engine = sqlalchemy.create_engine(address, connect_args={"timeout": SQLITE_BUSY_TIMEOUT_SECONDS})
    # The web interface follows a run by watching the file itself, so nothing may wait in its write-ahead log.
    sqlalchemy.event.listen(
        engine, "connect", lambda opened, _: opened.execute("PRAGMA wal_autocheckpoint = 1").close()
    )
    try:
        yield engine
    finally:
        engine.dispose()


class _Runs(SqliteRunStorage):
    def __init__(self, engine: Engine) -> None:
        super().__init__(str(engine.url))
        self._engine = engine

    def connect(self) -> AbstractContextManager[Connection]:  # type: ignore[override]
        return self._engine.begin()


class _Events(SqliteEventLogStorage):
    def __init__(self, own: Path, events: Engine, index: Engine) -> None:
        """`events` is the engine of `own`, which is the run's file."""
        super().__init__(str(own.parent))
        self._run_id, self._events, self._index = own.stem, events, index
        self._tables = sqlalchemy.inspect(index).get_table_names()

    def run_connection(self, run_id: str | None = None) -> AbstractContextManager[Connection]:
        return self._events.begin() if run_id == self._run_id else super().run_connection(run_id)

    def index_connection(self) -> AbstractContextManager[Connection]:
        return self._index.begin()

    def has_table(self, table_name: str) -> bool:
        return table_name in self._tables
