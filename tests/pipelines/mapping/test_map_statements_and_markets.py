"""`fundline map` on invented asset statements and market exports."""

import math
from datetime import date

import pytest

from support.mapping import Mapped
from support.workspaces import fundline

FUNDS = {"Northgate UK Equity Fund": 250000, "Southgate All-Share Tracker": 150000, "Sterling Liquidity Fund": 250000}
DECEMBER, SEPTEMBER = date(2021, 12, 31), date(2021, 9, 30)
STATEMENTS = {
    "a list with a title": {
        "Valuation": [
            ["Portfolio valuation as at 31 December 2021"],
            [],
            ["Description", "Units", "Price", "Book cost", "Bid value"],
            *([name, value / 2.5, 2.5, value - 9000, value] for name, value in FUNDS.items()),
            ["Total", None, None, 623000, 650000],
        ]
    },
    "cryptic, in thousands": "VAL_DT,SEC_DESC,MKT_VAL (£000)\n"
    + "".join(f"2021-12-31,{name},{value // 1000}\n" for name, value in FUNDS.items()),
    "a column for each date": {
        "Sheet1": [["Mandate", SEPTEMBER, DECEMBER], *([name, value - 7000, value] for name, value in FUNDS.items())]
    },
    "a column for each fund": {
        "Sheet1": [["Quarter", *FUNDS], [SEPTEMBER, 241000, 143000, 249000], [DECEMBER, *FUNDS.values()]]
    },
    "a strategy beside each fund": {
        "Sheet1": [["Date", "Category", "Fund", "Value"], *([DECEMBER, "Growth", *each] for each in FUNDS.items())]
    },
}


@pytest.mark.parametrize("name", STATEMENTS)
def test_funds_are_put_in_classes_and_added_up(tmp_path, name):
    mapped = Mapped(tmp_path, STATEMENTS[name], options=())
    assert mapped.json["ready"], mapped.toml
    latest = {row["asset_class"]: row["market_value"] for row in mapped.json["totals"] if row["date"] == "2021-12-31"}
    assert latest == {"equities": 400000, "cash": 250000, "total": 650000}
    assert mapped.certainty("codes", "asset_class", "Northgate UK Equity Fund") == "doubt"
    mapped.paste()
    assert "2021-12-31,cash,250000" in fundline("read", mapped.file).out


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Date,Fund,Value\n2021-12-31,Diversified Growth,400000\n2021-12-31,Cash,250000\n", '= "CLASS"'),
        ("Date,Fund,Value\n2021-12-31,Equities,400\n2021-12-31,Cash,250\n", '# scale = "thousand"'),
        ("Date,Fund,Value A,Value B\n2021-12-31,Equities,400000,390000\n", "could be the market value"),
        ("Fund,Value\nEquities,400000\nCash,250000\n", "gives no date"),
    ],
)
def test_what_a_statement_cannot_settle_is_left_open_and_refused(tmp_path, text, words):
    mapped = Mapped(tmp_path, text, options=())
    assert words in mapped.toml
    mapped.paste()
    assert fundline("read", mapped.file).status == 1


def series_read(mapped):
    (mapped.file.parent / "fundline.toml").write_text('name = "Invented"' + mapped.toml)
    result = fundline("read", mapped.file)
    return result.out.splitlines()[1:] if result.status == 0 else None


EXPORTS = {
    "wide": "Trade date,All-Share Price Index,All-Share Total Return,Dividend yield\n"
    "2021-11-30,4026.9,7980.5,3.2\n2021-12-31,4208.0,8363.9,3.1\n",
    "long": "Day,Ticker,Last\n2021-11-30,UK equity total return,7980.5\n2021-11-30,UK dividend yield,3.2\n"
    "2021-12-31,UK equity total return,8363.9\n2021-12-31,UK dividend yield,3.1\n",
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_exports_series_are_described(tmp_path, name):
    mapped = Mapped(tmp_path, EXPORTS[name], tranches=None, name="vendor [1] 2021-12-31")
    assert mapped.totals("first_value", by="series") == {
        "equity_total_return_index": 7980.5,
        "equity_dividend_yield": 0.032,
    }
    assert {"2021-12-31,equity_total_return_index,8363.9", "2021-12-31,equity_dividend_yield,0.031"} < {
        *series_read(mapped)
    }


def test_an_index_that_may_be_of_prices_is_left_open(tmp_path):
    text = "Date,Open,Close,Volume\n2021-11-30,4000,4026.9,90\n2021-12-31,4100,4208.0,80\n"
    mapped = Mapped(tmp_path, text, tranches=None, name="FTSE All-Share")
    assert mapped.certainty("series", "equity_total_return_index") == "open"
    assert series_read(mapped) is None


@pytest.mark.parametrize(
    "table",
    [
        "Date,1Y,10Y,30Y\n2021-12-31,0.7,1.0,1.2\n",
        "Tenor,2021-12-31,2021-11-30\n1Y,0.7,0.6\n10Y,1.0,0.9\n30Y,1.2,1.1\n",
    ],
)
def test_a_curve_is_described_only_if_the_file_says_what_it_is(tmp_path, table):
    mapped = Mapped(tmp_path, f'"Nominal gilt spot rates, annually compounded"\n{table}', tranches=None)
    assert mapped.json["totals"][-1]["last_value"] == pytest.approx(math.log(1.012))
    assert mapped.json["ready"]
    assert Mapped(tmp_path, table, tranches=None).certainty("curve") == "open"


def test_a_file_that_is_read_as_it_is_needs_no_settings(tmp_path):
    mapped = Mapped(tmp_path, "date,series,value\n2021-12-31,rpi,317.7\n", tranches=None)
    assert mapped.document == {}
    assert mapped.totals("last_value", by="series") == {"rpi": 317.7}


def test_a_summary_is_not_added_to_the_holdings(tmp_path):
    summary = [["Date", "Class", "Value"], [DECEMBER, "Equities", 400000], [DECEMBER, "Cash", 250000]]
    holdings = [["Date", "Fund", "Value"], *([DECEMBER, *each] for each in FUNDS.items())]
    mapped = Mapped(tmp_path, {"Summary": summary, "Holdings": holdings}, options=())
    assert {row["market_value"] for row in mapped.json["totals"] if row["asset_class"] == "total"} == {650000}
