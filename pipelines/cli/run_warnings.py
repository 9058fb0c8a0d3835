"""Summarises the warnings and notes of a run in a few lines, the most serious first.

A *finding* is an error, a warning or a note. One finding is often repeated in many months, and findings of one *kind*
differ only in their schemes, places, dates and amounts. `fundline warnings` prints them all in full.
"""

import calendar
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from fundline.checks.findings import Finding
from fundline.checks.subjects import OPENING_VERBS, sentence
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.workspace.words import counted

# Findings that fit in this many lines need no shortening. Otherwise this many kinds are shown.
_ROOM = {"warning": 12, "note": 4}
_MOST_REMEDIES = 3  # in a summary that has been shortened
_SCHEMES_DATA = 1  # the rank of a warning about a scheme's own data
_DATES_AND_AMOUNTS = re.compile("|".join([r"\d[\d,.%-]*", *calendar.month_name[1:]]))


@dataclass(frozen=True)
class Occurrence:
    """A warning or a note, with the schemes and months that have it. One about the whole run has neither."""

    finding: Finding
    schemes: frozenset[str]
    months: frozenset[date]


def occurrences(run_findings: Iterable[Finding], records: Iterable[ValuationRecord]) -> list[Occurrence]:
    """Returns each distinct warning and note of a run and of its records, the most serious first."""
    records_by_finding: dict[Finding, list[ValuationRecord]] = {finding: [] for finding in run_findings}
    # The store keeps no members' ids, so a finding that is read from it differs in that from the same one made afresh.
    fullest: dict[Finding, Finding] = {}
    for record in records:
        for finding in record.findings:
            first_seen = fullest.setdefault(finding.to_store(), finding)
            records_by_finding.setdefault(first_seen, []).append(record)

    found = []
    for finding, its_records in records_by_finding.items():
        if finding.severity != "error":
            schemes = frozenset(record.scheme for record in its_records)
            months = frozenset(record.date for record in its_records)
            found.append(Occurrence(finding, schemes, months))
    return sorted(found, key=lambda occurrence: _rank(occurrence.finding))


def _rank(finding: Finding) -> int:
    """Orders findings by how likely they are to mean a wrong number, from 0 for the likeliest."""
    if finding.severity == "note":
        return 4
    if finding.file is None:  # it is about the results, or about figures that the run has left as they were
        return 0
    if finding.file.startswith("market/"):
        return 3
    if finding.file.endswith(".toml"):  # it is usually about a default that the settings leave in place
        return 2
    return _SCHEMES_DATA


def by_kind(found: Iterable[Occurrence]) -> list[list[Occurrence]]:
    """Groups the findings by kind. Of kinds that are equally serious, those in the most schemes come first."""
    groups = defaultdict(list)
    for occurrence in found:
        finding = occurrence.finding
        wording = _DATES_AND_AMOUNTS.sub("", finding.problem)
        groups[finding.severity, finding.check, wording].append(occurrence)
    return sorted(groups.values(), key=lambda kind: (_rank(kind[0].finding), -len(_schemes(kind))))


def summary_lines(found: Sequence[Occurrence], command: str) -> list[str]:
    """Returns the summary of some findings. `command` is the one that prints them in full."""
    if not found:
        return []
    return [
        *_lines_of_severity(found, "warning"),
        *_lines_of_severity(found, "note"),
        f"{totals_in_words(found)}. For the detail: `{command}`",
    ]


def _lines_of_severity(found: Sequence[Occurrence], severity: str) -> list[str]:
    """Returns the warnings, or the notes: whole if they are few, and otherwise with a line for each kind."""
    chosen = [occurrence for occurrence in found if occurrence.finding.severity == severity]
    room = _ROOM[severity]
    in_full = [line for occurrence in chosen for line in full_lines(occurrence)]
    if len(in_full) <= room:
        return in_full

    kinds = by_kind(chosen)
    lines = []
    for position, kind in enumerate(kinds[:room]):
        lines.append(kind_in_one_line(kind))
        first = kind[0].finding
        if position < _MOST_REMEDIES and _rank(first) <= _SCHEMES_DATA:
            lines.append(f"    remedy: {first.remedy}")
    if kinds[room:]:
        lines.append(f"... and {counted(len(kinds[room:]), 'more kind')} of {severity}")
    return lines


def totals_in_words(found: Sequence[Occurrence]) -> str:
    """Counts the findings, as in "3 warnings and 1 note"."""
    severities = [occurrence.finding.severity for occurrence in found]
    return " and ".join(counted(severities.count(noun), noun) for noun in ("warning", "note") if noun in severities)


def full_lines(occurrence: Occurrence) -> list[str]:
    """Returns a finding's whole message, with its schemes and months at the end of the first line."""
    first_line, *other_lines = occurrence.finding.message().splitlines()
    return [first_line + _extent([occurrence]), *other_lines]


def kind_in_one_line(kind: Sequence[Occurrence]) -> str:
    """Gives the first finding of a kind with no members' values, and says how far the kind extends."""
    finding = kind[0].finding
    if finding.file and finding.problem.partition(" ")[0] in OPENING_VERBS:
        return f"{finding.severity}: {finding.file}: {sentence(finding)}{_extent(kind)}"
    return finding.message().splitlines()[0] + _extent(kind)


def _extent(kind: Sequence[Occurrence]) -> str:
    """Says how widespread some findings are, as in " [and 4 more like it; 3 schemes, 12 months]"."""
    parts = []
    if len(kind) > 1:
        parts.append(f"and {len(kind) - 1:,} more like it")
    schemes = _schemes(kind)
    months = {month for occurrence in kind for month in occurrence.months}
    if schemes:
        whose = min(schemes) if len(schemes) == 1 else counted(len(schemes), "scheme")
        when = f"{min(months):%Y-%m}" if len(months) == 1 else counted(len(months), "month")
        parts.append(f"{whose}, {when}")
    return f" [{'; '.join(parts)}]" if parts else ""


def _schemes(kind: Sequence[Occurrence]) -> set[str]:
    return {scheme for occurrence in kind for scheme in occurrence.schemes}
