"""Assets as schemes hold them, their hedge ratios, and stresses."""

import math
from datetime import date

import pytest
from pytest import approx

from support.plain_scheme import expected
from support.workspaces import MEMBERS, MONTHS, START, edit, expected_after, extract_text, nodes

MONTH = 1.04 ** (1 / 12)
JANUARY = date(2022, 1, 31)
PENSIONERS = [member for member in MEMBERS if member["status"] == "pensioner"]
HEADINGS = "date,asset_class,market_value,duration,inflation_duration,interest_hedge,inflation_hedge"


def hold(firm, *rows):
    lines = (f"{START},{row}" + "," * (5 - row.count(",")) for row in rows)
    (firm.scheme / "assets.csv").write_text("\n".join([HEADINGS, *lines, ""]))


def market_moves(firm, nominal, inflation, since=JANUARY):
    for curve, growth in (("nominal", 1 + nominal), ("real", (1 + nominal) / (1 + inflation))):
        level = [100 * math.log(growth)] * 50
        firm.curves(curve, change=lambda rates, level=level: rates.update({m: level for m in rates if m >= since}))


def test_each_class_earns_its_own_return(firm):
    series = {"overseas_equity": 1.02, "property": 0.99}
    rows = [
        f"{day},{name}_total_return_index,{level}"
        for name, rise in series.items()
        for day, level in ((START, 1), (JANUARY, rise))
    ]
    (firm.market / "more.csv").write_text("\n".join(["date,series,value", *rows]))
    spots = [
        f"{day},GBP,corporate,{term},{rate}" for day, rate in ((START, 0.05), (JANUARY, 0.055)) for term in (1, 30)
    ]
    (firm.market / "aa.csv").write_text("\n".join(["date,currency,curve,term,rate", *spots]))
    hold(
        firm,
        "Overseas Equity,1e6",
        "property,1e6",
        "corporate_bonds,1e6,8",
        "fixed_gilts,1e6,25",
        "index_linked_gilts,1e6,4.5",
    )
    market_moves(firm, 0.045, 0.03)
    growth = {
        "overseas_equities": 1.02,
        "property": 0.99,
        "corporate_bonds": math.exp(0.05 * 8 - 0.055 * (8 - 1 / 12)),
        "fixed_gilts": 1.04**25 / 1.045 ** (25 - 1 / 12),
        "index_linked_gilts": 1.04**4.5 / 1.045 ** (4.5 - 1 / 12),
    }
    f = firm.valued("2022-01")
    assert {name: f("allocation", None, name) for name in growth} == approx(
        {name: each / sum(growth.values()) for name, each in growth.items()}
    )
    labels = {node.get("label") for node in nodes(firm("trace", f("assets", field="id"), "--json").json)}
    assert "duration of corporate_bonds at 2021-12-31" in labels


def test_a_missing_index_is_never_guessed_and_a_missing_spread_is_warned_of(firm):
    hold(firm, "property,7e6")
    assert "there is no property_total_return_index" in firm.run("2022-01").err
    hold(firm, "corporate_bonds,7e6,8")
    result = firm.run("2022-01")
    assert result.status == 0 and "priced on the government's, with no spread" in result.err


def test_a_whole_hedge_keeps_the_surplus_through_moves_in_yields_and_inflation(firm):
    hold(firm, "ldi,2.5e6,,,100%,100%", "cash,4.5e6")
    market_moves(firm, 0.032, 0.035)
    f = firm.valued("2022-01")
    hedged = sum(f("liability_change", "gilts", each) for each in ("yields", "expected_inflation", "actual_inflation"))
    assert hedged == approx(expected_after(1, (0.032, 0.035, 0.045)) - expected_after(1, (0.04, 0.03, 0.04)), rel=0.001)
    assert f("fund_return") == approx(MONTH - 1 + hedged / 7e6)
    assert (f("interest_hedge_ratio", "gilts"), f("inflation_hedge_ratio", "gilts")) == approx((1, 1))


def test_each_hedge_covers_its_own_risk(firm):
    hold(firm, "ldi,2.5e6,,,0.8,0", "cash,4.5e6")
    market_moves(firm, 0.032, 0.035)
    f = firm.valued("2022-01")
    assert f("holding_return", None, "ldi") == approx(
        MONTH - 1 + 0.8 * f("liability_change", "gilts", "yields") / 2.5e6
    )
    assert (f("interest_hedge_ratio", "gilts"), f("inflation_hedge_ratio", "gilts")) == approx((0.8, 0))


def test_ldi_by_duration_is_leveraged_and_keeps_its_exposure(firm):
    hold(firm, "ldi,1e6,60,20", "cash,6e6")
    market_moves(firm, 0.045, 0.03)
    firm.run("2021-12", "2022-01")
    opening, f = firm.month("2021-12"), firm.month("2022-01")
    # Two million of fixed and one of index-linked payments, twenty years away.
    assert opening("asset_pv01") == approx(3e6 * ((1.04 / 1.0399) ** 20 - 1))
    assert opening("asset_ie01") == approx(1e6 * ((1.0301 / 1.03) ** 20 - 1))
    gilts = 1.04**20 / 1.045 ** (20 - 1 / 12)
    assert f("holding_return", None, "ldi") == approx(MONTH - 1 + 3 * (gilts - MONTH))
    assert f("ldi_exposure", None, "fixed_gilts") == approx(2e6 * gilts)


def test_collateral_that_runs_out_is_restored_with_a_warning(firm):
    hold(firm, "ldi,3.5e5,,,1,1", "cash,6.65e6")
    market_moves(firm, 0.05, 0.03)
    assert "collateral runs out in 2022-01" in firm.run("2022-01").err
    f = firm.month("2022-01")
    assert f("allocation", None, "ldi") == approx(0.05)
    assert f("fund_return") == approx(MONTH - 1 + f("liability_change", "gilts", "yields") / 7e6)


def test_annuities_stay_the_same_share_of_the_insured_liability(firm):
    hold(firm, "insured_annuities,1e6", "equities,6e6")
    market_moves(firm, 0.035, 0.033, date(2022, 3, 31))
    firm.run("2021-12", "2022-06")

    def insured(month):
        f = firm.month(month)
        return f("assets", None, "insured_annuities") / sum(
            f("liability", "gilts", each) for each in ("pensioner", "dependant")
        )

    assert insured("2022-06") == approx(insured("2021-12"))


def test_a_whole_buy_in_stays_fully_funded_and_fully_hedged(firm):
    firm.extract.write_text(extract_text(PENSIONERS))
    hold(firm, f"insured_annuities,{firm.valued('2021-12')('liability', 'gilts')!r}")
    firm.add("[stresses]\nall = { yields = -0.01, inflation = 0.005, longevity = 2 }")
    market_moves(firm, 0.047, 0.025)
    f = firm.valued("2022-06")
    for level in (
        f("funding_level", "gilts"),
        f("interest_hedge_ratio", "gilts"),
        f("stressed_funding_level", "gilts", "all"),
    ):
        assert level == approx(1, abs=2e-4)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("ldi,7e6", "row 2, column asset_class: LDI does not say what it hedges"),
        ("ldi,7e6,40,,0.8,0.8", "LDI does not say what it hedges"),
        ("ldi,7e6,,,80,80", "column interest_hedge: is above 1.5"),
        ("equities,7e6,12", "only bonds and LDI take a duration"),
        ("fixed_gilts,7e6,,,0.5", "only LDI takes a hedge"),
        ("fixed_gilts,7e6,180", "is outside 0.25 to 60 years"),
    ],
)
def test_a_holding_that_is_not_clear_is_refused(firm, row, message):
    hold(firm, row)
    assert message in firm.run("2021-12").err and firm.figures() == []


def test_a_basis_on_the_funds_own_yields_refuses_ldi(firm):
    hold(firm, "ldi,7e6,,,1,1")
    firm.add('[bases.old]\nmethod = "traditional"')
    assert "has none for ldi" in firm.run("2021-12").err


def test_a_stress_gives_what_the_shocked_market_would(firm):
    firm.add('[bases.old]\nmethod = "traditional"\n')
    firm.add('[stresses]\nbad = { yields = -0.01, inflation = 0.005, equities = "-20%" }\n')
    hold(firm, "equities,4e6", "fixed_gilts,2e6,10", "index_linked_gilts,1e6,20")
    f = firm.valued("2021-12")
    held = {"equities": 3.2e6, "fixed_gilts": 2e6 * (1.04 / 1.03) ** 10}
    held["index_linked_gilts"] = 1e6 * (1.04 / 1.03 * 1.035 / 1.03) ** 20
    assert f("stressed_assets", None, "bad") == approx(sum(held.values()))
    assert f("stressed_liability", "gilts", "bad") == approx(expected(rates=(0.03, 0.035, 0.045)), rel=0.001)

    market_moves(firm, 0.03, 0.035, MONTHS[0])
    (firm.market / "equities.csv").write_text(f"date,series,value\n{START},equity_dividend_yield,{0.0292 / 0.8}")
    firm.statements(*((START, *each) for each in held.items()))
    real = firm.valued("2021-12")
    for basis in ("gilts", "old"):
        assert f("stressed_funding_level", basis, "bad") == approx(real("funding_level", basis))


def test_stresses_on_demand_publish_nothing(rerun):
    rerun.copy_scheme("two", rerun.settings.read_text() + "[stresses]\nlonger = { longevity = 1 }")
    figures, f = rerun.figures(), rerun.month("2022-02")
    rows = {(row["scheme"], row["stress"]): row for row in rerun("stress", "--yields", "-0.0001", "--json").json}
    assert rows["one", "given"]["liability"] - rows["one", None]["liability"] == approx(f("pv01", "gilts"))
    assert rows["one", "given"]["assets"] - f("assets") == approx(f("asset_pv01"))
    assert rows[None, "given"]["liability"] == approx(2 * rows["one", "given"]["liability"])
    before, after = rerun("stress", "longer", "--scheme", "two", "--json").json
    assert after["liability"] - before["liability"] == approx(f("sensitivity", "gilts", "longevity"))
    assert rerun.figures() == figures

    for wrong in (["nothing"], ["--yields", "1"], ["longer", "--yields", "0.01"]):
        assert rerun("stress", *wrong).status == 2
    edit(rerun.settings, "65", "650")
    result = rerun("stress")
    assert result.status == 1 and "Held back: one" in result.err and "longer" in result.out


def test_annuities_follow_a_change_of_basis(firm):
    firm.extract.write_text(extract_text(PENSIONERS))
    hold(firm, f"insured_annuities,{firm.valued('2021-12')('liability', 'gilts')!r}")
    firm.add("[from.2022-02-28]\nmortality.male.age_rating = -4\n")
    f = firm.valued("2022-02")
    assert f("liability_change", "gilts", "basis") > 0.03 * f("liability", "gilts")
    assert f("asset_change", "gilts", "basis") == approx(f("liability_change", "gilts", "basis"), rel=0.02)
    assert f("funding_level", "gilts") == approx(1, abs=1e-3)


def test_other_assets_that_run_out_leave_an_overdraft_and_no_short_holding(firm):
    firm.extract.write_text(extract_text(PENSIONERS))
    hold(firm, "insured_annuities,8e5", "equities,1e3")
    assert "cash is overdrawn" in firm.run("2022-11").err
    held = {each["part"]: each["value"] for each in firm.figures("--measure", "allocation")}
    assert held.keys() == {"cash", "insured_annuities"} and held["cash"] < 0


def test_ldi_hedges_neither_real_pay_nor_credit_spreads(firm):
    spots = [
        f"{day},GBP,corporate,{term},{rate}" for day, rate in ((START, 0.05), (JANUARY, 0.058)) for term in (1, 30)
    ]
    (firm.market / "aa.csv").write_text("\n".join(["date,currency,curve,term,rate", *spots]))
    (firm.market / "pay.csv").write_text(f"date,series,value\n{START},earnings_index,100\n{JANUARY},earnings_index,104")
    accounting = '[bases.first]\nmethod = "bond_yields"\ncurve = true\ndiscount_curve = "corporate"\n'
    edit(firm.settings, "[bases.gilts]", f"{accounting}[bases.gilts]")
    hold(firm, "ldi,2e6,,,1,1", "cash,5e6")
    f = firm.valued("2022-01")
    assert f("liability_change", "gilts", "actual_inflation") > 5e4 and f("liability_change", "first", "yields") < -1e5
    assert f("holding_return", None, "ldi") == approx(MONTH - 1, rel=1e-5)


def test_a_statement_on_the_last_business_day_includes_its_months_cash_flows(firm):
    firm.statements((START, "cash", 7e6), ("2022-04-29", "cash", 8e6))
    (firm.scheme / "cashflows.csv").write_text("date,contributions,benefits\nApr 2022,1000000,0\nMay 2022,0,0\n")
    assert firm.valued("2022-05")("assets") == approx(8e6 * MONTH)
