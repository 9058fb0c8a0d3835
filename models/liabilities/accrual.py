"""The pension that a tranche has built up by the time a member leaves service.

A tranche is a part of the pension with its own rules. It is either linked to pensionable salary, or is a career
average. Similar members of one whole age are summed into a cell.

Times are in years from the date of the extract of members. An array of times has one row for all cells, or a row for
each. Results are yearly pensions of shape (cells, times), for the cells of active and deferred members, before any
allowance for death or leaving.
"""

from typing import Protocol

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.economy.index import YEARLY, Index
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.benefits import Section, Tranche
from fundline.models.liabilities.cells import TrancheAmounts
from fundline.models.liabilities.decrements import Decrements


class PensionOnLeaving(Protocol):
    """Gives the pension of a member who leaves service at any time."""

    def accrued(self, times: Floats) -> Floats:
        """The pension that has been earned by each time."""

    def prospective(self, times: Floats) -> Floats:
        """The pension for the service from each time to retirement, on the salary at that time."""


class Accrual:
    """A tranche's pension on leaving, counting service up to the time `until`.

    `outlook` gives the general level of salaries and prices: actual up to the valuation date, and assumed after it.
    """

    def __init__(
        self,
        section: Section,
        tranche: Tranche,
        amounts: TrancheAmounts,
        decrements: Decrements,
        outlook: Outlook,
        until: float,
    ) -> None:
        unretired = slice(len(decrements.age))  # the cells of active and deferred members come first
        self._amounts = TrancheAmounts(*(by_cell[unretired, None] for by_cell in amounts))  # each as a column
        self._accrual_rate = section.accrual if tranche.name == section.accruing_tranche else 0.0
        self._pensionable_salary = section.pensionable_salary
        self._decrements = decrements
        self._outlook = outlook
        self._until = until
        self._career_revaluation = None
        if tranche.career_average:
            yearly_growth = tranche.career_average.expected_increases(outlook)
            self._career_revaluation = Index(YEARLY, np.append(0.0, np.cumsum(np.log(yearly_growth))))

    def accrued(self, times: Floats) -> Floats:
        """The pension that has been earned by each time."""
        service = np.minimum(times, self._until)
        if self._career_revaluation is None:
            return self._salary_linked_pension(times, service)
        return self._career_average_pension(times, service, self._career_revaluation)

    def prospective(self, times: Floats) -> Floats:
        """The pension for the service from each time to retirement: accrual rate * salary then * years to go."""
        amounts = self._amounts
        if self._career_revaluation is None:
            salary = self._grown_with_pensionable_salary(amounts.pensionable_salary, amounts.salary, times)
        else:
            salary = amounts.salary * self._decrements.promotion(times) * self._outlook.salaries.at(times)
        years_to_go = np.maximum(self._decrements.service_ends[:, None] - times, 0)
        pension: Floats = self._accrual_rate * salary * years_to_go
        return pension

    def _salary_linked_pension(self, times: Floats, service: Floats) -> Floats:
        """(Pension at the extract + accrual rate * service since * pensionable salary) * growth in that salary.

        For example, a pension of 5,000, with 2 more years at 1/60 of 30,000 and 10% growth in salary, becomes
        (5,000 + 1,000) * 1.1 = 6,600.

        To project a final average, the same pension is also needed as if it were based on current salary: `on_salary`.
        """
        amounts = self._amounts
        share_earned = self._accrual_rate * service
        pension = amounts.pension + share_earned * amounts.pensionable_salary
        on_salary = amounts.pension_on_salary + share_earned * amounts.salary
        return self._grown_with_pensionable_salary(pension, on_salary, times)

    def _career_average_pension(self, times: Floats, service: Floats, revaluation: Index) -> Floats:
        """(Pension at the extract + accrual rate * the sum of each year's pay / R(its middle)) * R(t).

        R is the index of revaluation in service. A part of a year worked earns that part of the year's pay.

        For example, take a pension of 1,000, accrual of 1/50 on level pay of 30,000, and revaluation of 2% a year. On
        leaving at t = 1.5, the pension is 1,000 * 1.02 ^ 1.5, plus 600 * 1.02 for the first year, plus 300 for the
        half year, which is 1,942.
        """
        mid_years = self._decrements.years + 0.5
        # (cells, years): the pay for each 1 of salary at the extract, with revaluation since the extract taken out.
        pay = self._decrements.promotion(mid_years) * self._outlook.salaries.at(mid_years) / revaluation.at(mid_years)
        # Add up the pay to the end of the year in which service stops, and take off the part of that year not worked.
        last_year = np.broadcast_to(service.astype(np.int64), (len(pay), times.shape[-1]))
        to_end_of_last_year = np.take_along_axis(np.cumsum(pay, axis=1), last_year, axis=1)
        not_worked = np.take_along_axis(pay, last_year, axis=1) * (last_year + 1 - service)
        earned = self._accrual_rate * self._amounts.salary * (to_end_of_last_year - not_worked)
        pension: Floats = (self._amounts.pension + earned) * revaluation.at(times)
        return pension

    def _grown_with_pensionable_salary(self, amount: Floats, on_salary: Floats, times: Floats) -> Floats:
        return self._pensionable_salary.amount_on_leaving(
            amount, on_salary, general=self._outlook.salaries.at, promotion=self._decrements.promotion, times=times
        )
