"""Commands as a user would type them."""

import os
import shlex
import subprocess
from pathlib import Path


def command(workspace: Path, *words: str) -> str:
    """To be copied into a shell in the current folder."""
    named = [] if workspace.resolve() == Path.cwd().resolve() else ["-w", _path(workspace)]
    line = ["fundline", *words, *named]
    return subprocess.list2cmdline(line) if os.name == "nt" else shlex.join(line)


def _path(folder: Path) -> str:
    return os.path.join(os.curdir, folder) if str(folder).startswith("-") else str(folder)  # noqa: PTH118 - Path drops the dot
