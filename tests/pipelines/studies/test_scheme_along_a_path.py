"""A workspace's scheme along a path, against the monthly run's own valuations."""

import math
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from fundline.models.dates import month_ends
from fundline.models.economy.methods import METHODS
from fundline.models.economy.september_rates import HEADLINE_RATES
from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.projection.batches import in_batches
from fundline.models.projection.engine import Policy, project
from fundline.models.projection.fund import ContributionRule
from fundline.models.projection.markets import central_path
from fundline.models.projection.measures import PAID, ProjectedMeasure
from fundline.models.scenarios.paths import GivenScenarios, Paths
from fundline.pipelines.studies.funding_plan import FundingRequest, FundingStudyPlan
from fundline.pipelines.studies.scheme_assets import opening_market
from fundline.pipelines.studies.scheme_liabilities import scheme_for_methods
from fundline.pipelines.studies.study import study_context
from fundline.pipelines.valuation.balance_sheet import balance_sheet
from fundline.pipelines.valuation.contributions import funding_methods
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from fundline.pipelines.valuation.solvency import Solvency
from support.examples import EXAMPLES
from support.paths import invented_paths
from support.workspaces import START

OPENING = date(2022, 7, 31)  # seven months after the extract
# An invented path with inflation on both sides of the caps and floors, and with real yields that turn negative.
INFLATION, SALARIES = np.array([0.11, -0.02, 0.06, 0.01]), np.array([0.07, 0.03, 0.08, 0.0])
NOMINAL, REAL = np.array([0, 0.025, -0.015, 0.01, -0.02]), np.array([0, 0.005, -0.01, -0.02, -0.025])
EQUITIES, DIVIDENDS = np.array([-0.2, 0.25, 0.05, 0.1]), np.array([0.03, 0.04, 0.033, 0.028, 0.025])
CLOSING = date(2026, 7, 31)
# The largest gaps that the table of accuracy in docs/funding-study.md states. At the opening there is no gap.
LIABILITY_GAP, CONTRIBUTION_RATE_GAP = 0.00071, 0.0025
FUNDING_LEVEL_GAP, HEDGED_FUNDING_LEVEL_GAP = 0.0013, 0.009
NO_GAP = 1e-10
MORE_BASES = """
[bases]
traditional = { method = "traditional", discount = 0.06, pre_retirement_discount = 0.07 }
mva = { method = "mva_notional" }
implied = { method = "asset_based", portfolio = { equities = 0.5, fixed_gilts = 0.3, cash = 0.2 } }
flat = { method = "bond_yields_plus", premium = 0.005, pre_retirement_premium = 0.02 }
smooth = { method = "bond_yields_plus", curve = true, premium_formula.constant = 0.0, portfolio.equities = 1.0 }
prudent = { method = "expected_return", prudence.haircut = 0.01 }
[returns]
allocation.equities = 1.0
classes.equities = { approach = "premium", premium = 0.03 }
"""


def live_through_the_path(firm):
    """Its market, month by month. The curves are flat, so they move as the path's do."""
    months = month_ends(date(1989, 12, 31), CLOSING)
    times = (np.arange(len(months)) - months.index(OPENING)) / 12

    def along(values):
        return np.interp(times, np.arange(5), values)

    def index(before, rates):
        return 100 * np.exp(np.minimum(times, 0) * math.log1p(before) + along(np.append(0, np.log1p(rates).cumsum())))

    gap = 0.007 if "buy_out" in firm.settings.read_text() else 0
    series = {
        "rpi": index(0.03, INFLATION),
        "cpi": index(0.022, INFLATION - gap),
        "earnings_index": index(0.04, SALARIES),
        "equity_total_return_index": index(0.08, EQUITIES),
        "equity_dividend_yield": along(DIVIDENDS),
    }
    curves = {"nominal": 0.04 + along(NOMINAL), "real": 0.01 + along(REAL), "corporate": 0.05 + along(NOMINAL)}
    for path in firm.market.iterdir():
        path.unlink()
    rows = [
        (month, name, value) for name, values in series.items() for month, value in zip(months, values, strict=True)
    ]
    pl.DataFrame(rows, ["date", "series", "value"], orient="row").write_csv(firm.market / "series.csv")
    spots = [
        (month, "GBP", name, term, rate)
        for name, rates in curves.items()
        for month, rate in list(zip(months, rates, strict=True))[-60:]
        for term in (1, 10, 30)
    ]
    pl.DataFrame(spots, ["date", "currency", "curve", "term", "rate"], orient="row").write_csv(
        firm.market / "curves.csv"
    )


def live_as_a_study_assumes(firm, monkeypatch):
    """Makes the September rates follow the path's CPI, and drops any change of benefits after the study starts."""
    series = pl.read_csv(firm.market / "series.csv", try_parse_dates=True)
    cpi = dict(series.filter(series="cpi").select("date", "value").iter_rows())
    for year in range(OPENING.year, CLOSING.year):
        monkeypatch.setitem(HEADLINE_RATES, year, cpi[date(year, 9, 30)] / cpi[date(year - 1, 9, 30)] - 1)
    firm.settings.write_text(firm.settings.read_text().replace("[from.2026-", "[from.2036-"))


def the_path(start):
    central = central_path(start, 4, 0.0)
    cash = np.expm1(0.04 + (NOMINAL[1:] + NOMINAL[:-1]) / 2)
    gilt, real = central.gilt_yield + NOMINAL, central.real_yield + REAL
    returns = {"equities": EQUITIES[None], "cash": cash[None]}
    return Paths(
        1, INFLATION[None], SALARIES[None], returns, DIVIDENDS[None], gilt, real, np.expm1(0.04 + NOMINAL)[None]
    )


@contextmanager
def valuation(firm):
    with study_context(firm.root) as at:
        yield SchemeValuation(at.data.scheme_data("one"))


def plan_of(scheme, years, month=OPENING, **asked):
    return FundingStudyPlan(scheme, month, years, opening_market(scheme.market, month)[0], FundingRequest(**asked))


@pytest.mark.parametrize("example", EXAMPLES)
def test_it_opens_at_the_monthly_runs_figures_and_follows_them_along_a_path(firm, example, monkeypatch):
    EXAMPLES[example](firm)
    if example == "plain":
        firm.add(MORE_BASES)
    firm.statements((START, "equities", 9e6), (OPENING, "equities", 9e6))
    live_through_the_path(firm)
    live_as_a_study_assumes(firm, monkeypatch)
    with valuation(firm) as scheme:
        bases = [name for name in scheme.scheme_data.assumptions.scheme_settings.bases if name != "low_dependency"]
        for basis in bases:
            plan = plan_of(scheme, 4, basis=basis)
            path = the_path(plan.projection.start)
            results, funding = plan.projection(path), plan.projection.funding
            setting, leaving = funding.reset_basis(path), funding.scheme.actives_leave
            wanted = [ProjectedMeasure("accrual_cost", leaving), ProjectedMeasure("salary_value")]
            cost, salaries = funding.scheme.along(path).measured(setting.expected, wanted).values()
            for year, month, within, rate_within in (
                (0, OPENING, NO_GAP, NO_GAP),
                (4, CLOSING, LIABILITY_GAP, CONTRIBUTION_RATE_GAP),
            ):
                valued = scheme.basis_valuation(basis, month)
                rate = (cost / salaries / setting.liability_mva)[year, 0]
                assert results["liability"][0, year] == approx(valued.liability.value, rel=within), (basis, year)
                assert rate == approx(valued.standard_contribution_rate.value, rel=rate_within), (basis, year)
            assert results["held funding_level"][0, 0] == approx(plan.balance.funding_level.value, rel=NO_GAP)

        solvency = scheme.scheme_data.assumptions.scheme_settings.solvency
        assets = results["held funding_level"] * results["liability"] / np.transpose(setting.asset_mva)
        for year, month, within in ((0, OPENING, NO_GAP), (4, CLOSING, LIABILITY_GAP)):
            value = scheme.fund(month).market_value(month)
            indices = Solvency(scheme.basis_valuation(solvency, month)).indices(value)
            assert {each.formula for each in indices} == set(plan.limits)
            for each in indices:
                benefits = assets[0, year] / results[f"held {each.formula}"][0, year]
                assert benefits == approx(value.value / each.value, rel=within), each.formula


@pytest.mark.parametrize(
    "held",
    [
        "equities,7e6,,,,",
        "fixed_gilts,7e6,22,,,",
        "index_linked_gilts,7e6,18,,,",
        "ldi,7e6,,,0.8,0.6",
        "ldi,7e6,25,15,,",
        "cash,5e6,,,,\n2022-07-31,insured_annuities,2e6,,,,",
    ],
    ids=lambda held: held.replace("\n", " "),
)
def test_the_fund_a_year_on_is_what_the_monthly_run_rolls_it_to(firm, held):
    columns = "date,asset_class,market_value,duration,inflation_duration,interest_hedge,inflation_hedge"
    (firm.scheme / "assets.csv").write_text(f"{columns}\n{OPENING},{held}\n")
    firm.add("[funding]\ncontribution_rate = 0.3\ndeficit_contributions = 50000\nexpenses = 10000\n")
    live_through_the_path(firm)
    with valuation(firm) as scheme:
        plan, later = plan_of(scheme, 4), date(2023, 7, 31)
        results = plan.projection(the_path(plan.projection.start))
        level = balance_sheet(
            scheme.basis_valuation("gilts", later), scheme.fund(later).market_value(later)
        ).funding_level.value
    # Hedge ratios apply to the year's opening liability. The monthly run's take in each month's accrual too.
    has_hedge_ratios = held.endswith("0.6")
    within = HEDGED_FUNDING_LEVEL_GAP if has_hedge_ratios else FUNDING_LEVEL_GAP
    assert results["held funding_level"][0, 1] == approx(level, rel=within)


@pytest.mark.parametrize("example", EXAMPLES)
def test_with_entrants_and_turnover_it_is_close_to_valuing_every_group_in_full(firm, example):
    EXAMPLES[example](firm, 6)
    with valuation(firm) as scheme:
        open_ = {} if example == "supplied" else {"entrants": True, "turnover": 0.08}
        funding = plan_of(scheme, 6, **open_).projection.funding
    paths = invented_paths(2, 6, real_yield=-0.02)
    course, expected = funding.scheme.along(paths), funding.reset_basis(paths).expected
    kinds = ["liability", "accrual_cost", "salary_value", *(["pensions", "resignation", "accrued"] if open_ else [])]
    measures = [ProjectedMeasure(kind, funding.scheme.actives_leave) for kind in kinds]
    found = course.measured(expected, measures) | {
        ProjectedMeasure(each): course.paid(ProjectedMeasure(each)) for each in PAID
    }
    for measure, values in found.items():
        within = 0.01 if measure.kind == "accrual_cost" else 0.003
        assert values[5, 1] == approx(course.in_full(measure, expected, 5, 1), rel=within), measure


def sloping(rates):
    for month in rates:
        rates[month] = [each - 2 + 3 * min(at / 30, 1) - at / 50 for at, each in enumerate(rates[month])]


@pytest.mark.parametrize("asked", [{}, {"entrants": True}])
def test_if_all_goes_as_the_curves_imply_a_fully_funded_scheme_stays_so(firm, asked):
    for curve in ("nominal", "real"):
        firm.curves(curve, change=sloping)
    with valuation(firm) as scheme:
        plan = plan_of(scheme, 25, **asked)
    funded = replace(plan.projection.holdings, market_value=plan.valuation.value)
    results = replace(plan.projection, holdings=funded)(central_path(plan.projection.start, 25, 0.01))
    assert results["reviewed funding_level"] == approx(1, abs=0.002)


def test_entrants_keep_up_the_payroll_and_turnover_thins_it(firm):
    firm.add("[funding]\nspread_years = 12\nmembership_growth = 0.02\nentry_age = 40\n")
    firm.statements((START, "equities", 2e6))
    path = invented_paths(1, 30)
    with valuation(firm) as scheme:
        plans = [plan_of(scheme, 30, **asked) for asked in ({}, {"turnover": 0.1}, {"entrants": True, "turnover": 0.1})]
        assets = plans[0].balance.assets
        rates = {
            each.formula: each.value
            for each in funding_methods(plans[0].valuation, assets, scheme.scheme_data.assumptions)
        }
    closed, thinned, kept_up = (each.projection.funding.scheme.along(path).payments.salaries[:, 0] for each in plans)
    assert thinned == approx(closed * 0.9 ** np.arange(30) * 0.95, rel=1e-3)
    general = np.cumprod(1 + path.salary_growth[0]) / (1 + path.salary_growth[0]) ** (13 / 24)
    assert kept_up / general == approx(kept_up[0] / general[0] * 1.02 ** np.arange(30), rel=0.005)
    opening = plans[2].projection(path)["contribution_rate"][0, 0]
    assert opening == approx(rates["contribution_rate[projected_unit]"], rel=1e-9)


def test_the_funding_rate_is_the_one_that_leaves_the_scheme_just_fully_funded(firm):
    path = invented_paths(1, 15)
    with valuation(firm) as scheme:
        projection = plan_of(scheme, 15, entrants=True, deficit_contributions=4e4).projection
    needed = projection(path)["funding_rate"].item()
    results = replace(projection, terms=replace(projection.terms, rate=needed))(path)
    assert results["held funding_level"][0, -1] == approx(1) != projection(path)["held funding_level"][0, -1]


def test_a_seed_gives_the_same_digits_whatever_the_batch_or_the_workers(firm):
    EXAMPLES["uk"](firm, 2)
    with valuation(firm) as scheme:
        projection = plan_of(scheme, 2, entrants=True).projection
    scenarios = GivenScenarios(invented_paths(37, 2))
    whole, apart = (in_batches(projection, scenarios, 37, 2, batch, workers) for batch, workers in ((37, 1), (18, 3)))
    assert all(np.array_equal(whole[name], apart[name]) for name in whole)


def test_the_anchor_is_valued_in_full_once_for_each_period_of_service_and_not_for_each_measure(firm, monkeypatch):
    firm.add("[funding]\nspread_years = 10\n")
    with valuation(firm) as scheme:
        projection = plan_of(scheme, 2).projection
    valued = []
    flows = DemographicProjection.flows

    def counted(members, outlook, until, leaving):
        valued.append((outlook.now, outlook.since, until, leaving))
        return flows(members, outlook, until, leaving)

    monkeypatch.setattr(DemographicProjection, "flows", counted)
    in_batches(projection, GivenScenarios(invented_paths(4, 2)), 4, 2, batch=2)
    assert len(valued) == len(set(valued)) > 0


def test_under_the_six_methods_it_opens_at_their_valuations(firm):
    firm.add("".join(f'[bases.{name}]\nmethod = "{name}"\n' for name in ("mva", "asset_based", "bond_yields")))
    with valuation(firm) as scheme:
        live, shares = scheme_for_methods(scheme.scheme_data, None, 3), scheme.fund(START).allocation(START)
        paths = central_path(opening_market(scheme.market, START)[0], 3, 0.01)
        paths = replace(paths, dividend_yield=0.0292 * paths.dividend_yield)
        run = project(
            live.scheme, paths, Policy({name: each.value for name, each in shares.items()}, ContributionRule(12))
        )
        for name in ("mva", "asset_based", "bond_yields"):
            valued = scheme.basis_valuation(name, START)
            assert run.methods[name].liability[0, 0] == approx(valued.value, rel=0.001)
            assert run.methods[name].standard_rate[0, 0] == approx(valued.standard_contribution_rate.value, rel=0.001)
    assert list(run.methods) == list(METHODS)
    assert run.methods["bond_yields_plus"].funding_level[0, 0] == approx(1)
