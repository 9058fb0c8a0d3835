"""A tranche's expected pensions with no revaluation or increases, from which the stochastic projections start.

A tranche is a part of the pension with its own rules. `models/projection` applies each simulated path's prices and
salaries to the amounts given here, and does not repeat the demographic calculations. So a rule that changes only who
gets a pension, when, or how much before growth needs no code in `models/projection`.

A cell is the total of similar members at one whole age. Arrays are by commencement, which is one way in which a cell's
pension can come into payment, such as early retirement in a given year. The pensions already in payment come first.
Pensions are yearly amounts. Years and times count from the date of the extract of members. An `Outlook` supplies the
growth in prices and salaries from that date.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import YEARLY
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.accrual import Accrual, PensionOnLeaving
from fundline.models.liabilities.benefits import ACTIVE, DEFERRED
from fundline.models.liabilities.exits import Exits
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.tranche_values import TrancheValuer

NO_GROWTH = Basis.stated(discount=0.0, inflation=0.0, salary_growth=0.0)


class SinceLeaving(NamedTuple):
    """The history since leaving of the deferred pensions that start in each future year.

    Each array has shape (HORIZON + 1,), and gives means that are weighted by the amount of pension.
    """

    inflation: Floats  # the growth of the tranche's index from leaving to the extract's date
    years: Floats  # from leaving to the extract's date


@dataclass(frozen=True)
class _UnitOnLeavingAt:
    """A `PensionOnLeaving` that is 1 for members who leave at one time, and nil for all others."""

    time: float
    cell_count: int

    def accrued(self, times: Floats) -> Floats:
        return np.where(times == self.time, np.ones((self.cell_count, 1)), 0.0)

    def prospective(self, times: Floats) -> Floats:
        return np.zeros_like(self.accrued(times))


def _no_revaluation(start: Floats, end: Floats) -> Floats:
    return np.ones(np.broadcast(start, end).shape)


class TrancheWithoutGrowth:
    """One tranche of one section. These attributes describe its commencements, and have shape (commencements,):

    status      the position in `STATUSES` of the members' status at the extract's date
    start_year  the whole year in which the pension starts
    cash        the cash that is paid then, for each 1 of pension
    annuity     the row of `annuity_payments` that gives the payments on each 1 of pension

    `annuity_payments` has shape (annuities, years). `tranche`, `pensionable_salary` and `payment_year` are the rules by
    which a projection is to make the amounts grow.
    """

    def __init__(self, valuer: TrancheValuer) -> None:
        self._valuer = valuer
        self._no_growth = Outlook(NO_GROWTH)
        self.tranche = valuer.tranche
        self.pensionable_salary = valuer.section.pensionable_salary
        self.payment_year = valuer.payment_year

        commencements = valuer.commencements
        self.status: Ints = valuer.cells.groups.status[commencements.cell]
        self.start_year = commencements.year
        self.cash = commencements.cash
        self.annuity = commencements.annuities.of_pension
        # An annuity has three coefficients for each year (see `annuities.py`), whose weighted sum is its payments.
        # In the `einsum`, a is the annuity, y is the year, and p is the coefficient, over which the sum is taken.
        coefficient_weights = valuer.payment_matrix.sum(axis=1)
        self.annuity_payments: Floats = np.einsum(
            "apy,p->ay", commencements.annuities.coefficients, coefficient_weights
        )

    @property
    def leaving_years(self) -> Floats:
        """The whole years in which an active may leave service: 0, 1, 2 and so on."""
        return self._exits.decrements.years

    def inactive_pensions(self) -> Floats:
        """The pension expected at each commencement of a deferred member, pensioner or dependant; nil for an active."""
        valuer = self._valuer
        amounts = valuer.amounts
        # No rule of revaluation means GMP at the fixed rate for each date of leaving, which is the same on every path.
        if self.tranche.revaluation is None:
            amounts = valuer.adjusted_amounts(self._no_growth)
        pensions: Floats = amounts.pension[valuer.commencements.cell]
        if valuer.commencements.exits:
            # The commencements of pensions in payment come first, and there is one for each of their cells.
            not_yet_started = slice(valuer.cells.in_payment_count, None)
            pensions[not_yet_started] *= self.share_starting[not_yet_started, 0]  # deferreds leave in year 0
        pensions[self.status == ACTIVE] = 0
        return pensions

    def active_pensions(self, salaries: Outlook, until: float, leaving: bool) -> Floats:
        """The pension expected at each commencement of an active, for service up to `until`; nil for other members.

        Salaries grow as in the outlook `salaries`, but nothing is revalued. With `leaving`, actives leave at `until`.
        """
        pensions = self._starting_pensions(self._accrual(salaries, until), until, leaving)
        return np.where(self.status == ACTIVE, pensions, 0.0)

    def accrued_on_leaving(self, salaries: Outlook, until: float, times: Floats) -> Floats:
        """The pension of each commencement's actives if all left at each time. Shape (commencements, times).

        Service counts up to `until`, and salaries grow as in the outlook `salaries`. Other members' rows are nil.
        """
        by_cell = self._accrual(salaries, until).accrued(times)
        is_active = self.status == ACTIVE
        pensions = np.zeros((len(is_active), len(times)))
        pensions[is_active] = by_cell[self._valuer.commencements.cell[is_active]]
        return pensions

    @cached_property
    def share_starting(self) -> Floats:
        """The pension expected at each commencement, for each 1 that its members would hold on leaving in each year.

        The shape is (commencements, leaving years). Deferred members count as leaving in year 0.

        For example, if nobody dies, 10% of a cell withdraw in year 1 and the rest retire in year 2, then the row for
        the cell's pension at retirement age is (0, 0.1, 0.9).
        """
        cell_count = self._valuer.cells.unretired_count
        by_year = [
            self._starting_pensions(_UnitOnLeavingAt(year, cell_count), until=np.inf, leaving=False)
            for year in self.leaving_years
        ]
        return np.column_stack(by_year)

    def fixed_revaluation(self) -> Floats | None:
        """The revaluation for 0, 1, 2 and more years in deferment, or None if it follows an index."""
        if self.tranche.revaluation and self.tranche.revaluation.index:
            return None
        revalue = self._valuer.revaluation(self._no_growth)
        return revalue(np.zeros(1), YEARLY)

    def mean_increase_missed(self, status: int) -> float:
        """The mean share of a first increase that is missed by the pensions of one status that start after year 0."""
        missed = self._valuer.commencements.increase_missed
        starts_later = (self.status == status) & (self.start_year > 0)
        if missed is None or not starts_later.any():
            return 0.0
        return float(missed[starts_later].mean())

    def since_leaving(self) -> SinceLeaving | None:
        """The deferred members' time and inflation since leaving, which decide how near they are to a cap or floor.

        The result is None if the past has no bearing on their revaluation. A member with no date of leaving counts as
        having left on the extract's date.
        """
        cells = self._valuer.cells
        leavers = cells.leavers
        if leavers is None or self.tranche not in leavers.inflation_since_leaving:
            return None
        years_until_due = self._exits.years_until_due
        leavers_pensions = self._valuer.member_pensions.filled()[leavers.rows]
        deferred_pensions = self._valuer.amounts.pension * (cells.groups.status == DEFERRED)
        total_by_year = sums_by(years_until_due, deferred_pensions[cells.unretired_slice])
        years_with_pensions = np.flatnonzero(total_by_year)

        def mean_by_start_year(by_leaver: Floats) -> Floats:
            sums = np.zeros(len(total_by_year))
            for cell, share in cells.cells_of(leavers.rows):
                sums += sums_by(years_until_due[cell], leavers_pensions * share * by_leaver, len(sums))
            means = sums[years_with_pensions] / total_by_year[years_with_pensions]
            return np.interp(YEARLY, years_with_pensions, means)  # fills in the years in which no pension starts

        mean_log_inflation = mean_by_start_year(np.log(leavers.inflation_since_leaving[self.tranche]))
        return SinceLeaving(np.exp(mean_log_inflation), mean_by_start_year(leavers.years_since_leaving))

    @property
    def _exits(self) -> Exits:
        exits = self._valuer.commencements.exits
        assert exits, "the section has no active or deferred members"
        return exits

    def _accrual(self, salaries: Outlook, until: float) -> Accrual:
        tranche = self.tranche
        if tranche.career_average:
            tranche = replace(tranche, career_average=Indexation())  # with no revaluation in service
        return Accrual(self._valuer.section, tranche, self._valuer.amounts, self._exits.decrements, salaries, until)

    def _starting_pensions(self, pension: PensionOnLeaving, until: float, leaving: bool) -> Floats:
        """The unrevalued pension expected at each commencement, with nil for those already in payment."""
        new_pensions = self._exits.starting_pensions(pension, _no_revaluation, until, leaving)
        return np.pad(new_pensions, (self._valuer.cells.in_payment_count, 0))
