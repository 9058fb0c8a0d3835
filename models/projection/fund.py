"""The contributions that each valuation calls for, and the fund that they build up."""

from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.funding.methods import Funding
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
    """A method's results, by valuation first and path last. Any axis between is for several methods at once."""

    liability: Floats
    annuity: Floats  # by which a deficit is divided to give a year's payment
    asset_mva: Floats
    least: Floats | None = None  # a limit on what a surplus takes off the contributions, so negative


def amortisation(target: Target, date: int, market_value: Floats, barriers: tuple[float, float] | None) -> Floats:
    """What is paid in for a deficit. Under Method 0 it is worked out on assessed values, and paid unadjusted."""
    liability, assets = target.liability[date], market_value * target.asset_mva[date]
    within = np.minimum(np.maximum(assets, barriers[0] * liability), barriers[1] * liability) if barriers else assets
    paid: Floats = Funding(0.0, liability).past_service_rate(within, target.annuity[date])
    if target.least is not None:
        paid = np.maximum(paid, target.least[date])
    return paid + (within - assets) if barriers else paid


def net_flows(standard_rate: Floats, payments: Payments, earned: Earned) -> Floats:
    """Each year's normal contributions less benefits, with what they earn by its end."""
    growth = earned.growth if payments.in_advance else earned.growth_of_flows
    return (standard_rate[:-1] * payments.salaries - payments.benefits) * growth


def accumulate(
    opening: Number, target: Target, flows: Floats, growth: Floats, barriers: tuple[float, float] | None
) -> tuple[Floats, Floats]:
    """The market value at each valuation, and what is then paid for the deficit."""
    assets, paid = np.empty(target.liability.shape), np.empty(target.liability.shape)
    assets[0] = opening
    for date in range(len(assets)):
        paid[date] = amortisation(target, date, assets[date], barriers)
        if date < len(flows):
            assets[date + 1] = (assets[date] + paid[date]) * growth[date] + flows[date]
    return assets, paid
