"""Spot curves and the bonds priced on them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fundline.models.arrays import Floats
from fundline.models.economy.index import MONTHLY, Index

GILT_TERM = 15  # years: the gilt on which Head et al. base their yields
COUPON_TIMES: Floats = np.arange(1, 2 * GILT_TERM + 1, dtype=np.float64) / 2
TAIL_YEARS = 5  # the stretch whose average forward rate continues the curve


@dataclass(frozen=True, eq=False)
class SpotCurve:
    """Continuously compounded spot rates at increasing terms, in years."""

    terms: Floats
    rates: Floats

    def log_growth(self, times: ArrayLike) -> Floats:
        years = np.asarray(times, dtype=np.float64)
        longest = self.terms[-1]
        start = max(longest - TAIL_YEARS, 0.0)
        tail = longest * self.rates[-1] - start * np.interp(start, self.terms, self.rates)
        within = np.minimum(years, longest)
        logs: Floats = within * np.interp(within, self.terms, self.rates)
        logs += (years - within) * tail / (longest - start)
        return logs

    def spot(self, term: float) -> float:
        return float(self.log_growth(term)) / term

    def discount(self, times: ArrayLike) -> Floats:
        return np.exp(-self.log_growth(times))

    def interest(self) -> Index:
        return self._interest

    @cached_property
    def _interest(self) -> Index:
        return Index(MONTHLY, self.log_growth(MONTHLY))

    def par_yield(self) -> float:
        """The yearly coupon, paid half-yearly, at which the gilt is worth its face value."""
        discounts = self.discount(COUPON_TIMES)
        return float(2 * (1 - discounts[-1]) / discounts.sum())


@lru_cache(maxsize=64)
def expected_prices(nominal: SpotCurve, real: SpotCurve) -> Index:
    """The real over the nominal discount factor."""
    return Index(MONTHLY, nominal.log_growth(MONTHLY) - real.log_growth(MONTHLY))
