import math
from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from fundline.models.assets.returns import bond_return, cash_return
from fundline.models.dates import months_between, years_since
from fundline.models.economy.basis import Basis
from fundline.models.economy.curves import SpotCurve, effective_rate, flat_curve
from fundline.models.economy.methods import Method
from support.reference import exact_years

CURVE = SpotCurve(np.array([2.0, 10, 15, 20]), np.array([0.01, 0.03, 0.04, 0.035]))


def level(rate):
    return SpotCurve(np.array([1.0, 40]), np.full(2, math.log(1 + rate)))


def test_spots_are_flat_then_linear_then_at_the_last_five_years_forward():
    forward = (20 * 0.035 - 15 * 0.04) / 5
    assert [CURVE.spot(term) for term in (0.5, 6, 30)] == approx([0.01, 0.02, (20 * 0.035 + 10 * forward) / 30])


def test_par_yield_on_a_level_curve_is_the_half_yearly_rate():
    assert level(0.05).par_yield() == approx(2 * (1.05**0.5 - 1))


def test_a_flat_curve_discounts_at_half_the_quoted_yield_each_half_year():
    curve = flat_curve(0.06)
    assert curve.discount([0.5, 15, 50]) == approx([1 / 1.03, 1.03**-30, 1.03**-100])
    assert curve.par_yield() == approx(0.06)


def test_a_continuous_rate_is_converted_to_an_annual_one():
    assert effective_rate(0.05) == approx(0.051271096)


def test_an_unknown_method_sets_no_rates():
    with pytest.raises(ValueError, match="swaps is not one of the methods"):
        Method("swaps", lambda name: 0.03, dict).rates()


def test_a_premium_is_added_to_each_years_forward_rate():
    interest = Basis.on_curves(CURVE, CURVE, 0.01, 0).interest
    assert interest.at(3) == approx((math.exp(0.01) + 0.01) ** 2 * (math.exp(3 * 0.0125 - 0.02) + 0.01))


def test_level_curves_are_flat_rates():
    basis, times = Basis.on_curves(level(0.04), level(1.04 / 1.03 - 1), 0.01, 0.02), np.array([0.25, 7.5, 90])
    for index, rate in ((basis.interest, 0.05), (basis.prices, 0.03), (basis.salaries, 0.05)):
        assert index.at(times) == approx((1 + rate) ** times)


def test_gilts_and_cash_earn_the_yield_when_nothing_moves():
    assert [bond_return(level(0.04), level(0.04)), cash_return(level(0.04))] == approx([1.04 ** (1 / 12) - 1] * 2)


def test_a_gilt_is_repriced_when_yields_rise():
    coupon, half_yearly = 1.04**0.5 - 1, 1.05**0.5 - 1
    price = coupon * (1 - 1.05**-15) / half_yearly + 1.05**-15
    assert bond_return(level(0.04), level(0.05)) == approx(price * 1.05 ** (1 / 12) - 1)


def age(born, at):
    return pl.DataFrame({"born": [born]}).select(years_since(pl.col("born"), at)).item()


@settings(derandomize=True, deadline=None)
@given(st.dates(date(1900, 1, 1), date(2000, 12, 31)), st.dates(date(2001, 1, 1), date(2040, 1, 1)))
def test_exact_age(born, at):
    assume(at.year - born.year <= 125)  # the checks refuse anyone over 120
    assert age(born, at) == approx(exact_years(born, at))


def test_a_leap_day_birthday_falls_on_1_march():
    born = date(1960, 2, 29)
    assert [age(born, day) for day in (date(2021, 2, 28), date(2021, 3, 1), date(2024, 2, 29))] == approx(
        [60 + 365 / 366, 61, 64]
    )


@pytest.mark.parametrize(
    ("start", "months"), [(date(2022, 2, 28), 10), (date(2022, 4, 15), 8.5), (date(2022, 12, 30), 0)]
)
def test_months_between(start, months):
    assert months_between(start, date(2022, 12, 31)) == months
