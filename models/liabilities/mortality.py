"""Life tables, and their improvement through time.

A calendar time is a date as a number of years: the start of 2022 is 2022.0, and the middle of it is 2022.5.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.liabilities.kept import locked


@dataclass(frozen=True, eq=False)
class Improvements:
    """The yearly fall in mortality, by age and calendar year. Outside the table, the nearest age and year apply."""

    first_age: int
    first_year: int
    rates: Floats  # (ages, years): the fall in the rate of mortality from the year before
    base_year: int  # the life table's unimproved rates are for the year that starts on 1 January of this year

    def factors(self, ages: Ints, starts: Floats) -> Floats:
        """The factor on the life table's rate, for a year of age that starts at each calendar time in `starts`.

        At the start of year y it is the product of (1 - improvement) over the years after the base year, up to y. Its
        log is interpolated within a year. `ages` and `starts` are broadcast together.

        With a base year of 2020, and improvements of 2% in 2021 and 1% in 2022, the factor is 0.98 at 2021.0,
        0.98 * 0.99 ^ 0.5 at 2021.5, and 0.98 * 0.99 at 2022.0.
        """
        earliest = min(int(starts.min()), self.base_year)
        latest = max(int(starts.max()) + 1, self.base_year)
        centuries = (latest - earliest) // 100 + 1  # whole ones, so that lives of all ages share a table
        log_factors = _log_factors(self, earliest, 100 * centuries)

        varies_by_age = len(log_factors) > 1
        rows = np.clip(ages - self.first_age, 0, len(log_factors) - 1) if varies_by_age else 0
        years = starts.astype(np.int64)
        opening = log_factors[rows, years - earliest]
        closing = log_factors[rows, years - earliest + 1]
        factors: Floats = np.exp(opening + (closing - opening) * (starts - years))
        return factors


@lru_cache(maxsize=32)
def _log_factors(improvements: Improvements, earliest: int, years: int) -> Floats:
    """The log of the factor at the start of each year from the `earliest`. Shape (ages, years)."""
    rates = improvements.rates
    columns = np.clip(earliest + np.arange(years) - improvements.first_year, 0, rates.shape[1] - 1)
    log_factors: Floats = np.cumsum(np.log1p(-rates[:, columns]), axis=1)
    log_factors -= log_factors[:, [improvements.base_year - earliest]]  # so that the factor is 1 in the base year
    return locked(log_factors)


@dataclass(frozen=True, eq=False)
class LifeTable:
    """The rate of mortality at each age from `first_age`. The table is closed: everyone dies at its last age."""

    first_age: int
    qx: Floats
    age_rating: int = 0  # with a rating of -1, a life aged 66 has the rate and the improvements for age 65
    scaling: float = 1.0  # a factor on every rate
    improvements: Improvements | None = None

    @cached_property
    def ages(self) -> range:
        """The true ages of the lives that the table covers, allowing for its rating."""
        youngest = self.first_age - self.age_rating
        return range(youngest, youngest + len(self.qx))

    def rated(self, years: int) -> "LifeTable":
        """The table with lives treated as a further `years` older."""
        return replace(self, age_rating=self.age_rating + years)

    def rates(self, ages: Ints, starts: Floats) -> Floats:
        """The chance of dying in a year of age that starts at each calendar time. It is 1 from the table's last age."""
        return np.where(ages >= self.ages[-1], 1.0, self.open_rates(ages, starts))

    def open_rates(self, ages: Ints, starts: Floats) -> Floats:
        """The table's own rates, without closing it: qx * scaling * improvement factor, up to 1.

        Ages outside the table have its nearest rate. `ages` and `starts` are broadcast together.
        """
        rates = (self.qx * self.scaling).take(ages - self.ages[0], mode="clip")
        if self.improvements:
            rates = rates * self.improvements.factors(ages + self.age_rating, starts)
        capped: Floats = np.minimum(rates, 1.0)
        return capped

    def life_expectancy(self, age: int, start: float) -> float:
        """The complete expectation of life of someone who reaches `age` at the calendar time `start`.

        It is 1/2 + the sum of the chances of living 1, 2, 3 and more years, since deaths are uniform within a year of
        age. Each year's rate has the improvements up to the time at which that age is reached.
        """
        return _life_expectancy(self, age, start)


@lru_cache(maxsize=32)  # a scheme's bases mostly have the same tables
def _life_expectancy(table: LifeTable, age: int, start: float) -> float:
    years = np.arange(max(table.ages[-1] - age, 0) + 1)
    rates = table.rates(age + years, np.add(start, years))
    survival = np.cumprod(1 - rates)
    return 0.5 + float(survival.sum())
