"""Reads back what was last recorded of some months, opening only the files that hold it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from importlib.metadata import version
from pathlib import Path

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import CALCULATION_VERSION
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.batches import Attempt
from fundline.pipelines.store.layout import Store
from fundline.pipelines.store.publish import FINDING

Key = tuple[str, date]
_LATEST = "FROM history.latest_attempts WHERE date BETWEEN ? AND ? ORDER BY scheme, date"


def latest_attempts(store: Store, first: date = date.min, last: date = date.max) -> dict[Key, Attempt]:
    """Without their findings."""
    rows = warehouse.rows(store, _LATEST, first, last)
    return {(row["scheme"], row["date"]): Attempt(**row) for row in rows}


def keys(store: Store, table: str, first: date, last: date) -> set[Key]:
    """The schemes and months in one of the history's tables."""
    statement = f"SELECT DISTINCT scheme, date FROM history.{table} WHERE date BETWEEN ? AND ?"
    return {(row["scheme"], row["date"]) for row in warehouse.rows(store, statement, first, last)}


def months_run(store: Store) -> list[date]:
    return [row["date"] for row in warehouse.rows(store, "SELECT DISTINCT date FROM history.valuations ORDER BY 1")]


def latest_month_run(store: Store) -> date:
    if not (months := months_run(store)):
        raise Refusal(Finding("nothing is published in this workspace", "Use `fundline run` first."))
    return months[-1]


def runs_of_this_version(store: Store) -> set[str]:
    statement = "SELECT run FROM history.runs WHERE fundline_version = ? AND calculation_version = ?"
    return {row["run"] for row in warehouse.rows(store, statement, version("fundline"), CALCULATION_VERSION)}


def with_findings(store: Store, attempts: Iterable[Attempt]) -> None:
    by_run: dict[str, dict[Key, Attempt]] = defaultdict(dict)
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
    folder: Callable[[str], Path], attempts: Sequence[Attempt], table: str = "figures", where: pl.Expr | None = None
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
