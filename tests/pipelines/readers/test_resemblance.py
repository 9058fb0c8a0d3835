"""What a sheet is taken to hold, from its content alone. All the data is invented."""

from datetime import date

import pytest

from fundline.pipelines.readers.loose_cells import periods_in
from fundline.pipelines.readers.loose_table import loose_table
from fundline.pipelines.readers.resemblance import content_of, resembles
from fundline.pipelines.readers.sheets import read_sheets
from fundline.pipelines.workspace.input_file import InputFile

MEMBERS = [
    "member_id,status,sex,date_of_birth,pension_main\n1,pensioner,M,1950-01-02,5000",
    "MEMNO;GEBDAT;D.O.B.;CurrPen\nA1;x;12/04/1951;1.234,50\nA2;y;13/04/1952;999,10",
    "Payroll run\nAs at 31 March 2022\n\nName,Date of Birth,Gross monthly\nA,3 May 1950,£950.10\nB,04-Jun-48,£400",
    "Ref,BirthDt,Sal\n1,19750412,48000\n2,19831130,36500",
    "Ref,DOB,Amt\n1,27496,48000\n2,30650,36500",
    "1,P,M,12/04/1951,5000\n2,P,F,01/02/1949,7000\n3,D,F,01/02/1969,800",
    "c1,c2,c3,c4\nAB123456C,1951-04-12,2001-01-01,5000\nAB123457C,1949-02-01,2003-01-01,7000",
    ",Date of,Annual\nRef,birth,pension\n1,12/04/1951,5000",
    "Member no,Age,Sex,Pension\n1,70,M,5000\n2,81,F,4000",
    "Ref,DOB,Pension\n1,04/25/1951 00:00:00,5000\n2,12/31/1949 00:00:00,NULL\n3,12/30/1949 00:00:00,10",
]
ASSETS = [
    "date,asset_class,market_value\n2022-03-31,equities,400000",
    "Fund,Units,Price,Bid value\nAlpha Growth,1000,4.5,4500\nOmega Select,10,2,20",
    "Client:,Acme\nValuation date:,31/03/2022\nPortfolio,£m\nGlobal Equity,4.2\nLDI,3.1\nTotal,7.3",
    "Class,31/12/2021,31/03/2022\nEquities,400000,390000\nCash,250000,240000",
    "Date,Equities,Gilts,Cash\n2022-03-31,400000,100000,5000",
    'UK Equity Index Fund,"1,200,000"\nCash,"3,000"',
    "ISIN,Description,Nominal,Market Value\nGB00B24FF097,Treasury 4.75% 2030,100000,125000",
]
OTHERS = {
    "Month,Employer contributions,Pensions paid\n31/01/2022,5000,7000": "cashflows",
    "year,payments\n1,5000\n2,4900": "projections",
    "date,market_value\n2022-01-31,500000\n2022-02-28,510000": "study",
    "date,market_value,book_value,contributions,benefits,income,realised_gains\n2020-12-31,9e6,8e6,1,1,1,1": "study",
    "age,qx\n60,0.01\n61,0.011": "table",
    "Age,Sex,Cash for each 100 of pension\n60,M,1800\n61,M,1750": "table",
    "Status,Number,Average age,Total pension\nActive,10,45,50000\nDeferred,20,50,90000": "table",
    "date,series,value\n1985-01-31,equity_total_return_index,1000": "table",
    "Date,Equity index\n1985-01-31,1000\n1985-02-28,1010": "table",
    "Asset class,Target\nEquities,60%\nGilts,40%": None,
    "Asset class,Allocation\nEquities,0.6\nGilts,0.4": "table",
    "Fund,Annual fee\nGlobal Equity,12000\nLDI,9000": "table",
    "Trustee,Date of birth,Phone\nA,12/04/1951,01234567890": "table",
    "Name,Date of birth,Address\nA,12/04/1951,1 High Street": None,
    "Spoke to the administrator, who will send the extract on 3 May.\nPensions rose by 3%, as expected.": None,
}


def sheet_of(text):
    return read_sheets(InputFile("file.csv", f"{text}\n".encode()))[0]


@pytest.mark.parametrize("text", MEMBERS)
def test_births_with_amounts_look_like_members(text):
    assert resembles(sheet_of(text)) == "members"


@pytest.mark.parametrize("text", ASSETS)
def test_funds_with_values_look_like_assets(text):
    assert resembles(sheet_of(text)) == "assets"


@pytest.mark.parametrize(("text", "content"), OTHERS.items())
def test_other_tables_look_like_neither(text, content):
    assert content_of(loose_table(sheet_of(text), None)) == content


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("members_Mar2024", "2024-03-01", "2024-03-31"),
        ("MembersMar24", "2024-03-01", "2024-03-31"),
        ("valuation 31.03.22", "2022-03-31", "2022-03-31"),
        ("extract_31Mar22", "2022-03-31", "2022-03-31"),
        ("assets_202203", "2022-03-01", "2022-03-31"),
        ("Q1 2022 report", "2022-01-01", "2022-03-31"),
        ("pensioners 2022", "2022-01-01", "2022-12-31"),
    ],
)
def test_a_name_may_give_a_day_a_month_a_quarter_or_a_year(name, first, last):
    assert periods_in(name) == [(date.fromisoformat(first), date.fromisoformat(last))]


@pytest.mark.parametrize("name", ["2015 section members", "post-2006 joiners", "Deed of 1 April 1978", "Dec 31", "v2"])
def test_other_numbers_are_not_dates(name):
    assert periods_in(name) == []
