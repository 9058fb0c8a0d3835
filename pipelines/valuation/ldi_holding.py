"""A fund's liability-driven investment (LDI), rolled forward from one asset statement.

A statement describes LDI in one of two ways. LDI with stated durations is modelled as cash plus an exposure to gilts.
LDI with hedge ratios moves with the scheme's liability on its hedge basis, which is a basis that follows gilt yields.
The formulas are in `models.assets.ldi`.

Numbers are `Term`s, which carry their formulas and inputs. `record(name, term)` makes a term into a figure: a stored
number that a user can trace. A "share" is a proportion of the fund.
"""

from collections.abc import Callable
from datetime import date

from fundline.checks.findings import Finding
from fundline.models.asset_classes import LDI, LDI_TERM
from fundline.models.assets import ldi
from fundline.models.dates import month_end
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.statements import Statement
from fundline.pipelines.valuation.month_by_month import MonthByMonth
from fundline.pipelines.valuation.period import FundOwner, Period


class LdiHolding:
    """The LDI in one statement.

    `recorder` returns the `record` function for a day. `period_to` gives the period that ends on a day, or None if the
    statement is dated then.
    """

    def __init__(
        self,
        statement: Statement,
        owner: FundOwner,
        recorder: Callable[[date], Recorder],
        period_to: Callable[[date], Period | None],
    ) -> None:
        self._statement = statement
        self._owner = owner
        self._recorder = recorder
        self._period_to = period_to
        self._gilts = MonthByMonth(month_end(statement.date), self._work_out_gilts)

    def gilts(self, day: date) -> dict[str, Term]:
        """The value of each class of gilts to which the LDI is exposed. The LDI must have stated durations."""
        return self._gilts.at(day)

    def period_return(self, period: Period, opening_value: Term) -> Term:
        """The period's return on the LDI: the return on cash + the gain on its hedges / its opening value.

        For example, LDI worth 20 hedges 60% of a liability, and a fall in yields adds 5 to that liability. The hedges
        gain 3. If cash earns 0.4%, the LDI's return is 0.4% + 3 / 20 = 15.4%.
        """
        cash_return = period.class_return(self._owner.market, "cash")
        if (LDI, "duration") in self._statement.exposures:
            gilts = self._opening_gilts(period)
            gilt_returns = {name: period.class_return(self._owner.market, name, LDI_TERM) for name in gilts}
            hedging_gain = Term.of(ldi.gain_over_cash(gilts, gilt_returns, cash_return))
        else:
            hedging_gain = self._gain_from_hedge_ratios(period)
        record = self._recorder(period.end)
        return record("holding_return", ldi.ldi_return(cash_return, hedging_gain, opening_value), part=LDI)

    def with_collateral(
        self, period: Period, shares: dict[str, Term], market_value: Callable[[], Term]
    ) -> tuple[dict[str, Term], list[Finding]]:
        """Each class's share of the fund once any collateral has been paid in, with warnings of that.

        `market_value` gives the whole fund's closing value.
        """
        if shares[LDI].value > 0:
            return shares, []
        problem = f"the LDI's collateral runs out in {period.end:%Y-%m}, and is taken to be restored from other assets"
        remedy = "Add a newer statement, with the hedge as it now stands."
        folder = f"schemes/{self._recorder(period.end).scheme}"
        warning = Finding(problem, remedy, folder, severity="warning", kind="plausibility")
        return ldi.restore_collateral(shares, self._statement.holdings), [warning]

    def _gain_from_hedge_ratios(self, period: Period) -> Term:
        """The period's gain on LDI whose hedges are stated as shares of the liability."""
        liability = self._owner.hedged_roll_forward(period.end, since=period.measured_from)
        change_from_inflation = liability.change_from_actual_prices + liability.change_from_expected_inflation
        gain: Term = ldi.hedge_ratio_gain(
            interest_hedge=self._statement.exposures[LDI, "interest_hedge"],
            change_from_yields=liability.change_from_yields,
            inflation_hedge=self._statement.exposures[LDI, "inflation_hedge"],
            change_from_inflation=change_from_inflation,
        )
        return period.own_gain(gain)

    def _opening_gilts(self, period: Period) -> dict[str, Term]:
        return self._stated_gilts() if period.starts_at_statement else self.gilts(period.start)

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
        if period is None:
            return {name: record("ldi_exposure", value, part=name) for name, value in self._stated_gilts().items()}
        gilts = {}
        for name, exposure in self._opening_gilts(period).items():
            gilt_return = period.class_return(self._owner.market, name, LDI_TERM)
            gilts[name] = record("ldi_exposure", ldi.closing_exposure(exposure, gilt_return), part=name)
        return gilts
