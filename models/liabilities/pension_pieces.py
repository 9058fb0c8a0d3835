"""Splits a tranche's expected pensions into pieces, each of which grows over its own periods and in no other way.

A tranche is a part of the pension with its own rules, and a cell is the total of similar members at one whole age. A
commencement is one way in which a cell's pension can start. The pension that starts at retirement age, for instance, is
in pieces for those who stay in service and for those who withdraw in each earlier year.

On any path, a piece's pension is its amount * the growth of each rule over the piece's period for that rule. Times are
in years from the date of the extract of members. `growth_periods.py` explains the periods, and each rule's clock.
"""

from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.liabilities.benefits import ACTIVE, DEFERRED
from fundline.models.liabilities.birthdays import Flags, Moments
from fundline.models.liabilities.exits import Exits
from fundline.models.liabilities.gmp import fixed_rate_in_force
from fundline.models.liabilities.growth_periods import (
    COUNTING_HISTORY,
    COUNTING_OUTLOOK,
    COUNTING_RISES,
    Period,
    RevaluationClock,
    career_reading,
    counting,
    picked,
)
from fundline.models.liabilities.leavers import WithinCompoundLimits, leavers_of
from fundline.models.liabilities.member_groups import BASIS_POINTS, stated_or
from fundline.models.liabilities.tranche_payments import TranchePayments


class Dates(NamedTuple):
    """All that decides how some pensions grow before they start. A period that does not apply is from `start` to it."""

    start: Floats  # the whole year in which the pension starts
    left: Floats  # when the link to salary ends
    career: Floats  # the clock of a career average's revaluation in service, at that moment
    revalued_from: Floats  # these two are on the clock of the scheme's revaluation
    revalued_to: Floats
    in_ppf_from: Floats  # the period of the Pension Protection Fund's revaluation
    in_ppf_to: Floats
    late_from: Floats  # the increases that a late GMP gains, on the clock of the increases in payment
    late_to: Floats


class Pieces(NamedTuple):
    """Pieces of pension. `dates` has a row for each distinct set of `Dates`. The other arrays have shape (pieces,)."""

    commencement: Ints
    pension: Floats  # a year, as expected with no growth in prices
    fixed_growth: Floats  # any growth that is the same on every path, and is not in `pension`
    row: Ints  # of `dates`
    dates: Floats

    @classmethod
    def of(cls, commencement: Ints, pension: Floats, fixed_growth: Floats, dates: Dates) -> "Pieces":
        return cls(commencement, pension, fixed_growth, *distinct_rows(np.column_stack(dates)))

    @classmethod
    def joined(cls, parts: list["Pieces"]) -> "Pieces":
        first_rows = np.cumsum([0, *(len(part.dates) for part in parts[:-1])])
        renumbered = [part._replace(row=part.row + first) for part, first in zip(parts, first_rows, strict=True)]
        return cls(*(np.concatenate(arrays) for arrays in zip(*renumbered, strict=True)))

    def only(self, is_kept: Flags) -> "Pieces":
        commencement, pension, fixed_growth, row, dates = self
        return Pieces(commencement[is_kept], pension[is_kept], fixed_growth[is_kept], row[is_kept], dates)


def distinct_rows(table: Floats) -> tuple[Ints, Floats]:
    """Returns the position of each row among a table's distinct rows, and those rows. Rounding error is ignored."""
    table = np.round(table, 9)
    # A column that is a copy of the first cannot tell rows apart, and sorting is slow.
    keys = [table[:, 0], *(column for column in table.T[1:] if (column != table[:, 0]).any())]
    order = np.lexsort(keys[::-1])
    is_new = np.arange(len(table)) == 0
    for key in keys:
        is_new[1:] |= np.diff(key[order]) != 0
    position = np.empty(len(table), np.int64)
    position[order] = np.cumsum(is_new) - 1
    return position, table[order[is_new]]


class PieceDater:
    """Gives the dates of one tranche's new pensions. An `entry` is the position of one among `exits.starts`."""

    def __init__(self, valuer: TranchePayments, exits: Exits, ppf_time: float | None = None) -> None:
        """`ppf_time` is when the scheme enters the Pension Protection Fund, if it does."""
        self._valuer = valuer
        self._tranche = valuer.tranche
        self._exits = exits
        self._ppf_time = ppf_time
        self._status = exits.decrements.groups.status
        self._clock = RevaluationClock(valuer.tranche.revaluation, valuer.at)

    def pieces(self, entry: Ints, pension: Floats, left: Moments, is_revalued: Flags) -> Pieces:
        """The pieces for members who leave at the moments `left`, and who may then get revaluation in deferment."""
        fixed_growth, dates = self._dates(entry, left, is_revalued)
        return Pieces.of(self._valuer.cells.in_payment_count + entry, pension, fixed_growth, dates)

    def revaluation(self, cell: Ints, left: Moments, end: Moments, applies: Flags) -> tuple[Floats, Period]:
        """The scheme's own revaluation: the growth at any fixed rate, and the period over which any index applies."""
        late_from = picked(self._exits.late_from, cell, 0)
        period = self._clock.period(left, end, self._status[cell] == DEFERRED, late_from).only(applies)
        return self._fixed_and_indexed(cell, period)

    def _fixed_and_indexed(self, cell: Ints, period: Period) -> tuple[Floats, Period]:
        rule = self._tranche.revaluation
        if rule and rule.index:
            return np.ones(len(cell)), period
        rate_in_force = fixed_rate_in_force(self._valuer.at) * BASIS_POINTS
        gmp_rate = stated_or(self._exits.decrements.groups.gmp_rate, rate_in_force) / BASIS_POINTS
        rate = rule.margin if rule else gmp_rate[cell]
        return (1 + rate) ** (period.last - period.first), Period(period.last, period.last)

    def _dates(self, entry: Ints, left: Moments, is_revalued: Flags) -> tuple[Floats, Dates]:
        """Each piece's growth at fixed rates, and its dates."""
        exits, valuer = self._exits, self._valuer
        cell, year = exits.starts.cell[entry], exits.starts.year[entry]
        start = year.astype(np.float64)
        birthday = picked(exits.birthdays, cell, year)
        late_from = picked(exits.late_from, cell, 0)

        under_schemes_rules = birthday
        in_ppf = Period(start, start)
        if self._ppf_time is not None:
            under_schemes_rules = birthday.or_earlier(Moments.exactly(self._ppf_time))
            # The PPF's revaluation also takes the place of any uplift for lateness.
            rising_from = np.maximum(np.where(is_revalued, left.time, late_from.time), self._ppf_time)
            in_ppf = Period(np.minimum(rising_from, start), start)
        end = under_schemes_rules.or_earlier(late_from)
        fixed_growth, revalued = self.revaluation(cell, left.or_earlier(late_from), end, is_revalued)

        career = left.time
        if rule := self._tranche.career_average:
            career = career_reading(rule, valuer.at, left) * (self._status[cell] == ACTIVE)
        late = self._increases_for_lateness(cell, left, late_from, under_schemes_rules)
        periods = (_tidied(period, start) for period in (revalued, in_ppf, late))
        return fixed_growth, Dates(start, left.time, career, *(reading for period in periods for reading in period))

    def _increases_for_lateness(self, cell: Ints, left: Moments, late_from: Moments, end: Moments) -> Period:
        """The increases that a GMP gains from GMP age to `end`. Years that keep the link to salary gain none."""
        if not self._tranche.gmp:
            return Period(end.time, end.time)
        growth = self._valuer.growth(COUNTING_OUTLOOK)

        def reading(moments: Moments) -> Floats:
            return np.log(growth.increases_by(moments.or_later(late_from), COUNTING_RISES))

        keeps_link = self._valuer.rules.salary_link_when_late & (self._status[cell] == ACTIVE)
        return Period(np.where(keeps_link, reading(left), reading(late_from)), reading(end))

    def of_deferred_members(self, entry: Ints, pension: Floats) -> list[Pieces]:
        """The pieces of the deferred members' pensions, with one for each history that their dates of leaving give."""
        exits, valuer = self._exits, self._valuer
        cell = exits.starts.cell[entry]
        fixed_growth, dates = self._dates(entry, Moments.exactly(np.zeros(len(entry))), ~exits.ages.is_late[cell])
        commencement = valuer.cells.in_payment_count + entry
        leavers = valuer.leavers_extras.leavers if valuer.leavers_extras else None
        if leavers is None or isinstance(leavers, WithinCompoundLimits):  # those have a mean history: `since_leaving`
            return [Pieces.of(commencement, pension * fixed_growth, np.ones(len(entry)), dates)]

        has_history = ~exits.ages.taken_at_once[cell]
        of_leavers = sums_by(leavers.cell, leavers.pension, len(self._status))[cell] * has_history
        share_of_others = 1 - of_leavers / valuer.amounts.pension[cell]
        others = Pieces.of(commencement, pension * share_of_others * fixed_growth, np.ones(len(entry)), dates)
        with_history = Dates(*(column[has_history] for column in dates))
        return [others, self._of_leavers(entry[has_history], pension[has_history], with_history)]

    def _of_leavers(self, entry: Ints, pension: Floats, dates: Dates) -> Pieces:
        """The leavers' shares of some pensions, with their own periods of revaluation in place of those in `dates`."""
        from scipy.sparse import csr_array  # slow to import, and many schemes have no dates of leaving

        exits, valuer = self._exits, self._valuer
        rule = self._tranche.revaluation
        assert rule and valuer.leavers_extras
        leavers = valuer.leavers_extras.leavers
        number = valuer.rules.tranches.index(self._tranche)
        history = {**valuer.history, **COUNTING_HISTORY}
        counted = leavers_of(valuer.cells, number, counting(rule), valuer.at, history)
        assert counted

        # Leavers of one cell who are revalued alike make a group. It is described by its first member.
        years_by_entry = np.zeros(len(leavers.cell))
        if self._ppf_time is not None:
            years_by_entry = np.log(counted.to_time(COUNTING_OUTLOOK, self._ppf_time))
        group, groups = distinct_rows(np.column_stack([leavers.cell, leavers.history, years_by_entry]))
        group_cell, group_history = groups[:, :2].T.astype(np.int64)
        group_pension = sums_by(group, leavers.pension)
        group_on_leaving = sums_by(group, leavers.pension / leavers.so_far)

        # There is a piece for each pension and each group of its cell.
        shape = (len(self._status), len(groups))
        groups_of_cells = csr_array((group_pension, (group_cell, np.arange(len(groups)))), shape=shape)
        position, group = groups_of_cells[exits.starts.cell[entry]].nonzero()
        cell, year = group_cell[group], valuer.year_revalued_to[entry[position]]

        birthday = picked(exits.birthdays, cell, year)
        years = np.log(counted.to_birthday(COUNTING_OUTLOOK, group_history[group], year))
        last = self._clock.reading(birthday)
        if self._ppf_time is not None:
            enters_first = birthday.real_time > self._ppf_time
            years = np.where(enters_first, groups[group, 2], years)
            last = np.where(enters_first, self._clock.reading(Moments.exactly(self._ppf_time)), last)
        if rule.by_orders:
            years = np.rint(years)  # the orders are rounded, and so is the growth that counts the years
        fixed_growth, revalued = self._fixed_and_indexed(cell, Period(last - years, last))

        dates = Dates(*(column[position] for column in dates))
        first, last = _tidied(revalued, dates.start)
        return Pieces.of(
            commencement=valuer.cells.in_payment_count + entry[position],
            pension=pension[position] * group_pension[group] / valuer.amounts.pension[cell],
            fixed_growth=fixed_growth * group_on_leaving[group] / group_pension[group],
            dates=dates._replace(revalued_from=first, revalued_to=last),
        )


def _tidied(period: Period, start: Floats) -> Period:
    """Moves each period of no length to the year of starting, so that pieces which grow alike have equal dates."""
    is_empty = np.abs(period.last - period.first) < 1e-9
    return Period(np.where(is_empty, start, period.first), np.where(is_empty, start, period.last))
