"""The store's folders, its format version, its lock and who may read it."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.store import pending
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say

FORMAT_VERSION = 1
NOTHING_PUBLISHED = Finding("nothing is published in this workspace", "Use `fundline run` first.")
_MODES = {"owner": 0o700, "group": 0o750, "everyone": 0o755}


@dataclass(frozen=True)
class Store:
    root: Path
    staged: Path | None = None  # with this, it is the store as it will be once that is published

    @classmethod
    def of(cls, workspace: Workspace) -> "Store":
        """Refuses, before anything is touched, a store that this version cannot read."""
        store = cls(workspace.root / "store")
        marker, name = store.root / "format.json", "store/format.json"
        if marker.exists() or store.runs():
            try:
                newer = json.loads(marker.read_bytes())["format_version"] > FORMAT_VERSION
            except (FileNotFoundError, ValueError, KeyError, TypeError):
                raise Refusal(Finding("is missing or damaged", "Restore it from a backup.", name)) from None
            if newer:
                raise Refusal(Finding("was written by a newer Fundline", "Upgrade Fundline.", name))
        return store

    @property
    def warehouse(self) -> Path:
        return self.staged / pending.WAREHOUSE if self.staged else self.root.parent / "warehouse.duckdb"

    @property
    def output(self) -> Path:
        return self.root.parent / "output"

    @property
    def scratch(self) -> Path:
        return self.root / "scratch"

    def archived(self, sha256: str) -> Path:
        return self.root / "archive" / Path(sha256).name

    def table(self, name: str, reading: str) -> Path:
        return self.root / "tables" / name / f"{reading}.parquet"

    def run(self, name: str) -> Path:
        if self.staged and (folder := self.staged / "runs" / name).is_dir():
            return folder
        return self.root / "runs" / name

    def runs(self) -> list[str]:
        folders = filter(None, (self.root, self.staged))
        return sorted(path.name for folder in folders for path in (folder / "runs").glob("[0-9]*"))

    def restrict(self, readable_by: str) -> None:
        """Shutting the folder shuts all that is in it."""
        with suppress(PermissionError, FileNotFoundError):  # it is another user's, or there is no warehouse yet
            self.root.chmod(self.root.stat().st_mode & 0o7000 | _MODES[readable_by])
            self.warehouse.chmod(self.file_mode)

    @property
    def file_mode(self) -> int:
        return self.root.stat().st_mode & 0o666

    @contextmanager
    def locked(self, wait: bool = True) -> Iterator[None]:
        """One writer at a time. The system frees the lock if its holder dies. Without `wait`, raises TimeoutError."""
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
            shutil.rmtree(self.scratch, ignore_errors=True)  # left by a run that was killed
            if not (marker := self.root / "format.json").exists():
                write_whole(marker, json.dumps({"format_version": FORMAT_VERSION}).encode())
            pending.finish(self.root)
            yield
        finally:
            shutil.rmtree(self.scratch, ignore_errors=True)
            lock.release()


def run_number(run: str) -> int:
    return int(run.partition("-")[0])
