"""Each of the UK's benefit rules along high, low and volatile paths, against the monthly run's valuation in full.

A rule is tested on the tranches and the members that it affects, so that no other pension hides an error. The anchor's
scale must be near 1 too, since it would hide a wrong level from all but the entrants.
"""

from datetime import date, timedelta

import numpy as np
import pytest

from fundline.models.liabilities.ppf import PpfLevel
from support.along_paths import CPI_GAP, INFLATION, MEASURES, SALARY_GROWTH, Followed, members_for
from support.uk_cases.rules import RULES, scheme_with

LIMIT = 0.004
# Pensions that start in one year share one mean growth. That matters most for new accrual, which young members earn.
LIMIT_ON_ACCRUAL = 0.01
ACTIVES, DEFERREDS, UNRETIRED = ["active"], ["deferred"], ["active", "deferred"]

LEVEL, RPI, CPI = {"fixed": 0.0}, {"index": "rpi"}, {"index": "cpi"}
ORDERS = {"index": "statutory", "cap": 0.05}
EACH_APRIL = {"index": "cpi", "floor": 0.0, "cap": 0.1, "date": "1 April", "reference_month": 9}
GMP = {"gmp": True, "increase": {"index": "cpi", "floor": 0.0}}
ON_1_APRIL = {"increase_date": "1 April", "reference_month": 9}
CLOSED = {"accrual": 0}
EXITS = {"service_table": "service.csv"}
LATE = {"retirement_age": 60, "late_retirement": 0.08}
REFUND = {"vesting_years": 5, "before_vesting": "refund", "member_contribution_rate": 0.2}


def one_tranche(rules=None, benefits=None, people=None):
    scheme = scheme_with([], seed=0)
    scheme.at = date(2022, 12, 31)
    rules = rules or {}
    scheme.tranches["main"] = rules if rules.get("gmp") else {"revaluation": RPI, "increase": RPI} | rules
    scheme.benefits |= {"retirement_age": 65} | (benefits or {})
    if rules.get("gmp"):
        del scheme.benefits["accrual"], scheme.benefits["accruing_tranche"]
    scheme.people |= people or {}
    if {"service_table", "deferred_retirement"} & set(scheme.people):
        scheme.benefits["early_retirement_reduction"] = 0.04
    return scheme


def aged(scheme, members, youngest, oldest):
    return [each for each in members if youngest <= (scheme.at - each["date_of_birth"]).days / 365.25 <= oldest]


def assert_follows(followed, names=tuple(MEASURES), years=(1, 12)):
    for name in names:
        limit = LIMIT_ON_ACCRUAL if name == "accrual" else LIMIT
        assert followed.gap(name, years) < limit, name
        assert followed.error_of_level(name, years) < limit, name


@pytest.mark.parametrize(
    ("statuses", "rules", "benefits", "people"),
    [
        pytest.param(DEFERREDS, {"revaluation": ORDERS}, {}, {}, id="leavers' own orders"),
        pytest.param(ACTIVES, {"revaluation": ORDERS}, {}, EXITS, id="orders for future leavers"),
        pytest.param(DEFERREDS, {"revaluation": ORDERS}, {}, {"deferred_retirement": {"55": 0.4}}, id="early orders"),
        pytest.param(UNRETIRED, {"revaluation": EACH_APRIL}, {}, EXITS, id="yearly revaluation"),
        pytest.param(UNRETIRED, {"revaluation": EACH_APRIL | {"proportionate": True}}, {}, {}, id="part-years"),
        pytest.param(ACTIVES, {"career_average": EACH_APRIL}, {}, {}, id="career average on its date"),
        pytest.param(UNRETIRED, {"career_average": EACH_APRIL | {"proportionate": True}}, {}, {}, id="in proportion"),
        pytest.param(UNRETIRED, {}, LATE, {"retire_at": 65}, id="late uplift"),
        pytest.param(ACTIVES, {}, LATE | {"late_retirement_in_service": "salary"}, {"retire_at": 65}, id="late salary"),
        pytest.param(DEFERREDS, GMP | {"revaluation": {"index": "section_148"}}, {}, {}, id="section 148"),
        pytest.param(UNRETIRED, GMP, ON_1_APRIL, {"retire_at": 68}, id="GMP increments"),
        pytest.param(UNRETIRED, GMP, {"retirement_age": 55}, {}, id="GMP step-up"),
        pytest.param(
            UNRETIRED,
            GMP | {"increase_before_gmp_age": {"index": "rpi", "cap": 0.05}},
            ON_1_APRIL | {"retirement_age": 58},
            {},
            id="increases before GMP age",
        ),
        pytest.param(["pensioner"], {"increase": {"index": "statutory"}}, ON_1_APRIL, {}, id="statutory increases"),
        pytest.param(["pensioner"], {}, {"payment": "annual_arrears"}, {}, id="yearly in arrears"),
        pytest.param(["pensioner"], {}, ON_1_APRIL | {"payment": "quarterly_arrears"}, {}, id="quarterly in arrears"),
    ],
)
def test_a_rule_alone(tmp_path, statuses, rules, benefits, people):
    scheme = one_tranche(rules, benefits, people)
    followed = Followed(tmp_path, scheme, members_for(scheme, 150, statuses), months=5)
    # A new pension is paid a little too little until its first increase, which shows where nearly all are new.
    assert_follows(followed, ["liability", "vested", "accrual"])
    assert_follows(followed, ["paid"], years=(1, 12) if statuses == ["pensioner"] else (12,))


def test_the_first_increase_depends_on_the_real_birthday(tmp_path):
    scheme = one_tranche(benefits=ON_1_APRIL)
    scheme.at = date(2023, 3, 31)  # so nearly every birthday comes after the year's increase
    assert_follows(Followed(tmp_path, scheme, members_for(scheme, 150, DEFERREDS)), ["liability"])


def test_along_a_path_the_orders_follow_the_cpi_and_section_148_follows_salaries(tmp_path):
    scheme = one_tranche()
    prices = Followed(tmp_path, scheme, members_for(scheme, 5)).along.path_experience.prices
    after_a_year = np.ones(1)
    assert prices["statutory"].at(after_a_year)[0] == pytest.approx(1 + INFLATION[:, 0] - CPI_GAP)
    assert prices["section_148"].at(after_a_year)[0] == pytest.approx(1 + SALARY_GROWTH[:, 0])


def test_pensioners_own_gmps_step_up_on_the_paths_on_which_their_pensions_fall_short(tmp_path):
    scheme = one_tranche(GMP | {"increase_before_gmp_age": RPI, "increase": LEVEL}, ON_1_APRIL)
    members = aged(scheme, members_for(scheme, 400, ["pensioner"]), 50, 64)
    assert_follows(Followed(tmp_path, scheme, members), years=(1, 6, 12))


def test_pensions_that_stop_within_a_year(tmp_path):
    scheme = one_tranche(benefits=ON_1_APRIL)
    members = members_for(scheme, 40, ["pensioner"])
    for number, member in enumerate(members):
        member["pension_ends"] = scheme.at + timedelta(500 + 20 * number)
    assert_follows(Followed(tmp_path, scheme, members, months=5), years=(0, 1, 2))


# A valuation in full gives entrants the first rise that followed the extract, so cannot check theirs on a date.
@pytest.mark.parametrize(
    ("rules", "entrants"), [({}, True), ({"career_average": CPI}, True), ({"career_average": EACH_APRIL}, False)]
)
def test_refunds_before_vesting_reach_entrants_and_those_who_resign(tmp_path, rules, entrants):
    scheme = one_tranche(rules, REFUND, EXITS)
    members = aged(scheme, members_for(scheme, 100, ACTIVES), 20, 50)
    for member in members:
        member |= {"date_joined": date(2021, 6, 30), "pension_main": member["salary"] / 40}
    followed = Followed(tmp_path, scheme, members, turnover=0.1, entrants=entrants)
    assert_follows(followed, ["liability", "vested", "paid"], years=(1, 3))


@pytest.mark.parametrize(
    ("rules", "change"),
    [
        pytest.param({}, {"tranches": {"main": {"increase": LEVEL}}}, id="increases"),
        pytest.param({}, CLOSED | {"salary_link": False}, id="link to salary"),
        pytest.param({"career_average": CPI}, CLOSED, id="closure"),
        pytest.param({"career_average": EACH_APRIL}, {"accrual": "1/200"}, id="accrual"),
    ],
)
def test_a_change_of_benefits_between_the_extract_and_the_study(tmp_path, rules, change):
    scheme = one_tranche(rules, ON_1_APRIL | {"accrual": "1/20"})
    scheme.more = {"from": {"2023-09-30": {"benefits": change}}}
    members = members_for(scheme, 150, ["active", "active", "pensioner"])
    assert_follows(Followed(tmp_path, scheme, members, months=12))


@pytest.mark.parametrize("rules", [{"revaluation": ORDERS}, {"revaluation": EACH_APRIL}, GMP | {"paid_from": 65}])
def test_the_ppfs_level_with_entry_at_each_valuation(tmp_path, rules):
    scheme = one_tranche(rules, ON_1_APRIL, EXITS)
    followed = Followed(tmp_path, scheme, members_for(scheme, 150), months=5, ppf=PpfLevel(), turnover=0.05)
    assert_follows(followed, ["liability", "vested"], years=(1, 6))


def test_the_ppf_takes_over_the_step_ups_that_came_before_entry(tmp_path):
    scheme = one_tranche(GMP | {"increase_before_gmp_age": {"fixed": 0.01}}, ON_1_APRIL | {"retirement_age": 55})
    members = aged(scheme, members_for(scheme, 400), 50, 64)
    assert_follows(Followed(tmp_path, scheme, members, months=5, ppf=PpfLevel()), ["liability"], years=(1, 6))


def test_caps_on_the_orders_are_valued_as_options(tmp_path):
    scheme = one_tranche({"revaluation": {"index": "statutory", "cap": 0.025}})
    assert_follows(Followed(tmp_path, scheme, members_for(scheme, 100, DEFERREDS), months=5, volatility=0.03))


def test_prospective_service_in_a_career_average_follows_salaries_and_not_revaluation(tmp_path):
    granted = {
        "ill_health": {"prospective_service": 1.0},
        "death_before_retirement": {"spouse_fraction": 0.5, "prospective_service": 1.0},
    }
    scheme = one_tranche({"career_average": {"fixed": 0.02}}, granted, EXITS)
    followed = Followed(tmp_path, scheme, members_for(scheme, 100, ACTIVES), months=5)
    assert_follows(followed, ["accrual"], years=(1, 5))


def test_a_scheme_with_every_rule_and_entrants_and_turnover(tmp_path):
    scheme = scheme_with(set(RULES) - {"ppf", "closure", "salary_link_broken", "sections"}, seed=1)
    followed = Followed(tmp_path, scheme, members_for(scheme, 100), months=5, turnover=0.05, entrants=True)
    assert_follows(followed, years=(1, 5))
