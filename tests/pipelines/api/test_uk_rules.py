"""The UK's rules, alone and in random combinations, against following each member on the calendar.

The limits are 0.1% in total and 0.5% for any member under 90, and 0.5% for the cost of a year's accrual.
`support/uk_cases` says how to run more seeds.
"""

from datetime import date

import pytest

from support.uk_cases.comparison import FOR_A_MEMBER, compare
from support.uk_cases.extract import members_of
from support.uk_cases.rules import RULES, random_rules, scheme_with


def check(folder, rules, seed):
    scheme = scheme_with(rules, seed)
    faults = compare(folder, scheme, members_of(scheme, seed)).faults()
    command = f"python -m support.uk_cases {seed} --rules {','.join(scheme.rules)} --show"
    assert not faults, "\n".join([command, *faults])


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_alone(tmp_path, rule):
    check(tmp_path, [rule], seed=sum(rule.encode()))


@pytest.mark.parametrize("seed", range(12))
def test_rules_in_combination(tmp_path, seed):
    check(tmp_path, random_rules(seed), seed)


@pytest.mark.parametrize("seed", range(12, 16))
def test_ppf_level_benefits_under_rules_in_combination(tmp_path, seed):
    check(tmp_path, [*random_rules(seed), "ppf"], seed)


def check_one_member(folder, at, benefits, tranche, member, people=None):
    scheme = scheme_with([], seed=0)
    scheme.at = at
    scheme.benefits |= {"increase_date": "1 April", "reference_month": 9} | benefits
    scheme.tranches["other"] = tranche
    scheme.people |= people or {}
    values = compare(folder, scheme, [{"member_id": "1", "pension_main": 0.0, "pension_other": 1000.0} | member])
    assert values.found == pytest.approx(values.expected, rel=FOR_A_MEMBER)


def deferred(sex, born, left):
    return {"status": "deferred", "sex": sex, "date_of_birth": born, "date_left": left}


def test_a_bridge_that_would_start_as_it_ends_gives_no_pension_and_no_cash(tmp_path):
    bridge = {"ends_at_age": 66, "revaluation": {"fixed": 0.0}, "increase": {"fixed": 0.0}, "commutation_factor": 5}
    member = deferred("F", date(1957, 12, 20), date(2010, 1, 31)) | {"pension_main": 10.0}
    late = {"retirement_age": 60, "late_retirement": 0.05, "commutation_factor": 15}
    people = {"retire_at": 66, "proportion_commuted": 0.2}
    check_one_member(tmp_path, date(2022, 12, 31), late, bridge, member, people)


def test_a_yearly_gmp_that_starts_on_the_eve_of_an_increase_has_that_increase_by_gmp_age(tmp_path):
    gmp = {"gmp": True, "increase": {"fixed": 0.0}, "increase_before_gmp_age": {"fixed": 0.05}}
    member = deferred("M", date(1960, 9, 11), date(2000, 1, 31))
    yearly = {"retirement_age": 60, "payment": "annual_advance"}
    check_one_member(tmp_path, date(2023, 3, 31), yearly, gmp, member)


def test_an_overdue_pension_loses_a_revaluation_that_the_extract_anticipated(tmp_path):
    rule = {"index": "cpi", "cap": 0.05, "date": "6 April", "reference_month": 9}
    member = deferred("F", date(1960, 9, 11), date(2020, 3, 30))
    included = {"retirement_age": 62, "next_increase_included": True}
    tranche = {"revaluation": rule, "increase": {"fixed": 0.03}}
    check_one_member(tmp_path, date(2023, 3, 31), included, tranche, member)


def test_a_proportionate_rise_is_earned_at_its_own_rate_up_to_a_retirement_before_it(tmp_path):
    rule = {"index": "rpi", "date": "1 April", "reference_month": 9, "proportionate": True}
    member = deferred("F", date(1963, 3, 1), date(2015, 3, 30))
    tranche = {"revaluation": rule, "increase": {"fixed": 0.03}}
    check_one_member(tmp_path, date(2022, 9, 30), {"retirement_age": 60}, tranche, member)
