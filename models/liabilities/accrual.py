"""The pension that a tranche has built up by the time a member leaves service.

A tranche is a part of the pension with its own rules. It is either linked to pensionable salary, or is a career
average. Similar members of one whole age are summed into a cell.

Times are in years from the date of the extract of members. An array of times has one row for all cells, or a row for
each. Results are yearly pensions of shape (cells, times), for the cells of active and deferred members, before any
allowance for death or leaving.
"""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple, Protocol

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.dates import months_between
from fundline.models.economy.index import YEARLY, Index
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.benefits import ACTIVE, Section, Tranche
from fundline.models.liabilities.birthdays import Moments
from fundline.models.liabilities.cells import TrancheAmounts
from fundline.models.liabilities.decrements import Decrements
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.revaluation import Yearly


class PensionOnLeaving(Protocol):
    """Gives the pension of a member who leaves service at any time."""

    def accrued(self, moments: Moments) -> Floats:
        """The pension that has been earned by each moment."""

    def prospective(self, times: Floats) -> Floats:
        """The pension for the service from each time to retirement, on the salary at that time."""


class DeferredPensions(NamedTuple):
    """A `PensionOnLeaving` for a section with no actives, whose pensions no salary or service can change."""

    pensions: Floats  # (cells, 1)

    def accrued(self, moments: Moments) -> Floats:
        return self.pensions

    def prospective(self, times: Floats) -> Floats:
        return np.zeros_like(self.pensions)


class CareerRevaluation(Protocol):
    """The revaluation in service of a career-average pension, as a level that is 1 for the extract's amounts."""

    def level(self, moments: Moments) -> Floats:
        """The level for a member who leaves at each moment."""

    def years_at_opening_level(self, times: Floats) -> Floats:
        """The integral of 1 / level from time 0 to each time."""


class _ContinuousRevaluation:
    """Revaluation that grows smoothly from the extract's date. A year's accrual is taken to be earned in its middle."""

    def __init__(self, yearly_growth: Floats) -> None:
        self._index = Index(YEARLY, np.append(0.0, np.cumsum(np.log(yearly_growth))))

    def level(self, moments: Moments) -> Floats:
        return self._index.at(moments.time)

    def years_at_opening_level(self, times: Floats) -> Floats:
        by_year_end = np.append(0.0, np.cumsum(1 / self._index.at(YEARLY[:-1] + 0.5)))
        years: Floats = np.interp(times, YEARLY, by_year_end)
        return years


def career_revaluation(
    rule: Indexation | None, outlook: Outlook, at: date, history: Mapping[str, Index]
) -> CareerRevaluation | None:
    """The revaluation in service by a rule, or None if there is no rule because the tranche is linked to salary."""
    if rule is None:
        return None
    if rule.on:
        return Yearly.of(rule, outlook, at, history)
    return _ContinuousRevaluation(rule.expected_increases(outlook))


class Accrual:
    """A tranche's pension on leaving, counting service up to the time `until`.

    `outlook` gives the general level of salaries: actual up to the valuation date, and assumed after it. `at` is the
    extract's date.
    """

    def __init__(
        self,
        section: Section,
        tranche: Tranche,
        amounts: TrancheAmounts,
        decrements: Decrements,
        outlook: Outlook,
        until: float,
        at: date,
        career_revaluation: CareerRevaluation | None,
    ) -> None:
        unretired = slice(len(decrements.age))  # the cells of active and deferred members come first
        self._amounts = TrancheAmounts(*(by_cell[unretired, None] for by_cell in amounts))  # each as a column
        self._pensionable_salary = section.pensionable_salary
        self._decrements = decrements
        self._outlook = outlook
        self._until = until
        self._career_revaluation = career_revaluation

        self._periods = []  # the times at which each period of accrual in this tranche starts and ends, and its rate
        start = 0.0
        for period in section.accrual_periods:
            end = np.inf if period.until == date.max else max(months_between(at, period.until) / 12, 0.0)
            if period.accrual and period.tranche == tranche.name:
                self._periods.append((start, end, period.accrual))
            start = end

    def accrued(self, moments: Moments) -> Floats:
        """The pension that has been earned by each moment."""
        service = np.minimum(moments.time, self._until)
        if self._career_revaluation is None:
            return self._salary_linked_pension(moments.time, service)
        return self._career_average_pension(moments, service, self._career_revaluation)

    def before_growth(self, moments: Moments) -> Floats:
        """The pension that would be earned by each moment, if nothing rose after the extract's date."""
        amounts = self._amounts
        salary = amounts.pensionable_salary if self._career_revaluation is None else amounts.salary
        pension: Floats = amounts.pension + salary * self.share_earned(np.minimum(moments.time, self._until))
        return pension

    def prospective(self, times: Floats) -> Floats:
        """The pension for the service from each time to retirement: accrual rate * salary then * years to go."""
        amounts = self._amounts
        if self._career_revaluation is None:
            salary = self._grown_with_pensionable_salary(amounts.pensionable_salary, amounts.salary, times)
        else:
            salary = amounts.salary * self._decrements.promotion(times) * self._outlook.salaries.at(times)
        by_retirement = self.share_earned(self._decrements.accrual_due[:, None])
        pension: Floats = salary * np.maximum(by_retirement - self.share_earned(times), 0)
        return pension

    def share_earned(self, times: Number) -> Number:
        """The share of salary that is earned as pension from the extract to each time: accrual rate * service."""
        return sum(accrual * (np.clip(times, start, end) - start) for start, end, accrual in self._periods)

    def _salary_linked_pension(self, times: Floats, service: Floats) -> Floats:
        """(Pension at the extract + accrual rate * service since * pensionable salary) * growth in that salary.

        For example, a pension of 5,000, with 2 more years at 1/60 of 30,000 and 10% growth in salary, becomes
        (5,000 + 1,000) * 1.1 = 6,600.

        To project a final average, the same pension is also needed as if it were based on current salary: `on_salary`.
        """
        amounts = self._amounts
        share_earned = self.share_earned(service)
        pension = amounts.pension + share_earned * amounts.pensionable_salary
        on_salary = pension
        if self._pensionable_salary.years:
            on_salary = amounts.pension_on_salary + share_earned * amounts.salary
        return self._grown_with_pensionable_salary(pension, on_salary, times)

    def _career_average_pension(self, moments: Moments, service: Floats, revaluation: CareerRevaluation) -> Floats:
        """(Pension at the extract + accrual rate * the sum of each year's pay / R(its middle)) * R(t).

        R is the index of revaluation in service. A part of a year worked earns that part of the year's pay.

        For example, take a pension of 1,000, accrual of 1/50 on level pay of 30,000, and revaluation of 2% a year. On
        leaving at t = 1.5, the pension is 1,000 * 1.02 ^ 1.5, plus 600 * 1.02 for the first year, plus 300 for the
        half year, which is 1,942.
        """
        years = self._decrements.years
        # (cells, years): each year's pay for each 1 of salary at the extract. With it goes the part of each year that
        # counts, once revaluation since the extract is taken out.
        pay = self._decrements.promotion(years + 0.5) * self._outlook.salaries.at(years + 0.5)
        by_year_end = revaluation.years_at_opening_level(years + 1)
        to_year_end = np.cumsum(pay * np.diff(by_year_end, prepend=0.0), axis=1)

        def pay_up_to(times: Floats) -> Floats:
            """Adds up the pay to the end of the year of each time, and takes off the part of that year not worked."""
            times = np.minimum(times, years[-1])
            last_year = np.broadcast_to(times.astype(np.int64), (len(pay), times.shape[-1]))
            not_worked = by_year_end[last_year] - revaluation.years_at_opening_level(times)
            total: Floats = np.take_along_axis(to_year_end, last_year, axis=1)
            return total - np.take_along_axis(pay, last_year, axis=1) * not_worked

        earned: Number = 0.0
        for start, end, accrual in self._periods:
            served = np.clip(service, start, end)
            earned += accrual * (pay_up_to(served) - pay_up_to(np.array([start])))
            if isinstance(revaluation, Yearly) and np.any(moments.is_birthday):
                real_service = np.where(moments.is_birthday, np.minimum(moments.real_time, self._until), service)
                earned += accrual * _for_real_birthday(pay, served, np.clip(real_service, start, end), revaluation)
        is_active = self._decrements.groups.status[:, None] == ACTIVE
        level = np.where(is_active, revaluation.level(moments), 1.0)
        pension: Floats = (self._amounts.pension + self._amounts.salary * earned) * level
        return pension

    def _grown_with_pensionable_salary(self, amount: Floats, on_salary: Floats, times: Floats) -> Floats:
        return self._decrements.salary_growth(self._outlook, times).applied_to(amount, on_salary)


def _for_real_birthday(pay: Floats, served: Floats, really_served: Floats, revaluation: Yearly) -> Floats:
    """The correction to the pay that counts, where a rise falls between a cell's birthday and the members' real one.

    A member who retires in March has no service after April's rise, though the younger of her two cells serves on. So
    the service between the two birthdays is all counted at the level on the real one. `pay` has shape (cells, years).
    """
    at_real_level = (served - really_served) / revaluation.level_at_latest_step(really_served)
    as_counted = revaluation.years_at_opening_level(served) - revaluation.years_at_opening_level(really_served)
    year = np.minimum(really_served.astype(np.int64), pay.shape[1] - 1)
    correction: Floats = np.take_along_axis(pay, year, axis=1) * (at_real_level - as_counted)
    return correction
