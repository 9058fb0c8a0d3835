"""Moves a model's paths onto a month's market.

Left to itself, Wilkie's model would take yields back to the last century's within a few years, and show any deficit
melting away. So the market sets the centre, and the model the spread about it and the premiums over cash.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from fundline.models.arrays import Floats
from fundline.models.economy.curves import COUPON_TIMES, SpotCurve
from fundline.models.scenarios.paths import Paths, Start

LOWEST_RATE = -0.01  # for cash and gilts, or half a point under the curve if that is lower
_ITERATIONS = 8


@dataclass(frozen=True, eq=False)
class Centring:
    """What to add to a model's yields, and to multiply its prices and equities by, at each date."""

    start: Start
    shifts: dict[str, Floats]
    floors: dict[str, Floats]
    prices: Floats
    interest: Floats

    @classmethod
    def of(cls, sample: Paths, start: Start) -> "Centring":
        """So that the sample's means are the market's. Its path without shocks would not do: yields are skewed."""
        dates = np.arange(sample.steps + 2, dtype=np.float64)
        nominal, real = (np.exp(np.diff(curve.log_growth(dates))) for curve in (start.nominal, start.real))
        centres = {
            "gilt_yield": forward_par_yields(start.nominal, dates[:-1]),
            "real_yield": forward_par_yields(start.real, dates[:-1]),
            "cash_return": nominal - 1,
        }
        floors = {name: np.minimum(centre - 0.005, LOWEST_RATE) for name, centre in centres.items()}
        floors["real_yield"] = np.full(len(nominal), -np.inf)
        shifts = {name: _shift(getattr(sample, name), centre, floors[name]) for name, centre in centres.items()}
        inflation, cash = (np.exp(np.log1p(each).mean(axis=0)) for each in (sample.inflation, sample.returns["cash"]))
        return cls(start, shifts, floors, (nominal / real)[:-1] / inflation, nominal[:-1] / cash)


def _shift(yields: Floats, centre: Floats, floor: Floats) -> Floats:
    """By Newton's method, since the floor raises the mean."""
    shift: Floats = centre - yields.mean(axis=0)
    for _ in range(_ITERATIONS):
        moved = yields + shift
        shift = shift - (np.maximum(moved, floor).mean(axis=0) - centre) / (moved > floor).mean(axis=0)
    return shift


def centred(paths: Paths, centring: Centring) -> Paths:
    start, repricing, interest = centring.start, centring.prices, centring.interest
    gilt_yield, real_yield, cash_return = (
        np.maximum(getattr(paths, name) + shift, centring.floors[name]) for name, shift in centring.shifts.items()
    )
    inflation = (1 + paths.inflation) * repricing
    returns = {name: (1 + each) * interest - 1 for name, each in paths.returns.items() if "equities" in name}
    returns["fixed_gilts"] = par_gilt_growth(start.nominal, gilt_yield - gilt_yield[:, :1]) - 1
    returns["index_linked_gilts"] = par_gilt_growth(start.real, real_yield - real_yield[:, :1]) * inflation - 1
    returns["cash"] = cash_return[:, :-1]
    dividend_yield = paths.dividend_yield
    if start.dividend_yield is not None:
        dividend_yield = dividend_yield / dividend_yield[:, :1] * start.dividend_yield
    salary_growth = (1 + paths.salary_growth) * repricing - 1
    return Paths(1, inflation - 1, salary_growth, returns, dividend_yield, gilt_yield, real_yield, cash_return)


def forward_par_yields(curve: SpotCurve, dates: Floats) -> Floats:
    """What the curve implies that its par yield will be at each date."""
    discounts = np.exp(curve.log_growth(dates)[:, None] - curve.log_growth(dates[:, None] + COUPON_TIMES))
    yields: Floats = 2 * (1 - discounts[:, -1]) / discounts.sum(axis=1)
    return yields


def par_gilt_growth(curve: SpotCurve, shifts: Floats) -> Floats:
    """`bond_return` over a year, plus one, for a curve that has moved in parallel by so much at each date."""
    half_year = np.exp(-shifts / 2)
    bought, sold = half_year[:, :-1], half_year[:, 1:]
    discounts, later = curve.discount(COUPON_TIMES), curve.discount(COUPON_TIMES[1:] - 1)
    coupon = (1 - discounts[-1] * bought ** len(discounts)) / (bought * polyval(bought, discounts))
    first_coupon = curve.discount(-0.5) / sold  # with half a year's interest
    growth: Floats = coupon * (first_coupon + polyval(sold, later)) + later[-1] * sold ** (len(later) - 1)
    return growth
