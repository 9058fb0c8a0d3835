"""Points out *twins*: schemes that have the same name or the same extract, and so may be one scheme counted twice.

A scheme's *marks* are what it is compared by. They are its name and hashes, so they hold no member's data.
"""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.store.seals import checksum

_MOST_NAMED = 5
_REMEDY = (
    "If one is a copy, move its folder out of schemes/, since the firm's totals count each. "
    "Otherwise give each its own name and its own extract."
)


class Marks(NamedTuple):
    """What one scheme is compared by."""

    name: str | None  # None if the scheme's settings are refused
    last_month: date  # the last for which the scheme is to be valued
    files_hashes: Mapping[date, str]  # for each extract, a hash of its files' bytes
    members_hashes: Mapping[str, str]  # for each of those hashes whose extract has been read, a hash of its members

    def to_json(self) -> list[Any]:
        return [self.name, self.last_month, list(self.files_hashes.items()), self.members_hashes]

    @classmethod
    def from_json(cls, stored: list[Any]) -> "Marks":
        name, last_month, files_hashes, members_hashes = stored
        by_date = {date.fromisoformat(day): files_hash for day, files_hash in files_hashes}
        return cls(name, date.fromisoformat(last_month), by_date, members_hashes)


NO_MARKS = Marks(None, date.max, {}, {})


def marks_of(
    scheme_data: SchemeData,
    months: Sequence[date] | None,
    file_hashes: Mapping[str, str | None],
    earlier: Marks = NO_MARKS,
) -> Marks:
    """A scheme's marks. Members are hashed only for the extracts in force in `months`, which have been read already.

    With None for `months`, that is the latest extract. `file_hashes` has any files' SHA-256 that are known. The
    members' hashes in the `earlier` marks are kept.
    """
    try:
        name = scheme_data.assumptions.scheme_settings.name
        extract_files = scheme_data.extract_files
    except Refusal:
        return NO_MARKS
    files_hashes = {}
    for day, paths in extract_files.items():
        checksums = [file_hashes.get(scheme_data.folder.name_of(path)) or checksum(path) for path in paths]
        files_hashes[day] = content_id(sorted(map(str, checksums)))

    members_hashes = {key: value for key, value in earlier.members_hashes.items() if key in files_hashes.values()}
    for month in [max(extract_files)] if months is None else months:
        files_hash = _in_force(files_hashes, month)
        if files_hash and files_hash not in members_hashes and scheme_data.extract_folder == "members":
            with suppress(Refusal):
                members_hashes[files_hash] = _hash_of_members(scheme_data.extract(month).frame)
    return Marks(name, scheme_data.span[1], files_hashes, members_hashes)


def _hash_of_members(members: pl.DataFrame) -> str:
    """A hash of who the members are, whatever their order, ids and amounts."""
    birth_and_sex = 2 * pl.col("date_of_birth").cast(pl.Int32) + (pl.col("sex") == "M").cast(pl.Int32)
    in_order = members.select(birth_and_sex.sort()).to_series()
    return hashlib.sha256(in_order.to_numpy().tobytes()).hexdigest()


def _in_force(files_hashes: Mapping[date, str], month: date) -> str | None:
    latest = max((day for day in files_hashes if day <= month), default=None)
    return files_hashes[latest] if latest else None


def twin_warnings(marks: Mapping[str, Marks], month: date | None, about: Collection[str] = ()) -> list[Finding]:
    """A warning for each group of twins in a month or, with no month, among the schemes that have no last month.

    `marks` is by scheme. Pass `about` to keep only the groups that include one of those schemes.
    """
    month = month or date.max
    about = set(about)
    members_hashes = {key: value for each in marks.values() for key, value in each.members_hashes.items()}
    schemes_by_mark: dict[tuple[str, str], list[str]] = defaultdict(list)
    for scheme, scheme_marks in marks.items():
        files_hash = _in_force(scheme_marks.files_hashes, month)
        if scheme_marks.name is None or files_hash is None or month > scheme_marks.last_month:
            continue
        schemes_by_mark["name", " ".join(scheme_marks.name.casefold().split())].append(scheme)
        schemes_by_mark["extract", members_hashes.get(files_hash, files_hash)].append(scheme)

    shared_by_group: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for (what, _), schemes in sorted(schemes_by_mark.items(), reverse=True):
        if len(schemes) > 1 and (not about or any(scheme in about for scheme in schemes)):
            shared_by_group[tuple(sorted(schemes))].append(f"the same {what}")
    return [
        Finding(f"{_listed(schemes)} have {' and '.join(shared)}", _REMEDY, "schemes", severity="warning")
        for schemes, shared in sorted(shared_by_group.items())
    ]


def _listed(schemes: Sequence[str]) -> str:
    names = [f'"{scheme}"' for scheme in schemes]
    if len(names) > _MOST_NAMED:
        return f"{', '.join(names[:_MOST_NAMED])} and {len(names) - _MOST_NAMED:,} more"
    return f"{', '.join(names[:-1])} and {names[-1]}"
