"""Text to dates. Whatever could be read two ways becomes null, with the reason, for the contract to refuse."""

import re
from collections.abc import Callable
from datetime import date

import polars as pl

from fundline.pipelines.readers.parse_numbers import Parsed, only

_TIME = (
    r"(?i)([T ,:]+\d{1,2}:\d{2}(:\d{2}([.,]\d+)?)?| \d\d\.\d\d\.\d\d\.\d+)( ?[ap]m)?"
    r"( ?(z|utc|gmt|bst|[+-]\d\d:?(\d\d)?))?$"
)
_EVE = "is 23:00 in UTC, which may be midnight on the next day in summer time", "Give the date alone."
_YEAR_FIRST = "could start with the year", "Write the year with four digits, or set date_order {where}."
_EPOCHS = {1900: date(1899, 12, 30), 1904: date(1904, 1, 1)}
_MONTHS = re.findall(r"\w+", "january february march april may june july august september october november december")
_MONTH_NUMBERS = {name[:length]: str(number) for number, name in enumerate(_MONTHS, 1) for length in (3, 9)} | {
    "sept": "9"
}
_ORDER = "could be day first or month first", 'Set date_order = "dmy" or "mdy" {where}.'
_BOTH_ORDERS = "is in a column that has some dates day first and some month first", "Write them all in one order."
_CENTURY = "has a two-digit year that fits two centuries, or none", "Write the year with four digits."
_SWAPPED = (
    "only the dates whose day is over 12 are text, so a spreadsheet may have swapped day and month in the others",
    "Compare some with the administrator's records.",
)


def parse_dates(
    text: pl.Series,
    window: Callable[[], tuple[pl.Series, pl.Series]],
    order: str | None = None,
    epoch: int = 1900,
    whole_months: bool = False,
) -> Parsed:
    """`window` gives the earliest and latest that each date can be, to settle a two-digit year.

    With `whole_months`, a month and year alone stand for that month's end.
    """
    if (text.str.len_bytes() == 10).all():
        plain = text.str.to_date("%Y-%m-%d", strict=False, cache=False)
        if plain.null_count() == text.null_count() and (plain >= date(1000, 1, 1)).all():
            return Parsed(plain)
    cleaned = (
        text.str.replace(_TIME, "")
        .str.to_lowercase()
        .str.replace(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "")
        .str.replace(r"(\d)(st|nd|rd|th)\b( of\b)?", "$1")
        .str.replace(r"^((?:18|19|20)\d\d)(0\d|1[0-2])(\d\d)$", "${1}-${2}-${3}")
        .str.replace(r"^(\d\d?)([a-z]{3})(\d+)$|^(\d\d)(\d\d)((?:19|20)\d\d)$", "${1}${4}-${2}${5}-${3}${6}")
        .str.replace_all(r"[/.,\s-]+", "-")
    )
    no_day = cleaned.str.contains(r"^(\d{4}-(\d\d|[a-z]+)|[a-z]+-\d\d(\d\d)?)$") & whole_months
    cleaned = only(
        no_day, cleaned.str.replace(r"^(\d{4}-.*)", "${1}-1").str.replace(r"^([a-z].*)", "1-${1}")
    ).fill_null(cleaned)

    def parts(shape: str) -> list[pl.Series]:
        found = cleaned.str.extract_groups(f"^{shape}$").struct.unnest()
        return [each.replace(_MONTH_NUMBERS).cast(pl.Int32, strict=False) for each in found]

    year, day = r"(\d{4}|\d\d)", r"(\d\d?)"
    iso, named, american = (
        parts(rf"(\d{{4}})-(\w+)-{day}"),
        parts(rf"{day}-([a-z]+)-{year}"),
        parts(rf"([a-z]+)-{day}-{year}"),
    )
    first, second, last = parts(rf"{day}-{day}-{year}")
    by_day, by_month = ((one > 12) & (one <= 31) & (other <= 12) for one, other in ((first, second), (second, first)))
    doubts, stated = {_EVE: text.str.contains(r"(?i)23:00(:00(\.0+)?)? ?(z|utc|\+00:?00)$")}, order
    if not stated and by_day.sum() != by_month.sum():
        order = "dmy" if by_day.sum() > by_month.sum() else "mdy"
        doubts[_BOTH_ORDERS] = by_month if order == "dmy" else by_day
    elif not stated:
        doubts[_BOTH_ORDERS if by_day.any() else _ORDER] = (
            (first != second) & ((first <= 12) | (second <= 12)) & (first <= 31)
        )
    hyphenated = text.str.contains(r"^\d\d-\d\d-\d\d(\D|$)")
    if not stated and only(hyphenated, last).is_between(1, 31).all():
        doubts[_YEAR_FIRST] = hyphenated & (first <= 31)
    numeric = (last, first, second) if order == "mdy" else (last, second, first)
    if order is None:
        numeric = (only(first == second, last), second, first)

    spellings = (iso, named[::-1], (american[2], *american[:2]), numeric)
    years, months, days = (pl.select(pl.coalesce(each)).to_series() for each in zip(*spellings, strict=True))
    short = cleaned.str.contains(r"^\w{1,9}-\w+-\d\d$") & ~cleaned.str.contains(r"^\d{4}") & years.is_not_null()
    dates = _dates(only(~short & (years >= 1000), years), months, days)
    if short.any():
        earliest, latest = window()
        options = [_dates(only(short, years) + century, months, days) for century in (1800, 1900, 2000, 2100)]
        possible = [only((each >= earliest) & (each <= latest), each) for each in options]
        alone = pl.sum_horizontal(each.is_not_null() for each in possible) == 1
        dates = dates.fill_null(pl.select(pl.when(alone).then(pl.coalesce(possible))).to_series())
        doubts[_CENTURY] = short & dates.is_null() & options[2].is_not_null()

    serial = only(text.str.contains(r"^\d{3,5}([.,]\d+)?$"), text).str.extract(r"^(\d+)").cast(pl.Int32)
    could_be_a_year = serial.is_between(1800, 2200)
    doubts["could be a year or an Excel serial number", "Write the whole date."] = could_be_a_year
    counted = (only(~could_be_a_year & (serial < 80_000), serial) + (_EPOCHS[epoch] - date(1970, 1, 1)).days).cast(
        pl.Date
    )
    dates = only(no_day, dates.dt.month_end()).fill_null(dates).fill_null(counted)
    dates = only(~pl.any_horizontal(doubts.values()).fill_null(False), dates)

    converted = dates.filter(first.is_null()).drop_nulls().dt.day()
    halves = len(converted) >= 10 and first.count() >= 10 and converted.n_unique() > 3
    swapped = halves and (converted <= 12).all() and ((first > 12) | (second > 12)).all()
    return Parsed(dates, doubts, _SWAPPED if swapped else None)


def _dates(years: pl.Series, months: pl.Series, days: pl.Series) -> pl.Series:
    """Null where there is no such day."""
    return pl.select(pl.format("{}-{}-{}", years, months, days).str.to_date("%Y-%m-%d", strict=False)).to_series()
