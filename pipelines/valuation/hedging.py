"""How a fund's assets move in a sudden shock to the market, and so how far they hedge its liabilities.

Stresses use the gains from large shocks. Hedge ratios use those from a shock of 0.01%: PV01 is the gain if yields fall
by that much, and IE01 the gain if expected inflation rises by that much.

Liability-driven investments (LDI) that are stated by hedge ratios move with the liability in `hedged_liability.py`.
Insured annuities move with the liability that they insure. Their formulas are in `models.assets.ldi` and
`models.assets.insured`.

Amounts are `Term`s, which carry their formulas and inputs, and a `Source` is an input that is not calculated. Recording
a term makes it a figure, which is stored under the name of its measure. A scenario is a label on intermediate figures.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial
from typing import NamedTuple

from fundline.models.asset_classes import ANNUITIES, LDI, LDI_TERM
from fundline.models.assets import insured, ldi
from fundline.models.economy.shocks import Shock
from fundline.models.liabilities.risk import BASIS_POINT
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.market.shocked import ShockedMarket, shocked_market
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.roll_forward import liability_change
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation

ValueAgain = Callable[[BasisValuation], BasisValuation]  # takes a valuation before a shock, and returns the one after


class _BasisPointMove(NamedTuple):
    """A move of 0.01% in the market, from which one hedge ratio is measured."""

    measure: str  # the name of the figure for the change in the liability
    ratio_measure: str  # the name of the figure for the hedge ratio
    market_shock: Shock
    basis_shifts: dict[str, float]  # the same move, in the rates of a basis
    source: Source


_BASIS_POINT_MOVES = (
    _BasisPointMove(
        measure="pv01",
        ratio_measure="interest_hedge_ratio",
        market_shock=Shock(yields=-BASIS_POINT),
        basis_shifts={"discount": -BASIS_POINT},
        source=Source("yields 0.01% lower"),
    ),
    _BasisPointMove(
        measure="ie01",
        ratio_measure="inflation_hedge_ratio",
        market_shock=Shock(inflation=BASIS_POINT),
        basis_shifts={"inflation": BASIS_POINT},
        source=Source("inflation 0.01% higher"),
    ),
)


def asset_gains(
    scheme: SchemeValuation,
    month: date,
    holdings: dict[str, Term],
    market: ShockedMarket,
    in_shocked_market: ValueAgain,
    with_shocked_longevity: ValueAgain | None = None,
) -> dict[str, Term]:
    """The gain on each of the `holdings` that a shock moves, by asset class. A loss is negative.

    `in_shocked_market` values a liability again just after the shock to the market. `with_shocked_longevity` then
    applies any shock to mortality, which moves insured annuities and no other asset.
    """
    fund = scheme.fund(month)
    gains = {}
    for name, value in holdings.items():
        if name == LDI and fund.ldi.has_durations:
            gains[name] = _gain_on_ldi_gilts(fund.ldi_gilts(month), month, market)
        elif name == LDI:
            gains[name] = _gain_from_hedge_ratios(scheme, month, in_shocked_market)
        elif name == ANNUITIES:
            gains[name] = value * _change_in_annuities(scheme, month, in_shocked_market, with_shocked_longevity)
        else:
            price_change = market.price_change(name, month, fund.statement.duration(name))
            if price_change is not None:
                gains[name] = value * price_change
    # Leave out LDI if the shock moves none of its gilts. Its gain is then a constant 0, which has no inputs.
    return {name: gain for name, gain in gains.items() if gain.inputs}


def _gain_on_ldi_gilts(gilts: dict[str, Term], month: date, market: ShockedMarket) -> Term:
    """The gain on LDI whose durations are stated, from the change in the prices of the gilts that stand for it."""
    price_changes = {}
    for name in gilts:
        price_change = market.price_change(name, month, LDI_TERM)
        if price_change is not None:
            price_changes[name] = price_change
    return Term.of(ldi.gain_in_shock(gilts, price_changes))


def _gain_from_hedge_ratios(scheme: SchemeValuation, month: date, in_shocked_market: ValueAgain) -> Term:
    """The gain on LDI whose hedges are stated as shares of the liability. Yields move first, and then inflation."""
    holding = scheme.fund(month).ldi
    before = holding.hedged_liability.valuation(month)
    after = in_shocked_market(before)
    after_yields_alone = _with_shocked_discount_rates(before, after)
    ratios = holding.hedge_ratios(month)
    gain: Term = ldi.hedge_ratio_gain(
        interest_hedge=ratios.interest,
        change_from_yields=liability_change(before, after_yields_alone),
        inflation_hedge=ratios.inflation,
        change_from_inflation=liability_change(after_yields_alone, after),
    )
    return gain


def _with_shocked_discount_rates(before: BasisValuation, after: BasisValuation) -> BasisValuation:
    """The valuation that has the discount rates from after a shock, and the inflation from before it."""
    # If the shock left either the discount rates or inflation alone, one of the two valuations already serves.
    if after.resolved_basis.basis.interest.content == before.resolved_basis.basis.interest.content:
        return before
    if after.resolved_basis.basis.prices.content == before.resolved_basis.basis.prices.content:
        return after
    inputs = {"inflation": before.resolved_basis.source, "discount": after.resolved_basis.source}
    resolved_basis = replace(
        before.resolved_basis,
        basis=before.resolved_basis.basis.discounting_as(after.resolved_basis.basis),
        source=Source("the basis, with the shocked discount rates", inputs=inputs),
    )
    return before.varied(f"{after.record.scenario}, of yields alone", resolved_basis=resolved_basis)


def _change_in_annuities(
    scheme: SchemeValuation, month: date, in_shocked_market: ValueAgain, with_shocked_longevity: ValueAgain | None
) -> Term:
    """The proportional change in insured annuities' value, which equals the change in the liability they insure."""
    before = scheme.hedged_valuation(month)
    after = in_shocked_market(before)
    if with_shocked_longevity:
        after = with_shocked_longevity(after)
    buy_in = scheme.buy_ins.at(month)
    assert buy_in
    change: Term = insured.change_in_value(
        liability_before=buy_in.benefits(before).liability.named("insured_before"),
        liability_after=buy_in.benefits(after).liability.named("insured_after"),
    )
    return change


def hedge_ratios(
    scheme: SchemeValuation, month: date, holdings: dict[str, Term], results_by_basis: dict[str, list[Term]]
) -> list[Term]:
    """The assets' PV01 and IE01, and the two hedge ratios on each basis that moves with market yields.

    A hedge ratio is the assets' PV01 or IE01 divided by the liability's, which is taken from `results_by_basis`. A
    ratio is left out unless the liability's change is positive. A basis whose discount rate does not move with
    yields has no interest hedge ratio. There are no figures if no basis moves with the market's curves or yields.
    """
    bases = scheme.scheme_data.assumptions_at(month).scheme_settings.bases
    market_bases = [
        name for name, basis in bases.items() if basis.discounts_at_yields or basis.curve or basis.inflation_curve
    ]
    if not market_bases:
        return []
    figures = []
    for move in _BASIS_POINT_MOVES:
        change_in_assets, annuities_gain = _record_change_in_assets(scheme, month, holdings, move)
        figures.append(change_in_assets)
        for basis in market_bases:
            # Once a figure is recorded, its term's `formula` is just the name of its measure, such as "pv01".
            change_in_liability = next(result for result in results_by_basis[basis] if result.formula == move.measure)
            if move.measure == "pv01" and not bases[basis].discounts_at_yields:
                continue
            valuation = scheme.basis_valuation(basis, month)
            shifts = move.basis_shifts
            if move.measure == "pv01" and bases[basis].has_cpi_margin:
                # The published PV01 moves both discount rates, but yields do not move the one that follows the CPI.
                shifts = {"yields": -BASIS_POINT}
                after = valuation.shifted(f"with {move.source.label}", shifts)
                change_in_liability = liability_change(valuation, after)
            change_on_basis = change_in_assets
            if annuities_gain:  # on each basis, the annuities move as the benefits that they insure do on that basis
                change_on_basis += _change_in_insured_benefits(valuation, move, shifts) - annuities_gain
            if change_in_liability.value > 0:
                record = scheme.recorder(month, basis=basis)
                figures.append(record(move.ratio_measure, change_on_basis / change_in_liability))
    return figures


def _change_in_insured_benefits(valuation: BasisValuation, move: _BasisPointMove, shifts: dict[str, float]) -> Term:
    buy_in = valuation.resolved_basis.buy_in()
    assert buy_in
    before = buy_in.benefits(valuation)
    after = before.shifted(f"with {move.source.label}, for the insured", shifts)
    return valuation.record(f"insured_{move.measure}", buy_in.share * liability_change(before, after))


def _record_change_in_assets(
    scheme: SchemeValuation, month: date, holdings: dict[str, Term], move: _BasisPointMove
) -> tuple[Term, Term | None]:
    """The change in the fund's market value, and the part of that which is in any insured annuities."""
    scenario = f"with {move.source.label}"
    market = shocked_market(scheme.market, move.market_shock, scenario, move.source)
    in_shocked_market = partial(BasisValuation.shifted, scenario=scenario, shifts=move.basis_shifts)
    gains = asset_gains(scheme, month, holdings, market, in_shocked_market)
    if gains:
        change = total(gains.values())
    else:
        change = Term(0.0, "0 (no holding moves with it)", scheme.fund(month).market_value(month).inputs)
    record = scheme.recorder(month)
    return record(f"asset_{move.measure}", change), gains.get(ANNUITIES)
