"""Life tables, and who is assumed to leave a spouse."""

from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class LifeTable:
    """The rate of mortality at each age from `first_age`. The table is closed at its last age."""

    first_age: int
    qx: Floats

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.qx) - 1

    def rated(self, years: int) -> "LifeTable":
        """Rated -1, a life of 66 has the rate for 65."""
        return LifeTable(self.first_age - years, self.qx)

    def rates(self, ages: Ints) -> Floats:
        closed = np.append(self.qx[:-1], 1.0)
        return closed[np.clip(ages - self.first_age, 0, len(closed) - 1)]


@dataclass(frozen=True)
class Demography:
    male: LifeTable
    female: LifeTable
    before_retirement: bool = True
    proportion_married: float = 0.0
    husband_older_by: int = 0

    def rates(self, male: Ints, ages: Ints) -> Floats:
        """`ages` has a row for each life and a column for each year."""
        return np.where(male[:, None], self.male.rates(ages), self.female.rates(ages))

    def spouse_age(self, male: Ints, age: Ints) -> Ints:
        return age + np.where(male, -self.husband_older_by, self.husband_older_by)


def survival(rates: Floats, steps_per_year: int) -> Floats:
    """The chance of being alive at each step, from each year's rate, with deaths uniform in the year."""
    lives, years = rates.shape
    at_start = np.cumprod(np.hstack([np.ones((lives, 1)), 1 - rates[:, :-1]]), axis=1)
    within = 1 - rates[:, :, None] * (np.arange(steps_per_year) / steps_per_year)
    alive: Floats = (at_start[:, :, None] * within).reshape(lives, years * steps_per_year)
    return alive
