"""A scheme's balance sheet on one basis, and the list of all the results that are published on a basis.

Amounts are `Term`s: numbers that carry their formulas and inputs. `record(name, term)` makes a term into a figure,
which is stored under that name so that a user can trace it.
"""

from typing import NamedTuple

from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.contributions import employer_rate, funding_methods, recovery_plan
from fundline.pipelines.valuation.risk import risk_figures
from fundline.pipelines.valuation.solvency import Solvency
from fundline.pipelines.valuation.winding_up import cover_on_winding_up


class BalanceSheet(NamedTuple):
    """The four headline figures on one basis. The assets are at the value that the basis puts on them."""

    assets: Term
    liability: Term
    surplus: Term
    funding_level: Term


def other_assets(valuation: BasisValuation, market_value: Term) -> Term:
    """The market value of the assets other than insured annuities, on the day of a valuation."""
    buy_in = valuation.resolved_basis.buy_in()
    return market_value - buy_in.market_value if buy_in else market_value


def method_adjustment(valuation: BasisValuation, market_value: Term) -> Term:
    """What the basis's asset valuation method, such as smoothing, adds to the market value. It must have a method.

    The method works on the whole fund's history, but does not apply to insured annuities. So if a fund of 100 is
    smoothed to 110, and 40 of the 100 is annuities, the adjustment is 10 * 60 / 100 = 6.
    """
    asset_method = valuation.resolved_basis.asset_method
    assert asset_method
    adjustment = asset_method(market_value) - market_value
    if valuation.resolved_basis.buy_in():
        return adjustment * other_assets(valuation, market_value) / market_value
    return adjustment


def assets_counted(valuation: BasisValuation, market_value: Term) -> Term:
    """The value that a valuation's basis puts on the assets.

    Insured annuities are worth the benefits that they insure. The other assets are at market value, unless the basis
    has an asset valuation method or a market value adjustment (MVA).
    """
    basis = valuation.resolved_basis
    market_value = market_value.named("market_value")
    buy_in = basis.buy_in()
    if basis.asset_method and not buy_in:
        return basis.asset_method(market_value)
    assets = other_assets(valuation, market_value)
    if basis.asset_method:
        assets += method_adjustment(valuation, market_value)
    elif basis.asset_mva:
        assets *= basis.asset_mva
    return assets + buy_in.value_on(valuation) if buy_in else assets


def balance_sheet(valuation: BasisValuation, market_value: Term) -> BalanceSheet:
    """Sets a valuation's liability against a fund of the given market value."""
    record = valuation.record
    liability = valuation.liability
    assets = record("assets", assets_counted(valuation, market_value))
    return BalanceSheet(
        assets=assets,
        liability=liability,
        surplus=record("surplus", assets - liability),
        funding_level=record("funding_level", assets / liability),
    )


def basis_results(
    valuation: BasisValuation, market_value: Term | None, assumptions: Assumptions, *, is_solvency_basis: bool
) -> list[Term]:
    """The results to publish on one basis. Without a `market_value`, only those that need no assets are given.

    A scheme names one basis as its solvency basis. The results on that basis also include the yearly cash flows and the
    solvency indices at market value. The cover on winding up is among the results on the basis for winding up.
    """
    solvency = Solvency(valuation)
    sets_contributions = not valuation.is_ppf_level  # a scheme is funded for its own benefits, and not the PPF's
    results: list[Term | None] = [
        valuation.liability,
        valuation.standard_contribution_rate if sets_contributions else None,
        *valuation.breakdown(),
        *valuation.resolved_basis.illustrations,
        employer_rate(valuation, assumptions) if sets_contributions else None,
        *risk_figures(valuation),
    ]
    if is_solvency_basis:
        results += [solvency.vested_benefits, solvency.accrued_benefits, *valuation.cash_flow_figures()]

    if market_value is not None:
        balance = balance_sheet(valuation, market_value)
        results += [balance.assets, balance.liability, balance.surplus, balance.funding_level]
        buy_in = valuation.resolved_basis.buy_in()
        if buy_in:
            results.append(buy_in.adjustment_on(valuation))
        if sets_contributions:
            results += funding_methods(valuation, balance.assets, assumptions)
            results += recovery_plan(valuation, balance.assets, assumptions)
        if valuation.resolved_basis.revalues_assets:
            results += solvency.actuarial_indices(balance.assets)
        assets_at_market = market_value.named("market_value")
        if is_solvency_basis:
            results += solvency.indices(assets_at_market)
        results += cover_on_winding_up(valuation, assets_at_market, assumptions)
    return [result for result in results if result is not None]
