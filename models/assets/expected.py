"""Expected returns on a portfolio, and margins for prudence, after the IFoA's presentation of 2017."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from fundline.models.arrays import Floats, Number

MARGINS = ("percentile", "haircut", "share_of_excess")
# The presentation's own examples. The percentile is one standard deviation below the best estimate.
USUAL_MARGINS = {"percentile": 0.16, "haircut": 0.005, "share_of_excess": 0.75}
# UK real returns to 2015, by years: Barclays Equity Gilt Study 2016, as the presentation quotes it.
PAST_REAL_RETURNS = {
    "equities": {10: 0.023, 20: 0.037, 50: 0.056, 116: 0.05},
    "fixed_gilts": {10: 0.03, 20: 0.043, 50: 0.029, 116: 0.013},
    "corporate_bonds": {10: 0.018},
    "index_linked_gilts": {10: 0.025, 20: 0.038},
    "cash": {10: -0.011, 20: 0.009, 50: 0.014, 116: 0.008},
}


def default_loss(cumulative_defaults: Number, recovery: Number, term: Number) -> Number:
    return cumulative_defaults * (1 - recovery) / term


def median_return(mean: Number, variance: Number) -> Number:
    """Of a lognormal year: the rate at which money compounds."""
    return (1 + mean) / (1 + variance / (1 + mean) ** 2) ** 0.5 - 1


def compounded(rates: Floats, years: int) -> float:
    """The level rate that gives the same growth over that many years."""
    return float(np.expm1(np.mean(np.log1p(rates[:years]))))


def is_correlation_matrix(matrix: Floats) -> bool:
    return not len(matrix) or bool(np.linalg.eigvalsh(matrix)[0] > -1e-10)


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Rebalanced each year. Arrays are by year, and then by class."""

    weights: Floats
    returns: Floats
    are_means: Floats  # 1 for a class whose return is a year's mean, and 0 if it is a compound rate already
    covariances: Floats  # nil where they are not known
    risk_free: Floats
    horizon: int

    def _variance(self, weights: Floats) -> Floats:
        found: Floats = np.maximum(np.einsum("yi,ij,yj->y", weights, self.covariances, weights), 0)
        return found

    @cached_property
    def best_estimate(self) -> Floats:
        """The classes that are given by their means compound together, so gain from diversification."""
        share = (of_means := self.weights * self.are_means).sum(axis=1)
        within = of_means / np.where(share, share, 1)[:, None]
        together = median_return((within * self.returns).sum(axis=1), self._variance(within))
        found: Floats = ((self.weights - of_means) * self.returns).sum(axis=1) + share * together
        return found

    @cached_property
    def log_variance(self) -> Floats:
        """That of the lognormal year with the best estimate as its median."""
        ratio = self._variance(self.weights) / (1 + self.best_estimate) ** 2
        return np.log((1 + np.sqrt(1 + 4 * ratio)) / 2)

    @property
    def volatility(self) -> float:
        return float(np.sqrt(self._variance(self.weights)[: self.horizon].mean()))

    @property
    def _spread(self) -> float:
        """The standard deviation of the log of growth to the horizon, with independent years."""
        return float(np.sqrt(self.log_variance[: self.horizon].sum()))

    def prudent(self, margin: str, size: float) -> Floats:
        """By year. A percentile is of growth to the horizon, and each year bears it in proportion to its variance."""
        best = self.best_estimate
        if margin == "haircut":
            return best - size
        if margin == "share_of_excess":
            return best - (1 - size) * np.maximum(best - self.risk_free, 0)
        cut = NormalDist().inv_cdf(size) * self.log_variance / (self._spread or 1)
        found: Floats = (1 + best) * np.exp(cut) - 1
        return found

    def percentile_of(self, rate: float) -> float | None:
        """The chance of earning less than that to the horizon."""
        shortfall = self.horizon * np.log((1 + rate) / (1 + compounded(self.best_estimate, self.horizon)))
        return NormalDist().cdf(shortfall / self._spread) if self._spread else None
