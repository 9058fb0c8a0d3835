"""A fund's liability-driven investment (LDI), rolled forward from one asset statement.

A statement describes LDI in one of two ways. LDI with stated durations is modelled as cash plus an exposure to gilts.
LDI with hedge ratios moves with the liability in `hedged_liability.py`. The formulas are in `models.assets.ldi`. At the
end of each period the LDI may call for collateral, and its hedge is cut if the call is not met.

Numbers are `Term`s, which carry their formulas and inputs. `record(name, term)` makes a term into a figure: a stored
number that a user can trace. A "share" is a proportion of the fund.
"""

import operator
from collections.abc import Callable
from datetime import date
from functools import lru_cache, reduce
from typing import NamedTuple

from fundline.checks.findings import Finding
from fundline.models.asset_classes import LDI, LDI_TERM
from fundline.models.assets import ldi
from fundline.models.assets.history import citing
from fundline.models.dates import month_end
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, greater, total
from fundline.pipelines.schemes.statements import Statement
from fundline.pipelines.valuation.collateral_calls import Call, Hedge, call_at_limit, call_when_exhausted
from fundline.pipelines.valuation.hedged_liability import HedgedLiability
from fundline.pipelines.valuation.month_by_month import MonthByMonth
from fundline.pipelines.valuation.period import FundOwner, Period


class HedgeRatios(NamedTuple):
    """The shares of the liability's changes from yields, and from inflation, that the LDI gains."""

    interest: Term
    inflation: Term


class LdiHolding:
    """The LDI in one statement.

    `recorder` returns the `record` function for a day. `period_to` gives the period that ends on a day, or None if the
    statement is dated then. `allocation` gives the fund's shares on a day, and in doing so makes that day's call.
    """

    def __init__(
        self,
        statement: Statement,
        owner: FundOwner,
        recorder: Callable[[date], Recorder],
        period_to: Callable[[date], Period | None],
        allocation: Callable[[date], object],
        hedge_basis: str | None = None,
    ) -> None:
        self._statement = statement
        self._owner = owner
        self._recorder = recorder
        self._period_to = period_to
        self._allocation = allocation
        self.has_durations = (LDI, "duration") in statement.exposures
        self.hedged_liability = HedgedLiability(owner, statement.date, hedge_basis)
        self._gilts_before_call = MonthByMonth(month_end(statement.date), self._work_out_gilts)
        self._gains: dict[date, dict[str, Term]] = {}
        self._calls: dict[date, Call] = {}
        self.hedge = lru_cache(1)(self._work_out_hedge)

    # What is hedged

    def gilts(self, day: date) -> dict[str, Term]:
        """The value of each class of gilts to which the LDI is exposed, after any call. It must have durations."""
        gilts = self._gilts_before_call.at(day)
        call = self.calls_up_to(day).get(day)
        if call is None or call.hedge_kept is None:
            return gilts
        return {name: exposure * call.hedge_kept for name, exposure in gilts.items()}

    def opening_gilts(self, day: date) -> dict[str, Term]:
        """The exposure to each class of gilts at the start of the period that ends on a day."""
        period = self._period_to(day)
        return self._stated_gilts() if period is None or period.starts_at_statement else self.gilts(period.start)

    def hedge_ratios(self, day: date) -> HedgeRatios:
        """The hedge ratios after any call on a day. The LDI must have been stated by hedge ratios."""
        return self._ratios_times(self.hedge_kept(day))

    def hedge_kept(self, day: date) -> Term | None:
        """The share of the statement's hedge that is left after any call on a day, or None if none has been cut."""
        calls = self.calls_up_to(day)
        cuts = [call.hedge_kept.named(f"kept on {on}") for on, call in calls.items() if call.hedge_kept]
        return self._recorder(day)("ldi_hedge_kept", reduce(operator.mul, cuts)) if cuts else None

    def _opening_hedge_kept(self, day: date) -> Term | None:
        period = self._period_to(day)
        kept = None if period is None or period.starts_at_statement else self.hedge_kept(period.start)
        return kept.named("opening_hedge_kept") if kept else None

    def _ratios_times(self, kept: Term | None) -> HedgeRatios:
        interest = self._statement.exposures[LDI, "interest_hedge"]
        inflation = self._statement.exposures[LDI, "inflation_hedge"]
        return HedgeRatios(interest * kept, inflation * kept) if kept else HedgeRatios(interest, inflation)

    def _stated_gilts(self) -> dict[str, Term]:
        """The LDI's exposure to each class of gilts at the statement's date, as an amount of money.

        The exposures are sized to give the LDI its stated durations. The gilts are all taken to have a duration of
        `LDI_TERM` years, which is 20. Take LDI worth 100, with a duration of 70 years and an inflation duration of 40.
        Its exposure to index-linked gilts is 100 * 40 / 20 = 200. Fixed gilts supply the other 30 years, so its
        exposure to them is 100 * 30 / 20 = 150.
        """
        exposures = self._statement.exposures
        durations = ldi.gilt_durations(exposures[LDI, "duration"], exposures[LDI, "inflation_duration"])
        ldi_value = self._statement.holdings[LDI]
        return {name: ldi.gilt_exposure(ldi_value, duration) for name, duration in durations.items() if duration.value}

    def _work_out_gilts(self, day: date) -> dict[str, Term]:
        record = self._recorder(day)
        period = self._period_to(day)
        gilts = {}
        for name, exposure in self.opening_gilts(day).items():
            if period:
                exposure = ldi.closing_exposure(exposure, period.class_return(self._owner.market, name, LDI_TERM))
            gilts[name] = record("ldi_exposure", exposure, part=name)
        return gilts

    # Returns

    def period_return(self, period: Period, opening_value: Term) -> Term:
        """The period's return on the LDI: the return on cash + the gain on its hedges / its opening value.

        For example, LDI worth 20 hedges 60% of a liability, and a fall in yields adds 5 to that liability. The hedges
        gain 3. If cash earns 0.4%, the LDI's return is 0.4% + 3 / 20 = 15.4%.
        """
        record = self._recorder(period.end)
        cash_return = period.class_return(self._owner.market, "cash")
        if opening_value.value == 0:  # the collateral ran out, and the whole hedge was closed
            return record("holding_return", cash_return, part=LDI)
        if self.has_durations:
            gilts = self.opening_gilts(period.end)
            gilt_returns = {name: period.class_return(self._owner.market, name, LDI_TERM) for name in gilts}
            hedging_gain = Term.of(ldi.gain_over_cash(gilts, gilt_returns, cash_return))
        else:
            hedging_gain = total(self.gains_by_cause(period.end).values())
        return record("holding_return", ldi.ldi_return(cash_return, hedging_gain, opening_value), part=LDI)

    def gains_by_cause(self, day: date) -> dict[str, Term]:
        """The gains over cash in the period up to a day, on LDI that is stated by hedge ratios.

        Each is a hedge ratio times the liability's change from one cause: yields, expected inflation or actual prices.
        """
        if day not in self._gains:
            period = self._period_to(day)
            assert period
            ratios = self._ratios_times(self._opening_hedge_kept(day))
            liability = self.hedged_liability.roll_forward(period)
            gains = {
                "yields": ratios.interest * liability.change_from_yields,
                "expected_inflation": ratios.inflation * liability.change_from_expected_inflation,
                "actual_inflation": ratios.inflation * liability.change_from_actual_prices,
            }
            record = self._recorder(day)
            self._gains[day] = {
                cause: record("ldi_gain", self._citing_basis(period.own_gain(gain)), part=cause)
                for cause, gain in gains.items()
            }
        return self._gains[day]

    def _citing_basis(self, amount: Term) -> Term:
        return citing(amount, Term.naming("hedge_basis", self.hedged_liability.source, 0.0))

    # Collateral

    def with_collateral(
        self, period: Period, shares: dict[str, Term], market_value: Callable[[], Term]
    ) -> tuple[dict[str, Term], list[Finding]]:
        """Each class's share of the fund once any collateral has been paid in, with a warning of the call.

        `market_value` gives the whole fund's closing value.
        """
        day = period.end
        record = self._recorder(day)
        assumptions = self._owner.scheme_data.assumptions_at(day)
        call = None
        if assumptions.scheme_settings.assets.collateral:
            call = call_at_limit(record, assumptions, self.hedge(day), shares, market_value())
        elif shares[LDI].value <= 0 and self.hedge(day).exposure.value:
            call = call_when_exhausted(record, shares, self._statement.holdings, market_value())
        if call is None:
            return shares, []
        self._calls[day] = call
        return call.shares, [call.warning]

    def calls_up_to(self, day: date) -> dict[date, Call]:
        """The calls on which a day's figures rest, by date: any on the day itself, and those at earlier month ends."""
        self._allocation(day)
        return {on: self._calls[on] for on in sorted(self._calls) if on == day or (on < day and on == month_end(on))}

    def _work_out_hedge(self, day: date) -> Hedge:
        return self._hedge_of_gilts(day) if self.has_durations else self._hedge_of_liability(day)

    def _hedge_of_gilts(self, day: date) -> Hedge:
        """The exposure is the value of all the gilts, or of the index-linked ones if fixed gilts are sold short.

        A rise in yields leaves expected inflation alone, so it takes the same share off both kinds of gilt.
        """
        gilts = self._gilts_before_call.at(day)
        all_gilts = Term.of(total(gilts.values()))
        exposure = self._recorder(day)("hedge_exposure", greater(all_gilts, gilts.get("index_linked_gilts", 0)))
        curve, source = self._owner.market.bond_curve("fixed_gilts", day)
        interest = curve.interest()

        def loss(rise: float) -> float:
            return all_gilts.value * float(1 - interest.at(LDI_TERM) / interest.plus(rise).at(LDI_TERM))

        return Hedge(exposure, loss, most_lost=all_gilts.value, inputs={**all_gilts.inputs, "curve": source})

    def _hedge_of_liability(self, day: date) -> Hedge:
        """The exposure is the greater hedge ratio times the liability, less any reserves that yields do not move."""
        ratios = self._ratios_times(self._opening_hedge_kept(day))
        valuation = self.hedged_liability.valuation(day)
        liability = valuation.liability - valuation.fixed_reserves if valuation.fixed_reserves else valuation.liability
        exposure = self._citing_basis(greater(ratios.interest, ratios.inflation) * liability)

        def loss(rise: float) -> float:
            after_rise = valuation.liabilities.shifted(discount=rise).value_with_reserves
            return ratios.interest.value * (valuation.value - after_rise)

        return Hedge(
            exposure=self._recorder(day)("hedge_exposure", exposure),
            loss=loss,
            most_lost=ratios.interest.value * liability.value,
            inputs={**ratios.interest.inputs, **valuation.liability.inputs},
        )
