"""Finds the date in a name or a title, such as "Members at 31 December 2021" or "2021-12-31-actives"."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from fundline.models.dates import month_end

_MONTH_NAMES = [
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
]
_MONTH_NUMBERS = {name[:length]: number for number, name in enumerate(_MONTH_NAMES, 1) for length in (3, 4, 9)}
_MONTH = rf"(?<![a-z])(?P<month>{'|'.join(_MONTH_NUMBERS)})(?![a-z])"
_YEAR = r"(?P<year>(19|20)\d\d)"
_DAY = r"(?P<day>\d\d?)(st|nd|rd|th)?"
_GAP = r"[\s,._/-]"

_FORMS_OF_A_DAY = (
    rf"{_YEAR}{_GAP}(?P<month>\d\d?){_GAP}{_DAY}",  # 2021-12-31
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",  # 20211231
    rf"{_DAY}{_GAP}*{_MONTH}{_GAP}*{_YEAR}",  # 31 December 2021
    rf"{_MONTH}{_GAP}*{_DAY}{_GAP}+{_YEAR}",  # December 31, 2021
    rf"{_DAY}{_GAP}(?P<month>\d\d?){_GAP}{_YEAR}",  # 31/12/2021
    rf"(?P<month>\d\d?){_GAP}{_DAY}{_GAP}{_YEAR}",  # 12/31/2021
    rf"(?P<day>\d\d)(?P<month>\d\d){_YEAR}",  # 31122021
)
_FORMS_OF_A_MONTH = (rf"{_MONTH}{_GAP}*{_YEAR}", rf"{_YEAR}-(?P<month>\d\d)")  # Dec 2021, and 2021-12


def days_named(text: str, date_order: str | None = None) -> set[date]:
    """Every day that some text could name. For 05/04/2022 there are two, unless `date_order` is "dmy" or "mdy"."""
    forms = list(_FORMS_OF_A_DAY)
    if date_order:
        del forms[5 if date_order == "dmy" else 4]
    return {day for form in forms for day in _dates_of_form(form, text)}


def months_named(text: str) -> set[date]:
    """The last day of every month that some text names, as "Dec 2021" does."""
    return {month_end(day) for form in _FORMS_OF_A_MONTH for day in _dates_of_form(form, text)}


def without_dates(text: str) -> str:
    """The text with * in place of each date, which makes a pattern for the same file at any date."""
    for form in (*_FORMS_OF_A_DAY, *_FORMS_OF_A_MONTH):
        text = re.sub(rf"(?<!\d){form}(?!\d)", "*", text, flags=re.IGNORECASE)
    return text


def _dates_of_form(form: str, text: str) -> Iterator[date]:
    for found in re.finditer(rf"(?<!\d){form}(?!\d)", text.lower()):
        month = _MONTH_NUMBERS.get(found["month"]) or int(found["month"])
        with suppress(ValueError):
            yield date(int(found["year"]), month, int(found.groupdict().get("day", 1)))
