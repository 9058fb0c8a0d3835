"""The payments and discount rates behind a liability, from which anyone can work that liability out again.

With v(t) as the basis's discount factor for the time t, and u(t) as its factor at the rate for before retirement:

    benefits  = the sum of payment * v(t) + the sum of value on starting * (u(t) - v(t))
    liability = benefits * (1 + expense loading) / market value adjustment + reserves

The second sum is there only if the basis has a separate rate for before retirement. A benefit's "value on starting" is
what its payments are worth on the day that it starts. The first sum discounts that value to the valuation date at the
rate for after retirement, and the second replaces that rate with the rate for before retirement.

Every factor comes from the basis's rates, and none from a present value. Times are in months from the valuation date.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.dates import INSTANT
from fundline.models.economy.index import MONTHLY, Index
from fundline.models.liabilities.flows import Flows

# The decimal places that a schedule keeps.
MONTH_DECIMALS = 8
MONEY_DECIMALS = 2
RATE_DECIMALS = 12


class DatedAmounts(NamedTuple):
    """Amounts of money in order of time, with one entry for each time. Both arrays have shape (times,)."""

    months: Floats
    amounts: Floats

    @classmethod
    def totalled(cls, terms: Floats, amounts: Floats) -> "DatedAmounts":
        """Adds up the amounts that have the same term, in years. A total of under half a penny is left out."""
        months, positions = np.unique(np.maximum(12 * terms, 0.0).round(MONTH_DECIMALS), return_inverse=True)
        totals = sums_by(positions, amounts).round(MONEY_DECIMALS)
        return cls(months[totals != 0], totals[totals != 0])

    @property
    def years(self) -> Ints:
        """The year in which each amount falls. Year 1 starts on the valuation date, and year 2 on its anniversary."""
        return (self.months / 12 + INSTANT).astype(np.int64) + 1

    def by_year(self, *columns: Floats) -> Iterator[tuple[int, float, list[float]]]:
        """Generates each year that has amounts, their total, and each column's mean as weighted by those amounts."""
        years = self.years
        weighted_sums = np.column_stack([sums_by(years, self.amounts * column) for column in columns])
        for year, total in enumerate(sums_by(years, self.amounts).tolist()):
            if total:
                yield year, total, (weighted_sums[year] / total).tolist()


@dataclass(frozen=True, eq=False)
class MonthlyRates:
    """A yearly discount rate for each month from the valuation date, compounded annually."""

    rates: Floats  # (months,)

    @classmethod
    def of(cls, interest: Index, months: int) -> "MonthlyRates":
        """The forward rates at which an index grows in its first so many months."""
        logs = np.interp(MONTHLY[: months + 1], interest.times, interest.logs)
        return cls(np.expm1(12 * np.diff(logs)).round(RATE_DECIMALS))

    @cached_property
    def opening_factors(self) -> Floats:
        """The discount factor for the start of each month: the product of (1 + rate) ^ (-1/12) over earlier months."""
        return np.append(1.0, np.cumprod((1 + self.rates[:-1]) ** (-1 / 12)))

    def factors(self, months: Floats) -> Floats:
        """The discount factor for each time: its month's opening factor * (1 + rate) ^ -(years into the month)."""
        month = months.astype(np.int64)
        factors: Floats = self.opening_factors[month] * (1 + self.rates[month]) ** ((month - months) / 12)
        return factors

    def spot_rates(self, months: Floats) -> Floats:
        """The level yearly rate that gives the discount factor for each time. For time nil it is the first month's."""
        power = np.divide(-12, months, out=np.zeros(len(months)), where=months > 0)
        return np.where(months > 0, self.factors(months) ** power - 1, self.rates[0])


class YearOfPayments(NamedTuple):
    """The payments of one year. The mean term and the discount factor are averages, weighted by the payments."""

    year: int
    payments: float
    mean_term: float  # in years from the valuation date
    spot_rate: float  # the basis's rate to the mean term, against which the factor can be checked
    discount_factor: float
    present_value: float


class StartingBenefits(NamedTuple):
    """The benefits that start in one year. The term and the factors are averages, weighted by value on starting."""

    year: int
    value_on_starting: float
    mean_term: float
    factor_before_retirement: float
    factor_after_retirement: float
    adjustment: float  # the change in their present value from using the rate for before retirement


@dataclass(frozen=True, eq=False)
class PaymentSchedule:
    """All the payments for past service in one valuation, and the rates at which they are discounted."""

    payments: DatedAmounts
    discount: MonthlyRates
    # These two are empty unless the basis has a separate rate for before retirement.
    values_on_starting: DatedAmounts
    pre_retirement: MonthlyRates
    expense_loading: float
    mva: float  # the market value adjustment that divides the value of benefits; 1 if the basis has none

    @classmethod
    def of(
        cls, flows: Flows, interest: Index, pre_retirement: Index | None, expense_loading: float, mva: float
    ) -> "PaymentSchedule":
        """The schedule of some flows, which were discounted with these indices of interest."""
        payments = DatedAmounts.totalled(flows.terms, flows.amounts)
        starting = DatedAmounts(np.zeros(0), np.zeros(0))
        if pre_retirement and (deferments := flows.deferments()):
            terms = np.concatenate([deferment.terms for deferment in deferments])
            values = np.concatenate([deferment.values for deferment in deferments])
            is_to_come = terms > INSTANT
            starting = DatedAmounts.totalled(terms[is_to_come], (values * pre_retirement.at(terms))[is_to_come])
        months = int(max(payments.months.max(initial=0), starting.months.max(initial=0))) + 1
        rates_before = MonthlyRates(np.zeros(0))
        if pre_retirement and len(starting.months):
            rates_before = MonthlyRates.of(pre_retirement, int(starting.months[-1]) + 1)
        return cls(payments, MonthlyRates.of(interest, months), starting, rates_before, expense_loading, mva)

    @cached_property
    def by_year(self) -> list[YearOfPayments]:
        """Each year that has any payment, to the last."""
        months = self.payments.months
        years = list(self.payments.by_year(months, self.discount.factors(months)))
        spot_rates = self.discount.spot_rates(np.array([mean_months for _, _, (mean_months, _) in years]))
        rows = []
        for (year, paid, (mean_months, factor)), spot_rate in zip(years, spot_rates.tolist(), strict=True):
            rows.append(YearOfPayments(year, paid, mean_months / 12, spot_rate, factor, paid * factor))
        return rows

    @cached_property
    def by_start(self) -> list[StartingBenefits]:
        """Each year in which any benefit starts. It is empty unless the rate for before retirement is separate."""
        months = self.values_on_starting.months
        columns = (months / 12, self.pre_retirement.factors(months), self.discount.factors(months))
        return [
            StartingBenefits(year, value, term, before, after, value * (before - after))
            for year, value, (term, before, after) in self.values_on_starting.by_year(*columns)
        ]

    @property
    def discounted_payments(self) -> float:
        """The sum of payments * discount factor."""
        return sum(year.present_value for year in self.by_year)

    @property
    def pre_retirement_adjustment(self) -> float:
        """What the separate rate for before retirement adds to the discounted payments. It is usually negative."""
        return sum(starting.adjustment for starting in self.by_start)

    @property
    def value(self) -> float:
        """The liability, apart from any named reserves."""
        return (self.discounted_payments + self.pre_retirement_adjustment) * (1 + self.expense_loading) / self.mva
