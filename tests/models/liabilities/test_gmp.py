"""The statutory revaluation of guaranteed minimum pensions, worked by hand on the defaults of support/core.py."""

from datetime import date, timedelta

import polars as pl
import pytest
from pytest import approx

from fundline.models.liabilities import gmp
from support.core import GMP, pensions, valued, yearly
from support.members import aged

# The tax year from which each fixed rate applies, the rate before it, and the rate itself.
CHANGES = [
    (1988, 0.085, 0.075),
    (1993, 0.075, 0.07),
    (1997, 0.07, 0.0625),
    (2002, 0.0625, 0.045),
    (2007, 0.045, 0.04),
    (2012, 0.04, 0.0475),
    (2017, 0.0475, 0.035),
    (2022, 0.035, 0.0325),
]


@pytest.mark.parametrize(("year", "before", "after"), CHANGES)
def test_the_rate_changes_for_those_who_leave_on_6_april(year, before, after):
    sixth = date(year, 4, 6)
    left = pl.Series([sixth - timedelta(1), sixth])
    assert gmp.fixed_rate(left) == approx([before, after])


@pytest.mark.parametrize(
    ("at_leaving", "member", "due_in", "years"),
    [
        (True, aged(61, "deferred"), 4, 29),  # 1996-97 to 2024-25, since he is 65 in 2025-26
        (True, aged(56, "deferred", "F"), 4, 29),
        (True, aged(60, "deferred", "F"), 0, 25),  # she is 60 today, in 2021-22
        (False, aged(61, "deferred"), 4, 3),  # the extract has the years up to 2021-22 already
        (False, aged(60, "deferred", "F"), 0, 0),
    ],
)
def test_a_past_leaver_has_the_rate_for_each_complete_tax_year_to_gmp_age(at_leaving, member, due_in, years):
    left_in_1995 = member | {"date_left": date(1995, 6, 30), "pension_gmp": 100.0}
    flows = valued(pensions(GMP, pensions_at_leaving=at_leaving), left_in_1995).past_service
    assert yearly(flows)[: due_in + 1] == approx([0] * due_in + [100 * 1.07**years])


def test_an_active_who_leaves_today_has_todays_rate_for_one_year_fewer_than_the_wait():
    flows = valued(pensions(GMP), aged(55, "active", pension_gmp=100.0)).if_actives_leave.past_service
    assert yearly(flows)[10] == approx(100 * 1.035**9)
