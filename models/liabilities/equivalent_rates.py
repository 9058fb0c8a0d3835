"""The single rates of discount and of inflation that give the same liability as a basis's own rates.

`Flows` are expected payments, each with its term in years and its present value. `Liabilities` is one valuation, whose
`past_service` is the flows that make up the liability. Rates are yearly, and compounded annually.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import INSTANT
from fundline.models.economy.index import MONTHLY, YEARLY, Index
from fundline.models.liabilities.flows import Flows
from fundline.models.liabilities.risk import BASIS_POINT
from fundline.models.liabilities.values import Liabilities

_LOWEST_RATE, _HIGHEST_RATE = -0.5, 1.0  # the range in which a rate is looked for
_DECIMALS = 10  # rounding to these gives a flat basis back its own rate, exactly
_NEGLIGIBLE = 1e-10  # a difference between rates, or a share of the liability, that is only rounding error
_MOST_STEPS = 60


def equivalent_discount_rate(flows: Flows, value: float) -> float | None:
    """The rate i at which sum(payment * (1 + i) ^ -term) = `value`. It is None if every payment is due at once.

    For example, payments of 100 in 1 year and in 2 years, valued at 3% and 5%, are worth 187.79. So i is 4.30%.
    """
    total = flows.amounts.sum()
    mean_term = float(flows.terms @ flows.amounts / total)
    if mean_term < INSTANT:
        return None

    def excess(rate: float) -> float:
        discount_factors = np.exp(-np.log1p(rate) * flows.terms)
        return float(np.log(value / (flows.amounts @ discount_factors)))

    guess = float((total / value) ** (1 / mean_term) - 1)
    return _rate_with_no_excess(excess, guess, slope=mean_term, last_step=1e-12)


def equivalent_inflation_rate(liabilities: Liabilities) -> float | None:
    """The level rate of future inflation that gives the same liability, with every cap and floor applied to it.

    These stay as they are: the discount rates, past inflation, the volatility of inflation, and in each year the gap
    between the RPI and the CPI and the margin of salary growth over inflation.

    If the basis's inflation is level, the result is that rate. Otherwise it is None if the liability does not rise with
    inflation, as when all increases are fixed or at their caps, since no one rate is then equivalent.
    """
    prices = liabilities.basis.prices
    monthly_growth = np.diff(np.log(prices.at(MONTHLY)))
    if np.ptp(monthly_growth) < _NEGLIGIBLE:
        return round(float(np.expm1(12 * monthly_growth[0])), _DECIMALS)

    liability = liabilities.value_with_reserves
    rise_by_year = _rise_with_inflation(liabilities)
    if rise_by_year.sum() < _NEGLIGIBLE * liability:
        return None

    real_salary_growth = liabilities.basis.salaries.yearly_rates() - prices.yearly_rates()

    def excess(rate: float) -> float:
        salaries = Index.growing(np.repeat(rate + real_salary_growth, 12))
        level_basis = replace(liabilities.basis, prices=Index.growing(rate), salaries=salaries)
        return float(np.log(liabilities.on_basis(level_basis).value_with_reserves / liability))

    # Each trial projects the benefits again, so start close: at the mean of the rates to each year, weighted by IE01.
    mid_years = YEARLY[:-1] + 0.5
    spot_rates = prices.at(mid_years) ** (1 / mid_years) - 1
    guess = float(np.average(spot_rates, weights=np.abs(rise_by_year)))
    slope = float(rise_by_year.sum() / liability / BASIS_POINT)
    return _rate_with_no_excess(excess, guess, slope, last_step=1e-7)


def _rise_with_inflation(liabilities: Liabilities) -> Floats:
    """The rise in the value of each year's payments for 0.01% more inflation, on the same discount rates."""
    basis = liabilities.basis
    raised = liabilities.shifted(inflation=BASIS_POINT)
    if basis.has_cpi_margin:  # the shift has moved the discount rates too
        same_discount = replace(raised.basis, interest=basis.interest, pre_retirement=basis.pre_retirement)
        raised = raised.on_basis(same_discount)
    return raised.past_service.values_by_year - liabilities.past_service.values_by_year


def _rate_with_no_excess(
    excess: Callable[[float], float], guess: float, slope: float, last_step: float
) -> float | None:
    """The rate at which `excess`, which rises with the rate, is nil. It is None if there is no such rate.

    This is the secant method, from a guess and the slope near it. It stops at a step smaller than `last_step`, which
    leaves an error much smaller still. Caps and floors can make `excess` level, so a step that would leave the range
    known to hold the rate goes to the middle of that range instead.
    """
    low, high = _LOWEST_RATE, _HIGHEST_RATE
    rate = min(max(guess, low), high)
    error = excess(rate)
    for _ in range(_MOST_STEPS):
        step = -error / slope if slope > 0 else np.inf
        if abs(step) < last_step:
            return round(rate + step, _DECIMALS)
        if error > 0:
            high = rate
        else:
            low = rate
        next_rate = rate + step if low < rate + step < high else (low + high) / 2
        if next_rate == rate:
            break
        next_error = excess(next_rate)
        slope = (next_error - error) / (next_rate - rate)
        rate, error = next_rate, next_error
    return None
