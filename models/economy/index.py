"""Growth through time: of money at interest, of prices and of salaries.

All three are held as an `Index`, whose level is 1 at time 0. Times are in years. In a basis, time 0 is the valuation
date. For past prices and salaries, time 0 is the date of the extract of members.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fundline.models.arrays import Floats, Scale
from fundline.models.dates import INSTANT

HORIZON = 200  # years: beyond the last payment to anyone now alive
# The times of each month end and each year end, from 0 to the horizon inclusive.
MONTHLY: Floats = np.arange(HORIZON * 12 + 1, dtype=np.float64) / 12
YEARLY: Floats = np.arange(HORIZON + 1, dtype=np.float64)

# A yearly rate, compounded annually. It is either one number for all time, or an array of shape (HORIZON * 12,)
# that gives the rate in force in each month.
Forward = float | Floats


def monthly_forward_rates(rates_by_year: Scale, months_gone: float = 0.0) -> Floats:
    """Return the yearly rate in force in each month, of shape (HORIZON * 12,), from rates for years 1, 2 and so on.

    Year 1 started `months_gone` months ago, and a month takes the rate of the year in which its middle falls. So with
    27 months gone, the next nine months have year 3's rate. Any months before year 1 have year 1's rate.
    """
    months_to_middle = months_gone + np.arange(HORIZON * 12) + 0.5
    return rates_by_year.at(months_to_middle // 12 + 1)


def a_month_later(rate: Forward) -> Forward:
    """Return a rate as seen from a month later: the first month is dropped, and the last is repeated."""
    return np.append(rate[1:], rate[-1]) if isinstance(rate, np.ndarray) else rate


@dataclass(frozen=True, eq=False)
class Index:
    """A level that is 1 at time 0, and grows at a constant force between one of its `times` and the next.

    Before the first time and after the last, the level does not change.
    """

    times: Floats  # (points,): in years, increasing
    logs: Floats  # (points,): the natural log of the level at each time

    @classmethod
    def growing(cls, rate: Forward) -> "Index":
        """Return the index that grows by a factor of (1 + rate) ^ (1/12) in each month up to the horizon."""
        if isinstance(rate, np.ndarray):
            return cls(MONTHLY, np.append(0.0, np.cumsum(np.log1p(rate)) / 12))
        return _growing_at_level_rate(rate)

    @classmethod
    def through(cls, times: Floats, levels: Floats) -> "Index":
        """Return the index that passes through observed levels, rebased to be 1 at time 0."""
        logs = np.log(levels)
        return cls(times, logs - np.interp(0.0, times, logs))

    @cached_property
    def content(self) -> bytes:
        """The times and levels as one value, by which to tell that two indices are the same."""
        return self.times.tobytes() + self.logs.tobytes()

    def at(self, times: ArrayLike) -> Floats:
        """Return the level at each time, in the shape of `times`."""
        levels: Floats = np.exp(np.interp(np.asarray(times, dtype=np.float64), self.times, self.logs))
        return levels

    def yearly_rates(self) -> Floats:
        """Return each year's forward rate, level(t + 1) / level(t) - 1, of shape (HORIZON,)."""
        # A monthly index needs no interpolation, since every twelfth point is a year end.
        logs = self.logs[::12] if self.times is MONTHLY else np.interp(YEARLY, self.times, self.logs)
        rates: Floats = np.expm1(logs[1:] - logs[:-1])
        return rates

    def plus(self, margin: Forward) -> "Index":
        """Return the index with `margin` added to its forward rate in each year. A nil margin returns this index."""
        if isinstance(margin, np.ndarray):
            return _with_margin(self, margin) if margin.any() else self
        return _with_level_margin(self, margin) if margin else self  # cached, which an array margin cannot be

    @cached_property
    def a_month_on(self) -> "Index":
        """The index as seen from a month later, with its forward rates unchanged: level(t + 1/12) / level(1/12).

        The index must be held at the `MONTHLY` times. Its last month's growth is repeated, to reach the horizon.
        """
        month_past_horizon = 2 * self.logs[-1] - self.logs[-2]
        return Index(MONTHLY, np.append(self.logs[1:], month_past_horizon) - self.logs[1])

    def seen_from(self, time: float) -> "Index":
        """The index as seen from a time within its first month, in the same way as `a_month_on`."""
        growth_in_month = np.diff(self.logs, append=2 * self.logs[-1] - self.logs[-2])
        logs = self.logs + 12 * time * growth_in_month
        return Index(MONTHLY, logs - logs[0])

    def up_to(self, time: float) -> "Index":
        """Return the index without its points after `time`, and with one at that time."""
        count = np.searchsorted(self.times, time + INSTANT)
        times, logs = self.times[:count], self.logs[:count]
        if times[-1] > time - INSTANT:
            return Index(times, logs)
        return Index(np.append(times, time), np.append(logs, np.interp(time, self.times, self.logs)))

    def then(self, future: "Index") -> "Index":
        """Return this index continued by `future`, whose time 0 is placed at this index's last time."""
        return _joined(self, future)


def _with_margin(index: Index, margin: Forward) -> Index:
    """Add a margin to each year's forward rate f.

    Each month's growth is multiplied by ((1 + f + margin) / (1 + f)) ^ (1/12).
    """
    yearly_growth = 1 + index.yearly_rates()
    if np.ndim(margin):  # the margin varies by month
        extra_force = np.log1p(margin / np.repeat(yearly_growth, 12))
    else:
        extra_force = np.repeat(np.log1p(margin / yearly_growth), 12)
    extra_logs = np.zeros(len(MONTHLY))
    np.cumsum(extra_force / 12, out=extra_logs[1:])
    if index.times is not MONTHLY:
        extra_logs = np.interp(index.times, MONTHLY, extra_logs)
    return Index(index.times, index.logs + extra_logs)


# These caches give one Index object to all bases and schemes that assume the same rates. An Index is compared by
# identity, so those bases and schemes can then share any cached result that is worked out from that Index.
_CACHE_SIZE = 256
_with_level_margin = lru_cache(_CACHE_SIZE)(_with_margin)


@lru_cache(_CACHE_SIZE)
def _growing_at_level_rate(rate: float) -> Index:
    return Index(MONTHLY, MONTHLY * np.log1p(rate))


@lru_cache(_CACHE_SIZE)
def _joined(past: Index, future: Index) -> Index:
    later_times = past.times[-1] + future.times[1:]
    later_logs = past.logs[-1] + future.logs[1:]
    return Index(np.concatenate([past.times, later_times]), np.concatenate([past.logs, later_logs]))
