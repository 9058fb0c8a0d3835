"""A scheme's balance sheets just after a named shock."""

from collections.abc import Mapping
from datetime import date
from functools import cache, partial

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.market.shocked import shocked
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.extract import Members
from fundline.pipelines.valuation.balance_sheet import adjusted
from fundline.pipelines.valuation.bases import resolve_basis
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.hedging import asset_gains
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation


def stress_figures(scheme: SchemeValuation, month: date, assumptions: Assumptions, name: str) -> list[Term]:
    stress, source = assumptions.scheme.stresses[name], assumptions.source(f"stresses.{name}")
    scenario, fund = f"under {name}", scheme.fund(month)
    if stress.longevity and not isinstance(scheme.records.extract(month), Members):
        problem = "projected cash flows cannot be moved for longevity"
        raise Refusal(Finding(problem, f"Set stresses.{name} = false for this scheme.", assumptions.file.name))
    market, holdings = shocked(scheme.market, stress.shock(), scenario, source), fund.holdings(month)

    def allocation() -> Mapping[str, Term]:
        record, after = scheme.recorder(month, None, scenario), {}
        for each, held in holdings.items():
            after[each] = record("allocation", (held + gains[each] if each in gains else held) / market_value, each)
        return after

    asset_value = partial(
        scheme.history.value, price_change=lambda held: market.price_change(held, month, fund.statement.duration(held))
    )

    @cache
    def priced(valued: BasisValuation) -> BasisValuation:
        record = scheme.recorder(month, valued.record.basis, scenario)
        return valued.varied(scenario, on=resolve_basis(record, assumptions, lambda: market, allocation, asset_value))

    @cache
    def living(valued: BasisValuation) -> BasisValuation:
        if not stress.longevity or not valued.lives:
            return valued
        return valued.varied(f"{scenario}, with its lives", lives=valued.lives.younger(stress.longevity, source))

    gains = asset_gains(scheme, month, holdings, market, priced, living)
    gains = {each: gain for each, gain in gains.items() if gain.inputs}
    value = total([fund.market_value(month), *gains.values()])
    figures = [market_value := scheme.recorder(month)("stressed_assets", value, name)]
    for basis in assumptions.scheme.bases:
        valued, record = living(priced(scheme.valued(basis, month))), scheme.recorder(month, basis)
        assets = record("stressed_assets", adjusted(market_value, valued.on), name)
        liability = record("stressed_liability", valued.liability, name)
        figures += [record("stressed_surplus", assets - liability, name)]
        figures += [record("stressed_funding_level", assets / liability, name)]
    return figures
