"""Keeps the checksum of every report of signed figures, in each format, so that a change to one can be detected.

The checksums are in the runs, whose own seals vouch for them. A sign-off is one such run. A report that is written
later, such as a PDF, is published with a small run of its own. Either may have these files:

    signed.json      the SHA-256 of each file that the run sealed, by its path in output/
    remade.json      the same, for a file that was made again because the one that was sealed had been lost
    reviewed.json    for a sign-off, a hash of the wording of each page that the signer had to read
"""

import json
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from pathlib import PurePosixPath
from typing import NamedTuple

from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.store.pending import OTHER_FORMATS

SIGNED = "signed.json"
REMADE = "remade.json"
REVIEWED = "reviewed.json"


class FileSeal(NamedTuple):
    run: int  # the number of the run that sealed the file
    sha256: str
    is_remade: bool


def copy_names(page: str) -> list[str]:
    """The paths that a page's PDF, Word and Excel copies would have."""
    return [str(PurePosixPath(page).with_suffix(f".{format}")) for format in OTHER_FORMATS]


class SignedFiles:
    """What the runs of one store have sealed. Nothing is read until it is asked for."""

    def __init__(self, store: Store) -> None:
        self._store = store

    @cached_property
    def seals(self) -> Mapping[str, list[FileSeal]]:
        """Every seal that each file has had, oldest first, by the file's path in output/."""
        seals = defaultdict(list)
        for file_name in (SIGNED, REMADE):
            for run, checksums in self._read(file_name).items():
                for name, sha256 in checksums.items():
                    seals[name].append(FileSeal(run, sha256, is_remade=file_name == REMADE))
        return {name: sorted(file_seals) for name, file_seals in seals.items()}

    @cached_property
    def reviewed(self) -> dict[int, dict[str, str]]:
        """For the run of each sign-off, the hash of each page's wording, by the page's path in output/."""
        return self._read(REVIEWED)

    def in_force(self, name: str, figures_run: str) -> list[FileSeal]:
        """The seals of which a file in output/ must match one. There are none if the file is not sealed.

        `figures_run` published the figures that the file reports, so an earlier seal is of other figures.
        """
        in_force: list[FileSeal] = []
        for seal in self.seals.get(name, []):
            if seal.run < run_number(figures_run):
                continue
            if not seal.is_remade:
                in_force.clear()  # a second signature replaces the report that bore only the first
            in_force.append(seal)
        return in_force

    def has_every_format_sealed(self, page: str, figures_run: str) -> bool:
        """Whether each copy of a page should have a seal. The first release sealed only the HTML, and noted no more."""
        return any(seal.is_remade or seal.run in self.reviewed for seal in self.in_force(page, figures_run))

    def _read(self, file_name: str) -> dict[int, dict[str, str]]:
        paths = self._store.root.glob(f"runs/*/{file_name}")
        return {run_number(path.parent.name): json.loads(path.read_bytes()) for path in paths}
