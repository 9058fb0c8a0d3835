"""Chooses one observation a month from files that overlap."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from fundline.checks.columns import INDEX_SERIES
from fundline.checks.findings import Finding
from fundline.checks.market import MarketFinding

_RANK = ("prefer", "edition", "received")
_MONTH = ["name", "month"]
_SAME_WITHIN = 1e-9


def ranked(observed: pl.DataFrame) -> pl.DataFrame:
    """The file to believe comes first: one that is preferred, then the later edition, then the later download."""
    order = [*_RANK, pl.col("date").max().over("name", "file"), "file"]
    by_rank = observed.sort(order, descending=[True] * 4 + [False], nulls_last=True, maintain_order=True)
    return by_rank.with_columns(month=pl.col("date").dt.month_end())


def on_one_base(series: pl.DataFrame) -> tuple[pl.DataFrame, list[MarketFinding]]:
    """Where an index has been rebased, the older files are scaled to join the newer."""
    indices = series.filter(
        pl.col("series").is_in(INDEX_SERIES), pl.col("file").n_unique().over("name") > 1, pl.col("problem").is_null()
    )
    findings: list[MarketFinding] = []
    for (name,), rows in indices.partition_by("name", as_dict=True).items():
        known, *older = (each.select("date", "month", "value", "file", "sheet") for each in rows.partition_by("file"))
        for own in older:
            both = own.join(known, on="date")
            earlier = (own["date"] < known["date"].min()).any()
            if factor := _rebasing(both["value_right"] / both["value"], earlier):
                problem = f"{name} is on another base than in {both['file_right'][0]}, so is scaled to join it"
                rebased = Finding(
                    problem,
                    "Check that they are the same index.",
                    own["file"][0],
                    own["sheet"][0],
                    values=(f"a factor of {factor:.6g}",),
                    severity="warning",
                    kind="plausibility",
                    check="rebased",
                )
                findings += [(str(name), month, rebased) for month in own["month"].unique()]
                mine = (pl.col("name") == name) & (pl.col("file") == own["file"][0])
                series = series.filter(~(mine & pl.col("date").is_in(known["date"].implode())))
                series = series.with_columns(pl.col("value", "factor") * pl.when(mine).then(factor).otherwise(1.0))
                own = own.with_columns(pl.col("value") * factor)
            known = pl.concat([known, own.join(known, on="date", how="anti")])
    return series, findings


def _rebasing(ratios: pl.Series, reaches_earlier: bool) -> float | None:
    """A steady ratio over three dates, or one too large for a revision where the older file ends."""
    if ratios.is_empty():
        return None
    factor = float(str(ratios.median()))
    steady = ((ratios / factor - 1).abs() < 0.005).mean() > 0.9  # type: ignore[operator]
    clear = abs(factor - 1) > 0.01 if len(ratios) >= 3 else reaches_earlier and not 0.8 < factor < 1.25
    return factor if steady and clear else None


def monthly(observed: pl.DataFrame, value: str, point: list[str]) -> tuple[pl.DataFrame, list[MarketFinding]]:
    """Each month's last observation, taken whole from the first file that has it. `point` is a curve's term."""
    preferred = observed.filter(pl.col("prefer") == pl.col("prefer").any().over(_MONTH))
    last = preferred.filter(pl.col("date") == pl.col("date").max().over(_MONTH))
    leader = {f"leading_{name}": pl.col(name).first().over(*_MONTH, *point) for name in (value, "file", *_RANK)}
    apart = (pl.col(value) - pl.col(f"leading_{value}")).abs() > _SAME_WITHIN
    disputed = last.with_columns(**leader).filter(apart, pl.col("problem").is_null())
    chosen = last.filter(pl.col("file") == pl.col("file").first().over(_MONTH))
    # A faulty copy of an observation must not hide behind a sound one.
    chosen = chosen.sort(pl.col("problem").is_null(), maintain_order=True).unique([*_MONTH, *point], keep="first")
    return chosen.sort(*_MONTH, *point), list(_disputes(disputed, value))


def _disputes(disputed: pl.DataFrame, value: str) -> Iterator[MarketFinding]:
    told: set[tuple[str, date, bool]] = set()
    for row in disputed.unique([*_MONTH, "file"], keep="first", maintain_order=True).iter_rows(named=True):
        revised = _outranked(row)
        if (key := (row["name"], row["month"], revised)) not in told:
            told.add(key)
            verb = "is revised by" if revised else "disagrees with"
            remedy = "Remove the wrong value, or set prefer = true for the right file in a [[files]] table."
            yield (
                row["name"],
                row["month"],
                Finding(
                    f"{row['name']} for {row['month']:%Y-%m} {verb} {row['leading_file']}",
                    "The later edition is used." if revised else remedy,
                    row["file"],
                    row["sheet"],
                    row["column"],
                    (row["row"],),
                    (f"{row[value]:g} against {row[f'leading_{value}']:g}",),
                    severity="warning" if revised else "error",
                    kind="plausibility",
                    check="revised" if revised else None,
                ),
            )


def _outranked(row: dict[str, Any]) -> bool:
    for key in _RANK:
        own, leading = row[key], row[f"leading_{key}"]
        if own != leading:
            return own is not None or key == "received"
    return False
