"""The growth of an index within a cap and a floor, over many periods on many paths.

The formula is that of `Indexation.compound`. A study applies it hundreds of millions of times, so here it is a loop
that Numba compiles, and a test holds the two to the same answers. `Outlooks` holds the economy for one valuation.
"""

from functools import cache
from math import factorial

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.liabilities.indexation import Indexation
from fundline.models.projection.growth_tables import Readings
from fundline.models.projection.kernels import compiled_for_paths
from fundline.models.projection.outlooks import Outlooks

# The normal distribution function is found from its Taylor series about the nearest of some evenly spaced points.
# With this spacing and six terms, it is right to within the rounding of a number near 1.
_POINTS_IN_A_DEVIATION = 64
_TERMS = 6
_FURTHEST = 9.0  # deviations from the mean, beyond which the function is within 1e-18 of 0 or 1


def compound_growth(rule: Indexation, logs: Floats, periods: Readings, outlooks: Outlooks) -> Floats:
    """The growth of an index over each period, held within the rule's compound limits. Shape (periods, paths).

    `logs` is the log of the index at each of `periods.times`, by path. Where inflation is still uncertain, the cap and
    floor are valued as options by Black's formula.
    """
    start = periods.times[periods.first]
    end = periods.times[periods.last]
    years = end - start
    floors = np.zeros(len(years)) if rule.floor is None else (1 + rule.floor - rule.margin) ** years
    caps = np.full(len(years), np.inf) if rule.cap is None else (1 + rule.cap - rule.margin) ** years
    deviations = np.sqrt(outlooks.variance(start, end))
    series = _normal_series() if outlooks.volatility else np.empty((0, _TERMS))
    return _within_limits(logs, np.exp(logs), periods.first, periods.last, floors, caps, deviations, series)


@cache
def _normal_series() -> Floats:
    """The coefficients of the Taylor series of the normal distribution function about each point.

    Its derivative of order n is (-1) ^ (n - 1) * the Hermite polynomial of degree n - 1 * the density.
    """
    from scipy.special import eval_hermitenorm, ndtr  # slow to import, and most bases give no volatility

    points = np.arange(2 * _FURTHEST * _POINTS_IN_A_DEVIATION + 1) / _POINTS_IN_A_DEVIATION - _FURTHEST
    density = np.exp(-(points**2) / 2) / np.sqrt(2 * np.pi)
    later_terms = [(-1) ** (n - 1) * eval_hermitenorm(n - 1, points) * density / factorial(n) for n in range(1, _TERMS)]
    return np.column_stack([ndtr(points), *later_terms])


@compiled_for_paths
def _normal(values: Floats, series: Floats) -> Floats:
    """The chance that a standard normal variable is below each value. Two short loops are quicker than one."""
    points = np.empty(len(values), np.uint32)
    steps = np.empty(len(values))
    for number in range(len(values)):
        value = values[number]
        value = value if value > -_FURTHEST else -_FURTHEST  # written so that not even NaN can lead outside the table
        value = value if value < _FURTHEST else _FURTHEST
        point = np.int32((value + _FURTHEST) * _POINTS_IN_A_DEVIATION + 0.5)
        points[number] = point
        steps[number] = value - (point / _POINTS_IN_A_DEVIATION - _FURTHEST)

    chances = np.empty(len(values))
    for number in range(len(values)):
        chance = series[points[number], _TERMS - 1]
        for term in range(_TERMS - 2, -1, -1):
            chance = chance * steps[number] + series[points[number], term]
        chances[number] = chance
    return chances


@compiled_for_paths
def _black_call(forward: Floats, log_forward: Floats, strike: float, deviation: float, series: Floats) -> Floats:
    """The expected excess of lognormal growth over `strike` on each path: F * N(d1) - K * N(d2)."""
    d1 = (log_forward - np.log(strike)) * (1 / deviation) + deviation / 2
    call: Floats = forward * _normal(d1, series) - strike * _normal(d1 - deviation, series)
    return call


@compiled_for_paths
def _within_limits(
    logs: Floats,
    levels: Floats,
    first: Ints,
    last: Ints,
    floors: Floats,
    caps: Floats,
    deviations: Floats,
    series: Floats,
) -> Floats:
    """The growth from each first row to each last. A period that has no floor has nil, and no cap is infinity."""
    path_count = logs.shape[1]
    limited = np.empty((len(first), path_count))
    forward = np.empty(path_count)
    log_forward = np.empty(path_count)
    for period in range(len(first)):
        opening = first[period]
        closing = last[period]
        floor = floors[period]
        cap = caps[period]
        deviation = deviations[period]
        growth = limited[period]
        if deviation == 0:
            for path in range(path_count):
                growth[path] = min(max(levels[closing, path] / levels[opening, path], floor), cap)
            continue
        for path in range(path_count):
            forward[path] = levels[closing, path] / levels[opening, path]
            log_forward[path] = logs[closing, path] - logs[opening, path]
            growth[path] = floor if floor > 0 else forward[path]
        if floor > 0:
            above_floor = _black_call(forward, log_forward, floor, deviation, series)
            for path in range(path_count):
                growth[path] += above_floor[path]
        if cap < np.inf:
            above_cap = _black_call(forward, log_forward, cap, deviation, series)
            for path in range(path_count):
                growth[path] -= above_cap[path]
    return limited
