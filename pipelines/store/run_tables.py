"""The columns of the tables that each run writes once, as store/runs/RUN/TABLE.parquet, and the rows that fill them.

    runs          when the run was recorded, and by which version of Fundline
    files         the input files that it used
    sign_offs     the months that it signed off
    valuations    whether each scheme's month was published; `valuation_record.py` explains the columns
    findings      the errors and warnings about each scheme's month
    breaches      the triggers (limits that the firm sets on a figure) that were breached

The figures themselves are written batch by batch, by `batches.py`. The analysts' database, warehouse.duckdb, has a
table or view for each of the six in its `history` schema.
"""

from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import polars as pl
import pyarrow as pa

from fundline.checks.findings import Finding
from fundline.models.lineage.nodes import CALCULATION_VERSION
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.valuation_record import ValuationRecord

_SCHEME_AND_MONTH = {"scheme": pl.String, "date": pl.Date}
# Each of these columns holds the field of `Finding` that has the same name.
_FINDING_FIELDS = {
    "severity": pl.String,
    "kind": pl.String,
    "file": pl.String,
    "sheet": pl.String,
    "column": pl.String,
    "rows": pl.List(pl.Int64),
    "values": pl.List(pl.String),
    "count": pl.Int64,
    "problem": pl.String,
    "remedy": pl.String,
    "check": pl.String,
    "decision": pl.String,
}
# The type of each column, by table. Every table also ends with the column "run".
COLUMNS: dict[str, dict[str, Any]] = {
    "runs": {"recorded_at": pl.Datetime, "fundline_version": pl.String, "calculation_version": pl.Int64},
    # A file's "reading" is the key under which the table that was read from it is stored.
    "files": {"file": pl.String, "sha256": pl.String, "scheme": pl.String, "date": pl.Date, "reading": pl.String},
    "sign_offs": {**_SCHEME_AND_MONTH, "signed_by": pl.String},
    "valuations": {
        **_SCHEME_AND_MONTH,
        "batch": pl.String,
        "published": pl.Boolean,
        "withdrawn": pl.Boolean,
        "fingerprint": pl.String,  # the record's `lineage_hash`
        "digest": pl.String,  # its `values_hash`
        "stamp": pl.String,  # its `inputs_hash`
        "market": pl.String,  # its `market_hash`
        "name": pl.String,
        "currency": pl.String,
        "basis": pl.String,
        "extract_date": pl.Date,
        "statement_date": pl.Date,
        "reason": pl.String,
    },
    "findings": {**_SCHEME_AND_MONTH, **_FINDING_FIELDS},
    "breaches": {
        **_SCHEME_AND_MONTH,
        "trigger": pl.String,
        "measure": pl.String,
        "basis": pl.String,
        "part": pl.String,
        "test": pl.String,  # "below", "above", "fall" or "rise"
        "reading": pl.Float64,  # the value that was compared with the limit
        "limit": pl.Float64,
        "unit": pl.String,
        "estimate": pl.Boolean,
        "figure": pl.String,  # the id of the figure that measures how far the reading is from the limit
    },
}


def run_table(table: str, run: str, rows: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
    """One of a run's tables, made from rows that each have a value for every one of its `COLUMNS`."""
    listed = list(rows)
    columns = {name: [row[name] for row in listed] for name in COLUMNS[table]}
    # Arrow takes in columns of lists many times faster than polars does.
    schema = pl.DataFrame(schema=COLUMNS[table]).to_arrow().schema
    return pl.DataFrame(pa.table(columns, schema)).with_columns(run=pl.lit(run))


def time_and_version() -> Row:
    """The one row of a new run's "runs" table: the time in UTC, and the versions of Fundline and its calculation."""
    return {
        "recorded_at": datetime.now(UTC).replace(tzinfo=None),
        "fundline_version": version("fundline"),
        "calculation_version": CALCULATION_VERSION,
    }


def finding_rows(records: Iterable[ValuationRecord]) -> Iterator[Row]:
    for record in records:
        for finding in record.findings:
            row = finding.to_store().to_json()
            row["rows"] = list(row["rows"])
            row["values"] = list(row["values"])
            yield {"scheme": record.scheme, "date": record.date, **row}


def finding_from_row(row: Row) -> Finding:
    return Finding.from_json({name: row[name] for name in _FINDING_FIELDS})


def breach_rows(records: Iterable[ValuationRecord]) -> Iterator[Row]:
    for record in records:
        for breach in record.breaches:
            yield {**breach, "scheme": record.scheme, "date": record.date}
