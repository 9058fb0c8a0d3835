"""Finds the rows whose numbers are outside plausible limits.

A check first works out *measurements* for each row, such as a member's age or a yield's move in the month. A `Limit`
bounds one measurement. The limits are then applied in two steps:

1. A *judge* decides which limits are broken. It asks Great Expectations, a library for testing data. That library
   copies all that it is given, which would be slow for a large scheme. So the judge sees only each measurement's
   *extremes*, its least and greatest values. If those two are within a limit, so is every row.
2. For each broken limit, a polars filter on the same bounds picks out the rows to report.

Callers pass the judge in, because the monthly run uses one that remembers its verdicts, and so seldom has to start
Great Expectations.
"""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl

from fundline.checks.findings import Finding, Severity, with_rows


@dataclass(frozen=True)
class Limit:
    """The lowest and highest plausible values of a measurement, and what to tell the user of a value outside them.

    A value equal to a bound passes. So does a null, which is the measurement of a row that the limit does not apply to.
    A measurement that is true or false counts as 1 or 0, so `high=0` means that it should never be true.
    """

    measurement: str
    _: KW_ONLY  # not a field: it tells Python that the fields below must be passed by name
    low: float | None = None
    high: float | None = None
    severity: Severity
    problem: str
    remedy: str
    column: str | None = None  # the column of the user's file that a finding names and quotes
    check: str | None = None  # the name by which users waive the limit, if that is not the measurement's name

    def finding(self) -> Finding:
        """The finding for a breach of this limit, as yet with no file or rows."""
        return Finding(
            self.problem,
            self.remedy,
            column=self.column,
            severity=self.severity,
            kind="plausibility",
            check=self.check or self.measurement,
        )

    @property
    def lower_bound(self) -> pl.Expr:
        return pl.lit(-math.inf if self.low is None else self.low, pl.Float64)

    @property
    def upper_bound(self) -> pl.Expr:
        return pl.lit(math.inf if self.high is None else self.high, pl.Float64)

    @property
    def is_breached(self) -> pl.Expr:
        """An expression that is true for each row whose measurement is outside the limit."""
        measurement = pl.col(self.measurement).cast(pl.Float64)
        is_within = measurement.is_between(self.lower_bound, self.upper_bound)
        passes = is_within.fill_null(True)  # a null measurement passes
        return ~passes


# Takes measurements and limits. Returns, for each limit, the positions of the rows that are outside it.
Judge = Callable[[pl.DataFrame, Sequence[Limit]], list[list[int]]]
Measurements = pl.DataFrame | pl.LazyFrame  # a column for each measurement

_COMPARISON_COLUMNS = ("value", "low", "high")


def judge_with_great_expectations(measurements: pl.DataFrame, limits: Sequence[Limit]) -> list[list[int]]:
    """For each limit, the positions of the rows of `measurements` that are outside it."""
    # Each test that Great Expectations runs is slow, however few the rows. So all the limits go into one table, with a
    # row for each value and its limit's bounds. Two tests then cover every limit: value >= low, and value <= high.
    comparisons = pl.concat(
        measurements.select(
            position=pl.int_range(pl.len()),
            limit=pl.lit(number),
            value=limit.measurement,
            low=limit.lower_bound,
            high=limit.upper_bound,
        )
        for number, limit in enumerate(limits)
    ).drop_nulls("value")

    positions_outside: list[list[int]] = [[] for _ in limits]
    if comparisons.is_empty():
        return positions_outside
    packed = comparisons.select(_COMPARISON_COLUMNS).cast(pl.Float64).to_numpy().tobytes()
    for failed in _failed_comparisons(packed):
        limit_number = comparisons["limit"][failed]
        positions_outside[limit_number].append(comparisons["position"][failed])
    return positions_outside


@lru_cache(maxsize=64)  # different schemes and months often give exactly the same rows to compare
def _failed_comparisons(packed: bytes) -> tuple[int, ...]:
    """Asks Great Expectations for the positions of the rows that do not have low <= value <= high.

    The rows of (value, low, high) come packed as bytes, which the cache can use as a key.
    """
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations  # imported here, because it takes seconds to load
    from great_expectations.data_context.types.base import ProgressBarsConfig

    gx: Any = great_expectations
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)

    rows = np.frombuffer(packed).reshape(-1, len(_COMPARISON_COLUMNS))
    comparisons = pl.DataFrame(rows, _COMPARISON_COLUMNS, orient="row").to_pandas()
    asset = context.data_sources.add_pandas("fundline").add_dataframe_asset("measurements")
    batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": comparisons})

    expect_greater = gx.expectations.ExpectColumnPairValuesAToBeGreaterThanB
    expectations = [
        expect_greater(column_A="value", column_B="low", or_equal=True),
        expect_greater(column_A="high", column_B="value", or_equal=True),
    ]
    suite = gx.ExpectationSuite("plausibility", expectations=expectations)
    too_low, too_high = batch.validate(suite, result_format={"result_format": "COMPLETE"}).results
    # If a test did not run, its key is missing and this raises an error. Using a default would silently pass the data.
    return (*too_low.result["unexpected_index_list"], *too_high.result["unexpected_index_list"])


def breaches(frame: Measurements, limits: Sequence[Limit], judge: Judge) -> Iterator[tuple[Limit, pl.DataFrame]]:
    """Generates each limit that is broken, with the rows that break it.

    A measurement may have both a wide limit that is an error and a narrow one that is a warning. For example, "growth"
    in the RPI is an error above 10% in a month, and a warning above 3%. A rise of 12% is reported only as the error.

    Users waive a limit by name, and both limits would have the measurement's name. So a warning is renamed whenever its
    measurement also has an error limit: a rise of 4% is "unusual_growth", and waiving that does not waive "growth".
    """
    for limit in _broken_limits(frame, limits, judge):
        is_reported = limit.is_breached
        if limit.severity != "error":
            error_limits = [
                other for other in limits if other.measurement == limit.measurement and other.severity == "error"
            ]
            if error_limits:
                is_reported &= ~pl.any_horizontal(error_limit.is_breached for error_limit in error_limits)
                limit = replace(limit, check=f"unusual_{limit.measurement}")
        rows = frame.lazy().filter(is_reported).collect()
        if not rows.is_empty():
            yield limit, rows


def _broken_limits(frame: Measurements, limits: Sequence[Limit], judge: Judge) -> list[Limit]:
    """The limits that any row breaks, found by judging only the least and greatest value of each measurement."""
    extremes = []
    for name in dict.fromkeys(limit.measurement for limit in limits):
        measurement = pl.col(name).cast(pl.Float64)
        least_then_greatest = measurement.min().append(measurement.max())  # a column with two rows
        extremes.append(least_then_greatest)
    verdicts = judge(frame.lazy().select(extremes).collect(), limits)
    return [limit for limit, positions_outside in zip(limits, verdicts, strict=True) if positions_outside]


def implausible_rows(frame: Measurements, limits: Sequence[Limit], judge: Judge) -> list[Finding]:
    """A finding for each limit that is broken, which lists the rows that break it."""
    return [
        with_rows(limit.finding(), rows, limit.column or limit.measurement)
        for limit, rows in breaches(frame, limits, judge)
    ]
