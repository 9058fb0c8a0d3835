"""Warns of files that seem intended for a valuation, but would not be read because of their name or their folder.

For example, "Cash flows.csv" is not read as cashflows.csv, and a membership extract is not read outside members/. The
workspace is the firm's folder of input files. Each warning is a `Finding`: a problem, its remedy and the file.
"""

import re
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from pathlib import Path

from fundline.checks.findings import Finding
from fundline.pipelines.workspace.paths import DATA_SUFFIXES, TABLE_SUFFIXES, Workspace

# The names that are read in a scheme's folder.
_TABLES = ("assets", "cashflows", "history", "holdings", "transactions")
_SETTINGS = ("scheme.toml", "decisions.toml")
_FOLDERS = ("members", "projections")

_NAME_OF_AN_EXTRACT = re.compile(r"\d{4}-\d\d-\d\d|(members?|membership|extract)[\W_\d]*")  # 2021-12-31, members_2021
_SIMILARITY = 0.8  # on difflib's scale, where 1 is identical


def misplaced_in_scheme(workspace: Workspace, scheme: str, used: Collection[str] = ()) -> Iterator[Finding]:
    """Warns of anything in a scheme's folder that looks like an extract, or like a misnamed version of a missing file.

    `used` has the names of the files that the scheme's settings refer to, which are read whatever they are called.
    """
    paths = workspace.listing(workspace.scheme_folder(scheme))
    stems_present = {path.stem.lower() for path in paths if path.suffix}
    for path in paths:
        remedy = _remedy_if_misplaced(path, stems_present)
        if remedy is None:
            continue
        name = workspace.name_of(path)
        if name not in used:
            yield Finding("is not read under that name, or in that place", remedy, file=name, severity="warning")


def _remedy_if_misplaced(path: Path, stems_present: set[str]) -> str | None:
    """Advice on renaming or moving a path, or None if the path does not look misplaced.

    `stems_present` has the names of the files in the same folder, in lower case and without their suffixes.
    """
    if path.is_dir():
        return _advice_to_rename(path, _FOLDERS)
    if ".toml" in path.name.lower():
        return _advice_to_rename(path, _SETTINGS)
    if path.suffix.lower() not in TABLE_SUFFIXES:
        return None
    table = _name_resembled(path.stem, _TABLES)
    if table and table not in stems_present:
        return f"If it holds the scheme's {table}, rename it {table}{path.suffix}."
    if _NAME_OF_AN_EXTRACT.fullmatch(path.stem.lower()):
        return f"If it is an extract, move it to members/, named for its date, as in 2021-12-31{path.suffix}."
    return None


def _advice_to_rename(path: Path, known_names: tuple[str, ...]) -> str | None:
    """The remedy for a path that resembles one of the known names, if nothing beside it has that name."""
    intended = _name_resembled(path.name, known_names)
    if intended and not path.with_name(intended).exists():
        return f"Rename it {intended}."
    return None


def _name_resembled(name: str, known_names: tuple[str, ...]) -> str | None:
    """The known name that a name is close to or contains, leaving aside case, digits and spacing; or None."""
    if name in known_names:
        return name
    letters = re.sub(r"[^a-z.]", "", name.lower())
    close = get_close_matches(letters, known_names, n=1, cutoff=_SIMILARITY)
    if close:
        return close[0]
    return next((known for known in known_names if known in letters), None)


def misplaced_in_firm(workspace: Workspace, used: Collection[str]) -> Iterator[Finding]:
    """Warns of each data file or scheme.toml that is directly in the workspace's top folder, or directly in schemes/.

    `used` has the names of the files that any settings refer to, which are read wherever they are.
    """
    remedy_by_folder = {
        workspace.root: "If it is market data, move it to market/.",
        workspace.root / "schemes": "Move it into its scheme's folder.",
    }
    for folder, remedy_for_data in remedy_by_folder.items():
        for path in workspace.listing(folder):
            name = workspace.name_of(path)
            if not path.is_file() or name in used:
                continue
            if path.name == "scheme.toml":
                remedy = "Move it into a folder of its own in schemes/."
                yield Finding("is not read where it is", remedy, file=name, severity="warning")
            elif path.suffix.lower() in DATA_SUFFIXES:
                yield Finding("is not read where it is", remedy_for_data, file=name, severity="warning")
