"""Growth through time: of money at interest, of prices, of salaries."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fundline.models.arrays import Floats, Scale
from fundline.models.dates import INSTANT

HORIZON = 200  # years: beyond the last payment to anyone now alive
MONTHLY: Floats = np.arange(HORIZON * 12 + 1, dtype=np.float64) / 12
YEARLY: Floats = np.arange(HORIZON + 1, dtype=np.float64)

# A yearly rate: one for all time, or one in force in each month up to the horizon.
Forward = float | Floats


def by_year(rates: Scale) -> Floats:
    """The rate in force in each month, from rates for years numbered from 1."""
    return np.repeat(rates.at(YEARLY[1:]), 12)


@dataclass(frozen=True, eq=False)
class Index:
    """A level that is 1 at time 0 and grows at a constant force between its `times`, in years."""

    times: Floats
    logs: Floats

    @classmethod
    def growing(cls, rate: Forward) -> "Index":
        if isinstance(rate, np.ndarray):
            return cls(MONTHLY, np.append(0.0, np.cumsum(np.log1p(rate)) / 12))
        return cls(MONTHLY, MONTHLY * np.log1p(rate))

    @classmethod
    def through(cls, times: Floats, levels: Floats) -> "Index":
        """The index through observed levels, rebased to time 0."""
        logs = np.log(levels)
        return cls(times, logs - np.interp(0.0, times, logs))

    def at(self, times: ArrayLike) -> Floats:
        levels: Floats = np.exp(np.interp(np.asarray(times, dtype=np.float64), self.times, self.logs))
        return levels

    def yearly_rates(self) -> Floats:
        """The forward rate for each year, compounded annually."""
        return np.expm1(np.diff(np.interp(YEARLY, self.times, self.logs)))

    def plus(self, margin: Forward) -> "Index":
        """The index with `margin` added to each year's forward rate."""
        if not np.any(margin):
            return self
        rates = np.repeat(self.yearly_rates(), 12)
        extra = np.append(0.0, np.cumsum(np.log1p(margin / (1 + rates)))) / 12
        return Index(self.times, self.logs + np.interp(self.times, MONTHLY, extra))

    def a_month_on(self) -> "Index":
        """The same forward rates, seen from a month later."""
        return Index(MONTHLY, np.append(self.logs[1:], 2 * self.logs[-1] - self.logs[-2]) - self.logs[1])

    def up_to(self, time: float) -> "Index":
        kept = np.searchsorted(self.times, time + INSTANT)
        return Index(self.times[:kept], self.logs[:kept])

    def then(self, future: "Index") -> "Index":
        """This history, continued from its last time by `future`."""
        return Index(
            np.append(self.times, self.times[-1] + future.times[1:]),
            np.append(self.logs, self.logs[-1] + future.logs[1:]),
        )
