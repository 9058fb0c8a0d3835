"""Writes files and folders so that they appear whole or not at all, even if the run is killed or the power fails.

Each is built as a draft under another name, flushed to the disk, and then renamed into place.
"""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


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
    _remove(draft)  # in case a run that was killed left one behind
    try:
        yield draft
        files_written = [path for path in (draft, *draft.rglob("*")) if path.is_file()]
        flush(*files_written)
        draft.replace(target)
    finally:
        _remove(draft)


def flush(*paths: Path) -> None:
    """Makes the operating system write files and folders to the disk now, and not hold them in memory until later.

    Otherwise a rename could reach the disk before the file's contents do. A power cut between the two would leave an
    empty or partial file under the final name.
    """
    for path in paths:
        is_folder = path.is_dir()
        if is_folder and os.name != "posix":  # Windows cannot open a folder
            continue
        handle = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
        try:
            os.fsync(handle)
        except OSError as error:
            cannot_flush_folders = is_folder and error.errno == errno.EINVAL  # as on some file systems
            if not cannot_flush_folders:
                raise
        finally:
            os.close(handle)


def _remove(path: Path) -> None:
    """Removes a file or a whole folder, if it is there."""
    if path.is_dir():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)
