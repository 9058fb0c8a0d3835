"""A tranche's expected pensions with no revaluation or increases, from which the stochastic projections start.

A tranche is a part of the pension with its own rules. `models/projection` applies each simulated path's prices and
salaries to the amounts given here, and does not repeat the demographic calculations. So a rule that changes only who
gets a pension, when, or how much before growth needs no code in `models/projection`.

A cell is the total of similar members at one whole age. Arrays are by commencement, which is one way in which a cell's
pension can come into payment, such as early retirement in a given year. The pensions already in payment come first.
Pensions are yearly amounts. Years and times count from the date of the extract of members. An `Outlook` supplies the
growth in prices and salaries from that date.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import YEARLY
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities import gmp
from fundline.models.liabilities.accrual import Accrual, PensionOnLeaving, career_revaluation
from fundline.models.liabilities.benefits import ACTIVE, DEFERRED
from fundline.models.liabilities.birthdays import Moments
from fundline.models.liabilities.exits import Exits, ServiceCounted
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.leavers import WithinCompoundLimits
from fundline.models.liabilities.revaluation import NO_REVALUATION
from fundline.models.liabilities.tranche_payments import TranchePayments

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

    def accrued(self, moments: Moments) -> Floats:
        return np.where(moments.time == self.time, np.ones((self.cell_count, 1)), 0.0)

    def prospective(self, times: Floats) -> Floats:
        return np.zeros((self.cell_count, len(times)))


class _NoGrowth:
    revaluation = NO_REVALUATION

    def uplift(self, moments: Moments) -> Floats:
        return np.ones(1)


class TrancheWithoutGrowth:
    """One tranche of one section. These attributes describe its commencements, and have shape (commencements,):

    status      the position in `STATUSES` of the members' status at the extract's date
    start_year  the whole year in which the pension starts
    cash        the cash that is paid then, for each 1 of pension
    annuity     the row of `annuity_payments` that gives the payments on each 1 of pension

    `annuity_payments` has shape (annuities, years). `tranche`, `pensionable_salary` and `payment_year` are the rules by
    which a projection is to make the amounts grow.
    """

    def __init__(self, valuer: TranchePayments) -> None:
        self._valuer = valuer
        self._no_growth = Outlook(NO_GROWTH)
        self.tranche = valuer.tranche
        self.pensionable_salary = valuer.rules.pensionable_salary
        self.payment_year = valuer.payment_year

        commencements = valuer.commencements
        self.status: Ints = valuer.cells.groups.status[commencements.cell]
        self.start_year = commencements.year
        self.cash = commencements.cash
        self.annuity = commencements.annuities.of_pension
        self.annuity_payments = commencements.annuities.yearly_payments(valuer.payment_matrix)

    @property
    def leaving_years(self) -> Floats:
        """The whole years in which an active may leave service: 0, 1, 2 and so on."""
        return self._exits.decrements.years

    def inactive_pensions(self) -> Floats:
        """The pension expected at each commencement of a deferred member, pensioner or dependant; nil for an active."""
        valuer = self._valuer
        pensions: Floats = valuer.amounts.pension[valuer.commencements.cell]
        if valuer.commencements.exits:
            # The commencements of pensions in payment come first, and there is one for each of their cells.
            not_yet_started = slice(valuer.cells.in_payment_count, None)
            pensions[not_yet_started] *= self.share_starting[not_yet_started, 0]  # deferreds leave in year 0
            # No rule of revaluation means GMP at the fixed rate for each date of leaving, the same on every path.
            fixed = self.fixed_revaluation()
            if self.tranche.revaluation is None and fixed is not None:
                exits = self._exits
                own = valuer.growth(self._no_growth).revaluation.between(Moments.exactly(0.0), exits.birthdays)
                new = slice(not_yet_started.start, not_yet_started.start + len(exits.starts.cell))
                pensions[new] *= own[exits.starts] / fixed[exits.starts.year]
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
        by_cell = self._accrual(salaries, until).accrued(Moments.exactly(times))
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
        if self.tranche.revaluation is None:
            return (1 + gmp.fixed_rate_in_force(self._valuer.at)) ** np.maximum(YEARLY - 1, 0)
        return (1 + self.tranche.revaluation.margin) ** YEARLY

    def mean_increase_missed(self, status: int) -> float:
        """The mean share of a first increase that is missed by the pensions of one status that start after year 0."""
        first_increases = self._valuer.commencements.first_increases
        starts_later = (self.status == status) & (self.start_year > 0)
        if first_increases is None or not starts_later.any():
            return 0.0
        return float(first_increases.missed[starts_later].mean())

    def since_leaving(self) -> SinceLeaving | None:
        """The deferred members' time and inflation since leaving, which decide how near they are to a cap or floor.

        The result is None if the past has no bearing on their revaluation. A member with no date of leaving counts as
        having left on the extract's date.
        """
        cells = self._valuer.cells
        leavers = self._valuer.leavers_extras.leavers if self._valuer.leavers_extras else None
        if not isinstance(leavers, WithinCompoundLimits):
            return None
        years_until_due = self._exits.ages.taken
        deferred_pensions = self._valuer.amounts.pension * (cells.groups.status == DEFERRED)
        total_by_year = sums_by(years_until_due, deferred_pensions[cells.unretired_slice])
        years_with_pensions = np.flatnonzero(total_by_year)

        def mean_by_start_year(by_leaver: Floats) -> Floats:
            sums = sums_by(years_until_due[leavers.cell], leavers.pension * by_leaver, len(total_by_year))
            means = sums[years_with_pensions] / total_by_year[years_with_pensions]
            return np.interp(YEARLY, years_with_pensions, means)  # fills in the years in which no pension starts

        mean_log_inflation = mean_by_start_year(np.log(leavers.inflation_since_leaving))
        return SinceLeaving(np.exp(mean_log_inflation), mean_by_start_year(leavers.years_since_leaving))

    @property
    def _exits(self) -> Exits:
        exits = self._valuer.commencements.exits
        assert exits, "the section has no active or deferred members"
        return exits

    def _accrual(self, salaries: Outlook, until: float) -> Accrual:
        valuer = self._valuer
        level = Indexation() if self.tranche.career_average else None  # with no revaluation in service
        in_service = career_revaluation(level, salaries, valuer.at, valuer.history)
        decrements = self._exits.decrements
        return Accrual(valuer.rules, self.tranche, valuer.amounts, decrements, salaries, until, valuer.at, in_service)

    def _starting_pensions(self, pension: PensionOnLeaving, until: float, leaving: bool) -> Floats:
        """The unrevalued pension expected at each commencement, with nil for those already in payment."""
        new_pensions = self._exits.starting_pensions(pension, _NoGrowth(), ServiceCounted(until, leaving)).paid
        return np.pad(new_pensions, (self._valuer.cells.in_payment_count, len(self._valuer.commencements.stepping_up)))
