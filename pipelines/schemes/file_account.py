"""The *account* of a scheme's folder: every file in it, at any depth, is used, declared as ignored, or reported.

An unread file is looked into, but is never archived, and no figure rests on it. So a replay of a past month, whose
folder is not on the disk, has an empty account.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Literal

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import month_end
from fundline.pipelines.intake import Intake
from fundline.pipelines.readers.glance import CANNOT_BE_OPENED, Glance, glance_at
from fundline.pipelines.schemes.extract_files import possible_extract_files
from fundline.pipelines.schemes.file_names import FileName
from fundline.pipelines.schemes.unread_data import EVERY_MONTH, DataInUse, Months, UnreadFile, is_later
from fundline.pipelines.schemes.unread_files import OPTIONAL_TABLES, verdict_on
from fundline.pipelines.settings.decisions import DECISIONS_FILE
from fundline.pipelines.settings.file_layout import SchemeFiles, toml_value
from fundline.pipelines.workspace.file_tree import Leaf, leaves, name_within
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace, is_document

if TYPE_CHECKING:
    from fundline.pipelines.schemes.scheme_data import SchemeData


@dataclass(frozen=True)
class Entry:
    """What becomes of one file."""

    file: str  # its path in the workspace
    use: Literal["used", "ignored", "unread"]
    detail: str  # what it is used as, the pattern that ignores it, or what it seems to be
    finding: Finding | None = None
    holds_back: tuple[Months, ...] = ()
    is_judged_by_content: bool = False  # if so, the entry is out of date once the file's bytes change

    def holds_back_day(self, day: date) -> bool:
        return any(first <= month_end(day) <= last for first, last in self.holds_back)


class FileAccount:
    """The account of one scheme's folder."""

    def __init__(self, workspace: Workspace, scheme_data: "SchemeData") -> None:
        self._workspace = workspace
        self._scheme_data = scheme_data
        self._folder = scheme_data.folder

    def errors_at(self, day: date) -> list[Finding]:
        """The errors that hold back the month of a day."""
        return [entry.finding for entry in self.entries if entry.finding and entry.holds_back_day(day)]

    def findings(self, month: date | None = None) -> list[Finding]:
        """Every error and warning. If a month is given, an error that bears only on other months is a warning."""
        findings = list(self._unmatched_patterns())
        for entry in self.entries:
            if entry.finding and (month is None or entry.holds_back_day(month)):
                findings.append(entry.finding)
            elif entry.finding:
                findings.append(replace(entry.finding, severity="warning"))
        return findings

    @cached_property
    def entries(self) -> list[Entry]:
        """An entry for each file, in order of name."""
        uses = self._uses()
        entries = []
        unread = {}
        for name, leaf in self._leaves.items():
            pattern = self._pattern_ignoring(name)
            if name in uses:
                entries.append(self._used(name, uses[name], pattern))
            elif self._workspace.is_erased(leaf.path):
                entries.append(Entry(self._full_name(name), "ignored", "because its members' data has been erased"))
            elif pattern:
                entries.append(self._ignored(name, pattern))
            elif self._settings is None and ".toml" not in name.lower():
                entries.append(Entry(self._full_name(name), "unread", "cannot be judged until the settings are mended"))
            else:
                unread[name] = self._looked_into(name, leaf)

        in_use = DataInUse(self._scheme_data, list(unread.values()))
        for name, file in unread.items():
            entries.append(self._unread(name, file, in_use))
        return sorted(entries, key=lambda entry: entry.file)

    @cached_property
    def _leaves(self) -> dict[str, Leaf]:
        """Everything in the folder, by its path from there."""
        return {name_within(self._folder.path, leaf.path): leaf for leaf in leaves(self._folder.path)}

    @cached_property
    def _settings(self) -> SchemeFiles | None:
        """The scheme's [files] table, or None if its settings are refused."""
        with suppress(Refusal):
            return self._folder.assumptions.scheme_settings.files
        return None

    def _full_name(self, name: str) -> str:
        return self._workspace.name_of(self._folder.path / name)

    def _uses(self) -> dict[str, str]:
        """What each file in use is used as. The search stops once all are known, as they soon are in most folders."""
        uses: dict[str, str] = {}
        names_by_path = {leaf.path: name for name, leaf in self._leaves.items()}
        for path, use in self._paths_in_use():
            if path in names_by_path:
                uses.setdefault(names_by_path[path], use)
            if len(uses) == len(names_by_path):
                break
        return uses

    def _paths_in_use(self) -> Iterator[tuple[Path, str]]:
        """Each path at which the scheme reads a file, if there is one, with what it reads it as."""
        scheme = self._scheme_data.scheme_id
        yield self._folder.path / "scheme.toml", "settings"
        yield self._folder.path / DECISIONS_FILE, "decisions"
        yield from ((path, "expectations") for path in self._workspace.expectation_files(self._folder.path))
        try:
            for day, paths in self._scheme_data.extract_files.items():
                yield from ((path, f"{self._scheme_data.extract_folder} at {day}") for path in paths)
        except Refusal:  # the refusal is reported elsewhere, and says what is wrong with these files
            for path in possible_extract_files(self._workspace, scheme):
                if not self._pattern_ignoring(path.relative_to(self._folder.path).as_posix()):
                    yield path, "an extract, once the scheme's errors are mended"
        try:
            yield from ((path, "assets") for path in self._scheme_data.statement_files)
        except Refusal:
            yield from ((path, "assets") for path in self._table_files("assets"))
        yield from ((path, "a table of assumptions") for path in self.paths_in_settings())
        for table in OPTIONAL_TABLES:
            yield from ((path, table) for path in self._table_files(table))

    def _table_files(self, table: str) -> list[Path]:
        with suppress(Refusal):
            return self._workspace.table_files(self._scheme_data.scheme_id, table)
        return []

    def paths_in_settings(self) -> Iterator[Path]:
        """Each path that the settings might name at any date, such as that of a mortality table."""
        for layer in self._folder.layers if self._settings else ():
            directory = self._folder.firm_folder if layer.of_firm else self._folder.path
            settings = {key: value for key, value in layer.document.items() if key != "files"}
            yield from (Path(os.path.normpath(directory / text)) for text in texts_in(settings))

    def _pattern_ignoring(self, name: str) -> str | None:
        """The first pattern in `files.ignore` that covers a file, if any does."""
        patterns = self._settings.ignore if self._settings else []
        return next((pattern for pattern in patterns if _covers(pattern, name)), None)

    def _used(self, name: str, use: str, pattern: str | None) -> Entry:
        if pattern is None:
            return Entry(self._full_name(name), "used", use)
        problem = f"is used as {use}, but {toml_value(pattern)} in files.ignore says that it is not to be read"
        remedy = "Narrow that pattern or, if the file is not to be used, move it out of the scheme's folder."
        error = Finding(problem, remedy, self._full_name(name))
        return Entry(self._full_name(name), "used", use, error, holds_back=(EVERY_MONTH,))

    def _ignored(self, name: str, pattern: str) -> Entry:
        """The entry for an ignored file. It has a warning if a broad pattern may have caught a new extract."""
        entry = Entry(self._full_name(name), "ignored", f"by {toml_value(pattern)}")
        if "*" not in pattern or self._leaves[name].path not in self._possible_extracts:
            return entry
        if not is_later(FileName(PurePosixPath(name)).periods, DataInUse(self._scheme_data, ()).dates("members")):
            return entry
        problem = f"is ignored by {toml_value(pattern)}, though it is named like an extract later than any that is read"
        remedy = "If it is an extract, narrow that pattern in files.ignore. Otherwise move it to another folder."
        return replace(entry, finding=Finding(problem, remedy, entry.file, severity="warning"))

    @cached_property
    def _possible_extracts(self) -> set[Path]:
        return set(possible_extract_files(self._workspace, self._scheme_data.scheme_id))

    def _looked_into(self, name: str, leaf: Leaf) -> UnreadFile:
        glance, sha256 = look_into(leaf, self._folder.intake)
        return UnreadFile(leaf.path, FileName(PurePosixPath(name)), glance, sha256)

    def _unread(self, name: str, file: UnreadFile, in_use: DataInUse) -> Entry:
        full_name = self._full_name(name)
        leaf = self._leaves[name]
        reason, finding, months = verdict_on(file, leaf, full_name, in_use, beside=list(self._leaves))
        return Entry(full_name, "unread", reason, finding, tuple(months), _is_looked_into(leaf))

    def _unmatched_patterns(self) -> Iterator[Finding]:
        """A warning for each of the scheme's own patterns that ignores nothing. The firm's need not suit every one."""
        if not (self._settings and self._settings.ignore):
            return
        layer = self._folder.assumptions.layer_setting("files.ignore")
        if layer is None or layer.of_firm:
            return
        for pattern in self._settings.ignore:
            if not any(_covers(pattern, name) for name in self._leaves):
                problem = f"{toml_value(pattern)} in files.ignore matches no file"
                yield Finding(problem, "Correct it, or remove it.", layer.file.name, severity="warning")


def look_into(leaf: Leaf, intake: Intake) -> tuple[Glance, str | None]:
    """What an unread file seems to hold, and its SHA-256. The glance is remembered by that checksum."""
    if leaf.fault:
        return CANNOT_BE_OPENED, None
    if not _is_looked_into(leaf):
        return Glance([], [], [], []), None
    try:
        file = InputFile.read(leaf.path)
    except Refusal:  # it is too large, or the user may not read it
        return CANNOT_BE_OPENED, None
    stored = intake.remembered(("glance", file.sha256), lambda: glance_at(file).to_json())
    return Glance.from_json(stored), file.sha256


def _is_looked_into(leaf: Leaf) -> bool:
    return not (leaf.fault or is_document(leaf.path) or leaf.path.name.lower().endswith((".toml", ".schema.json")))


def _covers(pattern: str, name: str) -> bool:
    return SchemeFiles.model_construct(ignore=[pattern]).ignores(name)


def texts_in(settings: object) -> Iterator[str]:
    """Every value that is text, at any depth in some parsed TOML."""
    if isinstance(settings, str):
        yield settings
    elif isinstance(settings, dict | list):
        for value in settings.values() if isinstance(settings, dict) else settings:
            yield from texts_in(value)
