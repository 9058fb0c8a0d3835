"""Refunds of contributions, to members who withdraw before they have served the vesting period.

A refund is the pension earned * the members' contribution rate / the rate of accrual. With contributions of 6% and an
accrual of 1/60, it is 3.6 times the pension. `exits.py` leaves the same members out of the deferred pensions.

A cell is the total of similar members at one whole age. Times are in years from the date of the extract of members.
"""

from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.liabilities.accrual import PensionOnLeaving
from fundline.models.liabilities.birthdays import Moments
from fundline.models.liabilities.decrements import Decrements
from fundline.models.liabilities.exits import ServiceCounted


class Refunds(NamedTuple):
    """The refunds that are expected, whether or not they have been paid by the valuation date."""

    times: Floats  # (times,)
    amounts: Floats  # (active and deferred cells, times)


def refunds(pension: PensionOnLeaving, multiple: float, decrements: Decrements, service: ServiceCounted) -> Refunds:
    """The refunds on withdrawal in each month, and to any actives who are made to leave. `multiple` is of pension."""
    times, chances = refund_chances(decrements, service)
    return Refunds(times, multiple * chances * pension.accrued(Moments.exactly(times)))


def refund_chances(decrements: Decrements, service: ServiceCounted) -> tuple[Floats, Floats]:
    """The times at which a refund can be paid, and each cell's chance of one at each. The shape is (cells, times)."""
    until = service.all_leave_by
    years_to_vest = decrements.years_to_vest
    month_starts = np.arange(round(years_to_vest.max() * 12)) / 12
    times = month_starts + 1 / 24
    years_at_risk = np.clip(np.minimum(years_to_vest, until) - month_starts, 0, 1 / 12)
    chances = decrements.in_service_at(times) * decrements.force_of_withdrawal(times) * years_at_risk
    if service.leaving:
        is_unvested = (until < years_to_vest) & (until < decrements.end_of_service.real_time)
        chances = np.hstack([chances, decrements.still_serving(until) * is_unvested])
        times = np.append(times, until)
    return times, chances
