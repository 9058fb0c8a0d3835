"""A fund's market value and allocation on any day, rolled forward from one asset statement.

In each period (see `period.py`) the holdings earn their returns, and the fund takes in contributions and pays benefits
and expenses. The formulas are in `models.assets`. A "share" is always a proportion, and never an equity.

Numbers are `Term`s, which carry their formulas and inputs. `record(name, term)` makes a term into a figure: a stored
number that a user can trace. Its `part`, if any, is the asset class.

Liability-driven investments (LDI) and insured annuities have no price in the market data, so each has its own module.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial

from fundline.checks.findings import Finding, Refusal
from fundline.models.asset_classes import ANNUITIES, LDI
from fundline.models.assets import ldi
from fundline.models.assets.history import citing
from fundline.models.assets.returns import closing_fund, drifted_share, weighted_return
from fundline.models.dates import counted_date, month_end, months_between
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.market.ages import closing_date
from fundline.pipelines.schemes.ledger import TRANSFERS, Entry
from fundline.pipelines.schemes.statements import Statement
from fundline.pipelines.valuation.insured_holding import InsuredHolding
from fundline.pipelines.valuation.ldi_holding import LdiHolding
from fundline.pipelines.valuation.month_by_month import MonthByMonth
from fundline.pipelines.valuation.payments import CashFlows
from fundline.pipelines.valuation.period import FundOwner, Period


@dataclass(frozen=True)
class PeriodReturns:
    """What the fund, and each asset class in it, earned in one period."""

    period: Period
    opening_shares: dict[str, Term]
    class_returns: dict[str, Term]
    fund_return: Term


class Fund:
    """The assets in one statement, rolled forward to any later day.

    The allocation is worked out separately from the market value, to avoid a circular calculation. The market value
    needs the period's cash flows, estimating those may need a basis, and a basis may take rates from the allocation.

    `recorder` returns the `record` function for a given day. Pass `hedge_basis` to take the LDI's hedge ratios to be of
    that basis, whatever the settings say.
    """

    def __init__(
        self,
        statement: Statement,
        owner: FundOwner,
        recorder: Callable[[date], Recorder],
        hedge_basis: str | None = None,
    ) -> None:
        self.statement = statement
        self._owner = owner
        self._recorder = recorder
        self._stated_total: Term = total(statement.holdings.values())
        self.ldi = LdiHolding(statement, owner, recorder, self.period_to, self.allocation, hedge_basis)
        self.annuities = InsuredHolding(statement, owner, recorder)
        first_month = month_end(statement.date)
        self._returns = MonthByMonth(first_month, self._work_out_returns)
        self._shares = MonthByMonth(first_month, self._work_out_shares)
        self._market_values = MonthByMonth(first_month, self._work_out_market_value)
        self._cash_flows: dict[date, CashFlows] = {}
        self._by_hedge_basis: dict[str, Fund] = {}

    def hedged_on(self, basis: str) -> "Fund":
        """The fund as it would be if the LDI's hedge ratios were of the liability on another basis."""
        if basis not in self._by_hedge_basis:
            recorder = partial(self._owner.recorder, scenario=f"hedged on {basis}")
            self._by_hedge_basis[basis] = Fund(self.statement, self._owner, recorder, hedge_basis=basis)
        return self._by_hedge_basis[basis]

    def period_to(self, day: date) -> Period | None:
        """The period that ends on a day, or None if the statement counts as dated then, so nothing has to be rolled."""
        if day <= self._counts_as_dated:
            return None
        return Period.up_to(day, self.statement.date, self._owner.market)

    @cached_property
    def _counts_as_dated(self) -> date:
        """A statement in a month's last few days counts as dated at its end, unless something is known to have moved.

        Gilts at 28 September 2022 were far from their prices two days later. A later transfer is not yet paid, either.
        """
        stated_on, market = self.statement.date, self._owner.market
        month = counted_date(stated_on)
        if closing_date(stated_on, market.currency) == month:
            return month
        has_later_prices = market.has_day(stated_on) and bool(market.days(stated_on, month))
        return stated_on if has_later_prices or self._entries(TRANSFERS, stated_on, month) else month

    def _entries(self, column: str, after: date, until: date) -> list[Entry]:
        """The rows of the cash flow file that pay something in a period."""
        ledger = self._owner.scheme_data.ledger
        return ledger.payments(column, after, until) if ledger else []

    def _warnings_of_later_contributions(self, day: date) -> list[Finding]:
        """A warning if contributions are dated after a statement that counts as dated at the month's end."""
        stated_on = self.statement.date
        after = closing_date(stated_on, self._owner.market.currency)
        later = [entry for entry in self._entries("contributions", after, day) if entry.first_day > after]
        ledger = self._owner.scheme_data.ledger
        if not (ledger and later):
            return []
        problem = f"the statement of {stated_on} counts as at the month's end, so is taken to include these later rows"
        remedy = 'If it does not, date them on the first of the next month. Otherwise waive check "after_statement".'
        return ledger.warning("after_statement", problem, remedy, "contributions", later)

    def market_value(self, day: date) -> Term:
        return self._market_values.at(day)

    def allocation(self, day: date) -> dict[str, Term]:
        """Each asset class's share of the market value."""
        return self._shares.at(day)

    def holdings(self, day: date) -> dict[str, Term]:
        """The market value of each asset class."""
        record = self._recorder(day)
        if self.period_to(day) is None:
            return {name: record("assets", value, part=name) for name, value in self.statement.holdings.items()}
        market_value = self.market_value(day)
        return {name: record("assets", market_value * share, part=name) for name, share in self.allocation(day).items()}

    def ldi_gilts(self, day: date) -> dict[str, Term]:
        """The value of each class of gilts to which the LDI is exposed. The LDI must have stated durations."""
        return self.ldi.gilts(day)

    def statement_age(self, day: date) -> Term:
        """The number of months since the statement."""
        stated_on = self.statement.date
        age = Term(months_between(stated_on, day), f"months since {stated_on}", self._stated_total.inputs)
        record = self._recorder(day)
        return record("statement_age", age)

    def returns(self, day: date) -> PeriodReturns:
        """The returns of the period up to a day, which must be later than the statement."""
        returns = self._returns.at(day)
        assert returns
        return returns

    def fund_return(self, day: date) -> Term:
        """The whole fund's return in that period."""
        return self.returns(day).fund_return

    def cash_flows(self, day: date) -> CashFlows:
        """The contributions, benefits and expenses of the period up to a day."""
        if day not in self._cash_flows:
            period = self.period_to(day)
            after = period.start if period else self.statement.date
            self._cash_flows[day] = self._owner.cash_flows(self._recorder(day), self.statement.date, after)
        return self._cash_flows[day]

    def return_from_revaluing_annuities(self, day: date) -> Term | None:
        """The part of the period's return that comes from valuing the insured annuities on new assumptions.

        Returns None if the fund has no annuities, or the assumptions have not changed.
        """
        period = self.period_to(day)
        if ANNUITIES not in self.statement.holdings or period is None:
            return None
        return self.annuities.return_from_new_assumptions(period, self._opening_shares(period)[ANNUITIES])

    def opening_value(self, period: Period) -> Term:
        """The market value at the start of a period."""
        if period.starts_at_statement:
            return self._stated_total
        return self.market_value(period.start).named("opening_assets")

    def _stated_shares(self) -> dict[str, Term]:
        return {name: value / self._stated_total for name, value in self.statement.holdings.items()}

    def _opening_shares(self, period: Period) -> dict[str, Term]:
        if period.starts_at_statement:
            return self._stated_shares()
        return {
            name: share.named(f"opening_allocation[{name}]") for name, share in self.allocation(period.start).items()
        }

    def _work_out_returns(self, day: date) -> PeriodReturns | None:
        period = self.period_to(day)
        if period is None:
            return None
        shares = self._opening_shares(period)
        class_returns = {}
        for name, share in shares.items():
            if name == ANNUITIES:
                class_returns[name] = self.annuities.period_return(period)
            elif name == LDI:
                class_returns[name] = self.ldi.period_return(period, self.opening_value(period) * share)
            else:
                class_returns[name] = self._market_return(period, name)

        remarks: tuple[object, ...] = ()
        if period.starts_at_statement:  # the month is valued again if data for the statement's day arrives
            remarks = self._owner.market.awaiting_gilts(period.start)
        if period.is_apportioned:
            remarks += ("The statement is dated within a month, whose returns are apportioned evenly by days.",)
        record = self._recorder(day)
        fund_return = record("fund_return", weighted_return(shares, class_returns), estimate=True, remarks=remarks)
        return PeriodReturns(period, shares, class_returns, fund_return)

    def _market_return(self, period: Period, asset_class: str) -> Term:
        """The period's return on a class that the market prices."""
        class_return = period.class_return(self._owner.market, asset_class, self.statement.duration(asset_class))
        stated_duration = self.statement.exposures.get((asset_class, "duration"))
        if not stated_duration:
            return class_return
        # The market's figure does not say where the duration came from, so this one cites the statement too.
        record = self._recorder(period.end)
        return record("holding_return", citing(class_return, stated_duration), part=asset_class)

    def _work_out_shares(self, day: date) -> dict[str, Term]:
        """Each class's share of the fund. Shares drift with returns, and are not rebalanced.

        If 60% is in equities that earn 10%, and the rest earns nil, the equities' share becomes 0.66 / 1.06 = 62.3%.
        """
        record = self._recorder(day)
        returns = self._returns.at(day)
        if returns is None:
            return {name: record("allocation", share, part=name) for name, share in self._stated_shares().items()}

        shares = {
            name: drifted_share(share, returns.class_returns[name], returns.fund_return)
            for name, share in returns.opening_shares.items()
        }
        period = returns.period
        # LDI pays its share of the regular cash flows, but not of a transfer, which could force a call for collateral.
        spares_ldi = LDI in shares and bool(self._entries(TRANSFERS, period.start, day))
        warnings: list[Finding] = []
        if ANNUITIES in shares:
            shares, warnings = self.annuities.with_run_off(
                period,
                shares,
                opening_share=returns.opening_shares[ANNUITIES],
                opening_fund=self.opening_value(period),
                closing_fund=self._before_transfers(returns) if spares_ldi else self.market_value(day),
            )
        if spares_ldi:
            shares = ldi.allocation_after_payment(shares, self._before_transfers(returns) / self.market_value(day))
        if LDI in shares:
            shares, of_collateral = self.ldi.with_collateral(period, shares, partial(self.market_value, day))
            warnings += of_collateral
        return {name: record("allocation", share, part=name, remarks=tuple(warnings)) for name, share in shares.items()}

    def _before_transfers(self, returns: PeriodReturns) -> Term:
        """The closing value before transfers out. They are paid at the period's end, when their liability leaves."""
        period = returns.period
        return Term.of(
            closing_fund(self.opening_value(period), returns.fund_return, self.cash_flows(period.end).regular)
        )

    def _work_out_market_value(self, day: date) -> Term:
        """Refuses a fund that has run out."""
        record = self._recorder(day)
        returns = self._returns.at(day)
        if returns is None:
            stated_on = self.statement.date
            awaited = self._owner.market.awaiting_gilts(stated_on) if stated_on < day else ()
            return record("assets", self._stated_total, remarks=(*awaited, *self._warnings_of_later_contributions(day)))
        if returns.fund_return.value > -1:  # a return of -100% or worse leaves nothing
            closing = self._before_transfers(returns)
            transfers = self.cash_flows(day).transfers_out
            if transfers is not None:
                closing -= transfers
            if closing.value > 0:
                return record("assets", closing)
        problem = f"rolled forward from {self.statement.date}, the fund runs out in {day:%Y-%m}"
        remedy = "Check the units of the statement and the cash flows, or add a newer statement."
        raise Refusal(Finding(problem, remedy, f"schemes/{record.scheme}", kind="plausibility"))
