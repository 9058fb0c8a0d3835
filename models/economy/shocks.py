"""Sudden moves in the market, and the curves and yields that they leave.

A move in yields or inflation is added to each year's forward rate. The liability's sensitivities to interest (PV01) and
to inflation (IE01) are measured in the same way.
"""

from dataclasses import dataclass

from fundline.models.arrays import Floats, Number
from fundline.models.economy.curves import SpotCurve, expected_prices
from fundline.models.economy.index import MONTHLY


@dataclass(frozen=True)
class Shock:
    """The size of each move, as a decimal. A fall is negative."""

    yields: float = 0.0  # the rise in nominal and real yields alike
    inflation: float = 0.0  # the rise in expected inflation, with nominal yields held still
    credit_spreads: float = 0.0  # the further rise in the yields of bonds that can default
    equities: float = 0.0  # the rise in equities, as a share of their market value
    property: float = 0.0  # the rise in property, as a share of its market value

    def yield_rise(self, has_credit_spread: bool) -> float:
        """Return the rise in a nominal curve: the move in yields, plus that in credit spreads if it has a spread."""
        if has_credit_spread:
            return self.yields + self.credit_spreads
        return self.yields


def raised_curve(curve: SpotCurve, rise: float) -> SpotCurve:
    """Return the curve with `rise` added to each year's forward rate, compounded annually."""
    return _curve_from_log_growth(curve.interest().plus(rise).logs)


def shocked_real_curve(nominal: SpotCurve, real: SpotCurve, shock: Shock) -> SpotCurve:
    """Return the real curve after a shock, from the nominal and real curves before it.

    In each year, with i the nominal forward rate and p the inflation that the two curves imply,
    1 + real forward rate = (1 + i + shock.yields) / (1 + p + shock.inflation).
    """
    prices = expected_prices(nominal, real).plus(shock.inflation)
    interest = nominal.interest().plus(shock.yields)
    return _curve_from_log_growth(interest.logs - prices.logs)


def shocked_real_yield(real_yield: Number, yield_rise: Number, inflation_rise: Number) -> Number:
    """Return a quoted real yield after a shock: real_yield + yield_rise - inflation_rise."""
    return real_yield + yield_rise - inflation_rise


def shocked_dividend_yield(dividend_yield: Number, price_rise: Number) -> Number:
    """Return the dividend yield after share prices move and dividends do not: dividend_yield / (1 + price_rise)."""
    return dividend_yield / (1 + price_rise)


def _curve_from_log_growth(logs: Floats) -> SpotCurve:
    """Return the curve with spot(t) = log growth(t) / t. `logs` has a value for each of the `MONTHLY` times."""
    terms = MONTHLY[1:]  # time 0 has no spot rate
    return SpotCurve(terms, rates=logs[1:] / terms)
