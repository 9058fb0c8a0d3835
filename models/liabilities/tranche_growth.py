"""How one tranche grows on one outlook: in deferment, for lateness, and in payment.

A tranche is a part of the pension with its own rules. An `Outlook` is the economy as it has been since the extract of
members, joined to what a basis expects. Times are in years from the extract's date, and growth is a factor such as
1.03. `Moments` are times of leaving or retiring (see `birthdays.py`).
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import INSTANT, years_to_start_of
from fundline.models.economy.index import HORIZON, YEARLY, Index
from fundline.models.economy.index_names import SECTION_148, STATUTORY
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities import gmp
from fundline.models.liabilities.benefits import Section, Tranche
from fundline.models.liabilities.birthdays import Moments
from fundline.models.liabilities.exits import Exits
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.kept import Kept
from fundline.models.liabilities.member_groups import BASIS_POINTS, stated_or
from fundline.models.liabilities.orders import Orders
from fundline.models.liabilities.pension_ages import late_factor
from fundline.models.liabilities.ppf import PpfEntry
from fundline.models.liabilities.revaluation import (
    ChangingAt,
    Continuous,
    GmpRevaluation,
    Revaluation,
    Statutory,
    Yearly,
)


@dataclass(frozen=True, eq=False)
class TrancheGrowth:
    """One tranche's growth. `rules` are its section's, as they apply to it."""

    rules: Section
    tranche: Tranche
    exits: Exits | None  # None if the section has no active or deferred members
    outlook: Outlook
    at: date  # the extract's date
    history: Mapping[str, Index]  # each index up to that date
    revaluations: Kept[Revaluation]  # those already made for the section's tranches, on any outlook
    ppf_entry: PpfEntry | None = None  # if the scheme is taken to enter the Pension Protection Fund

    @cached_property
    def revaluation(self) -> Revaluation:
        """The revaluation in deferment."""
        if self.ppf_entry is None:
            return self.schemes_revaluation
        key = (self.schemes_revaluation, self.ppf_entry.time, self._ppfs_revaluation(self.ppf_entry))
        return self.revaluations.get(key, lambda: ChangingAt(*key))

    def _ppfs_revaluation(self, ppf_entry: PpfEntry) -> Revaluation:
        rule = ppf_entry.level.revaluation(self.tranche)
        return self.revaluations.get(("PPF", self._key_of(rule)), lambda: Continuous(rule, self.outlook))

    def _key_of(self, rule: Indexation | None) -> Hashable:
        """A rule, with the part of the outlook that it follows."""
        return rule, self.outlook.index_key(rule.index if rule else None)

    @cached_property
    def schemes_revaluation(self) -> Revaluation:
        """The revaluation under the scheme's own rules."""
        rule = self.tranche.revaluation
        is_gmps_own = rule is None or rule.index == SECTION_148  # these two stop at the tranche's GMP age
        key = (self._key_of(rule), self.exits if is_gmps_own else None)
        return self.revaluations.get(key, self._make_schemes_revaluation)

    def _make_schemes_revaluation(self) -> Revaluation:
        assert self.exits
        rule = self.tranche.revaluation
        if rule is None:
            # Each cell has its own fixed rate, so its level is a power of a level that rises by e on each 6 April.
            rate_in_force = gmp.fixed_rate_in_force(self.at) * BASIS_POINTS
            rate = stated_or(self.exits.decrements.groups.gmp_rate, rate_in_force) / BASIS_POINTS
            steps = Yearly(np.full(HORIZON, np.exp(1)), gmp.TAX_YEAR_START.years_after(self.at))
            return GmpRevaluation(steps, self.exits.late_from, power=np.log1p(rate)[:, None])
        if rule.index == SECTION_148:
            return GmpRevaluation(Yearly.of(rule, self.outlook, self.at, self.history), self.exits.late_from)
        if rule.by_orders:
            return Statutory(Orders.expected(rule, self.at, self.history[STATUTORY], self.outlook), self.at)
        if rule.on:
            return Yearly.of(rule, self.outlook, self.at, self.history)
        return Continuous(rule, self.outlook)

    def uplift(self, moments: Moments) -> Floats:
        """The factor on a pension that starts at each moment, for being late. It is 1 for one that is not.

        A guaranteed minimum pension (GMP) has its increments, and the increases that fall after both GMP age and the
        extract. Any earlier increases are already in its amount.
        """
        exits = self.exits
        assert exits
        if not exits.is_ever_late:
            return np.ones(1)
        if self.ppf_entry is None:
            return self._schemes_uplift(exits, moments)
        # A GMP that is due after GMP age is revalued by the PPF, and earns no more increments.
        entry = Moments.exactly(self.ppf_entry.time)
        afterwards = self._ppfs_revaluation(self.ppf_entry).between(exits.late_from.or_later(entry), moments)
        return self._schemes_uplift(exits, moments.or_earlier(entry)) * afterwards

    def _schemes_uplift(self, exits: Exits, moments: Moments) -> Floats:
        years_late = np.maximum(moments.time - exits.ages.late_from[:, None], 0)
        if not self.tranche.gmp:
            return late_factor(self.rules.late_retirement or 0.0, years_late)
        increases = self.increases_by(moments.or_later(exits.late_from)) / self.increases_by(exits.late_from)
        return gmp.increments(years_late) * increases

    @cached_property
    def increases(self) -> Floats:
        """The increase in payment that falls in each year. Shape (HORIZON,)."""
        growth = self._increases_under(self.tranche.increase)
        for earlier in reversed(self.tranche.earlier_increases):
            is_earlier = self._increase_times < years_to_start_of(earlier.until, self.at) - INSTANT
            growth = np.where(is_earlier, self._increases_under(earlier.rule), growth)
        return self._with_ppfs_increases(growth)

    def _with_ppfs_increases(self, growth: Floats) -> Floats:
        if self.ppf_entry:
            for since, rule in self.ppf_entry.increases(self.tranche, self.at):
                growth = np.where(self._increase_times >= since - INSTANT, self._increases_under(rule), growth)
        return growth

    @cached_property
    def increases_before_gmp_age(self) -> Floats | None:
        """The increase in each year on a GMP that is paid before GMP age, or None if it is the same as after."""
        rule = self.tranche.increase_before_gmp_age
        return self._with_ppfs_increases(self._increases_under(rule)) if rule else None

    def increases_by(self, moments: Moments, increases: Floats | None = None) -> Floats:
        """The product of the increases from the extract up to each moment. By default they are `self.increases`."""
        growth = self.increases if increases is None else increases
        if self.rules.increase_date:
            return Yearly(growth, self.rules.increase_date.years_after(self.at)).level(moments)
        return Yearly(growth, first_step=1.0, proportionate=True).level(moments)

    @property
    def _increase_times(self) -> Floats:
        increase_date = self.rules.increase_date
        return YEARLY[:-1] + (increase_date.years_after(self.at) if increase_date else 1.0)

    def _increases_under(self, rule: Indexation) -> Floats:
        increase_date = self.rules.increase_date
        reference_time = increase_date.reference_time(self.at) if increase_date else 1.0
        return rule.expected_increases(self.outlook, reference_time, self.history.get(rule.index or ""))
