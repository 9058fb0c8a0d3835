"""How pensions are revalued and increased."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.dates import month_end, months_between, previous_month_end
from fundline.models.economy.index import YEARLY, Index
from fundline.models.economy.outlook import Outlook


def _call(forward: Floats, strike: Number, variance: Floats) -> Floats:
    """Black's formula."""
    from scipy.special import ndtr  # slow to import, and most bases give no volatility

    deviation = np.sqrt(np.maximum(variance, 1e-30))
    moneyness = np.log(forward / strike) / deviation
    value: Floats = forward * ndtr(moneyness + deviation / 2) - strike * ndtr(moneyness - deviation / 2)
    return value


@dataclass(frozen=True)
class Indexation:
    """A price index plus a margin, held between a floor and a cap; or, with no index, the margin alone."""

    index: str | None = None
    floor: float | None = None
    cap: float | None = None
    margin: float = 0.0
    rpi_until: date | None = None  # past revaluation followed the RPI up to this date

    @property
    def limited(self) -> bool:
        return self.floor is not None or self.cap is not None

    def compound(self, price_growth: Floats, years: Number, variance: Floats | None = None) -> Floats:
        """Expected growth over `years`, with the limits compounded over the whole period."""
        floor, cap = (None if limit is None else (1 + limit - self.margin) ** years for limit in (self.floor, self.cap))
        if variance is None:
            return np.clip(price_growth, floor, cap) if self.limited else price_growth
        floored = price_growth if floor is None else floor + _call(price_growth, floor, variance)
        return floored if cap is None else floored - _call(price_growth, cap, variance)

    def revaluation(self, outlook: Outlook, start: Floats, end: Floats) -> Floats:
        """From `start` to `end`; nil if that is earlier."""
        start = np.minimum(start, end)
        if self.index is None:
            return (1 + self.margin) ** (end - start)
        prices = outlook.prices(self.index)
        return self.compound(prices.at(end) / prices.at(start), end - start, outlook.variance(start, end))

    def yearly(self, outlook: Outlook, first: float = 1.0, history: Index | None = None) -> Floats:
        """Each year's growth, for the year that ends at time `first` and those after it."""
        if self.index is None:
            return np.full(len(YEARLY) - 1, 1 + self.margin)
        times = YEARLY + first - 1
        levels = outlook.prices(self.index).at(times)
        if history is not None:
            levels = np.where(times < 0, history.at(times), levels)
        return self.compound(levels[1:] / levels[:-1], 1, outlook.variance(times[:-1], times[1:])) + self.margin


@dataclass(frozen=True)
class IncreaseDate:
    """The day each year on which pensions rise, by the index for the latest reference month before it."""

    month: int
    day: int
    reference_month: int
    proportionate: bool = False  # a first increase covers only the time since retirement

    def following(self, at: date) -> date:
        return date(at.year + ((self.month, self.day) <= (at.month, at.day)), self.month, self.day)

    def reference(self, at: date) -> date:
        """The month whose index sets the next increase."""
        due = self.following(at)
        return month_end(date(due.year - (self.reference_month >= due.month), self.reference_month, 1))

    def years_to(self, at: date) -> float:
        """To the start of the day, so that a payment in advance on the eve of the 1st has the increase."""
        due = self.following(at)
        months = months_between(at, previous_month_end(due)) + (due.day - 1) / month_end(due).day
        return min(max(months / 12, 0.0), 1.0)
