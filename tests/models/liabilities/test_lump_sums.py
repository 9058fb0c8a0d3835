"""Sections that pay a multiple of salary, worked by hand on the defaults of support/core.py."""

import math
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from fundline.models.arrays import Scale
from fundline.models.liabilities.benefits import DeathBeforeRetirement, LeavingBenefit, LumpSum, Section
from fundline.models.liabilities.service import NOBODY_LEAVES
from support.core import basis, life_table, lives, months_later, service_table, valued, yearly
from support.members import AT, aged

RESIGNATION = LeavingBenefit(multiple=0.15, vesting=Scale((2, 5, 10), (0.3, 0.6, 1.0)), discount=0.02)
RULES = LumpSum(0.2, maximum=6, early_retirement_age=55, resignation=RESIGNATION)
FUND = Section((60, 65), lump_sum=RULES)
MID_MONTHS = (np.arange(12) + 0.5) / 12


def active(age, service, **more):
    return aged(age, "active", salary=1000.0, date_joined=date(AT.year - service, 12, 31), **more)


def men_leave(q=0.0, **rates):
    return lives(q, women=life_table(), service=(NOBODY_LEAVES, service_table(**rates)))


def on_leaving(benefit, member, rules=RULES):
    result = valued(replace(FUND, lump_sum=rules), member)
    return result.projection.lump_sum_sections[0].on_leaving(result.outlook, 0.0, benefit).item()


@pytest.mark.parametrize(("member", "wait"), [({"sex": "M"}, 15), ({"sex": "F"}, 10), ({"retirement_age": 62}, 12)])
def test_past_service_earns_its_multiple_of_the_salary_at_retirement(member, wait):
    result = valued(FUND, active(50, 6, **member), on=basis(0.02, salary_growth=0.04, pre_retirement=0.07))
    assert result.past_service.value == approx(0.2 * 6 * 1000 * (1.04 / 1.07) ** wait)
    assert result.accrual_cost == approx(0.2 * 1000 * (1.04 / 1.07) ** wait)


def test_a_retirement_between_half_months_is_discounted_to_its_own_day():
    result = valued(FUND, active(64.2, 6), on=basis(0.05))
    assert result.past_service.value == approx(1200 / 1.05**0.8)


def test_a_maximum_benefit_is_earned_evenly_over_all_service():
    member = active(50, 25)  # 40 years at 65 would give 8 times salary
    assert valued(FUND, member).past_service.value == approx(6000 * 25 / 40)
    assert on_leaving("accrued", member) == approx(6000 * 25 / 40)


@pytest.mark.parametrize(
    ("age", "service", "benefit"),
    [
        (45, 1, 0),
        (45, 4, 150 * 4 * 0.3 * 0.98**10),
        (45, 5, 150 * 5 * 0.6 * 0.98**10),
        (54, 10, 150 * 10 * 0.98),
        (55, 4, 200 * 4),  # he may retire
    ],
)
def test_resigning_gives_the_vested_share_discounted_from_the_earliest_retirement(age, service, benefit):
    assert valued(FUND, active(age, service)).if_actives_leave.past_service.value == approx(benefit)


@pytest.mark.parametrize(("multiple", "benefit"), [(0.18, 180 * 10), (None, 200 * 10), (0.1, 150 * 10 * 0.98)])
def test_retrenchment_gives_no_less_than_resigning(multiple, benefit):
    rules = replace(RULES, retrenchment=LeavingBenefit(multiple))
    assert on_leaving("retrenchment", active(54, 10), rules) == approx(benefit)


def test_an_unknown_benefit_on_leaving_is_refused():
    with pytest.raises(ValueError, match="dismissal is not one of the benefits"):
        on_leaving("dismissal", active(54, 10))


def test_only_those_still_in_service_can_resign_at_a_later_date():
    result = valued(FUND, active(56, 4), men_leave(0.1, withdrawal={56: 0.2}), after=months_later(12))
    assert result.if_actives_leave.past_service.value == approx(0.9 * 0.8 * 200 * 5)


@pytest.mark.parametrize(("sex", "staying"), [("M", 0.8), ("F", 1)])
def test_those_who_withdraw_before_vesting_get_nothing(sex, staying):
    result = valued(FUND, active(40, 1, sex=sex), men_leave(withdrawal={40: 0.2}))
    assert result.past_service.value == approx(staying * 200)


@pytest.mark.parametrize(("sex", "expected"), [("M", [100, 90, 810]), ("F", [0, 0, 1000])])
def test_death_brings_the_benefit_forward(sex, expected):
    result = valued(FUND, active(63, 5, sex=sex, retirement_age=65), men_leave(0.1))
    assert yearly(result.past_service) == approx(expected)


def test_some_retire_on_the_eve_of_a_birthday():
    flows = valued(FUND, active(60, 5), men_leave(on_birthday={62: 0.3})).past_service
    assert yearly(flows) == approx([0, 300, 0, 0, 0, 700])


GRANTING = replace(FUND, ill_health_service=0.5, death=DeathBeforeRetirement(prospective_service=1.0))


def test_service_granted_on_death_is_a_cost_of_the_year():
    # Those who die at 63 have a year and a half to go on average.
    with_grant, without = (valued(section, active(63, 5), men_leave(0.1)) for section in (GRANTING, FUND))
    assert with_grant.accrual_cost - without.accrual_cost == approx(0.1 * 200 * 1.5)
    assert with_grant.past_service.value == approx(1000)


def test_service_granted_in_ill_health_is_its_own_share_of_the_years_to_go():
    leaving_by_month = 0.8 ** (np.arange(12) / 12) * (1 - 0.8 ** (1 / 12))
    demography = men_leave(ill_health={63: 0.2})
    with_grant, without = (valued(section, active(63, 5), demography) for section in (GRANTING, FUND))
    assert with_grant.accrual_cost - without.accrual_cost == approx(leaving_by_month @ (200 * 0.5 * (2 - MID_MONTHS)))


def test_salaries_and_life_cover_allow_for_deaths():
    covered = replace(FUND, death=DeathBeforeRetirement(salary_multiple=4))
    with_cover, without = (valued(section, active(64, 5), men_leave(0.12)) for section in (covered, FUND))
    assert without.salary_value(5) == approx(sum(1000 / 12 * (1 - 0.01 * month) for month in range(12)))
    assert with_cover.accrual_cost - without.accrual_cost == approx(0.12 * 4000)


def test_a_lump_sum_may_be_on_a_final_average():
    member = active(60, 10, final_average_salary=900.0)
    result = valued(replace(FUND, average_years=3), member, on=basis(salary_growth=0.1))
    assert result.past_service.value == approx(2 * 1000 * (1.1**5 - 1.1**2) / (3 * math.log(1.1)))
    assert result.if_actives_leave.past_service.value == approx(2 * 900)
