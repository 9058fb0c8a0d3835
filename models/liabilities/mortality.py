"""Life tables, and their improvement through time."""

from dataclasses import dataclass, replace

import numpy as np

from fundline.models.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Improvements:
    """The fall in mortality from the year before, by age and calendar year. The nearest given holds elsewhere."""

    first_age: int
    first_year: int
    rates: Floats
    base_year: int  # the table's own rates are for the year that starts on its 1 January

    def factors(self, ages: Ints, starts: Floats) -> Floats:
        """On the table's rate, for a year of age that starts at a calendar time."""
        first, last = min(int(starts.min()), self.base_year), max(int(starts.max()) + 1, self.base_year)
        columns = np.clip(np.arange(first, last + 1) - self.first_year, 0, self.rates.shape[1] - 1)
        logs = np.cumsum(np.log1p(-self.rates[:, columns]), axis=1)
        logs -= logs[:, [self.base_year - first]]
        rows = np.clip(ages - self.first_age, 0, len(logs) - 1) if len(logs) > 1 else 0
        years = starts.astype(np.int64)
        opening, closing = logs[rows, years - first], logs[rows, years - first + 1]
        factors: Floats = np.exp(opening + (closing - opening) * (starts - years))
        return factors


@dataclass(frozen=True, eq=False)
class LifeTable:
    """The rate of mortality at each age from `first_age`. The table is closed at its last age."""

    first_age: int
    qx: Floats
    age_rating: int = 0  # rated -1, a life of 66 has the rate, and the improvements, for 65
    scaling: float = 1.0
    improvements: Improvements | None = None

    @property
    def ages(self) -> range:
        """Of the lives that the table covers."""
        return range(self.first_age - self.age_rating, self.first_age - self.age_rating + len(self.qx))

    def rated(self, years: int) -> "LifeTable":
        return replace(self, age_rating=self.age_rating + years)

    def rates(self, ages: Ints, starts: Floats) -> Floats:
        """For years of age that start at those calendar times."""
        rates = self.qx[np.clip(ages - self.ages[0], 0, len(self.qx) - 1)] * self.scaling
        if self.improvements:
            rates = rates * self.improvements.factors(ages + self.age_rating, starts)
        return np.where(ages >= self.ages[-1], 1.0, np.minimum(rates, 1.0))
