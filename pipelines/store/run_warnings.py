"""Keeps the warnings of the latest run that belong to no scheme's month, such as those of files that are not read.

Every other finding is stored with its scheme's month. These describe the workspace as that run found it, so each run
from the command line replaces them, and nothing that is published depends on them.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from fundline.checks.findings import Finding
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.atomic import remove, write_whole


def keep_run_warnings(store: Store, warnings: Sequence[Finding]) -> None:
    """Replaces the warnings that are kept."""
    if warnings:
        content = json.dumps([warning.to_store().to_json() for warning in warnings])
        write_whole(_path(store), content.encode(), scratch=store.root)  # another run may hold the store's lock by now
    else:
        remove(_path(store))


def read_run_warnings(store: Store) -> list[Finding]:
    with suppress(FileNotFoundError):
        return [Finding.from_json(stored) for stored in json.loads(_path(store).read_bytes())]
    return []


def _path(store: Store) -> Path:
    return store.root / "latest-warnings.json"
