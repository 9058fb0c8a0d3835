"""Finds the date in a name or a title, such as "Members at 31 December 2021" or "2021-12-31-actives"."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from fundline.models.dates import month_end

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:length]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for length in (3, 4, 9)}
_MONTH = rf"(?<![a-z])(?P<month>{'|'.join(_MONTH_NUMBERS)})(?![a-z])"
_YEAR = r"(?P<year>(19|20)\d\d)"
_DAY = r"(?P<day>\d\d?)(st|nd|rd|th)?"
_GAP = r"[\s,._/-]"

_SHORT_YEAR = r"(?P<year>\d\d)"

_FORMS_OF_A_DAY = (
    rf"{_YEAR}{_GAP}(?P<month>\d\d?){_GAP}{_DAY}",  # 2021-12-31
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",  # 20211231
    rf"{_DAY}{_GAP}*{_MONTH}{_GAP}*{_YEAR}",  # 31 December 2021
    rf"{_MONTH}{_GAP}*{_DAY}{_GAP}+{_YEAR}",  # December 31, 2021
)
_NUMERIC_FORMS = {
    "dmy": (rf"{_DAY}{_GAP}(?P<month>\d\d?){_GAP}{_YEAR}", rf"(?P<day>\d\d)(?P<month>\d\d){_YEAR}"),
    "mdy": (rf"(?P<month>\d\d?){_GAP}{_DAY}{_GAP}{_YEAR}", rf"(?P<month>\d\d)(?P<day>\d\d){_YEAR}"),
}
_SHORT_FORMS = (
    rf"{_DAY}{_GAP}*{_MONTH}{_GAP}*{_SHORT_YEAR}",  # 31Dec21
    rf"(?P<day>\d\d){_GAP}?(?P<month>\d\d){_GAP}?{_SHORT_YEAR}",  # 311221
    rf"(?P<month>\d\d){_GAP}?(?P<day>\d\d){_GAP}?{_SHORT_YEAR}",  # 123121
    rf"{_SHORT_YEAR}{_GAP}?(?P<month>\d\d){_GAP}?(?P<day>\d\d)",  # 211231
)
_FORMS_OF_A_MONTH = (rf"{_MONTH}{_GAP}*{_YEAR}", rf"{_YEAR}-(?P<month>\d\d)")  # Dec 2021, and 2021-12


def days_named(text: str, date_order: str | None = None) -> set[date]:
    """Every day that some text could name. For 05/04/2022 there are two, unless `date_order` is "dmy" or "mdy"."""
    orders = [date_order] if date_order else _NUMERIC_FORMS
    forms = [*_FORMS_OF_A_DAY, *(form for order in orders for form in _NUMERIC_FORMS[order])]
    return {day for form in forms for day in _dates_of_form(form, text)}


def month_ends_named_briefly(text: str) -> set[date]:
    """The month ends that some text could name with a two-digit year, as 311221 and 31Dec21 do.

    Six digits can be a date in three ways, or no date at all, so only a month's last day is believed.
    """
    return {day for form in _SHORT_FORMS for day in _dates_of_form(form, text) if day == month_end(day)}


def months_named(text: str) -> set[date]:
    """The last day of every month that some text names, as "Dec 2021" does."""
    return {month_end(day) for form in _FORMS_OF_A_MONTH for day in _dates_of_form(form, text)}


def without_dates(text: str) -> str:
    """The text with * in place of each date, which makes a pattern for the same file at any date."""
    for form in (*_FORMS_OF_A_DAY, *_NUMERIC_FORMS["dmy"], *_NUMERIC_FORMS["mdy"], *_FORMS_OF_A_MONTH):
        text = re.sub(rf"(?<!\d){form}(?!\d)", "*", text, flags=re.IGNORECASE)
    return text


def _dates_of_form(form: str, text: str) -> Iterator[date]:
    for found in re.finditer(rf"(?<!\d){form}(?!\d)", text.lower()):
        month = _MONTH_NUMBERS.get(found["month"]) or int(found["month"])
        year = int(found["year"]) if len(found["year"]) == 4 else 2000 + int(found["year"])
        with suppress(ValueError):
            yield date(year, month, int(found.groupdict().get("day", 1)))
