"""The formulas of the analysis of change. Rates of 21% and 44% are used because they have exact half-period roots."""

import numpy as np
from pytest import approx

from fundline.models.assets.returns import closing_fund
from fundline.models.funding import surplus
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term


def named(name, value):
    return Term.naming(name, Source(name, str(value)), value)


def test_the_blended_rate_is_earned_on_the_liability_after_accrual_and_benefits():
    rate = surplus.blended_interest_rate(interest=4, opening_liability=1010, accrual=20, change_from_benefits=-30)
    assert rate == approx(0.004)


def test_cash_flows_earn_interest_for_half_the_period():
    assert surplus.interest_on_assets(1000, net_cash_flow=-50, rate=0.21) == approx(210 - 5)


def test_returns_over_interest_are_the_difference_between_two_funds():
    assert surplus.returns_over_interest(1000, 50, fund_return=0.44, rate=0.21) == approx((440 + 10) - (210 + 5))


def test_interest_and_returns_over_it_explain_the_whole_gain_in_every_scenario():
    fund_returns = np.array([-0.3, 0.0, 0.004, 0.25])
    closing = closing_fund(1000, fund_returns, -80)
    explained = surplus.interest_on_assets(1000, -80, 0.004) + surplus.returns_over_interest(
        1000, -80, fund_returns, 0.004
    )
    assert explained == approx(surplus.implied_investment_gain(1000, closing, -80))


def test_new_money_is_not_an_investment_gain():
    assert surplus.implied_investment_gain(opening_assets=1000, closing_assets=1070, net_cash_flow=50) == 20


def test_a_lower_mva_reduces_the_assets():
    assert surplus.change_from_mva(2000, mva_before=0.9, mva_after=0.85) == approx(-100)


def test_a_cause_shows_only_the_sides_that_it_touches():
    gain, cost = named("gain", 30), named("cost", 50)
    changes = [surplus.surplus_change(*sides) for sides in ((gain, cost), (gain, None), (None, cost))]
    assert [(change.formula, change.value) for change in changes] == [
        ("gain - cost", -20),
        ("gain", 30),
        ("-cost", -50),
    ]
    assert surplus.surplus_change(None, None) is None


def test_a_change_of_nil_is_still_a_change():
    assert surplus.surplus_change(None, 0.0) == 0
    assert surplus.surplus_change(0.0, 5.0) == -5


def test_the_residual_is_what_the_causes_leave():
    assert surplus.residual(100, [70, 45, -18]) == 3


def test_the_amount_invested_earns_the_returns_over_interest():
    # At 21%, 100 and a cash flow of 10 at mid-month grow to 121 + 11. With no interest they stay at 110.
    assert surplus.amount_invested(100, 10, fund_return=0.21, rate=0) * 0.21 == approx(22)
