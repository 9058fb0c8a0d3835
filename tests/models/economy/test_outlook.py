"""The economy as it has been since the extract, joined to what a basis expects, worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from fundline.models.economy.outlook import Outlook, observed_salaries
from support.core import basis, months_later

# Prices rose by 10% and salaries by 12% in the year since the extract.
A_YEAR_ON = months_later(12, inflation=0.1, salary_growth=0.12)
BASIS = basis(0.05, inflation=0.03, salary_growth=0.04, pre_retirement=0.07, cpi_gap=0.01, inflation_volatility=0.02)
OUTLOOK = Outlook(BASIS, A_YEAR_ON)
MONTH = 1 / 12


def test_salaries_follow_earnings_where_known_and_else_prices_plus_the_margin():
    times = np.arange(4) / 12
    earnings = np.array([100, 102, np.nan, 110])
    salaries = observed_salaries(times, 1.1**times, earnings, margin=0.02)
    assert salaries.at(times) == approx([1, 1.02, 1.02 * 1.12**MONTH, 1.02 * 1.12 ** (2 * MONTH)])


def test_indices_are_actual_up_to_the_valuation_date_and_expected_after_it():
    times = [0.5, 1, 3]
    assert OUTLOOK.prices("rpi").at(times) == approx([1.1**0.5, 1.1, 1.1 * 1.03**2])
    assert OUTLOOK.prices("cpi").at(times) == approx([1.1**0.5, 1.1, 1.1 * 1.02**2])
    assert OUTLOOK.salaries.at(times) == approx([1.12**0.5, 1.12, 1.12 * 1.04**2])


def test_payments_are_discounted_to_the_valuation_date():
    times = np.array([0.5, 1, 3])
    assert OUTLOOK.discount(times) == approx([1, 1, 1.05**-2])
    assert OUTLOOK.discount_before_retirement(times) == approx([1, 1, 1.07**-2])


def test_payments_count_from_the_valuation_date_or_from_a_time_given():
    times = np.array([5, 6, 11, 12]) / 12
    assert OUTLOOK.due(times).tolist() == [0, 0, 0, 1]
    assert Outlook(BASIS, A_YEAR_ON, since=0.5).due(times).tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize(("start", "end", "uncertain_years"), [(0, 0.5, 0), (0, 3, 2), (2, 3, 1)])
def test_only_prices_that_have_not_been_observed_have_a_variance(start, end, uncertain_years):
    assert OUTLOOK.variance(start, end) == approx(0.02**2 * uncertain_years)


def test_there_is_no_variance_without_volatility():
    assert Outlook(replace(BASIS, inflation_volatility=0.0)).variance(0, 3) is None


def test_a_month_that_is_only_expected_is_still_uncertain():
    next_month = OUTLOOK.expected_up_to(OUTLOOK.now + MONTH, ["cpi"])
    assert next_month.years == approx(1 + MONTH)
    assert next_month.prices["cpi"].at(2) == approx(1.1 * 1.02**MONTH)
    assert next_month.salaries.at(2) == approx(1.12 * 1.04**MONTH)
    assert Outlook(BASIS, next_month).variance(0, 3) == approx(0.02**2 * 2)


def test_a_surprise_in_prices_moves_only_next_months_salaries():
    actual = months_later(13, inflation=0.1, salary_growth=0.5)
    salaries = OUTLOOK.with_actual_prices(actual, "rpi").salaries
    assert salaries.at([1, 1 + MONTH]) == approx([1.12, 1.12 * (1.04 * 1.1 / 1.03) ** MONTH])


def test_an_amount_from_the_last_few_months_earns_todays_rate():
    assert OUTLOOK.interest_since(0.75) == approx(1.05**0.25)
