"""The pension that actives build up, worked by hand on the defaults of support/core.py."""

import math
from datetime import date

import numpy as np
import pytest
from pytest import approx

from fundline.models.arrays import Scale
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.pensionable_salary import PensionableSalary
from support.core import SIXTIETHS, basis, fixed, lives, pensions, service_table, tranche, valued, yearly
from support.members import aged

FINAL_SALARY = pensions(**SIXTIETHS)
FINAL_AVERAGE = pensions(**SIXTIETHS, average_years=3, past_salary_growth=0.1)
CAREER_AVERAGE = pensions(tranche(career_average=fixed(0.05)), **SIXTIETHS, ill_health_service=1.0)
PAY_RISES = basis(salary_growth=0.1)
PROMOTION = (Scale.level(1.0), Scale((60, 70), (100, 200)))  # for men only
TEN_YEARS_AGO = date(2011, 12, 31)


def active(age, pension_main=1000.0, **more):
    """A year's service earns this member 1,000."""
    return aged(age, "active", salary=60_000.0, pension_main=pension_main, **more)


def pension_at_67(flows):
    return yearly(flows)[-1]


@pytest.mark.parametrize(("years", "earned"), [(0, 1000), (0.5, 1500), (1, 2000), (10, 3000)])
def test_final_salary_accrues_until_retirement_and_follows_pay(years, earned):
    flows = valued(FINAL_SALARY, active(63), on=PAY_RISES).with_service(years)
    assert pension_at_67(flows) == approx(earned * 1.1**2)


def test_future_service_runs_for_the_whole_of_a_long_career():
    assert valued(FINAL_SALARY, active(20)).future_service_cost == approx(45 * 1000 * 3)


def test_only_the_accruing_tranche_grows_with_service():
    section = pensions(tranche(), tranche("old"), **SIXTIETHS)
    flows = valued(section, active(63, pension_old=500.0)).with_service(1)
    assert flows.value_by("tranche") == approx({"main": 3 * 2000, "old": 3 * 500})


@pytest.mark.parametrize(
    ("main", "old", "expected"), [(None, None, 10_000), (700.0, None, 700), (None, 500.0, 500), (0.0, None, 0)]
)
def test_the_formula_gives_the_pension_only_if_none_is_stated(main, old, expected):
    section = pensions(tranche(), tranche("old"), **SIXTIETHS)
    member = active(63, main, pension_old=old, date_joined=TEN_YEARS_AGO)
    assert valued(section, member).past_service.value == approx(3 * expected)


@pytest.mark.parametrize(("sex", "growth"), [("M", 150 / 130), ("F", 1)])
def test_promotion_follows_the_scale_for_the_members_sex(sex, growth):
    flows = valued(FINAL_SALARY, active(63, sex=sex), lives(salary_scale=PROMOTION)).past_service
    assert pension_at_67(flows) == approx(1000 * growth)


def test_an_active_who_leaves_has_revaluation_in_place_of_pay_rises():
    result = valued(pensions(tranche(revaluation=fixed(0.02)), **SIXTIETHS), active(62), on=PAY_RISES).if_actives_leave
    assert pension_at_67(result.past_service) == approx(1000 * 1.02**3)
    assert pension_at_67(result.with_service(1)) == approx(2000 * 1.1 * 1.02**2)


@pytest.mark.parametrize(
    ("years", "earned"),
    [(0, 0), (1, 1000 * 1.1**0.5 * 1.05**1.5), (1.5, 1000 * 1.1**0.5 * 1.05**1.5 + 500 * 1.1**1.5 * 1.05**0.5)],
)
def test_a_career_average_revalues_each_years_pay_from_the_middle_of_that_year(years, earned):
    flows = valued(CAREER_AVERAGE, active(63), on=PAY_RISES).with_service(years)
    assert pension_at_67(flows) == approx(1000 * 1.05**2 + earned)


def test_a_career_average_may_follow_prices_plus_a_margin():
    section = pensions(tranche(career_average=Indexation("cpi", margin=0.015)), **SIXTIETHS)
    flows = valued(section, active(63), on=basis(inflation=0.03, salary_growth=0.1, cpi_gap=0.01)).past_service
    assert pension_at_67(flows) == approx(1000 * 1.035**2)


def test_service_granted_in_a_career_average_is_on_the_salary_at_leaving():
    table = service_table(ill_health={64: 0.2})  # a tenth leave at 64, with a year to go
    demography = lives(service=(table, table), salary_scale=PROMOTION)
    flows = valued(CAREER_AVERAGE, active(63, pension_main=0.0), demography, PAY_RISES).with_service(2)
    worked = 1000 * 1.1**0.5 * 135 / 130 * 1.05**0.5
    granted = 1000 * 1.1 * 140 / 130
    assert yearly(flows)[1] == approx(0.1 * (worked + granted))


def test_a_final_average_is_the_mean_salary_over_the_last_years():
    average_at_65 = 60_000 * (1.1**5 - 1.1**2) / (3 * math.log(1.1))
    flows = valued(FINAL_AVERAGE, active(60, final_average_salary=54_000.0), on=PAY_RISES).past_service
    assert pension_at_67(flows) == approx(1000 * average_at_65 / 54_000)


@pytest.mark.parametrize("years", [0, 1])
def test_a_final_average_near_retirement_counts_salaries_from_before_the_extract(years):
    # An average of 54,000 means that pay rose by 4,000 a year to 60,000, so it averaged 56,000 in the last two years.
    average_at_65 = (2 * 56_000 + 60_000) / 3
    flows = valued(FINAL_AVERAGE, active(64, final_average_salary=54_000.0)).with_service(years)
    assert pension_at_67(flows) == approx((1000 / 54_000 + years / 60) * average_at_65)


def test_an_average_that_is_not_stated_is_estimated_from_past_growth():
    estimate = 60_000 * (1 - 1.1**-3) / (3 * math.log(1.1))
    result = valued(FINAL_AVERAGE, active(60, pension_main=None, date_joined=TEN_YEARS_AGO)).if_actives_leave
    assert pension_at_67(result.past_service) == approx(10 / 60 * estimate)


def test_general_increases_reach_a_final_average_gradually():
    # Pay that was level at 1 rises by 0.1 a year. Its mean is 1.05 in the first year, and 1.25 in the second to fourth.
    rise = PensionableSalary(years=3).general_rise(lambda times: 1 + 0.1 * times, np.array([0.0, 1.0, 4.0]))
    assert rise == approx([1, (1 + 1 + 1.05) / 3, 1.25])
