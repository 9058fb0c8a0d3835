"""A fund's insured annuities (a buy-in), rolled forward from one asset statement.

They move with the liability that they insure, on the scheme's hedge basis, which is a basis that follows gilt yields.
The formulas are in `models.assets.insured`.

Numbers are `Term`s, which carry their formulas and inputs. `record(name, term)` makes a term into a figure: a stored
number that a user can trace. A "share" is a proportion of the fund.
"""

from collections.abc import Callable
from datetime import date

from fundline.checks.findings import Finding
from fundline.models.asset_classes import ANNUITIES
from fundline.models.assets import insured
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.statements import Statement
from fundline.pipelines.valuation.period import FundOwner, Period
from fundline.pipelines.valuation.roll_forward import LiabilityRollForward

# This is a share of the fund. A smaller overdraft comes only from the timing of payments within a month.
_OVERDRAFT_TO_WARN_OF = 0.001


class InsuredHolding:
    """The insured annuities in one statement. `recorder` returns the `record` function for a day."""

    def __init__(self, statement: Statement, owner: FundOwner, recorder: Callable[[date], Recorder]) -> None:
        self._statement = statement
        self._owner = owner
        self._recorder = recorder

    def period_return(self, period: Period) -> Term:
        """The period's return on the annuities, counting the pensions that they pay."""
        liability = self._liability(period)
        measured_return = insured.annuity_return(
            interest=liability.insured_interest,
            closing_liability=liability.insured_part(liability.on_closing_assumptions),
            expected_liability=liability.insured_part(liability.expected),
        )
        record = self._recorder(period.end)
        return record("holding_return", period.own_return(measured_return), part=ANNUITIES)

    def return_from_new_assumptions(self, period: Period, opening_share: Term) -> Term | None:
        """The part of the fund's return that comes from valuing the annuities on new assumptions, if there are any."""
        liability = self._liability(period)
        if liability.on_closing_assumptions is liability.in_closing_market:
            return None
        on_new_assumptions = liability.insured_part(liability.on_closing_assumptions)
        on_old_assumptions = liability.insured_part(liability.in_closing_market)
        fund_return: Term = insured.return_from_new_assumptions(
            opening_share.named("opening_share"),
            interest=liability.insured_interest,
            expected_liability=liability.insured_part(liability.expected),
            liability_change=on_new_assumptions - on_old_assumptions,
        )
        return fund_return

    def with_run_off(
        self, period: Period, shares: dict[str, Term], *, opening_share: Term, opening_fund: Term, closing_fund: Term
    ) -> tuple[dict[str, Term], list[Finding]]:
        """Each class's closing share of the fund, with any warning. The annuities run off as their liability does.

        Suppose that annuities are 30 of a fund of 100. If the insured liability falls by 1%, and the fund closes at
        102, their share becomes 29.7 / 102 = 29.1%.
        """
        liability = self._liability(period)
        measured_change = insured.change_in_value(
            liability_after=liability.insured_part(liability.on_closing_assumptions),
            liability_before=liability.insured_part(liability.opening),
        )
        insured_share: Term = insured.closing_share(
            opening_share,
            opening_fund=opening_fund,
            value_change=period.own_return(measured_change),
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

    def _liability(self, period: Period) -> LiabilityRollForward:
        return self._owner.hedged_roll_forward(period.end, since=period.measured_from)
