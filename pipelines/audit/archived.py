"""Recreates the input files that a past run saw, so that the run's valuations can be done again.

The *workspace* is the firm's folder of input files, which users keep changing. The *archive* is Fundline's copy of
every input file that it has ever read, each named by its SHA-256 checksum. It is part of the *store*, the folder of
published results. Every run lists the names and checksums of the files that it used, and with those lists the archive
can stand in for the workspace as it then was.
"""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.intake import Intake
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.store.erasures import Erasures, name_in_scheme
from fundline.pipelines.store.parquet import scan_batches
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.publish import SHARED_INPUTS
from fundline.pipelines.store.renames import Renames
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace

Checksums = Mapping[str, str]  # the SHA-256 of each of some files, by the file's path in the workspace
RESTORE_FROM_BACKUP = "Restore it from a backup."


@dataclass(frozen=True)
class ValuationInputs:
    """The files from which a run valued one scheme."""

    shared_files: Checksums  # the firm's settings and decisions, and the market's files
    scheme_files: Checksums
    home_currency: str  # the currency of market series that name none

    @classmethod
    def of(cls, store: Store, record: ValuationRecord) -> "ValuationInputs":
        """Looks up the files behind a record, which identifies one scheme's month in one run.

        The files are put in the folder that the record names, even if the scheme had another name at the time. Erased
        extracts are left out, and so are the decisions about them.
        """
        shared = _read_shared_inputs(store, record.run)
        erasures = Erasures.of(store)
        names = Renames.of(store).all_names(record.scheme)
        present_name = names[0]
        rows = scan_batches(store, [record.place], "inputs").filter(pl.col("scheme").is_in(names))
        scheme_files = {}
        for name_then, file, sha256 in rows.select("scheme", "file", "sha256").collect().iter_rows():
            if not file.startswith(f"schemes/{name_then}/"):
                scheme_files[file] = sha256
            elif not erasures.covers(present_name, name := name_in_scheme(file)):
                scheme_files[f"schemes/{record.scheme}/{name}"] = erasures.decisions_kept(present_name, sha256)
        return cls(shared_files=shared["files"], scheme_files=scheme_files, home_currency=shared["home"])

    @property
    def all_files(self) -> Checksums:
        return {**self.shared_files, **self.scheme_files}


@dataclass(frozen=True)
class ArchivedWorkspace(Workspace):
    """A workspace that has just the `files` listed. Its paths are only names: nothing is at them on the disk."""

    files: Checksums

    def name_of(self, path: Path) -> str:
        """The name under which the run listed the file at a path.

        Settings may give the full path of a file outside the workspace. That file's name, such as
        "../tables/males.csv", depends on where the workspace was at the time. Such a name is therefore matched on its
        ending, ignoring any "../", and the longest listed name that matches is taken.
        """
        name = super().name_of(path)
        if name in self.files or not name.startswith("../"):
            return name
        matches = [listed for listed in self.files if _without_steps_up(name).endswith(_without_steps_up(listed))]
        return max(matches, key=lambda listed: (len(_without_steps_up(listed)), len(listed)), default=name)

    def listing(self, folder: Path) -> list[Path]:
        """The paths of the listed files that are directly in a folder."""
        folder_name = PurePosixPath(super().name_of(folder))
        return sorted(self.root / name for name in self.files if PurePosixPath(name).parent == folder_name)

    def schemes(self) -> list[str]:
        """The schemes that have a listed scheme.toml."""
        paths = map(PurePosixPath, self.files)
        return sorted(path.parent.name for path in paths if path.match("schemes/*/scheme.toml"))

    def files_under(self, folder: Path) -> list[Path]:
        """The paths of the listed files that are in a folder, at any depth."""
        folder_name = PurePosixPath(super().name_of(folder))
        return sorted(self.root / name for name in self.files if folder_name in PurePosixPath(name).parents)


def _without_steps_up(name: str) -> str:
    """Turns "../../tables/males.csv" into "/tables/males.csv"."""
    return re.sub(r"^(\.\./)*", "/", name)


class ArchivedIntake(Intake):
    """Supplies a valuation with its input files from the archive, in place of the disk that a plain `Intake` reads.

    Files are parsed afresh, without trusting the tables that the original run stored. `readings` is a cache of the
    tables parsed in this process, by a hash of the file and its settings. Pass the same dictionary to several intakes,
    so that a file that many valuations use is parsed once.
    """

    def __init__(self, store: Store, files: Checksums, readings: dict[str, Reading | None]) -> None:
        self._store = store
        self._readings = readings
        self.workspace = ArchivedWorkspace(store.root / "archive" / "workspace", files)
        self.files_opened: dict[str, str] = {}  # the SHA-256 of each, by name

    def open(self, path: Path, name: str) -> InputFile:
        """The archive's copy of the file that the run knew by `name`. Refuses a copy that has been altered."""
        if name not in self.workspace.files:
            raise Refusal(Finding("was not among the files of the run", "Add it, and run again.", name))
        sha256 = self.workspace.files[name]
        self.files_opened[name] = sha256
        name_of_copy = f"store/archive/{sha256}"
        copy = InputFile.read(self._store.archived(sha256), name_of_copy)
        if copy.sha256 != sha256:
            raise Refusal(Finding("has been altered", RESTORE_FROM_BACKUP, name_of_copy))
        return InputFile(name, copy.data)

    def has(self, path: Path) -> bool:
        return self.workspace.name_of(path) in self.workspace.files

    def soa_table(self, name: str) -> InputFile | None:
        """A Society of Actuaries mortality table: the run's copy if it kept one, or else the installed one."""
        if name in self.workspace.files:
            return self.open(Path(), name)  # `open` goes by the name, and ignores the path
        return super().soa_table(name)

    def read(self, file: InputFile, reader: Callable[[InputFile], Reading | None], context: object) -> Reading | None:
        key = content_id(file.name, file.sha256, context)
        if key not in self._readings:
            self._readings[key] = reader(file)
        return self._readings[key]


def archived_file_names(store: Store, records: list[ValuationRecord]) -> dict[str, str]:
    """The name of each archived file on which one or more valuations rest, by the file's SHA-256."""
    names = {}
    for run in {record.run for record in records}:
        for name, sha256 in _read_shared_inputs(store, run)["files"].items():
            names[sha256] = name
    renames = Renames.of(store)
    schemes = list({name for record in records for name in renames.all_names(record.scheme)})
    inputs = scan_batches(store, [record.place for record in records], "inputs")
    scheme_files = inputs.filter("archived", pl.col("scheme").is_in(schemes)).select("sha256", "file").unique()
    return names | dict(scheme_files.collect().iter_rows())


def _read_shared_inputs(store: Store, run: str) -> dict[str, Any]:
    shared: dict[str, Any] = json.loads((store.run(run) / SHARED_INPUTS).read_bytes())
    return shared
