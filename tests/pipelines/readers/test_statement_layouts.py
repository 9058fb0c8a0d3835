"""One invented fund, of 400,000 in equities and 250,000 in cash, as different managers would set it out."""

from datetime import date, datetime

import pytest

from support.remedies import follow, settings_in
from support.statements import WHOLE, Sent, listed

CODES = 'codes.asset_class = { North = "equities", South = "equities", Liquidity = "cash" }'
AT = "Valuation at 31 December 2021\n"
FUNDS = "Class,Fund,Value\n"

RIGHT = {
    "funds": AT + FUNDS + "Equities,North,250000\nEquities,South,150000\nCash,Liquidity,250000\n",
    "fund names": AT + "Fund name,value\nNorth,250000\nSouth,150000\nLiquidity,250000\n",
    "holdings": AT + "Holding,Class,Value\nA,Equities,250000\nB,Equities,150000\nC,Cash,250000\n",
    "class once": AT + FUNDS + "Equities,A,250000\n,B,150000\nCash,C,250000\n",
    "date once": "Date,Class,Value\n2021-11-30,Equities,390000\n,Cash,250000\n"
    "2021-12-31,Equities,400000\n,Cash,250000\n",
    "class as a heading": AT + FUNDS + "Equities,,\n,A,250000\n,B,150000\nCash,,\n,C,250000\n",
    "one column of headings and funds": AT
    + "Fund,Value\nEquities,\nNorth,250000\nSouth,150000\nCash,\nLiquidity,250000\n",
    "subtotals": AT + FUNDS + "Equities,A,250000\nEquities,B,150000\nEquities,Total equities,400000\n"
    "Cash,C,250000\nCash total,,250000\nTotal,,650000\n",
    "subtotals at two dates": "Date,Class,Fund,Value\n"
    + "".join(
        f"{day},Equities,A,250000\n{day},Equities,B,{value}\n{day},Sub-total,,{250000 + value}\n"
        f"{day},Cash,C,250000\n{day},Sub-total,,250000\n{day},Total,,{500000 + value}\n"
        for day, value in (("2021-11-30", 140000), ("2021-12-31", 150000))
    ),
    "subtotals with no label": AT + FUNDS + "Equities,,400000\n,A,250000\n,B,150000\nCash,,250000\n,C,250000\n",
    "subtotals by manager": AT + "Manager,Class,Value\nN,Equities,250000\nN,Cash,50000\nN total,,300000\n"
    "S,Equities,150000\nS,Cash,200000\nS total,,350000\n",
    "a total return fund": AT + FUNDS + "Equities,Total Return Fund,250000\nEquities,B,150000\nCash,C,250000\n",
    "cost and percentages": AT
    + "Class,Book cost,Market value,% of fund\nEquities,300000,400000,61.5%\nCash,250000,250000,38.5%\n",
    "opening and closing": AT + "Class,Opening value,Closing value\nEquities,380000,400000\nCash,240000,250000\n",
    "a column for each manager": AT + "Class,North,South,Total\nEquities,250000,150000,400000\nCash,0,250000,250000\n",
    "debts": listed(
        "2021-12-31,equities,400000", "2021-12-31,cash,260000", "2021-12-31,Net current liabilities,(10000)"
    ),
    "dates in a title": AT + "Printed,2022-01-05\nFund,Value\nNorth,400000\nLiquidity,250000\n",
    "by date": "Asset class,30/09/2021,31/12/2021\nEquities,380000,400000\nCash,240000,250000\n",
    "latest first": "Holdings\n,31-Dec-21,30-Sep-21,Change\nEquities,400000,380000,20000\nCash,250000,240000,10000\n",
    "by month": "Class,Nov-21,Dec-21,Jan-22\nEquities,380000,400000,\nCash,240000,250000,\nTotal,620000,650000,0\n",
    "by serial number": "Class,44469,44561\nEquities,380000,400000\nCash,240000,250000\n",
    "one date": "Class,Book cost 31/12/2021,Market value at 31/12/2021\nEquities,300000,400000\nCash,250000,250000\n",
    "funds by date": "Class,Fund,2021-09-30,2021-12-31\nEquities,Sold,140000,-\n,A,240000,250000\n,B,,150000\n"
    "Total equities,,380000,400000\nCash,C,240000,250000\nTotal,,620000,650000\nSource: the managers\n",
    "values and shares by date": ",30/09/2021,,31/12/2021,\nClass,Value,%,Value,%\nEquities,380000,61,400000,62\n"
    "Cash,240000,39,250000,38\n",
    "values and costs by date": ",Market value,,Book cost,\nClass,2021-09-30,2021-12-31,2021-09-30,2021-12-31\n"
    "Equities,380000,400000,1000,1000\nCash,240000,250000,2000,2000\n",
    "a total of the dates": "Class,2021-09-30,2021-12-31,Total\nEquities,380000,400000,780000\n"
    "Cash,240000,250000,490000\n",
    "thousands by date": "Class,2021-09-30,2021-12-31\n,£000,£000\nEquities,380,400\nCash,240,250\n",
    "thousands by class": "Date,Equities (£000),Cash (£000)\n2021-09-30,380,240\n2021-12-31,400,250\n",
    "a currency by date": "Class,Currency,2021-09-30,2021-12-31\nEquities,GBP,380000,400000\nCash,GBP,240000,250000\n",
    "by class": "Date,Equities,Cash,Total\n30/09/2021,380000,240000,620000\n31/12/2021,400000,250000,650000\n",
    "by fund and month": "Month,North,South,Liquidity\nNov 2021,240000,140000,240000\nDec 2021,250000,150000,250000\n",
}


@pytest.mark.parametrize("text", RIGHT.values(), ids=RIGHT)
def test_a_layout_is_read_as_it_is_sent(tmp_path, text):
    assert Sent(tmp_path, {"assets.csv": text}, CODES).holdings() == WHOLE


REFUSED = {
    "a fund twice": (AT + FUNDS + "Equities,A,250000\nEquities,a,150000\n", "the same fund"),
    "a class twice": (listed("2021-12-31,equities,400000", "2021-12-31,Equity,400000"), "nothing tells them apart"),
    "opening rows": (AT + FUNDS + "Equities,A opening,380000\nEquities,A closing,400000\n", "opening value"),
    "a wrong subtotal": (AT + FUNDS + "Equities,A,250000\nEquities,Total equities,400000\nCash,C,250000\n", "a total"),
    "a subtotal of a short list": (AT + FUNDS + "Equities,,400000\nEquities,A,250000\nCash,C,250000\n", "subtotal"),
    "a blank class": (AT + FUNDS + "Equities,A,250000\nEquities,B,150000\n,C,250000\n", "is blank"),
    "an unknown fund": (AT + "Fund,Value\nNorth,250000\nWest,400000\n", "index_linked_gilts"),
    "unknown funds by date": ("Fund,2021-09-30,2021-12-31\nEast,240000,250000\nWest,380000,400000\n", "not recognised"),
    "a short position": (listed("2021-12-31,equities,-5000", "2021-12-31,cash,9000"), "only cash may be overdrawn"),
    "a debt with no sign": (listed("2021-12-31,equities,9000", "2021-12-31,Overdraft,5000"), "money that is owed"),
    "all overdrawn": (listed("2021-12-31,equities,4000", "2021-12-31,cash,-5000"), "adds up to nothing"),
    "a wrong total by date": ("Class,2021-09-30,2021-12-31\nEquities,380000,400000\nTotal,380000,650000\n", "a total"),
    "a wrong total by class": ("Date,Equities,Cash,Total\n2021-12-31,400000,250000,700000\n", "a total"),
    "bid and mid by date": ("Class,Bid 31/12/2021,Mid 31/12/2021\nEquities,400000,401000\n", "the same date"),
    "a heading that is no date": ("Class,2021-09-30,Latest\nEquities,380000,400000\n", "no heading that is understood"),
    "a value still to come": ("Class,2021-09-30,2021-12-31\nEquities,380000,400000\nCash,240000,\n", "is blank"),
    "a breakdown": (AT + FUNDS + "Equities,A,400000\nEquities,of which UK,100000\n", "a breakdown"),
    "a summary among the managers": (
        AT + "Manager,Class,Value\nN,Equities,400000\nS,Cash,250000\nAll,Equities,400000\nAll,Cash,250000\n",
        "counted twice",
    ),
    "quarters": ("Class,Q3 2021,Q4 2021\nEquities,380000,400000\n", "is not a date"),
    "months as Excel stores them": ("Class,2021-11-01,2021-12-01\nEquities,380000,400000\n", "first of a month"),
    "book cost alone": ("Date,Class,Book cost,% of fund\n2021-12-31,Equities,300000,100\n", "is missing"),
    "two scales": ("Class,2021-09-30,2021-12-31 (£000)\nEquities,380000,400\n", "the same units"),
    "percentages": ("Class,2021-09-30,2021-12-31\nEquities,61,62\nCash,39,38\n", "not its market value"),
    "day or month": ("Class,01/09/2021,01/12/2021\nEquities,380000,400000\n", "day first or month first"),
    "an unknown column": ("Date,Equities,Hedge funds\n2021-12-31,400000,250000\n", "not recognised"),
}


@pytest.mark.parametrize(("text", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_doubt_is_refused_with_its_cause_and_its_remedy_is_safe(tmp_path, text, cause):
    sent = Sent(tmp_path, {"assets.csv": text}, CODES)
    message = sent.refusal()
    assert cause in message
    if settings_in(message) and cause != "day first or month first":
        follow(message, sent.settings)
        assert sent.refusal()


def test_a_subtotal_by_another_name_is_refused_until_it_is_coded_as_a_total(tmp_path):
    text = AT + FUNDS + "Equities,A,250100\nEquities,B,150100\nEquities,Growth,400200\n"
    sent = Sent(tmp_path, {"assets.csv": text}, CODES)
    assert "subtotal" in sent.refusal()
    follow(sent.refusal(), sent.settings)
    assert sent.holdings() == {"equities": 400_200}


def test_an_unknown_fund_is_added_to_its_class_by_the_remedy(tmp_path):
    sent = Sent(tmp_path, {"assets.csv": AT + "Fund,Value\nNorth,250000\nWest,150000\nLiquidity,250000\n"}, CODES)
    follow(sent.refusal().replace('"CLASS"', '"equities"'), sent.settings)
    assert sent.holdings() == WHOLE


def test_bid_or_mid_is_chosen_by_the_remedy(tmp_path):
    sent = Sent(
        tmp_path, {"assets.csv": AT + "Class,Mid value,Bid value\nEquities,401000,400000\nCash,250000,250000\n"}
    )
    follow(sent.refusal(), sent.settings)
    assert sent.holdings() == WHOLE


def test_a_workbook_may_have_dates_as_headings(tmp_path):
    rows = [
        ["Class", datetime(2021, 9, 30), datetime(2021, 12, 31)],
        ["Equities", 380000, 400000],
        ["Cash", 240000, 250000],
    ]
    sent = Sent(tmp_path, {"assets.xlsx": {"Values": rows}})
    assert sent.holdings() == WHOLE
    assert sent.holdings(date(2021, 9, 30)) == {"equities": 380_000, "cash": 240_000}


def test_a_subtotal_may_still_be_excluded_by_a_decision(tmp_path):
    text = listed("2021-12-31,equities,400000", "2021-12-31,Total equities,400000", "2021-12-31,cash,250000")
    exclusion = (
        '[[exclude]]\nfile = "assets.csv"\nrow = 3\ncolumn = "market_value"\nwas = 400000\nreason = "A subtotal"\n'
    )
    assert Sent(tmp_path, {"assets.csv": text, "decisions.toml": exclusion}).holdings() == WHOLE


@pytest.mark.parametrize(
    "settings", ['columns.asset_class = "Fund"', 'columns.asset_class = "Fund"\nignore = ["Manager"]']
)
def test_a_heading_of_funds_or_managers_may_serve_otherwise(tmp_path, settings):
    text = AT + "Manager,Fund,Value\nA,Equities,400000\nB,Cash,250000\n"
    assert Sent(tmp_path, {"assets.csv": text}, settings).holdings() == WHOLE


EXPOSED = AT + "Class,Fund,Value,Duration,Interest hedge,Inflation hedge\n"


def test_durations_are_weighted_and_hedges_are_added(tmp_path):
    rows = "Fixed gilts,A,300,8,,\nFixed gilts,B,100,12,,\nLDI,C,50,,45%,10%\nLDI,D,70,,35%,60%\n"
    exposures = Sent(tmp_path, {"assets.csv": EXPOSED + rows}).at().exposures
    assert {key: term.value for key, term in exposures.items()} == pytest.approx(
        {("fixed_gilts", "duration"): 9, ("ldi", "interest_hedge"): 0.8, ("ldi", "inflation_hedge"): 0.7}
    )


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("Fixed gilts,A,300,8,,\nFixed gilts,B,100,,,\n", "only some of the rows"),
        ("LDI,C,50,,70%,70%\nLDI,D,70,,70%,70%\n", "140%"),
    ],
)
def test_exposures_that_cannot_be_combined_are_refused(tmp_path, rows, cause):
    assert cause in Sent(tmp_path, {"assets.csv": EXPOSED + rows}).refusal()
