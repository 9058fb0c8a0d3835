"""The contributions that clear a deficit by a date."""

import numpy as np

from fundline.models.economy.index import MONTHLY, Index
from fundline.models.liabilities.flows import Flows


def outperformance_value(flows: Flows, interest: Index, years: float, outperformance: float) -> float:
    """How much less is needed today if the fund earns more than the discount rate until the plan ends."""
    held = np.minimum(flows.terms, years)
    return float(flows.values @ (1 - interest.at(held) / interest.plus(outperformance).at(held)))


def recovery_annuity(interest: Index, years: float, outperformance: float, increase: float) -> float:
    """The value of 1 a year, paid monthly in advance and increased yearly, at the fund's expected return."""
    months = MONTHLY[: round(years * 12)]
    return float(np.sum((1 + increase) ** np.floor(months) / interest.plus(outperformance).at(months)) / 12)
