"""The projection engine, on the model scheme of Head et al."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from fundline.models.economy.basis import Basis
from fundline.models.economy.methods import METHODS, Rates
from fundline.models.liabilities.benefits import Benefits, Section, Tranche
from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.membership import Membership
from fundline.models.liabilities.values import Liabilities
from fundline.models.projection.batches import TooLarge, in_batches
from fundline.models.projection.engine import MethodResults, Policy, project
from fundline.models.projection.fund import ContributionRule
from fundline.models.projection.investment import earned
from fundline.models.projection.model_scheme import ENTRANTS, ModelScheme
from fundline.models.projection.statistics import STATISTICS, statistics
from fundline.models.scenarios.paths import HEDGED, GivenScenarios
from support.paths import invented_paths, steady_paths
from support.published_tables import PA90_MEN, published_table

LONG_TERM = Rates(0.08, 0.04, 0.06)
MIX = {"equities": 0.6, "cash": 0.05, "fixed_gilts": 0.1, "index_linked_gilts": 0.25}
POLICY = Policy(MIX, ContributionRule(factor=0.1))
MORTALITY = published_table(PA90_MEN).rated(-2)


def model_scheme(tests):
    return ModelScheme(MORTALITY, ENTRANTS[tests])


def test_the_model_scheme_has_the_figures_of_an_independent_trial():
    start = steady_paths(0, 0.08, 0.04, 0.06)
    back, forward = model_scheme("back"), model_scheme("forward")
    annuity = back.pension @ (1.04 / 1.08) ** np.arange(len(back.pension))
    actives = annuity * back.accrued_pensions @ (1.06 / 1.08) ** np.arange(len(back.accrued_pensions))
    values = forward.along(start).values(LONG_TERM)
    assert round(annuity, 4) == 13.4422
    assert round(actives / back.along(start).values(LONG_TERM).liability.item(), 3) == 0.499
    assert round((values.accrual_cost / values.salary_value).item(), 3) == 0.162
    assert round((values.liability / values.salary_value).item(), 2) == 5.80


def _members_after(years, entrants, prices, salaries, table):
    """The whole membership, written out as an extract."""
    rows, at = [], date(2000 + years, 12, 31)
    for joined, count in entrants.items():
        for age in range(joined, table.ages[-1] + 1):
            row = {"sex": "M", "date_of_birth": date(at.year - age, 12, 31)}
            if age < 60:
                pay = count * salaries[years]
                rows.append(row | {"status": "active", "salary": pay, "pension_all": pay * (age - joined) / 60})
                continue
            retired = years - (age - 60)
            real_pay = salaries[retired] / prices[retired] if retired >= 0 else (1.06 / 1.04) ** retired
            alive = np.prod(1 - table.rates(np.arange(60, age), np.zeros(age - 60)))
            pension = count * alive * (60 - joined) / 60 * real_pay * prices[years]
            rows.append(row | {"status": "pensioner", "salary": None, "pension_all": pension})
    tranche = Tranche("all", Indexation("rpi"), Indexation("rpi"))
    benefits = Benefits((Section((60, 60), (tranche,), 1 / 60, "all", payments_per_year=1),))
    return DemographicProjection(Membership(pl.DataFrame(rows), benefits, at), Demography((table, table), False))


@pytest.mark.parametrize("tests", ENTRANTS)
def test_along_a_path_it_is_what_the_monthly_run_makes_of_its_members(tests):
    paths = invented_paths(1, 9)
    prices, salaries = (np.append(1, np.cumprod(1 + each)) for each in (paths.inflation, paths.salary_growth))
    rates = (-0.004, 0.021, 0.035)  # a negative real yield, and a negative nominal one
    course = model_scheme(tests).along(paths)
    values = course.values(Rates(*(np.full((10, 1), each) for each in rates)))
    members = _members_after(8, ENTRANTS[tests], prices, salaries, MORTALITY)
    full = Liabilities(members, Basis.stated(*rates))
    assert values.liability[8, 0] == approx(full.past_service.value, rel=1e-10)
    assert values.accrual_cost[8, 0] == approx(full.accrual_cost, rel=1e-10)
    assert values.salary_value[8, 0] == approx(full.salary_value(), rel=1e-10)
    assert course.payments.benefits[8, 0] == approx(members.in_payment(), rel=1e-10)


def test_a_fund_whose_experience_is_its_basis_stays_fully_funded():
    policy = Policy({"cash": 1.0}, ContributionRule(spread_years=12))
    run = project(model_scheme("back"), steady_paths(80, 0.08, 0.04, 0.06), policy, ["traditional"])
    results = run.methods["traditional"]
    assert results.funding_level == approx(1, abs=1e-10)
    assert results.contribution_rate == approx(results.standard_rate, abs=1e-9)


@pytest.mark.parametrize(
    ("rule", "share"),
    [
        (ContributionRule(factor=0.15), 0.15),
        (ContributionRule(spread_years=12), 1 / sum((1.06 / 1.08) ** year for year in range(12))),
    ],
)
def test_a_deficit_is_paid_off_by_the_same_share_each_year(rule, share):
    policy = Policy({"cash": 1.0}, rule, opening_level=0.8)
    run = project(model_scheme("back"), steady_paths(20, 0.08, 0.04, 0.06), policy, ["mva"])
    assert 1 - run.methods["mva"].funding_level[0] == approx(0.2 * ((1 - share) * 1.08 / 1.06) ** np.arange(21))


@pytest.mark.parametrize(("level", "barrier"), [(0.6, 0.75), (1.5, 1.25)])
def test_what_lies_beyond_a_barrier_is_paid_at_once(level, barrier):
    policy = Policy({"cash": 1.0}, ContributionRule(factor=0.1, barriers=(0.75, 1.25)), opening_level=level)
    results = project(model_scheme("forward"), steady_paths(1, 0.08, 0.04, 0.06), policy).methods["traditional"]
    paid = (barrier - level) + 0.1 * (1 - barrier)
    assert results.funding_level[0] == approx([level, 1 + (level + paid - 1) * 1.08 / 1.06])
    assert (results.contribution_rate - results.standard_rate)[0, 0] == approx(paid * 5.80, rel=1e-3)


def test_every_method_starts_from_the_same_assets_and_method_4_from_method_1s_liability():
    paths = invented_paths(3, 8, real_yield=-0.025)
    later = replace(paths, dividend_yield=paths.dividend_yield * [[1], [0.5], [1.5]])
    run = project(model_scheme("back"), later, POLICY)
    mva = run.methods["mva"]
    assert list(run.methods) == list(METHODS)
    assert all(np.array_equal(each.assets[:, 0], mva.assets[:, 0]) for each in run.methods.values())
    for name in ("traditional", "mva", "bond_yields_plus"):
        assert run.methods[name].funding_level[:, 0] == approx(1, abs=1e-12)
    exposure = 0.6 * 25 * later.dividend_yield + 0.1 * 12 * later.gilt_yield + (0.25 * 15 - 20) * later.real_yield
    assert run.premium == approx(run.premium_constant[:, None] + exposure / 20)
    assert all(np.isfinite(each).all() for method in run.methods.values() for each in statistics(method).values())


def test_opening_assets_and_the_constant_can_be_given():
    policy = replace(POLICY, allocation={"equities": 0.5, HEDGED: 0.5}, opening=7.0, premium_constant=0.002)
    paths = invented_paths(1, 2)
    run = project(model_scheme("forward"), paths, policy, ["bond_yields_plus"])
    assert run.methods["bond_yields_plus"].assets[0, 0] == approx(7 * 3550)
    assert run.premium == approx(0.002 + 1.25 * paths.dividend_yield - paths.real_yield)


def test_rebalancing():
    paths, mix = invented_paths(2, 3, steps_a_year=12), {"equities": 0.7, "cash": 0.3}
    equities, cash = (1 + paths.returns[name].reshape(2, 3, 12) for name in mix)
    funds = {how: earned(mix, lambda name: paths.returns[name].T, 12, how) for how in ("each_step", "yearly", "never")}
    held = 0.7 * equities.prod(axis=(1, 2)), 0.3 * cash.prod(axis=(1, 2))
    assert approx((0.7 * equities + 0.3 * cash).prod(axis=2)) == funds["each_step"].growth.T
    assert approx(0.7 * equities.prod(axis=2) + 0.3 * cash.prod(axis=2)) == funds["yearly"].growth.T
    assert funds["never"].growth.prod(axis=0) == approx(sum(held))
    assert funds["never"].shares["equities"][-1] == approx(held[0] / sum(held))


def test_monthly_steps_are_valued_yearly():
    paths, policy = invented_paths(2, 5, steps_a_year=12), replace(POLICY, rebalancing="yearly")
    monthly, yearly = (project(model_scheme("back"), each, policy) for each in (paths, paths.yearly()))
    assert monthly.methods["asset_based"].funding_level.shape == (2, 6)
    assert monthly.methods["asset_based"].funding_level == approx(yearly.methods["asset_based"].funding_level)


def test_the_statistics_of_appendix_d():
    level, rate = np.array([[9, 1.0, 1.1, 1.3, 1.2, 0.9, 1.1]]), np.array([[9, 0.1, 0.12, 0.08, 0.1, 0.15, 0.05]])
    found = statistics(MethodResults(level, level, level, np.full((1, 7), 0.8), rate, rate), burn_in=1)
    variances = {"VF1": 1000 / 6, "VF3": 1900 / 5, "VC1": 58 / 6, "VC5": 149 / 5}
    standardised = dict(zip(("VF2", "VF4", "VC2", "VC4"), (each / 0.64 for each in variances.values()), strict=True))
    expected = {"MF1": 110, "MF2": 80, "MC": 10, "VC3": (28 / 5 + 58 / 5) / 2 / 0.64} | variances | standardised
    assert {name: found[name].item() for name in STATISTICS} == approx(expected)


def _summary(paths):
    run = project(model_scheme("forward"), paths, Policy(MIX, ContributionRule(spread_years=12, barriers=(0.75, 1.25))))
    return {(name, key): each for name, method in run.methods.items() for key, each in statistics(method).items()}


def test_results_are_the_same_to_the_last_digit_whatever_the_batch_or_the_workers():
    scenarios = GivenScenarios(invented_paths(301, 20))
    whole = _summary(scenarios.whole)
    for batch, workers in ((None, None), (300, 1), (7, 3)):
        found = in_batches(_summary, scenarios, 301, 20, batch, workers)
        assert all(np.array_equal(found[key], each) for key, each in whole.items())


def test_a_request_too_large_for_memory_is_refused_before_the_work():
    scenarios = GivenScenarios(invented_paths(1, 20))
    with pytest.raises(TooLarge, match=r"5\.8 GB.*at most 1,736,111 paths"):
        in_batches(_summary, scenarios, 10_000_000, 20)
    with pytest.raises(TooLarge, match="at most 2,000"):
        in_batches(_summary, scenarios, 1, 10**9)
