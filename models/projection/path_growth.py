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
from functools import partial
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.dates import INSTANT, years_to_start_of
from fundline.models.economy.index import YEARLY
from fundline.models.economy.index_names import SECTION_148
from fundline.models.liabilities.benefits import Section, Tranche
from fundline.models.liabilities.growth_periods import Period, september_time
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.ppf import PpfEntry, PpfLevel
from fundline.models.projection.deferment import GrowthTable, compound_revaluation
from fundline.models.projection.kernels import running_product
from fundline.models.projection.outlooks import Levels, Outlooks

# Rules for increases in payment, each with the time from which it replaces those that are listed before it.
Schedule = tuple[tuple[float, Indexation], ...]


class Factors(NamedTuple):
    """The growth of some pensions on each path. Pensions that grow alike share a row of the table."""

    table: Floats  # (rows, paths)
    rows: Ints  # (pensions,)

    def times(self, other: "Factors") -> "Factors":
        """The product of the two growths of each pension."""
        pairs, rows = np.unique(self.rows * len(other.table) + other.rows, return_inverse=True)
        own_rows, other_rows = np.divmod(pairs, len(other.table))
        return Factors(self.table[own_rows] * other.table[other_rows], rows)

    def by_pension(self) -> Floats:
        """The growth of each pension. Shape (pensions, paths)."""
        return self.table[self.rows]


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
        tranche = self.tranche
        changes = [years_to_start_of(earlier.until, self.at) for earlier in tranche.earlier_increases]
        rules = [*(earlier.rule for earlier in tranche.earlier_increases), tranche.increase]
        schedule = list(zip([-np.inf, *changes], rules, strict=True))
        if before_gmp_age and tranche.increase_before_gmp_age:
            schedule = [(-np.inf, tranche.increase_before_gmp_age)]
        if self.ppf:
            schedule += PpfEntry(self.ppf, outlooks.since + self.years_to_ppf).increases(tranche, self.at)
        return tuple(schedule)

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

    def increases_over(self, period: Period, schedule: Schedule, outlooks: Outlooks) -> Factors:
        """The increases in payment between readings of their clock."""
        yearly_growth = partial(self.increases, schedule, outlooks)
        key = ("increases", schedule, self.rules.increase_date)
        return self._tabled(key, partial(_growth_in_steps, yearly_growth), period, outlooks)

    def yearly_rises(self, rule: Indexation, outlooks: Outlooks, years: int) -> Floats:
        """The growth by a rule of revaluation at each rise from `origin`, or in each year. Shape (years, paths)."""
        first_time = self.origin + (rule.on.reference_time(self.at) if rule.on else 1.0)
        if rule.index != SECTION_148:
            return _yearly_growth(rule, outlooks, first_time, years)
        # As in `Yearly.of`, the order for the year in progress is expected to be like the next.
        years_to_order = first_time + YEARLY[:years] - outlooks.known_until
        is_in_progress = (years_to_order > INSTANT) & (years_to_order < 1 - INSTANT)
        return _yearly_growth(rule, outlooks, first_time, years + 1)[np.arange(years) + is_in_progress]

    def revaluation(self, period: Period, outlooks: Outlooks) -> Factors:
        """The scheme's revaluation in deferment. A fixed rate is in the amounts already, so gives 1."""
        rule = self.tranche.revaluation
        if rule is None or rule.index is None:
            return no_growth(len(period.first), outlooks)
        if rule.on:
            in_steps = partial(_growth_in_steps, partial(self.yearly_rises, rule, outlooks))
            return self._tabled(("revaluation", rule), in_steps, period, outlooks)
        return self._compound(rule, period, outlooks)

    def ppf_revaluation(self, period: Period, outlooks: Outlooks) -> Factors:
        """The revaluation in deferment after the scheme has entered the Pension Protection Fund."""
        assert self.ppf
        rule = self.ppf.revaluation(self.tranche)
        return self._compound(rule, period, outlooks) if rule.index else no_growth(len(period.first), outlooks)

    def _compound(self, rule: Indexation, period: Period, outlooks: Outlooks) -> Factors:
        def growth(period: Period) -> Floats:
            prices = outlooks.prices[str(rule.index)]
            if rule.by_orders:  # a period can start between two Septembers only as a mean over several members
                years = np.arange(np.floor(period.first.min()) - 1, period.last.max() + 2)
                septembers = self.origin + september_time(self.at) + years
                prices = Levels(septembers, np.log(prices.at(septembers)))
            return compound_revaluation(rule, prices, self.origin + period.first, self.origin + period.last, outlooks)

        return self._tabled(("revaluation", rule), growth, period, outlooks)

    def _tabled(self, name: object, growth: Callable[[Period], Floats], period: Period, outlooks: Outlooks) -> Factors:
        """The growth over each period. It is kept under `name`, for any other tranche that has the same rule."""
        table = outlooks.cached((name, self.origin), partial(GrowthTable, outlooks.path_count))
        rows = table.rows_for(period, growth)
        return Factors(table.factors, rows)


def no_growth(count: int, outlooks: Outlooks) -> Factors:
    """A factor of 1 for each of so many pensions."""
    return Factors(np.ones((1, outlooks.path_count)), np.zeros(count, np.int64))


def levels_after_rises(growth: Floats) -> Levels:
    """An index on a clock that counts yearly rises. `growth` is the factor at each rise, by path."""
    return Levels(YEARLY[: len(growth) + 1], np.log(running_product(growth)))


def _growth_in_steps(yearly_growth: Callable[[int], Floats], period: Period) -> Floats:
    """The growth between readings of a clock that counts rises. `yearly_growth` gives any number of those rises."""
    levels = levels_after_rises(yearly_growth(int(np.max(period)) + 1))
    return levels.growth(period.first, period.last)


def _yearly_growth(rule: Indexation, outlooks: Outlooks, first_time: float, years: int) -> Floats:
    """A rule's growth in each of `years` years, the earliest of which ends at `first_time`. Shape (years, paths)."""
    worked_out: list[Floats] = outlooks.cached(("yearly growth", rule, first_time), list)
    if not worked_out or len(worked_out[-1]) < years:  # a longer run of years serves for any shorter one
        growth = rule.increases(
            lambda index, times: outlooks.prices[index].at(times), outlooks.variance, first_time, years
        )
        worked_out.append(growth.reshape(years, -1))
    return worked_out[-1][:years]
