"""Lists everything beneath a folder, including what cannot be opened, so that nothing is passed over in silence."""

import os
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

# What editors and file browsers drop beside a user's files.
_LITTER_PREFIXES = (".", "~$")
_LITTER_NAMES = ("thumbs.db", "desktop.ini", "__macosx")


class Leaf(NamedTuple):
    """A file, or something that stands in the way of files: a broken link, or a folder that cannot be listed."""

    path: Path
    fault: str | None = None  # why it cannot be opened, as in "is a link to something that is not there"
    is_folder: bool = False


def folder_contents(folder: Path) -> list[Path]:
    """A folder's files and folders in order of name, without hidden or temporary ones. A missing folder has none.

    Raises an `OSError` if the folder cannot be listed.
    """
    if not folder.is_dir():
        return []
    return [
        path
        for path in sorted(folder.iterdir(), key=lambda path: os.path.normcase(path.name))
        if not path.name.startswith(_LITTER_PREFIXES) and path.name.lower() not in _LITTER_NAMES
    ]


def leaves(*roots: Path) -> Iterator[Leaf]:
    """Everything at any depth within some folders, the shallowest first. Links are followed, except back upwards."""
    to_search = deque(roots)
    searched = set()  # since links may form a loop
    while to_search:
        folder = to_search.popleft()
        real_folder = os.path.realpath(folder)
        if real_folder in searched:
            continue
        searched.add(real_folder)
        try:
            is_folder = {path: path.is_dir() for path in folder_contents(folder)}
        except OSError as error:
            yield Leaf(folder, f"is a folder that cannot be listed ({error.strerror})", is_folder=True)
            continue
        for path in is_folder:
            if not is_folder[path]:
                yield leaf_at(path)
            elif not (path.is_symlink() and Path(real_folder).is_relative_to(path.resolve())):
                to_search.append(path)


def name_within(folder: Path, path: Path) -> str:
    """The path from a folder to something that was found beneath it, such as "members/2021-12-31.csv"."""
    return "/".join(path.parts[len(folder.parts) :])


def leaf_at(path: Path) -> Leaf:
    """The leaf for a path that is not a folder."""
    if path.is_file():
        return Leaf(path)
    if path.is_symlink():
        return Leaf(path, "is a link to something that is not there")
    return Leaf(path, "is not an ordinary file")
