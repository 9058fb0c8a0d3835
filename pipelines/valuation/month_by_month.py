"""Keeps the results of a calculation in which each month rests on the month before, such as a fund's market value."""

from collections.abc import Callable
from datetime import date
from typing import Generic, TypeVar

from fundline.models.dates import month_end, month_ends, previous_month_end

Result = TypeVar("Result")


class MonthByMonth(Generic[Result]):
    """A result for each month end from `first_month` on, which `work_out` gives when it is first wanted.

    Months are worked out in order, so `work_out` always finds the month before ready. Otherwise a month ten years on
    would need calls nested 120 months deep. Any other day's result rests on the month end before it.
    """

    def __init__(self, first_month: date, work_out: Callable[[date], Result]) -> None:
        self._work_out = work_out
        self._results: dict[date, Result] = {}
        self._resume_from = first_month

    def at(self, day: date) -> Result:
        """The result on a day, after working out any earlier months that are still missing."""
        if day not in self._results:
            last_whole_month = day if day == month_end(day) else previous_month_end(day)
            for month in month_ends(self._resume_from, last_whole_month):
                if month not in self._results:
                    self._results[month] = self._work_out(month)
                    self._resume_from = month
        if day not in self._results:
            self._results[day] = self._work_out(day)
        return self._results[day]
