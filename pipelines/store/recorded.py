"""Reads back what was last recorded of some months, opening only the files that hold it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import CALCULATION_VERSION
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.batches import FIRM, ValuationRecord
from fundline.pipelines.store.paths import NOTHING_PUBLISHED, Store, run_number
from fundline.pipelines.store.publish import FINDING
from fundline.pipelines.workspace.progress import say

Key = tuple[str, date]
_LATEST = "FROM history.latest_attempts WHERE date BETWEEN ? AND ? ORDER BY scheme, date"

_STANDING = """
    FROM history.valuations WHERE date BETWEEN ? AND ? AND run <= ? AND scheme = coalesce(?, scheme)
    AND (published OR withdrawn)
    QUALIFY run = max(run) OVER (PARTITION BY scheme, date) AND NOT withdrawn ORDER BY scheme, date
"""


def latest_attempts(store: Store, first: date = date.min, last: date = date.max) -> dict[Key, ValuationRecord]:
    """Without their findings."""
    rows = warehouse.rows(store, _LATEST, first, last)
    return {(row["scheme"], row["date"]): ValuationRecord(**row) for row in rows}


def standing(
    store: Store, first: date = date.min, last: date = date.max, run: str = "9", scheme: str | None = None
) -> dict[Key, ValuationRecord]:
    """Those whose figures stand, or stood after that run."""
    rows = warehouse.rows(store, _STANDING, first, last, run, scheme)
    return {(row["scheme"], row["date"]): ValuationRecord(**row) for row in rows}


def published(store: Store, scheme: str, month: date | None) -> ValuationRecord:
    """That month's, or else its latest."""
    if not (found := standing(store, month or date.min, month or date.max, scheme=scheme)):
        when, option = (f" for {month:%Y-%m}", f" --month {month:%Y-%m}") if month else ("", "")
        raise Refusal(Finding(f"{scheme} has no figures{when}", f"Use `fundline run{option}` first."))
    last = found[max(found)]
    if not latest_attempts(store, last.date, last.date)[last.key].published:
        say(held_back_warning(*last.key))
    return last


def held_back_warning(scheme: str | None, month: date) -> str:
    whose = scheme or "the firm"
    return f"warning: {whose} is held back for {month:%Y-%m}, so its figures are from earlier data and not current"


def schemes_run(store: Store) -> list[str]:
    statement = "SELECT DISTINCT scheme FROM history.valuations WHERE scheme <> '' ORDER BY 1"
    return [row["scheme"] for row in warehouse.rows(store, statement)]


def runs(store: Store) -> dict[str, dict[str, Any]]:
    """When each was recorded, and by what version."""
    rows = warehouse.rows(store, "FROM history.runs ORDER BY run")
    return {row["run"]: row | {"run": run_number(row["run"])} for row in rows}


def last_run_by(store: Store, moment: datetime) -> str | None:
    return max((name for name, run in runs(store).items() if run["recorded_at"] <= moment), default=None)


def keys(store: Store, table: str, first: date, last: date) -> set[Key]:
    """The schemes and months in one of the history's tables."""
    statement = f"SELECT DISTINCT scheme, date FROM history.{table} WHERE date BETWEEN ? AND ?"
    return {(row["scheme"], row["date"]) for row in warehouse.rows(store, statement, first, last)}


def signed_off(store: Store, first: date, last: date) -> Callable[[str, date], bool]:
    """Whether a scheme's month is: by itself, or with the whole firm's."""
    signed = keys(store, "sign_offs", first, last)
    return lambda scheme, month: (scheme, month) in signed or (FIRM, month) in signed


def months_run(store: Store) -> list[date]:
    return [row["date"] for row in warehouse.rows(store, "SELECT DISTINCT date FROM history.valuations ORDER BY 1")]


def latest_month_run(store: Store) -> date:
    if not (months := months_run(store)):
        raise Refusal(NOTHING_PUBLISHED)
    # A month in which every scheme was held back has nothing to show.
    published = warehouse.rows(store, "SELECT max(date) AS date FROM history.valuations WHERE published")
    return published[0]["date"] or months[-1]


def runs_of_this_version(store: Store) -> set[str]:
    statement = "SELECT run FROM history.runs WHERE fundline_version = ? AND calculation_version = ?"
    return {row["run"] for row in warehouse.rows(store, statement, version("fundline"), CALCULATION_VERSION)}


def with_findings(store: Store, attempts: Iterable[ValuationRecord]) -> None:
    by_run: dict[str, dict[Key, ValuationRecord]] = defaultdict(dict)
    for attempt in attempts:
        by_run[attempt.run][attempt.scheme, attempt.date] = attempt
    for run, own in by_run.items():
        wanted = pl.DataFrame(list(own), ["scheme", "date"], orient="row")
        rows = pl.read_parquet(store.run(run) / "findings.parquet", glob=False, hive_partitioning=False)
        found = defaultdict(list)
        for row in rows.join(wanted, on=["scheme", "date"], how="semi", maintain_order="left").iter_rows(named=True):
            found[row["scheme"], row["date"]].append(Finding.from_json({name: row[name] for name in FINDING}))
        for key, attempt in own.items():
            attempt.findings = found[key]


def results(
    folder: Callable[[str], Path],
    attempts: Sequence[ValuationRecord],
    table: str = "figures",
    where: pl.Expr | None = None,
) -> pl.DataFrame:
    """The figures of one or more published attempts, or their descriptions. `folder` gives a run's."""
    owner = "owner" if table == "figures" else "scheme"
    files = [
        folder(run) / table / f"{batch}.parquet" for run, batch in sorted({(each.run, each.batch) for each in attempts})
    ]
    wanted = pl.LazyFrame(
        [(each.run, each.scheme, each.date) for each in attempts], ["run", owner, "date"], orient="row"
    )
    rows = pl.scan_parquet(files, glob=False, hive_partitioning=False).drop(
        "input_names", "input_ids", "formula", strict=False
    )
    rows = rows if where is None else rows.filter(where)
    return rows.join(wanted, on=["run", owner, "date"], how="semi", maintain_order="left").collect()
