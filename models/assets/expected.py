"""Expected returns on asset classes and on a portfolio, and margins for prudence.

The approaches follow a presentation of 2017 by the Institute and Faculty of Actuaries (IFoA). Every rate is yearly.
An array "by year" has one rate for each year from the valuation date, starting with the first. A `Number` is a float,
an array, or a `Term` (a number that carries its formula and inputs).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from fundline.models.arrays import Floats, Number

# The kinds of margin by which a prudent rate falls short of the best estimate. `Portfolio.prudent_rates` defines them.
MARGINS = ("percentile", "haircut", "share_of_excess")
# The presentation's example of each kind. Its 16th percentile is one standard deviation below the best estimate.
USUAL_MARGINS = {"percentile": 0.16, "haircut": 0.005, "share_of_excess": 0.75}
# Yearly UK real returns, by the number of years to 2015: Barclays Equity Gilt Study 2016, as the presentation quotes.
PAST_REAL_RETURNS = {
    "equities": {10: 0.023, 20: 0.037, 50: 0.056, 116: 0.05},
    "fixed_gilts": {10: 0.03, 20: 0.043, 50: 0.029, 116: 0.013},
    "corporate_bonds": {10: 0.018},
    "index_linked_gilts": {10: 0.025, 20: 0.038},
    "cash": {10: -0.011, 20: 0.009, 50: 0.014, 116: 0.008},
}
_ROUNDING_ERROR = 1e-10  # an eigenvalue of zero can be computed as this far below it


def gordon_real_return(dividend_yield: Number, real_growth: Number) -> Number:
    """The return over inflation in Gordon's growth model: dividend yield + real growth in dividends."""
    return dividend_yield + real_growth


def default_loss(cumulative_defaults: Number, recovery: Number, term: Number) -> Number:
    """The yearly loss on bonds from defaults: the share that default within the term * (1 - recovery rate) / term."""
    return cumulative_defaults * (1 - recovery) / term


def net_of_deductions(gross_rate: Number, deductions: Iterable[Number]) -> Number:
    """A yield or risk premium, less each yearly deduction from it, such as those for defaults and for costs."""
    net_rate = gross_rate
    for deduction in deductions:
        net_rate = net_rate - deduction
    return net_rate


def median_return(mean: Number, variance: Number) -> Number:
    """The median of a year's lognormal return, which is the rate at which money compounds.

    With the year's mean m and variance v, it is (1 + m) / (1 + v / (1 + m) ^ 2) ^ 0.5 - 1.
    """
    return (1 + mean) / (1 + variance / (1 + mean) ** 2) ** 0.5 - 1


def level_rate(rates: Floats, years: int) -> float:
    """The one rate that gives the same growth over `years` as rates by year: the geometric mean of 1 + rate, less 1."""
    return float(np.expm1(np.mean(np.log1p(rates[:years]))))


def equivalent_haircut(prudent_rate: Number, best_estimate: Number) -> Number:
    """The haircut that gives a prudent rate: best estimate - prudent rate."""
    return best_estimate - prudent_rate


def equivalent_share_of_excess(prudent_rate: Number, best_estimate: Number, risk_free: Number) -> Number:
    """The share of the excess return that a prudent rate keeps: (prudent - risk-free) / (best estimate - risk-free)."""
    return (prudent_rate - risk_free) / (best_estimate - risk_free)


def covariance_matrix(volatilities: Floats, correlations: Floats) -> Floats:
    """The covariance of each pair of classes i and j: volatility[i] * volatility[j] * correlation[i, j]."""
    return np.outer(volatilities, volatilities) * correlations


def is_correlation_matrix(matrix: Floats) -> bool:
    """Whether the correlations in a symmetric matrix can all hold at once, which is so if no eigenvalue is negative."""
    if len(matrix) == 0:
        return True
    smallest_eigenvalue = np.linalg.eigvalsh(matrix)[0]
    return bool(smallest_eigenvalue > -_ROUNDING_ERROR)


@dataclass(frozen=True, eq=False)
class Portfolio:
    """A mix of asset classes that is rebalanced each year, with the returns expected of them.

    The portfolio's return is taken to be lognormal, and independent from year to year. A class whose return is set by
    the approach called "risk" in the settings has an arithmetic mean return. Every other approach gives a compound
    rate, which is a median.
    """

    weights: Floats  # (years, classes): each class's share of the portfolio
    returns: Floats  # (years, classes)
    are_means: Floats  # (classes,): 1 if the class's return is a year's mean, and 0 if it is a compound rate already
    covariances: Floats  # (classes, classes): of a year's returns, and nil where they are not known
    risk_free: Floats  # (years,)
    horizon: int  # the years over which level rates, the volatility and percentiles are measured

    @cached_property
    def best_estimate(self) -> Floats:
        """The portfolio's median return, by year.

        The classes that have mean returns are pooled, and the pool's mean and variance are turned into a median by
        `median_return`. So only the pool gains from diversification:

            best estimate = the pool's weight * its median + the sum over other classes of weight * compound rate
        """
        pooled_weights = self.weights * self.are_means
        pool_share = pooled_weights.sum(axis=1)
        divisor = np.where(pool_share != 0, pool_share, 1)  # avoids dividing by nil in a year when the pool is empty
        weights_in_pool = pooled_weights / divisor[:, None]
        pool_mean = (weights_in_pool * self.returns).sum(axis=1)
        pool_median = median_return(pool_mean, self._variance(weights_in_pool))

        from_compound_rates = ((self.weights - pooled_weights) * self.returns).sum(axis=1)
        rates: Floats = from_compound_rates + pool_share * pool_median
        return rates

    @cached_property
    def log_variance(self) -> Floats:
        """The variance s of log(1 + return), by year.

        A lognormal year with median m has variance v = (1 + m) ^ 2 * e^s * (e^s - 1). This solves that for s, with
        the best estimate as m and the portfolio's variance as v.
        """
        ratio = self._variance(self.weights) / (1 + self.best_estimate) ** 2
        return np.log((1 + np.sqrt(1 + 4 * ratio)) / 2)

    @property
    def volatility(self) -> float:
        """The standard deviation of a year's return: the square root of the mean variance up to the horizon."""
        return float(np.sqrt(self._variance(self.weights)[: self.horizon].mean()))

    def prudent_rates(self, margin: str, size: float) -> Floats:
        """The best estimate less a margin for prudence, by year. `margin` is one of three kinds:

        haircut          best estimate - size
        share_of_excess  best estimate - (1 - size) * any excess of the best estimate over the risk-free rate
        percentile       rates whose growth to the horizon the portfolio has the chance `size` of failing to reach
        """
        if margin == "haircut":
            return self.best_estimate - size
        if margin == "share_of_excess":
            excess = np.maximum(self.best_estimate - self.risk_free, 0)
            return self.best_estimate - (1 - size) * excess
        if margin == "percentile":
            return self._rates_at_percentile(size)
        raise ValueError(f"{margin} is not one of the margins for prudence: {', '.join(MARGINS)}.")

    def percentile_of(self, rate: float) -> float | None:
        """The chance of earning less than a level rate up to the horizon, or None if the portfolio has no risk.

        It is N(horizon * log((1 + rate) / (1 + level best estimate)) / D), where N is the standard normal
        distribution function and D is the standard deviation of the log of growth to the horizon.
        """
        if not self._log_growth_deviation:
            return None
        level_best_estimate = level_rate(self.best_estimate, self.horizon)
        log_growth_over_median = self.horizon * np.log((1 + rate) / (1 + level_best_estimate))
        return NormalDist().cdf(log_growth_over_median / self._log_growth_deviation)

    def _rates_at_percentile(self, percentile: float) -> Floats:
        """The rates by year that give a percentile of growth to the horizon: (1 + best estimate) * exp(z * s / D) - 1.

        Here z is the standard normal's percentile, s the year's `log_variance`, and D the standard deviation of the
        log of growth to the horizon. So each year bears the margin in proportion to its variance.
        """
        deviation = self._log_growth_deviation or 1  # with no risk, s and D are both nil, and so is the margin
        log_margin = NormalDist().inv_cdf(percentile) * self.log_variance / deviation
        rates: Floats = (1 + self.best_estimate) * np.exp(log_margin) - 1
        return rates

    @property
    def _log_growth_deviation(self) -> float:
        """The standard deviation of the log of growth to the horizon."""
        return float(np.sqrt(self.log_variance[: self.horizon].sum()))

    def _variance(self, weights: Floats) -> Floats:
        """The variance of the return on a mix, by year: w' * covariances * w for each year's row w of `weights`."""
        variances: Floats = np.maximum(np.einsum("yi,ij,yj->y", weights, self.covariances, weights), 0)
        return variances
