import shutil
import stat
import sys

import pytest

from support.derivations import searchable
from support.workspaces import MEMBERS, SCHEME, edit, extract_text

HOSTILE = "x'); DROP TABLE runs; --"


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")
def test_the_store_is_its_owners_unless_configured_otherwise(rerun):
    store, warehouse = rerun.root / "store", rerun.root / "warehouse.duckdb"
    assert (mode(store), mode(warehouse)) == (0o700, 0o600)
    rerun.add_to_firm('[store]\nreadable_by = "group"\n')
    rerun.valued("2022-03")
    assert (mode(store), mode(warehouse)) == (0o750, 0o640)
    edit(rerun.root / "fundline.toml", '"group"', '"owner"')
    store.chmod(0o777)
    rerun.valued("2022-03")
    assert (mode(store), mode(warehouse)) == (0o700, 0o600)


def test_no_members_data_is_in_a_page_its_lineage_or_dagsters_logs(firm):
    odd = MEMBERS[-1] | {"member_id": "NI987654", "pension_old": 876543.21}
    firm.extract.write_text(extract_text([*MEMBERS[:-1], odd]))
    correction = 'member = "001"\ncolumn = "salary"\nwas = {salary}\nvalue = 54321.98\nreason = "Payroll says so"'
    (firm.scheme / "decisions.toml").write_text(
        f'[[correct]]\nfile = "members/2021-12-31.csv"\n{correction.format(**MEMBERS[1])}'
    )
    result = firm.run("2022-01", reports=True)
    assert result.status == 0 and "NI987654" in result.err
    logs = [path.read_bytes() for path in firm.root.glob("store/dagster/**/*.db*")]
    pages = [searchable(page) for page in firm.pages().values()]
    written = b"".join([*pages, *logs, firm("trace", firm.id("2022-01"), "--json").out.encode()])
    assert b"Payroll says so" in written and logs
    for secret in (
        "NI987654",
        "876543.21",
        "54321.98",
        MEMBERS[1]["salary"],
        *(each["date_of_birth"] for each in MEMBERS),
    ):
        assert str(secret).encode() not in written


def test_ids_and_text_neither_escape_nor_reach_sql(firm, tmp_path):
    for name in (HOSTILE, "superseded", "Index.HTML"):
        firm.copy_scheme(name, SCHEME)
    shutil.rmtree(firm.scheme)
    result = firm.run("2021-12", reports=True)
    assert result.status == 1 and "has the name of the firm's report" in result.err
    assert {path.parts[2] for path in firm.pages()} == {"index.html", HOSTILE, "superseded"}
    narrowed = ("--scheme", HOSTILE, "--month", "2021-12")
    edit(firm.scheme.with_name(HOSTILE) / "assets.csv", "3000000.0", "3100000.0")
    for command in (
        ("sign-off", "--by", HOSTILE),
        ("run", "--restate", HOSTILE),
        ("diff",),
        ("verify",),
        ("figures", "--as-known-at", "2999-01-01"),
        ("trace", "--member", "001"),
        ("trace", "--file", f"schemes/{HOSTILE}/men.csv"),
    ):
        assert firm(*command, *narrowed).status == 0, command
    assert firm("sql", "--json", "SELECT reason FROM restatements WHERE scheme NOT NULL").json == [{"reason": HOSTILE}]
    for command in (["run"], ["sign-off", "--by", "x"], ["export", "audit-pack", "--output", tmp_path / "pack.zip"]):
        assert firm(*command, "--scheme", "../../outside", "--month", "2021-12").status == 2
    assert list(tmp_path.iterdir()) == [firm.root]
