"""Files that look meant for a valuation, and that it would not read."""

import re
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from pathlib import Path

from fundline.checks.findings import Finding
from fundline.pipelines.workspace.paths import TABLE_SUFFIXES, Workspace

_TABLES = ("assets", "cashflows", "history", "holdings", "transactions")
_SETTINGS = ("scheme.toml", "decisions.toml")
_FOLDERS = ("members", "projections")


def misplaced_in_scheme(workspace: Workspace, scheme: str, used: Collection[str] = ()) -> Iterator[Finding]:
    """Only where the file that it resembles is absent. `used` names those that its settings refer to."""
    listed = workspace.listing(workspace.scheme(scheme))
    tables = {path.stem.lower() for path in listed if path.suffix}
    for path in listed:
        if (remedy := _remedy(path, tables)) and (name := workspace.name_of(path)) not in used:
            yield Finding("is not read under that name, or in that place", remedy, name, severity="warning")


def _remedy(path: Path, tables: set[str]) -> str | None:
    if path.is_dir() or ".toml" in path.name.lower():
        meant = _resembled(path.name, _FOLDERS if path.is_dir() else _SETTINGS)
        return f"Rename it {meant}." if meant and not path.with_name(meant).exists() else None
    if path.suffix.lower() not in TABLE_SUFFIXES:
        return None
    if (meant := _resembled(path.stem, _TABLES)) and meant not in tables:
        return f"If it holds the scheme's {meant}, rename it {meant}{path.suffix}."
    if re.fullmatch(r"\d{4}-\d\d-\d\d|(members?|membership|extract)[\W_\d]*", path.stem.lower()):
        return f"If it is an extract, move it to members/, named for its date, as in 2021-12-31{path.suffix}."
    return None


def _resembled(name: str, known: tuple[str, ...]) -> str | None:
    if name in known:
        return name
    letters = re.sub(r"[^a-z.]", "", name.lower())
    close = get_close_matches(letters, known, n=1, cutoff=0.8) or [each for each in known if each in letters]
    return close[0] if close else None


def misplaced_in_firm(workspace: Workspace, used: Collection[str]) -> Iterator[Finding]:
    remedies = {
        workspace.root: "If it is market data, move it to market/.",
        workspace.root / "schemes": "Move it into its scheme's folder.",
    }
    for folder, remedy in remedies.items():
        for path in filter(Path.is_file, workspace.listing(folder)):
            name, settings = workspace.name_of(path), path.name == "scheme.toml"
            if name not in used and (settings or path.suffix.lower() in (*TABLE_SUFFIXES, ".zip")):
                own = "Move it into a folder of its own in schemes/." if settings else remedy
                yield Finding("is not read where it is", own, name, severity="warning")
