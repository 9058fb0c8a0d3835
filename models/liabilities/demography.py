"""The demographic assumptions: what is assumed of the members themselves, as opposed to the economy."""

from dataclasses import dataclass, replace

import numpy as np

from fundline.models.arrays import Floats, Ints, Scale
from fundline.models.liabilities.mortality import LifeTable
from fundline.models.liabilities.service import NOBODY_LEAVES, ServiceTable

_NO_PROMOTION = Scale.level(1.0)


@dataclass(frozen=True, eq=False)
class Demography:
    """One set of demographic assumptions. Each pair is (women, men), so it is indexed by `male`, which is 0 or 1."""

    mortality: tuple[LifeTable, LifeTable]
    before_retirement: bool = True  # False if nobody dies before retiring
    proportion_married: float = 0.0
    husband_older_by: int = 0  # years
    proportion_commuted: float = 0.0  # the share of a pension that is given up for cash on retiring
    service: tuple[ServiceTable, ServiceTable] = (NOBODY_LEAVES, NOBODY_LEAVES)
    salary_scale: tuple[Scale, Scale] = (_NO_PROMOTION, _NO_PROMOTION)  # by age, for promotion

    @property
    def last_age(self) -> int:
        """The age at which the longer of the two life tables closes."""
        return max(table.ages[-1] for table in self.mortality)

    def younger(self, years: int) -> "Demography":
        """These assumptions, with every life given the mortality of someone `years` younger."""
        women, men = self.mortality
        return replace(self, mortality=(women.rated(-years), men.rated(-years)))

    def death_rates(self, male: Ints, age: Ints, start: float, years: int) -> Floats:
        """The chance of dying in each future year t, if alive at its start: q(age + t). Shape (lives, years).

        `male` and `age` have shape (lives,). The ages are whole, at the calendar time `start`, such as 2022.0.
        """
        # The rates are worked out once for each sex and present age, and then looked up for each life.
        cohorts = np.arange(age.min(), age.max() + 1)
        elapsed = np.arange(years)
        future_ages = cohorts[:, None] + elapsed
        by_sex_and_cohort = np.array([table.rates(future_ages, np.add(start, elapsed)) for table in self.mortality])
        rates: Floats = by_sex_and_cohort[male, age - cohorts[0]]
        return rates

    def promotion(self, male: Ints, age: Floats | Ints, times: Floats) -> Floats:
        """The growth in salary from promotion alone: scale(age + t) / scale(age). Shape (lives, times).

        `male` and `age` have shape (lives,). `times` is in years from now, with one row or a row for each life.
        """
        growth = np.ones((len(age), times.shape[-1]))
        for sex, scale in enumerate(self.salary_scale):
            if scale is not _NO_PROMOTION:
                of_sex = male == sex
                future_ages = (age[:, None] + times)[of_sex]
                growth[of_sex] = scale.at(future_ages) / scale.at(age[of_sex, None])
        return growth
