"""One tranche's expected pensions, on any outlook, before they are discounted.

A tranche is a part of the pension with its own revaluation and increases. A cell is the total of similar members at one
whole age. A commencement is one way in which a cell's pension can come into payment, such as early retirement in a
given year (see `commencements.py`).

An `Outlook` is the economy as it has been since the extract of members, joined to what a basis expects. Years and
months count from the extract's date, so whole years are the cells' birthdays. Payments made before the valuation date
are included, so that valuations at different dates can share them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, added_up, sums_by
from fundline.models.economy.index import Index
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.accrual import Accrual, DeferredPensions, PensionOnLeaving, career_revaluation
from fundline.models.liabilities.annuities import payment_days
from fundline.models.liabilities.benefits import DEFERRED, Section
from fundline.models.liabilities.birthdays import Moments
from fundline.models.liabilities.cells import Cells, TrancheAmounts
from fundline.models.liabilities.commencements import Commencements
from fundline.models.liabilities.deferral import Deferral
from fundline.models.liabilities.exits import Exits, ServiceCounted, StartingPensions
from fundline.models.liabilities.gmp_step_up import ByIncreases, StepUps
from fundline.models.liabilities.increase_timing import PaymentYear
from fundline.models.liabilities.increasing_pensions import IncreasingPensions, PensionPayer
from fundline.models.liabilities.kept import Kept, locked
from fundline.models.liabilities.leavers import CellRevaluation, LeaversExtras, RevaluationEnd, leavers_of
from fundline.models.liabilities.ppf import PpfEntry
from fundline.models.liabilities.refunds import Refunds, refunds
from fundline.models.liabilities.revaluation import Revaluation
from fundline.models.liabilities.tranche_growth import TrancheGrowth


class Cash(NamedTuple):
    """The cash that is taken from new pensions."""

    by_year: Floats  # (years,): by the birthday around which it is paid
    overdue: float  # that of members who are past the age of retiring, which is paid on the extract's date


@dataclass(frozen=True, eq=False)
class ExpectedPayments:
    """All that a tranche is expected to pay."""

    pensions: list[IncreasingPensions]  # there is a second only for GMP that rises differently before GMP age
    cash: Cash | None
    refunds: Refunds | None


class TranchePayments:
    """Projects the tranche at position `number` in a section, for the members in `cells`.

    `rules` are the section's rules as they apply to this tranche, and `amounts` are the members' amounts by cell.
    """

    def __init__(
        self,
        rules: Section,
        number: int,
        cells: Cells,
        commencements: Commencements,
        at: date,
        history: Mapping[str, Index],
        revaluations: Kept[Revaluation],
    ) -> None:
        """`at` is the extract's date, and `history` has the indices up to it.

        `revaluations` is for `TrancheGrowth`, and is shared by the section's tranches.
        """
        self.rules = rules
        self.tranche = tranche = rules.tranches[number]
        self.cells = cells
        self.commencements = commencements
        self.at = at
        self.history = history
        self.accrues = bool(rules.latest_accrual_in(tranche))  # whether service earns pension in it, or ever did
        self._revaluations = revaluations
        self._leavers_ratios: Kept[Floats] = Kept(most=16)
        self.amounts = cells.tranche_amounts(number)
        self.payment_matrix = payment_days(rules.payments_per_year, rules.in_arrears)
        self.payment_year = PaymentYear.of(rules, at)
        self.payer = PensionPayer(commencements, self.payment_year, self.payment_matrix)
        self.step_ups = StepUps(tranche, number, cells, commencements) if len(commencements.stepping_up) else None

        self.leavers_extras = None
        leavers = leavers_of(cells, number, tranche.revaluation, at, history)
        exits = commencements.exits
        if leavers and exits:
            # For each new pension, the year up to which it is revalued. One that is taken at once is revalued already.
            cell, year = exits.starts
            self.year_revalued_to = np.minimum(year, np.maximum(exits.ages.late_from[cell], 0))
            is_needed = np.zeros(exits.decrements.alive.shape, np.bool_)
            is_needed[cell, self.year_revalued_to] = True
            is_needed[exits.ages.taken_at_once | (exits.decrements.groups.status != DEFERRED)] = False
            self.leavers_extras = LeaversExtras(leavers, is_needed)

    def growth(self, outlook: Outlook, ppf_entry: PpfEntry | None = None) -> TrancheGrowth:
        """How the tranche grows on an outlook."""
        exits = self.commencements.exits
        return TrancheGrowth(
            self.rules, self.tranche, exits, outlook, self.at, self.history, self._revaluations, ppf_entry
        )

    def expected(self, growth: TrancheGrowth, service: ServiceCounted) -> ExpectedPayments:
        """The payments to all the members, with the corrections for those whose own dates or amounts matter."""
        starting = self.starting_pensions(self.amounts, growth, service)
        if self.leavers_extras:
            ratio = self.leavers_ratio(self.leavers_extras, growth)
            starting = StartingPensions(starting.paid * ratio, starting.unreduced * ratio)
        by_increases = self.by_increases(starting, growth)
        if self.step_ups and len(self.step_ups.member):
            for pensions, corrections in zip(by_increases, self.step_ups.of_pensioners(growth), strict=True):
                pensions += sums_by(self.step_ups.step_up, corrections, len(pensions))
        return self._with_cash(self.increasing(by_increases, growth), self.refunds(self.amounts, growth, service))

    def expected_on(self, amounts: TrancheAmounts, growth: TrancheGrowth, service: ServiceCounted) -> ExpectedPayments:
        """The payments on any amounts by cell, without those corrections."""
        by_increases = self.by_increases(self.starting_pensions(amounts, growth, service), growth)
        return self._with_cash(self.increasing(by_increases, growth), self.refunds(amounts, growth, service))

    def share_of(self, expected: ExpectedPayments, share_by_cell: Floats) -> ExpectedPayments:
        """The payments on only a share of each cell's benefits. `share_by_cell` has shape (cells,)."""
        share = share_by_cell[self.commencements.cell]
        pensions = [self.payer.share_of(whole, share) for whole in expected.pensions]
        if expected.refunds is None:
            return self._with_cash(pensions, None)
        times, amounts = expected.refunds
        return self._with_cash(pensions, Refunds(times, amounts * share_by_cell[self.cells.unretired_slice, None]))

    def _with_cash(self, pensions: list[IncreasingPensions], refunds: Refunds | None) -> ExpectedPayments:
        commencements = self.commencements
        if not commencements.pays_cash:
            return ExpectedPayments(pensions, None, refunds)
        cash = added_up([part.pensions for part in pensions]) * commencements.cash
        by_year = sums_by(commencements.year, cash * ~commencements.is_overdue, commencements.annuities.years)
        return ExpectedPayments(pensions, Cash(by_year, cash[commencements.is_overdue].sum()), refunds)

    def starting_pensions(
        self, amounts: TrancheAmounts, growth: TrancheGrowth, service: ServiceCounted
    ) -> StartingPensions:
        """The pension that is expected at each commencement, other than the step-ups of GMP."""
        in_payment = amounts.pension[self.cells.in_payment_slice]  # as commencements, those in payment come first
        starting = StartingPensions(in_payment, in_payment)
        exits = self.commencements.exits
        if exits:
            earned: PensionOnLeaving = DeferredPensions(amounts.pension[self.cells.unretired_slice, None])
            if exits.has_actives:
                earned = self.accrual(amounts, exits, growth, service)
            new = exits.starting_pensions(earned, growth, service)
            paid = np.concatenate([in_payment, new.paid])
            unreduced = paid if new.unreduced is new.paid else np.concatenate([in_payment, new.unreduced])
            starting = StartingPensions(paid, unreduced)
        if growth.ppf_entry:
            cell = self.commencements.cell[: len(starting.paid)]
            share = self.commencements.share_of_compensation(growth.ppf_entry)[cell]
            return StartingPensions(starting.paid * share, starting.unreduced * share)
        return starting

    def accrual(self, amounts: TrancheAmounts, exits: Exits, growth: TrancheGrowth, service: ServiceCounted) -> Accrual:
        """The pension that the active and deferred cells have earned, on leaving at any time."""
        in_service = career_revaluation(self.tranche.career_average, growth.outlook, self.at, self.history)
        return Accrual(
            self.rules, self.tranche, amounts, exits.decrements, growth.outlook, service.until, self.at, in_service
        )

    def cell_revaluation(self, growth: TrancheGrowth) -> CellRevaluation:
        """The revaluation that the scheme's rules give a deferred cell, against which leavers' own is measured."""
        exits = self.commencements.exits
        assert exits
        to_birthdays = self._deferral_from_extract.revalued_by(growth.schemes_revaluation)
        if growth.ppf_entry is None:
            return CellRevaluation(to_birthdays)
        time = growth.ppf_entry.time
        to_entry = growth.schemes_revaluation.over(self._deferral_up_to(Moments.exactly(time)))
        return CellRevaluation(to_birthdays, RevaluationEnd(time, to_entry, exits.birthdays.real_time > time))

    @cached_property
    def _deferral_from_extract(self) -> Deferral:
        assert self.commencements.exits
        return self._deferral_up_to(self.commencements.exits.birthdays)

    def _deferral_up_to(self, end: Moments) -> Deferral:
        is_deferred = np.ones((self.cells.unretired_count, 1), np.bool_)
        return Deferral(Moments.exactly(0.0), end, is_deferred)

    def leavers_ratio(self, extras: LeaversExtras, growth: TrancheGrowth) -> Floats:
        """The factor on each of `starting_pensions` for leavers' own dates: (the cell's pension + extra) / pension."""
        # The revaluation stands for the index that it follows, which is all that leavers take from the outlook.
        key = (growth.schemes_revaluation, growth.ppf_entry)
        return self._leavers_ratios.get(key, lambda: locked(self._work_out_leavers_ratio(extras, growth)))

    def _work_out_leavers_ratio(self, extras: LeaversExtras, growth: TrancheGrowth) -> Floats:
        assert self.commencements.exits
        cell = self.commencements.exits.starts.cell
        extra = extras.by_cell_and_year(growth.outlook, self.cell_revaluation(growth))[cell, self.year_revalued_to]
        pension = self.amounts.pension[cell]
        ratio = 1 + np.divide(extra, pension, out=np.zeros(len(cell)), where=pension > 0)
        return np.append(np.ones(self.cells.in_payment_count), ratio)

    def by_increases(self, starting: StartingPensions, growth: TrancheGrowth) -> ByIncreases:
        """The pensions at every commencement, including any step-ups, split by the increases that they get."""
        if self.step_ups:
            return self.step_ups.with_step_ups(starting.paid, starting.unreduced, growth)
        return ByIncreases(starting.paid, np.zeros(len(starting.paid)))

    def increasing(self, pensions: ByIncreases, growth: TrancheGrowth) -> list[IncreasingPensions]:
        """Applies the increases in payment."""
        if self.step_ups is None:
            return [self.payer.with_increases(pensions.as_gmp, growth.increases)]
        if growth.increases_before_gmp_age is None:
            return [self.payer.with_increases(pensions.as_gmp + pensions.as_before_gmp_age, growth.increases)]
        return [
            self.payer.with_increases(pensions.as_gmp, growth.increases),
            self.payer.with_increases(pensions.as_before_gmp_age, growth.increases_before_gmp_age),
        ]

    def refunds(self, amounts: TrancheAmounts, growth: TrancheGrowth, service: ServiceCounted) -> Refunds | None:
        """The refunds of contributions to members who withdraw before vesting, or None if there can be none."""
        exits = self.commencements.exits
        if self.refund_multiple is None or not (exits and exits.decrements.years_to_vest.any()):
            return None
        return refunds(self.accrual(amounts, exits, growth, service), self.refund_multiple, exits.decrements, service)

    @cached_property
    def refund_multiple(self) -> float | None:
        """The refund of contributions for each 1 of pension that has not vested, or None if the rules give none."""
        accrual = self.rules.latest_accrual_in(self.tranche)
        if not (self.rules.refund_before_vesting and accrual):
            return None
        return self.rules.member_contribution_rate / accrual
