"""The record of each *erasure*, which is one use of `fundline erase` to remove members' data from the store.

An erasure is recorded as a run of its own, so it is sealed like any other. The record names files and gives their
checksums, and holds no member's data. Within a scheme's folder, a file's *name* is its path from that folder, such as
"members/2021-12-31.csv", so that it stays the same if the scheme is renamed.
"""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import PurePosixPath
from posixpath import normpath
from typing import Any

import tomli_w
from pydantic import BaseModel

from fundline.checks.findings import Refusal
from fundline.pipelines.readers.dates_in_names import days_named
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.store.renames import ERASURE_FILE, Renames, run_notes
from fundline.pipelines.store.seals import SealFault, checksum, seal_faults
from fundline.pipelines.workspace.input_file import InputFile

# An erasure may blank cells in a run's findings and in the sources of its lineage. It never touches a figure.
_MAY_BE_BLANKED = re.compile(r"runs/[^/]+/(findings|sources/\d+)\.parquet")


class SchemeErasure(BaseModel):
    """What an erasure did to one scheme."""

    before: date  # every extract dated before this day is erased
    is_whole: bool  # whether the scheme has left, and has no extract but those
    extracts: list[str]  # the name of each file of those extracts
    removed: list[str] = []  # the SHA-256 of each version of those files, unless another scheme uses it
    decisions: dict[str, str] = {}  # for each version of decisions.toml, the SHA-256 of the copy that replaced it
    months: list[date] = []  # the published months that rest on an erased extract

    def covers(self, name: str) -> bool:
        """Whether a file in the scheme's folder is erased, even if it was put there afterwards."""
        if not is_members_file(name):
            return False
        day = day_in_name(name)
        return name in self.extracts or (day is not None and day < self.before)


class Erasure(BaseModel):
    """One erasure, as its run records it."""

    by: str
    reason: str
    schemes: dict[str, SchemeErasure]
    blanked: dict[str, str] = {}  # the new SHA-256 of each file in which cells were blanked, by its path in store/
    same_inputs: dict[str, str] = {}  # see `todays_inputs_hashes` in renames.py
    faults: list[str] = []  # what `fundline verify` found wrong beforehand, if the user went on in spite of that


@dataclass(frozen=True)
class Erasures:
    """All that has been erased from a store."""

    by_run: Mapping[str, Erasure] = field(default_factory=dict)  # oldest first
    # Each scheme's erasures with their runs, oldest first, by the scheme's present name.
    by_scheme: Mapping[str, Sequence[tuple[str, SchemeErasure]]] = field(default_factory=dict)

    @classmethod
    def of(cls, store: Store) -> "Erasures":
        notes = run_notes(store, ERASURE_FILE)
        return cls.from_records(store, {run: Erasure.model_validate(note) for run, note in notes.items()})

    @classmethod
    def from_records(cls, store: Store, by_run: Mapping[str, Erasure]) -> "Erasures":
        renames = Renames.of(store)
        by_scheme: dict[str, list[tuple[str, SchemeErasure]]] = {}
        for run, erasure in by_run.items():
            for scheme, erased in erasure.schemes.items():
                by_scheme.setdefault(renames.present_name(scheme), []).append((run, erased))
        return cls(by_run, by_scheme)

    def covers(self, scheme: str | None, name: str) -> bool:
        """Whether a file in a scheme's folder is one of an erased extract."""
        return any(erased.covers(name) for _, erased in self.by_scheme.get(scheme or "", ()))

    def decisions_kept(self, scheme: str | None, sha256: str) -> str:
        """The SHA-256 of what is left of a version of a scheme's decisions.toml."""
        for _, erased in self.by_scheme.get(scheme or "", ()):
            sha256 = erased.decisions.get(sha256, sha256)
        return sha256

    def in_words(self, scheme: str) -> str:
        """Words that say who last erased a scheme's data and why, to follow "was erased"."""
        run, _ = self.by_scheme[scheme][-1]
        return f"by {self.by_run[run].by} in run {run_number(run)} ({self.by_run[run].reason})"

    def split_decisions(self, scheme: str, file: InputFile) -> tuple[bytes, list[str]]:
        """A decisions.toml without its decisions about erased extracts, and their keys, such as "waive[2]".

        The result has no comments. Nothing is left of a file that cannot be read, as it may be about any extract.
        """
        try:
            document = tomllib.loads(file.text())
            kept: dict[str, list[Any]] = {}
            keys = []
            for kind, decisions in document.items():
                for number, decision in enumerate(decisions, 1):
                    if self.covers(scheme, normpath(decision["file"].strip().replace("\\", "/"))):
                        keys.append(f"{kind}[{number}]")
                    else:
                        kept.setdefault(kind, []).append(decision)
        except (Refusal, ValueError, KeyError, TypeError, AttributeError):
            return b"", []
        return tomli_w.dumps(kept).encode(), keys


def unexplained_seal_faults(store: Store, runs: Iterable[str]) -> Iterator[SealFault]:
    """Each way in which some runs differ from their seals, other than as an erasure has recorded.

    `store` is the main store, or that of the daily estimates or of the studies. An erasure never rewrites a seal.
    """
    prefix = f"{store.root.name}/" if store.root.name in ("daily", "studies") else ""
    blanked: dict[str, str] = {}
    with suppress(ValueError):  # a damaged record explains nothing, and differs from its own run's seal
        for erasure in Erasures.of(store).by_run.values():
            blanked |= erasure.blanked
    for run in runs:
        for fault in seal_faults(store, run):
            path = fault.file.removeprefix("store/")
            is_recorded = prefix + path in blanked and checksum(store.root / path) == blanked[prefix + path]
            if not (is_recorded and _MAY_BE_BLANKED.fullmatch(path) and fault.problem == "has been altered"):
                yield fault


def is_members_file(name: str) -> bool:
    """Whether a file in a scheme's folder is where extracts of members go."""
    return name.startswith("members/")


def name_in_scheme(file: str) -> str:
    """Turns "schemes/acme/members/2021-12-31.csv" into "members/2021-12-31.csv". A file elsewhere gives ""."""
    top, _, below = file.partition("/")
    return below.partition("/")[2] if top == "schemes" else ""


def day_in_name(name: str) -> date | None:
    """The date for which a file or its folder is named. If that can be read in two ways, the later is taken."""
    path = PurePosixPath(name)
    for part in (path.stem, *reversed(path.parent.parts)):
        days = days_named(part[:10]) if re.match(r"\d{4}-\d\d-\d\d(?!\d)", part) else days_named(part)
        if days:
            return max(days)
    return None
