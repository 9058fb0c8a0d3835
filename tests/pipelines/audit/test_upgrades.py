"""tests/stored holds an invented workspace as each format version wrote it. `python -m support.stored` adds one."""

import json
import os
import subprocess
import sys
import zipfile

import duckdb
import pytest

from fundline import sql
from fundline.pipelines.store.paths import FORMAT_VERSION
from support.workspaces import REPOSITORY, Firm

OLD_DUCKDB = REPOSITORY / "build/old-duckdb"


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def stored(request, tmp_path):
    with zipfile.ZipFile(REPOSITORY / f"tests/stored/format-{request.param}.zip") as zipped:
        zipped.extractall(tmp_path)
    assert json.loads((tmp_path / "store/format.json").read_text())["format_version"] == request.param
    return Firm(tmp_path)


def test_a_stored_workspace_opens_whole_and_carries_on(stored):
    then = json.loads((stored.root / ".figures.json").read_text())
    assert [{key: each[key] for key in then[0]} for each in stored.figures()] == then
    assert stored("verify", "--json").json["valuations"] == 4
    assert "schemes/one/assets.csv changed" in stored("diff").out
    assert stored.run("2022-01", reports=True).status == 0
    assert [each["id"] for each in stored.figures("--month", "2021-12")] == [each["id"] for each in then]
    assert "It is current" in stored("trace", stored.id("2021-12")).out
    assert len(stored("sql", "--json", "FROM sign_offs").json) == 1


def test_a_new_migration_is_applied_once_and_the_older_version_can_still_read(stored, monkeypatch):
    figures, scripts = stored.figures(), sql.scripts
    added = {"9999_later.sql": "ALTER TABLE history.runs ADD COLUMN later INTEGER DEFAULT 7"}
    with monkeypatch.context() as newer:
        newer.setattr(sql, "scripts", lambda folder: scripts(folder) | (added if folder == "migrations" else {}))
        assert stored.figures() == figures
        assert [stored.run(month).status for month in ("2022-01", "2022-02")] == [0, 0]
    with duckdb.connect(stored.root / "warehouse.duckdb", read_only=True) as connection:
        assert connection.execute("SELECT later FROM history.runs").fetchall() == [(7,)] * 5
    assert stored.figures("--month", "2021-12") == figures
    assert stored.run("2022-03").status == 0


def test_a_newer_format_is_refused_untouched(rerun):
    (rerun.root / "store/format.json").write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    (rerun.root / "warehouse.duckdb").unlink()
    before = {path: path.stat().st_mtime_ns for path in rerun.root.rglob("*")}
    for command in (
        "run",
        "check",
        "figures",
        "verify",
        "diff",
        "trace abcdef",
        "sql",
        "sign-off --month 2022-01 --by X",
    ):
        result = rerun(*command.split())
        assert result.status == 1 and "newer Fundline" in result.err
    assert {path: path.stat().st_mtime_ns for path in rerun.root.rglob("*")} == before


@pytest.mark.skipif(not OLD_DUCKDB.is_dir(), reason="`make test` installs DuckDB 1.x")
def test_every_mart_reads_the_same_in_duckdb_1(published):
    marts = [each["mart"] for each in published("sql", "--json").json]
    script = """
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=True)
print(duckdb.__version__, [sorted(map(repr, connection.execute(f"FROM {mart}").fetchall())) for mart in sys.argv[2:]])
"""
    command = [sys.executable, "-c", script, published.root / "warehouse.duckdb", *marts]
    old, new = (
        subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path}, text=True).split(" ", 1)
        for path in (str(OLD_DUCKDB), "")
    )
    assert old[0].startswith("1.") and new[0].startswith("2.") and len(marts) > 15
    assert old[1] == new[1]
