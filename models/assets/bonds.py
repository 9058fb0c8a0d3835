"""A fixed-interest bond's price at a yield. Prices are for 1 of par value, without accrued interest."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from fundline.models.assets.holdings import Holding, Lacks
from fundline.models.dates import INSTANT, months_between

_FORCES = (-2.0, 5.0)  # of interest: the yield on any likely cost lies between


@dataclass(frozen=True)
class Bond:
    coupon: float
    coupons_a_year: float
    maturity: date

    @classmethod
    def of(cls, held: Holding) -> "Bond":
        if held.maturity is None:
            raise Lacks(f"maturity of {held.security} at {held.date}")
        return cls(held.needed("coupon"), held.coupons_a_year or 2, held.maturity)

    def price(self, at: date, rate: float) -> float:
        """`rate` is compounded yearly."""
        term = months_between(at, self.maturity) / 12
        if not len(times := np.arange(term, INSTANT, -1 / self.coupons_a_year)):
            return 1.0
        accrued = self.coupon * (1 / self.coupons_a_year - times[-1])
        return float(self.coupon / self.coupons_a_year * np.sum((1 + rate) ** -times) + (1 + rate) ** -term - accrued)

    def yield_at(self, at: date, price: float) -> float | None:
        """None if no likely yield gives that price."""
        from scipy.optimize import brentq  # slow to load, and seldom needed

        def excess(force: float) -> float:
            return self.price(at, float(np.expm1(force))) - price

        if excess(_FORCES[0]) * excess(_FORCES[1]) >= 0:
            return None
        return float(np.expm1(brentq(excess, *_FORCES, xtol=1e-14)))
