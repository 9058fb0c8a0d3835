"""Discounts one tranche's expected payments, which `tranche_payments.py` works out.

A tranche is a part of the pension with its own rules. A cell is the total of similar members at one whole age, and a
commencement is one way in which a cell's pension can come into payment. An `Outlook` supplies the discount factors.
Years and months count from the date of the extract of members, and values are at the valuation date.

A retirement that is placed on a birthday stands for those in the six months on either side. Any cash on retirement is
therefore spread over those twelve months, with interest so that its value is unchanged. A member who is already past
the age of retiring is not among those, and takes the cash on the extract's date.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, sums_by
from fundline.models.dates import INSTANT
from fundline.models.economy.index import MONTHLY, YEARLY
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.flows import Deferment
from fundline.models.liabilities.tranche_payments import ExpectedPayments, IncreasingPensions, TranchePayments


@dataclass(frozen=True, eq=False)
class TrancheValue:
    """A tranche's value by cell, and its payments with their times and values."""

    by_cell: Floats  # (cells,)
    times: Floats  # (payments,)
    payments: Floats  # (payments,)
    values: Floats  # (payments,)
    deferments: list[Deferment]


class CashInstalments(NamedTuple):
    """The instalments of 1 of cash. Each array has shape (months,)."""

    times: Floats
    share: Floats  # of the cash, which is nil outside the year around the birthday
    interest: Floats  # the growth from the birthday to the month
    discount: Floats


class TrancheValuer:
    """Values one tranche on one outlook. Its tables have shape (years, 12), with an entry for each month."""

    def __init__(self, tranche: TranchePayments, outlook: Outlook) -> None:
        self._tranche = tranche
        self._commencements = commencements = tranche.commencements
        self._outlook = outlook
        years = commencements.annuities.years
        self._month_starts = MONTHLY[: years * 12].reshape(-1, 12)
        self._discount_to_month, discount_before_retirement = outlook.discount_tables(years)
        self._pay_days = tranche.payment_year.times(years)
        self._discount = outlook.discount(self._pay_days) if tranche.payment_year.delay else self._discount_to_month
        # (years,): until it starts, a pension is discounted at the rate for before retirement. This is the factor on
        # the value of a pension that starts in each year, to allow for that. With 5% before retirement and 3% after,
        # the factor for a start in 10 years is (1.03 / 1.05) ^ 10 = 0.825.
        self._deferment_factor = discount_before_retirement / self._discount_to_month[:, 0]

    def value(self, expected: ExpectedPayments) -> TrancheValue:
        """Discounts the expected pensions and refunds, and adds the cash that is taken on retiring."""
        commencements = self._commencements
        by_commencement = np.zeros(len(commencements.cell))
        payments = np.zeros(self._pay_days.shape)
        values = np.zeros(self._pay_days.shape)
        for pensions in expected.pensions:
            by_commencement += self.by_commencement(pensions)
            self._add_pensions(pensions, payments, values)
        by_cell = sums_by(commencements.cell, by_commencement, len(self._tranche.cells))
        flows = [(self._pay_days, payments, values)]
        deferments = []
        if self._outlook.basis.pre_retirement:
            by_year_retired = sums_by(commencements.year_retired, by_commencement)
            deferments.append(Deferment(YEARLY[: len(by_year_retired)] - self._outlook.now, by_year_retired))

        if commencements.pays_cash:
            cash_payments, cash_values = self._cash(np.sum([part.pensions for part in expected.pensions], axis=0))
            if self._tranche.payment_year.delay:
                flows.append((self._month_starts, cash_payments, cash_values))
            else:
                payments += cash_payments
                values += cash_values

        if expected.refunds:
            times, refunds = expected.refunds
            refunds = refunds * self._outlook.due(times)
            refund_values = refunds * self._outlook.discount_before_retirement(times)
            by_cell[self._tranche.cells.unretired_slice] += refund_values.sum(axis=1)
            flows.append((times, refunds.sum(axis=0), refund_values.sum(axis=0)))
            deferments.append(Deferment(times - self._outlook.now, refund_values.sum(axis=0)))

        all_times, all_payments, all_values = zip(*flows, strict=True)
        return TrancheValue(
            by_cell,
            times=np.concatenate(all_times, axis=None),
            payments=np.concatenate(all_payments, axis=None),
            values=np.concatenate(all_values, axis=None),
            deferments=deferments,
        )

    def by_commencement(self, pensions: IncreasingPensions) -> Floats:
        """The value of each commencement's pension, with any cash that is taken from it."""
        commencements, tranche = self._commencements, self._tranche
        annuities = commencements.annuities
        annuity_values = annuities.values(pensions.unit_level * self._discount, tranche.payment_matrix)
        values = pensions.units * annuity_values[annuities.of_pension]
        if pensions.top_up is not None:
            worth = self._discount * self._outlook.due(self._pay_days)
            values += pensions.top_up * (tranche.payments_on_top_up @ worth.ravel())
        if commencements.pays_cash:
            monthly_worth = _monthly_worth_of_cash(self._discount_to_month, self._outlook)
            months_due = _months_due_around_birthdays(self._outlook.due(self._month_starts))
            is_extract_date_due = self._outlook.due(self._month_starts[0, :1])
            worth_of_spread_cash = (monthly_worth * months_due)[commencements.year]
            worth_of_cash = np.where(commencements.is_overdue, is_extract_date_due, worth_of_spread_cash)
            values += pensions.pensions * commencements.cash * worth_of_cash
        deferred_values: Floats = values * self._deferment_factor[commencements.year_retired]
        return deferred_values

    def discount_factors(self) -> Floats:
        """The discount factor for each commencement, on each month's pay day. Shape (commencements, months)."""
        return np.outer(self._deferment_factor[self._commencements.year_retired], self._discount.ravel())

    def cash_instalments(self, year: int, is_overdue: bool) -> CashInstalments:
        """How cash that is due on the birthday in one year is paid."""
        is_due = self._outlook.due(self._month_starts)
        discount = self._discount_to_month.ravel()
        times = self._month_starts.ravel()
        if is_overdue:
            return CashInstalments(times, is_due.ravel() * (times == 0), np.ones(len(times)), discount)
        months = 12 if year else 6
        share = _spread_around_birthdays((np.arange(len(is_due)) == year) / months, is_due).ravel()
        worth_of_cash = _monthly_worth_of_cash(self._discount_to_month, self._outlook)[year] * months
        return CashInstalments(times, share, worth_of_cash / discount, discount * self._deferment_factor[year])

    def _add_pensions(self, pensions: IncreasingPensions, payments: Floats, values: Floats) -> None:
        """Adds some pensions' payments and values to the totals for each month."""
        commencements, tranche = self._commencements, self._tranche
        payments += pensions.payments
        if self._outlook.basis.pre_retirement:
            adjusted_units = pensions.units * self._deferment_factor[commencements.year_retired]
            values += tranche.level_payments(adjusted_units) * pensions.unit_level * self._discount
        else:
            values += pensions.payments * self._discount

        if pensions.top_up is not None:
            top_ups = (pensions.top_up @ tranche.payments_on_top_up).reshape(-1, 12)
            top_up_by_month = top_ups * self._outlook.due(self._pay_days)
            payments += top_up_by_month
            values += top_up_by_month * self._deferment_factor[:, None] * self._discount

    def _cash(self, pensions: Floats) -> tuple[Floats, Floats]:
        """The cash that is paid in each month on a pension at each commencement, and its value."""
        commencements = self._commencements
        is_due = self._outlook.due(self._month_starts)
        cash = pensions * commencements.cash
        cash_by_year = sums_by(commencements.year, cash * ~commencements.is_overdue, len(is_due))
        monthly_value = cash_by_year * _monthly_worth_of_cash(self._discount_to_month, self._outlook)
        payments = _spread_around_birthdays(monthly_value, is_due) / self._discount_to_month
        values = _spread_around_birthdays(monthly_value * self._deferment_factor, is_due)
        overdue_cash = cash[commencements.is_overdue].sum() * is_due[0, 0]
        payments[0, 0] += overdue_cash
        values[0, 0] += overdue_cash
        return payments, values


def _monthly_worth_of_cash(discount: Floats, outlook: Outlook) -> Floats:
    """The present value of one month's instalment, when 1 of cash is spread around each birthday. Shape (years,).

    It is a twelfth of the discount factor, or a sixth for the extract's own date, which has no months before it. For
    the last birthday on or before the valuation date, interest since that birthday replaces the discount factor.

    For example, at 4% interest, cash of 1 on a birthday 2 years away is worth 0.925, so each month's instalment is
    worth 0.925 / 12. If the birthday was 3 months ago, each is worth 1.04 ^ 0.25 / 12, and only 3 are still to come.
    """
    worth: Floats = discount[:, 0] / 12
    worth[0] *= 2
    latest_birthday = int(outlook.now + INSTANT)
    if latest_birthday < len(worth):
        months = 12 if latest_birthday else 6
        worth[latest_birthday] = outlook.interest_since(latest_birthday) / months
    return worth


def _months_due_around_birthdays(is_due: Floats) -> Floats:
    """How many of the six months after each birthday, and of the six before it, are still to come. Shape (years,)."""
    months_after = is_due[:, :6].sum(axis=1)
    months_before = np.concatenate([[0], is_due[:-1, 6:].sum(axis=1)])
    months: Floats = months_after + months_before
    return months


def _spread_around_birthdays(monthly: Floats, is_due: Floats) -> Floats:
    """Puts each birthday's `monthly` amount in each month around it that is still to come. Shape (years, 12)."""
    by_month = np.zeros(is_due.shape)
    by_month[:, :6] = monthly[:, None] * is_due[:, :6]
    by_month[:-1, 6:] = monthly[1:, None] * is_due[:-1, 6:]
    return by_month
