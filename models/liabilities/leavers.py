"""Corrects the revaluation of deferred pensions for the dates on which their members really left.

Similar members of one whole age are summed into a cell, which is revalued as if they all left on the date of the
extract (the file of members). That is not enough for three kinds of rule:

- The statutory orders count complete years from leaving, and so decide which Septembers' inflation a member gets.
- A cap or floor on continuous revaluation is compounded from leaving.
- A proportionate yearly rise is smaller for a member who left after the last one.

Leavers who will be revalued alike share a history, and revaluation is worked out for each history and birthday:

    extra pension = pension * (the leaver's own revaluation / the cell's revaluation - 1)

For example, prices rise by 40.3% in the 5 years to retirement, and a cap of 5% a year holds the cell to 27.6%. A leaver
with enough unused cap from earlier years gets the whole rise, so a pension of 1,000 needs 99 extra.

A member is shared between a younger and an older cell, and a placement is one member's share in one cell. Times are in
years from the extract's date. An `Outlook` gives prices: actual up to the valuation date, and assumed after it.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.dates import INSTANT, birthdays_at, calendar_time, complete_years
from fundline.models.economy.index import Index
from fundline.models.economy.index_names import STATUTORY
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.birthdays import Flags, Moments
from fundline.models.liabilities.cells import Cells
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.orders import FIRST_LEAVING_DAY, Orders
from fundline.models.liabilities.past_revaluation import PastRevaluation
from fundline.models.liabilities.revaluation import Yearly

_TWO_DAYS = 0.005  # in years: how far a time in twelfths of a year can fall short of the same time in days


class Leavers(ABC):
    """One tranche's leavers. These arrays have shape (placements,):

    member   the member's position in the section
    cell     the position of the cell
    pension  the member's pension in that cell, revalued to the extract's date
    history  the number of the member's history, from 0
    so_far   the revaluation from leaving to the extract's date
    """

    history: Ints

    def __init__(
        self, cells: Cells, number: int, past: PastRevaluation, rule: Indexation, at: date, history: Mapping[str, Index]
    ) -> None:
        """`number` is the tranche's position in its section. `history` has the indices up to the extract's date."""
        self._rule = rule
        self._at = at
        self._indices = history
        self.member, self.cell, share = cells.placements(past.rows[past.is_still_rising])
        self._leaver = np.searchsorted(past.rows, self.member)  # each placement's position in the arrays of `past`
        self.pension: Floats = cells.member_amounts.pensions[number].filled()[self.member] * share
        self.so_far: Floats = past.so_far(history)[self._leaver]
        self.years_since_leaving: Floats = past.years_since_leaving()[self._leaver]
        self._find_histories(cells, past)

    @abstractmethod
    def _find_histories(self, cells: Cells, past: PastRevaluation) -> None:
        """Sets `history`, and keeps what describes each history."""

    @abstractmethod
    def to_birthday(self, outlook: Outlook, history: Ints, year: Ints) -> Floats:
        """The revaluation from leaving to a cell's birthday, for pairs of a history and a whole year."""

    @abstractmethod
    def to_time(self, outlook: Outlook, time: float) -> Floats:
        """Each placement's revaluation from leaving to one time on the calendar."""

    def measured_against(self, outlook: Outlook, of_cells: Floats) -> Floats:
        """The cells' revaluation to each birthday, counted in the same way as `to_birthday`. Shape (cells, years)."""
        return of_cells


class _ByOrders(Leavers):
    """A history is the calendar year of a cell's birthday in year 0, and the complete years of deferment by then."""

    def _find_histories(self, cells: Cells, past: PastRevaluation) -> None:
        born, left = past.born.gather(self._leaver), past.left.gather(self._leaver)
        birthday = birthdays_at(born, cells.age[self.cell])
        self._is_revalued = (left >= FIRST_LEAVING_DAY).to_numpy()
        year = birthday.dt.year().cast(pl.Int64).to_numpy()
        years_deferred = complete_years(left, birthday)
        # Three small numbers are packed into one, since sorting numbers is much quicker than sorting rows.
        packed = (year * 1000 + years_deferred + 1) * 2 + self._is_revalued
        distinct = np.unique_all(packed)
        self.history = distinct.inverse_indices
        self._year = year[distinct.indices]
        self._complete_years = years_deferred[distinct.indices]
        self._history_is_revalued = self._is_revalued[distinct.indices]

    def to_birthday(self, outlook: Outlook, history: Ints, year: Ints) -> Floats:
        years = np.maximum(self._complete_years[history] + year, 0) * self._history_is_revalued[history]
        return self._orders(outlook).as_published(self._year[history] + year, years)

    def to_time(self, outlook: Outlook, time: float) -> Floats:
        year = np.array([int(calendar_time(self._at) + time - INSTANT)])
        years = np.floor(self.years_since_leaving + time + (_TWO_DAYS if time else 0)).astype(np.int64)
        return self._orders(outlook).as_published(year, years * self._is_revalued)

    def _orders(self, outlook: Outlook) -> Orders:
        return Orders.expected(self._rule, self._at, self._indices[STATUTORY], outlook)


class WithinCompoundLimits(Leavers):
    """A history is a date of leaving. `inflation_since_leaving` is the growth in the index, by placement."""

    def _find_histories(self, cells: Cells, past: PastRevaluation) -> None:
        self.inflation_since_leaving: Floats = past.inflation_since_leaving(self._indices)[self._leaver]
        self._years_ago, first, self.history = np.unique(
            self.years_since_leaving, return_index=True, return_inverse=True
        )
        self._inflation = self.inflation_since_leaving[first]

    def to_birthday(self, outlook: Outlook, history: Ints, year: Ints) -> Floats:
        """It is the growth in prices from leaving, within the limits for the whole period.

        For example, a member left 10 years ago with a cap of 5% a year, and prices have since risen by 30%. They rise
        by 7% a year for the 5 years to retirement. The total, 1.3 * 1.403 = 1.823, is within the cap of 1.05 ^ 15.
        """
        future_prices = outlook.prices(str(self._rule.index)).at(np.arange(year.max() + 1.0))
        inflation = self._inflation[history] * future_prices[year]
        return self._rule.compound(inflation, self._years_ago[history] + year, outlook.variance(0, year))

    def to_time(self, outlook: Outlook, time: float) -> Floats:
        inflation = self._inflation * outlook.prices(str(self._rule.index)).at(time)
        return self._rule.compound(inflation, self._years_ago + time, outlook.variance(0, time))[self.history]


class _InFirstPartYear(Leavers):
    """A history is the time from which the next rise is earned: the later of leaving and the last rise."""

    def _find_histories(self, cells: Cells, past: PastRevaluation) -> None:
        assert self._rule.on
        last_rise = self._rule.on.years_after(self._at) - 1
        earning_from = np.where(
            past.has_date[self._leaver], np.maximum(-self.years_since_leaving, last_rise), last_rise
        )
        self._earning_from, self.history = np.unique(earning_from, return_inverse=True)
        self.so_far = np.ones(len(self.history))  # the rises up to the extract do not affect those to come

    def to_birthday(self, outlook: Outlook, history: Ints, year: Ints) -> Floats:
        steps = Yearly.of(self._rule, outlook, self._at, self._indices)
        return steps.between(Moments.exactly(self._earning_from[history]), Moments.exactly(year))

    def to_time(self, outlook: Outlook, time: float) -> Floats:
        steps = Yearly.of(self._rule, outlook, self._at, self._indices)
        return steps.between(Moments.exactly(self._earning_from[self.history]), Moments.exactly(time))

    def measured_against(self, outlook: Outlook, of_cells: Floats) -> Floats:
        # A history has no real birthday, so only the part of the first rise that is missed may differ from the cell's.
        years = np.arange(of_cells.shape[1])
        return Yearly.of(self._rule, outlook, self._at, self._indices).level(Moments.exactly(years))


def leavers_of(
    cells: Cells, number: int, rule: Indexation | None, at: date, history: Mapping[str, Index]
) -> Leavers | None:
    """The leavers of the tranche at a position in its section, or None if no date of leaving affects its future."""
    past = cells.past_revaluation[number]
    if rule is None or past is None or not past.is_still_rising.any():
        return None
    if rule.by_orders:
        return _ByOrders(cells, number, past, rule, at, history)
    if rule.on:
        return _InFirstPartYear(cells, number, past, rule, at, history) if rule.on.proportionate else None
    if rule.index and rule.limited:
        return WithinCompoundLimits(cells, number, past, rule, at, history)
    return None


class RevaluationEnd(NamedTuple):
    """The end of a scheme's own revaluation, as on entering the Pension Protection Fund."""

    time: float
    of_cells: Floats  # (cells, 1): the revaluation that cells get from the extract's date to that time
    is_before_birthday: Flags  # (cells, years)


class CellRevaluation(NamedTuple):
    """The revaluation that cells get, against which leavers' own is measured."""

    to_birthdays: Floats  # (cells, years): from the extract's date to each birthday
    end: RevaluationEnd | None = None


class LeaversExtras:
    """Sums leavers' extra pensions by cell and birthday, and shares their value among the leavers."""

    def __init__(self, leavers: Leavers, is_needed: Flags) -> None:
        """`is_needed` marks the cells and years up to which some pension is revalued. Its shape is (cells, years)."""
        from scipy.sparse import csr_array  # slow to import, and many schemes have no dates of leaving

        self.leavers = leavers
        self._is_needed = is_needed
        self._cell_count = len(is_needed)
        shape = (self._cell_count, leavers.history.max() + 1)
        self._on_leaving = csr_array((leavers.pension / leavers.so_far, (leavers.cell, leavers.history)), shape=shape)
        self._pension_by_cell = sums_by(leavers.cell, leavers.pension, self._cell_count)[:, None]
        self._histories, self._years = np.nonzero(self._on_leaving.T @ is_needed.astype(np.float64))

    def by_cell_and_year(self, outlook: Outlook, of_cells: CellRevaluation) -> Floats:
        """The extra pension at the extract's date that gives each cell the right amount on each birthday."""
        leavers = self.leavers
        to_birthdays = leavers.measured_against(outlook, of_cells.to_birthdays)
        equivalent = (self._on_leaving @ self._table(outlook)) / to_birthdays
        end = of_cells.end
        if end:
            at_end = leavers.pension * leavers.to_time(outlook, end.time) / leavers.so_far
            equivalent_at_end = sums_by(leavers.cell, at_end, self._cell_count)[:, None] / end.of_cells
            equivalent = np.where(end.is_before_birthday, equivalent_at_end, equivalent)
        extra: Floats = (equivalent - self._pension_by_cell) * self._is_needed
        return extra

    def values(self, outlook: Outlook, of_cells: CellRevaluation, worth: Floats) -> Floats:
        """The value of each placement's extra pensions. `worth` is the value of 1 of extra, by cell and year."""
        leavers = self.leavers
        worth = worth * self._is_needed
        worth_before_end = worth
        revalued = np.zeros(len(leavers.cell))
        end = of_cells.end
        if end:
            worth_after_end = worth * end.is_before_birthday
            worth_before_end = worth - worth_after_end
            by_cell = (worth_after_end / end.of_cells).sum(axis=1)
            revalued += by_cell[leavers.cell] * leavers.to_time(outlook, end.time)
        to_birthdays = leavers.measured_against(outlook, of_cells.to_birthdays)
        by_cell_and_history = (worth_before_end / to_birthdays) @ self._table(outlook).T
        revalued += by_cell_and_history[leavers.cell, leavers.history]
        values: Floats = leavers.pension * (revalued / leavers.so_far - worth.sum(axis=1)[leavers.cell])
        return values

    def _table(self, outlook: Outlook) -> Floats:
        """The revaluation from leaving, by history and year. It is nil where no pension needs it."""
        table = np.zeros((self._on_leaving.shape[1], self._is_needed.shape[1]))
        if len(self._years):
            table[self._histories, self._years] = self.leavers.to_birthday(outlook, self._histories, self._years)
        return table
