"""Chances and percentiles over the paths of a funding projection. Every path is taken to be equally likely.

Arrays that are given have a row for each path and, where they change through time, a column for each valuation.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints, Number

_ROUNDING = 1e-9  # a value that misses a threshold by less than this counts as meeting it
_A_PENNY = 0.01
_MOST_BANDS = 24  # in a histogram
_ROUND_MULTIPLES = (1, 2, 5, 10)  # a band's width is one of these times a power of ten


def percentiles_by_date(values: Floats, percentiles: Sequence[int]) -> Floats:
    """The percentiles at each valuation, by percentile and date. A fund that has run out counts as nil."""
    floored: Floats = np.maximum(np.percentile(values, percentiles, axis=0), 0.0)
    return floored


def chance_fully_funded_at(funding_levels: Floats) -> Floats:
    """For each valuation, the share of the paths whose funding level is at least 1."""
    chances: Floats = (funding_levels >= 1 - _ROUNDING).mean(axis=0)
    return chances


def chance_fully_funded_by(funding_levels: Floats) -> Floats:
    """For each valuation, the share of the paths whose funding level is at least 1 then or at an earlier one."""
    chances: Floats = np.logical_or.accumulate(funding_levels >= 1 - _ROUNDING, axis=1).mean(axis=0)
    return chances


def chance_below_limit_by(index: Floats, limit: float) -> Floats:
    """For each valuation after the first, the share of the paths that have been below the limit by then.

    `index` is a solvency index: the assets divided by a measure of the benefits. The opening valuation does not count.
    """
    chances: Floats = np.logical_or.accumulate(index[:, 1:] < limit - _ROUNDING, axis=1).mean(axis=0)
    return chances


def chance_of_running_out(saleable_assets: Floats) -> float:
    """The share of the paths on which the assets that can be sold are negative at some valuation."""
    return float((saleable_assets < -_A_PENNY).any(axis=1).mean())


def chance_rate_is_enough(funding_rates: Floats, rate: float) -> float:
    """The share of the paths whose funding rate is no higher than the given contribution rate.

    A path's funding rate is the level contribution rate that leaves the scheme just fully funded at the path's end.
    """
    return float((funding_rates <= rate + _ROUNDING).mean())


def largest_sampling_error(paths: Number) -> Number:
    """The standard error of a chance p is sqrt(p * (1 - p) / paths). This is its largest value, at p = 0.5."""
    return 0.5 / paths**0.5


class Histogram(NamedTuple):
    """Counts in bands of equal width. Band number n holds the values that are nearest to n * width."""

    width: float
    first_band: int
    counts: Ints  # for each band from the first


def histogram(values: Floats, including: float, narrowest: float) -> Histogram:
    """Counts the values in bands of a round width, which is at least `narrowest`.

    The bands run from the 1st percentile to the 99th, or further if need be to reach the value `including`. The bands
    at the two ends take in the tails.

    For example, a span from -30 to 70 needs a width of at least 100 / 24. That gives bands -6 to 14, each 5 wide.
    """
    low, high = np.percentile(values, (1, 99))
    low, high = min(low, including), max(high, including)
    least_width = max((high - low) / _MOST_BANDS, narrowest)
    round_widths = 10 ** np.floor(np.log10(least_width)) * np.array(_ROUND_MULTIPLES)
    width = next(width for width in round_widths if width >= least_width)
    first, last = round(low / width), round(high / width)
    bands = np.clip(np.round(values / width), first, last)
    counts = np.bincount((bands - first).astype(np.int64), minlength=last - first + 1)
    return Histogram(width, first, counts)
