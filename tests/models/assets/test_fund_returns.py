"""The formulas by which a fund's value, allocation and accounts are rolled forward."""

from pytest import approx

from fundline.models.assets import returns


def test_two_halves_of_a_month_compound_to_the_whole():
    half = returns.part_month_return(0.21, share_of_month=0.5)
    assert half == approx(0.1)
    assert returns.compound_growth([half, half]) == approx(1.21)


def test_a_fund_earns_the_weighted_return_and_its_shares_drift():
    allocation = {"equities": 0.6, "cash": 0.4}
    class_returns = {"equities": 0.5, "cash": -0.25}
    fund_return = returns.weighted_return(allocation, class_returns)
    assert fund_return == approx(0.2)
    # Holdings of 60 and 40 become 90 and 30.
    assert returns.drifted_share(0.6, 0.5, fund_return) == approx(0.75)


def test_setting_one_share_keeps_the_others_in_proportion():
    allocation = {"equities": 0.6, "property": 0.2, "ldi": 0.2}
    assert returns.allocation_with_share(allocation, "ldi", 0.6) == approx(
        {"equities": 0.3, "property": 0.1, "ldi": 0.6}
    )


def test_a_single_other_class_takes_all_the_rest_and_cash_does_if_there_is_none():
    assert returns.allocation_with_share({"equities": 0.0, "ldi": 1.0}, "ldi", 0.75) == {"equities": 0.25, "ldi": 0.75}
    assert returns.allocation_with_share({"ldi": 1.0}, "ldi", 0.75) == {"cash": 0.25, "ldi": 0.75}


def test_estimated_income_keeps_last_years_yield_on_the_money_invested():
    # A yield of 4%, for half a year, on 1,100.
    assert returns.estimated_income(40, years=0.5, mean_invested=1100, opening_value=1000) == approx(22)


def test_book_value_grows_by_new_money_and_income():
    assert returns.closing_book_value(800, new_money=-50, income=22) == 772
