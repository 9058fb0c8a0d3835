"""The example scheme on the publishers' own files, which may not be redistributed.

These tests show that the real files are read and give the published values. What Fundline does with files in the same
layouts is tested on invented ones, chiefly in test_typical_scheme.py and under publishers/.
"""

import json
import re
import shutil
from datetime import date

import openpyxl
import polars as pl
import pytest
from pytest import approx

from fundline.models.dates import month_ends
from support.workspaces import SHARED, Firm, fundline, needs_shared, nodes

pytestmark = needs_shared
STATUSES = ("active", "deferred", "pensioner", "dependant")
STATED_AGREEMENT = 0.0006  # the README's 0.06%
ACME, DATA = SHARED / "example/schemes/acme", SHARED / "data"
PUBLISHERS = ("boe", "equities", "ons", "rba", "us", "uss")  # the folders of DATA whose layouts Fundline reads


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    root = tmp_path_factory.mktemp("example")
    copies = {path: root / path.relative_to(SHARED / "example") for path in (SHARED / "example").rglob("*.*")}
    copies |= {path: root / "market" / path.name for path in [*DATA.glob("boe/*.xlsx"), DATA / "ons/rpi-series.csv"]}
    for source, target in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    (root / "fundline.toml").write_text('name = "Example"\n[reports]\nengine = "embedded"\n')
    firm = Firm(root)
    result = firm.run("2021-12", "2024-03", reports=True)
    assert result.status == 0, result.err
    return firm


def read(path, *options):
    return pl.read_csv(fundline("read", path, *options).out.encode(), infer_schema_length=None)


def test_the_example_on_a_flat_basis():
    rates = ("--discount", "0.05", "--inflation", "0.03", "--salary-growth", "0.04", "--json")
    result = fundline(
        "value", ACME / "members/2021-12-31.csv", "--scheme", ACME / "scheme.toml", "--date", "2021-12-31", *rates
    ).json
    values = [*(result["by_status"][status] for status in STATUSES), result["liability"]]
    assert values == approx([4_772_295, 3_562_718, 7_531_246, 1_653_030, 17_519_288], rel=STATED_AGREEMENT)
    assert [round(value) for value in values[:4]] == [4_772_400, 3_562_793, 7_535_247, 1_652_926]  # as in the manual


def test_the_example_on_the_banks_curves(example):
    f = example.month("2021-12", "acme")
    values = [f("liability", "gilts", status) for status in (*STATUSES, None)]
    assert values == approx([15_024_204, 9_151_490, 11_303_040, 2_544_585, 38_023_319], rel=STATED_AGREEMENT)
    assert [round(value) for value in values[:4]] == [15_025_011, 9_151_281, 11_308_605, 2_544_673]  # as in the manual


def test_every_month_is_published_with_its_reports(example):
    assert len(example.figures("--measure", "funding_level", "--scheme", "acme")) == 28 * 3
    assert len(example.pages()) == 28 * 4


def test_a_funding_level_traces_to_the_banks_cells(example):
    figure = example.month("2022-09", "acme")("funding_level", "gilts", field="id")
    tree = example("trace", figure, "--json").json
    curve = next(
        node for node in nodes(tree) if node.get("label") == "GBP nominal curve at 2022-09-30" and "cells" in node
    )
    cell = next(each["cell"] for each in curve["cells"] if each["term"] == 20)
    book = openpyxl.load_workbook(example.root / curve["file"], data_only=True)
    assert round(book[curve["location"].split("!")[0]][cell].value, 4) == 3.9372


@pytest.mark.parametrize(("month", "spots"), [("2021-12", [1.2152, -2.4910]), ("2022-09", [3.9372, 0.0131])])
def test_twenty_year_spots(example, month, spots):
    f = example.month(month, "acme")
    assert [round(100 * f("spot_rate", None, f"{curve} 20"), 4) for curve in ("nominal", "real")] == spots


def test_par_yields_and_the_dividend_fault_of_december_1998(example, tmp_path):
    firm = Firm(shutil.copytree(example.root, tmp_path / "1998"))
    firm.settings = (scheme := firm.root / "schemes/acme") / "scheme.toml"
    (scheme / "members/1998-11-30.csv").write_text(
        "member_id,status,sex,date_of_birth,pension_pre97,pension_post97,pension_post05\n1,pensioner,M,1930-01-01,9000,,\n"
    )
    (scheme / "assets.csv").write_text("date,asset_class,market_value\n1998-11-30,equities,70000\n")
    shutil.copyfile(DATA / "equities/SMM265_Index_DivYield_Monthly.xlsx", firm.market / "export.xlsx")
    assert "Held back: acme for 32 months from 1998-12 to 2001-07" in firm.run("1998-11", "2001-09").err

    firm.settings.write_text(firm.settings.read_text().split("[bases.")[0] + '[bases.gilts]\nmethod = "bond_yields"\n')
    assert firm.run("1998-12").status == 0
    f = firm.month("1998-12", "acme")
    assert [round(f(measure), 4) for measure in ("gilt_yield", "real_yield")] == [0.0444, 0.0206]


def test_the_daily_zip_and_ons_files():
    daily = read(DATA / "boe/latest-yield-curve-data.zip")
    assert set(daily["curve"]) == {"nominal", "real", "inflation", "ois"}
    assert read(DATA / "ons/rpi-series.csv", "--date", "2023-09-30").row(0) == ("2023-09-30", "rpi", 378.4)
    assert read(next(DATA.glob("ons/series-*.xls"))).row(-1) == ("2021-08-31", "earnings_index", 183.6)
    assert set(read(DATA / "ons/cpi-uk.csv")["series"]) == {"cdko"}


@pytest.fixture(scope="module")
def every_publisher(tmp_path_factory):
    """All but the yearly history, which is another source for series that these already give."""
    firm = Firm(tmp_path_factory.mktemp("publishers"))
    paths = [path for folder in PUBLISHERS for path in sorted((DATA / folder).iterdir()) if "yearly" not in path.name]
    for number, path in enumerate(paths):
        (firm.market / str(number)).mkdir(parents=True)
        shutil.copyfile(path, firm.market / str(number) / f"file{path.suffix}")
    (firm.root / "fundline.toml").write_text(
        'name = "Firm"\n[series]\ngilt_yield = "DGS30"\n[reports]\nengine = "embedded"'
    )
    result = firm("check", "--json")
    return firm, json.loads(result.out)["findings"]


def test_every_file_is_recognised_and_only_real_faults_are_errors(every_publisher):
    _, findings = every_publisher
    assert all(each["check"] for each in findings if each["severity"] != "note")
    months = {
        re.match(r"(.*?) for (\S+)", each["problem"]).groups() for each in findings if each["severity"] == "error"
    }
    fault = {("equity_dividend_yield", f"{month:%Y-%m}") for month in month_ends(date(1998, 12, 31), date(2001, 7, 31))}
    assert months == fault | {("GBP nominal curve", "1982-01"), ("AUD real_yield", "2014-12")}
    assert any("real curve for 1995-06 ends with a rate that is out of line" in each["problem"] for each in findings)


@pytest.mark.parametrize("currency", ["AUD", "USD"])
def test_a_foreign_scheme_runs_on_its_own_market(every_publisher, currency):
    firm, _ = every_publisher
    (scheme := firm.root / "schemes" / currency / "members").mkdir(parents=True)
    (scheme / "2022-06-30.csv").write_text("id,status,sex,dob,pension\n1,pensioner,F,1950-01-31,10000\n")
    held = "fixed_gilts" if currency == "AUD" else "equities"
    (scheme.parent / "assets.csv").write_text(f"date,asset_class,market_value\n2022-06-30,{held},100000\n")
    life_table = f'{{ table = "{(DATA / "ons/nltuk198020213.xlsx").as_posix()}", period = "2021-2023" }}'
    basis = 'discount_curve = "nominal"' if currency == "AUD" else "discount = 0.04"
    (scheme.parent / "scheme.toml").write_text(
        f'name = "Abroad"\ncurrency = "{currency}"\nmortality = {{ male = {life_table}, female = {life_table} }}\n'
        "[benefits]\nretirement_age = 65\ntranches.main = { revaluation.fixed = 0, increase.fixed = 0 }\n"
        f'[bases.own]\nmethod = "stated"\ninflation = 0\nsalary_growth = 0\n{basis}\n'
    )
    result = firm("run", "--month", "2022-09", "--scheme", currency)
    assert result.status == 0, result.err
    (level,) = firm.figures("--scheme", currency, "--measure", "funding_level")
    labels = {node.get("label") for node in nodes(firm("trace", level["id"], "--json").json)}
    wanted = "AUD nominal curve at 2022-09-30" if currency == "AUD" else "USD equity_total_return_index at 2022-09-30"
    assert wanted in labels and not any("GBP" in str(label) for label in labels)


def test_published_values_in_each_layout():
    assert read(DATA / "us/DGS30.csv").row(0) == ("2005-01-03", "dgs30", 0.0485)
    assert read(DATA / "rba/yield_curve_f2_government_bonds.csv").row(0) == ("2013-05-20", "fcmygbag10d", 0.03229)
    assert read(DATA / "boe/Bank of England  Database.csv").row(-1) == ("2020-09-01", "iudsoia", 0.000552)
    assert read(DATA / "ons/nltuk198020213.xlsx").row(101) == ("2021-2023", "F", 0, 0.003576)
    assert read(DATA / "us/ie_data.xls").filter(series="cpi")["date"][9] == "1871-10-31"
    assert read(next(DATA.glob("uss/*CASHFLOWS*")))["payments"][0] == 1_944_605_935
