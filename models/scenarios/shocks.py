"""Random shocks that depend only on the seed and the path's number."""

import numpy as np

from fundline.models.arrays import Floats

BLOCK = 64  # paths that share a stream. Changing it changes every seed's paths.


def normal_shocks(seed: int, first: int, last: int, years: int, kinds: int) -> Floats:
    """By kind, year and path, for the whole blocks that hold those paths."""
    blocks = range(first // BLOCK, -(-last // BLOCK))
    shocks = np.empty((kinds, years, len(blocks) * BLOCK))
    for at, block in enumerate(blocks):
        stream = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(block,))))
        # Drawn a year at a time, so that a longer projection extends a shorter one.
        shocks[:, :, at * BLOCK : (at + 1) * BLOCK] = stream.standard_normal((years, kinds, BLOCK)).swapaxes(0, 1)
    return shocks


def within_blocks(first: int, last: int) -> tuple[int, int]:
    """Where those paths are among their blocks'."""
    return first % BLOCK, first % BLOCK + last - first


def autoregressive(persistence: float, shocks: Floats) -> Floats:
    """By date and path: nil at the start, then a share of the year before plus the year's shock."""
    levels = np.empty((len(shocks) + 1, shocks.shape[1]))
    levels[0], levels[1:] = 0.0, shocks
    for year in range(2, len(levels)):
        levels[year] += persistence * levels[year - 1]
    return levels


def correlated(correlation: float, shock: Floats, own: Floats) -> Floats:
    mixed: Floats = correlation * shock + np.sqrt(1 - correlation**2) * own
    return mixed
