"""The job that Fundline and its peers are timed on: valuing one final-salary scheme on one stated basis.

The job starts from a table of members in memory, and ends with each member's value and the scheme's yearly payments.
The scheme, its members and the mortality are all invented. The peers read these constants directly, and
`valuation.py` writes them out as Fundline's settings.
"""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl


class Answer(NamedTuple):
    """What the job produces."""

    member_values: np.ndarray  # each member's present value, in the table's order
    payments: np.ndarray  # the scheme's expected payments in each year from the valuation date


class Tranche(NamedTuple):
    """The yearly limits within which one part of a pension follows inflation."""

    revaluation_cap: float  # before retirement, compounded over the whole period
    increase_floor: float  # in payment
    increase_cap: float


class Status(NamedTuple):
    """The share of the members who have one status, and the range of their exact ages."""

    share: float
    youngest: int
    oldest: int


VALUATION_DATE = date(2021, 12, 31)

RETIREMENT_AGE = 65
ACCRUAL = 1 / 60
ACCRUING_TRANCHE = "post05"
TRANCHES = {
    "pre97": Tranche(revaluation_cap=0.05, increase_floor=0.0, increase_cap=0.0),
    "post97": Tranche(revaluation_cap=0.05, increase_floor=0.0, increase_cap=0.05),
    "post05": Tranche(revaluation_cap=0.025, increase_floor=0.0, increase_cap=0.025),
}
PAYMENTS_A_YEAR = 12  # in advance
SPOUSE_FRACTION = 0.5
PROPORTION_MARRIED = 0.8
HUSBAND_OLDER_BY = 3  # years

DISCOUNT = 0.05
INFLATION = 0.03
SALARY_GROWTH = 0.04

LAST_AGE = 120

STATUSES = {
    "active": Status(share=0.30, youngest=22, oldest=66),
    "deferred": Status(share=0.30, youngest=30, oldest=66),
    "pensioner": Status(share=0.33, youngest=55, oldest=98),
    "dependant": Status(share=0.07, youngest=55, oldest=98),
}
_YOUNGEST_ENTRY_AGE = 18
_LOWEST_SALARY, _HIGHEST_SALARY = 15_000, 200_000
_LOWEST_PENSION, _HIGHEST_PENSION = 100, 6_000  # in each tranche
_DAYS_IN_A_YEAR = 365.25
_MARGIN_DAYS = 2  # keeps leap years from carrying anyone past an age limit


def _makeham(accident: float, level: float, ageing: float) -> np.ndarray:
    """Returns qx = accident + level * ageing ^ x for each age x from 0. Everyone who reaches the last age dies."""
    rates = np.minimum(accident + level * ageing ** np.arange(LAST_AGE + 1), 1.0)
    rates[LAST_AGE] = 1.0
    return rates


MALE_QX = _makeham(accident=0.0004, level=1.1e-5, ageing=1.108)
FEMALE_QX = _makeham(accident=0.0002, level=0.6e-5, ageing=1.110)


def invent_members(count: int, seed: int = 0) -> pl.DataFrame:
    """Returns a membership extract. Each member is drawn independently, so the rows are in no useful order."""
    random = np.random.default_rng(seed)
    shares, youngest, oldest = np.array(list(STATUSES.values())).T
    status = random.choice(len(STATUSES), count, p=shares)
    fewest_days = youngest[status] * _DAYS_IN_A_YEAR + _MARGIN_DAYS
    most_days = oldest[status] * _DAYS_IN_A_YEAR - _MARGIN_DAYS
    days_old = random.uniform(fewest_days, most_days).astype(np.int32)
    longest_service = days_old - _YOUNGEST_ENTRY_AGE * _DAYS_IN_A_YEAR - _MARGIN_DAYS
    days_served = random.uniform(1, longest_service).astype(np.int32)
    sex = random.integers(2, size=count)
    salary = _LOWEST_SALARY + (_HIGHEST_SALARY - _LOWEST_SALARY) * random.beta(1.2, 6, count)  # most are near the foot

    columns = {
        "status": pl.Series(list(STATUSES)).gather(status),
        "sex": pl.Series(["M", "F"]).gather(sex),
        "date_of_birth": _dates_before_valuation(days_old),
        "date_joined": _dates_before_valuation(days_served),
        "salary": salary.round(2),
    }
    pension_columns = [f"pension_{name}" for name in TRANCHES]
    for column in pension_columns:
        columns[column] = random.uniform(_LOWEST_PENSION, _HIGHEST_PENSION, count).round(2)

    # Only actives keep their service and salary, and only the others keep their pensions.
    active = pl.col("status") == "active"
    members = pl.DataFrame(columns).select(
        ("M" + pl.int_range(pl.len()).cast(pl.String).str.zfill(8)).alias("member_id"),
        "status",
        "sex",
        "date_of_birth",
        *(pl.when(active).then(column) for column in ("date_joined", "salary")),
        *(pl.when(~active).then(column) for column in pension_columns),
    )
    return members.rechunk()


def _dates_before_valuation(days: np.ndarray) -> pl.Series:
    valuation_day = (VALUATION_DATE - date(1970, 1, 1)).days  # polars counts its dates from 1970
    return pl.Series(valuation_day - days).cast(pl.Date)
