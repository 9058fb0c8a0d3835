import math

import numpy as np
from pytest import approx

from fundline.models.economy.curves import SpotCurve
from fundline.models.economy.shocks import (
    Shock,
    raised_curve,
    shocked_dividend_yield,
    shocked_real_curve,
    shocked_real_yield,
)

TERMS = np.array([1.0, 10.0, 60.0])


def level(rate):
    return SpotCurve(np.array([1.0, 40]), np.full(2, math.log(1 + rate)))


def test_credit_spreads_move_only_a_curve_that_has_a_spread():
    shock = Shock(yields=0.01, credit_spreads=0.005)
    assert shock.yield_rise(has_credit_spread=True) == approx(0.015)
    assert shock.yield_rise(has_credit_spread=False) == approx(0.01)


def test_a_rise_is_added_to_the_annually_compounded_rate():
    assert raised_curve(level(0.04), 0.01).discount(TERMS) == approx(1.05**-TERMS)


def test_the_real_curve_is_shocked_interest_over_shocked_inflation():
    shocked = shocked_real_curve(level(0.05), level(1.05 / 1.03 - 1), Shock(yields=0.01, inflation=-0.005))
    assert shocked.discount(TERMS) == approx((1.025 / 1.06) ** TERMS)


def test_a_real_yield_rises_with_yields_and_falls_with_inflation():
    assert shocked_real_yield(0.02, yield_rise=0.01, inflation_rise=0.004) == approx(0.026)


def test_dividends_are_unchanged_when_share_prices_fall():
    assert shocked_dividend_yield(0.04, price_rise=-0.2) == approx(4 / 80)
