"""The contributions that each valuation calls for, and the fund that they build up."""

from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.liabilities.member_kernels import compiled
from fundline.models.projection.investment import Earned
from fundline.models.projection.scheme import Payments


@dataclass(frozen=True)
class Contributions:
    """The standard rate, and a share of the deficit or surplus: `factor`, or what spreads it over `spread_years`."""

    spread_years: int | None = None
    factor: float | None = None
    barriers: tuple[float, float] | None = None  # funding levels, beyond which the excess is paid at once

    def __post_init__(self) -> None:
        if (self.spread_years is None) == (self.factor is None):
            raise ValueError("amortise either over a term or by a factor")


@dataclass(frozen=True, eq=False)
class Target:
    """A method's results. Each is by valuation and path, or is the same for all."""

    liability: Floats
    annuity: Number  # by which a deficit is divided to give a year's payment
    asset_mva: Number = 1.0
    least: Number = -np.inf  # a limit on what a surplus takes off the contributions
    barriers: tuple[float, float] | None = None


def net_flows(standard_rate: Floats, payments: Payments, earned: Earned) -> Floats:
    """Each year's normal contributions less benefits, with what they earn by its end."""
    growth = earned.growth if payments.in_advance else earned.growth_of_flows
    return (standard_rate[:-1] * payments.salaries - payments.benefits) * growth


def accumulate(opening: Number, target: Target, flows: Floats, growth: Floats) -> tuple[Floats, Floats]:
    """The market value at each valuation, and what is then paid for the deficit."""
    assets, paid = np.empty(target.liability.shape), np.empty(target.liability.shape)
    assets[0] = opening
    given = (target.liability, target.annuity, target.asset_mva, target.least, flows, growth)
    rows = (np.ascontiguousarray(each) if np.ndim(each) else np.full((1, len(assets[0])), each) for each in given)
    _accumulate(assets, paid, *(target.barriers or (-np.inf, np.inf)), tuple(rows))
    return assets, paid


@compiled
def _accumulate(assets: Floats, paid: Floats, low: float, high: float, rows: tuple[Floats, ...]) -> None:
    """Under Method 0 a payment is worked out on assessed values, and is paid unadjusted."""
    liabilities, annuities, mvas, limits, flows, growth = rows
    for date in range(len(assets)):
        annuity, mva, least = annuities[date % len(annuities)], mvas[date % len(mvas)], limits[date % len(limits)]
        for path in range(assets.shape[1]):
            liability, value = liabilities[date, path], assets[date, path] * mva[path]
            within = value if low == -np.inf else min(max(value, low * liability), high * liability)
            paid[date, path] = max(np.divide(liability - within, annuity[path]), least[path]) + (within - value)
        for path in range(assets.shape[1] if date < len(flows) else 0):
            assets[date + 1, path] = (assets[date, path] + paid[date, path]) * growth[date, path] + flows[date, path]
