"""Appendix A of Head et al., to the places that it prints."""

import pytest
from pytest import approx

from support.workspaces import fundline

MARKET = ("basis", "--dividend-yield", "0.0292", "--gilt-yield", "4.43%", "--real-yield", "0.0194", "--json")
FUND = ("--cash-return", "0.05", "--allocation", "equities=0.8,fixed_gilts=0.1,index_linked_gilts=0.05,cash=0.05")


@pytest.mark.parametrize(("held", "mva"), [("equities", 0.730), ("fixed_gilts", 0.702), ("index_linked_gilts", 0.788)])
def test_mva_of_each_class(held, mva):
    assert round(fundline(*MARKET, "--allocation", f"{held}=1").json["mva"]["mva"], 3) == mva


def test_every_method_at_31_december_1998():
    bases = fundline(*MARKET, *FUND).json
    rounded = {
        name: [round(value, 3 if key == "mva" else 4) for key, value in basis.items()] for name, basis in bases.items()
    }
    assert rounded == {
        "traditional": [0.08, 0.04, 0.06, 0.744],
        "mva": [0.08, 0.04, 0.06, 0.744],
        "mva_notional": [0.08, 0.04, 0.06, 0.759],
        "asset_based": [0.0511, 0.0244, 0.0444, 1],  # the paper's 5.13% rounds 0.99774 to 0.998
        "bond_yields": [0.0443, 0.0244, 0.0444, 1],
        "bond_yields_plus": [0.0512, 0.0244, 0.0444, 1],
    }


def test_the_default_constant_of_method_4_gives_the_papers_premium():
    bases = fundline(*MARKET, *FUND).json
    assert round(bases["bond_yields_plus"]["discount"] - bases["bond_yields"]["discount"], 4) == 0.0069


def test_a_constant_premium():
    assert fundline(*MARKET, *FUND, "--premium", "0.01").json["bond_yields_plus"]["discount"] == approx(0.0543)


def test_mva_at_a_real_rate_of_nil():
    bases = fundline(*MARKET, "--allocation", "index_linked_gilts=1", "--discount", "0.04").json
    assert bases["mva"]["mva"] == approx(1 + 15 * 0.0194)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--allocation", "equities=0.8"), "adds up to 0.8"),
        (("--allocation", "equity=1"), "Did you mean equities?"),
        (("--allocation", "cash=1"), "--cash-return"),
        ((*FUND, "--discount", "8"), "write 5% as 0.05"),
        ((*FUND, "--discount", "nan"), "write 5% as 0.05"),
    ],
)
def test_wrong_usage(options, message):
    result = fundline(*MARKET, *options)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
