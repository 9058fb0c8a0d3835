"""Where things are in a *workspace*, the folder that holds one firm's inputs and results.

fundline.toml       The firm's settings. This file is what makes a folder a workspace.
market/             Market data, at any depth.
schemes/NAME/       A scheme's scheme.toml, and tables such as assets.csv and cashflows.csv.
    members/        The scheme's membership extracts, each named for its date.
    projections/    Projected benefit cash flows, named in the same way, if the scheme supplies them instead.
output/YYYY-MM/     Each month's reports.
store/, queries/ and warehouse.duckdb are also written by Fundline.
"""

import os
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from fundline.checks.findings import Finding, Refusal

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet")
DATA_SUFFIXES = (*TABLE_SUFFIXES, ".zip")
_OTHER_INPUT_SUFFIXES = (".toml", ".xml")  # settings, and mortality tables in XTbML

_WRITTEN_BY_FUNDLINE = (
    "store",
    "output",
    "queries",
    "warehouse.duckdb",
    "warehouse.duckdb.wal",
    "warehouse.duckdb.tmp",
)
# What editors and file browsers drop beside a user's files.
_LITTER_PREFIXES = (".", "~$")
_LITTER_NAMES = ("thumbs.db", "desktop.ini", "__macosx")


def _contents(folder: Path) -> list[Path]:
    """A folder's files and folders in order of name, without hidden or temporary ones. A missing folder has none."""
    if not folder.is_dir():
        return []
    return [
        path
        for path in sorted(folder.iterdir())
        if not path.name.startswith(_LITTER_PREFIXES) and path.name.lower() not in _LITTER_NAMES
    ]


def data_files(*roots: Path, other_suffixes: tuple[str, ...] = ()) -> list[Path]:
    """The tables and zips at any depth within some folders, and any files with `other_suffixes`."""
    return [path for path in _files_under(*roots) if path.suffix.lower() in (*DATA_SUFFIXES, *other_suffixes)]


def _files_under(*roots: Path) -> list[Path]:
    files = []
    to_search = deque(roots)
    searched = set()  # since links may form a loop
    while to_search:
        folder = to_search.popleft()
        if folder.resolve() in searched:
            continue
        searched.add(folder.resolve())
        for path in _contents(folder):
            if path.is_dir():
                to_search.append(path)
            else:
                files.append(path)
    return files


def _directions_to_workspace(folder: Path) -> str:
    """Advice for a user who gave a folder that is not a workspace. It names any workspace above or just inside it."""
    with suppress(OSError):
        for nearby in (*folder.resolve().parents, *_contents(folder)):
            if (nearby / "fundline.toml").is_file():
                return f"The nearest is {nearby.resolve()}. Go there, or name it with -w."
    return "Name a workspace with -w DIR, or make one with `fundline init DIR` or `fundline demo`."


@dataclass(frozen=True)
class Workspace:
    """Finds a firm's schemes and files. A scheme is known by the name of its folder."""

    root: Path

    @classmethod
    def at(cls, folder: Path) -> "Workspace":
        """The workspace in a folder. Raises a `Refusal` if the folder has no fundline.toml."""
        if not (folder / "fundline.toml").is_file():
            reason = "it has no fundline.toml" if folder.is_dir() else "there is no such folder"
            remedy = _directions_to_workspace(folder)
            raise Refusal(Finding(f"is not a workspace: {reason}", remedy, str(folder.resolve())))
        return cls(folder.resolve())

    def listing(self, folder: Path) -> list[Path]:
        """The files and folders in a folder. The audit overrides this method, to list the files that a past run saw."""
        return _contents(folder)

    def name_of(self, path: Path) -> str:
        """The name under which a file is reported and stored: its path from the root, so the workspace can be moved."""
        try:
            return Path(os.path.relpath(path, self.root)).as_posix()
        except ValueError:  # on another Windows drive
            return path.as_posix()

    def output_folder(self, month: date) -> Path:
        """The folder of a month's reports."""
        return self.root / "output" / f"{month:%Y-%m}"

    def scheme_folder(self, scheme: str) -> Path:
        """A scheme's folder."""
        return self.root / "schemes" / scheme

    def schemes(self) -> list[str]:
        """The names of all the schemes, in order. There may be none."""
        return [path.name for path in _contents(self.root / "schemes") if path.is_dir()]

    def schemes_or_refuse(self) -> list[str]:
        """The names of all the schemes, for work that needs at least one. Raises a `Refusal` if there are none."""
        schemes = self.schemes()
        if not schemes:
            raise Refusal(Finding("holds no scheme", "Add a folder for each, with its scheme.toml.", "schemes"))
        return schemes

    def scheme_files(self, scheme: str) -> list[Path]:
        """Every file in a scheme's folder, at any depth."""
        return self.files_under(self.scheme_folder(scheme))

    def files_under(self, folder: Path) -> list[Path]:
        """Every file in a folder, at any depth, in order. The audit overrides this method as it does `listing`."""
        return sorted(_files_under(folder))

    def input_files(self) -> list[Path]:
        """Every file in the workspace that a run could read as an input."""
        top_level = [path for path in _contents(self.root) if path.name not in _WRITTEN_BY_FUNDLINE]
        files = [path for path in top_level if path.suffix.lower() in (*TABLE_SUFFIXES, *_OTHER_INPUT_SUFFIXES)]
        folders = [path for path in top_level if path.is_dir()]
        return [*files, *data_files(*folders, other_suffixes=_OTHER_INPUT_SUFFIXES)]

    def market_files(self) -> list[Path]:
        return data_files(self.root / "market")

    def table_file(self, scheme: str, stem: str) -> Path | None:
        """The file that holds one of a scheme's tables, in any format, or None if there is no such file.

        `stem` is the file's name without its suffix, such as "assets". Raises a `Refusal` if two files have that stem.
        """
        paths = [path for path in self.listing(self.scheme_folder(scheme)) if path.stem.lower() == stem]
        if len(paths) > 1:
            raise Refusal(Finding(f"holds the same table as {paths[0].name}", "Keep one.", self.name_of(paths[1])))
        return paths[0] if paths else None
