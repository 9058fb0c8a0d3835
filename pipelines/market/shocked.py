"""A month's market as it would be just after a shock."""

from datetime import date
from functools import cache
from typing import cast

from fundline.models.asset_classes import ASSET_CLASSES
from fundline.models.assets.returns import bond_return
from fundline.models.economy.curves import SpotCurve
from fundline.models.economy.shocks import Shock, moved, moved_real
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.market_figures import Market, bond_named


class ShockedMarket(Market):
    """Bases are set in it by the usual code, so each responds as it would to the real thing."""

    def __init__(self, market: Market, shock: Shock, scenario: str, source: Source) -> None:
        super().__init__(market.observations, market.currency)
        self._market, self._shock, self._scenario, self._source = market, shock, scenario, source
        self.price_change = cache(self._price_change)

    def _price_change(self, asset_class: str, month: date, duration: float | None) -> Term | None:
        """None if the shock leaves the class alone."""
        shock, record = self._shock, self._record(month)
        declared = ASSET_CLASSES[asset_class]
        if declared.kind == "equity":
            return self._size("equities") if shock.equities else None
        if declared.kind == "property":
            return self._size("property") if shock.property else None
        if declared.kind == "cash":
            return None
        if declared.kind != "bond":
            raise ValueError(f"The market gives no price for {asset_class}, so it cannot say what a shock does to it.")
        if declared.is_index_linked and (shock.yields or shock.inflation):
            (nominal, beside), (before, source) = (
                self._market.bond_curve(each, month) for each in ("fixed_gilts", asset_class)
            )
            after, inputs = moved_real(nominal, before, shock), {"curve": source, "nominal": beside}
        elif rise := shock.yields + shock.credit_spreads * declared.has_credit_spread:
            before, source = self._market.bond_curve(asset_class, month)
            after, inputs = moved(before, rise), {"curve": source}
        else:
            return None
        formula = f"change in the price of {bond_named(duration)} on curve, after shock"
        change = Term(bond_return(before, after, duration, years=0), formula, inputs | {"shock": self._source})
        return record("price_change", change, asset_class if duration is None else f"{asset_class} {duration}")

    def _size(self, name: str) -> Term:
        size = getattr(self._shock, name)
        return Term.naming(f"shock[{name}]", Source(name, str(size), inputs={"shock": self._source}), size)

    def _record(self, month: date) -> Recorder:
        return Recorder(None, month, self.currency, scenario=self._scenario)

    def _spot_rates(self, month: date) -> list[Term]:
        return []

    def _curve(self, name: str, month: date) -> tuple[SpotCurve, Source]:
        (curve, source), shock = self._market.curve(name, month), self._shock
        inputs = {name: source, "shock": self._source}
        if name == "real":
            nominal, inputs["nominal"] = self._market.bond_curve("fixed_gilts", month)
            curve = moved_real(nominal, curve, shock)
        else:
            curve = moved(curve, shock.yields + shock.credit_spreads * (name not in ("nominal", "ois")))
        return curve, Source(f"{name} curve, {self._scenario}", inputs=inputs)

    def _rate(self, measure: str, month: date) -> Term:
        if measure == "dividend_yield":  # dividends are unchanged
            return self._record(month)(measure, self._market.rate(measure, month) / (1 + self._size("equities")))
        if measure == "cash_return" or not self.has(measure, month):
            return super()._rate(measure, month)
        quoted = self._market.rate(measure, month) + self._size("yields")
        return self._record(month)(measure, quoted - self._size("inflation") if measure == "real_yield" else quoted)


def shocked(market: Market, shock: Shock, scenario: str, source: Source) -> ShockedMarket:
    """Schemes that share a stress share its market."""
    if (key := (scenario, source.id)) not in market.shocked:
        market.shocked[key] = ShockedMarket(market, shock, scenario, source)
    return cast(ShockedMarket, market.shocked[key])
