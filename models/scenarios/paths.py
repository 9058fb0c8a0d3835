"""A batch of economic paths, and what a source of them offers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.asset_classes import MARKET_CLASSES, basic_class
from fundline.models.economy.curves import SpotCurve

HEDGED = "overseas_equities_hedged"
CLASSES = ("equities", "overseas_equities", HEDGED, "fixed_gilts", "index_linked_gilts", "cash")
YIELDS = ("dividend_yield", "gilt_yield", "real_yield", "cash_return")
# For each class that is not a basic one, the class whose returns it takes on paths that have none of its own.
STANDS_FOR: dict[str, str] = {name: basic_class(name) for name in MARKET_CLASSES if basic_class(name) != name}
STANDS_FOR[HEDGED] = "equities"


@dataclass(frozen=True, eq=False)
class Paths:
    """Each array has a row for each path.

    Growth and returns have a column for each step, and are over that step: 0.05 is a rise of 5%. Yields are yearly
    rates, and have one column more: the start, then the end of each step.
    """

    steps_a_year: int
    inflation: Floats
    salary_growth: Floats
    returns: Mapping[str, Floats]  # nominal total returns, by asset class
    dividend_yield: Floats
    gilt_yield: Floats
    real_yield: Floats
    cash_return: Floats

    @property
    def count(self) -> int:
        return int(self.inflation.shape[0])

    @property
    def steps(self) -> int:
        return int(self.inflation.shape[1])

    @property
    def years(self) -> int:
        return self.steps // self.steps_a_year

    def return_on(self, asset_class: str) -> Floats:
        """A class that these paths lack earns what the nearest does."""
        return self.returns[asset_class if asset_class in self.returns else STANDS_FOR[asset_class]]

    def part(self, first: int, last: int, years: int) -> "Paths":
        """The first years of the paths from `first` up to, but without, `last`."""
        steps = years * self.steps_a_year
        rows = slice(first, last)
        return Paths(
            self.steps_a_year,
            self.inflation[rows, :steps],
            self.salary_growth[rows, :steps],
            {name: returns[rows, :steps] for name, returns in self.returns.items()},
            *(getattr(self, name)[rows, : steps + 1] for name in YIELDS),
        )

    def yearly(self) -> "Paths":
        """The same paths, a whole year at a step."""
        each, steps = self.steps_a_year, self.years * self.steps_a_year

        def compounded(rates: Floats) -> Floats:
            growth: Floats = np.prod(1 + rates[:, :steps].reshape(self.count, self.years, each), axis=2)
            return growth - 1

        return Paths(
            1,
            compounded(self.inflation),
            compounded(self.salary_growth),
            {name: compounded(returns) for name, returns in self.returns.items()},
            *(getattr(self, name)[:, : steps + 1 : each] for name in YIELDS),
        )


@dataclass(frozen=True)
class Start:
    """The market from which the paths of a live scheme set out."""

    nominal: SpotCurve
    real: SpotCurve
    dividend_yield: float | None = None  # by default, the model's own in the long run


class Scenarios(Protocol):
    """A model with its parameters and seed, or paths that were given. It can be pickled, and shared by threads."""

    def paths(self, first: int, last: int, years: int) -> Paths:
        """Those numbered from `first` up to, but without, `last`. A path is the same in any batch, for any years."""
        ...


@dataclass(frozen=True)
class Given:
    """History, or a user's own scenarios."""

    whole: Paths

    def paths(self, first: int, last: int, years: int) -> Paths:
        if last > self.whole.count or years > self.whole.years:
            raise ValueError(f"there are only {self.whole.count} paths of {self.whole.years} years")
        return self.whole.part(first, last, years)
