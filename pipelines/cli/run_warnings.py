"""Summarises the warnings and notes of a run in a few lines, the most serious first.

A *finding* is an error, a warning or a note. One finding is often repeated in many months, and findings of one *kind*
differ only in their schemes, places, keys, dates and amounts. `fundline warnings` prints them all in full.
"""

import calendar
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from enum import IntEnum, auto

from fundline.checks.findings import Finding
from fundline.checks.subjects import OPENING_VERBS, sentence
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.workspace.words import counted

_MOST_KINDS_OF_WARNING = 12
_MOST_KINDS_OF_NOTE = 4
_MOST_REMEDIES = 3  # of kinds that are too long to print whole
_SPARE_LINES = 8  # beyond one for each kind, for the values and remedies of the most serious
# What differs between findings of one kind: a setting's key or a file's name, an amount or a date, and a month's name.
_PARTICULARS = re.compile("|".join([r"\w+(\.\w+)+", r"\d[\d,.%-]*", *calendar.month_name[1:]]))


class _Rank(IntEnum):
    """What a finding is about, starting with what is likeliest to mean a wrong number."""

    RESULTS = auto()  # including figures that the run has left as they were
    DATA = auto()
    SETTINGS = auto()
    MARKET = auto()
    CONVENTION = auto()  # a default that the settings leave in place, which is warned of every month until it is set
    NOTE = auto()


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


def _rank(finding: Finding) -> _Rank:
    if finding.severity == "note":
        return _Rank.NOTE
    if finding.file is None:
        return _Rank.RESULTS
    if finding.file.partition("/")[0] == "market":
        return _Rank.MARKET
    if finding.file.endswith(".toml"):
        return _Rank.CONVENTION if finding.check else _Rank.SETTINGS
    return _Rank.DATA


def by_kind(found: Iterable[Occurrence]) -> list[list[Occurrence]]:
    """Groups the findings by kind. Of kinds that are equally serious, those in the most schemes come first."""
    groups = defaultdict(list)
    for occurrence in found:
        finding = occurrence.finding
        wording = _PARTICULARS.sub("", finding.problem)
        groups[finding.severity, finding.check, wording].append(occurrence)
    return sorted(groups.values(), key=lambda kind: (_rank(kind[0].finding), -len(_schemes(kind))))


def summary_lines(found: Sequence[Occurrence], command: str) -> list[str]:
    """Returns the summary of some findings. `command` is the one that prints them in full."""
    if not found:
        return []
    warnings = by_kind(occurrence for occurrence in found if occurrence.finding.severity == "warning")
    notes = by_kind(occurrence for occurrence in found if occurrence.finding.severity == "note")
    lines = []
    spare_lines = _SPARE_LINES
    for position, kind in enumerate(warnings[:_MOST_KINDS_OF_WARNING]):
        in_full = [line for occurrence in kind for line in full_lines(occurrence)]
        if _deserves_detail(kind) and len(in_full) - 1 <= spare_lines:
            lines += in_full
            spare_lines -= len(in_full) - 1
            continue
        lines.append(kind_in_one_line(kind))
        if position < _MOST_REMEDIES and _rank(kind[0].finding) <= _Rank.DATA:
            lines.append(f"    remedy: {kind[0].finding.remedy}")
    lines += _count_of_rest(warnings[_MOST_KINDS_OF_WARNING:], "warning")
    lines += [kind_in_one_line(kind) for kind in notes[:_MOST_KINDS_OF_NOTE]]
    lines += _count_of_rest(notes[_MOST_KINDS_OF_NOTE:], "note")
    return [*lines, f"{totals_in_words(found)}. For the detail: `{command}`"]


def _count_of_rest(kinds: Sequence[Sequence[Occurrence]], severity: str) -> list[str]:
    return [f"... and {counted(len(kinds), 'more kind')} of {severity}"] if kinds else []


def _deserves_detail(kind: Sequence[Occurrence]) -> bool:
    """False for conventions, and for a doubt about the market that recurs, which would only use up the spare lines."""
    rank = _rank(kind[0].finding)
    return len(kind) == 1 if rank == _Rank.MARKET else rank < _Rank.MARKET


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
