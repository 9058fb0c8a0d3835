"""Pensions that stop, vesting, and payment in arrears, worked by hand on the defaults of support/core.py."""

from datetime import date

import pytest
from pytest import approx

from support.core import SIXTIETHS, basis, fixed, lives, monthly, pensions, service_table, tranche, valued
from support.members import aged
from support.uk_core import APRIL, born, later, payments

BRIDGE = tranche("bridge", retirement_age=(63, 63), ends_at_age=(65, 66))


def test_the_last_payment_is_for_the_part_of_its_period_that_is_covered():
    member = aged(60, pension_main=1200, pension_ends=date(2023, 4, 30))
    liabilities = valued(pensions(payments_per_year=4), member)
    assert monthly(liabilities.past_service)[::3] == approx([300] * 5 + [100])
    assert liabilities.projection.member_values(liabilities.outlook) == approx([1600])


def test_only_a_dependant_who_is_under_the_age_is_a_child():
    section = pensions(children_until=23)
    assert payments(section, born(2001, 6, 30, "dependant", pension_main=1000)) == approx(
        [1000, 1000, 1000 * 181 / 365]
    )
    assert len(payments(section, aged(24, "dependant", pension_main=1000))) == 44


@pytest.mark.parametrize(("sex", "own_age", "years"), [("M", None, 3), ("F", None, 2), ("M", 64, 1)])
def test_a_bridging_pension_stops_at_its_age_and_leaves_nothing_to_a_spouse(sex, own_age, years):
    section = pensions(BRIDGE, spouse_fraction=0.5)
    member = aged(63, "deferred", sex, pension_bridge=1000, ends_at_age=own_age)
    found = payments(section, member, lives(q=0.1, proportion_married=1.0))
    assert found == approx([1000 * 0.9**year for year in range(years)])


def test_a_bridge_in_payment_stops_on_the_real_birthday():
    member = born(1956, 9, 30, "pensioner", pension_bridge=1200)
    assert sum(payments(pensions(BRIDGE, payments_per_year=12), member)) == approx(900, abs=3)


def test_a_payment_in_arrears_is_made_at_the_end_of_its_period_if_the_member_is_alive():
    liabilities = valued(pensions(in_arrears=True), aged(65, pension_main=1000), lives(q=0.1), basis(discount=0.05))
    assert liabilities.past_service.value == approx(900 / 1.05 + 810 / 1.05**2)


def test_a_payment_in_arrears_has_the_increase_for_the_part_of_its_period_that_follows():
    section = pensions(tranche(increase=fixed(0.1)), in_arrears=True, increase_date=APRIL)
    assert valued(section, aged(65, pension_main=1000)).past_service.value == approx(1075 * (1 + 1.1))


VESTING = {"vesting_years": 2, "member_contribution_rate": 0.06, **SIXTIETHS}
# He has earned a pension of 1,000, and vests in a year.
JOINER = aged(40, "active", salary=60_000, date_joined=date(2020, 12, 31), pension_main=1000)


@pytest.mark.parametrize(("refund", "value"), [(False, 0), (True, 3600)])
def test_an_active_who_is_taken_to_leave_before_vesting_has_at_most_a_refund(refund, value):
    section = pensions(refund_before_vesting=refund, **VESTING)
    assert valued(section, JOINER).if_actives_leave.past_service.value == approx(value)
    vested = JOINER | {"date_joined": date(2019, 12, 31), "pension_main": 2000}
    assert valued(section, vested).if_actives_leave.past_service.value == approx(3 * 2000)


def test_only_those_who_withdraw_before_vesting_get_a_refund():
    table = service_table(withdrawal={40: 0.2, 45: 0.5})
    found = payments(pensions(refund_before_vesting=True, **VESTING), JOINER, lives(service=(table, table)))
    assert found[0] == approx(0.2 * 3600, rel=1e-4)
    assert sum(found[1:25]) == 0


def test_those_who_withdraw_before_vesting_keep_no_pension():
    table = service_table(withdrawal={40: 0.2, 45: 0.5})
    section = pensions(tranche(), tranche("old"), **VESTING)
    member = JOINER | {"date_joined": date(2021, 12, 31), "pension_main": 1000, "pension_old": 100}
    assert payments(section, member, lives(service=(table, table)))[25] == approx(800 + 100)


def test_in_a_later_month_a_refund_on_being_made_to_leave_goes_only_to_those_still_in_service():
    table = service_table(withdrawal={40: 0.2})
    section = pensions(refund_before_vesting=True, **VESTING)
    leaving = valued(section, JOINER, lives(service=(table, table)), after=later(6)).if_actives_leave
    assert leaving.past_service.value == approx(3.6 * 1500 * 0.8**0.5)


def test_no_cash_is_paid_with_a_pension_that_ends_before_it_would_start():
    member = aged(62, "deferred", pension_main=1000, pension_ends=date(2023, 6, 30))
    assert payments(pensions(tranche(cash_multiple=3)), member) == []
