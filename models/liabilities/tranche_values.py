"""Discounts one tranche's expected payments, which `tranche_payments.py` works out.

A tranche is a part of the pension with its own rules. A cell is the total of similar members at one whole age, and a
commencement is one way in which a cell's pension can come into payment. An `Outlook` supplies the discount factors.
Years and months count from the date of the extract of members, and values are at the valuation date.

Cash on retirement is spread over the twelve months around the birthday (see `discounting.py`). But a member who is
already past the age of retiring takes the cash on the extract's date.
"""

from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, added_up, sums_by
from fundline.models.economy.index import YEARLY
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.discounting import Discounting, spread_around_birthdays
from fundline.models.liabilities.flows import Deferment
from fundline.models.liabilities.increasing_pensions import IncreasingPensions
from fundline.models.liabilities.refunds import Refunds
from fundline.models.liabilities.tranche_payments import Cash, ExpectedPayments, TranchePayments


class ValuedPayments(NamedTuple):
    """Payments with their present values. The arrays have one shape, and an amount is nil if it has been paid."""

    terms: Floats  # years from the valuation date
    amounts: Floats
    values: Floats  # these count only where the amount is not nil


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
        self._commencements = tranche.commencements
        self._outlook = outlook
        years = tranche.commencements.annuities.years
        delay = tranche.payment_year.delay
        self._months = Discounting.of(outlook, years)
        self._pay_days = Discounting.of(outlook, years, delay) if delay else self._months

    def payments(self, expected: ExpectedPayments) -> ValuedPayments:
        """Discounts the expected pensions, cash and refunds. Each array has shape (payments,)."""
        amounts, values = self._pensions(expected.pensions)
        on_other_days = []
        if expected.cash:
            cash, cash_values = self._cash(expected.cash)
            if self._tranche.payment_year.delay:
                on_other_days.append(ValuedPayments(self._months.terms, cash * self._months.is_due, cash_values))
            else:
                amounts = amounts + cash
                values += cash_values
        if expected.refunds:
            terms, refunds, refund_values = self._refunds(expected.refunds)
            on_other_days.append(ValuedPayments(terms, refunds.sum(axis=0), refund_values.sum(axis=0)))

        amounts = amounts * self._pay_days.is_due
        on_pay_days = ValuedPayments(self._pay_days.terms.ravel(), amounts.ravel(), values.ravel())
        if not on_other_days:
            return on_pay_days
        columns = zip(on_pay_days, *on_other_days, strict=True)
        return ValuedPayments(*(np.concatenate(column, axis=None) for column in columns))

    def by_cell(self, expected: ExpectedPayments) -> Floats:
        """The value of each cell's pensions, cash and refunds. Shape (cells,)."""
        cells = self._tranche.cells
        values = sums_by(self._commencements.cell, self.by_commencement(expected.pensions), len(cells))
        if expected.refunds:
            values[cells.unretired_slice] += self._refunds(expected.refunds).values.sum(axis=1)
        return values

    def deferments(self, expected: ExpectedPayments) -> list[Deferment]:
        """The value of the pensions and of any refunds, divided by when they start."""
        by_year_retired = sums_by(self._commencements.year_retired, self.by_commencement(expected.pensions))
        deferments = [Deferment(YEARLY[: len(by_year_retired)] - self._outlook.now, by_year_retired)]
        if expected.refunds:
            refunds = self._refunds(expected.refunds)
            deferments.append(Deferment(refunds.terms, refunds.values.sum(axis=0)))
        return deferments

    def by_commencement(self, pensions: list[IncreasingPensions]) -> Floats:
        """The value of each commencement's pensions, with any cash that is taken from them."""
        return added_up([self._value_of_each(part) for part in pensions])

    def _value_of_each(self, pensions: IncreasingPensions) -> Floats:
        commencements = self._commencements
        tranche = self._tranche
        months = self._months
        annuities = commencements.annuities
        annuity_values = annuities.values(pensions.unit_level * self._pay_days.worth, tranche.payment_matrix)
        values = pensions.units * annuity_values[annuities.of_pension]
        if pensions.top_up is not None:
            values += pensions.top_up * (tranche.payer.payments_on_top_up @ self._pay_days.worth.ravel())
        if commencements.pays_cash:
            is_extract_date_due = months.is_due[0, 0]
            worth_of_spread_cash = months.worth_of_cash[commencements.year]
            worth_of_cash = np.where(commencements.is_overdue, is_extract_date_due, worth_of_spread_cash)
            values += pensions.pensions * commencements.cash * worth_of_cash
        deferred_values: Floats = values * months.deferment_factor[commencements.year_retired]
        return deferred_values

    def discount_factors(self) -> Floats:
        """The discount factor for each commencement, on each month's pay day. Shape (commencements, months)."""
        deferment_factor = self._months.deferment_factor[self._commencements.year_retired]
        return np.outer(deferment_factor, self._pay_days.discount.ravel())

    def cash_instalments(self, year: int, is_overdue: bool) -> CashInstalments:
        """How cash that is due on the birthday in one year is paid."""
        months = self._months
        is_due = months.is_due.ravel()
        discount = months.discount.ravel()
        times = months.times.ravel()
        if is_overdue:
            return CashInstalments(times, is_due * (times == 0), np.ones(len(times)), discount)
        instalments = 12 if year else 6
        share = spread_around_birthdays((np.arange(len(months.times)) == year) / instalments).ravel() * is_due
        worth_of_cash = months.monthly_worth_of_cash[year] * instalments
        return CashInstalments(times, share, worth_of_cash / discount, discount * months.deferment_factor[year])

    def _pensions(self, pensions: list[IncreasingPensions]) -> tuple[Floats, Floats]:
        """The payments of pension in each month, and their values, whether or not they have been paid."""
        discount = self._pay_days.discount
        amounts = []
        values = []
        for part in pensions:
            amounts.append(part.payments)
            if self._outlook.basis.pre_retirement:
                adjusted_units = part.units * self._months.deferment_factor[self._commencements.year_retired]
                values.append(self._tranche.payer.level_payments(adjusted_units) * part.unit_level * discount)
            else:
                values.append(part.payments * discount)
            if part.top_up_payments is not None:
                amounts.append(part.top_up_payments)
                values.append(part.top_up_payments * self._months.deferment_factor[:, None] * discount)
        return added_up(amounts), added_up(values)

    def _cash(self, cash: Cash) -> tuple[Floats, Floats]:
        """The cash in each month, and its value, whether or not it has been paid."""
        months = self._months
        monthly_value = cash.by_year * months.monthly_worth_of_cash
        values = spread_around_birthdays(monthly_value)
        amounts = values / months.discount
        if self._outlook.basis.pre_retirement:
            values = spread_around_birthdays(monthly_value * months.deferment_factor)
        amounts[0, 0] += cash.overdue
        values[0, 0] += cash.overdue
        return amounts, values

    def _refunds(self, refunds: Refunds) -> ValuedPayments:
        """The refunds still to be paid. The amounts and values have shape (active and deferred cells, times)."""
        outlook = self._outlook
        amounts = refunds.amounts * outlook.due(refunds.times)
        values = amounts * outlook.discount_before_retirement(refunds.times)
        return ValuedPayments(refunds.times - outlook.now, amounts, values)
