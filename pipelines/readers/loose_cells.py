"""Reads dates, amounts and periods loosely, from files whose layout is not known.

The results serve only to judge what an unread file is. No figure is ever made from them, so a doubt is settled by the
likelier reading where the strict parsers would refuse it.
"""

import re
from calendar import month_abbr
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import polars as pl

from fundline.models.dates import month_end
from fundline.pipelines.readers.dates_in_names import days_named, months_named

_MONTH_NUMBERS = {name.lower(): number for number, name in enumerate(month_abbr) if name}
_MONTH_NAME = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
_TIME_OF_DAY = r"[t ]\d{1,2}:\d\d.*$"
# The ways in which a cell may hold a date. The day-first form comes before the month-first one, so it wins a tie.
_DATE_CELLS = (
    r"^(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)$",
    r"^(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)$",
    r"^(?P<day>\d\d?)[-/. ](?P<month>\d\d?)[-/. ](?P<year>\d{4}|\d\d)$",
    r"^(?P<month>\d\d?)[-/. ](?P<day>\d\d?)[-/. ](?P<year>\d{4}|\d\d)$",
    r"^(?P<day>\d\d)(?P<month>\d\d)(?P<year>(?:19|20)\d\d)$",
    r"^(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[a-z]{3})[a-z]*[-/., ]*(?P<year>\d{4}|\d\d)$",
    r"^(?P<month>[a-z]{3})[a-z]*[-/. ]+(?P<day>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<year>\d{4}|\d\d)$",
)
_EXCEL_DAYS_TO_1970 = 25_569
_CURRENCY_AND_SPACES = r"(?i)[£$€\s'()]|gbp|usd|eur|aud"
_DECIMAL_COMMA = r"^-?[\d.]*,\d\d?$"  # 1.234,50

_EARLIEST_YEAR = 1990  # an earlier date in a name or a title is that of a deed or the like, and not of the data
_YEAR = r"(?P<year>20\d\d)"
_ANY_YEAR = r"(?P<year>20\d\d|\d\d)"
_GAP = r"[-_./, ']"
_NAMED_MONTH = rf"(?P<month>{_MONTH_NAME})"
# Forms that are too vague to date an extract, from the most exact to the least.
_VAGUE_DATES = tuple(
    re.compile(rf"(?<!\d){pattern}(?!\d)")
    for pattern in (
        rf"(?P<day>\d\d?){_GAP}(?P<month>\d\d?){_GAP}{_ANY_YEAR}",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th)?{_GAP}*{_NAMED_MONTH}{_GAP}*{_ANY_YEAR}",
        rf"{_NAMED_MONTH}{_GAP}*{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}*{_NAMED_MONTH}(?![a-z])",
        rf"{_YEAR}{_GAP}?(?P<month>\d\d)",
        rf"(?P<month>\d\d){_GAP}{_YEAR}",
        rf"q(?P<quarter>[1-4]){_GAP}*{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}*q(?P<quarter>[1-4])",
        # A year may also name a part of a scheme, as in "post 2006" or "2015 section".
        rf"(?<!pre)(?<!pre.)(?<!post)(?<!post.){_YEAR}(?!{_GAP}*(scheme|section|plan|fund|act))",
    )
)


class Period(NamedTuple):
    """The days that a date might mean: one for "31 March 2022", and all of the month for "March 2022"."""

    first: date
    last: date


def loose_dates(cells: pl.Series, serial_numbers: bool = False) -> pl.Series:
    """Each cell's date, or null. Pass `serial_numbers` to take whole numbers as Excel's dates."""
    text = cells.str.to_lowercase().str.replace(_TIME_OF_DAY, "")
    distinct = text.drop_nulls().unique()
    readings = [_dates_in_form(distinct, form) for form in _DATE_CELLS if distinct.str.contains(form).any()]
    readings.sort(key=lambda dates: dates.null_count())  # the form that fits the most cells is tried first
    if serial_numbers:
        serials = distinct.str.extract(r"^(\d{4,5})(?:\.0*)?$").cast(pl.Int32)
        readings.append((serials - _EXCEL_DAYS_TO_1970).cast(pl.Date))
    if not readings:
        return pl.Series([None] * len(cells), dtype=pl.Date)
    dates = pl.select(pl.coalesce(readings)).to_series()
    return text.replace_strict(distinct, dates, default=None, return_dtype=pl.Date)


def _dates_in_form(text: pl.Series, form: str) -> pl.Series:
    written_year = pl.col("year").cast(pl.Int32, strict=False)
    this_century = written_year + 2000
    latest_so_far = pl.when(this_century <= date.today().year).then(this_century).otherwise(written_year + 1900)
    year = pl.when(written_year < 100).then(latest_so_far).otherwise(written_year)
    month = pl.col("month").replace({name: str(number) for name, number in _MONTH_NUMBERS.items()})
    iso_date = pl.concat_str(year, month, pl.col("day"), separator="-")
    parts = text.str.extract_groups(form).struct.unnest()
    return parts.select(iso_date.str.to_date("%Y-%m-%d", strict=False)).to_series()


def loose_amounts(cells: pl.Series) -> pl.Series:
    """Each cell's number, or null. Currency signs and separators are passed over, and brackets mean a negative."""
    written = pl.col("cell")
    bare = written.str.replace(r"^\(", "-").str.replace_all(_CURRENCY_AND_SPACES, "")
    has_point_separators = bare.str.contains(_DECIMAL_COMMA) | (bare.str.count_matches(".", literal=True) > 1)
    continental = bare.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)
    plain = pl.when(has_point_separators).then(continental).otherwise(bare.str.replace_all(",", "", literal=True))
    number = plain.str.replace(r"(?i)(k|m|bn)$", "").cast(pl.Float64, strict=False)
    return cells.to_frame("cell").select(pl.when(number.is_finite()).then(number)).to_series()


def periods_in(text: str) -> list[Period]:
    """The days that a name or a title mentions or, if there are none, the months, quarters or years."""
    periods = [Period(day, day) for day in days_named(text)]
    periods = periods or [Period(month.replace(day=1), month) for month in months_named(text)]
    for pattern in _VAGUE_DATES:
        periods = periods or list(_periods_of_form(pattern, text.lower()))
    return sorted(period for period in periods if period.first.year >= _EARLIEST_YEAR)


def _periods_of_form(pattern: re.Pattern[str], text: str) -> Iterator[Period]:
    for match in pattern.finditer(text):
        with suppress(ValueError):  # such as month 13
            period = _period(match.groupdict())
            if period.first <= date.today():  # "Dec 31" is not in 2031
                yield period


def _period(parts: dict[str, str]) -> Period:
    year = 2000 + int(parts["year"]) % 100
    if "quarter" in parts:
        last_month = 3 * int(parts["quarter"])
        return Period(date(year, last_month - 2, 1), month_end(date(year, last_month, 1)))
    if "month" not in parts:
        return Period(date(year, 1, 1), date(year, 12, 31))
    month = _MONTH_NUMBERS.get(parts["month"][:3]) or int(parts["month"])
    if "day" not in parts:
        return Period(date(year, month, 1), month_end(date(year, month, 1)))
    day = date(year, month, int(parts["day"]))
    return Period(day, day)
