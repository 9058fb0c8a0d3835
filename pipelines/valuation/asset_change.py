"""The assets' side of the analysis of change: why the value that a basis puts on the assets moved in a month.

"Opening" is the end of last month, and "closing" the end of this one. The causes are listed in `CAUSES` and
`MARKET_CAUSES`, and the formulas are in `models.funding.surplus`.

A `Term` is a number that carries its formula and inputs, and `named` sets what later formulas call it.
"""

from fundline.checks.findings import Refusal
from fundline.models.dates import is_month_end, previous_month_end
from fundline.models.funding import surplus
from fundline.models.lineage.measures import MARKET_CAUSES
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.market.observations import ObservationUsed
from fundline.pipelines.market.usage_digest import ANY_SERIES
from fundline.pipelines.valuation import market_causes
from fundline.pipelines.valuation.balance_sheet import method_adjustment, other_assets
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.insured_change import BuyInChange
from fundline.pipelines.valuation.market_causes import ChangeByCause, added_by_cause
from fundline.pipelines.valuation.roll_forward import LiabilityRollForward
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation


class AssetChange:
    """The change in a scheme's assets on one basis, over the month that ends at the date of `record`.

    `roll_forward` has the liability's steps on the opening assumptions. `on_closing_assumptions` values the opening
    extract on the closing assumptions, and `closing` values the closing extract.
    """

    def __init__(
        self,
        scheme: SchemeValuation,
        record: Recorder,
        roll_forward: LiabilityRollForward,
        on_closing_assumptions: BasisValuation,
        closing: BasisValuation,
    ) -> None:
        self._scheme = scheme
        self._record = record
        self._month = record.date
        self._last_month = previous_month_end(record.date)
        self._roll_forward = roll_forward
        self._opening = roll_forward.opening
        self._in_closing_market = roll_forward.in_closing_market
        self._on_closing_assumptions = on_closing_assumptions
        self._closing = closing
        closing_assumptions = scheme.scheme_data.assumptions_at(record.date)
        self._has_new_assumptions = closing_assumptions.differ_beyond_benefits(roll_forward.opening_assumptions)

    def changes(self, rate: Term, buy_in: BuyInChange) -> tuple[ChangeByCause, ChangeByCause]:
        """The change in the assets by cause, and again by market cause. `rate` is the month's rate of interest.

        What insured annuities gain from the market is part of "asset_returns", as any other asset's gain is.
        """
        changes, by_market_cause = self._changes_in_other_assets(rate, buy_in)
        insured = buy_in.with_value_on_basis({})
        insured_gains = {cause: insured.pop(cause) for cause in MARKET_CAUSES if cause in insured}
        if insured_gains:
            insured["asset_returns"] = total(insured_gains.values())
            insured_gains |= market_causes.insured_yields_and_credit(self._scheme, self._roll_forward)
        return added_by_cause([changes, insured]), added_by_cause([by_market_cause, insured_gains])

    def _changes_in_other_assets(self, rate: Term, buy_in: BuyInChange) -> tuple[ChangeByCause, ChangeByCause]:
        """The change in the assets other than insured annuities, by cause and by market cause."""
        opening_value = self._scheme.fund(self._last_month).market_value(self._last_month).named("opening_market_value")
        closing_value = self._scheme.fund(self._month).market_value(self._month).named("market_value")
        changes, by_market_cause = self._market_value_changes(opening_value, closing_value, rate)
        changes = buy_in.without_market_value(changes, rate)
        if by_market_cause is None:
            by_market_cause = {"not_split": changes["asset_returns"]}

        opening_basis, closing_basis = self._opening.resolved_basis, self._on_closing_assumptions.resolved_basis
        if opening_basis.asset_mva or closing_basis.asset_mva:
            changes = self._with_mva(changes, other_assets(self._closing, closing_value))
            opening_mva = _asset_mva(self._opening, "opening_mva")
            by_market_cause = {cause: change * opening_mva for cause, change in by_market_cause.items()}
            _add(by_market_cause, "yields", changes["yields"])
        if opening_basis.asset_method or closing_basis.asset_method:
            changes = self._with_asset_method(changes, opening_value, closing_value)
        return changes, by_market_cause

    def _market_value_changes(
        self, opening_value: Term, closing_value: Term, rate: Term
    ) -> tuple[ChangeByCause, ChangeByCause | None]:
        """The changes in the fund's market value, and the parts of "asset_returns" unless those are only implied.

        Suppose that a fund of 100 has no cash flows, and earns 2% in a month when `rate` is 0.4%. Then "interest" is
        0.4, and "asset_returns" is the other 1.6. If a new asset statement puts the fund at 101.5 and not at the
        estimated 102, the difference of -0.5 has the cause "statement".
        """
        month = self._month
        opening_fund = self._scheme.fund(self._last_month)
        closing_fund = self._scheme.fund(month)
        has_new_statement = closing_fund is not opening_fund

        flows = opening_fund.cash_flows(month)
        changes = {
            "interest": surplus.interest_on_assets(opening_value, flows.regular, rate),
            "contributions": flows.contributions,
            "benefits": -flows.benefits,
        }
        if flows.transfers_out:
            changes["transfers"] = -flows.transfers_out
        if flows.expenses:
            changes["expenses"] = -flows.expenses

        try:
            fund_return = opening_fund.fund_return(month)
            rolled_forward_value = opening_fund.market_value(month).named("estimated_market_value")
        except Refusal:
            # The market's returns for the month are missing. A new statement at its end still shows the fund's return.
            if not has_new_statement or not is_month_end(closing_fund.statement.date):
                raise
            changes["asset_returns"] = self._implied_gain(opening_value, closing_value, flows.net) - changes["interest"]
            return changes, None

        changes["asset_returns"] = surplus.returns_over_interest(opening_value, flows.regular, fund_return, rate)
        # Insured annuities are valued on the scheme's assumptions, so new assumptions give them a rate of return.
        rate_from_new_assumptions = opening_fund.return_from_revaluing_annuities(month)
        if rate_from_new_assumptions:  # this is within the fund's return, so move it from one cause to the other
            changes["basis"] = opening_value * rate_from_new_assumptions
            changes["asset_returns"] -= changes["basis"]
        if has_new_statement:
            changes["statement"] = closing_value - rolled_forward_value
        market = self._scheme.market
        return changes, market_causes.returns_over_interest(opening_fund, market, self._record, opening_value, rate)

    def _implied_gain(self, opening_value: Term, closing_value: Term, net_cash_flow: Term) -> Term:
        """The month's investment gain, as the two market values and the cash flows imply it."""
        # A figure that is labelled with a scenario can be traced, but is not listed among the results.
        record = self._scheme.recorder(self._month, scenario="implied by the statement")
        gain = surplus.implied_investment_gain(opening_value, closing_value, net_cash_flow)
        note = "The month's asset returns are those that the two values and the cash flows imply."
        # A month is valued again when market data that it used has changed. Claiming to have used every series
        # therefore makes a later run try again when any new data arrives, which may supply the missing returns.
        awaited_data = ObservationUsed(ANY_SERIES, self._month)
        return record("asset_change", gain, part="asset_returns", remarks=(note, awaited_data))

    def _with_mva(self, market_value_changes: ChangeByCause, closing_value: Term) -> ChangeByCause:
        """Restates the changes for a basis that multiplies the assets by a market value adjustment (MVA).

        Each change is multiplied by the opening MVA. The move in the MVA itself is attributed to yields, except for
        any part of that move which new assumptions cause. For example, let the market value go from 100 to 110, and the
        MVA from 0.90 to 0.95. The changes in market value count for 10 * 0.90 = 9, and yields for 110 * 0.05 = 5.5.
        Together they explain the whole move, from 90 to 104.5.
        """
        # In a trace, "priced" means in the closing market, but still on the opening assumptions.
        opening_mva = _asset_mva(self._opening, "opening_mva")
        mva_in_closing_market = _asset_mva(self._in_closing_market, "priced_mva")
        closing_mva = _asset_mva(self._on_closing_assumptions, "closing_mva")

        changes = {cause: change * opening_mva for cause, change in market_value_changes.items()}
        changes["yields"] = surplus.change_from_mva(closing_value, opening_mva, mva_in_closing_market)
        if self._has_new_assumptions:
            _add(changes, "basis", surplus.change_from_mva(closing_value, mva_in_closing_market, closing_mva))
        return changes

    def _with_asset_method(self, changes: ChangeByCause, opening_value: Term, closing_value: Term) -> ChangeByCause:
        """Adds the change in the adjustment made by an asset valuation method, such as smoothing.

        The adjustment is the method's value of the assets, less their market value. If the market value falls from 100
        to 90 while the smoothed value falls from 98 to 96, the adjustment goes from -2 to 6. So "asset_method" is 8,
        which offsets most of the fall of 10 that the other causes explain.
        """
        changes = dict(changes)
        in_closing_market = _asset_adjustment(self._in_closing_market, closing_value, "priced_adjustment")
        if self._opening.resolved_basis.asset_method:
            opening = _asset_adjustment(self._opening, opening_value, "opening_adjustment")
            changes["asset_method"] = in_closing_market - opening
        if self._has_new_assumptions:
            closing = _asset_adjustment(self._on_closing_assumptions, closing_value, "closing_adjustment")
            _add(changes, "basis", closing - in_closing_market)
        return changes


def _add(changes: ChangeByCause, cause: str, amount: Term) -> None:
    if cause in changes:
        changes[cause] += amount
    else:
        changes[cause] = amount


def _asset_mva(valuation: BasisValuation, name: str) -> Term:
    """The MVA by which a valuation's basis multiplies the assets, or 1 if it has none. Formulas call it `name`."""
    mva = valuation.resolved_basis.asset_mva
    return mva.named(name) if mva else Term.of(1)


def _asset_adjustment(valuation: BasisValuation, market_value: Term, name: str) -> Term:
    """The assets' value by the basis's method less their market value, or 0 with no method. Formulas call it `name`."""
    if not valuation.resolved_basis.asset_method:
        return Term.of(0)
    record = valuation.record.labelled("for the analysis of change")
    return record("asset_adjustment", method_adjustment(valuation, market_value)).named(name)
