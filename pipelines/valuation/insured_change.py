"""The part of a month's analysis of change that is due to insured annuities (a buy-in).

On a basis, the assets are the other assets plus the benefits that the annuities insure. So the analysis takes the
annuities out of the changes in market value, and adds the changes in the insured benefits, cause by cause. Those are
worked out just as the liability's are, so a scheme that is wholly insured has no net gain from any cause.

"Opening" is the end of last month, and "closing" the end of this one. Amounts are `Term`s, which carry their formulas.
"""

from fundline.models.asset_classes import ANNUITIES
from fundline.models.funding import surplus
from fundline.models.liabilities.unwinding import unwinding
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.insured_cover import InsuredCover
from fundline.pipelines.valuation.market_causes import ChangeByCause
from fundline.pipelines.valuation.roll_forward import LiabilityRollForward
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation


class BuyInChange:
    """The change in a scheme's annuities over the month that ends at the date of `record`, on one basis.

    `roll_forward` has the month's steps on the opening assumptions. `on_closing_assumptions` values the opening extract
    on the closing assumptions, and `closing` values the closing extract. If a new extract applies the proportion
    married afresh, `with_spouses_run_off` is the closing valuation without that step.
    """

    def __init__(
        self,
        scheme: SchemeValuation,
        record: Recorder,
        roll_forward: LiabilityRollForward,
        on_closing_assumptions: BasisValuation,
        closing: BasisValuation,
        with_spouses_run_off: BasisValuation | None = None,
    ) -> None:
        self._scheme = scheme
        self._record = record.labelled("of the insured annuities")
        self._roll_forward = roll_forward
        self._on_closing_assumptions = on_closing_assumptions
        self._closing = closing
        self._with_spouses_run_off = with_spouses_run_off
        self._month = record.date
        self._opening_fund = scheme.fund(roll_forward.opening.record.date)
        self._closing_fund = scheme.fund(self._month)
        self._opening_buy_in = scheme.buy_ins.at(roll_forward.opening.record.date)
        self._closing_buy_in = scheme.buy_ins.at(self._month)

    def without_market_value(self, changes: ChangeByCause, rate: Term) -> ChangeByCause:
        """Takes the annuities out of the whole fund's changes in market value. `rate` is the month's interest."""
        if not (self._opening_buy_in or self._closing_buy_in):
            return changes
        # A new statement has no cause of its own if the month's returns are only those that it implies.
        are_returns_implied = self._closing_fund is not self._opening_fund and "statement" not in changes
        of_annuities = self._market_value_changes(rate, are_returns_implied)
        return self._combined(changes, {cause: -change for cause, change in of_annuities.items()}, "asset_change")

    def with_value_on_basis(self, changes: ChangeByCause) -> ChangeByCause:
        """Adds the changes in the value of the insured benefits."""
        return self._combined(changes, self._changes_on_basis(), "insured_change")

    def _combined(self, changes: ChangeByCause, further: ChangeByCause, measure: str) -> ChangeByCause:
        combined = dict(changes)
        for cause, change in further.items():
            figure = self._record(measure, change, part=cause).named(f"annuities' {measure}[{cause}]")
            combined[cause] = combined[cause] + figure if cause in combined else figure
        return combined

    def _market_value_changes(self, rate: Term, are_returns_implied: bool) -> ChangeByCause:
        """The changes in the annuities' market value. The pensions that they pay are cash flows out of the policy."""
        closing_value = self._closing_buy_in.market_value if self._closing_buy_in else Term.of(0)
        if self._opening_buy_in is None:
            return {"asset_returns" if are_returns_implied else "statement": closing_value}

        fund = self._opening_fund
        period = fund.period_to(self._month)
        assert period
        opening_value = self._opening_buy_in.market_value.named("opening_annuities")
        net_flow = -fund.annuities.pensions_paid(period)
        changes = {"interest": surplus.interest_on_assets(opening_value, net_flow, rate), "benefits": net_flow}
        if are_returns_implied:
            gain = surplus.implied_investment_gain(opening_value, closing_value, net_flow)
            return changes | {"asset_returns": gain - changes["interest"]}

        annuity_return = fund.returns(self._month).class_returns[ANNUITIES]
        changes["asset_returns"] = surplus.returns_over_interest(opening_value, net_flow, annuity_return, rate)
        rate_from_new_assumptions = fund.return_from_revaluing_annuities(self._month)
        if rate_from_new_assumptions:
            changes["basis"] = fund.opening_value(period) * rate_from_new_assumptions
            changes["asset_returns"] -= changes["basis"]
        if self._closing_fund is not fund:
            changes["statement"] = closing_value - fund.holdings(self._month)[ANNUITIES].named("estimated_annuities")
        return changes

    def _changes_on_basis(self) -> ChangeByCause:
        """The changes in the insured benefits. Any new statement comes last, with whatever it adds to the cover."""
        changes: ChangeByCause = {}
        estimate = Term.of(0)
        if self._opening_buy_in:
            opening_assumptions = self._roll_forward.opening_assumptions
            closing_assumptions = self._scheme.scheme_data.assumptions_at(self._month)
            opening_cover = self._scheme.buy_ins.cover(self._opening_fund.statement, opening_assumptions)
            cover = self._scheme.buy_ins.cover(self._opening_fund.statement, closing_assumptions)
            changes = self._changes_in_market(opening_cover, self._opening_buy_in.share)
            estimate = self._value(cover, self._on_closing_assumptions, "on the closing assumptions")
            if closing_assumptions.differ_beyond_benefits(opening_assumptions):
                before = self._value(opening_cover, self._roll_forward.in_closing_market, "in the market")
                changes["basis"] = changes["basis"] + (estimate - before) if "basis" in changes else estimate - before
            for cause, valuation in self._steps_to_new_extract().items():
                after = self._value(cover, valuation, f"after {cause}")
                changes[cause] = after - estimate
                estimate = after

        if self._closing_fund is not self._opening_fund and (self._opening_buy_in or self._closing_buy_in):
            closing_value = self._closing_buy_in.value_on(self._closing) if self._closing_buy_in else Term.of(0)
            changes["statement"] = closing_value - estimate
        return changes

    def _changes_in_market(self, cover: InsuredCover, share: Term) -> ChangeByCause:
        """The changes up to the closing market, on the opening assumptions, for the `share` that is insured."""
        opening = cover.benefits(self._roll_forward.opening)
        in_closing_market = cover.benefits(self._roll_forward.in_closing_market)
        steps = LiabilityRollForward(opening, in_closing_market, None, self._roll_forward.opening_assumptions)
        # The insured earn nothing more, but their PPF-level benefits grow as the scheme enters the PPF a month later.
        expected = unwinding(opening.liabilities, accruing=opening.is_ppf_level)

        def figure(cause: str, amount: float, description: str) -> Term:
            of_insured = opening.with_recorder(self._record)
            return of_insured.record_present_value("liability_change", amount, description, part=cause)

        changes = {
            "interest": figure("interest", expected.interest, "a month's interest on the value of benefits"),
            "benefits": figure("benefits", -expected.benefits, "less the month's expected payments"),
            "yields": steps.change_from_yields,
            "expected_inflation": steps.change_from_expected_inflation,
            "actual_inflation": steps.change_from_actual_inflation,
        }
        if steps.change_from_premium:
            changes["basis"] = steps.change_from_premium
        if opening.is_ppf_level:
            changes["accrual"] = figure("accrual", expected.accrual, "rise from entering the PPF a month later")
        return {cause: share * change for cause, change in changes.items()}

    def _steps_to_new_extract(self) -> dict[str, BasisValuation]:
        """The valuation after each cause that a new extract brings, in order. There are none without a new extract."""
        if self._closing.extract.date == self._on_closing_assumptions.extract.date:
            return {}
        if self._with_spouses_run_off is None:
            return {"membership": self._closing}
        return {"membership": self._with_spouses_run_off, "proportion_married": self._closing}

    def _value(self, cover: InsuredCover, valuation: BasisValuation, step: str) -> Term:
        """The cover's value at one step. It is nil if the insured members have all gone, as they do in a buy-out."""
        if not cover.covers_anyone_in(valuation.extract):
            return Term.of(0)
        return self._record("insured_benefits", cover.value(valuation), part=step)
