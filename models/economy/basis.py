"""The economic assumptions on which cash flows are projected and discounted."""

from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.economy.curves import SpotCurve, expected_prices
from fundline.models.economy.index import Index


@dataclass(frozen=True)
class Basis:
    """What is expected from the valuation date on."""

    interest: Index
    prices: Index
    salaries: Index

    @classmethod
    def flat(cls, discount: float, inflation: float, salary_growth: float) -> "Basis":
        return cls(Index.flat(discount), Index.flat(inflation), Index.flat(salary_growth))

    @classmethod
    def on_curves(cls, nominal: SpotCurve, real: SpotCurve, premium: float, real_salary_growth: float) -> "Basis":
        prices = expected_prices(nominal, real)
        return cls(nominal.interest().plus(premium), prices, prices.plus(real_salary_growth))


@dataclass(frozen=True)
class Experience:
    """What prices and salaries did from the extract's date to the valuation date."""

    prices: Index
    salaries: Index

    @classmethod
    def observed(cls, times: Floats, prices: Floats, earnings: Floats, margin: float) -> "Experience":
        """From month-end levels. Where `earnings` is NaN, salaries follow prices plus `margin`."""
        inflation = (prices[1:] / prices[:-1]) ** 12 - 1
        assumed = (1 + inflation + margin) ** (1 / 12)
        actual = earnings[1:] / earnings[:-1]
        salaries = np.append(1.0, np.cumprod(np.where(np.isnan(actual), assumed, actual)))
        return cls(Index.through(times, prices), Index.through(times, salaries))

    @property
    def years(self) -> float:
        return float(self.prices.times[-1])


_START = Index(np.zeros(1), np.zeros(1))
AT_EXTRACT = Experience(_START, _START)
