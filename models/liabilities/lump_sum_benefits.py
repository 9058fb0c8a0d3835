"""What a lump-sum section pays on each cause of exit, as a multiple of the member's pensionable salary then.

`times` are the times of leaving, in years from the date of the extract of members. They and the results have shape
(members, times). In a `MemberBlock`, `age`, `service` and `years_to_retirement` are in years at the extract's date.
"""

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.dates import INSTANT
from fundline.models.liabilities.benefits import LeavingBenefit, LumpSum
from fundline.models.liabilities.lump_sum_members import MemberBlock


def _multiple(rules: LumpSum, yearly_multiple: float, service: Floats) -> Floats:
    """The multiple for some years of service, limited to the section's maximum if it has one."""
    return np.minimum(yearly_multiple * service, rules.maximum or np.inf)


def on_retirement(rules: LumpSum, members: MemberBlock, times: Floats) -> Floats:
    """The multiple on retirement at any age, in ill health or on death: min(multiple * service, maximum)."""
    return _multiple(rules, rules.multiple, members.service + times)


def on_withdrawal(rules: LumpSum, benefit: LeavingBenefit, members: MemberBlock, times: Floats) -> Floats:
    """The multiple on resignation or retrenchment, whichever `benefit` describes.

        multiple = min(the benefit's yearly multiple * service, maximum) * share vested * (1 - discount) ^ years early

    The years early run until the member could first retire. A member who could already retire gets the benefit on
    retirement. For example, 10 years at 0.15, with 80% vested and a discount of 2% for each of 5 years early, give
    1.5 * 0.8 * 0.98 ^ 5 = 1.085.
    """
    service = members.service + times
    years_to_early_retirement = (rules.early_retirement_age or np.inf) - members.age
    years_early = np.minimum(members.years_to_retirement, years_to_early_retirement) - times
    yearly_multiple = rules.multiple if benefit.multiple is None else benefit.multiple
    # Adding an instant keeps rounding error from losing a year of service that has only just been completed.
    vested: Number = benefit.vesting.in_steps(service + INSTANT) if benefit.vesting else 1.0
    reduced = _multiple(rules, yearly_multiple, service) * vested * (1 - benefit.discount) ** np.maximum(years_early, 0)
    return np.where(years_early > INSTANT, reduced, on_retirement(rules, members, times))


def with_granted_service(rules: LumpSum, share_granted: float, members: MemberBlock, times: Floats) -> Floats:
    """The multiple on death or ill health, if a share of the service left until retirement age is granted too."""
    service = members.service + times + share_granted * (members.years_to_retirement - times)
    return _multiple(rules, rules.multiple, service)


def accrued(rules: LumpSum, members: MemberBlock, times: Floats) -> Floats:
    """The accrued benefit B * t / n of Stevenson, "Some Aspects of Superannuation Funding Standards in Australia".

    B is the multiple at retirement age, t is the service so far, and n is the total service by retirement age.
    With 0.2 a year up to a maximum of 7, a member who has served 10 years out of 40 has accrued 7 * 10 / 40 = 1.75.
    """
    at_retirement_age = on_retirement(rules, members, members.years_to_retirement)
    total_service = members.service + members.years_to_retirement
    return at_retirement_age * (members.service + times) / np.maximum(total_service, INSTANT)
