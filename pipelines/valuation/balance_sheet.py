"""Every figure of one basis."""

from typing import NamedTuple

from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.valuation.bases import ResolvedBasis
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.contributions import employer_rate, funding_methods, recovery_plan
from fundline.pipelines.valuation.risk import risk_figures
from fundline.pipelines.valuation.solvency import Solvency


class Balance(NamedTuple):
    assets: Term
    liability: Term
    surplus: Term
    funding_level: Term


def adjusted(market_value: Term, on: ResolvedBasis) -> Term:
    at_market = market_value.named("market_value")
    if on.asset_method:
        return on.asset_method(at_market)
    return at_market * on.asset_mva if on.asset_mva else at_market


def balance_sheet(valued: BasisValuation, market_value: Term) -> Balance:
    record, liability = valued.record, valued.liability
    assets = record("assets", adjusted(market_value, valued.on))
    return Balance(
        assets, liability, record("surplus", assets - liability), record("funding_level", assets / liability)
    )


def basis_results(
    valued: BasisValuation, market_value: Term | None, assumptions: Assumptions, for_solvency: bool
) -> list[Term]:
    """Without the assets, those of the liability alone."""
    solvency = Solvency(valued)
    results = [valued.liability, valued.standard_contribution_rate, *valued.breakdown(), *valued.on.illustrations]
    results += [*employer_rate(valued, assumptions), *risk_figures(valued)]
    if for_solvency:
        results += [solvency.vested, solvency.accrued, *valued.cash_flow_figures()]
    if market_value:
        at_market = market_value.named("market_value")
        assets, *_ = balance = balance_sheet(valued, market_value)
        results += balance
        results += [*funding_methods(valued, assets, assumptions), *recovery_plan(valued, assets, assumptions)]
        if valued.on.revalues_assets:
            results += solvency.indices(assets, "actuarial_")
        if for_solvency:
            results += [*solvency.indices(at_market), *solvency.cover(at_market, assumptions)]
    return [result for result in results if result]
