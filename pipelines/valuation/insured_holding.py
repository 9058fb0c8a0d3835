"""A fund's insured annuities (a buy-in), rolled forward from one asset statement.

Their market value moves with the benefits that they insure, on the scheme's hedge basis, which is a basis that follows
gilt yields. The formulas are in `models.assets.insured`. `buy_in.py` gives their value on each basis.

Numbers are `Term`s, which carry their formulas and inputs. `record(name, term)` makes a term into a figure: a stored
number that a user can trace. A "share" is a proportion of the fund.
"""

from collections.abc import Callable
from datetime import date
from typing import TYPE_CHECKING

from fundline.checks.findings import Finding
from fundline.models.asset_classes import ANNUITIES
from fundline.models.assets import insured
from fundline.models.dates import month_end
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.statements import Statement
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.insured_cover import InsuredCover
from fundline.pipelines.valuation.period import FundOwner, Period
from fundline.pipelines.valuation.roll_forward import LiabilityRollForward

if TYPE_CHECKING:
    from fundline.pipelines.valuation.fund import Fund

# This is a share of the fund. A smaller overdraft comes only from the timing of payments within a month.
_OVERDRAFT_TO_WARN_OF = 0.001


class InsuredHolding:
    """The insured annuities in one statement. `recorder` returns the `record` function for a day."""

    def __init__(self, statement: Statement, owner: FundOwner, recorder: Callable[[date], Recorder]) -> None:
        self._statement = statement
        self._owner = owner
        self._recorder = recorder

    @property
    def _fund(self) -> "Fund":
        return self._owner.fund(self._statement.date)

    @property
    def stated_on(self) -> date:
        """The day on which the stated value is compared with the insured benefits.

        That is the statement's own day, unless the statement counts as dated at its month's end, or the market has no
        gilts near that day. It is then the month's end.
        """
        last_day = month_end(self._statement.date)
        period = self._fund.period_to(last_day)
        return self._statement.date if period and not period.is_apportioned else last_day

    def stated_value(self) -> Term:
        """The statement's value, moved to the day `stated_on` if that is later."""
        stated = self._statement.holdings[ANNUITIES]
        period = self._fund.period_to(self.stated_on)
        if period is None:
            return stated
        return stated * (1 + self._change_to(self._steps(period).on_closing_assumptions, period))

    def period_return(self, period: Period) -> Term:
        """The period's return on the annuities, counting the pensions that they pay."""
        closing = self._steps(period).on_closing_assumptions
        return self._recorder(period.end)("holding_return", self._return_to(closing, period), part=ANNUITIES)

    def pensions_paid(self, period: Period) -> Term:
        """The pensions that the annuities are expected to pay into the fund in a period."""
        extract = self._owner.scheme_data.extract(period.start)
        return self._cover(period).pensions_paid(self._recorder(period.end), extract, after=period.start)

    def return_from_new_assumptions(self, period: Period, opening_share: Term) -> Term | None:
        """The part of the fund's return that comes from valuing the annuities on new assumptions, if there are any."""
        steps = self._steps(period)
        if steps.on_closing_assumptions is steps.in_closing_market:
            return None
        record = self._recorder(period.end).labelled("on the earlier assumptions")
        earlier_return = record("holding_return", self._return_to(steps.in_closing_market, period), part=ANNUITIES)
        extra_return = self.period_return(period) - earlier_return.named("return_on_earlier_assumptions")
        return opening_share.named("opening_share") * extra_return

    def with_run_off(
        self, period: Period, shares: dict[str, Term], *, opening_share: Term, opening_fund: Term, closing_fund: Term
    ) -> tuple[dict[str, Term], list[Finding]]:
        """Each class's closing share of the fund, with any warning. The annuities run off as their liability does.

        Suppose that annuities are 30 of a fund of 100. If the insured liability falls by 1%, and the fund closes at
        102, their share becomes 29.7 / 102 = 29.1%.
        """
        insured_share: Term = insured.closing_share(
            opening_share,
            opening_fund=opening_fund,
            value_change=self._change_to(self._steps(period).on_closing_assumptions, period),
            closing_fund=closing_fund,
        )
        warnings = []
        # Annuities can be worth more than the whole fund only if the rest of the fund is negative.
        if insured_share.value > 1 + _OVERDRAFT_TO_WARN_OF:
            problem = "the assets other than annuities have run out, so cash is overdrawn"
            remedy = "Add a newer statement, or the contributions paid."
            folder = f"schemes/{self._recorder(period.end).scheme}"
            warnings.append(Finding(problem, remedy, folder, severity="warning", kind="plausibility"))
        return insured.allocation_with_annuities(shares, insured_share), warnings

    def _return_to(self, closing: BasisValuation, period: Period) -> Term:
        """The period's return, if the insured benefits close at their value on the basis of `closing`."""
        record = self._recorder(period.end).labelled("as a share of the opening annuities")
        pensions_share = record(
            "insured_pensions", self.pensions_paid(period) / self._opening_value(period), unit="ratio"
        )
        return Term.of(insured.annuity_return(self._change_to(closing, period), pensions_share.named("pensions_share")))

    def _change_to(self, closing: BasisValuation, period: Period) -> Term:
        """The relative change in the annuities' value over a period, up to the valuation `closing`."""
        cover = self._cover(period)
        measured_change = insured.change_in_value(
            liability_before=cover.benefits(self._steps(period).opening).liability.named("opening_benefits"),
            liability_after=cover.benefits(closing).liability.named("closing_benefits"),
        )
        return period.own_return(measured_change)

    def _opening_value(self, period: Period) -> Term:
        """The annuities' market value at the start of a period."""
        if period.starts_at_statement:
            return self._statement.holdings[ANNUITIES]
        return self._fund.holdings(period.start)[ANNUITIES].named("opening_annuities")

    def _cover(self, period: Period) -> InsuredCover:
        return self._owner.buy_ins.cover(self._statement, self._owner.scheme_data.assumptions_at(period.start))

    def _steps(self, period: Period) -> LiabilityRollForward:
        return self._owner.hedged_roll_forward(period.end, since=period.measured_from)
