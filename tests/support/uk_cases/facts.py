"""Invented tables, and an invented history of prices and earnings."""

import random
from datetime import date, timedelta

import numpy as np

from support import reference


def _exits(age):
    """Withdrawal, ill health, retirement, and retirement on the birthday."""
    withdrawal = 0.12 if age < 35 else 0.05 if age < 58 else 0.01
    return withdrawal, 0.0003 * (age - 17), 0.06 * (age >= 55), {55: 0.05, 60: 0.25}.get(age, 0.0)


FILES = {
    "men.csv": reference.MEN,
    "women.csv": reference.WOMEN,
    "employees.csv": {age: 0.0003 + 0.9e-5 * 1.1**age for age in range(17, 81)},
    "frail.csv": {age: min(1.0, 0.012 + 2.5e-5 * 1.102**age) for age in range(20, 116)},
    "service.csv": {age: _exits(age) for age in range(18, 70)},
    "scale.csv": {20: 100, 35: 150, 50: 175},
}

# The CPI's rise in the year to each September. It is unlike the headline rates, so that using the wrong one shows.
_SURGES = {1980: 0.14, 1981: 0.11, 1990: 0.09, 2009: -0.012, 2015: -0.004, 2022: 0.1, 2023: 0.07, 2025: 0.1}


def _market():
    chance = random.Random(0)
    yearly = {year: _SURGES.get(year, chance.uniform(0.005, 0.05)) for year in range(1975, 2028)}
    gaps = {year: chance.uniform(0, 0.02) for year in yearly}
    ends = [date(year, month, 1) - timedelta(1) for year in range(1976, 2027) for month in range(1, 13)]
    years = [day.year + (day.month > 9) for day in ends]
    seasons = 0.003 * np.sin([day.month for day in ends])
    cpi = np.cumsum([np.log1p(yearly[year]) / 12 for year in years]) + seasons
    rpi = cpi + np.cumsum([gaps[year] / 12 for year in years])
    return {
        "cpi": dict(zip(ends, (20 * np.exp(cpi)).tolist(), strict=True)),
        "rpi": dict(zip(ends, (40 * np.exp(rpi)).tolist(), strict=True)),
        "section_148": {date(year, 4, 6): round(chance.uniform(0.005, 0.09), 3) for year in range(1976, 2027)},
    }


MARKET = _market()
