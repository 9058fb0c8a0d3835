"""Formulas on the levels of a published index, such as the RPI or a total return index.

A level may be a plain number, an array, or a `Term` (a number that carries its formula and inputs).
"""

from fundline.models.arrays import Number


def interpolated_level(last_quarter: Number, next_quarter: Number, months: int) -> Number:
    """Estimate a quarterly index `months` after the end of a quarter, assuming steady growth until the next.

    level = last_quarter * (next_quarter / last_quarter) ^ (months / 3)
    """
    return last_quarter * (next_quarter / last_quarter) ** (months / 3)


def extrapolated_level(latest: Number, year_earlier: Number, months: int) -> Number:
    """Estimate an index `months` after its latest level, assuming that it grows as in the last twelve months.

    level = latest * (latest / year_earlier) ^ (months / 12)
    """
    return latest * (latest / year_earlier) ** (months / 12)


def index_return(opening: Number, closing: Number) -> Number:
    """Return what is earned over a period by tracking a total return index: closing / opening - 1."""
    return closing / opening - 1


def indexed_return(real_return: Number, opening_prices: Number, closing_prices: Number) -> Number:
    """Add a period's inflation to its real return, given the price index at the period's start and end.

    nominal return = (1 + real_return) * (closing_prices / opening_prices) - 1
    """
    return (1 + real_return) * (closing_prices / opening_prices) - 1
