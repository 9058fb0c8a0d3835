"""An outlook for each of many paths. Time is in years from the extract, and arrays are by time and path."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import INSTANT
from fundline.models.economy.index import YEARLY, Index
from fundline.models.economy.outlook import Experience
from fundline.models.liabilities.indexation import Indexation
from fundline.models.projection.expectations import Expected, rolled
from fundline.models.projection.kernels import running_product
from fundline.models.scenarios.paths import Paths

T = TypeVar("T")
_LOOK_BACK = 2  # years before the extract: an increase still to come reaches no further


@dataclass(frozen=True, eq=False)
class Levels:
    """An `Index` for each path."""

    times: Floats
    logs: Floats

    @classmethod
    def shared(cls, index: Index, paths: int) -> "Levels":
        return cls(index.times, np.repeat(index.logs[:, None], paths, axis=1))

    def at(self, times: Floats) -> Floats:
        place = np.interp(times, self.times, np.arange(len(self.times)))
        before = place.astype(np.int64)
        logs, beyond = self.logs[before], (place - before)[:, None]
        if beyond.any():
            logs += (self.logs[np.minimum(before + 1, len(self.times) - 1)] - logs) * beyond
        levels: Floats = np.exp(logs, out=logs)
        return levels

    def up_to(self, time: float) -> "Levels":
        kept = np.searchsorted(self.times, time + INSTANT)
        return Levels(self.times[:kept], self.logs[:kept])

    def then(self, growth: Floats) -> "Levels":
        """Continued a year at a time."""
        times, logs = self.times[-1] + np.arange(1, len(growth) + 1), np.log(running_product(growth)[1:])
        return Levels(np.append(self.times, times), np.concatenate([self.logs, self.logs[-1] + logs]))

    def of_path(self, path: int, since: float) -> Index:
        """Rebased to that time."""
        return Index.through(self.times - since, np.exp(self.logs[:, path]))


@dataclass(frozen=True, eq=False)
class Outlooks:
    prices: Mapping[str, Levels]
    salaries: Levels
    since: float  # payments count from then
    until: float = np.inf  # and up to then
    interest: Levels | None = None  # None for the payments themselves
    pre_retirement: Levels | None = None
    volatility: float = 0.0
    _kept: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def kept(self, key: Hashable, work: Callable[[], T]) -> T:
        """Tranches and measures have much in common."""
        if key not in self._kept:
            self._kept[key] = work()
        found: T = self._kept[key]
        return found

    def due(self, times: Floats) -> Floats:
        return ((times >= self.since - INSTANT) & (times < self.until - INSTANT)).astype(np.float64)

    def discount(self, times: Floats, before_retirement: bool = False) -> Floats:
        interest = (before_retirement and self.pre_retirement) or self.interest
        return 1 / interest.at(times) if interest else np.ones((len(times), 1))

    def variance(self, start: Floats, end: Floats) -> Floats | None:
        if not self.volatility:
            return None
        variance: Floats = self.volatility**2 * np.maximum(end - np.maximum(start, self.since), 0.0)[:, None]
        return variance

    def increases(self, rule: Indexation, first: float, years: int) -> Floats:
        """For the year that ends at time `first`, and those after it."""

        def work() -> Floats:
            if rule.index is None:
                return np.full((years, 1), 1 + rule.margin)
            times = YEARLY[: years + 1] + first - 1
            levels = self.prices[rule.index].at(times)
            return rule.compound(levels[1:] / levels[:-1], 1, self.variance(times[:-1], times[1:])) + rule.margin

        return self.kept((rule, first, years), work)


@dataclass(frozen=True, eq=False)
class Lived:
    """Prices and salaries as they were until the start, and then along each path."""

    start: float
    prices: Mapping[str, Levels]
    salaries: Levels

    @classmethod
    def along(cls, paths: Paths, past: Experience, history: Mapping[str, Index], cpi_gap: Floats) -> "Lived":
        """`history` has each index that the benefits follow, as far as it is needed before the extract."""
        prices = {}
        for name, before in history.items():
            since = past.prices[name] if past.years else before.up_to(-np.inf)
            earlier, later = before.times >= -_LOOK_BACK, since.times > 0
            times, logs = (
                np.append(before.times[earlier], since.times[later]),
                np.append(before.logs[earlier], since.logs[later]),
            )
            growth = 1 + paths.inflation.T - rolled(cpi_gap, 0, paths.years) * (name == "cpi")
            prices[name] = Levels.shared(Index(times, logs), paths.count).then(growth)
        return cls(past.years, prices, Levels.shared(past.salaries, paths.count).then(1 + paths.salary_growth.T))

    def in_year(self, date: int) -> Outlooks:
        """For what is paid in the year after a valuation."""
        return Outlooks(self.prices, self.salaries, self.start + date, self.start + date + 1)

    def outlooks(self, expected: Expected, date: int, years: int) -> Outlooks:
        now = self.start + date
        today = Levels(np.array([now]), np.zeros((1, self.salaries.logs.shape[1])))
        prices = {
            name: each.up_to(now).then(expected.price_growth(name, date, years)) for name, each in self.prices.items()
        }
        interest, before = (
            today.then(each.growth(date, years)) if each else None
            for each in (expected.interest, expected.pre_retirement)
        )
        salaries = self.salaries.up_to(now).then(expected.salaries.growth(date, years))
        return Outlooks(prices, salaries, now, np.inf, interest, before, expected.inflation_volatility)

    def experience(self, path: int, date: int, since: float = 0.0) -> Experience:
        """One path's, up to a valuation, for members whose time starts at `since`."""
        now = self.start + date
        prices = {name: each.up_to(now).of_path(path, since) for name, each in self.prices.items()}
        return Experience(prices, self.salaries.up_to(now).of_path(path, since))
