"""A workspace as it stood for a run, made from the archive alone."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.intake import Intake
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.store.batches import ValuationRecord
from fundline.pipelines.store.nodes import scan
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.publish import SHARED_INPUTS
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace

Files = Mapping[str, str]  # the SHA-256 of each, by its name in the workspace
RESTORE = "Restore it from a backup."


@dataclass(frozen=True)
class Inputs:
    shared: Files  # the firm's settings, and the market's files
    home: str  # the currency of series that name none
    own: Files

    @classmethod
    def of(cls, store: Store, attempt: ValuationRecord) -> "Inputs":
        run = json.loads((store.run(attempt.run) / SHARED_INPUTS).read_bytes())
        own = scan(store, [attempt.place], "inputs").filter(scheme=attempt.scheme).select("file", "sha256")
        return cls(run["files"], run["home"], dict(own.collect().iter_rows()))

    @property
    def files(self) -> Files:
        return {**self.shared, **self.own}


@dataclass(frozen=True)
class ArchivedWorkspace(Workspace):
    """Its paths are only names: nothing is at them, and nothing is written there."""

    files: Files

    def name_of(self, path: Path) -> str:
        """A file that the settings gave by its full path keeps its name, though the workspace has moved."""
        if (name := super().name_of(path)) in self.files or not name.startswith("../"):
            return name
        alike = (each for each in self.files if _tail(name).endswith(_tail(each)))
        return max(alike, key=lambda each: (len(_tail(each)), len(each)), default=name)

    def listing(self, folder: Path) -> list[Path]:
        name = PurePosixPath(super().name_of(folder))
        return sorted(self.root / each for each in self.files if PurePosixPath(each).parent == name)


def _tail(name: str) -> str:
    """Without the steps up from the workspace, which a move changes."""
    return re.sub(r"^(\.\./)*", "/", name)


class Recalled(Intake):
    """Reads from the archive, and trusts nothing that the store remembers of having read it before."""

    def __init__(self, store: Store, files: Files, readings: dict[str, Reading | None]) -> None:
        """`readings` is shared with those that go before and after."""
        self._store, self._readings = store, readings
        self.workspace = ArchivedWorkspace(store.root / "archive" / "workspace", files)
        self.opened: dict[str, str] = {}

    def open(self, path: Path, name: str) -> InputFile:
        if name not in self.workspace.files:
            raise Refusal(Finding("was not among the files of the run", "Add it, and run again.", name))
        sha256 = self.opened[name] = self.workspace.files[name]
        file = InputFile.read(self._store.archived(sha256), place := f"store/archive/{sha256}")
        if file.sha256 != sha256:
            raise Refusal(Finding("has been altered", RESTORE, place))
        return InputFile(name, file.data)

    def has(self, path: Path) -> bool:
        return self.workspace.name_of(path) in self.workspace.files

    def soa_table(self, name: str) -> InputFile | None:
        return self.open(Path(), name) if name in self.workspace.files else super().soa_table(name)

    def read(self, file: InputFile, reader: Callable[[InputFile], Reading | None], context: object) -> Reading | None:
        if (key := content_id(file.name, file.sha256, context)) not in self._readings:
            self._readings[key] = reader(file)
        return self._readings[key]


def archived_files(store: Store, attempts: list[ValuationRecord]) -> dict[str, str]:
    """The name of each file that those rest on, by its SHA-256."""
    runs = (json.loads((store.run(run) / SHARED_INPUTS).read_bytes()) for run in {each.run for each in attempts})
    own = scan(store, [each.place for each in attempts], "inputs")
    own = own.filter("archived", pl.col("scheme").is_in(list({each.scheme for each in attempts})))
    shared = {sha256: name for run in runs for name, sha256 in run["files"].items()}
    return shared | dict(own.select("sha256", "file").unique().collect().iter_rows())
