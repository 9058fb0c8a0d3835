"""Values a tranche's pensions along many paths, by applying each path's growth to amounts that have none.

A tranche is a slice of pension with its own rules. Its stream is the tranche's expected amounts summed by year, for
members of one status.

A pension grows in three stages: with salary while the member is in service, by revaluation from leaving until it
starts, and by increases in payment. Each stage's formula is that of the monthly valuation, in `models/liabilities`.
This module supplies the paths' prices and salaries to those formulas, and sums the results.

`Outlooks` holds the economy for one valuation: what has happened along each path so far, joined to what the basis then
expects. Times are in years from the extract's date. An array has one column in place of (paths) if all paths agree.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.economy.index import MONTHLY, YEARLY
from fundline.models.liabilities.benefits import Tranche
from fundline.models.liabilities.decrements import share_before
from fundline.models.liabilities.increase_timing import PaymentYear, factor_for_missed_increase
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.pensionable_salary import PensionableSalary
from fundline.models.liabilities.without_growth import SinceLeaving
from fundline.models.projection import career_average
from fundline.models.projection.compressed_benefits import Arrays, pensionable_salary_rise
from fundline.models.projection.deferment import RevaluationTable, past_leavers_revaluation
from fundline.models.projection.kernels import running_product, share_of, sum_of_rows, weighted_pairs, weighted_sum
from fundline.models.projection.outlooks import Outlooks


@dataclass(frozen=True, eq=False)
class TranchePensions:
    """The stream of one tranche's pensions for members of one status. Its arrays count years from `origin`:

    pensions  (year of leaving service, year of starting): the yearly pensions that are expected to start
    payments  (year of starting, year of payment): the payments that are expected on those pensions
    cash      (year of starting,): the cash that is taken on retiring
    earned    (year of service, year of leaving): the pensions earned after `origin`; only for a career average

    Members who are not active count as leaving in year 0, and pensions in payment as starting in year 0.

    For example, some actives are expected to leave in year 2 with pensions of 1,000 on today's salaries, which start in
    year 5. Then pensions[2, 5] is 1,000, and after deaths payments[5, 7] might be 950. On a path where salaries rise by
    4% a year and revaluation is 3%, each 1 has grown to 1.04 ^ 2 * 1.03 ^ 3 = 1.182 when it starts.
    """

    origin: float
    offset: float  # how far into their year of leaving the members leave
    status: str
    tranche: Tranche
    pensionable_salary: PensionableSalary
    payment_year: PaymentYear  # when in each year the pension is paid, and when it is increased
    fixed_revaluation: Floats | None  # by whole years deferred; None if revaluation follows an index
    increase_missed: float  # the share of its first increase that a new pension misses
    since_leaving: SinceLeaving | None  # inflation since deferred members left, where a cap or floor depends on it

    @property
    def built_in_growth(self) -> float:
        """The yearly growth in salaries that the arrays already hold."""
        return career_average.USUAL_OUTGROWTH if self.tranche.career_average else 1.0

    def value(self, arrays: Arrays, outlooks: Outlooks) -> Floats:
        """The value on each path of the pensions and cash that `outlooks` counts as due. Shape (paths,)."""
        start_years = np.arange(len(arrays["payments"]), dtype=np.float64)
        growth_to_start = self._growth_to_start(arrays, outlooks)
        discount_to_start = outlooks.discount(self.origin + start_years, before_retirement=True)
        value = self._value_of_pensions(arrays["payments"], growth_to_start, discount_to_start, outlooks)
        if arrays["cash"].any():
            already_paid = share_before(start_years, outlooks.since - self.origin)
            share_due = share_before(start_years, outlooks.until - self.origin) - already_paid
            value += weighted_sum(arrays["cash"] * share_due, growth_to_start * discount_to_start)
        return value

    def _value_of_pensions(
        self, payments: Floats, growth_to_start: Floats, discount_to_start: Floats, outlooks: Outlooks
    ) -> Floats:
        """Applies increases in payment, and discounts. The two factors have shape (years of starting, paths).

        A unit pension is 1 a year at `origin`, and gets every increase from then on. Each pension is expressed as a
        number of units when it starts, so that one table of the unit's value serves every year of starting.

        For example, with increases of 2% the unit stands at 1.02 ^ 5 = 1.104 as year 5 opens. If each 1 of pension has
        grown to 1.182 when it starts then, it is 1.182 / 1.104 = 1.07 units. So payments of 950 in year 7 are worth
        950 * 1.07 * the value of the unit's payments in year 7.
        """
        start_count, year_count = payments.shape
        rule = self.tranche.increase
        increases = _yearly_growth(rule, outlooks, self.origin + self.payment_year.reference_time, year_count)
        key = ("unit pension", rule, self.payment_year, self.origin, year_count)
        opening_level, unit_worth = outlooks.cached(key, partial(self._unit_pension, increases, outlooks))

        units = growth_to_start / opening_level[:start_count]
        if self.increase_missed:  # row 0 is left alone, since it holds the pensions that are in payment at `origin`
            units[1:] *= factor_for_missed_increase(increases, np.arange(1, start_count), self.increase_missed)
        if outlooks.pre_retirement:
            # The unit is discounted at the post-retirement rate throughout, so correct the years before it starts.
            start_times = self.origin + np.arange(start_count, dtype=np.float64)
            units *= discount_to_start / outlooks.discount(start_times)
        units_paid = weighted_sum(payments[:, self._years_due(outlooks, year_count)].T, units)
        return sum_of_rows(units_paid * unit_worth)

    def _years_due(self, outlooks: Outlooks, year_count: int) -> slice:
        """The years from `origin` that may have a payment which `outlooks` counts as due."""
        first_year = min(max(int(outlooks.since - self.origin), 0), year_count)
        stop = int(min(year_count, outlooks.until - self.origin + 1))
        return slice(first_year, max(first_year, stop))

    def _unit_pension(self, increases: Floats, outlooks: Outlooks) -> tuple[Floats, Floats]:
        """The level of a unit pension as each year opens, and the value of its payments in each year that is due.

        A year's payments are taken in two lots, before and after its increase, each at its mean time.

        For example, a pension is paid monthly in advance, and rises by 2% three months into the year. The first lot is
        3/12 of the opening level, paid at month 1. The second is 9/12 * 1.02 of that level, paid at month 7.
        """
        opening_level = running_product(increases)
        years = np.arange(len(increases))[self._years_due(outlooks, len(increases))]
        pay_days = self.origin + years[:, None] + MONTHLY[:12]
        share_due = outlooks.due(pay_days) * self.payment_year.share_paid  # (years, 12)
        before_increase = np.array(self.payment_year.before_increase)

        worth = np.zeros((len(years), 1))
        for months, rise in ((before_increase, 1.0), (1 - before_increase, increases[years])):
            share = share_due @ months
            if share.any():
                mean_time = share_of((share_due * pay_days) @ months, share)
                worth = worth + share[:, None] * rise * outlooks.discount(mean_time)
        return opening_level, opening_level[years] * worth

    def _growth_to_start(self, arrays: Arrays, outlooks: Outlooks) -> Floats:
        """What each 1 of pension has grown to by the time it starts. Shape (years of starting, paths).

        It is the mean over years of leaving, weighted by pension, of growth in service * revaluation after leaving.

        If 600 of the pensions that start in a year have grown by a factor of 1.10, and 400 by 1.20, the mean is 1.14.
        """
        pensions = arrays["pensions"]
        leaving_count, start_count = pensions.shape
        leaving_years, start_years = np.nonzero(pensions)  # the pairs of years that have any pension
        weights = share_of(pensions[leaving_years, start_years], pensions.sum(axis=0)[start_years])
        in_service = self._growth_in_service(arrays, outlooks)

        if self.fixed_revaluation is not None:
            years_deferred = start_years - leaving_years - self.offset
            revaluation = np.exp(np.interp(years_deferred, YEARLY, np.log(self.fixed_revaluation)))
            revalued_weights = np.zeros((start_count, leaving_count))
            revalued_weights[start_years, leaving_years] = weights * revaluation
            return weighted_sum(revalued_weights, in_service)
        revaluation, rows = self._indexed_revaluation(leaving_years, start_years, outlooks, paths=in_service.shape[1])
        return weighted_pairs(
            weights,
            total_rows=start_years,
            first=in_service,
            first_rows=leaving_years,
            second=revaluation,
            second_rows=rows,
            count=start_count,
        )

    def _indexed_revaluation(
        self, leaving_years: Ints, start_years: Ints, outlooks: Outlooks, paths: int
    ) -> tuple[Floats, Ints]:
        """A table of revaluation by path, and the row of it for each pair of leaving and starting years."""
        rule = self.tranche.revaluation
        assert rule
        if self.since_leaving:
            row_for_each_pair = past_leavers_revaluation(rule, self.since_leaving, start_years, outlooks)
            return row_for_each_pair, np.arange(len(start_years))
        key = ("revaluation", rule, self.origin, self.offset)
        table = outlooks.cached(key, partial(RevaluationTable, rule, self.origin, self.offset, paths))
        rows = table.rows_for(leaving_years, start_years, outlooks)
        return table.factors, rows

    def _growth_in_service(self, arrays: Arrays, outlooks: Outlooks) -> Floats:
        """What each 1 of pension has grown to by the time its member leaves. Shape (years of leaving, paths)."""
        year_count = len(arrays["pensions"])
        if self.tranche.career_average:
            revaluation = _yearly_growth(self.tranche.career_average, outlooks, self.origin + 1, year_count)
            share_earned = share_of(arrays["earned"], arrays["pensions"].sum(axis=1))
            return career_average.growth_in_service(share_earned, revaluation, outlooks, self.origin, self.offset)
        leaving_times = self.origin + YEARLY[:year_count] + self.offset
        key = ("pensionable salary", self.pensionable_salary, self.origin, self.offset, year_count)
        return outlooks.cached(key, partial(pensionable_salary_rise, self.pensionable_salary, outlooks, leaving_times))


def _yearly_growth(rule: Indexation, outlooks: Outlooks, first_time: float, years: int) -> Floats:
    """A rule's growth in each of `years` years, the earliest of which ends at `first_time`. Shape (years, paths)."""

    def work_out() -> Floats:
        growth = rule.increases(
            lambda index, times: outlooks.prices[index].at(times), outlooks.variance, first_time, years
        )
        return growth.reshape(years, -1)

    return outlooks.cached(("yearly growth", rule, first_time, years), work_out)
