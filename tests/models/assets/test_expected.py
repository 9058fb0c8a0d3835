"""The formulas for expected returns and for margins of prudence."""

import numpy as np
from pytest import approx, mark, raises

from fundline.models.assets import expected

HORIZON = 10


def one_class(best_estimate=0.06, volatility=0.15, risk_free=0.02):
    """A portfolio of a single class, whose return is a compound rate."""
    return expected.Portfolio(
        weights=np.ones((HORIZON, 1)),
        returns=np.full((HORIZON, 1), best_estimate),
        are_means=np.zeros(1),
        covariances=np.array([[volatility**2]]),
        risk_free=np.full(HORIZON, risk_free),
        horizon=HORIZON,
    )


def test_gordons_model_gives_the_return_at_which_the_dividends_are_worth_the_price():
    real_return = expected.gordon_real_return(dividend_yield=0.035, real_growth=0.015)
    years = np.arange(1, 2000)
    assert np.sum(0.035 * 1.015 ** (years - 1) / (1 + real_return) ** years) == approx(1)


def test_a_yield_is_reduced_for_defaults_and_costs():
    loss = expected.default_loss(cumulative_defaults=0.05, recovery=0.4, term=10)
    assert loss == approx(0.003)
    assert expected.net_of_deductions(0.05, [loss, 0.001]) == approx(0.046)
    assert expected.net_of_deductions(0.05, []) == 0.05


def test_a_level_rate_gives_the_same_growth_and_ignores_later_years():
    assert expected.level_rate(np.array([0.0, 0.21, 0.9]), years=2) == approx(0.1)


def test_covariances_scale_the_correlations():
    covariances = expected.covariance_matrix(np.array([0.2, 0.1]), np.array([[1, -0.5], [-0.5, 1]]))
    assert covariances == approx(np.array([[0.04, -0.01], [-0.01, 0.01]]))


def test_the_same_prudent_rate_can_be_stated_as_either_margin():
    assert expected.equivalent_haircut(prudent_rate=0.05, best_estimate=0.06) == approx(0.01)
    assert expected.equivalent_share_of_excess(prudent_rate=0.05, best_estimate=0.06, risk_free=0.02) == approx(0.75)
    assert one_class().prudent_rates("haircut", 0.01) == approx(0.05)
    assert one_class().prudent_rates("share_of_excess", 0.75) == approx(0.05)


@mark.parametrize("percentile", [0.05, 0.33, 0.5])
def test_the_chance_of_missing_a_percentiles_rate_is_that_percentile(percentile):
    portfolio = one_class()
    rate = expected.level_rate(portfolio.prudent_rates("percentile", percentile), HORIZON)
    assert portfolio.percentile_of(rate) == approx(percentile)


def test_a_portfolio_without_risk_has_no_percentiles():
    portfolio = one_class(volatility=0.0)
    assert portfolio.prudent_rates("percentile", 0.05) == approx(0.06)
    assert portfolio.percentile_of(0.05) is None


def test_an_unknown_margin_is_an_error():
    with raises(ValueError, match="cushion is not one of the margins"):
        one_class().prudent_rates("cushion", 0.1)
