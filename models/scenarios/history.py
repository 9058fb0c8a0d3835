"""The history model: Fundline's own model of yields and inflation, made to be fitted to a market's history.

It describes how far each rate strays from what the opening curves imply. Those departures are added to the forward
rates, and do not multiply them, so a real yield of -2% moves as freely as one of +2%. There are four departures:

    R   the 15-year real yield
    B   breakeven inflation, which is the 15-year nominal yield less the real yield
    Q   the year's force of inflation, less breakeven inflation at the start of the year
    C   the one-year rate on cash, less the 15-year nominal yield

Each starts at nil, and follows x(t) = persistence * x(t - 1) + the shock in year t. The four shocks are correlated,
and are all larger in a turbulent year. `parameters.py` gives the meaning of each parameter, such as RSD, and
`history_fit.py` estimates them.

Arrays have a column for each path. Growth has a row for each year, and yields have one row more, for the start.
`Paths` has a row for each path, so the results are transposed.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations
from statistics import NormalDist

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.economy.curves import flat_curve
from fundline.models.scenarios.centring import Centring, centred
from fundline.models.scenarios.paths import OpeningMarket, Paths
from fundline.models.scenarios.shocks import autoregressive, correlated, normal_shocks, within_blocks

DEPARTURES = "RBQC"
# Each parameter that is a correlation, such as RHO_RB, with the places of its two shocks in `DEPARTURES`.
CORRELATIONS = {
    f"RHO_{DEPARTURES[first]}{DEPARTURES[second]}": (first, second)
    for first, second in combinations(range(len(DEPARTURES)), 2)
}
# The model has no levels of its own. A trial of a user's parameters has no market, so it starts from this invented one.
_TRIAL_MARKET = OpeningMarket(nominal=flat_curve(0.04), real=flat_curve(0.01))
_CENTRING_PAIRS = 2048  # pairs of paths, from which the model's own means are estimated

# The kinds of shock, by their place along the first axis of the shocks.
_KINDS_OF_SHOCK = 7
_RATES = slice(0, 4)
_REAL_YIELD = 0
_TURBULENCE, _WAGES, _EQUITIES = 4, 5, 6


@dataclass(frozen=True)
class History:
    """The history model as a source of paths, whose means agree with the opening market's forward rates."""

    parameters: Mapping[str, float]
    seed: int
    opening_market: OpeningMarket | None = None
    _centrings: dict[int, Centring] = field(default_factory=dict, repr=False, compare=False)  # by years projected

    def paths(self, first: int, last: int, years: int) -> Paths:
        shocks = normal_shocks(self.seed, first, last, years, _KINDS_OF_SHOCK)
        # Shocks are drawn for whole blocks of paths, so the paths that were asked for are then picked out.
        paths = _departures(self.parameters, shocks).part(*within_blocks(first, last), years)
        if years not in self._centrings:
            market = self.opening_market or _TRIAL_MARKET
            self._centrings[years] = Centring.fitted_to(self._centring_sample(years), market)
        return centred(paths, self._centrings[years])

    def _centring_sample(self, years: int) -> Paths:
        """A sample of paths that is the same for every seed, and in which each shock is met by its opposite."""
        shocks = normal_shocks(seed=0, first=0, last=_CENTRING_PAIRS, years=years, kinds=_KINDS_OF_SHOCK)
        return _departures(self.parameters, np.concatenate([shocks, -shocks], axis=2))


def correlation_matrix(p: Mapping[str, float]) -> Floats:
    """The correlations between the four shocks, with rows and columns in the order of `DEPARTURES`."""
    matrix = np.eye(len(DEPARTURES))
    for name, (first, second) in CORRELATIONS.items():
        matrix[first, second] = matrix[second, first] = p[name]
    return matrix


def correlations_are_possible(p: Mapping[str, float]) -> bool:
    """Whether four shocks can have these correlations. Two cannot each follow a third closely and oppose each other."""
    return bool(np.linalg.eigvalsh(correlation_matrix(p)).min() > 1e-9)


def calm_scale(chance: float, multiple: float) -> float:
    """The size of a calm year's shocks, as a share of their standard deviation over all years.

    It is 1 / sqrt(1 - chance + chance * multiple^2). If one year in ten is turbulent, with shocks three times as large,
    then calm years have 1 / sqrt(1.8) = 0.745 of the standard deviation, and turbulent years have 2.236 of it.
    """
    return float(1 / np.sqrt(1 - chance + chance * multiple**2))


def _shocks_to_rates(p: Mapping[str, float], unit_shocks: Floats) -> dict[str, Floats]:
    """The shock to each of the four departures, by year and path."""
    # Turbulence is read from both tails of a normal shock, so that opposite shocks are turbulent in the same years.
    is_turbulent = np.abs(unit_shocks[_TURBULENCE]) > NormalDist().inv_cdf(1 - p["TP"] / 2)
    scale = calm_scale(p["TP"], p["TM"]) * np.where(is_turbulent, p["TM"], 1.0)
    weights = np.linalg.cholesky(correlation_matrix(p))
    shocks = {}
    for name, row in zip(DEPARTURES, weights, strict=True):
        # A matrix product would round differently in batches of different sizes.
        mixed = sum(weight * shock for weight, shock in zip(row, unit_shocks[_RATES], strict=True))
        shocks[name] = p[f"{name}SD"] * scale * mixed
    return shocks


def _departures(p: Mapping[str, float], unit_shocks: Floats) -> Paths:
    """The paths about a market in which every rate is nil, from standard normal shocks by kind, year and path.

    With each Z a standard normal shock:

        nominal yield            R + B
        rate on cash             R + B + C
        force of inflation       B at the start of the year + Q
        force of salary growth   the force of inflation + WMU + WQ * the shock to Q + WSD * Z
        growth in equities       growth in cash * exp(EMU + ESD * Z - ESD^2 / 2)

    The returns on gilts are left out, since centring works them out from the moves in yields and prices.
    """
    shocks = _shocks_to_rates(p, unit_shocks)
    real_yield = autoregressive(p["RA"], shocks["R"])
    breakeven = autoregressive(p["BA"], shocks["B"])
    gilt_yield = real_yield + breakeven
    cash_rate = gilt_yield + autoregressive(p["CA"], shocks["C"])

    inflation_force = breakeven[:-1] + autoregressive(p["QA"], shocks["Q"])[1:]
    wage_force = inflation_force + p["WMU"] + p["WQ"] * shocks["Q"] + p["WSD"] * unit_shocks[_WAGES]

    equity_surprise = p["ESD"] * correlated(-p["EC"], unit_shocks[_REAL_YIELD], unit_shocks[_EQUITIES])
    equity_growth = (1 + cash_rate[:-1]) * np.exp(p["EMU"] + equity_surprise - p["ESD"] ** 2 / 2)
    dividend_yield = p["YMU"] * np.exp(autoregressive(p["YA"], -p["YE"] * equity_surprise))
    return Paths(
        steps_a_year=1,
        inflation=np.expm1(inflation_force).T,
        salary_growth=np.expm1(wage_force).T,
        returns={"equities": (equity_growth - 1).T, "cash": cash_rate[:-1].T},
        dividend_yield=dividend_yield.T,
        gilt_yield=gilt_yield.T,
        real_yield=real_yield.T,
        cash_return=cash_rate.T,
    )
