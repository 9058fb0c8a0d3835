"""The Bank of England's database, the ONS's datasets and the USS's forward rates, in invented files."""

import math

import pytest
from pytest import approx

from support.files import workbook
from support.market_files import MarketRead
from support.remedies import settings_in
from support.workspaces import INFLATION, MONTHS, edit

TITLES = "SERIES,DESCRIPTION\nIUDAAAA,An invented rate\nYWMB47D,An invented stock\nVPQB8TAB,Growth (in percent)\n\n"
TABULAR = "DATE,IUDAAAA,YWMB47D,VPQB8TAB\n31 Jan 2022,0.5,3.5,2\n"
COLUMNAR = "DATE,SERIES,VALUE\n31 Jan 2022,IUDAAAA,0.5\n31 Jan 2022,YWMB47D,3.5\n31 Jan 2022,VPQB8TAB,2\n"
HEADED = '"Date","Rate  [a]  IUDAAAA","Stock  [a] [b]   YWMB47D","Growth (in percent)   VPQB8TAB"\n'
HEADED += '"31 Jan 22","0.5","3.5","2"\n'
LONG_LIST = TITLES.replace("\n\n", "\n") + "".join(f"ZZMA{number:03},Unused\n" for number in range(40)) + "\n"


@pytest.mark.parametrize(
    ("text", "growth"),
    [
        (TABULAR, 2),
        (COLUMNAR, 2),
        (TITLES + TABULAR, 0.02),
        (TITLES + COLUMNAR, 0.02),
        (HEADED, 0.02),
        (LONG_LIST + TABULAR, 0.02),
    ],
)
def test_the_banks_forms_give_each_code_in_its_known_unit(text, growth):
    assert MarketRead(text).series == approx({"iudaaaa": 0.005, "ywmb47d": 3.5, "vpqb8tab": growth})


def test_a_word_in_capitals_is_no_code_and_a_compounded_index_is_no_rate():
    assert MarketRead("Date,NOMINAL\n2022-01-31,1.5\n").reading is None
    assert MarketRead("DATE,IUDZOS2\n31 Jan 2022,101.5\n").series == {"iudzos2": 101.5}
    assert MarketRead("DATE,FEDFUNDS\n2022-01-31,1.5\n").currencies == {"USD"}


@pytest.mark.parametrize("text", [TABULAR, COLUMNAR, TITLES + TABULAR, TITLES + COLUMNAR, HEADED])
def test_a_code_of_unknown_unit_can_be_described(text):
    settings = 'series.gilt_yield = { source = "ywmb47d", unit = "percent" }'
    assert MarketRead(text, settings).series == approx({"gilt_yield": 0.035})


def test_the_remedy_for_an_unknown_unit_keeps_the_currency(firm):
    (firm.market / "fred.csv").write_text("observation_date,MYSTERY\n2022-01-31,0.2\n")
    edit(firm.root / "fundline.toml", "[reports]", '[series]\ngilt_yield = "MYSTERY"\n[reports]')
    result = MarketRead((firm.market / "fred.csv").read_text(), "\n".join(set(settings_in(firm.run("2021-12").err))))
    assert (result.series, result.currencies) == ({"gilt_yield": 0.002}, {"USD"})


def test_a_mapped_series_is_held_to_its_title():
    text = "Date,Invented 10 year Real Zero Coupon   IUDAAAA\n31 Jan 22,0.5\n"
    assert "real rates" in MarketRead(text, "", {"iudaaaa": "gilt_yield"}).error
    assert not MarketRead(text, "", {"iudaaaa": "real_yield"}).error
    text = "Title,Prices: percentage change over 12 months\nCDID,ABCD\n2022 JAN,5.5\n"
    assert "rates of change" in MarketRead(text, "", {"abcd": "cpi"}).error


def dataset(levels, released="16-02-2022", others=2100):
    """The rows of a dataset in which the RPI has these levels by month, and every unused column is unreadable."""
    return [
        ["Title", *["Invented"] * others, "Invented index", "Invented index"],
        ["CDID", *(f"Z{number:03X}" for number in range(others)), "CHAW", "L522"],
        ["Release Date", *[released] * (others + 2)],
        ["2021", *["x"] * others, 1, 1],
        *([f"{month:%Y %b}".upper(), *["x"] * others, level, 7] for month, level in levels.items()),
    ]


def as_csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("save", [as_csv, lambda rows: workbook(data=rows)])
def test_a_dataset_gives_only_the_series_that_are_used_or_named(save):
    data = save(dataset({MONTHS[0]: 300}))
    result = MarketRead(data)
    assert result.series == {"rpi": 300}
    assert result.remarks.count("\n") == 0
    assert "2,101 series" in result.remarks
    assert MarketRead(data, "", {"l522": "cpi"}).series == {"rpi": 300, "l522": 7}
    assert MarketRead(data, 'series.cpi = { source = "L522", unit = "index" }').series == {"rpi": 300, "cpi": 7}


def test_a_dataset_with_nothing_wanted_is_empty():
    result = MarketRead(as_csv(row[:-2] for row in dataset({MONTHS[0]: 300}, others=20)))
    assert result.series == {}


def test_a_later_dataset_revises_a_single_download(firm):
    firm.valued("2022-01")
    rpi = MarketRead((firm.market / "rpi.csv").read_bytes()).values
    (firm.market / "mm23.csv").write_text(as_csv(dataset({MONTHS[14]: rpi[str(MONTHS[14])] * 1.001}, "01-01-2030", 20)))
    result = firm.run("2022-01")
    assert "is revised by market/mm23.csv" in result.err
    growth = firm.month("2022-01")("prices_since_extract", None, "rpi")
    assert growth == approx((1 + INFLATION) ** (1 / 12) * 1.001 - 1, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "curve", "day"),
    [
        ("Year,Term,CPI rates. 1-year forward\n2021,1,0.01\n2022,2,0.03\n", "uss_cpi", "2020-03-31"),
        ("Term,Discount rate for 2018 (forward) nominal basis\n1,0.01\n2,0.03\n", "uss_discount", "2018-03-31"),
        ("Year,Gilt yield. Forward rates as at 30 June 2020\n1,1%\n2,3%\n,\n0,0\n", "uss_gilts", "2020-06-30"),
        ("Year,Gilt yield (forward) (%)\n2021,1\n2022,3\n", "uss_gilts", "2020-03-31"),
        ("Year,Term,Discount rate (forward) cpi basis\n2019,1,0.01\n2020,2,0.03\n", "uss_discount_real", "2018-03-31"),
    ],
)
def test_the_variants_of_the_usss_forward_rates(text, curve, day):
    result = MarketRead(text)
    assert result.rates == approx({(day, 1): math.log(1.01), (day, 2): math.log(1.01 * 1.03) / 2})
    assert {row["curve"] for row in result.rows} == {curve}


def test_two_curves_in_one_file_are_kept_apart():
    rows = MarketRead("Year,Term,CPI forward,Gilt forward\n2021,1,0.02,0.01\n2022,2,0.02,0.01\n").rows
    rates = {row["curve"]: row["rate"] for row in rows if row["term"] == 2}
    assert rates == approx({"uss_cpi": math.log(1.02), "uss_gilts": math.log(1.01)})


@pytest.mark.parametrize(
    "text",
    [
        "Term,CPI forward\n1,0.01\n2,0.03\n",
        "Year,Term,CPI forward at March 2017\n2021,1,0.01\n2022,2,0.03\n",
        "Year,Term,CPI forward\n2021,1,0.01\n2023,3,0.03\n",
        "Year,Term,CPI forward\n2021,1,1.5\n2022,2,3\n",
    ],
)
def test_forward_rates_with_no_date_a_gap_or_no_unit_are_refused(text):
    assert MarketRead(text).error
