"""The two arbitrage-free yield curves of the Cairns model, which move a year at a step.

`PositiveInterest` is the nominal curve and `GaussianInterest` the real one. Each is driven by two Ornstein-Uhlenbeck
factors, a fast and then a slow one. A date is a whole number of years from the start of the projection, and a term is
in years from a date. Factors are by factor, date and path. Prices are of zero-coupon bonds, by term, date and path.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from fundline.models.arrays import Floats
from fundline.models.scenarios.shocks import autoregressive, correlated

LONGEST_BOND = 25  # years
LONGEST_TERM = 200  # years: what lies beyond is counted with the last year
_TERMS: Floats = np.arange(LONGEST_TERM + 1, dtype=np.float64)
_MID_YEARS = _TERMS + 0.5
_TAIL_NODES = 8  # terms that stand for all the years beyond the longest bond

LogGrowth = Callable[[Floats], Floats]  # gives the log of what 1, invested at the start, has become by each time


@dataclass(frozen=True)
class Factors:
    """Two correlated factors. Under the pricing measure each follows dX = -speed * X dt + volatility * dW."""

    speeds: tuple[float, float]
    volatilities: tuple[float, float]
    correlation: float = 0.0

    def covariance(self, years: float) -> Floats:
        """The 2 by 2 covariance of the factors after so many years, from a known start.

        With a = speed(i) + speed(j), it is correlation * volatility(i) * volatility(j) * (1 - exp(-a * years)) / a.
        """
        summed_speeds = np.add.outer(self.speeds, self.speeds)
        correlations = np.array([[1, self.correlation], [self.correlation, 1]])
        long_run: Floats = correlations * np.outer(self.volatilities, self.volatilities) / summed_speeds
        return long_run * -np.expm1(-summed_speeds * years)

    def moved_by(self, shocks: Floats) -> Floats:
        """The factors at each date, starting from nil, given two independent standard normal shocks by year and path.

        The second shock alone moves the slow factor. The fast one takes a mixture, which gives the correlation.
        """
        covariance = self.covariance(1)
        deviations = np.sqrt(np.diag(covariance))
        correlation = covariance[0, 1] / deviations.prod() if deviations.all() else 0.0
        fast_deviation, slow_deviation = deviations
        fast_speed, slow_speed = self.speeds
        first_shock, second_shock = shocks
        fast_shock = fast_deviation * correlated(correlation, second_shock, first_shock)
        slow_shock = slow_deviation * second_shock
        fast = autoregressive(np.exp(-fast_speed), fast_shock)
        slow = autoregressive(np.exp(-slow_speed), slow_shock)
        return np.stack([fast, slow])


@dataclass(frozen=True)
class PositiveInterest:
    """Cairns's nominal curve, on which interest is always positive. The price of a zero-coupon bond of term n is

        P(n) = (the integral of H(u) from u = n to infinity) / (the integral of H(u) from u = 0 to infinity)
        H(u) = w(u) * exp(the sum over the two factors of exp(-speed * u) * factor - variance(u) / 2)

    where w(u) is the rate at which the discount factor of `log_growth` falls at term u. The integrals are taken as sums
    of H at the middle of each year. H is positive, so P falls as n rises. For each date of payment H is a martingale,
    so there is no arbitrage.

    For example, with no volatility, factors of nil and a force of 4%, H(u) = 0.04 * exp(-0.04 u) and P(n) =
    exp(-0.04 n). A positive factor raises H most at short terms, which lowers every P(n), and so raises yields.
    """

    factors: Factors
    log_growth: LogGrowth
    # True if `log_growth` is a month's actual curve, at which the factors are nil. False if it is the long-run curve.
    fitted: bool = False

    def prices(self, factors: Floats, term: int) -> Floats:
        """Zero-coupon prices for each whole term from 1 up to `term`, by term, date and path."""
        integrals = self.integrals_beyond(factors, term)
        prices: Floats = integrals[1:] / integrals[0]
        return prices

    def integrals_beyond(self, factors: Floats, term: int) -> Floats:
        """The integral of H beyond each whole term from 0 up to `term`, by term, date and path.

        Each is divided by the discount factor that `log_growth` gives for its date, which cancels in a price.
        """
        dates = np.arange(factors.shape[1], dtype=np.float64)[:, None]
        variance = self._variance(_MID_YEARS)
        if self.fitted:  # the factors start from known values, so have not yet reached their long-run spread
            variance = variance - self._variance(dates + _MID_YEARS)
        yearly_weights = self._falls_in_discount(dates) * np.exp(-variance / 2)

        # For speed, the many years beyond the longest bond are replaced by a few terms that give nearly the same sum.
        # In einsum's subscripts, d is the date, t the term in years and n one of those few terms.
        tail_terms, tail_shares = _tail(min(self.factors.speeds))
        tail_weights = np.einsum("dt,tn->dn", yearly_weights[:, LONGEST_BOND:], tail_shares)
        weights = np.hstack([yearly_weights[:, :LONGEST_BOND], tail_weights])
        terms = np.append(_MID_YEARS[:LONGEST_BOND], tail_terms)
        fast_loadings, slow_loadings = np.exp(-np.outer(self.factors.speeds, terms))

        # The sum runs from the longest term down, so on reaching year n it holds the integral beyond term n.
        fast, slow = factors
        integrals = np.empty((term + 1, *factors.shape[1:]))
        running_total = np.zeros(factors.shape[1:])
        for place in reversed(range(len(terms))):
            exponent = fast_loadings[place] * fast + slow_loadings[place] * slow
            running_total += weights[:, place, None] * np.exp(exponent)
            if place <= term:
                integrals[place] = running_total
        return integrals

    def risk_neutral_means(self, years: int) -> Floats:
        """The means of the two standard shocks at which bonds would earn no more than cash, to the first order.

        They are by shock and year, with a last axis of length one that stands for every path.
        """
        dates = np.arange(1, years + 1, dtype=np.float64)[:, None]
        loadings = np.exp(-np.outer(self.factors.speeds, _MID_YEARS))
        exposures = np.einsum("dt,ft->fd", self._falls_in_discount(dates), loadings)  # by factor and date
        # Two trial paths of one year: the first has only a first shock of 1, and the second only a second shock of 1.
        each_shock_alone = np.eye(2)[:, None]
        responses = self.factors.moved_by(each_shock_alone)[:, 1]  # after one year, by factor and shock
        means: Floats = np.einsum("fs,fd->sd", responses, exposures)
        return means[..., None]

    def _falls_in_discount(self, dates: Floats) -> Floats:
        """How far the discount factor from each date falls in each later year, by date and term. Rows add up to 1."""
        discounts = np.exp(self.log_growth(dates) - self.log_growth(dates + _TERMS))
        return -np.diff(discounts, append=0.0)

    def _variance(self, terms: Floats) -> Floats:
        """The variance of the log of H at each term, when the factors have their long-run spread."""
        loadings = np.exp(-terms[..., None] * self.factors.speeds)
        variance: Floats = np.einsum("...i,ij,...j", loadings, self.factors.covariance(np.inf), loadings)
        return variance


@dataclass(frozen=True)
class GaussianInterest:
    """The real curve. A year's force of interest is a known amount plus the two factors, so it can be negative."""

    factors: Factors
    log_growth: LogGrowth  # the growth from the known amount alone, as if the factors stayed at nil

    def convexity(self, longest: int) -> Floats:
        """Half the variance of the log of what 1 grows to in cash, for each whole term from 0 up to `longest`."""
        loadings = self._loadings(longest)
        yearly_variances = np.einsum("ti,ij,tj->t", loadings, self.factors.covariance(1), loadings)
        return np.append(0.0, np.cumsum(yearly_variances[:-1]) / 2)

    def prices(self, factors: Floats, term: int) -> Floats:
        """Zero-coupon prices for each whole term from 1 up to `term`, by term, date and path.

        The log of a price is minus the known growth over its term, plus the convexity, less each loading * factor.
        """
        dates = np.arange(factors.shape[1], dtype=np.float64)[:, None]
        loadings = self._loadings(term)
        convexity = self.convexity(term)
        fast, slow = factors
        prices = np.empty((term, *factors.shape[1:]))
        for years, price in enumerate(prices, 1):
            known = self.log_growth(dates) - self.log_growth(dates + years) + convexity[years]
            fast_loading, slow_loading = loadings[years]
            np.exp(known - fast_loading * fast - slow_loading * slow, out=price)
        return prices

    def _loadings(self, longest: int) -> Floats:
        """What 1 more in a factor adds to the interest expected over a term, by whole term from 0 and by factor.

        It is (1 - exp(-speed * term)) / (1 - exp(-speed)). A factor that halves each year adds 1 + 0.5 + 0.25 = 1.75
        over three years.
        """
        speeds = np.array(self.factors.speeds)
        loadings: Floats = np.expm1(-np.outer(np.arange(longest + 1), speeds)) / np.expm1(-speeds)
        return loadings


def _tail(speed: float) -> tuple[Floats, Floats]:
    """A few terms that stand for all the years beyond the longest bond, and each year's share in each of those terms.

    That far out, H is nearly a polynomial in what is left of the effect of the slower factor, whose speed is given.
    So it can be interpolated from its values at Chebyshev's points.
    """
    effect_left = np.exp(-speed * (_MID_YEARS[LONGEST_BOND:] - LONGEST_BOND))
    nodes = chebpts1(_TAIL_NODES)  # between -1 and 1
    degree = _TAIL_NODES - 1
    shares = chebvander(2 * effect_left - 1, degree) @ np.linalg.inv(chebvander(nodes, degree))
    terms = LONGEST_BOND - np.log((nodes + 1) / 2) / speed
    return terms, shares


def par_bond(prices: Floats) -> tuple[Floats, Floats]:
    """The yearly coupon of the longest bond at par, by date and path; and what 1 in it becomes, by year and path.

    With zero-coupon prices P(1) to P(n), the coupon is (1 - P(n)) / (P(1) + ... + P(n)). A year later the holder has
    coupon * (1 + P(1) + ... + P(n - 1)) + P(n - 1), at the prices then.
    """
    longest_price = prices[-1]  # P(n)
    shorter_price = prices[-2]  # P(n - 1)
    shorter_annuity = prices[:-1].sum(axis=0)  # P(1) + ... + P(n - 1)
    coupon = (1 - longest_price) / (shorter_annuity + longest_price)
    at_purchase, at_sale = slice(None, -1), slice(1, None)  # the dates that open and close each year
    growth = coupon[at_purchase] * (1 + shorter_annuity[at_sale]) + shorter_price[at_sale]
    return coupon, growth
