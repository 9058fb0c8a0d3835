"""Opens a store to read it, with or without the user's files."""

from contextlib import suppress
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.store import pending, warehouse
from fundline.pipelines.store.paths import NOTHING_PUBLISHED, Store
from fundline.pipelines.store.seals import broken
from fundline.pipelines.workspace.paths import Workspace


def open_store(folder: Path) -> Store:
    """First finishes what a killed run had published, and rebuilds a lost warehouse, if it can."""
    store = Store.of(Workspace(folder.resolve()) if (folder / "store/runs").is_dir() else Workspace.at(folder))
    needed = (store.warehouse, *(store.root / "tables" / name for name in ("assets", "curves", "members", "series")))
    if (store.root / pending.FOLDER).exists() or (store.runs() and not all(map(Path.exists, needed))):
        from fundline.pipelines.store.archive import Archive  # slow to load, and seldom needed

        # A run has the lock, or the store is read-only. What is there can still be read.
        with suppress(OSError, Refusal), store.locked(wait=False):
            Archive(store)  # which makes the tables that the marts need
            if not warehouse.lost_runs(store):
                warehouse.refresh(store)
    return store


def damage(folder: Path) -> list[Finding]:
    """What might explain a failure to read it."""
    store, remedy = Store(folder / "store"), "Restore it from a backup. `fundline verify` checks the rest."
    return [Finding(problem, remedy, file) for run in store.runs() for file, problem in broken(store, run)]


def published_store(folder: Path) -> Store:
    if not (store := open_store(folder)).runs():
        raise Refusal(NOTHING_PUBLISHED)
    return store
