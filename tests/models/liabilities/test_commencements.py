"""When a pension starts, and the cash that is taken then, worked by hand on the defaults of support/core.py."""

from dataclasses import replace

import pytest
from pytest import approx

from fundline.models.arrays import Scale
from support.core import GMP, basis, life_table, lives, monthly, months_later, pensions, tranche, valued, yearly
from support.members import aged

FACTORS = Scale((55, 65), (20, 15))
COMMUTING = lives(proportion_commuted=0.2)
WITH_CASH = pensions(tranche(cash_multiple=3))


@pytest.mark.parametrize(
    ("rules", "member", "age"),
    [
        (tranche(), {"sex": "M"}, 65),
        (tranche(), {"sex": "F"}, 63),
        (tranche(), {"retirement_age": 67}, 67),
        (tranche(retirement_age=(58, 60)), {"sex": "M"}, 60),
        (tranche(retirement_age=(58, 60)), {"sex": "F"}, 58),
        (tranche(retirement_age=(58, 60)), {"retirement_age": 62}, 60),
        (tranche(retirement_age=(58, 60)), {"retirement_age": 57}, 57),
        (replace(GMP, name="main"), {"sex": "F"}, 60),
        (replace(GMP, name="main"), {"retirement_age": 57}, 57),
    ],
)
def test_the_age_at_which_a_tranche_is_first_paid(rules, member, age):
    section = pensions(rules, retirement_age=(63, 65))
    flows = valued(section, aged(55, "deferred", pension_main=1000, **member)).past_service
    assert flows.terms.min() == approx(age - 55)


def test_a_member_past_retirement_age_retires_at_once():
    assert yearly(valued(pensions(), aged(66, "deferred", pension_main=1000)).past_service) == approx([1000, 1000])


@pytest.mark.parametrize(("deaths", "first_payment"), [(True, 810), (False, 1000)])
def test_deaths_before_retirement_may_be_ignored(deaths, first_payment):
    result = valued(pensions(), aged(63, "deferred", pension_main=1000), lives(0.1, before_retirement=deaths))
    assert yearly(result.past_service)[:3] == approx([0, 0, first_payment])


def test_commutation_is_at_the_factor_for_the_age_of_retiring():
    result = valued(
        pensions(commutation_factor=FACTORS), aged(60, "deferred", pension_main=1000), COMMUTING, basis(0.1)
    )
    assert result.past_service.value == approx((200 * 15 + 800 * (1 + 1 / 1.1 + 1 / 1.1**2)) / 1.1**5)


def test_commutation_leaves_the_spouses_pension_whole():
    outliving = lives(women=life_table(last_age=68), proportion_commuted=0.2, proportion_married=1.0)
    section = pensions(commutation_factor=FACTORS, spouse_fraction=0.5)
    flows = valued(section, aged(64, "deferred", pension_main=1000), outliving).past_service
    assert yearly(flows)[2:] == approx([800, 800, 500])


def test_gmp_is_not_commuted():
    result = valued(pensions(GMP, commutation_factor=FACTORS), aged(64, "deferred", pension_gmp=1000), COMMUTING)
    assert yearly(result.past_service) == approx([0, 1000, 1000, 1000])


def test_a_pensioner_takes_no_more_cash():
    section = replace(WITH_CASH, commutation_factor=FACTORS)
    assert yearly(valued(section, aged(65, pension_main=1000), COMMUTING).past_service) == approx([1000, 1000, 1000])


def test_cash_on_top_of_the_pension_is_spread_over_the_year_around_the_birthday():
    flows = valued(WITH_CASH, aged(64, "deferred", pension_main=1000)).past_service
    assert monthly(flows)[:19] == approx([0] * 6 + [250] * 6 + [1250] + [250] * 5 + [0])


def test_cash_that_is_due_at_the_extract_is_paid_at_once():
    flows = valued(WITH_CASH, aged(65, "deferred", pension_main=1000)).past_service
    assert monthly(flows)[:7] == approx([1000 + 3000] + [0] * 6)


def test_cash_still_unpaid_after_the_birthday_has_earned_interest():
    member = aged(64, "deferred", pension_main=1000)
    result = valued(WITH_CASH, member, lives(last_age=65), basis(0.1), months_later(14))
    assert result.past_service.value == approx(4 * 250 * 1.1 ** (2 / 12))


def test_the_rate_for_before_retirement_applies_until_the_pension_starts():
    result = valued(WITH_CASH, aged(60, "deferred", pension_main=1000), on=basis(0.04, pre_retirement=0.07))
    expected = (3000 + 1000 * (1 + 1 / 1.04 + 1 / 1.04**2)) / 1.07**5
    assert result.past_service.value == approx(expected)
    assert result.past_service.value_by("status")["deferred"] == approx(expected)
