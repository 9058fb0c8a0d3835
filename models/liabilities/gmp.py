"""Guaranteed minimum pensions (GMP): the ages at which they are due, and their revaluation at a fixed rate.

The law sets the rate by the date on which the member left. The rate applies for each complete tax year between leaving
and GMP age. A tax year starts on 6 April, and is named here for the calendar year in which it starts.
"""

from datetime import date

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Number, Scale
from fundline.models.liabilities.indexation import IncreaseDate

GMP_AGES = (60, 65)  # women, men
SECTION_148_DATE = IncreaseDate(month=4, day=6, reference_month=3)  # each order is known by the end of March
LAST_KNOWN_LEAVING_DAY = date(2027, 4, 5)  # the last rate below has been set only for leavers up to this day
# Each rate applies to members who left in that tax year or later, until the next tax year listed.
_FIXED_RATES = Scale(
    points=(0, 1988, 1993, 1997, 2002, 2007, 2012, 2017, 2022),
    values=(0.085, 0.075, 0.07, 0.0625, 0.045, 0.04, 0.0475, 0.035, 0.0325),
)
_SIXTH_OF_APRIL = 406  # as 100 * month + day


def _tax_year(days: pl.Series) -> Floats:
    month_and_day = days.dt.month().cast(pl.Int32) * 100 + days.dt.day()
    before_tax_year_starts = month_and_day < _SIXTH_OF_APRIL
    return (days.dt.year() - before_tax_year_starts.cast(pl.Int32)).cast(pl.Float64).to_numpy()


def past_leavers_revaluation(left: pl.Series, born: pl.Series, gmp_age: Number, at: date) -> tuple[Floats, Floats]:
    """The growth of each deferred member's GMP from leaving to the date `at`, and from `at` to GMP age.

    `left` and `born` are the dates of leaving and of birth. The two factors multiply to
    (1 + fixed rate) ^ complete tax years from leaving to GMP age. Each has shape (members,).

    By the date `at`, one of those years has been credited for each 6 April since leaving. For example, a man born in
    June 1965 left in June 1995, so his rate is 7%. He is 65 in tax year 2030, so the 34 tax years from 1996 to 2029 are
    complete. At 31 December 2021 the factors are 1.07 ^ 26 and 1.07 ^ 8.
    """
    year_of_leaving = _tax_year(left)
    # Neither the tax year of leaving nor the tax year of reaching GMP age is complete.
    complete_years = np.maximum(_tax_year(born) + gmp_age - year_of_leaving - 1, 0)
    years_credited = np.minimum(_tax_year(pl.Series([at])) - year_of_leaving, complete_years)
    yearly_growth = 1 + _FIXED_RATES.in_steps(year_of_leaving)
    return yearly_growth**years_credited, yearly_growth ** (complete_years - years_credited)


def future_leavers_revaluation(years: Floats, at: date) -> Floats:
    """The growth of a GMP that is deferred for `years`, at the rate in force on the date `at`: (1 + rate)^(years - 1).

    On average a period contains one complete tax year fewer than its length, because the part years at its two ends do
    not count. The ten years from June 2022 to June 2032 contain the nine tax years from 2023 to 2031.
    """
    rate = float(_FIXED_RATES.in_steps(_tax_year(pl.Series([at])))[0])
    return (1 + rate) ** np.maximum(years - 1, 0)
