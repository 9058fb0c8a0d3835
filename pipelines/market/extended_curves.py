"""A month's curves as one basis reads them: continued beyond their last terms in the way that the basis chooses.

The market may be a shocked one. A shock moves a curve as far as its last term, and the curve is then extended afresh,
so that the basis responds as it would to a real move. A `Source` cites the file that a curve came from.
"""

from dataclasses import dataclass
from datetime import date

from fundline.models.economy.curves import FIVE_YEAR_AVERAGE, CurveExtension, SpotCurve, extended
from fundline.models.lineage.nodes import Source
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.shocked import ShockedMarket


@dataclass(frozen=True)
class ExtendedCurves:
    """The curves of one market in one month, under one choice of extension."""

    market: Market
    month: date
    extension: CurveExtension = FIVE_YEAR_AVERAGE

    def yields(self, name: str) -> tuple[SpotCurve, Source]:
        """Return the curve of interest rates of that name, such as "nominal" or "real", and its source."""
        name = name.lower()
        curve, source = self.market.curve(name, self.month)
        extension = self.extension.for_real_rates() if name == "real" else self.extension
        return self._extended(name, curve, extension), source

    def inflation(self, name: str) -> tuple[SpotCurve, Source]:
        """Return the curve of spot rates of inflation of that name, and its source."""
        name = name.lower()
        if isinstance(self.market, ShockedMarket):
            curve, source = self.market.inflation_curve(name, self.month)
        else:
            curve, source = self.market.curve(name, self.month)
        return self._extended(name, curve, self.extension.for_inflation()), source

    def _extended(self, name: str, curve: SpotCurve, extension: CurveExtension) -> SpotCurve:
        if extension == FIVE_YEAR_AVERAGE:
            return curve  # every curve of the market is already extended in this way
        if isinstance(self.market, ShockedMarket):
            # A shocked curve runs to the horizon, so it is first cut back to the terms that the market quotes.
            curve = curve.at_terms(self.market.quoted_terms(name, self.month))
        return extended(curve, extension)
