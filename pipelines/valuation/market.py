"""The market's figures: yields, returns and the price index."""

from datetime import date
from functools import cache

from fundline.checks.columns import RETURN_SERIES
from fundline.checks.findings import Finding
from fundline.models.assets.returns import cash_return, gilt_return
from fundline.models.dates import previous_month_end, year_before
from fundline.models.economy.curves import GILT_TERM, SpotCurve
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, exp
from fundline.pipelines.valuation.observations import Observations

SPOT_TERMS = (5, 10, 20, 30)
_CURVE_OF = {"gilt_yield": "nominal", "real_yield": "real"}


class Market:
    """One currency's market. Schemes share it, so each figure is worked out once."""

    def __init__(self, observations: Observations, currency: str) -> None:
        self.observations = observations
        self._currency = currency
        self.curve = cache(self._curve)
        self.rate = cache(self._rate)
        self.class_return = cache(self._class_return)
        self.price_index = cache(self._price_index)

    def spot_rates(self, month: date) -> list[Term]:
        return [
            self._record(month)("spot_rate", self._spot(name, month, term), f"{name} {term}")
            for name in ("nominal", "real")
            for term in SPOT_TERMS
        ]

    def _record(self, month: date) -> Recorder:
        return Recorder(None, month, self._currency)

    def _curve(self, name: str, month: date) -> tuple[SpotCurve, Source]:
        return self.observations.curve(self._currency, name, month)

    def _spot(self, name: str, month: date, term: int) -> Term:
        curve, source = self.curve(name, month)
        return Term(curve.spot(term), f"spot({name}, {term} years)", {name: source})

    def _rate(self, measure: str, month: date) -> Term:
        """dividend_yield, gilt_yield, real_yield or cash_return."""
        record = self._record(month)
        if measure == "dividend_yield":
            return record(measure, self.observations.value("equity_dividend_yield", month))
        if measure == "cash_return":
            return record(measure, exp(self._spot("nominal", month, 1)) - 1)
        if self.observations.has(measure, month):
            return record(measure, self.observations.value(measure, month))
        name = _CURVE_OF[measure]
        curve, source = self.curve(name, month)
        par_yield = Term(curve.par_yield(), f"par_yield({name}, {GILT_TERM} years)", {name: source})
        return record(measure, par_yield, remarks=self._passed_over(measure))

    def _class_return(self, asset_class: str, month: date) -> Term:
        record, before, series = self._record(month), previous_month_end(month), RETURN_SERIES[asset_class]
        given = self.observations.has(series, before) and self.observations.has(series, month)
        if given or asset_class == "equities":
            closing, opening = (self.observations.value(series, each) for each in (month, before))
            return record("class_return", closing.named("closing") / opening.named("opening") - 1, asset_class)

        name = "real" if asset_class == "index_linked_gilts" else "nominal"
        opening_curve, opening_source = self.curve(name, before)
        if asset_class == "cash":
            formula = "a month's interest at the shortest rate of opening_curve"
            earned = Term(cash_return(opening_curve), formula, {"opening_curve": opening_source})
        else:
            closing_curve, closing_source = self.curve(name, month)
            earned = Term(
                gilt_return(opening_curve, closing_curve),
                f"return on a {GILT_TERM}-year gilt bought at par on opening_curve and sold on closing_curve",
                {"opening_curve": opening_source, "closing_curve": closing_source},
            )
        if asset_class == "index_linked_gilts":
            index = "rpi" if self._currency == "GBP" or "cpi" not in self.observations.last_month else "cpi"
            closing, opening = (self.price_index(index, each) for each in (month, before))
            inflation = closing.named(f"closing_{index}") / opening.named(f"opening_{index}")
            earned = (1 + record("real_gilt_return", earned)) * inflation - 1
        return record("class_return", earned, asset_class, remarks=self._passed_over(series))

    def _price_index(self, name: str, month: date) -> Term:
        before = previous_month_end(month)
        if self.observations.last_month.get(name) != before:
            return self.observations.value(name, month)
        index = last = self.observations.value(name, before).named(f"last_{name}")
        how = "unchanged"
        if self.observations.has(name, year_before(before)):
            index = last * (last / self.observations.value(name, year_before(before)).named("year_earlier")) ** (1 / 12)
            how = "carried forward at the last twelve months' rate"
        provisional = Finding(
            f"the {name} for {month:%Y-%m} is not here yet, so that for {before:%Y-%m} is used, {how}",
            "Run the month again once it is published, about the middle of the next.",
            "market",
            severity="warning",
            kind="plausibility",
        )
        return self._record(month)("provisional_index", index, name, estimate=True, remarks=(provisional,))

    def _passed_over(self, series: str) -> tuple[Finding, ...]:
        if series not in self.observations.last_month:
            return ()
        problem = f"{series} does not cover every month needed, so the curves stand in for it"
        return (
            Finding(problem, "Extend the series, or remove it.", "market", severity="warning", kind="plausibility"),
        )
