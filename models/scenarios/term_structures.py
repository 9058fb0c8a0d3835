"""The two arbitrage-free curves of the Cairns model, a year at a step.

Each is driven by two Ornstein-Uhlenbeck factors. Factors are by factor, date and path; prices by term, date and path.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from fundline.models.arrays import Floats
from fundline.models.scenarios.shocks import autoregressive, correlated

LONGEST_BOND = 25
LONGEST_TERM = 200  # what lies beyond is counted with the last year
_TERMS: Floats = np.arange(LONGEST_TERM + 1, dtype=np.float64)
_MIDDLES = _TERMS + 0.5
_TAIL_NODES = 8

LogGrowth = Callable[[Floats], Floats]  # of 1 invested at the start, by time


@dataclass(frozen=True)
class Factors:
    """Under the pricing measure each reverts to nil, at its speed."""

    speeds: tuple[float, float]
    volatilities: tuple[float, float]
    correlation: float = 0.0

    def covariance(self, years: float) -> Floats:
        """Of what happens to them in so many years."""
        together = np.add.outer(self.speeds, self.speeds)
        correlations = np.array([[1, self.correlation], [self.correlation, 1]])
        covariance: Floats = correlations * np.outer(self.volatilities, self.volatilities) / together
        return covariance * -np.expm1(-together * years)

    def moved_by(self, shocks: Floats) -> Floats:
        """From nil, given two independent unit shocks, of which the second alone moves the second factor."""
        year = self.covariance(1)
        deviations = np.sqrt(np.diag(year))
        mixed = correlated(year[0, 1] / deviations.prod() if deviations.all() else 0.0, shocks[1], shocks[0]), shocks[1]
        each = zip(self.speeds, deviations, mixed, strict=True)
        return np.stack([autoregressive(np.exp(-speed), deviation * shock) for speed, deviation, shock in each])


@dataclass(frozen=True)
class PositiveInterest:
    """A bond is worth the integral of H beyond its term, over the whole integral.

    H is positive, so interest is. For each date of payment it is a martingale, so there is no arbitrage.
    """

    factors: Factors
    log_growth: LogGrowth
    fitted: bool = False  # whether that is the curve at the start, with the factors at nil, or the long run's

    def deflated(self, factors: Floats, term: int) -> Floats:
        """The integrals of H beyond each whole term up to that one, over the date's discount factor at `log_growth`."""
        dates = np.arange(factors.shape[1], dtype=np.float64)[:, None]
        discounts = np.exp(self.log_growth(dates) - self.log_growth(dates + _TERMS))
        variance = self._variance(_MIDDLES) - self.fitted * self._variance(dates + _MIDDLES)
        weights = -np.diff(discounts, append=0.0) * np.exp(-variance / 2)
        nodes, shares = _tail(min(self.factors.speeds))
        weights = np.hstack([weights[:, :LONGEST_BOND], np.einsum("dt,tn->dn", weights[:, LONGEST_BOND:], shares)])
        fast, slow = np.exp(-np.outer(self.factors.speeds, np.append(_MIDDLES[:LONGEST_BOND], nodes)))
        beyond, so_far = np.empty((term + 1, *factors.shape[1:])), np.zeros(factors.shape[1:])
        for at in reversed(range(len(fast))):
            so_far += weights[:, at, None] * np.exp(fast[at] * factors[0] + slow[at] * factors[1])
            if at <= term:
                beyond[at] = so_far
        return beyond

    def prices(self, factors: Floats, term: int) -> Floats:
        beyond = self.deflated(factors, term)
        prices: Floats = beyond[1:] / beyond[0]
        return prices

    def risk_neutral_means(self, years: int) -> Floats:
        """Of the unit shocks, by factor and year, at which bonds would earn no more than cash, to the first order."""
        dates = np.arange(1, years + 1, dtype=np.float64)[:, None]
        weights = -np.diff(np.exp(self.log_growth(dates) - self.log_growth(dates + _TERMS)), append=0.0)
        exposures = np.einsum("dt,ft->fd", weights, np.exp(-np.outer(self.factors.speeds, _MIDDLES)))
        means: Floats = np.einsum("fs,fd->sd", self.factors.moved_by(np.eye(2)[:, None])[:, 1], exposures)
        return means[..., None]

    def _variance(self, terms: Floats) -> Floats:
        """Of the log of H for so far ahead, from the factors' long-run spread."""
        loadings = np.exp(-terms[..., None] * self.factors.speeds)
        variance: Floats = np.einsum("...i,ij,...j", loadings, self.factors.covariance(np.inf), loadings)
        return variance


@dataclass(frozen=True)
class GaussianInterest:
    """A year's force of interest is the sum of the factors and a known amount, so it can be negative."""

    factors: Factors
    log_growth: LogGrowth  # at that known amount

    def convexity(self, longest: int) -> Floats:
        """Half the variance of the log of growth, to each term from nil."""
        loadings = self._loadings(longest)
        yearly = np.einsum("ti,ij,tj->t", loadings, self.factors.covariance(1), loadings)
        return np.append(0.0, np.cumsum(yearly[:-1]) / 2)

    def prices(self, factors: Floats, term: int) -> Floats:
        dates = np.arange(factors.shape[1], dtype=np.float64)[:, None]
        loadings, convexity = self._loadings(term), self.convexity(term)
        prices = np.empty((term, *factors.shape[1:]))
        for years, price in enumerate(prices, 1):
            known = self.log_growth(dates) - self.log_growth(dates + years) + convexity[years]
            np.exp(known - loadings[years, 0] * factors[0] - loadings[years, 1] * factors[1], out=price)
        return prices

    def _loadings(self, longest: int) -> Floats:
        speeds = np.array(self.factors.speeds)
        loadings: Floats = np.expm1(-np.outer(np.arange(longest + 1), speeds)) / np.expm1(-speeds)
        return loadings


def _tail(speed: float) -> tuple[Floats, Floats]:
    """A few terms that stand for all the years beyond the longest bond, and each year's share in them.

    Out there, H is nearly a polynomial in what is left of the slower factor's effect.
    """
    left = np.exp(-speed * (_MIDDLES[LONGEST_BOND:] - LONGEST_BOND))
    nodes = chebpts1(_TAIL_NODES)
    shares = chebvander(2 * left - 1, _TAIL_NODES - 1) @ np.linalg.inv(chebvander(nodes, _TAIL_NODES - 1))
    return LONGEST_BOND - np.log((nodes + 1) / 2) / speed, shares


def par_bond(prices: Floats) -> tuple[Floats, Floats]:
    """The yearly coupon of the longest bond at par, and what 1 becomes in it by a year later."""
    shorter = prices[:-1].sum(axis=0)
    coupon = (1 - prices[-1]) / (shorter + prices[-1])
    return coupon, coupon[:-1] * (1 + shorter[1:]) + prices[-2, 1:]
