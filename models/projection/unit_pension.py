"""The unit pension, which lets one table of values serve every pension that has the same increases in payment.

A unit pension is 1 a year at the origin, which is the time from which its members' years count, and it gets every
increase from then on. Each pension is expressed as a number of units when it starts.

`Outlooks` holds the economy for one valuation: what has happened along each path so far, joined to what the basis then
expects. Times are in years from the extract's date. An array has one column in place of (paths) if all paths agree.
"""

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.economy.index import MONTHLY
from fundline.models.liabilities.increase_timing import PaymentYear
from fundline.models.projection.compressed_benefits import Listed
from fundline.models.projection.kernels import running_product, share_of, sum_of_rows, weighted_pairs, weighted_sum
from fundline.models.projection.outlooks import Outlooks
from fundline.models.projection.path_growth import PathGrowth, Schedule


class UnitPension:
    """A unit pension on each path at one valuation, for so many years from the origin."""

    def __init__(
        self, growth: PathGrowth, schedule: Schedule, payment_year: PaymentYear, outlooks: Outlooks, years: int
    ) -> None:
        self.years = years
        self._origin = growth.origin
        self._payment_year = payment_year
        self._increases = growth.increases(schedule, outlooks, years)
        self._log_increases = np.log(self._increases)
        self._levels = running_product(self._increases)  # as each year opens

        # These are the years from the origin that may have a payment which `outlooks` counts as due.
        self._first_due = min(max(int(outlooks.since - self._origin - payment_year.delay), 0), years)
        stop = int(min(years, outlooks.until - self._origin + 1))
        self._worth = self._worth_by_year(np.arange(self._first_due, stop), outlooks)

    @classmethod
    def of(
        cls, growth: PathGrowth, payment_year: PaymentYear, outlooks: Outlooks, years: int, before_gmp_age: bool
    ) -> "UnitPension":
        """The unit for a tranche, for at least `years` years. Tranches whose increases are alike share one."""
        schedule = growth.schedule(outlooks, before_gmp_age)
        key = ("unit pension", schedule, growth.rules.increase_date, payment_year, growth.origin)
        made: list[UnitPension] = outlooks.cached(key, list)
        if not made or made[-1].years < years:
            made.append(cls(growth, schedule, payment_year, outlooks, years))
        return made[-1]

    def units_on_starting(self, growth_to_start: Floats, shares_gained: Floats | None) -> Floats:
        """The number of units for each 1 of pension. It has the shape of `growth_to_start`: (years of starting, paths).

        `shares_gained` is the share of each year's increase that the pensions gain or miss, by year of starting.

        For example, with increases of 2% the unit stands at 1.02 ^ 5 = 1.104 as year 5 opens. If each 1 of pension has
        grown to 1.182 when it starts then, it is 1.182 / 1.104 = 1.07 units. If the pensions that start then miss a
        quarter of that year's increase on average, it is 1.07 * 1.02 ^ -0.25.
        """
        units: Floats = growth_to_start / self._levels[: len(growth_to_start)]
        if shares_gained is not None:
            units *= np.exp(weighted_sum(shares_gained, self._log_increases[: shares_gained.shape[1]]))
        return units

    def value(self, units: Floats, payments: Floats) -> Floats:
        """The sum over years of starting and of payment of: units * payments * the value of the unit's payments."""
        payments_due = payments[:, self._first_due : self._first_due + len(self._worth)]
        annuities = weighted_sum(payments_due, self._worth[: payments_due.shape[1]])
        return sum_of_rows(units * annuities)

    def _worth_by_year(self, years: Ints, outlooks: Outlooks) -> Floats:
        """The value of the unit's payments in each of some years.

        A year's payments are taken in two lots, before and after its increase, each at its mean time.

        For example, a pension is paid monthly in advance, and rises by 2% three months into the year. The first lot is
        3/12 of the opening level, paid at month 1. The second is 9/12 * 1.02 of that level, paid at month 7.
        """
        pay_days = self._origin + years[:, None] + MONTHLY[:12] + self._payment_year.delay
        share_due = outlooks.due(pay_days) * self._payment_year.share_paid  # (years, 12)
        before_increase = np.array(self._payment_year.before_increase)

        worth = np.zeros((len(years), 1))
        for months, rise in ((before_increase, 1.0), (1 - before_increase, self._increases[years])):
            share = share_due @ months
            if share.any():
                mean_time = share_of((share_due * pay_days) @ months, share)
                worth = worth + share[:, None] * rise * outlooks.discount(mean_time)
        by_year: Floats = self._levels[years] * worth
        return by_year

    def value_of_last_payments(self, units: Floats, listed: Listed, outlooks: Outlooks) -> Floats:
        """The value of the payments in the part-years in which pensions stop. Each is taken on its own day."""
        start_year = listed.times[:, 0].astype(np.int64)
        month_numbers, rows = np.unique(np.rint(12 * listed.times[:, 1]).astype(np.int64), return_inverse=True)
        year, month = np.divmod(month_numbers, 12)
        pay_days = self._origin + month_numbers / 12 + self._payment_year.delay
        before_increase = np.array(self._payment_year.before_increase)[month, None]
        level = self._levels[year] * (before_increase + (1 - before_increase) * self._increases[year])
        worth = level * outlooks.discount(pay_days) * np.ones(outlooks.path_count)
        amounts = listed.amounts[:, 0] * outlooks.due(pay_days)[rows]
        total: Floats = weighted_pairs(amounts, np.zeros_like(rows), units, start_year, worth, rows, count=1)[0]
        return total
