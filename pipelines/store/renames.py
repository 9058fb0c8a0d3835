"""The names that schemes had before their folders were renamed.

A run's files are never edited, so they keep the name that a scheme had at the time. A rename is recorded as a run of
its own, and whatever reads the runs gives each scheme its present name. A former name is never given to another scheme,
so it means the same scheme in every run. `monthly/renaming.py` records a rename.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl

from fundline.pipelines.store.paths import Store

# This file is in the folder of the run that records a rename. Its key "renames" has each new name by the old.
RENAMES_FILE = "renames.json"
ERASURE_FILE = "erasure.json"  # `erasures.py` describes this one


@dataclass(frozen=True)
class Renames:
    """The present name of each scheme that has been renamed, by each of its former names."""

    present_names: Mapping[str, str]

    @classmethod
    def of(cls, store: Store, before_run: str | None = None) -> "Renames":
        """The renames that a store has recorded. Pass `before_run` for only those recorded before that run."""
        names: dict[str, str] = {}
        for run, note in run_notes(store, RENAMES_FILE).items():
            if before_run is None or run < before_run:
                for old, new in note["renames"].items():
                    names = {former: new if name == old else name for former, name in names.items()}
                    names[old] = new
                    names.pop(new, None)  # the scheme may have gone back to an earlier name
        return cls(names)

    def present_name(self, scheme: str) -> str:
        return self.present_names.get(scheme, scheme)

    def all_names(self, scheme: str) -> list[str]:
        """A scheme's present name, followed by its former names."""
        present = self.present_name(scheme)
        return [present, *(former for former, name in self.present_names.items() if name == present)]

    def in_columns(self, *columns: str) -> list[pl.Expr]:
        """Expressions for `with_columns`, which put present names in columns that hold schemes' names."""
        return [pl.col(column).replace(self.present_names) for column in columns if self.present_names]


def todays_inputs_hashes(store: Store) -> dict[str, str]:
    """For each hash of a month's inputs from before a rename or an erasure, the hash that the same inputs have today.

    The hashes cover the names of a scheme's files, and its earlier extracts. Without this, every month would seem to
    have changed.
    """
    hashes: dict[str, str] = {}
    notes = run_notes(store, RENAMES_FILE) | run_notes(store, ERASURE_FILE)
    for run in sorted(notes):
        changes = notes[run]["same_inputs"]
        hashes = {old: changes.get(new, new) for old, new in hashes.items()} | changes
    return hashes


def run_notes(store: Store, file_name: str) -> dict[str, Any]:
    """The contents of a JSON file in each run that has one, by run, oldest first.

    The stores of daily estimates and of studies lie within the main store, and go by its runs.
    """
    root = store.root.parent if store.root.name in ("daily", "studies") else store.root
    paths = list(root.glob(f"runs/*/{file_name}"))
    if store.staged:
        paths += store.staged.glob(f"runs/*/{file_name}")
    notes = {path.parent.name: _parsed(path, path.stat().st_mtime_ns) for path in paths}
    return dict(sorted(notes.items()))


@lru_cache(maxsize=64)
def _parsed(path: Path, time_of_change: int) -> Any:
    """A file's JSON. The time is an argument so that the cache does not outlive a change to the file."""
    return json.loads(path.read_bytes())
