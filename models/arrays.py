"""Names for the kinds of number that the core passes around."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

# A float, an array of scenarios, or a lineage Term: formulas are written once for all three.
Number: TypeAlias = Any


@dataclass(frozen=True)
class Scale:
    """Values given at some ages or terms: linear between them, and level beyond."""

    points: tuple[float, ...]
    values: tuple[float, ...]

    @classmethod
    def level(cls, value: float) -> "Scale":
        return cls((0,), (value,))

    def at(self, points: ArrayLike) -> Floats:
        found: Floats = np.interp(np.asarray(points, dtype=np.float64), self.points, self.values)
        return found

    def in_steps(self, points: ArrayLike) -> Floats:
        """The value at the last point reached, and nil before the first."""
        found: Floats = np.append(0.0, self.values)[np.searchsorted(self.points, points, side="right")]
        return found


def before_each(factors: Floats) -> Floats:
    """The product of the factors before each one, along the last axis."""
    products = np.ones_like(factors)
    np.cumprod(factors[..., :-1], axis=-1, out=products[..., 1:])
    return products


def sums_by(keys: Ints, weights: Floats, count: int = 0) -> Floats:
    return np.bincount(keys, weights, count).astype(np.float64, copy=False)
