import math
import os
import re
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
from scipy.stats import spearmanr

from fundline.models.assets.catalogue import ASSET_METHODS, TESTED_CODES
from fundline.models.dates import month_ends
from support.files import workbook
from support.workspaces import COMMAND, REPOSITORY, SHARED, edit, fundline, needs_shared, nodes

HISTORY = """\
date,market_value,book_value,contributions,benefits,income,realised_gains
2000-12-31,1000,900,,,,
2001-12-31,1400,1050,150,50,40,10
2002-12-31,1370,1220,160,60,50,20
"""
HOLDINGS = "date,security,asset_class,market_value,quantity,earnings,dividend,coupon,maturity\n" + "".join(
    f"{year}-12-31,R&D,equities,{price * 100},100,0.4,0.2,,\n{year}-12-31,gilt,fixed_gilts,390,400,,,4%,2010-06-30\n"
    for year, price in ((2000, 6), (2001, 9), (2002, 9))
)
TRANSACTIONS = """\
date,security,type,quantity,amount,earnings,dividend
1999-03-01,R&D,buy,100,500,0.3,0.1
1999-03-01,gilt,buy,400,380,,
"""
SETTINGS = """
methods = [
  { method = "I.b", adjustments = { 2001-06-30 = 60 }, reason = "Benefits were <b>improved</b>" },
  { method = "I.c", margin = 0.1, reason = "Policy" },
  { method = "I.d", interest_change = 0.005, reason = "Policy" },
  { method = "III.f", levels = { 2001-12-31 = 0.6 }, reason = "Policy" },
  { method = "IV.b", interest_change = -0.005, reason = "Policy" },
  { method = "IV.c", selling_expenses = "1%" },
  { method = "VI.c", dividend_growth = 0.02 },
  { method = "VI.d", years = 10, price_growth = 0.03, reason = "Policy" },
]
"""
EVERYTHING = (
    "--holdings",
    "holdings.csv",
    "--transactions",
    "deals.csv",
    "--index",
    "index.csv",
    "--settings",
    "s.toml",
)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    months = month_ends(date(1980, 1, 1), date(2002, 12, 31))
    index = "".join(f"{month},equity_price_index,{1.004**number!r}\n" for number, month in enumerate(months))
    files = {"h.csv": HISTORY, "holdings.csv": HOLDINGS, "deals.csv": TRANSACTIONS, "s.toml": SETTINGS}
    for name, text in (files | {"index.csv": "date,series,value\n" + index}).items():
        Path(name).write_text(text)
    return tmp_path


def study(*options):
    return fundline("study", "assets", "h.csv", "--interest", "0.05", "--json", *options)


def by_code(*options):
    return {each["code"]: each for each in study("--no-reports", *options).json}


def test_a_plain_history_runs_what_it_can_and_says_what_the_rest_lack(folder):
    found = by_code()
    assert list(found) == list(ASSET_METHODS)
    assert found["V.e"]["values"] == pytest.approx([1000, 1190, 1352])
    assert (found["II.f"]["values"], found["II.f"]["lacks"]) == (None, "a holdings file")
    assert found["IV.c"]["lacks"] == "the setting selling_expenses"
    # Book value is 90%, 75% and 89% of market value.
    assert (found["I.a"]["penalty_points"], found["IV.a"]["penalty_points"]) == (4, 0)
    market = (160 - 0.08 * (350 - 8.2)) / 142
    assert found["IV.a"]["mean_absolute_deviation"] == pytest.approx(160 / 150 - market)
    assert (found["I.a"]["smoothness_rank"], found["IV.a"]["fit_rank"], found["I.a"]["unbeaten"]) == (1, 1, True)
    assert by_code("--amortisation", "0.04", "--method", "iv.a")["IV.a"]["contributions"][0] == pytest.approx(146)
    assert not (folder / "output").exists()


def test_with_its_files_and_judgements_every_method_runs_and_is_reported(folder):
    found = {each["code"]: each for each in study(*EVERYTHING).json}
    assert [each["lacks"] for each in found.values()] == [None] * len(ASSET_METHODS)
    assert found["I.e"]["values"] == pytest.approx([10 + 880, 110 + 880, 80 + 880])
    page = (folder / "output/studies/assets-h.html").read_text("utf-8")
    del found["IV.a"]  # every chart has the market value
    assert all(
        id in page for each in found.values() for id in (*each["figures"]["values"], each["figures"]["fit_rank"])
    )
    assert "Benefits were &lt;b&gt;improved" in page and "<b>" not in page


def test_contributions_that_stop_have_no_smoothness(folder):
    Path("h.csv").write_text(HISTORY.replace("1000,900", "1200,900"))
    found = by_code("--amortisation", "1")["IV.a"]
    assert (found["contributions"][0], found["smoothness_rank"], found["unbeaten"]) == (0, None, None)
    assert "come to nothing" in found["notes"][0]


@pytest.mark.parametrize("with_liability", [False, True])
def test_how_often_market_values_are_taken(folder, with_liability):
    values = [1000 + 400 * (month / 12) ** 2 for month in range(13)]
    months = month_ends(date(2000, 12, 1), date(2001, 12, 1))
    Path("m.csv").write_text("date,market_value\n" + "".join(f"{a},{b}\n" for a, b in zip(months, values, strict=True)))
    if with_liability:
        Path("h.csv").write_text(HISTORY.replace("\n", ",2000\n").replace("gains,2000", "gains,liability"))
    found, monthly = by_code("--month-ends", "m.csv")["IV.a"]["frequency"], sum(values[1:]) / 12
    scale = 2000 - monthly if with_liability else 150 / 0.08
    due = {"annual": (monthly - 1000) / scale, "quarterly": (monthly - sum(values[0:12:3]) / 4) / scale}
    assert found["years"] == {"2001-12-31": pytest.approx(due)}


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("h.csv", "2002-12-31", "2003-12-31", "h.csv, row 4, column date: leaves a gap"),
        ("h.csv", "2002-12-31", "2002-06-30", "is under a year on"),
        ("h.csv", "1220", "1320", "row 4, column book_value: does not reconcile at 2002-12-31"),
        ("h.csv", "160,60", ",60", "row 4, column contributions: is blank"),
        ("h.csv", "1400", "0", "is not positive"),
        ("deals.csv", "buy,100", "buy,90", "holdings.csv, row 2, column quantity: of R&D at 2000-12-31 is not the 90"),
        ("deals.csv", "gilt,buy", "gilt,sell", "deals.csv, row 3, column quantity: sells more of gilt"),
        ("holdings.csv", "equities,600", "equities,600000", "of the fund's market value"),
        ("s.toml", ', reason = "Policy"', "", "needs a reason, since its margin is a judgement"),
        ("holdings.csv", "0.4,0.2", "40,20", "row 2, column dividend: is too large for the share's price"),
        ("holdings.csv", "390,400", "390,4", "gives the bond a price far from par"),
        ("s.toml", '"IV.c"', '"IV.z"', "is not an asset valuation method"),
        ("s.toml", '"IV.c"', '"V.e"', "which V.e would ignore; it takes interest, cap"),
        ("s.toml", '"IV.c", selling_expenses = "1%"', '"III.d", weights = { 1 = 0.5, 2 = 0.4 }', "adds up to 0.9"),
    ],
)
def test_faults_are_named(folder, file, old, new, words):
    edit(Path(file), old, new)
    result = study(*EVERYTHING)
    assert (result.status, result.out) == (1, "") and words in result.err and "remedy" in result.err


def test_a_method_can_be_compared_with_itself(folder):
    Path("s.toml").write_text('methods = [{ method = "smoothed" }, { method = "smoothed", years = 1 }]')
    found = by_code("--settings", "s.toml", "--method", "smoothed")
    assert {code: each["values"][1] for code, each in found.items()} == {"smoothed": 1202, "smoothed-2": 1400}


def test_a_short_index_stops_only_whites_method(folder):
    edit(Path("index.csv"), "1990-06-30", "1979-12-31")
    found = by_code(*EVERYTHING)
    assert [code for code, each in found.items() if each["lacks"]] == ["white"]


def test_a_scheme_is_studied_from_its_months_and_traced(firm):
    assert firm.run("2021-12", "2023-01").status == 0
    assert "give --interest" in firm("study", "assets").err
    found = {each["code"]: each for each in firm("study", "assets", "--interest", "0.04", "--json").json}
    published = [firm.month(month)("assets") for month in ("2021-12", "2022-12")]
    assert found["IV.a"]["values"] == published and found["I.a"]["lacks"] == "book_value at 2021-12-31"
    assert list(found["IV.a"]["frequency"]["years"]) == ["2022-12-31"]
    tree = firm("trace", found["smoothed"]["figures"]["values"][-1], "--json").json
    assert tree["status"] == "study" and "schemes/one/assets.csv" in {each.get("file") for each in nodes(tree)}
    assert (firm.root / "output/studies/one/assets.html").is_file()
    assert firm("verify", "--month", "2021-12").status == 0


def study_shiller_fund(workbook_path, first_year, last_year, interest):
    """Study the paper's tested methods on the fund that docs/shiller_fund.py invents. Return the results by code."""
    script = [sys.executable, REPOSITORY / "docs/shiller_fund.py", workbook_path, str(first_year), str(last_year)]
    search_path = os.pathsep.join([str(Path(COMMAND).parent), os.environ.get("PATH", os.defpath)])
    Path("h.csv").write_bytes(subprocess.check_output(script, env=os.environ | {"PATH": search_path}))
    return by_code("--method", "tested", "--interest", interest)


def manuals_table():
    """Return each method's six cells in the table of docs/validation.md: three deviations, and then three penalties."""
    manual = (REPOSITORY / "docs/validation.md").read_text("utf-8")
    rows = (line[2:-2].split(" | ") for line in manual.splitlines())
    return {code: cells for code, *cells in rows if code in TESTED_CODES}


def manuals_ranks(column):
    """Return the ranks that one column of the manual's table has in brackets, in the order of `TESTED_CODES`."""
    table = manuals_table()
    return [int(re.search(r"\((\d+)\)", table[code][column])[1]) for code in TESTED_CODES]


@needs_shared
def test_the_manuals_rankings_on_shillers_data(folder):
    table = manuals_table()
    for column, period in enumerate([(1957, 1967, 0.04), (2000, 2020, 0.07)], start=1):
        results = study_shiller_fund(SHARED / "data/us/ie_data.xls", *period)
        assert results.keys() == table.keys()
        for code, each in results.items():
            deviation = f"{100 * each['mean_absolute_deviation']:.1f} ({each['smoothness_rank']})"
            assert table[code][column::3] == [deviation, f"{each['penalty_points']} ({each['fit_rank']})"]
            assert all(map(math.isfinite, each["values"]))

    def share_of_market_value(code, year):
        """Uses the last period studied, which starts in 2000."""
        return results[code]["values"][year - 2000] / results["IV.a"]["values"][year - 2000]

    assert all(share_of_market_value(code, year) > 1 for code in ("II.a", "II.b") for year in (2002, 2008))
    assert share_of_market_value("VI.a", 2020) < 0.25


@pytest.mark.parametrize(
    ("papers_column", "column", "stated"), [(0, 1, 0.90), (3, 4, 0.96), (0, 2, 0.79), (3, 5, 0.82)]
)
def test_the_manuals_rank_correlations_follow_from_its_table(papers_column, column, stated):
    assert round(spearmanr(manuals_ranks(papers_column), manuals_ranks(column)).statistic, 2) == stated


def test_the_manuals_table_has_the_papers_three_smoothest_and_four_roughest():
    for papers_rank, rank in zip(manuals_ranks(0), manuals_ranks(1), strict=True):
        if papers_rank <= 3 or papers_rank >= 12:
            assert rank == papers_rank


def test_the_manuals_script_makes_a_fund_from_an_invented_workbook_in_shillers_layout(folder):
    rows = [["Date", "P", "D", "E", "CPI", "Fraction", "Rate GS10"]]
    for year in range(1990, 2001):
        price = 100 * 1.05 ** (year - 1990) * (1 + 0.1 * math.sin(year))
        rows.append([year + 0.12, price, 3, 6, 100, None, 5 + math.cos(year)])  # .12 is December
    Path("invented.xlsx").write_bytes(workbook(Data=rows))
    results = study_shiller_fund("invented.xlsx", 1995, 2000, interest=0.04)
    assert results.keys() == set(TESTED_CODES)
    assert [len(each["values"]) for each in results.values()] == [6] * len(TESTED_CODES)
    # Smoothness is measured from book value, and fit from market value.
    assert (results["I.a"]["mean_absolute_deviation"], results["IV.a"]["penalty_points"]) == (0, 0)
