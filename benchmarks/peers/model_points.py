"""What the peers share: the basis as arrays, and each member's model point.

A *model point* is a member's position on the day the pension starts, which is the valuation date for those who have
retired. A *pension year* runs from that day or an anniversary of it. The proportion of the pension that is *in
payment* at any time is the chance that the member is alive, plus the chance that a spouse is paid instead times the
spouse's fraction.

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
    ACCRUING_TRANCHE,
    DISCOUNT,
    FEMALE_QX,
    HUSBAND_OLDER_BY,
    INFLATION,
    LAST_AGE,
    MALE_QX,
    PAYMENTS_A_YEAR,
    PROPORTION_MARRIED,
    RETIREMENT_AGE,
    SALARY_GROWTH,
    SPOUSE_FRACTION,
    TRANCHES,
    VALUATION_DATE,
    Answer,
    Tranche,
)

BIRTHDAYS = 3  # that bear on one pension year
_ROWS_A_SEX = 256  # in LIVES
_PENSION_YEARS = np.arange(LAST_AGE + HUSBAND_OLDER_BY + 2)


def _life_table(qx: np.ndarray) -> np.ndarray:
    """Returns l(x) from birth. It is padded with zeros, so that a batch can run on past its oldest member's death."""
    lives = np.cumprod(np.r_[1, 1 - qx])
    return np.pad(lives, (0, _ROWS_A_SEX - len(lives)))


def _increases_to_date(tranche: Tranche) -> np.ndarray:
    """Returns what a pension of 1 in a tranche has grown to, by pension year."""
    increase = np.clip(INFLATION, tranche.increase_floor, tranche.increase_cap)
    return (1 + increase) ** _PENSION_YEARS


LIVES = np.concatenate([_life_table(FEMALE_QX), _life_table(MALE_QX)])  # l(x) for women, and then for men
INCREASES = np.array([_increases_to_date(tranche) for tranche in TRANCHES.values()])  # by tranche and pension year
DISCOUNTS = (1 + DISCOUNT) ** -_PENSION_YEARS  # from the start of each pension year to the start of the pension


@dataclass(frozen=True)
class Batch:
    """The model points of some members, who lie along the last axis of every array."""

    row: np.ndarray  # the row of LIVES for the last birthday before the pension starts
    spouse_row: np.ndarray
    per_life: np.ndarray  # turns l(x) into the chance of being alive, given alive when the pension starts
    per_spouse: np.ndarray  # does so for the spouse, and multiplies by the spouse's fraction and proportion married
    pensions: np.ndarray  # by tranche, when the pension starts, allowing for deaths before then
    paid_weights: np.ndarray  # the weight of each of the three birthdays in a pension year's payments
    value_weights: np.ndarray  # the weights in those payments' value: discounted within the year and over the wait
    wait: np.ndarray  # years until the pension starts
    years: int  # pension years until every member and spouse is dead

    def shares(self) -> np.ndarray:
        """Returns the share of each member's first pension year that falls in each year from the valuation date.

        The shape is (years, members). The first row is for the year in which the batch's earliest pension starts.
        """
        wait = self.wait - int(self.wait.min())
        years = np.arange(int(wait.max()) + 2)[:, None]
        return np.maximum(1 - np.abs(years - wait), 0)


# A peer's own part of the job. It returns each member's value, and the batch's payments with a row for each row of
# `Batch.shares` and a column for each pension year.
Projection = Callable[[Batch], tuple[np.ndarray, np.ndarray]]


def value_in_batches(members: pl.DataFrame, project: Projection, batch_size: int) -> Answer:
    """Does the job by making model points for a batch of members at a time, and calling `project` on each batch."""
    return value_arrays(member_arrays(members), project, batch_size)


def value_arrays(columns: dict[str, np.ndarray], project: Projection, batch_size: int) -> Answer:
    """Values the members whom `columns` describes, in the form that `member_arrays` gives."""
    # Members of like age die out together and retire together. Small integer keys get NumPy's radix sort.
    whole_age = columns["age"].astype(np.int16)
    order = np.argsort(np.where(columns["retired"], whole_age + _ROWS_A_SEX, whole_age), kind="stable")

    values = np.empty(len(order))
    payments = np.zeros(_ROWS_A_SEX)  # by year, for longer than anyone lives
    for start in range(0, len(order), batch_size):
        rows = order[start : start + batch_size]
        batch = _model_points(**{name: column.take(rows, axis=-1) for name, column in columns.items()})
        values[rows], batch_payments = project(batch)
        for first_year, amounts in enumerate(batch_payments, start=int(batch.wait.min())):
            payments[first_year : first_year + batch.years] += amounts
    return Answer(values, np.trim_zeros(payments, "b"))


def member_arrays(members: pl.DataFrame) -> dict[str, np.ndarray]:
    """Returns the arguments of `_model_points`, for all the members. A blank salary or pension is taken as zero."""
    status = pl.col("status")
    frame = members.select(
        pl.col("date_of_birth", "date_joined").fill_null(VALUATION_DATE).to_physical(),
        pl.col("salary", *(f"pension_{name}" for name in TRANCHES)).fill_null(0.0),
        male=pl.col("sex") == "M",
        retired=(status == "pensioner") | (status == "dependant"),
        dependant=status == "dependant",
    )
    return {
        "age": _exact_years(frame["date_of_birth"].to_numpy()),
        "accrued_pension": ACCRUAL * frame["salary"].to_numpy() * _exact_years(frame["date_joined"].to_numpy()),
        "pensions": np.array([frame[f"pension_{name}"].to_numpy() for name in TRANCHES]),
        "male": frame["male"].to_numpy(),
        "retired": frame["retired"].to_numpy(),
        "dependant": frame["dependant"].to_numpy(),
    }


def _exact_years(days: np.ndarray) -> np.ndarray:
    """Returns the years from each date, given in days since 1970, to the valuation date.

    Calendar arithmetic is slow, so it is done once for each day in the range, and not once for each member.
    """
    valuation_date = np.datetime64(VALUATION_DATE)
    valuation_day = valuation_date.astype(int)
    earliest_day = days.min(initial=valuation_day)
    dates = np.arange(earliest_day, valuation_day + 1).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")

    def anniversary(years: np.ndarray) -> np.ndarray:
        # 29 February runs over into 1 March.
        return (months + 12 * years).astype("datetime64[D]") + (dates - months)

    whole_years = (valuation_date.astype("datetime64[Y]") - dates.astype("datetime64[Y]")).astype(int)
    whole_years -= anniversary(whole_years) > valuation_date  # one fewer, if this year's anniversary is still to come
    last_anniversary = anniversary(whole_years)
    part_year = (valuation_date - last_anniversary) / (anniversary(whole_years + 1) - last_anniversary)
    return (whole_years + part_year).take(days - earliest_day)


def _model_points(
    age: np.ndarray,
    accrued_pension: np.ndarray,
    pensions: np.ndarray,
    male: np.ndarray,
    retired: np.ndarray,
    dependant: np.ndarray,
) -> Batch:
    """Carries members from the valuation date to the start of their pensions, in one step.

    `accrued_pension` is an active's, on today's salary. `pensions` has the other members' by tranche, and is changed
    in place.
    """
    start_age = np.where(retired, age, np.maximum(age, RETIREMENT_AGE))
    wait = start_age - age
    whole_start_age = start_age.astype(np.intp)
    whole_age_now = age.astype(np.intp)
    part_year = start_age - whole_start_age
    spouse_whole_age = whole_start_age + HUSBAND_OLDER_BY - 2 * HUSBAND_OLDER_BY * male  # a man's spouse is younger

    first_row = male * _ROWS_A_SEX  # of the member's own sex in LIVES
    row = first_row + whole_start_age
    spouse_row = _ROWS_A_SEX - first_row + spouse_whole_age
    lives_at_start = _lives(row, part_year)

    def compounded_over_wait(rate: float) -> np.ndarray:
        return np.exp(np.log1p(rate) * wait)  # quicker than a power

    for pension, (name, tranche) in zip(pensions, TRANCHES.items(), strict=True):
        pension *= compounded_over_wait(min(INFLATION, tranche.revaluation_cap))
        if name == ACCRUING_TRANCHE:
            pension += accrued_pension * compounded_over_wait(SALARY_GROWTH)
    survival_to_start = lives_at_start / _lives(first_row + whole_age_now, age - whole_age_now)
    spouse_share = SPOUSE_FRACTION * PROPORTION_MARRIED * ~dependant  # a dependant leaves no spouse's pension
    return Batch(
        row=row,
        spouse_row=spouse_row,
        per_life=1 / lives_at_start,
        per_spouse=spouse_share / _lives(spouse_row, part_year),
        pensions=pensions * survival_to_start,
        paid_weights=_interpolated_weights(_PAID_WEIGHTS, part_year),
        value_weights=_interpolated_weights(_VALUE_WEIGHTS, part_year) / compounded_over_wait(DISCOUNT),
        wait=wait,
        years=LAST_AGE + 1 - int(min(whole_start_age.min(), spouse_whole_age.min())),
    )


def _lives(row: np.ndarray, part_year: np.ndarray) -> np.ndarray:
    """Returns l(x) at a part of a year after the birthday in a row of LIVES, with deaths spread evenly."""
    return LIVES.take(row) * (1 - part_year) + LIVES.take(row + 1) * part_year


def _weights_by_month(discount_rate: float) -> np.ndarray:
    """Returns each birthday's weight in a year's payments, for pensions that start 0, 1, ... 12 months after the first.

    Each monthly payment is discounted to the start of the year, and shared between the birthdays on either side of it
    by how near they are. The shape is (birthdays, months).
    """
    payment_times = np.arange(PAYMENTS_A_YEAR) / PAYMENTS_A_YEAR
    years_since_birthday = np.arange(PAYMENTS_A_YEAR + 1)[:, None] / PAYMENTS_A_YEAR + payment_times
    nearness = np.maximum(1 - np.abs(years_since_birthday - np.arange(BIRTHDAYS)[:, None, None]), 0)
    return nearness @ (1 + discount_rate) ** -payment_times / PAYMENTS_A_YEAR


_PAID_WEIGHTS = _weights_by_month(0.0)
_VALUE_WEIGHTS = _weights_by_month(DISCOUNT)


def _interpolated_weights(weights_by_month: np.ndarray, part_year: np.ndarray) -> np.ndarray:
    """Returns the birthdays' weights for pensions that start a part of a year after a birthday.

    The result is exact, because the weights are linear between whole months.
    """
    months = part_year * PAYMENTS_A_YEAR
    whole_months = months.astype(np.intp)
    slopes = np.diff(weights_by_month)
    return weights_by_month.take(whole_months, axis=1) + slopes.take(whole_months, axis=1) * (months - whole_months)
