"""A tranche's expected pensions with no revaluation or increases, from which the stochastic projections start.

A tranche is a part of the pension with its own rules. `models/projection` applies each simulated path's prices and
salaries to the amounts given here, and does not repeat the demographic calculations. So a rule that changes only who
gets a pension, when, or how much before growth needs no code in `models/projection`.

A cell is the total of similar members at one whole age. A commencement is one way in which a cell's pension can come
into payment, such as early retirement in a given year. The pensions already in payment come first. Each commencement's
pension is given in `Pieces`, which say over what periods it grows (see `pension_pieces.py`).

Pensions are yearly amounts. Years and times count from the date of the extract of members. An `Outlook` supplies the
growth in prices and salaries from that date. The PPF is the UK's Pension Protection Fund.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import e
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import HORIZON, YEARLY
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.accrual import Accrual, career_revaluation
from fundline.models.liabilities.actives_without_growth import ActivesPieces
from fundline.models.liabilities.benefits import ACTIVE, DEFERRED
from fundline.models.liabilities.birthdays import Flags, Moments
from fundline.models.liabilities.exits import Exits, ServiceCounted
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.leavers import WithinCompoundLimits
from fundline.models.liabilities.pension_pieces import Dates, PieceDater, Pieces
from fundline.models.liabilities.ppf import PpfEntry, PpfLevel
from fundline.models.liabilities.refunds import Refunds, refunds
from fundline.models.liabilities.revaluation import NO_REVALUATION
from fundline.models.liabilities.step_ups_without_growth import StepUpsWithoutGrowth, StepUpTerms
from fundline.models.liabilities.tranche_growth import TrancheGrowth
from fundline.models.liabilities.tranche_payments import TranchePayments

NO_GROWTH = Basis.stated(discount=0.0, inflation=0.0, salary_growth=0.0)
YEARS_AROUND_START = np.arange(-1, 4)  # those whose increases a pension can gain or miss, counting from its start


class SinceLeaving(NamedTuple):
    """The history since leaving of the deferred pensions that start in each future year.

    Each array has shape (HORIZON + 1,), and gives means that are weighted by the amount of pension.
    """

    inflation: Floats  # the growth of the tranche's index from leaving to the extract's date
    years: Floats  # from leaving to the extract's date


class PensionsInPieces(NamedTuple):
    """Some members' pensions, with the terms of the step-ups if the tranche is a GMP that can be paid early."""

    pieces: list[Pieces]
    step_ups: StepUpTerms | None


@dataclass(frozen=True, eq=False)
class _OnlyUplift:
    """Growth with no revaluation, and with the late uplift of a tranche that has no increases."""

    level: TrancheGrowth
    revaluation = NO_REVALUATION

    def uplift(self, moments: Moments) -> Floats:
        return self.level.uplift(moments)


class TrancheWithoutGrowth:
    """One tranche of one section. These attributes describe its commencements, and have shape (commencements,):

    status      the position in `STATUSES` of the members' status at the extract's date
    start_year  the whole year in which the pension starts
    cash        the cash that is paid then, for each 1 of pension
    is_overdue  whether that cash is paid on the extract's date, and not spread around the start
    annuity     the row of `annuity_payments` that gives the payments on each 1 of pension
    is_late     whether the pension starts some years after its revaluation stops
    steps_up    whether the pension is a GMP that is paid before GMP age

    `annuity_payments` has shape (annuities, years). `tranche`, `rules`, `payment_year` and `ppf` are the rules by which
    a projection is to make the amounts grow, and `at` is the extract's date.
    """

    def __init__(
        self, valuer: TranchePayments, service_counted: Callable[[float, bool], ServiceCounted], ppf: PpfLevel | None
    ) -> None:
        """`service_counted` is the section's method of that name. `ppf` sets the level of benefits."""
        self._valuer = valuer
        self.service_counted = service_counted
        self.ppf = ppf
        self.tranche = valuer.tranche
        self.rules = valuer.rules
        self.at = valuer.at
        self.payment_year = valuer.payment_year

        commencements = valuer.commencements
        self.status: Ints = valuer.cells.groups.status[commencements.cell]
        self.start_year = commencements.year
        self.cash = commencements.cash
        self.is_overdue = commencements.is_overdue
        self.annuity = commencements.annuities.of_pension
        self.annuity_payments = commencements.annuities.yearly_payments(valuer.payment_matrix)
        self.is_late: Flags = self.start_year > np.maximum(commencements.ages.late_from[commencements.cell], 0)
        self.steps_up = np.isin(np.arange(len(self.status)), commencements.stepping_up)

        level = replace(self.tranche, increase=Indexation(), earlier_increases=())
        self._level_growth = replace(valuer.growth(Outlook(NO_GROWTH)), tranche=level)
        self._step_ups = StepUpsWithoutGrowth(valuer) if valuer.step_ups else None

    @property
    def leaving_years(self) -> Floats:
        """The whole years in which an active may leave service: 0, 1, 2 and so on."""
        return self._exits.decrements.years

    def inactive_pensions(self, ppf_time: float | None = None) -> PensionsInPieces:
        """The pensions of deferred members, pensioners and dependants. The scheme may enter the PPF at `ppf_time`."""
        valuer = self._valuer
        in_payment = valuer.amounts.pension[valuer.cells.in_payment_slice]
        count = len(in_payment)
        at_extract = Dates(*np.zeros((len(Dates._fields), count)))
        pieces = [Pieces.of(np.arange(count), in_payment, np.ones(count), at_extract)]
        if not (self.status == DEFERRED).any():
            return self._completed(pieces, np.zeros(0), np.zeros(0), ppf_time)

        accrual = self._accrual(Outlook(NO_GROWTH), until=0.0)
        starting = self._exits.starting_pensions(accrual, _OnlyUplift(self._level_growth), ServiceCounted(0.0))
        entry = np.flatnonzero(starting.paid * (self.status[count : count + len(starting.paid)] == DEFERRED))
        pieces += PieceDater(valuer, self._exits, ppf_time).of_deferred_members(entry, starting.paid[entry])
        return self._completed(pieces, *starting, ppf_time)

    def active_pensions(
        self, salaries: Outlook, service: ServiceCounted, ppf_time: float | None = None
    ) -> PensionsInPieces:
        """The actives' pensions. Salaries grow as in the outlook `salaries`, but nothing is revalued."""
        if not (self.status == ACTIVE).any():
            return PensionsInPieces([], None)
        starting, pieces = self._actives.split(self._accrual(salaries, service.until), service, ppf_time)
        return self._completed(pieces, *starting, ppf_time)

    def granted_pensions(self, salaries: Outlook, service: ServiceCounted) -> Floats:
        """The part of each commencement's pension that is for prospective service, in ill health or on death."""
        granted = np.zeros(len(self.status))
        if (self.rules.ill_health_service or self.rules.death.prospective_service) and (self.status == ACTIVE).any():
            by_entry = self._actives.granted(self._accrual(salaries, service.until), service)
            first = self._valuer.cells.in_payment_count
            granted[first : first + len(by_entry)] = by_entry
        return granted

    def _completed(
        self, pieces: list[Pieces], paid: Floats, unreduced: Floats, ppf_time: float | None
    ) -> PensionsInPieces:
        """Takes the PPF's share of the pieces, and adds any step-ups. `paid` and `unreduced` are the new pensions."""
        valuer = self._valuer
        ppf_entry = PpfEntry(self.ppf, ppf_time) if self.ppf and ppf_time is not None else None
        if ppf_entry:
            share = self._share_paid_by_ppf(ppf_entry)
            pieces = [part._replace(pension=part.pension * share[part.commencement]) for part in pieces]
        if self._step_ups is None:
            return PensionsInPieces(pieces, None)
        before_reduction = np.ones(len(self.status))
        of_new_pensions = before_reduction[valuer.cells.in_payment_count :][: len(paid)]
        np.divide(unreduced, paid, out=of_new_pensions, where=paid > 0)
        return PensionsInPieces(pieces, self._step_ups.terms(before_reduction, ppf_entry))

    def _share_paid_by_ppf(self, ppf_entry: PpfEntry) -> Floats:
        """The share of each commencement's pension that the PPF pays. An uplift for lateness stops on entry."""
        valuer = self._valuer
        share: Floats = valuer.commencements.share_of_compensation(ppf_entry)[valuer.commencements.cell]
        late = np.flatnonzero(self.is_late)
        if len(late):
            birthdays = self._exits.birthdays
            uplift_kept = replace(self._level_growth, ppf_entry=ppf_entry).uplift(
                birthdays
            ) / self._level_growth.uplift(birthdays)
            share[late] *= uplift_kept[self.cell[late], self.start_year[late]]
        return share

    def refunds(self, service: ServiceCounted) -> Refunds | None:
        """The refunds of contributions to members who withdraw before vesting, on level salaries, if there are any."""
        accrual = self.rules.latest_accrual_in(self.tranche)
        if not (self.rules.refund_before_vesting and accrual and (self.status == ACTIVE).any()):
            return None
        pension = self._accrual(Outlook(NO_GROWTH), service.until)
        return refunds(pension, self.rules.member_contribution_rate / accrual, self._exits.decrements, service)

    def accrued(self, salaries: Outlook, until: float, times: Floats) -> Floats:
        """The pension of each cell's members if they left at each time, for service up to `until`.

        The shape is (active and deferred cells, times). Salaries grow as in the outlook `salaries`.
        """
        return self._accrual(salaries, until).accrued(Moments.exactly(times))

    def share_of_salary_earned(self, times: Floats) -> Floats:
        """The rate of accrual * the service from the extract to each time, allowing for dated changes of the rate."""
        return np.broadcast_to(self._accrual(Outlook(NO_GROWTH), until=np.inf).share_earned(times), times.shape)

    @property
    def cell(self) -> Ints:
        """The position of each commencement's cell."""
        return self._valuer.commencements.cell

    @cached_property
    def increases_gained(self) -> Floats:
        """The share of an increase that each pension gains or misses by the real date on which it starts.

        The shape is (commencements, years), for the increases in `YEARS_AROUND_START`. A pension that misses the whole
        increase of its first year has -1 for year 0, and nil for the others. `increase_timing.py` says more.
        """
        first_increases = self._valuer.commencements.first_increases
        assert first_increases
        # With an increase of e once in each cycle of years, and no others, the log of a factor is one year's share.
        cycle = len(YEARS_AROUND_START)
        by_year_of_cycle = [
            np.log(first_increases.factors(np.where(np.arange(HORIZON) % cycle == year, e, 1.0)))
            for year in range(cycle)
        ]
        years_of_cycle = (self.start_year[:, None] + YEARS_AROUND_START) % cycle
        return np.take_along_axis(np.column_stack(by_year_of_cycle), years_of_cycle, axis=1)

    @cached_property
    def last_part_years(self) -> tuple[Ints, Floats]:
        """The last year of each pension that stops within a year, and its payments in that year's twelve months.

        The shapes are (commencements,) and (commencements, 12). The payments are nil for any other pension.
        """
        annuities = self._valuer.commencements.annuities
        is_part_year = (self.annuity_payments > 0) & ~annuities.coefficients.any(axis=1)
        year = is_part_year.argmax(axis=1)[self.annuity]
        payments = annuities.payments_in_year(year, self._valuer.payment_matrix)
        return year, payments * is_part_year[self.annuity, year][:, None]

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

    @cached_property
    def _actives(self) -> ActivesPieces:
        return ActivesPieces(self._valuer, self._exits, _OnlyUplift(self._level_growth))

    @property
    def _level_career(self) -> Indexation | None:
        """A rule that gives no revaluation in service, if the tranche is a career average."""
        return Indexation() if self.tranche.career_average else None

    def _accrual(self, salaries: Outlook, until: float) -> Accrual:
        valuer = self._valuer
        in_service = career_revaluation(self._level_career, salaries, valuer.at, valuer.history)
        decrements = self._exits.decrements
        return Accrual(valuer.rules, self.tranche, valuer.amounts, decrements, salaries, until, valuer.at, in_service)
