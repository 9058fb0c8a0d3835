"""The step-up of a guaranteed minimum pension (GMP) that is in payment before GMP age.

At GMP age the pension must be at least the GMP revalued to that age. With X as the pension that is then being paid,
and G as the revalued GMP, the pension from that day is

    G, which gets the increases on GMP  +  max(X - G, 0), which keeps the increases that applied before GMP age

The first pension X is valued for life, on the earlier increases. So two more pensions start at GMP age: G on the GMP's
increases, and -min(X, G) on the earlier ones. If the increases are the same, they add up to max(G - X, 0).

For example, a man retires at 60 on a GMP of 1,000, which rises by 2% a year to 1,104 at 65. Revalued at 7% for four
more tax years it would be 1,311. So pensions of 1,311 and -1,104 start at 65, and the step-up is 207.

A commencement is one way in which the pension of a cell of similar members can start (see `commencements.py`). Arrays
of pensions have shape (commencements,), and end with the step-ups.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from fundline.models.arrays import Floats, Ints, products_before
from fundline.models.dates import INSTANT
from fundline.models.liabilities.benefits import Tranche
from fundline.models.liabilities.cells import Cells
from fundline.models.liabilities.commencements import Commencements
from fundline.models.liabilities.deferral import Deferral
from fundline.models.liabilities.increase_timing import is_yearly_in_advance
from fundline.models.liabilities.kept import Kept, locked
from fundline.models.liabilities.optional_columns import has_values
from fundline.models.liabilities.revaluation import Yearly, steps_before
from fundline.models.liabilities.tranche_growth import TrancheGrowth


class ByIncreases(NamedTuple):
    """Some pensions, split by the increases that they get."""

    as_gmp: Floats
    as_before_gmp_age: Floats


class StepUps:
    """The step-ups of one tranche of GMP.

    A pensioner's step-up depends on their own GMP at GMP age, if the extract (the file of members) gives it. Those
    pensioners are taken one by one. `member` and `step_up` have an entry for each share of one of them in a cell: the
    member's position in the section, and the position of that cell's step-up among the commencements.
    """

    def __init__(self, tranche: Tranche, number: int, cells: Cells, commencements: Commencements) -> None:
        """`number` is the tranche's position in its section."""
        self._commencements = commencements
        self._in_payment_count = cells.in_payment_count
        self._source = source = commencements.stepping_up
        self._first = len(commencements.cell) - len(source)
        self._cell = commencements.cell[source]
        ages = commencements.ages
        self._gmp_birthday = commencements.birthdays.on(
            np.maximum(ages.late_from, 0)[:, None], is_past_age=ages.is_late
        )
        exits = commencements.exits
        self._until_gmp_age = Deferral(exits.birthdays, exits.late_from) if exits else None
        self._kept_levels: Kept[Floats] = Kept(most=16)
        self._kept_increases: Kept[Floats] = Kept(most=16)

        self.member: Ints = np.zeros(0, np.int64)
        self.step_up: Ints = np.zeros(0, np.int64)
        self._own_pension = self._own_gmp = np.zeros(0)
        if has_values(cells.entitlements.members, tranche.gmp_column):
            self._find_pensioners(tranche, number, cells)

    def _find_pensioners(self, tranche: Tranche, number: int, cells: Cells) -> None:
        members = cells.entitlements.members
        is_given = members.select((pl.col("status") == "pensioner") & pl.col(tranche.gmp_column).is_not_null())
        member, cell, share = cells.placements(np.flatnonzero(is_given.to_series().to_numpy()))
        step_up_of_cell = np.full(len(cells), -1)  # a cell in payment has one commencement, and so at most one step-up
        step_up_of_cell[self._cell] = self._first + np.arange(len(self._cell))
        steps_up = step_up_of_cell[cell] >= 0
        self.member, self.step_up = member[steps_up], step_up_of_cell[cell[steps_up]]
        self._own_pension = cells.member_amounts.pensions[number].filled()[self.member] * share[steps_up]
        self._own_gmp = members[tranche.gmp_column].to_numpy()[self.member] * share[steps_up]

    def with_step_ups(self, paid: Floats, unreduced: Floats, growth: TrancheGrowth) -> ByIncreases:
        """Adds the step-ups to the pensions of the other commencements. Pensioners' own GMPs are left out.

        `paid` is the pension that starts at each, and `unreduced` is that pension before any reduction for being early.
        """
        source = self._source
        being_paid = paid[source] * self._increases_to_gmp_age(growth)
        gmp = being_paid.copy()  # for a pensioner, unless `of_pensioners` corrects it
        really_paid = being_paid.copy()
        is_new = source >= self._in_payment_count
        if is_new.any():
            assert growth.exits and self._until_gmp_age
            birthdays = growth.exits.birthdays
            cell, year_retired = self._cell[is_new], self._commencements.year[source[is_new]]
            to_gmp_age = self._until_gmp_age.revalued_by(growth.revaluation)
            gmp[is_new] = unreduced[source[is_new]] * to_gmp_age[cell, year_retired]
            if growth.rules.increase_date and growth.rules.increase_date.proportionate:
                # One cell of a pair retires before the members do, and earns more of a first increase. The other earns
                # less. Both must agree on whether the pension steps up, so that is judged from the real birthday.
                years_too_soon = birthdays.real_time[cell, year_retired] - year_retired
                really_paid[is_new] /= _earlier_increases(growth)[year_retired] ** years_too_soon
        replaced = np.where(really_paid < gmp, being_paid, gmp)
        share = self._share_stepping_up(growth)
        gmp = share * gmp + (1 - share) * being_paid
        replaced = share * replaced + (1 - share) * being_paid
        step_ups = self._starting(np.arange(len(source)), gmp, -replaced, growth)

        is_early = np.zeros(len(paid), np.bool_)
        is_early[source] = True
        return ByIncreases(
            as_gmp=np.concatenate([paid * ~is_early, step_ups.as_gmp]),
            as_before_gmp_age=np.concatenate([paid * is_early, step_ups.as_before_gmp_age]),
        )

    def of_pensioners(self, growth: TrancheGrowth) -> ByIncreases:
        """The corrections to the step-ups for pensioners' own GMPs, with an entry for each of `member`."""
        position = self.step_up - self._first
        being_paid = self._own_pension * self._increases_to_gmp_age(growth)[position]
        shortfall = (self._own_gmp - being_paid) * self._share_stepping_up(growth)[position]
        if growth.ppf_entry:
            shortfall *= self._commencements.share_of_compensation(growth.ppf_entry)[self._cell[position]]
        return self._starting(position, shortfall, np.maximum(-shortfall, 0), growth)

    def _share_stepping_up(self, growth: TrancheGrowth) -> Floats:
        """The share of each step-up that takes place. The PPF makes none after a scheme has entered it."""
        if growth.ppf_entry is None:
            return np.ones(len(self._cell))
        commencements = self._commencements
        return commencements.birthdays.share_reached(commencements.ages.late_from, growth.ppf_entry.time)[self._cell]

    def _increases_to_gmp_age(self, growth: TrancheGrowth) -> Floats:
        """The growth of each pension that steps up, from its start to the real day of reaching GMP age."""
        increases = _earlier_increases(growth)
        key = increases.tobytes()
        return self._kept_increases.get(key, lambda: locked(self._work_out_increases(growth, increases)))

    def _work_out_increases(self, growth: TrancheGrowth, increases: Floats) -> Floats:
        commencements = self._commencements
        year = commencements.year
        for_each_unit = 1 / products_before(increases)[year]
        if commencements.first_increases:
            for_each_unit *= commencements.first_increases.factors(increases)
        increased: Floats = self._level_at_gmp_age(growth, increases) * for_each_unit[self._source]
        return increased

    def _level_at_gmp_age(self, growth: TrancheGrowth, increases: Floats) -> Floats:
        """For each step-up, the product of the increases from the extract to the real day of reaching GMP age."""
        return self._kept_levels.get(increases.tobytes(), lambda: locked(self._work_out_level(growth, increases)))

    def _work_out_level(self, growth: TrancheGrowth, increases: Floats) -> Floats:
        level: Floats = growth.increases_by(self._gmp_birthday, increases)[self._cell, 0]
        commencements = self._commencements
        is_in_payment = self._source < self._in_payment_count
        starts_at_once = commencements.ages.taken_at_once[self._cell]
        increase_date = growth.rules.increase_date
        if increase_date is None:
            # A pension that is paid from the extract's date rises on the anniversaries of that date, not on birthdays.
            # An increase on the very day of GMP age comes before the step-up.
            on_anniversaries = Yearly(increases, first_step=1 - 2 * INSTANT).level(self._gmp_birthday)[self._cell, 0]
            return np.where(is_in_payment | starts_at_once, on_anniversaries, level)
        if is_yearly_in_advance(growth.rules):
            # A new pension has one increase between each birthday's payment and the next, as its cell does.
            years_to_increase = increase_date.years_after(growth.at)
            on_the_calendar = steps_before(self._gmp_birthday.real_time[self._cell, 0], years_to_increase)
            increases_so_far = np.where(starts_at_once, on_the_calendar, commencements.year[self._first :])
            increases_so_far += years_to_increase == 0  # its units have missed one (see `increase_timing.py`)
            return np.where(is_in_payment, level, products_before(increases)[increases_so_far])
        return level

    def _starting(self, position: Ints, as_gmp: Floats, as_before: Floats, growth: TrancheGrowth) -> ByIncreases:
        """Restates amounts on the real day of GMP age as pensions that start on the cells' own birthday.

        A cell's birthday can fall on the other side of an increase from the members' real one.
        """
        year = self._commencements.year[self._first + position]

        def restated(amounts: Floats, increases: Floats) -> Floats:
            on_real_day: Floats = self._level_at_gmp_age(growth, increases)[position]
            return amounts * products_before(increases)[year] / on_real_day

        return ByIncreases(restated(as_gmp, growth.increases), restated(as_before, _earlier_increases(growth)))


def _earlier_increases(growth: TrancheGrowth) -> Floats:
    earlier = growth.increases_before_gmp_age
    return growth.increases if earlier is None else earlier
