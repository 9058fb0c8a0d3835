"""How pensions are revalued before retirement and increased in payment.

The monthly valuation and the projections along simulated paths both use these formulas. Times are in years from the
date of the extract of members. "Growth" is a factor, so 1.03 is a rise of 3%. An `Outlook` is the economy as it has
been since the extract, joined to what a basis expects of the future.

`AlongPaths[float]` and `InAmounts[float]` both mean a plain float. The wrapper says whether a projection must apply the
rule afresh on each path (see `rule_fields.py`).
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Ints, Number
from fundline.models.dates import month_end, months_between, year_before, years_to_start_of
from fundline.models.economy.index import HORIZON, YEARLY, Index
from fundline.models.economy.index_names import STATUTORY
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.kept import Kept, locked
from fundline.models.liabilities.rule_fields import AlongPaths, InAmounts, set_by

PriceLevels = Callable[[str, Floats], Floats]  # gives the level of a named index at each time
# Gives the variance of the log of price growth from one time to another, or None if the basis has no volatility.
Variance = Callable[[Floats, Floats], Floats | None]

_LONGEST_MONTH = 31  # days
_LEAST_VARIANCE = 1e-30  # keeps Black's formula from dividing by nil when the period is already past
_KEPT_INCREASES = Kept[Floats](most=512)


def _black_call(forward: Floats, strike: Number, variance: Floats) -> Floats:
    """The expected excess of lognormal growth over `strike`, by Black's formula: F * N(d1) - K * N(d2).

    `forward` is the expected growth F, and `variance` is that of its log.
    """
    from scipy.special import ndtr  # slow to import, and most bases give no volatility

    deviation = np.sqrt(np.maximum(variance, _LEAST_VARIANCE))
    moneyness = np.log(forward / strike) / deviation
    value: Floats = forward * ndtr(moneyness + deviation / 2) - strike * ndtr(moneyness - deviation / 2)
    return value


@dataclass(frozen=True)
class IncreaseDate:
    """The day each year on which pensions rise, by the index for the latest reference month before that day."""

    month: AlongPaths[int]
    day: AlongPaths[int]
    reference_month: AlongPaths[int]
    proportionate: AlongPaths[bool] = False  # whether a part of a year earns that part of the year's rise

    def following(self, at: date) -> date:
        """The date of the first increase after `at`."""
        this_year = date(at.year, self.month, self.day)
        return this_year if this_year > at else this_year.replace(year=at.year + 1)

    def latest(self, at: date) -> date:
        """The date of the latest increase on or before `at`."""
        following = self.following(at)
        return following.replace(year=following.year - 1)

    def is_imminent(self, at: date) -> bool:
        """Whether the next increase falls within a month of `at`."""
        return (self.following(at) - at).days <= _LONGEST_MONTH

    def latest_year(self, days: pl.Series) -> Ints:
        """The calendar year of the latest increase on or before each day."""
        month_and_day = days.dt.month().cast(pl.Int32) * 100 + days.dt.day()
        is_before_increase = month_and_day < self.month * 100 + self.day
        return (days.dt.year() - is_before_increase.cast(pl.Int32)).cast(pl.Int64).to_numpy()

    def share_of_year_gone(self, days: pl.Series) -> Floats:
        """The time from the latest increase to each day, in years."""
        latest = pl.select(pl.date(pl.lit(pl.Series(self.latest_year(days))), self.month, self.day)).to_series()
        share: Floats = (days - latest).dt.total_days().to_numpy() / 365.25
        return share

    def reference(self, at: date) -> date:
        """The end of the month whose index sets the first increase after `at`.

        With increases on 1 April and a reference month of September, 31 December 2021 gives 30 September 2021.
        """
        due = self.following(at)
        year = due.year if self.reference_month < due.month else due.year - 1
        return month_end(date(year, self.reference_month, 1))

    def reference_time(self, at: date) -> float:
        """The years from `at` to the end of the month whose index sets the next increase. It is negative if past."""
        return months_between(at, self.reference(at)) / 12

    def measured_from(self, at: date) -> date:
        """The end of the month from which inflation is measured for the first increase after `at`."""
        return year_before(self.reference(at))

    def years_after(self, at: date) -> float:
        """The years from `at` to the next increase, between 0 and 1.

        The years run to the start of the day of the increase. So for an increase on 1 April, the payment in advance
        that is timed at the end of 31 March includes the increase, and 31 December gives exactly 0.25.
        """
        return min(years_to_start_of(self.following(at), at), 1.0)


@dataclass(frozen=True)
class Indexation:
    """A yearly rise by a price index plus a margin, kept between a floor and a cap. With no index it is the margin."""

    index: AlongPaths[str | None] = None  # one of the names in `economy/index_names.py`
    floor: AlongPaths[float | None] = None
    cap: AlongPaths[float | None] = None
    margin: AlongPaths[float] = 0.0
    rpi_until: InAmounts[date | None] = None  # past revaluation followed the RPI up to this date
    # The day of the year on which the rule's rises fall, if it has its own. Revaluation then goes in yearly steps.
    on: AlongPaths[IncreaseDate | None] = field(default=None, metadata=set_by("date"))

    @property
    def limited(self) -> bool:
        """Whether the rule has a floor or a cap."""
        return self.floor is not None or self.cap is not None

    @property
    def by_orders(self) -> bool:
        """Whether this, as a rule of revaluation, follows the statutory orders for complete years since leaving."""
        return self.index == STATUTORY and self.on is None

    def compound(self, price_growth: Floats, years: Number, variance: Floats | None = None) -> Floats:
        """Price growth over `years`, kept between the floor and the cap compounded over that whole period.

        The margin is not added here. The limits apply to the rise including the margin, so the margin is taken off
        them. With a `variance`, the result is the expected value of the limited growth:
        floor + call option struck at the floor - call option struck at the cap. It has the shape of `price_growth`.

        For example, inflation of 8% and then 1% is growth of 1.0908. A cap of 5% allows 1.05 ^ 2 = 1.1025 over the two
        years, so it takes nothing off, although the first year alone was above 5%.
        """
        if not self.limited:
            return price_growth
        floor = None if self.floor is None else (1 + self.floor - self.margin) ** years
        cap = None if self.cap is None else (1 + self.cap - self.margin) ** years
        if variance is None:
            return np.clip(price_growth, floor, cap)
        growth = price_growth
        if floor is not None:
            growth = floor + _black_call(price_growth, floor, variance)
        if cap is not None:
            growth = growth - _black_call(price_growth, cap, variance)
        return growth

    def revaluation(self, outlook: Outlook, start: Floats, end: Floats) -> Floats:
        """The growth of a deferred pension from `start` to `end`, with compound limits. It is 1 if `end` is earlier."""
        start = np.minimum(start, end)
        if self.index is None:
            return (1 + self.margin) ** (end - start)
        prices = outlook.prices(self.index)
        return self.compound(prices.at(end) / prices.at(start), end - start, outlook.variance(start, end))

    def increases(self, prices: PriceLevels, variance: Variance, first: float, years: int) -> Floats:
        """The growth in each of `years` years, the earliest of which ends at time `first`.

        A year's growth is its price growth, kept within the limits, plus the margin. The result has a row a year.
        If the rule has an index and `prices` gives a column for each path, so does the result.
        """
        if self.index is None:
            return np.full(years, 1 + self.margin)
        times = YEARLY[: years + 1] + first - 1
        levels = prices(self.index, times)
        price_growth = levels[1:] / levels[:-1]
        return self.compound(price_growth, years=1, variance=variance(times[:-1], times[1:])) + self.margin

    def expected_increases(self, outlook: Outlook, first: float = 1.0, history: Index | None = None) -> Floats:
        """The growth that an outlook expects in the year that ends at time `first`, and in each year after it.

        Pass `history`, the index before the extract, if the earliest year begins before the extract. Shape (HORIZON,).
        """

        def prices(index: str, times: Floats) -> Floats:
            levels = outlook.prices(index).at(times)
            if history is None:
                return levels
            return np.where(times < 0, history.at(times), levels)

        key = (self, outlook.index_key(self.index), first, history.content if history else None)
        return _KEPT_INCREASES.get(key, lambda: locked(self.increases(prices, outlook.variance, first, HORIZON)))
