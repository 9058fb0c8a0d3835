"""The store's folders, its format version and its lock."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.atomic import write_whole
from fundline.pipelines.progress import say
from fundline.pipelines.workspace import Workspace

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Store:
    root: Path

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
        return self.root.parent / "warehouse.duckdb"

    @property
    def scratch(self) -> Path:
        return self.root / "scratch"

    def run(self, name: str) -> Path:
        return self.root / "runs" / name

    def runs(self) -> list[str]:
        return sorted(path.name for path in (self.root / "runs").glob("[0-9]*"))

    @contextmanager
    def locked(self) -> Iterator[None]:
        """One writer at a time. The system frees the lock if its holder dies."""
        self.root.mkdir(mode=0o700, exist_ok=True)
        lock = FileLock(self.root / "lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            say("Waiting for another run in this workspace to finish")
            lock.acquire()
        try:
            shutil.rmtree(self.scratch, ignore_errors=True)  # left by a run that was killed
            if not (marker := self.root / "format.json").exists():
                write_whole(marker, json.dumps({"format_version": FORMAT_VERSION}).encode())
            yield
        finally:
            lock.release()
