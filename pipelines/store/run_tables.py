"""The columns of the tables that each run writes once, as store/runs/RUN/TABLE.parquet, and the rows that fill them.

These are the small tables, which say what the run did. The figures themselves are written batch by batch, by
`batches.py`. The warehouse's `history` schema has a table or view of the same name for each.
"""

from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import polars as pl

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
    "files": {"file": pl.String, "sha256": pl.String, "scheme": pl.String, "date": pl.Date, "reading": pl.String},
    "sign_offs": {**_SCHEME_AND_MONTH, "signed_by": pl.String},
    "valuations": {
        **_SCHEME_AND_MONTH,
        "batch": pl.String,
        "published": pl.Boolean,
        "withdrawn": pl.Boolean,
        "fingerprint": pl.String,
        "digest": pl.String,
        "stamp": pl.String,
        "market": pl.String,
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
        "test": pl.String,
        "reading": pl.Float64,
        "limit": pl.Float64,
        "unit": pl.String,
        "estimate": pl.Boolean,
        "figure": pl.String,
    },
}


def run_table(table: str, run: str, rows: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
    """One of a run's tables, made from rows that each have a value for every one of its `COLUMNS`."""
    columns = COLUMNS[table]
    cells = [tuple(row[name] for name in columns) for row in rows]
    return pl.DataFrame(cells, columns, orient="row").with_columns(run=pl.lit(run))


def time_and_version() -> Row:
    """The time now in UTC, and this Fundline's versions: the one row of the "runs" table of a run recorded now."""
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
