"""Writes files and folders so that they appear whole or not at all, even if the run is killed or the power fails.

Each is built as a draft under another name, flushed to the disk, and then renamed into place.

Windows will not rename or remove a file that any program has open, and a virus scanner opens each new file for a
moment. So those steps are tried again for a few seconds.
"""

import errno
import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from time import sleep
from typing import TypeVar

Result = TypeVar("Result")

# Windows' codes for: access denied, open elsewhere, locked elsewhere, and a folder whose files are still being deleted.
_IN_USE = (5, 32, 33, 145)
_PAUSES = (0.01, 0.05, 0.1, 0.25, 0.5, 1, 1, 2)  # in seconds
# A file that is renamed on Windows keeps its list of who may open it. Only a new file takes its folder's list.
_RENAMING_KEEPS_ACCESS_LIST = os.name == "nt"


def patiently(step: Callable[[], Result]) -> Result:
    """Carries out a step, and tries it again for about five seconds if Windows says that a file is in use."""
    for pause in _PAUSES:
        try:
            return step()
        except OSError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
        sleep(pause)
    return step()


def write_whole(target: Path, data: bytes, scratch: Path | None = None) -> None:
    """Writes a file whole or not at all. Pass a `scratch` folder if several processes may write it at once."""
    with replacing(target, scratch) as draft:
        draft.write_bytes(data)


@contextmanager
def replacing(target: Path, scratch: Path | None = None) -> Iterator[Path]:
    """Gives a draft path at which to build a file or folder. If the `with` block succeeds, the draft replaces `target`.

    The draft is beside the target, under a fixed name. If several processes may write the target at once, pass a
    `scratch` folder, in which each draft gets a unique name.
    """
    draft = scratch / uuid.uuid4().hex if scratch else target.with_name(f".{target.name}.draft")
    target.parent.mkdir(parents=True, exist_ok=True)
    draft.parent.mkdir(parents=True, exist_ok=True)
    remove(draft)  # in case a run that was killed left one behind
    try:
        yield draft
        files_written = [path for path in (draft, *draft.rglob("*")) if path.is_file()]
        flush(*files_written)
        patiently(lambda: _put_in_place(draft, target))
    finally:
        remove(draft)


def _put_in_place(draft: Path, target: Path) -> None:
    """Renames a draft to its target, unless the target is an identical file, which another process may be reading."""
    try:
        draft.rename(target)
    except FileExistsError:  # only Windows refuses to rename one file over another
        if not (draft.is_file() and draft.read_bytes() == target.read_bytes()):
            draft.replace(target)


def move(source: Path, target: Path) -> None:
    """Renames a file or folder, in place of any file that is at `target`."""
    patiently(lambda: source.replace(target))


def move_out(source: Path, target: Path) -> None:
    """Moves a file out of a private folder, so that it can be opened by those who may open its new neighbours."""
    if not _RENAMING_KEEPS_ACCESS_LIST:
        try:
            move(source, target)
            return
        except OSError as error:
            if error.errno != errno.EXDEV:  # which means that the target is on another disk, out of a rename's reach
                raise
    with replacing(target) as draft:
        shutil.copyfile(source, draft)
    remove(source)


def flush(*paths: Path) -> None:
    """Makes the operating system write files and folders to the disk now, and not hold them in memory until later.

    Otherwise a rename could reach the disk before the file's contents do. A power cut between the two would leave an
    empty or partial file under the final name.
    """
    for path in paths:
        is_folder = path.is_dir()
        if is_folder and os.name != "posix":  # Windows cannot open a folder
            continue
        handle = patiently(partial(os.open, path, os.O_RDONLY if is_folder else os.O_RDWR))
        try:
            os.fsync(handle)
        except OSError as error:
            cannot_flush_folders = is_folder and error.errno == errno.EINVAL  # as on some file systems
            if not cannot_flush_folders:
                raise
        finally:
            os.close(handle)


def remove(path: Path) -> None:
    """Removes a file or a whole folder, if it is there."""
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)  # all but the files that are in use
    if path.is_dir():
        patiently(lambda: shutil.rmtree(path))
    patiently(lambda: path.unlink(missing_ok=True))
