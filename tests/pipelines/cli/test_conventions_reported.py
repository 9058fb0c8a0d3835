"""A convention's warning, and a pension that stops, as the commands and the report show them."""

from datetime import date

import polars as pl

from support.files import read
from support.workspaces import MEMBERS, START, edit, fundline

CHILD = {
    "member_id": "child",
    "status": "dependant",
    "sex": "F",
    "date_of_birth": date(2004, 6, 30),
    "pension_old": 900,
}
WARNING = "as demographics.married_at is not set. At 2021-12-31 this affects 12 members"


def test_a_convention_is_one_finding_everywhere_and_is_no_query_for_the_administrator(firm):
    firm.settings.write_text(firm.settings.read_text().replace('married_at = "extract"', ""))
    pensioners = [each for each in MEMBERS if each["status"] == "pensioner"]
    at_stake = sum(each["pension_old"] + each["pension_new"] for each in pensioners)
    warning = f"{WARNING}\n    found: 'pensions of {at_stake:,.0f} a year'"
    assert firm("check").err.count(warning) == 1 and not (firm.root / "queries").exists()
    valued = fundline(
        "-w", firm.root, "value", firm.extract, "--scheme", firm.settings, "--date", START, "--basis", "gilts"
    )
    assert valued.err.count(warning) == 1
    assert firm.run("2021-12", "2022-01", reports=True).err.count(WARNING) == 1
    assert firm("warnings", "--from", "2021-12").out.count(WARNING) == 1 and "76,910" in firm("warnings").out
    assert any(WARNING in " ".join(page.decode().split()) for page in firm.pages().values())
    edit(firm.settings, "[demographics]", '[demographics]\nmarried_at = "extract"')
    assert "married_at" not in firm("check").err


def test_a_child_whose_pension_has_ended_has_left_and_not_died(firm):
    with_child = pl.DataFrame([*MEMBERS, CHILD | {"pension_ends": date(2022, 6, 30)}], infer_schema_length=None)
    with_child.write_csv(firm.extract)
    with_child.head(-1).write_csv(firm.extract.with_stem("2022-12-31"))
    assert firm.run("2021-12").status == 0
    (movements,) = firm("check", "--json").json["movements"]
    assert (movements["exited"], movements["died"]) == (1, 0)


def test_pension_ends_is_not_taken_for_a_tranche(tmp_path):
    text = b"id,status,sex,dob,pension,pension_ends\na,dependant,F,2010-01-01,900,2033-01-01\n"
    assert ",900,2033-01-01" in read(tmp_path, text).out
