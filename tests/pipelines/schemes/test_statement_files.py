"""Statements in several files or sheets: nothing is counted twice, and no part is taken for the whole."""

from datetime import date

import pytest

from support.remedies import follow
from support.statements import WHOLE, Sent, listed

EQUITIES, CASH = "2021-12-31,equities,400000", "2021-12-31,cash,250000"
BOTH = listed(EQUITIES, CASH)
NOVEMBER = listed("2021-11-30,equities,390000", "2021-11-30,cash,245000")
UNDATED = "Asset class,Market value\nEquities,400000\nCash,250000\n"
STALE = listed("2021-12-31,equities,300000", CASH)


def sheet(text):
    return [line.split(",") for line in text.splitlines()]


RIGHT = {
    "beside": {"assets.csv": listed("2021-11-30,equities,500000"), "assets 2021-12-31.csv": BOTH},
    "dated by name": {"assets/2021-11-30.csv": NOVEMBER, "assets/2021/Valuation 31 December 2021.csv": UNDATED},
    "dated by folder": {"assets/2021-12-31/statement.csv": UNDATED},
    "pdf": {"assets.csv": BOTH, "assets.pdf": "%PDF-1.4", "assets/2021-12-31.pdf": "%PDF-1.4"},
    "notes": {"assets/2021-12-31.csv": BOTH, "assets/README.txt": "From the custodian."},
    "folders by manager": {"assets/Northgate/2021-12-31.csv": listed(EQUITIES), "assets/Bank/Dec.csv": listed(CASH)},
    "names by manager": {"assets Northgate.csv": listed(EQUITIES), "assets Southgate.csv": listed(CASH)},
    "numbered managers": {"assets/manager_a.csv": listed(EQUITIES), "assets/manager_b.csv": listed(CASH)},
    "one class with two managers": {
        "assets/Northgate.csv": listed("2021-12-31,equities,250000", "2021-12-31,cash,50000"),
        "assets/Southgate.csv": listed("2021-12-31,equities,150000", "2021-12-31,cash,200000"),
    },
    "a column of managers": {
        "assets/1.csv": "date,manager,class,value\n2021-12-31,A,equities,200000\n",
        "assets/2.csv": "date,manager,class,value\n2021-12-31,B,equities,200000\n2021-12-31,B,cash,250000\n",
    },
    "copy": {"assets.csv": BOTH, "assets - Copy.csv": BOTH, "assets (1).csv": BOTH},
    "stale backups": {"assets.csv": BOTH, "assets old.csv": STALE, "assets backup 2022-01-05.csv": STALE},
    "backup folder": {"assets/2021-12-31.csv": BOTH, "assets/old/2021-12-31.csv": STALE},
    "workings": {"assets.csv": BOTH, "assets for the trustees.csv": "a,b\n1,2\n"},
    "in both": {"assets.csv": BOTH, "assets 2021-12-31.csv": UNDATED},
    "two formats": {"assets/2021-12-31.csv": BOTH, "assets/2021-12-31.xlsx": {"Values": sheet(BOTH)}},
    "originals": {"assets.csv": BOTH, "assets/Northgate.csv": listed(EQUITIES), "assets/Bank.csv": listed(CASH)},
    "an unreadable original": {"assets.csv": BOTH, "assets/Northgate 2021-12-31.csv": "Ref,Units\nA1,10\n"},
    "an original by fund": {"assets.csv": BOTH, "assets/North.csv": listed("2021-12-31,UK Equity Fund,400000")},
    "the custodian's too": {
        "assets/Custodian.csv": BOTH,
        "assets/Northgate.csv": listed(EQUITIES),
        "assets/Bank.csv": listed(CASH),
    },
    "a sheet for each date": {"assets.xlsx": {"Nov": sheet(NOVEMBER), "31 Dec 2021": sheet(UNDATED)}},
    "a sheet for each manager": {"assets.xlsx": {"North": sheet(listed(EQUITIES)), "Bank": sheet(listed(CASH))}},
    "a summary sheet": {
        "assets.xlsx": {"Summary": sheet(BOTH), "North": sheet(listed(EQUITIES)), "Bank": sheet(listed(CASH))}
    },
    "a summary by manager": {
        "assets.xlsx": {"Data": sheet(BOTH), "Summary": sheet("Manager,Value\nNorth,400000\nBank,250000")}
    },
    "a summary by strategy": {
        "assets.xlsx": {"Data": sheet(BOTH), "Chart": sheet("Class,31/12/2021\nGrowth,400000\nMatching,250000")}
    },
    "a sheet of the allocation": {
        "assets.xlsx": {
            "Data": sheet(BOTH),
            "Mix": sheet("Date,Equities,Cash\n2021-11-30,0.6,0.4\n2021-12-31,0.62,0.38"),
        }
    },
}


@pytest.mark.parametrize("files", RIGHT.values(), ids=RIGHT)
def test_the_fund_is_counted_once(tmp_path, files):
    assert Sent(tmp_path, files).holdings() == WHOLE


REFUSED = {
    "a re-issue": ({"assets/2021-12-31.csv": STALE, "assets/2021-12-31 corrected.csv": BOTH}, "with other values"),
    "a manager's re-issue": (
        {"assets/North.csv": listed("2021-12-31,equities,300000"), "assets/North JS.csv": listed(EQUITIES)},
        "with other values",
    ),
    "in both, and different": ({"assets.csv": STALE, "assets 2021-12-31.csv": BOTH}, "with other values"),
    "a re-issue without a row": ({"assets.csv": BOTH, "assets 2021-12-31 v2.csv": listed(EQUITIES)}, "other values"),
    "two views of one holding": (
        {"assets/Northern Trust.csv": BOTH, "assets/North.csv": listed("2021-12-31,equities,400300")},
        "may be added",
    ),
    "a re-issue by another name": (
        {"assets/Jane.csv": BOTH, "assets/Bob.csv": listed("2021-12-31,equities,430000", "2021-12-31,cash,230000")},
        "may be added",
    ),
    "a newer statement that cannot be read": (
        {"assets.csv": NOVEMBER, "assets/North.csv": listed("2021-12-31,UK Equity Fund,400000")},
        "is not recognised",
    ),
    "nearly the sum": (
        {
            "assets/Northern Trust.csv": BOTH,
            "assets/East.csv": listed("2021-12-31,equities,250100"),
            "assets/West.csv": listed("2021-12-31,equities,150100"),
        },
        "not exactly their sum",
    ),
    "a manager is late": (
        {
            "assets/North.csv": listed("2021-11-30,equities,600000", "2021-12-31,equities,640000"),
            "assets/Bank.csv": listed("2021-11-30,cash,10000"),
        },
        "has nothing from bank",
    ),
    "a manager starts later": (
        {
            "assets/North.csv": listed(EQUITIES, "2022-01-31,equities,410000"),
            "assets/Bank.csv": listed("2022-01-31,cash,250000"),
        },
        "has nothing from bank",
    ),
    "one manager after the whole": (
        {"assets.csv": NOVEMBER, "assets Northgate 2021-12-31.csv": listed(EQUITIES)},
        "seems to lack cash",
    ),
}


@pytest.mark.parametrize(("files", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_doubt_is_refused_and_its_remedy_is_safe(tmp_path, files, cause):
    sent = Sent(tmp_path, files)
    message = sent.refusal()
    assert cause in message
    if "`" in message:
        follow(message, sent.settings)
        assert sent.refusal()


def test_parts_with_no_names_are_added_once_the_remedy_names_them(tmp_path):
    sent = Sent(tmp_path, {"assets/1.csv": listed(EQUITIES), "assets/2.csv": listed(CASH)})
    follow(sent.refusal(), sent.settings)
    assert sent.holdings() == WHOLE


def test_an_ignored_file_is_not_read(tmp_path):
    sent = Sent(tmp_path, REFUSED["a re-issue"][0])
    follow(sent.refusal().replace("FILE", "2021-12-31.csv"), sent.settings)
    assert sent.holdings() == WHOLE


def test_a_conflict_stops_only_its_own_date(tmp_path):
    sent = Sent(tmp_path, {"assets.csv": STALE, "assets 2021-12-31.csv": BOTH, "assets 2021-11-30.csv": NOVEMBER})
    assert sent.holdings(date(2021, 11, 30)) == {"equities": 390_000, "cash": 245_000}


def test_a_row_of_nil_says_that_a_manager_has_gone(tmp_path):
    north = listed("2021-11-30,equities,400000", "2021-12-31,equities,650000", "2022-01-31,equities,660000")
    sent = Sent(
        tmp_path,
        {
            "assets/North.csv": north,
            "assets/Bank.csv": "date,manager,class,value\n2021-11-30,Bank,cash,250000\n2021-12-31,Bank,cash,0\n",
        },
    )
    assert sent.holdings() == {"equities": 650_000}
    assert sent.holdings(date(2022, 1, 31)) == {"equities": 660_000}


def test_a_change_of_manager_in_one_table_gets_a_warning(tmp_path):
    rows = ["2021-11-30,A,equities,395000", "2021-11-30,C,cash,250000", "2021-12-31,B,equities,400000"]
    text = "\n".join(["date,manager,class,value", *rows, "2021-12-31,C,cash,250000", ""])
    sent = Sent(tmp_path, {"assets.csv": text})
    assert sent.holdings() == WHOLE
    assert "warning" in sent.remarks()


def test_two_managers_of_equal_size_are_not_taken_for_a_switch(tmp_path):
    north, bank = listed("2021-12-30,equities,325000"), listed("2021-12-31,cash,325000")
    sent = Sent(tmp_path, {"assets/North.csv": north, "assets/Bank.csv": bank})
    follow(sent.refusal(), sent.settings)
    assert sent.holdings() == {"equities": 325_000, "cash": 325_000}
