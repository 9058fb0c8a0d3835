"""The example scheme on the publishers' own files."""

import shutil

import openpyxl
import polars as pl
import pytest
from pytest import approx

from support.workspaces import SHARED, Firm, fundline, needs_shared, nodes

pytestmark = needs_shared
STATUSES = ("active", "deferred", "pensioner", "dependant")
ACME, DATA = SHARED / "example/schemes/acme", SHARED / "data"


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
    assert values == approx([4_772_295, 3_562_718, 7_531_246, 1_653_030, 17_519_288], rel=0.001)


def test_the_example_on_the_banks_curves(example):
    f = example.month("2021-12", "acme")
    values = [f("liability", "gilts", status) for status in (*STATUSES, None)]
    assert values == approx([15_024_204, 9_151_490, 11_303_040, 2_544_585, 38_023_319], rel=0.0025)


def test_every_month_is_published_with_its_reports(example):
    assert len(example.figures("--measure", "funding_level")) == 28 * 3
    assert len(example.pages()) == 28 * 3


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
    export = openpyxl.load_workbook(DATA / "equities/SMM265_Index_DivYield_Monthly.xlsx", data_only=True).active
    rows = [
        f"{day:%Y-%m-%d},equity_total_return_index,{level}\n{day:%Y-%m-%d},equity_dividend_yield,{paid}%"
        for day, level, paid, *_ in list(export.values)[1:70]
    ]
    (firm.market / "equities.csv").write_text("\n".join(["date,series,value", *rows]))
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
