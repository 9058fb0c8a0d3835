"""How a fund's assets move in a sudden shock, and so how far they hedge its liabilities."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial

from fundline.models.asset_classes import ANNUITIES, LDI, LDI_TERM
from fundline.models.economy.shocks import Shock
from fundline.models.liabilities.risk import BASIS_POINT
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.market.shocked import ShockedMarket, shocked
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.roll_forward import insured_liability, rise
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation

_BUMPS = {
    "pv01": ("interest", Shock(yields=-BASIS_POINT), {"discount": -BASIS_POINT}, Source("yields 0.01% lower")),
    "ie01": ("inflation", Shock(inflation=BASIS_POINT), {"inflation": BASIS_POINT}, Source("inflation 0.01% higher")),
}
Revalue = Callable[[BasisValuation], BasisValuation]


def asset_gains(
    scheme: SchemeValuation,
    month: date,
    holdings: dict[str, Term],
    market: ShockedMarket,
    priced: Revalue,
    lives: Revalue,
) -> dict[str, Term]:
    """By class. `priced` moves a liability to the shocked market, and `lives` on from there to the shocked lives."""
    fund, gains = scheme.fund(month), dict[str, Term]()
    statement, assumptions = fund.statement, scheme.records.assumptions_at(month)
    for name, held in holdings.items():
        if name == LDI and (LDI, "duration") in statement.exposures:
            changes = (
                (each, market.price_change(kind, month, LDI_TERM)) for kind, each in fund.ldi_gilts(month).items()
            )
            gains[name] = Term.of(total(gilts * change for gilts, change in changes if change))
        elif name in (LDI, ANNUITIES):
            before = scheme.valued(scheme.hedge_basis(month), month)
            after = priced(before)
            if name == ANNUITIES:
                was, now = (insured_liability(each, assumptions) for each in (before, lives(after)))
                gains[name] = held * (now / was - 1)
                continue
            discounted = _with_discount_rates(before, after)
            interest, inflation = (statement.exposures[LDI, f"{kind}_hedge"] for kind in ("interest", "inflation"))
            gains[name] = interest * rise(before, discounted) + inflation * rise(discounted, after)
        elif change := market.price_change(name, month, statement.duration(name)):
            gains[name] = held * change
    return gains


def _with_discount_rates(before: BasisValuation, after: BasisValuation) -> BasisValuation:
    if after.on.basis.interest is before.on.basis.interest:
        return before
    if after.on.basis.prices is before.on.basis.prices:
        return after
    inputs = {"inflation": before.on.source, "discount": after.on.source}
    source = Source("the basis, with the shocked discount rates", inputs=inputs)
    on = replace(before.on, basis=before.on.basis.discounting_as(after.on.basis), source=source)
    return before.varied(f"{after.record.scenario}, of yields alone", on=on)


def hedge_ratios(
    scheme: SchemeValuation, month: date, holdings: dict[str, Term], of_liability: Callable[[str, str], Term]
) -> list[Term]:
    """On each basis that moves with the market."""
    bases = scheme.records.assumptions_at(month).scheme.bases
    hedged = [name for name, basis in bases.items() if basis.method.startswith("bond_yields") or basis.discount_curve]
    figures = []
    for measure, (kind, shock, shifts, source) in _BUMPS.items() if hedged else ():
        bumped = partial(BasisValuation.shifted, scenario=f"with {source.label}", shifts=shifts)
        market = shocked(scheme.market, shock, f"with {source.label}", source)
        gains = asset_gains(scheme, month, holdings, market, bumped, lambda valued: valued)
        moved = [each for each in gains.values() if each.inputs]
        nothing = Term(0.0, "0 (no holding moves with it)", scheme.fund(month).market_value(month).inputs)
        assets = scheme.recorder(month)(f"asset_{measure}", total(moved) if moved else nothing)
        figures.append(assets)
        for name in hedged:
            if (liability := of_liability(measure, name)).value > 0:
                figures.append(scheme.recorder(month, name)(f"{kind}_hedge_ratio", assets / liability))
    return figures
