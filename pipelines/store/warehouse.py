"""warehouse.duckdb: built from the store's runs beside the live copy, then renamed into place."""

import glob
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from fundline import sql
from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.atomic import replacing
from fundline.pipelines.store.layout import Store

_TABLES = ("runs", "files", "valuations", "breaches")
_HEADLINES = (
    *("assets", "liability", "surplus", "funding_level", "standard_contribution_rate"),
    *("vested_benefits_index", "accrued_benefits_index", "schemes", "schemes_in_deficit", "total_deficit"),
)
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


def _connect(path: Path | str, **options: Any) -> DuckDBPyConnection:
    config = {**_OFFLINE, "storage_compatibility_version": _READABLE_BY}
    return duckdb.connect(path, config=config, **options)  # type: ignore[arg-type]


def literal_path(path: Path) -> str:
    """DuckDB reads every path as a pattern."""
    return glob.escape(path.as_posix())


def query(connection: DuckDBPyConnection, statement: str, *parameters: object) -> list[dict[str, Any]]:
    cursor = connection.execute(statement, parameters)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]


def rows(store: Store, statement: str, *parameters: object) -> list[dict[str, Any]]:
    """There are none before the first run."""
    if not store.runs():
        return []
    with reading(store) as connection:
        return query(connection, statement, *parameters)


@contextmanager
def reading(store: Store) -> Iterator[DuckDBPyConnection]:
    """The published state. If the file is lost or behind the store, it is built in memory instead."""
    built = _inspect(store.warehouse)
    runs = store.runs()
    if built is not None and built[0] == runs and built[1] == _definition():
        connection = _connect(store.warehouse, read_only=True)
    else:
        connection = _connect(":memory:")
        _build(connection, store, runs)
    with connection:
        yield connection


def refresh(store: Store) -> None:
    """Brings the file up to date with the store. The caller holds the store's lock."""
    built, runs = _inspect(store.warehouse), store.runs()
    if not runs or built == (runs, _definition(), str(store.root)):
        return
    try:
        with replacing(store.warehouse, store.scratch) as draft:
            if built is not None and set(built[0]) <= set(runs):
                shutil.copyfile(store.warehouse, draft)
            with _connect(draft) as connection:
                _build(connection, store, runs)
            # Another program's log belongs to the old file, and must not be replayed on the new.
            store.warehouse.with_name(store.warehouse.name + ".wal").unlink(missing_ok=True)
    except PermissionError:
        remedy = "Close the program that has it open and run again. The figures are safe in the store."
        raise Refusal(Finding("cannot be replaced", remedy, store.warehouse.name)) from None


def _definition() -> str:
    return content_id(sql.scripts("migrations"), sql.scripts("marts"))


def _inspect(path: Path) -> tuple[list[str], str, str] | None:
    """The runs, definition and store from which it was built; None if it cannot be opened."""
    try:
        with _connect(path, read_only=True) as connection:
            runs = [row["run"] for row in query(connection, "SELECT run FROM history.runs ORDER BY run")]
            (build,) = query(connection, "SELECT * FROM history.build")
    except duckdb.Error:
        return None
    return runs, build["definition"], build["store"]


def _build(connection: DuckDBPyConnection, store: Store, runs: list[str]) -> None:
    connection.execute("CREATE TABLE IF NOT EXISTS migrations (name VARCHAR NOT NULL)")
    applied = {row["name"] for row in query(connection, "SELECT name FROM migrations")}
    for name, script in sql.scripts("migrations").items():
        if name not in applied:
            connection.execute(script)
            connection.execute("INSERT INTO migrations VALUES (?)", [name])

    loaded = {row["run"] for row in query(connection, "SELECT run FROM history.runs")}
    if new := [literal_path(store.run(run)) for run in runs if run not in loaded]:
        for table in _TABLES:
            files = [f"{run}/{table}.parquet" for run in new]
            connection.execute(f"INSERT INTO history.{table} BY NAME FROM {PARQUET}", [files])
        connection.execute(_LOAD_HEADLINES, [[f"{run}/figures/*.parquet" for run in new], _HEADLINES])

    # A macro takes no parameters, so DuckDB itself quotes the path.
    prefix = duckdb.ConstantExpression(literal_path(store.root) + "/")
    connection.execute(_STORE_PATH.format(built_at=prefix))
    for script in sql.scripts("marts").values():
        connection.execute(script)
    build = "CREATE OR REPLACE TABLE history.build AS SELECT ? AS definition, ? AS store"
    connection.execute(build, [_definition(), str(store.root)])
