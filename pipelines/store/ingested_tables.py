"""The columns of the tables that the ingesting steps write, as store/ingested/TABLE.parquet.

To *ingest* is to read and check one kind of input, and load it for analysts, without working out any figure. Market
data is loaded in full. Extracts and statements are already in store/tables/, so only the checks' *verdicts* on them are
loaded, and no member's data is copied. The marts in `sql/marts/` show these tables, and explain their columns.
"""

from pathlib import Path

from fundline.pipelines.store.paths import Store

_VERDICT = {"verdict": "VARCHAR", "problem": "VARCHAR"}
_MONTH = {"date": "DATE", "observed_on": "DATE", "currency": "VARCHAR"}
_CELL = {"file": "VARCHAR", "sheet": "VARCHAR", "row": "BIGINT", "column": "VARCHAR"}
_SERIES = {**_MONTH, "series": "VARCHAR", "value": "DOUBLE", **_VERDICT, **_CELL}
# These are the columns of a run's "files" table. In `run` is a name that sorts between the runs before and after.
_FILE = {
    "scheme": "VARCHAR",
    "date": "DATE",
    "file": "VARCHAR",
    "sha256": "VARCHAR",
    "reading": "VARCHAR",
    "run": "VARCHAR",
}

# The SQL type of each column, by table.
COLUMNS = {
    "gilt_curves": {**_MONTH, "curve": "VARCHAR", "term": "DOUBLE", "rate": "DOUBLE", **_VERDICT, **_CELL},
    "index_yields_and_dividends": _SERIES,
    "prices": _SERIES,
    "market_files": _FILE,
    # There is a row for each file of each extract. `inputs_hash` covers the files and settings that were checked.
    "extracts": {**_FILE, **_VERDICT, "inputs_hash": "VARCHAR"},
    # There is a row with no date for each file, and a row with no file for each statement.
    "statements": {**_FILE, **_VERDICT},
}


def ingested_folder(store: Store) -> Path:
    return store.root / "ingested"


def table_path(store: Store, table: str) -> Path:
    return ingested_folder(store) / f"{table}.parquet"


def tables_present(store: Store) -> list[str]:
    """The ingested tables that a store has. It has none before its first ingest, and nor does an audit pack."""
    return [table for table in COLUMNS if table_path(store, table).exists()]
