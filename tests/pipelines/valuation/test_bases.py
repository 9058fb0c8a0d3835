"""Rates by year, the CPI plus a margin, a user's inflation curve, extended curves and significant maturity."""

import math
from datetime import date

import pytest
from pytest import approx

from fundline.checks.findings import Refusal
from support import reference
from support.members import invented
from support.plain_scheme import INFLATION, INTEREST
from support.schemes import PENSIONS, RATES, valuation
from support.workspaces import MEMBERS, MONTHS, RULES, START, TERMS, nodes

ON_CURVES = "curve = true\nreal_salary_growth = 0.01\n"
FADING = f'[bases.b]\nmethod = "bond_yields_plus"\n{ON_CURVES}premium = {{ 1 = 0.02, 2 = 0.0 }}\n'
CPI_PLUS = f'[bases.b]\nmethod = "cpi_plus"\n{ON_CURVES}cpi_gap = 0.01\ncpi_margin = 0.025\n'
STRESSES = "[stresses]\nyields.yields = -0.01\nprices.inflation = 0.01\n"
JANUARY = date(2022, 1, 31)


def followed(interest, inflation=INFLATION):
    """The liability at the extract's date, payment by payment. `interest` is a rate, or the growth of 1."""
    discount, prices, salaries = reference.flat(0 if callable(interest) else interest, inflation, inflation + 0.01)
    if callable(interest):
        discount = lambda time: 1 / interest(time)  # noqa: E731
    return sum(reference.value_member(member, START, RULES, discount, prices, salaries) for member in MEMBERS)


def level_curve(firm, name, rate, since):
    spot = [100 * math.log(1 + rate)] * len(TERMS)
    firm.curves(name, change=lambda rates: rates.update({month: spot for month in rates if month >= since}))


def test_rates_by_year_count_from_the_stated_date(firm):
    firm.add(FADING + "years_from = 2021-03-31\n")
    result = firm.run("2021-12", "2022-01")
    assert "years_from" not in result.err
    three_months_left = lambda time: 1.06 ** min(time, 0.25) * 1.04 ** max(time - 0.25, 0)  # noqa: E731
    assert firm.month("2021-12")("liability", "b") == approx(followed(three_months_left), rel=0.0005)
    f = firm.month("2022-01")
    assert f("liability_change", "b", "yields") == approx(0, abs=1)
    assert "bases.b.years_from" in firm("trace", f("liability", "b", field="id")).out


def test_rates_that_restart_get_one_warning_unless_that_is_chosen(firm):
    firm.add(FADING)
    assert firm.run("2021-12", "2022-01").status == 0
    assert firm("warnings", "--from", "2021-12").out.count("bases.b.years_from") == 1
    firm.add("years_from = false\n")
    assert firm.run("2021-12").status == 0
    assert "years_from" not in firm("warnings", "--month", "2021-12").out


def test_the_cpi_plus_a_margin_moves_with_inflation_and_not_with_yields(firm):
    firm.add(CPI_PLUS + STRESSES)
    level_curve(firm, "real", 1.04 / 1.035 - 1, since=JANUARY)
    assert firm.run("2021-12", "2022-01", reports=True).status == 0
    opening, f = firm.month("2021-12"), firm.month("2022-01")
    assert opening("liability", "b") == approx(followed(0.045), rel=0.0005)
    assert opening("stressed_liability", "b", "yields") == approx(opening("liability", "b"))
    assert opening("stressed_liability", "b", "prices") == approx(followed(0.055, 0.04), rel=0.0005)
    assert opening("ie01", "b") == approx(followed(0.0451, 0.0301) - followed(0.045), rel=0.01)
    with pytest.raises(KeyError):
        opening("interest_hedge_ratio", "b")
    assert f("liability_change", "b", "yields") == 0
    assert f("liability_change", "b", "expected_inflation") == approx(followed(0.05, 0.035) - followed(0.045), rel=0.02)
    assert abs(f("surplus_change", "b", "residual")) < 0.01
    assert "CPI + " in (firm.root / "output/2022-01/one/valuation.html").read_text("utf-8")


def test_the_interest_hedge_ratio_ignores_a_rate_that_follows_the_cpi(firm):
    firm.add(f'[bases.b]\nmethod = "bond_yields_plus"\n{ON_CURVES}premium = 0.0\ncpi_gap = 0.01\n')
    firm.add("pre_retirement_cpi_margin = 0.02\n[stresses]\nsmall.yields = -0.0001\n")
    f = firm.valued("2021-12")
    assert f("liability", "b") == approx(followed(INTEREST), rel=0.0005)
    rise = f("stressed_liability", "b", "small") - f("liability", "b")
    assert rise < 0.9 * f("pv01", "b")
    assert f("interest_hedge_ratio", "b") == approx(f("asset_pv01") / rise)


def test_stated_rates_take_margins_over_the_cpi(tmp_path):
    members = valuation(tmp_path, PENSIONS, invented(20))
    rates = {"inflation": 0.03, "salary_growth": 0.04, "cpi_gap": 0.01}
    with_margins = members.on(**rates, cpi_margin=0.01, pre_retirement_cpi_margin=0.04)
    assert with_margins.liability == approx(members.on(**rates, discount=0.03, pre_retirement_discount=0.06).liability)


@pytest.mark.parametrize("basis", ['method = "stated"\ndiscount = 0.04', 'method = "bond_yields"\ncurve = true'])
def test_a_users_inflation_curve_moves_only_with_inflation(firm, basis):
    rows = [f"{month},GBP,swaps,{term},{math.log(1.02)!r}" for month in MONTHS for term in (1, 10, 30)]
    (firm.market / "swaps.csv").write_text("\n".join(["date,currency,curve,term,rate", *rows, ""]))
    firm.add(f'[bases.b]\n{basis}\ninflation_curve = "swaps"\nreal_salary_growth = 0.01\n')
    firm.add('curve_extension = "last_spot"\n' + STRESSES + "credit.credit_spreads = 0.01\n")
    assert firm.run("2021-12", "2022-01", reports=True).status == 0
    f = firm.month("2021-12")
    assert f("liability", "b") == approx(followed(0.04, 0.02), rel=0.0005)
    assert f("stressed_liability", "b", "credit") == approx(f("liability", "b"))
    assert f("stressed_liability", "b", "prices") == approx(followed(0.04, 0.03), rel=0.0005)
    assert f("inflation_hedge_ratio", "b") == approx(f("asset_ie01") / f("ie01", "b"))
    assert "swaps.csv" in {
        node.get("file", "").split("/")[-1]
        for node in nodes(firm("trace", f("liability", "b", field="id"), "--json").json)
        if node.get("file")
    }


def test_a_stress_leaves_the_long_term_rate_where_it_is(firm):
    firm.add(f'[bases.b]\nmethod = "bond_yields"\n{ON_CURVES}')
    firm.add("curve_extension = { forward = 0.06, inflation = 0.03, years = 10 }\n" + STRESSES)

    def converging_from(rate):
        def growth(time):
            start, end, years = math.log(1 + rate), math.log(1.06), min(max(time - 25, 0), 10)
            return math.exp(start * min(time, 35) + (end - start) * years**2 / 20 + end * max(time - 35, 0))

        return growth

    f = firm.valued("2021-12")
    assert f("liability", "b") == approx(followed(converging_from(0.04)), rel=0.0005)
    assert f("stressed_liability", "b", "yields") == approx(followed(converging_from(0.03)), rel=0.0005)


def test_maturity_is_measured_in_fixed_conditions_once_their_market_arrives(firm):
    june = date(2021, 6, 30)
    firm.add("maturity_conditions = 2021-06-30\n")
    firm.add('[bases.then]\nmethod = "stated"\ndiscount = 0.03\ninflation = 0.03\nsalary_growth = 0.04\n')
    firm.curves("real", months=[month for month in MONTHS if month != june])
    result = firm.run("2022-01", reports=True)
    assert result.status == 0 and "bases.gilts.maturity_conditions" in result.err
    with pytest.raises(KeyError):
        firm.month("2022-01")("maturity_date", "gilts")
    assert "Not known" in (firm.root / "output/2022-01/one/valuation.html").read_text("utf-8")

    firm.curves("real", change=lambda rates: rates.update({june: [0.0] * len(TERMS)}))
    firm.curves("nominal", change=lambda rates: rates.update({june: [100 * math.log(1.03)] * len(TERMS)}))
    f = firm.valued("2022-01")
    assert f("maturity_date", "gilts") == approx(f("maturity_date", "then"), abs=1e-6)
    assert f("maturity_duration", "gilts") == approx(f("duration", "then"))
    assert f("duration", "gilts") < f("maturity_duration", "gilts") - 1
    assert firm("verify").status == 0


def test_march_2023_is_the_default_for_sterling_bases_that_follow_the_market(firm):
    firm.add(f'[bases.now]\nmethod = "bond_yields"\n{ON_CURVES}maturity_conditions = "current"\n')
    assert firm.run("2023-02", "2023-03").status == 0
    with_fixed_conditions = [(each["date"], each["basis"]) for each in firm.figures("--measure", "maturity_duration")]
    assert with_fixed_conditions == [("2023-03-31", "gilts")]


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        (RATES | {"years_from": START}, "no rate by year"),
        (RATES | {"curve_extension": "last_spot"}, "curve_extension, which stated would ignore"),
        (RATES | {"cpi_margin": 0.01, "cpi_gap": 0.01}, "discount, which stated would ignore"),
        (RATES | {"pre_retirement_cpi_margin": 0.01}, "cpi_gap"),
        (RATES | {"maturity_conditions": START}, "no rate comes from the market"),
        ({"method": "cpi_plus", "cpi_margin": 0.01}, "curve = true"),
        ({"method": "bond_yields", "curve": True, "inflation_curve": "real"}, "curve of yields"),
        ({"method": "bond_yields", "curve": True, "curve_extension": {"forward": 0.03, "years": 5}}, "inflation"),
        ({"method": "bond_yields", "maturity_conditions": date(2023, 3, 1)}, "month end"),
    ],
)
def test_keys_that_do_not_fit_are_refused(tmp_path, settings, complaint):
    with pytest.raises(Refusal) as refusal:
        valuation(tmp_path, PENSIONS, invented(3)).on(**settings)
    assert complaint in refusal.value.findings[0].message()


def test_salaries_since_the_extract_take_the_margin_of_the_year_reached(firm):
    firm.settings.write_text('solvency_basis = "b"\n' + firm.settings.read_text())
    firm.add('[bases.b]\nmethod = "stated"\ndiscount = 0.04\npre_retirement_discount = 0.04\ninflation = 0.03\n')
    firm.add("salary_growth = { 1 = 0.08, 2 = 0.04 }\nyears_from = 2020-12-31\nreserves.data.amount = 1000000\n")
    f = firm.valued("2022-01")
    assert f("salaries_since_extract") == approx(1.04 ** (1 / 12) - 1)
    assert f("month_interest", "b") == approx(1.04 ** (1 / 12) - 1, rel=0.001)
