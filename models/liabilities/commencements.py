"""Every way in which a tranche's pension can come into payment, with the annuity and the cash that follow.

A tranche is a part of the pension with its own rules, and a cell is the total of similar members at one whole age. A
commencement is one way in which one cell's pension can start: for instance, that the active men now aged 50 retire
early in 7 years' time. Nothing here depends on the economic basis, or on how much pension a cell holds. `exits.py`
gives the amount that is expected to start at each commencement.

The cells of active and deferred members come first, so a cell's pension is new if its position is less than
`cells.unretired_count`. Among commencements the order is the opposite: pensions already in payment come first.
`CellYears` lists some commencements, by the cell of each and the year in which it starts. The extract is the file of
members.
"""

from datetime import date

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.dates import calendar_time
from fundline.models.liabilities import demography as lives
from fundline.models.liabilities.annuities import FOR_LIFE, Annuities, Annuity
from fundline.models.liabilities.benefits import DEPENDANT, Section, Tranche
from fundline.models.liabilities.birthdays import Birthdays
from fundline.models.liabilities.cells import Cells
from fundline.models.liabilities.decrements import Decrements
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.exits import NO_STARTS, CellYears, Exits
from fundline.models.liabilities.increase_timing import FirstIncreases
from fundline.models.liabilities.member_groups import NOT_STATED, stated_or
from fundline.models.liabilities.pension_ages import PensionAges
from fundline.models.liabilities.ppf import PpfEntry
from fundline.models.liabilities.spouses import Spouses, for_each_sex


class Commencements:
    """The commencements of a tranche, or of several tranches that differ only in their revaluation and increases.

    They come in this order: pensions already in payment, the new pensions of `exits.starts`, and then the step-ups of a
    guaranteed minimum pension (GMP) at GMP age. These arrays have shape (commencements,):

    cell          the position of the cell
    year          the whole years from the extract's date to the start
    year_retired  the whole years to retirement, which is the start unless the commencement is a step-up
    cash          the cash paid at the start, for each 1 of pension before commutation
    is_overdue    whether the member is past the age of retiring at the extract's date, so takes any cash at once

    `stepping_up` has, for each step-up, the position of the commencement whose pension steps up. `first_increases` is
    None unless all pensions rise on one date. `ages` and `birthdays` are for all the section's cells.
    """

    def __init__(
        self,
        rules: Section,
        tranche: Tranche,
        cells: Cells,
        decrements: Decrements | None,
        demography: Demography,
        *,
        birthdays: Birthdays,
        at: date,
        vests: bool,
        by_scheme_rules: bool,
    ) -> None:
        """`rules` are the section's, as they apply to the tranche. `at` is the extract's date.

        `decrements` is None if the section has no active or deferred members. Unless `by_scheme_rules`, the
        spouses' fractions and the guarantees that pensioners have of their own are not used.
        """
        self._rules = rules
        self._tranche = tranche
        self._cells = cells
        self._by_scheme_rules = by_scheme_rules
        self.spouses = Spouses(cells.groups, cells.age, demography, calendar_time(at))
        self.birthdays = birthdays
        groups = cells.groups
        self.ages = PensionAges(
            rules,
            tranche,
            demography,
            male=groups.male,
            own_age=groups.retirement_age,
            age=cells.age,
            is_older=cells.is_older,
        )

        cells_in_payment = np.arange(cells.unretired_count, len(cells))
        in_payment = CellYears(cell=cells_in_payment, year=np.zeros_like(cells_in_payment))
        self.exits = exits = Exits(rules, tranche, decrements, demography, vests) if decrements else None
        in_good_health = in_payment
        in_ill_health = on_death = cash_on_death = NO_STARTS
        if exits:
            in_good_health = CellYears.joined(in_payment, exits.at_retirement_age, exits.early, exits.from_deferment)
            in_ill_health = exits.in_ill_health
            on_death = exits.on_death
            cash_on_death = exits.cash_on_death
        members = CellYears.joined(in_good_health, in_ill_health)

        kind = self._kinds_of_life()[members.cell]
        kind[len(in_good_health.cell) :] = lives.IN_ILL_HEALTH
        commuted = self._share_commuted(members, demography)
        members_annuities = self._members_annuities(members, kind, commuted)

        self.stepping_up = self._stepping_up(members)
        step_up_cell = members.cell[self.stepping_up]
        step_ups = CellYears(step_up_cell, self.ages.late_from[step_up_cell])
        retired = Annuity(*(terms[self.stepping_up] for terms in np.broadcast_arrays(*members_annuities)))
        step_up_annuities = retired._replace(start=step_ups.year, years_retired=step_ups.year - retired.start)

        self.cell, self.year = CellYears.joined(members, on_death, cash_on_death, step_ups)
        self.year_retired = np.concatenate([members.year, on_death.year, cash_on_death.year, retired.start])
        no_annuities = Annuity(cash_on_death.year, male=0, age=cells.age.max(), member_share=0.0)
        pensions = [members_annuities, self._spouses_annuities(on_death), no_annuities, step_up_annuities]
        self.annuities = Annuities(pensions, demography, calendar_time(at))

        self.cash = np.concatenate(
            [
                self._cash_on_retiring(members, commuted),
                np.zeros(len(on_death.cell)),
                np.full(len(cash_on_death.cell), rules.death.deferred_pension_multiple),
                np.zeros(len(step_ups.cell)),
            ]
        )
        self.is_overdue = (self.year == 0) & self.ages.taken_at_once[self.cell]
        self.pays_cash = bool(self.cash.any())
        self.first_increases = None
        if rules.increase_date:
            self.first_increases = FirstIncreases(rules, cells, exits, birthdays, len(self.cell), at)

    def share_of_compensation(self, ppf_entry: PpfEntry) -> Floats:
        """The share of each cell's pension that the PPF pays: all of it for members who are past the tranche's age."""
        groups = self._cells.groups
        paid_in_full = self.birthdays.share_reached(self.ages.due, ppf_entry.time)
        paid_in_full[(groups.status == DEPENDANT) | (groups.ill_health == 1)] = 1
        return paid_in_full + (1 - paid_in_full) * ppf_entry.level.share_below_pension_age

    def spouse_fractions(self) -> Floats:
        """The share of each cell's pension that passes to a spouse, on a death in retirement. Shape (cells,)."""
        groups = self._cells.groups
        fraction = for_each_sex(self._rules.spouse_fraction, groups.male)
        if not self._by_scheme_rules:
            return fraction
        takes_own_fraction = np.take(self._tranche.has_spouses_pension, groups.male)
        return np.where(takes_own_fraction, stated_or(groups.spouse_fraction, fraction), 0.0)

    def _kinds_of_life(self) -> Ints:
        """The kind of life that chooses each cell's mortality in retirement."""
        groups = self._cells.groups
        kind = np.where(groups.pension_band == NOT_STATED, lives.MEMBER, lives.BANDED + groups.pension_band)
        kind[groups.ill_health == 1] = lives.IN_ILL_HEALTH
        kind[groups.status == DEPENDANT] = lives.DEPENDANT
        return kind

    def _share_commuted(self, starts: CellYears, demography: Demography) -> Floats:
        """The share of each member's pension that is given up for cash. Pensions in payment cannot be commuted."""
        if self._rules.commutation_factor is None:
            return np.zeros(len(starts.cell))
        return np.where(starts.cell < self._cells.unretired_count, demography.proportion_commuted, 0.0)

    def _members_annuities(self, starts: CellYears, kind: Ints, commuted: Floats) -> Annuity:
        """The terms of pensions that are paid to the member, and after the member's death to any spouse."""
        cell = starts.cell
        groups = self._cells.groups
        spouses = self.spouses
        guarantee = np.where(np.arange(len(self._cells)) < self._cells.unretired_count, self._rules.guarantee_years, 0)
        if self._by_scheme_rules:
            guarantee = stated_or(groups.guarantee_left, guarantee)
        return Annuity(
            start=starts.year,
            male=groups.male[cell],
            age=self._cells.age[cell],
            member_share=1 - commuted,
            guarantee=guarantee[cell],
            reversion=self.spouse_fractions()[cell] * spouses.chance_of_spouse(cell, starts.year),
            spouse_male=spouses.male[cell],
            spouse_older_by=spouses.older_by[cell],
            kind=kind,
            stop=self._months_to_stop()[cell],
            married_at_death=spouses.married_at_death[cell],
        )

    def _spouses_annuities(self, starts: CellYears) -> Annuity:
        """The terms of pensions that are paid for the life of the spouse of a member who dies before retiring."""
        cell = starts.cell
        return Annuity(
            start=starts.year,
            male=self.spouses.male[cell],
            age=(self._cells.age + self.spouses.older_by)[cell],
            kind=lives.SPOUSE,
            stop=self._months_to_stop()[cell],
        )

    def _months_to_stop(self) -> Floats:
        """The months until each cell's pensions stop: on the members' own date, or at a bridging pension's last age."""
        cells, groups = self._cells, self._cells.groups
        months = stated_or(groups.months_left, FOR_LIFE)
        if not self._tranche.ends_at_age:
            return months
        last_age = stated_or(groups.ends_at_age, 12 * np.take(self._tranche.ends_at_age, groups.male))  # in months
        # A bridge that is being paid runs from the extract's date, and one that has yet to start from a birthday.
        age_next_birthday = cells.age - cells.is_older + 1
        real_age = 12 * age_next_birthday - groups.months_to_birthday
        is_paid_already = (np.arange(len(cells)) >= cells.unretired_count) | self.ages.taken_at_once
        age = np.where(is_paid_already & (groups.months_to_birthday != NOT_STATED), real_age, 12 * cells.age)
        months_to_stop: Floats = np.clip(last_age - age, 0, months)
        return months_to_stop

    def _stepping_up(self, members: CellYears) -> Ints:
        """The positions of the members' commencements at which a GMP is in payment before GMP age."""
        if not self._tranche.gmp:
            return np.zeros(0, np.int64)
        ages, cell = self.ages, members.cell
        is_under_gmp_age = ~ages.is_late[cell] & (self._cells.groups.status[cell] != DEPENDANT)
        # The older cell of a member who is nearly of GMP age has reached that age, but the member has not.
        is_paid_already = (cell >= self._cells.unretired_count) | ages.taken_at_once[cell]
        return np.flatnonzero(is_under_gmp_age & (is_paid_already | (members.year < ages.late_from[cell])))

    def _cash_on_retiring(self, starts: CellYears, commuted: Floats) -> Floats:
        """The cash for each 1 of a new pension: cash multiple + share commuted * commutation factor at that age.

        With no cash multiple, commuting 25% at a factor of 16 gives cash of 4, and leaves a pension of 0.75.
        """
        cash: Floats = np.where(starts.cell < self._cells.unretired_count, self._tranche.cash_multiple, 0.0)
        if self._rules.commutation_factor:
            cash += commuted * self._rules.commutation_factor.at(self._cells.age[starts.cell] + starts.year)
        has_not_stopped = 12 * starts.year < self._months_to_stop()[starts.cell]
        return np.where(has_not_stopped, cash, 0.0)
