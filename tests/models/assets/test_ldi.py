"""The formulas for liability-driven investment."""

from pytest import approx

from fundline.models.asset_classes import LDI_TERM
from fundline.models.assets import ldi


def test_ldi_earns_cash_plus_the_gain_on_its_hedges():
    assert ldi.ldi_return(cash_return=0.003, hedging_gain=-25, opening_value=250) == approx(-0.097)


def test_each_hedge_ratio_takes_its_share_of_its_own_change_in_the_liability():
    gain = ldi.hedge_ratio_gain(
        interest_hedge=0.8, change_from_yields=100, inflation_hedge=0.5, change_from_inflation=-40
    )
    assert gain == approx(80 - 20)


def test_the_gilts_have_the_stated_durations():
    durations = ldi.gilt_durations(duration=60, inflation_duration=45)
    gilts = {name: ldi.gilt_exposure(200, duration) for name, duration in durations.items()}
    assert sum(gilts.values()) * LDI_TERM / 200 == approx(60)
    assert gilts["index_linked_gilts"] * LDI_TERM / 200 == approx(45)
    assert gilts == approx({"fixed_gilts": 150, "index_linked_gilts": 450})


def test_an_exposure_moves_with_its_gilts():
    assert ldi.closing_exposure(450, gilt_return=-0.1) == approx(405)


def test_the_gilts_are_bought_with_borrowed_cash():
    gilts = {"fixed_gilts": 150, "index_linked_gilts": 450}
    returns = {"fixed_gilts": 0.05, "index_linked_gilts": -0.01}
    assert ldi.gain_over_cash(gilts, returns, cash_return=0.01) == approx(7.5 - 4.5 - 6)


def test_ldi_without_leverage_earns_what_its_gilts_do():
    gilts = {"fixed_gilts": ldi.gilt_exposure(200, duration=LDI_TERM)}
    gain = ldi.gain_over_cash(gilts, {"fixed_gilts": 0.07}, cash_return=0.003)
    assert ldi.ldi_return(0.003, gain, 200) == approx(0.07)


def test_a_shock_counts_only_the_gilts_that_it_moves():
    gilts = {"fixed_gilts": 150, "index_linked_gilts": 450}
    assert ldi.gain_in_shock(gilts, {"index_linked_gilts": 0.1}) == approx(45)
    assert ldi.gain_in_shock(gilts, {}) == 0


def test_collateral_is_restored_to_its_stated_share_from_the_other_assets():
    stated = {"equities": 500, "cash": 300, "ldi": 200}
    restored = ldi.restore_collateral({"equities": 0.9, "cash": 0.3, "ldi": -0.2}, stated)
    assert restored == approx({"equities": 0.6, "cash": 0.2, "ldi": 0.2})


def test_annuities_are_not_sold_to_restore_collateral():
    stated = {"equities": 300, "ldi": 100, "insured_annuities": 600}
    restored = ldi.restore_collateral({"equities": 0.3, "ldi": -0.1, "insured_annuities": 0.8}, stated)
    assert restored == approx({"equities": 0.15, "ldi": 0.05, "insured_annuities": 0.8})
