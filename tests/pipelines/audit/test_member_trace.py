"""A member's trace under the UK's rules. The tables and the members are invented."""

import re
from datetime import date

import polars as pl
import pytest
from pytest import approx

from fundline.pipelines import api
from fundline.pipelines.audit.member import member_calculation
from support import reference
from support.uk_cases.comparison import market_to, write
from support.uk_cases.extract import members_of
from support.uk_cases.rules import random_rules, scheme_with
from support.workspaces import START, Firm

SETTINGS = """\
name = "Invented Scheme"

[benefits]
retirement_age = 65
deferred_pensions = "at_leaving"
late_retirement = 0.08
tranches.gmp = { gmp = true, increase = { fixed = 0.0 } }
tranches.main = { revaluation = { index = "statutory", cap = 0.05 }, increase = { fixed = 0.0 } }
sections = { staff = {}, works = {} }

[mortality]
male.table = "men.csv"
female.table = "women.csv"
before_retirement = { male.scaling = 0.5, female.scaling = 0.5 }
dependants.female.scaling = 1.1
ill_health.male.scaling = 2.0
by_pension.10000.male.scaling = 0.8
sections.works.male.scaling = 1.3

[files.members]
amounts = "total"

[bases.flat]
method = "stated"
discount = 0.05
inflation = 0.03
salary_growth = 0.04
cpi_gap = 0.01
reserves.data.amount = 50000
"""
EXTRACT = """\
member_id,section,status,sex,date_of_birth,date_left,ill_health,head_count,pension_gmp,pension_main
leaver,staff,deferred,M,1959-12-31,2018-06-30,,1,100,10000
woman,staff,deferred,F,1963-12-31,1995-06-30,,1,100,1000
late,staff,deferred,M,1955-12-31,2017-06-30,,1,,1000
ill,staff,pensioner,M,1951-12-31,,yes,1,,20000
rich,staff,pensioner,M,1951-12-31,,,1,,20000
group,staff,pensioner,M,1951-12-31,,,4,,20000
works,works,pensioner,M,1951-12-31,,,1,,5000
widow,staff,dependant,F,1951-12-31,,,1,,20000
"""


@pytest.fixture(scope="module")
def scheme(tmp_path_factory):
    firm = Firm(tmp_path_factory.mktemp("member")).create()
    firm.settings.write_text(SETTINGS)
    firm.extract.write_text(EXTRACT)
    prices = [f"{day},cpi,100" for day in (date(2021, 9, 30), date(2021, 10, 31), date(2021, 11, 30), START)]
    (firm.market / "cpi.csv").write_text("\n".join(["date,series,value", *prices, ""]))
    firm.valued("2021-12")
    return firm


def traced(firm, member):
    return firm("trace", "--member", member, "--json").json


@pytest.mark.parametrize(
    ("member", "rate", "table"),
    [
        ("ill", 2 * reference.MEN[70], "ill_health"),
        ("rich", 0.8 * reference.MEN[70], "by_pension.10000"),
        ("group", reference.MEN[70], "members"),  # each of the four has 5,000
        ("works", 1.3 * reference.MEN[70], "members"),
        ("widow", 1.1 * reference.WOMEN[70], "dependants"),
    ],
)
def test_qx_is_from_the_table_for_that_kind_of_life(scheme, member, rate, table):
    first_year = traced(scheme, member)["years"][0]
    assert (first_year["qx"], first_year["table"]) == (approx(rate), table)


def test_the_table_changes_when_each_tranche_is_taken(scheme):
    years = traced(scheme, "leaver")["years"]
    assert [year["qx"] for year in years[2:4]] == approx([0.5 * reference.MEN[64], 0.8 * reference.MEN[65]])
    assert [year["table"] for year in years[2:4]] == ["before_retirement", "by_pension.10000"]
    at_62 = traced(scheme, "woman")["years"][4]  # she has taken her GMP, and not the rest
    assert at_62["qx"] == approx(reference.WOMEN[62])
    assert at_62["other_qx"] == {"row 3: main": approx(0.5 * reference.WOMEN[62])}


def test_each_tranche_can_be_checked_by_hand(scheme):
    gmp, main = traced(scheme, "leaver")["pensions"]
    # There were three 6 Aprils at 3.5%. The order for 2021 has the Septembers of 2018 to 2020: 1.024 * 1.017 * 1.005.
    assert (gmp["in_extract"], gmp["restated"], gmp["gmp_age"]) == (100, approx(100 * 1.035**3), 65)
    assert (main["in_extract"], main["given_as"], main["restated"]) == (10_000, "at leaving", approx(10_470))
    assert [(each["due_age"], each["taken_age"]) for each in traced(scheme, "woman")["pensions"]] == [
        (60, 60),
        (65, 65),
    ]
    (late,) = traced(scheme, "late")["pensions"]  # revalued to 65, by 1.030 * 1.024 * 1.017, and taken at once
    assert (late["restated"], late["due_age"], late["taken_age"]) == (approx(1073), 65, 66)
    assert re.search(r"main +at leaving +10,000.00 +10,470.00 +65 +65", scheme("trace", "--member", "leaver").out)


def test_a_grouped_row_gives_its_head_count_and_no_member_has_the_reserves(scheme):
    group = traced(scheme, "group")
    assert group["pensions"][0]["restated"] == 5000
    assert group["years"][0]["payments"] == approx(20_000 * (1 - reference.MEN[70] * 11 / 24))
    printed = scheme("trace", "--member", "group").out
    assert "stands for 4 members" in printed and "the scheme's reserves: data" in printed
    assert "stands for" not in scheme("trace", "--member", "rich").out
    members = sum(traced(scheme, line.split(",")[0])["liability"] for line in EXTRACT.splitlines()[1:])
    assert members + 50_000 == approx(scheme.month("2021-12")("liability", "flat"))


@pytest.mark.parametrize("seed", range(8))
def test_the_years_come_to_the_liability_under_random_rules(tmp_path, seed):
    scheme = scheme_with(random_rules(seed), seed)
    extract = pl.DataFrame(members_of(scheme, seed), infer_schema_length=None)
    valuation = api.Valuation(api.Scheme(write(tmp_path, scheme)), extract, scheme.at, market=market_to(scheme.at))
    result = valuation.on(**scheme.basis)
    for member_id in valuation.members["member_id"]:
        calculation = member_calculation(result._valuation, member_id)
        assert sum(year["present_value"] for year in calculation["years"]) == approx(calculation["liability"], rel=1e-9)
        assert all(sum(year["by_benefit"].values()) == approx(year["payments"]) for year in calculation["years"])
