"""Leaving service and dying before retirement, worked by hand on the defaults of support/core.py.

Half of the exits in a year of age fall on the birthday at its start, and half on that at its end.
"""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from fundline.models.liabilities.benefits import DeathBeforeRetirement
from fundline.models.liabilities.decrements import share_before
from fundline.models.liabilities.service import NOBODY_LEAVES
from support.core import (
    GMP,
    SIXTIETHS,
    basis,
    fixed,
    life_table,
    lives,
    pensions,
    service_table,
    tranche,
    valued,
    yearly,
)
from support.members import aged

SECTION = pensions(tranche(revaluation=fixed(0.02)), **SIXTIETHS, early_retirement_reduction=0.04)
WIDOWS_HALF = pensions(**SIXTIETHS, death=DeathBeforeRetirement(spouse_fraction=0.5))


def active(age, **more):
    """This member has a pension of 1,000, and each year's service earns another 1,000."""
    return aged(age, "active", salary=60_000.0, pension_main=1000.0, **more)


def men_leave(q=0.0, **rates):
    return lives(q, service=(NOBODY_LEAVES, service_table(**rates)))


def with_widows(**rates):
    """A tenth of men die each year. Four in five have a wife, who is three years younger and lives to 67."""
    return replace(
        men_leave(**rates), mortality=(life_table(), life_table(0.1)), proportion_married=0.8, husband_older_by=3
    )


def test_a_leaver_keeps_a_deferred_pension_on_the_salary_at_leaving():
    flows = valued(SECTION, active(63), men_leave(withdrawal={63: 0.2}), basis(salary_growth=0.1)).past_service
    pension = 0.1 * 1000 * 1.02**2 + 0.1 * 1100 * 1.02 + 0.8 * 1210
    assert yearly(flows) == approx([0, 0, pension, pension, pension])


def test_each_sex_has_its_own_service_table():
    flows = valued(SECTION, active(63, sex="F"), men_leave(ill_health={63: 0.2})).past_service
    assert yearly(flows) == approx([0, 0, 1000, 1000, 1000])


def test_early_retirement_is_reduced_at_a_compound_rate_and_paid_to_survivors():
    flows = valued(SECTION, active(60), men_leave(0.1, on_birthday={62: 0.3})).past_service
    early = 0.3 * 1000 * 0.96**3
    assert yearly(flows)[:6] == approx([0, 0, early * 0.9**2, early * 0.9**3, early * 0.9**4, (early + 700) * 0.9**5])


@pytest.mark.parametrize(("age", "share"), [(62, 0), (61.8, 0.3 * 0.8)])
def test_retirements_on_a_birthday_that_has_passed_are_not_repeated(age, share):
    # The member aged 61.8 counts four fifths as on the eve of being 62.
    flows = valued(SECTION, active(age), men_leave(on_birthday={62: 0.3})).past_service
    assert yearly(flows)[0] == approx(share * 1000 * 0.96**3)


def test_an_ill_health_pension_is_not_reduced():
    flows = valued(SECTION, active(63), men_leave(ill_health={63: 0.2})).past_service
    assert yearly(flows) == approx([100, 200, 1000, 1000, 1000])


def test_causes_of_exit_compete_in_proportion_to_their_forces():
    # Each would take a fifth by itself, so together they take 36%, of which half retire.
    flows = valued(SECTION, active(63), men_leave(withdrawal={63: 0.2}, retirement={63: 0.2})).past_service
    assert yearly(flows)[:2] == approx([90 * 0.96**2, 90 * 0.96**2 + 90 * 0.96])


def test_service_granted_in_ill_health_is_a_cost_of_future_service_only():
    result = valued(replace(SECTION, ill_health_service=0.5), active(63), men_leave(ill_health={63: 0.2}))
    at_63, at_64 = 0.1 * (1000 + 0.5 * 2000), 0.1 * (2000 + 0.5 * 1000)
    assert yearly(result.with_service(2))[:3] == approx([at_63, at_63 + at_64, at_63 + at_64 + 0.8 * 3000])
    assert yearly(result.past_service)[:3] == approx([100, 200, 1000])


def test_gmp_that_is_paid_early_is_reduced_and_steps_up_at_gmp_age():
    # A fifth retire during the year, of whom half are placed on his 64th birthday. No tax year is complete by 65.
    section = pensions(GMP, early_retirement_reduction=0.04)
    flows = valued(section, aged(64, "active", pension_gmp=1000.0), men_leave(retirement={64: 0.2})).past_service
    assert yearly(flows) == approx([0.1 * 960, 1000, 1000, 1000])


def test_actives_who_all_leave_today_cannot_retire_early():
    result = valued(SECTION, active(63), men_leave(ill_health={63: 0.2}, on_birthday={64: 0.5})).if_actives_leave
    assert yearly(result.past_service)[:3] == approx([0, 0, 1000 * 1.02**2])


def test_a_deferred_member_does_not_follow_the_service_table():
    flows = valued(SECTION, aged(63, "deferred", pension_main=1000.0), men_leave(ill_health={63: 0.2})).past_service
    assert yearly(flows)[:3] == approx([0, 0, 1000 * 1.02**2])


@pytest.mark.parametrize("status", ["active", "deferred"])
def test_a_death_before_retirement_leaves_a_pension_for_the_spouses_life(status):
    # 10% die at 63 and 9% at 64. A widow, who is now 60, has 0.8 * 0.5 * 1,000 on average.
    flows = valued(WIDOWS_HALF, active(63) | {"status": status}, with_widows()).past_service
    widows = [400 * dead for dead in (0.05, 0.145, 0.19, 0.19, 0.19, 0.19, 0.19, 0.19)]
    assert yearly(flows) == approx(np.add(widows, [0, 0, 810, 729, 656.1, 0, 0, 0]))


def test_a_member_who_has_retired_early_does_not_die_before_retirement():
    flows = valued(WIDOWS_HALF, active(63), with_widows(on_birthday={64: 0.5})).past_service
    assert yearly(flows)[-1] == approx(400 * (0.1 + 0.5 * 0.09))


def test_a_member_who_has_withdrawn_leaves_the_same_spouses_pension_as_one_who_stays():
    flows = valued(WIDOWS_HALF, active(63), with_widows(withdrawal={63: 0.2})).past_service
    assert yearly(flows)[-1] == approx(400 * (0.1 + 0.09))


def test_service_is_granted_only_on_deaths_in_service():
    # A fifth withdraw in the year, so 9% die in service. Half of those are placed at 64, with a year to go.
    granting = replace(WIDOWS_HALF, death=DeathBeforeRetirement(spouse_fraction=0.5, prospective_service=0.6))
    with_grant, without = (
        yearly(valued(section, active(64), with_widows(withdrawal={64: 0.2})).with_service(1))[-1]
        for section in (granting, WIDOWS_HALF)
    )
    assert with_grant - without == approx(0.045 * 0.6 * 400)


@pytest.mark.parametrize(
    ("time", "shares"), [(0, [0, 0, 0]), (0.25, [0.5, 0, 0]), (1, [1, 0.5, 0]), (1.75, [1, 1, 0.25])]
)
def test_a_birthday_stands_for_the_half_year_on_each_side_that_is_after_the_extract(time, shares):
    assert share_before(np.arange(3.0), time) == approx(shares)
