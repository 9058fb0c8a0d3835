"""Month ends, time between dates, and exact ages. Throughout Fundline, a month is named by the date of its last day."""

import calendar
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Ints

# A month's last business day can fall this far before its last day (Easter 2024).
MONTH_END_GRACE_DAYS = 3
# A tiny time, in years. Adding it keeps a payment that falls on a boundary from being rounded to the wrong side.
INSTANT = 1e-9
OLDEST = 128  # years: beyond any age that the checks accept
_EPOCH = date(1970, 1, 1)


@lru_cache(maxsize=4096)
def month_end(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def previous_month_end(day: date) -> date:
    return day.replace(day=1) - timedelta(days=1)


def anniversary(month: date, years: int) -> date:
    """The end of the same calendar month, `years` later."""
    return month_end(date(month.year + years, month.month, 1))


def year_before(month: date) -> date:
    return anniversary(month, -1)


def month_ends(first: date, last: date) -> list[date]:
    """The end of every month, from the month that contains `first` to the month that contains `last`."""
    first_number = first.year * 12 + first.month - 1
    last_number = last.year * 12 + last.month - 1
    ends = []
    for number in range(first_number, last_number + 1):
        year, months_into_year = divmod(number, 12)
        ends.append(month_end(date(year, months_into_year + 1, 1)))
    return ends


def is_last_day(day: date) -> bool:
    """Whether a day is the very last of its month, and so names the month."""
    return day == month_end(day)


def is_month_end(day: date) -> bool:
    """Whether a day is near enough to the end of its month to count as the end, as a last business day is."""
    return (month_end(day) - day).days <= MONTH_END_GRACE_DAYS


def counted_date(day: date) -> date:
    """The date that `day` counts as: its month's end if it is as near as a last business day, and otherwise itself."""
    return month_end(day) if is_month_end(day) else day


def opening_month(day: date) -> date:
    """The latest month end on or before `day`. The last few days of a month count as its end."""
    return month_end(day) if is_month_end(day) else previous_month_end(day)


@lru_cache(maxsize=4096)
def months_between(start: date, end: date) -> float:
    """The time from `start` to `end` in calendar months, so that month ends are a whole number of months apart."""
    whole_months = (end.year - start.year) * 12 + end.month - start.month
    return whole_months + (_share_of_month_gone(end) - _share_of_month_gone(start))


def _share_of_month_gone(day: date) -> float:
    if is_month_end(day):
        return 1.0
    return day.day / month_end(day).day


def years_to_start_of(day: date, at: date) -> float:
    """The years from the end of the date `at` to the start of `day`. From 31 December to 1 April it is exactly 0.25."""
    months = months_between(at, previous_month_end(day)) + (day.day - 1) / month_end(day).day
    return max(months / 12, 0.0)


def calendar_time(day: date) -> float:
    """A date as a number of years: 31 December 2021 is 2022.0, and 30 June 2022 is 2022.5."""
    return day.year + months_between(date(day.year - 1, 12, 31), day) / 12


@lru_cache(maxsize=64)
def ages_by_days_since_birth(at: date) -> Floats:
    """A table of exact ages at the date `at`: item n is the age in years of someone born n days earlier.

    Exact age = completed years + days since the last birthday / days from the last birthday to the next.
    The table goes back `OLDEST` years. It gives exact service too, from the days since joining.
    """
    today = np.datetime64(at)

    # These arrays have an item for each calendar month, counting back from the month of `at`, which is cut off at `at`.
    months_back = np.arange(OLDEST * 12)
    months = today.astype("datetime64[M]") - months_back
    first_days = months.astype("datetime64[D]")
    days_in_month = (np.append(today + 1, first_days[:-1]) - first_days).astype(np.int64)

    # These arrays have an item for each date of birth, counting back from `at`.
    birth_month = np.repeat(months_back, days_in_month)  # as a number of months before the month of `at`
    days_back = np.arange(len(birth_month))
    days_into_month = (today - first_days).astype(np.int64)[birth_month] - days_back

    def days_since_birthday(extra_years: int) -> Ints:
        """The days to `at` from the birthday at age (whole years since the month of birth + `extra_years`)."""
        birthday_months = months + 12 * (months_back // 12 + extra_years)
        # Counting days from the first of the month puts 29 February on 1 March in other years.
        days_since_first = (today - birthday_months.astype("datetime64[D]")).astype(np.int64)
        days: Ints = days_since_first[birth_month] - days_into_month
        return days

    since_previous = days_since_birthday(-1)
    since_latest = days_since_birthday(0)  # negative if the birthday is later in the month of `at`
    since_next = days_since_birthday(1)
    days_in_year_of_age = np.where(since_latest < 0, since_previous - since_latest, since_latest - since_next)
    ages: Floats = birth_month // 12 + since_latest / days_in_year_of_age
    return ages


def day_number(day: date) -> int:
    """The days since 1 January 1970, which is how polars stores a date."""
    return (day - _EPOCH).days


def birthdays_at(born: pl.Series, ages: Ints) -> pl.Series:
    """The day on which each person reaches a whole age. A 29 February birthday falls on 1 March in other years."""
    days = born.to_numpy()
    months = days.astype("datetime64[M]")
    days_into_month = days - months.astype("datetime64[D]")
    return pl.Series((months + 12 * ages).astype("datetime64[D]") + days_into_month)


def complete_years(start: pl.Series, end: pl.Series) -> Ints:
    """The number of anniversaries of each date in `start` that have come by the date in `end`."""
    years = (end.dt.year() - start.dt.year()).cast(pl.Int64).to_numpy()
    is_short = (birthdays_at(start, years) > end).to_numpy()
    whole_years: Ints = years - is_short
    return whole_years


def years_since(start: pl.Expr, at: date) -> pl.Expr:
    """The exact years from each date in `start` to `at`, such as age or service, kept between nil and `OLDEST`."""
    table = ages_by_days_since_birth(at)
    days = day_number(at) - start.cast(pl.Int32)
    positions = days.fill_null(0).clip(0, len(table) - 1)  # blanks would make the look-up three times slower
    return pl.when(start.is_not_null()).then(pl.lit(pl.Series(table)).gather(positions))
