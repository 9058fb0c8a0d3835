"""The days and sizes of the regular payments in a schedule of contributions."""

from collections.abc import Iterator
from datetime import date
from itertools import count

from fundline.models.dates import month_end


def months_later(day: date, months: int) -> date:
    """The same day of a later month, or that month's last day if it is too short. A last day stays a last day."""
    year, months_into_year = divmod(day.year * 12 + day.month - 1 + months, 12)
    last_day = month_end(date(year, months_into_year + 1, 1))
    if day == month_end(day):
        return last_day
    return last_day.replace(day=min(day.day, last_day.day))


def instalments(
    yearly_amount: float, payments_a_year: int, first: date, until: date, increase: float, first_increase: date | None
) -> Iterator[tuple[date, float]]:
    """Generates the day and amount of each payment, from the day `first` up to and including the day `until`.

        payment = yearly_amount / payments_a_year * (1 + increase) ^ the number of increases by that day

    Increases come on `first_increase` and its anniversaries, or else on the anniversaries of `first`. For example,
    1,200 a year paid quarterly from 1 July, with 5% added each 1 April, gives 300, 300, 300, 315, 315 and so on.
    """
    first_increase = first_increase or months_later(first, 12)
    increases = 0
    for months in count(step=12 // payments_a_year):
        day = months_later(first, months)
        if day > until:
            return
        while months_later(first_increase, 12 * increases) <= day:
            increases += 1
        yield day, yearly_amount / payments_a_year * (1 + increase) ** increases
