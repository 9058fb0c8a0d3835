"""Where things are in a *workspace*, the folder that holds one firm's inputs and results.

fundline.toml       The firm's settings. This file is what makes a folder a workspace.
market/             Market data, at any depth.
expectations/       The firm's own suites for Great Expectations. A scheme's folder may have some too.
schemes/NAME/       A scheme's scheme.toml, and tables such as assets.csv and cashflows.csv.
    members/        The scheme's membership extracts, each named for its date.
    projections/    Projected benefit cash flows, named in the same way, if the scheme supplies them instead.
output/YYYY-MM/     Each month's reports.
store/, queries/ and warehouse.duckdb are also written by Fundline.
"""

import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.workspace.file_tree import folder_contents, leaves

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet")
DATA_SUFFIXES = (*TABLE_SUFFIXES, ".zip")
EXPECTATIONS = "expectations"  # the folder of a firm's or a scheme's own suites
_OTHER_INPUT_SUFFIXES = (".toml", ".xml")  # settings, and mortality tables in XTbML
# Files that are only for people to read.
_DOCUMENT_SUFFIXES = (
    *(".pdf", ".doc", ".docx", ".rtf", ".odt", ".md", ".ppt", ".pptx", ".msg", ".eml"),
    *(".png", ".jpg", ".jpeg", ".gif", ".tif", ".tiff", ".bmp", ".svg", ".heic"),
)

_WRITTEN_BY_FUNDLINE = (
    "store",
    "output",
    "queries",
    "warehouse.duckdb",
    "warehouse.duckdb.wal",
    "warehouse.duckdb.tmp",
)


def is_document(path: Path) -> bool:
    """Whether a file is named as a PDF, a letter, an e-mail or a picture, none of which is ever read."""
    return path.suffix.lower() in _DOCUMENT_SUFFIXES


def _contents(folder: Path) -> list[Path]:
    """A folder's files and folders in order of name. Raises a `Refusal` if it cannot be listed."""
    try:
        return folder_contents(folder)
    except OSError as error:
        raise _cannot_be_listed(folder, f"is a folder that cannot be listed ({error.strerror})") from None


def _cannot_be_listed(folder: Path, fault: str) -> Refusal:
    return Refusal(Finding(fault, "Give yourself the right to list it.", str(folder)))


def data_files(root: Path) -> list[Path]:
    """The tables and zips at any depth within a folder. Raises a `Refusal` if any part of it cannot be listed."""
    files = []
    for leaf in leaves(root):
        if leaf.is_folder:
            raise _cannot_be_listed(leaf.path, str(leaf.fault))
        if leaf.path.suffix.lower() in DATA_SUFFIXES:
            files.append(leaf.path)
    return files


def _directions_to_workspace(folder: Path) -> str:
    """Advice for a user who gave a folder that is not a workspace. It names any workspace above or just inside it."""
    with suppress(OSError, Refusal):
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

    def is_erased(self, path: Path) -> bool:
        """Whether a file is an extract that `fundline erase` has erased. A run's workspace overrides this method."""
        return False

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

    def files_under(self, folder: Path) -> list[Path]:
        """Every file in a folder, at any depth, in order. The audit overrides this method as it does `listing`."""
        return sorted(leaf.path for leaf in leaves(folder) if not leaf.is_folder)

    def users_top_level(self) -> list[Path]:
        """The files and folders at the top of the workspace, apart from those that Fundline writes."""
        return [path for path in _contents(self.root) if path.name not in _WRITTEN_BY_FUNDLINE]

    def input_files(self) -> list[Path]:
        """Every file that a run could read as an input. In schemes/, any file but a document could hold one back."""
        top_level = self.users_top_level()
        files = [path for path in top_level if path.suffix.lower() in (*TABLE_SUFFIXES, *_OTHER_INPUT_SUFFIXES)]
        for folder in filter(Path.is_dir, top_level):
            for leaf in leaves(folder):
                could_be_read = leaf.path.suffix.lower() in (*DATA_SUFFIXES, *_OTHER_INPUT_SUFFIXES)
                if could_be_read or (folder.name == "schemes" and not is_document(leaf.path)):
                    files.append(leaf.path)
        return list(dict.fromkeys([*files, *self.expectation_files(self.root)]))

    def expectation_files(self, folder: Path) -> list[Path]:
        """The suites of the workspace's or a scheme's folder: expectations.json, and the files in expectations/."""
        single = [path for path in self.listing(folder) if path.name == f"{EXPECTATIONS}.json"]
        return [*single, *(path for path in self.files_under(folder / EXPECTATIONS) if not is_document(path))]

    def market_files(self) -> list[Path]:
        return data_files(self.root / "market")

    def table_file(self, scheme: str, stem: str) -> Path | None:
        """The file that holds one of a scheme's tables, in any format, or None if there is no such file.

        `stem` is the file's name without its suffix, such as "assets". Raises a `Refusal` if two files have that stem.
        """
        paths = self.table_files(scheme, stem)
        if len(paths) > 1:
            raise Refusal(Finding(f"holds the same table as {paths[0].name}", "Keep one.", self.name_of(paths[1])))
        return paths[0] if paths else None

    def table_files(self, scheme: str, stem: str) -> list[Path]:
        """The files in a scheme's folder that are named for a table. A suffix such as .dat counts only if alone."""
        named = [path for path in self.listing(self.scheme_folder(scheme)) if path.stem.lower() == stem]
        files = [path for path in named if not (is_document(path) or path.is_dir())]
        return [path for path in files if path.suffix.lower() in DATA_SUFFIXES] or files
