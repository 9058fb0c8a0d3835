"""Analysts' own queries of the warehouse. They can change nothing, and read no file but the store's tables."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import duckdb
import polars as pl
from duckdb import DuckDBPyConnection

from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.paths import NOTHING_PUBLISHED, Store

MARTS = """
    SELECT view_name AS mart, comment AS holds FROM duckdb_views()
    WHERE schema_name = 'main' AND NOT internal ORDER BY view_name
"""
_MARTS_LISTED = "`fundline sql` alone lists the marts, and `DESCRIBE funding` a mart's columns."


@contextmanager
def _confined(store: Store) -> Iterator[DuckDBPyConnection]:
    if not store.runs():
        raise Refusal(NOTHING_PUBLISHED)
    with warehouse.reading(store) as connection:
        folders = [store.root / name for name in ("runs", "tables")]
        allowed = [
            f"{spell(each)}/" for each in folders for spell in (warehouse.literal_path, lambda path: path.as_posix())
        ]
        connection.execute("SET allowed_directories = ?", [allowed])
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        yield connection


def select(store: Store, statement: str) -> pl.DataFrame:
    with _confined(store) as connection:
        try:
            kinds = [each.type for each in connection.extract_statements(statement)]
            if kinds != [duckdb.StatementType.SELECT]:
                remedy = (
                    "Give one SELECT, DESCRIBE or SUMMARIZE; a PIVOT must list its values with IN. --output saves it."
                )
                raise Refusal(Finding("the warehouse is read-only, and that is not a single query", remedy))
            return _frame(connection.sql(statement))
        except duckdb.Error as error:
            raise Refusal(Finding(f"the query failed: {error}", _MARTS_LISTED)) from None


def mart(store: Store, name: str, narrowing: Mapping[str, object]) -> pl.DataFrame:
    """Only the rows with those values in those columns. Raises LookupError for a name that it does not have."""
    with _confined(store) as connection:
        marts = [row["mart"] for row in warehouse.query(connection, MARTS)]
        if name not in marts:
            raise LookupError(f"there is no mart {name!r}. {suggestion(name, marts)}")
        rows = connection.view(name)
        for column, value in narrowing.items():
            if (own := next((each for each in (column, f"extract_{column}") if each in rows.columns), None)) is None:
                raise LookupError(f"{name} has no {column} to narrow it by")
            cell = duckdb.ColumnExpression(own)
            cell = duckdb.FunctionExpression("last_day", cell) if column == "date" else cell
            rows = rows.filter(cell == duckdb.ConstantExpression(value))
        return _frame(rows.order("ALL"))


def _frame(rows: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    """With the types that neither polars nor a spreadsheet has as text."""
    plain = ("interval", "uuid", "union", "bit", "bignum", "time with time zone", "blob", "variant")
    cells = (
        f'#{at}{"::VARCHAR" * (kind.id in plain)} AS "{name.replace(chr(34), chr(34) * 2)}"'
        for at, (name, kind) in enumerate(zip(rows.columns, rows.types, strict=True), 1)
    )
    return pl.DataFrame(rows.select(", ".join(cells)).pl())
