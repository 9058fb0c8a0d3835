"""The fund's market value: its latest statement, rolled forward a month at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from fundline.checks.findings import Finding, Refusal
from fundline.models.assets.returns import closing_fund, drifted_share
from fundline.models.dates import is_month_end, month_ends, months_between, previous_month_end
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.market.figures import Market
from fundline.pipelines.valuation.records import Statement


@dataclass(frozen=True)
class Mix:
    """The allocation at a month's end, and the return that led to it. Cash flows affect neither."""

    shares: dict[str, Term]
    fund_return: Term | None


class Fund:
    def __init__(
        self,
        statement: Statement,
        market: Market,
        recorder: Callable[[date], Recorder],
        net_cash_flow: Callable[[date, date], Term],
    ) -> None:
        """`net_cash_flow` is asked for the period after one date up to a month's end."""
        self.statement = statement
        self._market, self._recorder, self._net_cash_flow = market, recorder, net_cash_flow
        self._stated: Term = total(statement.holdings.values())
        self._mixes: dict[date, Mix] = {}
        self._values: dict[date, Term] = {}

    def mix(self, month: date) -> Mix:
        for each in month_ends(self.statement.date, month):
            if each not in self._mixes:
                self._mixes[each] = self._next_mix(each)
        return self._mixes[month]

    def market_value(self, month: date) -> Term:
        self.mix(month)
        for each in month_ends(self.statement.date, month):
            if each not in self._values:
                self._values[each] = self._next_value(each)
        return self._values[month]

    def holdings(self, month: date) -> list[Term]:
        record, mix = self._recorder(month), self.mix(month)
        if mix.fund_return is None:
            return [record("assets", stated, name) for name, stated in self.statement.holdings.items()]
        return [record("assets", self.market_value(month) * share, name) for name, share in mix.shares.items()]

    def age(self, month: date) -> Term:
        since = self.statement.date
        age = Term(months_between(since, month), f"months since {since}", self._stated.inputs)
        return self._recorder(month)("statement_age", age)

    def _next_mix(self, month: date) -> Mix:
        record, before = self._recorder(month), self._mixes.get(previous_month_end(month))
        remarks: tuple[str, ...] = ()
        if before is not None:
            shares = {name: share.named(f"opening_allocation[{name}]") for name, share in before.shares.items()}
            returns = {name: self._market.class_return(name, month) for name in shares}
        else:
            shares = {name: stated / self._stated for name, stated in self.statement.holdings.items()}
            if is_month_end(self.statement.date):
                return Mix({name: record("allocation", share, name) for name, share in shares.items()}, None)
            left = months_between(self.statement.date, month)
            returns = {name: (1 + self._market.class_return(name, month)) ** left - 1 for name in shares}
            remarks = ("The statement is dated within a month, whose returns are apportioned evenly by days.",)
        earned = total(share * returns[name] for name, share in shares.items())
        earned = record("fund_return", earned, estimate=True, remarks=remarks)
        drifted = {name: drifted_share(share, returns[name], earned) for name, share in shares.items()}
        return Mix({name: record("allocation", share, name) for name, share in drifted.items()}, earned)

    def _next_value(self, month: date) -> Term:
        record, earned, before = (
            self._recorder(month),
            self._mixes[month].fund_return,
            previous_month_end(month),
        )
        if earned is None:
            return record("assets", self._stated)
        opening = self._values[before].named("opening_assets") if before in self._values else self._stated
        # A statement on the last business day leaves a day or two of cash flows to the next month.
        after = self.statement.date if months_between(self.statement.date, month) <= 1 else before
        closing = closing_fund(opening, earned, self._net_cash_flow(after, month))
        if closing.value <= 0:
            problem = f"rolled forward from {self.statement.date}, the fund runs out in {month:%Y-%m}"
            remedy = "Check the units of the statement and the cash flows, or add a newer statement."
            raise Refusal(Finding(problem, remedy, f"schemes/{record.scheme}", kind="plausibility"))
        return record("assets", closing)
