"""Distinctive invented values are planted in extracts, and every byte of the workspace is searched for them."""

import hashlib
import io
import json
import shutil
import zipfile
from datetime import date
from functools import partial

import duckdb
import polars as pl
import pytest

from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.seals import seal
from support.daily import write_days
from support.derivations import searchable
from support.forked import Forked, killed_at
from support.plain_scheme import MEMBERS, START
from support.workspaces import REPOSITORY, SCHEME, Firm, edit, extract_text, fundline

WHO = ("--by", "A. N. Officer", "--reason", "Retention period over")
OLD = ("erase", "--before", "2022-02-01", *WHO)
ALL_MONTHS = ("run", "--from", "2021-12", "--to", "2022-04", "--no-reports")
PENSIONER = {"status": "pensioner", "sex": "M", "pension_new": 0}
# Only the first extract has these: an id, dates of birth, amounts, a refused cell, and the reason for a decision.
PLANTED = ("QX7LEAVER", "1941-07-19", "1943-09-23", "4321.87", "4319.63", "QX7GARBLED", "1942-08-21", "QX7REASON")
LEAVER = PENSIONER | {"member_id": "QX7LEAVER", "date_of_birth": "1941-07-19", "pension_old": 4321.87}
STAYER = PENSIONER | {"member_id": "QX7STAYER", "date_of_birth": "1943-09-23", "pension_old": 2000}
OLD_DECISION = """
[[correct]]
file = "members/2021-12-31 part 2.csv"
member = "QX7LEAVER"
column = "date_of_birth"
was = "1941-07-19"
value = 1942-08-21
reason = "QX7REASON"
"""
NEW_DECISION = """
[[correct]]
file = "members/2022-02-28.csv"
member = "QX7STAYER"
column = "pension_old"
was = "2000"
value = 2100
reason = "Confirmed"
"""


def contents(path):
    """A file's bytes, followed by whatever is compressed or encoded in them, as text."""
    data = path.read_bytes()
    if data.startswith(b"PAR1"):
        return data + repr(pl.read_parquet(io.BytesIO(data)).write_json()).encode()
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as zipped:
            return data + b"".join(searchable(zipped.read(name)) for name in zipped.namelist())
    if path.suffix == ".html":
        return searchable(data)
    if path.suffix == ".duckdb":
        with duckdb.connect(path, read_only=True) as database:
            for (table,) in database.execute("SELECT schema_name || '.' || table_name FROM duckdb_tables()").fetchall():
                data += database.table(table).pl().write_json().encode()
    return data


def holders(firm, values=PLANTED):
    """The files that have any of the values, apart from the user's own."""
    paths = [path for path in firm.root.rglob("*") if path.is_file() and not path.is_relative_to(firm.root / "schemes")]
    found = {path: contents(path) for path in paths}
    return {
        path.relative_to(firm.root).as_posix() for path in paths if any(each.encode() in found[path] for each in values)
    }


def months(listed):
    return [row["date"][:7] for row in listed]


def faults(firm):
    result = firm("verify", "--json")
    assert result.status == 1
    return [(fault["kind"], fault["file"]) for fault in json.loads(result.out)["faults"]]


def copy_of(firm, path):
    return firm.root / "store/archive" / hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.fixture(scope="module")
def history(published, tmp_path_factory):
    """Scheme one has an extract in two parts, once refused and once superseded, and then a second extract."""
    firm = Firm(shutil.copytree(published.root, tmp_path_factory.mktemp("history") / "firm"))
    two = firm.copy_scheme("two", SCHEME.replace("Invented Scheme", "Another"))
    (two / "members" / firm.extract.name).write_text(extract_text(MEMBERS[1:]))
    firm.statements(*((day, "fixed_gilts", 7e6) for day in (START, "2022-02-28")))
    part = firm.extract.with_name("2021-12-31 part 2.csv")
    part.write_text(extract_text([LEAVER | {"sex": "QX7GARBLED"}, STAYER]))
    edit(firm.extract, "deferred", "asleep")  # Excel would change this member's id, so the list is also a workbook
    assert firm("check").status == firm.run("2021-12").status == 1
    firm.extract.write_text(extract_text())
    part.write_text(extract_text([LEAVER | {"pension_old": 4319.63}, STAYER]))
    firm("status")  # this version is archived, though no run lists it
    part.write_text(extract_text([LEAVER, STAYER]))
    firm.valued("2021-12")
    later = extract_text([*MEMBERS, STAYER | {"date_of_birth": "1944-01-01"}])
    firm.extract.with_name("2022-02-28.csv").write_text(later)
    (firm.scheme / "decisions.toml").write_text(OLD_DECISION + NEW_DECISION)
    firm("check")
    assert firm(*ALL_MONTHS).status == 0
    assert firm("sign-off", "--month", "2022-03", "--by", "An Actuary").status == 0
    return firm


@pytest.fixture
def kept(history, tmp_path):
    return Firm(shutil.copytree(history.root, tmp_path / "firm"))


def test_old_extracts_are_erased_from_every_place_and_stay_erased(kept):
    places = {"/".join(name.split("/")[:2]) for name in holders(kept)}
    assert places >= {"store/archive", "store/tables", "store/cache", "store/runs", "queries/one"}
    assert any(name.endswith(".xlsx") for name in holders(kept)) and any("sources" in name for name in holders(kept))
    figures, pages, sign_offs = kept.figures(), kept.pages(), kept("export", "sign_offs").out
    own_files = {path: path.read_bytes() for path in kept.root.glob("schemes/**/*.*")}

    erased = kept(*OLD, "--yes", "--json").json
    assert holders(kept) == set() and holders(kept, ["QX7STAYER"])
    assert own_files == {path: path.read_bytes() for path in own_files}
    assert erased["own_files"] == [
        f"schemes/one/{name}" for name in ("members/2021-12-31 part 2.csv", "members/2021-12-31.csv", "decisions.toml")
    ]
    assert erased["notes"] == ["The extract of two at 2021-12-31 stays, since the scheme is still valued from it."]
    verdict = kept("verify", "--json").json
    assert months(verdict["not_recomputed"]) == ["2021-12", "2022-01", "2022-02"]
    assert months(verdict["movements_not_recomputed"]) == ["2022-03", "2022-04"]
    assert kept("sql", "--json", "SELECT scheme, erased_by, reason FROM erasures").json == [
        {"scheme": "one", "erased_by": "A. N. Officer", "reason": "Retention period over"}
    ]

    # The user's files are still there, and then they are not.
    result = kept(*ALL_MONTHS)
    assert result.status == 0 and "still has members' data that was erased" in result.err
    assert "have changed" not in result.err
    assert kept.run("2022-05").status == kept("check").status == kept("status").status == 0
    assert holders(kept) == set()
    for path in kept.scheme.glob("members/2021*"):
        path.unlink()
    (kept.scheme / "decisions.toml").write_text(NEW_DECISION)
    assert kept(*ALL_MONTHS).status == kept("run", "--changed", "--no-reports").status == 0
    assert [figure for figure in kept.figures() if figure["date"] < "2022-05"] == figures
    assert (kept.pages(), kept("export", "sign_offs").out) == (pages, sign_offs)
    assert "There is nothing to erase" in kept(*OLD, "--yes").out

    edit(kept.scheme / "assets.csv", "2022-02-28,fixed_gilts,7", "2022-02-28,fixed_gilts,8")
    assert "--restate" in kept.run("2022-04").err and kept.month("2022-04")("assets") < 7.5e6
    assert kept("run", "--month", "2022-04", "--no-reports", "--restate", "Corrected").status == 0
    assert kept.month("2022-04")("assets") > 7.5e6 and kept("verify").status == 0


def test_commands_say_that_the_data_was_erased(kept):
    assert kept(*OLD, "--yes").status == 0
    pack = kept.root.parent / "pack.zip"
    for command in (
        ("trace", "--member", "001"),
        ("export", "member-values"),
        ("export", "audit-pack", "--output", pack),
    ):
        result = kept(*command, "--scheme", "one", "--month", "2022-01")
        assert result.status == 1 and "was erased by A. N. Officer" in result.err
        assert kept(*command, "--scheme", "one", "--month", "2022-04").status == 0
    assert fundline("verify", pack).status == 0
    assert not any(value.encode() in contents(pack) for value in PLANTED)
    assert "was erased by A. N. Officer" in kept("export", "members").err
    assert "was erased by A. N. Officer" in kept("diff", "--scheme", "one").out


@pytest.mark.parametrize("keeps_folder", [True, False])
def test_a_departed_scheme_is_erased_and_stays_in_past_totals(kept, keeps_folder):
    refused = kept("erase", "--scheme", "one", *WHO, "--yes")
    assert refused.status == 1 and "is still being valued" in refused.err
    figures = kept.figures()
    if keeps_folder:
        edit(kept.settings, "[benefits]", "until = 2022-04-30\n[benefits]")
    else:
        shutil.rmtree(kept.scheme)
    assert kept("erase", "--scheme", "one", *WHO, "--yes").status == 0
    assert kept(*ALL_MONTHS).status == kept("run", "--changed", "--no-reports").status == 0
    assert kept.figures() == figures
    assert kept.run("2022-05").status == kept("status").status == kept("check").status == 0
    assert holders(kept, [*PLANTED, "QX7STAYER", "1944-01-01"]) == set()
    assert len(kept("verify", "--json").json["not_recomputed"]) == 5


def test_nothing_is_erased_until_it_is_confirmed(kept, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    before = holders(kept)
    assert kept("erase", "--before", "2022-02-01", "--yes").status == kept("erase", *WHO, "--yes").status == 2
    shown = kept("erase", "--before", "2022-02-01", "--dry-run")
    assert "members/2021-12-31 part 2.csv" in shown.out and "queries/one/queries-1.csv" in shown.out
    for typed in (io.StringIO("erase\n"), Terminal("yes\n")):
        monkeypatch.setattr("sys.stdin", typed)
        assert kept(*OLD).status == 1
    assert holders(kept) == before
    monkeypatch.setattr("sys.stdin", Terminal("erase\n"))
    assert kept(*OLD).status == 0 and holders(kept) == set()


def test_an_erasure_hides_no_loss_and_no_tampering(kept):
    old_copy = copy_of(kept, kept.extract.with_name("2021-12-31 part 2.csv"))
    old_bytes = old_copy.read_bytes()
    old_copy.unlink()
    refused = kept(*OLD, "--yes")
    assert refused.status == 1 and "does not verify" in refused.err
    despite = Firm(shutil.copytree(kept.root, kept.root.with_name("despite")))
    assert despite(*OLD, "--yes", "--despite-faults").status == 0 and ("erasure", None) in faults(despite)

    old_copy.write_bytes(old_bytes)
    blanked = kept.root / kept(*OLD, "--yes", "--json").json["blanked"][0]
    store = Store(kept.root / "store")
    *_, previous, last = map(store.run, store.runs())
    # A forged record, sealed again, claims a lost statement and an altered table of figures for the erasure.
    statement = copy_of(kept, kept.scheme / "assets.csv")
    statement.unlink()
    altered = store.run(store.runs()[0]) / "figures/00001.parquet"
    pl.read_parquet(altered).with_columns(pl.col("value") * 2).write_parquet(altered)
    record = json.loads((last / "erasure.json").read_text())
    record["schemes"]["one"]["extracts"].append("assets.csv")
    record["schemes"]["one"]["removed"].append(statement.name)
    record["blanked"][altered.relative_to(store.root).as_posix()] = hashlib.sha256(altered.read_bytes()).hexdigest()
    (last / "erasure.json").write_text(json.dumps(record))
    seal(last, previous)
    pl.read_parquet(blanked).head(0).write_parquet(blanked)
    old_copy.write_bytes(old_bytes)  # as from a backup
    expected = [("archive", statement), ("record", altered), ("figure", altered), ("record", blanked)]
    assert set(faults(kept)) >= {
        (kind, store.name_in_workspace(path)) for kind, path in (*expected, ("erasure", old_copy))
    }


def test_a_file_that_another_scheme_uses_stays(rerun):
    rerun.copy_scheme("two", SCHEME)
    assert rerun.run("2022-01").status == 0
    shared = copy_of(rerun, rerun.extract)
    shutil.rmtree(rerun.scheme)
    assert (
        "schemes/two/members/2021-12-31.csv has the same bytes" in rerun("erase", "--scheme", "one", *WHO, "--yes").out
    )
    assert rerun("sql", "--json", "SELECT DISTINCT scheme FROM members").json == [{"scheme": "two"}]
    assert rerun("verify").status == 0
    shared.unlink()
    assert ("archive", f"store/archive/{shared.name}") in faults(rerun)


@pytest.mark.parametrize(
    "step",
    ["rename .*store/pending$", "rename .*store/runs/.*/sources/", "rename .*scratch/[0-9a-f]+ .*warehouse.duckdb$"],
)
def test_a_killed_erasure_can_be_finished(kept, step):
    is_last_step = "warehouse" in step
    status, _ = Forked("-w", kept.root, *OLD, "--yes", within=partial(killed_at, step)).ended()
    assert status < 0
    if "pending" in step:  # nothing had been recorded or removed
        assert "No erasure is unfinished" in kept("erase", "--finish").out and holders(kept)
    else:
        assert ("erasure", "store/erasing") in faults(kept)
        assert (kept("status") if is_last_step else kept("erase", "--finish")).status == 0
        assert holders(kept) == set()
    assert kept("verify").status == 0


def test_days_studies_and_a_renamed_scheme_are_erased(firm):
    firm.extract.write_text(extract_text([*MEMBERS, LEAVER]))
    (firm.scheme / "decisions.toml").write_text(OLD_DECISION.replace(" part 2", ""))
    firm.valued("2021-12")
    write_days(firm, {10: 0.0})
    assert firm("track", "--to", "2022-01-10").status == 0
    study = firm("study", "funding", "--paths", "20", "--years", "2", "--no-reports")
    assert study.status == 0, study.err
    assert {name.split("/")[1] for name in holders(firm)} >= {"daily", "studies"}

    folder = firm.scheme.rename(firm.scheme.with_name("new"))
    edit(folder / "scheme.toml", "[benefits]", 'formerly = ["one"]\nuntil = 2022-01-31\n[benefits]')
    assert firm("erase", "--scheme", "new", *WHO, "--yes").status == 0
    assert holders(firm) == set()
    assert firm("sql", "--json", "SELECT DISTINCT scheme FROM daily_funding").json == [{"scheme": "new"}]
    assert firm("verify", "--json").json["daily_erased"] == 1


def test_a_workspace_from_the_first_release_can_be_erased(tmp_path):
    with zipfile.ZipFile(REPOSITORY / "tests/stored/format-1.zip") as zipped:
        zipped.extractall(tmp_path)
    stored = Firm(tmp_path)
    births = [str(member["date_of_birth"]) for member in MEMBERS]
    figures, pages = stored.figures(), stored.pages()
    assert len(holders(stored, births)) >= 2
    edit(stored.settings, "[benefits]", "until = 2021-12-31\n[benefits]")
    assert stored("erase", "--before", date(2022, 1, 1), *WHO, "--yes").status == 0
    assert holders(stored, births) == set() and (stored.figures(), stored.pages()) == (figures, pages)
    assert "one can no longer be recomputed for 2021-12" in stored("verify").out
