"""Wilkie's (1995) stochastic investment model. The overseas market is our own addition.

The model is a cascade: inflation is drawn first, and drives wages, shares and bonds in turn. Parameters have Wilkie's
names, such as QMU, and `parameters.py` gives the meaning of each.

In the formulas, AR(a, e) is the series that starts at nil and follows x(t) = a x(t - 1) + e(t). A force is the log
of a year's growth. Arrays have a column for each path. Growth has a row for each year. Yields have a row for each date
(the start, and then the end of each year), so `[:-1]` gives each year's opening value and `[1:]` its closing value.
`Paths` has a row for each path, so the results are transposed.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.scenarios.centring import Centring, centred
from fundline.models.scenarios.paths import HEDGED, OpeningMarket, Paths
from fundline.models.scenarios.shocks import autoregressive, normal_shocks, within_blocks

LOWEST_CONSOLS_YIELD = 0.005  # a long deflation would otherwise make a perpetuity's price infinite
_CENTRING_PAIRS = 2048  # pairs of paths, from which the model's own means are estimated
# The kinds of shock, in the order in which they are drawn. Each is named by the parameter for its standard deviation.
SHOCKS = ("QSD", "WSD", "YSD", "DSD", "CSD", "BSD", "RSD", "OSD", "XSD")


@dataclass(frozen=True)
class Wilkie:
    """Wilkie's model as a source of paths.

    Given an opening market, the paths are centred: moved so that their means agree with that market's forward rates.
    """

    parameters: Mapping[str, float]
    seed: int
    opening_market: OpeningMarket | None = None
    _centrings: dict[int, Centring] = field(default_factory=dict, repr=False, compare=False)  # by years projected

    def paths(self, first: int, last: int, years: int) -> Paths:
        shocks = normal_shocks(self.seed, first, last, years, len(SHOCKS))
        # Shocks are drawn for whole blocks of paths, so the paths that were asked for are then picked out.
        paths = cascade(self.parameters, shocks).part(*within_blocks(first, last), years)
        if self.opening_market is None:
            return paths
        if years not in self._centrings:
            self._centrings[years] = Centring.fitted_to(self._centring_sample(years), self.opening_market)
        return centred(paths, self._centrings[years])

    def _centring_sample(self, years: int) -> Paths:
        """A sample of paths that is the same for every seed, and in which each shock is met by its opposite."""
        shocks = normal_shocks(seed=0, first=0, last=_CENTRING_PAIRS, years=years, kinds=len(SHOCKS))
        return cascade(self.parameters, np.concatenate([shocks, -shocks], axis=2))


def cascade(p: Mapping[str, float], unit_shocks: Floats) -> Paths:
    """The paths that follow from the parameters `p` and from standard normal shocks, by kind, year and path.

    They set out from Wilkie's neutral start, at which every series would stay if there were no shocks.
    """
    shocks = {name: p[name] * unit for name, unit in zip(SHOCKS, unit_shocks, strict=True)}

    excess_inflation = autoregressive(p["QA"], shocks["QSD"])
    inflation_force = p["QMU"] + excess_inflation  # for the year that ends at each date, including the start
    price_growth = np.exp(inflation_force[1:])
    wage_force = p["WMU"] + p["WW1"] * inflation_force[1:] + p["WW2"] * inflation_force[:-1] + shocks["WSD"]

    dividend_yield = p["YMU"] * np.exp(p["YW"] * inflation_force + autoregressive(p["YA"], shocks["YSD"]))
    equity_growth = np.exp(_dividend_force(p, shocks, excess_inflation)) * _perpetuity_growth(dividend_yield)

    consols_yield = _consols_yield(p, shocks, excess_inflation)
    short_rate = consols_yield * np.exp(-p["BMU"] - autoregressive(p["BA"], shocks["BSD"]))
    cash_growth = 1 + short_rate[:-1]
    real_yield = p["RMU"] * np.exp(autoregressive(p["RA"], p["RBC"] * shocks["CSD"] + shocks["RSD"]))

    # Overseas equities earn a factor over cash. With the currency hedged, that is UK cash. Unhedged, it is foreign
    # cash in sterling, which earns UK inflation, a real rate (XMU) and the change in the real exchange rate.
    overseas_over_cash = np.exp(p["OMU"] + p["OB"] * np.log(equity_growth / cash_growth) + shocks["OSD"])
    log_real_exchange_rate = autoregressive(p["XA"], shocks["XSD"])
    foreign_cash_growth = price_growth * np.exp(p["XMU"] + np.diff(log_real_exchange_rate, axis=0))

    growth_by_class = {
        "equities": equity_growth,
        "overseas_equities": overseas_over_cash * foreign_cash_growth,
        HEDGED: overseas_over_cash * cash_growth,
        "fixed_gilts": _perpetuity_growth(consols_yield),
        "index_linked_gilts": _perpetuity_growth(real_yield) * price_growth,
        "cash": cash_growth,
    }
    return Paths(
        steps_a_year=1,
        inflation=(price_growth - 1).T,
        salary_growth=np.expm1(wage_force).T,
        returns={name: (growth - 1).T for name, growth in growth_by_class.items()},
        dividend_yield=dividend_yield.T,
        gilt_yield=consols_yield.T,
        real_yield=real_yield.T,
        cash_return=short_rate.T,
    )


def _smoothed_inflation(p: Mapping[str, float], excess_inflation: Floats, weight: float) -> Floats:
    """The moving average m(t) = weight * the force of inflation + (1 - weight) * m(t - 1), from m(0) = QMU."""
    return p["QMU"] + autoregressive(1 - weight, weight * excess_inflation[1:])


def _dividend_force(p: Mapping[str, float], shocks: Mapping[str, Floats], excess_inflation: Floats) -> Floats:
    """The force of growth in dividends in each year.

    It is DMU + DW * smoothed inflation + (1 - DW) * inflation + the year's shock, plus shares (DY and DB) of the year
    before's shocks to the dividend yield and to dividends.
    """
    smoothed = _smoothed_inflation(p, excess_inflation, p["DD"])[1:]
    inflation_force = p["QMU"] + excess_inflation[1:]
    force = p["DMU"] + p["DW"] * smoothed + (1 - p["DW"]) * inflation_force + shocks["DSD"]
    force[1:] += p["DY"] * shocks["YSD"][:-1] + p["DB"] * shocks["DSD"][:-1]
    return force


def _consols_yield(p: Mapping[str, float], shocks: Mapping[str, Floats], excess_inflation: Floats) -> Floats:
    """The yield on consols at each date, which is never below its floor.

    It is smoothed inflation + CMU * exp(AR(CA, CY * the shock to the dividend yield + the shock to consols)).
    """
    expected_inflation = _smoothed_inflation(p, excess_inflation, p["CD"])
    real_part = p["CMU"] * np.exp(autoregressive(p["CA"], p["CY"] * shocks["YSD"] + shocks["CSD"]))
    floored: Floats = np.maximum(expected_inflation + real_part, LOWEST_CONSOLS_YIELD)
    return floored


def _perpetuity_growth(yields: Floats) -> Floats:
    """What 1 becomes in a year in a perpetuity that pays at the year's end: opening yield * (1 + 1 / closing yield)."""
    return yields[:-1] * (1 + 1 / yields[1:])
