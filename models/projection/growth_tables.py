"""Tables of growth, which let pensions that grow alike share the work of growing along many paths.

A scheme has thousands of pieces of pension, but far fewer distinct periods over which they grow. Those periods do not
depend on the path or the valuation, so they are listed once. Each valuation then works out one table for each rule,
with a row for each period and a column for each path. `Outlooks` holds the economy for one valuation on every path.
"""

from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.liabilities.growth_periods import Period
from fundline.models.projection.kernels import weighted_pairs
from fundline.models.projection.outlooks import Outlooks


class Readings(NamedTuple):
    """Some periods on a rule's clock, of which many share the readings at which they start and end."""

    times: Floats
    first: Ints  # the position in `times` at which each period starts
    last: Ints


# Gives one rule's growth over some periods, whose times are in rising order. Shape (periods, paths).
Growth = Callable[[Readings, Outlooks], Floats]


class Factors(NamedTuple):
    """The growth of some pensions on any paths. Pensions that grow alike share a row of the table."""

    table: Callable[[Outlooks], Floats]  # gives shape (rows, paths)
    rows: Ints  # (pensions,)

    def times(self, other: "Factors") -> "Factors":
        """The product of the two growths of each pension."""
        if self.table is _ones:
            return other
        other_count = other.rows.max() + 1
        pairs, rows = np.unique(self.rows * other_count + other.rows, return_inverse=True)
        own_rows, other_rows = np.divmod(pairs, other_count)
        count = len(pairs)
        weights = np.ones(count)
        in_order = np.arange(count)

        def products(outlooks: Outlooks) -> Floats:
            own_table, other_table = self.table(outlooks), other.table(outlooks)
            return weighted_pairs(weights, in_order, own_table, own_rows, other_table, other_rows, count)

        return Factors(products, rows)


def no_growth(count: int) -> Factors:
    """A factor of 1 for each of so many pensions."""
    return Factors(_ones, np.zeros(count, np.int64))


def _ones(outlooks: Outlooks) -> Floats:
    return np.ones((1, outlooks.path_count))


class GrowthTables:
    """The tables that some streams of benefits share. Every period must be entered before any table is worked out."""

    def __init__(self) -> None:
        self._by_name: dict[Hashable, _GrowthTable] = {}

    def factors(self, name: Hashable, growth: Growth, period: Period) -> Factors:
        """Enters some periods in the table of that name. Rules may share a name only if they give the same growth."""
        table = self._by_name.setdefault(name, _GrowthTable(growth))
        return Factors(table, table.rows_for(period))


class _GrowthTable:
    """One rule's growth over the periods that have been entered."""

    def __init__(self, growth: Growth) -> None:
        self._growth = growth
        self._rows: dict[tuple[float, float], int] = {}  # by the first and last readings of the period

    def rows_for(self, period: Period) -> Ints:
        """The row for each period. A period that is new is given the next row."""
        periods = zip(np.round(period.first, 8).tolist(), np.round(period.last, 8).tolist(), strict=True)
        return np.array([self._rows.setdefault(readings, len(self._rows)) for readings in periods])

    def __call__(self, outlooks: Outlooks) -> Floats:
        """The growth over each period at one valuation. Shape (periods, paths)."""
        return outlooks.cached(self, partial(self._growth, self._readings, outlooks))

    @cached_property
    def _readings(self) -> Readings:
        first, last = zip(*self._rows, strict=True)
        times, positions = np.unique(first + last, return_inverse=True)
        return Readings(times, positions[: len(first)], positions[len(first) :])
