"""The formulas for insured annuities."""

from pytest import approx

from fundline.models.assets import insured


def test_annuities_earn_interest_in_a_month_that_goes_as_expected():
    assert insured.annuity_return(0.004, expected_liability=990, closing_liability=990) == approx(0.004)


def test_annuities_gain_when_their_liability_rises_unexpectedly():
    assert insured.annuity_return(0.01, expected_liability=1000, closing_liability=1100) == approx(0.111)


def test_new_assumptions_explain_the_difference_that_they_make_to_the_funds_return():
    on_old, on_new = insured.annuity_return(0.01, 1000, 1100), insured.annuity_return(0.01, 1000, 1150)
    explained = insured.return_from_new_assumptions(0.4, 0.01, expected_liability=1000, liability_change=50)
    assert explained == approx(0.4 * (on_new - on_old))
    assert explained == approx(0.0202)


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
