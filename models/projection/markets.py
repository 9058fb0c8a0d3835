"""The curves along each path: the month's forward curves, moved in parallel by as much as the path's yields stray."""

from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.economy.curves import SpotCurve, expected_prices
from fundline.models.scenarios.centring import forward_par_yields
from fundline.models.scenarios.paths import CLASSES, Paths, Start


@dataclass(frozen=True, eq=False)
class MovingCurve:
    opening: SpotCurve
    shift: Floats  # by valuation and path

    @classmethod
    def following(cls, curve: SpotCurve, yields: Floats) -> "MovingCurve":
        strayed = yields.T - forward_par_yields(curve, np.arange(yields.shape[1], dtype=np.float64))[:, None]
        return cls(curve, strayed - strayed[0])

    @property
    def first_year(self) -> Floats:
        """What 1 is expected to become in the year after each valuation but the last."""
        growth: Floats = np.exp(np.diff(self.opening.log_growth(np.arange(len(self.shift))))[:, None] + self.shift[:-1])
        return growth

    def growth(self, duration: float) -> Floats:
        """In each year, of a payment due that far off, bought afresh each month while yields move evenly."""
        growth: Floats = self.first_year * np.exp(-np.diff(self.shift, axis=0) * (duration - 13 / 24))
        return growth


def moving_curves(start: Start, paths: Paths) -> tuple[MovingCurve, MovingCurve]:
    return MovingCurve.following(start.nominal, paths.gilt_yield), MovingCurve.following(start.real, paths.real_yield)


def central_path(start: Start, years: int, real_salary_growth: float) -> Paths:
    """All goes as the curves imply, and every asset earns their forward rates."""
    dates = np.arange(years + 1, dtype=np.float64)
    interest = start.nominal.interest().yearly_rates()[None, : years + 1]
    inflation = expected_prices(start.nominal, start.real).yearly_rates()[None, :years]
    gilt, real = (forward_par_yields(curve, dates)[None] for curve in (start.nominal, start.real))
    returns = dict.fromkeys(CLASSES, interest[:, :-1])
    return Paths(1, inflation, inflation + real_salary_growth, returns, np.ones((1, years + 1)), gilt, real, interest)
