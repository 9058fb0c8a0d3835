import pytest

from fundline.models.asset_classes import AssetClass, basic_class, pricing_curve
from fundline.models.economy.methods import LONG_TERM, Method

PROPERTY = {"kind": "property", "counts_as": "equities", "return_series": "an_index"}


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"kind": "alternative"}, "kind of asset class infrastructure must be one of"),
        ({"counts_as": None}, "needs counts_as"),
        ({"counts_as": "property"}, "needs counts_as"),
        ({"return_series": None}, "needs return_series"),
        ({"kind": "bond"}, "needs a curve"),
        ({"curve": "real"}, "cannot have a curve"),
    ],
)
def test_a_declaration_that_leaves_a_doubt_raises(change, complaint):
    with pytest.raises(ValueError, match=complaint):
        AssetClass("infrastructure", "Infrastructure", **PROPERTY | change)


@pytest.mark.parametrize("method", ["traditional", "asset_based", "bond_yields_plus"])
@pytest.mark.parametrize("asset_class", ["infrastructure", "ldi"])
def test_a_method_gives_no_rate_to_a_class_that_counts_as_none_of_its_own(method, asset_class):
    rates = LONG_TERM | {"gilt_yield": 0.045, "real_yield": 0.02, "real_salary_growth": 0.02}
    with pytest.raises(ValueError, match=f"{asset_class} is not one of the asset classes that the market prices"):
        Method(method, rates.__getitem__, lambda: {asset_class: 1.0}, variable_premium=True).rates()


def test_only_bonds_have_a_curve():
    assert (basic_class("corporate_bonds"), pricing_curve("corporate_bonds")) == ("fixed_gilts", "corporate")
    with pytest.raises(ValueError, match="property is not one of the classes of bonds"):
        pricing_curve("property")
