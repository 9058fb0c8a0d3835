"""Proves the calendar calculation itself, on published figures and on cases worked by hand. Fundline is not used."""

import csv
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from support.every_rule import World, ppf, revaluation
from support.every_rule.pensions import PensionMember
from support.every_rule.tranche import factor

ORDERS = Path(__file__).parents[4] / "shared/data/statutory/revaluation_orders_published.csv"
END_OF_2022 = date(2022, 12, 31)
NIL = {"fixed": 0.0}
HIGHER = {"index": "statutory", "cap": 0.05}
GMP = {"gmp": True, "increase": {"index": "statutory", "floor": 0.0, "cap": 0.03}}
APRIL = {"increase_date": "1 April", "reference_month": 9}


def certain_world(at=END_OF_2022, **changes):
    """There is no interest or inflation, and everyone dies in the year after their 80th birthday."""
    mortality = dict.fromkeys("MF", lambda age, time: float(age >= 80))
    return World(at, mortality, **{"discount": 0.0, "inflation": 0.0, "salary_growth": 0.0} | changes)


def follow(tranche, born, status="deferred", sex="M", rules=None, world=None, **data):
    scheme = {"retirement_age": 65, "deferred_pensions": "at_leaving", "payment": "annual_advance"}
    scheme |= {"tranches": {"x": {"increase": NIL} | tranche}} | (rules or {})
    data = {"status": status, "sex": sex, "date_of_birth": born, "pension_x": 1000} | data
    return PensionMember(data, scheme, world or certain_world())


def first_pension(member):
    tranche = member.tranches["x"]
    return member.at_leaving(tranche) * member.growth(tranche, member.left, member.taken(tranche))


def higher_percentage(order_year, first_year):
    world = certain_world(date(2025, 12, 31))
    return 100 * (revaluation.order(world, HIGHER, first_year * 10_000 + 601, (order_year + 1) * 10_000 + 601) - 1)


@pytest.mark.skipif(not ORDERS.exists(), reason="the published orders are not at ../shared")
def test_every_published_order():
    rows = list(csv.DictReader(ORDERS.read_text().splitlines()))
    found = [higher_percentage(int(row["order_year"]), int(row["period_start_year"])) for row in rows]
    assert len(rows) == 69
    assert found == approx([float(row["higher_percent"]) for row in rows])


@pytest.mark.parametrize(
    ("order_year", "first_year", "published"),
    [(1994, 1986, 52.0), (1994, 1988, 40.7), (2002, 2002, 1.7), (2021, 1986, 191.9), (2021, 2001, 62.1)],
)
def test_some_published_orders(order_year, first_year, published):
    # From SI 1994/2891 and the orders of 2002 and 2021. The cap bites on the second.
    assert higher_percentage(order_year, first_year) == approx(published)


@pytest.mark.parametrize(("stated", "amount"), [("at_leaving", 1000), ("revalued", 1253)])
def test_twelve_complete_years_take_in_the_september_that_is_already_known(stated, amount):
    # The order in force in 2022 gives 29.2% for twelve years, and 25.3% for the eleven since this man left.
    man = {"date_left": date(2010, 12, 15), "pension_x": amount, "rules": {"deferred_pensions": stated}}
    member = follow({"revaluation": HIGHER}, date(1958, 12, 1), world=certain_world(date(2022, 11, 30)), **man)
    assert first_pension(member) == approx(1380)


def test_a_late_pension_is_revalued_to_its_age_and_then_uplifted():
    tranche = {"revaluation": HIGHER, "retirement_age": 60, "late_retirement": 0.08}
    member = follow(tranche, date(1959, 1, 1), date_left=date(1996, 1, 1))
    assert first_pension(member) == approx(1754 * 1.08 ** (4 - 1 / 365))


def test_a_late_gmp_has_increments_and_increases():
    member = follow(GMP, date(1959, 1, 1), sex="F", rules=APRIL, date_left=date(1995, 6, 30), pension_x=500)
    assert approx(2215, abs=0.5) == 500 * 1.07**22
    assert first_pension(member) == approx(500 * 1.07**22 * (1 + 208 / 700) * 1.024 * 1.017 * 1.005 * 1.03)


def test_section_148_orders_are_followed_by_the_growth_in_salaries():
    world = certain_world(salary_growth=0.04, section_148={2020: 0.5, 2021: 0.02, 2022: 0.06, 2023: 0.5})
    tranche = {"gmp": True, "revaluation": {"index": "section_148"}}
    member = follow(tranche, date(1961, 4, 6), world=world, date_left=date(2020, 4, 6))
    assert first_pension(member) == approx(1000 * 1.02 * 1.06 * 1.04**3)


@pytest.mark.parametrize(("included", "first"), [(False, 1.101), (True, 1)])
def test_career_average_has_fifteen_aprils(included, first):
    tranche = {"career_average": {"index": "statutory"}, "revaluation": NIL, "next_increase_included": included}
    world = certain_world(date(2023, 3, 31), inflation=0.03)
    member = follow(tranche, date(1973, 4, 1), "active", rules=APRIL, world=world, salary=40_000)
    assert member.earned(member.tranches["x"], np.array([member.wait()]), 0) == approx(1000 * first * 1.03**14)


def test_a_table_of_factors_is_linear_and_then_compounds():
    found = factor({"1": 0.07, "5": 0.42}, np.array([0.5, 3, 9]), sign=1)
    assert found == approx([1.035, 1.245, 1.42 * 1.42 / 1.07])


def test_the_step_up_at_gmp_age():
    # Five payments rise at 5% from 1,000. Sixteen more are a level 1,100, and the excess that goes on rising.
    tranche = {"gmp": True, "increase_before_gmp_age": {"fixed": 0.05}}
    before = sum(1000 * 1.05**year for year in range(5))
    excess = sum((1000 * 1.05**5 - 1100) * 1.05**year for year in range(16))
    assert follow(tranche, date(1962, 12, 31), "pensioner", at_gmp_age_x=1100).value() == approx(
        before + 17_600 + excess
    )
    assert follow(tranche, date(1962, 12, 31), "pensioner", at_gmp_age_x=2000).value() == approx(before + 32_000)


@pytest.mark.parametrize(
    ("payment", "expected"), [("annual_advance", 1 + 0.5 / 1.1), ("annual_arrears", 1 / 1.1 + 0.5 / 1.21)]
)
def test_a_pension_that_stops_in_the_middle_of_a_year(payment, expected):
    child = {"rules": {"payment": payment}, "world": certain_world(discount=0.1), "pension_ends": date(2024, 6, 30)}
    assert follow({}, date(2010, 12, 31), "dependant", **child).value() == approx(1000 * expected)


@pytest.mark.parametrize(("married_at", "married"), [("extract", 0.6), ("retirement", 0.8), ("death", 0.495)])
def test_when_the_proportion_married_applies(married_at, married):
    # He is 70, and has eleven payments. His wife is 67, and has three more.
    world = certain_world(married={"50": 0.8, "65": 0.8, "70": 0.6, "90": 0.4}, married_at=married_at)
    member = follow({"spouse_fraction": 0.5}, date(1952, 12, 31), "pensioner", world=world)
    assert member.value() == approx(11_000 + married * 1500)


def test_retiring_early_from_deferment():
    world = certain_world(deferred_retirement={"60": 0.25})
    member = follow(
        {"revaluation": {"fixed": 0.02}, "early_retirement_reduction": 0.04}, date(1967, 12, 31), world=world
    )
    assert member.value() == approx(250 * 1.02**5 * 0.96**5 * 21 + 750 * 1.02**10 * 16)


def test_a_refund_before_vesting():
    rules = {"accrual": "1/60", "vesting_years": 2, "before_vesting": "refund", "member_contribution_rate": 0.05}
    joiner = {"date_joined": date(2021, 12, 31), "salary": 30_000, "pension_x": None}
    member = follow({"revaluation": NIL}, date(1982, 12, 31), "active", rules=rules, **joiner)
    assert member.value(leaving=True) == approx(0.05 * 30_000)
    assert member.value() == approx(500 * 16)


@pytest.mark.parametrize(("past_the_age", "expected"), [(True, 1000), (False, 1000 * 1.05**2)])
def test_an_overdue_pension_with_no_uplift_is_revalued_to_the_extract(past_the_age, expected):
    rules = {"deferred_pensions": "revalued", "revalued_past_pension_age": past_the_age, "late_retirement": 0}
    member = follow({"revaluation": {"fixed": 0.05}}, date(1955, 12, 31), rules=rules, date_left=date(2010, 12, 31))
    assert first_pension(member) == approx(expected)


def test_a_years_accrual_is_on_pay_within_the_cap_less_the_offset():
    offset = {"2021-04-06": 9000, "2022-04-06": 10_000, "2023-04-06": 11_000}
    rules = {"accrual": "1/60", "salary_cap": 40_000, "salary_offset": offset}
    member = follow({"revaluation": NIL}, date(1982, 12, 31), "active", rules=rules, salary=70_000)
    assert member.accrual_cost() == approx(30_000 / 60 * 16)


def test_benefits_on_death_in_deferment():
    # He dies at 60.5. His wife is then 57.5, and has 24 payments, the last with half a chance.
    death = {"spouse_fraction": 0.5, "deferred_spouse_fraction": 0.3, "deferred_pension_multiple": 5}
    member = follow({"revaluation": NIL}, date(1972, 12, 31), rules={"death_before_retirement": death})
    tranche = member.tranches["x"]
    assert member.on_dying(tranche, 1000, 0.0, np.array([10.5]), in_deferment=True) == approx(5000 + 0.8 * 300 * 23.5)
    assert member.on_dying(tranche, 1000, 0.0, np.array([10.5]), in_deferment=False) == approx(0.8 * 500 * 23.5)


def test_a_stated_spouses_pension_is_shared_among_the_tranches_that_pass_on():
    # He has eleven payments of 2,000, and eighteen months of the bridge. His wife then has three payments of 700.
    tranches = {"x": {}, "single": {"spouse_fraction": 0}, "bridge": {"ends_at_age": 72}}
    rules = {"tranches": {name: {"increase": NIL} | each for name, each in tranches.items()}, "spouse_fraction": 0.5}
    data = {"pension_single": 1000, "pension_bridge": 100, "ends_at_age": 71.51, "spouse_pension": 700}
    member = follow({}, date(1952, 12, 31), "pensioner", rules=rules, married="yes", **data)
    assert member.value() == approx(22_000 + 150 + 2100)


def test_ppf_compensation_is_nine_tenths_with_capped_revaluation_and_no_early_increases():
    tranche = {"revaluation": {"fixed": 0.05}, "increase": {"fixed": 0.05}, "earned": "before_1997"}
    member = follow(tranche, date(1967, 12, 31), world=certain_world(inflation=0.06), date_left=date(2020, 12, 31))
    assert ppf.compensated(member).value() == approx(900 * 1.05**2 * 1.05**10 * 16)
