"""The value of each member's pensions, from the values of a section's cells.

A cell is the total of similar members at one whole age, and its value is linear in its amounts. So the value of 1 of
each kind of amount is worked out by cell, and then looked up for every member. Two corrections are not linear, and are
added for the members whom they affect: revaluation from a leaver's own date, and a pensioner's own step-up of GMP.

A tranche is a part of the pension with its own rules, and a commencement is one way in which a cell's pension can come
into payment.
"""

import numpy as np

from fundline.models.arrays import Floats, sums_by
from fundline.models.liabilities.cells import Cells, TrancheAmounts
from fundline.models.liabilities.exits import ServiceCounted
from fundline.models.liabilities.gmp_step_up import ByIncreases
from fundline.models.liabilities.tranche_growth import TrancheGrowth
from fundline.models.liabilities.tranche_payments import TranchePayments
from fundline.models.liabilities.tranche_values import TrancheValuer


def member_values(
    cells: Cells, tranches: list[tuple[TranchePayments, TrancheGrowth]], service: ServiceCounted
) -> Floats:
    """The value of each member's pensions in the tranches, each of which comes with its growth. Shape (members,)."""

    def unit_values(amount: str, chosen: list[tuple[TranchePayments, TrancheGrowth]] = tranches) -> list[Floats]:
        """For each chosen tranche, the value by cell of 1 of the named field of `TrancheAmounts`."""
        by_tranche = []
        for tranche, growth in chosen:
            expected = tranche.expected_on(_unit_of(amount, cells), growth, service)
            by_tranche.append(TrancheValuer(tranche, growth.outlook).by_cell(expected))
        return by_tranche

    members = cells.member_amounts
    amounts_and_factors = list(zip(members.pensions, unit_values("pension"), strict=True))
    if members.pensions_on_salary:  # a final average also needs each pension restated on current salary
        amounts_and_factors += zip(members.pensions_on_salary, unit_values("pension_on_salary"), strict=True)
    if service.until != 0:  # salaries have earned more pension since the extract
        accruing = [(tranche, growth) for tranche, growth in tranches if tranche.accrues]
        for salaries, amount in ((members.salary, "salary"), (members.pensionable_salary, "pensionable_salary")):
            amounts_and_factors.append((salaries, sum(unit_values(amount, accruing), np.zeros(len(cells)))))
    values = cells.member_values(amounts_and_factors)

    for tranche, growth in tranches:
        _add_leavers_extras(values, tranche, growth, service)
        _add_pensioners_step_ups(values, tranche, growth)
    return values


def _unit_of(amount: str, cells: Cells) -> TrancheAmounts:
    """Amounts that are 1 in every cell for the named field, and nil for the others."""
    nothing = dict.fromkeys(TrancheAmounts._fields, np.zeros(len(cells)))
    return TrancheAmounts(**nothing | {amount: np.ones(len(cells))})


def _by_commencement(tranche: TranchePayments, pensions: ByIncreases, growth: TrancheGrowth) -> Floats:
    return TrancheValuer(tranche, growth.outlook).by_commencement(tranche.increasing(pensions, growth))


def _add_leavers_extras(
    values: Floats, tranche: TranchePayments, growth: TrancheGrowth, service: ServiceCounted
) -> None:
    extras, commencements = tranche.leavers_extras, tranche.commencements
    if not (extras and commencements.exits):
        return
    unit = _unit_of("pension", tranche.cells)
    unit = unit._replace(pension_on_salary=unit.pension)  # the two are the same for a deferred member
    starting = tranche.starting_pensions(unit, growth, service)
    unit_values = _by_commencement(tranche, tranche.by_increases(starting, growth), growth)
    # A step-up is in proportion to the pension that steps up, so its value is counted with that pension's.
    first_step_up = len(unit_values) - len(commencements.stepping_up)
    unit_values[commencements.stepping_up] += unit_values[first_step_up:]

    worth = np.zeros(commencements.exits.decrements.alive.shape)
    of_new_pensions = unit_values[tranche.cells.in_payment_count : first_step_up]
    np.add.at(worth, (commencements.exits.starts.cell, tranche.year_revalued_to), of_new_pensions)
    extra_values = extras.values(growth.outlook, tranche.cell_revaluation(growth), worth)
    values += sums_by(extras.leavers.member, extra_values, len(values))


def _add_pensioners_step_ups(values: Floats, tranche: TranchePayments, growth: TrancheGrowth) -> None:
    step_ups = tranche.step_ups
    if not (step_ups and len(step_ups.member)):
        return
    ones, nil = np.ones(len(tranche.commencements.cell)), np.zeros(len(tranche.commencements.cell))
    units = (ByIncreases(ones, nil), ByIncreases(nil, ones))
    for unit, corrections in zip(units, step_ups.of_pensioners(growth), strict=True):
        worth = _by_commencement(tranche, unit, growth)[step_ups.step_up]
        values += sums_by(step_ups.member, corrections * worth, len(values))
