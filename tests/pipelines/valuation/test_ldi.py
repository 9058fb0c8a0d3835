"""Liability-driven investment: what moves it, the basis of its hedge, and its collateral.

The invented market has level yields of 4% and inflation of 3%, until a test moves them.
"""

import math
from contextlib import contextmanager
from datetime import date

import pytest
from pytest import approx

from fundline.checks.findings import Refusal
from fundline.pipelines.settings.assets import likely_hedge_bases
from fundline.pipelines.settings.bases import BasisSettings
from fundline.pipelines.studies.study import study_context
from fundline.pipelines.valuation.ldi_figures import ldi_figures
from fundline.pipelines.valuation.scheme_month import SchemeMonth
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from support.plain_scheme import expected
from support.workspaces import MEMBERS, MONTHS, START, edit, expected_after, extract_text, nodes

MONTH = 1.04 ** (1 / 12)
JANUARY, FEBRUARY, MARCH = date(2022, 1, 31), date(2022, 2, 28), date(2022, 3, 31)
HEADINGS = "date,asset_class,market_value,duration,inflation_duration,interest_hedge,inflation_hedge"
LIMIT = "[assets.collateral]\nmax_leverage = 4\ntarget_leverage = 2\n"
FADING = "premium = { 1 = 0.02, 5 = 0.02, 6 = 0.005 }"


def hold(firm, *rows):
    """Gives the fund these holdings, and no cash flows."""
    lines = (f"{START},{row}" + "," * (5 - row.count(",")) for row in rows)
    (firm.scheme / "assets.csv").write_text("\n".join([HEADINGS, *lines, ""]))
    flows = [f"2022-{month:02},0,0" for month in range(1, 7)]
    (firm.scheme / "cashflows.csv").write_text("\n".join(["date,contributions,benefits", *flows, ""]))


def yields_are(firm, changes, days=()):
    """Writes level curves, whose nominal yield changes on each date in `changes`. Inflation stays at 3%."""
    for name in ("nominal", "real"):
        (firm.market / f"{name}.xlsx").unlink(missing_ok=True)
    rows = ["date,currency,curve,term,rate"]
    for day in sorted([*MONTHS, *days]):
        growth = 1 + ([0.04] + [rate for since, rate in changes.items() if since <= day])[-1]
        for curve, rate in (("nominal", math.log(growth)), ("real", math.log(growth / 1.03))):
            rows += [f"{day},GBP,{curve},{term},{rate!r}" for term in (1, 10, 30)]
    (firm.market / "curves.csv").write_text("\n".join([*rows, ""]))


def with_premium(firm, keys):
    edit(firm.settings, 'method = "bond_yields"\n', f'method = "bond_yields_plus"\n{keys}\n')


def gilt_growth(before, after, years=1 / 12):
    """What 1 in a 20-year payment becomes, as yields move."""
    return (1 + before) ** 20 / (1 + after) ** (20 - years)


@contextmanager
def valuing(firm):
    with study_context(firm.root) as context:
        yield SchemeValuation(context.data.scheme_data("one"))


def month_of(firm, month):
    """A month's figures as a function of measure, part and basis, and the text of each of its warnings."""
    with valuing(firm) as scheme:
        outcome = SchemeMonth(scheme, month).outcome()
    found = {(each.measure, each.part, each.basis): each.value for each in outcome.figures}
    warnings = [f"{each.problem} {each.remedy}" for each in outcome.findings]
    assert not [warning for warning in warnings if "could not be worked out" in warning]
    return lambda measure, part=None, basis=None: found[measure, part, basis], warnings


def mentioning(warnings, words):
    return [warning for warning in warnings if words in warning]


# What moves LDI


@pytest.mark.parametrize(
    "keys",
    [
        FADING,
        f"{FADING}\nyears_from = 2020-06-10",
        "premium = 0.005\npre_retirement_premium = { 1 = 0.0175, 15 = 0.005 }",
        "premium = 0.005\ninflation_premium = 0.003",
        "premium = 0.005\ninflation_volatility = 0.02",
    ],
)
def test_ldi_earns_cash_in_a_market_that_never_moves(firm, keys):
    with_premium(firm, keys)
    hold(firm, "ldi,3e6,,,1,1", "cash,4e6")
    with valuing(firm) as scheme:
        assert scheme.fund(MARCH).market_value(MARCH).value == approx(7e6 * MONTH**3, abs=0.05)


def test_a_premium_by_year_does_not_move_ldi_within_a_month(firm):
    day = date(2022, 2, 11)
    with_premium(firm, FADING)
    yields_are(firm, {}, days=[day])
    hold(firm, "ldi,3e6,,,1,0", "cash,4e6")
    with valuing(firm) as scheme:
        assert scheme.fund(day).market_value(day).value == approx(7e6 * MONTH ** (1 + 11 / 28), abs=2)


@pytest.mark.parametrize(
    "basis",
    [
        f'method = "bond_yields_plus"\ncurve = true\nreal_salary_growth = 0.01\n{FADING}',
        'method = "stated"\ndiscount = { 1 = 0.06, 9 = 0.04 }\n'
        "inflation = { 1 = 0.03, 9 = 0.02 }\nsalary_growth = 0.04",
        'method = "expected_return"\nreal_salary_growth = 0.01\n[returns]\nprudence = { haircut = 0.005 }\n'
        'classes.equities = { approach = "premium", premium = 0.035 }\n'
        'classes.cash = { approach = "premium", premium = 0.0 }\n'
        "allocation = { 1 = { equities = 1.0 }, 10 = { cash = 1.0 } }",
    ],
    ids=["premium", "stated", "de-risking"],
)
def test_years_that_restart_are_a_change_of_basis(firm, basis):
    firm.add(f"[bases.other]\n{basis}\n")
    f, _ = month_of(firm, JANUARY)
    for cause in ("yields", "expected_inflation"):
        assert f("liability_change", cause, "other") == approx(0, abs=0.01)
    assert f("liability_change", "basis", "other") < -1000
    assert f("surplus_change", "residual", "other") == approx(0, abs=100)


@pytest.mark.parametrize("curve", ["true", "false"])
def test_a_variable_premium_is_a_change_of_basis(firm, curve):
    formula = "premium_formula = { constant = 0.0 }\nportfolio = { equities = 1.0 }"
    firm.add(f'[bases.other]\nmethod = "bond_yields_plus"\ncurve = {curve}\nreal_salary_growth = 0.01\n{formula}\n')
    firm.add(f'[bases.held]\nmethod = "bond_yields_plus"\ncurve = {curve}\nreal_salary_growth = 0.01\n')
    real_par_yield = 2 * ((1.04 / 1.03) ** 0.5 - 1)
    firm.add(f"premium = {25 * 0.0292 / 20 - real_par_yield!r}\n")
    yields_are(firm, {JANUARY: 0.045})
    f, _ = month_of(firm, JANUARY)
    assert f("liability_change", "yields", "other") == approx(f("liability_change", "yields", "held"))
    assert f("liability_change", "basis", "other") == approx(
        f("liability", None, "other") - f("liability", None, "held")
    )


def test_nothing_that_the_actuary_changes_moves_ldi_then_or_later(firm):
    with_premium(firm, "premium = 0.005")
    firm.add('[bases.other]\nmethod = "bond_yields"\ncurve = true\nreal_salary_growth = 0.0\n')
    firm.add('[assets]\nhedge_basis = "gilts"\n[stresses]\nup = { yields = 0.01, inflation = 0.005 }\n')
    hold(firm, "ldi,3e6,,,0.8,0.7", "cash,4e6")
    yields_are(firm, {FEBRUARY: 0.032, MARCH: 0.036})
    unchanged, _ = month_of(firm, MARCH)

    firm.add("[from.2022-01-31]\nbases.gilts.premium = 0.015\nmortality.male.age_rating = -3\n")
    firm.add('[from.2022-02-28]\nassets.hedge_basis = "other"\n')
    (firm.extract.parent / f"{JANUARY}.csv").write_text(extract_text(MEMBERS[2:]))
    changed, warnings = month_of(firm, MARCH)
    assert mentioning(warnings, "the LDI's hedge stays on gilts")
    for figure in (["assets"], ["asset_pv01"], ["asset_ie01"], ["stressed_assets", "up"], ["ldi_leverage"]):
        assert changed(*figure) == approx(unchanged(*figure), rel=1e-9)
    assert unchanged("interest_hedge_ratio", None, "gilts") == approx(0.8)
    assert changed("interest_hedge_ratio", None, "gilts") > 0.9  # the same hedge covers a smaller PV01


def test_the_hedge_is_the_same_whether_or_not_the_published_years_restart(firm):
    with_premium(firm, FADING)
    firm.add("[stresses]\nup = { yields = 0.01 }\n")
    hold(firm, "ldi,3e6,,,1,1", "cash,4e6")
    yields_are(firm, {MARCH: 0.032})
    restarting, _ = month_of(firm, MARCH)
    edit(firm.settings, FADING, f"{FADING}\nyears_from = {START}")
    running_on, _ = month_of(firm, MARCH)
    assert restarting("assets") == approx(running_on("assets"), rel=1e-9)
    assert restarting("stressed_assets", "up") == approx(running_on("stressed_assets", "up"), rel=1e-9)


def test_a_transfer_out_does_not_resize_the_hedge(firm):
    hold(firm, "ldi,3e6,,,0.8,0.7", "cash,4e6")
    yields_are(firm, {FEBRUARY: 0.032})
    without, _ = month_of(firm, FEBRUARY)
    (firm.scheme / "cashflows.csv").write_text("date,benefits,transfers_out\n2022-01,0,300000\n2022-02,0,0\n")
    after_transfer, _ = month_of(firm, FEBRUARY)
    assert after_transfer("liability", None, "gilts") < without("liability", None, "gilts") - 3e5
    assert after_transfer("ldi_gain", "yields") == approx(without("ldi_gain", "yields"), rel=1e-9)


# The basis of the hedge


@pytest.mark.parametrize(
    ("names", "solvency", "likeliest"),
    [
        (["tp", "buy_out"], "buy_out", "tp"),
        (["Buy-out", "gilts", "technical_provisions"], "gilts", "technical_provisions"),
        (["solvency", "prudent"], "solvency", "prudent"),
        (["first", "second"], "second", "second"),
        (["output", "second"], "second", "second"),
    ],
)
def test_a_hedge_is_taken_to_be_of_technical_provisions(names, solvency, likeliest):
    bases = dict.fromkeys(names, BasisSettings(method="bond_yields"))
    assert likely_hedge_bases(bases, solvency)[0] == likeliest


def test_one_warning_gives_the_effect_of_each_hedge_basis(firm):
    edit(firm.settings, "[bases.gilts]", "[bases.buy_out]")
    firm.add('[bases.tp]\nmethod = "bond_yields_plus"\ncurve = true\npremium = 0.01\nreal_salary_growth = 0.01\n')
    hold(firm, "ldi,3e6,,,0.8,0", "cash,4e6")
    yields_are(firm, {JANUARY: 0.048})
    by_default, warnings = month_of(firm, JANUARY)
    (warning,) = mentioning(warnings, "assets.hedge_basis")

    firm.add('[assets]\nhedge_basis = "tp"\n')
    on_tp, warnings = month_of(firm, JANUARY)
    assert not mentioning(warnings, "hedge_basis") and by_default("assets") == on_tp("assets")
    edit(firm.settings, 'hedge_basis = "tp"', 'hedge_basis = "buy_out"')
    on_buy_out, _ = month_of(firm, JANUARY)
    change = expected_after(1, (0.048, 0.03, 0.04)) - expected_after(1, (0.04, 0.03, 0.04))
    assert on_buy_out("assets") - 7e6 * MONTH == approx(0.8 * change, rel=0.001)
    for name, f in (("tp", on_tp), ("buy_out", on_buy_out)):
        assert (
            f"Quoted on {name}, the hedge's PV01 is {f('asset_pv01'):,.0f}, the assets are {f('assets'):,.0f} "
            f"and the funding level on buy_out is {f('funding_level', None, 'buy_out'):.1%}"
        ) in warning


# Leverage and headroom


def test_leverage_and_headroom_of_ldi_by_durations(firm):
    hold(firm, "ldi,1e6,60,20", "cash,6e6")
    firm.add("[assets]\ncollateral = false\n")
    f, warnings = month_of(firm, START)
    assert f("ldi_leverage") == approx(3) and not mentioning(warnings, "leverage")
    assert f("ldi_headroom") == approx(1.04 * (1.5 ** (1 / 20) - 1))


def test_leverage_and_headroom_of_ldi_by_hedge_ratios(firm):
    hold(firm, "ldi,1e6,,,0.8,0.6", "cash,6e6")
    f, warnings = month_of(firm, START)
    assert f("ldi_leverage") == approx(0.8 * expected() / 1e6, rel=0.001)
    loss = 0.8 * (expected() - expected(rates=(0.04 + f("ldi_headroom"), 0.03, 0.04)))
    assert loss == approx(1e6, rel=0.001)
    (warning,) = mentioning(warnings, "leverage")
    assert f"leverage is {f('ldi_leverage'):.1f}" in warning and "[assets.collateral]" in warning


# Calls for collateral


def three_times_levered(firm, sell, *others, rise_to=0.05):
    """LDI of 1m with 3m of gilts, whose yield rises in January. Returns its closing exposure and value."""
    hold(firm, "ldi,1e6,60,0", *others)
    firm.add(f"{LIMIT}sell = {sell}\n")
    yields_are(firm, {JANUARY: rise_to})
    exposure = 3e6 * gilt_growth(0.04, rise_to)
    return exposure, exposure - 2e6 * MONTH


def test_a_call_restores_the_target_from_assets_in_their_order(firm):
    exposure, value = three_times_levered(firm, ["property", "cash", "equities"], "equities,5e6", "cash,5e5")
    firm.add('[triggers]\nhigh = { measure = "ldi_leverage", above = 3.5 }\n')
    firm.add(
        'thin = { measure = "ldi_headroom", below = 0.015 }\ncalled = { measure = "collateral_call", above = 0 }\n'
    )
    result = firm.run("2021-12", "2022-02", reports=True)
    call = exposure / 2 - value
    assert result.status == 0 and f"calls for collateral of {call:,.0f}" in result.err

    opening, f, later = (firm.month(month) for month in ("2021-12", "2022-01", "2022-02"))
    assert f("collateral_call") == approx(call)
    assert (f("ldi_leverage"), f("ldi_leverage", None, "after_call")) == approx((exposure / value, 2))
    assert f("collateral_call", None, "cash") == approx(5e5 * MONTH)
    assert f("assets", None, "cash") == 0
    assert f("assets", None, "equities") == approx(5e6 * 1.01 - (call - 5e5 * MONTH))
    assert f("assets") == approx(5e6 * 1.01 + 5e5 * MONTH + value)
    for name in ("high", "thin", "called"):
        assert [month("trigger_margin", None, name) < 0 for month in (opening, f, later)] == [False, True, False]
    assert later("collateral_paid") == approx(call)

    traced = firm("trace", f("assets", None, "equities", field="id"), "--json").json
    labels = {node.get("label") for node in nodes(traced)}
    assert {f"assets.collateral.{key}" for key in ("max_leverage", "target_leverage", "sell")} <= labels
    assert firm("verify").status == 0
    page = (firm.root / "output/2022-01/one/valuation.html").read_text(encoding="utf-8")
    assert "After the call</th>" in page
    for measure in ("ldi_leverage", "ldi_headroom", "collateral_call"):
        assert f'data-figure="{f(measure, field="id")}"' in page


def test_the_hedge_is_cut_when_the_listed_assets_run_out(firm):
    exposure, value = three_times_levered(firm, ["cash"], "equities,4e6", "cash,2e5", "insured_annuities,1e6")
    f, warnings = month_of(firm, JANUARY)
    collateral = f("ldi_collateral") + f("collateral_call", "cash")
    assert collateral == approx(value + 2e5 * MONTH, rel=0.002)  # the annuities' income is shared over the classes
    assert f("ldi_hedge_kept") == approx(2 * collateral / exposure)
    assert f("ldi_leverage", "after_call") == approx(2)
    assert mentioning(warnings, f"the hedge is cut by {1 - 2 * collateral / exposure:.1%}")
    assert f("assets", "equities") == approx(4e6 * 1.01, rel=0.002)
    later, _ = month_of(firm, FEBRUARY)
    assert later("hedge_exposure") == approx(2 * collateral * 1.05 ** (1 / 12))


def test_a_cut_in_hedge_ratios_lasts_into_returns_and_stresses(firm):
    hold(firm, "ldi,1.6e6,,,1,1", "equities,5e6")
    firm.add(f"{LIMIT}sell = []\n[stresses]\ndown = {{ yields = -0.01 }}\n")
    yields_are(firm, {JANUARY: 0.05, FEBRUARY: 0.045})
    hedged = expected_after(1, (0.05, 0.03, 0.04))
    cut, _ = month_of(firm, JANUARY)
    value = 1.6e6 * MONTH + hedged - expected_after(1, (0.04, 0.03, 0.04))
    assert cut("assets", "ldi") == approx(value, rel=0.002)
    kept = 2 * cut("assets", "ldi") / cut("liability", None, "gilts")
    assert cut("interest_hedge_ratio", None, "gilts") == approx(kept)
    stressed_rise = cut("stressed_liability", "down", "gilts") - cut("liability", None, "gilts")
    assert cut("stressed_assets", "down") - cut("assets") == approx(kept * stressed_rise)
    later, _ = month_of(firm, FEBRUARY)
    assert later("ldi_gain", "yields") == approx(kept * later("liability_change", "yields", "gilts"))


def test_a_loss_beyond_the_collateral_closes_the_hedge_and_is_still_paid(firm):
    _, value = three_times_levered(firm, [], "equities,6e6", rise_to=0.065)
    assert value < 0
    f, _ = month_of(firm, JANUARY)
    assert (f("ldi_leverage"), f("ldi_headroom"), f("ldi_hedge_kept"), f("assets", "ldi")) == (100, 0, 0, 0)
    assert f("assets", "equities") == approx(6e6 * 1.01 + value)
    later, _ = month_of(firm, MARCH)
    assert later("assets") == approx(f("assets") * 1.01**2)
    assert (later("ldi_leverage"), later("asset_pv01")) == (0, 0)


def test_a_limit_on_headroom_calls_for_the_loss_at_the_target(firm):
    hold(firm, "ldi,1e6,60,60", "cash,6e6")
    firm.add('[assets.collateral]\nmin_headroom = "1.5%"\ntarget_headroom = "3%"\nsell = ["cash"]\n')
    yields_are(firm, {JANUARY: 0.05})
    f, _ = month_of(firm, JANUARY)
    assert f("assets", "ldi") == approx(3e6 * gilt_growth(0.04, 0.05) * (1 - (1.05 / 1.08) ** 20))
    assert f("ldi_headroom", "after_call") == approx(0.03)


@pytest.mark.parametrize("row", ["ldi,1e6,60,0", "ldi,1.6e6,,,1,1"])
def test_a_call_shows_on_its_day_and_leaves_the_month_alone(firm, row):
    calm, spike = date(2022, 2, 10), date(2022, 2, 14)
    hold(firm, row, "cash,1e5", "equities,5e6")
    firm.add(f'{LIMIT}sell = ["cash"]\n')
    yields_are(firm, {spike: 0.052, FEBRUARY: 0.04}, days=[calm, spike])
    with valuing(firm) as scheme:
        by_day = [{each.formula: each.value for each in ldi_figures(scheme, day)} for day in (calm, spike, FEBRUARY)]
    assert [figures["collateral_call"] > 0 for figures in by_day] == [False, True, False]
    assert [figures["ldi_hedge_kept"] < 1 for figures in by_day] == [False, True, False]
    if row == "ldi,1e6,60,0":
        months = 1 + 14 / 28
        exposure = 3e6 * MONTH * gilt_growth(0.04, 0.052, years=0.5 / 12)
        assert by_day[1]["collateral_call"] == approx(exposure / 2 - (exposure - 2e6 * MONTH**months))


def test_a_statement_that_is_past_the_limit_is_left_as_it_is_stated(firm):
    hold(firm, "ldi,1e6,100,0", "cash,6e6")
    firm.add(f'{LIMIT}sell = ["cash"]\n')
    f, warnings = month_of(firm, START)
    assert (f("assets", "ldi"), f("collateral_call")) == (1e6, 0) and mentioning(warnings, "needs 1,250,000")
    assert month_of(firm, JANUARY)[0]("collateral_call") == approx(1.5e6 * MONTH)


def test_a_limit_with_no_ldi_is_warned_of(firm):
    firm.add(f'{LIMIT}sell = ["cash"]\n')
    assert mentioning(month_of(firm, START)[1], "assets.collateral has no effect")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("sell = []", "needs max_leverage or min_headroom"),
        ("max_leverage = 3\nsell = []", "needs both max_leverage and target_leverage"),
        ("max_leverage = 3\ntarget_leverage = 4\nsell = []", "target_leverage above max_leverage"),
        ("min_headroom = 0.03\ntarget_headroom = 0.02\nsell = []", "target_headroom below min_headroom"),
        ("min_headroom = 250\ntarget_headroom = 400\nsell = []", "rates are decimals"),
        ("max_leverage = 3\ntarget_leverage = 2", "sell"),
        ('max_leverage = 3\ntarget_leverage = 2\nsell = ["insured_annuities"]', "cannot be sold"),
        ('max_leverage = 3\ntarget_leverage = 2\nsell = ["equitys"]', "equities"),
        ('max_leverage = 3\ntarget_leverage = 2\nsell = ["cash", "cash"]', "twice"),
    ],
)
def test_a_limit_that_is_not_clear_is_refused(firm, keys, message):
    firm.add(f"[assets.collateral]\n{keys}\n")
    with pytest.raises(Refusal) as refused:
        month_of(firm, START)
    finding = refused.value.findings[0]
    assert "assets.collateral" in str(finding) and message in str(finding)


@pytest.mark.parametrize("annuities", [(), ("insured_annuities,500000",)])
def test_a_transfer_is_paid_from_the_other_assets_and_makes_no_call(firm, annuities):
    hold(firm, "cash,3000000", "ldi,1000000,70,0", *annuities)
    firm.add(LIMIT + 'sell = ["cash"]\n')
    without, _ = month_of(firm, JANUARY)
    (firm.scheme / "cashflows.csv").write_text("date,contributions,benefits,transfers_out\n2022-01-20,0,0,900000\n")
    f, _ = month_of(firm, JANUARY)
    assert f("assets", "ldi") == approx(without("assets", "ldi"))
    assert f("assets", "cash") == approx(without("assets", "cash") - 900_000)
    assert f("collateral_call") == 0


def test_ldi_that_loses_everything_beside_a_buy_in_still_calls_for_collateral(firm):
    hold(firm, "cash,10000", "ldi,200000,100,0", "insured_annuities,1000000")
    firm.add(LIMIT + 'sell = ["cash"]\n')
    yields_are(firm, {JANUARY: 0.06})
    f, _ = month_of(firm, JANUARY)
    gilts = 1_000_000 * gilt_growth(0.04, 0.06)
    collateral = gilts - 800_000 * MONTH
    assert collateral < -100_000
    assert f("collateral_call") == approx(gilts / 2 - collateral, rel=0.01)  # the policy's pensions add a little
    assert (f("ldi_leverage"), f("ldi_hedge_kept")) == (100, 0)
