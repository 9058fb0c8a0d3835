"""Opens the store for commands that only read it. They need none of the user's input files, and wait for no lock.

The *store* is the folder store/, which keeps every input and every published figure, with a folder for each *run* that
recorded something. The *warehouse* is a database that is built from the store, and can be rebuilt from it.
"""

from contextlib import suppress
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.store import pending, warehouse
from fundline.pipelines.store.paths import NOTHING_PUBLISHED, Store
from fundline.pipelines.workspace.paths import Workspace

_INPUT_TABLES = ("assets", "curves", "members", "series")  # the folders of store/tables that the warehouse reads


def open_store(folder: Path) -> Store:
    """The store in a firm's folder, or in an unzipped audit pack.

    If a run was killed just after publishing, or the warehouse is lost, the store is first repaired where possible.
    """
    has_runs = (folder / "store/runs").is_dir()  # an audit pack has runs but no fundline.toml, which `at` requires
    workspace = Workspace(folder.resolve()) if has_runs else Workspace.at(folder)
    store = Store.of(workspace)
    if _needs_repair(store):
        _try_to_repair(store)
    return store


def open_published_store(folder: Path) -> Store:
    """Opens the store in a folder, and refuses if no run has been recorded in it."""
    store = open_store(folder)
    if not store.runs():
        raise Refusal(NOTHING_PUBLISHED)
    return store


def damage_findings(folder: Path) -> list[Finding]:
    """An error for each stored file that is missing, added or altered. Such damage may explain a failed read."""
    from fundline.pipelines.store import ingested  # these are slow to load, and seldom needed
    from fundline.pipelines.store.erasures import unexplained_seal_faults

    store = Store(folder / "store")
    remedy = "Restore it from a backup. `fundline verify` checks the rest."
    in_runs = [Finding(fault.problem, remedy, fault.file) for fault in unexplained_seal_faults(store, store.runs())]
    return [*in_runs, *ingested.alterations(store)]


def _needs_repair(store: Store) -> bool:
    """Whether a killed run left its publication unfinished, or the warehouse or a folder that it reads is missing."""
    if (store.root / pending.PENDING_FOLDER).exists():
        return True
    if not warehouse.has_data(store):
        return False
    table_folders = [store.root / "tables" / name for name in _INPUT_TABLES]
    return not all(path.exists() for path in (store.warehouse, *table_folders))


def _try_to_repair(store: Store) -> None:
    from fundline.pipelines.store.archive import Archive  # slow to load, and seldom needed

    # The repair is given up if a run has the lock or the store is read-only, since the store can still be read.
    with suppress(OSError, Refusal), store.locked(wait=False):  # taking the lock finishes a killed run's publication
        Archive(store)  # creating an Archive writes the empty tables that the warehouse's views need
        if not warehouse.lost_runs(store):  # rebuilding the warehouse would erase the evidence that a run is missing
            warehouse.refresh(store)
