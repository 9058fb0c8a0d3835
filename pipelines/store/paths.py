"""Where each thing lies in the store, which is the folder that keeps a workspace's inputs and published figures.

    warehouse.duckdb                        the database that analysts query, built from the runs
    output/                                 the reports
    store/format.json                       the version of this layout
    store/archive/SHA256                    a copy of each input file
    store/tables/TABLE/HASH.parquet         a table read from an input file, named by the file and how it was read
    store/cache/                            remembered results of reading and checking
    store/runs/RUN/TABLE.parquet            what a run recorded: its valuations, findings, sign-offs and so on
    store/runs/RUN/TABLE/BATCH.parquet      the figures of one batch of schemes in that run, and their inputs
    store/daily/runs/RUN/                   the daily estimates of one use of `fundline track`, laid out as a run is
    store/scratch/                          work in progress
    store/pending/                          a run that is published and is still being moved into place

The first two lie beside store/, in the workspace (the firm's folder). A *run* is one execution of the monthly job,
which values schemes in *batches*. A sign-off is stored as a run too, with no valuations. A run takes four steps:

1. It is *drafted* in a folder of its own under store/scratch/. If the process is killed, that folder is discarded.
2. It is *staged* once its figures are complete. It is still in the same folder, where its reports are then made.
3. It is *published* at the moment when that folder is renamed to store/pending/. From then on it cannot be lost.
4. Its files are moved from store/pending/ to store/runs/, warehouse.duckdb and output/, as `pending.py` describes.

This module also provides the store's lock, and sets who may read the store.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.store import pending
from fundline.pipelines.workspace.atomic import remove, write_whole
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say

FORMAT_VERSION = 1
NOTHING_PUBLISHED = Finding("nothing is published in this workspace", "Use `fundline run` first.")

_FORMAT_FILE = "format.json"
_FOLDER_PERMISSIONS = {"owner": 0o700, "group": 0o750, "everyone": 0o755}  # by who may read the store
_SPECIAL_BITS = 0o7000  # of a folder's permissions: setuid, setgid and sticky
_READ_AND_WRITE_BITS = 0o666


class BatchPlace(NamedTuple):
    """Identifies one batch of schemes in the store, and so the files that hold its figures."""

    run: str  # such as "00000012-9f3a61c0": the run's number, and a random suffix
    batch: str  # such as "00003": the batch's number within the run


def run_number(run: str) -> int:
    """The number by which users know a run: 12 for the run named "00000012-9f3a61c0"."""
    return int(run.partition("-")[0])


def batch_name(number: int) -> str:
    return f"{number:05d}"


@dataclass(frozen=True)
class Store:
    """The paths in one store.

    `staged` is normally None. If it is set to a staged run's folder in store/scratch/, the paths show the store as it
    will be once that run is published, so that the run's reports can be made beforehand.
    """

    root: Path
    staged: Path | None = None

    @classmethod
    def of(cls, workspace: Workspace) -> "Store":
        """The workspace's store. A store that this version cannot read is refused before anything is touched."""
        store = cls(workspace.root / "store")
        if (store.root / _FORMAT_FILE).exists() or store.runs():
            store._check_format()
        return store

    def _check_format(self) -> None:
        file_name = f"store/{_FORMAT_FILE}"
        try:
            stored_version = json.loads((self.root / _FORMAT_FILE).read_bytes())["format_version"]
            is_newer = stored_version > FORMAT_VERSION
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            raise Refusal(Finding("is missing or damaged", "Restore it from a backup.", file_name)) from None
        if is_newer:
            raise Refusal(Finding("was written by a newer Fundline", "Upgrade Fundline.", file_name))

    @property
    def warehouse(self) -> Path:
        if self.staged:
            return self.staged / pending.NEXT_WAREHOUSE
        return self.root.parent / "warehouse.duckdb"

    @property
    def output(self) -> Path:
        return self.root.parent / "output"

    @property
    def scratch(self) -> Path:
        return self.root / "scratch"

    @property
    def daily(self) -> "Store":
        """The store of daily estimates, which lies within this one and has runs of its own."""
        return Store(self.root / "daily")

    def archived(self, sha256: str) -> Path:
        """The path of the archive's copy of the input file with this checksum."""
        # The checksum may come from a stored record that has been edited. `.name` drops any folders from it, so that
        # text such as "../../other" cannot lead out of the archive.
        return self.root / "archive" / Path(sha256).name

    def table(self, name: str, reading: str) -> Path:
        """The path of a table read from an input file. `reading` is a hash of the file and of how it was read."""
        return self.root / "tables" / name / f"{reading}.parquet"

    def run(self, name: str) -> Path:
        """The folder of the run with this name."""
        if self.staged:
            staged_run = self.staged / "runs" / name
            if staged_run.is_dir():
                return staged_run
        return self.root / "runs" / name

    def runs(self) -> list[str]:
        """The names of all the runs, oldest first."""
        folders = list((self.root / "runs").glob("[0-9]*"))
        if self.staged:
            folders += (self.staged / "runs").glob("[0-9]*")
        return sorted(folder.name for folder in folders)

    def name_in_workspace(self, path: Path) -> str:
        """A path as messages give it: relative to the workspace, such as "output/2024-12/index.html"."""
        return path.relative_to(self.root.parent).as_posix()

    def restrict(self, readable_by: str) -> None:
        """Lets the "owner", the "group" or "everyone" read the store and the warehouse.

        Within the store, only the top folder's permissions are set, since nobody can reach a file in a closed folder.
        """
        with suppress(PermissionError, FileNotFoundError):  # the store is another user's, or has no warehouse yet
            special_bits = self.root.stat().st_mode & _SPECIAL_BITS
            self.root.chmod(special_bits | _FOLDER_PERMISSIONS[readable_by])
            self.warehouse.chmod(self.file_mode)

    @property
    def file_mode(self) -> int:
        """The permissions that let exactly those who can read the store read a file outside it, such as the warehouse.

        They are the store folder's own read and write permissions: a folder with 0o750 gives 0o640.
        """
        return self.root.stat().st_mode & _READ_AND_WRITE_BITS

    @contextmanager
    def locked(self, wait: bool = True) -> Iterator[None]:
        """Holds the store's lock, so that there is one writer at a time, and first tidies up after a killed run.

        The system frees the lock if its holder dies. If another process has the lock and `wait` is false, this raises
        filelock's `Timeout`, which is a kind of OSError.
        """
        if any("?" in name for name in self.root.parts[1:]):  # DuckDB takes what follows it for the options of a URL
            problem = "has a ? in its path, and DuckDB cannot write a database there"
            raise Refusal(Finding(problem, "Rename the folder that has the ? in its name.", str(self.root.parent)))
        self.root.mkdir(mode=0o700, exist_ok=True)
        lock = FileLock(self.root / "lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            if not wait:
                raise
            say("Waiting for another run in this workspace to finish")
            lock.acquire()
        try:
            self._clear_scratch()  # left by a run that was killed
            format_file = self.root / _FORMAT_FILE
            if not format_file.exists():
                write_whole(format_file, json.dumps({"format_version": FORMAT_VERSION}).encode())
            pending.move_into_place(self.root)
            yield
        finally:
            try:
                self._clear_scratch()
            finally:
                lock.release()

    def _clear_scratch(self) -> None:
        with suppress(OSError):  # nothing reads what is left, and the next run tries again
            remove(self.scratch)
