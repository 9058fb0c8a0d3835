"""Writes out the `fundline` commands that messages suggest, so that the user can copy them into a shell."""

import os
import shlex
import subprocess
from pathlib import Path


def shell_command(workspace: Path, *words: str) -> str:
    """A command such as `fundline run -w demo`, quoted for this system's shell.

    `workspace` is the firm's folder. The command names it with -w, unless it is the current folder.
    """
    arguments = ["fundline", *words]
    if workspace.resolve() != Path.cwd().resolve():
        arguments += ["-w", _as_argument(workspace)]
    return subprocess.list2cmdline(arguments) if os.name == "nt" else shlex.join(arguments)


def _as_argument(folder: Path) -> str:
    """A folder's path, with ./ before it if it starts with a hyphen and so would be taken for an option."""
    if str(folder).startswith("-"):
        return os.path.join(os.curdir, folder)  # noqa: PTH118 - Path drops the dot
    return str(folder)
