"""Each publisher's layout, on small invented files, and what is made of files that overlap."""

import math
from datetime import date

import duckdb
import polars as pl
import pytest
from pytest import approx

from fundline.pipelines.demo.market import write_ons_series
from support.files import read, workbook
from support.members import aged
from support.schemes import LEVEL, valuation
from support.workspaces import INFLATION, MONTHS, edit, fundline

RBA = [
    ["Units", "Per cent per annum", "Index, 2011/12=100"],
    [],
    ["Source", "RBA", "ABS"],
    ["Publication date", "15-May-2026"],
]
SHILLER = [
    ["Invented"],
    ["Date", "P", "D", "E", "CPI", "Fraction", "Rate GS10"],
    [1871.09, 4, 0.24, 1, 12],
    [1871.1, 5, 0.24, 1, 12],
]


@pytest.mark.parametrize(
    ("data", "rows"),
    [
        (b"observation_date,DGS30\n2005-01-14,4.78\n2005-01-17,\n", ["2005-01-14,dgs30,0.0478"]),
        (b"DATE,DGS10,DFII10\n2005-01-14,.,0.25\n", ["2005-01-14,dfii10,0.0025"]),
        (
            b"observation_date,CPIAUCNS\n2005-01-01,190.7\n2005-02-01,191.8\n",
            ["2005-01-31,cpiaucns,190.7", "2005-02-28,cpiaucns,191.8"],
        ),
        (b'"Date","Invented rate   [a]   IUDSOIA"\n"01 Sep 20","0.0552"\n', ["2020-09-01,iudsoia,0.000552"]),
        (b"DATE,IUDBEDR,XUDLUSS\n02 Jan 2020,0.75,1.31\n", ["2020-01-02,iudbedr,0.0075", "2020-01-02,xudluss,1.31"]),
        (b"CDID,ABCD\nUnit,%\n2021,9\n2021 Q4,2.5\n", ["2021-12-31,abcd,0.025"]),
        (b"CDID,CHAW\n2021 Q4,314.7\nDec-21,317.7\n", ["2021-12-31,rpi,317.7"]),
        (b"Title,x,y\nCDID,CHAW,D7BT\n2021 DEC,317.7,115.1\n", ["2021-12-31,cpi,115.1", "2021-12-31,rpi,317.7"]),
        (
            "\n".join(
                map(
                    ",".join,
                    [*RBA, ["Series ID", "AAA", "BBB"], ["01/02/2020", "3.5"], ["Mar-2020", "", "116"], [], []],
                )
            )
            .replace(", 2", " 2")
            .encode("utf-8-sig"),
            ["2020-02-01,aaa,0.035", "2020-03-31,bbb,116"],
        ),
        (
            workbook(
                Forwards=[*RBA, ["Series ID", "FZCF25D"], [date(2020, 1, 2), 9]],
                Yields=[*RBA, ["Series ID", "FZCY0D", "FZCY25D"], [date(2020, 1, 2), 1, 2]],
            ),
            ["2020-01-02,AUD,nominal,0.25,0.02"],
        ),
        (
            workbook(Sheet1=[["date", "astrx_index", "astrx_div_yield"], [date(1998, 12, 31), 2700, 0.5]]),
            ["1998-12-31,equity_dividend_yield,0.005", "1998-12-31,equity_total_return_index,2700"],
        ),
        (
            b"Year,Term,CPI (forward) as per USS\n2018,1,0\n2019,2,0\n",
            ["2017-03-31,GBP,uss_cpi,1,0", "2017-03-31,GBP,uss_cpi,2,0"],
        ),
    ],
)
def test_layouts(tmp_path, data, rows):
    result = read(tmp_path, data)
    assert result.out.splitlines()[1:] == rows, result.err


@pytest.mark.parametrize(
    "data",
    [b"CDID,CHAW\n2021 Q4,314.7\n", b"CDID,CHAW\n2021 DEC,317,7\n", b"observation_date,DGS30\n2005-01-14,4,78\n"],
)
def test_an_average_or_a_split_value_is_not_taken_for_the_month(tmp_path, data):
    assert read(tmp_path, data).status == 1


def test_shillers_october_and_missing_dividends(tmp_path):
    rows = read(
        tmp_path, workbook(Data=[*SHILLER, [1871.11, 6, None, None, 12], [None, "Nov price is a close"]])
    ).out.splitlines()
    assert [row for row in rows if "return" in row or "yield" in row] == [
        "1871-09-30,equity_dividend_yield,0.06",
        "1871-09-30,equity_total_return_index,100",
        "1871-10-31,equity_dividend_yield,0.048",
        "1871-10-31,equity_total_return_index,125.5",
    ]


def test_a_national_life_table_gives_each_sex_its_own(tmp_path):
    head = [["Males", None, None, None, "Females"], ["x", "mx", "qx", None, "x", "mx", "qx"]]
    periods = {"2019-2021": (0.3, 0.3), "2021-2023": (0.5, 0.2)}
    sheets = {
        name: head + [[age, 9, men, None, age, 9, women] for age in range(101)]
        for name, (men, women) in periods.items()
    }
    (tmp_path / "nlt.xlsx").write_bytes(workbook(**sheets))
    table, rules = (
        {"table": "nlt.xlsx", "period": "2021-2023"},
        {"retirement_age": 65, "payment": "annual_advance", "tranches": {"main": LEVEL}},
    )
    members = [aged(60, sex=sex, pension_main=1) for sex in "MF"]
    result = valuation(tmp_path, rules, members, mortality={"male": table, "female": table}).on(
        discount=0, inflation=0, salary_growth=0
    )
    assert result.members()["liability"].to_list() == approx([(1 - 0.5**41) / 0.5, (1 - 0.8**41) / 0.2])


VENDOR = """
[[files]]
match = "vendor*.csv"
date_column = "As of"
date_order = "mdy"
series.equity_dividend_yield = { source = "DY", unit = "percent" }

[[files]]
match = "long.csv"
name_column = "Ticker"
value_column = "Px"
series.gilt_yield = { source = "GUKG15 Index", unit = "percent" }

[[files]]
match = "aa.csv"
currency = "GBP"
curve = { name = "corporate", unit = "percent", compounding = "annual", terms = { 1Y = 1, 20Y = 20 } }
"""


@pytest.mark.parametrize(
    ("name", "text", "last"),
    [
        (
            "Vendor 2022.csv",
            "Export\nAs of,PE,DY\n02/01/2022,14,0.9\n02/02/2022,14,#N/A N/A\n",
            "2022-02-01,equity_dividend_yield,0.009",
        ),
        (
            "long.csv",
            "Date,Ticker,Px,Note\n2022-01-31,GUKG15 Index,1.5,\n2022-01-31,Other,7,\n",
            "2022-01-31,gilt_yield,0.015",
        ),
        ("aa.csv", "date,1Y,20Y\n2022-01-31,2,5\n", f"2022-01-31,GBP,corporate,20,{math.log(1.05):.14g}"),
    ],
)
def test_a_mapping_takes_any_vendors_export(tmp_path, name, text, last):
    (tmp_path / "fundline.toml").write_text(f'name = "Firm"\n{VENDOR}')
    (tmp_path / name).write_text(text)
    assert fundline("read", tmp_path / name).out.splitlines()[-1] == last
    (tmp_path / name).write_text(text.replace("DY", "Yield").replace("Px", "Last").replace("20Y", "30Y"))
    assert fundline("read", tmp_path / name).status == 1


def series(path, name, values, currency=None):
    table = pl.DataFrame({"date": list(values), "series": name, "value": list(values.values())})
    (table.with_columns(currency=pl.lit(currency)) if currency else table).write_csv(path)


def prices(months, base=1.0):
    return {month: base * 1e6 * (1 + INFLATION) ** (MONTHS.index(month) / 12) for month in months}


def test_a_rebased_index_is_noticed_and_joined(firm):
    write_ons_series(firm.market / "rpi.csv", "CHAW", prices(MONTHS[:18]), date(2022, 5, 18))
    write_ons_series(firm.market / "new.csv", "CHAW", prices(MONTHS[15:], 0.3), date(2023, 4, 19))
    assert "rpi is on another base than in market/new.csv" in firm.run("2022-12").err
    assert firm.month("2022-12")("prices_since_extract", None, "rpi") == approx(INFLATION, abs=1e-6)


def test_a_jump_between_files_that_do_not_overlap_is_refused(firm):
    series(firm.market / "equities.csv", "equity_total_return_index", prices(MONTHS[:15]))
    series(firm.market / "later.csv", "equity_total_return_index", prices(MONTHS[15:], 0.7))
    assert firm.run("2022-01").status == 0
    assert "may have been rebased" in firm.run("2022-02").err


def test_a_preferred_file_settles_a_disagreement_and_both_vintages_are_kept(firm):
    series(firm.market / "mine.csv", "equity_total_return_index", {MONTHS[14]: 1100.0})
    edit(firm.root / "fundline.toml", "[reports]", '[[files]]\nmatch = "mine.csv"\nprefer = true\n[reports]')
    assert firm.valued("2022-01")("class_return", None, "equities") == approx(1100 / (1000 * 1.01**13) - 1)
    (firm.market / "mine.csv").unlink()
    firm.valued("2022-01")
    with duckdb.connect(firm.root / "warehouse.duckdb", read_only=True) as warehouse:
        kept = warehouse.sql(
            "SELECT file, current FROM series_vintages WHERE date = '2022-01-31' AND series LIKE '%return%' ORDER BY 1"
        )
        assert kept.fetchall() == [("market/equities.csv", True), ("market/mine.csv", False)]


def test_an_unreadable_cell_holds_back_only_its_month_and_an_unreadable_date_only_its_series(firm):
    edit(
        firm.market / "equities.csv", "2021-01-31,equity_total_return_index,", "2021-01-31,equity_total_return_index,x"
    )
    edit(
        firm.market / "equities.csv", "2021-03-31,equity_total_return_index,", "2021-03-31,equity_total_return_index,1,"
    )
    edit(firm.market / "equities.csv", "2021-02-28,equity_dividend", "2021-02-30,equity_dividend")
    assert firm.run("2022-01").status == 0
    firm.add('[bases.old]\nmethod = "traditional"\n')
    assert "the date is not a date" in firm.run("2022-01").err


def test_a_rate_of_unknown_unit_cannot_be_mapped(firm):
    (firm.market / "fred.csv").write_text("observation_date,MYSTERY\n2022-01-31,0.2\n")
    edit(firm.root / "fundline.toml", "[reports]", '[series]\ngilt_yield = "MYSTERY"\n[reports]')
    assert "whose unit is unknown" in firm.run("2021-12").err


def test_a_scheme_uses_only_its_own_currencys_market(firm):
    other = firm.copy_scheme(
        "two", 'currency = "AUD"\n' + firm.settings.read_text().replace('"rpi"', '"cpi"').replace("curve = true", "")
    )
    assert "there is no AUD equity_total_return_index" in firm.run("2022-02").err
    assert {each["scheme"] for each in firm.figures()} == {"one", None}

    quarters = {month: level for month, level in prices(MONTHS[:17]).items() if month.month % 3 == 0}
    series(firm.market / "cpi.csv", "cpi", quarters, "AUD")
    series(firm.market / "asx.csv", "equity_total_return_index", prices(MONTHS), "AUD")
    for name, level in (("gilt_yield", 0.04), ("real_yield", 0.01)):
        series(firm.market / f"{name}.csv", name, dict.fromkeys(MONTHS, level), "AUD")
    for month, years in (("2022-02", 2 / 12), ("2022-05", 5 / 12)):
        result = firm.run(month)
        assert result.status == 0, result.err
        listed = {
            (each["measure"], each["part"]): each["value"]
            for each in firm.figures("--month", month, "--scheme", other.name)
        }
        assert listed["prices_since_extract", "cpi"] == approx(1.03**years - 1)
        assert listed["discount", None] == 0.04
    assert "flat at gilt_yield" in result.err and "carried forward" in result.err
    returns = {
        each["currency"]: each["value"]
        for each in firm.figures("--month", "2022-05", "--measure", "class_return")
        if each["part"] == "equities"
    }
    assert returns == approx({"GBP": 0.01, "AUD": 1.03 ** (1 / 12) - 1})
