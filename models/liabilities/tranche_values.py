"""One tranche's expected payments, and their value, on any basis at any date.

A tranche is a part of the pension with its own revaluation and increases. A cell is the total of similar members at one
whole age, and a member whose age is not whole is shared between a younger and an older cell. A commencement is one way
in which a cell's pension can come into payment, such as early retirement in a given year (see `commencements.py`).

An `Outlook` is the economy as it has been since the extract of members, joined to what a basis expects. Years and
months count from the extract's date, so whole years are the cells' birthdays. Payments made before the valuation date
are left out, and values are at the valuation date.

A retirement that is placed on a birthday stands for those in the six months on either side. Any cash on retirement is
therefore spread over those twelve months, with interest so that its value is unchanged.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from fundline.models.arrays import Floats, Ints, products_before, sums_by
from fundline.models.dates import INSTANT
from fundline.models.economy.index import MONTHLY, Index
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities import gmp
from fundline.models.liabilities.accrual import Accrual
from fundline.models.liabilities.annuities import payment_days
from fundline.models.liabilities.benefits import Section
from fundline.models.liabilities.cells import Cells, TrancheAmounts
from fundline.models.liabilities.commencements import Commencements
from fundline.models.liabilities.exits import Revaluation
from fundline.models.liabilities.increase_timing import PaymentYear, factor_for_missed_increase


@dataclass(frozen=True, eq=False)
class ExpectedPayments:
    """A tranche's pensions before any discounting.

    All pensions in payment get the same increases, so each is counted in units. A unit is a pension of 1 a year at the
    extract's date, which gets every increase from then on. With increases of 10%, a pension of 1,210 that starts in
    year 2 is 1,000 units.

    If all pensions rise on one date, a new pension may miss part of its first increase (see `increase_timing.py`). It
    is then given fewer units, which would underpay it before that increase, so a top-up makes good the difference. A
    pension of 1,200 that starts in year 0, and misses 0.75 of an increase of 10%, is 1,200 * 1.1 ^ -0.75 = 1,117 units.
    They rightly pay 1,229 a year after the increase. Until then, the top-up is 83 a year.
    """

    pensions: Floats  # (commencements,): the yearly pension that is expected to start
    units: Floats  # (commencements,)
    unit_level: Floats  # (years, 12): the yearly amount of a unit in each month, or nil if that month is past
    is_due: Floats  # (years, 12): 1 for a month whose payment is still to come, or else 0
    payments: Floats  # (years, 12): the payments on all the units
    # (commencements, 12): the top-up in each month of a pension's first year. None unless all rise on one date.
    first_year_top_up: Floats | None


@dataclass(frozen=True, eq=False)
class TrancheValue:
    """A tranche's value by cell, and its payments and their values by month."""

    by_cell: Floats  # (cells,)
    payments: Floats  # (months,)
    values: Floats  # (months,)


class TrancheValuer:
    """Values the tranche at position `number` in a section, for the members in `cells`."""

    def __init__(
        self,
        section: Section,
        number: int,
        cells: Cells,
        commencements: Commencements,
        at: date,
        history: Mapping[str, Index],
    ) -> None:
        """`at` is the extract's date, and `history` has the price indices up to it."""
        self.section = section
        self.tranche = section.tranches[number]
        self.cells = cells
        self.commencements = commencements
        self.amounts = cells.tranche_amounts(number)
        self.member_pensions = cells.member_amounts.pensions[number]
        self.payment_matrix = payment_days(section.payments_per_year)
        self.payment_year = PaymentYear.of(section, at)
        self._before_increase = np.array(self.payment_year.before_increase)
        self._at = at
        self._increase_history = history.get(self.tranche.increase.index) if self.tranche.increase.index else None

    def revaluation(self, outlook: Outlook) -> Revaluation:
        """The function that revalues the pension of a member who leaves at one time, up to another."""
        if self.tranche.revaluation is None:  # a guaranteed minimum pension, revalued at the statutory fixed rate
            return lambda start, end: gmp.future_leavers_revaluation(end - start, self._at)
        return partial(self.tranche.revaluation.revaluation, outlook)

    def leavers_adjustments(self, outlook: Outlook) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Corrections to the pensions of deferred members whose revaluation depends on their date of leaving.

        A cell is revalued as if its members left on the extract's date. To get their true revaluation, a leaver needs

            extra pension = pension * (the leaver's own revaluation / the cell's revaluation - 1)

        For example, prices rise by 40.3% in the 5 years to retirement, and a cap of 5% a year holds the cell to 27.6%.
        A leaver with enough unused cap from earlier years gets the whole rise, so a pension of 1,000 needs 99 extra.

        This generates (the leavers' positions among the members, their cells, their extra pensions) twice: once for
        their younger cells, and once for their older cells.
        """
        leavers, exits = self.cells.leavers, self.commencements.exits
        if not (leavers and exits and leavers.date_matters(self.tranche)):
            return
        revalue = self.revaluation(outlook)
        cell_revaluation = revalue(np.zeros(1), exits.decrements.years)  # from the extract's date to each birthday
        pensions = self.member_pensions.filled()[leavers.rows]
        for cell, share in self.cells.cells_of(leavers.rows):
            deferral = exits.years_until_due[cell]
            ratio = leavers.revaluation_to_come(self.tranche, outlook, deferral) / cell_revaluation[deferral]
            yield leavers.rows, cell, pensions * share * (ratio - 1)

    def adjusted_amounts(self, outlook: Outlook) -> TrancheAmounts:
        """The members' amounts by cell, with the `leavers_adjustments` added to their pensions."""
        pension = self.amounts.pension.copy()
        for _, cell, adjustment in self.leavers_adjustments(outlook):
            pension += sums_by(cell, adjustment, len(self.cells))
        return self.amounts._replace(pension=pension)

    def expected_payments(
        self, amounts: TrancheAmounts, outlook: Outlook, until: float, leaving: bool
    ) -> ExpectedPayments:
        """The payments on `amounts`, for service up to the time `until`. With `leaving`, actives all leave then."""
        commencements = self.commencements
        pensions = amounts.pension[self.cells.in_payment_slice]  # as commencements, those in payment come first
        if commencements.exits:
            accrual = Accrual(self.section, self.tranche, amounts, commencements.exits.decrements, outlook, until)
            new_pensions = commencements.exits.starting_pensions(accrual, self.revaluation(outlook), until, leaving)
            pensions = np.concatenate([pensions, new_pensions])

        years = commencements.annuities.years
        is_due = outlook.due(MONTHLY[: years * 12].reshape(-1, 12))
        growth = self.tranche.increase.expected_increases(
            outlook, self.payment_year.reference_time, self._increase_history
        )[:years]
        opening_level = products_before(growth)  # a unit's yearly amount at the start of each year
        unit_level = opening_level[:, None] * np.where(self._before_increase, 1.0, growth[:, None]) * is_due

        units = pensions / opening_level[commencements.year]
        top_up = None
        if commencements.increase_missed is not None:
            factor = factor_for_missed_increase(growth, commencements.year, commencements.increase_missed)
            units *= factor
            # A pension that gains an increase has it from the start, and so needs no top-up.
            shortfall = pensions * (1 - factor) * (commencements.increase_missed > 0)
            top_up = self._first_year_top_up(shortfall, is_due)
        payments = self._level_payments(units) * unit_level
        return ExpectedPayments(pensions, units, unit_level, is_due, payments, first_year_top_up=top_up)

    def value(self, expected: ExpectedPayments, outlook: Outlook) -> TrancheValue:
        """Discounts the expected pensions, and adds the cash that is taken on retiring."""
        commencements = self.commencements
        annuities = commencements.annuities
        start_year = commencements.year
        discount, discount_before_retirement = outlook.discount_tables(annuities.years)  # (years, 12) and (years,)
        # (years,): until it starts, a pension is discounted at the rate for before retirement. This is the factor on
        # the value of a pension that starts in each year, to allow for that. With 5% before retirement and 3% after,
        # the factor for a start in 10 years is (1.03 / 1.05) ^ 10 = 0.825.
        deferment_factor = discount_before_retirement / discount[:, 0]

        annuity_values = annuities.values(expected.unit_level * discount, self.payment_matrix)
        by_commencement = expected.units * annuity_values[annuities.of_pension]
        payments = expected.payments
        if outlook.basis.pre_retirement:
            adjusted_units = expected.units * deferment_factor[start_year]
            values = self._level_payments(adjusted_units) * expected.unit_level * discount
        else:
            values = payments * discount

        top_up = expected.first_year_top_up
        if top_up is not None:
            by_commencement += (top_up * discount[start_year]).sum(axis=1)
            months = (start_year[:, None] * 12 + np.arange(12)).ravel()
            top_up_by_month = sums_by(months, top_up.ravel(), discount.size).reshape(-1, 12)
            payments = payments + top_up_by_month
            values = values + top_up_by_month * deferment_factor[:, None] * discount

        if commencements.pays_cash:
            cash = expected.pensions * commencements.cash
            monthly_worth = _monthly_worth_of_cash(discount, outlook)
            by_commencement += cash * (monthly_worth * _months_due_around_birthdays(expected.is_due))[start_year]
            monthly_value = sums_by(start_year, cash, annuities.years) * monthly_worth
            payments = payments + _spread_around_birthdays(monthly_value, expected.is_due) / discount
            values = values + _spread_around_birthdays(monthly_value * deferment_factor, expected.is_due)

        by_cell = sums_by(commencements.cell, by_commencement * deferment_factor[start_year], len(self.cells))
        return TrancheValue(by_cell, payments.ravel(), values.ravel())

    def _level_payments(self, pensions: Floats) -> Floats:
        """The expected payments, with no increases, on a yearly pension at each commencement. Shape (years, 12)."""
        annuities = self.commencements.annuities
        by_annuity = sums_by(annuities.of_pension, pensions, len(annuities))
        return annuities.payments(by_annuity, self.payment_matrix)

    def _first_year_top_up(self, shortfall: Floats, is_due: Floats) -> Floats:
        """The payments that make good each pension's yearly `shortfall` until its first increase.

        The shape is (commencements, 12), for the months of the year in which each pension starts.
        """
        annuities = self.commencements.annuities
        start_year = self.commencements.year
        first_year_coefficients = annuities.coefficients[annuities.of_pension, :, start_year]
        paid_before_increase = first_year_coefficients @ (self.payment_matrix * self._before_increase)
        top_up: Floats = shortfall[:, None] * paid_before_increase * is_due[start_year]
        return top_up


def _monthly_worth_of_cash(discount: Floats, outlook: Outlook) -> Floats:
    """The present value of one month's instalment, when 1 of cash is spread around each birthday. Shape (years,).

    It is a twelfth of the discount factor, or a sixth for the extract's own date, which has no months before it. For
    the last birthday on or before the valuation date, interest since that birthday replaces the discount factor.

    For example, at 4% interest, cash of 1 on a birthday 2 years away is worth 0.925, so each month's instalment is
    worth 0.925 / 12. If the birthday was 3 months ago, each is worth 1.04 ^ 0.25 / 12, and only 3 are still to come.
    """
    worth: Floats = discount[:, 0] / 12
    worth[0] *= 2
    latest_birthday = int(outlook.now + INSTANT)
    if latest_birthday < len(worth):
        months = 12 if latest_birthday else 6
        worth[latest_birthday] = outlook.interest_since(latest_birthday) / months
    return worth


def _months_due_around_birthdays(is_due: Floats) -> Floats:
    """How many of the six months after each birthday, and of the six before it, are still to come. Shape (years,)."""
    months_after = is_due[:, :6].sum(axis=1)
    months_before = np.concatenate([[0], is_due[:-1, 6:].sum(axis=1)])
    months: Floats = months_after + months_before
    return months


def _spread_around_birthdays(monthly: Floats, is_due: Floats) -> Floats:
    """Puts each birthday's `monthly` amount in each month around it that is still to come. Shape (years, 12)."""
    by_month = np.zeros(is_due.shape)
    by_month[:, :6] = monthly[:, None] * is_due[:, :6]
    by_month[:-1, 6:] = monthly[1:, None] * is_due[:-1, 6:]
    return by_month
