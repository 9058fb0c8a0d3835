"""Gives a folder a second path, for a library that cannot use its real one.

Dagster puts the paths of its databases into URLs without escaping them. So it reads "%20" as a space.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from platformdirs import user_cache_path

from fundline.checks.findings import Finding, Refusal


def plain_path(folder: Path) -> Path:
    """The folder itself if its path is safe in a URL. Otherwise a link to it, in the user's folder for caches.

    Where the user may not make links, as is usual on Windows, the result is a folder of its own in that place.
    """
    if _is_plain(folder):
        return folder
    link = user_cache_path("fundline", appauthor=False) / hashlib.sha256(os.fsencode(folder)).hexdigest()[:20]
    if _is_plain(link):
        with suppress(OSError):
            link.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with suppress(OSError):  # it is there already, or links are not allowed
                link.symlink_to(folder, target_is_directory=True)
            if not link.is_symlink():
                link.mkdir(exist_ok=True)
            return link
    problem = f"has a code such as %20 in its path, and no link to it can be made in {link.parent}"
    raise Refusal(Finding(problem, "Rename the folder that has such a name, or move the workspace.", str(folder)))


def _is_plain(path: Path) -> bool:
    text = str(path)
    return "?" not in text and unquote(text) == text
