"""Brings the store's renames and erasures into the warehouse, which is the database that analysts query."""

from collections.abc import Sequence

from duckdb import ConstantExpression, DuckDBPyConnection

from fundline.pipelines.store.erasures import Erasures
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.renames import Renames

_TABLES_WITH_SCHEMES = ("files", "valuations", "breaches", "sign_offs", "headlines")
_CREATE_ERASURES = """
    CREATE OR REPLACE TABLE history.erasures (
        run VARCHAR, scheme VARCHAR, extracts_before DATE, erased_by VARCHAR, reason VARCHAR,
        files VARCHAR, months VARCHAR
    )
"""
# Another scheme may have the same table, which then stays in the store. It must not be shown as this scheme's.
_FORGET_TABLES = """
    UPDATE history.files SET reading = NULL
    WHERE scheme = ? AND list_contains(?::VARCHAR[], regexp_replace(file, '^schemes/[^/]*/', ''))
"""


def load_renames_and_erasures(connection: DuckDBPyConnection, store: Store, runs: Sequence[str]) -> None:
    """Amends the tables that have been copied from `runs`, and defines `present_name(scheme)` for the views."""
    renames = Renames.of(store)
    # A macro takes no parameters, so DuckDB itself quotes the names.
    cases = " ".join(
        f"WHEN {ConstantExpression(former)} THEN {ConstantExpression(present)}"
        for former, present in sorted(renames.present_names.items())
    )
    body = f"CASE scheme {cases} ELSE scheme END" if cases else "scheme"
    connection.execute(f"CREATE OR REPLACE MACRO present_name(scheme) AS {body}")
    for table in _TABLES_WITH_SCHEMES if cases else ():
        bare_update = f"UPDATE history.{table} SET scheme = present_name(scheme)"
        connection.execute(f"{bare_update} WHERE scheme <> present_name(scheme)")

    erasures = Erasures.of(store)
    connection.execute(_CREATE_ERASURES)
    for scheme, schemes_erasures in erasures.by_scheme.items():
        for run, erased in schemes_erasures:
            if run in runs:
                erasure = erasures.by_run[run]
                files = ", ".join(erased.extracts)
                months = ", ".join(f"{month:%Y-%m}" for month in erased.months)
                row = [run, scheme, erased.before, erasure.by, erasure.reason, files, months]
                connection.execute("INSERT INTO history.erasures VALUES (?, ?, ?, ?, ?, ?, ?)", row)
                connection.execute(_FORGET_TABLES, [scheme, erased.extracts])
