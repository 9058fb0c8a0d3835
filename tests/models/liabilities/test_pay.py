"""Salaries, members' contributions and life cover, worked by hand on the defaults of support/core.py."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from fundline.models.arrays import Scale
from fundline.models.liabilities.benefits import DeathBeforeRetirement, LumpSum
from fundline.models.liabilities.values import salaries_paid
from support.core import SIXTIETHS, basis, lives, months_later, pensions, service_table, valued
from support.members import aged

MONTHLY_PAY = pensions(**SIXTIETHS, payments_per_year=12)
LIFE_COVER = pensions(death=DeathBeforeRetirement(salary_multiple=4))
MONTH_STARTS = np.arange(12) / 12
SCALE = Scale((60, 70), (100, 200))


def active(age, **more):
    return aged(age, "active", salary=12_000.0, pension_main=0.0, **more)


def test_salaries_stop_at_retirement_age():
    assert valued(MONTHLY_PAY, active(63)).salary_value(10) == approx(24_000)


def test_salaries_allow_for_deaths_exits_and_promotion_month_by_month():
    table = service_table(withdrawal={60: 0.2})
    demography = lives(0.12, service=(table, table), salary_scale=(SCALE, SCALE))
    by_month = 1000 * (1 - 0.12 * MONTH_STARTS) * 0.8**MONTH_STARTS * (1 + 0.1 * MONTH_STARTS)
    assert valued(MONTHLY_PAY, active(60), demography).salary_value() == approx(by_month.sum())


def test_salaries_rise_and_are_discounted_at_the_rate_for_before_retirement():
    result = valued(pensions(**SIXTIETHS), active(60), on=basis(0.02, salary_growth=0.04, pre_retirement=0.07))
    assert result.salary_value(2) == approx(12_000 * (1 + 1.04 / 1.07))


def test_members_pay_their_share_of_the_next_years_salaries():
    assert valued(replace(MONTHLY_PAY, member_contribution_rate=0.05), active(60)).member_contributions() == approx(600)


def test_the_salaries_of_a_closed_section_are_left_out():
    sections = [replace(MONTHLY_PAY, name="open"), pensions(name="closed")]
    assert valued(sections, [active(60, section="open"), active(60, section="closed")]).salary_value() == approx(12_000)


@pytest.mark.parametrize(
    "rules", [SIXTIETHS, {"death": LIFE_COVER.death}, {"member_contribution_rate": 0.05}, {"lump_sum": LumpSum(0.1)}]
)
def test_the_rules_that_need_a_salary(rules):
    assert pensions(**rules).needs_salaries
    assert not pensions().needs_salaries


@pytest.mark.parametrize(("start", "end", "paid"), [(0, 0.5, 6000 * 1.1**0.25), (-0.25, 0, 3000)])
def test_salaries_paid_have_the_rises_to_the_middle_of_the_period(start, end, paid):
    projection = valued(MONTHLY_PAY, active(60)).projection
    assert salaries_paid(projection, months_later(6, salary_growth=0.1), start, end) == approx(paid)


def test_life_cover_is_a_cost_of_the_year_in_which_it_is_given():
    demography = lives(0.1, salary_scale=(SCALE, SCALE))
    result = valued(LIFE_COVER, active(60), demography, basis(0.02, salary_growth=0.04, pre_retirement=0.07))
    mid_months = MONTH_STARTS + 1 / 24
    cover = 4 * 12_000 * 1.05  # with half a year's promotion
    assert result.past_service.value == 0
    assert result.accrual_cost == approx((0.1 / 12 * cover * (1.04 / 1.07) ** mid_months).sum())


def test_life_cover_ends_at_retirement_age():
    assert valued(LIFE_COVER, active(63), lives(0.1)).future_service_cost == approx(0.19 * 48_000)
