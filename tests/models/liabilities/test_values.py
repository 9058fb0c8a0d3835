"""Expenses, shifted bases, benefits paid and the month's unwinding, by hand on the defaults of support/core.py."""

from dataclasses import replace

import pytest
from pytest import approx

from fundline.models.economy.outlook import AT_EXTRACT
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.unwinding import unwinding
from fundline.models.liabilities.values import benefits_paid
from support.core import SIXTIETHS, basis, lives, months_later, pensions, tranche, valued, yearly
from support.members import aged

PENSIONER = aged(65, pension_main=1200.0)
ACTIVE = aged(64, "active", salary=72_000.0, pension_main=1200.0)
MONTHLY_PENSIONS = pensions(**SIXTIETHS, payments_per_year=12)


def test_expenses_load_every_value_but_no_payment():
    result = valued(pensions(), PENSIONER, on=basis(expense_loading=0.05))
    assert yearly(result.past_service) == approx([1200, 1200, 1200])
    assert result.past_service.value == approx(3780)
    assert result.past_service.value_by("status")["pensioner"] == approx(3780)
    assert result.projection.member_values(result.outlook) == approx([3780])


def test_a_payment_on_an_anniversary_belongs_to_the_year_that_it_opens():
    flows = valued(pensions(), PENSIONER).past_service
    assert flows.summed_by_year(flows.amounts, 4) == approx([1200, 1200, 1200, 0])


def test_a_later_valuation_counts_the_payment_on_its_own_day_and_none_before():
    result = valued(pensions(), PENSIONER, lives(0.1), basis(0.05), months_later(12))
    assert result.past_service.value == approx(1200 * (0.9 + 0.81 / 1.05))


@pytest.mark.parametrize(
    ("change", "value"),
    [
        (basis(discount=0.1), 1200 * (1 / 1.1 + 1 / 1.1**2)),
        (basis(inflation=0.1), 1200 * (1 + 1.1)),
        (basis(salary_growth=0.1), 1320 * 2),
        (basis(cpi_gap=0.1), 1200 * (1 + 0.9)),
    ],
)
def test_a_second_basis_does_not_reuse_the_payments_of_the_first(change, value):
    first = valued(pensions(tranche(increase=Indexation("cpi"))), ACTIVE, lives(last_age=66))
    assert first.past_service.value == approx(2400)
    assert replace(first, basis=change).past_service.value == approx(value)


@pytest.mark.parametrize(
    ("experience", "start", "end", "months"),
    [(months_later(6), 0.25, 0.5, 3), (months_later(6), -0.25, 0.5, 9), (AT_EXTRACT, -0.5, -0.25, 3)],
)
def test_benefits_are_paid_before_the_extract_as_on_its_date(experience, start, end, months):
    projection = valued(MONTHLY_PENSIONS, PENSIONER).projection
    assert benefits_paid(projection, experience, start, end) == approx(100 * months)


def test_the_benefits_paid_in_a_past_year_include_all_the_cash_that_was_due_at_the_extract():
    retiring = aged(65, "deferred", pension_main=1000.0)
    projection = valued(pensions(tranche(cash_multiple=3)), retiring).projection
    assert benefits_paid(projection, months_later(12), 0, 1) == approx(3000 + 1000)


def test_a_month_releases_one_payment_with_its_expenses_and_earns_interest_on_the_rest():
    opening = valued(pensions(), PENSIONER, on=basis(0.1, expense_loading=0.05))
    month = unwinding(opening, accruing=False)
    still_held = 1260 * (1 / 1.1 + 1 / 1.1**2)
    assert (month.accrual, month.interest, month.benefits) == approx((0, still_held * (1.1 ** (1 / 12) - 1), 1260))


def test_a_month_pays_one_monthly_pension():
    assert unwinding(valued(MONTHLY_PENSIONS, PENSIONER), accruing=False).benefits == approx(100)


def test_an_actives_month_adds_service_and_earns_the_rate_for_before_retirement():
    opening = valued(pensions(**SIXTIETHS), ACTIVE, lives(last_age=65), basis(0.02, pre_retirement=0.1))
    month = unwinding(opening, accruing=True)
    assert (month.accrual, month.interest, month.benefits) == approx((100 / 1.1, 1300 / 1.1 * (1.1 ** (1 / 12) - 1), 0))
