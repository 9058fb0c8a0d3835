"""The stochastic economic models and their named sets of parameters, chosen with --model and --parameters.

Each model has a set named "calibrated", which is the default. The history model's is fitted to the UK's markets up to
2024. Wilkie's and Cairns's are fitted to tables F.1 and F.2 of Head et al. (1999). Those tables give the means,
standard deviations and correlations of the real returns in that paper's own simulations, so these two sets reproduce
the paper's models and are not fitted to recent markets. Wilkie's model also has a set named "1995", which holds the
values from before calibration: mostly those of his paper of that year.

`parameters.py` gives every parameter's full meaning, its limits and its value before calibration.
"""

from collections.abc import Callable, Mapping
from datetime import date

from fundline.models.scenarios.cairns import Cairns
from fundline.models.scenarios.history import History
from fundline.models.scenarios.parameters import PARAMETERS
from fundline.models.scenarios.paths import OpeningMarket, Scenarios
from fundline.models.scenarios.wilkie import Wilkie

# A model is made by MODELS[name](parameters, random seed, opening market). With None for the opening market, the paths
# start from the model's own long-run position.
MODELS: Mapping[str, Callable[[Mapping[str, float], int, OpeningMarket | None], Scenarios]] = {
    "wilkie": Wilkie,
    "cairns": Cairns,
    "history": History,
}
MODEL_NAMES = {"wilkie": "Wilkie", "cairns": "Cairns", "history": "history"}  # as printed
DEFAULT_SET = "calibrated"
SHIPPED_HISTORY = date(1987, 1, 31), date(2024, 3, 31)  # the first and last months to which the history model is fitted

# The values that `fundline study calibrate` finds with seed 1. A test checks that it still finds them. A parameter
# that is not listed is not fitted. A force is the log of a year's growth, and "s.d." is the standard deviation of a
# yearly random shock.
CALIBRATED: Mapping[str, Mapping[str, float]] = {
    "wilkie": {
        "QMU": 0.0497,  # prices: mean force of inflation
        "QSD": 0.0305,  # prices: s.d.
        "WMU": 0.0257,  # wages: force of growth beyond the part that inflation drives
        "WSD": 0.0224,  # wages: s.d.
        "YSD": 0.154,  # dividend yield: s.d. of its log
        "DMU": 0.0136,  # dividends: force of real growth
        "CMU": 0.0337,  # consols yield: median excess over expected inflation
        "CY": 0.367,  # consols yield: effect of the shock to the dividend yield
        "CSD": 0.228,  # consols yield: s.d. of the log of its excess over expected inflation
        "BMU": 0.212,  # cash: mean of log(consols yield / short rate)
        "BSD": 0.17,  # cash: s.d. of that log
        "RMU": 0.0297,  # real yield: median
        "RBC": 0.246,  # real yield: effect of the shock to the consols yield
        "RSD": 0.0885,  # real yield: s.d. of its log
        "OMU": 0.00513,  # overseas equities: log return over cash = OMU + OB * that of UK equities + a shock
        "OB": 0.737,  # overseas equities: the weight on UK equities in the line above
        "OSD": 0.181,  # overseas equities: s.d.
        "XMU": 0.025,  # currency: real force of interest abroad
        "XSD": 0.111,  # currency: s.d. of the log of the real exchange rate
    },
    "cairns": {
        # Two random factors drive each yield curve. One reverts to its mean fast, and the other slowly.
        "SIGMA1": 1.05,  # nominal rates: volatility of the fast factor
        "SIGMA2": 0.638,  # nominal rates: volatility of the slow factor
        "BETA": 0.0614,  # nominal rates: the forward rate at the longest terms
        "MU": 0.542,  # nominal rates: real-world mean of the slow factor
        "RSIGMA1": 0.00669,  # real rates: volatility of the fast factor
        "RSIGMA2": 0.00379,  # real rates: volatility of the slow factor
        "RBETA": 0.044,  # real rates: mean short rate under the risk-neutral measure
        "RMU": -0.0207,  # real rates: real-world mean of the slow factor
        "QSD": 0.00633,  # prices: s.d. about nominal less real interest
        "QC": 0.263,  # prices: correlation of their shock with a rise in long yields
        "WMU": 0.0185,  # wages: force of real growth
        "WSD": 0.0245,  # wages: s.d.
        "EMU": 0.0489,  # equities: risk premium over cash, as a force
        "ESD": 0.189,  # equities: s.d.
        "EC": 0.646,  # equities: correlation of their shock with a fall in long yields
    },
}


def _starting_values(model: str) -> dict[str, float]:
    return {name: parameter.value for name, parameter in PARAMETERS[model].items()}


UNCALIBRATED = {model: _starting_values(model) for model in PARAMETERS}
# The value of every parameter, by model and by the name of the set.
PARAMETER_SETS = {
    "wilkie": {DEFAULT_SET: UNCALIBRATED["wilkie"] | dict(CALIBRATED["wilkie"]), "1995": UNCALIBRATED["wilkie"]},
    "cairns": {DEFAULT_SET: UNCALIBRATED["cairns"] | dict(CALIBRATED["cairns"])},
    "history": {DEFAULT_SET: _starting_values("history")},
}
