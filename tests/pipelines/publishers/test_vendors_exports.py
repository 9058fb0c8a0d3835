"""Vendors' exports, all invented: what they say of themselves, their dates, their sheets and their curves."""

import io
import math
import zipfile
from datetime import date

import pytest
from openpyxl import load_workbook
from pytest import approx

from support.files import workbook
from support.market_files import MarketRead
from support.remedies import settings_in
from support.workspaces import MONTHS, edit


def described(name, source, unit="index"):
    return f'series.{name} = {{ source = "{source}", unit = "{unit}" }}\n'


EQUITIES = "equity_total_return_index"
WORLD = described(EQUITIES, "World")
LEVELS = "2021-12-31,1000\n2022-01-31,950\n"
RIGHT = {"2021-12-31": 1000, "2022-01-31": 950}


def formatted(number_format, rows):
    book = load_workbook(io.BytesIO(workbook(Data=rows)))
    for cell in book["Data"]["B"][1:]:
        cell.number_format = number_format
    book.save(saved := io.BytesIO())
    return saved.getvalue()


ROWS = [["Date", "World"], [date(2021, 12, 31), 1000], [date(2022, 1, 31), 950]]
IN_DOLLARS = [
    f"Currency :,USD\n,\nDate,World\n{LEVELS}",
    f"Currency: USD\nDate,World\n{LEVELS}",
    f"Invented World Index in US dollars\nDate,World\n{LEVELS}",
    f"Date,World (USD)\n{LEVELS}",
    f"Date,World\n,US$\n{LEVELS}",
    f"Date,World\n{LEVELS}All values are in USD\n",
    "Date,World,Ccy\n2021-12-31,1000,USD\n2022-01-31,950,USD\n",
    "Date,World\n2021-12-31,US$1000\n2022-01-31,US$950\n",
    ",GBP,USD,\nDate,UK,Japan,World\n2021-12-31,1,2,1000\n2022-01-31,1,2,950\n",
    workbook(USD=ROWS),
    formatted("[$USD] #,##0", ROWS),
]


@pytest.mark.parametrize("data", IN_DOLLARS, ids=range(len(IN_DOLLARS)))
def test_a_stated_currency_is_honoured_and_never_relabelled(data):
    result = MarketRead(data, WORLD)
    assert (result.values, result.currencies) == (RIGHT, {"USD"})
    as_sterling = MarketRead(data, WORLD + 'currency = "GBP"')
    assert "GBP" not in as_sterling.currencies
    assert not settings_in(as_sterling.error)


@pytest.mark.parametrize(
    "top",
    [
        "Invented USA Index\nDate,World",
        "Invented price and total return indices\nDate,World",
        "Invented USD Bond Index (GBP hedged)\nDate,World",
        "Converted from USD to GBP\nDate,World",
        "Monthly returns of the Invented Real Estate Fund\nDate,World",
        "Price index,,\nDate,World (total return)",
        "Invented index 100% hedged to sterling\nDate,World",
        "Prices at close\nDate,World",
        "Invented, and not real data\nDate,World",
    ],
)
def test_words_that_only_seem_to_contradict_raise_no_alarm(top):
    assert MarketRead(f"{top}\n{LEVELS}", WORLD + 'currency = "GBP"').values == RIGHT


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        (EQUITIES, f"Index Level :,Price\nDate,World\n{LEVELS}", "price index"),
        (EQUITIES, f"Invented capital return index\nDate,World\n{LEVELS}", "price index"),
        (EQUITIES, f"Date,World (PR)\n{LEVELS}", "price index"),
        (EQUITIES, "Date,World,Variant\n2021-12-31,1000,Price\n2022-01-31,950,Price\n", "price index"),
        (EQUITIES, f"Invented index in real terms\nDate,World\n{LEVELS}", "real"),
        (EQUITIES, "Date,World (%)\n2021-12-31,1.2\n2022-01-31,1.3\n", "returns"),
        (EQUITIES, "Monthly returns\nDate,World\n2021-12-31,1.2\n2022-01-31,1.3\n", "returns"),
        (EQUITIES, "Date,World\n2021-12-31,1.2%\n2022-01-31,1.3%\n", "returns"),
        (EQUITIES, "Total return\nDate,World\n2021-12-31,0.012\n2022-01-31,0.0121\n", "returns"),
        (EQUITIES, "Date,World,Type\n2021-12-31,1000,Total return\n2022-01-31,950,Price\n", "price index"),
        (EQUITIES, "Date,World\n2021-11-30,£990\n2021-12-31,£1000\n2022-01-31,$950\n", "more than one currency"),
        (EQUITIES, "Index,2021-12-31,2022-01-31\nWorld (price index),1000,950\n", "price index"),
        (EQUITIES, "Fund performance\nDate,World\n2021-12-31,1.2\n2022-01-31,-0.3\n", "returns"),
        ("rpi", "RPI: change over 12 months\nDate,World\n2021-12-31,7.5\n2022-01-31,7.6\n", "rates of change"),
        ("cpi", "Inflation\nDate,World\n2021-12-31,5.4\n2022-01-31,5.5\n", "rates of change"),
        ("overseas_" + EQUITIES, f"Currency :,Local\nDate,World\n{LEVELS}", "local currencies"),
    ],
)
def test_an_index_that_is_something_else_is_refused_with_no_setting_to_paste(name, text, cause):
    result = MarketRead(text, described(name, "World"))
    assert cause in result.error
    assert not result.rows
    assert not settings_in(result.error)


def test_a_band_or_title_about_another_column_raises_no_alarm():
    text = "Shares and index-linked gilts\n,%,,\nDate,Y,World,Z\n2021-12-31,1.5,1000,1\n"
    result = MarketRead(text, WORLD + described("gilt_yield", "Y", "percent"))
    assert result.series == {EQUITIES: 1000, "gilt_yield": 0.015}


def test_the_user_can_overrule_the_files_words():
    text = f"Index Level :,Price\nCurrency :,USD\nDate,World\n{LEVELS}"
    settings = WORLD + 'currency = "GBP"\n'
    assert "price index" in MarketRead(text, settings + 'overrule = ["USD"]').error
    result = MarketRead(text, settings + 'overrule = ["USD", "price"]')
    assert (result.values, result.currencies) == (RIGHT, {"GBP"})
    assert "overrules" in result.remarks


def test_a_close_is_refused_beside_an_adjusted_close_that_differs():
    text = "Date,Close,Adj Close\n2021-12-31,1010,1000\n2022-01-31,950,950\n"
    assert MarketRead(text, described(EQUITIES, "Close")).with_remedy().values == RIGHT
    assert MarketRead(text.replace("1010", "1000"), described(EQUITIES, "Close")).values == RIGHT


@pytest.mark.parametrize(
    ("heading", "cell", "unit"),
    [("Yield (%)", "0.2", "decimal"), ("Yield (bp)", "20", "percent"), ("Yield (decimal)", "0.002", "basis_points")],
)
def test_a_rate_in_another_unit_is_refused_and_its_remedy_is_right(heading, cell, unit):
    result = MarketRead(f"Date,{heading}\n2021-12-31,{cell}\n", described("gilt_yield", heading, unit))
    assert result.error
    assert result.with_remedy().values == approx({"2021-12-31": 0.002})


def test_a_title_about_other_numbers_does_not_change_a_unit():
    result = MarketRead("Spreads in bp\nDate,Y\n2021-12-31,1.2\n", described("gilt_yield", "Y", "percent"))
    assert result.values == approx({"2021-12-31": 0.012})
    assert "basis points" in result.remarks


@pytest.mark.parametrize("unit", ["percent", "decimal"])
def test_a_workbooks_percentages_are_decimals(unit):
    data = formatted("0.00%", [["Date", "Yield (%)"], [date(2021, 12, 31), 0.012]])
    assert MarketRead(data, described("gilt_yield", "Yield (%)", unit)).values == approx({"2021-12-31": 0.012})


def test_real_and_nominal_yields_are_not_confused():
    text = "Date,Index-linked 15y,Nominal 15y\n2021-12-31,0.5,1.1\n"
    assert "real rates" in MarketRead(text, described("gilt_yield", "Index-linked 15y", "percent")).error
    assert "nominal rates" in MarketRead(text, described("real_yield", "Nominal 15y", "percent")).error
    assert MarketRead(text, described("real_yield", "Index-linked 15y", "percent")).values == {"2021-12-31": 0.005}


def test_fundlines_own_layout_is_held_to_its_title_and_its_mapped_names():
    assert "percent" in MarketRead("Yields in per cent\ndate,series,value\n2021-12-31,gilt_yield,0.2\n").error
    assert MarketRead(f"date,series,value (USD)\n2021-12-31,{EQUITIES},9\n").currencies == {"USD"}
    text = "date,series,value\n2021-12-31,ftse_price_index,900\n"
    assert not MarketRead(text).error
    assert "price index" in MarketRead(text, "", {"ftse_price_index": EQUITIES}).error
    assert not MarketRead(f"Retail Price Index and shares\ndate,series,value\n2021-12-31,{EQUITIES},900\n").error


def test_chosen_rows_of_a_long_export():
    text = "Date,Code,Variant,Level\n2021-12-31,World,Price,5\n2021-12-31,World,Gross,1000\n2021-12-31,Japan,Gross,7\n"
    settings = WORLD + 'name_column = "Code"\nvalue_column = "Level"\n'
    result = MarketRead(text, settings + 'only = { Variant = "gross" }')
    assert result.values == {"2021-12-31": 1000}
    assert "Japan" in result.remarks
    assert "price index" in MarketRead(text, settings + 'only = { Variant = "Price" }').error
    assert "no rows with 'Net'" in MarketRead(text, settings + 'only = { Variant = "Net" }').error


def test_every_sheet_and_column_is_used_or_reported():
    data = workbook(
        Notes=[["Invented"]],
        Y2021=[["Date", "World", "Volume"], [*ROWS[1], 5, 6]],
        Y2022=[ROWS[0], ROWS[2]],
        Old=[ROWS[0], [date(2021, 11, 30), 1], [date(2021, 12, 31), 2]],
    )
    result = MarketRead(data, WORLD)
    assert result.values == RIGHT
    assert all(word in result.remarks for word in ("Notes", "Volume", "column D", "sheet Old: gives other values"))
    assert MarketRead(data, WORLD + 'ignore = ["Notes", "Old", "Volume", "column D"]').remarks == ""


@pytest.mark.parametrize("name", ["Price", "Price index"])
def test_a_sheet_of_prices_yields_to_a_sheet_of_total_returns(name):
    data = workbook(**{name: [ROWS[0], [date(2021, 12, 31), 5]], "Total return": ROWS})
    assert MarketRead(data, WORLD).values == RIGHT


def test_dates_may_run_across():
    result = MarketRead("Index,31/12/2021,31/01/2022\nWorld,1000,950\nJapan,1,2\n", WORLD)
    assert result.values == RIGHT
    assert "Japan" in result.remarks


def test_a_missing_column_of_a_long_table_names_the_key_that_gives_it():
    text = "date,series,level\n2021-12-31,rpi,300\n"
    assert "value_column" in MarketRead(text).error
    assert MarketRead(text, 'value_column = "level"').series == {"rpi": 300}


def test_each_series_may_have_its_own_dates():
    text = "Date,Other,,Date,World\n2020-01-31,1,,2021-12-31,1000\n2020-02-29,2,,2022-01-31,950\n"
    assert MarketRead(text, WORLD).values == RIGHT


def test_a_zip_may_hold_files_besides_the_described_one():
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("readme.txt", '"Invented data\n')
        archive.writestr("levels.dat", workbook(Data=ROWS))
    result = MarketRead(saved.getvalue(), WORLD)
    assert result.values == RIGHT
    assert "readme.txt" in result.remarks
    with zipfile.ZipFile(saved, "a") as archive:
        archive.writestr("more.xlsx", workbook(Data=ROWS)[:500])
    assert "[more.xlsx]" in MarketRead(saved.getvalue(), WORLD).error


# Monthly values that are dated on the first

FIRSTS = "2021-12-01,1000\n2022-01-01,950\n"


def test_opening_prices_show_that_a_row_spans_its_month():
    text = "Date,World,Open\n2022-01-01,950,1001\n2021-12-01,1000,940\n"
    assert MarketRead(text, WORLD).values == RIGHT
    assert MarketRead(text, WORLD + 'first_of_month = "open"').with_remedy().values == RIGHT


def test_a_months_first_business_day_stands_for_its_first():
    assert MarketRead("Date,Open,World\n2021-12-01,940,1000\n2022-01-04,1000,950\n", WORLD).values == RIGHT
    daily = "Date,Open,World\n2022-01-03,940,1000\n2022-01-04,1000,950\n"
    assert list(MarketRead(daily, WORLD).values) == ["2022-01-03", "2022-01-04"]


def test_an_export_made_during_a_month_gives_that_month_no_close():
    text = "Date,Open,World\n2021-12-01,940,1000\n2022-01-01,1000,950\n2022-02-01,950,970\n2022-02-10,969,970\n"
    assert MarketRead(text, WORLD).values == {**RIGHT, "2022-02-01": 970, "2022-02-10": 970}


@pytest.mark.parametrize(
    "text", [f"Date,World\n{FIRSTS}", "Date,World,Open\n2021-12-01,1000,998\n2022-01-01,950,953\n"]
)
def test_firsts_with_no_evidence_stay_until_the_user_says(text):
    result = MarketRead(text, WORLD)
    assert list(result.values) == ["2021-12-01", "2022-01-01"]
    assert result.with_remedy().values == RIGHT
    assert list(MarketRead(text, WORLD + 'first_of_month = "open"').values) == ["2021-11-30", "2021-12-31"]


def test_words_show_which_month_is_meant_and_a_statistic_needs_none():
    assert MarketRead(f"Month-end levels\nDate,World\n{FIRSTS}", WORLD).values == RIGHT
    assert MarketRead(f"Start of month,World\n{FIRSTS}", WORLD).values == {"2021-11-30": 1000, "2021-12-31": 950}
    prices = MarketRead(f"Date,World\n{FIRSTS}", described("rpi", "World") + 'first_of_month = "open"')
    assert list(prices.values) == ["2021-12-01", "2022-01-01"]


def describe(firm, *lines):
    edit(
        firm.root / "fundline.toml", "[reports]", "\n".join(['[[files]]\nmatch = "equities.csv"', *lines, "[reports]"])
    )


def test_a_month_dated_on_its_first_is_held_back_until_the_remedy_is_followed(firm):
    rows = [f"{month.replace(day=1)},{1000 * 1.02**number}" for number, month in enumerate(MONTHS[:15])]
    (firm.market / "equities.csv").write_text("\n".join(["Date,World", *rows, ""]))
    describe(firm, WORLD)
    result = firm.run("2022-01")
    assert result.status == 1
    assert "stale_after_days" not in result.err
    edit(firm.root / "fundline.toml", "[reports]", f"{settings_in(result.err)[0]}\n[reports]")
    assert "may not have been over" in firm.run("2022-01").err
    assert firm.month("2022-01")("class_return", None, "equities") == approx(0.02)


def test_a_dollar_index_does_not_serve_a_sterling_scheme(firm):
    rows = [f"{month},${1000 + number}" for number, month in enumerate(MONTHS)]
    (firm.market / "equities.csv").write_text("\n".join(["Date,World", *rows, ""]))
    describe(firm, WORLD)
    result = firm.run("2022-01")
    assert result.status == 1
    assert f"market/equities.csv: has {EQUITIES} in the currency USD" in result.err


# Curves

CURVE = 'currency = "GBP"\ncurve.name = "corporate"\ncurve.unit = "percent"\ncurve.compounding = "annual"\n'
SPOTS = {("2021-12-31", 0.5): math.log(1.01), ("2021-12-31", 10): math.log(1.02)}
CURVE_FILES = [
    "Date,6M,10Y\n2021-12-31,1,2\n",
    "As of,6 Mo,10 Yr\n31/12/2021,1,2\n",
    "Tenor,31/12/2021\n6M,1\n10Y,2\n",
    "Invented curve\n,31-Dec-21\n6M,1\n10Y,2\n",
    "Term (months),Spot rate at 31 December 2021\n6,1\n120,2\n",
    "Term in months\nDate,6,120\n2021-12-31,1,2\n",
    "Month,0.5,10\nDec-21,1,2\n",
    "Date,Tenor,Unit,Rate\n2021-12-31,6,M,1\n2021-12-31,10,Y,2\n",
    "Curve Date,Tenor,Zero Rate\n2021-12-31,6M,1\n2021-12-31,10Y,2\n",
    "Date,Source,Maturity,Yield\n2021-12-31,Invented,0.5,1%\n2021-12-31,Invented,10,2%\n",
    "Invented spot curve as at 31 December 2021\nRun date:,2022-01-05\nmaturity,spot\n0.5,1\n10,2\n",
    workbook(
        Spot=[["Maturity", date(2021, 12, 31)], [0.5, 1], [10, 2]],
        Par=[["Maturity", date(2021, 12, 31)], [0.5, 3], [10, 3]],
    ),
]


@pytest.mark.parametrize("data", CURVE_FILES, ids=range(len(CURVE_FILES)))
def test_a_curve_is_read_whichever_way_its_terms_run(data):
    assert MarketRead(data, CURVE).rates == approx(SPOTS)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("Point,2021-12-31\nShort,1\nLong,2\nOther,9\n", ""),
        (
            "Date,Point,Bid,Ask\n2021-12-31,Short,1,9\n2021-12-31,Long,2,9\n",
            'name_column = "Point"\nvalue_column = "Bid"',
        ),
        ("Point,Rate\nShort,1\nLong,2\n", "curve.date = 2021-12-31"),
    ],
)
def test_listed_terms_may_run_down_the_side(text, settings):
    assert MarketRead(text, f"{CURVE}curve.terms = {{ Short = 0.5, Long = 10 }}\n{settings}").rates == approx(SPOTS)


def test_fundlines_own_curves_may_have_terms_in_months():
    text = "date,currency,curve,term,rate\n2021-12-31,GBP,x,6M,0.01\n2021-12-31,GBP,x,1Y6M,0.02\n"
    assert MarketRead(text).rates == {("2021-12-31", 0.5): 0.01, ("2021-12-31", 1.5): 0.02}


FORWARDS = "Term,2021-12-31\n1,1\n2,3\n"
FROM_FORWARDS = {("2021-12-31", 1): math.log(1.01), ("2021-12-31", 2): math.log(1.01 * 1.03) / 2}


def test_forward_rates_become_spot_rates():
    assert MarketRead(f"1-year forward rates\n{FORWARDS}", CURVE).rates == approx(FROM_FORWARDS)
    assert MarketRead(f"Forward curve\n{FORWARDS}", CURVE).with_remedy().rates == approx(FROM_FORWARDS)
    assert "each whole year" in MarketRead(f"Forward curve\n{FORWARDS}5,3\n", CURVE).with_remedy().error


@pytest.mark.parametrize(
    ("title", "cause"),
    [
        ("Par yield curve", "par rates"),
        ("Gross redemption yields", "par rates"),
        ("Instantaneous forward curve", "instantaneous"),
        ("Discount factors", "discount factors"),
        ("Real spot curve", "real rates"),
        ("Invented EUR curve", "EUR"),
    ],
)
def test_a_curve_of_another_kind_is_refused(title, cause):
    result = MarketRead(f"{title}\nDate,6M,10Y\n2021-12-31,1,2\n", CURVE)
    assert cause in result.error
    assert not settings_in(result.error)


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("Continuously compounded\nDate,6M,10Y\n2021-12-31,1,2\n", 0.02),
        ("Semi-annual zero rates\nDate,6M,10Y\n2021-12-31,1,2\n", 2 * math.log(1.01)),
        ("Basis points\nDate,6M,10Y\n2021-12-31,100,200\n", math.log(1.02)),
        ("Date,6M,10Y\n2021-12-31,0.01,0.02\n", math.log(1.02)),
    ],
)
def test_the_remedy_for_a_curves_unit_or_compounding_is_right(text, rate):
    result = MarketRead(text, CURVE)
    assert result.error
    assert result.with_remedy().rates["2021-12-31", 10] == approx(rate)


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("Term,Rate\n1,1\n2,3\n", "curve.date"),
        ("Date,Curve,Term,Rate\n2021-12-31,A,1,1\n2021-12-31,B,1,2\n", "with only"),
        ("Date,Term,Bid,Ask\n2021-12-31,1,1,2\n2021-12-31,2,1,2\n", "value_column"),
    ],
)
def test_what_a_curve_leaves_open_is_asked_for(text, key):
    assert key in MarketRead(text, CURVE).error
