"""Fits a model's parameters to tables F.1 and F.2 of Head et al."""

from collections.abc import Callable, Mapping
from itertools import combinations

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.scenarios.parameters import PARAMETERS
from fundline.models.scenarios.paths import HEDGED, Paths
from fundline.models.scenarios.sets import MODELS, UNCALIBRATED

YEARS = 1000  # the length of the one path from which the paper's tables come
PATHS = 64
# The tables leave some parameters loose. So moving one by half its starting value counts as much as missing one
# statistic by a standard error.
LEEWAY = 0.5

_CLASSES = ("equities", "cash", "fixed_gilts", "index_linked_gilts", HEDGED, "overseas_equities")
_OTHERS = ("real_salary_growth", "inflation")
Statistic = tuple[str, str]  # mean, deviation or correlation; and of what


def _targets(means: list[float], deviations: list[float], correlations: list[float]) -> dict[Statistic, float]:
    classes = _CLASSES[: len(means) - len(_OTHERS)]
    names, pairs = (*classes, *_OTHERS), (" with ".join(pair) for pair in combinations(classes, 2))
    return {
        **{("mean", name): each / 100 for name, each in zip(names, means, strict=True)},
        **{("deviation", name): each / 100 for name, each in zip(names, deviations, strict=True)},
        **{("correlation", pair): each for pair, each in zip(pairs, correlations, strict=True)},
    }


TARGETS = {
    "wilkie": _targets(
        [7.6, 2.2, 4.3, 3.7, 8.3, 9.4, 2.0, 5.1],
        [21.2, 4.7, 12.3, 12.2, 26.0, 28.6, 2.6, 3.8],
        [0.21, 0.26, 0.05, 0.61, 0.54, 0.54, 0.09, 0.18, 0.05, 0.40, 0.19, 0.11, 0.01, 0.00, 0.87],
    ),
    "cairns": _targets(
        [7.5, 2.5, 4.0, 3.6, 1.9, 2.1], [20.6, 1.4, 11.4, 4.1, 2.5, 5.0], [0.10, 0.58, 0.03, 0.26, 0.27, 0.07]
    ),
}


def statistics(model: str, paths: Paths) -> Floats:
    """Each of the model's targets, as each path alone would give it."""
    prices = 1 + paths.inflation
    series = {name: (1 + each) / prices - 1 for name, each in paths.returns.items()}
    series |= {"real_salary_growth": (1 + paths.salary_growth) / prices - 1, "inflation": paths.inflation}
    means = {name: each.mean(axis=1) for name, each in series.items()}
    about = {name: each - means[name][:, None] for name, each in series.items()}

    def covariance(first: str, second: str) -> Floats:
        found: Floats = (about[first] * about[second]).mean(axis=1)
        return found

    deviations = {name: np.sqrt(covariance(name, name)) for name in series}

    def correlation(pair: str) -> Floats:
        first, second = pair.split(" with ")
        scale = deviations[first] * deviations[second]
        found: Floats = covariance(first, second) / np.maximum(scale, 1e-18)  # a user's model may have no shocks
        return found

    kinds: dict[str, Callable[[str], Floats]] = {
        "mean": means.__getitem__,
        "deviation": deviations.__getitem__,
        "correlation": correlation,
    }
    return np.stack([kinds[kind](name) for kind, name in TARGETS[model]])


def sampled(model: str, parameters: Mapping[str, float], seed: int, paths: int = PATHS) -> Floats:
    return statistics(model, MODELS[model](parameters, seed, None).paths(0, paths, YEARS))


def misses(model: str, seed: int) -> Callable[[Mapping[str, float]], Floats]:
    """What calibration makes small: each miss, in standard errors of one path's statistic, and each move."""
    initial, targets = UNCALIBRATED[model], np.array(list(TARGETS[model].values()))
    rounding = np.array([0.01 if kind == "correlation" else 0.001 for kind, _ in TARGETS[model]]) / np.sqrt(12)
    errors = np.hypot(sampled(model, initial, seed).std(axis=1), rounding)

    def of(changed: Mapping[str, float]) -> Floats:
        found = sampled(model, {**initial, **changed}, seed).mean(axis=1)
        moves = [(value / initial[name] - 1) / LEEWAY for name, value in changed.items()]
        return np.append((found - targets) / errors, moves)

    return of


def calibrated(model: str, seed: int) -> dict[str, float]:
    """The parameters that calibration moves, to three figures. Every trial has the same shocks."""
    from scipy.optimize import least_squares

    free, missed = {name: each for name, each in PARAMETERS[model].items() if each.calibrated}, misses(model, seed)
    initial = np.array([each.value for each in free.values()])
    limits = np.array([each.limits for each in free.values()]).T
    fit = least_squares(
        lambda values: missed(dict(zip(free, values, strict=True))),
        initial,
        bounds=limits,
        x_scale=abs(initial),
        ftol=1e-6,
    )
    return {name: float(f"{value:.3g}") for name, value in zip(free, fit.x, strict=True)}
