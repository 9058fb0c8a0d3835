"""The statistics of Head et al., appendix D, for each path. Levels and rates are in per cent, as there."""

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.liabilities.member_kernels import compiled
from fundline.models.projection.engine import Results
from fundline.models.projection.kernels import summed

STATISTICS = ("MF1", "MF2", "VF1", "VF2", "VF3", "VF4", "MC", "VC1", "VC2", "VC3", "VC4", "VC5")
_WINDOW = 5  # years


def statistics(results: Results, burn_in: int = 0) -> dict[str, Floats]:
    """Leaves out the first `burn_in` valuations. One that needs more than there are is NaN."""
    series = (results.funding_level, results.standardised_level, results.contribution_rate)
    level, standardised, rate = (np.ascontiguousarray(each.T[burn_in:]) for each in series)
    scale = 1 / (mean := summed(standardised) / len(level)) ** 2
    found = {"MF2": 100 * mean}
    found["MF1"], found["VF1"], found["VF3"], _ = _moments(level, 0)
    found["MC"], found["VC1"], found["VC5"], five_years = _moments(rate, _WINDOW)
    for name, plain in (("VF2", "VF1"), ("VF4", "VF3"), ("VC2", "VC1"), ("VC4", "VC5")):
        found[name] = found[plain] * scale
    found["VC3"] = five_years * scale
    return {name: found[name] for name in STATISTICS}


@compiled
def _moments(ratios: Floats, window: int) -> Floats:
    """In per cent: the mean, the variance, the mean squared change, and the mean variance within a `window`."""
    dates, paths = ratios.shape
    sums, running = np.zeros((4, paths)), np.zeros((2, paths))
    for date in range(dates):
        for path in range(paths):
            sums[0, path] += ratios[date, path]
    mean = sums[0] / dates
    for date in range(dates):
        now, before = ratios[date], ratios[max(date - 1, 0)]
        for path in range(paths):
            sums[1, path] += (now[path] - mean[path]) ** 2
            sums[2, path] += (now[path] - before[path]) ** 2
    windows = dates - window + 1 if window else 0
    for first in range(windows):
        running[:] = 0
        for date in range(first + 1, first + window):
            for path in range(paths):
                gap = ratios[date, path] - ratios[first, path]
                running[0, path] += gap
                running[1, path] += gap**2
        for path in range(paths):
            sums[3, path] += (running[1, path] - running[0, path] ** 2 / window) / window
    for row, count in enumerate((dates, dates, dates - 1, windows)):
        sums[row] *= (10_000 if row else 100) / count if count > 0 else np.nan
    return sums
