"""Revaluation in deferment and increases in payment, worked by hand on the defaults of support/core.py."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from fundline.models.liabilities.indexation import Indexation
from support.core import basis, fixed, past_prices, pensions, tranche, valued, yearly
from support.members import aged

# The RPI rose by 10% a year for ten years, and the CPI by 2% a year.
HISTORY = {"rpi": past_prices({-10: 1, 0: 1.1**10}), "cpi": past_prices({-10: 1, 0: 1.02**10})}
TWO_YEARS_AGO = date(2019, 12, 31)


def deferred(age=60, **more):
    return aged(age, "deferred", pension_main=1000.0, **more)


def pension_at_65(rule, member, on, at_leaving=False):
    section = pensions(tranche(revaluation=rule), pensions_at_leaving=at_leaving)
    return yearly(valued(section, member, on=on, history=HISTORY).past_service)[-1]


def mean_within_limits(forward, variance, floor, cap):
    """The mean of lognormal growth that is held between two limits, by summing over the normal density."""
    shocks = np.linspace(-8, 8, 40_001)
    growth = forward * np.exp(variance**0.5 * shocks - variance / 2)
    return np.average(np.clip(growth, floor, cap), weights=np.exp(-(shocks**2) / 2))


@pytest.mark.parametrize(
    ("rule", "inflation", "rise"),
    [
        (fixed(0.03), 0.08, 0.03),
        (Indexation("rpi"), 0.08, 0.08),
        (Indexation("cpi"), 0.08, 0.07),
        (Indexation("rpi", 0, 0.05), 0.08, 0.05),
        (Indexation("rpi", 0, 0.05), -0.02, 0),
        (Indexation("rpi", cap=0.05), -0.02, -0.02),
        (Indexation("rpi", 0.03, 0.05, margin=0.01), 0.025, 0.035),
        (Indexation("rpi", 0.03, 0.05, margin=0.01), 0.045, 0.05),
        (Indexation("rpi", 0.03, 0.05, margin=0.01), 0.01, 0.03),
    ],
)
def test_a_pension_rises_each_year_by_its_index_and_margin_within_its_limits(rule, inflation, rise):
    section = pensions(tranche(increase=rule))
    flows = valued(section, aged(65, pension_main=1000.0), on=basis(inflation=inflation, cpi_gap=0.01)).past_service
    assert yearly(flows) == approx([1000, 1000 * (1 + rise), 1000 * (1 + rise) ** 2])


@pytest.mark.parametrize(
    ("rule", "growth"),
    [
        (fixed(0.05), 1.05**5),
        (Indexation("rpi"), 1.12),
        (Indexation("rpi", cap=0.025), 1.12),  # over the cap in that year, but not over the five
        (Indexation("rpi", cap=0.02), 1.02**5),
        (Indexation("rpi", floor=0.03), 1.03**5),
    ],
)
def test_the_limits_on_revaluation_are_compounded_over_the_whole_deferment(rule, growth):
    twelve_per_cent_then_nil = np.where(np.arange(2400) < 12, 0.12, 0.0)
    assert pension_at_65(rule, deferred(), basis(inflation=twelve_per_cent_then_nil)) == approx(1000 * growth)


@pytest.mark.parametrize(
    ("rule", "at_leaving", "growth"),
    [
        (fixed(0.05), True, 1.05**7),
        (fixed(0.05), False, 1.05**5),
        (Indexation("rpi"), True, 1.1**2 * 1.01**5),
        # Revaluation has been held at the cap so far, and catches up with prices when they slow.
        (Indexation("rpi", cap=0.04), True, 1.1**2 * 1.01**5),
        (Indexation("rpi", cap=0.04), False, 1.1**2 * 1.01**5 / 1.04**2),
        (Indexation("rpi", cap=0.025), True, 1.025**7),
        (Indexation("cpi", cap=0.05, rpi_until=date(2020, 12, 31)), True, 1.1 * 1.02 * 1.01**5),
        (Indexation("cpi", cap=0.05, rpi_until=date(2015, 12, 31)), True, 1.02**2 * 1.01**5),
    ],
)
def test_a_past_leavers_revaluation_runs_from_the_date_of_leaving(rule, at_leaving, growth):
    member = deferred(date_left=TWO_YEARS_AGO)
    assert pension_at_65(rule, member, basis(inflation=0.01), at_leaving) == approx(1000 * growth)


def test_a_past_leaver_between_birthdays_is_revalued_to_each_of_two_ages():
    section = pensions(tranche(revaluation=Indexation("rpi", cap=0.04)))
    member = deferred(63.2, date_left=TWO_YEARS_AGO)
    # Past prices keep him at the cap. A fifth of him retires in a year and is paid three times, and the rest in two.
    result = valued(section, member, history=HISTORY)
    expected = 3 * (200 * 1.04 + 800 * 1.04**2)
    assert result.past_service.value == approx(expected)
    assert result.projection.member_values(result.outlook) == approx([expected])


@pytest.mark.parametrize(("floor", "cap"), [(0.0, 0.05), (0.025, None), (None, 0.025)])
def test_with_volatility_an_increase_is_its_mean_over_lognormal_prices(floor, cap):
    section = pensions(tranche(increase=Indexation("rpi", floor, cap)))
    volatile = basis(inflation=0.03, inflation_volatility=0.02)
    limits = [None if limit is None else 1 + limit for limit in (floor, cap)]
    flows = valued(section, aged(65, pension_main=1000.0), on=volatile).past_service
    assert yearly(flows)[1] == approx(1000 * mean_within_limits(1.03, 0.02**2, *limits), rel=1e-8)


@pytest.mark.parametrize(("left", "years_ago"), [(None, 0), (TWO_YEARS_AGO, 2)])
def test_with_volatility_only_the_future_part_of_a_revaluation_is_uncertain(left, years_ago):
    volatile = basis(inflation=0.03, inflation_volatility=0.02)
    growth = mean_within_limits(1.02**years_ago * 1.03**5, 5 * 0.02**2, None, 1.025 ** (years_ago + 5))
    pension = pension_at_65(Indexation("cpi", cap=0.025), deferred(date_left=left), volatile, at_leaving=True)
    assert pension == approx(1000 * growth)
