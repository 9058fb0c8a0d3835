import os
import subprocess

import pytest

from support.workspaces import COMMAND, HEADINGS, fundline

GOOD = "001,pensioner,M,1950-01-31,,,100,200"


def read(published, tmp_path, text):
    (tmp_path / "x.csv").write_text(text)
    return fundline("read", tmp_path / "x.csv", "--scheme", published.settings, "--date", "2021-12-31")


@pytest.mark.parametrize(
    ("row", "column", "value"),
    [
        ("002,lapsed,M,1950-01-31,,,100,200", "status", "'lapsed'"),
        ("002,pensioner,X,1950-01-31,,,100,200", "sex", "'X'"),
        ("002,pensioner,M,1950-02-30,,,100,200", "date_of_birth", "'1950-02-30'"),
        ("002,pensioner,M,01/02/1955,,,100,200", "date_of_birth", "'01/02/1955'"),
        ("002,dependant,M,21/02/15,,,100,200", "date_of_birth", "'21/02/15'"),
        ("002,pensioner,M,55-02-21,,,100,200", "date_of_birth", "'55-02-21'"),
        ("002,pensioner,M,2050-01-31,,,100,200", "date_of_birth", "'2050-01-31'"),
        ("002,pensioner,M,,,,100,200", "date_of_birth", "blank"),
        ("002,pensioner,M,1950-01-31,,,-100,200", "pension_old", "'-100'"),
        ("002,pensioner,M,1950-01-31,,,inf,200", "pension_old", "'inf'"),
        ("002,pensioner,M,1950-01-31,,,NaN,200", "pension_old", "'NaN'"),
        ("002,pensioner,M,1950-01-31,,,#N/A,200", "pension_old", "'#N/A'"),
        ("002,pensioner,M,1950-01-31,,,5%,200", "pension_old", "'5%'"),
        ('002,pensioner,M,1950-01-31,,,"1,234",200', "pension_old", "'1,234'"),
        ("002,pensioner,M,1950-01-31,,,,", "pension_old", "blank"),
        ("002,active,M,1980-01-31,2000-01-01,,,", "salary", "blank"),
        ("002,active,M,1980-01-31,,30000,,", "date_joined", "blank"),
        ("002,active,M,1980-01-31,1970-01-01,30000,,", "date_joined", "'1970-01-01'"),
        (",pensioner,M,1950-01-31,,,100,200", "member_id", "blank"),
    ],
)
def test_a_bad_cell_is_named_by_file_row_column_value_and_remedy(published, tmp_path, row, column, value):
    result = read(published, tmp_path, f"{HEADINGS}\n{GOOD}\n\n{row}\n")
    assert (result.status, result.out) == (1, "")
    place, cell, remedy = result.err.splitlines()
    assert f"x.csv, row 4, column {column}:" in place
    assert cell == f"    row 4: {value}" + " (member 002)" * row.startswith("002")
    assert remedy.startswith("    remedy: ")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADINGS}\n{GOOD}\n{GOOD}\n", "rows 2, 3, column member_id: more than one row"),
        (f"{HEADINGS}\n", "has no rows"),
        (f"{HEADINGS}\n{GOOD}\n002,pensioner,M,1950-01-31,,,10", "row 3: does not have one cell for each heading"),
        (f"{HEADINGS}\n002,pensioner,M,1950-01-31,,,1,200,\n", "row 2: does not have one cell for each heading"),
        (f'{HEADINGS}\n{GOOD}\n"002,pensioner\n', "row 3: a quotation mark"),
        (f"{HEADINGS},pension_gmp\n{GOOD},5\n", "has no tranche in scheme.toml"),
        (f"{HEADINGS},sex\n{GOOD},F\n", "column sex: appears more than once"),
        (f"{HEADINGS.replace('pension_old', 'old')}\n{GOOD}\n", "column pension_old: is missing"),
        ("date,series,value\n2022-01-31,equity_dividend_yield,3.5\n", "Write 5% as 0.05"),
        ("date,series,valeu\n2022-01-31,rpi,300\n", "column value: is missing"),
        ("date,series,value\n2022-01-31,rpi,0\n", "not positive"),
        ("date,asset_class,market_value\n2022-01-31,gold,5\n", "Use one of: equities"),
        ("date,contribution,benefits\n2022-01-31,1,2\n", "not recognised"),
        ("age,qx\n65.9,0.1\n", "is not a whole number"),
        ("age,qx\n65,0.1\n67,0.1\n", "row 3, column age: does not follow"),
        ("age,qx\n65,12.5\n", "is above 1"),
    ],
)
def test_a_bad_table(published, tmp_path, text, message):
    result = read(published, tmp_path, text)
    assert (result.status, result.out) == (1, "")
    assert message in result.err


def test_panderas_environment_cannot_weaken_a_contract(tmp_path):
    (tmp_path / "x.csv").write_text("age,qx\n65,-1\n")
    weakened = os.environ | {"PANDERA_VALIDATION_ENABLED": "False", "PANDERA_VALIDATION_DEPTH": "SCHEMA_ONLY"}
    done = subprocess.run([COMMAND, "read", tmp_path / "x.csv"], env=weakened, capture_output=True, text=True)
    assert done.returncode == 1
    assert "is below 0" in done.stderr
