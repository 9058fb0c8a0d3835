"""The market's figures: yields, returns and the price index."""

from datetime import date, timedelta
from functools import cache

import numpy as np

from fundline.checks.findings import Finding
from fundline.models.asset_classes import ASSET_CLASSES, RETURN_SERIES, pricing_curve
from fundline.models.assets.returns import bond_return, cash_return
from fundline.models.dates import month_end, month_ends, previous_month_end, year_before
from fundline.models.economy.curves import GILT_TERM, SpotCurve
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, exp
from fundline.pipelines.market.naming import curve_name, series_name
from fundline.pipelines.market.observations import Observations, ObservationUsed
from fundline.pipelines.market.usage_digest import END

SPOT_TERMS = (5, 10, 20, 30)
_CURVE_OF = {"gilt_yield": "nominal", "real_yield": "real"}


def bond_named(duration: float | None) -> str:
    return f"a {GILT_TERM}-year bond at par" if duration is None else f"a payment due in {duration:g} years"


class Market:
    """One currency's market. Schemes share it, so each figure is worked out once."""

    def __init__(self, observations: Observations, currency: str) -> None:
        self.observations = observations
        self.currency = currency
        self.curve = cache(self._curve)
        self.rate = cache(self._rate)
        self.class_return = cache(self._class_return)
        self.price_index = cache(self._price_index)
        self.spot_rates = cache(self._spot_rates)
        self.shocked: dict[object, Market] = {}

    def has(self, series: str, month: date) -> bool:
        return self.observations.has(series_name(self.currency, series), month)

    def value(self, series: str, month: date) -> Term:
        return self.observations.value(series_name(self.currency, series), month)

    def awaiting(self, series: str, month: date) -> ObservationUsed:
        """For a figure that would change if the series had that month."""
        return ObservationUsed(series_name(self.currency, series), month)

    def _spot_rates(self, month: date) -> list[Term]:
        return [
            self._record(month)("spot_rate", self._spot(name, month, term), f"{name} {term}")
            for name in ("nominal", "real")
            for term in SPOT_TERMS
        ]

    def _record(self, month: date) -> Recorder:
        return Recorder(None, month, self.currency)

    def _curve(self, name: str, month: date) -> tuple[SpotCurve, Source]:
        return self.observations.curve(curve_name(self.currency, name), month)

    def _spot(self, name: str, month: date, term: int) -> Term:
        curve, source = self.curve(name, month)
        return Term(curve.spot(term), f"spot({name}, {term} years)", {name: source})

    def _rate(self, measure: str, month: date) -> Term:
        """dividend_yield, gilt_yield, real_yield or cash_return."""
        record = self._record(month)
        if measure == "dividend_yield":
            return record(measure, self.value("equity_dividend_yield", month))
        if measure == "cash_return":
            return record(measure, exp(self._spot("nominal", month, 1)) - 1)
        if self.has(measure, month):
            return record(measure, self.value(measure, month))
        name = _CURVE_OF[measure]
        curve, source = self.curve(name, month)
        par_yield = Term(curve.par_yield(), f"par_yield({name}, {GILT_TERM} years)", {name: source})
        return record(measure, par_yield, remarks=self._passed_over(measure, month))

    def _class_return(self, asset_class: str, month: date, duration: float | None = None) -> Term:
        record, before, series = self._record(month), previous_month_end(month), RETURN_SERIES[asset_class]
        part = asset_class if duration is None else f"{asset_class} {duration}"
        # An index has a duration of its own, so is second best where there is a curve for the one stated.
        declared = ASSET_CLASSES[asset_class]
        own_curve = not declared.has_credit_spread or self._has_curve("corporate")
        given = self.has(series, before) and self.has(series, month) and not (duration and own_curve)
        if given or declared.kind in ("equity", "property"):
            closing, opening = (self.value(series, each) for each in (month, before))
            choice = (ObservationUsed(curve_name(self.currency, "corporate"), month),) * (not own_curve)
            return record("class_return", closing.named("closing") / opening.named("opening") - 1, part, remarks=choice)

        remarks = () if duration and own_curve else (*self._passed_over(series, month), self.awaiting(series, before))
        if declared.kind == "cash":
            curve, source = self.curve("nominal", before)
            formula = "a month's interest at the shortest rate of opening_curve"
            return record(
                "class_return", Term(cash_return(curve), formula, {"opening_curve": source}), part, remarks=remarks
            )
        (opening_curve, bought), (closing_curve, sold) = (
            self.bond_curve(asset_class, each) for each in (before, month)
        )
        earned = Term(
            bond_return(opening_curve, closing_curve, duration),
            f"return on {bond_named(duration)} bought on opening_curve and sold on closing_curve",
            {"opening_curve": bought, "closing_curve": sold},
        )
        if declared.is_index_linked:
            index = "rpi" if self.currency == "GBP" or not self._last_month("cpi") else "cpi"
            closing, opening = (self.price_index(index, each) for each in (month, before))
            inflation = closing.named(f"closing_{index}") / opening.named(f"opening_{index}")
            real = record("real_gilt_return", earned, (duration and f"{duration}") or None)
            earned = (1 + real) * inflation - 1
            remarks += (self.awaiting("cpi", month),) * (self.currency != "GBP" and index == "rpi")
        return record("class_return", earned, part, remarks=remarks)

    def bond_curve(self, asset_class: str, month: date) -> tuple[SpotCurve, Source]:
        """The one on which a class of bonds is priced."""
        name = pricing_curve(asset_class)
        if name in ("nominal", "real"):
            return self._curve_or_yield(name, month)
        if self._has_curve("corporate"):
            return self.curve("corporate", month)
        curve, source = self._curve_or_yield("nominal", month)
        problem = "there is no corporate curve, so corporate bonds are priced on the government's, with no spread"
        remedy = f"Add a curve named corporate; or, for their returns, {RETURN_SERIES[asset_class]}."
        absent = Finding(problem, remedy, "market", severity="warning", kind="plausibility")
        remarks = (absent, ObservationUsed(curve_name(self.currency, "corporate"), month))
        return curve, Source("government curve, for want of a corporate one", inputs={"curve": source}, remarks=remarks)

    def _has_curve(self, name: str) -> bool:
        return curve_name(self.currency, name) in self.observations.last_month

    def _curve_or_yield(self, name: str, month: date) -> tuple[SpotCurve, Source]:
        """A market with a bond yield and no curve at all is taken to be flat."""
        measure = next(measure for measure, curve in _CURVE_OF.items() if curve == name)
        if self._has_curve(name) or not self._last_month(measure):
            return self.curve(name, month)
        quoted = self.value(measure, month)
        problem = (
            f"there is no {curve_name(self.currency, name)}, so bonds' returns assume one that is flat at {measure}"
        )
        flat = Finding(
            problem, "Add a curve, or the bonds' own return index.", "market", severity="warning", kind="plausibility"
        )
        curve = SpotCurve(np.array([float(GILT_TERM)]), np.array([2 * np.log1p(quoted.value / 2)]))
        remarks = (flat, ObservationUsed(curve_name(self.currency, name), month))
        return curve, Source(f"flat {name} curve", inputs=quoted.inputs, remarks=remarks)

    def _last_month(self, series: str) -> date | None:
        return self.observations.last_month.get(series_name(self.currency, series))

    def _price_index(self, name: str, month: date) -> Term:
        last, quarterly = self._last_month(name), series_name(self.currency, name) in self.observations.quarterly
        if last is None or self.has(name, month):
            return self.value(name, month)
        if quarterly and month < last and month.month % 3:
            following = month_end(month.replace(month=month.month + -month.month % 3, day=1))
            opening = self.value(name, month_end(following - timedelta(100))).named("last_quarter")
            index = opening * (self.value(name, following).named("next_quarter") / opening) ** (month.month % 3 / 3)
            return self._record(month)("provisional_index", index, name, estimate=True)
        months = len(month_ends(last, month)) - 1
        if not 0 < months <= (3 if quarterly else 1):
            return self.value(name, month)
        index, how = self.value(name, last).named(f"last_{name}"), "unchanged"
        if self.has(name, year_before(last)):
            index = index * (index / self.value(name, year_before(last)).named("year_earlier")) ** (months / 12)
            how = "carried forward at the last twelve months' rate"
        provisional = Finding(
            f"the {name} for {month:%Y-%m} is not here yet, so that for {last:%Y-%m} is used, {how}",
            "Run the month again once it is published.",
            "market",
            severity="warning",
            kind="plausibility",
        )
        awaited = (self.awaiting(name, year_before(last)), self.awaiting(name + END, month))
        return self._record(month)("provisional_index", index, name, estimate=True, remarks=(provisional, *awaited))

    def _passed_over(self, series: str, month: date) -> tuple[Finding | ObservationUsed, ...]:
        if not self._last_month(series):
            return (self.awaiting(series, month),)
        problem = f"{series} does not cover every month needed, so the curves stand in for it"
        partial = Finding(
            problem, "Extend the series, or remove it.", "market", severity="warning", kind="plausibility"
        )
        return partial, self.awaiting(series, month)
