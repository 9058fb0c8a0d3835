import math
import re
import shutil
from datetime import date

import pytest

from fundline.models.dates import month_ends
from fundline.models.scenarios.published import APPENDIX_E
from support.workspaces import REPOSITORY, SHARED, Firm, edit, fundline, needs_shared, nodes

MONTHS = month_ends(date(1999, 12, 31), date(2006, 3, 31))
DECEMBERS = MONTHS[::12]
PERIOD = ("--from", "1999")
GROWTH = {"rpi": 1.04, "earnings_index": 1.06, "equity_total_return_index": 1.08}


def write_series(root, name, months, base=100.0, growth=GROWTH, dividend_yield=0.04):
    rows = ["date,series,value"]
    for month in months:
        years = MONTHS.index(month) / 12
        rows += [f"{month},{series},{base * each**years!r}" for series, each in growth.items()]
        rows += [f"{month},equity_dividend_yield,{dividend_yield}"] * bool(dividend_yield)
    (root / "market" / name).write_text("\n".join([*rows, ""]))


def write_curves(root, months=MONTHS, real=1.08 / 1.04):
    rates = (("nominal", math.log(1.08)), ("real", math.log(real)))
    rows = (f"{month},GBP,{curve},{term},{rate!r}\n" for month in months for curve, rate in rates for term in (1, 20))
    (root / "market/curves.csv").write_text("date,currency,curve,term,rate\n" + "".join(rows))


def workspace(root):
    (root / "market").mkdir(parents=True)
    (root / "fundline.toml").write_text('name = "Invented Firm"\n[reports]\nengine = "embedded"\n')
    return root


@pytest.fixture
def steady(tmp_path):
    """A market that does just what the paper's long-term basis expects."""
    write_series(workspace(tmp_path), "series.csv", MONTHS)
    write_curves(tmp_path)
    return tmp_path


def backtest(root, *options):
    return fundline("-w", root, "study", "backtest", "--json", "--no-reports", *options)


def assert_fully_funded(result):
    found = result.json["traditional"]
    assert (found["MF1"], found["VF1"], found["VC1"]) == pytest.approx((100, 0, 0), abs=0.01)


@pytest.mark.parametrize("step", ["yearly", "monthly"])
def test_a_fund_stays_fully_funded_if_the_market_does_as_assumed(steady, step):
    result = backtest(steady, *PERIOD, "--step", step, "--allocation", "equities=0.7,cash=0.3")
    assert_fully_funded(result)
    assert "the valuations end at 2005-12, since there is no GBP nominal curve for 2006-12" in result.err


def test_a_surplus_runs_off_by_the_factor(steady):
    options = ("--to", "2002-06", "--allocation", "equities=1", "--opening-level", 1.2, "--factor", 0.25)
    result = backtest(steady, *PERIOD, *options)
    left = 0.75 * 1.08 / 1.06
    assert result.json["mva"]["MF1"] == pytest.approx(100 + 20 * (1 + left + left**2) / 3)
    assert result.json["mva"]["VC3"] is None and "end at 2001-12" in result.err


def test_yearly_and_monthly_files_on_other_bases_are_spliced_and_traced(steady):
    write_series(steady, "series.csv", DECEMBERS[:4])
    write_series(steady, "later.csv", MONTHS[24:], base=321, dividend_yield=None)
    write_series(steady, "yields.csv", MONTHS[36:], growth={}, dividend_yield=0.04)
    result = fundline(
        "-w", steady, "study", "backtest", *PERIOD, "--allocation", "equities=1", "--step", "monthly", "--json"
    )
    assert_fully_funded(result)
    assert "for 2 years up to 2001-12, equity_total_return_index has no monthly values" in result.err
    assert "follows a month with no value" not in result.err
    page = (steady / "output/studies/backtest-0-changed-1999-12-to-2005-12-monthly.html").read_text("utf-8")
    figure = re.search(r'data-figure="(\w+)"', page.split("Method 0")[1])[1]
    files = {each.get("file") for each in nodes(fundline("-w", steady, "trace", figure, "--json").json)}
    assert {"market/series.csv", "market/later.csv", "market/curves.csv"} <= files


def test_a_faulty_value_is_refused_unless_another_file_has_a_sound_one(steady):
    edit(
        steady / "market/series.csv", "2002-12-31,equity_dividend_yield,0.04", "2002-12-31,equity_dividend_yield,0.0001"
    )
    refused = backtest(steady, *PERIOD)
    assert refused.status == 1 and "equity_dividend_yield for 2002-12 is outside" in refused.err
    write_series(steady, "yearly.csv", DECEMBERS[1:], growth={})
    result = backtest(steady, *PERIOD, "--allocation", "equities=1")
    assert_fully_funded(result)
    assert "market/yearly.csv: equity_dividend_yield is taken from this file alone for 2002-12" in result.err


def test_yearly_data_that_jumps_or_changes_file_unseen_is_refused(steady):
    write_curves(steady, DECEMBERS)
    write_series(steady, "series.csv", DECEMBERS)
    assert backtest(steady, *PERIOD).status == 0
    edit(steady / "market/series.csv", "equity_total_return_index,108.0", "equity_total_return_index,1080.0")
    assert "equities moved by +980% in the year to 2000-12" in backtest(steady, *PERIOD).err
    write_series(steady, "series.csv", DECEMBERS[:3])
    write_series(steady, "later.csv", DECEMBERS[3:], base=110)
    refused = backtest(steady, *PERIOD)
    assert refused.status == 1 and "may change its base" in refused.err


def test_negative_real_yields_and_missing_earnings(steady):
    write_series(steady, "series.csv", MONTHS, growth={"rpi": 1.04, "equity_total_return_index": 1.08})
    ordinary = backtest(steady, *PERIOD, "--allocation", "equities=1")
    assert_fully_funded(ordinary)
    assert "salaries follow prices plus 2%" in ordinary.err
    write_curves(steady, real=0.975)
    found = backtest(steady, *PERIOD, "--allocation", "equities=1").json
    assert found["traditional"]["MF1"] == pytest.approx(100) and 10 < found["traditional"]["MF2"] < 40


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ((), 1, "for 1985-12"),
        ((*PERIOD, "--to", "2010"), 1, "after 2006-03"),
        ((*PERIOD, "--to", "2000-11"), 2, "at least a year"),
        (("--month", "2001-12"), 2, "need --scheme"),
        (("--scheme", "none"), 2, "none"),
    ],
)
def test_a_period_or_scheme_that_is_not_there_is_refused(steady, options, status, message):
    result = backtest(steady, *options)
    assert result.status == status and message in result.err


@pytest.fixture(scope="module")
def publishers(tmp_path_factory):
    root = workspace(tmp_path_factory.mktemp("publishers"))
    for folder in ("data/boe", "data/ons", "data/equities", "example/market"):
        shutil.copytree(SHARED / folder, root / "market" / folder)
    return root


def misses(found, names):
    columns = {"MF1": 0, "VF1": 1, "VF3": 2, "VC1": 4, "VC5": 5}
    return [
        abs(found[method][name] ** 0.5 / row[columns[name]] - 1)
        for method, row in APPENDIX_E[0].items()
        for name in names
    ]


@needs_shared
def test_test_0_comes_close_to_appendix_e_and_the_docs_say_how_close(publishers):
    found = backtest(publishers).json
    assert all(abs(found[method]["MF1"] - row[0]) < 4 for method, row in APPENDIX_E[0].items())
    assert max(misses(found, ["VF1"])) < 0.25
    docs = (REPOSITORY / "docs/back-and-forward-tests.md").read_text("utf-8")
    for own in (*found.values(), *backtest(publishers, "--from", 1985).json.values()):
        assert re.search(rf"{own['MF1']:.1f}[^|]*\| {own['VF1'] ** 0.5:.1f}", docs)


@needs_shared
def test_with_the_papers_own_closing_dividend_yield_every_deviation_is_within_a_quarter(publishers):
    (publishers / "market/gross.csv").write_text("date,series,value\n1998-12-31,equity_dividend_yield,0.0292\n")
    settings = (publishers / "fundline.toml").read_text()
    (publishers / "fundline.toml").write_text(settings + '[[files]]\nmatch = "gross.csv"\nprefer = true\n')
    found = backtest(publishers).json
    (publishers / "market/gross.csv").unlink()
    (publishers / "fundline.toml").write_text(settings)
    assert max(misses(found, ["VF1", "VF3", "VC1", "VC5"])) < 0.25


def test_a_workspaces_scheme_is_valued_as_the_monthly_run_values_it(tmp_path):
    firm = Firm(tmp_path).create()
    firm.add('[bases.plain]\nmethod = "bond_yields"\nreal_salary_growth = 0.02\n[bases.old]\nmethod = "traditional"\n')
    figure = firm.valued("2021-12")
    options = ("--scheme", "one", "--from", "2021-12", "--allocation", "equities=1", "--json")
    result = firm("study", "backtest", *options)
    page = (tmp_path / "output/studies/one/backtest-0-changed-2021-12-to-2022-12.html").read_text("utf-8")
    assert "Invented Scheme" in page and "as published" not in page
    # With two valuations, the opening level is the mean, give or take the deviation.
    found = result.json["bond_yields"]
    opening = 100 * figure("liability", "old") / (0.0292 / 0.04) / figure("liability", "plain")
    assert min(abs(found["MF1"] + sign * found["VF1"] ** 0.5 - opening) for sign in (1, -1)) < 0.2
