"""Keeps the latest result of each suite of Great Expectations, in the library's own JSON form.

    store/expectations/SUITE/result.json            for a suite of market data
    store/expectations/SUITE/SCHEME/result.json     for a scheme's asset statements
    store/expectations/SUITE/SCHEME/DATE.json       for the scheme's membership extract at that date

A result says what the library found, over all months and before any waiver. It holds no member's data.
"""

import json
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from fundline.checks.validating import Json
from fundline.pipelines.store.paths import Store

_UNDATED = "result"


@dataclass(frozen=True)
class SuiteResult:
    """The gist of one stored result."""

    suite: str
    scheme: str | None  # None for market data
    date: date | None  # the date of a membership extract; None for any other data
    evaluated: int  # the number of expectations that were run
    failed: tuple[str, ...]  # the names of the checks that failed
    path: Path


def result_path(store: Store, suite: str, scheme: str | None, at: date | None) -> Path:
    return store.root / "expectations" / suite / (scheme or "") / f"{at or _UNDATED}.json"


def stored_result(path: Path) -> Json | None:
    """The result in a file, or None if the file is missing or damaged. The next check of the data writes it again."""
    try:
        result: Json = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    return result


def suite_results(store: Store, suite: str, schemes: Collection[str] | None = None) -> list[SuiteResult]:
    """A suite's stored results, in order of scheme and date. Pass `schemes` to leave out all other schemes'."""
    folder = store.root / "expectations" / suite
    found = []
    for path in sorted(folder.rglob("*.json")):
        scheme = None if path.parent == folder else path.parent.name
        is_wanted = scheme is None or schemes is None or scheme in schemes
        result = stored_result(path) if is_wanted and path.is_file() else None
        if result is None:
            continue
        failures = [each["expectation_config"]["meta"]["check"] for each in result["results"] if not each["success"]]
        at = None if path.stem == _UNDATED else date.fromisoformat(path.stem)
        found.append(SuiteResult(suite, scheme, at, len(result["results"]), tuple(dict.fromkeys(failures)), path))
    return found
