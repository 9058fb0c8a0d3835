"""Who joins and who leaves, beyond what the basis assumes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.liabilities.demographic_projection import Projection
from fundline.models.liabilities.pay import Payroll


@dataclass(frozen=True, eq=False)
class Workforce:
    turnover: float = 0.0  # the share of the actives who resign in the middle of each year
    entrants: Projection | None = None  # a group like those who join at each valuation after the first
    growth: float = 0.0  # a year, in the payroll that they keep up, general increases aside

    def staying(self, years: int) -> float:
        return (1 - self.turnover) ** years

    def leavers(self, years: int) -> list[tuple[float, float]]:
        """The share of a group that has resigned in each of its first years, and when."""
        return [(self.staying(year) * self.turnover, year + 0.5) for year in range(years if self.turnover else 0)]

    def joining(self, members: Sequence[Payroll], start: float, years: int) -> tuple[Floats, Floats]:
        """How many such groups join at each valuation, and the payroll that results as a share of the first.

        None join while the payroll is large enough without them.
        """

        def payroll(payrolls: Sequence[Payroll], time: float) -> Floats:
            due = [sum(each.due(time + date, 1)[1].sum() for each in payrolls) for date in range(years + 1)]
            return np.array([self.staying(date) * each for date, each in enumerate(due)])

        groups, whole = np.zeros(years + 1), payroll(members, start)
        if self.entrants:
            group = payroll(self.entrants.payrolls(), 0.0)
            for date in range(1, years + 1):
                groups[date] = max(whole[0] * (1 + self.growth) ** date - whole[date], 0.0) / group[0]
                whole[date:] += groups[date] * group[: len(group) - date]
        return groups, whole / (whole[0] or 1.0)
