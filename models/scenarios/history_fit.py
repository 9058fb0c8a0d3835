"""Estimates the history model's parameters from a market's record, and gives statistics by which to judge the fit.

`history.py` describes the model and its four departures: R, B, Q and C. The model steps a year at a time, and the
record is monthly. So every twelve-month period in the record counts as one observation, and these periods overlap.
That keeps the fit from depending on the month in which a year is taken to end.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.assets.returns import bond_return
from fundline.models.economy.curves import SpotCurve
from fundline.models.scenarios.history import CORRELATIONS, calm_scale
from fundline.models.scenarios.parameters import HISTORY
from fundline.models.scenarios.paths import Paths

YEAR = 12  # months
FEWEST_YEARS = 15  # of yields and prices, below which persistence is mostly noise
FEWEST_YEARS_OF_EARNINGS = 10
# The chances of a turbulent year, and the multiples of its shocks, among which the likeliest pair is found.
_CHANCES = np.arange(1, 51) / 100
_MULTIPLES = np.arange(20, 121) / 20


@dataclass(frozen=True, eq=False)
class MarketRecord:
    """A market at consecutive month ends. Each field has an item for each month."""

    nominal: Sequence[SpotCurve]
    real: Sequence[SpotCurve]
    prices: Floats  # the level of the index to which the real curve is linked
    earnings: Floats  # the level of an index of earnings, or NaN in a month that has none

    @property
    def gilt_yield(self) -> Floats:
        return np.array([curve.par_yield() for curve in self.nominal])

    @property
    def real_yield(self) -> Floats:
        return np.array([curve.par_yield() for curve in self.real])

    @property
    def cash_rate(self) -> Floats:
        return np.expm1([curve.spot(1) for curve in self.nominal])


class Fit(NamedTuple):
    """The parameters that a record gives."""

    parameters: dict[str, float]  # to three significant figures; those for wages only if there are enough earnings
    beyond_limits: dict[str, float]  # the estimate of any parameter that has been held at one of its limits


def fit(record: MarketRecord) -> Fit:
    """Estimates the parameters for yields, inflation, cash and wages.

    Each departure's persistence is the slope of a least-squares line through its values against those of a year before.
    The distances from that line are its shocks. The lines' intercepts are discarded, since a projection takes its
    levels from the opening market.
    """
    estimates = {}
    shocks = {}
    for name, series in _departures(record).items():
        line = _least_squares(series[:-YEAR], series[YEAR:])
        estimates[f"{name}A"] = line.slope
        estimates[f"{name}SD"] = float(line.residuals.std())
        shocks[name] = line.residuals

    correlations = np.corrcoef(list(shocks.values()))
    for name, places in CORRELATIONS.items():
        estimates[name] = float(correlations[places])
    estimates["TP"], estimates["TM"] = _turbulence(shocks["R"])
    estimates |= _wages(record, shocks["Q"])

    parameters = {}
    beyond_limits = {}
    for name, estimate in estimates.items():
        low, high = HISTORY[name].limits
        if not low <= estimate <= high:
            beyond_limits[name] = estimate
        parameters[name] = float(f"{np.clip(estimate, low, high):.3g}")
    return Fit(parameters, beyond_limits)


def still_series(record: MarketRecord) -> list[str]:
    """Names each departure that has no shocks in the record, and so cannot be fitted."""
    still = []
    for name, series in _departures(record).items():
        if _least_squares(series[:-YEAR], series[YEAR:]).residuals.std() < 1e-7:
            still.append(name)
    return still


def _departures(record: MarketRecord) -> dict[str, Floats]:
    """The series R, B, Q and C, by month. They start a year into the record, since Q needs a year's inflation."""
    real_yield = record.real_yield
    gilt_yield = record.gilt_yield
    breakeven = gilt_yield - real_yield
    return {
        "R": real_yield[YEAR:],
        "B": breakeven[YEAR:],
        "Q": _yearly_change(np.log(record.prices)) - breakeven[:-YEAR],
        "C": (record.cash_rate - gilt_yield)[YEAR:],
    }


def _yearly_change(monthly: Floats) -> Floats:
    return monthly[YEAR:] - monthly[:-YEAR]


class _Line(NamedTuple):
    intercept: float
    slope: float
    residuals: Floats


def _least_squares(x: Floats, y: Floats) -> _Line:
    """The line y = intercept + slope * x + residual, with the least sum of squared residuals."""
    (intercept, slope), *_ = np.linalg.lstsq(np.column_stack([np.ones_like(x), x]), y)
    return _Line(float(intercept), float(slope), y - intercept - slope * x)


def _turbulence(shocks: Floats) -> tuple[float, float]:
    """The chance of a turbulent year, and the multiple of its shocks, under which these shocks are likeliest.

    With z a shock over the standard deviation of them all, c a calm year's scale, and n(z; s) the normal density with
    standard deviation s, a shock's likelihood is (1 - chance) * n(z; c) + chance * n(z; multiple * c).
    """
    z = shocks / shocks.std()

    def log_likelihood(pair: tuple[float, float]) -> float:
        chance, multiple = pair
        calm = calm_scale(chance, multiple)
        turbulent = multiple * calm
        in_calm_year = np.log((1 - chance) / calm) - (z / calm) ** 2 / 2
        in_turbulent_year = np.log(chance / turbulent) - (z / turbulent) ** 2 / 2
        return float(np.logaddexp(in_calm_year, in_turbulent_year).sum())

    pairs = [(float(chance), float(multiple)) for chance in _CHANCES for multiple in _MULTIPLES]
    return max(pairs, key=log_likelihood)


def _wages(record: MarketRecord, inflation_shocks: Floats) -> dict[str, float]:
    """Fits each year's real growth in earnings to that year's shock to inflation. Too few earnings give nothing."""
    real_growth = _yearly_change(np.log(record.earnings / record.prices))[YEAR:]
    is_known = np.isfinite(real_growth)
    if is_known.sum() < FEWEST_YEARS_OF_EARNINGS * YEAR:
        return {}
    line = _least_squares(inflation_shocks[is_known], real_growth[is_known])
    return {"WMU": line.intercept, "WQ": line.slope, "WSD": float(line.residuals.std())}


def years_of_record(record: MarketRecord) -> dict[str, Floats]:
    """What happened in each twelve-month period of a record. Gilts are priced on the curves at its ends."""

    def gilt_growth(curves: Sequence[SpotCurve]) -> Floats:
        ends = zip(curves[:-YEAR], curves[YEAR:], strict=True)
        return 1 + np.array([bond_return(opening, closing, years=1) for opening, closing in ends])

    price_growth = record.prices[YEAR:] / record.prices[:-YEAR]
    cash_growth = 1 + record.cash_rate[:-YEAR]
    return {
        "change in real yield": _yearly_change(record.real_yield),
        "change in nominal yield": _yearly_change(record.gilt_yield),
        "inflation": price_growth - 1,
        "fixed gilts over cash": gilt_growth(record.nominal) / cash_growth - 1,
        "index-linked gilts over cash": gilt_growth(record.real) * price_growth / cash_growth - 1,
    }


def years_of_paths(paths: Paths) -> dict[str, Floats]:
    """The series of `years_of_record`, by path and year."""
    cash_growth = 1 + paths.returns["cash"]
    return {
        "change in real yield": np.diff(paths.real_yield),
        "change in nominal yield": np.diff(paths.gilt_yield),
        "inflation": paths.inflation,
        "fixed gilts over cash": (1 + paths.returns["fixed_gilts"]) / cash_growth - 1,
        "index-linked gilts over cash": (1 + paths.returns["index_linked_gilts"]) / cash_growth - 1,
    }


_CORRELATED_SERIES = (
    ("change in real yield", "change in nominal yield"),
    ("change in real yield", "inflation"),
    ("change in nominal yield", "inflation"),
    ("change in real yield", "index-linked gilts over cash"),
    ("change in nominal yield", "fixed gilts over cash"),
    ("fixed gilts over cash", "index-linked gilts over cash"),
    ("inflation", "fixed gilts over cash"),
    ("inflation", "index-linked gilts over cash"),
)


def statistics(years: Mapping[str, Floats]) -> dict[tuple[str, str], Floats]:
    """Statistics over the last axis of each series, keyed by kind and name, such as ("deviation", "inflation")."""
    found = {("deviation", name): series.std(axis=-1) for name, series in years.items()}
    for percentile in (5, 95):
        name = "change in real yield"
        found[f"percentile {percentile}", name] = np.percentile(years[name], percentile, axis=-1)
    standardised = {
        name: (series - series.mean(axis=-1, keepdims=True)) / series.std(axis=-1, keepdims=True)
        for name, series in years.items()
    }
    for first, second in _CORRELATED_SERIES:
        found["correlation", f"{first} with {second}"] = (standardised[first] * standardised[second]).mean(axis=-1)
    return found
