"""Valuations share their workings. Each input must still count, and no result may depend on what was valued before."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from fundline.models.arrays import Scale
from fundline.models.economy.index import HORIZON, Index
from fundline.models.economy.outlook import Experience, Outlook
from fundline.models.liabilities.benefits import DeathBeforeRetirement
from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.kept import Kept
from fundline.models.liabilities.mortality import Improvements
from fundline.models.liabilities.orders import Orders
from fundline.models.liabilities.ppf import PpfLevel
from fundline.models.liabilities.tranche_payments import TranchePayments
from support.core import GMP, basis, fixed, life_table, lives, membership, past_prices, pensions, service_table, tranche
from support.members import AT, invented
from support.uk_core import APRIL, BY_ORDERS, HISTORY

CAPPED = Indexation("cpi", floor=0.0, cap=0.03)
SECTION = pensions(
    replace(GMP, increase=CAPPED),
    tranche("old", revaluation=BY_ORDERS, increase=fixed(0.03)),
    tranche("main", revaluation=CAPPED, increase=Indexation("rpi", cap=0.05)),
    accrual=1 / 60,
    accruing_tranche="main",
    average_years=3,
    past_salary_growth=0.03,
    payments_per_year=12,
    increase_date=APRIL,
    commutation_factor=Scale.level(18),
    ill_health_service=0.5,
    death=DeathBeforeRetirement(salary_multiple=4, spouse_fraction=0.5, prospective_service=1.0),
)
LEAVING = service_table(dict.fromkeys(range(20, 55), 0.05), dict.fromkeys(range(20, 65), 0.01), {58: 0.2})
LIVES = lives(0.02, last_age=95, proportion_married=0.8, proportion_commuted=0.2, service=(LEAVING, LEAVING))
BASIS = basis(0.04, 0.03, 0.04, pre_retirement=0.05, cpi_gap=0.005, inflation_volatility=0.015)


def experience(years=1.5, rpi=1.05, cpi=1.04, statutory=1.03, salaries=1.06, unseen=0.0):
    levels = {"rpi": rpi, "cpi": cpi, "statutory": statutory}
    prices = {name: past_prices({0: 1, years: level}) for name, level in levels.items()}
    return Experience(prices, past_prices({0: 1, years: salaries}), unseen)


def on(**changes):
    return {"basis": replace(BASIS, **changes)}


ECONOMY = {
    "interest": on(interest=Index.growing(0.03)),
    "pre_retirement": on(pre_retirement=Index.growing(0.06)),
    "one rate": on(pre_retirement=None),
    "prices": on(prices=Index.growing(0.02)),
    "gap": on(cpi_gap=0.01),
    "gap by month": on(cpi_gap=np.linspace(0.0, 0.01, 12 * HORIZON)),
    "another gap by month": on(cpi_gap=np.linspace(0.0, 0.02, 12 * HORIZON)),
    "volatility": on(inflation_volatility=0.03),
    "loading": on(expense_loading=0.02),
    "date": {"after": experience(years=2.5)},
    "past rpi": {"after": experience(rpi=1.01)},
    "past cpi": {"after": experience(cpi=1.01)},
    "past orders": {"after": experience(statutory=1.01)},
    "unseen": {"after": experience(unseen=1.0)},
    "since": {"since": 3.0},
    "settled": {"remaining": {"deferred": 0.5}},
    "more settled": {"remaining": {"deferred": 0.25}},
}
SERVICE = {
    "salaries": on(salaries=Index.growing(0.02)),
    "past salaries": {"after": experience(salaries=1.02)},
    "until": {"until": 4.0},
    "leaving": {"leaving": True},
    "leaving later": {"until": 4.0, "leaving": True},
}


def projection(has_actives=True, ppf=None):
    def left(member, age, chance):
        return {"date_left": date(2015, 6, 30)} if member["status"] == "deferred" else {}

    statuses = ("active", "deferred", "pensioner") if has_actives else ("deferred", "pensioner")
    members = invented(4, ("gmp", "old", "main"), statuses=statuses, more=left)
    return DemographicProjection(membership(SECTION, members, HISTORY), LIVES, ppf)


def flows(source, basis=BASIS, after=None, since=None, until=2.5, leaving=False, remaining=None):
    outlook = Outlook(basis, after or experience(), since)
    return source.after_settlements(remaining or {}).flows(outlook, until, leaving)


def in_full(flows):
    deferred = [deferment.values.tolist() for deferment in flows.deferments()]
    return flows.terms.tolist(), flows.amounts.tolist(), flows.values.tolist(), dict(flows.parts), deferred


@pytest.mark.parametrize(("has_actives", "ppf"), [(True, None), (False, None), (True, PpfLevel())])
def test_each_input_counts_and_gives_what_it_would_with_nothing_kept(monkeypatch, has_actives, ppf):
    changes = {"none": {}} | ECONOMY | SERVICE
    source = projection(has_actives, ppf)
    shared = {name: in_full(flows(source, **change)) for name, change in changes.items()}

    monkeypatch.setattr(Kept, "get", lambda kept, key, work_out: work_out())
    source = projection(has_actives, ppf)
    for name, change in changes.items():
        assert in_full(flows(source, **change)) == shared[name], name

    without_effect = {name for name in changes if shared[name] == shared["none"]}
    if ppf:  # the actives always leave, and no increase follows the RPI after entry
        assert without_effect == {"none", "leaving"}
    else:
        assert without_effect == ({"none"} if has_actives else {"none", *SERVICE})


def test_a_tranche_is_projected_again_only_for_a_change_that_affects_it(monkeypatch):
    source = projection()
    flows(source)
    projected = []
    expected = TranchePayments.expected

    def noted(payments, *arguments):
        projected.append(payments.tranche.name)
        return expected(payments, *arguments)

    monkeypatch.setattr(TranchePayments, "expected", noted)
    for name in ("interest", "pre_retirement", "loading", "since", "settled", "until", "past orders"):
        flows(source, **(ECONOMY | SERVICE)[name])
    assert projected == ["main", "old"]  # for more service, and for other orders


def test_flows_that_are_shared_cannot_be_changed():
    shared = flows(projection())
    with pytest.raises(ValueError, match="read-only"):
        shared.values[0] = 0
    with pytest.raises(TypeError):
        shared.parts[next(iter(shared.parts))] = 0


def test_schemes_share_increases_and_orders_only_if_their_rules_dates_and_histories_agree():
    outlook = Outlook(basis(inflation=0.02))
    slow, fast = (past_prices({-50: level, 0: 1}) for level in (0.5, 0.3))
    cases = [(CAPPED, 0.25, slow), (CAPPED, 0.25, fast), (CAPPED, 0.5, slow), (replace(CAPPED, cap=0.01), 0.25, slow)]
    assert len({rule.expected_increases(outlook, first, history)[0] for rule, first, history in cases}) == 4

    lower_cap = replace(BY_ORDERS, cap=0.01)
    cases = [(BY_ORDERS, AT, slow), (BY_ORDERS, AT, fast), (BY_ORDERS, date(2020, 3, 31), slow), (lower_cap, AT, slow)]
    factors = [Orders.expected(*case, outlook).factor(np.array([2025]), np.array([10]))[0] for case in cases]
    assert len(set(factors)) == 4


def test_a_life_expectancy_is_for_its_own_table_age_and_date():
    def table(improvement):
        return replace(life_table(0.1, 100), improvements=Improvements(0, 2000, np.array([[improvement]]), 2020))

    slow, fast = table(0.01), table(0.02)
    cases = [(slow, 65, 2022.0), (fast, 65, 2022.0), (slow, 70, 2022.0), (slow, 65, 2010.0)]
    assert len({each.life_expectancy(age, start) for each, age, start in cases}) == 4


def test_only_the_latest_results_are_kept():
    kept = Kept(most=2)
    results = [kept.get(key, lambda call=call: call) for call, key in enumerate("abacba")]
    assert results == [0, 1, 0, 3, 1, 5]
