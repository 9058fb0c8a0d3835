"""Windows' rules for files, simulated: what it refuses, and what a renamed file keeps."""

import os
from collections import Counter
from pathlib import Path

import pytest

from fundline.pipelines.store.archive import Archive
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace import atomic
from fundline.pipelines.workspace.input_file import InputFile
from support.workspaces import edit


def in_use(path):
    error = PermissionError(13, "The process cannot access the file because it is being used by another process", path)
    error.winerror = 32
    return error


class Windows:
    """`is_open(path)` says whether another program has a file open, which stops its being renamed or removed."""

    def __init__(self, monkeypatch):
        self.is_open = lambda path: False
        self.pauses = []
        self.made_in = {}  # by the path of a renamed file, where it was made, which decides who may open it
        self._replace, self._unlink = os.replace, os.unlink
        monkeypatch.setattr(Path, "rename", lambda source, target: self.rename(source, target))
        monkeypatch.setattr(Path, "replace", lambda source, target: self.replace(source, target))
        monkeypatch.setattr(os, "unlink", self.unlink)
        monkeypatch.setattr(atomic, "sleep", self.pauses.append)
        monkeypatch.setattr(atomic, "_RENAMING_KEEPS_ACCESS_LIST", True)

    def rename(self, source, target):
        if Path(target).exists():
            raise FileExistsError(17, "Cannot create a file when that file already exists", str(target))
        self.replace(source, target)

    def replace(self, source, target):
        for path in (source, Path(target)):
            if path.exists() and self.is_open(path):
                raise in_use(str(path))
        self._replace(source, target)
        self.made_in[Path(target)] = self.made_in.get(source, source.parent)

    def unlink(self, path, **where):
        if self.is_open(Path(path)):
            raise in_use(str(path))
        self._unlink(path, **where)


@pytest.fixture
def windows(monkeypatch):
    return Windows(monkeypatch)


def test_reports_and_the_warehouse_are_made_in_the_folders_where_they_stay(rerun, windows):
    assert rerun.run("2022-03", reports=True).status == 0
    shared = [*rerun.root.glob("output/2022-03/**/*.html"), rerun.root / "warehouse.duckdb"]
    assert len(shared) == 5
    assert [windows.made_in[path] for path in shared] == [path.parent for path in shared]
    assert rerun("verify", "--month", "2022-03").status == 0


def test_a_run_waits_for_a_virus_scanner_that_holds_every_file(rerun, windows):
    tries = Counter()

    def scanner(path):
        tries[path] += 1
        return tries[path] == 1 and path.name != "lock" and ".db" not in path.name

    edit(rerun.scheme / "assets.csv", "3000000.0", "3100000.0")
    windows.is_open = scanner
    result = rerun.run("2022-02", reports=True)
    assert result.status == 0, result.err
    assert windows.pauses and len(rerun.pages("superseded")) == 4
    assert not [*rerun.root.glob("store/pending"), *rerun.root.rglob("*.draft")]
    windows.is_open = lambda path: False
    assert rerun("verify", "--month", "2022-02").status == 0


def test_a_file_that_stays_open_is_given_up_with_a_remedy(rerun, windows):
    windows.is_open = lambda path: path.name == "warehouse.duckdb"
    result = rerun.run("2022-03")
    assert result.status == 1 and "Close the program" in result.err and windows.pauses


def test_other_refusals_are_not_waited_for(windows, tmp_path):
    with pytest.raises(FileNotFoundError):
        atomic.move(tmp_path / "missing", tmp_path / "target")
    assert windows.pauses == []


def test_the_slower_of_two_workers_leaves_the_archived_file_that_the_other_is_reading(windows, tmp_path, monkeypatch):
    (tmp_path / "table.csv").write_text("age,qx\n")
    file = InputFile.read(tmp_path / "table.csv", "table.csv")
    store = Store(tmp_path / "store")
    slower, quicker = Archive(store), Archive(store)
    flush = atomic.flush

    def overtaken(*paths):
        monkeypatch.setattr(atomic, "flush", flush)
        quicker.keep(file)
        windows.is_open = lambda path: path == store.archived(file.sha256)

    monkeypatch.setattr(atomic, "flush", overtaken)
    slower.keep(file)
    assert store.archived(file.sha256).read_bytes() == file.data
    assert windows.pauses == [] and list(store.scratch.iterdir()) == []


def test_a_file_with_other_contents_is_replaced(windows, tmp_path):
    for contents in (b"old", b"new"):
        atomic.write_whole(tmp_path / "note", contents)
    assert (tmp_path / "note").read_bytes() == b"new"
