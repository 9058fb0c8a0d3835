"""What is assumed of the members themselves. Each pair is for women and for men."""

from dataclasses import dataclass, replace

import numpy as np

from fundline.models.arrays import Floats, Ints, Scale
from fundline.models.liabilities.mortality import LifeTable
from fundline.models.liabilities.service import NOBODY_LEAVES, ServiceTable

_NO_PROMOTION = Scale.level(1.0)


@dataclass(frozen=True, eq=False)
class Demography:
    mortality: tuple[LifeTable, LifeTable]
    before_retirement: bool = True
    proportion_married: float = 0.0
    husband_older_by: int = 0
    proportion_commuted: float = 0.0
    service: tuple[ServiceTable, ServiceTable] = (NOBODY_LEAVES, NOBODY_LEAVES)
    salary_scale: tuple[Scale, Scale] = (_NO_PROMOTION, _NO_PROMOTION)

    @property
    def last_age(self) -> int:
        return max(table.ages[-1] for table in self.mortality)

    def younger(self, years: int) -> "Demography":
        women, men = self.mortality
        return replace(self, mortality=(women.rated(-years), men.rated(-years)))

    def death_rates(self, male: Ints, age: Ints, start: float, years: int) -> Floats:
        """By life and year, for lives of those whole ages at the calendar time `start`."""
        cohorts, steps = np.arange(age.min(), age.max() + 1), np.arange(years)
        rates = np.array([table.rates(cohorts[:, None] + steps, np.add(start, steps)) for table in self.mortality])
        found: Floats = rates[male, age - cohorts[0]]
        return found

    def promotion(self, male: Ints, age: Floats | Ints, times: Floats) -> Floats:
        """By life and time: salary as a multiple of today's, general increases aside."""
        rises = np.ones((len(age), times.shape[-1]))
        for sex, scale in enumerate(self.salary_scale):
            if scale is not _NO_PROMOTION:
                rows = male == sex
                rises[rows] = scale.at((age[:, None] + times)[rows]) / scale.at(age[rows, None])
        return rises
