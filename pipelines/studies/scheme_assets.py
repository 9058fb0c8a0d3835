"""Gathers a month's market and a scheme's fund in that month, as the starting point of a funding study.

Every result of a study can be traced to its inputs. So each function here also returns a `Source`: a named group of
the inputs that it used. Amounts arrive as terms, whose `.value` is the number and whose `.node` is its place in that
trace. LDI is liability-driven investment.
"""

from collections.abc import Callable, Mapping
from datetime import date

from fundline.checks.findings import Finding, Refusal, errors
from fundline.models.asset_classes import ANNUITIES, BONDS, LDI
from fundline.models.lineage.nodes import Node, Source
from fundline.models.projection.basis_resetting import SchemeOnBasis
from fundline.models.projection.holdings import HedgeRatios, Holdings, shares_of
from fundline.models.scenarios.paths import OpeningMarket
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation


def opening_market(market: Market, month: date) -> tuple[OpeningMarket, Source]:
    """The month's nominal and real curves, and its dividend yield if it has one. Refuses if it lacks either curve."""
    try:
        nominal, nominal_source = market.bond_curve("fixed_gilts", month)
        real, real_source = market.bond_curve("index_linked_gilts", month)
    except Refusal as refusal:
        problem = f"a projection starts from the month's nominal and real yields: {errors(refusal.findings)[0].problem}"
        remedy = "Add both curves to market/, or the series gilt_yield and real_yield in the scheme's currency."
        raise Refusal(Finding(problem, remedy, "market")) from None
    inputs: dict[str, Node] = {"nominal": nominal_source, "real": real_source}
    dividend_yield = None
    if market.has("equity_dividend_yield", month):
        figure = market.rate("dividend_yield", month)
        inputs["dividend_yield"] = figure.node
        dividend_yield = figure.value
    return OpeningMarket(nominal, real, dividend_yield), Source(f"market at {month}", inputs=inputs)


def opening_holdings(
    scheme: SchemeValuation,
    month: date,
    allocation: Mapping[str, float] | None,
    liabilities_on_basis: Callable[[str], SchemeOnBasis],
) -> tuple[Holdings, Source]:
    """Returns the scheme's fund in a month, switched to another `allocation` if one is given.

    Insured annuities cannot be sold, and are followed apart. So the holdings, and any `allocation`, leave them out.

    The gain on LDI that has hedge ratios depends on how the scheme's liabilities change. For a fund with such LDI,
    `liabilities_on_basis` is called with a basis's name to get those liabilities.
    """
    fund = scheme.fund(month)
    statement = fund.statement
    market_value = fund.market_value(month)
    by_class = fund.holdings(month)
    saleable = {name: holding.value for name, holding in by_class.items() if name != ANNUITIES}
    annuities = by_class[ANNUITIES].value if ANNUITIES in by_class else 0.0
    if allocation and LDI in allocation and LDI not in saleable:
        problem = "has no ldi, so the hedge that the allocation would give is not known"
        raise Refusal(Finding(problem, "Leave ldi out of --allocation.", scheme.scheme_data.statements.file.name))
    shares = allocation or shares_of(saleable)

    # The asset statement describes LDI in one of two ways. Durations are turned into an exposure to fixed and
    # index-linked gilts for each 1 of LDI. Hedge ratios are the proportions of a change in the liability that it gains.
    gilt_exposure_per_unit = {}
    hedge_ratios = None
    if shares.get(LDI) and (LDI, "duration") in statement.exposures:
        gilt_exposures = fund.ldi_gilts(month)
        gilt_exposure_per_unit = {name: exposure.value / saleable[LDI] for name, exposure in gilt_exposures.items()}
    elif shares.get(LDI):
        held = fund.ldi.hedge_ratios(month)  # these allow for any cut since the statement
        hedge_ratios = HedgeRatios(interest=held.interest.value, inflation=held.inflation.value)
        if allocation:
            # The stated ratios are for the LDI actually held. An allocation with twice as much hedges twice as much.
            new_ldi_value = shares[LDI] * sum(saleable.values())
            hedge_ratios = hedge_ratios.scaled_to_holding(old_holding=saleable[LDI], new_holding=new_ldi_value)

    durations = {}
    for name in BONDS:
        duration = statement.duration(name)
        if duration is not None:
            durations[name] = duration

    # Each input is listed under its name, such as "duration[ldi]". A recorded figure's `formula` is just its name.
    inputs = {figure.formula: figure.node for figure in (market_value, *by_class.values())}
    inputs |= {f"{column}[{name}]": exposure.node for (name, column), exposure in statement.exposures.items()}
    hedged_liabilities = None
    if hedge_ratios:
        hedge_basis = scheme.hedge_basis(month)  # the name of the basis on which hedges are stated
        hedged_liabilities = liabilities_on_basis(hedge_basis)
        valuation = scheme.basis_valuation(hedge_basis, month)
        inputs["hedged"] = valuation.liability.node

    holdings = Holdings(
        market_value=market_value.value - annuities,
        allocation=shares,
        durations=durations,
        gilt_exposure_per_unit=gilt_exposure_per_unit,
        hedge_ratios=hedge_ratios,
        hedged_liabilities=hedged_liabilities,
    )
    return holdings, Source(f"fund at {month}", value=_in_words(allocation), inputs=inputs)


def _in_words(allocation: Mapping[str, float] | None) -> str | None:
    """Writes an allocation as text, such as "equities 0.6, cash 0.4", or returns None if there is none."""
    if not allocation:
        return None
    return ", ".join(f"{name} {share:g}" for name, share in allocation.items())
