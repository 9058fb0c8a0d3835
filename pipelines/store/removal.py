"""Removes the files of an erasure, in such a way that another process can finish the work if this one is killed.

1. The new contents of each file that is to change, and the list of files to delete, are written to store/erasing/.
2. The erasure's run is published. Until then nothing has been removed, and store/erasing/ can just be discarded.
3. The files are replaced and deleted, and the warehouse is built afresh. Doing any of that twice does no harm.
4. store/erasing/ is deleted.

The caller must hold the store's lock.
"""

import json
import shutil
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.atomic import flush, patiently, replacing, write_whole
from fundline.pipelines.workspace.progress import say

_FOLDER = "erasing"
_LIST = "list.json"


def prepare_removal(store: Store, run: str, new_contents: Mapping[Path, bytes], deleted: Iterable[Path]) -> None:
    """Takes the first step for the erasure that the draft `run` will record."""
    work = {
        "run": run,
        "replace": [store.name_in_workspace(path) for path in new_contents],
        "delete": [store.name_in_workspace(path) for path in deleted],
    }
    with replacing(store.root / _FOLDER, store.scratch) as folder:
        folder.mkdir()
        for number, data in enumerate(new_contents.values()):
            (folder / str(number)).write_bytes(data)
        (folder / _LIST).write_text(json.dumps(work), "ascii")
    flush(store.root)


def is_unfinished(store: Store) -> bool:
    """Whether an erasure has been recorded, and may still have files to remove."""
    listing = store.root / _FOLDER / _LIST
    return listing.exists() and json.loads(listing.read_bytes())["run"] in store.runs()


def finish_interrupted_removal(store: Store) -> bool:
    """Finishes any erasure that was interrupted, and returns whether there was one."""
    was_unfinished = is_unfinished(store)
    if was_unfinished:
        say("Finishing an erasure that was interrupted")
        remove(store)
    shutil.rmtree(store.root / _FOLDER, ignore_errors=True)
    return was_unfinished


def remove(store: Store) -> None:
    """Takes the last two steps."""
    folder = store.root / _FOLDER
    work = json.loads((folder / _LIST).read_bytes())
    replaced = [_own_file(store, name) for name in work["replace"]]
    # The warehouse goes too, since a database can keep old rows in its free space.
    warehouse_files = [store.warehouse.with_name(f"{store.warehouse.name}.wal"), store.warehouse]
    deleted = [*(_own_file(store, name) for name in work["delete"]), *warehouse_files]
    try:
        for number, path in enumerate(replaced):
            write_whole(path, (folder / str(number)).read_bytes(), store.scratch)
        for path in deleted:
            patiently(partial(path.unlink, missing_ok=True))
    except PermissionError as error:
        remedy = "Close any program that has it open, and use `fundline erase --finish`."
        raise Refusal(Finding("cannot be erased", remedy, str(error.filename))) from None
    flush(*{path.parent for path in (*replaced, *deleted) if path.parent.exists()})
    warehouse.refresh(store)
    patiently((folder / _LIST).unlink)
    patiently(partial(shutil.rmtree, folder))


def _own_file(store: Store, name: str) -> Path:
    """The path of a listed file. A damaged list must not lead to one of the user's own."""
    parts = Path(name).parts
    if parts[0] not in ("store", "queries") or ".." in parts:
        remedy = f"Delete store/{_FOLDER}, and use `fundline erase` again."
        raise Refusal(Finding("is damaged", remedy, f"store/{_FOLDER}/{_LIST}"))
    return store.root.parent / name
