"""Guaranteed minimum pensions (GMP): the ages at which they are due, their fixed rates, and increments for lateness.

The law sets the fixed rate of revaluation by the date on which the member left. The rate applies for each complete tax
year between leaving and GMP age. A tax year starts on 6 April, and is named here for the calendar year of its start.
`gmp_step_up.py` deals with a GMP that is in payment before GMP age.
"""

from datetime import date
from functools import cache

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Ints, Scale
from fundline.models.liabilities.indexation import IncreaseDate

GMP_AGES = (60, 65)  # women, men
TAX_YEAR_START = IncreaseDate(month=4, day=6, reference_month=3)  # each section 148 order is known by the end of March
STATUTORY_INCREASE_DATE = IncreaseDate(month=4, day=6, reference_month=9)
LAST_KNOWN_LEAVING_DAY = date(2027, 4, 5)  # the last rate below has been set only for leavers up to this day
# Each rate applies to members who left in that tax year or later, until the next tax year listed.
_FIXED_RATES = Scale(
    points=(0, 1988, 1993, 1997, 2002, 2007, 2012, 2017, 2022),
    values=(0.085, 0.075, 0.07, 0.0625, 0.045, 0.04, 0.0475, 0.035, 0.0325),
)
_WEEKS_A_YEAR = 365.25 / 7
_INCREMENT_A_WEEK = 1 / 700  # a seventh of one per cent: section 15 of the Pension Schemes Act 1993


def fixed_rate(left: pl.Series) -> Floats:
    """The yearly rate of revaluation for a member who left on each date."""
    return _FIXED_RATES.in_steps(TAX_YEAR_START.latest_year(left))


@cache
def fixed_rate_in_force(at: date) -> float:
    """The yearly rate of revaluation for a member who leaves on the date `at`."""
    return float(fixed_rate(pl.Series([at]))[0])


def increments_for_days(days_late: Ints) -> Floats:
    """The factor on a GMP that is taken some days after GMP age: 1 + complete weeks / 700."""
    complete_weeks = (days_late // 7).astype(np.float64)
    return 1 + complete_weeks * _INCREMENT_A_WEEK


def increments(years_late: Floats) -> Floats:
    """The mean factor on GMPs that are taken about `years_late` after GMP age.

    On average the last half week is not complete. So four years give 1 + 208.2 / 700 = 1.297.
    """
    complete_weeks = np.maximum(years_late * _WEEKS_A_YEAR - 0.5, 0)
    factor: Floats = 1 + complete_weeks * _INCREMENT_A_WEEK
    return factor
