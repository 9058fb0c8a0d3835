"""`fundline track` on the Bank of England's own daily curves. test_track.py tests the same on invented ones."""

import csv
import math
import shutil
from datetime import date

import polars as pl
from pytest import approx

from support.workspaces import SHARED, Firm, fundline, needs_shared, nodes

pytestmark = needs_shared
DATA = SHARED / "data"
REAL_SPOTS = DATA / "daily/real_spot_daily_2022_sep_oct.csv"
FIRM = """\
name = "Example"
[[files]]
match = "real_spot_*.csv"
prefer = true
currency = "GBP"
date_column = "date"
curve = { name = "real", unit = "percent", compounding = "continuous", terms = { 5 = 5, 10 = 10, 30 = 30 } }
"""
MONITORING = """
[assets.collateral]
max_leverage = 3
target_leverage = 2
sell = ["cash"]

[triggers]
geared = { measure = "ldi_leverage", above = 2.5 }
spike = { measure = "liability", basis = "gilts", fall = 0.2 }
"""


def example_at(root, day, market_files):
    """The example scheme as if its extract were dated `day`, with LDI that holds twice its value in 20-year linkers."""
    firm = Firm(root)
    firm.market.mkdir()
    for path in [*market_files, DATA / "ons/rpi-series.csv", SHARED / "example/market/equities.csv"]:
        shutil.copyfile(path, firm.market / path.name)
    acme = SHARED / "example/schemes/acme"
    firm.extract.parent.mkdir(parents=True)
    shutil.copyfile(acme / "members/2021-12-31.csv", firm.extract.with_stem(day))
    market_bases, _ = (acme / "scheme.toml").read_text().split("[bases.traditional]")  # that basis cannot value LDI
    firm.settings.write_text(market_bases + MONITORING)
    (firm.scheme / "assets.csv").write_text(
        f"date,asset_class,market_value,duration,inflation_duration\n{day},ldi,10000000,40,40\n{day},cash,15000000,,\n"
    )
    return firm


def test_september_2022(tmp_path):
    firm = example_at(tmp_path, "2022-08-31", DATA.glob("daily/*"))
    (tmp_path / "fundline.toml").write_text(FIRM)
    result = firm.run("2022-08")
    assert result.status == 0, result.err
    rows = [row for row in firm("track", "--to", "2022-09-30", "--json").json if row["basis"] == "gilts"]

    # The 20-year real rate is midway between those at 10 and 30 years. The gilts' price is then exp(-20 * its rise).
    with REAL_SPOTS.open() as file:
        real = {row["date"]: (float(row["10"]) + float(row["30"])) / 200 for row in csv.DictReader(file)}
    leverage = {}
    for day in (day for day in real if "-09-" in day):
        share_of_month = int(day[-2:]) / 30
        inflation = (347.6 / 345.2) ** share_of_month  # the RPI for September over August's
        gilts = 2 * inflation * math.exp(-20 * (real[day] - real["2022-08-31"]))
        borrowed = 1.025 ** (share_of_month / 12)  # short rates were about 2.5%
        leverage[day] = gilts / (gilts - borrowed)
    assert [row["date"] for row in rows] == list(leverage)  # the Bank has no curve for the holiday of 19 September
    # The sum by hand leaves out the month by which the gilts shorten, and leverage magnifies that.
    assert [row["ldi_leverage"] for row in rows] == approx(list(leverage.values()), rel=0.01)

    called = [row["date"] for row in rows if row["collateral_call"]]
    assert called == [day for day in leverage if leverage[day] > 3] == ["2022-09-26", "2022-09-27"]
    geared = [row["date"] for row in rows if "geared" in row["breaches"]]
    assert geared[0] == min(day for day in leverage if leverage[day] > 2.5) == "2022-09-23"
    assert min(rows, key=lambda row: row["liability"])["date"] == "2022-09-27"
    assert "spike" in rows[-4]["breaches"] and "spike" not in rows[-1]["breaches"]

    month = firm.valued("2022-09")
    assert month("collateral_call") == 0
    for measure in ("assets", "liability", "funding_level"):
        assert rows[-1][measure] == approx(month(measure, "gilts"), rel=1e-12)


def test_the_banks_latest_zip(tmp_path):
    latest = DATA / "boe/latest-yield-curve-data.zip"
    firm = example_at(tmp_path, "2025-09-30", [latest])
    (tmp_path / "fundline.toml").write_text('name = "Example"\n')
    # The zip has only October, and no file here has 30 September. So the curves of 1 October stand in for that day's.
    curves = pl.read_csv(fundline("read", latest).out.encode(), try_parse_dates=True)
    first_day = curves.filter(pl.col("date") == date(2025, 10, 1), pl.col("curve").is_in(["nominal", "real"]))
    first_day.with_columns(date=date(2025, 9, 30)).write_csv(firm.market / "stand-in.csv")
    result = firm.run("2025-09")
    assert result.status == 0, result.err

    rows = [row for row in firm("track", "--json").json if row["basis"] == "gilts"]
    assert [row["date"] for row in rows] == [f"2025-10-0{day}" for day in (1, 2, 3, 6, 7, 8, 9)]
    # On unchanged curves the surplus stands still, as October's pensions leave the assets and the liability alike.
    assert rows[0]["surplus"] == approx(firm.month("2025-09")("surplus", "gilts"), rel=0.001)
    tree = firm("trace", rows[-1]["id"], "--json").json
    curve = next(node for node in nodes(tree) if node.get("label") == "GBP real curve on 2025-10-09")
    assert curve["file"] == "market/latest-yield-curve-data.zip"
