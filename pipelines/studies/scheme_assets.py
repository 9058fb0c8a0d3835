"""A scheme's market and fund in a month, as the start of a projection."""

from collections.abc import Callable, Mapping
from datetime import date

from fundline.checks.findings import Finding, Refusal, errors
from fundline.models.asset_classes import ANNUITIES, BONDS, LDI
from fundline.models.lineage.nodes import Node, Source
from fundline.models.projection.holdings import Holdings, OnBasis
from fundline.models.scenarios.paths import Start
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.valuation.roll_forward import insured_liability
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation


def opening_market(market: Market, month: date) -> tuple[Start, Source]:
    try:
        (nominal, fixed), (real, linked) = (
            market.bond_curve(name, month) for name in ("fixed_gilts", "index_linked_gilts")
        )
    except Refusal as refusal:
        problem = f"a projection starts from the month's nominal and real yields: {errors(refusal.findings)[0].problem}"
        remedy = "Add both curves to market/, or the series gilt_yield and real_yield in the scheme's currency."
        raise Refusal(Finding(problem, remedy, "market")) from None
    inputs: dict[str, Node] = {"nominal": fixed, "real": linked}
    dividend_yield = None
    if market.has("equity_dividend_yield", month):
        dividends = market.rate("dividend_yield", month)
        inputs["dividend_yield"], dividend_yield = dividends.node, dividends.value
    return Start(nominal, real, dividend_yield), Source(f"market at {month}", inputs=inputs)


def holdings(
    scheme: SchemeValuation, month: date, allocation: Mapping[str, float] | None, on: Callable[[str], OnBasis]
) -> tuple[Holdings, Source]:
    """Any other `allocation` is of all but the annuities, which cannot be sold."""
    fund = scheme.fund(month)
    statement, value, held = fund.statement, fund.market_value(month), fund.holdings(month)
    free = {name: each.value for name, each in held.items() if name != ANNUITIES}
    if allocation and LDI in allocation and LDI not in free:
        problem = "has no ldi, so the hedge that the allocation would give is not known"
        raise Refusal(Finding(problem, "Leave ldi out of --allocation.", scheme.records.statements.file.name))
    whole = sum(free.values())
    shares = allocation or ({name: each / whole for name, each in free.items()} if whole > 0 else {"cash": 1.0})
    gilts, hedges = {}, None
    if shares.get(LDI) and (LDI, "duration") in statement.exposures:
        gilts = {name: each.value / free[LDI] for name, each in fund.ldi_gilts(month).items()}
    elif shares.get(LDI):
        bought = shares[LDI] * whole / free[LDI] if allocation else 1.0  # more of it hedges more
        interest, inflation = (statement.exposures[LDI, f"{kind}_hedge"].value for kind in ("interest", "inflation"))
        hedges = (interest * bought, inflation * bought)
    durations = {name: years for name in BONDS if (years := statement.duration(name)) is not None}
    annuities = held[ANNUITIES].value if ANNUITIES in held else 0.0
    inputs = {each.formula: each.node for each in (value, *held.values())}
    inputs |= {f"{column}[{name}]": each.node for (name, column), each in statement.exposures.items()}
    hedged, insured = None, tuple(scheme.records.assumptions_at(month).scheme.assets.insured)
    if hedges or annuities:
        hedged, basis = on(scheme.hedge_basis(month)), scheme.valued(scheme.hedge_basis(month), month)
        inputs["hedged"] = basis.liability.node
        if annuities:
            inputs["insured"] = insured_liability(basis, scheme.records.assumptions_at(month)).node
    stated = allocation and ", ".join(f"{name} {share:g}" for name, share in allocation.items())
    source = Source(f"fund at {month}", stated or None, inputs=inputs)
    return Holdings(value.value, shares, durations, gilts, hedges, annuities, insured, hedged), source
