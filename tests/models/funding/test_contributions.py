"""The funding methods, the provision for expenses, and recovery plans."""

import numpy as np
from pytest import approx, mark

from fundline.models.economy.index import Index
from fundline.models.funding import expenses, methods, recovery


def test_the_projected_unit_method_spreads_its_deficit_over_salaries():
    funding = methods.projected_unit(past_service=1000, standard_rate=0.2)
    assert (funding.normal_rate, funding.liability) == (0.2, 1000)
    assert funding.past_service_rate(assets=900, salaries=2000) == approx(0.05)


def test_the_current_unit_method_pays_for_a_years_rise_in_leaving_benefits():
    funding = methods.current_unit(value_on_leaving=800, rise_in_a_year=30, salary_value=200)
    assert (funding.normal_rate, funding.liability) == approx((0.15, 800))


@mark.parametrize(
    "funding",
    [
        methods.aggregate(1000, 500, 2000, 900),
        methods.attained_age(1000, 500, 2000),
        methods.entry_age(1000, 500, 2000, 0.1),
    ],
)
def test_methods_that_pay_for_all_service_agree_when_the_deficit_is_spread_over_all_salaries(funding):
    assert funding.normal_rate + funding.past_service_rate(900, 2000) == approx(0.3)


def test_the_expense_reserve_is_the_loading_on_the_benefits_alone():
    assert expenses.expense_reserve(liability=1050, loading=0.05) == approx(50)


def test_expenses_are_a_share_of_a_years_salaries():
    assert expenses.expense_rate(yearly_expenses=30, salary_value=2000) == approx(0.015)


def test_outperformance_is_level_within_each_year():
    interest = Index.growing(0.04)
    expected_returns = np.full(len(interest.yearly_rates()), 0.05)
    expected_returns[0] = 0.07
    assert recovery.outperformance_by_month(expected_returns, interest)[:24] == approx([0.03] * 12 + [0.01] * 12)


def test_without_interest_a_recovery_annuity_is_the_sum_of_its_payments():
    assert recovery.recovery_annuity(Index.growing(0.0), years=3, outperformance=0.0, increase=0.1) == approx(3.31)


def test_only_a_deficit_calls_for_recovery_contributions():
    assert recovery.recovery_contributions(deficit=900, annuity=4.5) == 200
    assert recovery.recovery_contributions(deficit=-900, annuity=4.5) == 0
