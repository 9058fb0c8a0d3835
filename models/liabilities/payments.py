"""When each cell's pension is expected to be paid. Nothing here depends on the economic basis."""

from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.liabilities.benefits import Benefits
from fundline.models.liabilities.cells import DEFERRED, DEPENDANT, Cells
from fundline.models.liabilities.mortality import Demography, survival


@dataclass(frozen=True, eq=False)
class Payments:
    times: Floats  # years from the extract's date to each payment
    deferral: Ints  # years from the extract's date to each cell's retirement
    expected: Floats  # by cell and time: the payment for a level pension of 1 a year, spouse included
    mortality: Floats  # by cell and year: the member's rate

    def alive(self, time: float) -> Floats:
        year = min(int(time), self.mortality.shape[1] - 1)
        at_start = np.prod(1 - self.mortality[:, :year], axis=1)
        alive: Floats = at_start * (1 - min(time - year, 1.0) * self.mortality[:, year])
        return alive


def expected_payments(cells: Cells, benefits: Benefits, demography: Demography) -> Payments:
    frequency = benefits.payments_per_year
    deferral = np.where(cells.status <= DEFERRED, np.maximum(benefits.retirement_age - cells.age, 0), 0)
    spouse_age = demography.spouse_age(cells.male, cells.age)
    last_age = max(demography.male.last_age, demography.female.last_age)
    years = np.arange(max(last_age - min(cells.age.min(), spouse_age.min()), deferral.max()) + 1)
    retired = years >= deferral[:, None]

    rates = demography.rates(cells.male, cells.age[:, None] + years)
    if not demography.before_retirement:
        rates = rates * retired
    member = survival(rates, frequency)
    # The proportion married is of those who reach retirement, so a spouse is exposed only from then.
    spouse = survival(demography.rates(1 - cells.male, spouse_age[:, None] + years) * retired, frequency)
    at_retirement = np.take_along_axis(member, deferral[:, None] * frequency, axis=1)
    reversion = benefits.spouse_fraction * demography.proportion_married * (cells.status != DEPENDANT)
    expected = member + reversion[:, None] * (at_retirement - member) * spouse

    return Payments(
        times=np.arange(len(years) * frequency, dtype=np.float64) / frequency,
        deferral=deferral,
        expected=expected * np.repeat(retired, frequency, axis=1) / frequency,
        mortality=rates,
    )
