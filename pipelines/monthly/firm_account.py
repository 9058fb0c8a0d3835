"""The account of the files that are in no scheme's folder: those at the top, directly in schemes/, or in market/.

Nobody can tell which scheme such a file is for, so it holds nothing back, and gets a warning at most.
"""

import os
from collections.abc import Collection, Iterator
from pathlib import Path

from fundline.checks.findings import Finding
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.schemes.file_account import Entry, look_into, texts_in
from fundline.pipelines.settings.decisions import DECISIONS_FILE
from fundline.pipelines.settings.toml_file import read_toml
from fundline.pipelines.workspace.file_tree import Leaf, leaf_at, leaves
from fundline.pipelines.workspace.paths import DATA_SUFFIXES, is_document

_NOT_IN_PLACE = "is not read where it is"


def firm_account(data: FirmData, used_by_schemes: Collection[str]) -> list[Entry]:
    """An entry for everything outside the schemes' folders. `used_by_schemes` has the names of the files they use."""
    workspace = data.workspace
    named_in_settings = (workspace.root / text for text in texts_in(read_toml(data.settings_file)))
    used = {*used_by_schemes, *(workspace.name_of(Path(os.path.normpath(path))) for path in named_in_settings)}
    tops_in_use = {name.partition("/")[0] for name in used}

    entries = []
    for path in workspace.users_top_level():
        if path.name in ("fundline.toml", DECISIONS_FILE):
            entries.append(Entry(path.name, "used", "the firm's settings"))
        elif path.name in ("market", "schemes") and path.is_dir():
            continue
        elif suites := [file for file in workspace.expectation_files(workspace.root) if file.is_relative_to(path)]:
            entries += [Entry(workspace.name_of(file), "used", "expectations") for file in suites]
        elif path.name in tops_in_use:
            entries.append(Entry(path.name, "used", "a file or folder that settings name"))
        elif path.is_dir():
            entries.append(_other_folder(path))
        else:
            entries.append(_loose_file(data, leaf_at(path)))
    for path in workspace.listing(workspace.root / "schemes"):
        if path.is_dir():
            continue
        name = workspace.name_of(path)
        entries.append(
            Entry(name, "used", "a table of assumptions") if name in used else _loose_file(data, leaf_at(path))
        )
    return [*entries, *market_account(data, used)]


def market_account(data: FirmData, used: Collection[str] = ()) -> Iterator[Entry]:
    """An entry for each file in market/. The market's own checks warn of any that is opened and not recognised."""
    for leaf in leaves(data.workspace.root / "market"):
        name = data.workspace.name_of(leaf.path)
        if name in data.observations.unrecognised_files:
            yield Entry(name, "unread", "is not recognised as market data")
        elif leaf.path.suffix.lower() in DATA_SUFFIXES:
            yield Entry(name, "used", "market data")
        elif name in used:
            yield Entry(name, "used", "a table of assumptions")
        elif leaf.fault:
            yield _warned_of(name, leaf.fault, "Mend it, or remove it.")
        else:
            glance, _ = look_into(leaf, data.archive)
            if glance.contents or glance.unopened:
                remedy = f"If it is market data, save it as one of {', '.join(DATA_SUFFIXES)}. Otherwise move it out."
                yield _warned_of(name, "is not read, because of how its name ends", remedy)
            else:
                yield Entry(name, "unread", "is a document or a note")


def _loose_file(data: FirmData, leaf: Leaf) -> Entry:
    """The entry for an unread file that is at the top of the workspace, or directly in schemes/."""
    name = data.workspace.name_of(leaf.path)
    if leaf.fault:
        return _warned_of(name, leaf.fault, "Mend it, or remove it.")
    if leaf.path.name == "scheme.toml":
        return _warned_of(name, _NOT_IN_PLACE, "Move it into a folder of its own in schemes/.")
    if is_document(leaf.path) or leaf.path.suffix.lower() not in DATA_SUFFIXES:
        return Entry(name, "unread", "is not a table")
    glance, _ = look_into(leaf, data.archive)
    if not (glance.contents or glance.unopened):
        return Entry(name, "unread", "holds no table of numbers")
    if "members" in glance.contents:
        remedy = "If it is an extract, move it to its scheme's members/, with a name that starts with its date."
    elif "assets" in glance.contents:
        remedy = "If it gives a fund's assets, add its rows to that scheme's assets.csv."
    elif name.startswith("schemes/"):
        remedy = "Move it into its scheme's folder."
    else:
        remedy = "If it is market data, move it to market/."
    return _warned_of(name, _NOT_IN_PLACE, remedy)


def _other_folder(folder: Path) -> Entry:
    """The entry for a folder at the top that nothing reads. It may be large, so its files are not looked into."""
    name = f"{folder.name}/"
    if os.path.lexists(folder / "scheme.toml"):
        return _warned_of(name, "holds a scheme, which is not valued there", "To value it, move it into schemes/.")
    return Entry(name, "unread", "is a folder that no run looks in")


def _warned_of(name: str, problem: str, remedy: str) -> Entry:
    return Entry(name, "unread", problem, Finding(problem, remedy, name, severity="warning"))
