"""What each asset class earned in the market over a period: a month, or the part of one between any two days.

    equities and property                            the rise in the total return index
    bonds with a duration, and a curve of their own  priced on the curve
    other bonds and cash, with an index              the rise in the index
    other bonds and cash, with no index              priced on the curve

If a period starts within a month, on a day for which there is no market data, the return since the previous month end
is apportioned evenly. With a statement at 15 June, a return of 2% for June gives 1.02 ^ (15/30) - 1, or 0.995%.
"""

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from fundline.models.asset_classes import ASSET_CLASSES, RETURN_SERIES
from fundline.models.assets.returns import bond_return, cash_return, compound_growth, part_month_return
from fundline.models.dates import is_last_day, months_between, previous_month_end
from fundline.models.economy.curves import GILT_TERM
from fundline.models.economy.index_levels import index_return, indexed_return
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.remarks import Remarks, market_warning

if TYPE_CHECKING:
    from fundline.pipelines.market.market_figures import Market


def describe_bond(duration: float | None) -> str:
    """Describe the bond that stands for a holding: one payment at its duration, or a par bond if none is stated."""
    return f"a {GILT_TERM}-year bond at par" if duration is None else f"a payment due in {duration:g} years"


def class_part(asset_class: str, duration: float | None) -> str:
    """Return the label, or "part", that says which class and duration a figure is for, as in "fixed_gilts 12.0"."""
    return asset_class if duration is None else f"{asset_class} {duration}"


@dataclass(frozen=True)
class ClassReturn:
    """The return on one asset class from `since` to `day`. `duration` is that of the scheme's own bonds, if stated."""

    market: "Market"
    asset_class: str
    duration: float | None
    since: date
    day: date

    def figure(self) -> Term:
        """Return the figure for what the class earned."""
        earned, remarks = self._earned()
        return self._record("class_return", earned, part=class_part(self.asset_class, self.duration), remarks=remarks)

    @property
    def _record(self) -> Recorder:
        """The recorder of the period's figures. Only the returns since the previous month end are listed as results."""
        record = self.market.recorder(self.day)
        if self.since == previous_month_end(self.day):
            return record
        return record.labelled(f"since {self.since}")

    @property
    def _series(self) -> str:
        return RETURN_SERIES[self.asset_class]

    @property
    def _months(self) -> float:
        return months_between(self.since, self.day)

    def _earned(self) -> tuple[Term, Remarks]:
        market = self.market
        declared = ASSET_CLASSES[self.asset_class]
        if self.since < previous_month_end(self.day):
            return self._over_several_months(), ()
        if declared.kind in ("equity", "property"):
            if is_last_day(self.since) or market.is_fresh(self._series, self.since):
                return self._rise_in_index(), ()
            return self._apportioned(self._series, awaited=(market.awaiting(self._series, self.since),))

        lacks_corporate_curve = declared.has_credit_spread and not market.has_curve("corporate")
        # A return index reflects its own bonds' duration. So if the scheme states a duration, a curve is preferred.
        prefers_curve = bool(self.duration) and not lacks_corporate_curve
        has_index = market.is_fresh(self._series, self.since) and market.is_fresh(self._series, self.day)
        if has_index and not prefers_curve:
            awaited = (market.awaiting_curve("corporate", self.day),) if lacks_corporate_curve else ()
            return self._rise_in_index(), awaited
        if not (is_last_day(self.since) or market.has_fresh_gilts(self.since)):
            awaited_data = (market.awaiting(self._series, self.since), *market.awaiting_gilts(self.since))
            return self._apportioned("yield curve", awaited_data)
        earned, remarks = self._return_on_curves()
        if prefers_curve:
            return earned, remarks
        lacking = self.day if is_last_day(self.since) else self.since
        awaited_index = (market.awaiting(self._series, self.since), market.awaiting(self._series, self.day))
        return earned, (*market.remarks_on_missing(self._series, lacking), *awaited_index, *remarks)

    def _over_several_months(self) -> Term:
        month_before = previous_month_end(self.day)
        earlier = self.market.class_return(self.asset_class, month_before, self.duration, self.since)
        latest = self.market.class_return(self.asset_class, self.day, self.duration)
        return Term.of(compound_growth([earlier.named("earlier_return"), latest.named("latest_return")]) - 1)

    def _apportioned(self, lacking: str, awaited: Remarks) -> tuple[Term, Remarks]:
        """Take an even share of the return since the previous month end, for want of data at the period's start."""
        whole_return = self.market.class_return(self.asset_class, self.day, self.duration)
        share = self._months / months_between(previous_month_end(self.day), self.day)
        problem = f"there is no {lacking} for {self.since}, so that month's returns are apportioned evenly by days"
        warning = market_warning(problem, "Add daily data that covers that day.")
        return Term.of(part_month_return(whole_return, share)), (warning, *awaited)

    def _rise_in_index(self) -> Term:
        closing = self.market.value(self._series, self.day).named("closing")
        opening = self.market.value(self._series, self.since).named("opening")
        return Term.of(index_return(opening, closing))

    def _return_on_curves(self) -> tuple[Term, Remarks]:
        """Work out the return on cash or on a class of bonds from the curves. Return it with any remarks."""
        declared = ASSET_CLASSES[self.asset_class]
        if declared.kind == "cash":
            curve, source = self.market.curve("nominal", self.since)
            period = "a month's" if self._months == 1 else f"{self._months:.4g} of a month's"
            formula = f"{period} interest at the shortest rate of opening_curve"
            return Term(cash_return(curve, self._months), formula, {"opening_curve": source}), ()
        opening_curve, opening_source = self.market.bond_curve(self.asset_class, self.since)
        closing_curve, closing_source = self.market.bond_curve(self.asset_class, self.day)
        earned = Term(
            bond_return(opening_curve, closing_curve, self.duration, years=self._months / 12),
            f"return on {describe_bond(self.duration)} bought on opening_curve and sold on closing_curve",
            {"opening_curve": opening_source, "closing_curve": closing_source},
        )
        if declared.is_index_linked:
            return self._with_inflation(earned)
        return earned, ()

    def _with_inflation(self, real_return: Term) -> tuple[Term, Remarks]:
        """Add the period's inflation to the real return on index-linked bonds. Return the result with any remarks.

        Sterling bonds follow the RPI. Others follow the CPI, or the RPI until the market has a CPI.
        """
        market = self.market
        lacks_cpi = market.currency != "GBP" and not market.last_month("cpi")
        index = "rpi" if market.currency == "GBP" or lacks_cpi else "cpi"
        closing = market.price_index(index, self.day).named(f"closing_{index}")
        opening = market.price_index(index, self.since).named(f"opening_{index}")
        recorded = self._record("real_gilt_return", real_return, part=f"{self.duration}" if self.duration else None)
        remarks = (market.awaiting("cpi", self.day),) if lacks_cpi else ()
        return indexed_return(recorded, opening, closing), remarks
