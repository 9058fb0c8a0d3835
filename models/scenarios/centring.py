"""Moves a model's paths onto a month's market.

Left to itself, Wilkie's model would take yields back to the last century's within a few years, and show any deficit
melting away. So the market sets the centre, and the model the spread about it and the premiums over cash.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval

from fundline.models.arrays import Floats
from fundline.models.economy.curves import COUPON_TIMES, SpotCurve
from fundline.models.scenarios.paths import Paths, Start

LOWEST_RATE = -0.01  # for cash and gilts, unless the curve itself goes lower


def centred(paths: Paths, neutral: Paths, start: Start) -> Paths:
    """`neutral` is a year of the model without shocks."""
    dates = np.arange(paths.steps + 2, dtype=np.float64)
    nominal, real = (np.exp(np.diff(curve.log_growth(dates))) for curve in (start.nominal, start.real))

    def about(centre: Floats, name: str) -> Floats:
        moved: Floats = getattr(paths, name) - getattr(neutral, name)[0, 0] + centre
        return moved if name == "real_yield" else np.maximum(moved, np.minimum(centre, LOWEST_RATE))

    gilt_yield = about(forward_par_yields(start.nominal, dates[:-1]), "gilt_yield")
    real_yield = about(forward_par_yields(start.real, dates[:-1]), "real_yield")
    cash_return = about(nominal - 1, "cash_return")
    repricing = (nominal / real)[:-1] / (1 + neutral.inflation[0, 0])
    inflation = (1 + paths.inflation) * repricing
    interest = nominal[:-1] / (1 + neutral.cash_return[0, 0])
    returns = {name: (1 + each) * interest - 1 for name, each in paths.returns.items() if "equities" in name}
    returns["fixed_gilts"] = par_gilt_growth(start.nominal, gilt_yield - gilt_yield[:, :1]) - 1
    returns["index_linked_gilts"] = par_gilt_growth(start.real, real_yield - real_yield[:, :1]) * inflation - 1
    returns["cash"] = cash_return[:, :-1]
    dividend_yield = paths.dividend_yield
    if start.dividend_yield is not None:
        dividend_yield = dividend_yield / neutral.dividend_yield[0, 0] * start.dividend_yield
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
