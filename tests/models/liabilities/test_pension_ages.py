"""Pensions that start early or late, and GMP on either side of GMP age. The defaults are those of support/core.py."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from fundline.models.arrays import Scale
from fundline.models.liabilities.benefits import DeathBeforeRetirement
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.pension_ages import early_factor, late_factor
from support.core import (
    GMP,
    SIXTIETHS,
    basis,
    fixed,
    lives,
    months_later,
    past_prices,
    pensions,
    service_table,
    tranche,
    valued,
    yearly,
)
from support.members import aged
from support.uk_core import APRIL, HISTORY, born, payments

DUE_AT_63 = tranche(revaluation=fixed(0.03), retirement_age=(63, 63))
AT_65 = lives(retire_at="normal")


def test_a_table_of_factors_is_linear_and_then_compounds_at_its_last_rate():
    years = np.array([-1, 0.5, 2, 4])
    assert late_factor(Scale((1, 3), (0.1, 0.331)), years) == approx([1, 1.05, 1.2155, 1.331 * 1.1])
    assert early_factor(Scale((1, 3), (0.1, 0.271)), years) == approx([1, 0.95, 0.8145, 0.729 * 0.9])


def test_a_late_tranche_is_revalued_until_it_is_due_and_then_uplifted():
    found = payments(pensions(DUE_AT_63, late_retirement=0.1), aged(62, "deferred", pension_main=1000), AT_65)
    assert found == approx([0, 0, 0, *[1030 * 1.1**2] * 3])


def test_a_member_who_left_after_a_tranche_was_due_is_uplifted_only_from_leaving():
    section = pensions(DUE_AT_63, late_retirement=0.1, pensions_at_leaving=True)
    member = aged(65, "deferred", pension_main=1000, date_left=date(2020, 12, 31))
    assert payments(section, member) == approx([1100] * 3)


@pytest.mark.parametrize(("keeps_link", "pension"), [(False, 1040 * 1.1**2), (True, 1000 * 1.04**3)])
def test_an_active_who_retires_late_has_either_the_uplift_or_the_link_to_salary(keeps_link, pension):
    section = pensions(DUE_AT_63, late_retirement=0.1, salary_link_when_late=keeps_link)
    member = aged(62, "active", salary=30_000, pension_main=1000)
    assert payments(section, member, AT_65, basis(salary_growth=0.04))[3] == approx(pension)


@pytest.mark.parametrize(("keeps_link", "years"), [(False, 1), (True, 3)])
def test_accrual_stops_when_the_tranche_is_due_unless_the_link_is_kept(keeps_link, years):
    section = pensions(DUE_AT_63, late_retirement=0.0, salary_link_when_late=keeps_link, **SIXTIETHS)
    member = aged(62, "active", salary=30_000, pension_main=1000)
    assert valued(section, member, AT_65).future_service_cost == approx(3 * 500 * years)


@pytest.mark.parametrize(("status", "factor"), [("active", 0.96**2), ("deferred", 1.03 * 0.9**2)])
def test_a_pension_that_is_taken_early_has_the_reduction_for_its_status(status, factor):
    rules = {"early_retirement_reduction": 0.04, "deferred_retirement_reduction": 0.1}
    section = pensions(tranche(revaluation=fixed(0.03)), **rules)
    member = aged(62, status, salary=30_000, pension_main=1000)
    assert payments(section, member, lives(retire_at=(60, 63))) == approx([0, *[1000 * factor] * 5])


def test_a_share_of_deferred_members_retire_on_each_listed_birthday():
    section = pensions(tranche(revaluation=fixed(0.03)), early_retirement_reduction=0.1)
    at_63, at_64, at_65 = 0.2 * 1030 * 0.9**2, 0.4 * 1000 * 1.03**2 * 0.9, 0.4 * 1000 * 1.03**3
    demography = lives(deferred_retirement={62: 0.9, 63: 0.2, 64: 0.5})  # his 62nd birthday has passed
    found = payments(section, aged(62, "deferred", pension_main=1000), demography)
    assert found == approx([0, at_63, at_63 + at_64, *[at_63 + at_64 + at_65] * 3])


def test_actives_who_have_withdrawn_also_retire_from_deferment():
    table = service_table(withdrawal={60: 0.5})
    demography = lives(service=(table, table), deferred_retirement={63: 0.2})
    found = payments(pensions(), aged(60, "active", salary=30_000, pension_main=1000), demography)
    assert found == approx([0, 0, 0, 100, 100, 1000, 1000, 1000])


def test_a_members_own_age_brings_forward_only_the_tranches_that_are_due_later():
    section = pensions(tranche("early", retirement_age=(63, 63)), tranche("late", retirement_age=(66, 66)))
    member = aged(62, "deferred", retirement_age=64, pension_early=100, pension_late=10)
    assert payments(section, member) == approx([0, 100, 110, 110, 110, 110])


def paid_from_60(**rules):
    return pensions(replace(GMP, **rules), retirement_age=(60, 60), increase_date=APRIL)


# His fixed rate is 7%. He is 65 in the tax year from April 2026, so his GMP rises in the Aprils of 2022 to 2025.
MAN_OF_60 = aged(60, "deferred", pension_gmp=1000, date_left=date(1995, 6, 30))


def test_gmp_that_is_paid_early_steps_up_at_gmp_age():
    before = [1000 * 1.02**year for year in range(5)]
    after = [1000 * 1.07**4 * 1.02**year for year in range(3)]
    assert payments(paid_from_60(increase=fixed(0.02)), MAN_OF_60) == approx(before + after)


def test_a_pension_above_the_revalued_gmp_keeps_its_earlier_increases_on_the_excess():
    gmp = 1000 * 1.07**4
    after = [gmp + (1000 * 1.1**5 - gmp) * 1.1**year for year in range(3)]
    assert payments(paid_from_60(increase_before_gmp_age=fixed(0.1)), MAN_OF_60)[5:] == approx(after)


def test_the_step_up_makes_good_a_reduction_for_retiring_early():
    section = pensions(GMP, early_retirement_reduction=0.05)
    found = payments(section, MAN_OF_60, lives(retire_at=(63, 63)))
    assert found == approx([0, 0, 0, *[1000 * 1.07**3 * 0.95**2] * 2, *[1000 * 1.07**4] * 3])


def test_the_step_up_is_paid_only_if_the_member_lives_to_gmp_age():
    section = replace(paid_from_60(), spouse_fraction=0.5)
    demography = lives(q=0.1, women=lives().mortality[0], proportion_married=1.0)
    alive = 0.9**5
    assert payments(section, MAN_OF_60, demography)[5] == approx(alive * 1000 * 1.07**4 + (1 - alive) * 500)


def test_each_pensioner_steps_up_to_his_own_gmp():
    members = [aged(63, pension_gmp=1000, at_gmp_age_gmp=gmp) for gmp in (1300.0, 800.0, None)]
    liabilities = valued(paid_from_60(increase_before_gmp_age=fixed(0.1)), members)
    rising_excess = (1210 - 800) * (1 + 1.1 + 1.21)
    expected = [2100 + 3 * 1300, 2100 + 3 * 800 + rising_excess, 2100 + 3 * 1210]
    assert liabilities.projection.member_values(liabilities.outlook) == approx(expected)
    assert liabilities.past_service.value == approx(sum(expected))


def test_gmp_that_is_overdue_has_increments_and_the_increases_since_gmp_age():
    section = pensions(replace(GMP, increase=Indexation("cpi")), increase_date=APRIL)
    found = payments(section, aged(64, "deferred", "F", pension_gmp=1000), history=HISTORY)
    with_increments = 1000 * 1.02**4 * (1 + 208 / 700)
    assert found[:2] == approx([with_increments, with_increments * 1.1], rel=3e-4)


def test_gmp_that_will_be_taken_late_has_increments_and_increases():
    section = pensions(replace(GMP, increase=fixed(0.03)), increase_date=APRIL)
    found = payments(section, aged(59, "deferred", "F", pension_gmp=1000), AT_65)
    assert found[6] == approx(1000 * 1.03**5 * (1 + 260 / 700), rel=5e-4)


@pytest.mark.parametrize(("day", "rises"), [(5, 1), (6, 2)])
def test_a_birthday_on_6_april_is_in_the_new_tax_year(day, rises):
    member = born(1959, 4, day, pension_gmp=1000, date_left=date(1995, 6, 30))
    assert sum(payments(pensions(GMP), member)) == approx(3000 * 1.07**rises)


@pytest.mark.parametrize("months", [0, 1, 7, 12, 14])
@pytest.mark.parametrize("retire_at", [None, (62, 62), (66, 66)])
@pytest.mark.parametrize("deferred_retirement", [{}, {60: 0.3, 61: 0.2, 63: 0.5}], ids=["at once", "by stages"])
def test_no_pension_is_lost_or_counted_twice_when_actives_are_made_to_leave(months, retire_at, deferred_retirement):
    every_age = dict.fromkeys(range(55, 69), 0.1)
    table = service_table(withdrawal=every_age, ill_health=every_age, retirement=every_age, on_birthday=every_age)
    assumed = {"service": (table, table), "retire_at": retire_at, "deferred_retirement": deferred_retirement}
    section = pensions(tranche(), tranche("early", retirement_age=(61, 61)), late_retirement=0.0)
    ages = (59.3, 60.0, 60.8, 62.5, 64.6, 65.5)
    members = [aged(age, "active", salary=30_000, pension_main=1000, pension_early=100) for age in ages]
    leaving = valued(section, members, lives(last_age=80, **assumed), after=months_later(months)).if_actives_leave
    assert yearly(leaving.past_service)[9] == approx(1100 * len(ages))  # by then, all have retired and none has died


@pytest.mark.parametrize("birth", [(1962, 2, 15), (1962, 9, 15)])
def test_a_new_yearly_pension_has_one_increase_for_each_year_until_it_steps_up(birth):
    # He retires in 2022 and is 65 in 2027, which is five increases later on either side of 1 April.
    member = born(*birth, pension_gmp=1000, date_left=date(2020, 6, 30))
    section = paid_from_60(increase=fixed(0.1))
    at_60 = 1000 * 1.035 ** (birth[1] > 4)
    assert sum(payments(section, member)) == approx(at_60 * sum(1.1**year for year in range(8)))


def test_past_increases_on_an_overdue_gmp_are_the_headline_rates():
    section = pensions(replace(GMP, increase=Indexation("cpi")), increase_date=APRIL)
    level_cpi = HISTORY | {"cpi": past_prices({-10: 1, 0: 1})}
    found = payments(section, aged(64, "deferred", "F", pension_gmp=1000), history=level_cpi)
    assert found[0] == approx(1000 * 1.02**4 * (1 + 208 / 700), rel=3e-4)


def test_gmp_is_not_reduced_after_gmp_age_although_it_is_due_later():
    section = pensions(replace(GMP, retirement_age=(65, 65)), early_retirement_reduction=0.05)
    found = payments(section, aged(60, "deferred", "F", pension_gmp=1000), lives(retire_at=(62, 62)))
    assert found[2] == approx(1000 * (1 + 104 / 700), rel=3e-4)


def test_a_step_up_is_discounted_at_the_rate_for_after_retirement():
    one_rate = valued(paid_from_60(), MAN_OF_60, on=basis(discount=0.03))
    two_rates = valued(paid_from_60(), MAN_OF_60, on=basis(discount=0.03, pre_retirement=0.08))
    assert two_rates.past_service.value == approx(one_rate.past_service.value)
    assert two_rates.projection.member_values(two_rates.outlook) == approx([one_rate.past_service.value])


def test_a_spouses_pension_on_death_before_a_late_pension_includes_the_uplift():
    section = pensions(tranche(retirement_age=(63, 63)), late_retirement=0.1, death=DeathBeforeRetirement(0, 0.5))
    demography = lives(q=0.1, proportion_married=1.0, retire_at="normal")
    # Half of the year's deaths are placed at its start.
    assert payments(section, aged(64, "deferred", pension_main=1000), demography)[0] == approx(0.05 * 0.5 * 1100)


def test_an_active_who_has_been_made_to_leave_does_not_retire_from_service():
    table = service_table(on_birthday={63: 0.5})
    member = aged(62, "active", salary=30_000, pension_main=1000)
    leaving = valued(pensions(), member, lives(service=(table, table))).if_actives_leave
    assert yearly(leaving.past_service) == approx([0, 0, 0, 1000, 1000, 1000])


def test_with_no_increase_date_a_step_up_on_the_pensions_anniversary_waits_a_year_for_its_increase():
    section = replace(paid_from_60(increase=fixed(0.02)), increase_date=None)
    assert payments(section, MAN_OF_60)[5:7] == approx([1000 * 1.07**4, 1000 * 1.07**4 * 1.02])
