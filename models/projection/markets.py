"""The yield curves along each path of an actual scheme's projection.

A path gives only one nominal and one real par yield at each valuation. The whole curve is then taken to be the opening
month's forward curve, moved in parallel by as much as the path's par yield differs from the opening curve's:

    gap(t) = the path's par yield at valuation t - the par yield that the opening curve implies for t
    shift(t) = gap(t) - gap(0)

For example, a path's yield is 4.1% at the start and 5.5% at year 3, and the opening curve implies 4.0% and 4.4%. The
gaps are 0.1% and 1.1%, so at year 3 every forward rate is 1.0% above the opening curve's.
"""

from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.economy.curves import GILT_TERM, SpotCurve, expected_prices
from fundline.models.economy.methods import Rates
from fundline.models.scenarios.centring import forward_par_yields
from fundline.models.scenarios.paths import CLASSES, OpeningMarket, Paths

# A bond's yearly return along a path must match twelve of the monthly run's returns. If yields rise evenly through the
# year, the bond loses the rise * (its duration - 1/12 - 11/24), where:
#   1/12   the bond is bought afresh each month, so it is a month shorter when it is sold;
#   11/24  the higher yield is earned for the rest of the year, which is 5.5 months on average.
# So a rise of 1% multiplies the value of a 15-year bond by exp(-0.01 * (15 - 13/24)) = 0.865.
_DURATION_OFFSET = 13 / 24


@dataclass(frozen=True, eq=False)
class MovingCurve:
    """A curve that follows its own forward rates, with a parallel shift at each valuation on each path."""

    opening: SpotCurve
    shift: Floats  # the change in the force of interest, by valuation and path; nil at the first valuation

    @classmethod
    def following(cls, curve: SpotCurve, par_yields: Floats) -> "MovingCurve":
        """The curve as it moves with some paths' par yields, which are by path and valuation."""
        dates = np.arange(par_yields.shape[1], dtype=np.float64)
        strayed = par_yields.T - forward_par_yields(curve, dates)[:, None]
        # As an approximation, a change in the half-yearly par yield is used as a change in the force of interest.
        return cls(curve, strayed - strayed[0])

    @property
    def one_year_growth(self) -> Floats:
        """What 1 becomes at the curve's one-year rate, in the year after each valuation but the last, by path."""
        forward_forces = np.diff(self.opening.log_growth(np.arange(len(self.shift))))
        growth: Floats = np.exp(forward_forces[:, None] + self.shift[:-1])
        return growth

    def bond_growth(self, duration: float) -> Floats:
        """What 1 becomes in a zero-coupon bond of that duration, by year and path.

        The bond is bought afresh each month, as in the monthly run, and yields move evenly through the year.
        """
        rise_in_yields = np.diff(self.shift, axis=0)
        growth: Floats = self.one_year_growth * np.exp(-rise_in_yields * (duration - _DURATION_OFFSET))
        return growth


def moving_curves(opening_market: OpeningMarket, paths: Paths) -> tuple[MovingCurve, MovingCurve]:
    """The nominal and the real curve along the paths."""
    nominal = MovingCurve.following(opening_market.nominal, paths.gilt_yield)
    real = MovingCurve.following(opening_market.real, paths.real_yield)
    return nominal, real


def flat_market(rates: Rates) -> OpeningMarket:
    """A market with flat curves, which imply the given discount rate and inflation at every term."""
    nominal_force = np.log1p(rates.discount)
    real_force = nominal_force - np.log1p(rates.inflation)
    term = np.array([float(GILT_TERM)])
    return OpeningMarket(SpotCurve(term, np.array([nominal_force])), SpotCurve(term, np.array([real_force])))


def central_path(opening_market: OpeningMarket, years: int, real_salary_growth: float) -> Paths:
    """The one path on which all goes as the opening curves imply, and every asset earns their forward rates."""
    # Indexing by `None` adds the axis for paths. Yields are wanted at each valuation, and growth for one year fewer.
    dates = np.arange(years + 1, dtype=np.float64)
    interest = opening_market.nominal.interest().yearly_rates()[None, : years + 1]
    inflation = expected_prices(opening_market.nominal, opening_market.real).yearly_rates()[None, :years]
    return Paths(
        steps_a_year=1,
        inflation=inflation,
        salary_growth=inflation + real_salary_growth,
        returns=dict.fromkeys(CLASSES, interest[:, :-1]),  # the same for every asset class
        dividend_yield=np.ones((1, years + 1)),  # only ratios of dividend yields are used, so 1 will do
        gilt_yield=forward_par_yields(opening_market.nominal, dates)[None],
        real_yield=forward_par_yields(opening_market.real, dates)[None],
        cash_return=interest,
    )
