"""Growth through time: of money at interest, of prices, of salaries."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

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
        return _growing(rate)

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
        logs = self.logs[::12] if self.times is MONTHLY else np.interp(YEARLY, self.times, self.logs)
        rates: Floats = np.expm1(logs[1:] - logs[:-1])
        return rates

    def plus(self, margin: Forward) -> "Index":
        """The index with `margin` added to each year's forward rate."""
        if isinstance(margin, np.ndarray):
            return _plus(self, margin) if margin.any() else self
        return _plus_level(self, margin) if margin else self

    @cached_property
    def a_month_on(self) -> "Index":
        """The same forward rates, seen from a month later."""
        return Index(MONTHLY, np.append(self.logs[1:], 2 * self.logs[-1] - self.logs[-2]) - self.logs[1])

    def up_to(self, time: float) -> "Index":
        kept = np.searchsorted(self.times, time + INSTANT)
        return Index(self.times[:kept], self.logs[:kept])

    def then(self, future: "Index") -> "Index":
        """This history, continued from its last time by `future`."""
        return _joined(self, future)


def _plus(index: Index, margin: Forward) -> Index:
    growth, extra = 1 + index.yearly_rates(), np.zeros(len(MONTHLY))
    monthly = np.log1p(margin / np.repeat(growth, 12)) if np.ndim(margin) else np.repeat(np.log1p(margin / growth), 12)
    np.cumsum(monthly / 12, out=extra[1:])
    return Index(
        index.times, index.logs + (extra if index.times is MONTHLY else np.interp(index.times, MONTHLY, extra))
    )


# Bases and schemes that assume the same share one Index. That lets them share what follows from it too.
_KEPT = 256
_plus_level = lru_cache(_KEPT)(_plus)


@lru_cache(_KEPT)
def _growing(rate: float) -> Index:
    return Index(MONTHLY, MONTHLY * np.log1p(rate))


@lru_cache(_KEPT)
def _joined(past: Index, future: Index) -> Index:
    times, logs = past.times[-1] + future.times[1:], past.logs[-1] + future.logs[1:]
    return Index(np.concatenate([past.times, times]), np.concatenate([past.logs, logs]))
