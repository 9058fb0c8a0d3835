"""Revaluation by the orders and by yearly rises, worked by hand on the defaults of support/core.py and uk_core.py."""

from dataclasses import replace
from datetime import date

import pytest
from pytest import approx

from fundline.models.liabilities.benefits import EarlierIncrease
from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from support.core import GMP, basis, fixed, lives, past_prices, pensions, service_table, tranche, valued
from support.members import aged
from support.uk_core import APRIL, BY_ORDERS, EACH_APRIL, HISTORY, born, later, payments, pension_at_65

STATUTORY = pensions(tranche(revaluation=BY_ORDERS), pensions_at_leaving=True)
THREE_PER_CENT = basis(inflation=0.03)
TO_SEPTEMBER_2022 = 1.03**0.75  # prices were level from September to December 2021


def leaver(birth, left, **more):
    return born(*birth, date_left=date(*left), **{"pension_main": 1000} | more)


@pytest.mark.parametrize(
    ("birth", "left", "factor"),
    [
        ((1959, 12, 31), (2016, 12, 31), 1.02**5 * 1.1 * TO_SEPTEMBER_2022 * 1.03),  # the Septembers of 2016 to 2023
        ((1959, 12, 31), (2017, 1, 1), 1.02**4 * 1.1 * TO_SEPTEMBER_2022 * 1.03),  # a day short of 8 years
        ((1960, 1, 1), (2017, 1, 1), 1.02**4 * 1.1 * TO_SEPTEMBER_2022 * 1.03**2),  # due in 2025, so 2017 to 2024
        ((1957, 6, 30), (2016, 6, 30), 1.214),  # the order for 2022 is made, so 1.02 ^ 5 * 1.1 = 1.2145 is rounded
        ((1957, 6, 30), (2020, 6, 30), 1.103),  # 1.02 * 1.1 is above the cap of 1.05 ^ 2 = 1.1025
        ((1957, 6, 30), (2021, 7, 1), 1.0),  # no complete year
        ((1957, 6, 30), (1985, 12, 31), 1.0),  # he left before there was a right to revaluation
    ],
)
def test_the_order_counts_complete_years_of_septembers(birth, left, factor):
    assert pension_at_65(STATUTORY, leaver(birth, left), on=THREE_PER_CENT) == approx(1000 * factor)


@pytest.mark.parametrize(("revalued_to", "included"), [(None, 1.104), ((4, 6), 1.082)])
def test_a_revalued_amount_includes_only_the_order_in_force(revalued_to, included):
    # By December 2021 he has 5 complete years, and by April only 4. The order for 2021 ends at September 2020.
    section = replace(STATUTORY, pensions_at_leaving=False, revalued_to=revalued_to)
    member = leaver((1957, 6, 30), (2016, 6, 30), pension_main=1000 * included)
    assert pension_at_65(section, member) == approx(1214)


def test_a_later_valuation_takes_the_actual_september_and_rounds_its_order():
    member = leaver((1958, 12, 31), (2016, 12, 31))
    so_far = 1.02**5 * 1.1
    in_august = pension_at_65(STATUTORY, member, on=THREE_PER_CENT, after=later(8, inflation=0.08))
    assert in_august == approx(1000 * so_far * 1.08 ** (8 / 12) * 1.03 ** (1 / 12))
    in_september = pension_at_65(STATUTORY, member, on=THREE_PER_CENT, after=later(9, inflation=0.08))
    assert in_september == approx(1000 * round(so_far * 1.08**0.75, 3))


def test_an_active_who_is_taken_to_leave_gets_the_orders_for_his_complete_years():
    member = born(1960, 6, 30, "active", salary=30_000, pension_main=1000)  # 3 complete years: 2022 to 2024
    leaving = valued(STATUTORY, member, on=THREE_PER_CENT, history=HISTORY).if_actives_leave
    assert leaving.past_service.value == approx(3000 * TO_SEPTEMBER_2022 * 1.03**2)


def test_members_who_withdraw_during_a_year_lose_the_part_year():
    # Half go between the birthdays of 62 and 63, so they have 2 complete years to 65.
    member = aged(55, "active", salary=30_000, pension_main=1000)
    table = service_table(withdrawal={62: 0.5})
    found = pension_at_65(STATUTORY, member, lives(service=(table, table)), on=THREE_PER_CENT)
    assert found == approx(500 + 500 * 1.03**2, rel=1e-4)


@pytest.mark.parametrize(
    ("birth", "left", "factor"),
    [
        ((1957, 4, 1), (2019, 3, 31), 1.02**3),  # April 2019 to 2021, as 2022's falls on the day that he retires
        ((1957, 4, 2), (2019, 3, 31), 1.02**3 * 1.1),
        ((1957, 4, 2), (2019, 4, 1), 1.02**2 * 1.1),  # 2019's falls on the day that he leaves
        ((1958, 8, 1), (2021, 6, 1), 1.1 * TO_SEPTEMBER_2022),
    ],
)
def test_a_yearly_rise_counts_if_it_falls_between_leaving_and_retiring(birth, left, factor):
    section = pensions(tranche(revaluation=EACH_APRIL), pensions_at_leaving=True)
    assert pension_at_65(section, leaver(birth, left), on=THREE_PER_CENT) == approx(1000 * factor)


def test_a_proportionate_rise_is_earned_for_the_part_years_at_each_end():
    rule = replace(EACH_APRIL, on=replace(APRIL, proportionate=True))
    section = pensions(tranche(revaluation=rule), pensions_at_leaving=True)
    member = leaver((1957, 12, 31), (2021, 9, 30))
    assert pension_at_65(section, member, on=THREE_PER_CENT) == approx(
        1000 * 1.1**0.5 * TO_SEPTEMBER_2022**0.75, rel=2e-4
    )


@pytest.mark.parametrize(("birth", "factor"), [((1957, 3, 1), 1.0), ((1957, 8, 1), 1.1)])
def test_a_career_average_gets_the_known_rise_if_the_member_serves_until_it_falls(birth, factor):
    section = pensions(tranche(career_average=EACH_APRIL))
    assert pension_at_65(section, born(*birth, "active", salary=30_000, pension_main=1000)) == approx(1000 * factor)


def test_a_rise_that_the_extract_anticipates_is_not_given_twice():
    january = IncreaseDate(month=1, day=1, reference_month=9)
    rule = Indexation("cpi", on=january)
    section = pensions(
        tranche(revaluation=rule, increase=Indexation("cpi"), career_average=rule),
        increase_date=january,
        next_increase_included=True,
    )
    assert payments(section, aged(66, pension_main=1100)) == approx([1100, 1100])
    assert pension_at_65(section, leaver((1959, 12, 31), (2015, 6, 30), pension_main=1100)) == approx(1100)
    assert pension_at_65(section, aged(62, "active", salary=30_000, pension_main=1100)) == approx(1100)


def test_a_gmp_that_is_given_at_gmp_age_is_not_revalued_again():
    section = pensions(replace(GMP, given_at_gmp_age=True))
    assert pension_at_65(section, born(1960, 8, 1, date_left=date(1995, 6, 1), pension_gmp=1000)) == approx(1000)


def test_section_148_gives_the_past_orders_and_then_the_growth_in_salaries():
    rule = Indexation("section_148", on=IncreaseDate(month=4, day=6, reference_month=3))
    section = pensions(replace(GMP, revaluation=rule), pensions_at_leaving=True)
    orders = past_prices({-30: 1.01**-30, 0: 1})
    # The Aprils of 2019 to 2021 are past. He is 65 in the tax year from April 2025, so three more are to come.
    member = born(1960, 8, 1, date_left=date(2018, 6, 1), pension_gmp=1000)
    found = pension_at_65(section, member, on=basis(salary_growth=0.04), history={"section_148": orders})
    assert found == approx(1000 * 1.01**3 * 1.04**3)


def test_with_no_uplift_a_revalued_amount_is_not_reduced_for_a_member_who_is_past_pension_age():
    member = leaver((1955, 12, 31), (2010, 6, 30))
    assert payments(replace(STATUTORY, pensions_at_leaving=False), member) == approx([1000, 1000])
    assert payments(STATUTORY, member) == approx([1219, 1219])  # the 10 complete years to 65


def test_with_an_uplift_revaluation_since_pension_age_is_taken_out():
    section = pensions(tranche(revaluation=fixed(0.03)), late_retirement=0.08)
    assert payments(section, leaver((1955, 12, 31), (2010, 6, 30), pension_main=1030)) == approx([1080, 1080])


@pytest.mark.parametrize("after", [later(0), later(14, inflation=0.06)], ids=["at the extract", "later"])
def test_each_leavers_value_has_his_own_revaluation(after):
    members = [leaver((1959, 8, 1), (year, 6, 30)) for year in (1990, 2010, 2020)]
    together = valued(STATUTORY, members, on=THREE_PER_CENT, after=after, history=HISTORY)
    alone = [valued(STATUTORY, each, on=THREE_PER_CENT, after=after, history=HISTORY) for each in members]
    expected = [each.past_service.value for each in alone]
    assert together.projection.member_values(together.outlook) == approx(expected)
    assert together.past_service.value == approx(sum(expected))


def test_an_active_whose_birthday_is_on_the_day_of_leaving_completes_every_year():
    member = aged(61, "active", salary=30_000, pension_main=1000)  # 4 complete years: 2021 to 2024
    leaving = valued(STATUTORY, member, history=HISTORY).if_actives_leave
    assert leaving.past_service.value == approx(3000 * 1.1)


@pytest.mark.parametrize(
    ("part", "factor"),
    [
        (tranche(revaluation=replace(fixed(0.03), on=APRIL)), 1.03**2.25),  # April 2030 and 2031
        (replace(GMP, name="main"), 1.035**1.26),  # April 2030 only
    ],
)
def test_of_those_who_withdraw_in_a_calendar_year_a_quarter_go_in_time_for_its_april(part, factor):
    # Half withdraw during 2029, and they are 65 at the end of 2031.
    table = service_table(withdrawal={62: 0.5})
    member = aged(55, "active", salary=30_000, pension_main=1000)
    found = pension_at_65(pensions(part), member, lives(service=(table, table)))
    assert found == approx(500 + 500 * factor, rel=2e-4)


def test_a_pension_that_was_due_on_the_day_of_a_rise_did_not_get_it():
    section = pensions(tranche(revaluation=EACH_APRIL), pensions_at_leaving=True, late_retirement=0.01)
    assert payments(section, leaver((1956, 4, 1), (2019, 3, 31)))[0] == approx(1000 * 1.02**2 * 1.01**0.75, rel=1e-4)


def test_an_amount_that_is_revalued_to_the_day_after_the_extract_includes_the_new_years_order():
    section = replace(STATUTORY, pensions_at_leaving=False, revalued_to=(1, 1), next_increase_included=True)
    member = leaver((1957, 6, 30), (2016, 6, 30), pension_main=1191)  # the Septembers of 2017 to 2021
    assert pension_at_65(section, member) == approx(1214)


@pytest.mark.parametrize(
    ("part", "member"),
    [
        (tranche(increase=fixed(0.1)), aged(65, date_retired=date(2021, 6, 30))),
        (replace(GMP, name="main", increase_before_gmp_age=fixed(0.05)), aged(61)),
    ],
    ids=["half of a first increase", "before GMP age"],
)
def test_the_increase_that_is_taken_out_of_a_pension_is_the_members_own(part, member):
    january = IncreaseDate(month=1, day=1, reference_month=9, proportionate=True)
    section = pensions(part, increase_date=january, next_increase_included=True, payments_per_year=12)
    assert payments(section, member | {"pension_main": 1050})[0] == approx(1050)


def test_a_changed_rule_applies_to_increases_from_its_date():
    part = tranche(increase=fixed(0.02), earlier_increases=(EarlierIncrease(date(2023, 4, 1), fixed(0.1)),))
    assert payments(pensions(part, increase_date=APRIL), aged(65, pension_main=1000)) == approx([1000, 1100, 1122])


def test_when_the_link_to_salary_is_broken_revaluation_takes_over_and_pay_stops():
    section = pensions(tranche(revaluation=fixed(0.02)), actives_left=date(2022, 6, 30))
    member = aged(62, "active", salary=30_000, pension_main=1000)
    found = pension_at_65(section, member, on=basis(salary_growth=0.1), after=later(9, salary_growth=0.1))
    assert found == approx(1000 * 1.1**0.5 * 1.02**2.5)
    [payroll] = [each.payroll for each in valued(section, member).projection.sections]
    assert payroll.sum() == approx(15_000)


def test_an_overdue_pension_that_is_quoted_as_at_pension_age_has_nothing_taken_out():
    section = pensions(tranche(revaluation=fixed(0.03)), late_retirement=0.08, revalued_past_pension_age=False)
    assert payments(section, leaver((1955, 12, 31), (2010, 6, 30))) == approx([1080, 1080])
