"""A fund's market value and allocation at each month end, rolled forward from one asset statement.

Each month the holdings earn their returns, and the fund takes in contributions and pays benefits and expenses. The
"period" of a month is the whole month, except that the first runs from the statement's date. The formulas are in
`models.assets`. A "share" is always a proportion, and never an equity.

Numbers are `Term`s, which carry their formulas and inputs. `record(name, term)` makes a term into a figure: a stored
number that a user can trace. Its `part`, if any, is the asset class.

A statement describes liability-driven investments (LDI) in one of two ways. LDI with stated durations is modelled as
cash plus an exposure to gilts. LDI with hedge ratios moves with the scheme's liability on its hedge basis, which is a
basis that follows gilt yields. Insured annuities move with the liability on that basis too.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Protocol

from fundline.checks.findings import Finding, Refusal
from fundline.models.asset_classes import ANNUITIES, LDI, LDI_TERM
from fundline.models.assets import insured, ldi
from fundline.models.assets.history import citing
from fundline.models.assets.returns import closing_fund, drifted_share, part_month_return, weighted_return
from fundline.models.dates import is_month_end, month_end, months_between, previous_month_end
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.schemes.statements import Statement
from fundline.pipelines.valuation.month_by_month import MonthByMonth
from fundline.pipelines.valuation.payments import CashFlows
from fundline.pipelines.valuation.roll_forward import LiabilityRollForward

# This is a share of the fund. A smaller overdraft comes only from the timing of payments within a month.
_OVERDRAFT_TO_WARN_OF = 0.001


class FundOwner(Protocol):
    """What a fund needs from its scheme. `SchemeValuation` provides it."""

    market: Market

    def hedged_roll_forward(self, month: date) -> LiabilityRollForward: ...

    def cash_flows(self, record: Recorder, statement_date: date, after: date) -> CashFlows: ...


@dataclass(frozen=True)
class _PeriodReturns:
    """What the fund, and each asset class in it, earned in one period."""

    opening_shares: dict[str, Term]
    class_returns: dict[str, Term]
    fund_return: Term


class Fund:
    """The assets in one statement, rolled forward to any later month end.

    The allocation is worked out separately from the market value, to avoid a circular calculation. The market value
    needs the month's cash flows, estimating those may need a basis, and a basis may take its rates from the allocation.

    `recorder` returns the `record` function for a given month.
    """

    def __init__(self, statement: Statement, owner: FundOwner, recorder: Callable[[date], Recorder]) -> None:
        self.statement = statement
        self._owner = owner
        self._recorder = recorder
        self._stated_total: Term = total(statement.holdings.values())
        self._first_month = month_end(statement.date)
        self._returns = MonthByMonth(self._first_month, self._work_out_returns)
        self._shares = MonthByMonth(self._first_month, self._work_out_shares)
        self._market_values = MonthByMonth(self._first_month, self._work_out_market_value)
        self._ldi_gilts = MonthByMonth(self._first_month, self._work_out_ldi_gilts)
        self._cash_flows: dict[date, CashFlows] = {}

    def market_value(self, month: date) -> Term:
        return self._market_values.at(month)

    def allocation(self, month: date) -> dict[str, Term]:
        """Each asset class's share of the market value at a month end."""
        return self._shares.at(month)

    def holdings(self, month: date) -> dict[str, Term]:
        """The market value of each asset class at a month end."""
        record = self._recorder(month)
        if self._is_statement_date(month):
            return {name: record("assets", value, part=name) for name, value in self.statement.holdings.items()}
        market_value = self.market_value(month)
        return {
            name: record("assets", market_value * share, part=name) for name, share in self.allocation(month).items()
        }

    def ldi_gilts(self, month: date) -> dict[str, Term]:
        """The value of each class of gilts to which the LDI is exposed. The LDI must have stated durations."""
        return self._ldi_gilts.at(month)

    def statement_age(self, month: date) -> Term:
        """The number of months since the statement."""
        stated_on = self.statement.date
        age = Term(months_between(stated_on, month), f"months since {stated_on}", self._stated_total.inputs)
        record = self._recorder(month)
        return record("statement_age", age)

    def fund_return(self, month: date) -> Term:
        """The fund's return in the period up to a month end, which must be later than the statement."""
        returns = self._returns.at(month)
        assert returns
        return returns.fund_return

    def cash_flows(self, month: date) -> CashFlows:
        """The contributions, benefits and expenses of the period up to a month end."""
        if month not in self._cash_flows:
            after = self.statement.date if month == self._first_month else previous_month_end(month)
            self._cash_flows[month] = self._owner.cash_flows(self._recorder(month), self.statement.date, after)
        return self._cash_flows[month]

    def return_from_revaluing_annuities(self, month: date) -> Term | None:
        """The part of a whole month's return that comes from valuing the insured annuities on new assumptions.

        Returns None if the fund has no annuities, or the assumptions have not changed.
        """
        if ANNUITIES not in self.statement.holdings:
            return None
        liability = self._owner.hedged_roll_forward(month)
        if liability.on_closing_assumptions is liability.in_closing_market:  # there are no new assumptions
            return None
        opening_share = self.allocation(previous_month_end(month))[ANNUITIES].named("opening_share")
        on_new_assumptions = liability.insured_part(liability.on_closing_assumptions)
        on_old_assumptions = liability.insured_part(liability.in_closing_market)
        fund_return: Term = insured.return_from_new_assumptions(
            opening_share,
            interest=liability.insured_interest,
            expected_liability=liability.insured_part(liability.expected),
            liability_change=on_new_assumptions - on_old_assumptions,
        )
        return fund_return

    def _is_statement_date(self, month: date) -> bool:
        """Whether the statement is dated at this month end, so that there is nothing to roll forward."""
        return month == self._first_month and is_month_end(self.statement.date)

    def _opening_value(self, month: date) -> Term:
        if month == self._first_month:
            return self._stated_total
        return self.market_value(previous_month_end(month)).named("opening_assets")

    def _period_return(self, month: date, monthly_return: Term) -> Term:
        """The part of a whole month's return that is earned after the statement's date.

        With a statement at 15 June, a return of 2% for June gives 1.02 ^ (15/30) - 1, or 0.995%.
        """
        if month != self._first_month:
            return monthly_return
        return Term.of(part_month_return(monthly_return, months_between(self.statement.date, month)))

    # Returns

    def _work_out_returns(self, month: date) -> _PeriodReturns | None:
        """The returns of the period up to a month end, or None if the statement is dated then."""
        if self._is_statement_date(month):
            return None
        remarks: tuple[str, ...] = ()
        if month == self._first_month:
            shares = {name: value / self._stated_total for name, value in self.statement.holdings.items()}
            remarks = ("The statement is dated within a month, whose returns are apportioned evenly by days.",)
        else:
            last_shares = self.allocation(previous_month_end(month))
            shares = {name: share.named(f"opening_allocation[{name}]") for name, share in last_shares.items()}

        class_returns = {}
        for name, share in shares.items():
            if name == ANNUITIES:
                class_returns[name] = self._annuity_return(month)
            elif name == LDI:
                class_returns[name] = self._ldi_return(month, share)
            else:
                class_returns[name] = self._market_return(month, name)

        record = self._recorder(month)
        fund_return = record("fund_return", weighted_return(shares, class_returns), estimate=True, remarks=remarks)
        return _PeriodReturns(shares, class_returns, fund_return)

    def _market_return(self, month: date, asset_class: str) -> Term:
        """The period's return on a class that the market prices."""
        monthly_return = self._owner.market.class_return(asset_class, month, self.statement.duration(asset_class))
        stated_duration = self.statement.exposures.get((asset_class, "duration"))
        if stated_duration:
            # The market's figure does not say where the duration came from, so this one cites the statement too.
            citing_duration = citing(monthly_return, stated_duration)
            record = self._recorder(month)
            monthly_return = record("holding_return", citing_duration, part=asset_class)
        return self._period_return(month, monthly_return)

    def _annuity_return(self, month: date) -> Term:
        liability = self._owner.hedged_roll_forward(month)
        monthly_return = insured.annuity_return(
            interest=liability.insured_interest,
            closing_liability=liability.insured_part(liability.on_closing_assumptions),
            expected_liability=liability.insured_part(liability.expected),
        )
        record = self._recorder(month)
        return record("holding_return", self._period_return(month, monthly_return), part=ANNUITIES)

    def _ldi_return(self, month: date, opening_share: Term) -> Term:
        """The period's return on the LDI: the return on cash + the gain on its hedges / its opening value.

        For example, LDI worth 20 hedges 60% of a liability, and a fall in yields adds 5 to that liability. The hedges
        gain 3. If cash earns 0.4%, the LDI's return is 0.4% + 3 / 20 = 15.4%.
        """
        cash_return = self._period_return(month, self._owner.market.class_return("cash", month))
        if (LDI, "duration") in self.statement.exposures:
            gilts = self._opening_ldi_gilts(month)
            gilt_returns = {name: self._ldi_gilt_return(month, name) for name in gilts}
            hedging_gain = Term.of(ldi.gain_over_cash(gilts, gilt_returns, cash_return))
        else:
            hedging_gain = self._gain_from_hedge_ratios(month)
        ldi_return = ldi.ldi_return(cash_return, hedging_gain, self._opening_value(month) * opening_share)
        record = self._recorder(month)
        return record("holding_return", ldi_return, part=LDI)

    def _gain_from_hedge_ratios(self, month: date) -> Term:
        """The period's gain on LDI whose hedges are stated as shares of the liability."""
        liability = self._owner.hedged_roll_forward(month)
        change_from_inflation = liability.change_from_actual_prices + liability.change_from_expected_inflation
        gain: Term = ldi.hedge_ratio_gain(
            interest_hedge=self.statement.exposures[LDI, "interest_hedge"],
            change_from_yields=liability.change_from_yields,
            inflation_hedge=self.statement.exposures[LDI, "inflation_hedge"],
            change_from_inflation=change_from_inflation,
        )
        if month == self._first_month:  # only the fraction of the month after the statement counts
            return gain * months_between(self.statement.date, month)
        return gain

    # The gilts behind LDI whose durations are stated

    def _ldi_gilt_return(self, month: date, gilt_class: str) -> Term:
        return self._period_return(month, self._owner.market.class_return(gilt_class, month, LDI_TERM))

    def _opening_ldi_gilts(self, month: date) -> dict[str, Term]:
        """The LDI's exposure to each class of gilts at the start of the period, as an amount of money.

        At the statement's date, the exposures are sized to give the LDI its stated durations. The gilts are all taken
        to have a duration of `LDI_TERM` years, which is 20. Take LDI worth 100, with a duration of 70 years and an
        inflation duration of 40. Its exposure to index-linked gilts is 100 * 40 / 20 = 200. Fixed gilts supply the
        other 30 years, so its exposure to them is 100 * 30 / 20 = 150.
        """
        if month != self._first_month:
            return self.ldi_gilts(previous_month_end(month))
        exposures = self.statement.exposures
        durations = ldi.gilt_durations(exposures[LDI, "duration"], exposures[LDI, "inflation_duration"])
        ldi_value = self.statement.holdings[LDI]
        return {name: ldi.gilt_exposure(ldi_value, duration) for name, duration in durations.items() if duration.value}

    def _work_out_ldi_gilts(self, month: date) -> dict[str, Term]:
        record = self._recorder(month)
        gilts = {}
        for name, exposure in self._opening_ldi_gilts(month).items():
            if not self._is_statement_date(month):
                exposure = ldi.closing_exposure(exposure, self._ldi_gilt_return(month, name))
            gilts[name] = record("ldi_exposure", exposure, part=name)
        return gilts

    # The closing allocation and market value

    def _work_out_shares(self, month: date) -> dict[str, Term]:
        """Each class's share of the fund at a month end. Shares drift with returns, and are not rebalanced.

        If 60% is in equities that earn 10%, and the rest earns nil, the equities' share becomes 0.66 / 1.06 = 62.3%.
        """
        record = self._recorder(month)
        stated_values = self.statement.holdings
        returns = self._returns.at(month)
        if returns is None:
            shares = {name: value / self._stated_total for name, value in stated_values.items()}
            return {name: record("allocation", share, part=name) for name, share in shares.items()}

        shares = {
            name: drifted_share(share, returns.class_returns[name], returns.fund_return)
            for name, share in returns.opening_shares.items()
        }
        warnings = []
        if ANNUITIES in shares:
            insured_share = self._closing_insured_share(month, returns.opening_shares[ANNUITIES])
            shares = insured.allocation_with_annuities(shares, insured_share)
            # Annuities can be worth more than the whole fund only if the rest of the fund is negative.
            if insured_share.value > 1 + _OVERDRAFT_TO_WARN_OF:
                problem = "the assets other than annuities have run out, so cash is overdrawn"
                warnings.append(_warning(record, problem, "Add a newer statement, or the contributions paid."))
        if LDI in shares and shares[LDI].value <= 0:
            shares = ldi.restore_collateral(shares, stated_values)
            problem = f"the LDI's collateral runs out in {month:%Y-%m}, and is taken to be restored from other assets"
            warnings.append(_warning(record, problem, "Add a newer statement, with the hedge as it now stands."))
        return {name: record("allocation", share, part=name, remarks=tuple(warnings)) for name, share in shares.items()}

    def _closing_insured_share(self, month: date, opening_share: Term) -> Term:
        """The annuities' share of the fund at a month end. They run off as the liability that they insure does.

        Suppose that annuities are 30 of a fund of 100. If the insured liability falls by 1%, and the fund closes at
        102, their share becomes 29.7 / 102 = 29.1%.
        """
        liability = self._owner.hedged_roll_forward(month)
        monthly_change = insured.change_in_value(
            liability_after=liability.insured_part(liability.on_closing_assumptions),
            liability_before=liability.insured_part(liability.opening),
        )
        share: Term = insured.closing_share(
            opening_share,
            opening_fund=self._opening_value(month),
            value_change=self._period_return(month, monthly_change),
            closing_fund=self.market_value(month),
        )
        return share

    def _work_out_market_value(self, month: date) -> Term:
        """The market value at a month end. Refuses a fund that has run out."""
        record = self._recorder(month)
        returns = self._returns.at(month)
        if returns is None:
            return record("assets", self._stated_total)
        if returns.fund_return.value > -1:  # a return of -100% or worse leaves nothing
            closing = closing_fund(self._opening_value(month), returns.fund_return, self.cash_flows(month).net)
            if closing.value > 0:
                return record("assets", closing)
        problem = f"rolled forward from {self.statement.date}, the fund runs out in {month:%Y-%m}"
        remedy = "Check the units of the statement and the cash flows, or add a newer statement."
        raise Refusal(Finding(problem, remedy, f"schemes/{record.scheme}", kind="plausibility"))


def _warning(record: Recorder, problem: str, remedy: str) -> Finding:
    return Finding(problem, remedy, f"schemes/{record.scheme}", severity="warning", kind="plausibility")
