"""Tables, and the parts of a basis, against published figures and plain arithmetic."""

import math
from dataclasses import replace
from datetime import date
from importlib.resources import files

import numpy as np
import polars as pl
import pytest
from pytest import approx

from fundline.models.economy.basis import Basis, cpi_gap
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.indexation import Indexation
from fundline.pipelines import api
from fundline.pipelines.publishers.mortality_tables import read_improvements, soa_table
from support import every_rule, reference
from support.members import AT, aged, frame, invented, world
from support.schemes import LEVEL, PENSIONS, RATES, figures, valuation, write_scheme

YEARLY = {"retirement_age": 65, "payment": "annual_advance", "tranches": {"main": LEVEL}}
NIL = dict.fromkeys(RATES, 0.0)


def annuity_due(folder, table, age, discount, at=AT):
    member = aged(age + AT.year - at.year, pension_main=1)
    return (
        valuation(folder, YEARLY, [member], at=at, mortality={"male": table})
        .on(**NIL | {"discount": discount})
        .liability
    )


@pytest.mark.parametrize("layout", ["list", "grid"])
@pytest.mark.parametrize(("age", "published"), [(65, 13.666), (75, 9.456)])
def test_pma92c20(tmp_path, age, published, layout):
    def reduction(x, year):
        x = min(max(x, 60), 110)
        limit, fall = 1 - 0.87 * (110 - x) / 50, (0.55 * (110 - x) + 0.29 * (x - 60)) / 50
        return limit + (1 - limit) * (1 - fall) ** ((min(year, 2020) - 1992) / 20)

    rows = [(x, y, 1 - reduction(x, y) / reduction(x, y - 1)) for x in range(50, 121) for y in range(1993, 2022)]
    table = pl.DataFrame(rows, ["age", "year", "improvement"], orient="row")
    (table if layout == "list" else table.pivot("year", index="age")).write_csv(tmp_path / "c20.csv")
    chosen = {"table": "soa:2365", "improvements": "c20.csv", "base_year": 1992}
    assert annuity_due(tmp_path, chosen, age, 0.04) == approx(published, abs=5e-4)


def test_a_users_own_xtbml(tmp_path):
    (tmp_path / "own.xml").write_bytes((files("pymort.table_xml") / "t818.xml").read_bytes())
    assert annuity_due(tmp_path, {"table": "own.xml"}, 65, 0.08) == approx(8.600773, abs=5e-7)


def test_the_ultimate_rates_of_a_select_table(tmp_path):
    # AM92 ultimate at 4%, from the profession's Formulae and Tables.
    assert annuity_due(tmp_path, {"table": "soa:2360", "ultimate": True}, 65, 0.04) == approx(12.276, abs=5e-4)


@pytest.mark.parametrize("improvements", [0.015, "1.5%", "soa:924", "soa:3135"])
def test_scaling_rating_and_improvements(tmp_path, improvements):
    scale = read_improvements(soa_table(improvements)).frame if "soa" in str(improvements) else None
    rates = (
        {} if scale is None else {(age, year): rate for age, year, rate in scale["age", "year", "improvement"].rows()}
    )

    def fall(age, year):
        return rates.get((age, min(year, 2030))) or rates.get((age, None), 0) if rates else 0.015

    alive, expected = 1, 0
    for years in range(53):
        expected += alive / 1.04**years
        age = 70 + years - 2
        alive *= 1 - min(0.9 * reference.MEN[age] * math.prod(1 - fall(age, y) for y in range(2015, 2023 + years)), 1)
    chosen = {"table": "men.csv", "scaling": 0.9, "age_rating": -2, "improvements": improvements, "base_year": 2014}
    assert annuity_due(tmp_path, chosen, 70, 0.04) == approx(expected, rel=1e-12)


def test_improvements_at_exact_ages(tmp_path):
    tables = {
        sex: {"table": name, "improvements": 0.02, "base_year": 2013}
        for sex, name in (("male", "men.csv"), ("female", "women.csv"))
    }
    improving = {
        sex: lambda age, year, q=q: 1 if age >= 120 else q(age, year) * 0.98 ** (year - 2013)
        for sex, q in world().mortality.items()
    }
    members = invented()
    expected = sum(every_rule.member(each, PENSIONS, world(mortality=improving)).value() for each in members)
    assert valuation(tmp_path, PENSIONS, members, mortality=tables).on(**RATES).liability == approx(expected, rel=0.001)


@pytest.mark.parametrize(
    "benefits",
    [
        PENSIONS | {"early_retirement_reduction": 0.0},
        {"retirement_age": 65, "lump_sum": {"multiple": 0.1, "resignation": {}}},
    ],
)
def test_the_standard_service_table_of_dickson_hardy_and_waters(tmp_path, benefits):
    ages = np.arange(20, 121)
    deaths = 0.00022 + 2.7e-6 * 1.124**ages * 0.124 / math.log(1.124)
    forces = {
        "withdrawal": np.select([ages < 35, ages < 45, ages < 60], [0.1, 0.05, 0.02]),
        "ill_health": 0.001 + 0 * ages,
        "retirement": 0.1 * (ages >= 60),
    }
    exits = {name: 1 - np.exp(-force) for name, force in forces.items()} | {
        "retirement_on_birthday": 0.3 * (ages == 60)
    }
    pl.DataFrame({"age": ages, **exits}).write_csv(tmp_path / "standard.csv")
    pl.DataFrame({"age": ages, "qx": 1 - np.exp(-deaths)}).write_csv(tmp_path / "makeham.csv")
    member = aged(
        20,
        "active",
        salary=1e6,
        date_joined=AT.replace(year=2020),
        **({"pension_main": 1} if "tranches" in benefits else {}),
    )
    lives = {"mortality": {"male": {"table": "makeham.csv"}}, "demographics": {"service_table": "standard.csv"}}
    (payroll,) = valuation(tmp_path, benefits, [member], **lives).on(**NIL)._valuation.liabilities.projection.payrolls()
    assert (12 * payroll.monthly_salaries[[35 * 12, 41 * 12]]).tolist() == approx([104_687.7, 58_699.9], abs=0.15)


def volatile(inflation=0.03):
    return Outlook(replace(Basis.stated(0.05, inflation, 0.04), inflation_volatility=0.015))


@pytest.mark.parametrize(("cap", "published"), [(0.05, 0.029402), (0.03, 0.023976), (0.025, 0.021170)])
def test_blacks_model_for_a_years_increase(cap, published):
    assert Indexation("rpi", 0, cap).expected_increases(volatile()) - 1 == approx(published, abs=5e-7)


def test_blacks_model_for_a_compound_cap_is_the_mean_over_a_lognormal():
    shocks, deviation = np.linspace(-8, 8, 200_001), 0.015 * 20**0.5
    prices = 1.03**20 * np.exp(deviation * shocks - deviation**2 / 2)
    expected = np.average(np.clip(prices, 1.027**20, 1.031**20), weights=np.exp(-(shocks**2) / 2))
    assert Indexation("rpi", 0.027, 0.031).revaluation(volatile(), np.zeros(1), np.full(1, 20.0)) == approx(expected)


def test_volatility_reaches_the_liability(tmp_path):
    members = invented(statuses=["pensioner"])
    fixed = PENSIONS | {"tranches": {"main": LEVEL | {"increase": {"fixed": 0.029402}}}}
    expected = valuation(tmp_path, fixed, members).on(**RATES).liability
    assert valuation(tmp_path, PENSIONS, members).on(**RATES, inflation_volatility=0.015).liability == approx(
        expected, rel=1e-5
    )


def test_the_gap_between_rpi_and_cpi_changes_in_february_2030():
    basis = replace(Basis.stated(0.05, 0.03, 0.04), cpi_gap=cpi_gap(0.01, 0.001, date(2021, 12, 31)))
    assert Outlook(basis).prices("cpi").at([8, 20]) == approx([1.02**8, 1.02 ** (8 + 1 / 12) * 1.029 ** (12 - 1 / 12)])


def curve(name, rate):
    terms = [1.0, 10.0, 20.0, 40.0]
    return pl.DataFrame({"date": AT, "currency": "GBP", "curve": name, "term": terms, "rate": math.log(1 + rate)})


@pytest.fixture
def on_curves(tmp_path):
    market = [curve("nominal", 0.04), curve("real", 1.04 / 1.03 - 1), curve("corporate", 0.055)]
    return api.Valuation(api.Scheme(write_scheme(tmp_path, PENSIONS)), frame(invented()), AT, market=market)


@pytest.mark.parametrize(
    ("settings", "same_as"),
    [
        ({"method": "bond_yields", "discount_curve": "corporate"}, {"discount": 0.055}),
        (
            {"method": "bond_yields", "inflation_premium": 0.002},
            {"discount": 0.04, "inflation": 0.028, "salary_growth": 0.038},
        ),
        ({"premium": 0.005, "pre_retirement_premium": 0.02}, {"discount": 0.045, "pre_retirement_discount": 0.06}),
        ({"premium": {1: 0.02, 4: 0.005}}, {"discount": {1: 0.06, 2: 0.055, 3: 0.05, 4: 0.045}}),
    ],
)
def test_bases_on_curves(on_curves, settings, same_as):
    basis = {"method": "bond_yields_plus", "curve": True, "real_salary_growth": 0.01} | settings
    assert on_curves.on(**basis).liability == approx(on_curves.on(**RATES | same_as).liability, rel=1e-9)


def test_a_users_curve_with_stated_inflation(on_curves):
    result = on_curves.on(discount_curve="corporate", inflation=0.03, salary_growth=0.04)
    assert result.liability == approx(on_curves.on(**RATES | {"discount": 0.055}).liability, rel=1e-9)


def test_rates_by_year_are_forward_rates(tmp_path):
    flows = (
        valuation(tmp_path, YEARLY, [aged(70, pension_main=1)]).on(**NIL | {"discount": {1: 0.1, 2: 0.02}}).cash_flows()
    )
    assert (flows["payments"] / flows["present_value"]).to_list()[:4] == approx([1, 1.1, 1.1 * 1.02, 1.1 * 1.02**2])


def test_a_basis_has_its_own_lives_leavers_and_expenses(tmp_path):
    members, changes = (
        invented(),
        {"mortality": {"male": {"age_rating": -3}}, "demographics": {"proportion_married": 1.0}},
    )
    result = valuation(tmp_path, PENSIONS, members).on(**RATES, **changes, actives_leave=True, expense_loading=0.03)
    rated = world().mortality | {"M": lambda age, year: world().mortality["M"](age - 3, year)}
    expected = sum(
        every_rule.member(each, PENSIONS, world(mortality=rated, married=1)).value(leaving=True) for each in members
    )
    assert result.liability == approx(1.03 * expected, rel=0.001)
    assert figures(result)("expense_reserve") == approx(0.03 * expected, rel=0.001)
