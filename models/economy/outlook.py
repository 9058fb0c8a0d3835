"""The economy from the extract's date on: what has happened, joined to what a basis expects.

Time is always measured from the extract. A later valuation drops the payments already made, so
rolling forward needs no formulas of its own.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fundline.models.arrays import Floats
from fundline.models.dates import INSTANT
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import MONTHLY, YEARLY, Index

_START = Index(np.zeros(1), np.zeros(1))


@dataclass(frozen=True, eq=False)
class Experience:
    """What prices and salaries did from the extract's date to the valuation date."""

    prices: Mapping[str, Index] = field(default_factory=dict)
    salaries: Index = _START
    unseen: float = 0.0  # years at its end that are only as expected, so are still uncertain

    @property
    def years(self) -> float:
        return float(self.salaries.times[-1])


AT_EXTRACT = Experience()


def observed_salaries(times: Floats, prices: Floats, earnings: Floats, margin: Floats | float) -> Index:
    """From month-end levels. Where `earnings` is NaN, salaries follow prices plus `margin`."""
    inflation = (prices[1:] / prices[:-1]) ** 12 - 1
    assumed = (1 + inflation + margin) ** (1 / 12)
    actual = earnings[1:] / earnings[:-1]
    return Index.through(times, np.append(1.0, np.cumprod(np.where(np.isnan(actual), assumed, actual))))


class Outlook:
    def __init__(self, basis: Basis, experience: Experience = AT_EXTRACT, since: float | None = None) -> None:
        """Payments count from `since`, by default the valuation date."""
        self.basis, self.experience = basis, experience
        self.now = experience.years
        self.since = self.now if since is None else since
        self._prices: dict[str, Index] = {}
        self._by_month: dict[int, tuple[Floats, Floats]] = {}
        gap = basis.cpi_gap.tobytes() if isinstance(basis.cpi_gap, np.ndarray) else basis.cpi_gap
        # Outlooks that agree in this and in salaries expect the same pensions, whatever their discount rates.
        self.inflation = (experience, self.since, basis.prices, gap, basis.inflation_volatility)

    @property
    def salaries(self) -> Index:
        return self.experience.salaries.then(self.basis.salaries)

    def prices(self, index: str) -> Index:
        if index not in self._prices:
            past = self.experience.prices[index] if self.now else _START
            self._prices[index] = past.then(self.basis.prices.plus(-self.basis.cpi_gap if index == "cpi" else 0.0))
        return self._prices[index]

    def next_month(self, indices: Iterable[str]) -> Experience:
        """The experience as it would be if the coming month went as expected."""
        end = self.now + 1 / 12
        return Experience({name: self.prices(name).up_to(end) for name in indices}, self.salaries.up_to(end), 1 / 12)

    def with_prices(self, actual: Experience, index: str) -> Experience:
        """A month on, with the actual prices, and salaries that beat that index by the expected margin."""
        salaries, end = self.salaries.up_to(actual.years), actual.years
        surprise = np.log(actual.prices[index].at(end) / self.prices(index).at(end))
        return Experience(actual.prices, Index(salaries.times, salaries.logs + surprise * (salaries.times > self.now)))

    def variance(self, start: ArrayLike, end: ArrayLike) -> Floats | None:
        """Of the log of price growth over a period, from the part of it that is still to come."""
        if not self.basis.inflation_volatility:
            return None
        unknown: Floats = np.maximum(np.subtract(end, np.maximum(start, self.now - self.experience.unseen)), 0.0)
        return self.basis.inflation_volatility**2 * unknown

    def due(self, times: Floats) -> Floats:
        return (times >= self.since - INSTANT).astype(np.float64)

    def discount(self, times: Floats) -> Floats:
        return 1 / self.basis.interest.at(times - self.now)

    def by_month(self, years: int) -> tuple[Floats, Floats]:
        """The discount factor for each year and month from the extract, and that before retirement for each year."""
        if years not in self._by_month:
            discount = self.discount(MONTHLY[: years * 12]).reshape(-1, 12)
            before = self.discount_before_retirement(YEARLY[:years]) if self.basis.pre_retirement else discount[:, 0]
            self._by_month[years] = discount, before
        return self._by_month[years]

    def interest_since(self, time: float) -> float:
        """Growth from a time in the last few months, at today's short rate."""
        first, second = self.basis.interest.logs[1:3]
        return float(np.exp((second - first) * (12 * (self.now - time) + 1) - first))

    def discount_before_retirement(self, times: Floats) -> Floats:
        return 1 / (self.basis.pre_retirement or self.basis.interest).at(times - self.now)
