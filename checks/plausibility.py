"""Finds the rows whose numbers are outside plausible limits.

A check first works out *measurements* for each row, such as a member's age or a yield's move in the month. A `Limit`
bounds one measurement. Great Expectations, a library for testing data, decides which limits are broken. It is given
every row of the market data and of the asset statements, as `expectations.py` describes. It copies all that it is
given, which would be slow for a large scheme, so limits on members are applied here in two steps:

1. A *judge* asks the library about each measurement's least and greatest values. If those two are within a limit, so
   is every row.
2. For each broken limit, a polars filter on the same bounds picks out the rows to report.

Callers pass the judge in, because the monthly run uses one that remembers its verdicts, and so seldom has to start
Great Expectations.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace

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


# Takes limits, and a row each of least and greatest measurements. Returns, for each limit, the rows outside it.
Judge = Callable[[pl.DataFrame, Sequence[Limit]], list[list[int]]]
Measurements = pl.DataFrame | pl.LazyFrame  # a column for each measurement


def check_name(limit: Limit, limits: Sequence[Limit]) -> str:
    """The name by which users waive one of some limits.

    A measurement may have both a wide limit that is an error and a narrow one that is a warning. For example, "growth"
    in the RPI is an error above 10% in a month, and a warning above 3%. The warning is then named "unusual_growth", so
    that waiving it does not waive "growth".
    """
    if _wider_errors(limit, limits):
        return f"unusual_{limit.measurement}"
    return limit.check or limit.measurement


def _wider_errors(limit: Limit, limits: Sequence[Limit]) -> list[Limit]:
    """For a warning, the limits on the same measurement that are errors."""
    if limit.severity == "error":
        return []
    return [other for other in limits if other.measurement == limit.measurement and other.severity == "error"]


def breaches(frame: Measurements, limits: Sequence[Limit], judge: Judge) -> Iterator[tuple[Limit, pl.DataFrame]]:
    """Generates each limit that is broken, with the rows that break it. A row in error gets no warning as well."""
    for limit in _broken_limits(frame, limits, judge):
        is_reported = limit.is_breached
        if error_limits := _wider_errors(limit, limits):
            is_reported &= ~pl.any_horizontal(error_limit.is_breached for error_limit in error_limits)
            limit = replace(limit, check=check_name(limit, limits))
        rows = frame.lazy().filter(is_reported).collect()
        if not rows.is_empty():
            yield limit, rows


def _broken_limits(frame: Measurements, limits: Sequence[Limit], judge: Judge) -> list[Limit]:
    """The limits that any row breaks, found by judging only the least and greatest value of each measurement."""
    names = list(dict.fromkeys(limit.measurement for limit in limits))
    least = (pl.col(name).min().cast(pl.Float64).alias(f"least {name}") for name in names)
    greatest = (pl.col(name).max().cast(pl.Float64).alias(f"greatest {name}") for name in names)
    extremes = [value for row in frame.lazy().select(*least, *greatest).collect().rows() for value in row]
    two_rows = [extremes[: len(names)], extremes[len(names) :]]
    verdicts = judge(pl.DataFrame(two_rows, dict.fromkeys(names, pl.Float64), orient="row"), limits)
    return [limit for limit, positions_outside in zip(limits, verdicts, strict=True) if positions_outside]


def implausible_rows(frame: Measurements, limits: Sequence[Limit], judge: Judge) -> list[Finding]:
    """A finding for each limit that is broken, which lists the rows that break it."""
    return [
        with_rows(limit.finding(), rows, limit.column or limit.measurement)
        for limit, rows in breaches(frame, limits, judge)
    ]
