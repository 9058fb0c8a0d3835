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
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import calendar_time
from fundline.models.liabilities.annuities import Annuities, Annuity
from fundline.models.liabilities.benefits import DEPENDANT, Section, Tranche
from fundline.models.liabilities.cells import Cells
from fundline.models.liabilities.decrements import Decrements
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.exits import NO_STARTS, CellYears, Exits
from fundline.models.liabilities.increase_timing import increases_missed
from fundline.models.liabilities.member_groups import MemberGroups, stated_or


class _Spouses(NamedTuple):
    """What is known or assumed of each cell's spouses. Each array has shape (cells,)."""

    reversion: Floats  # their share of the pension on a death in retirement, times the chance that there is a spouse
    male: Floats
    older_by: Floats


class Commencements:
    """The commencements of a tranche, or of several tranches that differ only in their revaluation and increases.

    They come in this order: pensions already in payment, pensions that start at retirement age, pensions that start
    early, and spouses' pensions on a death before retirement. These arrays have shape (commencements,):

    cell             the position of the cell
    year             the whole years from the extract's date to the start
    cash             the cash paid at the start, for each 1 of pension before commutation
    increase_missed  the share of its first increase that the pension misses; None unless all pensions rise on one date
    """

    def __init__(
        self,
        section: Section,
        tranche: Tranche,
        cells: Cells,
        decrements: Decrements | None,
        demography: Demography,
        at: date,
    ) -> None:
        """`decrements` is None if the section has no active or deferred members. `at` is the extract's date."""
        cells_in_payment = np.arange(cells.unretired_count, len(cells))
        member_starts = CellYears(cell=cells_in_payment, year=np.zeros_like(cells_in_payment))
        spouse_starts = NO_STARTS
        self.exits = None
        if decrements:
            self.exits = Exits(section, tranche, decrements, demography.proportion_married)
            member_starts = _joined(member_starts, self.exits.at_retirement_age, self.exits.before_retirement_age)
            spouse_starts = self.exits.on_death
        self.cell, self.year = _joined(member_starts, spouse_starts)

        spouses = _spouses(cells.groups, section, demography)
        commuted = _share_commuted(member_starts, cells, section, tranche, demography)
        pensions = [
            _members_annuities(member_starts, cells, section, spouses, commuted),
            _spouses_annuities(spouse_starts, cells, spouses),
        ]
        self.annuities = Annuities(pensions, demography, calendar_time(at))

        members_cash = _cash_on_retiring(member_starts, cells, section, tranche, commuted)
        self.cash = np.append(members_cash, np.zeros(len(spouse_starts.cell)))
        self.pays_cash = bool(self.cash.any())
        self.increase_missed = increases_missed(self.year, cells, section, tranche, at)


def _joined(*lists: CellYears) -> CellYears:
    cells = np.concatenate([starts.cell for starts in lists])
    years = np.concatenate([starts.year for starts in lists])
    return CellYears(cells, years)


def _spouses(groups: MemberGroups, section: Section, demography: Demography) -> _Spouses:
    """Each cell's spouses, as the extract states them or else as assumed. A dependant leaves no spouse's pension."""
    married = stated_or(groups.married, demography.proportion_married) * (groups.status != DEPENDANT)
    reversion = stated_or(groups.spouse_fraction, section.spouse_fraction) * married
    male = stated_or(groups.spouse_male, 1.0 - groups.male)  # by default, the spouse is of the opposite sex
    # `male - groups.male` is 1 for a woman's husband, -1 for a man's wife, and 0 for a spouse of the same sex.
    older_by = stated_or(groups.spouse_older_by, (male - groups.male) * demography.husband_older_by)
    return _Spouses(reversion, male, older_by)


def _share_commuted(
    starts: CellYears, cells: Cells, section: Section, tranche: Tranche, demography: Demography
) -> Floats:
    """The share of each member's pension that is given up for cash. GMP and pensions in payment cannot be commuted."""
    if section.commutation_factor is None or tranche.gmp:
        return np.zeros(len(starts.cell))
    return np.where(starts.cell < cells.unretired_count, demography.proportion_commuted, 0.0)


def _members_annuities(
    starts: CellYears, cells: Cells, section: Section, spouses: _Spouses, commuted: Floats
) -> Annuity:
    """The terms of pensions that are paid to the member, and after the member's death to any spouse."""
    cell = starts.cell
    is_new = cell < cells.unretired_count
    guarantee_left = stated_or(cells.groups.guarantee_left, 0)[cell]
    return Annuity(
        start=starts.year,
        male=cells.groups.male[cell],
        age=cells.age[cell],
        member_share=1 - commuted,
        guarantee=np.where(is_new, section.guarantee_years, guarantee_left),
        reversion=spouses.reversion[cell],
        spouse_male=spouses.male[cell],
        spouse_older_by=spouses.older_by[cell],
    )


def _spouses_annuities(starts: CellYears, cells: Cells, spouses: _Spouses) -> Annuity:
    """The terms of pensions that are paid for the life of the spouse of a member who dies before retiring."""
    spouse_age = cells.age + spouses.older_by
    return Annuity(start=starts.year, male=spouses.male[starts.cell], age=spouse_age[starts.cell])


def _cash_on_retiring(starts: CellYears, cells: Cells, section: Section, tranche: Tranche, commuted: Floats) -> Floats:
    """The cash for each 1 of a new pension: cash multiple + share commuted * commutation factor at that age.

    With no cash multiple, commuting 25% at a factor of 16 gives cash of 4, and leaves a pension of 0.75.
    """
    cash: Floats = np.where(starts.cell < cells.unretired_count, tranche.cash_multiple, 0.0)
    if section.commutation_factor:
        cash += commuted * section.commutation_factor.at(cells.age[starts.cell] + starts.year)
    return cash
