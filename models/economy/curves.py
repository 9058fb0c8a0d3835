"""Spot curves, and the discount factors, bond yields and expected inflation that follow from them.

Terms and times are in years from the curve's date. Rates are decimals. An `Index` is the growth of 1 through time,
given here by its log at each month end for the next 200 years (the `MONTHLY` times).
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fundline.models.arrays import Floats, Number
from fundline.models.economy.index import MONTHLY, Index
from fundline.models.lineage.terms import exp

GILT_TERM = 15  # years: the gilt on which Head et al. (1999) base their yields
COUPON_TIMES: Floats = np.arange(1, 2 * GILT_TERM + 1, dtype=np.float64) / 2  # that gilt pays every half year
RISK_FREE_CURVES = ("nominal", "ois")  # any other curve, apart from the real one, is taken to have a credit spread
TAIL_YEARS = 5  # a curve is continued at its average forward rate over this many of its last years


@dataclass(frozen=True, eq=False)
class SpotCurve:
    """Continuously compounded spot rates at some terms.

    The spot rate is level before the first term, and linear between terms. Beyond the longest term, the forward
    rate stays at its average over the curve's last `TAIL_YEARS`.

    For example, a curve ends with 4% at 35 years and 3.9% at 40. Its last forward rate is (40 * 3.9% - 35 * 4%) / 5 =
    3.2%, so the spot rate at 50 years is (40 * 3.9% + 10 * 3.2%) / 50 = 3.76%.
    """

    terms: Floats  # (points,): increasing
    rates: Floats  # (points,)

    def log_growth(self, times: ArrayLike) -> Floats:
        """Return t * spot(t), the log of what 1 grows to by each time t, in the shape of `times`."""
        years = np.asarray(times, dtype=np.float64)
        longest = self.terms[-1]
        tail_start = max(longest - TAIL_YEARS, 0.0)
        tail_log_growth = longest * self.rates[-1] - tail_start * np.interp(tail_start, self.terms, self.rates)
        years_on_curve = np.minimum(years, longest)
        logs: Floats = years_on_curve * np.interp(years_on_curve, self.terms, self.rates)
        # Any years beyond the curve earn the tail's average forward rate, which is its log growth over its length.
        logs += (years - years_on_curve) * tail_log_growth / (longest - tail_start)
        return logs

    def spot(self, term: float) -> float:
        """Return the continuously compounded spot rate at any term above 0."""
        return float(self.log_growth(term)) / term

    def discount(self, times: ArrayLike) -> Floats:
        """Return the discount factor exp(-t * spot(t)) for each time t, in the shape of `times`."""
        return np.exp(-self.log_growth(times))

    def interest(self) -> Index:
        """Return the growth of 1 invested on the curve, month by month."""
        return self._interest

    @cached_property
    def _interest(self) -> Index:
        return Index(MONTHLY, self.log_growth(MONTHLY))

    def par_yield(self) -> float:
        """Return the yearly coupon, paid half-yearly, at which a gilt of `GILT_TERM` years is worth its face value.

        With v(t) the discount factor, that is 2 * (1 - v(GILT_TERM)) / (the sum of v(t) over the coupon times).
        """
        discounts = self.discount(COUPON_TIMES)
        return float(2 * (1 - discounts[-1]) / discounts.sum())


def flat_curve(bond_yield: float) -> SpotCurve:
    """Return the level curve on which a bond has the given yield, quoted as convertible half-yearly.

    The spot rate at every term is 2 * log(1 + bond_yield / 2).
    """
    return SpotCurve(np.array([float(GILT_TERM)]), np.array([2 * np.log1p(bond_yield / 2)]))


def effective_rate(continuous_rate: Number) -> Number:
    """Convert a continuously compounded rate to one compounded annually: exp(continuous_rate) - 1."""
    return exp(continuous_rate) - 1


@lru_cache(maxsize=64)
def expected_prices(nominal: SpotCurve, real: SpotCurve) -> Index:
    """Return the price index that two curves imply: at each time, the real discount factor over the nominal one."""
    return Index(MONTHLY, nominal.log_growth(MONTHLY) - real.log_growth(MONTHLY))
