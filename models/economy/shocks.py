"""Sudden moves in the market. Like PV01 and IE01, they are added to each year's forward rate."""

from dataclasses import dataclass

from fundline.models.arrays import Floats
from fundline.models.economy.curves import SpotCurve, expected_prices
from fundline.models.economy.index import MONTHLY


@dataclass(frozen=True)
class Shock:
    yields: float = 0.0  # nominal and real alike
    inflation: float = 0.0  # with nominal yields held still
    credit_spreads: float = 0.0
    equities: float = 0.0  # shares of market value
    property: float = 0.0


def moved(curve: SpotCurve, rise: float) -> SpotCurve:
    return _through(curve.interest().plus(rise).logs)


def moved_real(nominal: SpotCurve, real: SpotCurve, shock: Shock) -> SpotCurve:
    prices = expected_prices(nominal, real).plus(shock.inflation)
    return _through(nominal.interest().plus(shock.yields).logs - prices.logs)


def _through(logs: Floats) -> SpotCurve:
    return SpotCurve(MONTHLY[1:], logs[1:] / MONTHLY[1:])
