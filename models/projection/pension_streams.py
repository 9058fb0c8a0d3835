"""Values a tranche's pensions along many paths, by applying each path's growth to amounts that have none.

A tranche is a slice of pension with its own rules. Its stream is the tranche's expected amounts summed by year, for
members of one status.

A pension grows in three stages: with salary while the member is in service, by revaluation from leaving until it
starts, and by increases in payment. `path_growth.py` gives each stage's growth, and this module sums the results.

`Outlooks` holds the economy for one valuation: what has happened along each path so far, joined to what the basis then
expects. Times are in years from the extract's date. An array has one column in place of (paths) if all paths agree.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import INSTANT
from fundline.models.economy.index import MONTHLY, YEARLY
from fundline.models.liabilities.decrements import share_before
from fundline.models.liabilities.growth_periods import Period
from fundline.models.liabilities.increase_timing import PaymentYear
from fundline.models.liabilities.pension_pieces import Dates
from fundline.models.liabilities.without_growth import SinceLeaving
from fundline.models.projection import career_average
from fundline.models.projection.compressed_benefits import Arrays, Listed, pensionable_salary_rise
from fundline.models.projection.deferment import past_leavers_revaluation
from fundline.models.projection.kernels import running_product, share_of, sum_of_rows, weighted_pairs, weighted_sum
from fundline.models.projection.outlooks import Outlooks
from fundline.models.projection.path_growth import Factors, PathGrowth, Schedule
from fundline.models.projection.path_step_ups import step_up_units


@dataclass(frozen=True, eq=False)
class TranchePensions:
    """The stream of one tranche's pensions for members of one status. Its arrays count years from the origin:

    pieces            a `Listed` of the yearly pensions that are expected to start, whose times are their `Dates`
    starting          (year of starting,): the total of those pensions, before any growth at a fixed rate
    payments          (year of starting, year of payment): the payments that are expected on them
    cash              (year of starting,): the cash that is taken on retiring
    overdue_cash      (year of starting,): the cash of members who are past the age of retiring, which is paid at once
    increases_gained  (year of starting, year of increase): pension * the share of that increase gained or missed
    last_payments     a `Listed` of the payments in the last part-year of pensions that stop, which are left out of
                      `payments`. Its times are the year of starting, and the start of the month of payment.

    The last two are there only if needed. `career_average.py` and `path_step_ups.py` describe some further arrays.
    Members who are not active count as leaving in year 0, and pensions in payment as starting in year 0.

    For example, some actives are expected to leave in year 2 with pensions of 1,000 on today's salaries, which start in
    year 5. After deaths, payments[5, 7] might be 950. On a path where salaries rise by 4% a year and revaluation is 3%,
    each 1 has grown to 1.04 ^ 2 * 1.03 ^ 3 = 1.182 when it starts.
    """

    growth: PathGrowth
    offset: float  # how far into their year of leaving the members leave
    status: str
    payment_year: PaymentYear  # when in each year the pension is paid, and when it is increased
    steps_up: bool  # whether the pensions are GMPs that start before GMP age
    since_leaving: SinceLeaving | None  # inflation since deferred members left, where a cap or floor depends on it

    @property
    def built_in_growth(self) -> float:
        """The yearly growth in salaries that the arrays already hold."""
        return career_average.USUAL_OUTGROWTH if self.growth.tranche.career_average else 1.0

    def value(self, arrays: Arrays, outlooks: Outlooks) -> Floats:
        """The value on each path of the pensions and cash that `outlooks` counts as due. Shape (paths,)."""
        origin = self.growth.origin
        start_years = YEARLY[: len(arrays["starting"])]
        growth_to_start = self._growth_to_start(arrays, outlooks)
        discount_to_start = outlooks.discount(origin + start_years, before_retirement=True)
        as_if_retired = growth_to_start
        if outlooks.pre_retirement:
            # Pensions are discounted at the post-retirement rate throughout, so correct the years before they start.
            as_if_retired = growth_to_start * discount_to_start / outlooks.discount(origin + start_years)

        schedule = self.growth.schedule(outlooks, before_gmp_age=self.steps_up)
        units = self._units(as_if_retired, arrays, schedule, outlooks)
        value = self._value_of_units(units, arrays["payments"], schedule, outlooks)
        if "last_payments" in arrays:
            value += self._value_of_last_payments(units, arrays["last_payments"], schedule, outlooks)
        if "step_ups" in arrays:
            as_gmp, as_before_gmp_age = step_up_units(arrays, as_if_retired, self.growth, outlooks)
            value += self._value_of_units(as_gmp, arrays["step_up_payments"], self.growth.schedule(outlooks), outlooks)
            value += self._value_of_units(as_before_gmp_age, arrays["step_up_payments"], schedule, outlooks)
        if arrays["cash"].any():
            already_paid = share_before(start_years, outlooks.since - origin)
            share_due = share_before(start_years, outlooks.until - origin) - already_paid
            value += weighted_sum(arrays["cash"] * share_due, growth_to_start * discount_to_start)
        if arrays["overdue_cash"].any() and outlooks.since - INSTANT <= origin < outlooks.until - INSTANT:
            value += weighted_sum(arrays["overdue_cash"], growth_to_start * discount_to_start)
        return value

    def _units(self, growth_to_start: Floats, arrays: Arrays, schedule: Schedule, outlooks: Outlooks) -> Floats:
        """The number of units for each 1 of pension. Shapes are (years of starting, paths).

        A unit pension is 1 a year at the origin, and gets every increase from then on. Each pension is expressed as a
        number of units when it starts, so that one table of the unit's value serves every year of starting.

        For example, with increases of 2% the unit stands at 1.02 ^ 5 = 1.104 as year 5 opens. If each 1 of pension has
        grown to 1.182 when it starts then, it is 1.182 / 1.104 = 1.07 units. If the pensions that start then miss a
        quarter of that year's increase on average, it is 1.07 * 1.02 ^ -0.25.
        """
        start_count, year_count = arrays["payments"].shape
        increases = self.growth.increases(schedule, outlooks, year_count)
        units: Floats = growth_to_start / running_product(increases[:start_count])[:-1]
        if "increases_gained" in arrays:
            shares = share_of(arrays["increases_gained"], arrays["starting"][:, None])
            units *= np.exp(weighted_sum(shares, np.log(self.growth.increases(schedule, outlooks, shares.shape[1]))))
        return units

    def _value_of_units(self, units: Floats, payments: Floats, schedule: Schedule, outlooks: Outlooks) -> Floats:
        """The sum over years of starting and of payment of: payments * units * the value of the unit's payments."""
        year_count = payments.shape[1]
        key = ("unit pension", schedule, self.growth.rules.increase_date, self.payment_year, self.growth.origin)
        unit_worth = outlooks.cached((*key, year_count), partial(self._unit_worth, schedule, outlooks, year_count))
        units_paid = weighted_sum(payments[:, self._years_due(outlooks, year_count)].T, units)
        return sum_of_rows(units_paid * unit_worth)

    def _years_due(self, outlooks: Outlooks, year_count: int) -> slice:
        """The years from the origin that may have a payment which `outlooks` counts as due."""
        origin = self.growth.origin
        first_year = min(max(int(outlooks.since - origin - self.payment_year.delay), 0), year_count)
        stop = int(min(year_count, outlooks.until - origin + 1))
        return slice(first_year, max(first_year, stop))

    def _unit_worth(self, schedule: Schedule, outlooks: Outlooks, year_count: int) -> Floats:
        """The value of a unit pension's payments in each year that is due.

        A year's payments are taken in two lots, before and after its increase, each at its mean time.

        For example, a pension is paid monthly in advance, and rises by 2% three months into the year. The first lot is
        3/12 of the opening level, paid at month 1. The second is 9/12 * 1.02 of that level, paid at month 7.
        """
        increases = self.growth.increases(schedule, outlooks, year_count)
        years = np.arange(year_count)[self._years_due(outlooks, year_count)]
        pay_days = self.growth.origin + years[:, None] + MONTHLY[:12] + self.payment_year.delay
        share_due = outlooks.due(pay_days) * self.payment_year.share_paid  # (years, 12)
        before_increase = np.array(self.payment_year.before_increase)

        worth = np.zeros((len(years), 1))
        for months, rise in ((before_increase, 1.0), (1 - before_increase, increases[years])):
            share = share_due @ months
            if share.any():
                mean_time = share_of((share_due * pay_days) @ months, share)
                worth = worth + share[:, None] * rise * outlooks.discount(mean_time)
        unit_worth: Floats = running_product(increases)[years] * worth
        return unit_worth

    def _value_of_last_payments(self, units: Floats, listed: Listed, schedule: Schedule, outlooks: Outlooks) -> Floats:
        """The value of the payments in the part-years in which pensions stop. Each is taken on its own day."""
        start_year = listed.times[:, 0].astype(np.int64)
        month_numbers, rows = np.unique(np.rint(12 * listed.times[:, 1]).astype(np.int64), return_inverse=True)
        year, month = np.divmod(month_numbers, 12)
        pay_days = self.growth.origin + month_numbers / 12 + self.payment_year.delay
        increases = self.growth.increases(schedule, outlooks, year.max() + 1)
        before_increase = np.array(self.payment_year.before_increase)[month, None]
        level = running_product(increases)[year] * (before_increase + (1 - before_increase) * increases[year])
        worth = level * outlooks.discount(pay_days) * np.ones(outlooks.path_count)
        amounts = listed.amounts[:, 0] * outlooks.due(pay_days)[rows]
        total: Floats = weighted_pairs(amounts, np.zeros_like(rows), units, start_year, worth, rows, count=1)[0]
        return total

    def _growth_to_start(self, arrays: Arrays, outlooks: Outlooks) -> Floats:
        """What each 1 of pension has grown to by the time it starts. Shape (years of starting, paths).

        It is the mean over the pieces, weighted by pension, of growth in service * growth after leaving.

        If 600 of the pensions that start in a year have grown by a factor of 1.10, and 400 by 1.20, the mean is 1.14.
        """
        pieces: Listed = arrays["pieces"]
        dates = Dates(*pieces.times.T)
        start_years = dates.start.astype(np.int64)
        in_service = self._growth_in_service(dates, arrays, outlooks)
        after_leaving = self._growth_after_leaving(dates, outlooks)
        return weighted_pairs(
            share_of(pieces.amounts[:, 0], arrays["starting"][start_years]),
            total_rows=start_years,
            first=in_service.table,
            first_rows=in_service.rows,
            second=after_leaving.table,
            second_rows=after_leaving.rows,
            count=len(arrays["starting"]),
        )

    def _growth_after_leaving(self, dates: Dates, outlooks: Outlooks) -> Factors:
        """Each piece's revaluation in deferment, with the increases that a GMP gains by starting late."""
        growth = self.growth
        revalued = Period(dates.revalued_from, dates.revalued_to)
        if self.since_leaving:
            assert growth.tranche.revaluation
            start_years, years_revalued = dates.start.astype(np.int64), revalued.last - revalued.first
            rule = growth.tranche.revaluation
            by_piece = past_leavers_revaluation(rule, self.since_leaving, start_years, years_revalued, outlooks)
            factors = Factors(by_piece, np.arange(len(by_piece)))
        else:
            factors = growth.revaluation(revalued, outlooks)
        if growth.ppf:
            factors = factors.times(growth.ppf_revaluation(Period(dates.in_ppf_from, dates.in_ppf_to), outlooks))
        if (dates.late_to != dates.late_from).any():
            late = Period(dates.late_from, dates.late_to)
            factors = factors.times(growth.increases_over(late, growth.schedule(outlooks), outlooks))
        return factors

    def _growth_in_service(self, dates: Dates, arrays: Arrays, outlooks: Outlooks) -> Factors:
        """What each 1 of each piece has grown to by the time its member leaves."""
        growth = self.growth
        leaving_years = np.rint(dates.left - self.offset).astype(np.int64)
        if growth.tranche.career_average:
            return career_average.growth_in_service(arrays, leaving_years, dates, growth, outlooks)
        year_count = leaving_years.max() + 1
        leaving_times = growth.origin + YEARLY[:year_count] + self.offset
        definition = growth.rules.pensionable_salary
        key = ("pensionable salary", definition, growth.origin, self.offset, year_count)
        rises = outlooks.cached(key, partial(pensionable_salary_rise, definition, outlooks, leaving_times))
        return Factors(rises, leaving_years)
