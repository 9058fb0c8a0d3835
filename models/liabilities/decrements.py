"""The chances that members who have not yet retired die or leave service. No economic assumption affects them.

Similar members are summed into cells, each of one whole age at the date of the extract of members. So whole years from
that date are a cell's birthdays. A member aged 50.25 is shared between a pair of cells: 75% in a younger one that has
just turned 50, and 25% in an older one that is about to turn 51.

Half of the exits in a year of age are placed on the birthday at its start, and half on the birthday at its end, so that
every pension starts at a whole age.

Before retirement, mortality is the same in and out of service. The chances of leaving are therefore shares of the
members who would be alive, and must be multiplied by the chance of being alive.
"""

from datetime import date
from functools import cached_property

import numpy as np

from fundline.models.arrays import Floats, Ints, Number, products_before
from fundline.models.dates import INSTANT, calendar_time
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.benefits import ACTIVE, Section, Tranche
from fundline.models.liabilities.birthdays import Birthdays
from fundline.models.liabilities.cells import Cells
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.kept import Kept, locked
from fundline.models.liabilities.member_groups import stated_or
from fundline.models.liabilities.pension_ages import PensionAges
from fundline.models.liabilities.pensionable_salary import SalaryGrowth
from fundline.models.liabilities.service import CAUSES, NOBODY_LEAVES, WITHDRAWAL


def placed_on_birthdays(in_year: Floats) -> Floats:
    """Puts half of each year's events on the birthday that starts it, and half on the next. Years are the last axis.

    Chances of 0.1, 0.2 and 0 in years 0, 1 and 2 become 0.05, 0.15 and 0.1 on birthdays 0, 1 and 2.
    """
    on_birthdays = in_year / 2
    on_birthdays[..., 1:] += in_year[..., :-1] / 2
    return on_birthdays


def share_before(birthdays: Floats, time: Number) -> Floats:
    """The share of the events placed on each birthday that truly happen before `time`.

    The events on birthday t stand for those spread evenly from t - 1/2 to t + 1/2, or from 0 to 1/2 for the first.
    For a `time` of 1.25, the shares for birthdays 0, 1 and 2 are 1, 0.75 and 0.
    """
    opening = np.maximum(birthdays - 0.5, 0)
    share: Floats = np.clip((time - opening) / (birthdays + 0.5 - opening), 0, 1)
    return share


class Decrements:
    """The deaths and exits of a section's active and deferred cells. Arrays have shape (cells, years) unless noted.

    years                 (years,): 0, 1, 2 and so on, up to the last birthday on which any pension is taken
    service_ends          (cells,): the year in which an active retires, if nothing happens first; nil if deferred
    end_of_service        (cells, 1): the same, with the real dates of those birthdays
    accrual_due           (cells,): the year in which an active's accruing tranche is due, whenever it is taken
    years_to_vest         (cells, 1): the time until an active has served the vesting period, or nil
    alive                 the chance of being alive on each birthday
    deaths                the chance of dying in the year after each birthday
    exit_probability      (causes, cells, years): the share who leave during the year around each birthday
    retiring_on_birthday  the share who retire early on the birthday itself
    """

    def __init__(self, cells: Cells, section: Section, demography: Demography, at: date) -> None:
        """`at` is the extract's date."""
        unretired = cells.unretired_slice
        self.groups = cells.groups.take(unretired)
        self.age = cells.age[unretired]
        self._is_older = cells.is_older[unretired]
        self._salary = cells.amounts.salary[unretired]
        full_salary = cells.entitlements.full_salary
        self._insured_salary = self._salary if full_salary is None else cells.summed(full_salary)[unretired]
        self._section = section
        self._demography = demography
        self._pension_ages: Kept[PensionAges] = Kept(most=8)
        self._promotion: Kept[Floats] = Kept(most=32)
        self._salary_growth: Kept[SalaryGrowth] = Kept(most=32)
        self.birthdays = Birthdays(section, at, self.groups.season, self._is_older)
        self.years_to_vest = stated_or(self.groups.months_to_vest, 0)[:, None] / 12

        accruing = self.pension_ages(section.accruing)
        is_active = self.groups.status == ACTIVE
        self.service_ends: Ints = np.where(is_active, accruing.taken, 0)
        self.end_of_service = self.birthdays.on(
            self.service_ends[:, None], is_past_age=accruing.taken_at_once | ~is_active
        )
        self.accrual_due = np.maximum(accruing.due, 0) * is_active
        # A tranche is a part of the pension, and may have its own retirement age. None stands for the section's age.
        longest_wait = max(self.pension_ages(tranche).taken.max() for tranche in (None, *section.tranches))
        self.years = np.arange(longest_wait + 1.0)

        self._death_rates = demography.death_rates_before_retirement(
            self.groups.male, self.age, calendar_time(at), len(self.years)
        )
        self.alive = products_before(1 - self._death_rates)
        self.deaths = self.alive * self._death_rates

        # The share in service just after each birthday, and the forces with which they leave in the following year.
        self._in_service = (self.years < self.service_ends[:, None]).astype(np.float64)
        self._exit_force = self._withdrawal_force = np.zeros(self.alive.shape)
        self.exit_probability = np.zeros((len(CAUSES), 1, 1))
        self.retiring_on_birthday = np.zeros((1, 1))
        if demography.service != (NOBODY_LEAVES, NOBODY_LEAVES):
            self._apply_service_tables()

    def _apply_service_tables(self) -> None:
        """Sets the chances of leaving by each cause, and thins the share in service to match.

        Some retire on each birthday. Of the rest, the share that leaves in the year by a cause with force f is
        f / F * (1 - exp(-F)), where F is the total force of all causes. With forces of 0.10 for withdrawal and
        0.02 for ill health, 1 - exp(-0.12) = 11.3% leave: 9.4% by withdrawal, and 1.9% in ill health.
        """
        women, men = self._demography.service
        male = self.groups.male[:, None]
        before_retirement_age = self._in_service  # so far it is 1 until retirement age, and then 0
        ages = self.age[:, None] + self.years.astype(np.int64)
        forces = np.where(male, men.forces(ages), women.forces(ages)) * before_retirement_age
        total_force = forces.sum(axis=0)

        # For the younger cell of a pair, the birthday at time 0 has just passed, so those who retire on it have gone.
        # For the older cell, that birthday is just about to come.
        birthday_to_come = before_retirement_age * ((self.years > 0) | self._is_older[:, None])
        retiring = np.where(male, men.share_retiring(ages), women.share_retiring(ages)) * birthday_to_come
        reaching_birthday = products_before((1 - retiring) * np.exp(-total_force))
        in_service = reaching_birthday * (1 - retiring) * before_retirement_age

        exits_per_unit_of_force = in_service * -np.expm1(-total_force) / np.where(total_force > 0, total_force, 1)
        self.exit_probability = placed_on_birthdays(forces * exits_per_unit_of_force)
        self.retiring_on_birthday = reaching_birthday * retiring
        self._in_service = in_service
        self._exit_force = total_force
        self._withdrawal_force = forces[WITHDRAWAL]

    @cached_property
    def deaths_in_service(self) -> Floats:
        """The chance of dying in service in each year: deaths * the mean of the shares in service at its two ends."""
        deaths: Floats = self.deaths * self._in_service * (1 + np.exp(-self._exit_force)) / 2
        return deaths

    def pension_ages(self, tranche: Tranche | None) -> PensionAges:
        """When a tranche is due and is taken. With no tranche, they are for normal retirement age."""
        own_ages = (tranche.retirement_age, tranche.gmp_age) if tranche else (None, None)
        return self._pension_ages.get(own_ages, lambda: self._work_out_pension_ages(tranche))

    def _work_out_pension_ages(self, tranche: Tranche | None) -> PensionAges:
        groups = self.groups
        return PensionAges(
            self._section,
            tranche,
            self._demography,
            male=groups.male,
            own_age=groups.retirement_age,
            age=self.age,
            is_older=self._is_older,
        )

    def in_service_at(self, times: Floats) -> Floats:
        """The chance of being alive and in service at each time. Shape (cells, times)."""
        year = self._year_of(times)
        into_year = times - year
        alive = self.alive[:, year] * (1 - self._death_rates[:, year] * into_year)
        in_service: Floats = self._in_service[:, year] * np.exp(-self._exit_force[:, year] * into_year)
        return alive * in_service

    def still_serving(self, time: float) -> Floats:
        """The chance of not having died or left early by a time. It is 1 at time 0. Shape (cells, 1)."""
        just_before = np.maximum(np.minimum(self.service_ends, time) - INSTANT, 0)
        year = self._year_of(just_before)
        cells = np.arange(len(year))
        into_year = just_before - year
        alive = self.alive[cells, year] * (1 - self._death_rates[cells, year] * into_year)
        in_service = self._in_service[cells, year] * np.exp(-self._exit_force[cells, year] * into_year)
        return np.where(just_before > 0, alive * in_service, 1.0)[:, None]

    def force_of_withdrawal(self, times: Floats) -> Floats:
        """The yearly force with which actives withdraw at each time. Shape (cells, times)."""
        return self._withdrawal_force[:, self._year_of(times)]

    def _year_of(self, times: Floats) -> Ints:
        years: Ints = np.minimum(times, self.years[-1]).astype(np.int64)
        return years

    def promotion(self, times: Floats) -> Floats:
        """The growth in each cell's salaries from promotion alone, by each time. Shape (cells, times)."""
        key = (times.shape, times.dtype, times.tobytes())
        return self._promotion.get(key, lambda: locked(self._demography.promotion(self.groups.male, self.age, times)))

    def salary_growth(self, outlook: Outlook, times: Floats) -> SalaryGrowth:
        """The growth in each cell's pensionable salary by each time. It is the same for all the section's tranches."""
        definition = self._section.pensionable_salary
        key = (outlook.salaries_key, times.shape, times.dtype, times.tobytes())
        return self._salary_growth.get(key, lambda: definition.growth(outlook.salaries.at, self.promotion, times))

    @cached_property
    def payroll(self) -> Floats:
        """The salaries expected in each month from the extract, before general increases. Shape (years * 12,).

        A month's is the sum over cells of salary / 12 * promotion * the chance of being alive and in service.
        """
        active = self.service_ends > 0
        into_year = np.arange(12) / 12
        on_birthday = (self._in_service * self.alive)[active, :, None]
        serving = on_birthday * (1 - self._death_rates[active, :, None] * into_year)  # (cells, years, months)
        serving *= np.exp(-self._exit_force[active, :, None] * into_year)
        month_starts = np.arange(len(self.years) * 12) / 12
        promotion = self._demography.promotion(self.groups.male[active], self.age[active], month_starts)
        payroll: Floats = self._salary[active] @ (serving.reshape(promotion.shape) * promotion) / 12
        return payroll

    @cached_property
    def salaries_of_the_dying(self) -> Floats:
        """The yearly salaries of those who die in service in each month, before general increases.

        The shape is (years * 12,). Life cover is a multiple of these salaries, which have no cap or offset.
        """
        by_year = self._insured_salary @ (self.deaths_in_service * self.promotion(self.years + 0.5))
        return np.repeat(by_year, 12) / 12
