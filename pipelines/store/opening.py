"""Opens a store to read it, with or without the user's files."""

from contextlib import suppress
from pathlib import Path

from fundline.checks.findings import Refusal
from fundline.pipelines.store import pending, warehouse
from fundline.pipelines.store.layout import NOTHING_PUBLISHED, Store
from fundline.pipelines.workspace import Workspace


def open_store(folder: Path) -> Store:
    """First finishes what a killed run had published, and rebuilds a lost warehouse, if it can."""
    store = Store.of(Workspace(folder.resolve()) if (folder / "store/runs").is_dir() else Workspace.at(folder))
    if (store.root / pending.FOLDER).exists() or (store.runs() and not store.warehouse.exists()):
        # A run has the lock, or the store is read-only. What is there can still be read.
        with suppress(OSError, Refusal), store.locked(wait=False):
            warehouse.refresh(store)
    return store


def published_store(folder: Path) -> Store:
    if not (store := open_store(folder)).runs():
        raise Refusal(NOTHING_PUBLISHED)
    return store
