"""What must hold for any fund, on funds and markets that are drawn from a seed and run from the command line."""

import math
from datetime import date

import pytest
from pytest import approx

from support.plain_scheme import START
from support.random_funds import MONTHS, Market, Workspace, drawn_holdings, drawn_ldi, drawn_members, on_curve

JANUARY, FEBRUARY = MONTHS[1:]
MARKET_MOVES = ("yields", "expected_inflation", "actual_inflation", "credit", "growth", "not_split")
GILTS = on_curve(0.0)
PENNY = 0.01


@pytest.fixture(params=[1, 2])
def workspace(request, tmp_path):
    return Workspace(tmp_path, seed=request.param)


def values_of(figures, measure, parts=(None,)):
    """The figures of a measure that belong to schemes. There must be some, so that no test passes for want of them."""
    found = {key: value for key, value in figures.items() if key[0] and key[3] == measure and key[4] in parts}
    assert found
    return found


def assert_all_explained(figures):
    for measure in ("surplus_change", "surplus_market_change"):
        for (scheme, month, basis, *_), residual in values_of(figures, measure, ["residual"]).items():
            liability = figures[scheme, month, basis, "liability", None]
            # The limit for the main analysis is the one in docs/validation.md.
            limit = 5e-6 if measure == "surplus_change" else 1e-12
            assert abs(residual) < limit * liability, (scheme, month, basis, measure)


def test_in_a_market_that_never_moves_assets_earn_cash_and_no_market_cause_appears(workspace):
    chance = workspace.chance
    market = Market.drawn(chance)
    premium = round(chance.uniform(0.003, 0.015), 4)
    by_year = f"{{ 1 = {2 * premium}, 3 = {premium} }}"
    funding_bases = {
        "level": on_curve(premium),
        "restarting": on_curve(by_year, ", years_from = false"),
        "running_off": on_curve(by_year, ", years_from = 2020-01-31"),
        "changed": on_curve(premium),
    }
    for number, (name, funding) in enumerate(funding_bases.items()):
        # Corporate bonds earn their spread as well as cash, so only the last scheme holds them.
        holdings = [each for each in drawn_holdings(chance) if each["asset_class"] != "corporate_bonds"]
        holdings.append(drawn_ldi(chance, by_hedge_ratios=number > 0))
        settings = '[assets]\nhedge_basis = "funding"\n' if number > 0 else ""
        if name == "changed":
            settings += f"[from.{FEBRUARY}]\nbases.funding.premium = {premium / 2}\n"
        workspace.add(name, drawn_members(chance), holdings, {"funding": funding, "gilts": GILTS}, settings)
    holdings = [*drawn_holdings(chance), {"asset_class": "buy_in", "market_value": 50_000}]
    bases = {"funding": funding_bases["restarting"], "gilts": GILTS}
    workspace.add("with_spreads", drawn_members(chance), holdings, bases, '[assets]\nhedge_basis = "gilts"\n')
    figures = workspace.run(market)

    returns = {key: value for key, value in values_of(figures, "fund_return").items() if key[0] in funding_bases}
    assert returns == approx(dict.fromkeys(returns, math.expm1(market.nominal / 12)), abs=1e-11)
    for measure in ("asset_market_change", "liability_market_change", "surplus_market_change", "surplus_change"):
        changes = values_of(figures, measure, MARKET_MOVES)
        assert changes == approx(dict.fromkeys(changes, 0), abs=PENNY)
    assert figures["changed", FEBRUARY, "funding", "surplus_change", "basis"] < -1000
    assert_all_explained(figures)


def test_a_scheme_that_is_wholly_insured_is_fully_funded_on_every_basis(workspace):
    chance = workspace.chance
    market = Market.drawn(chance).shake(chance, size=0.004)
    bases = {
        "funding": on_curve(round(chance.uniform(0.003, 0.015), 4)),
        "buy_out": on_curve(0.0, ", mortality.male.scaling = 0.85"),
        "accounting": on_curve(0.0, ', discount_curve = "corporate"'),
        "restarting": on_curve("{ 1 = 0.02, 3 = 0.005 }", ", years_from = false"),
        "stated": '{ method = "stated", discount = 0.06, inflation = 0.02, salary_growth = 0.03 }',
    }
    statuses = {"retired": ["pensioner", "dependant"], "closed": ["deferred", "pensioner", "dependant"]}
    members = {name: drawn_members(chance, covered) for name, covered in statuses.items()}

    def insure(name, price):
        settings = f'[assets]\nhedge_basis = "buy_out"\ninsured = {statuses[name]}\n'
        settings += f"[from.{FEBRUARY}]\nbases.funding.premium = 0.002\n"
        workspace.add(name, members[name], [{"asset_class": "buy_in", "market_value": price}], bases, settings)

    # A first run finds the price of insuring every member.
    for name in statuses:
        insure(name, 400_000)
    quotation = workspace.run(market, last=START)
    for name in statuses:
        insure(name, quotation[name, START, "buy_out", "liability", None])
    figures = workspace.run(market)

    levels = values_of(figures, "funding_level")
    assert len(levels) == len(statuses) * len(bases) * len(MONTHS)
    # The fund takes in and pays out the pensions in the middle of each month, and the liability pays them at its start.
    assert levels == approx(dict.fromkeys(levels, 1), abs=1e-4)
    for (scheme, month, basis, _, cause), net in values_of(figures, "surplus_market_change", MARKET_MOVES).items():
        assert abs(net) < 1e-4 * figures[scheme, month, basis, "liability", None], (scheme, month, basis, cause)
    assert_all_explained(figures)


def test_a_full_hedge_keeps_the_surplus_still_under_small_moves_in_yields(workspace):
    chance = workspace.chance
    rates = chance.uniform(0.01, 0.05), chance.uniform(0.015, 0.024), 0.01
    move = chance.choice([-1, 1]) * chance.uniform(0.0003, 0.0006)
    members = drawn_members(chance)
    bases = {"funding": on_curve(round(chance.uniform(0.003, 0.015), 4))}
    cash = {"asset_class": "cash", "market_value": 600_000}
    no_payments = [{"date": month, "contributions": 0, "benefits": 0} for month in MONTHS[1:]]
    workspace.add("unhedged", members, [cash], bases, cash_flows=no_payments)
    pv01 = workspace.run(Market(*rates), last=START)["unhedged", START, "funding", "pv01", None]

    # A payment due in n years gains n * 0.01% / (1 + yield) when its yearly yield falls by 0.01%.
    value_times_duration = pv01 / 0.0001 * math.exp(rates[0])
    ldi = {"asset_class": "ldi", "market_value": value_times_duration / 40}
    hedges = {
        "by_ratios": ldi | {"interest_hedge": 1, "inflation_hedge": 1},
        "by_durations": ldi | {"duration": 40, "inflation_duration": 0},
        "by_gilts": {"asset_class": "fixed_gilts", "market_value": value_times_duration / 18, "duration": 18},
    }
    for name, hedge in hedges.items():
        settings = '[assets]\nhedge_basis = "funding"\n' if name == "by_ratios" else ""
        workspace.add(name, members, [cash, hedge], bases, settings, cash_flows=no_payments)
    still = workspace.run(Market(*rates), last=JANUARY)
    moved = workspace.run(Market(*rates).shift(JANUARY, nominal=move, real=move), last=JANUARY)

    def effect(scheme):
        key = scheme, JANUARY, "funding", "surplus", None
        return moved[key] - still[key]

    assert effect("unhedged") == approx(pv01 * move / 0.0001, rel=0.1)
    assert effect("by_ratios") == approx(0, abs=PENNY)
    for name in hedges:
        # Gilts that match the PV01 leave the difference in convexity, and a month's drift in the durations.
        assert abs(effect(name)) < 0.02 * abs(effect("unhedged"))
        assert moved[name, JANUARY, "funding", "surplus_market_change", "yields"] == approx(effect(name), abs=PENNY)
    assert_all_explained(moved)


def test_splitting_a_holding_or_a_cash_flow_in_two_changes_nothing(workspace):
    chance = workspace.chance
    market = Market.drawn(chance).shake(chance, size=0.002)
    home, overseas = "equity_total_return_index", "overseas_equity_total_return_index"
    market.series |= {(overseas, month): market.series[home, month] for month in MONTHS}
    members = drawn_members(chance)
    whole = {holding["asset_class"]: holding for holding in drawn_holdings(chance)}
    del whole["overseas_equities"], whole["cash"]
    whole["ldi"] = ldi = drawn_ldi(chance, by_hedge_ratios=False)
    whole["buy_in"] = {"asset_class": "buy_in", "market_value": 50_000}

    # A statement has one row for each class. So the equities are split between two classes that earn the same, and the
    # LDI into cash and a smaller holding with the same exposure.
    kept = chance.uniform(0.8, 0.9)
    split = dict(whole)
    for name, other in (("equities", "overseas_equities"), ("ldi", "cash")):
        value = whole[name]["market_value"]
        split[name] = whole[name] | {"market_value": value * kept}
        split[other] = {"asset_class": other, "market_value": value * (1 - kept)}
    split["ldi"] |= {name: ldi[name] / kept for name in ("duration", "inflation_duration")}

    columns = ("contributions", "benefits", "expenses", "transfers_out")
    flows = [{"date": month} | {name: chance.randrange(1000, 9000) for name in columns} for month in MONTHS[1:]]
    split_flows = []
    for row in flows:
        first = {name: chance.randrange(1, row[name]) for name in columns}
        split_flows += [row | first, row | {name: row[name] - first[name] for name in columns}]
    split_flows[0]["date"] = date(2022, 1, 20)  # all of a month's payments count as made in its middle

    bases = {"funding": on_curve(0.007), "gilts": GILTS}
    settings = '[assets]\nhedge_basis = "gilts"\n'
    workspace.add("whole", members, whole.values(), bases, settings, flows)
    # Cash pays transfers and LDI does not, so the LDI's split is the same fund only when there are none.
    split_equities = whole | {name: split[name] for name in ("equities", "overseas_equities")}
    no_transfers = [row | {"transfers_out": 0} for row in flows]
    workspace.add("split_equities", members, split_equities.values(), bases, settings, flows)
    workspace.add("whole_no_transfers", members, whole.values(), bases, settings, no_transfers)
    workspace.add("split_no_transfers", members, split.values(), bases, settings, no_transfers)
    workspace.add("split_flows", members, whole.values(), bases, settings, split_flows)
    figures = workspace.run(market)

    def results(scheme, on_a_basis_only=False):
        of_scheme = {key[1:]: value for key, value in figures.items() if key[0] == scheme}
        return {key: value for key, value in of_scheme.items() if key[1] or not on_a_basis_only}

    assert figures["whole", FEBRUARY, "funding", "asset_change", "transfers"] == -flows[1]["transfers_out"]
    assert results("split_flows") == approx(results("whole"), rel=1e-9, abs=1e-6)
    # The figures with no basis include those for each class, which do differ.
    for in_parts, as_one in (("split_equities", "whole"), ("split_no_transfers", "whole_no_transfers")):
        expected = results(as_one, on_a_basis_only=True)
        assert results(in_parts, on_a_basis_only=True) == approx(expected, rel=1e-9, abs=1e-6)
    assert_all_explained(figures)
