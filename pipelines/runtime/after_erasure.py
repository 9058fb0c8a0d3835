"""Keeps erased members' data out of the store, while the user's own files still hold it.

`fundline erase` never changes a user's files. So a run sees the workspace as if the erased extracts had been deleted,
and as if decisions.toml had no decisions about them.
"""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fundline.checks.findings import Refusal
from fundline.pipelines.intake import Intake
from fundline.pipelines.schemes.extract_files import possible_extract_files
from fundline.pipelines.settings.as_written import former_names
from fundline.pipelines.settings.decisions import DECISIONS_FILE
from fundline.pipelines.store.archive import Archive
from fundline.pipelines.store.erasures import Erasures, name_in_scheme
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.removal import finish_interrupted_removal
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace


@dataclass(frozen=True)
class WorkspaceAfterErasure(Workspace):
    """A workspace without its erased extracts, and without each departed scheme that has no other extract."""

    erasures: Erasures

    def is_erased(self, path: Path) -> bool:
        if not self.erasures.by_scheme or not path.is_relative_to(self.root / "schemes"):
            return False
        scheme, *below = path.relative_to(self.root / "schemes").parts
        return self.erasures.covers(scheme, "/".join(below))

    def files_under(self, folder: Path) -> list[Path]:
        return [path for path in super().files_under(folder) if not self.is_erased(path)]

    def schemes(self) -> list[str]:
        return [scheme for scheme in super().schemes() if not self._has_nothing_left(scheme)]

    def _has_nothing_left(self, scheme: str) -> bool:
        was_wholly_erased = any(erased.is_whole for _, erased in self.erasures.by_scheme.get(scheme, ()))
        return was_wholly_erased and not possible_extract_files(self, scheme)


class IntakeAfterErasure(Intake):
    """Opens a scheme's decisions.toml without its decisions about erased extracts."""

    def __init__(self, erasures: Erasures) -> None:
        self._erasures = erasures

    def open(self, path: Path, name: str) -> InputFile:
        file = super().open(path, name)
        scheme = path.parent.name
        if name_in_scheme(name) != DECISIONS_FILE or scheme not in self._erasures.by_scheme:
            return file
        kept, erased_keys = self._erasures.split_decisions(scheme, file)
        return InputFile(name, kept) if erased_keys else file


class _ArchiveAfterErasure(Archive):
    def __init__(self, store: Store, erasures: Erasures) -> None:
        super().__init__(store)
        self._intake = IntakeAfterErasure(erasures)

    def open(self, path: Path, name: str) -> InputFile:
        return self._intake.open(path, name)


def without_erased_data(workspace: Workspace, store: Store) -> tuple[Workspace, Archive]:
    """The workspace and the archive through which a run reads its files. The caller must hold the store's lock."""
    finish_interrupted_removal(store)
    erasures = erasures_by_folder(store)
    return WorkspaceAfterErasure(workspace.root, erasures), _ArchiveAfterErasure(store, erasures)


def erasures_by_folder(store: Store) -> Erasures:
    """The store's erasures, which also apply to a scheme's folder under a new name that has yet to be recorded."""
    erasures = Erasures.of(store)
    workspace = Workspace(store.root.parent)
    without_folder = [scheme for scheme in erasures.by_scheme if not workspace.scheme_folder(scheme).is_dir()]
    if not without_folder:
        return erasures
    by_scheme = dict(erasures.by_scheme)
    for folder in workspace.schemes():
        declared = former_names(workspace, folder)
        for scheme in without_folder:
            has_erased_extract = any(
                checksum(workspace.scheme_folder(folder) / name) in erased.removed
                for _, erased in erasures.by_scheme[scheme]
                for name in erased.extracts
            )
            if scheme in declared or has_erased_extract:
                by_scheme[folder] = [*erasures.by_scheme[scheme], *by_scheme.get(folder, ())]
    return Erasures(erasures.by_run, by_scheme)


def own_files_with_erased_data(root: Path, erasures: Erasures) -> list[str]:
    """The user's own files, in the workspace at `root`, that still hold data which has been erased."""
    workspace = Workspace(root)
    names = []
    for scheme in erasures.by_scheme:
        folder = workspace.scheme_folder(scheme)
        for path in workspace.files_under(folder / "members"):
            if erasures.covers(scheme, path.relative_to(folder).as_posix()):
                names.append(workspace.name_of(path))
        with suppress(Refusal):  # the scheme has no decisions
            _, erased_keys = erasures.split_decisions(scheme, InputFile.read(folder / DECISIONS_FILE))
            if erased_keys:
                names.append(workspace.name_of(folder / DECISIONS_FILE))
    return names
