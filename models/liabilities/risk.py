"""How long the liability runs, and how its value moves when the basis is shifted.

`Flows` are expected payments, each with its term in years and its present value. `Liabilities` is one valuation, whose
`past_service` is the flows that make up the liability. `HORIZON` is a number of years beyond the last payment.
"""

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.liabilities.flows import Flows
from fundline.models.liabilities.values import Liabilities

BASIS_POINT = 0.0001
MATURE_DURATION = 10  # years: significant maturity, under the UK's funding code of 2024
# The bands of years to payment in which sensitivities are reported, each with its first year.
TERM_BANDS = {"0-5": 0, "5-10": 5, "10-20": 10, "20-30": 20, "30-40": 30, "40-50": 40, "50+": 50}
SENSITIVITIES = {"discount": -0.005, "inflation": 0.005, "salary_growth": 0.005}  # the shift in each yearly rate


def duration(flows: Flows) -> float:
    """The mean term of the payments in years, weighted by their values: sum(term * value) / sum(value)."""
    return float(flows.terms @ flows.values / flows.value)


def years_to_maturity(flows: Flows) -> float:
    """The years until the duration of the payments still to come first falls to ten years; nil if it already has.

    For example, two payments of equal value are due in 2 and 24 years, so the duration is 13. It would fall to ten in 3
    years, but the first payment is made before then, and the duration jumps to 22. It reaches ten after 14 years.
    """
    order = np.argsort(flows.terms, kind="stable")
    terms, values = flows.terms[order], flows.values[order]
    # For each payment: the mean term of that payment and all later ones.
    mean_term = _sums_from_each(terms * values) / _sums_from_each(values)
    # Between one payment and the next, the duration is the next payment's `mean_term` less the time that has passed.
    # So it reaches ten years at `mature_at`, which counts only if that payment has not been made by then.
    awaited_from = np.append(0.0, terms[:-1])
    mature_at = np.maximum(mean_term - MATURE_DURATION, awaited_from)
    first_to_mature_in_time = np.argmax(mature_at <= terms)
    return float(mature_at[first_to_mature_in_time])


def _sums_from_each(numbers: Floats) -> Floats:
    """The sum of each number and all those after it."""
    return np.cumsum(numbers[::-1])[::-1]


def change_by_year(liabilities: Liabilities, **shifts: float) -> Floats:
    """The change in the value of each future year's payments when the basis is shifted. Shape (HORIZON,).

    The shifts are added to the yearly rates of `discount`, `inflation` or `salary_growth`. Reserves have no dates of
    payment, so any change in them is shared among the years in proportion to the size of each year's own change.
    """
    before = liabilities.past_service
    after = liabilities.shifted(**shifts).past_service
    changes = after.values_by_year - before.values_by_year
    change_in_reserves = liabilities.reserves.change(before, after)
    if change_in_reserves and changes.any():
        changes += change_in_reserves * np.abs(changes) / np.abs(changes).sum()
    return changes


def change_by_term(liabilities: Liabilities, **shifts: float) -> dict[str, float]:
    """The change in the value of the payments in each band of `TERM_BANDS` when the basis is shifted."""
    # `reduceat` adds up the years from each band's first year to the next band's.
    changes = np.add.reduceat(change_by_year(liabilities, **shifts), list(TERM_BANDS.values()))
    return dict(zip(TERM_BANDS, changes.tolist(), strict=True))
