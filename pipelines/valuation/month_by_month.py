"""Keeps the results of a calculation in which each month rests on the month before, such as a fund's market value."""

from collections.abc import Callable
from datetime import date
from typing import Generic, TypeVar

from fundline.models.dates import month_ends

Result = TypeVar("Result")


class MonthByMonth(Generic[Result]):
    """A result for each month end from `first_month` on, which `work_out` gives when it is first wanted.

    Months are worked out in order, so `work_out` always finds the month before ready. Otherwise a month ten years on
    would need calls nested 120 months deep.
    """

    def __init__(self, first_month: date, work_out: Callable[[date], Result]) -> None:
        self._work_out = work_out
        self._results: dict[date, Result] = {}
        self._resume_from = first_month

    def at(self, month: date) -> Result:
        """The result at a month end, after working out any earlier months that are still missing."""
        if month not in self._results:
            for next_month in month_ends(self._resume_from, month):
                if next_month not in self._results:
                    self._results[next_month] = self._work_out(next_month)
                    self._resume_from = next_month
        return self._results[month]
