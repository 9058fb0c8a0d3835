"""Maps invented files that share a table of settings."""

import tomllib

import pytest

from support.statements import Sent
from support.workspaces import fundline

FILES = {
    "assets/North 2021-12-31.csv": "Valuation Date,Asset Class,Market Value\n31/12/2021,Equities,1450300.55\n",
    "assets/South.csv": "Price Date,Sector,Value GBP,Accrued Interest\n31/12/2021,Gilts,900200,4100\n"
    "31/12/2021,Gilt repo,-200000,\n31/12/2021,Net Asset Value,704300,\n",
    "assets/Bank.csv": 'Date,Account,Balance\n31/12/2021,Cash,"52,110.33"\n',
}
HELD = {"equities": 1_450_300.55, "fixed_gilts": 904_300, "cash": -147_889.67}


def paste(sent, *paths):
    mapped = fundline("map", *(sent.folder / path for path in paths), "--json").json
    sent.settings.write_text(sent.settings.read_text() + mapped["toml"])
    return mapped


@pytest.mark.parametrize("commands", [[["assets"]], [list(FILES)], [[name] for name in FILES]])
def test_the_settings_of_one_file_do_not_undo_anothers(tmp_path, commands):
    sent = Sent(tmp_path, FILES)
    for paths in commands:
        mapped = paste(sent, *paths)
        assert mapped["ready"]
        assert "in place of" not in mapped["toml"]
    assert sent.holdings() == pytest.approx(HELD)


def test_one_part_serves_a_managers_files_of_every_date(tmp_path):
    text = "Price Date,Sector,Value GBP\n{},Gilts,900200\n"
    sent = Sent(tmp_path, {f"assets/South {day}.csv": text.format(day) for day in ("2021-09-30", "2021-12-31")})
    assert list(tomllib.loads(paste(sent, "assets")["toml"])["files"]["assets"]["parts"]) == ["South *.csv"]
    assert sent.holdings() == {"fixed_gilts": 900_200}


def test_a_folders_other_tables_are_reported(tmp_path):
    sent = Sent(tmp_path, FILES | {"assets/notes.txt": "Sent by the custodian\n"})
    assert "notes.txt" in paste(sent, "assets")["not_mapped"][0]


def test_the_parts_of_an_extract_have_their_own_settings_and_leavers_are_queried(tmp_path):
    text = "{},Sex,DOB,Pension\n1,F,14/03/1950,9000\n2,M,25/07/1948,12000\n"
    files = {
        "members/2021-12-31/pensioners.csv": text.format("MEMBNO"),
        "members/2021-12-31/leavers.csv": text.format("LEAVER_NO"),
    }
    sent = Sent(tmp_path, files)
    layout = tomllib.loads(paste(sent, "members")["toml"])["files"]["members"]
    assert {name: part["columns"]["member_id"] for name, part in layout["parts"].items()} == {
        "pensioners.csv": "MEMBNO",
        "leavers.csv": "LEAVER_NO",
    }
    assert "Does leavers.csv belong with the other files?" in layout["open_questions"]
