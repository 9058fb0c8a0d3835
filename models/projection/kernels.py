"""The sums and products that a projection does over many paths. Numba compiles the loops.

Paths are the last axis of every array. Each path is summed in one fixed order, so that its result does not depend on
how many other paths are in its batch.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.liabilities.member_kernels import compiled

_PATHS_AT_A_TIME = 256  # so that their running totals stay in the processor's nearest cache
F = TypeVar("F", bound=Callable[..., Any])


def compiled_for_paths(function: F) -> F:
    """Compiles a function without Python's check for division by nil, so that its loops take several paths at once."""
    return compiled(function, error_model="numpy")


def weighted_sum(weights: Floats, rows: Floats) -> Floats:
    """The matrix product `weights @ rows`, where `rows` has shape (n, paths) and `weights` (n,) or (sums, n).

    It is not left to a linear algebra library, whose last digits would vary with the number of paths.
    """
    if weights.ndim == 1:
        total: Floats = weighted_sum(weights[None], rows)[0]
        return total
    return _weighted_sums(np.ascontiguousarray(weights), np.ascontiguousarray(rows))


def sum_of_rows(rows: Floats) -> Floats:
    """The sum of the rows, with shape (paths,)."""
    return weighted_sum(np.ones(len(rows)), rows)


def share_of(part: Floats, whole: Floats, of_nothing: float = 0.0) -> Floats:
    """The ratio part / whole, or `of_nothing` where the whole is nil."""
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = part / whole
    if whole.min(initial=1) <= 0:  # this quick test usually spares a pass through the array
        return np.where(whole == 0, of_nothing, shares)
    return shares


def running_product(growth: Floats) -> Floats:
    """The levels of an index that starts at 1 and grows by each row of factors. Shape (steps + 1, paths)."""
    levels = np.ones((len(growth) + 1, growth.shape[1]))
    _multiply_down(np.ascontiguousarray(growth), levels)
    return levels


@compiled
def _weighted_sums(weights: Floats, rows: Floats) -> Floats:
    """Adds the rows whose weights are not nil, in order. It takes four at a time, which saves trips to memory."""
    sums = np.zeros((len(weights), rows.shape[1]))
    for sum_number in range(len(weights)):
        total = sums[sum_number]
        weight = weights[sum_number]
        counted = np.flatnonzero(weight)
        in_fours = len(counted) // 4 * 4
        for first in range(0, in_fours, 4):
            a, b, c, d = counted[first : first + 4]
            weight_a, weight_b, weight_c, weight_d = weight[a], weight[b], weight[c], weight[d]
            for path in range(len(total)):
                after_two = total[path] + weight_a * rows[a, path] + weight_b * rows[b, path]
                total[path] = after_two + weight_c * rows[c, path] + weight_d * rows[d, path]
        for row in counted[in_fours:]:
            row_weight = weight[row]
            for path in range(len(total)):
                total[path] += row_weight * rows[row, path]
    return sums


@compiled
def interpolated(rows: Floats, positions: Floats) -> Floats:
    """The row at each position, such as half way between rows 2 and 3 for 2.5. No position is beyond the rows."""
    found = np.empty((len(positions), rows.shape[1]))
    for number, position in enumerate(positions):
        before = int(position)
        after = min(before + 1, len(rows) - 1)
        fraction = position - before
        for path in range(rows.shape[1]):
            found[number, path] = rows[before, path] + (rows[after, path] - rows[before, path]) * fraction
    return found


@compiled
def _multiply_down(growth: Floats, levels: Floats) -> None:
    for step in range(len(growth)):
        for path in range(growth.shape[1]):
            levels[step + 1, path] = levels[step, path] * growth[step, path]


@compiled
def discounted(amounts: Floats, factors: Floats) -> Floats:
    """The sum over years t of amounts[t] * v ^ t, for each yearly discount factor v in `factors`. Shape (factors,).

    It works back from the last year by Horner's rule, four years at a time, which saves trips to memory.
    """
    values = np.zeros(len(factors))
    in_fours = np.append(amounts, np.zeros(-len(amounts) % 4)).reshape(-1, 4)
    for first in range(0, len(factors), _PATHS_AT_A_TIME):
        value = values[first : first + _PATHS_AT_A_TIME]
        factor = factors[first : first + _PATHS_AT_A_TIME]
        for four_years in range(len(in_fours) - 1, -1, -1):
            year_0, year_1, year_2, year_3 = in_fours[four_years]
            for path in range(len(value)):
                v = factor[path]
                value[path] = (((value[path] * v + year_3) * v + year_2) * v + year_1) * v + year_0
    return values


@compiled
def convolved(weights: Floats, rows: Floats) -> Floats:
    """For each row t, the sum over lags k of weights[k] * rows[t - k]. It has the shape of `rows`."""
    sums = np.zeros(rows.shape)
    for row_number in range(len(rows)):
        total = sums[row_number]
        for lag in range(min(row_number + 1, len(weights))):
            weight = weights[lag]
            row = rows[row_number - lag]
            for path in range(len(row)):
                total[path] += weight * row[path]
    return sums


@compiled
def discounted_cohorts(opening: Floats, per_unit: Floats, sizes: Floats, factors: Floats) -> Floats:
    """The value at each yearly date of what is still due to cohorts that start one at each date. Shape (dates, paths).

    opening   (terms,): what is due in each year to the cohorts that started before the first date
    per_unit  (terms,): what is due to a cohort of size 1, in each year from its start
    sizes     (dates, paths): the size of the cohort that starts at each date
    factors   (dates, paths): the yearly discount factor that is used at each date

    For example, take opening = [5, 0], per_unit = [1, 0.5], cohorts of 10 and then 20, and factors of 0.9. At date 0,
    [5 + 10, 0 + 5] is due, which is worth 15 + 0.9 * 5 = 19.5. At date 1 the 15 has been paid and the second cohort
    starts, so [5 + 20, 0 + 10] is due, which is worth 25 + 0.9 * 10 = 34.
    """
    dates, paths = sizes.shape
    terms = len(per_unit)
    values = np.zeros((dates, paths))
    paths_at_a_time = _PATHS_AT_A_TIME // 4  # fewer than elsewhere, since each has a total for every term
    for first in range(0, paths, paths_at_a_time):
        last = min(first + paths_at_a_time, paths)
        # What is due in year y is kept in row y % terms. Once a year is paid, its row is cleared for year y + terms.
        due = np.empty((terms, last - first))
        for term in range(terms):
            due[term] = opening[term]
        for date in range(dates):
            value = values[date, first:last]
            size = sizes[date, first:last]
            factor = factors[date, first:last]
            for term in range(terms - 1, -1, -1):
                due_in_year = due[(date + term) % terms]
                amount = per_unit[term]
                for path in range(len(value)):
                    due_in_year[path] += amount * size[path]
                    value[path] = value[path] * factor[path] + due_in_year[path]
            due[date % terms] = 0
    return values


@compiled
def weighted_pairs(
    weights: Floats, total_rows: Ints, first: Floats, first_rows: Ints, second: Floats, second_rows: Ints, count: int
) -> Floats:
    """Sums weighted products of rows from two tables. Shape (count, paths).

    For each pair k, weights[k] * first[first_rows[k]] * second[second_rows[k]] is added to row total_rows[k].
    """
    sums = np.zeros((count, first.shape[1]))
    for pair in range(len(weights)):
        total = sums[total_rows[pair]]
        weight = weights[pair]
        first_row = first[first_rows[pair]]
        second_row = second[second_rows[pair]]
        for path in range(len(total)):
            total[path] += weight * first_row[path] * second_row[path]
    return sums
