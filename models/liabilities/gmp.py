"""Guaranteed minimum pensions: their ages, and revaluation at a fixed rate."""

from datetime import date

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Number, Scale

GMP_AGES = (60, 65)  # women, men
# By the tax year of leaving, named for the year in which it starts.
_FIXED_RATES = Scale(
    (0, 1988, 1993, 1997, 2002, 2007, 2012, 2017, 2022),
    (0.085, 0.075, 0.07, 0.0625, 0.045, 0.04, 0.0475, 0.035, 0.0325),
)


def _tax_year(day: pl.Series) -> Floats:
    early = day.dt.month().cast(pl.Int32) * 100 + day.dt.day() < 406
    return (day.dt.year() - early.cast(pl.Int32)).cast(pl.Float64).to_numpy()


def past_leavers(left: pl.Series, born: pl.Series, gmp_age: Number, at: date) -> tuple[Floats, Floats]:
    """Growth from leaving to `at`, and from then to GMP age: the rate for each complete tax year between."""
    leaving = _tax_year(left)
    years = np.maximum(_tax_year(born) + gmp_age - leaving - 1, 0)
    passed = np.minimum(_tax_year(pl.Series([at])) - leaving, years)
    growth = 1 + _FIXED_RATES.in_steps(leaving)
    return growth**passed, growth ** (years - passed)


def future_leavers(years: Floats, at: date) -> Floats:
    """At the rate in force. On average a period holds one complete tax year fewer than its length."""
    rate = float(_FIXED_RATES.in_steps(_tax_year(pl.Series([at])))[0])
    return (1 + rate) ** np.maximum(years - 1, 0)
