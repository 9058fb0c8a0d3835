"""Fills a DuckDB database with the tables and views of the warehouse, which is the database that analysts query.

The data comes from the *store*, the folder that has Parquet files for each run. Each run's small tables are copied in,
and so are its *headlines*: the main totals, such as the funding level, which `models/lineage/measures.py` lists.
Everything else stays in the Parquet files and is read through views, so the database stays small. So do the
*ingested* tables of checked inputs, which `ingested.py` can therefore replace without the database being rebuilt.

The SQL is in the package `sql`. Its *migrations* create the tables, and its *marts* are the views meant for analysts.
`warehouse.py` decides when a database is filled, and opens it for reading.
"""

import glob
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from fundline import sql
from fundline.models.lineage.measures import HEADLINES
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.store import ingested_tables
from fundline.pipelines.store.paths import Store

COPIED_TABLES = ("runs", "files", "valuations", "breaches", "sign_offs")
_DAILY_VIEWS = ("daily_findings", "daily_breaches", "daily_funding", "daily_figures", "history.daily_latest")
# This is the hash of the list of headlines in the first released format, whose `definition_hash` left that list out.
# The list is still left out for as long as it is unchanged, so that existing warehouses need not be rebuilt.
_HEADLINES_OF_FORMAT_1 = "2b1d3b0f19f95b30fe88"

# A figure's owner is the scheme that published it, or '' for the firm. The first condition keeps each owner's figures
# about itself, and so drops market figures and working. A figure with no part is a total, and not a slice of one.
_LOAD_HEADLINES = """
    INSERT INTO history.headlines BY NAME
    SELECT run, owner AS scheme, date, basis, measure, id, value, unit, currency, estimate
    FROM read_parquet(?, hive_partitioning = false)
    WHERE owner = coalesce(scheme, '') AND part IS NULL AND list_contains(?, measure)
"""
# What was ingested under a scheme's former name must not count twice. An erased extract must go at once, though its
# table stays in the store if another scheme has the very same file.
_NOT_RENAMED_OR_ERASED = """
    (scheme IS NULL OR scheme = present_name(scheme)) AND NOT EXISTS (
        FROM history.erasures
        WHERE erasures.scheme = ingested.scheme
            AND contains(', ' || files || ', ', ', ' || regexp_replace(file, '^schemes/[^/]*/', '') || ', ')
    )
"""
_COLUMN_NAMES = "SELECT column_name FROM duckdb_columns() WHERE schema_name = 'main' AND table_name = ?"
# The views call store_path('runs/...') to reach the store's files, which must work even if the firm's folder is moved.
# When DuckDB opens FOLDER/warehouse.duckdb, it sets temp_directory to FOLDER/warehouse.duckdb.tmp. The slice [:-21]
# drops those last 20 characters to leave FOLDER/, and regexp_replace escapes any wildcard in it. A database under
# another name uses `fallback`, which is where the store was when the database was built. `within_store` is just `path`,
# unless the store has no runs. The views of runs then read the empty run that lies among the ingested tables.
_STORE_PATH_MACRO = r"""
    CREATE OR REPLACE MACRO store_path(path) AS CASE
        WHEN ends_with(current_setting('temp_directory'), 'warehouse.duckdb.tmp')
        THEN regexp_replace(current_setting('temp_directory')[:-21], '([*?\[])', '[\1]', 'g') || 'store/'
        ELSE {fallback}
    END || {within_store}
"""
_PATH_BEFORE_ANY_RUN = "regexp_replace(path, '^runs/', 'ingested/runs/')"


def definition_hash(store: Store) -> str:
    """A hash of everything that shapes a warehouse besides its data. A warehouse with another hash must be rebuilt."""
    parts: list[object] = [sql.scripts("migrations"), _mart_scripts(store), duckdb.__version__]
    headlines_hash = content_id(sorted(HEADLINES))
    if headlines_hash != _HEADLINES_OF_FORMAT_1:
        parts.append(headlines_hash)
    parts.append(ingested_tables.tables_present(store))
    return content_id(*parts)


def _mart_scripts(store: Store) -> dict[str, str]:
    """The scripts of the store's marts. The daily marts wait for an estimate, as a view needs files to read."""
    if store.daily.runs():
        return sql.scripts("marts") | sql.scripts("daily_marts")
    return sql.scripts("marts")


def literal_path(path: Path) -> str:
    """A path with its wildcards escaped, since DuckDB reads every path as a pattern."""
    return glob.escape(path.as_posix())


def load(connection: DuckDBPyConnection, store: Store, runs: Sequence[str], headlines: bool = True) -> None:
    """Makes a database the warehouse of these runs. The database may be empty, or have some of them already."""
    from fundline.pipelines.store.warehouse_register import load_renames_and_erasures  # slow to load

    _apply_migrations(connection)
    runs_loaded = {run for (run,) in connection.execute("SELECT run FROM history.runs").fetchall()}
    new_runs = [run for run in runs if run not in runs_loaded]
    _copy_run_tables(connection, store, new_runs)
    if headlines:
        if runs_loaded and _has_another_definition(connection, store):
            # The release that loaded the earlier runs may have counted other measures as headlines.
            connection.execute("DELETE FROM history.headlines")
            _copy_headlines(connection, store, runs)
        else:
            _copy_headlines(connection, store, new_runs)
    load_renames_and_erasures(connection, store, runs)
    _create_views(connection, store, has_runs=bool(runs) or not ingested_tables.tables_present(store))
    record_build = "CREATE OR REPLACE TABLE history.build AS SELECT ? AS definition, ? AS store"
    connection.execute(record_build, [definition_hash(store), str(store.root)])


def _apply_migrations(connection: DuckDBPyConnection) -> None:
    connection.execute("CREATE TABLE IF NOT EXISTS migrations (name VARCHAR NOT NULL)")
    applied = {name for (name,) in connection.execute("SELECT name FROM migrations").fetchall()}
    for name, script in sql.scripts("migrations").items():
        if name not in applied:
            connection.execute(script)
            connection.execute("INSERT INTO migrations VALUES (?)", [name])


def _has_another_definition(connection: DuckDBPyConnection, store: Store) -> bool:
    return connection.execute("SELECT definition FROM history.build").fetchone() != (definition_hash(store),)


def _copy_run_tables(connection: DuckDBPyConnection, store: Store, runs: Sequence[str]) -> None:
    if not runs:
        return
    folders = [literal_path(store.run(run)) for run in runs]
    for table in COPIED_TABLES:
        statement = f"INSERT INTO history.{table} BY NAME FROM read_parquet(?, hive_partitioning = false)"
        connection.execute(statement, [[f"{folder}/{table}.parquet" for folder in folders]])


def _copy_headlines(connection: DuckDBPyConnection, store: Store, runs: Sequence[str]) -> None:
    if not runs:
        return
    files = [f"{literal_path(store.run(run))}/figures/*.parquet" for run in runs]
    connection.execute(_LOAD_HEADLINES, [files, list(HEADLINES)])


def is_from_before_any_run(connection: DuckDBPyConnection) -> bool:
    """Whether a warehouse was built when the store had ingested data but no run."""
    statement = "SELECT 1 FROM duckdb_functions() WHERE function_name = 'store_path' AND contains(macro_definition, ?)"
    return bool(connection.execute(statement, ["'ingested/runs/'"]).fetchall())


def _create_views(connection: DuckDBPyConnection, store: Store, has_runs: bool) -> None:
    for view in _DAILY_VIEWS:  # store/daily may have been deleted since the database was last built
        connection.execute(f"DROP VIEW IF EXISTS {view}")
    # A macro takes no parameters, so DuckDB itself quotes the paths.
    store_folder = duckdb.ConstantExpression(literal_path(store.root) + "/")
    staged_folder = duckdb.ConstantExpression(literal_path(store.staged or store.root) + "/")
    # A view is checked against its files as it is made, and a first run's files are not yet in the store. So while the
    # views are being made, the macro looks for runs in the staged folder.
    while_staged = f"if(starts_with(path, 'runs/'), {staged_folder}, {store_folder})"
    within_store = "path" if has_runs else _PATH_BEFORE_ANY_RUN
    connection.execute(_STORE_PATH_MACRO.format(fallback=while_staged, within_store=within_store))
    _create_ingested_views(connection, store)
    for script in _mart_scripts(store).values():
        connection.execute(script)
    _comment_on_input_columns(connection)
    connection.execute(_STORE_PATH_MACRO.format(fallback=store_folder, within_store=within_store))


def _create_ingested_views(connection: DuckDBPyConnection, store: Store) -> None:
    """Gives each ingested table a view, which has the right columns and no rows if the store lacks the table."""
    present = ingested_tables.tables_present(store)
    for table, columns in ingested_tables.COLUMNS.items():
        if table in present:
            rows = f"FROM read_parquet(store_path('ingested/{table}.parquet'), hive_partitioning = false)"
            if "scheme" in columns:
                rows += f" AS ingested WHERE {_NOT_RENAMED_OR_ERASED}"
        else:
            blanks = ", ".join(f'NULL::{sql_type} AS "{name}"' for name, sql_type in columns.items())
            rows = f"SELECT {blanks} WHERE false"
        connection.execute(f"CREATE OR REPLACE VIEW history.ingested_{table} AS {rows}")


def _comment_on_input_columns(connection: DuckDBPyConnection) -> None:
    """Gives the marts' columns that come straight from an input the meanings that are declared for them."""
    from fundline.checks.columns import ASSETS  # these are slow to load, and most commands build no warehouse
    from fundline.checks.members import MEMBERS

    for mart, table in (("asset_statements", ASSETS), ("membership_extracts", MEMBERS)):
        meanings = {column.name: column.meaning for column in table.columns}
        meanings["sheet"] = "The worksheet, if the file has several"
        # The columns depend on the stored tables, and one such as "at_gmp_age_TRANCHE" is named for each tranche.
        for (name,) in connection.execute(_COLUMN_NAMES, [mart]).fetchall():
            for declared, meaning in meanings.items():
                if fnmatchcase(name, declared.replace("TRANCHE", "*")):
                    quoted_name = name.replace('"', '""')
                    comment = duckdb.ConstantExpression(meaning)
                    connection.execute(f'COMMENT ON COLUMN {mart}."{quoted_name}" IS {comment}')
