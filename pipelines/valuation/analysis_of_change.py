"""The analysis of a month's change in surplus, by cause: interest, contributions, yields and so on.

Each cause is worked out on its own: from the opening cash flows, or by valuing before and after one change. No cause
is a balancing item, so the residual (the actual change, less the sum of the causes) is a real test of the working.

"Opening" is the end of last month, and "closing" the end of this one. The causes are listed in `CAUSES`, and the
formulas are in `models.funding.surplus`. The cause named "basis" is the effect of new assumptions, and
"benefit_changes" is the effect of a dated change of benefits.

A `Term` is a number that carries its formula and inputs, and `named` sets what later formulas call it. Calling a
recorder, as in `record("surplus_change", term, part=cause)`, makes the term a figure: a stored number that users can
trace. An extract is the membership data at a date.
"""

from dataclasses import replace
from datetime import date
from functools import lru_cache
from math import isclose

from fundline.checks.findings import Refusal
from fundline.models.dates import is_month_end, months_between, previous_month_end
from fundline.models.funding import surplus
from fundline.models.liabilities.unwinding import unwinding
from fundline.models.lineage.measures import CAUSES
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.observations import ObservationUsed
from fundline.pipelines.market.usage_digest import ANY_SERIES
from fundline.pipelines.schemes.demography import DemographicBasis
from fundline.pipelines.schemes.extract import MemberExtract
from fundline.pipelines.valuation.balance_sheet import balance_sheet
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.roll_forward import liability_change, month_interest
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation

ChangeByCause = dict[str, Term]
_ROUNDING_ERROR = 1e-12  # as a share of the liability


class AnalysisOfChange:
    """Explains the change in a scheme's surplus on one basis, over the month that ends at `month`.

    Pass `opening_basis` to start from a different basis, as when the scheme switches its solvency basis. The figures
    then belong to neither basis, and are recorded with none.
    """

    def __init__(self, scheme: SchemeValuation, basis: str, month: date, opening_basis: str | None = None) -> None:
        self._scheme = scheme
        self._month = month
        self._last_month = previous_month_end(month)
        self._record = scheme.recorder(month, basis=None if opening_basis else basis)
        self._roll_forward = scheme.liability_roll_forward(opening_basis or basis, month)
        closing_assumptions = scheme.scheme_data.assumptions_at(month)
        self._has_new_assumptions = closing_assumptions.differ_beyond_benefits(self._roll_forward.opening_assumptions)

        # These five valuations differ by one thing at a time:
        #                              date         assumptions   benefits   extract
        #   _opening                   last month   opening       opening    opening
        #   _in_closing_market         this month   opening       opening    opening
        #   _on_closing_assumptions    this month   closing       opening    opening
        #   _on_closing_benefits       this month   closing       closing    opening
        #   _closing                   this month   closing       closing    closing
        self._opening = self._roll_forward.opening
        self._in_closing_market = self._roll_forward.in_closing_market
        self._closing = scheme.basis_valuation(basis, month)
        self._on_closing_assumptions = scheme.basis_valuation(basis, month, extract=self._opening.extract)
        under_closing_benefits = scheme.scheme_data.extract(self._last_month, benefits_on=month)
        self._on_closing_benefits = scheme.basis_valuation(basis, month, extract=under_closing_benefits)

    def figures(self) -> list[Term]:
        """The residual, and the whole changes in the assets, the liability and the funding level.

        The figures for each cause are not listed, since they are published as inputs of the residual.
        """
        record = self._record
        surplus_changes = self._surplus_changes()

        opening_market_value = self._scheme.fund(self._last_month).market_value(self._last_month)
        opening = balance_sheet(self._opening, opening_market_value)
        closing_market_value = self._scheme.fund(self._month).market_value(self._month)
        closing = balance_sheet(self._closing, closing_market_value)

        actual_change = record("surplus_change", closing.surplus - record("opening_surplus", opening.surplus))
        return [
            record("surplus_change", surplus.residual(actual_change, surplus_changes), part="residual"),
            record("asset_change", closing.assets - opening.assets.named("opening_assets")),
            record("liability_change", closing.liability - opening.liability.named("opening_liability")),
            record("funding_level_change", closing.funding_level - opening.funding_level.named("opening_level")),
        ]

    def _surplus_changes(self) -> list[Term]:
        """The change in surplus from each cause that applies this month."""
        liability_changes = self._liability_changes()
        asset_changes = self._asset_changes(liability_changes)
        surplus_changes = []
        for cause in CAUSES:
            change = surplus.surplus_change(asset_changes.get(cause), liability_changes.get(cause))
            if change is not None:
                surplus_changes.append(self._record("surplus_change", change, part=cause))
        return surplus_changes

    # The liability

    def _liability_changes(self) -> ChangeByCause:
        expected_changes = self._expected_liability_changes()
        other_changes = {
            "yields": self._roll_forward.change_from_yields,
            "expected_inflation": self._roll_forward.change_from_expected_inflation,
            "actual_inflation": self._roll_forward.change_from_actual_inflation,
        }
        if self._has_new_assumptions:
            other_changes["basis"] = liability_change(self._in_closing_market, self._on_closing_assumptions)
        if self._on_closing_benefits.extract is not self._opening.extract:
            other_changes["benefit_changes"] = liability_change(self._on_closing_assumptions, self._on_closing_benefits)
        if self._closing.extract is not self._on_closing_benefits.extract:
            other_changes |= self._changes_from_new_extract()
        return expected_changes | self._record_each("liability_change", other_changes)

    def _changes_from_new_extract(self) -> ChangeByCause:
        """The members' own experience, and apart from it any effect of applying the proportion married afresh.

        Suppose that 80% of pensioners are taken to be married at each extract, and that 4% of their spouses were
        expected to die between two extracts. The roll-forward has 76.8% married, and the new extract has 80% again.
        That rise is not experience, so "membership" is measured with the new extract at 76.8%.
        """
        with_spouses_run_off = self._closing_with_spouses_run_off()
        if with_spouses_run_off is None:
            return {"membership": liability_change(self._on_closing_benefits, self._closing)}
        return {
            "membership": liability_change(self._on_closing_benefits, with_spouses_run_off),
            "proportion_married": liability_change(with_spouses_run_off, self._closing),
        }

    def _closing_with_spouses_run_off(self) -> BasisValuation | None:
        """The closing valuation with the proportion married applied at the opening extract, or None if no different."""
        lives = self._closing.demographic_basis
        if lives is None or lives.demography.married_at != "extract" or not lives.demography.anyone_married:
            return None
        run_off = _married_at_earlier_extract(lives, self._opening.extract.date, self._closing.extract.date)
        valuation = self._closing.varied("with the earlier proportion married", demographic_basis=run_off)
        # The two are equal if no pensioner has an assumed spouse with a pension to come.
        return None if isclose(valuation.value, self._closing.value, rel_tol=_ROUNDING_ERROR) else valuation

    def _expected_liability_changes(self) -> ChangeByCause:
        """The interest, accrual and benefit payments that the opening valuation expected in the month."""
        extract = self._opening.extract
        # Cash flows that are supplied in place of members may include future service without giving any payroll.
        may_be_accruing = extract.has_salaries or not isinstance(extract, MemberExtract)
        # PPF-level benefits grow even with no actives, since the scheme's own rules apply for a month longer.
        is_ppf_level = self._opening.is_ppf_level
        expected = unwinding(self._opening.liabilities, may_be_accruing or is_ppf_level)
        accrual = "rise from entering the PPF a month later" if is_ppf_level else "present value of the month's service"
        opening = self._opening.with_recorder(self._record)

        def figure(cause: str, amount: float, description: str) -> Term:
            return opening.record_present_value("liability_change", amount, description, part=cause)

        return {
            "interest": figure("interest", expected.interest, "a month's interest on the value of benefits"),
            "accrual": figure("accrual", expected.accrual, accrual),
            "benefits": figure("benefits", -expected.benefits, "less the month's expected payments"),
        }

    # The assets

    def _asset_changes(self, liability_changes: ChangeByCause) -> ChangeByCause:
        """The change in the assets from each cause, at the value that the basis puts on them."""
        opening_value = self._scheme.fund(self._last_month).market_value(self._last_month).named("opening_market_value")
        closing_value = self._scheme.fund(self._month).market_value(self._month).named("market_value")
        rate = self._record("month_interest", self._interest_rate(liability_changes))
        changes = self._market_value_changes(opening_value, closing_value, rate)

        opening_basis, closing_basis = self._opening.resolved_basis, self._on_closing_assumptions.resolved_basis
        if opening_basis.asset_mva or closing_basis.asset_mva:
            changes = self._with_mva(changes, closing_value)
        if opening_basis.asset_method or closing_basis.asset_method:
            changes = self._with_asset_method(changes, opening_value, closing_value)
        return self._record_each("asset_change", changes)

    def _interest_rate(self, liability_changes: ChangeByCause) -> Term:
        """The month's interest rate. If rates differ before and after retirement, it is the liability's own blend."""
        if self._opening.resolved_basis.basis.pre_retirement is None:
            return month_interest(self._opening)
        opening_liability = self._opening.liability.named("opening_liability")
        fixed_reserves = self._opening.fixed_reserves  # these earn no interest, so would dilute the rate
        rate: Term = surplus.blended_interest_rate(
            interest=liability_changes["interest"],
            opening_liability=opening_liability - fixed_reserves if fixed_reserves else opening_liability,
            accrual=liability_changes["accrual"],
            change_from_benefits=liability_changes["benefits"],
        )
        return rate

    def _market_value_changes(self, opening_value: Term, closing_value: Term, rate: Term) -> ChangeByCause:
        """The changes in the fund's market value. `rate` is the month's rate of interest.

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
            "interest": surplus.interest_on_assets(opening_value, flows.net, rate),
            "contributions": flows.contributions,
            "benefits": -flows.benefits,
        }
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
            return changes

        changes["asset_returns"] = surplus.returns_over_interest(opening_value, flows.net, fund_return, rate)
        # Insured annuities are valued on the scheme's assumptions, so new assumptions give them a rate of return.
        rate_from_new_assumptions = opening_fund.return_from_revaluing_annuities(month)
        if rate_from_new_assumptions:  # this is within the fund's return, so move it from one cause to the other
            changes["basis"] = opening_value * rate_from_new_assumptions
            changes["asset_returns"] -= changes["basis"]
        if has_new_statement:
            changes["statement"] = closing_value - rolled_forward_value
        return changes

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

    def _record_each(self, measure: str, changes: ChangeByCause) -> ChangeByCause:
        return {cause: self._record(measure, change, part=cause) for cause, change in changes.items()}


@lru_cache(maxsize=4)  # bases that share their demographic assumptions then share one projection of the members
def _married_at_earlier_extract(lives: DemographicBasis, earlier: date, later: date) -> DemographicBasis:
    """The demographic assumptions for an extract dated `later`, with the proportion married applied at `earlier`."""
    demography = lives.demography.married_since(months_between(earlier, later) / 12)
    source = Source(f"lives with the proportion married applied at {earlier}", inputs={"lives": lives.source})
    return replace(lives, demography=demography, source=source)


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
    asset_method = valuation.resolved_basis.asset_method
    if not asset_method:
        return Term.of(0)
    record = replace(valuation.record, scenario="for the analysis of change")
    return record("asset_adjustment", asset_method(market_value) - market_value).named(name)
