"""How curves are continued beyond their last terms, worked by hand."""

import math

import numpy as np
import pytest
from pytest import approx

from fundline.models.economy.curves import CurveExtension, SpotCurve, expected_prices, extended

CURVE = SpotCurve(np.array([35.0, 39.0, 40.0]), np.array([0.04, 0.0395, 0.039]))
LAST_FORWARD = 40 * 0.039 - 39 * 0.0395
CONVERGING = CurveExtension("converge", long_term_rate=0.05, long_term_inflation=0.02, years=20)


@pytest.mark.parametrize(
    ("rule", "forward"), [("average_forward", 0.032), ("last_forward", LAST_FORWARD), ("last_spot", 0.039)]
)
def test_a_level_forward_rate_follows_the_last_term(rule, forward):
    curve = extended(CURVE, CurveExtension(rule))
    assert curve.log_growth([37, 40, 50]) == approx([37 * 0.03975, 1.56, 1.56 + 10 * forward])


def test_the_forward_rate_converges_in_a_straight_line():
    curve, target = extended(CURVE, CONVERGING), math.log(1.05)
    for term, forward in [(45, 0.75 * LAST_FORWARD + 0.25 * target), (70, target)]:
        assert np.diff(curve.log_growth([term - 0.5, term + 0.5])) == approx(forward)
    assert curve.log_growth(60) == approx(1.56 + 20 * (LAST_FORWARD + target) / 2)


def test_implied_inflation_converges_even_if_the_real_curve_is_shorter():
    real = extended(SpotCurve(np.array([25.0]), np.array([0.01])), CONVERGING.for_real_rates())
    assert expected_prices(extended(CURVE, CONVERGING), real).yearly_rates()[60:] == approx(0.02)
