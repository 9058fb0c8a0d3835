"""Seals the folder in which a run's results are stored, so that any later change to its files can be detected.

A seal is a file that lists the checksum of every file in the run, and the checksum of the previous run's seal. The
seals form a chain, so the checksum of the last one vouches for every run. If someone edits a file of run 3, the file no
longer matches seal 3. If they rewrite seal 3 to hide that, seal 3 no longer matches its checksum in seal 4, and so on.
"""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from fundline.pipelines.store.paths import Store

SEAL_FILE = "seal.json"


class SealFault(NamedTuple):
    """A file or folder that is not as a seal says."""

    file: str  # its path in the workspace
    problem: str


def checksum(path: Path) -> str | None:
    """The SHA-256 of a file, or None if the file cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def seal(run_folder: Path, previous_run_folder: Path | None) -> None:
    """Writes the seal of a run whose files are complete. A store's first run has no previous run."""
    previous = None
    if previous_run_folder:
        previous = {"run": previous_run_folder.name, "sha256": checksum(previous_run_folder / SEAL_FILE)}
    contents = {"previous": previous, "files": _checksums(run_folder)}
    (run_folder / SEAL_FILE).write_text(json.dumps(contents, indent=0), "ascii")


def seal_faults(store: Store, run: str) -> Iterator[SealFault]:
    """Each way in which a run's files, or the previous run's seal, differ from what the run's seal says."""
    try:
        contents = json.loads((store.run(run) / SEAL_FILE).read_bytes())
        sealed_checksums = dict(contents["files"])
        previous = contents["previous"]
        if previous:
            previous_run = str(previous["run"])
            previous_checksum = previous["sha256"]
    except (OSError, ValueError, KeyError, TypeError):
        yield SealFault(f"store/runs/{run}/{SEAL_FILE}", "is missing or damaged")
        return

    actual_checksums = _checksums(store.run(run))
    for name in sorted(sealed_checksums.keys() | actual_checksums.keys()):
        if sealed_checksums.get(name) == actual_checksums.get(name):
            continue
        if name not in actual_checksums:
            problem = "is missing"
        elif name not in sealed_checksums:
            problem = "has been added"
        else:
            problem = "has been altered"
        yield SealFault(f"store/runs/{run}/{name}", problem)

    if previous:
        if not store.run(previous_run).is_dir():
            yield SealFault(f"store/runs/{previous_run}", "is missing")
        elif checksum(store.run(previous_run) / SEAL_FILE) != previous_checksum:
            yield SealFault(f"store/runs/{previous_run}/{SEAL_FILE}", "has been altered")


def _checksums(run_folder: Path) -> dict[str, str | None]:
    """The checksum of each Parquet and JSON file in a run, other than the seal, by its path within the run."""
    checksums = {}
    for path in sorted(run_folder.rglob("*")):
        if path.suffix in (".parquet", ".json") and path.name != SEAL_FILE:
            checksums[path.relative_to(run_folder).as_posix()] = checksum(path)
    return checksums
