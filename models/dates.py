"""Month ends, time between dates, and exact ages."""

import calendar
from datetime import date, timedelta

import polars as pl

# A month's last business day can fall this far before its last day (Easter 2024).
MONTH_END_GRACE_DAYS = 3


def month_end(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def previous_month_end(day: date) -> date:
    return day.replace(day=1) - timedelta(days=1)


def month_ends(first: date, last: date) -> list[date]:
    """The ends of the months from `first`'s to `last`'s, both included."""
    numbers = range(first.year * 12 + first.month - 1, last.year * 12 + last.month)
    return [month_end(date(number // 12, number % 12 + 1, 1)) for number in numbers]


def is_month_end(day: date) -> bool:
    return (month_end(day) - day).days <= MONTH_END_GRACE_DAYS


def months_between(start: date, end: date) -> float:
    """Calendar months, so that month ends are a whole number apart."""

    def share(day: date) -> float:
        return 1.0 if is_month_end(day) else day.day / month_end(day).day

    return (end.year - start.year) * 12 + end.month - start.month + (share(end) - share(start))


def years_since(start: pl.Expr, at: date) -> pl.Expr:
    """Completed years plus the elapsed share of the current one."""

    def anniversary(year: pl.Expr) -> pl.Expr:
        # Counting days from the first of the month puts 29 February on 1 March in other years.
        return pl.date(year, start.dt.month(), 1) + pl.duration(days=start.dt.day() - 1)

    year = at.year - (anniversary(pl.lit(at.year)) > at).cast(pl.Int32)
    last, following = anniversary(year), anniversary(year + 1)
    share = (pl.lit(at) - last).dt.total_days() / (following - last).dt.total_days()
    return year - start.dt.year() + share
