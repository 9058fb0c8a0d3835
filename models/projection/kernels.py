"""Compiled loops. Paths are the last axis, and each is summed in one order, so none depends on its batch."""

import numpy as np

from fundline.models.arrays import Floats, Ints
from fundline.models.liabilities.member_kernels import compiled

_LANES = 256  # paths at a time, so that their running totals stay in the processor's nearest cache


def weighted(weights: Floats, rows: Floats) -> Floats:
    """`weights @ rows`. A linear algebra library's last digits would vary with the number of paths."""
    sums = np.zeros((len(np.atleast_2d(weights)), rows.shape[1]))
    _add_weighted(np.ascontiguousarray(np.atleast_2d(weights)), np.ascontiguousarray(rows), sums)
    return sums if weights.ndim > 1 else sums[0]


def summed(rows: Floats) -> Floats:
    return weighted(np.ones(len(rows)), rows)


def share_of(part: Floats, whole: Floats, of_nothing: float = 0.0) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = part / whole
    return np.where(whole == 0, of_nothing, shares) if whole.min(initial=1) <= 0 else shares


def running_product(growth: Floats) -> Floats:
    """Levels that start at 1, so with one row more."""
    levels = np.ones((len(growth) + 1, growth.shape[1]))
    _multiply_down(np.ascontiguousarray(growth), levels)
    return levels


@compiled
def _add_weighted(weights: Floats, rows: Floats, sums: Floats) -> None:
    for number in range(len(weights)):
        total = sums[number]
        for place in range(len(rows)):
            weight, row = weights[number, place], rows[place]
            if weight != 0:
                for path in range(len(row)):
                    total[path] += weight * row[path]


@compiled
def _multiply_down(growth: Floats, levels: Floats) -> None:
    for step in range(len(growth)):
        for path in range(growth.shape[1]):
            levels[step + 1, path] = levels[step, path] * growth[step, path]


@compiled
def discounted(amounts: Floats, factors: Floats) -> Floats:
    """The value of amounts due 0, 1, 2... years on, at each of a row of yearly discount factors."""
    values, fours = np.zeros(len(factors)), np.append(amounts, np.zeros(-len(amounts) % 4)).reshape(-1, 4)
    for first in range(0, len(factors), _LANES):
        value, factor = values[first : first + _LANES], factors[first : first + _LANES]
        for at in range(len(fours) - 1, -1, -1):  # four at a time, which saves trips to memory
            a, b, c, d = fours[at]
            for path in range(len(value)):
                v = factor[path]
                value[path] = (((value[path] * v + d) * v + c) * v + b) * v + a
    return values


@compiled
def convolved(weights: Floats, rows: Floats) -> Floats:
    """Each row times the first weight, plus the row before times the second, and so on."""
    sums = np.zeros(rows.shape)
    for at in range(len(rows)):
        total = sums[at]
        for back in range(min(at + 1, len(weights))):
            weight, row = weights[back], rows[at - back]
            for path in range(len(row)):
                total[path] += weight * row[path]
    return sums


@compiled
def discounted_cohorts(opening: Floats, each: Floats, sizes: Floats, factors: Floats) -> Floats:
    """By date and path, the value of what is still due to cohorts that start a year apart.

    A cohort is due `each` times its size. `opening` is what is due to those before the first date.
    """
    dates, paths = sizes.shape
    values, terms = np.zeros((dates, paths)), len(each)
    for first in range(0, paths, _LANES // 4):
        last = min(first + _LANES // 4, paths)
        due = np.empty((terms, last - first))  # a ring: a year that has been paid is used again for the furthest
        for term in range(terms):
            due[term] = opening[term]
        for date in range(dates):
            value, size, factor = values[date, first:last], sizes[date, first:last], factors[date, first:last]
            for term in range(terms - 1, -1, -1):
                row, amount = due[(date + term) % terms], each[term]
                for path in range(len(value)):
                    row[path] += amount * size[path]
                    value[path] = value[path] * factor[path] + row[path]
            due[date % terms] = 0
    return values


@compiled
def weighted_pairs(
    weights: Floats, totals: Ints, one: Floats, its_rows: Ints, other: Floats, other_rows: Ints, count: int
) -> Floats:
    """Each weight, times a row of `one` and a row of `other`, is added to one of `count` totals."""
    sums = np.zeros((count, one.shape[1]))
    for at in range(len(weights)):
        total, weight, first, second = sums[totals[at]], weights[at], one[its_rows[at]], other[other_rows[at]]
        for path in range(len(total)):
            total[path] += weight * first[path] * second[path]
    return sums
