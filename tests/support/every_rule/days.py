"""A day is a number such as 20230406, and a day of the year is one such as 406, so that arrays of them subtract."""

from datetime import date, datetime
from functools import cache

import numpy as np

SIXTH_OF_APRIL = 406
YEARS = np.arange(1900, 2260)

_DATES = np.arange("1900-01-01", "2260-01-01", dtype="datetime64[D]")
_MONTHS = _DATES.astype("datetime64[M]")
_DAYS = (1970 + _MONTHS.astype(int) // 12) * 10_000 + (_MONTHS.astype(int) % 12 + 1) * 100
_DAYS += (_DATES - _MONTHS).astype(int) + 1


def number(day):
    return day.year * 10_000 + day.month * 100 + day.day


def count(day):
    """Days since 1899. A 29 February that does not exist counts as 1 March."""
    return np.searchsorted(_DAYS, day)


def from_count(days):
    return _DAYS[days]


@cache
def day_of_year(text):
    """Reads "1 April" or "04-01"."""
    return number(datetime.strptime(f"2001 {text}", "%Y %m-%d" if "-" in text else "%Y %d %B")) % 10_000


def year(day):
    return day // 10_000


def in_year(year, day_of_year):
    return year * 10_000 + day_of_year


def last_year_with(day_of_year, day):
    """The last year in which a day of the year fell on or before `day`."""
    return (day - day_of_year) // 10_000


def tax_year(day):
    return last_year_with(SIXTH_OF_APRIL, day)


def complete_years(start, end):
    return np.maximum((end - start) // 10_000, 0)


def is_next_month(day_of_year, extract: date):
    return day_of_year // 100 == extract.month % 12 + 1
