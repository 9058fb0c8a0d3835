"""What the engine needs of a scheme. Arrays have a row for each valuation, or year, and a column for each path."""

from dataclasses import dataclass
from typing import Protocol

from fundline.models.arrays import Floats
from fundline.models.economy.methods import Rates
from fundline.models.scenarios.paths import Paths


@dataclass(frozen=True, eq=False)
class Values:
    """By the projected unit method, before any market value adjustment."""

    liability: Floats
    accrual_cost: Floats
    salary_value: Floats


@dataclass(frozen=True, eq=False)
class Payments:
    """In the year after each valuation but the last."""

    benefits: Floats
    salaries: Floats
    in_advance: bool  # or else evenly through the year


class Course(Protocol):
    """A scheme along some paths."""

    @property
    def payments(self) -> Payments: ...

    def values(self, rates: Rates) -> Values: ...


class ProjectedScheme(Protocol):
    def along(self, paths: Paths) -> Course:
        """The paths have yearly steps."""
        ...
