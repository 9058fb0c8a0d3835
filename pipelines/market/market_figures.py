"""Turns one currency's market observations into the yields, returns and price indices that valuations use.

This module chooses which data to use, and `models` holds the formulas. Every method takes any day, and a month
is given by its last day.

Each result is a `Term`: a number that carries its formula and inputs, so that it can be traced to the market files.
(In lower case, a term is still a time to maturity.)

A result also carries remarks. Some are warnings. Others are `ObservationUsed` notes, which name the observations on
which the result depends, even missing ones. If such an observation arrives or changes, the month is valued again.
"""

from datetime import date
from functools import cache, lru_cache, partial

from fundline.checks.columns import MONTHLY_SERIES, YEARLY_SERIES
from fundline.checks.findings import Finding, Refusal
from fundline.models.asset_classes import RETURN_SERIES, pricing_curve
from fundline.models.dates import is_last_day, month_end, previous_month_end
from fundline.models.economy.curves import GILT_TERM, SpotCurve, effective_rate, flat_curve
from fundline.models.economy.index_names import STATUTORY
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.ages import age_of
from fundline.pipelines.market.class_returns import ClassReturn, describe_bond
from fundline.pipelines.market.naming import curve_name, series_name
from fundline.pipelines.market.observations import Observations, ObservationUsed
from fundline.pipelines.market.older_rates import curve_on, quoted_yield_on
from fundline.pipelines.market.order_indices import ORDER_INDICES, OrderIndex, Section148Index, StatutoryIndex
from fundline.pipelines.market.price_levels import level_for_month_of, level_within_month
from fundline.pipelines.market.remarks import Remarks, market_warning
from fundline.pipelines.market.since_extract import earnings_since_extract, prices_since_extract

__all__ = ["Market", "describe_bond"]

SPOT_TERMS = (5, 10, 20, 30)  # years: the terms whose spot rates are published as figures
_CURVE_OF_YIELD = {"gilt_yield": "nominal", "real_yield": "real"}
_YIELD_OF_CURVE = {curve: bond_yield for bond_yield, curve in _CURVE_OF_YIELD.items()}
_PATHS_KEPT = 2048  # each is for one index, one date of extract and one day, and takes a few kilobytes


class Market:
    """The figures of one currency's market."""

    def __init__(self, observations: Observations, currency: str) -> None:
        self.observations = observations
        self.currency = currency
        # Schemes share a market, so these methods are cached and each figure is worked out once.
        self.value = cache(self._value)
        self.curve = cache(self._curve)
        self.spot_rates = cache(self._spot_rates)
        self.rate = cache(self._rate)
        self.class_return = cache(self._class_return)
        self.price_index = cache(self._price_index)
        self.months_price_index = cache(partial(level_for_month_of, self))
        self.order_index = cache(self._order_index)
        self.prices_since_extract = lru_cache(_PATHS_KEPT)(partial(prices_since_extract, self))
        self.earnings_since_extract = lru_cache(_PATHS_KEPT)(partial(earnings_since_extract, self))
        self.shocked_markets: dict[object, Market] = {}  # filled by shocked.py, with this market after each shock

    def has(self, series: str, day: date) -> bool:
        """Whether this currency's series, such as "cpi", has an observation to serve the day."""
        if series in MONTHLY_SERIES and not is_last_day(day):
            return self.has(series, previous_month_end(day)) and self.has(series, month_end(day))
        return self.observations.has(series_name(self.currency, series), day)

    def _value(self, series: str, day: date) -> Term:
        """Return the day's observation of this currency's series. Refuse if it is missing or has an error."""
        if series in MONTHLY_SERIES and not is_last_day(day):
            opening = self.value(series, previous_month_end(day))
            return level_within_month(series, day, opening, self.value(series, month_end(day)))
        return self.observations.value(series_name(self.currency, series), day)

    def awaiting(self, series: str, day: date) -> ObservationUsed:
        """Return the remark for a figure that depends on whether the series has an observation for the day."""
        if series in (*MONTHLY_SERIES, *YEARLY_SERIES):
            day = month_end(day)
        return ObservationUsed(series_name(self.currency, series), day)

    def awaiting_curve(self, name: str, day: date) -> ObservationUsed:
        return ObservationUsed(curve_name(self.currency, name), day)

    def has_curve(self, name: str) -> bool:
        """Whether the curve is given for any month."""
        return curve_name(self.currency, name) in self.observations.last_month

    def last_month(self, series: str) -> date | None:
        return self.observations.last_month.get(series_name(self.currency, series))

    def recorder(self, day: date) -> Recorder:
        """Return the function that records a term as one of the day's figures, which belong to no scheme."""
        return Recorder(scheme=None, date=day, currency=self.currency)

    def remarks_on_missing(self, series: str, day: date) -> Remarks:
        """Return the remarks for a figure that is taken from the yield curves because a series is missing.

        They include a warning if the series is given for some months, since the user then meant it to be used.
        """
        if not self.last_month(series):
            return (self.awaiting(series, day),)
        period = "month" if is_last_day(day) else "day"
        problem = f"{series} does not cover every {period} needed, so the curves stand in for it"
        return market_warning(problem, "Extend the series, or remove it."), self.awaiting(series, day)

    # The days that have data

    def has_day(self, day: date) -> bool:
        """Whether a gilt curve or yield is dated that very day."""
        return any(self.observations.days.date_serving(name, day) == day for name in self._gilt_names())

    def days(self, after: date, up_to: date) -> list[date]:
        """List in order the days on which a gilt curve or yield is dated, after one date and up to another."""
        dates = {day for name in self._gilt_names() for day in self.observations.days.dates(name)}
        return sorted(day for day in dates if after < day <= up_to)

    def is_fresh(self, series: str, day: date) -> bool:
        """Whether a series has an observation that shows the market on the day, and not just at the last month end."""
        return self._is_fresh(series_name(self.currency, series), day)

    def has_fresh_gilts(self, day: date) -> bool:
        """Whether a gilt curve or yield shows the market on the day, and not just at the last month end."""
        return any(self._is_fresh(name, day) for name in self._gilt_names())

    def awaiting_gilts(self, day: date) -> tuple[ObservationUsed, ...]:
        """Return the remarks for a figure that depends on whether there are gilt curves or yields for the day."""
        return tuple(ObservationUsed(name, day) for name in self._gilt_names())

    def _gilt_names(self) -> list[str]:
        curves = [curve_name(self.currency, name) for name in _YIELD_OF_CURVE]
        return [*curves, *(series_name(self.currency, name) for name in _CURVE_OF_YIELD)]

    def _is_fresh(self, name: str, day: date) -> bool:
        """An observation is fresh if it is the latest business day's, or is from a few days earlier in the month."""
        if is_last_day(day) or name in self.observations.undated_faults:
            return self.observations.has(name, day)
        rows = self.observations.serving(name, day).rows
        if not rows:
            return False
        observed = rows[0]["date"]
        is_recent = observed > previous_month_end(day) and (day - observed).days <= self.observations.stale_after_days
        return is_recent or age_of(rows[0], day) == 0

    # Curves and yields

    def _curve(self, name: str, day: date) -> tuple[SpotCurve, Source]:
        """Return the day's curve of that name, such as "nominal", and the source that cites it."""
        return curve_on(self, name, day)

    def _spot_rates(self, day: date) -> list[Term]:
        """Return figures for the nominal and real spot rates at each of `SPOT_TERMS`."""
        record = self.recorder(day)
        return [
            record("spot_rate", self._spot_rate(name, day, term), part=f"{name} {term}")
            for name in ("nominal", "real")
            for term in SPOT_TERMS
        ]

    def _spot_rate(self, name: str, day: date, term: int) -> Term:
        curve, source = self.curve(name, day)
        return Term(curve.spot(term), f"spot({name}, {term} years)", {name: source})

    def _rate(self, measure: str, day: date) -> Term:
        """Return the figure for one of dividend_yield, cash_return, gilt_yield and real_yield.

        These are the rates that a basis may assume. For cash it is the one-year spot rate. A bond yield is the quoted
        one, or failing that its curve's par yield.
        """
        record = self.recorder(day)
        if measure == "dividend_yield":
            return record(measure, self.value("equity_dividend_yield", day))
        if measure == "cash_return":
            return record(measure, effective_rate(self._spot_rate("nominal", day, term=1)))
        name = _CURVE_OF_YIELD[measure]
        if self.has(measure, day):
            return record(measure, quoted_yield_on(self, measure, name, day))
        curve, source = self.curve(name, day)
        par_yield = Term(curve.par_yield(), f"par_yield({name}, {GILT_TERM} years)", {name: source})
        return record(measure, par_yield, remarks=self.remarks_on_missing(measure, day))

    def bond_curve(self, asset_class: str, day: date) -> tuple[SpotCurve, Source]:
        """Return the curve on which a class of bonds is priced, and its source.

        If there is no corporate curve, corporate bonds are priced on the government's, with a warning.
        """
        name = pricing_curve(asset_class)
        if name in ("nominal", "real"):
            return self._government_curve(name, day)
        if self.has_curve(name):
            return self.curve(name, day)
        curve, source = self._government_curve("nominal", day)
        problem = "there is no corporate curve, so corporate bonds are priced on the government's, with no spread"
        remedy = f"Add a curve named corporate; or, for their returns, {RETURN_SERIES[asset_class]}."
        remarks = (market_warning(problem, remedy), self.awaiting_curve(name, day))
        return curve, Source("government curve, for want of a corporate one", inputs={"curve": source}, remarks=remarks)

    def _government_curve(self, name: str, day: date) -> tuple[SpotCurve, Source]:
        """Return the nominal or real curve. A market with a bond yield and no such curve is taken to be flat."""
        yield_name = _YIELD_OF_CURVE[name]
        if self.has_curve(name) or not self.last_month(yield_name):
            return self.curve(name, day)  # with neither a curve nor a yield, this refuses and names the curve
        quoted = quoted_yield_on(self, yield_name, name, day)
        missing = curve_name(self.currency, name)
        problem = f"there is no {missing}, so bonds' returns assume one that is flat at {yield_name}"
        remarks = (
            market_warning(problem, "Add a curve, or the bonds' own return index."),
            self.awaiting_curve(name, day),
        )
        return flat_curve(quoted.value), Source(f"flat {name} curve", inputs=quoted.inputs, remarks=remarks)

    # Returns

    def _class_return(
        self, asset_class: str, day: date, duration: float | None = None, since: date | None = None
    ) -> Term:
        """Return the figure for what an asset class earned up to `day`, by default `since` the previous month end.

        `duration` is the duration of the scheme's own bonds in years, if its asset statement gives one.
        """
        since = since or previous_month_end(day)
        if since > day:
            raise ValueError(f"A return up to {day} cannot start later, on {since}.")
        return ClassReturn(self, asset_class, duration, since, day).figure()

    # Prices

    def _order_index(self, name: str) -> OrderIndex:
        """Return one of the indices that are made from the UK's orders. Refuse in any currency but sterling."""
        if self.currency != "GBP":
            problem = f"the {name} index is made from the UK's orders, so cannot be used in {self.currency}"
            raise Refusal(Finding(problem, 'Use index = "cpi", or a fixed rate.', "scheme.toml"))
        return StatutoryIndex(self) if name == STATUTORY else Section148Index(self)

    def _price_index(self, name: str, day: date) -> Term:
        """Return the level of a price index, such as "rpi", on a day. `price_levels` has the rules."""
        if name in ORDER_INDICES:
            return self.order_index(name).level_on(day)
        closing = self.months_price_index(name, day)
        if is_last_day(day):
            return closing
        return level_within_month(name, day, self.price_index(name, previous_month_end(day)), closing)
