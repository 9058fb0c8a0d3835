"""Invented files that lack a column, or have codes, headings and units of their own."""

from datetime import date
from itertools import combinations

import pytest

from fundline.checks.columns import ASSETS
from fundline.checks.results import Liability, Position, impossible_funding_level
from fundline.pipelines.cli.read import nearby_scheme_settings
from fundline.pipelines.mapping.file_map import map_file
from fundline.pipelines.mapping.tranche_names import tranche_words
from fundline.pipelines.workspace.input_file import InputFile
from support.layouts import Outcome
from support.remedies import settings_in

ACTIVE = {
    "member_id": "1",
    "status": "active",
    "sex": "F",
    "date_of_birth": "22-APR-75",
    "date_joined": "03-MAY-01",
    "salary": "30000",
    "pension": "4000",
}
ESSENTIAL = ("member_id", "status", "sex", "date_of_birth")
YEAR_END = date(2021, 12, 31)


@pytest.mark.parametrize("lacking", [*combinations(ESSENTIAL, 1), *combinations(ESSENTIAL, 2)])
def test_a_missing_column_is_named_when_years_have_two_digits(lacking):
    row = {name: cell for name, cell in ACTIVE.items() if name not in lacking}
    errors = Outcome(f"{','.join(row)}\n{','.join(row.values())}\n").errors
    assert all(f"column {name}: is missing" in errors for name in lacking)


def test_the_remedy_for_a_code_keeps_the_earlier_codes_and_offers_died():
    text = "Id,Status,Sex,DOB,Pension\n1,5,F,1950-01-20,9000\n2,9,M,1940-01-20,8000\n"
    outcome = Outcome(text, settings='codes.status = { 5 = "pensioner" }')
    (line,) = settings_in(outcome.errors)
    assert '"died" or "exited"' in outcome.errors
    assert outcome.after_remedy().errors
    settings = line.removeprefix("files.members.").replace("MEANING", "died")
    assert Outcome(text, settings=settings).rows("member_id") == [("1",)]


@pytest.mark.parametrize(
    "text",
    [
        "Asset class (£m),30/09/2021,31/12/2021\nEquities,1.3,1.4\n",
        "£'000,30/09/2021,31/12/2021\nEquities,1300,1400\n",
        "Date (£m),Equities,Cash\n31/12/2021,1.2,1.4\n",
        "As Of Date,Asset Class,Market Value (Local),Market Value (Base)\n31-Dec-2021,Equities,1900000,1400000\n",
    ],
)
def test_a_statement_is_read_in_whole_pounds(text):
    assert Outcome(text, ASSETS).rows("market_value")[-1] == (pytest.approx(1_400_000),)


def test_too_few_known_headings_are_listed_with_the_columns_that_are_lacking():
    errors = Outcome("Struck,Asset Class,Worth\n31/12/2021,Equities,1400000\n", ASSETS).errors
    assert "identified as date or market_value" in errors
    assert "Worth" in errors


def test_a_liability_a_hundred_times_too_large_points_to_pence():
    finding = impossible_funding_level(Position(YEAR_END, "funding", 6e6, Liability(4e8, members=40)))
    assert "pence" in finding.problem
    (line,) = settings_in(finding.remedy)
    text = "Id,Status,Sex,DOB,Salary,Pension\n1,active,F,1970-01-20,3000000,900000\n"
    assert Outcome(text, settings=line.removeprefix("files.members.")).rows("salary", "pension_main") == [(30000, 9000)]


@pytest.mark.parametrize("folder", ["members/2021-12-31", "members/2021/2021-12-31", "assets/custodian"])
def test_the_scheme_of_a_file_in_a_subfolder_is_found(tmp_path, folder):
    (tmp_path / "scheme.toml").touch()
    assert nearby_scheme_settings(tmp_path / folder / "sent.csv") == tmp_path.resolve() / "scheme.toml"


@pytest.mark.parametrize("day", ["31/12/21", "31 Dec 2021", "2021-12-31", "Dec 21"])
def test_the_date_of_a_pension_is_no_tranche(day):
    assert tranche_words(f"Revalued Pension at {day}") == ()
    assert tranche_words(f"Pre 97 pension at {day}") == ("pre", "97")


def test_map_offers_titles_for_the_sex_and_does_not_ignore_part_time():
    text = "Id,Status,Title,DOB,Salary,Pension,PT %\n1,active,Mrs,1970-01-20,30000,9000,60\n"
    text += "2,active,Mr,1960-01-20,40000,8000,100\n"
    mapped = map_file(InputFile("sent.csv", text.encode()), None, YEAR_END)
    assert mapped.trial.frame["sex"].to_list() == ["F", "M"]
    assert not any(entry.key == ("ignore",) for entry in mapped.proposal.entries)
    with_doctor = map_file(InputFile("sent.csv", text.replace("Mr,", "Dr,").encode()), None, YEAR_END)
    assert not with_doctor.is_ready


def test_a_custodians_holdings_of_one_class_are_told_apart_by_their_descriptions():
    text = "As Of Date,Security Description,Asset Class,Market Value (Base)\n"
    text += "31-Dec-2021,ACORN PLC,Equities,600000\n31-Dec-2021,BIRCH INC,Equities,800000\n"
    assert Outcome(text, ASSETS).rows("fund", "market_value") == [("ACORN PLC", 600_000), ("BIRCH INC", 800_000)]
