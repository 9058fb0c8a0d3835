"""Each run's seal: the checksum of every file in it, and of the seal before."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

from fundline.pipelines.store.paths import Store

SEAL = "seal.json"


def checksum(path: Path) -> str | None:
    """None for a file that cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _checksums(run: Path) -> dict[str, str | None]:
    files = (path for path in sorted(run.rglob("*")) if path.suffix in (".parquet", ".json") and path.name != SEAL)
    return {path.relative_to(run).as_posix(): checksum(path) for path in files}


def seal(run: Path, before: Path | None) -> None:
    previous = before and {"run": before.name, "sha256": checksum(before / SEAL)}
    (run / SEAL).write_text(json.dumps({"previous": previous, "files": _checksums(run)}, indent=0), "ascii")


def broken(store: Store, run: str) -> Iterator[tuple[str, str]]:
    """Each file that is not as the run's seal says, with what is wrong."""
    folder = f"store/runs/{run}"
    try:
        sealed = json.loads((store.run(run) / SEAL).read_bytes())
        files, previous = dict(sealed["files"]), sealed["previous"]
        before = previous and (str(previous["run"]), previous["sha256"])
    except (OSError, ValueError, KeyError, TypeError):
        yield f"{folder}/{SEAL}", "is missing or damaged"
        return
    found = _checksums(store.run(run))
    for name in sorted(files.keys() | found.keys()):
        if files.get(name) != found.get(name):
            problem = "is missing" if name not in found else "has been altered" if name in files else "has been added"
            yield f"{folder}/{name}", problem
    if before and not store.run(before[0]).is_dir():
        yield f"store/runs/{before[0]}", "is missing"
    elif before and checksum(store.run(before[0]) / SEAL) != before[1]:
        yield f"store/runs/{before[0]}/{SEAL}", "has been altered"
