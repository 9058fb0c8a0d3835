"""The statistics of Head et al., appendix D, for each path. Levels and rates are in per cent, as there."""

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.projection.engine import Results
from fundline.models.projection.kernels import summed

STATISTICS = ("MF1", "MF2", "VF1", "VF2", "VF3", "VF4", "MC", "VC1", "VC2", "VC3", "VC4", "VC5")
_WINDOW = 5  # years


def statistics(results: Results, burn_in: int = 0) -> dict[str, Floats]:
    """Leaves out the first `burn_in` valuations. One that needs more than there are is NaN."""
    level, rate = (100 * each.T[burn_in:] for each in (results.funding_level, results.contribution_rate))
    found = {"MF1": _mean(level), "MF2": 100 * _mean(results.standardised_level.T[burn_in:]), "MC": _mean(rate)}
    for long_term, short_term, mean, series in (("VF1", "VF3", "MF1", level), ("VC1", "VC5", "MC", rate)):
        series -= found[mean]
        found[long_term], found[short_term] = _mean(series**2), _mean(np.diff(series, axis=0) ** 2)
    scale = 10_000 / found["MF2"] ** 2
    for name, plain in (("VF2", "VF1"), ("VF4", "VF3"), ("VC2", "VC1"), ("VC4", "VC5")):
        found[name] = found[plain] * scale
    found["VC3"] = _mean(_windows(rate**2) - _windows(rate) ** 2) * scale
    return {name: found[name] for name in STATISTICS}


def _mean(series: Floats) -> Floats:
    return summed(series) / (len(series) or np.nan)


def _windows(series: Floats) -> Floats:
    """The mean of each run of years."""
    count = max(len(series) - _WINDOW + 1, 0)
    sums = series[:count].copy()
    for first in range(1, _WINDOW):
        sums += series[first : first + count]
    return sums / _WINDOW
