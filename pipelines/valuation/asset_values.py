"""A scheme's own history up to a month, and the value that a basis's method then puts on its assets."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import cache, cached_property, lru_cache, reduce
from operator import mul
from typing import Protocol

from fundline.checks.findings import Finding, Refusal, gate
from fundline.checks.histories import BALANCES, HISTORY, HOLDINGS, TRANSACTIONS
from fundline.models.asset_classes import EQUITIES
from fundline.models.assets.history import Year
from fundline.models.assets.holdings import Lacks, Securities
from fundline.models.dates import is_month_end, month_end, month_ends, months_between, previous_month_end
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.fund_history import against_the_fund, securities_of, years_of
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.valuation.asset_methods import ChosenMethod, Evidence
from fundline.pipelines.valuation.fund import Fund

SHARE_INDEX = "equity_price_index"
_OVERDUE = 18  # months: a year's accounts are ready well within this
_NIL = Source("nothing, in an instant", "0")


class HistoryOwner(Protocol):
    """What a history needs of its scheme."""

    records: SchemeData
    market: Market

    def fund(self, month: date) -> Fund: ...

    def recorder(self, month: date, basis: str | None = None, scenario: str | None = None) -> Recorder: ...


class SchemeHistory:
    """The rows of history.csv, if there is one, and then the fund as it is rolled forward."""

    def __init__(self, owner: HistoryOwner) -> None:
        self._owner, self._records = owner, owner.records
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
        return securities_of(holdings, self._records.optional(TRANSACTIONS))

    def evidence(self, years: list[Year]) -> Evidence:
        checked = cache(lambda: against_the_fund(self._securities, years))
        return Evidence(checked, lambda month: self._owner.market.value(SHARE_INDEX, month))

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
        if not is_month_end(year.date):
            problem = f"a basis needs the history's year ends to be month ends, and {year.date} is not one"
            remedy = "Date the rows, and their statements, at the nearest month end."
            raise Refusal(Finding(problem, remedy, f"schemes/{self._records.scheme}"))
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

        @cache
        def growth(name: str) -> Term:
            def earned(month: date) -> Term:
                duration = owner.fund(previous_month_end(month)).statement.duration(name)
                return 1 + owner.market.class_return(name, month, duration).named(f"return[{month}]")

            return record("class_growth", reduce(mul, map(earned, months)), name)

        year = Year(end, items, length, growth)
        if "income" not in last.items:
            return year

        remarks: list[Finding | str] = [
            f"Since the accounts of {stated}, income is taken to grow with new money, and no gain to be realised."
        ]
        if months_between(stated, end) > _OVERDUE:
            problem = f"book value and income are estimated, since the history stops at {stated}"
            file = f"schemes/{self._records.scheme}"
            remarks.append(Finding(problem, "Add the later years.", file, severity="warning", kind="plausibility"))

        def estimate(name: str, term: Term) -> None:
            items[name] = record("estimated_account", term, name, estimate=True, remarks=tuple(remarks))

        for name in last.items:
            if name.endswith("income"):
                estimate(name, last[name] * length * year.invested(last["market_value"]) / last["market_value"])
            elif name.endswith(("realised_gains", "disposals")):
                estimate(name, Term.of(0))
        if "book_value" in last.items:
            estimate("book_value", last["book_value"] + year.new_money + items["income"])
        if "equity_book_value" in last.items:
            shares = (each for name, each in owner.fund(end).holdings(end).items() if name in EQUITIES)
            estimate("equity_book_value", last["equity_book_value"])
            estimate("equity_market_value", Term.of(total(shares)))
        return year

    def value(
        self,
        record: Recorder,
        assumptions: Assumptions,
        market_value: Term,
        price_change: Callable[[str], Term | None] | None = None,
    ) -> Term:
        """On the recorder's basis. With the `price_change` of each class, the `market_value` is just after a shock."""
        basis, years = str(record.basis), self.years(record.date)
        settings, key = assumptions.scheme.bases[basis].asset_value, f"bases.{basis}.asset_value"
        assert settings
        chosen = ChosenMethod(settings.method, _stated_rate(assumptions, basis), assumptions, key)
        if price_change:
            years = [*years, _shocked(years[-1], market_value, price_change)]
        work = chosen.working(years, self.evidence(years), record, f"by method {chosen.code}")
        if settings.interest is None:
            work.interest_at = lambda day: (
                _stated_rate(self._records.folder.assumptions_at(day), basis) if day < record.date else None
            )
        file, written = assumptions.place(key)
        try:
            value = work.figure("asset_value", years[-1], chosen.values(work)[-1])
        except Lacks as lack:
            remedy = "Add it, or choose another method. `fundline manual asset-values` says what each needs."
            if "book_value" in years[0].items and "book_value" not in years[-1].items:
                remedy = "Give the income in the last row of the history, from which later months are estimated."
            raise Refusal(Finding(f"{written} is method {chosen.code}, which lacks {lack}", remedy, file)) from None
        remarks: list[Finding | str] = [
            f"Asset value on the {basis} basis: {each[0].lower()}{each[1:]}" for each in work.notes
        ]
        if not 0.7 <= (share := value.value / market_value.value) <= 1.3 and not price_change:
            far = Finding(
                f"{written} gives a value over 30% from market value",
                "Check its settings, and the units of its files.",
                file,
                kind="plausibility",
            )
            remarks += gate([replace(far, severity="warning") if 0.1 < share < 5 else far])
        summary = Source(f"asset valuation method {chosen.code}", chosen.method.name, remarks=tuple(remarks))
        return replace(value, inputs={**value.inputs, "method": summary})


def _stated_rate(assumptions: Assumptions, basis: str) -> Term | None:
    settings = assumptions.scheme.bases.get(basis)
    return assumptions.term(f"bases.{basis}.discount") if settings and settings.has_one_stated_rate else None


def _shocked(last: Year, market_value: Term, price_change: Callable[[str], Term | None]) -> Year:
    flows = (each.name for each in HISTORY.columns[1:] if each.name not in BALANCES)
    items = dict.fromkeys(flows, Term.naming("nil", _NIL, 0.0)) | {
        name: last[name] for name in BALANCES if name in last.items
    }
    return Year(
        last.date, items | {"market_value": market_value}, 0.0, lambda name: 1 + (price_change(name) or Term.of(0))
    )
