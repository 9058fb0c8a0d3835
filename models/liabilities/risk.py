"""How long the liability runs, and how it moves with the basis."""

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.economy.index import HORIZON
from fundline.models.liabilities.flows import Flows
from fundline.models.liabilities.values import Liabilities

BASIS_POINT = 0.0001
MATURE_DURATION = 10  # years: significant maturity, under the UK's funding code of 2024
TERMS = {"0-5": 0, "5-10": 5, "10-20": 10, "20-30": 20, "30-40": 30, "40-50": 40, "50+": 50}
SENSITIVITIES = {"discount": -0.005, "inflation": 0.005, "salary_growth": 0.005}


def duration(flows: Flows) -> float:
    """The mean term of the payments, weighted by their values."""
    return float(flows.terms @ flows.values / flows.value)


def years_to_maturity(flows: Flows) -> float:
    """Until the duration of the payments still to come first falls to ten years; nil if it has."""
    order = np.argsort(flows.terms, kind="stable")
    terms, values = flows.terms[order], flows.values[order]
    mean_term = np.cumsum((terms * values)[::-1])[::-1] / np.cumsum(values[::-1])[::-1]
    # While the next payment is awaited, the duration is its mean term less the time that has passed.
    reached = np.maximum(mean_term - MATURE_DURATION, np.append(0.0, terms[:-1]))
    return float(reached[np.argmax(reached <= terms)])


def change_by_year(liabilities: Liabilities, **shifts: float) -> Floats:
    """In the value of each year's payments, on valuing again with the basis shifted."""
    before = liabilities.past_service
    after = liabilities.shifted(**shifts).past_service
    return after.yearly(after.values, HORIZON) - before.yearly(before.values, HORIZON)


def change_by_term(liabilities: Liabilities, **shifts: float) -> dict[str, float]:
    changes = np.add.reduceat(change_by_year(liabilities, **shifts), list(TERMS.values()))
    return dict(zip(TERMS, changes.tolist(), strict=True))
