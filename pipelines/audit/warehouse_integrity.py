"""Checks that warehouse.duckdb has not been edited, by comparing it with one built afresh from the same runs.

That file is the *warehouse*, the database that analysts query. It is built from the *store*, the folder that has the
master copy of every run's results. Below, `live` is a connection to the file in use, and `fresh` is a connection to the
rebuilt one.
"""

import re
from collections import Counter
from collections.abc import Iterator

import duckdb
from duckdb import DuckDBPyConnection

from fundline.checks.findings import Finding
from fundline.pipelines.audit.archived import RESTORE_FROM_BACKUP
from fundline.pipelines.audit.integrity import Fault
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.warehouse_loading import COPIED_TABLES

_REBUILD = "Delete it, and it is rebuilt from the store. If the store has lost a run, restore that first."
# The name of each view, table and macro, with the SQL that defines it.
_DEFINITIONS = """
    SELECT schema_name || '.' || view_name AS name, sql FROM duckdb_views() WHERE NOT internal
    UNION ALL SELECT schema_name || '.' || table_name, 'table' FROM duckdb_tables()
    -- A macro's ELSE names the folder in which the file was built, which is used only if the file is renamed.
    UNION ALL SELECT function_name, regexp_replace(macro_definition, 'ELSE .*', '')
    FROM duckdb_functions() WHERE NOT internal
"""


def warehouse_faults(store: Store) -> list[Fault] | None:
    """The ways in which the warehouse file differs from the store.

    Returns None if the file cannot be checked: it is missing, is being written, or is due to be rebuilt for this
    version of Fundline.
    """
    lost_runs = warehouse.lost_runs(store)
    if lost_runs:
        problem = "is missing, though the warehouse has it"
        return [Fault("record", Finding(problem, RESTORE_FROM_BACKUP, f"store/runs/{run}")) for run in lost_runs]
    live = warehouse.open_live_file(store)
    if live is None:
        return None
    file_name = store.warehouse.name
    with live:
        runs = [row["run"] for row in warehouse.query(live, "SELECT run FROM history.runs ORDER BY run")]
        with warehouse.built_afresh(store, runs or store.runs()) as fresh:
            return [*_definition_faults(live, fresh, file_name), *_row_faults(live, fresh, file_name)]


def _definition_faults(live: DuckDBPyConnection, fresh: DuckDBPyConnection, file_name: str) -> Iterator[Fault]:
    """One fault that names every view, table or macro that has been dropped or redefined, if any has."""
    actual = _definitions(live)
    expected = _definitions(fresh)
    altered = sorted(name for name in expected if actual.get(name, "") != expected[name])
    if altered:
        yield Fault("warehouse", Finding(f"has been altered, in {', '.join(altered)}", _REBUILD, file_name))


def _definitions(connection: DuckDBPyConnection) -> dict[str, str]:
    return {name: _with_exclusions_sorted(sql) for name, sql in connection.execute(_DEFINITIONS).fetchall()}


def _with_exclusions_sorted(sql: str) -> str:
    """Sorts the columns in each `EXCLUDE (...)` of a view, since DuckDB lists them in any order."""
    return re.sub(r"(?<=EXCLUDE \()[^)]*", lambda columns: ", ".join(sorted(columns[0].split(", "))), sql)


def _row_faults(live: DuckDBPyConnection, fresh: DuckDBPyConnection, file_name: str) -> Iterator[Fault]:
    """A fault for each table in which rows have been added, changed or removed."""
    for table in (*COPIED_TABLES, "headlines"):  # the headlines are the main figures, such as the funding level
        try:
            actual = Counter(live.execute(f"FROM history.{table}").fetchall())
            expected = Counter(fresh.execute(f"FROM history.{table}").fetchall())
        except duckdb.Error:  # the table has been dropped, which `_definition_faults` reports
            continue
        # A changed row is both unexpected and missing, and should count once.
        wrong_rows = list(actual - expected) or list(expected - actual)
        if not wrong_rows:
            continue
        figures = []
        if table == "headlines":
            columns = fresh.table("history.headlines").columns
            figures = [dict(zip(columns, row, strict=False)) for row in wrong_rows]
        problem = f"differs from the store in {len(wrong_rows):,} row(s) of history.{table}"
        yield Fault("warehouse", Finding(problem, _REBUILD, file_name), figures)
