"""Insured annuities on each basis. Expected values come from `support/reference.py`, which follows each payment."""

import math
from datetime import date

import polars as pl
import pytest
from pytest import approx

from fundline.pipelines.api import Scheme, Valuation
from fundline.pipelines.studies.funding_plan import FundingRequest, FundingStudyPlan
from fundline.pipelines.studies.scheme_assets import opening_market
from fundline.pipelines.studies.study import study_context
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from support import reference
from support.paths import invented_paths
from support.plain_scheme import MEMBERS, RULES, START
from support.workspaces import edit

PENSIONERS = [member for member in MEMBERS if member["status"] == "pensioner"]
IN_PAYMENT = [member for member in MEMBERS if member["status"] in ("pensioner", "dependant")]
DEFERREDS = [member for member in MEMBERS if member["status"] == "deferred"]
MARCH = date(2022, 3, 31)
CLOSE = 1e-3  # the reference follows exact ages, where Fundline groups members
HIGH = '[bases.high]\nmethod = "bond_yields_plus"\ncurve = true\npremium = 0.01\nreal_salary_growth = 0.01\n'
OTHER_BASES = (
    HIGH
    + """
[bases.restarting]
method = "bond_yields_plus"
curve = true
premium = { 1 = 0.02, 3 = 0.0 }
years_from = false
real_salary_growth = 0.01
[bases.long_lived]
method = "bond_yields"
curve = true
real_salary_growth = 0.01
mortality = { male.age_rating = -4 }
[bases.ppf]
method = "bond_yields"
curve = true
real_salary_growth = 0.01
cpi_gap = 0.01
benefits = "ppf"
[bases.old]
method = "traditional"
portfolio.equities = 1.0
[bases.adjusted]
method = "mva_notional"
[bases.smoothed]
method = "bond_yields"
curve = true
real_salary_growth = 0.01
asset_value = { method = "IV.a" }
"""
)
BASES = ("gilts", "high", "restarting", "long_lived", "ppf", "old", "adjusted", "smoothed")
MARKET = ("asset_returns", "yields", "expected_inflation", "actual_inflation")
MONTHS = ("2022-01", "2022-02", "2022-03", "2022-04")


def worth(members, interest=0.04):
    return sum(reference.value_member(each, START, RULES, *reference.flat(interest, 0.03, 0.04)) for each in members)


def write_extract(firm, members, day=START):
    pl.DataFrame(members, infer_schema_length=None).write_csv(firm.scheme / "members" / f"{day}.csv")


def hold(firm, annuities, cash=5e6):
    firm.statements((START, "insured_annuities", annuities), (START, "cash", cash))


def move_the_market(firm):
    for curve, growth in (("nominal", 1.047), ("real", 1.047 / 1.025)):
        level = [100 * math.log(growth)] * 50
        firm.curves(curve, change=lambda rates, level=level: rates.update({m: level for m in rates if m > START}))
    firm.rpi(revised={date(2022, 2, 28): 1.01})


def by_cause(figures, measure, basis):
    return {each["part"]: each["value"] for each in figures if (each["measure"], each["basis"]) == (measure, basis)}


def test_a_wholly_insured_scheme_is_fully_funded_whatever_happens(firm):
    write_extract(firm, IN_PAYMENT)
    write_extract(firm, IN_PAYMENT[1:], MARCH)
    firm.statements((START, "insured_annuities", 1.08 * worth(IN_PAYMENT)), ("2022-04-30", "insured_annuities", 1.5e6))
    firm.add(OTHER_BASES + "[assets]\ninsured_share = 1\n[funding]\nwinding_up.basis = 'long_lived'\n")
    firm.add("[stresses]\nall = { yields = -0.01, inflation = 0.005, longevity = 2 }\n")
    firm.add("[from.2022-02-28]\nmortality.female.age_rating = -2\n")
    move_the_market(firm)
    result = firm.run("2021-12", "2022-04")
    assert result.status == 0, result.err
    assert "every basis counts the benefits" in result.err and "could not be worked out" not in result.err
    for month in MONTHS:
        f, figures = firm.month(month), firm.figures("--month", month, "--scheme", "one")
        for basis in BASES:
            assert f("funding_level", basis) == approx(1, abs=1e-9)
            assert f("stressed_funding_level", basis, "all") == approx(1, abs=1e-9)
            net = by_cause(figures, "surplus_market_change", basis)
            assert "yields" in net and net == approx(dict.fromkeys(net, 0), abs=0.01), (month, basis)
            changes = by_cause(figures, "surplus_change", basis)
            changes["market"] = sum(changes.pop(cause) for cause in MARKET)
            assert "residual" in changes and changes == approx(dict.fromkeys(changes, 0), abs=0.01), (month, basis)
        for basis in ("gilts", "high", "ppf"):
            assert (f("interest_hedge_ratio", basis), f("inflation_hedge_ratio", basis)) == approx((1, 1))
        assert (f("vested_benefits_index", "gilts"), f("cover", "long_lived", "pensioner")) == approx((1, 1))
    assert firm.month("2022-01")("liability_change", "high", "yields") < -50000
    assert firm.month("2022-03")("liability_change", "high", "membership") < -10000
    assert f("assets") == 1.5e6
    assert firm("verify").status == 0


def test_a_partly_insured_scheme_reconciles_as_policies_are_bought_and_given_up(firm):
    firm.statements(
        (START, "equities", 7e6),
        ("2022-01-31", "equities", 6e6),
        ("2022-01-31", "insured_annuities", 1e6),
        ("2022-04-30", "equities", 7.1e6),
    )
    write_extract(firm, MEMBERS[:-1], MARCH)
    firm.add(OTHER_BASES + "[from.2022-02-28]\nmortality.female.age_rating = -2\nassets.insured = ['pensioner']\n")
    move_the_market(firm)
    assert firm.run("2021-12", "2022-04").status == 0
    for month in MONTHS:
        f = firm.month(month)
        for basis in BASES:
            assert abs(f("surplus_change", basis, "residual")) < 0.01, (month, basis)


def test_the_statements_value_sets_the_share_with_a_warning(firm):
    hold(firm, 0.75 * worth(IN_PAYMENT))
    firm.add(HIGH + "expense_loading = 0.05\nreserves.data.amount = 100000\n")
    assert "is taken to insure 75.0% of each pension" in firm.run("2021-12").err
    f = firm.month("2021-12")
    assert f("insured_share") == approx(0.75, rel=CLOSE)
    assert f("assets") == f("assets", "gilts") == approx(5e6 + 0.75 * worth(IN_PAYMENT))
    assert f("assets", "high") - 5e6 == approx(0.75 * worth(IN_PAYMENT, 0.05), rel=CLOSE)


def test_a_statement_may_value_the_policy_on_another_basis(firm):
    hold(firm, worth(IN_PAYMENT, 0.05))
    firm.add(HIGH + "[assets]\ninsured_basis = 'high'\n")
    assert "insured" not in firm.run("2021-12").err
    assert firm.month("2021-12")("insured_benefits", "gilts") == approx(worth(IN_PAYMENT), rel=CLOSE)


def test_no_policy_insures_more_than_the_whole_pension(firm):
    hold(firm, 1.2 * worth(IN_PAYMENT))
    assert "no basis counts the excess" in firm.run("2021-12").err
    assert firm.month("2021-12")("insured_adjustment", "gilts") == approx(-0.2 * worth(IN_PAYMENT), rel=5 * CLOSE)


def test_an_extract_names_the_insured_and_their_shares(firm):
    named = {PENSIONERS[0]["member_id"]: None, PENSIONERS[1]["member_id"]: 0.4, DEFERREDS[0]["member_id"]: None}
    marks = {key: {"insured": "yes", "insured_share": share} for key, share in named.items()}
    write_extract(firm, [member | marks.get(member["member_id"], {}) for member in MEMBERS])
    hold(firm, 1e5)
    firm.add(HIGH)
    assert "have a market value of 100,000" in firm.run("2021-12").err
    insured = worth([PENSIONERS[0], DEFERREDS[0]], 0.05) + 0.4 * worth([PENSIONERS[1]], 0.05)
    f = firm.month("2021-12")
    assert f("insured_benefits", "high") == approx(insured, rel=CLOSE)
    assert "as named in the extract" in firm("trace", f("assets", "high", field="id"), "--depth", "9").out

    # A blank follows the statuses, once those are given.
    firm.add("[assets]\ninsured = ['dependant']\n")
    dependants = worth([member for member in MEMBERS if member["status"] == "dependant"], 0.05)
    assert firm.valued("2021-12")("insured_benefits", "high") == approx(insured + dependants, rel=CLOSE)


@pytest.mark.parametrize(
    ("settings", "restated"), [("", False), ("insured_share = 1", True), ("insured_retired_by = 2021-12-31", False)]
)
def test_a_member_who_retires_later_is_not_insured(firm, settings, restated):
    retires = min(DEFERREDS, key=lambda member: member["date_of_birth"])
    retired = retires | {"status": "pensioner", "date_retired": date(2022, 2, 1)}
    others = [member for member in MEMBERS if member is not retires]
    others = [member | {"date_retired": date(2021, 6, 30)} if member in PENSIONERS else member for member in others]
    write_extract(firm, [*others, retired], MARCH)
    days = (START, MARCH) if restated else (START,)
    firm.statements(*((day, name, worth(IN_PAYMENT)) for day in days for name in ("insured_annuities", "cash")))
    firm.add(f"[assets]\n{settings}\n")
    f = firm.valued("2022-03")
    rates = reference.flat(0.04, 0.03, 0.04)
    insured = sum(reference.value_member(member, MARCH, RULES, *rates) for member in IN_PAYMENT)
    assert reference.value_member(retired, MARCH, RULES, *rates) > 0.03 * insured
    assert f("insured_benefits", "gilts") == approx(insured, rel=2 * CLOSE)


def test_a_later_change_of_benefits_is_not_insured(firm):
    hold(firm, worth(IN_PAYMENT))
    before = firm.valued("2022-04")
    firm.add("[from.2022-02-28.benefits]\ntranches.old.increase = { fixed = 0.03 }\n")
    after = firm.valued("2022-04")
    assert after("liability", "gilts", "pensioner") > 1.05 * before("liability", "gilts", "pensioner")
    assert after("insured_benefits", "gilts") == approx(before("insured_benefits", "gilts"))
    assert abs(after("surplus_change", "gilts", "residual")) < 0.01


@pytest.mark.parametrize("outperformance", ["outperformance = 0.02", "best_estimate = true"])
def test_a_recovery_plan_is_that_of_the_uninsured_members_alone(firm, outperformance):
    firm.add(f"[funding]\nrecovery = {{ years = 8, {outperformance} }}\n")
    firm.add("[returns]\nallocation = { equities = 1.0 }\n")
    firm.add("[returns.classes]\nequities = { approach = 'premium', premium = 0.02 }\n")
    firm.add("insured_annuities = { approach = 'premium', premium = 0.0 }\n")
    write_extract(firm, DEFERREDS)
    firm.statements((START, "equities", 2e5))
    alone = firm.valued("2021-12")("recovery_contributions", "gilts")
    edit(firm.settings, "allocation = { equities = 1.0 }", "allocation = { equities = 0.2, insured_annuities = 0.8 }")

    write_extract(firm, DEFERREDS + IN_PAYMENT)
    firm.statements((START, "equities", 2e5), (START, "insured_annuities", worth(IN_PAYMENT)))
    firm.add("[assets]\ninsured_share = 1\n")
    assert alone > 0
    assert firm.valued("2021-12")("recovery_contributions", "gilts") == approx(alone)


@pytest.mark.parametrize("day", [date(2022, 4, 5), date(2022, 4, 25), date(2022, 4, 29)])
def test_a_policy_is_followed_from_a_day_within_a_month(firm, day):
    firm.extract.unlink()
    write_extract(firm, IN_PAYMENT, day)
    firm.statements((day, "insured_annuities", 2 * worth(IN_PAYMENT)))
    firm.add(HIGH)
    move_the_market(firm)
    assert firm.run("2022-04", "2022-05").status == 0
    for month in ("2022-04", "2022-05"):
        assert firm.month(month)("funding_level", "high") == approx(1, abs=1e-9)


def test_supplied_cash_flows_are_insured_by_status(firm):
    basis = '[bases.gilts]\nmethod = "bond_yields"\ncurve = true\nreal_salary_growth = 0.0\n'
    firm.settings.write_text(f'name = "Invented"\n[projections]\n{basis}{HIGH}[assets]\ninsured_share = 0.5\n')
    firm.extract.unlink()
    (firm.scheme / "projections").mkdir()
    (firm.scheme / "projections" / f"{START}.csv").write_text(
        "year,status,payments\n1,pensioner,120000\n2,pensioner,120000\n2,deferred,50000\n"
    )
    hold(firm, 115000, cash=2e5)
    insured = sum(0.5 * 10000 / 1.05 ** ((month + 0.5) / 12) for month in range(24))
    assert firm.valued("2021-12")("insured_benefits", "high") == approx(insured)


@pytest.mark.parametrize(
    ("settings", "marks", "message"),
    [
        ("insured_basis = 'gilt'", {}, "assets.insured_basis names gilt, which is not one of the scheme's bases"),
        ("insured_retired_by = 2020-01-01", {}, "12 pensioners have no date_retired"),
        ("insured_retired_by = 2020-01-01\ninsured = ['deferred']", {}, "is for a policy that covers pensioners"),
        ("insured_share = 60", {}, "insured_share"),
        ("", {"insured": "yes"}, "is yes for an active member"),
        ("", {"insured": "no"}, "nobody in the extract of 2021-12-31 is insured"),
        ("", {"insured_share": 0.5}, "is given for a member who is not marked as insured"),
    ],
)
def test_cover_that_is_not_clear_is_refused(firm, settings, marks, message):
    write_extract(firm, [MEMBERS[0] | marks, *MEMBERS[1:]])
    hold(firm, 1e6)
    firm.add(f"[assets]\n{settings}\n")
    assert message in firm.run("2021-12").err and firm.figures() == []


def test_cover_with_no_policy_in_the_statement_is_warned_of(firm):
    write_extract(firm, [*MEMBERS[:-1], MEMBERS[-1] | {"insured": "yes"}])
    assert "marks members as insured, but the statement has no insured_annuities" in firm.run("2021-12").err


def test_the_python_api_counts_the_benefits_too(firm):
    firm.add(HIGH)
    assets = {"cash": 1e6, "insured_annuities": 0.5 * worth(IN_PAYMENT)}
    result = Valuation(Scheme(firm.settings), firm.extract, START, assets=assets).on("high")
    counted = result.figures().filter(pl.col("part").is_null(), measure="assets")["value"].item()
    assert counted - 1e6 == approx(0.5 * worth(IN_PAYMENT, 0.05), rel=CLOSE)
    assert any("50.0% of each pension" in warning for warning in result.warnings())


def projected(firm, paths):
    """The results of a three-year study on the basis named high."""
    with study_context(firm.root) as context:
        scheme = SchemeValuation(context.data.scheme_data("one"))
        market, _ = opening_market(scheme.market, START)
        plan = FundingStudyPlan(scheme, START, 3, market, FundingRequest(basis="high"))
        return plan.projection(paths)


def test_a_wholly_insured_scheme_stays_fully_funded_along_every_path(firm):
    write_extract(firm, IN_PAYMENT)
    firm.statements((START, "insured_annuities", 1.1 * worth(IN_PAYMENT)))
    firm.add(HIGH + "mortality = { male.age_rating = 3 }\n")
    results = projected(firm, invented_paths(3, 3))
    assert results["liability"][:, -1].std() > 1000
    for name in ("held funding_level", "reviewed funding_level", "held vested_benefits_index"):
        assert results[name] == approx(1)
    assert results["contributions"] == approx(0, abs=0.01)


def test_a_study_has_the_surplus_of_the_uninsured_members_alone(firm):
    insured = PENSIONERS[:5]
    uninsured = [member for member in MEMBERS if member not in insured]
    firm.add(HIGH)
    write_extract(firm, uninsured)
    firm.statements((START, "equities", 3e6))
    alone = projected(firm, invented_paths(3, 3))

    write_extract(firm, uninsured + [member | {"insured": "yes"} for member in insured])
    firm.statements((START, "equities", 3e6), (START, "insured_annuities", worth(insured)))
    together = projected(firm, invented_paths(3, 3))
    assert together["liability"][0, 0] - alone["liability"][0, 0] == approx(worth(insured, 0.05), rel=CLOSE)
    assert together["surplus"] == approx(alone["surplus"], abs=CLOSE * worth(insured))
    assert together["saleable"] == approx(alone["saleable"], abs=CLOSE * worth(insured))
