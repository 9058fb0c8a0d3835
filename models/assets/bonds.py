"""A fixed-interest bond's price at a yield, and its yield at a price, for the methods that value bonds one by one.

Prices are for 1 of par value, and leave out accrued interest. Yields are compounded yearly.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from fundline.models.assets.holdings import Holding, MissingInput
from fundline.models.dates import INSTANT, months_between

_USUAL_COUPONS_A_YEAR = 2
# The search for a redemption yield runs between these forces of interest, which cover any plausible price.
_LOWEST_FORCE, _HIGHEST_FORCE = -2.0, 5.0


@dataclass(frozen=True)
class Bond:
    """A bond that pays level coupons, and is repaid at par with the last of them."""

    coupon: float  # the yearly amount, for each 1 of par value
    coupons_a_year: float
    maturity: date

    @classmethod
    def from_holding(cls, holding: Holding) -> "Bond":
        if holding.maturity is None:
            raise MissingInput(f"maturity of {holding.security} at {holding.date}")
        return cls(holding.required("coupon"), holding.coupons_a_year or _USUAL_COUPONS_A_YEAR, holding.maturity)

    def price(self, day: date, rate: float) -> float:
        """Return the price on a day at a yield of `rate`. A bond that has matured is worth par.

            price = (c / m) * sum(v^t) + v^n - c * (1 / m - t1)

        Here c is the yearly coupon, paid m times a year, and v = 1 / (1 + rate). Times are in years from `day`:
        t runs over the coupons still to come, t1 is the next of them, and n is maturity.
        """
        term = months_between(day, self.maturity) / 12
        coupon_times = np.arange(term, INSTANT, -1 / self.coupons_a_year)  # counted back from maturity
        if len(coupon_times) == 0:
            return 1.0
        coupons = self.coupon / self.coupons_a_year * np.sum((1 + rate) ** -coupon_times)
        repayment = (1 + rate) ** -term
        accrued_interest = self.coupon * (1 / self.coupons_a_year - coupon_times[-1])
        return float(coupons + repayment - accrued_interest)

    def redemption_yield(self, day: date, price: float) -> float | None:
        """Return the yield at which the bond has that price on a day, or None if no likely yield gives the price."""
        from scipy.optimize import brentq  # slow to load, and seldom needed

        def price_error(force: float) -> float:
            return self.price(day, float(np.expm1(force))) - price

        if price_error(_LOWEST_FORCE) * price_error(_HIGHEST_FORCE) >= 0:  # the error does not change sign in the range
            return None
        force = brentq(price_error, _LOWEST_FORCE, _HIGHEST_FORCE, xtol=1e-14)
        return float(np.expm1(force))
