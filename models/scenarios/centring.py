"""Moves a model's paths onto the market at a valuation date, which is called centring them.

Left to itself, Wilkie's model would take yields back to the levels of the 1990s within a few years, and show any
deficit melting away. The history model has no levels of its own. So the market's forward rates set the centre, and the
model sets the spread about that centre and the premiums over cash. Yields are centred by their arithmetic means. Growth
compounds, so it is centred by geometric means.

Dates are whole years from the valuation. Arrays of paths have a row for each path, and a column for each date (yields)
or each year (growth). `Paths.cash_return` is a yield: the rate on cash for the year ahead.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from fundline.models.arrays import Floats
from fundline.models.economy.curves import COUPON_TIMES, SpotCurve
from fundline.models.scenarios.paths import OpeningMarket, Paths, counts_as

# Shifting down to a low market could make nominal yields deeply negative. So the yields on cash and fixed gilts have
# a floor of min(LOWEST_RATE, forward rate - _FLOOR_MARGIN). Real yields have no floor.
LOWEST_RATE = -0.01
_FLOOR_MARGIN = 0.005
_NEWTON_STEPS = 8


@dataclass(frozen=True, eq=False)
class Centring:
    """The adjustments that make a model's means agree with a month's market. They are the same on every path."""

    opening_market: OpeningMarket
    shifts: dict[str, Floats]  # added to each yield, by its name in `Paths` and by date
    floors: dict[str, Floats]  # the least that each shifted yield may be, by name and date
    price_factors: Floats  # multiply the growth in prices and salaries, by year
    equity_factors: Floats  # multiply the growth in equities, by year, so that their premium over cash is kept

    @classmethod
    def fitted_to(cls, sample: Paths, opening_market: OpeningMarket) -> "Centring":
        """The adjustments under which the means of a large sample of paths are the market's forward rates.

        The model's path without shocks would not do in place of a sample, since yields are skewed.
        """
        # The dates run one year past the sample's last, since the cash rate at each date is for the year after it.
        dates = np.arange(sample.steps + 2, dtype=np.float64)
        nominal_growth = np.exp(np.diff(opening_market.nominal.log_growth(dates)))  # in the year after each date
        real_growth = np.exp(np.diff(opening_market.real.log_growth(dates)))
        centres = {
            "gilt_yield": forward_par_yields(opening_market.nominal, dates[:-1]),
            "real_yield": forward_par_yields(opening_market.real, dates[:-1]),
            "cash_return": nominal_growth - 1,
        }
        floors = {name: np.minimum(centre - _FLOOR_MARGIN, LOWEST_RATE) for name, centre in centres.items()}
        floors["real_yield"] = np.full(len(nominal_growth), -np.inf)
        shifts = {name: _shift_to(centre, getattr(sample, name), floors[name]) for name, centre in centres.items()}
        # If the curves imply inflation of 3% in a year and the model's mean is 5%, that year's factor is 1.03 / 1.05.
        price_factors = (nominal_growth / real_growth)[:-1] / _geometric_mean_growth(sample.inflation)
        equity_factors = nominal_growth[:-1] / _geometric_mean_growth(sample.returns["cash"])
        return cls(opening_market, shifts, floors, price_factors, equity_factors)

    def shifted(self, paths: Paths, name: str) -> Floats:
        """One of the paths' yields after its shift and its floor, by path and date."""
        yields: Floats = np.maximum(getattr(paths, name) + self.shifts[name], self.floors[name])
        return yields


def _geometric_mean_growth(rates: Floats) -> Floats:
    """For each year, the geometric mean over the paths of 1 + the rate."""
    growth: Floats = np.exp(np.log1p(rates).mean(axis=0))
    return growth


def _shift_to(centre: Floats, yields: Floats, floor: Floats) -> Floats:
    """For each date, the shift at which the mean over the paths of max(yield + shift, floor) is the centre.

    It is found by Newton's method, since the floor raises the mean.

    For example, two paths yield 2% and 8%, the centre is 1% and the floor is -1%. A shift of -4% would do without the
    floor, but with it gives -1% and 4%, whose mean is too high. A shift of -5% gives -1% and 3%, whose mean is 1%.
    """
    shift: Floats = centre - yields.mean(axis=0)
    for _ in range(_NEWTON_STEPS):
        moved = yields + shift
        miss = np.maximum(moved, floor).mean(axis=0) - centre
        slope = (moved > floor).mean(axis=0)
        shift = shift - miss / slope
    return shift


def centred(paths: Paths, centring: Centring) -> Paths:
    """A model's yearly paths, moved onto the market. Returns on gilts and cash follow from the moved yields."""
    opening_market = centring.opening_market
    gilt_yield = centring.shifted(paths, "gilt_yield")
    real_yield = centring.shifted(paths, "real_yield")
    cash_return = centring.shifted(paths, "cash_return")
    price_growth = (1 + paths.inflation) * centring.price_factors

    returns = {}
    for name, model_returns in paths.returns.items():
        if counts_as(name) == "equities":  # Wilkie's model has overseas equities too
            returns[name] = (1 + model_returns) * centring.equity_factors - 1
    # Each opening curve moves in parallel, by as much as its yield has changed since the start.
    nominal_moves = gilt_yield - gilt_yield[:, :1]
    real_moves = real_yield - real_yield[:, :1]
    returns["fixed_gilts"] = par_gilt_growth(opening_market.nominal, nominal_moves) - 1
    returns["index_linked_gilts"] = par_gilt_growth(opening_market.real, real_moves) * price_growth - 1
    returns["cash"] = cash_return[:, :-1]

    dividend_yield = paths.dividend_yield
    if opening_market.dividend_yield is not None:
        dividend_yield = dividend_yield / dividend_yield[:, :1] * opening_market.dividend_yield
    return Paths(
        steps_a_year=1,
        inflation=price_growth - 1,
        salary_growth=(1 + paths.salary_growth) * centring.price_factors - 1,
        returns=returns,
        dividend_yield=dividend_yield,
        gilt_yield=gilt_yield,
        real_yield=real_yield,
        cash_return=cash_return,
    )


def forward_par_yields(curve: SpotCurve, dates: Floats) -> Floats:
    """The par yield on a 15-year gilt that the curve implies for each date, in years from now.

    It is 2 * (1 - v(15)) / (v(0.5) + v(1) + ... + v(15)), where v is the forward discount factor from that date.
    """
    discounts = np.exp(curve.log_growth(dates)[:, None] - curve.log_growth(dates[:, None] + COUPON_TIMES))
    yields: Floats = 2 * (1 - discounts[:, -1]) / discounts.sum(axis=1)
    return yields


def par_gilt_growth(curve: SpotCurve, moves: Floats) -> Floats:
    """What 1 becomes in each year in a 15-year gilt that is bought at par and sold a year later, by path and year.

    `moves` is by path and date, and is how far the whole curve has moved in parallel. This is a fast form of
    1 + `bond_return` (in `models/assets/returns.py`) on the moved curves. A move m multiplies the curve's discount
    factor v(k) for k half-years by x^k, where x = exp(-m / 2). So the values are polynomials in x:

        half-yearly coupon c = (1 - v(30) x^30) / (v(1) x + v(2) x^2 + ... + v(30) x^30)     with x at purchase
        value a year later   = c * (v(-1) / x + v(0) + v(1) x + ... + v(28) x^28) + v(28) x^28   with x at sale

    v(-1) / x accumulates the first coupon for the half-year since it was paid.

    On a level curve that yields 4%, the result is 1.02 ^ 2 = 1.0404 if nothing moves, and 0.9386 after a move of 1%.
    """
    x = np.exp(-moves / 2)
    x_at_purchase = x[:, :-1]
    x_at_sale = x[:, 1:]

    discounts = curve.discount(COUPON_TIMES)
    redemption_at_purchase = discounts[-1] * x_at_purchase ** len(discounts)
    coupons_at_purchase = x_at_purchase * polyval(x_at_purchase, discounts)  # polyval's powers start at x^0
    coupon = (1 - redemption_at_purchase) / coupons_at_purchase

    later_discounts = curve.discount(COUPON_TIMES[1:] - 1)  # for the coupon due at the sale, and all after it
    first_coupon_growth = curve.discount(-0.5) / x_at_sale
    redemption_at_sale = later_discounts[-1] * x_at_sale ** (len(later_discounts) - 1)
    growth: Floats = coupon * (first_coupon_growth + polyval(x_at_sale, later_discounts)) + redemption_at_sale
    return growth
