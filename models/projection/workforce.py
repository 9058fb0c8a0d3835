"""Who joins a scheme and who resigns from it during a study, beyond what its demographic assumptions expect."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.liabilities.pay import Payroll


@dataclass(frozen=True, eq=False)
class Workforce:
    """The turnover and the new entrants. By default there are none of either."""

    turnover: float = 0.0  # the share of the actives who resign in the middle of each year
    # One standard group of new members. Some multiple of this group joins at each valuation after the first.
    entrants: DemographicProjection | None = None
    growth: float = 0.0  # the yearly growth in payroll that the entrants keep up, apart from general increases

    def share_staying(self, years: int) -> float:
        """The share of a group that has not resigned after `years`: (1 - turnover) ^ years."""
        return (1 - self.turnover) ** years

    def resignations(self, years: int) -> list[tuple[float, float]]:
        """For each of a group's first `years`, the share of it that resigns, and the time in years at which they do."""
        if not self.turnover:
            return []
        return [(self.share_staying(year) * self.turnover, year + 0.5) for year in range(years)]

    def recruitment(self, members: Sequence[Payroll], start: float, years: int) -> tuple[Floats, Floats]:
        """How many groups of entrants join at each valuation, and each year's payroll as a share of the first.

        The target payroll is the first year's payroll * (1 + growth) ^ year. Just enough entrants join to reach that
        target, and none join while the payroll is above it. `members` are the present members' payrolls, and `start` is
        the years from the date of their data to the first valuation. Both results have shape (years + 1,).

        For example, with no growth a payroll of 100 falls to 92 in year 1. If one group earns 2, then 4 groups join.
        """
        groups_joining = np.zeros(years + 1)
        payroll = self._yearly_payroll(members, start, years)
        if self.entrants:
            of_one_group = self._yearly_payroll(self.entrants.payrolls(), 0.0, years)
            for year in range(1, years + 1):
                shortfall = max(payroll[0] * (1 + self.growth) ** year - payroll[year], 0.0)
                groups_joining[year] = shortfall / of_one_group[0]
                payroll[year:] += groups_joining[year] * of_one_group[: years + 1 - year]
        return groups_joining, payroll / (payroll[0] or 1.0)

    def _yearly_payroll(self, payrolls: Sequence[Payroll], start: float, years: int) -> Floats:
        """A group's salaries in each year from `start`, after turnover and before general increases."""
        by_year = np.zeros(years + 1)
        for year in range(years + 1):
            due = [payroll.due(start + year, years=1) for payroll in payrolls]
            salaries = sum(amounts.sum() for _pay_days, amounts in due)
            by_year[year] = self.share_staying(year) * salaries
        return by_year
