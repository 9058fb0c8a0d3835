"""Dagster's own SQLite files, written more quickly for a run from the command line.

Dagster makes a new engine for every statement, and loads all its migrations five times for a run. That took longer
than valuing a small scheme. The files are the same either way, and the web interface opens them in Dagster's way.
"""

import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from functools import lru_cache
from pathlib import Path

import dagster as dg
import sqlalchemy
from dagster._core.instance import InstanceRef, InstanceType
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.runs import SqliteRunStorage
from dagster._core.storage.sqlite import SQLITE_BUSY_TIMEOUT_SECONDS
from sqlalchemy.engine import Connection, Engine

from fundline.pipelines.atomic import replacing

_RUNS, _INDEX = "history/runs.db", "history/runs/index.db"


def is_set_up(home: Path) -> bool:
    return (home / _RUNS).exists() and (home / _INDEX).exists()


@contextmanager
def recording(home: Path) -> Iterator[tuple[dg.DagsterInstance, str]]:
    """An instance in which to make one run, and the id that the run must have."""
    ref, events, run_id = InstanceRef.from_dir(str(home)), _Events(home / _INDEX), str(uuid.uuid4())
    _copy_schema(home / _INDEX, Path(events.path_for_shard(run_id)))
    with dg.DagsterInstance(
        instance_type=InstanceType.PERSISTENT,
        local_artifact_storage=ref.local_artifact_storage,
        run_storage=_Runs(home / _RUNS),
        event_storage=events,
        run_coordinator=None,  # these three are taken from `ref` if they are needed
        compute_log_manager=None,
        run_launcher=None,
        settings=ref.settings,
        ref=ref,
    ) as instance:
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


@lru_cache(maxsize=8)
def _engine(path: Path) -> Engine:
    """It keeps its compiled statements but no connection: the web interface sees events only as a file is closed."""
    address = sqlalchemy.URL.create("sqlite", database=str(path))
    patience = {"timeout": SQLITE_BUSY_TIMEOUT_SECONDS}
    return sqlalchemy.create_engine(address, poolclass=sqlalchemy.NullPool, connect_args=patience)


class _Runs(SqliteRunStorage):
    def __init__(self, path: Path) -> None:
        super().__init__(str(_engine(path).url))
        self._path = path

    def connect(self) -> AbstractContextManager[Connection]:  # type: ignore[override]
        return _engine(self._path).begin()


class _Events(SqliteEventLogStorage):
    def __init__(self, index: Path) -> None:
        super().__init__(str(index.parent))
        self._index, self._tables = index, sqlalchemy.inspect(_engine(index)).get_table_names()

    def run_connection(self, run_id: str | None = None) -> AbstractContextManager[Connection]:
        if run_id and (path := Path(self.path_for_shard(run_id))).exists():
            return _engine(path).begin()
        connection: AbstractContextManager[Connection] = super().run_connection(run_id)
        return connection

    def index_connection(self) -> AbstractContextManager[Connection]:
        return _engine(self._index).begin()

    def has_table(self, table_name: str) -> bool:
        return table_name in self._tables
