"""Pensionable salary: the final salary, or its average over the last few years."""

from collections.abc import Callable

import numpy as np

from fundline.models.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


def mean_since_extract(level: Callable[[Floats], Floats], times: Floats, years: int) -> Floats:
    """The mean level over as much of the `years` up to each time as follows the extract."""
    if not years:
        return level(times)
    span = np.minimum(times, years)
    return sum(
        (level(times - span * (1 - node) / 2) * weight / 2 for node, weight in zip(_NODES, _WEIGHTS, strict=True)),
        np.zeros(()),
    )


def shares(times: Floats, years: int) -> tuple[Floats, Floats, Floats]:
    """The weights in the average of future salary, of the extract's salary, and of its final average salary.

    Earlier salaries are taken to lie on the straight line that agrees with both of the extract's figures.
    """
    past = np.maximum(1 - times / years, 0) if years else np.zeros_like(times)
    return 1 - past, past - past**2, past**2


def average_to_date(growth: float, years: int) -> float:
    """As a share of today's salary."""
    force = years * np.log1p(growth)
    return float(-np.expm1(-force) / force) if force else 1.0
