"""Names for the kinds of number that the formulas in `models` take, and a few common operations on arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

# A float, an array with a value for each simulated path, or a `Term` (a number that carries its formula and inputs).
# A formula written on Numbers therefore serves the monthly run and the projections alike.
Number: TypeAlias = Any


@dataclass(frozen=True)
class Scale:
    """Values that are given at some ages or terms, such as a salary scale or commutation factors."""

    points: tuple[float, ...]  # the ages or terms, in rising order
    values: tuple[float, ...]  # one for each point

    @classmethod
    def level(cls, value: float) -> "Scale":
        """A scale that has the same value everywhere."""
        return cls((0,), (value,))

    def at(self, points: ArrayLike) -> Floats:
        """The scale's value at each point: linear between its own points, and level beyond them."""
        values: Floats = np.interp(np.asarray(points, dtype=np.float64), self.points, self.values)
        return values

    def in_steps(self, points: ArrayLike) -> Floats:
        """The scale read as steps: each value holds until the next point, and the scale is nil before its first."""
        steps = np.append(0.0, self.values)
        points_reached = np.searchsorted(self.points, points, side="right")
        values: Floats = steps[points_reached]
        return values


def products_before(factors: Floats) -> Floats:
    """The product of the factors before each one, along the last axis: [a, b, c] gives [1, a, ab].

    It turns yearly chances of survival into the chance of reaching each year. The result has the shape of `factors`.
    """
    products = np.empty_like(factors)
    products[..., :1] = 1
    np.multiply.accumulate(factors[..., :-1], axis=-1, out=products[..., 1:])
    return products


def sums_before(amounts: Floats) -> Floats:
    """The sum of the amounts before each one, along the last axis: [a, b, c] gives [0, a, a + b]."""
    sums = np.zeros_like(amounts)
    np.cumsum(amounts[..., :-1], axis=-1, out=sums[..., 1:])
    return sums


def added_up(arrays: Sequence[Floats]) -> Floats:
    """The sum of one or more arrays, entry by entry. If there is only one, it is returned and not copied."""
    return sum(arrays[1:], arrays[0])


def sums_by(keys: Ints, weights: Floats, count: int = 0) -> Floats:
    """Adds up `weights` by key: item k of the result is the sum of the weights whose key is k.

    `keys` and `weights` have one shape, (n,). The result has an item for every key up to the largest, and at least
    `count` items.
    """
    return np.bincount(keys, weights, count).astype(np.float64, copy=False)
