import math
from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import skew

from fundline.models.assets.returns import bond_return
from fundline.models.economy.curves import SpotCurve
from fundline.models.scenarios.cairns import Cairns
from fundline.models.scenarios.calibration import TARGETS, calibrated, sampled
from fundline.models.scenarios.paths import HEDGED, YIELDS, OpeningMarket
from fundline.models.scenarios.sets import CALIBRATED, MODELS, PARAMETER_SETS, UNCALIBRATED
from fundline.models.scenarios.wilkie import SHOCKS, Wilkie, cascade

TERMS = np.array([1.0, 5.0, 15.0, 30.0])
NOMINAL = SpotCurve(TERMS, np.array([0.007, 0.009, 0.012, 0.013]))
REAL = SpotCurve(TERMS, np.array([-0.035, -0.031, -0.026, -0.022]))
START = OpeningMarket(NOMINAL, REAL, 0.036)
WILKIE, CAIRNS = (PARAMETER_SETS[model]["calibrated"] for model in ("wilkie", "cairns"))


def arrays(paths):
    return [paths.inflation, paths.salary_growth, *paths.returns.values(), *(getattr(paths, name) for name in YIELDS)]


@pytest.mark.parametrize(("model", "start"), list(product(MODELS, (None, START))))
def test_a_path_depends_only_on_the_seed_and_its_number(model, start):
    def paths(seed, *which):
        return MODELS[model](PARAMETER_SETS[model]["calibrated"], seed, start).paths(*which)

    whole = paths(5, 0, 200, 30)
    for first, last, years in ((0, 1, 30), (63, 65, 30), (70, 199, 12), (128, 192, 1)):
        for part, expected in zip(
            arrays(paths(5, first, last, years)), arrays(whole.part(first, last, years)), strict=True
        ):
            assert np.array_equal(part, expected)
    assert len(np.unique([*whole.inflation[:, 0], *paths(6, 0, 200, 30).inflation[:, 0]])) == 400


def test_wilkies_neutral_start_is_as_published():
    still = cascade(PARAMETER_SETS["wilkie"]["1995"], np.zeros((len(SHOCKS), 3, 1)))
    assert still.dividend_yield[0] == pytest.approx([0.04081] * 4, abs=5e-6)
    assert still.gilt_yield[0] == pytest.approx([0.0775] * 4)


def test_the_cascade_follows_wilkies_equations_a_year_at_a_time():
    shocks = np.random.default_rng(3).standard_normal((len(SHOCKS), 40, 1))
    paths = cascade(PARAMETER_SETS["wilkie"]["1995"], shocks)
    i = dm = cm = 0.047
    yn = cn = ye = de = 0.0
    y, c, bd, r = 0.0375 * math.exp(1.8 * i), 0.0775, 0.23, 0.04
    for year, (qz, wz, yz, dz, cz, bz, rz, _, _) in enumerate(shocks[..., 0].T):
        last_i, last_y, last_c, last_r, cash = i, y, c, r, c * math.exp(-bd)
        i = 0.047 + 0.58 * (i - 0.047) + 0.0425 * qz
        dm, cm = 0.13 * i + 0.87 * dm, 0.045 * i + 0.955 * cm
        dividends = math.exp(0.58 * dm + 0.42 * i + 0.016 - 0.175 * ye + 0.57 * de + 0.07 * dz)
        ye, de = 0.155 * yz, 0.07 * dz
        yn, cn = 0.55 * yn + ye, 0.9 * cn + 0.34 * ye + 0.185 * cz
        y, c = 0.0375 * math.exp(1.8 * i + yn), cm + 0.0305 * math.exp(cn)
        bd = 0.23 + 0.74 * (bd - 0.23) + 0.18 * bz
        r = 0.04 * math.exp(0.55 * math.log(r / 0.04) + 0.22 * 0.185 * cz + 0.05 * rz)
        expected = {
            "equities": (dividends / y + dividends) / (1 / last_y) - 1,
            "fixed_gilts": (1 / c + 1) / (1 / last_c) - 1,
            "index_linked_gilts": math.exp(i) * (1 / r + 1) / (1 / last_r) - 1,
            "cash": cash,
        }
        assert {name: paths.returns[name][0, year] for name in expected} == pytest.approx(expected)
        assert paths.salary_growth[0, year] == pytest.approx(math.expm1(0.6 * i + 0.27 * last_i + 0.021 + 0.0233 * wz))


def test_a_hedge_takes_away_the_currency_and_nothing_else():
    calm, stormy = (Wilkie(WILKIE | {"XSD": each}, 1).paths(0, 64, 20).returns for each in (0.0, 0.2))
    assert np.array_equal(calm[HEDGED], stormy[HEDGED])
    assert np.log((1 + stormy["overseas_equities"]) / (1 + calm["overseas_equities"]))[:, 0].std() > 0.15


def test_cairnss_prices_are_the_ratio_of_his_integrals():
    alpha, sigma, rho, x = np.array([0.6, 0.06]), np.array([0.6, 0.4]), np.array([[1, -0.5], [-0.5, 1]]), [-1.0, 3.0]

    def h(u):
        loadings = sigma * np.exp(-alpha * u)
        return math.exp(-0.04 * u + loadings @ x - loadings @ (rho / np.add.outer(alpha, alpha)) @ loadings / 2)

    nominal, _ = Cairns(UNCALIBRATED["cairns"], 1).curves(0)
    prices = nominal.prices((sigma * x)[:, None, None], 25)[:, 0, 0]
    for term in (1, 5, 15, 25):
        by_years = sum(h(year + 0.5) for year in range(term, 600)) / sum(h(year + 0.5) for year in range(600))
        assert prices[term - 1] == pytest.approx(by_years, rel=1e-5)
        # The middle of each year stands for the year, which moves a yield by a few hundredths of a point at most.
        assert abs(math.log(by_years * quad(h, 0, np.inf)[0] / quad(h, term, np.inf)[0])) / term < 3e-4


@pytest.mark.parametrize("start", [None, START])
def test_one_deflator_prices_every_asset_of_the_cairns_model(start):
    """With no rewards for risk. Those only move the means of the shocks, so leave the same outcomes possible."""
    model = Cairns(CAIRNS | dict.fromkeys(("MU", "RMU", "QC", "EC", "EMU"), 0.0), 1, start)
    rules = [np.polynomial.hermite_e.hermegauss(nodes) for nodes in (7, 7, 3, 3, 2, 4, 1)]
    outcomes = np.array(list(product(*(points for points, _ in rules)))).T
    chances = np.prod(list(product(*(weights / weights.sum() for _, weights in rules))), axis=1)
    past = np.random.default_rng(8).standard_normal((7, 6, 1)) * 1.5
    shocks = np.concatenate([np.broadcast_to(past, (7, 6, len(chances))), outcomes[:, None]], axis=1)
    nominal, _ = model.curves(7)
    before, after = nominal.integrals_beyond(nominal.factors.moved_by(shocks[:2]), 0)[0, -2:]
    deflator = after / before * np.exp(nominal.log_growth(np.array(6.0)) - nominal.log_growth(np.array(7.0)))
    if start:
        shocks[:2] -= nominal.risk_neutral_means(7)
    returns = model.paths_from(shocks).returns
    assert all(returns[name][:, -1].std() > 0.01 for name in ("equities", "fixed_gilts", "index_linked_gilts"))
    for name, each in returns.items():
        assert chances @ (deflator * (1 + each[:, -1])) == pytest.approx(1, abs=2e-6), name


def test_the_cairns_model_has_the_other_properties_of_appendix_f():
    paths = Cairns(CAIRNS, 2).paths(0, 64, 1000)
    assert min(paths.cash_return.min(), paths.gilt_yield.min()) > 0
    assert (paths.gilt_yield < 0.025).mean() > 0.01 and (paths.gilt_yield > 0.15).mean() > 0.005
    assert skew(paths.inflation, axis=None) > 1
    decades = paths.inflation.reshape(-1, 10)
    assert np.corrcoef(decades.mean(axis=1), decades.std(axis=1))[0, 1] > 0.7  # high inflation is unstable
    assert np.corrcoef(paths.inflation[:, 10:].ravel(), paths.inflation[:, :-10].ravel())[0, 1] > 0.3
    assert paths.gilt_yield[:, 100:550].mean() == pytest.approx(paths.gilt_yield[:, 550:].mean(), abs=0.005)


def test_the_cairns_model_starts_on_the_months_curves():
    for structure, curve in zip(Cairns(CAIRNS, 1, START).curves(0), (NOMINAL, REAL), strict=True):
        assert structure.prices(np.zeros((2, 1, 1)), 25).ravel() == pytest.approx(curve.discount(np.arange(1, 26)))
    below_zero = Cairns(CAIRNS, 1, OpeningMarket(REAL, REAL)).paths(0, 64, 30)
    assert below_zero.cash_return.min() > 0


@pytest.mark.parametrize("model", MODELS)
def test_paths_from_a_month_open_at_its_yields_and_do_not_rush_back_to_the_models(model):
    paths = MODELS[model](PARAMETER_SETS[model]["calibrated"], 1, START).paths(0, 2000, 15)
    for name, opening in (
        ("gilt_yield", NOMINAL.par_yield()),
        ("real_yield", REAL.par_yield()),
        ("dividend_yield", 0.036),
    ):
        assert getattr(paths, name)[:, 0] == pytest.approx(opening)
        assert np.median(getattr(paths, name)[:, 3]) == pytest.approx(opening, abs=0.004)
    implied = NOMINAL.log_growth(15) - REAL.log_growth(15)
    assert np.log1p(paths.inflation).mean() == pytest.approx(implied / 15, abs=0.0015)


def test_wilkies_cash_earns_the_forward_rates_on_average_even_near_its_floor():
    low = SpotCurve(np.array([10.0]), np.array([0.005]))
    paths = Wilkie(WILKIE, 7, OpeningMarket(low, REAL)).paths(0, 4000, 20)
    for earned in (paths.returns["cash"], paths.gilt_yield):  # the standard error is under 0.02%
        assert earned.mean() == pytest.approx(0.005, abs=0.0006)


def test_without_shocks_wilkies_paths_from_a_month_follow_its_forward_rates():
    paths = Wilkie(WILKIE | dict.fromkeys(SHOCKS, 0.0), 1, START).paths(0, 1, 20)
    assert np.prod(1 + paths.returns["cash"]) == pytest.approx(1 / NOMINAL.discount(20))
    assert np.prod(1 + paths.inflation) == pytest.approx(REAL.discount(20) / NOMINAL.discount(20))


def test_gilts_from_a_month_earn_what_the_monthly_run_would_find_on_the_moved_curves():
    paths = Wilkie(WILKIE, 1, START).paths(0, 1, 5)
    for name, curve, yields, prices in (
        ("fixed_gilts", NOMINAL, paths.gilt_yield[0], 1),
        ("index_linked_gilts", REAL, paths.real_yield[0], 1 + paths.inflation[0, 4]),
    ):
        opening, closing = (SpotCurve(TERMS, curve.rates + each - yields[0]) for each in yields[4:])
        assert 1 + paths.returns[name][0, 4] == pytest.approx((1 + bond_return(opening, closing, years=1)) * prices)


@pytest.mark.slow
@pytest.mark.parametrize("model", TARGETS)
def test_the_calibrated_set_is_what_calibration_finds_and_fits_appendix_f(model):
    assert calibrated(model, 1) == pytest.approx(CALIBRATED[model], rel=0.01)
    low, high = np.percentile(sampled(model, PARAMETER_SETS[model]["calibrated"], 2, 192), [2.5, 97.5], axis=1)
    targets = np.array(list(TARGETS[model].values()))
    assert ((low < targets) & (targets < high)).all()


def test_the_standard_set_misses_the_papers_index_linked_returns_as_an_independent_trial_found():
    found = dict(
        zip(TARGETS["wilkie"], sampled("wilkie", PARAMETER_SETS["wilkie"]["1995"], 2).mean(axis=1), strict=True)
    )
    assert [found[kind, "index_linked_gilts"] for kind in ("mean", "deviation")] == pytest.approx(
        [0.043, 0.075], abs=5e-4
    )
