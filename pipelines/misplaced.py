"""Files that look meant for a valuation, and that it would not read."""

import re
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from pathlib import Path

from fundline.checks.findings import Finding
from fundline.pipelines.workspace import TABLE_SUFFIXES, Workspace

_TABLES = ("assets", "cashflows", "history", "holdings", "transactions")
_SETTINGS = ("scheme.toml", "decisions.toml")
_EXTRACTS = ("members", "projections")


def misplaced_in_scheme(workspace: Workspace, scheme: str, used: Collection[str] = ()) -> Iterator[Finding]:
    """Only where the file that it resembles is absent. `used` names those that its settings refer to."""
    listed = workspace.listing(workspace.scheme(scheme))
    present = {each for path in listed for each in (path.name, path.stem.lower() * path.is_file())}
    for path in listed:
        if (name := workspace.name_of(path)) not in used and (remedy := _meant(path, present)):
            yield Finding("is not read under that name, or in that place", remedy, name, severity="warning")


def _meant(path: Path, present: set[str]) -> str | None:
    def like(text: str, names: tuple[str, ...]) -> str | None:
        letters = re.sub(r"[^a-z.]", "", text.lower())
        close = get_close_matches(letters, names, n=1, cutoff=0.8) or [each for each in names if each in letters]
        return close[0] if close and close[0] not in present else None

    if path.is_dir():
        folder = like(path.name, _EXTRACTS)
        return f"Rename it {folder}." if folder and not (path.parent / folder).is_dir() else None
    if ".toml" in path.name.lower():
        settings = like(path.name, _SETTINGS)
        return f"Rename it {settings}." if settings and not (path.parent / settings).exists() else None
    if path.suffix.lower() not in TABLE_SUFFIXES or path.stem.lower() in _TABLES:
        return None
    if table := like(path.stem, _TABLES):
        return f"If it holds the scheme's {table}, rename it {table}{path.suffix}."
    if re.fullmatch(r"\d{4}-\d\d-\d\d|(members?|membership|extract)([\W_\d]*)", path.stem.lower()):
        return f"If it is an extract, move it to members/, named for its date, as in 2021-12-31{path.suffix}."
    return None


def misplaced_in_firm(workspace: Workspace, used: Collection[str]) -> Iterator[Finding]:
    for folder, remedy in (
        (workspace.root, "If it is market data, move it to market/."),
        (workspace.root / "schemes", "Move it into its scheme's folder."),
    ):
        for path in workspace.listing(folder):
            name, suffix = workspace.name_of(path), path.suffix.lower()
            if (
                name not in used
                and path.is_file()
                and (suffix in (*TABLE_SUFFIXES, ".zip") or path.name == "scheme.toml")
            ):
                own = "Move it into a folder of its own in schemes/." if suffix == ".toml" else remedy
                yield Finding("is not read where it is", own, name, severity="warning")
