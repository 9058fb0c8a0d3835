"""Fits a scenario model's parameters to tables F.1 and F.2 of Head et al. (1999).

The paper does not give the parameters of its models. It gives the means and standard deviations (table F.1) and the
correlations (table F.2) of their real returns, from one long path. Those statistics are the targets here.
`parameters.py` lists the parameters, and marks the ones that may be fitted.
"""

from collections.abc import Callable, Mapping

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.assets.compounding import real_return
from fundline.models.scenarios.parameters import PARAMETERS
from fundline.models.scenarios.paths import HEDGED, Paths
from fundline.models.scenarios.sets import MODELS, UNCALIBRATED

YEARS = 1000  # the length of the one path from which the paper's tables come
PATHS = 64  # simulated for each trial set of parameters
# The tables do not determine every parameter, so the fit is also penalised for moving a parameter. A move of this
# proportion of its starting value costs as much as missing one statistic by a standard error.
LEEWAY = 0.5
_PRINTED_TO = {"mean": 0.001, "deviation": 0.001, "correlation": 0.01}  # the last digit of each kind in the tables

# A statistic is named by its kind and its series, such as ("mean", "cash") or ("correlation", "equities with cash").
# The kind "deviation" is the standard deviation.
Statistic = tuple[str, str]


def _targets(
    moments: Mapping[str, tuple[float, float]], correlations: Mapping[str, Mapping[str, float]]
) -> dict[Statistic, float]:
    """One model's targets as decimals, from each series' mean and deviation in per cent, and the correlations."""
    targets = {("mean", name): mean / 100 for name, (mean, _) in moments.items()}
    targets |= {("deviation", name): deviation / 100 for name, (_, deviation) in moments.items()}
    for first, row in correlations.items():
        for second, correlation in row.items():
            targets["correlation", f"{first} with {second}"] = correlation
    return targets


TARGETS = {
    "wilkie": _targets(
        moments={
            "equities": (7.6, 21.2),
            "cash": (2.2, 4.7),
            "fixed_gilts": (4.3, 12.3),
            "index_linked_gilts": (3.7, 12.2),
            HEDGED: (8.3, 26.0),
            "overseas_equities": (9.4, 28.6),
            "real_salary_growth": (2.0, 2.6),
            "inflation": (5.1, 3.8),
        },
        correlations={
            "equities": {
                "cash": 0.21,
                "fixed_gilts": 0.26,
                "index_linked_gilts": 0.05,
                HEDGED: 0.61,
                "overseas_equities": 0.54,
            },
            "cash": {"fixed_gilts": 0.54, "index_linked_gilts": 0.09, HEDGED: 0.18, "overseas_equities": 0.05},
            "fixed_gilts": {"index_linked_gilts": 0.40, HEDGED: 0.19, "overseas_equities": 0.11},
            "index_linked_gilts": {HEDGED: 0.01, "overseas_equities": 0.00},
            HEDGED: {"overseas_equities": 0.87},
        },
    ),
    "cairns": _targets(
        moments={
            "equities": (7.5, 20.6),
            "cash": (2.5, 1.4),
            "fixed_gilts": (4.0, 11.4),
            "index_linked_gilts": (3.6, 4.1),
            "real_salary_growth": (1.9, 2.5),
            "inflation": (2.1, 5.0),
        },
        correlations={
            "equities": {"cash": 0.10, "fixed_gilts": 0.58, "index_linked_gilts": 0.03},
            "cash": {"fixed_gilts": 0.26, "index_linked_gilts": 0.27},
            "fixed_gilts": {"index_linked_gilts": 0.07},
        },
    ),
}


def statistics(model: str, paths: Paths) -> Floats:
    """The statistics that the model has targets for, measured on each path alone: by target and path."""
    series = {name: real_return(returns, paths.inflation) for name, returns in paths.returns.items()}
    series["real_salary_growth"] = real_return(paths.salary_growth, paths.inflation)
    series["inflation"] = paths.inflation
    means = {name: rates.mean(axis=1) for name, rates in series.items()}
    less_mean = {name: rates - means[name][:, None] for name, rates in series.items()}

    def covariance(first: str, second: str) -> Floats:
        by_path: Floats = (less_mean[first] * less_mean[second]).mean(axis=1)
        return by_path

    deviations = {name: np.sqrt(covariance(name, name)) for name in series}
    rows = []
    for kind, name in TARGETS[model]:
        if kind == "mean":
            rows.append(means[name])
        elif kind == "deviation":
            rows.append(deviations[name])
        elif kind == "correlation":
            first, second = name.split(" with ")
            scale = np.maximum(deviations[first] * deviations[second], 1e-18)  # a user's model may have no shocks
            rows.append(covariance(first, second) / scale)
        else:
            raise ValueError(f"{kind} is not a kind of statistic")
    return np.stack(rows)


def sampled(model: str, parameters: Mapping[str, float], seed: int, paths: int = PATHS) -> Floats:
    """Simulates paths as long as the paper's, and returns their `statistics`, by target and path."""
    make_model = MODELS[model]
    scenarios = make_model(parameters, seed, None)  # with no opening market
    return statistics(model, scenarios.paths(first=0, last=paths, years=YEARS))


def _residual_function(model: str, seed: int) -> Callable[[Mapping[str, float]], Floats]:
    """Returns the function that gives the least-squares residuals for trial values of the parameters being fitted.

    for each statistic:  (mean over the paths - target) / the standard error of the statistic on one path
    for each parameter:  (trial value / starting value - 1) / LEEWAY
    """
    initial = UNCALIBRATED[model]
    targets = np.array(list(TARGETS[model].values()))
    # Rounding to a step h gives a uniform error, whose standard deviation is h / sqrt(12).
    rounding_errors = np.array([_PRINTED_TO[kind] for kind, _ in TARGETS[model]]) / np.sqrt(12)
    standard_errors = np.hypot(sampled(model, initial, seed).std(axis=1), rounding_errors)

    def residuals(trial: Mapping[str, float]) -> Floats:
        simulated = sampled(model, {**initial, **trial}, seed).mean(axis=1)
        misses = (simulated - targets) / standard_errors
        moves = [(value / initial[name] - 1) / LEEWAY for name, value in trial.items()]
        return np.append(misses, moves)

    return residuals


def calibrated(model: str, seed: int) -> dict[str, float]:
    """Fits by least squares the parameters that are marked as calibrated, and returns them to three figures.

    Every trial uses the same random shocks, so that only the parameters change the result.
    """
    from scipy.optimize import least_squares

    free = {name: parameter for name, parameter in PARAMETERS[model].items() if parameter.calibrated}
    residuals = _residual_function(model, seed)
    initial = np.array([parameter.value for parameter in free.values()])
    limits = np.array([parameter.limits for parameter in free.values()]).T  # a row of lower limits, and one of upper
    fit = least_squares(
        lambda values: residuals(dict(zip(free, values, strict=True))),
        initial,
        bounds=limits,
        x_scale=abs(initial),
        ftol=1e-6,
    )
    return {name: float(f"{value:.3g}") for name, value in zip(free, fit.x, strict=True)}
