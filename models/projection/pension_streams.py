"""Values a tranche's pensions along many paths, by applying each path's growth to amounts that have none.

A tranche is a slice of pension with its own rules. Its stream is the tranche's expected amounts summed by year, for
members of one status.

A pension grows in three stages: with salary while the member is in service, by revaluation from leaving until it
starts, and by increases in payment. `path_growth.py` gives each stage's growth, `unit_pension.py` values the payments,
and this module sums the results.

`Outlooks` holds the economy for one valuation: what has happened along each path so far, joined to what the basis then
expects. Times are in years from the extract's date. An array has one column in place of (paths) if all paths agree.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import INSTANT
from fundline.models.economy.index import YEARLY
from fundline.models.liabilities.decrements import share_before
from fundline.models.liabilities.growth_periods import Period
from fundline.models.liabilities.increase_timing import PaymentYear
from fundline.models.liabilities.pension_pieces import Dates
from fundline.models.liabilities.without_growth import SinceLeaving
from fundline.models.projection import career_average
from fundline.models.projection.compressed_benefits import (
    Arrays,
    Listed,
    Valuer,
    pensionable_salary_rise,
    years_spanned,
)
from fundline.models.projection.deferment import past_leavers_revaluation
from fundline.models.projection.growth_tables import Factors, GrowthTables
from fundline.models.projection.kernels import share_of, weighted_pairs, weighted_sum
from fundline.models.projection.outlooks import Outlooks
from fundline.models.projection.path_growth import PathGrowth
from fundline.models.projection.path_step_ups import PathStepUps
from fundline.models.projection.unit_pension import UnitPension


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

    def valuer(self, arrays: Arrays, tables: GrowthTables) -> Valuer:
        return _PensionValuer(self, arrays, tables)

    def growth_after_leaving(self, dates: Dates, tables: GrowthTables) -> Factors:
        """Each piece's revaluation in deferment, with the increases that a GMP gains by starting late."""
        growth = self.growth
        revalued = Period(dates.revalued_from, dates.revalued_to)
        if self.since_leaving:
            assert growth.tranche.revaluation
            start_years, years_revalued = dates.start.astype(np.int64), revalued.last - revalued.first
            rule = growth.tranche.revaluation
            by_piece = partial(past_leavers_revaluation, rule, self.since_leaving, start_years, years_revalued)
            factors = Factors(by_piece, np.arange(len(start_years)))
        else:
            factors = growth.revaluation(revalued, tables)
        if growth.ppf:
            factors = factors.times(growth.ppf_revaluation(Period(dates.in_ppf_from, dates.in_ppf_to), tables))
        if (dates.late_to != dates.late_from).any():
            factors = factors.times(growth.increases_over(Period(dates.late_from, dates.late_to), tables))
        return factors

    def growth_in_service(self, dates: Dates, arrays: Arrays) -> Factors:
        """What each 1 of each piece has grown to by the time its member leaves."""
        growth = self.growth
        leaving_years = np.rint(dates.left - self.offset).astype(np.int64)
        if growth.tranche.career_average:
            return career_average.growth_in_service(arrays, leaving_years, dates, growth)
        return Factors(partial(self._salary_rises, int(leaving_years.max()) + 1), leaving_years)

    def _salary_rises(self, years: int, outlooks: Outlooks) -> Floats:
        """The rise in pensionable salary by the time of leaving in each year. Shape (years, paths)."""
        definition = self.growth.rules.pensionable_salary
        origin = self.growth.origin

        def rises(years: int) -> Floats:
            return pensionable_salary_rise(definition, outlooks, origin + YEARLY[:years] + self.offset)

        return outlooks.cached_by_year(("pensionable salary", definition, origin, self.offset), years, rises)


class _PensionValuer:
    """Values one stream's arrays. All that does not depend on the path or the valuation is done when it is made."""

    def __init__(self, stream: TranchePensions, arrays: Arrays, tables: GrowthTables) -> None:
        self._stream = stream
        self._arrays = arrays
        self._origin = stream.growth.origin
        self._start_count = len(arrays["starting"])
        self._year_count = years_spanned(arrays)
        self._has_cash = bool(arrays["cash"].any() or arrays["overdue_cash"].any())

        pieces: Listed = arrays["pieces"]
        dates = Dates(*pieces.times.T)
        self._start_years = dates.start.astype(np.int64)
        self._shares_of_pieces = share_of(pieces.amounts[:, 0], arrays["starting"][self._start_years])
        self._in_service = stream.growth_in_service(dates, arrays)
        self._after_leaving = stream.growth_after_leaving(dates, tables)

        self._shares_gained = None
        if "increases_gained" in arrays:
            self._shares_gained = share_of(arrays["increases_gained"], arrays["starting"][:, None])
        self._step_ups = PathStepUps(arrays, stream.growth, tables) if "step_ups" in arrays else None

    def __call__(self, outlooks: Outlooks) -> Floats:
        """The value on each path of the pensions and cash that `outlooks` counts as due. Shape (paths,)."""
        arrays = self._arrays
        unit = self._unit(outlooks, before_gmp_age=self._stream.steps_up)
        growth_to_start = self._growth_to_start(outlooks)
        as_if_retired = growth_to_start
        if outlooks.pre_retirement:
            as_if_retired = growth_to_start * self._correction_to_discount(outlooks)

        units = unit.units_on_starting(as_if_retired, self._shares_gained)
        value = unit.value(units, arrays["payments"])
        if "last_payments" in arrays:
            value += unit.value_of_last_payments(units, arrays["last_payments"], outlooks)
        if self._step_ups:
            as_gmp, as_before_gmp_age = self._step_ups.units(as_if_retired, outlooks)
            gmp_unit = self._unit(outlooks, before_gmp_age=False)
            value += gmp_unit.value(as_gmp, arrays["step_up_payments"])
            value += unit.value(as_before_gmp_age, arrays["step_up_payments"])
        if self._has_cash:
            value += weighted_sum(self._cash_due(outlooks), growth_to_start * self._discount_to_start(outlooks))
        return value

    def _unit(self, outlooks: Outlooks, before_gmp_age: bool) -> UnitPension:
        stream = self._stream
        return UnitPension.of(stream.growth, stream.payment_year, outlooks, self._year_count, before_gmp_age)

    def _growth_to_start(self, outlooks: Outlooks) -> Floats:
        """What each 1 of pension has grown to by the time it starts. Shape (years of starting, paths).

        It is the mean over the pieces, weighted by pension, of growth in service * growth after leaving.

        If 600 of the pensions that start in a year have grown by a factor of 1.10, and 400 by 1.20, the mean is 1.14.
        """
        return weighted_pairs(
            self._shares_of_pieces,
            total_rows=self._start_years,
            first=self._in_service.table(outlooks),
            first_rows=self._in_service.rows,
            second=self._after_leaving.table(outlooks),
            second_rows=self._after_leaving.rows,
            count=self._start_count,
        )

    def _discount_to_start(self, outlooks: Outlooks) -> Floats:
        """The discount factor for each year of starting, at the rate for before retirement."""

        def factors(years: int) -> Floats:
            return outlooks.discount(self._origin + YEARLY[:years], before_retirement=True)

        return outlooks.cached_by_year(("discount to start", self._origin), self._start_count, factors)

    def _correction_to_discount(self, outlooks: Outlooks) -> Floats:
        """Pensions are discounted at the post-retirement rate throughout. This corrects the years before they start."""

        def factors(years: int) -> Floats:
            times = self._origin + YEARLY[:years]
            return outlooks.discount(times, before_retirement=True) / outlooks.discount(times)

        return outlooks.cached_by_year(("correction to discount", self._origin), self._start_count, factors)

    def _cash_due(self, outlooks: Outlooks) -> Floats:
        """The cash on retiring that `outlooks` counts as due, by year of starting and before any growth."""
        origin = self._origin

        def shares_due(years: int) -> Floats:
            already_paid = share_before(YEARLY[:years], outlooks.since - origin)
            return share_before(YEARLY[:years], outlooks.until - origin) - already_paid

        share_due = outlooks.cached_by_year(("share of cash due", origin), self._start_count, shares_due)
        cash: Floats = self._arrays["cash"] * share_due
        if outlooks.since - INSTANT <= origin < outlooks.until - INSTANT:
            cash += self._arrays["overdue_cash"]
        return cash
