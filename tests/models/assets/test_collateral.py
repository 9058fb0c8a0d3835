"""The formulas for the collateral behind liability-driven investment."""

import pytest
from pytest import approx

from fundline.models.assets import collateral
from fundline.models.lineage.terms import Term


@pytest.mark.parametrize(("exposure", "value", "leverage"), [(300, 100, 3), (300, 1, 100), (300, -5, 100), (0, 0, 0)])
def test_leverage_has_a_value_even_when_the_collateral_is_gone(exposure, value, leverage):
    assert collateral.leverage(Term.of(exposure), Term.of(value)).value == leverage


@pytest.mark.parametrize("value", [0.5, 100, 250])
def test_headroom_on_a_single_payment_is_as_the_closed_form_gives(value):
    def loss(rise):
        return 300 * (1 - (1.04 / (1.04 + rise)) ** 20)

    assert collateral.headroom(value, 300, loss) == approx(1.04 * ((1 - value / 300) ** (-1 / 20) - 1), abs=1e-8)


@pytest.mark.parametrize(("value", "rise"), [(-1, 0), (0, 0), (299, 0.2), (300, 0.2), (400, 0.2)])
def test_headroom_is_kept_between_nil_and_its_highest(value, rise):
    assert collateral.headroom(value, 300, lambda rise: 300 * (1 - (1.04 / (1.04 + rise)) ** 5)) == rise


@pytest.mark.parametrize(
    ("amount", "sales"),
    [(15, {"cash": 15}), (50, {"cash": 20, "equities": 30}), (500, {"cash": 20, "equities": 100})],
)
def test_each_class_is_sold_only_when_those_before_it_are_gone(amount, sales):
    holdings = {"equities": 100, "property": 70, "fixed_gilts": 0, "cash": 20}
    terms = {name: Term.of(value) for name, value in holdings.items()}
    sold = collateral.sales_in_order(Term.of(amount), terms, ["corporate_bonds", "fixed_gilts", "cash", "equities"])
    assert {name: sale.value for name, sale in sold.items()} == sales
