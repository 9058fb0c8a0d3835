"""The analysis of a month's change in surplus, by cause: interest, contributions, yields and so on.

Each cause is worked out on its own: from the opening cash flows, or by valuing before and after one change. No cause
is a balancing item, so the residual (the actual change, less the sum of the causes) is a real test of the working.

"Opening" is the end of last month, and "closing" the end of this one. The causes are listed in `CAUSES`, and the
formulas are in `models.funding.surplus`. The cause named "basis" is the effect of new assumptions, and
"benefit_changes" is the effect of a dated change of benefits. The assets' side is in `asset_change.py`, and
`market_causes.py` gives the market's causes again, net of hedging.

A `Term` is a number that carries its formula and inputs, and `named` sets what later formulas call it. Calling a
recorder, as in `record("surplus_change", term, part=cause)`, makes the term a figure: a stored number that users can
trace. An extract is the membership data at a date.
"""

from dataclasses import replace
from datetime import date
from functools import lru_cache
from math import isclose

from fundline.models.dates import months_between, previous_month_end
from fundline.models.funding import surplus
from fundline.models.liabilities.unwinding import unwinding
from fundline.models.lineage.measures import CAUSES
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.demography import DemographicBasis
from fundline.pipelines.schemes.extract import MemberExtract
from fundline.pipelines.valuation import market_causes
from fundline.pipelines.valuation.asset_change import AssetChange
from fundline.pipelines.valuation.balance_sheet import balance_sheet
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.insured_change import BuyInChange
from fundline.pipelines.valuation.market_causes import ChangeByCause
from fundline.pipelines.valuation.roll_forward import liability_change, month_interest
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation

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

        # These six valuations differ by one thing at a time:
        #                              date         assumptions   benefits   transfers   extract
        #   _opening                   last month   opening       opening    opening     opening
        #   in_closing_market          this month   opening       opening    opening     opening
        #   _on_closing_assumptions    this month   closing       opening    opening     opening
        #   _on_closing_benefits       this month   closing       closing    opening     opening
        #   _after_transfers           this month   closing       closing    closing     opening
        #   _closing                   this month   closing       closing    closing     closing
        self._opening = self._roll_forward.opening
        self._closing = scheme.basis_valuation(basis, month)
        self._on_closing_assumptions = scheme.basis_valuation(basis, month, extract=self._opening.extract)
        under_closing_benefits = scheme.scheme_data.extract(self._last_month, benefits_on=month)
        self._on_closing_benefits = scheme.basis_valuation(basis, month, extract=under_closing_benefits)
        self._after_transfers = scheme.after_transfers(basis, month, under_closing_benefits)

    def figures(self) -> list[Term]:
        """The two residuals, and the whole changes in the assets, the liability and the funding level.

        The figures for each cause are not listed, since they are published as inputs of the residuals.
        """
        record = self._record
        liability_changes = self._liability_changes()
        rate = record("month_interest", self._interest_rate(liability_changes))
        assets = AssetChange(self._scheme, record, self._roll_forward, self._on_closing_assumptions, self._closing)
        asset_changes, assets_by_market_cause = assets.changes(rate, self._buy_in_change(liability_changes))
        surplus_changes = self._surplus_changes(self._record_each("asset_change", asset_changes), liability_changes)
        liability_by_market_cause = market_causes.liability_changes(self._scheme, self._roll_forward, liability_changes)

        opening_market_value = self._scheme.fund(self._last_month).market_value(self._last_month)
        opening = balance_sheet(self._opening, opening_market_value)
        closing_market_value = self._scheme.fund(self._month).market_value(self._month)
        closing = balance_sheet(self._closing, closing_market_value)

        actual_change = record("surplus_change", closing.surplus - record("opening_surplus", opening.surplus))
        return [
            record("surplus_change", surplus.residual(actual_change, surplus_changes.values()), part="residual"),
            market_causes.net_changes(record, assets_by_market_cause, liability_by_market_cause, surplus_changes),
            record("asset_change", closing.assets - opening.assets.named("opening_assets")),
            record("liability_change", closing.liability - opening.liability.named("opening_liability")),
            record("funding_level_change", closing.funding_level - opening.funding_level.named("opening_level")),
        ]

    def _surplus_changes(self, asset_changes: ChangeByCause, liability_changes: ChangeByCause) -> ChangeByCause:
        """The change in surplus from each cause that applies this month."""
        surplus_changes = {}
        for cause in CAUSES:
            change = surplus.surplus_change(asset_changes.get(cause), liability_changes.get(cause))
            if change is not None:
                surplus_changes[cause] = self._record("surplus_change", change, part=cause)
        return surplus_changes

    def _liability_changes(self) -> ChangeByCause:
        expected_changes = self._expected_liability_changes()
        other_changes = {
            "yields": self._roll_forward.change_from_yields,
            "expected_inflation": self._roll_forward.change_from_expected_inflation,
            "actual_inflation": self._roll_forward.change_from_actual_inflation,
        }
        # A premium that is not what the opening basis expected is a change of basis, even with no new settings.
        on_expected_premiums = self._roll_forward.with_closing_inflation
        if self._has_new_assumptions or self._roll_forward.change_from_premium is not None:
            other_changes["basis"] = liability_change(on_expected_premiums, self._on_closing_assumptions)
        if self._on_closing_benefits.extract is not self._opening.extract:
            other_changes["benefit_changes"] = liability_change(self._on_closing_assumptions, self._on_closing_benefits)
        if self._after_transfers is not self._on_closing_benefits:
            other_changes["transfers"] = liability_change(self._on_closing_benefits, self._after_transfers)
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
            return {"membership": liability_change(self._after_transfers, self._closing)}
        return {
            "membership": liability_change(self._after_transfers, with_spouses_run_off),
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

    def _buy_in_change(self, liability_changes: ChangeByCause) -> BuyInChange:
        """The change in any insured annuities, which go through the same steps as the liability."""
        run_off = self._closing_with_spouses_run_off() if "proportion_married" in liability_changes else None
        return BuyInChange(
            self._scheme, self._record, self._roll_forward, self._on_closing_assumptions, self._closing, run_off
        )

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

    def _record_each(self, measure: str, changes: ChangeByCause) -> ChangeByCause:
        return {cause: self._record(measure, change, part=cause) for cause, change in changes.items()}


@lru_cache(maxsize=4)  # bases that share their demographic assumptions then share one projection of the members
def _married_at_earlier_extract(lives: DemographicBasis, earlier: date, later: date) -> DemographicBasis:
    """The demographic assumptions for an extract dated `later`, with the proportion married applied at `earlier`."""
    demography = lives.demography.married_since(months_between(earlier, later) / 12)
    source = Source(f"lives with the proportion married applied at {earlier}", inputs={"lives": lives.source})
    return replace(lives, demography=demography, source=source)
