"""The history model, and its fit to invented markets."""

from statistics import NormalDist

import numpy as np
import pytest
from pytest import approx

from fundline.models.economy.curves import SpotCurve, flat_curve
from fundline.models.scenarios.history import History
from fundline.models.scenarios.history_fit import MarketRecord, fit, statistics, years_of_record
from fundline.models.scenarios.paths import OpeningMarket
from fundline.models.scenarios.sets import PARAMETER_SETS
from support.invented_history import KNOWN, interleaved_market

SHIPPED = PARAMETER_SETS["history"]["calibrated"]
HIGH_RATES = OpeningMarket(flat_curve(0.1), flat_curve(0.03))  # far from the floor on nominal rates


def curve_with(one_year_rate, par_yield):
    """A curve that is level from 1.5 years on, at the rate that gives a 15-year gilt that par yield."""
    short, times = np.log1p(one_year_rate), np.arange(3, 31) / 2
    level = np.full_like(par_yield, 0.03)
    for _ in range(40):
        discounts = np.exp(-level[:, None] * times)
        annuity = np.exp(-short / 2) + np.exp(-short) + discounts.sum(axis=1)
        level += par_yield - 2 * (1 - discounts[:, -1]) / annuity
    return [SpotCurve(np.array([1, 1.5]), np.array(rates)) for rates in zip(short, level, strict=True)]


def record_of(real, nominal, cash, prices, earnings):
    return MarketRecord(curve_with(cash, nominal), [flat_curve(each) for each in real], prices, earnings)


def test_the_fit_recovers_known_parameters_from_a_market_with_negative_real_yields():
    series = interleaved_market(years=800, seed=1)
    assert (series[0] < 0).mean() > 0.8
    found, beyond_limits = fit(record_of(*series))
    assert found.keys() == KNOWN.keys() and not beyond_limits
    # Each allowance is about three standard errors, for 9,600 years.
    for name, known in KNOWN.items():
        allowance = {"TP": 0.04, "TM": 0.2, "WMU": 0.0003}.get(name, 0.04 * known if name.endswith("SD") else 0.04)
        assert found[name] == approx(known, abs=allowance), name


def test_a_runaway_yield_is_held_at_the_limit_of_persistence_and_few_earnings_are_not_fitted():
    real, nominal, cash, prices, earnings = interleaved_market(years=30, seed=2)
    trend = -0.01 * 1.08 ** (np.arange(360) / 12)
    earnings[:229] = np.nan  # which leaves 119 yearly rises
    found, beyond_limits = fit(record_of(real / 10 + trend, nominal - real + real / 10 + trend, cash, prices, earnings))
    assert found["RA"] == 0.99 and beyond_limits["RA"] == approx(1.08, abs=0.01)
    assert "WMU" not in found


def test_a_records_years_are_worked_out_from_its_curves_and_prices():
    # Both yields rise from 4% to 5% in a year in which prices rise by 10%. A gilt then has 28 coupons of 2 to come.
    curves = [flat_curve(0.04)] * 12 + [flat_curve(0.05)]
    years = years_of_record(MarketRecord(curves, curves, np.linspace(100, 110, 13), np.ones(13)))
    gilt = (2 * 1.025 + 2 + 2 * (1 - 1.025**-28) / 0.025 + 100 * 1.025**-28) / 100
    assert years["change in real yield"] == approx([0.01]) and years["inflation"] == approx([0.1])
    assert years["fixed gilts over cash"] == approx([gilt / 1.0404 - 1])
    assert years["index-linked gilts over cash"] == approx([gilt * 1.1 / 1.0404 - 1])


def test_statistics_are_taken_along_each_path():
    names = ("change in real yield", "change in nominal yield", "inflation")
    names += ("fixed gilts over cash", "index-linked gilts over cash")
    years = dict(zip(names, np.random.default_rng(3).standard_normal((5, 2, 30)), strict=True))
    found = statistics(years)
    expected = np.corrcoef(years["change in real yield"][1], years["inflation"][1])[0, 1]
    assert found["correlation", "change in real yield with inflation"][1] == approx(expected)


@pytest.fixture(scope="module")
def paths():
    return History(SHIPPED | KNOWN | {"EC": 0.4}, 4, HIGH_RATES).paths(0, 100_000, 2)


def test_the_first_years_shocks_have_the_deviations_and_correlations_that_are_asked_for(paths):
    real, nominal, cash = (each[:, 1] for each in (paths.real_yield, paths.gilt_yield, paths.cash_return))
    shocks = {"R": real, "B": nominal - real, "Q": np.log1p(paths.inflation[:, 0]), "C": cash - nominal}
    for name, shock in shocks.items():
        assert shock.std() == approx(KNOWN[f"{name}SD"], rel=0.015)
    for name in (name for name in KNOWN if name.startswith("RHO")):
        assert np.corrcoef(shocks[name[-2]], shocks[name[-1]])[0, 1] == approx(KNOWN[name], abs=0.015)
    slope, _ = np.polyfit(shocks["Q"], real_pay := np.log1p(paths.salary_growth[:, 0]) - shocks["Q"], 1)
    assert slope == approx(-0.5, abs=0.01) and real_pay.mean() == approx(0.012, abs=0.0002)


def test_departures_persist_and_breakeven_inflation_passes_into_prices(paths):
    breakeven = paths.gilt_yield - paths.real_yield
    assert np.polyfit(paths.real_yield[:, 1], paths.real_yield[:, 2], 1)[0] == approx(0.8, abs=0.015)
    assert np.polyfit(breakeven[:, 1], breakeven[:, 2], 1)[0] == approx(0.6, abs=0.015)
    inflation = np.log1p(paths.inflation)
    causes = np.column_stack([np.ones(paths.count), breakeven[:, 1], inflation[:, 0]])
    _, from_breakeven, from_inflation = np.linalg.lstsq(causes, inflation[:, 1])[0]
    assert from_breakeven == approx(1, abs=0.05) and from_inflation == approx(0.4, abs=0.015)


def test_equities_earn_their_premium_over_cash_and_rise_as_the_real_yield_falls(paths):
    excess = np.log((1 + paths.returns["equities"][:, 0]) / (1 + paths.returns["cash"][:, 0]))
    assert excess.mean() == approx(0.0489 - 0.189**2 / 2, abs=0.002) and excess.std() == approx(0.189, rel=0.01)
    # Equities are not turbulent, which dilutes the correlation by the mean size of a year's shocks.
    mean_size = (0.85 + 0.15 * 2.5) / (0.85 + 0.15 * 2.5**2) ** 0.5
    assert np.corrcoef(excess, paths.real_yield[:, 1])[0, 1] == approx(-0.4 * mean_size, abs=0.01)


@pytest.mark.parametrize("real_yield", [-0.026, 0.0, 0.03])
def test_the_real_yield_has_the_tails_of_two_normal_distributions_wherever_it_starts(real_yield):
    market = OpeningMarket(flat_curve(0.012), flat_curve(real_yield))
    changes = np.diff(History(SHIPPED | KNOWN, 5, market).paths(0, 50_000, 1).real_yield)
    calm = 0.006 / (0.85 + 0.15 * 2.5**2) ** 0.5
    for move in (0.005, 0.02):
        chance = 0.85 * NormalDist(0, calm).cdf(-move) + 0.15 * NormalDist(0, 2.5 * calm).cdf(-move)
        standard_error = (chance / 50_000) ** 0.5
        assert [(changes > move).mean(), (changes < -move).mean()] == approx([chance] * 2, abs=3.5 * standard_error)
