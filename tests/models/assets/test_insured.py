"""The formulas for insured annuities."""

from pytest import approx

from fundline.models.assets import insured


def test_annuities_that_pay_nothing_earn_their_change_in_value():
    assert insured.annuity_return(value_change=-0.04, pensions_share=0) == approx(-0.04)


def test_the_pensions_that_annuities_pay_fall_in_the_middle_of_the_period():
    # At 21%, 100 grows to 110 by the middle. It pays 10, and the other 100 grows to 110.
    assert insured.annuity_return(value_change=0.1, pensions_share=0.1) == approx(0.21)


def test_annuities_run_off_with_their_liability_whatever_the_rest_of_the_fund_does():
    change = insured.change_in_value(liability_before=500, liability_after=450)
    assert change == approx(-0.1)
    # Policies worth 400 fall to 360, while the fund grows to 1,200.
    assert insured.closing_share(0.4, opening_fund=1000, value_change=change, closing_fund=1200) == approx(0.3)


def test_the_other_assets_make_up_the_rest_of_the_fund():
    allocation = {"equities": 0.45, "cash": 0.15, "insured_annuities": 0.4}
    expected = {"equities": 0.375, "cash": 0.125, "insured_annuities": 0.5}
    assert insured.allocation_with_annuities(allocation, 0.5) == approx(expected)


def test_cash_is_overdrawn_once_the_other_assets_have_run_out():
    allocation = {"equities": 0.01, "insured_annuities": 0.99}
    assert insured.allocation_with_annuities(allocation, 1.02) == approx({"cash": -0.02, "insured_annuities": 1.02})
