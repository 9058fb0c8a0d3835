"""The scenario models and their named sets of parameters, which a user chooses with --model and --parameters."""

from collections.abc import Callable, Mapping

from fundline.models.scenarios.cairns import Cairns
from fundline.models.scenarios.parameters import PARAMETERS
from fundline.models.scenarios.paths import OpeningMarket, Scenarios
from fundline.models.scenarios.wilkie import Wilkie

# Each model is made from its parameters, a seed, and the market to start from, if any.
MODELS: Mapping[str, Callable[[Mapping[str, float], int, OpeningMarket | None], Scenarios]] = {
    "wilkie": Wilkie,
    "cairns": Cairns,
}
MODEL_NAMES = {"wilkie": "Wilkie", "cairns": "Cairns"}  # as printed
DEFAULT_SET = "calibrated"

# The values that `fundline study calibrate` finds with seed 1. A test checks that it still finds them.
CALIBRATED: Mapping[str, Mapping[str, float]] = {
    "wilkie": {
        "QMU": 0.0497,
        "QSD": 0.0305,
        "WMU": 0.0257,
        "WSD": 0.0224,
        "YSD": 0.154,
        "DMU": 0.0136,
        "CMU": 0.0337,
        "CY": 0.367,
        "CSD": 0.228,
        "BMU": 0.212,
        "BSD": 0.17,
        "RMU": 0.0297,
        "RBC": 0.246,
        "RSD": 0.0885,
        "OMU": 0.00513,
        "OB": 0.737,
        "OSD": 0.181,
        "XMU": 0.025,
        "XSD": 0.111,
    },
    "cairns": {
        "SIGMA1": 1.05,
        "SIGMA2": 0.638,
        "BETA": 0.0614,
        "MU": 0.542,
        "RSIGMA1": 0.00669,
        "RSIGMA2": 0.00379,
        "RBETA": 0.044,
        "RMU": -0.0207,
        "QSD": 0.00633,
        "QC": 0.263,
        "WMU": 0.0185,
        "WSD": 0.0245,
        "EMU": 0.0489,
        "ESD": 0.189,
        "EC": 0.646,
    },
}


def _starting_values(model: str) -> dict[str, float]:
    return {name: parameter.value for name, parameter in PARAMETERS[model].items()}


UNCALIBRATED = {model: _starting_values(model) for model in PARAMETERS}
# The value of every parameter, by model and by the name of the set.
PARAMETER_SETS = {
    "wilkie": {DEFAULT_SET: UNCALIBRATED["wilkie"] | dict(CALIBRATED["wilkie"]), "1995": UNCALIBRATED["wilkie"]},
    "cairns": {DEFAULT_SET: UNCALIBRATED["cairns"] | dict(CALIBRATED["cairns"])},
}
