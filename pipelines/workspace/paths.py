"""Where things are in a workspace."""

import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from fundline.checks.findings import Finding, Refusal

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".parquet")


def _visible(folder: Path) -> list[Path]:
    """Leaves out what editors and file browsers drop beside a user's files."""
    found = sorted(folder.iterdir()) if folder.is_dir() else []
    litter = ("thumbs.db", "desktop.ini", "__macosx")
    return [path for path in found if not path.name.startswith((".", "~$")) and path.name.lower() not in litter]


def data_files(*roots: Path, also: tuple[str, ...] = ()) -> list[Path]:
    """At any depth."""
    folders, seen, files = list(roots), set(), []
    for folder in folders:
        if folder.resolve() not in seen:  # links may form a loop
            seen.add(folder.resolve())
            for path in _visible(folder):
                if path.is_dir():
                    folders.append(path)
                elif path.suffix.lower() in (*TABLE_SUFFIXES, ".zip", *also):
                    files.append(path)
    return files


def _way_to_workspace(folder: Path) -> str:
    """The one around the folder, or just within it."""
    with suppress(OSError):
        for near in (*folder.resolve().parents, *_visible(folder)):
            if (near / "fundline.toml").is_file():
                return f"The nearest is {near.resolve()}. Go there, or name it with -w."
    return "Name a workspace with -w DIR, or make one with `fundline init DIR` or `fundline demo`."


@dataclass(frozen=True)
class Workspace:
    root: Path

    @classmethod
    def at(cls, folder: Path) -> "Workspace":
        if not (folder / "fundline.toml").is_file():
            why = "it has no fundline.toml" if folder.is_dir() else "there is no such folder"
            raise Refusal(Finding(f"is not a workspace: {why}", _way_to_workspace(folder), str(folder.resolve())))
        return cls(folder.resolve())

    def listing(self, folder: Path) -> list[Path]:
        return _visible(folder)

    def name_of(self, path: Path) -> str:
        """Relative to the workspace, so that it is still true after a move."""
        try:
            return Path(os.path.relpath(path, self.root)).as_posix()
        except ValueError:  # on another Windows drive
            return path.as_posix()

    def output(self, month: date) -> Path:
        return self.root / "output" / f"{month:%Y-%m}"

    def scheme(self, scheme: str) -> Path:
        return self.root / "schemes" / scheme

    def schemes(self) -> list[str]:
        return [path.name for path in _visible(self.root / "schemes") if path.is_dir()]

    def some_schemes(self) -> list[str]:
        """For work that has no meaning without one."""
        if not (schemes := self.schemes()):
            raise Refusal(Finding("holds no scheme", "Add a folder for each, with its scheme.toml.", "schemes"))
        return schemes

    def scheme_files(self, scheme: str) -> list[Path]:
        """Whatever is in the places where a scheme's data is looked for."""
        folder = self.scheme(scheme)
        return [*_visible(folder), *_visible(folder / "members"), *_visible(folder / "projections")]

    def input_files(self) -> list[Path]:
        """Every file in it that a run could read."""
        own = ("store", "output", "queries", "warehouse.duckdb", "warehouse.duckdb.wal", "warehouse.duckdb.tmp")
        top, others = [path for path in _visible(self.root) if path.name not in own], (".toml", ".xml")
        beside = (path for path in top if path.suffix.lower() in (*TABLE_SUFFIXES, *others))
        return [*beside, *data_files(*filter(Path.is_dir, top), also=others)]

    def market_files(self) -> list[Path]:
        return data_files(self.root / "market")

    def table(self, scheme: str, stem: str) -> Path | None:
        """A scheme's assets or cashflows, in whichever format it is kept."""
        found = [path for path in self.listing(self.scheme(scheme)) if path.stem.lower() == stem]
        if len(found) > 1:
            raise Refusal(Finding(f"holds the same table as {found[0].name}", "Keep one.", self.name_of(found[1])))
        return found[0] if found else None

    def extracts(self, scheme: str, folder: str) -> dict[date, Path]:
        """By date. A stray file is refused, since it may be newer data that would otherwise go unused."""
        extracts: dict[date, Path] = {}
        for path in self.listing(self.scheme(scheme) / folder):
            if path.is_dir():
                continue
            try:
                day = date.fromisoformat(path.stem)
            except ValueError:
                remedy = f"Name it for the extract's date, such as 2021-12-31.csv, or move it out of {folder}."
                raise Refusal(Finding("is not named for a date", remedy, self.name_of(path))) from None
            if day in extracts:
                raise Refusal(Finding(f"has the same date as {extracts[day].name}", "Keep one.", self.name_of(path)))
            extracts[day] = path
        if not extracts:
            remedy = f"Add the {folder} in a file named for their date, such as 2021-12-31.csv."
            raise Refusal(Finding("holds no extract", remedy, f"schemes/{scheme}/{folder}"))
        return dict(sorted(extracts.items()))
