"""Real processes that are killed, run out of room, or meet another."""

import re
import shutil
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import duckdb
import pytest

from support.forked import Forked, killed_at, on_a_small_disk
from support.workspaces import Firm, edit

RUN = ("run", "--from", "2022-02", "--to", "2022-03")
# The run is killed as it is about to do what matches the pattern.
STAGES = {
    "setting up Dagster": ("sqlite3.connect .*schedules", "old"),
    "archiving": ("rename .*store/archive/", "old"),
    "parsing": ("rename .*store/tables/", "old"),
    "checking": ("rename .*cache/survey", "old"),
    "valuing": ("mkdir .*/ids$", "old"),
    "rendering": ("rename .*scratch/.*solvency.html$", "old"),
    "about to publish": ("rename .*store/pending$", "old"),
    "putting old pages away": ("rename .*superseded/.*solvency.html", "new"),
    "moving the run": ("rename .* .*store/runs/", "new"),
    "replacing the warehouse": ("rename .*next.duckdb .*warehouse.duckdb$", "new"),
    "moving the pages": ("rename .*copy/output/2022-0./index.html", "new"),
    "tidying": ("rmtree .*store/pending$", "new"),
}


def corrected(firm):
    edit(firm.scheme / "assets.csv", "3000000.0", "3100000.0")
    return firm


@pytest.fixture(scope="module")
def states(published, tmp_path_factory):
    firm = corrected(Firm(shutil.copytree(published.root, tmp_path_factory.mktemp("new") / "copy")))
    assert firm(*RUN).status == 0
    return {"old": (published.figures(), shown(published)), "new": (firm.figures(), shown(firm))}


def shown(firm):
    return {path: re.findall(rb'data-figure="(\w+)"', page) for path, page in firm.pages().items()}


def funding(firm):
    with duckdb.connect(firm.root / "warehouse.duckdb", read_only=True) as analyst:
        return [level for (level,) in analyst.execute("SELECT funding_level FROM funding ORDER BY date").fetchall()]


def assert_whole(firm, state):
    assert (firm.figures(), shown(firm)) == state
    assert funding(firm) == [
        each["value"] for each in state[0] if each["measure"] == "funding_level" and each["scheme"]
    ]


def assert_completes(firm, states):
    result = firm(*RUN)
    assert result.status == 0, result.err
    assert_whole(firm, states["new"])
    assert len(firm.pages("superseded")) == 4
    assert not [*firm.root.glob("store/pending"), *firm.root.glob("store/scratch"), *firm.root.rglob("*.draft")]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.parametrize("stage", STAGES)
def test_a_run_killed_at_any_stage(rerun, states, stage):
    pattern, outcome = STAGES[stage]
    if "Dagster" in stage:
        shutil.rmtree(rerun.root / "store/dagster")
    status, said = Forked(*RUN, "-w", corrected(rerun).root, within=partial(killed_at, pattern)).ended()
    assert status == -signal.SIGKILL, said
    # Even before Fundline is next used, no page contradicts what an analyst sees.
    seen = states["new" if len(funding(rerun)) == 4 else "old"]
    assert shown(rerun).items() <= seen[1].items()
    assert_whole(rerun, states[outcome])
    assert_completes(rerun, states)


def can_mount():
    command = ["unshare", "-rm", "mount", "-t", "tmpfs", "tmpfs", Path(__file__).parent]
    return shutil.which("unshare") and subprocess.run(command, capture_output=True).returncode == 0


@pytest.mark.skipif(not can_mount(), reason="cannot mount a small disk in a namespace")
@pytest.mark.parametrize("free", [0, 300_000, 900_000, 1_500_000, 2_200_000, 3_000_000])
def test_a_full_disk(rerun, states, tmp_path, free):
    (disk := tmp_path / "disk").mkdir()
    cramped = partial(on_a_small_disk, disk, corrected(rerun).root, free)
    status, said = Forked(*RUN, "-w", disk / "w", within=cramped).ended()
    assert status == 1 and "the disk is full" in said and "Traceback" not in said, said
    assert_whole(rerun, states["new" if len(rerun.figures()) > len(states["old"][0]) else "old"])
    assert_completes(rerun, states)


def test_two_runs_at_once(rerun, states):
    corrected(rerun)
    months = (["--month", "2022-03"], RUN[1:])
    runs = [Forked("run", "-w", rerun.root, *each) for each in months]
    statuses, messages = zip(*(run.ended() for run in runs), strict=True)
    assert statuses == (0, 0), messages
    assert "Waiting for another run" in "".join(messages)
    assert_whole(rerun, states["new"])


@pytest.mark.parametrize("read_only", [True, False])
def test_a_warehouse_held_open_by_another_program(rerun, states, read_only):
    holder = f"""
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only={read_only})
{read_only} or connection.execute("DELETE FROM history.breaches; CREATE TABLE notes AS SELECT 1")
while True:
    print(connection.execute("SELECT count(DISTINCT date) FROM figures").fetchone()[0], flush=True)
    input()
"""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", holder, rerun.root / "warehouse.duckdb"], **pipes, text=True) as other:
        assert other.stdout.readline() == "3\n"
        assert corrected(rerun).figures() == states["old"][0]
        assert_completes(rerun, states)
        assert other.communicate("\n")[0] == "3\n", "it goes on seeing the old state, whole"
    assert_whole(rerun, states["new"])
    assert rerun("verify", "--month", "2022-03").status == 0


@pytest.mark.parametrize(
    ("opened_late", "outcome"), [(False, "old"), (True, "new")], ids=["before the run", "at the last moment"]
)
def test_where_the_system_will_not_replace_an_open_file(rerun, states, monkeypatch, opened_late, outcome):
    assert rerun.run("2022-02").status == 0  # a copied workspace's warehouse is rebuilt before anything is valued
    replace = Path.replace

    def as_on_windows(source, target):
        is_only_a_trial = Path(source) == Path(target)
        if Path(target).name == "warehouse.duckdb" and not (opened_late and is_only_a_trial):
            raise PermissionError(13, "The process cannot access the file because it is being used by another process")
        return replace(source, target)

    with monkeypatch.context() as patched:
        patched.setattr(Path, "replace", as_on_windows)
        result = corrected(rerun)(*RUN)
        assert (
            result.status == 1
            and "warehouse.duckdb: cannot be replaced" in result.err
            and "Close the program" in result.err
        )
        assert (rerun.figures(), shown(rerun)) == states[outcome]
    assert_completes(rerun, states)
