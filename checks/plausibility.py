"""Judges numbers against limits, with Great Expectations."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl

from fundline.checks.findings import Finding, Severity, cases


@dataclass(frozen=True)
class Limit:
    """Bounds on a measurement, which is null where it does not apply."""

    measurement: str
    low: float | None
    high: float | None
    severity: Severity
    problem: str
    remedy: str
    column: str | None = None  # the user's column, to name and quote
    check: str | None = None  # its name, if not the measurement's

    def finding(self) -> Finding:
        return Finding(
            self.problem,
            self.remedy,
            column=self.column,
            severity=self.severity,
            kind="plausibility",
            check=self.check or self.measurement,
        )

    @property
    def bounds(self) -> dict[str, pl.Expr]:
        low, high = -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high
        return {"low": pl.lit(low, pl.Float64), "high": pl.lit(high, pl.Float64)}

    @property
    def outside(self) -> pl.Expr:
        return ~pl.col(self.measurement).cast(pl.Float64).is_between(self.bounds["low"], self.bounds["high"]).fill_null(
            True
        )


# For each limit, the positions of the rows outside it.
Judge = Callable[[pl.DataFrame, Sequence[Limit]], list[list[int]]]
_JUDGED = ("value", "low", "high")


def judge(measurements: pl.DataFrame, limits: Sequence[Limit]) -> list[list[int]]:
    # As a row for each value and limit, two expectations serve however many limits there are. Each costs time.
    pairs = pl.concat(
        measurements.select(
            position=pl.int_range(pl.len()), limit=pl.lit(number), value=limit.measurement, **limit.bounds
        )
        for number, limit in enumerate(limits)
    ).drop_nulls("value")
    outside: list[list[int]] = [[] for _ in limits]
    for pair in _unexpected(pairs.select(_JUDGED).cast(pl.Float64).to_numpy().tobytes()) if len(pairs) else ():
        outside[pairs["limit"][pair]].append(pairs["position"][pair])
    return outside


@lru_cache(maxsize=64)  # schemes and months often have the same extremes
def _unexpected(rows: bytes) -> tuple[int, ...]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations  # takes seconds
    from great_expectations.data_context.types.base import ProgressBarsConfig

    gx: Any = great_expectations
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("fundline").add_dataframe_asset("measurements")
    frame = pl.DataFrame(np.frombuffer(rows).reshape(-1, len(_JUDGED)), _JUDGED, orient="row")
    batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": frame.to_pandas()})
    at_least = gx.expectations.ExpectColumnPairValuesAToBeGreaterThanB
    expectations = [at_least(column_A=a, column_B=b, or_equal=True) for a, b in (("value", "low"), ("high", "value"))]
    low, high = batch.validate(
        gx.ExpectationSuite("plausibility", expectations=expectations), result_format={"result_format": "COMPLETE"}
    ).results
    # Indexing fails if an expectation did not run, where a default would pass it in silence.
    return (*low.result["unexpected_index_list"], *high.result["unexpected_index_list"])


Measurements = pl.DataFrame | pl.LazyFrame


def breaches(frame: Measurements, limits: Sequence[Limit], judge: Judge) -> Iterator[tuple[Limit, pl.DataFrame]]:
    """Each limit that is broken, with its rows. A measurement in error is not also warned of.

    Only each measurement's least and greatest values are judged, since Great Expectations copies what it is given.
    """
    names = dict.fromkeys(limit.measurement for limit in limits)
    ends = (pl.col(name).cast(pl.Float64).min().append(pl.col(name).cast(pl.Float64).max()) for name in names)
    verdicts = judge(frame.lazy().select(ends).collect(), limits)
    broken = [limit for limit, outside in zip(limits, verdicts, strict=True) if outside]
    for limit in broken:
        graver = [each for each in limits if each.severity == "error" and each.measurement == limit.measurement]
        refused = pl.any_horizontal(False, *(each.outside for each in graver))
        rows = frame.lazy().filter(limit.outside if limit.severity == "error" else limit.outside & ~refused).collect()
        if not rows.is_empty():
            # Named apart, so that waiving the warning does not waive the error.
            yield (
                replace(limit, check=f"unusual_{limit.measurement}") if graver and limit not in graver else limit,
                rows,
            )


def implausible_rows(frame: Measurements, limits: Sequence[Limit], judge: Judge) -> list[Finding]:
    return [
        cases(limit.finding(), rows, limit.column or limit.measurement)
        for limit, rows in breaches(frame, limits, judge)
    ]
