"""The analysis of a month's change in surplus.

Every item is worked out on its own: from the opening cash flows, or by valuing before and after one change. So the
residual tests the roll-forward, and is not where the answer is made to balance.
"""

from dataclasses import replace
from datetime import date

from fundline.checks.findings import Refusal
from fundline.models.dates import is_month_end, previous_month_end
from fundline.models.liabilities.unwinding import unwinding
from fundline.models.lineage.measures import CAUSES
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.market.observations import ObservationUsed
from fundline.pipelines.market.usage_digest import ANY
from fundline.pipelines.schemes.extract import Members
from fundline.pipelines.valuation.balance_sheet import balance_sheet
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.roll_forward import month_interest, rise
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation


class AnalysisOfChange:
    def __init__(self, scheme: SchemeValuation, basis: str, month: date, opening_basis: str | None = None) -> None:
        """From another `opening_basis`, its figures have no basis."""
        self._scheme, self._month, self._before = scheme, month, previous_month_end(month)
        self._steps, self._closing = scheme.steps(opening_basis or basis, month), scheme.valued(basis, month)
        self._record = scheme.recorder(month, None if opening_basis else basis)
        self._new_assumptions = scheme.records.assumptions_at(month) is not self._steps.assumptions
        # The opening members, on the closing assumptions.
        self._reset = scheme.valued(basis, month, self._steps.opening.extract)

    def figures(self) -> list[Term]:
        scheme, record = self._scheme, self._record
        liabilities = self._of_liabilities()
        assets = {cause: record("asset_change", each, cause) for cause, each in self._of_assets(liabilities).items()}
        causes = []
        for cause in CAUSES:
            gain, cost = assets.get(cause), liabilities.get(cause)
            if change := (gain - cost if gain else -cost) if cost else gain:
                causes.append(record("surplus_change", change, cause))

        was, now = (
            balance_sheet(valued, scheme.fund(day).market_value(day))
            for valued, day in ((self._steps.opening, self._before), (self._closing, self._month))
        )
        change = record("surplus_change", now.surplus - record("opening_surplus", was.surplus))
        return [
            record("surplus_change", change - total(causes), "residual"),
            record("asset_change", now.assets - was.assets.named("opening_assets")),
            record("liability_change", now.liability - was.liability.named("opening_liability")),
            record("funding_level_change", now.funding_level - was.funding_level.named("opening_level")),
        ]

    def _of_liabilities(self) -> dict[str, Term]:
        steps, record, extract = self._steps, self._record, self._steps.opening.extract
        expected = unwinding(steps.opening.liabilities, extract.has_salaries or not isinstance(extract, Members))
        opening = steps.opening.recording(record)
        amounts = {
            "interest": (expected.interest, "a month's interest on the value of benefits"),
            "accrual": (expected.accrual, "present value of the month's service"),
            "benefits": (-expected.benefits, "less the month's expected payments"),
        }
        items = {cause: opening.present("liability_change", *each, None, cause) for cause, each in amounts.items()}
        changes = {name: getattr(steps, name) for name in ("yields", "expected_inflation", "actual_inflation")}
        if self._new_assumptions:
            changes["basis"] = rise(steps.priced, self._reset)
        if self._closing.extract is not extract:
            changes["membership"] = rise(self._reset, self._closing)
        return items | {cause: record("liability_change", each, cause) for cause, each in changes.items()}

    def _of_assets(self, liabilities: dict[str, Term]) -> dict[str, Term]:
        steps, month = self._steps, self._month
        fund, latest = self._scheme.fund(self._before), self._scheme.fund(month)
        opening = fund.market_value(self._before).named("opening_market_value")
        closing, flows = latest.market_value(month).named("market_value"), fund.cash_flows(month)
        rate = self._record("month_interest", self._interest(liabilities))
        items = {"interest": opening * rate + flows.net * ((1 + rate) ** 0.5 - 1)}
        items |= {"contributions": flows.contributions, "benefits": -flows.benefits}
        if flows.expenses:
            items["expenses"] = -flows.expenses
        try:
            earned, estimate = fund.fund_return(month), fund.market_value(month).named("estimated_market_value")
        except Refusal:
            if fund is latest or not is_month_end(latest.statement.date):
                raise
            note = "The month's asset returns are those that the two values and the cash flows imply."
            implied = self._scheme.recorder(month, scenario="implied by the statement")(
                "asset_change",
                closing - opening - flows.net,
                "asset_returns",
                remarks=(note, ObservationUsed(ANY, month)),
            )
            items["asset_returns"] = implied - items["interest"]
        else:
            items["asset_returns"] = opening * (earned - rate) + flows.net * ((1 + earned) ** 0.5 - (1 + rate) ** 0.5)
            if reset := fund.annuities_reset(month):
                items["basis"] = opening * reset
                items["asset_returns"] -= items["basis"]
            if fund is not latest:
                items["statement"] = closing - estimate

        if steps.opening.on.asset_mva or self._reset.on.asset_mva:
            first, priced, last = (
                _mva(valued, name)
                for valued, name in ((steps.opening, "opening"), (steps.priced, "priced"), (self._reset, "closing"))
            )
            items = {cause: each * first for cause, each in items.items()} | {"yields": closing * (priced - first)}
            if self._new_assumptions:
                _add(items, "basis", closing * (last - priced))
        if steps.opening.on.asset_method or self._reset.on.asset_method:
            priced = self._adjustment(steps.priced, closing, "priced")
            if steps.opening.on.asset_method:
                items["asset_method"] = priced - self._adjustment(steps.opening, opening, "opening")
            if self._new_assumptions:
                _add(items, "basis", self._adjustment(self._reset, closing, "closing") - priced)
        return items

    def _adjustment(self, valued: BasisValuation, market_value: Term, when: str) -> Term:
        """What an asset valuation method adds to the market value."""
        if not valued.on.asset_method:
            return Term.of(0)
        record = replace(valued.record, scenario="for the analysis of change")
        return record("asset_adjustment", valued.on.asset_method(market_value) - market_value).named(
            f"{when}_adjustment"
        )

    def _interest(self, liabilities: dict[str, Term]) -> Term:
        """With two discount rates, the blend that the liability earns."""
        opening = self._steps.opening
        if opening.on.basis.pre_retirement is None:
            return month_interest(opening)
        held = opening.liability.named("opening_liability") + liabilities["accrual"] + liabilities["benefits"]
        return liabilities["interest"] / held


def _add(items: dict[str, Term], cause: str, amount: Term) -> None:
    items[cause] = items[cause] + amount if cause in items else amount


def _mva(valued: BasisValuation, when: str) -> Term:
    return valued.on.asset_mva.named(f"{when}_mva") if valued.on.asset_mva else Term.of(1)
