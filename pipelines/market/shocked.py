"""A day's market as it would be just after a shock, for stress tests and for measuring hedges.

Rates and price changes are `Term`s: numbers that carry their formulas and inputs. `record` makes a term into a figure,
which is stored so that a user can trace it back to `Source`s. Those cite the market files and the shock's settings.
"""

from datetime import date
from functools import cache
from typing import cast

from fundline.models.arrays import Floats
from fundline.models.asset_classes import ASSET_CLASSES
from fundline.models.assets.returns import bond_return
from fundline.models.economy.curves import RISK_FREE_CURVES, SpotCurve
from fundline.models.economy.shocks import (
    Shock,
    raised_curve,
    shocked_dividend_yield,
    shocked_real_curve,
    shocked_real_yield,
)
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.class_returns import class_part, describe_bond
from fundline.pipelines.market.market_figures import Market


class ShockedMarket(Market):
    """A market whose curves and yields have been moved by a shock.

    A valuation basis takes its rates from this market by the usual code, so it responds as it would to a real move.
    The market's figures are labelled with `scenario`, such as "under crash", to keep them out of the listed results.
    `source` cites where the shock was specified.
    """

    def __init__(self, market: Market, shock: Shock, scenario: str, source: Source) -> None:
        super().__init__(market.observations, market.currency)
        self._unshocked = market
        self._shock = shock
        self._scenario = scenario
        self._shock_source = source
        self.price_change = cache(self._price_change)

    def inflation_curve(self, name: str, day: date) -> tuple[SpotCurve, Source]:
        """Return a named curve of inflation after the shock, and its source. Only a shock to inflation moves it."""
        before, source = self._unshocked.curve(name, day)
        inputs = {name: source, "shock": self._shock_source}
        return raised_curve(before, self._shock.inflation), Source(f"{name} curve, {self._scenario}", inputs=inputs)

    def quoted_terms(self, name: str, day: date) -> Floats:
        """Return the terms at which the market gives a curve's rates."""
        curve, _ = self._unshocked.curve(name, day)
        return curve.terms

    def _price_change(self, asset_class: str, day: date, duration: float | None) -> Term | None:
        """Return the shock's change to a class's price, as a proportion of it, or None if it has no effect."""
        kind = ASSET_CLASSES[asset_class].kind
        if kind == "equity":
            return self._shock_size("equities") if self._shock.equities else None
        if kind == "property":
            return self._shock_size("property") if self._shock.property else None
        if kind == "cash":
            return None
        if kind == "bond":
            return self._bond_price_change(asset_class, day, duration)
        raise ValueError(f"The market gives no price for {asset_class}, so it cannot say what a shock does to it.")

    def _bond_price_change(self, asset_class: str, day: date, duration: float | None) -> Term | None:
        """Reprice a class of bonds on its shocked curve. Return None if the shock does not move that curve."""
        shock = self._shock
        declared = ASSET_CLASSES[asset_class]
        rise = shock.yield_rise(declared.has_credit_spread)
        if declared.is_index_linked and (shock.yields or shock.inflation):
            nominal, nominal_source = self._unshocked.bond_curve("fixed_gilts", day)
            before, source = self._unshocked.bond_curve(asset_class, day)
            after = shocked_real_curve(nominal, before, shock)
            inputs = {"curve": source, "nominal": nominal_source, "shock": self._shock_source}
        elif rise:
            before, source = self._unshocked.bond_curve(asset_class, day)
            after = raised_curve(before, rise)
            inputs = {"curve": source, "shock": self._shock_source}
        else:
            return None
        formula = f"change in the price of {describe_bond(duration)} on curve, after shock"
        # The shock is instant, so the return over no time at all is just the change in price.
        change = Term(bond_return(before, after, duration, years=0), formula, inputs)
        record = self.recorder(day)
        return record("price_change", change, part=class_part(asset_class, duration))

    def _shock_size(self, name: str) -> Term:
        """Return one field of the shock, such as "yields", as a term that cites the shock."""
        size = getattr(self._shock, name)
        return Term.naming(f"shock[{name}]", Source(name, str(size), inputs={"shock": self._shock_source}), size)

    def recorder(self, day: date) -> Recorder:
        return Recorder(scheme=None, date=day, currency=self.currency, scenario=self._scenario)

    def _spot_rates(self, day: date) -> list[Term]:
        """Return no figures, since only the actual market's spot rates are published."""
        return []

    def _curve(self, name: str, day: date) -> tuple[SpotCurve, Source]:
        """Return the named curve after the shock, and a source that cites both the actual curve and the shock."""
        before, source = self._unshocked.curve(name, day)
        inputs = {name: source, "shock": self._shock_source}
        if name == "real":
            nominal, nominal_source = self._unshocked.bond_curve("fixed_gilts", day)
            inputs["nominal"] = nominal_source
            after = shocked_real_curve(nominal, before, self._shock)
        else:
            after = raised_curve(before, self._shock.yield_rise(has_credit_spread=name not in RISK_FREE_CURVES))
        return after, Source(f"{name} curve, {self._scenario}", inputs=inputs)

    def _rate(self, measure: str, day: date) -> Term:
        """Return the figure for one of dividend_yield, cash_return, gilt_yield and real_yield after the shock."""
        record = self.recorder(day)
        if measure == "dividend_yield":
            before = self._unshocked.rate(measure, day)
            return record(measure, shocked_dividend_yield(before, self._shock_size("equities")))
        if measure == "cash_return" or not self.has(measure, day):
            return super()._rate(measure, day)  # this is read from a curve, which is shocked already
        quoted = self._unshocked.rate(measure, day)
        rise = self._shock_size("yields")
        if measure == "real_yield":
            return record(measure, shocked_real_yield(quoted, rise, self._shock_size("inflation")))
        if measure == "gilt_yield":
            return record(measure, quoted + rise)
        raise ValueError(f"{measure} is not a rate that a shock can move.")


def shocked_market(market: Market, shock: Shock, scenario: str, source: Source) -> ShockedMarket:
    """Return the market after a shock. Schemes that have the same stress are given the same shocked market."""
    key = (scenario, source.id)
    if key not in market.shocked_markets:
        market.shocked_markets[key] = ShockedMarket(market, shock, scenario, source)
    return cast(ShockedMarket, market.shocked_markets[key])
