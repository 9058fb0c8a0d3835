"""Life tables, their rating and scaling, and improvements, worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.mortality import Improvements, LifeTable
from support.core import pensions, valued, yearly
from support.members import aged

TABLE = LifeTable(64, np.array([0.1, 0.2, 0.3, 0.4, 0.5]))  # from 64 to 68
# A row for each of the ages 64 and 65, and a column for each of the years 2021 and 2022.
IMPROVEMENTS = Improvements(64, 2021, np.array([[0.01, 0.02], [0.03, 0.04]]), base_year=2020)


def rates(table, ages, start=2022.0):
    return table.rates(np.array(ages), np.array([start]))


def test_the_first_rate_serves_younger_ages_and_everyone_dies_at_the_last():
    assert rates(TABLE, [50, 64, 67, 68, 90]) == approx([0.1, 0.1, 0.4, 1, 1])


def test_a_rating_moves_the_whole_table():
    assert rates(TABLE.rated(-1), [66, 68, 69]) == approx([0.2, 0.4, 1])


def test_scaling_cannot_take_a_rate_over_one():
    assert rates(replace(TABLE, scaling=3), [64, 66, 67]) == approx([0.3, 0.9, 1])


def test_a_year_younger_lightens_mortality_for_both_sexes():
    younger = Demography((TABLE, replace(TABLE, scaling=2))).younger(1)
    assert younger.death_rates(np.array([0, 1]), np.array([66, 66]), 2022.0, 1).ravel() == approx([0.2, 0.4])


@pytest.mark.parametrize(
    ("age", "start", "rate"),
    [
        (64, 2020.0, 0.1),
        (64, 2021.0, 0.1 * 0.99),
        (64, 2021.5, 0.1 * 0.99 * 0.98**0.5),
        (65, 2022.0, 0.2 * 0.97 * 0.96),
        (67, 2024.0, 0.4 * 0.97 * 0.96**3),  # the last age and year of the improvements go on
        (64, 2019.0, 0.1 / 0.99),
    ],
)
def test_improvements_compound_from_the_base_year(age, start, rate):
    assert rates(replace(TABLE, improvements=IMPROVEMENTS), [age], start) == approx([rate])


def test_improvements_are_those_of_the_rated_age():
    assert rates(replace(TABLE, age_rating=-1, improvements=IMPROVEMENTS), [65]) == approx([0.1 * 0.99 * 0.98])


def test_a_member_meets_each_age_with_the_improvements_made_by_then():
    table = replace(TABLE, improvements=IMPROVEMENTS)
    flows = valued(pensions(), aged(65, pension_main=1.0), Demography((table, table))).past_service
    dying_at_65, dying_at_66 = 0.2 * 0.97 * 0.96, 0.3 * 0.97 * 0.96**2
    assert yearly(flows)[:3] == approx([1, 1 - dying_at_65, (1 - dying_at_65) * (1 - dying_at_66)])
