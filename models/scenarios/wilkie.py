"""Wilkie's (1995) cascade, with his names for the parameters. The overseas market is our own addition."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.scenarios.centring import Centring, centred
from fundline.models.scenarios.paths import HEDGED, Paths, Start
from fundline.models.scenarios.shocks import autoregressive, normal_shocks, within_blocks

LOWEST_CONSOLS_YIELD = 0.005  # a long deflation would otherwise make a perpetuity's price infinite
_SAMPLE = 2048  # pairs of paths, on which to centre the model
SHOCKS = ("QSD", "WSD", "YSD", "DSD", "CSD", "BSD", "RSD", "OSD", "XSD")


@dataclass(frozen=True)
class Wilkie:
    parameters: Mapping[str, float]
    seed: int
    start: Start | None = None
    _centrings: dict[int, Centring] = field(default_factory=dict, repr=False, compare=False)

    def paths(self, first: int, last: int, years: int) -> Paths:
        shocks = normal_shocks(self.seed, first, last, years, len(SHOCKS))
        paths = cascade(self.parameters, shocks).part(*within_blocks(first, last), years)
        if self.start is None:
            return paths
        if years not in self._centrings:
            # The same for every seed, and with each shock met by its opposite.
            shocks = normal_shocks(0, 0, _SAMPLE, years, len(SHOCKS))
            sample = cascade(self.parameters, np.concatenate([shocks, -shocks], axis=2))
            self._centrings[years] = Centring.of(sample, self.start)
        return centred(paths, self._centrings[years])


def cascade(p: Mapping[str, float], shocks: Floats) -> Paths:
    """From the neutral start, given unit shocks by kind, year and path."""
    qe, we, ye, de, ce, be, re, oe, xe = (p[name] * each for name, each in zip(SHOCKS, shocks, strict=True))
    surprise = autoregressive(p["QA"], qe)
    prices = p["QMU"] + surprise  # forces of growth, like wages and dividends
    wages = p["WMU"] + p["WW1"] * prices[1:] + p["WW2"] * prices[:-1] + we

    def smoothed(weight: float) -> Floats:
        return p["QMU"] + autoregressive(1 - weight, weight * surprise[1:])

    dividend_yield = p["YMU"] * np.exp(p["YW"] * prices + autoregressive(p["YA"], ye))
    dividends = p["DMU"] + p["DW"] * smoothed(p["DD"])[1:] + (1 - p["DW"]) * prices[1:] + de
    dividends[1:] += p["DY"] * ye[:-1] + p["DB"] * de[:-1]
    equities = np.exp(dividends) * _perpetuity(dividend_yield)

    consols = smoothed(p["CD"]) + p["CMU"] * np.exp(autoregressive(p["CA"], p["CY"] * ye + ce))
    consols = np.maximum(consols, LOWEST_CONSOLS_YIELD)
    short_rate = consols * np.exp(-p["BMU"] - autoregressive(p["BA"], be))
    real_yield = p["RMU"] * np.exp(autoregressive(p["RA"], p["RBC"] * ce + re))

    inflation, cash = np.exp(prices[1:]), 1 + short_rate[:-1]
    # A hedge earns the UK's cash rate. Without one, the currency keeps up with prices in the long run.
    over_cash = np.exp(p["OMU"] + p["OB"] * np.log(equities / cash) + oe)
    foreign_cash = inflation * np.exp(p["XMU"] + np.diff(autoregressive(p["XA"], xe), axis=0))
    growth = {
        "equities": equities,
        "overseas_equities": over_cash * foreign_cash,
        HEDGED: over_cash * cash,
        "fixed_gilts": _perpetuity(consols),
        "index_linked_gilts": _perpetuity(real_yield) * inflation,
        "cash": cash,
    }
    returns = {name: (each - 1).T for name, each in growth.items()}
    return Paths(
        1, (inflation - 1).T, np.expm1(wages).T, returns, dividend_yield.T, consols.T, real_yield.T, short_rate.T
    )


def _perpetuity(yields: Floats) -> Floats:
    """What 1 becomes in a year, with a level income paid at its end."""
    return yields[:-1] * (1 + 1 / yields[1:])
