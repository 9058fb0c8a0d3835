"""Looks for signs that one of an extract's files or sheets has not arrived.

An extract may come as a part for each status. Each part can be sound while the whole lacks all its pensioners.
"""

from collections.abc import Iterator
from pathlib import PurePath

import polars as pl

from fundline.checks.findings import Finding, Severity
from fundline.checks.members import MEMBERS
from fundline.pipelines.readers.implied_values import choices_named
from fundline.pipelines.schemes.movements import DatedExtract

_STATUS = next(column for column in MEMBERS.columns if column.name == "status")
_MAIN_STATUSES = ("active", "deferred", "pensioner")  # dependants are often listed with the pensioners


def missing_parts(extract: DatedExtract, earlier: DatedExtract | None) -> Iterator[Finding]:
    """Generates a finding if an extract that is split by status lacks one that the scheme is likely to have."""
    file_names = {part.file.name for part in extract.reading.parts} or {extract.file.name}
    is_file_for_a_status = any(choices_named(_STATUS, PurePath(name).stem) for name in file_names)
    if not (is_file_for_a_status or extract.reading.parts):
        return

    present = _statuses(extract)
    severity: Severity = "error"
    if earlier:
        absent = [status for status in _MAIN_STATUSES if status in _statuses(earlier) - present]
        reason = f"though the extract of {earlier.date} has some"
        if absent == ["active"] and earlier.reading.frame["status"].eq("active").sum() < 5:
            severity = "warning"  # the last few actives may well have left
    else:
        # Many schemes have no actives, so only a lone file is suspect for lacking them.
        is_lone_file = not extract.reading.parts
        absent = [status for status in _MAIN_STATUSES if status not in present and (is_lone_file or status != "active")]
        reason = "and a file or sheet of them may be missing"
        severity = "error" if is_lone_file else "warning"
    if absent:
        problem = (
            f"the extract of {extract.date} is split into parts, but has no {' or '.join(absent)} members, {reason}"
        )
        remedy = f"Add the missing part, with {extract.date} in its name."
        yield Finding(problem, remedy, extract.file.name, severity=severity, kind="plausibility", check="missing_part")


def _statuses(extract: DatedExtract) -> set[str]:
    return set(extract.reading.frame["status"].cast(pl.String).unique())
