"""The periods for which cells' pensions are deferred. They are the same on every basis, so are described only once.

A cell is the total of similar members at one whole age. `Moments` are times of leaving or retiring (see
`birthdays.py`), in years from the date of the extract of members.
"""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.dates import INSTANT
from fundline.models.liabilities.birthdays import Flags, Moments
from fundline.models.liabilities.kept import Kept, locked

if TYPE_CHECKING:
    from fundline.models.liabilities.revaluation import Revaluation


class DistinctPairs(NamedTuple):
    """The different pairs of numbers in two tables, so that a formula need be worked out only once for each pair.

    For example, the tables [0, 0, 0] and [5, 7, 5] have the pairs (0, 5) and (0, 7), at the positions [0, 1, 0].
    """

    first: Floats  # (pairs,)
    second: Floats  # (pairs,)
    position: Ints  # the pair of each entry, in the shape to which the tables broadcast

    @classmethod
    def of(cls, first: Floats, second: Floats) -> "DistinctPairs":
        firsts = np.unique(first)
        seconds = np.unique(second)
        number = np.searchsorted(firsts, first) * len(seconds) + np.searchsorted(seconds, second)
        numbers = np.unique(number)
        first_position, second_position = np.divmod(numbers, len(seconds))
        return cls(firsts[first_position], seconds[second_position], np.searchsorted(numbers, number))


class Deferral:
    """The time from leaving at `start` up to `end`. The moments broadcast to the shape (cells, times).

    `is_deferred` marks the cells of members who had left before the extract, for whom `start` is the extract's date.
    """

    def __init__(self, start: Moments, end: Moments, is_deferred: Flags | bool = False) -> None:
        self.start = start
        self.end = end
        self.is_deferred = is_deferred
        self._growth: Kept[Floats] = Kept(most=16)
        self._for_orders: Kept[DistinctPairs] = Kept(most=1)
        self._parts: Kept[tuple[Deferral, Deferral]] = Kept(most=2)

    def revalued_by(self, revaluation: "Revaluation") -> Floats:
        """The growth over each period."""
        return self._growth.get(revaluation, lambda: locked(revaluation.over(self)))

    @cached_property
    def starts_and_ends(self) -> DistinctPairs:
        """The times at which the periods start and end, as the cells count time."""
        return DistinctPairs.of(self.start.time, self.end.time)

    def years_due_and_complete(self, calendar_time: float) -> DistinctPairs:
        """The calendar year in which each period ends, and its complete years. The extract is at `calendar_time`."""

        def work_out() -> DistinctPairs:
            year_due = calendar_year(self.end, calendar_time).astype(np.float64)
            return DistinctPairs.of(year_due, _complete_years(self.start, self.end))

        return self._for_orders.get(calendar_time, work_out)

    def split_at(self, time: float) -> tuple["Deferral", "Deferral"]:
        """The part of each period that is before a time, and the part that is after it."""

        def work_out() -> tuple[Deferral, Deferral]:
            moment = Moments.exactly(time)
            before = Deferral(self.start, self.end.or_earlier(moment), self.is_deferred)
            after = Deferral(self.start.or_later(moment), self.end)
            return before, after

        return self._parts.get(time, work_out)


def calendar_year(moments: Moments, calendar_time: float) -> Ints:
    """The calendar year of each moment, if the extract is at `calendar_time`. 31 December is all in the old year."""
    return np.floor(calendar_time + moments.real_time - INSTANT).astype(np.int64)


def _complete_years(start: Moments, end: Moments) -> Floats:
    """The mean number of complete years from one moment to another, among a cell's members.

    From one birthday to another it is exact. Exits that are spread over a year lose half a year on average. Otherwise
    the period is spread evenly over a season of birthdays: from 6.9 to 7.3 years, the mean is 0.25 * 6 + 0.75 * 7.
    """
    if start.is_spread:
        return np.maximum(end.time - start.time - 0.5, 0)
    width = np.maximum(start.width, end.width)
    longest = end.real_time - start.real_time + width / 2 + INSTANT
    whole_years = np.floor(longest)
    share_a_year_short = np.clip((whole_years - longest + width) / np.maximum(width, INSTANT), 0, 1)
    years = np.where(start.is_birthday & end.is_birthday, end.time - start.time, whole_years - share_a_year_short)
    return np.maximum(years, 0)
