"""Funding methods. The last three are those of Stevenson's appendix."""

from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Number
from fundline.models.economy.outlook import Outlook

FUNDING_METHODS = ("projected_unit", "current_unit", "aggregate", "attained_age", "entry_age")


@dataclass(frozen=True)
class Funding:
    normal_rate: Number
    liability: Number  # what the fund should hold for the normal rate to be enough

    def past_service_rate(self, assets: Number, salaries: Number) -> Number:
        """`salaries` is the value of those over which a deficit, or a surplus, is spread."""
        return (self.liability - assets) / salaries


def aggregate(past_service: Number, future_service: Number, future_salaries: Number, assets: Number) -> Funding:
    """One rate pays for all that the assets do not, so there is never a deficit."""
    return Funding((past_service + future_service - assets) / future_salaries, assets)


def attained_age(past_service: Number, future_service: Number, future_salaries: Number) -> Funding:
    return Funding(future_service / future_salaries, past_service)


def entry_age(past_service: Number, future_service: Number, future_salaries: Number, entrants_rate: Number) -> Funding:
    return Funding(entrants_rate, past_service + future_service - entrants_rate * future_salaries)


def payroll_annuity(outlook: Outlook, years: int, membership_growth: float) -> float:
    """The value of `years` of salaries, as a multiple of the first year's, with leavers replaced."""
    terms = np.arange(float(years))
    times, salaries = outlook.now + terms, outlook.basis.salaries.at(terms)
    return float(np.sum(salaries * (1 + membership_growth) ** terms * outlook.discount_before_retirement(times)))
