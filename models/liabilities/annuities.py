"""The expected payments of a level pension of 1 a year. Nothing here depends on the economic basis.

Deaths are uniform within a year of age, so within each year the payment to a member and a spouse is a
quadratic in time. Three coefficients a year then stand for every month's payment, exactly.
"""

from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints, Number, before_each
from fundline.models.liabilities.demography import Demography


class Annuity(NamedTuple):
    """Each field is a number, or an array with an entry for each pension. Ages are at the extract's date."""

    start: Number  # years from the extract; the lives are then known to be alive
    male: Number
    age: Number
    own: Number = 1.0  # the share left after commutation
    guarantee: Number = 0
    reversion: Number = 0.0  # the spouse's share, times the chance that there is one
    spouse_male: Number = 0
    spouse_older_by: Number = 0


def payment_days(payments_per_year: int) -> Floats:
    """By power of the time into the year, and month: what turns coefficients into payments."""
    months = np.arange(12)
    paid = months % (12 // payments_per_year) == 0
    days: Floats = (months / 12) ** np.arange(3)[:, None] * paid / payments_per_year
    return days


class Annuities:
    def __init__(self, pensions: list[Annuity], demography: Demography, calendar_time: float) -> None:
        table = np.vstack([np.column_stack(np.broadcast_arrays(*each)) for each in pensions]).astype(np.float64)
        as_bytes = table.view(np.dtype((np.void, table.strides[0]))).ravel()
        _, firsts, self.of_pension = np.unique(as_bytes, return_index=True, return_inverse=True)
        each = Annuity(*table[firsts].T)
        self.start, male, age, spouse_male = (
            column.astype(np.int64) for column in (each.start, each.male, each.age, each.spouse_male)
        )
        spouse_age = age + each.spouse_older_by.astype(np.int64)
        youngest = min(age.min(), spouse_age.min())
        self.years = int(max(demography.last_age - youngest, (self.start + each.guarantee).max())) + 1
        since_start = np.arange(self.years) - self.start[:, None]
        started = since_start >= 0

        def survival(sex: Ints, ages: Ints) -> tuple[Floats, Floats]:
            """Alive at each year's start, and dying in it."""
            rates = demography.death_rates(sex, ages, calendar_time, self.years)
            rates *= started
            alive = before_each(1 - rates)
            rates *= alive
            return alive, rates

        (alive, dying), (spouse, spouse_dying) = survival(male, age), survival(spouse_male, spouse_age)
        spouse *= each.reversion[:, None]
        spouse_dying *= -each.reversion[:, None]
        own, dead = each.own[:, None], 1 - alive
        # What a death takes away: the member's pension, unless it is guaranteed.
        lost = own * (since_start >= each.guarantee[:, None]) if each.guarantee.any() else own
        spouse -= lost
        self.coefficients = np.empty((len(age), 3, self.years))  # by annuity, power and year
        self.coefficients[:, 0] = own * started + dead * spouse
        self.coefficients[:, 1] = dying * spouse + dead * spouse_dying
        self.coefficients[:, 2] = dying * spouse_dying

    def __len__(self) -> int:
        return len(self.start)

    def values(self, by_month: Floats, days: Floats) -> Floats:
        """Of each annuity, given the value of 1 paid in each year and month."""
        values: Floats = self.coefficients.reshape(len(self), -1) @ (days @ by_month.T).ravel()
        return values

    def payments(self, pensions: Floats, days: Floats) -> Floats:
        """By year and month, given the amount of each annuity."""
        payments: Floats = (pensions @ self.coefficients.reshape(len(self), -1)).reshape(3, -1).T @ days
        return payments
