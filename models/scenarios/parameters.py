"""The parameters of the scenario models: their meanings, their limits, and their values before calibration.

The equations are in `wilkie.py`, `cairns.py` and `history.py`. A force is the log of a year's growth. A persistence is
the share of last year's departure from the mean that is left this year. A yearly shock is given by its standard
deviation.

Calibration fits some of Wilkie's and Cairns's parameters to the statistics that Head et al. (1999) print, and `sets.py`
holds the results. The history model's fit needs no starting values, so its values here are the fitted ones.
The meanings are printed as a table, in this order, so words such as "those" and "the next" refer to neighbouring rows.
"""

from typing import Literal, NamedTuple

Origin = Literal[
    "Wilkie (1995), from a secondary source",
    "not checked against a source",
    "our own",
    "fitted to Bank of England and ONS data",
    "as in our calibrated Cairns model",
]
SECONDHAND: Origin = "Wilkie (1995), from a secondary source"
UNCHECKED: Origin = "not checked against a source"
OURS: Origin = "our own"
FITTED: Origin = "fitted to Bank of England and ONS data"
AS_CAIRNS: Origin = "as in our calibrated Cairns model"


class Parameter(NamedTuple):
    """One parameter of a model, as the report on a calibration lists it."""

    value: float  # the value before calibration
    limits: tuple[float, float]  # the least and the most that calibration or a user may choose
    meaning: str
    origin: Origin  # where that value comes from
    calibrated: bool = False  # whether calibration may move it


# The limits for each kind of parameter. Beyond them a model would explode, or mean nothing.
_PERSISTENCE = (-0.99, 0.99)
_WEIGHT = (0.0, 1.0)
_CORRELATION = (-0.99, 0.99)
_LOADING = (-3.0, 3.0)
_FORCE = (-0.1, 0.2)
_YIELD = (0.001, 0.2)
_DEVIATION = (0.0, 0.5)
_SPEED = (0.03, 3.0)

WILKIE = {
    "QMU": Parameter(0.047, _FORCE, "Prices: mean force of inflation", SECONDHAND, calibrated=True),
    "QA": Parameter(0.58, _PERSISTENCE, "Prices: persistence", SECONDHAND),
    "QSD": Parameter(0.0425, _DEVIATION, "Prices: yearly shock", SECONDHAND, calibrated=True),
    "WW1": Parameter(0.60, _LOADING, "Wages: share of this year's inflation", UNCHECKED),
    "WW2": Parameter(0.27, _LOADING, "Wages: share of last year's", UNCHECKED),
    "WMU": Parameter(0.021, _FORCE, "Wages: growth beyond those", UNCHECKED, calibrated=True),
    "WSD": Parameter(0.0233, _DEVIATION, "Wages: yearly shock", UNCHECKED, calibrated=True),
    "YW": Parameter(1.8, _LOADING, "Dividend yield: effect of inflation on its log", SECONDHAND),
    "YMU": Parameter(0.0375, _YIELD, "Dividend yield: median without inflation", SECONDHAND),
    "YA": Parameter(0.55, _PERSISTENCE, "Dividend yield: persistence", SECONDHAND),
    "YSD": Parameter(0.155, _DEVIATION, "Dividend yield: yearly shock to its log", SECONDHAND, calibrated=True),
    "DD": Parameter(0.13, _WEIGHT, "Dividends: weight of this year in smoothed inflation", SECONDHAND),
    "DW": Parameter(0.58, _WEIGHT, "Dividends: share of inflation that is smoothed", SECONDHAND),
    "DMU": Parameter(0.016, _FORCE, "Dividends: real growth", SECONDHAND, calibrated=True),
    "DY": Parameter(-0.175, _LOADING, "Dividends: effect of last year's shock to the yield", SECONDHAND),
    "DB": Parameter(0.57, _LOADING, "Dividends: effect of their own last shock", SECONDHAND),
    "DSD": Parameter(0.07, _DEVIATION, "Dividends: yearly shock", SECONDHAND),
    "CD": Parameter(0.045, _WEIGHT, "Consols: weight of this year in expected inflation", SECONDHAND),
    "CMU": Parameter(0.0305, _YIELD, "Consols: median yield over that", SECONDHAND, calibrated=True),
    "CA": Parameter(0.9, _PERSISTENCE, "Consols: persistence", SECONDHAND),
    "CY": Parameter(0.34, _LOADING, "Consols: effect of the shock to the dividend yield", SECONDHAND, calibrated=True),
    "CSD": Parameter(0.185, _DEVIATION, "Consols: yearly shock to the log", SECONDHAND, calibrated=True),
    "BMU": Parameter(
        0.23, _LOADING, "Cash: mean log of the consols yield over the short rate", UNCHECKED, calibrated=True
    ),
    "BA": Parameter(0.74, _PERSISTENCE, "Cash: persistence", UNCHECKED),
    "BSD": Parameter(0.18, _DEVIATION, "Cash: yearly shock", UNCHECKED, calibrated=True),
    "RMU": Parameter(0.04, _YIELD, "Real yield: median", UNCHECKED, calibrated=True),
    "RA": Parameter(0.55, _PERSISTENCE, "Real yield: persistence", UNCHECKED),
    "RBC": Parameter(0.22, _LOADING, "Real yield: effect of the shock to consols", UNCHECKED, calibrated=True),
    "RSD": Parameter(0.05, _DEVIATION, "Real yield: yearly shock to its log", UNCHECKED, calibrated=True),
    "OMU": Parameter(0.005, _FORCE, "Overseas equities: log return over cash, beyond the next", OURS, calibrated=True),
    "OB": Parameter(0.75, _LOADING, "Overseas equities: share of the UK's log return over cash", OURS, calibrated=True),
    "OSD": Parameter(0.19, _DEVIATION, "Overseas equities: their own yearly shock", OURS, calibrated=True),
    "XMU": Parameter(0.025, _FORCE, "Currency: real force of interest abroad", OURS, calibrated=True),
    "XA": Parameter(0.75, _PERSISTENCE, "Currency: persistence of the real exchange rate", OURS),
    "XSD": Parameter(0.11, _DEVIATION, "Currency: yearly shock", OURS, calibrated=True),
}

CAIRNS = {
    "ALPHA1": Parameter(0.6, (0.2, 3.0), "Nominal rates: speed of the fast factor", UNCHECKED),
    "ALPHA2": Parameter(0.06, _SPEED, "Nominal rates: speed of the slow factor", UNCHECKED),
    "SIGMA1": Parameter(0.6, (0.0, 2.0), "Nominal rates: volatility of the fast factor", UNCHECKED, calibrated=True),
    "SIGMA2": Parameter(0.4, (0.0, 1.0), "Nominal rates: volatility of the slow factor", UNCHECKED, calibrated=True),
    "RHO": Parameter(-0.5, _CORRELATION, "Nominal rates: correlation of the two", UNCHECKED),
    "BETA": Parameter(0.04, _YIELD, "Nominal rates: the longest forward rate", UNCHECKED, calibrated=True),
    "MU": Parameter(0.3, _LOADING, "Nominal rates: real-world mean of the slow factor", OURS, calibrated=True),
    "RALPHA1": Parameter(0.6, _SPEED, "Real rates: speed of the fast factor", OURS),
    "RALPHA2": Parameter(0.06, _SPEED, "Real rates: speed of the slow factor", OURS),
    "RSIGMA1": Parameter(0.007, _DEVIATION, "Real rates: volatility of the fast factor", OURS, calibrated=True),
    "RSIGMA2": Parameter(0.003, _DEVIATION, "Real rates: volatility of the slow factor", OURS, calibrated=True),
    "RBETA": Parameter(0.04, _FORCE, "Real rates: mean short rate under the pricing measure", OURS, calibrated=True),
    "RMU": Parameter(-0.015, _FORCE, "Real rates: real-world mean of the slow factor", OURS, calibrated=True),
    "QSD": Parameter(0.008, _DEVIATION, "Prices: yearly shock about nominal less real interest", OURS, calibrated=True),
    "QC": Parameter(0.3, _CORRELATION, "Prices: its correlation with a rise in long yields", OURS, calibrated=True),
    "WMU": Parameter(0.019, _FORCE, "Wages: real growth", OURS, calibrated=True),
    "WSD": Parameter(0.025, _DEVIATION, "Wages: yearly shock", OURS, calibrated=True),
    "EMU": Parameter(0.048, _FORCE, "Equities: risk premium over cash", OURS, calibrated=True),
    "ESD": Parameter(0.19, _DEVIATION, "Equities: yearly shock", OURS, calibrated=True),
    "EC": Parameter(0.6, _CORRELATION, "Equities: its correlation with a fall in long yields", OURS, calibrated=True),
    "YMU": Parameter(0.04, _YIELD, "Dividend yield: median", OURS),
    "YA": Parameter(0.9, _PERSISTENCE, "Dividend yield: persistence", OURS),
    "YE": Parameter(0.9, _WEIGHT, "Dividend yield: share of the shock to equities that moves it", OURS),
}

# The fitted values are what `fundline study calibrate --model history --from 1987-01 --to 2024-03` finds, and a test
# checks that it still finds them. The data are the Bank of England's month-end gilt curves, and the Office for National
# Statistics' retail prices (CHAW) and average weekly earnings (KA5H, from January 2000 to August 2021).
HISTORY = {
    "RA": Parameter(0.932, _PERSISTENCE, "Real yield: persistence", FITTED),
    "RSD": Parameter(0.00644, _DEVIATION, "Real yield: yearly shock", FITTED),
    "BA": Parameter(0.823, _PERSISTENCE, "Breakeven inflation: persistence", FITTED),
    "BSD": Parameter(0.00516, _DEVIATION, "Breakeven inflation: yearly shock", FITTED),
    "QA": Parameter(0.382, _PERSISTENCE, "Inflation beyond breakeven: persistence", FITTED),
    "QSD": Parameter(0.0214, _DEVIATION, "Inflation beyond breakeven: yearly shock", FITTED),
    "CA": Parameter(0.707, _PERSISTENCE, "Cash less the nominal yield: persistence", FITTED),
    "CSD": Parameter(0.0109, _DEVIATION, "Cash less the nominal yield: yearly shock", FITTED),
    "RHO_RB": Parameter(0.133, _CORRELATION, "Correlation of shocks: real yield with breakeven", FITTED),
    "RHO_RQ": Parameter(0.442, _CORRELATION, "Correlation of shocks: real yield with inflation", FITTED),
    "RHO_RC": Parameter(0.11, _CORRELATION, "Correlation of shocks: real yield with cash", FITTED),
    "RHO_BQ": Parameter(0.358, _CORRELATION, "Correlation of shocks: breakeven with inflation", FITTED),
    "RHO_BC": Parameter(0.112, _CORRELATION, "Correlation of shocks: breakeven with cash", FITTED),
    "RHO_QC": Parameter(0.391, _CORRELATION, "Correlation of shocks: inflation with cash", FITTED),
    "TP": Parameter(0.1, (0.01, 0.5), "Turbulence: chance in each year", FITTED),
    "TM": Parameter(3.05, (1.0, 6.0), "Turbulence: its shocks as a multiple of a calm year's", FITTED),
    "WMU": Parameter(-0.000153, _FORCE, "Wages: real growth", FITTED),
    "WQ": Parameter(-0.704, _LOADING, "Wages: effect of the shock to inflation on real growth", FITTED),
    "WSD": Parameter(0.0147, _DEVIATION, "Wages: yearly shock", FITTED),
    "EMU": Parameter(0.0489, _FORCE, "Equities: risk premium over cash", AS_CAIRNS),
    "ESD": Parameter(0.189, _DEVIATION, "Equities: yearly shock", AS_CAIRNS),
    "EC": Parameter(0.0, _CORRELATION, "Equities: its correlation with a fall in the real yield", OURS),
    "YMU": Parameter(0.04, _YIELD, "Dividend yield: median", AS_CAIRNS),
    "YA": Parameter(0.9, _PERSISTENCE, "Dividend yield: persistence", AS_CAIRNS),
    "YE": Parameter(0.9, _WEIGHT, "Dividend yield: share of the shock to equities that moves it", AS_CAIRNS),
}

PARAMETERS = {"wilkie": WILKIE, "cairns": CAIRNS, "history": HISTORY}
