"""What a scheme must provide for `engine.py` to project its funding along economic paths.

The scheme may be the model scheme of Head et al. (1999) or an actual one.

Arrays have a row for each yearly valuation, or for each year between them, and a column for each path. Amounts are in
the money of their own date.
"""

from dataclasses import dataclass
from typing import Protocol

from fundline.models.arrays import Floats, Number
from fundline.models.economy.methods import Rates
from fundline.models.scenarios.paths import Paths


@dataclass(frozen=True, eq=False)
class Values:
    """A scheme's values by the projected unit method, by valuation and path."""

    liability: Floats  # for past service
    accrual_cost: Floats  # the value of the benefits that will accrue in the coming year
    salary_value: Floats  # the value of the coming year's salaries

    def divided_by_mva(self, mva: Number) -> "Values":
        """The values with a market value adjustment, which applies to the benefits and not to the salaries."""
        return Values(self.liability / mva, self.accrual_cost / mva, self.salary_value)


@dataclass(frozen=True, eq=False)
class Payments:
    """The benefits and salaries that are paid in the year after each valuation but the last, by year and path."""

    benefits: Floats
    salaries: Floats
    in_advance: bool  # True if they are paid as the year opens, and False if evenly through it


class SchemeAlongPaths(Protocol):
    """A scheme as it turns out along a batch of paths, with the prices and salaries of each."""

    @property
    def payments(self) -> Payments: ...

    def values(self, rates: Rates) -> Values:
        """The scheme's values before any market value adjustment. A rate is one number, or by valuation and path."""
        ...


class ProjectedScheme(Protocol):
    """A scheme that can be followed along any economic paths."""

    def along(self, paths: Paths) -> SchemeAlongPaths:
        """The scheme along a batch of paths, which must have yearly steps."""
        ...
