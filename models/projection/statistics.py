"""The statistics by which Head et al. (1999, appendix D) compare valuation methods, measured along each path.

M is a mean and V a variance. F is for the funding level and C for the contribution rate, both in per cent.

    MF1, MC    the mean
    VF1, VC1   the variance about that mean
    VF3, VC5   the mean square of the change from one valuation to the next
    MF2        the mean standardised funding level, which is the market value over the liability at gilt yields

A method that holds more assets has more to vary. So the other variances are divided by (MF2 / 100) squared:

    VF2, VF4   VF1 and VF3, so divided
    VC2, VC4   VC1 and VC5, so divided
    VC3        the mean variance of the contribution rate within five successive valuations, so divided
"""

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.liabilities.member_kernels import compiled
from fundline.models.projection.engine import MethodResults
from fundline.models.projection.kernels import sum_of_rows

STATISTICS = ("MF1", "MF2", "VF1", "VF2", "VF3", "VF4", "MC", "VC1", "VC2", "VC3", "VC4", "VC5")
_WINDOW = 5  # valuations, for VC3


def is_variance(statistic: str) -> bool:
    return statistic.startswith("V")


def statistics(results: MethodResults, burn_in: int = 0) -> dict[str, Floats]:
    """Each statistic of one method's results, by path, leaving out the first `burn_in` valuations.

    A statistic that needs more valuations than there are is NaN.
    """
    # The results have a row for each path. The compiled loops below need a row for each valuation.
    level = np.ascontiguousarray(results.funding_level.T[burn_in:])
    standardised_level = np.ascontiguousarray(results.standardised_level.T[burn_in:])
    rate = np.ascontiguousarray(results.contribution_rate.T[burn_in:])

    mean_standardised_level = sum_of_rows(standardised_level) / len(level)
    scale = 1 / mean_standardised_level**2
    mean_level, level_variance, level_changes = _moments(level)
    mean_rate, rate_variance, rate_changes = _moments(rate)
    return {
        "MF1": mean_level,
        "MF2": 100 * mean_standardised_level,
        "VF1": level_variance,
        "VF2": level_variance * scale,
        "VF3": level_changes,
        "VF4": level_changes * scale,
        "MC": mean_rate,
        "VC1": rate_variance,
        "VC2": rate_variance * scale,
        "VC3": _variance_within_windows(rate, _WINDOW) * scale,
        "VC4": rate_changes * scale,
        "VC5": rate_changes,
    }


@compiled
def _moments(ratios: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean, the variance and the mean squared change on each path, in per cent, of ratios by date and path."""
    dates, paths = ratios.shape
    totals = np.zeros(paths)
    for date in range(dates):
        for path in range(paths):
            totals[path] += ratios[date, path]
    mean = totals / dates

    squared_deviations = np.zeros(paths)
    squared_changes = np.zeros(paths)
    for date in range(dates):
        current = ratios[date]
        previous = ratios[max(date - 1, 0)]  # the first date is compared with itself, and so adds no change
        for path in range(paths):
            squared_deviations[path] += (current[path] - mean[path]) ** 2
            squared_changes[path] += (current[path] - previous[path]) ** 2
    return (
        totals * _averaging_factor(100, dates),
        squared_deviations * _averaging_factor(100**2, dates),
        squared_changes * _averaging_factor(100**2, dates - 1),
    )


@compiled
def _variance_within_windows(ratios: Floats, window: int) -> Floats:
    """On each path, the mean of the variances within every run of `window` successive dates, in per cent squared."""
    dates, paths = ratios.shape
    windows = dates - window + 1
    variances = np.zeros(paths)
    gaps = np.zeros(paths)  # from the window's first ratio, so that the squares stay small and lose few digits
    squared_gaps = np.zeros(paths)
    for first in range(windows):
        gaps[:] = 0
        squared_gaps[:] = 0
        for date in range(first + 1, first + window):
            for path in range(paths):
                gap = ratios[date, path] - ratios[first, path]
                gaps[path] += gap
                squared_gaps[path] += gap**2
        for path in range(paths):
            variances[path] += (squared_gaps[path] - gaps[path] ** 2 / window) / window
    return variances * _averaging_factor(100**2, windows)


@compiled
def _averaging_factor(units: int, count: int) -> float:
    """The factor that turns a sum of `count` items into their mean in the given units, or NaN if there are none."""
    return units / count if count > 0 else np.nan
