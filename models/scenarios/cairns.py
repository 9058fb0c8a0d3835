"""A model with the properties that appendix F of Head et al. lists for Cairns's.

The nominal curve is his. The paper gives no equations for the rest, so they are our own.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.economy.curves import GILT_TERM
from fundline.models.scenarios.paths import Paths, Start
from fundline.models.scenarios.shocks import autoregressive, correlated, normal_shocks, within_blocks
from fundline.models.scenarios.term_structures import (
    LONGEST_BOND,
    LONGEST_TERM,
    Factors,
    GaussianInterest,
    LogGrowth,
    PositiveInterest,
    par_bond,
)

SHOCKS = 7  # two for each curve, then prices, equities and wages
LOWEST_FORWARD = 1e-4  # the model cannot start from a forward rate that is not positive


@dataclass(frozen=True)
class Cairns:
    parameters: Mapping[str, float]
    seed: int
    start: Start | None = None

    def paths(self, first: int, last: int, years: int) -> Paths:
        shocks = normal_shocks(self.seed, first, last, years, SHOCKS)
        return self.given(shocks).part(*within_blocks(first, last), years)

    def curves(self, years: int) -> tuple[PositiveInterest, GaussianInterest]:
        """Nominal and real. From a month's market, each reproduces its curve."""
        p = self.parameters
        nominal = Factors((p["ALPHA1"], p["ALPHA2"]), (p["SIGMA1"], p["SIGMA2"]), p["RHO"])
        real = Factors((p["RALPHA1"], p["RALPHA2"]), (p["RSIGMA1"], p["RSIGMA2"]))
        if self.start is None:
            return PositiveInterest(nominal, _level(p["BETA"])), GaussianInterest(real, _level(p["RBETA"]))
        dates = np.arange(years + LONGEST_TERM + 1, dtype=np.float64)
        forwards = np.maximum(np.diff(self.start.nominal.log_growth(dates)), LOWEST_FORWARD)
        convexity = GaussianInterest(real, _level(0)).convexity(len(dates) - 1)
        return (
            PositiveInterest(nominal, _yearly(np.append(0.0, np.cumsum(forwards))), fitted=True),
            GaussianInterest(real, _yearly(self.start.real.log_growth(dates) + convexity)),
        )

    def given(self, shocks: Floats) -> Paths:
        """The paths that follow from unit shocks, by kind, year and path."""
        p, start = self.parameters, self.start
        nominal, real = self.curves(shocks.shape[1])
        nominal_factors, real_factors = nominal.factors.moved_by(shocks[:2]), real.factors.moved_by(shocks[2:4])
        if start:  # no term premiums, so that interest and inflation are on average what the curves imply
            nominal_factors += nominal.factors.moved_by(nominal.risk_neutral_means(shocks.shape[1]))
        else:
            nominal_factors[1] += p["MU"]
            real_factors[1] += p["RMU"]
        term = GILT_TERM if start else LONGEST_BOND
        cash, gilt_yield, gilts = _bonds(nominal.prices(nominal_factors, term))
        real_cash, real_yield, real_gilts = _bonds(real.prices(real_factors, term))
        if start:
            gilt_yield[0], real_yield[0] = start.nominal.par_yield(), start.real.par_yield()

        surprise = p["QSD"] * correlated(p["QC"], shocks[1], shocks[4])
        inflation = (cash / real_cash)[:-1] * np.exp(surprise - p["QSD"] ** 2 / 2)
        news = p["ESD"] * correlated(-p["EC"], shocks[1], shocks[5])
        equities = cash[:-1] * np.exp(p["EMU"] + news - p["ESD"] ** 2 / 2)
        usual_yield = (start and start.dividend_yield) or p["YMU"]
        dividend_yield = usual_yield * np.exp(autoregressive(p["YA"], -p["YE"] * news))
        salaries = inflation * np.exp(p["WMU"] + p["WSD"] * shocks[6])
        growth = {
            "equities": equities,
            "fixed_gilts": gilts,
            "index_linked_gilts": real_gilts * inflation,
            "cash": cash[:-1],
        }
        returns = {name: (each - 1).T for name, each in growth.items()}
        yields = (dividend_yield.T, gilt_yield.T, real_yield.T, (cash - 1).T)
        return Paths(1, (inflation - 1).T, (salaries - 1).T, returns, *yields)


def _bonds(prices: Floats) -> tuple[Floats, Floats, Floats]:
    """Growth in a year's bill, the par yield (convertible half-yearly, as gilts are quoted) and growth in that gilt."""
    coupon, growth = par_bond(prices)
    return 1 / prices[0], 2 * (np.sqrt(1 + coupon) - 1), growth


def _level(force: float) -> LogGrowth:
    return lambda times: force * times


def _yearly(logs: Floats) -> LogGrowth:
    return lambda times: np.interp(times, np.arange(len(logs)), logs)
