"""A scheme's own history up to a month, and the value that a basis's method then puts on its assets."""

from dataclasses import replace
from datetime import date
from functools import cached_property, lru_cache
from typing import Protocol

from fundline.checks.findings import Finding, Refusal
from fundline.checks.histories import BALANCES, HISTORY, HOLDINGS, TRANSACTIONS
from fundline.models.assets.classes import EQUITIES
from fundline.models.assets.history import Year
from fundline.models.assets.holdings import Lacks, Securities
from fundline.models.dates import is_month_end, month_end, month_ends, months_between, previous_month_end
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.market.figures import Market
from fundline.pipelines.valuation.asset_methods import ChosenMethod, Evidence
from fundline.pipelines.valuation.assumptions import Assumptions
from fundline.pipelines.valuation.fund import Fund
from fundline.pipelines.valuation.histories import securities_of, years_of
from fundline.pipelines.valuation.records import Records

SHARE_INDEX = "equity_price_index"
_OVERDUE = 18  # months: a year's accounts are ready well within this
_NIL = Source("nothing, in an instant", "0")


class Owner(Protocol):
    """What a history needs of its scheme."""

    records: Records
    market: Market

    def fund(self, month: date) -> Fund: ...

    def recorder(self, month: date, basis: str | None = None, scenario: str | None = None) -> Recorder: ...


class SchemeHistory:
    """The rows of history.csv, if there is one, and then the fund as it is rolled forward."""

    def __init__(self, owner: Owner) -> None:
        self._owner, self._records = owner, owner.records
        self.evidence = Evidence(lambda: self._securities, lambda month: owner.market.value(SHARE_INDEX, month))
        self.years = lru_cache(32)(self._years)

    @cached_property
    def accounts(self) -> list[Year]:
        read = self._records.optional(HISTORY)
        return years_of(read) if read else []

    @property
    def first_month(self) -> date:
        return month_end(max(self._records.statements.dates[0], min(self._records.extract_files)))

    @cached_property
    def _securities(self) -> Securities:
        if not (holdings := self._records.optional(HOLDINGS)):
            raise Lacks("a holdings file")
        return securities_of(holdings, self._records.optional(TRANSACTIONS), self.accounts)

    def _years(self, month: date) -> list[Year]:
        if years := [each for each in self.accounts if each.date <= month]:
            self._against_the_statement(years[-1])
        else:
            first = min(self.first_month, month)
            years = [Year(first, {"market_value": self._owner.fund(first).market_value(first)})]
        stated = years[-1]
        while (last := years[-1]).date < month:
            years.append(self._rolled(last, month_ends(last.date, month)[1:13], stated.date))
        return years

    def _against_the_statement(self, year: Year) -> None:
        statements = self._records.statements
        stated = [day for day in statements.dates if is_month_end(day) and month_end(day) == year.date]
        if not stated:
            problem = f"has no statement at {year.date}, the latest month end of the scheme's history"
            remedy = "Add one, since the history is continued from it."
            raise Refusal(Finding(problem, remedy, statements.file.name))
        fund, history = self._owner.fund(year.date).market_value(year.date).value, year["market_value"].value
        if abs(fund / history - 1) > 0.001:
            problem = f"comes to {fund:,.0f} at {year.date}, and the scheme's history has {history:,.0f}"
            raise Refusal(Finding(problem, "Make them agree.", statements.file.name))

    def _rolled(self, last: Year, months: list[date], stated: date) -> Year:
        owner, end, length = self._owner, months[-1], len(months) / 12
        record = owner.recorder(end, scenario=f"since {last.date}")
        flows = {month: owner.fund(previous_month_end(month)).cash_flows(month) for month in months}
        items = {"market_value": owner.fund(end).market_value(end)}
        for name, measure in (("contributions",) * 2, ("benefits", "benefits_paid"), ("expenses",) * 2):
            if paid := [each.named(f"{name}[{month}]") for month in months if (each := getattr(flows[month], name))]:
                items[name] = record(measure, total(paid))
        if "income" not in last.items:
            return Year(end, items, length)

        remarks: list[Finding | str] = [
            f"Since the accounts of {stated}, income is taken to be level and no gain realised."
        ]
        if months_between(stated, end) > _OVERDUE:
            problem = f"book value and income are estimated, since the history stops at {stated}"
            file = f"schemes/{self._records.scheme}"
            remarks.append(Finding(problem, "Add the later years.", file, severity="warning", kind="plausibility"))

        def estimate(name: str, term: Term) -> None:
            items[name] = record("estimated_account", term, name, estimate=True, remarks=tuple(remarks))

        for name in last.items:
            if name.endswith("income"):
                estimate(name, last[name] * length)
            elif name.endswith(("realised_gains", "disposals")):
                estimate(name, Term.of(0))
        if "book_value" in last.items:
            estimate("book_value", last["book_value"] + Year(end, items).new_money + items["income"])
        if "equity_book_value" in last.items:
            shares = (each for name, each in owner.fund(end).holdings(end).items() if name in EQUITIES)
            estimate("equity_book_value", last["equity_book_value"])
            estimate("equity_market_value", Term.of(total(shares)))
        return Year(end, items, length)

    def value(self, record: Recorder, assumptions: Assumptions, market_value: Term) -> Term:
        """On the recorder's basis. A `market_value` that is not the fund's own has had a sudden shock."""
        key, settings = f"bases.{record.basis}", assumptions.scheme.bases[str(record.basis)]
        assert settings.asset_value
        interest = assumptions.term(f"{key}.discount") if settings.has_one_stated_rate else None
        chosen = ChosenMethod(settings.asset_value.method, interest, assumptions, f"{key}.asset_value")
        years = self.years(record.date)
        if market_value.node.id != self._owner.fund(record.date).market_value(record.date).node.id:
            years = [*years, _shocked(years[-1], market_value)]
        work = chosen.working(years, self.evidence, record, f"by method {chosen.code}")
        file, written = assumptions.place(f"{key}.asset_value")
        try:
            value = work.figure("asset_value", years[-1], chosen.values(work)[-1])
        except Lacks as lack:
            remedy = "Add it, or choose another method. docs/asset-values.md says what each needs."
            raise Refusal(Finding(f"{written} is method {chosen.code}, which lacks {lack}", remedy, file)) from None
        if value.value <= 0:
            raise Refusal(Finding(f"{written} leaves the assets no value", "Check its settings and the history.", file))
        notes = tuple(f"Asset value on the {record.basis} basis: {each[0].lower()}{each[1:]}" for each in work.notes)
        summary = Source(f"asset valuation method {chosen.code}", chosen.method.name, remarks=notes)
        return replace(value, inputs={**value.inputs, "method": summary})


def _shocked(last: Year, market_value: Term) -> Year:
    flows = dict.fromkeys(
        (each.name for each in HISTORY.columns[1:] if each.name not in BALANCES), Term.naming("nil", _NIL, 0.0)
    )
    balances = {name: each for name, each in last.items.items() if name in BALANCES}
    return Year(last.date, flows | balances | {"market_value": market_value}, 0.0)
