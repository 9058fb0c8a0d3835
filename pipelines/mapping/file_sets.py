"""Proposes the settings for files that share one table of settings, such as several managers' statements.

Each file's settings go under its own `parts` table, so that they cannot spoil the reading of another file.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from fundline.pipelines.mapping.proposal import Entry, Proposal, quoted
from fundline.pipelines.readers.dates_in_names import days_named, without_dates
from fundline.pipelines.readers.parts import DOUBTFUL_NAME
from fundline.pipelines.settings.file_layout import matches
from fundline.pipelines.workspace.paths import DATA_SUFFIXES

_FOR_WHOLE_TABLE = (("ignore_sheets",),)  # keys that a part cannot have


def tables_in(folder: Path) -> list[Path]:
    """The files at any depth in a folder that could hold tables, apart from hidden and temporary ones."""
    paths = [path for path in sorted(folder.rglob("*")) if _is_a_table(path)]
    return [path for path in paths if not any(name.startswith(".") for name in path.relative_to(folder).parts)]


def _is_a_table(path: Path) -> bool:
    return path.suffix.lower() in DATA_SUFFIXES and not path.name.startswith((".", "~$")) and path.is_file()


def has_siblings(path: Path, kind: str) -> bool:
    """Whether other files are parts of the same extract, or are among the same scheme's statements."""
    path = path.resolve()
    if kind == "market":
        return False
    beside = [other for other in path.parent.iterdir() if other != path and _is_a_table(other)]
    if kind == "members":
        days = days_named(path.stem) or days_named(path.parent.name)
        is_in_members = any(folder.name.lower() == "members" for folder in path.parents[:3])
        return any(
            (days_named(other.stem) or days_named(path.parent.name)) == days and (days or is_in_members)
            for other in beside
        )
    folder = next((folder for folder in path.parents[:4] if folder.name.lower() == "assets"), None)
    if folder:
        return len(tables_in(folder)) > 1 or any(map(_is_a_table, folder.parent.glob("[Aa]sset*")))
    others = [*beside, *path.parent.glob("assets/*")]
    is_for_assets = [other.parent.name == "assets" or "asset" in other.stem.lower() for other in others]
    return "asset" in path.stem.lower() and any(is_for_assets)


def in_parts(proposals: Mapping[Path, Proposal]) -> Proposal:
    """One proposal for some files of one kind, with a part for each file, and for each sheet that needs its own."""
    entries: list[Entry] = []
    for path, proposal in proposals.items():
        part = pattern_of(path, proposals)
        own = [
            entry if entry.part or entry.key in _FOR_WHOLE_TABLE else replace(entry, part=part)
            for entry in proposal.entries
        ]
        # A part vouches that its file belongs in the table, so the readers would not ask this themselves.
        if DOUBTFUL_NAME.search(path.stem):
            reason = "It is named as if it did not belong with the others. If so, list it as ignore under [files]."
            entries.append(Entry(reason, (), None, "open", f"Does {path.name} belong with the other files?", part))
        entries += sorted(own, key=lambda entry: entry.part != part)  # a sheet's keys are laid over its file's
    return Proposal(list(_without_repeats(entries)))


def pattern_of(path: Path, proposals: Mapping[Path, Proposal]) -> str:
    """A pattern for a file at any date, or its very name if the pattern would fit a file with another layout."""
    pattern = without_dates(path.name)
    if not re.search(r"[^\W\d_]", Path(pattern).stem):
        return path.name
    alike = [proposal for other, proposal in proposals.items() if matches(other.name, pattern)]
    return pattern if all(_layout_of(proposal) == _layout_of(proposals[path]) for proposal in alike) else path.name


def _layout_of(proposal: Proposal) -> list[tuple[object, ...]]:
    """The settings that two files must have in common to share a part. Each may have codes of its own."""
    entries = [entry for entry in proposal.entries if entry.key and entry.key[0] != "codes"]
    return [(entry.part, entry.key, entry.value) for entry in entries]


def _without_repeats(entries: Sequence[Entry]) -> Iterator[Entry]:
    """Generates each setting once. Where files or sheets of one name need different values, the later is left open."""
    seen: list[Entry] = []
    for entry in entries:
        earlier = [other for other in seen if (other.part, other.key) == (entry.part, entry.key)]
        if entry in earlier or (entry.key and any(_is_same(other, entry) for other in earlier)):
            continue
        is_one_value = entry.key and entry.key not in (("ignore",), *_FOR_WHOLE_TABLE)
        if is_one_value and entry.certainty != "open" and any(other.certainty != "open" for other in earlier):
            reason = f"Another file or sheet named {quoted(str(entry.part))} needs this instead. Rename one of them."
            question = f"Do the files or sheets named {entry.part} have one layout?"
            entry = replace(entry, reason=reason, certainty="open", question=question)
        seen.append(entry)
        yield entry


def _is_same(first: Entry, second: Entry) -> bool:
    return (first.value, first.certainty, first.question) == (second.value, second.certainty, second.question)
