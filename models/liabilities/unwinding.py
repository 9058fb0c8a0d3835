"""How a basis expects the liability to move in the coming month, worked out from the opening cash flows alone.

The analysis of change compares the month's actual movement with this expected one. `Liabilities` is one valuation. Its
flows are the expected payments, each with its term in years, its amount and its present value.
"""

from dataclasses import dataclass, replace

import numpy as np

from fundline.models.dates import INSTANT
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import Index
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.flows import Flows
from fundline.models.liabilities.values import Liabilities

MONTH = 1 / 12  # in years


@dataclass(frozen=True)
class Unwinding:
    """The expected closing liability is the opening liability + accrual + interest - benefits."""

    accrual: float  # the value of the month's service
    interest: float
    benefits: float  # the benefits paid in the month, plus the reserves that their payment releases


def unwinding(opening: Liabilities, accruing: bool) -> Unwinding:
    """The accrual, interest and benefits that are expected in the month after the valuation `opening`.

    Each payment earns interest until it is made or the month ends. Pass `accruing` if members are earning benefits.
    """
    basis = opening.basis
    flows = opening.with_service(MONTH) if accruing else opening.past_service
    if basis.pre_retirement is None:
        interest_rates = basis.interest.at(np.minimum(flows.terms, MONTH)) - 1
        interest = float(flows.values @ interest_rates)
    else:
        # Which rate a payment earns depends on whether its pension has started. So the interest is found as the rise in
        # value when the first month is not discounted at either rate.
        # For example, 100 due in a year at 6% rises from 100 / 1.06 to 100 / 1.06 ^ (11/12), which is interest of 0.46.
        interest = replace(opening, basis=_undiscounted_month(basis)).with_service(MONTH).value - flows.value
    paid = float(flows.amounts[flows.terms < MONTH - INSTANT].sum())
    of_reserves = _unwinding_of_reserves(opening, flows, accruing)
    return Unwinding(
        accrual=flows.value - opening.past_service.value + of_reserves.accrual,
        interest=interest + of_reserves.interest,
        benefits=paid * (1 + basis.expense_loading) + of_reserves.benefits,
    )


def _unwinding_of_reserves(opening: Liabilities, with_accrual: Flows, accruing: bool) -> Unwinding:
    """How the reserves that are shares of the benefits are expected to move. Other reserves stay as they are.

    A reserve may be tiered, or cover only some tranches. So it is sized again after each step: the month's service,
    then its interest, and then its payments.
    """
    reserves = opening.reserves
    if not reserves.follow_benefits:
        return Unwinding(accrual=0.0, interest=0.0, benefits=0.0)
    basis = _undiscounted_month(opening.basis)
    month_end = opening.outlook.now + MONTH
    service_until = month_end if accruing else opening.outlook.now

    def payments_since(time: float | None) -> Flows:
        return opening.projection.flows(Outlook(basis, opening.experience, time), service_until, opening.actives_leave)

    with_interest = payments_since(None)
    after_payments = payments_since(month_end)
    return Unwinding(
        accrual=reserves.change(opening.past_service, with_accrual),
        interest=reserves.change(with_accrual, with_interest),
        benefits=-reserves.change(with_interest, after_payments),
    )


def _undiscounted_month(basis: Basis) -> Basis:
    """The basis, changed so that its first month is not discounted at either rate."""
    pre_retirement = _without_first_month(basis.pre_retirement) if basis.pre_retirement else None
    return replace(basis, interest=_without_first_month(basis.interest), pre_retirement=pre_retirement)


def _without_first_month(interest: Index) -> Index:
    """The growth of 1 at interest, changed to earn nothing in its first month.

    `logs[k]` is the log of the growth over k months, so the first month's log growth is taken off every later month.
    """
    return Index(interest.times, np.append(0.0, interest.logs[1:] - interest.logs[1]))
