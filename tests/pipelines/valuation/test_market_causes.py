"""The assets' returns by market cause, and each cause net of hedging. Expected values are worked out by hand."""

import math
import re

import pytest
from pytest import approx

from support.plain_scheme import MEMBERS, START
from support.random_funds import MONTHS, Market, Workspace, on_curve
from support.workspaces import extract_text, nodes

JANUARY, FEBRUARY = MONTHS[1:]
NOMINAL, INFLATION, SPREAD = 0.04, 0.03, 0.01
CASH = math.exp(NOMINAL / 12)
LEFT = 10 - 1 / 12  # the years left, after a month, on a bond with a duration of 10
PENSIONERS = [member for member in MEMBERS if member["status"] == "pensioner"]
NO_PAYMENTS = [{"date": month, "contributions": 0, "benefits": 0} for month in MONTHS[1:]]
GILTS = {"gilts": on_curve(0.0)}
STATED = {"stated": '{ method = "stated", discount = 0.05, inflation = 0.03, salary_growth = 0.04 }'}


def holding(asset_class, market_value=1e6, **more):
    return {"asset_class": asset_class, "market_value": market_value} | more


def moving_market():
    """In January gilt yields rise by 0.5%, expected inflation by 0.3%, spreads by 0.2%, and prices by an extra 1%."""
    market = Market(NOMINAL, INFLATION, SPREAD).shift(JANUARY, nominal=0.005, real=0.002, corporate=0.007)
    market.shift(FEBRUARY, nominal=-0.002, real=-0.001)
    return market.jump(JANUARY, rpi=0.01, equity_total_return_index=0.03)


def by_cause(figures, scheme, side="asset", basis="gilts", month=JANUARY):
    wanted = (scheme, month, basis, f"{side}_market_change")
    return {key[4]: value for key, value in figures.items() if key[:4] == wanted and key[4]}


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("market_causes"))
    alone = [holding(name, duration=10) for name in ("fixed_gilts", "index_linked_gilts", "corporate_bonds")]
    alone += [holding("equities"), holding("ldi", duration=50, inflation_duration=20)]
    for each in alone:
        workspace.add(each["asset_class"], PENSIONERS, [each], GILTS | STATED, cash_flows=NO_PAYMENTS)
    hedge = [holding("ldi", 6e5, interest_hedge=0.97, inflation_hedge=0.5), holding("cash", 3e5)]
    workspace.add("hedged", PENSIONERS, hedge, GILTS, cash_flows=NO_PAYMENTS)
    accounting = {"accounting": on_curve(0.0, ', discount_curve = "corporate"')}
    workspace.add("accounts", PENSIONERS, [holding("cash")], GILTS | accounting | {"wider": on_curve(0.0105)})
    workspace.add("insured", PENSIONERS, [holding("buy_in", 2e5), holding("cash")], GILTS | accounting)
    workspace.figures = workspace.run(moving_market())
    return workspace


def test_a_fixed_gilt_moves_with_yields_alone(workspace):
    expected = {"carry": 0, "yields": 1e6 * CASH * math.expm1(-0.005 * LEFT)}
    assert by_cause(workspace.figures, "fixed_gilts") == approx(expected, abs=1e-4)


def test_an_index_linked_gilt_moves_with_prices_then_yields_then_expected_inflation(workspace):
    expected = {
        "carry": 0,
        "actual_inflation": 1e6 * CASH * 0.01,
        "yields": 1e6 * CASH * 1.01 * math.expm1(-0.005 * LEFT),
        "expected_inflation": 1e6 * CASH * 1.01 * (math.exp(-0.002 * LEFT) - math.exp(-0.005 * LEFT)),
    }
    assert by_cause(workspace.figures, "index_linked_gilts") == approx(expected, abs=1e-4)


def test_a_corporate_bond_earns_its_spread_and_loses_when_the_spread_widens(workspace):
    as_expected = 1e6 * math.exp((NOMINAL + SPREAD) / 12)
    expected = {
        "carry": as_expected - 1e6 * CASH,
        "yields": as_expected * math.expm1(-0.005 * LEFT),
        "credit": as_expected * (math.exp(-0.007 * LEFT) - math.exp(-0.005 * LEFT)),
    }
    assert by_cause(workspace.figures, "corporate_bonds") == approx(expected)


def test_growth_is_over_cash_and_carry_is_against_the_discount_rate(workspace):
    expected = {"carry": 1e6 * (CASH - 1.05 ** (1 / 12)), "growth": 1e6 * CASH * 0.03}
    assert by_cause(workspace.figures, "equities", basis="stated") == approx(expected)


def test_ldi_with_durations_gains_what_its_gilts_gain(workspace):
    # It holds 1.5m of fixed and 1m of index-linked payments, twenty years away.
    years = 20 - 1 / 12
    expected = {
        "carry": 0,
        "actual_inflation": 1e6 * CASH * 0.01,
        "yields": (1.5e6 + 1.01e6) * CASH * math.expm1(-0.005 * years),
        "expected_inflation": 1.01e6 * CASH * (math.exp(-0.002 * years) - math.exp(-0.005 * years)),
    }
    assert by_cause(workspace.figures, "ldi") == approx(expected, abs=1e-4)


def test_a_hedge_of_97_per_cent_leaves_3_per_cent_and_the_earlier_causes_are_unhedged(workspace):
    figures = workspace.figures
    net = by_cause(figures, "hedged", "surplus")
    for cause, left in {"yields": 0.03, "expected_inflation": 0.5, "actual_inflation": 0.5}.items():
        unhedged = figures["hedged", JANUARY, "gilts", "surplus_change", cause]
        assert abs(unhedged) > 1000 and unhedged == -figures["hedged", JANUARY, "gilts", "liability_change", cause]
        assert net[cause] == approx(left * unhedged)


def test_a_liability_on_a_corporate_curve_has_credit_apart_from_yields(workspace):
    figures = workspace.figures
    found = by_cause(figures, "accounts", "liability", "accounting")
    # The other basis opens at the same yields, as e ^ 0.05 - e ^ 0.04 is 1.05%, and its spread does not move.
    assert found["yields"] == approx(figures["accounts", JANUARY, "wider", "liability_change", "yields"], rel=0.015)
    assert found["credit"] == approx(found["yields"] * 0.002 / 0.005, rel=0.1)
    whole = figures["accounts", JANUARY, "accounting", "liability_change", "yields"]
    assert found["yields"] + found["credit"] == approx(whole)
    assert "credit" not in by_cause(figures, "accounts", "liability")


def test_a_buy_in_offsets_its_share_of_each_cause_on_each_basis(workspace):
    figures = workspace.figures
    share = 2e5 / figures["insured", START, "gilts", "liability", None]
    for basis in ("gilts", "accounting"):
        assets, liability = (by_cause(figures, "insured", side, basis) for side in ("asset", "liability"))
        assert {cause: assets[cause] for cause in liability} == approx({c: share * x for c, x in liability.items()})
        assert ("insured", JANUARY, basis, "asset_change", "yields") not in figures


def test_the_parts_add_up_to_the_four_causes_that_they_regroup(workspace):
    figures = workspace.figures
    analyses = [key[:3] for key in figures if key[3:] == ("surplus_change", None)]
    assert (None, FEBRUARY, None) in analyses  # the firm's totals
    for key in analyses:
        causes = ("asset_returns", "yields", "expected_inflation", "actual_inflation")
        net = by_cause(figures, key[0], "surplus", key[2], key[1])
        assert net.pop("residual") == approx(0, abs=1e-6)
        assert sum(net.values()) == approx(sum(figures[*key, "surplus_change", cause] for cause in causes))


def test_the_residual_shows_a_part_that_is_wrong(tmp_path, monkeypatch):
    from fundline.pipelines.valuation import class_return_causes

    right = class_return_causes.bond_values

    def wrong(*arguments):
        values = right(*arguments)
        return values._replace(in_closing_market=values.in_closing_market + 0.01)

    monkeypatch.setattr(class_return_causes, "bond_values", wrong)
    workspace = Workspace(tmp_path)
    workspace.add("one", PENSIONERS, [holding("corporate_bonds")], GILTS, cash_flows=NO_PAYMENTS)
    assert by_cause(workspace.run(moving_market(), JANUARY), "one", "surplus")["residual"] == approx(-1e4)


def test_change_adds_up_the_months_and_a_part_can_be_traced(workspace):
    [analysis] = workspace("change", "--from", "2021-12", "--scheme", "index_linked_gilts", "--json").json
    found = {row["cause"]: row for row in analysis["market_causes"]}
    for side, column in (("asset", "assets"), ("liability", "liability"), ("surplus", "surplus")):
        months = [by_cause(workspace.figures, "index_linked_gilts", side, month=month) for month in MONTHS[1:]]
        assert found["yields"][column] == approx(sum(month["yields"] for month in months))
    tree = workspace("trace", found["yields"]["figures"][0], "--json").json
    assert "duration of index_linked_gilts at 2021-12-31" in {node.get("label") for node in nodes(tree)}
    printed = workspace("change", "--from", "2021-12", "--scheme", "index_linked_gilts").out
    assert re.search(rf"Yields, net of hedging .* {round(found['yields']['surplus']):,}\n", printed)


def with_indices(market, **rises):
    for name, rise in rises.items():
        market.series |= {(f"{name}_total_return_index", month): 100 * rise**at for at, month in enumerate(MONTHS)}
    return market


def test_bonds_that_earn_an_index(tmp_path):
    workspace = Workspace(tmp_path)
    for name in ("fixed_gilts", "index_linked_gilts"):
        workspace.add(name, PENSIONERS, [holding(name)], GILTS, cash_flows=NO_PAYMENTS)
    workspace.add("corporate", PENSIONERS, [holding("corporate_bonds", duration=10)], GILTS, cash_flows=NO_PAYMENTS)
    market = with_indices(Market(NOMINAL, INFLATION, 0), fixed_gilts=0.98, index_linked_gilts=1.02, corporate_bonds=0.9)
    market.curves = {key: rates for key, rates in market.curves.items() if key[0] != "corporate"}
    figures = workspace.run(market.shift(FEBRUARY, nominal=0.005, real=0.005))

    assert by_cause(figures, "fixed_gilts") == approx({"carry": 0, "yields": 1e6 * (0.98 - CASH)}, abs=1e-4)
    # The curves did not move in January, so they explain none of the index's return.
    linked = by_cause(figures, "index_linked_gilts")
    assert linked == approx(dict.fromkeys(linked, 0) | {"not_split": 1e6 * (1.02 - CASH)}, abs=1e-4)
    gilts = CASH * math.exp(-0.005 * LEFT)
    expected = {"carry": 0, "yields": 9e5 * (gilts - CASH), "credit": 9e5 * (0.9 - gilts)}
    assert by_cause(figures, "corporate", month=FEBRUARY) == approx(expected, abs=1e-4)


def test_without_curves_a_bond_is_not_split_until_they_arrive(tmp_path):
    workspace = Workspace(tmp_path)
    workspace.add("one", PENSIONERS, [holding("fixed_gilts"), holding("equities")], STATED, cash_flows=NO_PAYMENTS)
    market = with_indices(moving_market(), fixed_gilts=0.98)
    curves, market.curves = market.curves, {key: rates for key, rates in market.curves.items() if key[0] == "corporate"}
    figures = workspace.run(market, JANUARY)
    interest = 1.05 ** (1 / 12)
    expected = {"not_split": 1e6 * (0.98 - interest), "growth": 1e6 * (1.03 * CASH - interest)}
    assert by_cause(figures, "one", basis="stated") == approx(expected)

    market.curves = curves
    market.write(workspace.root / "market")
    assert workspace("run", "--changed", "--no-reports").status == 0
    parts = {row["part"] for row in workspace("figures", "--json").json if row["measure"] == "asset_market_change"}
    assert parts == {"carry", "yields", "growth"}


def test_the_report_leads_with_the_net_figures(tmp_path):
    workspace = Workspace(tmp_path)
    workspace.add("one", PENSIONERS, [holding("ldi", interest_hedge=0.97, inflation_hedge=0.5)], GILTS)
    workspace.run(moving_market(), JANUARY, reports=True)
    ids = {(row["scheme"], row["measure"], row["part"]): row["id"] for row in workspace("figures", "--json").json}
    page = (tmp_path / "output/2022-01/one/valuation.html").read_text()
    assert page.index(ids["one", "surplus_market_change", "yields"]) < page.index(
        ids["one", "surplus_change", "yields"]
    )
    assert ids["one", "asset_market_change", "yields"] in page
    assert ids[None, "surplus_market_change", "yields"] in (tmp_path / "output/2022-01/index.html").read_text()
    assert workspace("verify").status == 0


def test_both_residuals_are_nil_in_a_month_when_everything_happens(tmp_path):
    workspace = Workspace(tmp_path)
    held = [holding("equities"), holding("index_linked_gilts"), holding("buy_in", 2e5)]
    held.append(holding("ldi", 2e5, interest_hedge=0.5, inflation_hedge=0.5))
    flows = [{"date": month, "contributions": 3e5, "transfers_out": 4e4} for month in MONTHS[1:]]
    settings = f'[assets]\nhedge_basis = "gilts"\n[from.{FEBRUARY}]\nbases.gilts.premium = 0.004\n'
    restated = [*held, *(each | {"date": FEBRUARY} for each in held)]
    folder = workspace.add("busy", MEMBERS, restated, GILTS | STATED, settings, flows)
    (folder / f"members/{FEBRUARY}.csv").write_text(extract_text(MEMBERS[1:-1]))
    switch = f'[from.{FEBRUARY}]\nsolvency_basis = "traditional"\n'
    traditional = {"traditional": '{ method = "traditional" }'}
    workspace.add("switched", PENSIONERS, held[:2], GILTS | traditional, switch, flows)
    short_of_collateral = holding("ldi", 5e3, interest_hedge=1, inflation_hedge=0)
    workspace.add("exhausted", PENSIONERS, [short_of_collateral, held[0]], GILTS)
    market = moving_market()
    market.series |= {("equity_dividend_yield", month): 0.03 + 0.001 * at for at, month in enumerate(MONTHS)}
    figures = workspace.run(market)

    causes = {key[4] for key in figures if key[:4] == ("busy", FEBRUARY, "gilts", "surplus_change")}
    assert causes >= {"transfers", "statement", "basis", "membership"}
    assert ("switched", FEBRUARY, None, "surplus_market_change", "yields") in figures
    for key, value in figures.items():
        if key[0] and key[4] == "residual":
            liability = figures[key[0], key[1], "gilts", "liability", None]
            assert abs(value) < (5e-6 if key[3] == "surplus_change" else 1e-12) * liability, key
