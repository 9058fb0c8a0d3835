"""Reserves, dated years and the CPI plus a margin along a path, against the monthly run's own valuations."""

from datetime import date

import numpy as np
import polars as pl
from pytest import approx

from fundline.models.dates import month_ends
from fundline.models.economy.basis import Basis
from fundline.models.economy.methods import Rates
from fundline.models.projection.expectations import ProjectedBasis
from fundline.models.projection.markets import central_path
from fundline.models.scenarios.paths import Paths
from fundline.pipelines.studies.funding_plan import FundingRequest, FundingStudyPlan
from fundline.pipelines.studies.scheme_assets import opening_market
from fundline.pipelines.studies.study import study_context
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from support.workspaces import START

END = date(2023, 12, 31)
NOMINAL, REAL = np.array([0, 0.01, 0.015]), np.array([0, 0.0, 0.01])  # invented moves in flat curves
BASES = """
reserves.data.amount = 200000
reserves.equalisation = { share = 0.03, tranches = ["old"] }
reserves.costs.share = { 0 = 0.05, 1000000 = 0.02 }
[bases.fading]
method = "bond_yields_plus"
curve = true
premium = { 1 = 0.02, 3 = 0.02, 4 = 0.0 }
years_from = 2021-12-31
real_salary_growth = 0.01
curve_extension = "last_spot"
[bases.linked]
method = "cpi_plus"
curve = true
inflation_curve = "swaps"
cpi_gap = { before_2030 = 0.01, after_2030 = 0.0 }
cpi_margin = 0.01
pre_retirement_cpi_margin = { 1 = 0.04, 5 = 0.02 }
real_salary_growth = 0.01
[bases.stated]
method = "stated"
inflation = { 1 = 0.05, 4 = 0.03 }
salary_growth = 0.04
cpi_gap = { before_2030 = 0.01, after_2030 = 0.0 }
cpi_margin = 0.02
years_from = 2020-12-31
"""


def write_market(firm):
    for path in firm.market.iterdir():
        path.unlink()
    months = month_ends(START, END)
    series = [
        (month, name, 100 * growth ** (number / 12))
        for number, month in enumerate(months)
        for name, growth in (("rpi", 1.03), ("earnings_index", 1.04))
    ]
    pl.DataFrame(series, ["date", "series", "value"], orient="row").write_csv(firm.market / "series.csv")
    levels = {"nominal": 0.04 + NOMINAL, "real": 0.01 + REAL, "swaps": 0.025 + NOMINAL - REAL}
    spots = [
        (month, "GBP", name, term, np.interp(number / 12, range(3), rates))
        for name, rates in levels.items()
        for number, month in enumerate(months)
        for term in (1, 10, 30)
    ]
    pl.DataFrame(spots, ["date", "currency", "curve", "term", "rate"], orient="row").write_csv(firm.market / "spot.csv")


def test_each_basis_follows_the_monthly_run(firm):
    firm.add(BASES)
    firm.statements((START, "cash", 5e6))
    write_market(firm)
    with study_context(firm.root) as context:
        scheme = SchemeValuation(context.data.scheme_data("one"))
        market, _ = opening_market(scheme.market, START)
        central = central_path(market, 2, 0.0)
        growth = np.ones((1, 2))
        yields = (central.gilt_yield + NOMINAL, central.real_yield + REAL)
        path = Paths(
            1, 0.03 * growth, 0.04 * growth, central.returns, central.dividend_yield, *yields, central.cash_return
        )
        for basis in ("gilts", "fading", "linked", "stated"):
            plan = FundingStudyPlan(scheme, START, 2, market, FundingRequest(basis=basis))
            results = plan.projection(path)
            assert results["liability"][0, 0] == approx(plan.balance.liability.value, rel=1e-9), basis
            assert results["liability"][0, 2] == approx(scheme.basis_valuation(basis, END).value, rel=0.0007), basis
            for name, index in plan.indices.items():
                assert results[f"held {name}"][0, 0] == approx(index.value, rel=1e-9), (basis, name)


def test_the_statutory_orders_follow_the_cpi_and_section_148_follows_salaries():
    with_gap = Basis(*[Basis.stated(0, 0, 0).interest] * 3, cpi_gap=0.01)
    projected = ProjectedBasis.at_rates(Rates(0.05, 0.03, 0.045)).with_other_assumptions_of(with_gap)
    found = [projected.price_growth(name, 0, 1).item() for name in ("rpi", "cpi", "statutory", "section_148")]
    assert found == approx([1.03, 1.02, 1.02, 1.045])
