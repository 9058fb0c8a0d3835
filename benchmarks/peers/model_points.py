"""What the peers share: the basis as arrays, and each member's position on the day the pension starts.

The peers step from birthday to birthday, because survival is linear between birthdays (the spouse's too, as the age
gap is whole). A pension year starts between two birthdays and ends before a third, so its monthly payments are a
weighted sum of the proportion in payment at those three. Stepping between pension anniversaries instead would cut the
corner at each birthday and overvalue the oldest members by up to 1%.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from benchmarks.job import (
    ACCRUAL,
    ACCRUING,
    AGE_GAP,
    AT,
    DISCOUNT,
    FREQUENCY,
    INFLATION,
    LAST_AGE,
    MARRIED,
    MEN,
    RETIREMENT_AGE,
    SALARY_GROWTH,
    SPOUSE_FRACTION,
    TRANCHES,
    WOMEN,
)

# l(x) for women then men. Each is padded with zeros, so that a batch can run on past its oldest member's death.
AGES = 256
LIVES = np.concatenate([np.pad(np.cumprod(np.r_[1, 1 - qx]), (0, AGES - len(qx) - 1)) for qx in (WOMEN, MEN)])

# By pension year: each tranche's increases to date, and the discount to the start of the pension.
YEARS = np.arange(LAST_AGE + AGE_GAP + 2)
INCREASES = np.array([(1 + np.clip(INFLATION, floor, cap)) ** YEARS for _, floor, cap in TRANCHES.values()])
DISCOUNTS = (1 + DISCOUNT) ** -YEARS


@dataclass(frozen=True)
class Batch:
    """Members, along the last axis of every array."""

    row: np.ndarray  # of LIVES, at the last birthday before the pension starts
    spouse_row: np.ndarray
    per_life: np.ndarray  # turns l(x) into the chance of being alive, given alive when the pension starts
    per_spouse: np.ndarray  # likewise, times the spouse's fraction and the proportion married
    pensions: np.ndarray  # by tranche, when the pension starts, allowing for deaths before then
    paid_weights: np.ndarray  # of the three birthdays, in a pension year's payments
    value_weights: np.ndarray  # the same, discounted within the year and over the wait
    wait: np.ndarray  # years until the pension starts
    years: int  # pension years until every member and spouse is dead

    def shares(self) -> np.ndarray:
        """How each member's first pension year falls into the scheme's years, from the batch's earliest."""
        wait = self.wait - int(self.wait.min())
        return np.maximum(1 - np.abs(np.arange(int(wait.max()) + 2)[:, None] - wait), 0)


# Gives each member's value, and the batch's payments with a row for each row of `shares` and a column a pension year.
Projection = Callable[[Batch], tuple[np.ndarray, np.ndarray]]


def value_in_batches(members: pl.DataFrame, project: Projection, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Each member's present value, in the frame's order, and the scheme's payments in each year from AT."""
    columns = _columns(members)
    # Members of like age die out together and retire together. Small integer keys get NumPy's radix sort.
    whole_age = columns["age"].astype(np.int16)
    order = np.argsort(np.where(columns["retired"], whole_age + AGES, whole_age), kind="stable")
    values, payments = np.empty(len(members)), np.zeros(AGES)
    for start in range(0, len(members), size):
        rows = order[start : start + size]
        batch = _batch(**{name: column.take(rows, axis=-1) for name, column in columns.items()})
        values[rows], paid = project(batch)
        for year, amounts in enumerate(paid, start=int(batch.wait.min())):
            payments[year : year + batch.years] += amounts
    return values, np.trim_zeros(payments, "b")


def _columns(members: pl.DataFrame) -> dict[str, np.ndarray]:
    status = pl.col("status")
    frame = members.select(
        pl.col("date_of_birth", "date_joined").fill_null(AT).to_physical(),
        pl.col("salary", *(f"pension_{name}" for name in TRANCHES)).fill_null(0.0),
        male=pl.col("sex") == "M",
        retired=(status == "pensioner") | (status == "dependant"),
        dependant=status == "dependant",
    )
    return {
        "age": _exact_years(frame["date_of_birth"].to_numpy()),
        "accrued": ACCRUAL * frame["salary"].to_numpy() * _exact_years(frame["date_joined"].to_numpy()),
        "pensions": np.array([frame[f"pension_{name}"].to_numpy() for name in TRANCHES]),
        **{name: frame[name].to_numpy() for name in ("male", "retired", "dependant")},
    }


def _exact_years(days: np.ndarray) -> np.ndarray:
    """Years from each date to AT. Calendar arithmetic is slow, so it is done once a day and not once a member."""
    at = np.datetime64(AT)
    earliest = days.min(initial=at.astype(int))
    dates = np.arange(earliest, at.astype(int) + 1).astype("M8[D]")
    months = dates.astype("M8[M]")

    def anniversary(years: np.ndarray) -> np.ndarray:
        return (months + 12 * years).astype("M8[D]") + (dates - months)  # 29 February runs over into 1 March

    whole = (at.astype("M8[Y]") - dates.astype("M8[Y]")).astype(int)
    whole -= anniversary(whole) > at
    last = anniversary(whole)
    return (whole + (at - last) / (anniversary(whole + 1) - last)).take(days - earliest)


def _batch(
    age: np.ndarray,
    accrued: np.ndarray,
    pensions: np.ndarray,
    male: np.ndarray,
    retired: np.ndarray,
    dependant: np.ndarray,
) -> Batch:
    start_age = np.where(retired, age, np.maximum(age, RETIREMENT_AGE))
    wait = start_age - age
    whole, whole_now = start_age.astype(np.intp), age.astype(np.intp)
    part = start_age - whole
    table = male * AGES
    spouse_whole = whole + AGE_GAP - 2 * AGE_GAP * male
    row, spouse_row = table + whole, AGES - table + spouse_whole
    lives = _lives(row, part)

    def compounded(rate: float) -> np.ndarray:
        return np.exp(np.log1p(rate) * wait)  # quicker than a power

    for pension, (name, (cap, _, _)) in zip(pensions, TRANCHES.items(), strict=True):
        pension *= compounded(min(INFLATION, cap))
        if name == ACCRUING:
            pension += accrued * compounded(SALARY_GROWTH)
    return Batch(
        row=row,
        spouse_row=spouse_row,
        per_life=1 / lives,
        per_spouse=SPOUSE_FRACTION * MARRIED * ~dependant / _lives(spouse_row, part),
        pensions=pensions * (lives / _lives(table + whole_now, age - whole_now)),
        paid_weights=_weights(_PAID, part),
        value_weights=_weights(_VALUED, part) / compounded(DISCOUNT),
        wait=wait,
        years=LAST_AGE + 1 - int(min(whole.min(), spouse_whole.min())),
    )


def _lives(row: np.ndarray, part: np.ndarray) -> np.ndarray:
    return LIVES.take(row) * (1 - part) + LIVES.take(row + 1) * part


def _monthly_weights(rate: float) -> np.ndarray:
    """The three birthdays' weights, for pensions that start 0, 1, ... 12 months after a birthday."""
    times = np.arange(FREQUENCY) / FREQUENCY
    ages = np.arange(FREQUENCY + 1)[:, None] / FREQUENCY + times
    nearness = np.maximum(1 - np.abs(ages - np.arange(3)[:, None, None]), 0)
    return nearness @ (1 + rate) ** -times / FREQUENCY


_PAID, _VALUED = _monthly_weights(0.0), _monthly_weights(DISCOUNT)


def _weights(monthly: np.ndarray, part: np.ndarray) -> np.ndarray:
    """Exact, because the weights are linear between whole months."""
    months = part * FREQUENCY
    whole = months.astype(np.intp)
    return monthly.take(whole, axis=1) + np.diff(monthly).take(whole, axis=1) * (months - whole)
