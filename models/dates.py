"""Month ends, time between dates, and exact ages."""

import calendar
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Ints

# A month's last business day can fall this far before its last day (Easter 2024).
MONTH_END_GRACE_DAYS = 3
INSTANT = 1e-9  # years: keeps what falls on a boundary from being rounded to the wrong side
OLDEST = 128  # years: beyond any age that the checks accept
_EPOCH = date(1970, 1, 1)


@lru_cache(maxsize=4096)
def month_end(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def previous_month_end(day: date) -> date:
    return day.replace(day=1) - timedelta(days=1)


def anniversary(month: date, years: int) -> date:
    """The end of the same month, that many years on."""
    return month_end(date(month.year + years, month.month, 1))


def year_before(month: date) -> date:
    return anniversary(month, -1)


def month_ends(first: date, last: date) -> list[date]:
    """The ends of the months from `first`'s to `last`'s, both included."""
    numbers = range(first.year * 12 + first.month - 1, last.year * 12 + last.month)
    return [month_end(date(number // 12, number % 12 + 1, 1)) for number in numbers]


def is_month_end(day: date) -> bool:
    return (month_end(day) - day).days <= MONTH_END_GRACE_DAYS


def opening_month(day: date) -> date:
    """The last month end by that day."""
    return month_end(day) if is_month_end(day) else previous_month_end(day)


@lru_cache(maxsize=4096)
def months_between(start: date, end: date) -> float:
    """Calendar months, so that month ends are a whole number apart."""

    def share(day: date) -> float:
        return 1.0 if is_month_end(day) else day.day / month_end(day).day

    return (end.year - start.year) * 12 + end.month - start.month + (share(end) - share(start))


def calendar_time(day: date) -> float:
    """The end of 2021 is 2022.0."""
    return day.year + months_between(date(day.year - 1, 12, 31), day) / 12


@lru_cache(maxsize=64)
def years_by_days(at: date) -> Floats:
    """Completed years plus the elapsed share of the current one, since each day counting back from `at`."""
    today = np.datetime64(at)
    months = today.astype("datetime64[M]") - np.arange(OLDEST * 12)
    firsts = months.astype("datetime64[D]")
    lengths = (np.append(today + 1, firsts[:-1]) - firsts).astype(np.int64)
    month = np.repeat(np.arange(len(months)), lengths)
    day = (today - firsts).astype(np.int64)[month] - np.arange(len(month))

    def days_since_anniversary(years_on: int) -> Ints:
        # Counting days from the first of the month puts 29 February on 1 March in other years.
        starts = (months + 12 * (np.arange(len(months)) // 12 + years_on)).astype("datetime64[D]")
        elapsed: Ints = (today - starts).astype(np.int64)[month] - day
        return elapsed

    before, latest, after = map(days_since_anniversary, (-1, 0, 1))
    years: Floats = month // 12 + latest / np.where(latest < 0, before - latest, latest - after)
    return years


def day_number(day: date) -> int:
    return (day - _EPOCH).days


def years_since(start: pl.Expr, at: date) -> pl.Expr:
    """Exact age or service, held between nil and the oldest that can be looked up."""
    table = years_by_days(at)
    return pl.lit(pl.Series(table)).gather((day_number(at) - start.cast(pl.Int32)).clip(0, len(table) - 1))
