"""Spot curves, and the discount factors, bond yields and expected inflation that follow from them.

Terms and times are in years from the curve's date. Rates are decimals. An `Index` is the growth of 1 through time,
given here by its log at each month end for the next 200 years (the `MONTHLY` times).
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fundline.models.arrays import Floats, Number
from fundline.models.economy.index import MONTHLY, Index
from fundline.models.lineage.terms import exp

GILT_TERM = 15  # years: the gilt on which Head et al. (1999) base their yields
COUPON_TIMES: Floats = np.arange(1, 2 * GILT_TERM + 1, dtype=np.float64) / 2  # that gilt pays every half year
RISK_FREE_CURVES = ("nominal", "ois")  # any other curve, apart from the real one, is taken to have a credit spread
TAIL_YEARS = 5  # by default, a curve is continued at its average forward rate over this many of its last years


@dataclass(frozen=True)
class CurveExtension:
    """The forward rate at which a curve is continued beyond its last term. The rules are:

    average_forward   the average forward rate over the curve's last `TAIL_YEARS`
    last_forward      the forward rate between the curve's last two terms
    last_spot         the last spot rate, which therefore stays level
    converge          the last forward rate at first, moving in a straight line to `long_term_rate` over `years`
    """

    rule: Literal["average_forward", "last_forward", "last_spot", "converge"] = "average_forward"
    long_term_rate: float = 0.0  # compounded annually, as is the next
    long_term_inflation: float = 0.0
    years: float = 0.0

    def for_real_rates(self) -> "CurveExtension":
        """Return the matching extension of a real curve, so that implied inflation ends at `long_term_inflation`."""
        return replace(self, long_term_rate=(1 + self.long_term_rate) / (1 + self.long_term_inflation) - 1)

    def for_inflation(self) -> "CurveExtension":
        """Return the matching extension of a curve of inflation."""
        return replace(self, long_term_rate=self.long_term_inflation)


FIVE_YEAR_AVERAGE = CurveExtension()


@dataclass(frozen=True, eq=False)
class SpotCurve:
    """Continuously compounded spot rates at some terms.

    The spot rate is level before the first term, and linear between terms. Beyond the longest term, the curve
    follows its `extension`. By default the forward rate stays at its average over the curve's last `TAIL_YEARS`.

    For example, a curve ends with 4% at 35 years and 3.9% at 40. That average is (40 * 3.9% - 35 * 4%) / 5 =
    3.2%, so the spot rate at 50 years is (40 * 3.9% + 10 * 3.2%) / 50 = 3.76%.
    """

    terms: Floats  # (points,): increasing
    rates: Floats  # (points,)
    extension: CurveExtension = FIVE_YEAR_AVERAGE

    def log_growth(self, times: ArrayLike) -> Floats:
        """Return t * spot(t), the log of what 1 grows to by each time t, in the shape of `times`."""
        years = np.asarray(times, dtype=np.float64)
        years_on_curve = np.minimum(years, self.terms[-1])
        logs: Floats = years_on_curve * np.interp(years_on_curve, self.terms, self.rates)
        logs += self._log_growth_beyond(years - years_on_curve)
        return logs

    def _log_growth_beyond(self, years: Floats) -> Floats:
        """Return the log of the growth over so many years after the last term.

        With f the forward rate at which the extension starts, it is f * years. If the rate converges to u over n
        years, and s = min(years, n), it is u * years + (f - u) * (s - s ^ 2 / 2n).
        """
        extension = self.extension
        longest = self.terms[-1]
        tail_start = self._tail_start()
        tail_log_growth = longest * self.rates[-1] - tail_start * np.interp(tail_start, self.terms, self.rates)
        if extension.rule != "converge":
            level: Floats = years * tail_log_growth / (longest - tail_start)
            return level
        long_term_force = np.log1p(extension.long_term_rate)
        opening_gap = tail_log_growth / (longest - tail_start) - long_term_force
        years_converging = np.minimum(years, extension.years)
        years_at_full_gap = years_converging - years_converging**2 / (2 * extension.years)
        converging: Floats = long_term_force * years + opening_gap * years_at_full_gap
        return converging

    def _tail_start(self) -> float:
        """Return the term from which the forward rate is averaged, up to the last term, to start the extension."""
        if self.extension.rule == "average_forward":
            return max(float(self.terms[-1]) - TAIL_YEARS, 0.0)
        if self.extension.rule == "last_spot" or len(self.terms) == 1:
            return 0.0  # the average forward rate over the whole curve is its last spot rate
        return float(self.terms[-2])

    def at_terms(self, terms: Floats) -> "SpotCurve":
        """Return the curve that has this one's spot rates at the given terms, and no others."""
        return SpotCurve(terms, self.log_growth(terms) / terms, self.extension)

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
def extended(curve: SpotCurve, extension: CurveExtension) -> SpotCurve:
    """Return the curve with another extension. The result is cached, so that bases which agree share their work."""
    return replace(curve, extension=extension)


@lru_cache(maxsize=64)
def expected_prices(nominal: SpotCurve, real: SpotCurve) -> Index:
    """Return the price index that two curves imply: at each time, the real discount factor over the nominal one."""
    return Index(MONTHLY, nominal.log_growth(MONTHLY) - real.log_growth(MONTHLY))
