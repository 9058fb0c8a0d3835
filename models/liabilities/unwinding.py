"""What a basis expects of the coming month, worked out from the opening cash flows alone."""

from dataclasses import dataclass, replace

import numpy as np

from fundline.models.dates import INSTANT
from fundline.models.economy.index import Index
from fundline.models.liabilities.values import Liabilities

MONTH = 1 / 12


@dataclass(frozen=True)
class Unwinding:
    accrual: float
    interest: float
    benefits: float  # with the expenses that the liability holds for them


def unwinding(opening: Liabilities, accruing: bool) -> Unwinding:
    basis = opening.basis
    flows = opening.with_service(MONTH) if accruing else opening.past_service
    if basis.pre_retirement is None:
        interest = float(flows.values @ (basis.interest.at(np.minimum(flows.terms, MONTH)) - 1))
    else:
        # Which rate a payment earns depends on whether its pension has started, so value again without the month's.
        free = replace(basis, interest=_free(basis.interest), pre_retirement=_free(basis.pre_retirement))
        interest = replace(opening, basis=free).with_service(MONTH).value - flows.value
    paid = float(flows.amounts[flows.terms < MONTH - INSTANT].sum())
    return Unwinding(flows.value - opening.past_service.value, interest, paid * (1 + basis.expense_loading))


def _free(interest: Index) -> Index:
    """With none in the first month."""
    return Index(interest.times, np.append(0.0, interest.logs[1:] - interest.logs[1]))
