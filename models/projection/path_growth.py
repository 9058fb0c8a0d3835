"""How one tranche's rules make a pension grow along many paths: in service, in deferment and in payment.

A tranche is a slice of pension with its own rules. Each stage's formula is that of the monthly valuation, in
`models/liabilities`. This module supplies the paths' prices and salaries to those formulas.

Each rule has a clock, and a pension grows between two of its readings (see `liabilities/growth_periods.py`). `Outlooks`
holds the economy for one valuation: what has happened along each path so far, joined to what the basis then expects.
Times are in years from the extract's date. An array has one column in place of (paths) if all paths agree.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import INSTANT, years_to_start_of
from fundline.models.economy.index import YEARLY
from fundline.models.economy.index_names import SECTION_148
from fundline.models.liabilities.benefits import Section, Tranche
from fundline.models.liabilities.growth_periods import Period, september_time
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.ppf import PpfEntry, PpfLevel
from fundline.models.projection.growth_tables import Factors, GrowthTables, Readings, no_growth
from fundline.models.projection.kernels import running_product
from fundline.models.projection.limited_growth import compound_growth
from fundline.models.projection.outlooks import Levels, Outlooks

# Rules for increases in payment, each with the time from which it replaces those that are listed before it.
Schedule = tuple[tuple[float, Indexation], ...]
_NO_LIMITS = Indexation()


@dataclass(frozen=True, eq=False)
class PathGrowth:
    """The growth of one tranche, for members whose years count from the time `origin`."""

    tranche: Tranche
    rules: Section  # as they apply to the tranche
    at: date  # the extract's date
    origin: float
    ppf: PpfLevel | None = None  # if the scheme is taken to enter the Pension Protection Fund
    years_to_ppf: float = 0.0  # from the valuation until it does so

    def schedule(self, outlooks: Outlooks, before_gmp_age: bool = False) -> Schedule:
        """The rules for the tranche's increases in payment, or for those on a GMP that is paid before GMP age."""
        schedule = self._schemes_schedule(before_gmp_age)
        if self.ppf:
            entry = PpfEntry(self.ppf, outlooks.since + self.years_to_ppf)
            return (*schedule, *entry.increases(self.tranche, self.at))
        return schedule

    def _schemes_schedule(self, before_gmp_age: bool) -> Schedule:
        if before_gmp_age and self.tranche.increase_before_gmp_age:
            return ((-np.inf, self.tranche.increase_before_gmp_age),)
        return self._usual_schedule

    @cached_property
    def _usual_schedule(self) -> Schedule:
        tranche = self.tranche
        changes = [years_to_start_of(earlier.until, self.at) for earlier in tranche.earlier_increases]
        rules = [*(earlier.rule for earlier in tranche.earlier_increases), tranche.increase]
        return tuple(zip([-np.inf, *changes], rules, strict=True))

    def increases(self, schedule: Schedule, outlooks: Outlooks, years: int) -> Floats:
        """The increase in payment that falls in each year from `origin`. Shape (years, paths)."""
        day = self.rules.increase_date
        first_time = self.origin + (day.reference_time(self.at) if day else 1.0)
        increase_times = self.origin + YEARLY[:years, None] + (day.years_after(self.at) if day else 1.0)
        growth = _yearly_growth(schedule[0][1], outlooks, first_time, years)
        for since, rule in schedule[1:]:
            under_rule = _yearly_growth(rule, outlooks, first_time, years)
            growth = np.where(increase_times >= since - INSTANT, under_rule, growth)
        return growth

    def increases_over(self, period: Period, tables: GrowthTables, before_gmp_age: bool = False) -> Factors:
        """The increases in payment between readings of their clock."""

        def yearly_growth(outlooks: Outlooks, years: int) -> Floats:
            return self.increases(self.schedule(outlooks, before_gmp_age), outlooks, years)

        in_ppf = (self.tranche, self.ppf, self.years_to_ppf) if self.ppf else None
        name = ("increases", self._schemes_schedule(before_gmp_age), in_ppf, self.rules.increase_date, self.origin)
        return tables.factors(name, partial(_growth_in_steps, yearly_growth), period)

    def yearly_rises(self, rule: Indexation, outlooks: Outlooks, years: int) -> Floats:
        """The growth by a rule of revaluation at each rise from `origin`, or in each year. Shape (years, paths)."""
        first_time = self.origin + (rule.on.reference_time(self.at) if rule.on else 1.0)
        if rule.index != SECTION_148:
            return _yearly_growth(rule, outlooks, first_time, years)
        # As in `Yearly.of`, the order for the year in progress is expected to be like the next.
        years_to_order = first_time + YEARLY[:years] - outlooks.known_until
        is_in_progress = (years_to_order > INSTANT) & (years_to_order < 1 - INSTANT)
        return _yearly_growth(rule, outlooks, first_time, years + 1)[np.arange(years) + is_in_progress]

    def revaluation(self, period: Period, tables: GrowthTables) -> Factors:
        """The scheme's revaluation in deferment. A fixed rate is in the amounts already, so gives 1."""
        return self._revaluation(self.tranche.revaluation, period, tables)

    def ppf_revaluation(self, period: Period, tables: GrowthTables) -> Factors:
        """The revaluation in deferment after the scheme has entered the Pension Protection Fund."""
        assert self.ppf
        return self._revaluation(self.ppf.revaluation(self.tranche), period, tables)

    def _revaluation(self, rule: Indexation | None, period: Period, tables: GrowthTables) -> Factors:
        if rule is None or rule.index is None:
            return no_growth(len(period.first))
        name = ("revaluation", rule, self.origin)
        if rule.on:
            return tables.factors(name, partial(_growth_in_steps, partial(self.yearly_rises, rule)), period)
        return tables.factors(name, partial(self._compound, rule), period)

    def _compound(self, rule: Indexation, readings: Readings, outlooks: Outlooks) -> Floats:
        """The revaluation by an index, within any cap and floor compounded over each whole period."""
        prices = outlooks.prices[str(rule.index)]
        if rule.by_orders:  # a period can start between two Septembers only as a mean over several members
            years = np.arange(np.floor(readings.times[0]) - 1, readings.times[-1] + 2)
            septembers = self.origin + september_time(self.at) + years
            prices = Levels(septembers, prices.logs_at(septembers))
        periods = readings._replace(times=self.origin + readings.times)
        return compound_growth(rule, prices.logs_at(periods.times), periods, outlooks)


def levels_after_rises(growth: Floats) -> Levels:
    """An index on a clock that counts yearly rises. `growth` is the factor at each rise, by path."""
    return Levels(YEARLY[: len(growth) + 1], np.log(running_product(growth)))


def _growth_in_steps(
    yearly_growth: Callable[[Outlooks, int], Floats], readings: Readings, outlooks: Outlooks
) -> Floats:
    """The growth between readings of a clock that counts rises. `yearly_growth` gives any number of those rises."""
    levels = levels_after_rises(yearly_growth(outlooks, int(readings.times[-1]) + 1))
    logs = levels.logs_at(readings.times) * np.ones(outlooks.path_count)
    return compound_growth(_NO_LIMITS, logs, readings, outlooks)


def _yearly_growth(rule: Indexation, outlooks: Outlooks, first_time: float, years: int) -> Floats:
    """A rule's growth in each of `years` years, the earliest of which ends at `first_time`. Shape (years, paths).

    As in `Indexation.increases`, a year's growth is its price growth, kept within the limits, plus the margin.
    """
    if rule.index is None:
        return np.full((years, 1), 1 + rule.margin)
    prices = outlooks.prices[rule.index]

    def growth(years: int) -> Floats:
        each_year = Readings(YEARLY[: years + 1] + first_time - 1, np.arange(years), np.arange(1, years + 1))
        return compound_growth(rule, prices.logs_at(each_year.times), each_year, outlooks) + rule.margin

    return outlooks.cached_by_year(("yearly growth", rule, first_time), years, growth)
