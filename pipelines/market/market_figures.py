"""Turns one currency's market observations into the yields, returns and price indices that valuations use.

This module chooses which data to use, and `models` holds the formulas. A month is given by its last day.

Each result is a `Term`: a number that carries its formula and inputs, so that it can be traced to the market files.
(In lower case, a term is still a time to maturity.)

A result also carries remarks. Some are warnings. Others are `ObservationUsed` notes, which name the observations on
which the result depends, even missing ones. If such an observation arrives or changes, the month is valued again.
"""

from datetime import date, timedelta
from functools import cache

from fundline.checks.findings import Finding, Refusal
from fundline.models.asset_classes import ASSET_CLASSES, RETURN_SERIES, pricing_curve
from fundline.models.assets.returns import bond_return, cash_return
from fundline.models.dates import month_end, month_ends, previous_month_end, year_before
from fundline.models.economy.curves import GILT_TERM, SpotCurve, effective_rate, flat_curve
from fundline.models.economy.index_levels import extrapolated_level, index_return, indexed_return, interpolated_level
from fundline.models.economy.index_names import STATUTORY
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.naming import curve_name, series_name
from fundline.pipelines.market.observations import Observations, ObservationUsed
from fundline.pipelines.market.order_indices import ORDER_INDICES, OrderIndex, Section148Index, StatutoryIndex
from fundline.pipelines.market.usage_digest import LAST_MONTH_SUFFIX

Remarks = tuple[Finding | ObservationUsed, ...]

SPOT_TERMS = (5, 10, 20, 30)  # years: the terms whose spot rates are published as figures
_CURVE_OF_YIELD = {"gilt_yield": "nominal", "real_yield": "real"}
_YIELD_OF_CURVE = {curve: bond_yield for bond_yield, curve in _CURVE_OF_YIELD.items()}


def describe_bond(duration: float | None) -> str:
    """Describe the bond that stands for a holding: one payment at its duration, or a par bond if none is stated."""
    return f"a {GILT_TERM}-year bond at par" if duration is None else f"a payment due in {duration:g} years"


def class_part(asset_class: str, duration: float | None) -> str:
    """Return the label, or "part", that says which class and duration a figure is for, as in "fixed_gilts 12.0"."""
    return asset_class if duration is None else f"{asset_class} {duration}"


def _warning(problem: str, remedy: str) -> Finding:
    return Finding(problem, remedy, "market", severity="warning", kind="plausibility")


class Market:
    """The figures of one currency's market."""

    def __init__(self, observations: Observations, currency: str) -> None:
        self.observations = observations
        self.currency = currency
        # Schemes share a market, so these methods are cached and each figure is worked out once.
        self.curve = cache(self._curve)
        self.spot_rates = cache(self._spot_rates)
        self.rate = cache(self._rate)
        self.class_return = cache(self._class_return)
        self.price_index = cache(self._price_index)
        self.order_index = cache(self._order_index)
        self.shocked_markets: dict[object, Market] = {}  # filled by shocked.py, with this market after each shock

    def has(self, series: str, month: date) -> bool:
        """Whether this currency's series, such as "cpi", has an observation for the month."""
        return self.observations.has(series_name(self.currency, series), month)

    def value(self, series: str, month: date) -> Term:
        """Return the month's observation of this currency's series. Refuse if it is missing or has an error."""
        return self.observations.value(series_name(self.currency, series), month)

    def awaiting(self, series: str, month: date) -> ObservationUsed:
        """Return the remark for a figure that depends on whether the series has an observation for the month."""
        return ObservationUsed(series_name(self.currency, series), month)

    def _awaiting_curve(self, name: str, month: date) -> ObservationUsed:
        return ObservationUsed(curve_name(self.currency, name), month)

    def _has_curve(self, name: str) -> bool:
        """Whether the curve is given for any month."""
        return curve_name(self.currency, name) in self.observations.last_month

    def _last_month(self, series: str) -> date | None:
        return self.observations.last_month.get(series_name(self.currency, series))

    def _recorder(self, month: date) -> Recorder:
        """Return the function that records a term as one of the month's figures, which belong to no scheme."""
        return Recorder(scheme=None, date=month, currency=self.currency)

    def _remarks_on_missing(self, series: str, month: date) -> Remarks:
        """Return the remarks for a figure that is taken from the yield curves because a series is missing.

        They include a warning if the series is given for some months, since the user then meant it to be used.
        """
        if not self._last_month(series):
            return (self.awaiting(series, month),)
        problem = f"{series} does not cover every month needed, so the curves stand in for it"
        return _warning(problem, "Extend the series, or remove it."), self.awaiting(series, month)

    # Curves and yields

    def _curve(self, name: str, month: date) -> tuple[SpotCurve, Source]:
        """Return the month's curve of that name, such as "nominal", and the source that cites it."""
        return self.observations.curve(curve_name(self.currency, name), month)

    def _spot_rates(self, month: date) -> list[Term]:
        """Return figures for the nominal and real spot rates at each of `SPOT_TERMS`."""
        record = self._recorder(month)
        return [
            record("spot_rate", self._spot_rate(name, month, term), part=f"{name} {term}")
            for name in ("nominal", "real")
            for term in SPOT_TERMS
        ]

    def _spot_rate(self, name: str, month: date, term: int) -> Term:
        curve, source = self.curve(name, month)
        return Term(curve.spot(term), f"spot({name}, {term} years)", {name: source})

    def _rate(self, measure: str, month: date) -> Term:
        """Return the figure for one of dividend_yield, cash_return, gilt_yield and real_yield.

        These are the rates that a basis may assume. For cash it is the one-year spot rate. A bond yield is the quoted
        one, or failing that its curve's par yield.
        """
        record = self._recorder(month)
        if measure == "dividend_yield":
            return record(measure, self.value("equity_dividend_yield", month))
        if measure == "cash_return":
            return record(measure, effective_rate(self._spot_rate("nominal", month, term=1)))
        if self.has(measure, month):
            return record(measure, self.value(measure, month))
        name = _CURVE_OF_YIELD[measure]
        curve, source = self.curve(name, month)
        par_yield = Term(curve.par_yield(), f"par_yield({name}, {GILT_TERM} years)", {name: source})
        return record(measure, par_yield, remarks=self._remarks_on_missing(measure, month))

    def bond_curve(self, asset_class: str, month: date) -> tuple[SpotCurve, Source]:
        """Return the curve on which a class of bonds is priced, and its source.

        If there is no corporate curve, corporate bonds are priced on the government's, with a warning.
        """
        name = pricing_curve(asset_class)
        if name in ("nominal", "real"):
            return self._government_curve(name, month)
        if self._has_curve(name):
            return self.curve(name, month)
        curve, source = self._government_curve("nominal", month)
        problem = "there is no corporate curve, so corporate bonds are priced on the government's, with no spread"
        remedy = f"Add a curve named corporate; or, for their returns, {RETURN_SERIES[asset_class]}."
        remarks = (_warning(problem, remedy), self._awaiting_curve(name, month))
        return curve, Source("government curve, for want of a corporate one", inputs={"curve": source}, remarks=remarks)

    def _government_curve(self, name: str, month: date) -> tuple[SpotCurve, Source]:
        """Return the nominal or real curve. A market with a bond yield and no such curve is taken to be flat."""
        yield_name = _YIELD_OF_CURVE[name]
        if self._has_curve(name) or not self._last_month(yield_name):
            return self.curve(name, month)  # with neither a curve nor a yield, this refuses and names the curve
        quoted = self.value(yield_name, month)
        missing = curve_name(self.currency, name)
        problem = f"there is no {missing}, so bonds' returns assume one that is flat at {yield_name}"
        remarks = (_warning(problem, "Add a curve, or the bonds' own return index."), self._awaiting_curve(name, month))
        return flat_curve(quoted.value), Source(f"flat {name} curve", inputs=quoted.inputs, remarks=remarks)

    # Returns

    def _class_return(self, asset_class: str, month: date, duration: float | None = None) -> Term:
        """Return the figure for what an asset class earned in the month.

        `duration` is the duration of the scheme's own bonds in years, if its asset statement gives one.

            equities and property                            the rise in the total return index
            bonds with a duration, and a curve of their own  priced on the curve
            other bonds and cash, with an index              the rise in the index
            other bonds and cash, with no index              priced on the curve
        """
        series = RETURN_SERIES[asset_class]
        declared = ASSET_CLASSES[asset_class]
        month_before = previous_month_end(month)
        lacks_corporate_curve = declared.has_credit_spread and not self._has_curve("corporate")
        # A return index reflects its own bonds' duration. So if the scheme states a duration, a curve is preferred.
        prefers_curve = bool(duration) and not lacks_corporate_curve
        has_index = self.has(series, month_before) and self.has(series, month)

        remarks: Remarks = ()
        if declared.kind in ("equity", "property") or (has_index and not prefers_curve):
            closing = self.value(series, month).named("closing")
            opening = self.value(series, month_before).named("opening")
            earned = index_return(opening, closing)
            if lacks_corporate_curve:
                remarks = (self._awaiting_curve("corporate", month),)
        else:
            earned, remarks = self._return_on_curves(asset_class, month, duration)
            if not prefers_curve:
                remarks = (*self._remarks_on_missing(series, month), self.awaiting(series, month_before), *remarks)
        record = self._recorder(month)
        return record("class_return", earned, part=class_part(asset_class, duration), remarks=remarks)

    def _return_on_curves(self, asset_class: str, month: date, duration: float | None) -> tuple[Term, Remarks]:
        """Work out the month's return on cash or on a class of bonds from the curves. Return it with any remarks."""
        declared = ASSET_CLASSES[asset_class]
        month_before = previous_month_end(month)
        if declared.kind == "cash":
            curve, source = self.curve("nominal", month_before)
            formula = "a month's interest at the shortest rate of opening_curve"
            return Term(cash_return(curve), formula, {"opening_curve": source}), ()
        opening_curve, opening_source = self.bond_curve(asset_class, month_before)
        closing_curve, closing_source = self.bond_curve(asset_class, month)
        earned = Term(
            bond_return(opening_curve, closing_curve, duration),
            f"return on {describe_bond(duration)} bought on opening_curve and sold on closing_curve",
            {"opening_curve": opening_source, "closing_curve": closing_source},
        )
        if declared.is_index_linked:
            return self._with_inflation(earned, month, duration)
        return earned, ()

    def _with_inflation(self, real_return: Term, month: date, duration: float | None) -> tuple[Term, Remarks]:
        """Add the month's inflation to the real return on index-linked bonds. Return the result with any remarks.

        Sterling bonds follow the RPI. Others follow the CPI, or the RPI until the market has a CPI.
        """
        lacks_cpi = self.currency != "GBP" and not self._last_month("cpi")
        index = "rpi" if self.currency == "GBP" or lacks_cpi else "cpi"
        closing = self.price_index(index, month).named(f"closing_{index}")
        opening = self.price_index(index, previous_month_end(month)).named(f"opening_{index}")
        record = self._recorder(month)
        recorded = record("real_gilt_return", real_return, part=f"{duration}" if duration else None)
        remarks = (self.awaiting("cpi", month),) if lacks_cpi else ()
        return indexed_return(recorded, opening, closing), remarks

    # Prices

    def _order_index(self, name: str) -> OrderIndex:
        """Return one of the indices that are made from the UK's orders. Refuse in any currency but sterling."""
        if self.currency != "GBP":
            problem = f"the {name} index is made from the UK's orders, so cannot be used in {self.currency}"
            raise Refusal(Finding(problem, 'Use index = "cpi", or a fixed rate.', "scheme.toml"))
        return StatutoryIndex(self) if name == STATUTORY else Section148Index(self)

    def _price_index(self, name: str, month: date) -> Term:
        """Return the level of a price index, such as "rpi", for the month.

        A quarterly index is interpolated between quarter ends. An index is published late, so it is extrapolated for
        up to one month past its latest level, or three if it is quarterly. Any other missing month is refused.
        """
        if name in ORDER_INDICES:
            return self.order_index(name).level(month)
        last_month = self._last_month(name)
        if last_month is None or self.has(name, month):
            return self.value(name, month)
        is_quarterly = series_name(self.currency, name) in self.observations.quarterly
        if is_quarterly and month < last_month and month.month % 3 != 0:
            return self._interpolated_index(name, month)
        months_late = len(month_ends(last_month, month)) - 1
        most_months_late = 3 if is_quarterly else 1
        if 0 < months_late <= most_months_late:
            return self._extrapolated_index(name, month, last_month, months_late)
        return self.value(name, month)  # raises the refusal that names the missing month

    def _interpolated_index(self, name: str, month: date) -> Term:
        """Estimate a quarterly index for the first or second month of a quarter."""
        months_into_quarter = month.month % 3
        quarter_start = date(month.year, month.month - months_into_quarter + 1, 1)
        quarter_end = month_end(quarter_start.replace(month=quarter_start.month + 2))
        last_quarter = self.value(name, quarter_start - timedelta(days=1)).named("last_quarter")
        next_quarter = self.value(name, quarter_end).named("next_quarter")
        level = interpolated_level(last_quarter, next_quarter, months_into_quarter)
        record = self._recorder(month)
        return record("provisional_index", level, part=name, estimate=True)

    def _extrapolated_index(self, name: str, month: date, last_month: date, months_late: int) -> Term:
        """Estimate a price index that is not yet published, with a warning.

        The last published level is carried forward at the rate of the twelve months up to it. If there is no level for
        a year earlier, the last level is used unchanged.
        """
        level = self.value(name, last_month).named(f"last_{name}")
        treatment = "unchanged"
        year_earlier = year_before(last_month)
        if self.has(name, year_earlier):
            level = extrapolated_level(level, self.value(name, year_earlier).named("year_earlier"), months_late)
            treatment = "carried forward at the last twelve months' rate"
        problem = f"the {name} for {month:%Y-%m} is not here yet, so that for {last_month:%Y-%m} is used, {treatment}"
        remarks = (
            _warning(problem, "Run the month again once it is published."),
            self.awaiting(name, year_earlier),
            # With this suffix, the note is about where the series ends. The estimate changes if it gains a later month.
            self.awaiting(name + LAST_MONTH_SUFFIX, month),
        )
        record = self._recorder(month)
        return record("provisional_index", level, part=name, estimate=True, remarks=remarks)
