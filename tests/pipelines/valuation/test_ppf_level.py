"""A basis of PPF-level benefits, against schemes whose own rules are the PPF's, and against the scheme without it."""

import pytest
from pytest import approx

from fundline.checks.findings import Refusal
from support import examples
from support.members import aged
from support.schemes import LEVEL, PENSIONS, RATES, figures, valuation
from support.workspaces import MEMBERS, START, edit, extract_text

PPF_BASIS = """
[bases.s179]
benefits = "ppf"
method = "bond_yields_plus"
curve = true
premium = 0.002
real_salary_growth = 0.01
"""
GAP = RATES | {"cpi_gap": 0.008}
DEFERRED = [aged(50, "deferred", "M", pension_main=1000)]


def cpi(cap):
    return {"index": "cpi", "floor": 0.0, "cap": cap}


def with_tranche(**tranche):
    return PENSIONS | {"spouse_fraction": 0.7, "tranches": {"main": PENSIONS["tranches"]["main"] | tranche}}


@pytest.mark.parametrize(
    ("earned", "ppf", "share", "spouse", "revaluation", "increase"),
    [
        ("before_1997", {}, 0.9, 0.5, cpi(0.05), {"fixed": 0.0}),
        ("1997_to_2009", {"revaluation_cap_before_2009": 0.01, "increase_cap": 0.02}, 0.9, 0.5, cpi(0.01), cpi(0.02)),
        ("after_2009", {"revaluation_cap_after_2009": 0.015}, 0.9, 0.5, cpi(0.015), cpi(0.025)),
        ("after_2009", {"share_below_pension_age": 0.8, "spouse_fraction": 0.4}, 0.8, 0.4, cpi(0.025), cpi(0.025)),
        ("before_1997", {"pre_1997_increases_from": START}, 0.9, 0.5, cpi(0.05), cpi(0.025)),
    ],
)
def test_each_setting_gives_the_scheme_with_those_rules(tmp_path, earned, ppf, share, spouse, revaluation, increase):
    result = valuation(tmp_path, with_tranche(earned=earned), DEFERRED, ppf=ppf).on(**GAP, benefits="ppf")
    rules = with_tranche(revaluation=revaluation, increase=increase) | {"spouse_fraction": spouse}
    assert result.liability == approx(share * valuation(tmp_path, rules, DEFERRED).on(**GAP).liability)
    assert not [warning for warning in result.warnings() if "PPF" in warning]


def test_the_cap_on_compensation_limits_a_large_pension(tmp_path):
    def value(pension, **ppf):
        members = [aged(50, "deferred", "M", pension_main=pension)]
        return valuation(tmp_path, PENSIONS, members, ppf=ppf).on(**GAP, benefits="ppf").liability

    assert value(60000, compensation_cap=40000) == approx(value(40000))


def test_a_named_basis_takes_the_keyword_and_warns_of_what_stood_in(tmp_path):
    members = valuation(tmp_path, PENSIONS, DEFERRED, bases={"flat": RATES | {"method": "stated"}})
    result = members.on("flat", benefits="ppf")
    assert (result.benefits, members.on("flat").benefits) == ("ppf", "scheme")
    assert result.liability == approx(members.on(**RATES, cpi_gap=0.0, benefits="ppf").liability)
    for words in ('main as "after_2009"', "bases.flat has no cpi_gap"):
        assert sum(words in warning for warning in result.warnings()) == 1


def test_it_has_no_contribution_rates(tmp_path):
    actives = [aged(40, "active", "F", salary=30000, pension_main=2000)]
    members = valuation(tmp_path, PENSIONS, actives, assets=1e4, funding={"recovery": {"years": 5}})
    own, ppf = (set(members.on(**GAP, benefits=level).figures()["measure"]) for level in ("scheme", "ppf"))
    assert {"standard_contribution_rate", "contribution_rate", "recovery_contributions"} <= own
    assert not [measure for measure in ppf if "contribution" in measure]
    assert figures(members.on(**GAP, benefits="ppf"))("sensitivity", "salary_growth") == approx(0, abs=1e-6)


def test_it_is_refused_outside_sterling(tmp_path):
    members = valuation(tmp_path, PENSIONS | {"tranches": {"main": LEVEL}}, DEFERRED, currency="EUR")
    with pytest.raises(Refusal, match="the currency is EUR"):
        members.on(**RATES, benefits="ppf")


@pytest.mark.parametrize(("example", "complaint"), [(examples.australia, "lump sums"), (examples.supplied, "member")])
def test_a_scheme_without_members_pensions_refuses_the_basis_and_ignores_the_firms_rules(firm, example, complaint):
    example(firm)
    firm.add_to_firm("[ppf]\nspouse_fraction = 0.4\n")
    assert firm.run("2021-12").status == 0
    firm.add_to_firm(PPF_BASIS)
    result = firm.run("2021-12")
    assert result.status != 0
    assert complaint in result.err


@pytest.mark.parametrize(
    ("actives", "more"),
    [(True, ""), (False, ""), (True, "pre_retirement_premium = -0.003\nreserves.costs.share = 0.03\n")],
)
def test_the_analysis_of_change_explains_entering_the_ppf_later(firm, actives, more):
    members = [member for member in MEMBERS if actives or member["status"] != "active"]
    firm.extract.write_text(extract_text(members))
    edit(
        firm.settings, "spouse_fraction = 0.5", 'spouse_fraction = 0.5\nincrease_date = "1 March"\nreference_month = 12'
    )
    firm.add(PPF_BASIS + more + "[stresses]\nlonger = { longevity = 1, yields = -0.01 }\n")
    firm.add_to_firm("[from.2022-02-28.ppf]\nshare_below_pension_age = 0.8\n")
    result = firm.run("2021-12", "2022-03")
    assert result.status == 0, result.err
    assert "the RPI stands in" in result.err
    for month in ("2022-01", "2022-02", "2022-03"):
        f = firm.month(month)
        assert abs(f("surplus_change", "s179", "residual")) < 1e-6 * f("liability", "s179")
    assert f("liability_change", "s179", "accrual") > 0
    assert 1.05 < f("stressed_liability", "s179", "longer") / f("liability", "s179") < 1.35
    february = firm.month("2022-02")
    assert february("liability_change", "s179", "basis") < 0
    assert february("liability_change", "gilts", "basis") == approx(0, abs=0.01)
    assert "from.2022-02-28.ppf" in firm("trace", f("liability", "s179", field="id"), "--depth", "9").out
    assert firm("verify").status == 0


def test_the_fund_follows_the_schemes_own_benefits_on_its_only_basis(firm):
    rows = ["cash,2000000,,", "insured_annuities,500000,,", "ldi,1000000,0.6,0.6"]
    lines = ["date,asset_class,market_value,interest_hedge,inflation_hedge", *(f"{START},{row}" for row in rows)]
    (firm.scheme / "assets.csv").write_text("\n".join(lines))
    firm.add("[stresses]\nrise = { inflation = 0.01, longevity = 1 }\n")
    text = firm.settings.read_text()
    firm.copy_scheme("two", text.replace("[bases.gilts]", '[bases.gilts]\nbenefits = "ppf"'))
    result = firm.run("2022-03", reports=True)
    assert result.status == 0, result.err
    own, ppf = firm.month("2022-03"), firm.month("2022-03", "two")
    assert ppf("liability", "gilts") < 0.95 * own("liability", "gilts")
    for measure in ("assets", "benefits_paid", "contributions", "asset_pv01", "asset_ie01"):
        assert ppf(measure) == approx(own(measure))
    assert ppf("stressed_assets", None, "rise") == approx(own("stressed_assets", None, "rise"))
    for page in ("valuation", "solvency"):
        report = (firm.root / f"output/2022-03/two/{page}.html").read_text("utf-8")
        assert "not a section 179 certificate" in " ".join(report.split())


def test_a_funding_study_starts_from_the_ppf_level_liability(firm):
    firm.add(PPF_BASIS + "[funding]\nrecovery.years = 5\n")
    assert firm.run("2021-12").status == 0
    result = firm("study", "funding", "--basis", "s179", "--paths", "20", "--years", "2", "--no-reports", "--json")
    assert result.status == 0, result.err
    assert repr(firm.month("2021-12")("funding_level", "s179"))[:8] in result.out


def test_the_value_command_names_the_benefits_and_warns_of_maturity(firm):
    firm.add(PPF_BASIS + "maturity_conditions = 2019-12-31\n")
    result = firm("value", firm.extract, "--scheme", firm.settings, "--date", START, "--basis", "s179")
    assert result.status == 0, result.err
    assert "no section 179 certificate" in result.err
    assert "the date of significant maturity is left out" in result.err
    assert "contribution" not in result.out


def test_a_dated_entry_age_is_used(firm):
    firm.add("[from.2022-01-31.funding]\nentry_age = 45\n")
    firm.copy_scheme("two", firm.settings.read_text().replace("from.2022-01-31.", ""))
    assert firm.valued("2022-01")("entrants_rate", "gilts") == firm.month("2022-01", "two")("entrants_rate", "gilts")
