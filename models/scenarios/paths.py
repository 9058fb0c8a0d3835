"""Economic paths, which are what every scenario model gives and what every projection takes.

A path is one possible future (or the one actual past) of inflation, salary growth, asset returns and yields. `Paths`
holds a batch of them, and `Scenarios` is any source from which batches can be drawn.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.asset_classes import MARKET_CLASSES, BasicClass, basic_class
from fundline.models.economy.curves import SpotCurve

# The name of one asset class: overseas equities whose currency risk is hedged. It has nothing to do with hedging the
# liabilities. Scenarios and the experiments of Head et al. use this class, but a fund's statement cannot name it.
HEDGED = "overseas_equities_hedged"
# The names of the asset classes for which a scenario model can give returns, as keys of `Paths.returns`. Wilkie's model
# gives all six, and Cairns's gives all but the two overseas classes. Any class that paths lack is in `STANDS_FOR`.
CLASSES = ("equities", "overseas_equities", HEDGED, "fixed_gilts", "index_linked_gilts", "cash")
# The fields of `Paths` that are yields at a date, and not growth over a step.
YIELDS = ("dividend_yield", "gilt_yield", "real_yield", "cash_return")


def counts_as(asset_class: str) -> BasicClass:
    """Says which of the four basic classes (equities, fixed gilts, index-linked gilts or cash) a class is most like.

    Raises `ValueError` for a class that the market does not price.
    """
    if asset_class == HEDGED:
        return basic_class("overseas_equities")
    return basic_class(asset_class)


# Maps an asset class to its stand-in: the basic class whose returns it earns if the paths have none of its own. So
# STANDS_FOR["property"] is "equities", and STANDS_FOR["corporate_bonds"] is "fixed_gilts". The four basic classes are
# not keys, because all paths must have returns for them.
STANDS_FOR: dict[str, str] = {name: counts_as(name) for name in (*MARKET_CLASSES, HEDGED) if counts_as(name) != name}


@dataclass(frozen=True, eq=False)
class Paths:
    """A batch of economic paths, in steps of a year or a month. Each array has a row for each path.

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
    cash_return: Floats  # a yield, despite its name: the rate on cash for the coming year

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
        """A class's returns, by path and step. A class that these paths lack earns the returns of its basic class."""
        if asset_class in self.returns:
            return self.returns[asset_class]
        return self.returns[STANDS_FOR[asset_class]]

    def part(self, first: int, last: int, years: int) -> "Paths":
        """The paths numbered from `first` up to, but without, `last`, cut short after so many years."""
        steps = years * self.steps_a_year
        rows = slice(first, last)
        yields = {name: getattr(self, name)[rows, : steps + 1] for name in YIELDS}
        return Paths(
            steps_a_year=self.steps_a_year,
            inflation=self.inflation[rows, :steps],
            salary_growth=self.salary_growth[rows, :steps],
            returns={name: returns[rows, :steps] for name, returns in self.returns.items()},
            **yields,
        )

    def yearly(self) -> "Paths":
        """These paths in steps of a whole year: growth is compounded, and yields are taken at each anniversary."""
        steps = self.years * self.steps_a_year

        def compounded(rates: Floats) -> Floats:
            by_year_and_step = rates[:, :steps].reshape(self.count, self.years, self.steps_a_year)
            growth: Floats = np.prod(1 + by_year_and_step, axis=2)
            return growth - 1

        yields = {name: getattr(self, name)[:, : steps + 1 : self.steps_a_year] for name in YIELDS}
        return Paths(
            steps_a_year=1,
            inflation=compounded(self.inflation),
            salary_growth=compounded(self.salary_growth),
            returns={name: compounded(returns) for name, returns in self.returns.items()},
            **yields,
        )


@dataclass(frozen=True)
class OpeningMarket:
    """The market in the month from which an actual scheme is projected."""

    nominal: SpotCurve
    real: SpotCurve
    dividend_yield: float | None = None  # if None, the scenario model uses its own long-run dividend yield


class Scenarios(Protocol):
    """A source of paths: a model with its parameters and seed, or paths that were given.

    A source must be safe to pickle, and to share between threads.
    """

    def paths(self, first: int, last: int, years: int) -> Paths:
        """The paths numbered from `first` up to, but without, `last`, each so many years long.

        A path must be the same whichever batch it is drawn in. Asking for more years must only extend it.
        """
        ...


@dataclass(frozen=True)
class GivenScenarios:
    """Scenarios that are given and not simulated: history, or the paths in a user's file."""

    whole: Paths

    def paths(self, first: int, last: int, years: int) -> Paths:
        if last > self.whole.count or years > self.whole.years:
            raise ValueError(f"there are only {self.whole.count} paths of {self.whole.years} years")
        return self.whole.part(first, last, years)
