"""Conversions between rates of return: real and nominal, and monthly and yearly. A rate of 0.05 is a rise of 5%."""

from collections.abc import Sequence

import numpy as np

from fundline.models.arrays import Number


def real_return(nominal: Number, inflation: Number) -> Number:
    return (1 + nominal) / (1 + inflation) - 1


def nominal_return(real: Number, inflation: Number) -> Number:
    return (1 + real) * (1 + inflation) - 1


def compound_return(returns: Sequence[float]) -> float:
    """The total return over successive periods: the product of (1 + each return), less 1."""
    return float(np.prod(np.add(1, returns)) - 1)


def level_returns(whole_return: float, steps: int) -> list[float]:
    """A list of `steps` equal returns that compound to the whole return."""
    return [(1 + whole_return) ** (1 / steps) - 1] * steps
