"""Funding methods, recovery plans, cover and risk."""

import numpy as np
import pytest
from pytest import approx

from support import every_rule
from support.members import AT, aged, invented, world
from support.schemes import LEVEL, PENSIONS, RATES, figures, valuation

MEMBERS, ASSETS = invented(), 900_000
RULES = PENSIONS | {"member_contribution_rate": 0.06}


def funded(folder, assets=ASSETS, **funding):
    return valuation(folder, RULES, MEMBERS, assets, funding=funding)


def salaries(member, years=99):
    months = np.arange(min(years, member.wait()) * 12) / 12
    worked = np.minimum(member.wait() - months, 1 / 12)
    return float(np.sum(member.salary(0) * (1.04 / 1.05) ** months * member.alive(months) * worked))


@pytest.fixture(scope="module")
def by_hand():
    followed = [every_rule.member(each, RULES, world()) for each in MEMBERS]
    actives = [each for each in followed if each.active]
    entrants = [
        every_rule.member(
            aged(30, "active", each.sex, salary=each.salary(0), date_joined=AT, pension_main=0), RULES, world()
        )
        for each in actives
    ]
    return {
        "past": sum(each.value() for each in followed),
        "leaving": sum(each.value(leaving=True) for each in followed),
        "year": sum(each.value(1) - each.value() for each in actives),
        "year, leaving": sum(each.value(1, leaving=True) - each.value(leaving=True) for each in actives),
        "future": sum(each.value(99) - each.value() for each in actives),
        "payroll": sum(salaries(each, 1) for each in actives),
        "salaries": sum(map(salaries, actives)),
        "entrants": sum(each.value(99) for each in entrants) / sum(map(salaries, entrants)),
    }


def test_each_method(tmp_path, by_hand):
    f = figures(funded(tmp_path, entry_age=30, spread_years=10, membership_growth=0.02).on(**RATES))
    past, future, pay, entry = (by_hand[key] for key in ("past", "future", "salaries", "entrants"))
    spread = by_hand["payroll"] * sum((1.04 * 1.02 / 1.05) ** year for year in range(10))
    expected = {
        "projected_unit": (by_hand["year"] / by_hand["payroll"], past),
        "current_unit": (by_hand["year, leaving"] / by_hand["payroll"], by_hand["leaving"]),
        "aggregate": ((past + future - ASSETS) / pay, ASSETS),
        "attained_age": (future / pay, past),
        "entry_age": (entry, past + future - entry * pay),
    }
    for method, (rate, liability) in expected.items():
        assert f("normal_contribution_rate", method) == approx(rate, rel=0.003)
        assert f("actuarial_liability", method) == approx(liability, rel=0.001)
        assert f("past_service_contribution_rate", method) == approx((liability - ASSETS) / spread, abs=0.001)
        assert f("contribution_rate", method) == approx(rate + (liability - ASSETS) / spread, abs=0.002)


def test_spread_over_future_salaries_stevensons_three_methods_agree(tmp_path):
    f = figures(funded(tmp_path).on(**RATES))
    assert [f("contribution_rate", each) for each in ("attained_age", "entry_age")] == approx(
        [f("contribution_rate", "aggregate")] * 2
    )


def test_the_employer_pays_what_members_do_not_and_the_expenses(tmp_path, by_hand):
    f = figures(funded(tmp_path, expenses=5000).on(**RATES))
    assert f("employer_contribution_rate") == approx((by_hand["year"] + 5000) / by_hand["payroll"] - 0.06, rel=0.003)


@pytest.mark.parametrize("outperformance", [0, 0.015])
def test_a_fund_that_follows_the_recovery_plan_ends_fully_funded(tmp_path, outperformance):
    rules = {"retirement_age": 65, "payment": "annual_advance", "tranches": {"main": LEVEL}}
    plan = {"recovery": {"years": 7, "outperformance": outperformance, "increase": 0.03}}
    result = valuation(tmp_path, rules, invented(statuses=["pensioner"]), 100_000, funding=plan).on(**RATES)
    payments, fund = result.cash_flows()["payments"].to_numpy(), 100_000
    for month in range(84):
        fund += figures(result)("recovery_contributions") / 12 * 1.03 ** (month // 12)
        fund = (fund - payments[month // 12] * (month % 12 == 0)) * (1.05 + outperformance) ** (1 / 12)
    assert fund == approx(payments[7:] @ 1.05 ** -np.arange(len(payments) - 7))


def test_with_two_discount_rates_the_fund_earns_that_of_its_members(tmp_path):
    rules, plan = (
        {"retirement_age": 65, "tranches": {"main": LEVEL}},
        {"recovery": {"years": 10, "outperformance": 0.01}},
    )
    valued = valuation(tmp_path, rules, [aged(40, "deferred", pension_main=1e5)], 1e5, funding=plan)
    result, fund = valued.on(**RATES | {"discount": 0.03, "pre_retirement_discount": 0.06}), 1e5
    for _ in range(120):
        fund = (fund + figures(result)("recovery_contributions") / 12) * 1.07 ** (1 / 12)
    assert fund == approx(result.liability * 1.06**10)


def test_a_closed_section_does_not_dilute_the_rate(tmp_path):
    rules, member = PENSIONS | {"sections": {"open": {}, "closed": {"accrual": 0}}}, MEMBERS[2] | {"section": "open"}
    alone, both = (
        valuation(tmp_path, rules, each).on(**RATES) for each in ([member], [member, member | {"section": "closed"}])
    )
    assert figures(both)("standard_contribution_rate") == approx(figures(alone)("standard_contribution_rate"))


def test_a_surplus_needs_no_recovery(tmp_path):
    assert figures(funded(tmp_path, 1e8, recovery={"years": 5}).on(**RATES))("recovery_contributions") == 0


def test_cover_follows_the_priority_order(tmp_path):
    order = ["pensioner", ["dependant", "deferred"], "active"]
    own_order = {"priority": order, "winding_up": {"order": "scheme"}}
    f = figures(funded(tmp_path, **own_order).on(**RATES))
    assets = f("liability", "pensioner") + 0.4 * (f("liability", "dependant") + f("liability", "deferred"))
    f = figures(funded(tmp_path, assets, **own_order).on(**RATES))
    assert [f("cover", each) for each in ("pensioner", "dependant", "deferred", "active")] == approx([1, 0.4, 0.4, 0])


def test_sensitivities_are_those_of_valuing_again(tmp_path):
    valued = funded(tmp_path)
    f = figures(valued.on(**RATES))

    def change(**settings):
        return valued.on(**RATES | settings).liability - f("liability")

    assert f("pv01") == approx(change(discount=0.0499))
    assert f("ie01") == approx(change(inflation=0.0301, salary_growth=0.0401))
    assert f("sensitivity", "discount") == approx(change(discount=0.045))
    assert f("sensitivity", "inflation") == approx(change(inflation=0.035, salary_growth=0.045))
    assert f("sensitivity", "salary_growth") == approx(change(salary_growth=0.045))
    assert f("sensitivity", "longevity") == approx(
        change(mortality={sex: {"age_rating": -1} for sex in ("male", "female")})
    )
    assert f("duration") == approx((change(discount=0.049999) / f("liability")) * 1.05e6, rel=1e-4)


def test_risk_by_term_and_the_date_of_maturity(tmp_path):
    rules = {"retirement_age": 65, "payment": "annual_advance", "tranches": {"main": LEVEL}}
    result = valuation(tmp_path, rules, [aged(50, "deferred", pension_main=1000)]).on(**RATES)
    f, payments = figures(result), result.cash_flows()["payments"].to_numpy()
    years = np.arange(len(payments))
    changes = payments * (1.0499**-years - 1.05**-years)
    assert [f("pv01", term) for term in ("5-10", "10-20", "20-30")] == approx(
        [0, changes[10:20].sum(), changes[20:30].sum()]
    )
    # Nothing is paid for 15 years, so until then the duration falls by a year each year.
    duration = np.average(years, weights=payments * 1.05**-years)
    assert duration - 10 < 15
    assert (f("duration"), f("maturity_date")) == approx((duration, 2022 + duration - 10))


def test_a_mature_scheme_has_no_date_of_maturity(tmp_path):
    measures = valuation(tmp_path, PENSIONS, [aged(85, pension_main=1000)]).on(**RATES).figures()["measure"]
    assert "duration" in measures and "maturity_date" not in measures
