"""The contributions that clear a deficit by a date."""

from dataclasses import replace

import numpy as np

from fundline.models.economy.index import MONTHLY, Forward, Index
from fundline.models.liabilities.flows import Flows
from fundline.models.liabilities.values import Liabilities


def discount_rate_of_the_whole(liabilities: Liabilities, years: float) -> Index:
    """The rate at which the liability unwinds. With two discount rates it lies between them, and drifts."""
    basis = liabilities.basis
    if (before := basis.pre_retirement) is None:
        return basis.interest
    margin, ends = before.logs - basis.interest.logs, np.arange(np.ceil(years) + 1)
    growth, opening = [0.0], liabilities.past_service
    for end in ends[1:]:
        # With the margin taken away up to the year's end, the value rises by what it would have added in the year.
        later = Index(MONTHLY, before.logs - np.interp(np.minimum(MONTHLY, end), MONTHLY, margin))
        closing = replace(liabilities, basis=replace(basis, pre_retirement=later)).past_service
        held = opening.values @ np.clip(opening.terms - end + 1, 0, 1)
        growth.append(np.log1p((closing.value - opening.value) / held) if held else 0.0)
        opening = closing
    return Index(MONTHLY, basis.interest.logs + np.interp(MONTHLY, ends, np.cumsum(growth)))


def outperformance_value(flows: Flows, interest: Index, years: float, outperformance: Forward) -> float:
    """How much less is needed today if the fund earns more than the discount rate until the plan ends."""
    held = np.minimum(flows.terms, years)
    return float(flows.values @ (1 - interest.at(held) / interest.plus(outperformance).at(held)))


def recovery_annuity(interest: Index, years: float, outperformance: Forward, increase: float) -> float:
    """The value of 1 a year, paid monthly in advance and increased yearly, at the fund's expected return."""
    months = MONTHLY[: round(years * 12)]
    return float(np.sum((1 + increase) ** np.floor(months) / interest.plus(outperformance).at(months)) / 12)
