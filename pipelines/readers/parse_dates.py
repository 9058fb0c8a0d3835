"""Parses a column of text as dates, however they are written: 1960-03-31, 31/03/60, 31 March 1960 or Excel's 22006.

Each cell is first rewritten as three parts with hyphens between them, and the year, month and day are then identified.
Whether 01/02/1960 has the day or the month first is settled by the user's setting, or else by the rest of its column. A
cell that could still be read in two ways is left null and marked with a `Doubt`, which gives the reason. A later check
reports the doubt as an error.
"""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

import polars as pl

from fundline.pipelines.readers.parsed import Doubt, ParsedColumn, null_unless

# Patterns for a cell as it is written.
_CLOCK = r"[T ,:]+\d{1,2}:\d{2}(:\d{2}([.,]\d+)?)?"  # " 9:30" or "T09:30:00.000"
_DOTTED_CLOCK = r" \d\d\.\d\d\.\d\d\.\d+"  # " 09.30.00.000000", as some databases write it
_TIME_ZONE = r"z|utc|gmt|bst|[+-]\d\d:?(\d\d)?"  # "Z" or "+01:00"
_TIME_OF_DAY = rf"(?i)({_CLOCK}|{_DOTTED_CLOCK})( ?[ap]m)?( ?({_TIME_ZONE}))?$"
_ELEVEN_PM_UTC = r"(?i)23:00(:00(\.0+)?)? ?(z|utc|\+00:?00)$"  # "1960-06-30T23:00:00Z"
_THREE_HYPHENATED_PAIRS = r"^\d\d-\d\d-\d\d(\D|$)"  # "21-03-30"
_EXCEL_SERIAL = r"^\d{3,5}([.,]\d+)?$"  # "22006", or "22006.5" with a time of day

# Patterns for a cell in lower case, on its way to the hyphenated form.
_WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "  # "thursday, "
_ORDINAL = r"(\d)(st|nd|rd|th)\b( of\b)?"  # "1st of"; captures the digit
_UNSPACED_YEAR_FIRST = r"^((?:18|19|20)\d\d)(0\d|1[0-2])(\d\d)$"  # "19600331"
_UNSPACED_MONTH_NAME = r"^(\d\d?)([a-z]{3})(\d+)$"  # "31mar1960"
_UNSPACED_YEAR_LAST = r"^(\d\d)(\d\d)((?:19|20)\d\d)$"  # "31031960"
_SEPARATORS = r"[/.,\s-]+"

# Patterns for the hyphenated form.
_YEAR = r"(\d{4}|\d\d)"
_ONE_OR_TWO_DIGITS = r"(\d\d?)"
_MONTH_NAME = r"([a-z]+)"
_MONTH_ALONE = r"^(\d{4}-(\d\d|[a-z]+)|[a-z]+-\d\d(\d\d)?)$"  # "2021-12", "2021-dec", "dec-21" or "dec-2021"
_ENDS_WITH_TWO_DIGITS = r"^\w{1,9}-\w+-\d\d$"  # "31-mar-60"
_STARTS_WITH_FULL_YEAR = r"^\d{4}"

_MONTH_NAMES = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_MONTH_NUMBERS = {
    **{name: str(number) for number, name in enumerate(_MONTH_NAMES, start=1)},
    **{name[:3]: str(number) for number, name in enumerate(_MONTH_NAMES, start=1)},
    "sept": "9",
}
_EXCEL_DAY_ZERO = {1900: date(1899, 12, 30), 1904: date(1904, 1, 1)}  # by the workbook's epoch
_POLARS_DAY_ZERO = date(1970, 1, 1)
_SERIAL_LIMIT = 80_000  # in the year 2119

_MAY_BE_NEXT_DAY = Doubt(
    "is 23:00 in UTC, which may be midnight on the next day in summer time", "Give the date alone."
)
_MAY_BE_YEAR_FIRST = Doubt("could start with the year", "Write the year with four digits, or set date_order {where}.")
_UNKNOWN_ORDER = Doubt("could be day first or month first", 'Set date_order = "dmy" or "mdy" {where}.')
_MIXED_ORDERS = Doubt(
    "is in a column that has some dates day first and some month first", "Write them all in one order."
)
_UNKNOWN_CENTURY = Doubt("has a two-digit year that fits two centuries, or none", "Write the year with four digits.")
_YEAR_OR_SERIAL = Doubt("could be a year or an Excel serial number", "Write the whole date.")
_MAY_BE_SWAPPED = Doubt(
    "only the dates whose day is over 12 are text, so a spreadsheet may have swapped day and month in the others",
    "Compare some with the administrator's records.",
)


class _Parts(NamedTuple):
    """The three numbers of each cell, as they are written. All are null for a cell that is written in another form."""

    first: pl.Series
    second: pl.Series
    last: pl.Series


class _YearMonthDay(NamedTuple):
    """Each cell's year, month and day, as numbers. A year may still have only two digits."""

    year: pl.Series
    month: pl.Series
    day: pl.Series


def parse_dates(
    text: pl.Series,
    possible_dates: Callable[[], tuple[pl.Series, pl.Series]],
    order: str | None = None,
    epoch: int = 1900,
    whole_months: bool = False,
) -> ParsedColumn:
    """Reads a column of text as dates.

    `possible_dates` gives the earliest and the latest that each date can be, and is called only to settle a two-digit
    year. `order` is "dmy" or "mdy", if the user has stated it. `epoch` is the year from which Excel's serial numbers
    count. With `whole_months`, a month and year alone stand for that month's last day.
    """
    iso_dates = _read_if_all_iso(text)
    if iso_dates is not None:
        return ParsedColumn(iso_dates)

    hyphenated = _hyphenated(text)
    is_month_alone = hyphenated.str.contains(_MONTH_ALONE) & whole_months
    hyphenated = null_unless(is_month_alone, _with_first_day(hyphenated)).fill_null(hyphenated)
    doubts = {_MAY_BE_NEXT_DAY: text.str.contains(_ELEVEN_PM_UTC)}

    # Only a date that is all digits with its year last, such as 01/02/1960, leaves the order in question.
    numeric_parts = _parts(hyphenated, _ONE_OR_TWO_DIGITS, _ONE_OR_TWO_DIGITS, _YEAR)
    if not order:
        order, order_doubts = _order_shown_by_column(numeric_parts)
        doubts |= order_doubts
        doubts |= _year_first_doubts(text, numeric_parts)
    year, month, day = _year_month_day(hyphenated, numeric_parts, order)

    has_short_year = (
        hyphenated.str.contains(_ENDS_WITH_TWO_DIGITS)
        & ~hyphenated.str.contains(_STARTS_WITH_FULL_YEAR)
        & year.is_not_null()
    )
    dates = _calendar_dates(null_unless(~has_short_year & (year >= 1000), year), month, day)
    if has_short_year.any():
        short_year = null_unless(has_short_year, year)
        dates = dates.fill_null(_in_only_possible_century(short_year, month, day, *possible_dates()))
        # A day that does not exist is wrong in any century, so its century is not in doubt. The 2000s serve to test it.
        is_real_day = _calendar_dates(short_year + 2000, month, day).is_not_null()  # unlike 31/02/60
        doubts[_UNKNOWN_CENTURY] = has_short_year & dates.is_null() & is_real_day

    dates = null_unless(is_month_alone, dates.dt.month_end()).fill_null(dates)
    from_serials = _read_excel_serials(text, epoch)
    dates = dates.fill_null(from_serials.values)
    doubts |= from_serials.doubts

    is_in_doubt = pl.any_horizontal(doubts.values()).fill_null(False)
    dates = null_unless(~is_in_doubt, dates)
    warning = _MAY_BE_SWAPPED if _looks_swapped_by_spreadsheet(dates, numeric_parts) else None
    return ParsedColumn(dates, doubts, warning)


def _read_if_all_iso(text: pl.Series) -> pl.Series | None:
    """The dates, if every cell is blank or is like 1960-03-31, and otherwise None. This is the fast, usual case."""
    if not (text.str.len_bytes() == len("1960-03-31")).all():
        return None
    dates = text.str.to_date("%Y-%m-%d", strict=False, cache=False)
    if dates.null_count() == text.null_count() and (dates >= date(1000, 1, 1)).all():
        return dates
    return None


def _hyphenated(text: pl.Series) -> pl.Series:
    """Rewrites each cell as its parts with hyphens between: "Thu, 31st March 1960 9:30" becomes "31-march-1960"."""
    return (
        text.str.replace(_TIME_OF_DAY, "")
        .str.to_lowercase()
        .str.replace(_WEEKDAY, "")
        .str.replace(_ORDINAL, "$1")
        .str.replace(_UNSPACED_YEAR_FIRST, "${1}-${2}-${3}")
        .str.replace(_UNSPACED_MONTH_NAME, "${1}-${2}-${3}")
        .str.replace(_UNSPACED_YEAR_LAST, "${1}-${2}-${3}")
        .str.replace_all(_SEPARATORS, "-")
    )


def _with_first_day(months: pl.Series) -> pl.Series:
    """Gives a month alone a day, so that it parses: "2021-12" becomes "2021-12-1", and "dec-21" becomes "1-dec-21"."""
    return months.str.replace(r"^(\d{4}-.*)", "${1}-1").str.replace(r"^([a-z].*)", "1-${1}")


def _parts(hyphenated: pl.Series, first: str, second: str, last: str) -> _Parts:
    """The three numbers of each cell whose parts match these three patterns. A month's name becomes its number."""
    groups = hyphenated.str.extract_groups(f"^{first}-{second}-{last}$").struct.unnest()
    return _Parts(*(group.replace(_MONTH_NUMBERS).cast(pl.Int32, strict=False) for group in groups))


def _order_shown_by_column(numeric_parts: _Parts) -> tuple[str | None, dict[Doubt, pl.Series]]:
    """The order that most unambiguous cells show, "dmy" or "mdy" or None, and the cells that are left in doubt.

    A cell such as 31/03/1960 is unambiguous, because only a day can be over 12. In a column with that cell, 01/02/1960
    is 1 February. It is in doubt if the column has no unambiguous cell, or has as many in one order as in the other.
    """
    first, second, _ = numeric_parts
    must_be_day_first = (first > 12) & (first <= 31) & (second <= 12)
    must_be_month_first = (second > 12) & (second <= 31) & (first <= 12)
    if must_be_day_first.sum() > must_be_month_first.sum():
        return "dmy", {_MIXED_ORDERS: must_be_month_first}
    if must_be_month_first.sum() > must_be_day_first.sum():
        return "mdy", {_MIXED_ORDERS: must_be_day_first}
    # The order makes no difference to 05/05/1960, or to cells such as 13/14/1960 that are wrong in either order.
    order_matters = (first != second) & ((first <= 12) | (second <= 12)) & (first <= 31)
    doubt = _MIXED_ORDERS if must_be_day_first.any() else _UNKNOWN_ORDER
    return None, {doubt: order_matters}


def _year_first_doubts(text: pl.Series, numeric_parts: _Parts) -> dict[Doubt, pl.Series]:
    """Marks cells such as 21-03-30, which could be 21 March 1930 or 30 March 2021.

    No cell is marked if the column also has one such as 21-03-60. Since 60 cannot be a day, the years must come last.
    """
    is_three_pairs = text.str.contains(_THREE_HYPHENATED_PAIRS)
    all_could_end_with_day = null_unless(is_three_pairs, numeric_parts.last).is_between(1, 31).all()
    if all_could_end_with_day:
        return {_MAY_BE_YEAR_FIRST: is_three_pairs & (numeric_parts.first <= 31)}
    return {}


def _year_month_day(hyphenated: pl.Series, numeric_parts: _Parts, order: str | None) -> _YearMonthDay:
    """Each cell's year, month and day, from whichever of four forms the cell is written in."""
    year_first = _parts(hyphenated, r"(\d{4})", r"(\w+)", _ONE_OR_TWO_DIGITS)  # 1960-03-31 or 1960-mar-31
    name_second = _parts(hyphenated, _ONE_OR_TWO_DIGITS, _MONTH_NAME, _YEAR)  # 31-mar-1960
    name_first = _parts(hyphenated, _MONTH_NAME, _ONE_OR_TWO_DIGITS, _YEAR)  # mar-31-1960
    all_numeric = _numeric_parts_in_order(numeric_parts, order)  # 31-03-1960 or 03-31-1960
    return _YearMonthDay(
        year=_first_not_null(year_first.first, name_second.last, name_first.last, all_numeric.year),
        month=_first_not_null(year_first.second, name_second.second, name_first.first, all_numeric.month),
        day=_first_not_null(year_first.last, name_second.first, name_first.second, all_numeric.day),
    )


def _numeric_parts_in_order(numeric_parts: _Parts, order: str | None) -> _YearMonthDay:
    """Reads all-digit dates in the given order. With no order, only a cell such as 05/05/1960 can be read."""
    first, second, last = numeric_parts
    if order == "dmy":
        return _YearMonthDay(year=last, month=second, day=first)
    if order == "mdy":
        return _YearMonthDay(year=last, month=first, day=second)
    if order is None:
        return _YearMonthDay(year=null_unless(first == second, last), month=second, day=first)
    raise ValueError(f"The order of a date must be dmy or mdy, not {order}.")


def _first_not_null(*alternatives: pl.Series) -> pl.Series:
    return pl.select(pl.coalesce(alternatives)).to_series()


def _calendar_dates(year: pl.Series, month: pl.Series, day: pl.Series) -> pl.Series:
    """The date with each year, month and day, or null where the calendar has no such day."""
    return pl.select(pl.format("{}-{}-{}", year, month, day).str.to_date("%Y-%m-%d", strict=False)).to_series()


def _in_only_possible_century(
    short_year: pl.Series, month: pl.Series, day: pl.Series, earliest: pl.Series, latest: pl.Series
) -> pl.Series:
    """Each date in the one century that puts it between `earliest` and `latest`, or null if none or several do.

    Between 1910 and 2024, 31/03/60 can only be in 1960. But 31/03/20 could be in 1920 or 2020, and so is null.
    """
    candidates = []
    for century in (1800, 1900, 2000, 2100):
        dates = _calendar_dates(short_year + century, month, day)
        candidates.append(null_unless((dates >= earliest) & (dates <= latest), dates))
    has_one_candidate = pl.sum_horizontal(dates.is_not_null() for dates in candidates) == 1
    return null_unless(has_one_candidate, _first_not_null(*candidates))


def _read_excel_serials(text: pl.Series, epoch: int) -> ParsedColumn:
    """Reads Excel's serial day numbers: 22006 is 31 March 1960. A number such as 1960 may be a year, so is in doubt."""
    serial = null_unless(text.str.contains(_EXCEL_SERIAL), text).str.extract(r"^(\d+)").cast(pl.Int32)
    could_be_a_year = serial.is_between(1800, 2200)
    serial = null_unless(~could_be_a_year & (serial < _SERIAL_LIMIT), serial)
    # Excel and polars both hold a date as a count of days, but they count from different days.
    days_since_polars_zero = serial + (_EXCEL_DAY_ZERO[epoch] - _POLARS_DAY_ZERO).days
    dates = days_since_polars_zero.cast(pl.Date)
    return ParsedColumn(dates, {_YEAR_OR_SERIAL: could_be_a_year})


def _looks_swapped_by_spreadsheet(dates: pl.Series, numeric_parts: _Parts) -> bool:
    """Whether the column looks as if a spreadsheet that expects the other order of day and month has opened it.

    Such a spreadsheet converts 01/02/1960 to the wrong date, and leaves 31/03/1960 as text. So no converted date has a
    day over 12, and every date that is still text, such as 31/03/1960, has a day over 12. Ten of each kind are needed
    to rule out chance.
    """
    # A date that the spreadsheet converted arrives as 1960-01-02 or as a serial number, so has no `numeric_parts`.
    converted_days = dates.filter(numeric_parts.first.is_null()).drop_nulls().dt.day()
    has_enough_of_each = len(converted_days) >= 10 and numeric_parts.first.count() >= 10
    days_vary = converted_days.n_unique() > 3  # dates that all fall on the first of a month show nothing
    if not (has_enough_of_each and days_vary):
        return False
    return (converted_days <= 12).all() and ((numeric_parts.first > 12) | (numeric_parts.second > 12)).all()
