"""The market's part of a month's change in surplus, with each cause given net of hedging.

The analysis of change has one cause for all the assets' returns, so its "yields" shows the liability alone. Here those
returns are split by market cause, and each part is set against the liability's change from the same cause. Suppose that
a fall in yields adds 7.4 to the liability and 7.2 to the assets. The net effect of yields is then a loss of 0.2.

The causes are listed in `MARKET_CAUSES`. Together they regroup the `REGROUPED_CAUSES` of the analysis of change. Every
part is worked out from market data, and none is a balancing item, so the residual tests the split.

A `Term` is a number that carries its formula and inputs, and a recorder makes a term into a figure.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date

from fundline.checks.findings import Refusal
from fundline.models.asset_classes import ANNUITIES, LDI, LDI_TERM
from fundline.models.assets.history import citing
from fundline.models.economy.curves import RISK_FREE_CURVES
from fundline.models.funding import surplus
from fundline.models.lineage.measures import MARKET_CAUSES, REGROUPED_CAUSES
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.market.extended_curves import ExtendedCurves
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.class_return_causes import FOR_THE_SPLIT, class_return_by_cause
from fundline.pipelines.valuation.fund import Fund
from fundline.pipelines.valuation.roll_forward import LiabilityRollForward, liability_change
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation

ChangeByCause = dict[str, Term]


def net_changes(
    record: Recorder,
    for_assets: Mapping[str, Term],
    for_liability: Mapping[str, Term],
    surplus_changes: Mapping[str, Term],
) -> Term:
    """Records each market cause's effect, and returns the residual, of which those figures are the inputs.

    The changes in the assets and in the liability are by market cause. `surplus_changes` is the analysis of change.
    """
    on_surplus = []
    for cause in MARKET_CAUSES:
        on_assets = on_liability = None
        if cause in for_assets:
            on_assets = record("asset_market_change", for_assets[cause], part=cause)
        if cause in for_liability:
            on_liability = record("liability_market_change", for_liability[cause], part=cause)
        net_change = surplus.surplus_change(on_assets, on_liability)
        if net_change is not None:
            on_surplus.append(record("surplus_market_change", net_change, part=cause))
    whole_change = record("surplus_market_change", total(surplus_changes[cause] for cause in REGROUPED_CAUSES))
    return record("surplus_market_change", surplus.residual(whole_change, on_surplus), part="residual")


def added_by_cause(changes: Iterable[Mapping[str, Term]]) -> ChangeByCause:
    """Adds up several sets of changes, cause by cause."""
    amounts = defaultdict(list)
    for by_cause in changes:
        for cause, amount in by_cause.items():
            amounts[cause].append(amount)
    return {cause: total(of_cause) for cause, of_cause in amounts.items()}


# The assets


def returns_over_interest(
    fund: Fund, market: Market, record: Recorder, opening_value: Term, rate: Term
) -> ChangeByCause:
    """What the fund earned over a month's interest at `rate`, by market cause, in the month that `record` is for.

    Insured annuities are left out, since their value depends on the basis.

    Suppose that 40% of a fund of 100 is in gilts, which earn 0.3% of carry and 5% from yields, when `rate` is 0.4%.
    The gilts then add 100 * 40% * 5% = 2 to "yields", and 100 * 40% * (0.3% - 0.4%) = -0.04 to "carry".
    """
    month = record.date
    returns = fund.returns(month)
    weighted_returns = []
    for name, share in returns.opening_shares.items():
        if name == ANNUITIES or share.value == 0:  # LDI is worth nil once its hedge has been closed
            continue
        if name == LDI:
            parts = _ldi_return_by_cause(fund, market, record, opening_value * share)
        else:
            parts = _holding_return_by_cause(fund, market, month, name)
        # Interest is set against the carry. A return that could not be split has only one part, which bears it.
        bears_interest = "carry" if "carry" in parts else next(iter(parts))
        over_interest = parts | {bears_interest: parts[bears_interest] - rate}
        weighted_returns.append({cause: share * part for cause, part in over_interest.items()})

    amount = surplus.amount_invested(opening_value, fund.cash_flows(month).regular, returns.fund_return, rate)
    invested = record.labelled(FOR_THE_SPLIT)("amount_invested", amount)
    gains = {cause: invested * weighted for cause, weighted in added_by_cause(weighted_returns).items()}
    if ANNUITIES in returns.opening_shares:
        gains["timing"] = surplus.annuities_return_on_cash_flows(
            net_cash_flow=fund.cash_flows(month).regular,
            fund_return=returns.fund_return,
            insured_share=returns.opening_shares[ANNUITIES],
            insured_pensions=fund.annuities.pensions_paid(returns.period),
            annuity_return=returns.class_returns[ANNUITIES],
            rate=rate,
        )
    return gains


def _holding_return_by_cause(fund: Fund, market: Market, month: date, asset_class: str) -> ChangeByCause:
    """The parts of the return on a class that the market prices. They cite any duration in the statement."""
    parts = class_return_by_cause(market, asset_class, month, fund.statement.duration(asset_class))
    stated_duration = fund.statement.exposures.get((asset_class, "duration"))
    if not stated_duration:
        return parts
    duration = stated_duration.named(f"duration[{asset_class}]")
    return {cause: citing(part, duration) for cause, part in parts.items()}


def _ldi_return_by_cause(fund: Fund, market: Market, record: Recorder, opening_value: Term) -> ChangeByCause:
    """The parts of the LDI's return. Its collateral earns cash, and its hedges gain from yields and inflation."""
    month = record.date
    cash_return = market.class_return("cash", month)
    if fund.ldi.has_durations:
        gains = []
        for name, exposure in fund.ldi.opening_gilts(month).items():
            gilt_parts = class_return_by_cause(market, name, month, LDI_TERM)
            gains.append({cause: exposure * part for cause, part in gilt_parts.items()})
            gains.append({"carry": -exposure * cash_return})  # the gilts are bought with borrowed cash
    else:
        gains = [fund.ldi.gains_by_cause(month)]
    from_hedges = {cause: gain / opening_value for cause, gain in added_by_cause(gains).items()}
    parts = added_by_cause([{"carry": cash_return}, from_hedges])
    record = replace(record, basis=None, scenario=FOR_THE_SPLIT)
    return {cause: record("holding_return", part, part=f"{LDI}, {cause}") for cause, part in parts.items()}


# The liability, and the benefits that are insured


def liability_changes(
    scheme: SchemeValuation, steps: LiabilityRollForward, changes: Mapping[str, Term]
) -> ChangeByCause:
    """The market's causes among the liability's `changes`, with credit spreads taken out of "yields".

    Only a basis that discounts on a curve with a credit spread, such as an accounting basis, has a part for credit.
    """
    by_cause = {cause: changes[cause] for cause in MARKET_CAUSES if cause in changes}
    with_gilt_yields = _with_closing_gilt_yields(scheme, steps)
    if with_gilt_yields is not None:
        by_cause["yields"] = liability_change(steps.with_actual_inflation, with_gilt_yields)
        by_cause["credit"] = liability_change(with_gilt_yields, steps.with_closing_yields)
    return by_cause


def insured_yields_and_credit(scheme: SchemeValuation, steps: LiabilityRollForward) -> ChangeByCause:
    """The insured annuities' gains from gilt yields and from credit. There are none unless the basis has a spread."""
    buy_in = scheme.buy_ins.at(steps.opening.record.date)
    with_gilt_yields = _with_closing_gilt_yields(scheme, steps)
    if buy_in is None or with_gilt_yields is None:
        return {}
    in_turn = (steps.with_actual_inflation, with_gilt_yields, steps.with_closing_yields)
    before, between, after = (buy_in.benefits(step) for step in in_turn)
    return {
        "yields": buy_in.share * liability_change(before, between),
        "credit": buy_in.share * liability_change(between, after),
    }


def _with_closing_gilt_yields(scheme: SchemeValuation, steps: LiabilityRollForward) -> BasisValuation | None:
    """The step of the roll-forward at which gilt yields have moved, and the basis's spread over them has not.

    It is None if the basis has no credit spread, or if the market has no gilt curve to measure one against.
    """
    settings = steps.opening_assumptions.scheme_settings.bases[str(steps.opening.record.basis)]
    if settings.discount_curve in (None, *RISK_FREE_CURVES):
        return None
    days = (steps.opening.record.date, steps.in_closing_market.record.date)
    try:
        curves = [ExtendedCurves(scheme.market, day, settings.extension).yields("nominal") for day in days]
    except Refusal:
        return None
    (opening_gilts, opening_source), (closing_gilts, closing_source) = curves
    before = steps.with_actual_inflation.resolved_basis
    basis = surplus.with_move_in_gilts(before.basis, opening_gilts.interest(), closing_gilts.interest())
    inputs = {"basis": before.source, "opening_nominal": opening_source, "closing_nominal": closing_source}
    source = Source("the opening basis, with the month's move in gilt yields", inputs=inputs)
    moved = replace(before, basis=basis, source=source)
    return steps.with_actual_inflation.varied("with the closing gilt yields", resolved_basis=moved)
