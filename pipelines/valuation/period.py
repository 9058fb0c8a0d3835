"""The period over which a fund is rolled forward in one step, and what a holding needs from its scheme to do that.

A period ends on any day. It starts at the month end before that day, or at the asset statement if that is later. So no
day's figures rest on another day's, and those for the last day of a month are the month's own.
"""

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Protocol

from fundline.models.assets.returns import part_month_return
from fundline.models.dates import months_between, previous_month_end
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.schemes.extract import Extract
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.buy_in import BuyIns
from fundline.pipelines.valuation.experience import ExperienceSinceExtract
from fundline.pipelines.valuation.payments import CashFlows
from fundline.pipelines.valuation.roll_forward import LiabilityRollForward

if TYPE_CHECKING:
    from fundline.pipelines.valuation.fund import Fund


class FundOwner(Protocol):
    """What a fund needs from its scheme. `SchemeValuation` provides it."""

    market: Market
    scheme_data: SchemeData
    buy_ins: BuyIns

    def fund(self, month: date) -> "Fund": ...

    def recorder(self, month: date, basis: str | None = None, scenario: str | None = None) -> Recorder: ...

    def experience_since(self, extract: Extract, month: date) -> ExperienceSinceExtract: ...

    def basis_valuation(self, basis: str, month: date) -> BasisValuation: ...

    def liability_roll_forward(self, basis: str, month: date) -> LiabilityRollForward: ...

    def hedged_roll_forward(self, month: date, since: date | None = None) -> LiabilityRollForward: ...

    def cash_flows(self, record: Recorder, statement_date: date, after: date) -> CashFlows: ...


@dataclass(frozen=True)
class Period:
    """The time from the end of the day `start` to the end of the day `end`.

    A liability's moves are measured from `measured_from`. That is the start, unless the market has no gilts near that
    day. The moves since the month end before are then apportioned evenly by days.
    """

    start: date
    end: date
    measured_from: date
    starts_at_statement: bool

    @classmethod
    def up_to(cls, day: date, statement_date: date, market: Market) -> "Period":
        """The last period of the roll-forward from a statement to a later day."""
        last_month = previous_month_end(day)
        if statement_date <= last_month:
            return cls(last_month, day, last_month, starts_at_statement=False)
        measured_from = statement_date if market.has_fresh_gilts(statement_date) else last_month
        return cls(statement_date, day, measured_from, starts_at_statement=True)

    @property
    def is_apportioned(self) -> bool:
        return self.measured_from != self.start

    def own_return(self, measured_return: Term) -> Term:
        """The period's part of a return that was measured from `measured_from`.

        With a statement at 15 June, a return of 2% for June gives 1.02 ^ (15/30) - 1, or 0.995%.
        """
        if not self.is_apportioned:
            return measured_return
        return Term.of(part_month_return(measured_return, self._share))

    def own_gain(self, measured_gain: Term) -> Term:
        """The period's part of an amount that was gained from `measured_from`."""
        return measured_gain * self._share if self.is_apportioned else measured_gain

    def class_return(self, market: Market, asset_class: str, duration: float | None = None) -> Term:
        """The period's return on an asset class that the market prices. The market apportions it if it must."""
        return market.class_return(asset_class, self.end, duration, since=self.start)

    @property
    def _share(self) -> float:
        return months_between(self.start, self.end) / months_between(self.measured_from, self.end)
