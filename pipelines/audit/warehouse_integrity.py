"""Checks that warehouse.duckdb has not been edited, by comparing it with one built afresh from the same runs.

That file is the *warehouse*, the database that analysts query. It is built from the *store*, the folder that has the
master copy of every run's results. Below, `live` is a connection to the file in use, and `fresh` is a connection to the
rebuilt one.

Each difference is returned as a `Fault`. A fault holds a `Finding`, which is the message for the user, and says what
kind of thing is damaged: "warehouse" for this file, or "record" for a run's own files in the store.
"""

import re
from collections import Counter
from collections.abc import Iterator

import duckdb
from duckdb import DuckDBPyConnection

from fundline.checks.findings import Finding
from fundline.pipelines.audit.archived import RESTORE_FROM_BACKUP
from fundline.pipelines.audit.integrity import Fault
from fundline.pipelines.store import ingested, warehouse
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.warehouse_loading import COPIED_TABLES, is_from_before_any_run
from fundline.pipelines.workspace.words import counted

_REBUILD = "Delete it, and it is rebuilt from the store. If the store has lost a run, restore that first."
# This query lists what a database defines, other than DuckDB's own built-in things. Each row has a name and some SQL:
# - A view has the SQL that defines it.
# - A table has just the word 'table', so only its existence is compared. `_row_faults` compares the contents.
# - A macro, which is a function written in SQL, has its definition up to the word ELSE. The macro `store_path` finds
#   the store, and reads: CASE WHEN (the file has its usual name) THEN (the store beside it) ELSE (a fixed path) END.
#   The fixed path is where the store was when the file was built. That path is cut off, because it rightly differs
#   between the two databases if the firm's folder has been moved.
_DEFINITIONS = """
    SELECT schema_name || '.' || view_name AS name, sql FROM duckdb_views() WHERE NOT internal
    UNION ALL
    SELECT schema_name || '.' || table_name, 'table' FROM duckdb_tables()
    UNION ALL
    SELECT function_name, regexp_replace(macro_definition, 'ELSE .*', '') FROM duckdb_functions() WHERE NOT internal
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
    alterations = [Fault("table", finding) for finding in ingested.alterations(store)]
    if alterations:  # the warehouse's views read these files, so it may not even be possible to rebuild it
        return alterations
    live = warehouse.open_live_file(store)
    if live is None:
        return None
    file_name = store.warehouse.name
    with live:
        # Rebuild only the runs that the file lists, since a file that lacks the latest run is late and not edited.
        runs = [row["run"] for row in warehouse.query(live, "SELECT run FROM history.runs ORDER BY run")]
        if not runs and not is_from_before_any_run(live):  # someone has emptied the list
            runs = store.runs()
        with warehouse.built_afresh(store, runs) as fresh:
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
    """Rewrites "EXCLUDE (run, owner)" in a view's SQL as "EXCLUDE (owner, run)", with the columns sorted.

    `SELECT * EXCLUDE (...)` selects every column except those listed. DuckDB gives the list back in any order, so two
    identical views could otherwise seem to differ.
    """
    return re.sub(r"(?<=EXCLUDE \()[^)]*", lambda columns: ", ".join(sorted(columns[0].split(", "))), sql)


def _row_faults(live: DuckDBPyConnection, fresh: DuckDBPyConnection, file_name: str) -> Iterator[Fault]:
    """A fault for each table in which rows have been added, changed or removed."""
    for table in (*COPIED_TABLES, "erasures", "headlines"):  # headlines are the main figures, such as the surplus
        try:
            actual = Counter(live.execute(f"FROM history.{table}").fetchall())
            expected = Counter(fresh.execute(f"FROM history.{table}").fetchall())
        except duckdb.Error:  # the table has been dropped, which `_definition_faults` reports
            continue
        unexpected_rows = list(actual - expected)
        missing_rows = list(expected - actual)
        # An edited row is in both lists: its new form is unexpected, and its old form is missing. Adding the lists
        # would count that row twice, so the missing rows are reported only if no row is unexpected.
        wrong_rows = unexpected_rows if unexpected_rows else missing_rows
        if not wrong_rows:
            continue
        # A fault can list the figures that are wrong. Only in the headlines is each row a figure: the other tables'
        # rows describe runs, input files, sign-offs and the like.
        figures = []
        if table == "headlines":
            columns = fresh.table("history.headlines").columns
            figures = [dict(zip(columns, row, strict=False)) for row in wrong_rows]
        problem = f"differs from the store in {counted(len(wrong_rows), 'row')} of history.{table}"
        yield Fault("warehouse", Finding(problem, _REBUILD, file_name), figures)
