"""The fund's market value: its latest statement, rolled forward a month at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from typing import Generic, Protocol, TypeVar

from fundline.checks.findings import Finding, Refusal
from fundline.models.asset_classes import ANNUITIES, LDI, LDI_TERM
from fundline.models.assets.returns import closing_fund, drifted_share
from fundline.models.dates import is_month_end, month_end, month_ends, months_between, previous_month_end
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.schemes.statements import Statement
from fundline.pipelines.valuation.payments import CashFlows
from fundline.pipelines.valuation.roll_forward import LiabilityRollForward

T = TypeVar("T")
_OVERDRAFT = 0.001  # of the fund: less comes only from the timing of payments within a month


class FundOwner(Protocol):
    """What a fund needs of its scheme."""

    market: Market

    def hedged_steps(self, month: date) -> LiabilityRollForward: ...

    def cash_flows(self, record: Recorder, stated: date, after: date) -> CashFlows: ...


class _Monthly(Generic[T]):
    """Each month rests on the one before. Working in order keeps ten years from being ten years deep."""

    def __init__(self, first: date, work: Callable[[date], T]) -> None:
        self._next, self._work, self._done = first, work, dict[date, T]()

    def __call__(self, month: date) -> T:
        if month not in self._done:
            for each in month_ends(self._next, month):
                if each not in self._done:
                    self._done[each], self._next = self._work(each), each
        return self._done[month]


@dataclass(frozen=True)
class _Earned:
    shares: dict[str, Term]  # as the period opens
    returns: dict[str, Term]
    fund_return: Term


class Fund:
    """Its allocation does not wait on the month's cash flows, which may need a basis that needs the allocation."""

    def __init__(self, statement: Statement, owner: FundOwner, recorder: Callable[[date], Recorder]) -> None:
        self.statement, self._owner, self._recorder = statement, owner, recorder
        self._stated: Term = total(statement.holdings.values())
        self._first = first = month_end(statement.date)
        self._earned, self.shares = _Monthly(first, self._next_earned), _Monthly(first, self._next_shares)
        self.market_value, self.ldi_gilts = _Monthly(first, self._next_value), _Monthly(first, self._next_gilts)
        self._cash_flows: dict[date, CashFlows] = {}

    def holdings(self, month: date) -> dict[str, Term]:
        record = self._recorder(month)
        if self._as_stated(month):
            return {name: record("assets", stated, name) for name, stated in self.statement.holdings.items()}
        value = self.market_value(month)
        return {name: record("assets", value * share, name) for name, share in self.shares(month).items()}

    def age(self, month: date) -> Term:
        since = self.statement.date
        age = Term(months_between(since, month), f"months since {since}", self._stated.inputs)
        return self._recorder(month)("statement_age", age)

    def fund_return(self, month: date) -> Term:
        earned = self._earned(month)
        assert earned
        return earned.fund_return

    def annuities_reset(self, month: date) -> Term | None:
        """The part of a whole month's return that comes from valuing them on new assumptions."""
        if ANNUITIES not in self.statement.holdings or (steps := self._owner.hedged_steps(month)).reset is steps.priced:
            return None
        share = self.shares(previous_month_end(month))[ANNUITIES].named("opening_share")
        change = steps.insured(steps.reset) - steps.insured(steps.priced)
        return share * (1 + steps.insured_interest) * change / steps.insured(steps.expected)

    def cash_flows(self, month: date) -> CashFlows:
        if month not in self._cash_flows:
            stated = self.statement.date
            after = stated if month == self._first else previous_month_end(month)
            self._cash_flows[month] = self._owner.cash_flows(self._recorder(month), stated, after)
        return self._cash_flows[month]

    def _as_stated(self, month: date) -> bool:
        return month == self._first and is_month_end(self.statement.date)

    def _opening_value(self, month: date) -> Term:
        if month == self._first:
            return self._stated
        return self.market_value(previous_month_end(month)).named("opening_assets")

    def _for_the_period(self, month: date, monthly_return: Term) -> Term:
        if month != self._first:
            return monthly_return
        return (1 + monthly_return) ** months_between(self.statement.date, month) - 1

    def _next_earned(self, month: date) -> _Earned | None:
        if self._as_stated(month):
            return None
        remarks: tuple[str, ...] = ()
        if month == self._first:
            shares = {name: stated / self._stated for name, stated in self.statement.holdings.items()}
            remarks = ("The statement is dated within a month, whose returns are apportioned evenly by days.",)
        else:
            opening = self.shares(previous_month_end(month))
            shares = {name: share.named(f"opening_allocation[{name}]") for name, share in opening.items()}
        returns = {name: self._return(name, share, month) for name, share in shares.items()}
        earned = total(share * returns[name] for name, share in shares.items())
        return _Earned(shares, returns, self._recorder(month)("fund_return", earned, estimate=True, remarks=remarks))

    def _return(self, name: str, share: Term, month: date) -> Term:
        market, record = self._owner.market, self._recorder(month)
        if name == ANNUITIES:
            steps = self._owner.hedged_steps(month)
            earned = (1 + steps.insured_interest) * steps.insured(steps.reset) / steps.insured(steps.expected) - 1
            return record("holding_return", self._for_the_period(month, earned), name)
        if name == LDI:
            cash = self._for_the_period(month, market.class_return("cash", month))
            gain = self._hedging_gain(month, cash) / (self._opening_value(month) * share)
            return record("holding_return", cash + gain, name)
        earned = market.class_return(name, month, self.statement.duration(name))
        if stated := self.statement.exposures.get((name, "duration")):
            earned = record("holding_return", replace(earned, inputs={**earned.inputs, **stated.inputs}), name)
        return self._for_the_period(month, earned)

    def _hedging_gain(self, month: date, cash: Term) -> Term:
        """Over what its collateral earns."""
        exposures = self.statement.exposures
        if (LDI, "duration") in exposures:
            held = self._opening_gilts(month).items()
            return Term.of(total(gilts * (self._gilt_return(name, month) - cash) for name, gilts in held))
        steps = self._owner.hedged_steps(month)
        inflation = steps.actual_prices + steps.expected_inflation
        gain = exposures[LDI, "interest_hedge"] * steps.yields + exposures[LDI, "inflation_hedge"] * inflation
        return gain * months_between(self.statement.date, month) if month == self._first else gain

    def _gilt_return(self, name: str, month: date) -> Term:
        return self._for_the_period(month, self._owner.market.class_return(name, month, LDI_TERM))

    def _opening_gilts(self, month: date) -> dict[str, Term]:
        """What LDI with stated durations is exposed to. It keeps them as its own value moves."""
        if month != self._first:
            return self.ldi_gilts(previous_month_end(month))
        value, exposures = self.statement.holdings[LDI], self.statement.exposures
        interest, inflation = exposures[LDI, "duration"], exposures[LDI, "inflation_duration"]
        durations = {"fixed_gilts": interest - inflation, "index_linked_gilts": inflation}
        return {name: value * duration / LDI_TERM for name, duration in durations.items() if duration.value}

    def _next_gilts(self, month: date) -> dict[str, Term]:
        record, still = self._recorder(month), self._as_stated(month)
        return {
            name: record("ldi_exposure", held if still else held * (1 + self._gilt_return(name, month)), name)
            for name, held in self._opening_gilts(month).items()
        }

    def _next_shares(self, month: date) -> dict[str, Term]:
        record, stated = self._recorder(month), self.statement.holdings
        if (earned := self._earned(month)) is None:
            return {name: record("allocation", held / self._stated, name) for name, held in stated.items()}
        shares = {
            name: drifted_share(share, earned.returns[name], earned.fund_return)
            for name, share in earned.shares.items()
        }
        remarks = []
        if ANNUITIES in shares:
            # They fall as their members are paid, and can be neither bought nor sold to meet the cash flows.
            steps = self._owner.hedged_steps(month)
            growth = self._for_the_period(month, steps.insured(steps.reset) / steps.insured(steps.opening) - 1)
            insured = earned.shares[ANNUITIES] * self._opening_value(month) * (1 + growth) / self.market_value(month)
            # Nothing can be sold short, so whatever is owed beyond the other assets is an overdraft.
            shares = _with_share(shares if insured.value < 1 else {}, ANNUITIES, insured)
            if insured.value > 1 + _OVERDRAFT:
                problem = "the assets other than annuities have run out, so cash is overdrawn"
                remarks.append(_doubt(record, problem, "Add a newer statement, or the contributions paid."))
        if LDI in shares and shares[LDI].value <= 0:
            problem = f"the LDI's collateral runs out in {month:%Y-%m}, and is taken to be restored from other assets"
            remarks.append(_doubt(record, problem, "Add a newer statement, with the hedge as it now stands."))
            fixed = {ANNUITIES: shares.pop(ANNUITIES)} if ANNUITIES in shares else {}
            free = total(each for name, each in stated.items() if name != ANNUITIES)
            shares = _with_share(shares, LDI, stated[LDI] / free)
            shares = {name: each * (1 - fixed[ANNUITIES]) if fixed else each for name, each in shares.items()} | fixed
        return {name: record("allocation", share, name, remarks=tuple(remarks)) for name, share in shares.items()}

    def _next_value(self, month: date) -> Term:
        record = self._recorder(month)
        if (earned := self._earned(month)) is None:
            return record("assets", self._stated)
        if earned.fund_return.value > -1:
            closing = closing_fund(self._opening_value(month), earned.fund_return, self.cash_flows(month).net)
            if closing.value > 0:
                return record("assets", closing)
        problem = f"rolled forward from {self.statement.date}, the fund runs out in {month:%Y-%m}"
        remedy = "Check the units of the statement and the cash flows, or add a newer statement."
        raise Refusal(Finding(problem, remedy, f"schemes/{record.scheme}", kind="plausibility"))


def _doubt(record: Recorder, problem: str, remedy: str) -> Finding:
    return Finding(problem, remedy, f"schemes/{record.scheme}", severity="warning", kind="plausibility")


def _with_share(shares: dict[str, Term], name: str, share: Term) -> dict[str, Term]:
    """The others make up the rest in proportion, or cash does if there are none."""
    others = {each: held for each, held in shares.items() if each != name}
    if len(others) <= 1:
        return {next(iter(others), "cash"): 1 - share, name: share}
    return {each: (1 - share) * held / total(others.values()) for each, held in others.items()} | {name: share}
