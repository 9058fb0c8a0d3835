"""Benefits at the level of the Pension Protection Fund, worked by hand on support/core.py and uk_core.py."""

from dataclasses import replace
from datetime import date

import pytest
from pytest import approx

from fundline.models.economy.outlook import AT_EXTRACT
from fundline.models.liabilities.benefits import (
    AFTER_2009,
    BEFORE_1997,
    FROM_1997_TO_2009,
    Benefits,
    DeathBeforeRetirement,
)
from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.membership import history_needed
from fundline.models.liabilities.ppf import PpfLevel, period_earned
from fundline.models.liabilities.values import Liabilities
from support.core import GMP, SIXTIETHS, basis, fixed, life_table, lives, membership, pensions, tranche, yearly
from support.members import AT, aged, frame
from support.uk_core import APRIL, BY_ORDERS, HISTORY, later

SIX_PER_CENT = basis(inflation=0.06, salary_growth=0.1)  # above every cap


def compensation(section, members, demography=None, after=AT_EXTRACT, on=SIX_PER_CENT, **level):
    """The payments in each year from the valuation date. The members' values must add up to them."""
    projection = DemographicProjection(membership(section, members, HISTORY), demography or lives(), PpfLevel(**level))
    liabilities = Liabilities(projection, on, after)
    assert projection.member_values(liabilities.outlook).sum() == approx(liabilities.past_service.value)
    return yearly(liabilities.past_service)


def earned(period, **rules):
    return tranche(**{"revaluation": fixed(0.01), "increase": fixed(0.04), "earned": period} | rules)


@pytest.mark.parametrize(
    ("part", "period"),
    [
        (replace(GMP, increase=fixed(0.03)), BEFORE_1997),
        (tranche(), BEFORE_1997),
        (tranche("Pre_97_excess", increase=fixed(0.03)), BEFORE_1997),
        (tranche(revaluation=BY_ORDERS, increase=fixed(0.03)), FROM_1997_TO_2009),
        (tranche(revaluation=Indexation("cpi", cap=0.025), increase=fixed(0.03)), AFTER_2009),
        (tranche(earned=AFTER_2009), AFTER_2009),
    ],
)
def test_the_period_of_service_is_as_stated_or_as_the_rules_suggest(part, period):
    assert period_earned(part) == period


@pytest.mark.parametrize(
    ("period", "level", "at_65", "increase"),
    [
        (BEFORE_1997, {}, 900 * 1.05**2, 1.0),
        (FROM_1997_TO_2009, {}, 900 * 1.05**2, 1.025),
        (AFTER_2009, {}, 900 * 1.025**2, 1.025),
        (FROM_1997_TO_2009, {"revaluation_cap_before_2009": 0.07, "increase_cap": 0.03}, 900 * 1.06**2, 1.03),
        (AFTER_2009, {"revaluation_cap_after_2009": 0.01, "share_below_pension_age": 0.8}, 800 * 1.01**2, 1.025),
    ],
)
def test_a_deferred_members_compensation_goes_by_when_it_was_earned(period, level, at_65, increase):
    found = compensation(pensions(earned(period)), aged(63, "deferred", pension_main=1000), **level)
    assert found == approx([0, 0, at_65, at_65 * increase, at_65 * increase**2])


def test_compensation_is_not_revalued_if_the_pension_is_not_and_never_falls():
    member = aged(63, "deferred", pension_main=1000)
    assert compensation(pensions(), member) == approx([0, 0, 900, 900, 900])
    assert compensation(pensions(earned(AFTER_2009)), member, on=basis(inflation=-0.02)) == approx([0, 0, *[900] * 3])


@pytest.mark.parametrize(
    ("member", "paid"),
    [
        (aged(65), 1000),
        (aged(64.99), 900),
        (aged(62, retirement_age=62), 1000),
        (aged(62, ill_health="yes"), 1000),
        (aged(40, "dependant"), 1000),
    ],
)
def test_only_members_who_are_under_pension_age_lose_a_tenth(member, paid):
    assert compensation(pensions(), member | {"pension_main": 1000})[0] == approx(paid)


def test_pension_age_is_tested_for_each_tranche():
    section = pensions(tranche(), tranche("early", retirement_age=(60, 60)))
    assert compensation(section, aged(62, pension_main=1000, pension_early=100))[0] == approx(900 + 100)


def test_a_member_who_has_reached_pension_age_by_a_later_valuation_is_paid_in_full():
    member = aged(64.5, pension_main=1000)
    assert compensation(pensions(), member, after=later(12))[0] == approx(1000)


def test_the_schemes_increases_apply_up_to_a_later_valuation_and_the_ppfs_after_it():
    section = pensions(earned(FROM_1997_TO_2009), increase_date=APRIL)
    member = aged(65, pension_main=1000)
    by_the_ppf = [1025, 1025 * 1.025]
    assert compensation(section, member, after=later(2, inflation=0.06)) == approx(by_the_ppf)
    assert compensation(section, member, after=later(3, inflation=0.06)) == approx(by_the_ppf)
    assert compensation(section, member, after=later(4, inflation=0.06)) == approx([1040, 1040 * 1.025])


def test_an_active_accrues_and_follows_salary_up_to_a_later_valuation_and_then_leaves():
    member = aged(62, "active", salary=30_000, pension_main=1000)
    found = compensation(pensions(earned(AFTER_2009), **SIXTIETHS), member, after=later(12, salary_growth=0.2))
    assert found[2] == approx(0.9 * 1500 * 1.2 * 1.025**2)


@pytest.mark.parametrize(
    ("months", "by_the_scheme"),
    [
        (0, 1.104),  # 5 complete years, by the order for 2021
        (12, 1.214),  # 6, by the order for 2022, which has September 2021's 10%
    ],
)
def test_a_leaver_has_the_order_in_force_at_the_valuation_and_then_the_ppfs_revaluation(months, by_the_scheme):
    section = pensions(earned(BEFORE_1997, revaluation=BY_ORDERS), pensions_at_leaving=True)
    member = aged(62, "deferred", pension_main=1000, date_left=date(2016, 6, 30))
    found = compensation(section, member, after=later(months))
    assert found[-1] == approx(900 * by_the_scheme * 1.05 ** (3 - months / 12))


def test_gmp_has_its_fixed_rate_up_to_the_valuation_and_no_step_up():
    member = aged(58, "deferred", pension_gmp=1000, date_left=date(1995, 6, 30))
    found = compensation(pensions(GMP, retirement_age=(60, 60)), member, after=later(12))
    assert found == approx([0, *[900 * 1.07 * 1.05] * 8])


@pytest.mark.parametrize(("increase", "last"), [(fixed(0.04), 1025), (fixed(0.0), 1000)])
def test_pension_from_before_1997_rises_from_the_day_set_if_the_scheme_increases_it(increase, last):
    section = pensions(earned(BEFORE_1997, increase=increase), increase_date=APRIL)
    found = compensation(section, aged(65, pension_main=1000), pre_1997_increases_from=date(2023, 1, 1))
    assert found == approx([1000, 1000, last])


@pytest.mark.parametrize(
    ("schemes", "level", "widow"), [(0.67, {}, 500), (0.67, {"spouse_fraction": 0.4}, 400), (0.0, {}, 0)]
)
def test_a_spouse_has_the_ppfs_fraction_if_the_scheme_has_spouses_pensions(schemes, level, widow):
    section = pensions(spouse_fraction=schemes)
    demography = lives(women=life_table(last_age=68), proportion_married=1.0)
    assert sum(compensation(section, aged(67, pension_main=1000), demography, **level)) == approx(1000 + widow)


@pytest.mark.parametrize(
    ("member", "paid"), [(aged(62), 0.9 * 30_000), (aged(65), 50_000), (aged(62, ill_health="yes"), 50_000)]
)
def test_a_cap_applies_to_the_whole_pension_of_a_member_who_is_under_pension_age(member, paid):
    member = member | {"pension_main": 40_000, "pension_old": 10_000}
    assert compensation(pensions(tranche(), tranche("old")), member, compensation_cap=30_000)[0] == approx(paid)


def test_the_cpi_is_needed_for_the_next_increase_although_the_scheme_does_not_follow_it():
    benefits = Benefits((pensions(earned(AFTER_2009), increase_date=APRIL),))
    members = frame([aged(65, pension_main=1000)])
    assert history_needed(members, benefits, AT) == {}
    assert history_needed(members, benefits, AT, ppf=True) == {"cpi": date(2020, 9, 30)}


def test_compensation_has_no_vesting_period_and_no_guarantee():
    section = pensions(vesting_years=2, guarantee_years=10, **SIXTIETHS)
    member = aged(63, "active", salary=30_000, date_joined=date(2020, 12, 31), pension_main=500)
    assert compensation(section, member) == approx([0, 0, 450, 450, 450])


@pytest.mark.parametrize(
    ("member", "paid"),
    [(aged(61), 0.9 * 1050), (aged(64.5, at_gmp_age_gmp=1500.0), 1500), (aged(63, at_gmp_age_gmp=1500.0), 0.9 * 1050)],
)
def test_gmp_keeps_the_increases_and_any_step_up_that_fell_before_a_later_valuation(member, paid):
    section = pensions(replace(GMP, increase_before_gmp_age=fixed(0.05)), increase_date=APRIL)
    found = compensation(section, member | {"pension_gmp": 1000}, after=later(12))
    assert found[:2] == approx([paid, paid])


def test_the_schemes_benefits_on_death_in_deferment_give_way_to_the_ppfs():
    member, demography = aged(63, "deferred", pension_main=1000), lives(q=0.1, proportion_married=1.0)
    generous = DeathBeforeRetirement(deferred_spouse_fraction=0.9, deferred_pension_multiple=5)
    found = compensation(pensions(death=generous), member, demography)
    assert found == approx(compensation(pensions(death=DeathBeforeRetirement(spouse_fraction=0.5)), member, demography))
    assert found[0] == approx(0.05 * 0.5 * 900)  # half of the first year's deaths are placed at its start
