"""How the cells that have not yet retired leave service. Nothing here depends on the economic basis.

A year's exits fall half at its start and half at its end, so that every pension starts at a whole age.
Mortality is the same in and out of service, so exits are shares of those who would be alive.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fundline.models.arrays import Floats, Ints, before_each
from fundline.models.liabilities.benefits import ACTIVE, Section, Tranche
from fundline.models.liabilities.cells import Cells
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.service import NOBODY_LEAVES, RETIREMENT


def halved(in_year: Floats) -> Floats:
    """Moves half of each year's events to the start of the next."""
    at_birthdays = in_year / 2
    at_birthdays[..., 1:] += in_year[..., :-1] / 2
    return at_birthdays


def passed(birthdays: Floats, time: float) -> Floats:
    """The share of the events placed at each birthday that precede `time`. They stand for the year around it."""
    opening = np.maximum(birthdays - 0.5, 0)
    share: Floats = np.clip((time - opening) / (birthdays + 0.5 - opening), 0, 1)
    return share


class Decrements:
    """Arrays have a row for each active or deferred cell, and a column for each year from the extract."""

    def __init__(self, cells: Cells, section: Section, demography: Demography, calendar_time: float) -> None:
        rows = slice(cells.waiting)
        self.kinds, self.age, self._section = cells.kinds.take(rows), cells.age[rows], section
        self._demography, self._salary = demography, cells.amounts.salary[rows]
        male = self.kinds.male
        self.ends: Ints = self.deferral(section.accruing) * (self.kinds.status == ACTIVE)
        self.times = np.arange(max(self.deferral(each).max() for each in (None, *section.tranches)) + 1.0)
        self._rates = demography.death_rates(male, self.age, calendar_time, len(self.times))
        self._rates *= demography.before_retirement
        self.alive = before_each(1 - self._rates)
        self.deaths = self.alive * self._rates

        self._opening = (self.times < self.ends[:, None]).astype(np.float64)  # in service just after each birthday
        self._force = np.zeros((len(self.age), 1))
        self.exits: Floats | None = None  # by cause first
        if demography.service != (NOBODY_LEAVES, NOBODY_LEAVES):
            self._apply_service_tables(cells.before_birthday[rows])

    def _apply_service_tables(self, before_birthday: NDArray[np.bool_]) -> None:
        (women, men), male, serving = self._demography.service, self.kinds.male[:, None], self._opening
        ages = self.age[:, None] + self.times.astype(np.int64)
        forces = np.where(male, men.forces(ages), women.forces(ages)) * serving
        to_come = serving * ((self.times > 0) | before_birthday[:, None])
        retiring = np.where(male, men.retiring(ages), women.retiring(ages)) * to_come
        self._force = forces.sum(axis=0)
        reaching = before_each((1 - retiring) * np.exp(-self._force))
        self._opening = reaching * (1 - retiring) * serving
        leaving = self._opening * -np.expm1(-self._force) / np.where(self._force > 0, self._force, 1)
        self.exits = exits = halved(forces * leaving)
        exits[RETIREMENT] += reaching * retiring

    @cached_property
    def deaths_in_service(self) -> Floats:
        deaths: Floats = self.deaths * self._opening * (1 + np.exp(-self._force)) / 2
        return deaths

    def deferral(self, tranche: Tranche | None) -> Ints:
        """Years until the tranche is due."""
        years: Ints = np.maximum(self.kinds.retiring_at(self._section, tranche) - self.age, 0)
        return years

    def promotion(self, times: Floats) -> Floats:
        return self._demography.promotion(self.kinds.male, self.age, times)

    @cached_property
    def payroll(self) -> Floats:
        """Each month's salaries, before general increases."""
        rows, into_year = self.ends > 0, np.arange(12) / 12
        serving = (self._opening * self.alive)[rows, :, None] * (1 - self._rates[rows, :, None] * into_year)
        serving *= np.exp(-self._force[rows, :, None] * into_year)
        months = np.arange(len(self.times) * 12) / 12
        rises = self._demography.promotion(self.kinds.male[rows], self.age[rows], months)
        payroll: Floats = self._salary[rows] @ (serving.reshape(rises.shape) * rises) / 12
        return payroll

    @cached_property
    def salaries_of_the_dying(self) -> Floats:
        """In each month, before general increases."""
        return np.repeat(self._salary @ (self.deaths_in_service * self.promotion(self.times + 0.5)), 12) / 12
