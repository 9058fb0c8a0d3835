"""Files and folders that appear whole or not at all."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)


def flush(*paths: Path) -> None:
    """To the disk, so that a power cut cannot leave a new name with nothing behind it."""
    for path in paths:
        if (folder := path.is_dir()) and os.name != "posix":
            continue
        handle = os.open(path, os.O_RDONLY if folder else os.O_RDWR)
        try:
            os.fsync(handle)
        except OSError as error:
            if not folder or error.errno != errno.EINVAL:  # some file systems cannot flush a folder
                raise
        finally:
            os.close(handle)


@contextmanager
def replacing(target: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A path to build at, which then takes the target's place. Only with `scratch` may several write it at once."""
    draft = scratch / uuid.uuid4().hex if scratch else target.with_name(f".{target.name}.draft")
    for folder in (target.parent, draft.parent):
        folder.mkdir(parents=True, exist_ok=True)
    _remove(draft)  # left by a run that was killed
    try:
        yield draft
        flush(*filter(Path.is_file, [draft, *draft.rglob("*")]))
        draft.replace(target)
    finally:
        _remove(draft)


def write_whole(target: Path, data: bytes, scratch: Path | None = None) -> None:
    with replacing(target, scratch) as draft:
        draft.write_bytes(data)
