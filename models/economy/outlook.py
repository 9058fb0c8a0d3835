"""The economy from the extract's date on: what has happened, joined to what a basis expects.

The extract is the list of members from which benefits are projected. Times here are in years from the extract's
date, which may be earlier than the valuation date. A later valuation just drops the payments already made, so
rolling forward needs no formulas of its own. An `Index` is the growth of 1 through time, held as logs at some times.

For example, an extract at 31 March 2022 is valued at 30 September 2023, which is time 1.5. A payment due at time 4 gets
1.5 years of actual inflation and 2.5 years of expected inflation, and is discounted for 2.5 years.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fundline.models.arrays import Floats
from fundline.models.dates import INSTANT
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import Index
from fundline.models.economy.index_names import FOLLOWS_CPI, SECTION_148

_NO_HISTORY = Index(times=np.zeros(1), logs=np.zeros(1))  # a single point: the level 1 at time 0


@dataclass(frozen=True, eq=False)
class Experience:
    """What prices and salaries did from the extract's date to the valuation date."""

    prices: Mapping[str, Index] = field(default_factory=dict)  # by the name of the index, such as rpi
    salaries: Index = _NO_HISTORY
    unseen: float = 0.0  # the years at the end of the period that were assumed, not observed, so are still uncertain

    @cached_property
    def prices_content(self) -> Hashable:
        """What the price indices did, as one value that can be compared with another experience's."""
        return tuple((name, index.content) for name, index in self.prices.items())

    @cached_property
    def years(self) -> float:
        """The time from the extract's date to the valuation date."""
        return float(self.salaries.times[-1])


AT_EXTRACT = Experience()  # for a valuation on the extract's own date


def observed_salaries(times: Floats, prices: Floats, earnings: Floats, margin: Floats | float) -> Index:
    """Return the growth of salaries since the extract, from the levels of a price index and an earnings index.

    `times`, `prices` and `earnings` have shape (months + 1,), a value for each month end. `margin` is one yearly rate,
    or has shape (months,). Salaries follow earnings, except in a month whose opening or closing earnings are missing
    (NaN). They then grow by (1 + the month's inflation as a yearly rate + margin) ^ (1/12).
    """
    inflation = (prices[1:] / prices[:-1]) ** 12 - 1
    assumed_growth = (1 + inflation + margin) ** (1 / 12)
    earnings_growth = earnings[1:] / earnings[:-1]
    growth = np.where(np.isnan(earnings_growth), assumed_growth, earnings_growth)
    return Index.through(times, np.append(1.0, np.cumprod(growth)))


class Outlook:
    """Prices, salaries and discount factors for one valuation: actual up to the valuation date, and expected after.

    `now` is the time of the valuation date. Only payments due at or after `since` count; by default that is `now`.

    Valuations that agree in a part of the outlook can share whatever is worked out from that part alone. So each part
    has a key, which is equal in two outlooks only if that part is the same.
    """

    def __init__(self, basis: Basis, experience: Experience = AT_EXTRACT, since: float | None = None) -> None:
        self.basis = basis
        self.experience = experience
        self.now = experience.years
        self.since = self.now if since is None else since
        self._prices: dict[str, Index] = {}
        self.discounting_key: Hashable = (basis.interest, basis.pre_retirement, self.now, self.since)
        self._uncertainty_key = (self.now, experience.unseen, basis.inflation_volatility)
        self._gap_key = basis.cpi_gap.tobytes() if isinstance(basis.cpi_gap, np.ndarray) else basis.cpi_gap

    @property
    def salaries_key(self) -> Hashable:
        """The key for past and future salaries."""
        return self.experience.salaries.content, self.basis.salaries

    @property
    def prices_key(self) -> Hashable:
        """The key for every index, apart from the future of any that follows salaries."""
        return self.experience.prices_content, self.basis.prices, self._gap_key, self._uncertainty_key

    def index_key(self, index: str | None) -> Hashable:
        """The key for one named index and its variance. A fixed rate has no index, and is alike in every outlook."""
        if index is None:
            return None
        past = self.experience.prices.get(index, _NO_HISTORY)
        return past.content, self._expected(index), self._uncertainty_key

    @property
    def salaries(self) -> Index:
        """The general level of salaries, which is 1 at the extract's date."""
        return self.experience.salaries.then(self.basis.salaries)

    def prices(self, index: str) -> Index:
        """Return the index of that name, which is 1 at the extract's date. `index_names.py` lists the names.

        After the valuation date the RPI follows the basis's prices, and the CPI follows them less the basis's gap.
        """
        if index not in self._prices:
            past = self.experience.prices[index] if self.now else _NO_HISTORY
            self._prices[index] = past.then(self._expected(index))
        return self._prices[index]

    def _expected(self, index: str) -> Index:
        if index == SECTION_148:
            return self.basis.salaries
        if index in FOLLOWS_CPI:
            return _less_gap(self.basis.prices, self._gap_key)
        return self.basis.prices

    def expected_up_to(self, end: float, indices: Iterable[str]) -> Experience:
        """Return the experience at a later time, if salaries and the named price indices move as expected."""
        prices = {name: self.prices(name).up_to(end) for name in indices}
        return Experience(prices, self.salaries.up_to(end), unseen=end - self.now)

    def with_actual_prices(self, actual: Experience, index: str) -> Experience:
        """Return next month's `actual` experience, but with salaries that keep their expected margin over prices.

        Those salaries are the expected salaries * the actual level of the named price index / its expected level.
        The analysis of change uses this to separate the effect of prices from the effect of real salary growth.

        If salaries were expected to rise by 0.4% and prices by 0.2%, but prices rose by 0.5%, then these salaries rise
        by a factor of 1.004 * 1.005 / 1.002 = 1.007.
        """
        end = actual.years
        expected = self.salaries.up_to(end)
        log_surprise = np.log(actual.prices[index].at(end) / self.prices(index).at(end))
        logs = expected.logs + np.where(expected.times > self.now, log_surprise, 0.0)
        return Experience(actual.prices, Index(expected.times, logs))

    def variance(self, start: ArrayLike, end: ArrayLike) -> Floats | None:
        """Return the variance of the log of price growth from `start` to `end`, which are broadcast together.

        It is volatility ^ 2 * the years of the period that have not been observed, or None if there is no volatility.
        """
        if not self.basis.inflation_volatility:
            return None
        observed_until = self.now - self.experience.unseen
        uncertain_years: Floats = np.maximum(np.subtract(end, np.maximum(start, observed_until)), 0.0)
        return self.basis.inflation_volatility**2 * uncertain_years

    def due(self, times: Floats) -> Floats:
        """Return 1 for each time whose payments count, and 0 for each time before `since`."""
        return (times >= self.since - INSTANT).astype(np.float64)

    def discount(self, times: Floats) -> Floats:
        """Return the factor that discounts a payment at each time to the valuation date. It is 1 for earlier times."""
        return 1 / self.basis.interest.at(times - self.now)

    def discount_before_retirement(self, times: Floats) -> Floats:
        """Return the factor that discounts each time to the valuation date, at the rate for before retirement."""
        interest = self.basis.pre_retirement or self.basis.interest
        return 1 / interest.at(times - self.now)

    def interest_since(self, time: float) -> float:
        """Return what 1 grows to from a recent `time` up to the valuation date, at today's short-term rates.

        It is exp(f2 * (m + 1) - f1), where m is the number of months since `time`, and f1 and f2 are the basis's log
        growth in its first and second months. That is, the amount is accumulated at f2 until a month after the
        valuation date, and then discounted for that month like any other payment. On a level rate f it is exp(f * m).

        For example, with f1 = 0.003 and f2 = 0.004, half a month earns exp(0.004 * 1.5 - 0.003) = exp(0.003).
        """
        first_month, first_two_months = self.basis.interest.logs[1:3]  # logs[n] is the growth over n months
        second_month = first_two_months - first_month
        months_of_interest = 12 * (self.now - time) + 1
        return float(np.exp(second_month * months_of_interest - first_month))


@lru_cache(maxsize=128)
def _less_gap(prices: Index, gap: bytes | float) -> Index:
    """Return the prices less a yearly gap. A gap that varies by month is given as its bytes, which a cache can hold."""
    return prices.plus(-np.frombuffer(gap) if isinstance(gap, bytes) else -gap)
