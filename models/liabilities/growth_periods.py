"""The periods over which a tranche's pensions grow, so that a projection can apply any path's inflation to them.

A tranche is a part of the pension with its own rules. The rules decide which part of an index's history a pension gets,
and that does not depend on what the index does. For example, an extract of members is dated 31 December 2022, and a man
who left in June 2015 is 65 in March 2030. His 14 complete years of statutory revaluation run from September 2015 to
September 2029, so his period is from time -7.25 to time 6.75, on every path.

The periods are read off the valuation's own formulas. Each formula is given an index that rises by a factor of e a
year, with no cap or floor. The log of the growth that it returns is then the number of years that it counted.

Each rule has its own clock. For growth over the exact time, and for the statutory orders, the clock shows years from
the extract's date. For rises on one day of each year, it shows the number of rises since that date. `Moments` are times
of leaving or retiring (see `birthdays.py`).
"""

from datetime import date
from math import e
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.dates import INSTANT, calendar_time, months_between
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import HORIZON, Index
from fundline.models.economy.index_names import SECTION_148, STATUTORY
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities import gmp
from fundline.models.liabilities.accrual import career_revaluation
from fundline.models.liabilities.birthdays import Flags, Moments
from fundline.models.liabilities.deferral import Deferral
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.orders import Orders
from fundline.models.liabilities.revaluation import Continuous, GmpRevaluation, Revaluation, Statutory, Yearly

_RATE = e - 1
COUNTING_RISES = np.full(HORIZON, e)
COUNTING_OUTLOOK = Outlook(Basis.stated(discount=0.0, inflation=_RATE, salary_growth=_RATE))
_PAST = np.array([-HORIZON, 0.0])
COUNTING_HISTORY = {STATUTORY: Index(times=_PAST, logs=_PAST)}


class Period(NamedTuple):
    """The readings of a rule's clock at the start and end of some periods of growth."""

    first: Floats
    last: Floats

    def only(self, applies: Flags) -> "Period":
        """The periods, with no length wherever they do not apply."""
        return Period(np.where(applies, self.first, self.last), self.last)


def counting(rule: Indexation) -> Indexation:
    """A rule that has the same dates as the one given, and whose growth counts the years."""
    return Indexation(STATUTORY) if rule.by_orders else Indexation(margin=_RATE, on=rule.on)


def career_reading(rule: Indexation, at: date, moments: Moments) -> Floats:
    """The reading at each moment of the clock of a career average's revaluation in service."""
    counter = career_revaluation(counting(rule), COUNTING_OUTLOOK, at, {})
    assert counter
    return np.log(counter.level(moments))


def september_time(at: date) -> float:
    """The time of the end of September in the calendar year of the extract's date `at`."""
    return months_between(at, date(at.year, 9, 30)) / 12


def picked(moments: Moments, cell: Ints, column: Ints | int) -> Moments:
    """A list of moments, taken from a table that has a row for each cell, or one row for all."""

    def pick(table: Floats | Flags | float) -> Floats:
        table = np.atleast_2d(table)
        row_count, column_count = table.shape
        values: Floats = table[np.minimum(cell, row_count - 1), np.minimum(column, column_count - 1)]
        return values

    time, real_time, width, is_birthday, is_spread = moments
    return Moments(pick(time), pick(real_time), pick(width), pick(is_birthday), is_spread)


class RevaluationClock:
    """The clock of a rule of revaluation in deferment. A rule of None means GMP at the fixed rate."""

    def __init__(self, rule: Indexation | None, at: date) -> None:
        """`at` is the extract's date."""
        self._at = at
        self._is_gmp = rule is None or rule.index == SECTION_148
        self._counter: Revaluation
        if rule is None:
            self._counter = Yearly(COUNTING_RISES, gmp.TAX_YEAR_START.years_after(at))
        elif rule.by_orders:
            self._counter = Statutory(Orders(counting(rule), at, COUNTING_HISTORY[STATUTORY], COUNTING_OUTLOOK), at)
        elif rule.on:
            self._counter = Yearly.of(counting(rule), COUNTING_OUTLOOK, at, {})
        else:
            self._counter = Continuous(counting(rule), COUNTING_OUTLOOK)

    def reading(self, moments: Moments) -> Floats:
        """The clock's reading at each moment. The statutory orders stand at the September of the year before."""
        if isinstance(self._counter, Yearly):
            return np.log(self._counter.level(moments))
        if isinstance(self._counter, Statutory):
            at = self._at
            calendar_year = np.floor(calendar_time(at) + moments.real_time - INSTANT)
            september: Floats = september_time(at) + calendar_year - 1 - at.year
            return september
        return moments.time

    def period(self, left: Moments, end: Moments, is_deferred: Flags, late_from: Moments) -> Period:
        """The period of revaluation from leaving up to `end`. The extract's deferred members leave at time 0.

        `late_from` is when each member's tranche stops being revalued, which for GMP is at GMP age.
        """
        if self._is_gmp:
            assert isinstance(self._counter, Yearly)
            first = self.reading(left)
            return Period(first, first + np.log(GmpRevaluation(self._counter, late_from).between(left, end)))
        last = self.reading(end)
        return Period(last - np.log(self._counter.over(Deferral(left, end, is_deferred))), last)
