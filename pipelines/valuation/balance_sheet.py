"""A scheme's balance sheet on one basis, and the list of all the results that are published on a basis.

Amounts are `Term`s: numbers that carry their formulas and inputs. `record(name, term)` makes a term into a figure,
which is stored under that name so that a user can trace it.
"""

from typing import NamedTuple

from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.valuation.bases import ResolvedBasis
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


def assets_on_basis(market_value: Term, resolved_basis: ResolvedBasis) -> Term:
    """The value that a basis puts on the assets.

    This is their market value, unless the basis has an asset valuation method or a market value adjustment (MVA).
    """
    market_value = market_value.named("market_value")
    if resolved_basis.asset_method:
        return resolved_basis.asset_method(market_value)
    if resolved_basis.asset_mva:
        return market_value * resolved_basis.asset_mva
    return market_value


def balance_sheet(valuation: BasisValuation, market_value: Term) -> BalanceSheet:
    """Sets a valuation's liability against a fund of the given market value."""
    record = valuation.record
    liability = valuation.liability
    assets = record("assets", assets_on_basis(market_value, valuation.resolved_basis))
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
