"""Turns the pensions that are expected to start into monthly payments, with their increases in payment.

A tranche is a part of the pension with its own rules. A commencement is one way in which the pension of a cell of
similar members can come into payment (see `commencements.py`). Years and months count from the date of the extract of
members. Payments made before the valuation date are included, so that valuations at different dates can share them.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fundline.models.arrays import Floats, products_before, sums_by
from fundline.models.liabilities.commencements import Commencements
from fundline.models.liabilities.increase_timing import PaymentYear
from fundline.models.liabilities.kept import Kept, locked

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array


@dataclass(frozen=True, eq=False)
class IncreasingPensions:
    """Pensions that all get the same increases in payment, with their expected payments.

    Each is counted in units. A unit is a pension of 1 a year at the extract's date, which gets every increase from then
    on. With increases of 10%, a pension of 1,210 that starts in year 2 is 1,000 units.

    If all pensions rise on one date, a new pension may miss part of its first increase (see `increase_timing.py`). It
    is then given fewer units, which would underpay it before that increase, so a top-up makes good the difference. A
    pension of 1,200 that starts in year 0, and misses 0.75 of an increase of 10%, is 1,200 * 1.1 ^ -0.75 = 1,117 units.
    They rightly pay 1,229 a year after the increase. Until then, the top-up is 83 a year.
    """

    pensions: Floats  # (commencements,): the yearly pension that is expected to start
    units: Floats  # (commencements,)
    unit_level: Floats  # (years, 12): the yearly amount of a unit in each month
    payments: Floats  # (years, 12): the payments on all the units
    # (commencements,): the yearly top-up until the first increase. None unless all pensions rise on one date.
    top_up: Floats | None
    top_up_payments: Floats | None  # (years, 12)


class _Unit(NamedTuple):
    """A unit of `IncreasingPensions`, under one run of yearly increases."""

    level: Floats  # (years, 12): its yearly amount in each month
    level_at_start: Floats  # (commencements,)
    # (commencements,): the factor on the units for missing part of a first increase, and the top-up on 1 of pension.
    first_increase: tuple[Floats, Floats] | None


class PensionPayer:
    """Pays one tranche's pensions. `payment_matrix` is from `payment_days`."""

    def __init__(self, commencements: Commencements, payment_year: PaymentYear, payment_matrix: Floats) -> None:
        self._commencements = commencements
        self._payment_year = payment_year
        self._payment_matrix = payment_matrix
        self._before_increase = np.array(payment_year.before_increase)
        self._units: Kept[_Unit] = Kept(most=16)

    def with_increases(self, pensions: Floats, increases: Floats) -> IncreasingPensions:
        """The payments on a pension at each commencement. `increases` is the growth in each year from the extract."""
        unit = self._units.get(increases.tobytes(), lambda: self._work_out_unit(increases))
        units = pensions / unit.level_at_start
        if unit.first_increase is None:
            return self._paid_on(pensions, units, unit.level, top_up=None)
        factor, top_up = unit.first_increase
        return self._paid_on(pensions, units * factor, unit.level, pensions * top_up)

    def share_of(self, whole: IncreasingPensions, share: Floats) -> IncreasingPensions:
        """The payments on only a share of each commencement's pension."""
        top_up = None if whole.top_up is None else whole.top_up * share
        return self._paid_on(whole.pensions * share, whole.units * share, whole.unit_level, top_up)

    def level_payments(self, pensions: Floats) -> Floats:
        """The expected payments, with no increases, on a yearly pension at each commencement. Shape (years, 12)."""
        annuities = self._commencements.annuities
        by_annuity = sums_by(annuities.of_pension, pensions, len(annuities))
        return annuities.payments(by_annuity, self._payment_matrix)

    @cached_property
    def payments_on_top_up(self) -> "csr_array":
        """The payments on 1 of top-up, in the year in which each pension starts. Shape (commencements, months)."""
        from scipy.sparse import csr_array  # slow to import, and only a scheme with an increase date has top-ups

        commencements = self._commencements
        assert commencements.first_increases
        in_first_year = commencements.annuities.payments_in_year(commencements.year, self._payment_matrix)
        payments = in_first_year * commencements.first_increases.months_topped_up(self._payment_year)
        commencement, month = np.nonzero(payments)
        positions = (commencement, 12 * commencements.year[commencement] + month)
        shape = (len(payments), 12 * commencements.annuities.years)
        return csr_array((payments[commencement, month], positions), shape=shape)

    @cached_property
    def _top_ups_by_month(self) -> "csc_array":
        return self.payments_on_top_up.T

    def _work_out_unit(self, increases: Floats) -> _Unit:
        commencements = self._commencements
        years = commencements.annuities.years
        opening_level = products_before(increases[:years])  # a unit's yearly amount at the start of each year
        level_in_year = self._before_increase + (1 - self._before_increase) * increases[:years, None]
        first_increase = None
        if commencements.first_increases:
            factor = commencements.first_increases.factors(increases)
            first_increase = (factor, commencements.first_increases.top_ups(factor, increases))
        return _Unit(locked(opening_level[:, None] * level_in_year), opening_level[commencements.year], first_increase)

    def _paid_on(
        self, pensions: Floats, units: Floats, unit_level: Floats, top_up: Floats | None
    ) -> IncreasingPensions:
        payments = self.level_payments(units) * unit_level
        top_up_payments = None if top_up is None else (self._top_ups_by_month @ top_up).reshape(-1, 12)
        return IncreasingPensions(pensions, units, unit_level, payments, top_up, top_up_payments)
