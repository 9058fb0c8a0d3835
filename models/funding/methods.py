"""The funding methods, each of which gives a normal contribution rate and an actuarial liability.

The aggregate, attained age and entry age methods are from the appendix to Stevenson, "Some Aspects of Superannuation
Funding Standards in Australia". Rates are shares of salary, and amounts are present values at the valuation date:

    P   past_service     the value of the benefits earned so far, on projected salaries
    F   future_service   the value of the benefits that the present actives will earn
    C   future_salaries  the value of all the salaries that the present actives will be paid
    A   assets

A `Number` is a float, an array of scenarios, or a `Term` (a number that carries its formula and inputs).
"""

from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Number
from fundline.models.economy.outlook import Outlook

FUNDING_METHODS = ("projected_unit", "current_unit", "aggregate", "attained_age", "entry_age")


@dataclass(frozen=True)
class Funding:
    """The normal contribution rate and the actuarial liability under one funding method."""

    normal_rate: Number
    liability: Number  # what the fund should hold for the normal rate to be enough

    def past_service_rate(self, assets: Number, salaries: Number) -> Number:
        """The extra rate that clears the deficit: (liability - assets) / salaries. A surplus makes it negative.

        `salaries` is the present value of the salaries over which the deficit or surplus is spread.
        """
        return (self.liability - assets) / salaries


def projected_unit(past_service: Number, standard_rate: Number) -> Funding:
    """The projected unit method: the liability is P, and the rate is the cost of the next year's service."""
    return Funding(normal_rate=standard_rate, liability=past_service)


def current_unit(value_on_leaving: Number, rise_in_a_year: Number, salary_value: Number) -> Funding:
    """The current unit method: the liability is the value of the benefits if all actives left service now.

    The rate is the rise in that value over the next year / the value of that year's salaries.
    """
    return Funding(normal_rate=rise_in_a_year / salary_value, liability=value_on_leaving)


def aggregate(past_service: Number, future_service: Number, future_salaries: Number, assets: Number) -> Funding:
    """The aggregate method: the rate is (P + F - A) / C, and the liability is A.

    One rate pays for all the benefits that the assets do not cover, so there is never a deficit.
    """
    return Funding(normal_rate=(past_service + future_service - assets) / future_salaries, liability=assets)


def attained_age(past_service: Number, future_service: Number, future_salaries: Number) -> Funding:
    """The attained age method: the rate is F / C, and the liability is P."""
    return Funding(normal_rate=future_service / future_salaries, liability=past_service)


def entry_age(past_service: Number, future_service: Number, future_salaries: Number, entrants_rate: Number) -> Funding:
    """The entry age method: the rate is c, which pays for a new entrant's benefits. The liability is P + F - c * C."""
    return Funding(normal_rate=entrants_rate, liability=past_service + future_service - entrants_rate * future_salaries)


def payroll_annuity(outlook: Outlook, years: int, membership_growth: float) -> float:
    """The present value of `years` of payroll, as a multiple of the first year's, with leavers replaced.

    It is the sum, for t = 0 to years - 1 from the valuation date, of
    growth in salaries to t * (1 + membership_growth) ^ t * discount factor before retirement to t.

    `outlook` supplies the basis's salary growth and discount factors. It counts time from the date of the member data,
    so the valuation date is at time `outlook.now`.
    """
    years_ahead = np.arange(float(years))
    salary_growth = outlook.basis.salaries.at(years_ahead)
    discount = outlook.discount_before_retirement(outlook.now + years_ahead)
    return float(np.sum(salary_growth * (1 + membership_growth) ** years_ahead * discount))
