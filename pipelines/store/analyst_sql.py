"""Runs analysts' own queries of the warehouse, for `fundline sql` and `fundline export`.

The *store* is the folder of files in which Fundline keeps everything that it has read and published. The *warehouse* is
a DuckDB database built from those files, and a *mart* is one of its views that are meant for analysts, such as
`funding`. A query can change nothing, and can read no file but the store's tables.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.ingested_tables import ingested_folder
from fundline.pipelines.store.paths import NOTHING_PUBLISHED, Store
from fundline.pipelines.store.warehouse_loading import literal_path

# The query that lists the marts, with what each holds.
LIST_MARTS = """
    SELECT view_name AS mart, comment AS holds FROM duckdb_views()
    WHERE schema_name = 'main' AND NOT internal ORDER BY view_name
"""
# DuckDB's types that neither polars nor a spreadsheet has.
_TYPES_GIVEN_AS_TEXT = ("interval", "uuid", "union", "bit", "bignum", "time with time zone", "blob", "variant")


def run_query(store: Store, statement: str) -> pl.DataFrame:
    """The result of an analyst's SQL. Refuses anything but a single query."""
    with _confined_connection(store) as connection:
        try:
            statement_types = [parsed.type for parsed in connection.extract_statements(statement)]
            if statement_types != [duckdb.StatementType.SELECT]:
                remedy = (
                    "Give one SELECT, DESCRIBE or SUMMARIZE; a PIVOT must list its values with IN. --output saves it."
                )
                raise Refusal(Finding("the warehouse is read-only, and that is not a single query", remedy))
            return _as_frame(connection.sql(statement))
        except duckdb.Error as error:
            remedy = "`fundline sql` alone lists the marts, and `DESCRIBE funding` a mart's columns."
            raise Refusal(Finding(f"the query failed: {error}", remedy)) from None


def read_mart(store: Store, name: str, filters: Mapping[str, object]) -> pl.DataFrame:
    """The rows of a mart that match `filters`, which maps a column's name to the value wanted.

    A filter on "date" must be a month end, and matches every day in that month. Raises LookupError for an unknown mart
    or column.
    """
    with _confined_connection(store) as connection:
        marts = [row["mart"] for row in warehouse.query(connection, LIST_MARTS)]
        if name not in marts:
            raise LookupError(f"there is no mart {name!r}. {suggestion(name, marts)}")
        rows = connection.view(name)
        for column, value in filters.items():
            if column in rows.columns:
                cell = duckdb.ColumnExpression(column)
            elif f"extract_{column}" in rows.columns:  # members have an extract_date in place of a date
                cell = duckdb.ColumnExpression(f"extract_{column}")
            else:
                raise LookupError(f"{name} has no {column} to narrow it by")
            if column == "date":
                cell = duckdb.FunctionExpression("last_day", cell)
            rows = rows.filter(cell == duckdb.ConstantExpression(value))
        return _as_frame(rows.order("ALL"))  # sorted by every column, from left to right


@contextmanager
def _confined_connection(store: Store) -> Iterator[DuckDBPyConnection]:
    """A connection to the warehouse that can read only the runs and the tables, and cannot lift that limit."""
    if not warehouse.has_data(store):
        raise Refusal(NOTHING_PUBLISHED)
    allowed_folders = []
    for folder in (store.root / "runs", store.root / "tables", ingested_folder(store), store.daily.root):
        # Each folder is allowed both as the views spell it, with wildcards escaped, and as it really is.
        allowed_folders += [f"{literal_path(folder)}/", f"{folder.as_posix()}/"]
    with warehouse.reading(store) as connection:
        connection.execute("SET allowed_directories = ?", [allowed_folders])
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        yield connection


def _as_frame(rows: DuckDBPyRelation) -> pl.DataFrame:
    """The result of a query, with each column whose type polars or a spreadsheet lacks turned into text."""
    selections = []
    for position, (name, column_type) in enumerate(zip(rows.columns, rows.types, strict=True), start=1):
        cast = "::VARCHAR" if column_type.id in _TYPES_GIVEN_AS_TEXT else ""
        escaped_name = name.replace('"', '""')
        selections.append(f'#{position}{cast} AS "{escaped_name}"')  # by position, since two may share a name
    return pl.DataFrame(rows.select(", ".join(selections)).pl())
