"""Answers questions about what past runs have stored, opening only the files that hold the answer.

A *record* (`ValuationRecord`) says what became of one scheme in one month in one run: either its figures were
published, or it was *held back* because its data had errors. A scheme's month may have a record from each of several
runs, and two of those records matter:

- The *latest* record is the newest, even if the scheme was held back.
- The *standing* record is the newest that was published. Its figures are the ones that users see.

A month that has been withdrawn has neither. The firm's totals have records too, with "" as their scheme. The queries go
to the *warehouse*, the database that is built from the runs' files. Every range of months includes both its ends.
A scheme that has been renamed is always given its present name.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from importlib.metadata import version
from typing import Any

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import CALCULATION_VERSION
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.parquet import read_run_table, scan_batches
from fundline.pipelines.store.paths import NOTHING_PUBLISHED, Store, run_number
from fundline.pipelines.store.renames import Renames, todays_inputs_hashes
from fundline.pipelines.store.run_tables import finding_from_row
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord
from fundline.pipelines.workspace.progress import say

Key = tuple[str, date]  # a scheme's id, and the last day of a month

# A run's name starts with its number, as in "00000012-9f3a61c0", so names sort oldest first and lie between these two.
BEFORE_EVERY_RUN = ""
_AFTER_EVERY_RUN = "9"
LISTS_OF_SCHEMES = ("schemes", "missing", "behind")  # in the description of the firm's totals

_LATEST = "FROM history.latest_attempts WHERE date BETWEEN ? AND ? ORDER BY scheme, date"
# For each scheme and month, take the newest record that published or withdrew figures, and drop it if it withdrew them.
_STANDING = """
    FROM history.valuations WHERE date BETWEEN ? AND ? AND run <= ? AND scheme = coalesce(?, scheme)
    AND (published OR withdrawn)
    QUALIFY run = max(run) OVER (PARTITION BY scheme, date) AND NOT withdrawn ORDER BY scheme, date
"""


def latest_records(store: Store, first: date = date.min, last: date = date.max) -> dict[Key, ValuationRecord]:
    """The latest record of each scheme in each month from `first` to `last`, without its findings."""
    return _records_by_key(store, warehouse.rows(store, _LATEST, first, last))


def standing_records(
    store: Store,
    first: date = date.min,
    last: date = date.max,
    run: str = _AFTER_EVERY_RUN,
    scheme: str | None = None,
) -> dict[Key, ValuationRecord]:
    """The standing record of each scheme in each month from `first` to `last`, without its findings.

    Pass `run` for the records that stood just after that run, and `scheme` for one scheme's records only.
    """
    return _records_by_key(store, warehouse.rows(store, _STANDING, first, last, run, scheme))


def last_published_records(store: Store) -> dict[str, ValuationRecord]:
    """The standing record of each scheme's last published month, by scheme."""
    statement = "FROM history.latest_published WHERE scheme <> '' QUALIFY date = max(date) OVER (PARTITION BY scheme)"
    return {row["scheme"]: ValuationRecord.from_row(row) for row in warehouse.rows(store, statement)}


def _records_by_key(store: Store, rows: Iterable[dict[str, Any]]) -> dict[Key, ValuationRecord]:
    todays_hashes = todays_inputs_hashes(store)
    records = {}
    for row in rows:
        row["stamp"] = todays_hashes.get(row["stamp"], row["stamp"])
        records[row["scheme"], row["date"]] = ValuationRecord.from_row(row)
    return records


def published_record(store: Store, scheme: str, month: date | None) -> ValuationRecord:
    """A scheme's standing record for a month, or for its last published month if `month` is None.

    Refuses if there is no such record, and prints a warning if the month has since been held back.
    """
    records = standing_records(store, month or date.min, month or date.max, scheme=scheme)
    if not records and month:
        problem = f"{scheme} has no figures for {month:%Y-%m}"
        raise Refusal(Finding(problem, f"Use `fundline run --month {month:%Y-%m}` first."))
    if not records:
        raise Refusal(Finding(f"{scheme} has no figures", "Use `fundline run` first."))
    record = records[max(records)]  # the keys differ only in month, so this is the last month
    latest = latest_records(store, record.date, record.date)[record.key]
    if not latest.published:
        say(held_back_warning(record.scheme, record.date))
    return record


def held_back_warning(scheme: str | None, month: date) -> str:
    whose = scheme or "the firm"
    return f"warning: {whose} is held back for {month:%Y-%m}, so its figures are from earlier data and not current"


def schemes_run(store: Store) -> list[str]:
    """The id of every scheme that any run has recorded, in alphabetical order."""
    statement = "SELECT DISTINCT scheme FROM history.valuations WHERE scheme <> '' ORDER BY 1"
    return [row["scheme"] for row in warehouse.rows(store, statement)]


def months_run(store: Store) -> list[date]:
    """Every month that any run has recorded, earliest first."""
    return [row["date"] for row in warehouse.rows(store, "SELECT DISTINCT date FROM history.valuations ORDER BY 1")]


def latest_month_run(store: Store) -> date:
    """The last month for which figures were published, or failing that the last month run. Refuses if none was run."""
    months = months_run(store)
    if not months:
        raise Refusal(NOTHING_PUBLISHED)
    # A month in which every scheme was held back has nothing to show.
    (last_published,) = warehouse.rows(store, "SELECT max(date) AS date FROM history.valuations WHERE published")
    return last_published["date"] or months[-1]


def scheme_months_run(store: Store, first: date, last: date) -> set[Key]:
    """Each scheme and month, from `first` to `last`, that any run has recorded."""
    statement = "SELECT DISTINCT scheme, date FROM history.valuations WHERE date BETWEEN ? AND ?"
    return {(row["scheme"], row["date"]) for row in warehouse.rows(store, statement, first, last)}


def run_details(store: Store) -> dict[str, dict[str, Any]]:
    """Each run's number, time of recording, and versions of Fundline and of the calculation, by the run's name."""
    rows = warehouse.rows(store, "FROM history.runs ORDER BY run")
    return {row["run"]: row | {"run": run_number(row["run"])} for row in rows}


def last_run_by(store: Store, moment: datetime) -> str | None:
    """The name of the last run recorded at or before a moment in UTC, or None if there is no such run."""
    names = [name for name, details in run_details(store).items() if details["recorded_at"] <= moment]
    return max(names, default=None)


def runs_of_this_version(store: Store) -> set[str]:
    """The names of the runs that were made by the present versions of Fundline and of its calculation."""
    statement = "SELECT run FROM history.runs WHERE fundline_version = ? AND calculation_version = ?"
    return {row["run"] for row in warehouse.rows(store, statement, version("fundline"), CALCULATION_VERSION)}


def read_findings(store: Store, records: Iterable[ValuationRecord]) -> dict[Key, list[Finding]]:
    """The stored findings (errors and warnings) of each record, by its scheme and month.

    There must be at most one record for each scheme and month.
    """
    findings: dict[Key, list[Finding]] = {}
    keys_by_run: dict[str, list[Key]] = defaultdict(list)
    for record in records:
        findings[record.key] = []
        keys_by_run[record.run].append(record.key)
    present_names = Renames.of(store).in_columns("scheme")
    for run, run_keys in keys_by_run.items():
        wanted = pl.DataFrame(run_keys, ["scheme", "date"], orient="row")
        table = read_run_table(store, run, "findings").with_columns(present_names)
        for row in table.join(wanted, on=["scheme", "date"], how="semi", maintain_order="left").iter_rows(named=True):
            findings[row["scheme"], row["date"]].append(finding_from_row(row))
    return findings


def with_findings(store: Store, records: Sequence[ValuationRecord]) -> list[ValuationRecord]:
    """Copies of records that were read from the store, each with its stored findings."""
    findings = read_findings(store, records)
    return [replace(record, findings=findings[record.key]) for record in records]


def read_figures(store: Store, records: Sequence[ValuationRecord], *, where: pl.Expr | None = None) -> pl.DataFrame:
    """The published figures of one or more records, without their formulas and inputs.

    Pass `where` to read only some of the figures.
    """
    places = [record.place for record in records]
    figures = scan_batches(store, places, "figures").drop("input_names", "input_ids", "formula", strict=False)
    figures = figures.with_columns(Renames.of(store).in_columns("scheme", "owner"))
    if where is not None:
        figures = figures.filter(where)
    # A figure's owner is the scheme that published it as a result. Intermediate working has no owner, so is dropped.
    return _rows_of_records(figures, records, scheme_column="owner")


def read_descriptions(store: Store, records: Sequence[ValuationRecord], as_stored: bool = False) -> pl.DataFrame:
    """A row for each of one or more published records, whose "description" has its report's words as JSON.

    The firm's description lists schemes. With `as_stored`, it has the names that they had at the time.
    """
    renames = Renames.of(store)
    places = [record.place for record in records]
    stored = scan_batches(store, places, "descriptions").with_columns(renames.in_columns("scheme"))
    rows = _rows_of_records(stored, records, scheme_column="scheme")
    if as_stored or not renames.present_names:
        return rows
    texts = [
        _with_present_names(text, renames) if scheme == FIRM else text
        for scheme, text in rows.select("scheme", "description").iter_rows()
    ]
    return rows.with_columns(description=pl.Series(texts, dtype=pl.String))


def _with_present_names(firms_description: str, renames: Renames) -> str:
    description = json.loads(firms_description)
    for key in LISTS_OF_SCHEMES:
        description[key] = sorted(map(renames.present_name, description[key]))
    return json.dumps(description)


def _rows_of_records(rows: pl.LazyFrame, records: Sequence[ValuationRecord], scheme_column: str) -> pl.DataFrame:
    """Keeps the rows that belong to the records, since a batch also holds other schemes and months."""
    columns = ["run", scheme_column, "date"]
    wanted = pl.LazyFrame([(record.run, record.scheme, record.date) for record in records], columns, orient="row")
    return rows.join(wanted, on=columns, how="semi", maintain_order="left").collect()
