"""The valuation that every contestant performs. The scheme, its members and the mortality are all invented."""

from datetime import date

import numpy as np
import polars as pl

AT = date(2021, 12, 31)

RETIREMENT_AGE = 65
ACCRUAL = 1 / 60
ACCRUING = "post05"
# Each tranche is (compound cap on revaluation, floor on increases, cap on increases).
TRANCHES = {"pre97": (0.05, 0.0, 0.0), "post97": (0.05, 0.0, 0.05), "post05": (0.025, 0.0, 0.025)}
FREQUENCY = 12  # payments a year, in advance
SPOUSE_FRACTION = 0.5
MARRIED = 0.8
AGE_GAP = 3  # years by which a husband is older

DISCOUNT = 0.05
INFLATION = 0.03
SALARY_GROWTH = 0.04

LAST_AGE = 120


def _makeham(accident: float, level: float, ageing: float) -> np.ndarray:
    rates = np.minimum(accident + level * ageing ** np.arange(LAST_AGE + 1), 1.0)
    rates[LAST_AGE] = 1.0
    return rates


# qx, indexed by age.
MEN = _makeham(0.0004, 1.1e-5, 1.108)
WOMEN = _makeham(0.0002, 0.6e-5, 1.110)

# Each status is (share of members, youngest exact age, oldest exact age).
STATUSES = {
    "active": (0.30, 22, 66),
    "deferred": (0.30, 30, 66),
    "pensioner": (0.33, 55, 98),
    "dependant": (0.07, 55, 98),
}
_YOUNGEST_JOINER = 18
_YEAR = 365.25


def invent_members(count: int, seed: int = 0) -> pl.DataFrame:
    """Invented members, each drawn independently, so the rows are in no useful order."""
    random = np.random.default_rng(seed)
    shares, youngest, oldest = np.array(list(STATUSES.values())).T
    status = random.choice(len(STATUSES), count, p=shares)
    # Two days' margin keeps leap years from carrying anyone past an age limit.
    days_old = random.uniform(youngest[status] * _YEAR + 2, oldest[status] * _YEAR - 2).astype(np.int32)
    days_served = random.uniform(1, days_old - _YOUNGEST_JOINER * _YEAR - 2).astype(np.int32)
    today = (AT - date(1970, 1, 1)).days
    draws = pl.DataFrame(
        {
            "status": pl.Series(list(STATUSES)).gather(status),
            "sex": pl.Series(["M", "F"]).gather(random.integers(2, size=count)),
            "date_of_birth": pl.Series(today - days_old).cast(pl.Date),
            "date_joined": pl.Series(today - days_served).cast(pl.Date),
            "salary": (15_000 + 185_000 * random.beta(1.2, 6, count)).round(2),
            **{f"pension_{name}": random.uniform(100, 6_000, count).round(2) for name in TRANCHES},
        }
    )
    active = pl.col("status") == "active"
    return draws.select(
        ("M" + pl.int_range(pl.len()).cast(pl.String).str.zfill(8)).alias("member_id"),
        "status",
        "sex",
        "date_of_birth",
        *(pl.when(active).then(name) for name in ("date_joined", "salary")),
        *(pl.when(~active).then(f"pension_{name}") for name in TRANCHES),
    ).rechunk()
