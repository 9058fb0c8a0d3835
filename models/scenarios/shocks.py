"""The random shocks that drive the scenario models, and the series that are built from them.

A path's shocks depend only on the seed and the path's number, so results do not depend on how paths are batched.
To that end paths are drawn in fixed blocks, each from its own stream of random numbers.
"""

from math import ceil

import numpy as np

from fundline.models.arrays import Floats

BLOCK = 64  # paths that share a stream. Changing it changes every seed's paths.


def normal_shocks(seed: int, first: int, last: int, years: int, kinds: int) -> Floats:
    """Independent standard normal shocks, by kind, year and path.

    The paths wanted are numbered from `first` to `last` - 1. The result covers every block that contains any of them,
    so it may have other paths at each end. `within_blocks` says where the wanted paths lie.
    """
    blocks = range(first // BLOCK, ceil(last / BLOCK))
    shocks = np.empty((kinds, years, len(blocks) * BLOCK))
    for position, block in enumerate(blocks):
        stream = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(block,))))
        # Drawn a year at a time, so that a longer projection extends a shorter one.
        by_year = stream.standard_normal((years, kinds, BLOCK))
        shocks[:, :, position * BLOCK : (position + 1) * BLOCK] = by_year.swapaxes(0, 1)
    return shocks


def within_blocks(first: int, last: int) -> tuple[int, int]:
    """The positions at which the paths from `first` up to `last` start and stop, among those of `normal_shocks`.

    For example, paths 70 up to 100 lie in the block that starts with path 64, at positions 6 up to 36.
    """
    start = first % BLOCK
    return start, start + last - first


def autoregressive(persistence: float, shocks: Floats) -> Floats:
    """The series x(0) = 0, x(t) = persistence * x(t - 1) + the shock in year t.

    The shocks are by year and path. The result is by date and path, so has one row more.
    """
    levels = np.empty((len(shocks) + 1, shocks.shape[1]))
    levels[0] = 0.0
    levels[1:] = shocks
    for year in range(2, len(levels)):
        levels[year] += persistence * levels[year - 1]
    return levels


def correlated(correlation: float, shock: Floats, independent: Floats) -> Floats:
    """A standard normal shock that has the given correlation with `shock`, made by mixing in an independent one."""
    mixed: Floats = correlation * shock + np.sqrt(1 - correlation**2) * independent
    return mixed
