"""Prices, salaries and interest through time, for many paths at once, as a valuation of benefits needs them.

An outlook is the view from one valuation: prices and salaries as they have been up to then, continued as the basis
expects. Time is in years from the date of the membership extract, and arrays are by time and path. A `date` is the
number of a yearly valuation, counting from 0 at the start of the projection, which may be later than the extract.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import INSTANT
from fundline.models.economy.index import Index
from fundline.models.economy.index_names import FOLLOWS_CPI, SECTION_148, STATUTORY
from fundline.models.economy.outlook import Experience
from fundline.models.projection.expectations import ProjectedBasis, rates_from
from fundline.models.projection.kernels import interpolated, running_product
from fundline.models.scenarios.paths import Paths

T = TypeVar("T")
_LOOK_BACK = 2  # the years of prices kept from before the extract; no future pension increase depends on earlier prices


@dataclass(frozen=True, eq=False)
class Levels:
    """The level of an index of prices, salaries or interest on each path. It grows at a constant force between times.

    An `Index` is the same thing for a single path.
    """

    times: Floats
    logs: Floats  # the log of the level, by time and path

    @classmethod
    def shared(cls, index: Index, paths: int) -> "Levels":
        """One index, repeated for each of so many paths."""
        return cls(index.times, np.repeat(index.logs[:, None], paths, axis=1))

    def logs_at(self, times: Floats) -> Floats:
        """The logs by time and path. Before the first known time and after the last, the index stands still."""
        return interpolated(self.logs, positions=np.interp(times, self.times, np.arange(len(self.times))))

    def at(self, times: Floats) -> Floats:
        """The levels by time and path."""
        logs = self.logs_at(times)
        levels: Floats = np.exp(logs, out=logs)
        return levels

    def up_to(self, time: float) -> "Levels":
        """The index without any of its times after the given one."""
        rows = np.searchsorted(self.times, time + INSTANT)
        return Levels(self.times[:rows], self.logs[:rows])

    def continued_by(self, growth: Floats) -> "Levels":
        """The index continued from its last time. `growth` is 1 plus the rise in each later year, by year and path."""
        later_times = self.times[-1] + np.arange(1, len(growth) + 1)
        later_logs = self.logs[-1] + np.log(running_product(growth)[1:])
        return Levels(np.append(self.times, later_times), np.concatenate([self.logs, later_logs]))

    def on_path(self, path: int, origin: float) -> Index:
        """One path's index, with its time counted from `origin`, when its level is 1."""
        return Index.through(self.times - origin, np.exp(self.logs[:, path]))


@dataclass(frozen=True, eq=False)
class Outlooks:
    """The outlook from one valuation on each path, with the period whose payments are to be counted."""

    prices: Mapping[str, Levels]  # by the name of the index
    salaries: Levels
    since: float  # the time of the valuation, from which payments count
    until: float = np.inf  # payments count up to, but not at, this time
    interest: Levels | None = None  # 1 at the valuation; None to add up the payments without discounting them
    pre_retirement: Levels | None = None  # interest until a pension starts, where that differs
    volatility: float = 0.0  # the yearly volatility of inflation, for valuing caps and floors
    _cache: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def path_count(self) -> int:
        return int(self.salaries.logs.shape[1])

    @property
    def known_until(self) -> float:
        """The time up to which prices and salaries are known. What is paid in a year is measured at its end."""
        return self.since if self.interest else self.until

    def cached(self, key: Hashable, work: Callable[[], T]) -> T:
        """Returns the result of `work`, which is called only once for each key, since many benefits share steps."""
        if key not in self._cache:
            self._cache[key] = work()
        result: T = self._cache[key]
        return result

    def cached_by_year(self, key: Hashable, years: int, work: Callable[[int], Floats]) -> Floats:
        """Returns `work(years)`, which has a row for each year. A longer result under the key serves for a shorter."""
        if key not in self._cache or len(self._cache[key]) < years:
            self._cache[key] = work(years)
        rows: Floats = self._cache[key][:years]
        return rows

    def due(self, times: Floats) -> Floats:
        """1 for each time at which a payment counts, and 0 for any other."""
        return ((times >= self.since - INSTANT) & (times < self.until - INSTANT)).astype(np.float64)

    def discount(self, times: Floats, before_retirement: bool = False) -> Floats:
        """The value at the valuation of 1 due at each time, by time and path. Without interest it is a column of 1."""
        interest = self.interest
        if before_retirement and self.pre_retirement:
            interest = self.pre_retirement
        if interest is None:
            return np.ones((len(times), 1))
        return np.exp(-interest.logs_at(times))

    def variance(self, start: Floats, end: Floats) -> Floats:
        """The variance of inflation over each period, which is nil if inflation is taken as certain.

        It is the volatility squared, times the years of the period that lie after the valuation.

        With a volatility of 1% and a valuation at time 3, the period from 1 to 7 has a variance of 0.01 ^ 2 * 4.
        """
        unknown_years = np.maximum(end - np.maximum(start, self.since), 0.0)
        variance: Floats = self.volatility**2 * unknown_years
        return variance


@dataclass(frozen=True, eq=False)
class PathExperience:
    """Prices and salaries as they turn out: as they were until the projection starts, and then along each path."""

    start: float  # the time at which the projection starts
    prices: Mapping[str, Levels]  # by the name of the index
    salaries: Levels

    @classmethod
    def along(cls, paths: Paths, past: Experience, history: Mapping[str, Index], cpi_gap: Floats) -> "PathExperience":
        """Joins three periods: `history` up to the extract, `past` from then until the start, and the paths after.

        `history` has each price index that the benefits follow. The CPI lags the paths' inflation by `cpi_gap`,
        which is by year from the start. The statutory orders follow the CPI, and those of section 148 follow salaries.

        For example, the extract is at 31 March 2022 and the projection starts on 30 September 2023. So `start` is 1.5,
        and each path's first year of inflation runs from time 1.5 to time 2.5.
        """
        prices = {}
        for name, before_extract in history.items():
            known = _known_prices(name, before_extract, past)
            growth = 1 + paths.inflation.T
            if name == SECTION_148:
                growth = 1 + paths.salary_growth.T
            elif name in FOLLOWS_CPI:
                growth = growth - rates_from(cpi_gap, 0, paths.years)
            prices[name] = Levels.shared(known, paths.count).continued_by(growth)
        salaries = Levels.shared(past.salaries, paths.count).continued_by(1 + paths.salary_growth.T)
        return cls(past.years, prices, salaries)

    def in_year(self, date: int) -> Outlooks:
        """The outlooks that add up what is actually paid in the year after a valuation, with no discounting."""
        return Outlooks(self.prices, self.salaries, since=self.start + date, until=self.start + date + 1)

    def outlooks(self, projected_basis: ProjectedBasis, date: int, years: int) -> Outlooks:
        """The outlooks at a valuation: what has happened by then, continued for so many years as the basis expects."""
        now = self.start + date
        prices = {}
        for name, levels in self.prices.items():
            prices[name] = levels.up_to(now).continued_by(projected_basis.price_growth(name, date, years))
        salaries = self.salaries.up_to(now).continued_by(projected_basis.salaries.growth(date, years))

        paths = self.salaries.logs.shape[1]
        one_at_valuation = Levels(np.array([now]), np.zeros((1, paths)))
        interest = one_at_valuation.continued_by(projected_basis.interest.growth(date, years))
        pre_retirement = None
        if projected_basis.pre_retirement:
            pre_retirement = one_at_valuation.continued_by(projected_basis.pre_retirement.growth(date, years))
        return Outlooks(
            prices,
            salaries,
            since=now,
            interest=interest,
            pre_retirement=pre_retirement,
            volatility=projected_basis.inflation_volatility,
        )

    def experience(self, path: int, date: int, since: float = 0.0) -> Experience:
        """Prices and salaries on one path up to a valuation, in the form that the monthly run's valuation takes.

        Their time is counted from `since`, which for new entrants is when they joined.
        """
        now = self.start + date
        prices = {name: levels.up_to(now).on_path(path, since) for name, levels in self.prices.items()}
        return Experience(prices, self.salaries.up_to(now).on_path(path, since))


def _known_prices(name: str, before_extract: Index, past: Experience) -> Index:
    """A price index from shortly before the extract until the projection starts.

    The statutory index is kept whole, since a leaver's order goes back to the September before they left.
    """
    recent = (before_extract.times >= -_LOOK_BACK) | (name == STATUTORY)
    times, logs = before_extract.times[recent], before_extract.logs[recent]
    if past.years:
        since_extract = past.prices[name]
        later = since_extract.times > 0
        times = np.append(times, since_extract.times[later])
        logs = np.append(logs, since_extract.logs[later])
    return Index(times, logs)
