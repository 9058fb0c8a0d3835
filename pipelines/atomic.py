"""Files and folders that appear whole or not at all."""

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


@contextmanager
def replacing(target: Path, scratch: Path | None = None) -> Iterator[Path]:
    """A path to build at, which then takes the target's place. Only with `scratch` may several write it at once."""
    draft = scratch / uuid.uuid4().hex if scratch else target.with_name(f".{target.name}.draft")
    for folder in (target.parent, draft.parent):
        folder.mkdir(parents=True, exist_ok=True)
    _remove(draft)  # left by a run that was killed
    try:
        yield draft
        for file in filter(Path.is_file, [draft, *draft.rglob("*")]):
            with file.open("rb+") as written:
                os.fsync(written.fileno())
        draft.replace(target)
    finally:
        _remove(draft)


def write_whole(target: Path, data: bytes, scratch: Path | None = None) -> None:
    with replacing(target, scratch) as draft:
        draft.write_bytes(data)
