"""What a scheme's files hold for each month, in brief. A month whose stamp is unchanged need not be valued again."""

import json
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path

from fundline.checks.columns import Table
from fundline.checks.findings import CASES_SHOWN, Finding, Refusal
from fundline.checks.histories import HISTORY, HOLDINGS, TRANSACTIONS
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.publishers.mortality_tables import SOA
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.settings.layers import firm_layers
from fundline.pipelines.store.archive import READER_VERSION
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.workspace.atomic import write_whole

Hashes = dict[str, str | None]  # by name in the workspace; None for a file that cannot be read


@dataclass
class InputDigests:
    scheme: str
    setting: str  # a digest of the firm's defaults and the names in the scheme's folder
    hashes: Hashes
    first: date
    last: date
    stamps: list[tuple[date, str]]  # each holds from its date
    findings: dict[str, list[Finding]]  # by stamp, without their values

    def stamp(self, month: date) -> str:
        return self.stamps[bisect_right(self.stamps, month, key=lambda each: each[0]) - 1][1]

    def covers(self, month: date) -> bool:
        return self.first <= month <= self.last

    def stands(self, data: FirmData) -> bool:
        """By content: a file's time of change can be kept when it is replaced."""
        return self.setting == _setting(data, self.scheme) and self.hashes == _hashes(data, self.hashes)

    def save(self, store: Store) -> None:
        findings = {stamp: [each.to_json() for each in found] for stamp, found in self.findings.items()}
        text = json.dumps(vars(self) | {"findings": findings}, default=str)
        write_whole(_path(store, self.scheme), text.encode(), store.scratch)


def _path(store: Store, scheme: str) -> Path:
    return store.root / f"cache/survey-{content_id(READER_VERSION, scheme)}.json"


def last_survey(store: Store, scheme: str) -> InputDigests | None:
    try:
        kept = json.loads(_path(store, scheme).read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    kept |= {name: date.fromisoformat(kept[name]) for name in ("first", "last")}
    kept["stamps"] = [(date.fromisoformat(day), stamp) for day, stamp in kept["stamps"]]
    kept["findings"] = {stamp: list(map(Finding.from_json, found)) for stamp, found in kept["findings"].items()}
    return InputDigests(**kept)


def survey_schemes(
    data: FirmData, schemes: Sequence[tuple[str, Sequence[date]]]
) -> tuple[list[InputDigests], list[str]]:
    """Reads and checks each scheme's data for its months. Also returns the names of the files that were parsed."""
    surveys = [_surveyed(data, scheme, months) for scheme, months in schemes]
    parsed, data.archive.parsed = data.archive.parsed, []
    return surveys, parsed


def _surveyed(data: FirmData, scheme: str, months: Sequence[date]) -> InputDigests:
    setting, records, before = _setting(data, scheme), data.records(scheme), last_survey(data.store, scheme)
    names = (data.workspace.name_of(path) for path in data.workspace.scheme_files(scheme) if path.stem[:1].isdigit())
    hashes, items, span = _hashes(data, names), [], (date.min, date.max)
    with isolated(scheme) as faults:
        span = records.span
        items = sorted(_items(records, hashes), key=lambda item: item[0])
    survey = InputDigests(scheme, setting, hashes, *span, [], {})

    def note_files() -> None:
        opened = {file.file: file.sha256 for file in data.archive.release(scheme) if not file.file.startswith(SOA)}
        survey.hashes = (
            _hashes(data, records.folder.paths.keys() - opened.keys() - survey.hashes.keys()) | opened | survey.hashes
        )

    note_files()
    stamp = content_id(setting, survey.hashes) if faults else ""  # what is refused is redone on any change
    survey.stamps.append((date.min, stamp))
    for day, same_day in groupby(items, key=lambda item: item[0]):
        survey.stamps.append((day, stamp := content_id(stamp, [content for _, content in same_day])))

    current = {stamp for _, stamp in survey.stamps}
    survey.findings = {stamp: found for stamp, found in (before.findings if before else {}).items() if stamp in current}
    for stamp, month in {survey.stamp(month): month for month in months if survey.covers(month)}.items():
        with isolated(scheme) as found:
            found += records.findings(month)
        survey.findings[stamp] = [
            replace(each, rows=each.rows[:CASES_SHOWN], values=(), members=(), source=None) for each in found
        ]
    note_files()
    survey.save(data.store)
    return survey


def _items(records: SchemeData, hashes: Hashes) -> Iterator[tuple[date, object]]:
    """Each thing that a valuation could use, with the day from which it could."""
    folder, statements, ledger = records.folder, records.statements, records.ledger
    yield date.min, (records.assumptions.document, folder.decider.file and folder.decider.file.sha256)
    yield date.min, [(each.file.name, _said(each.warnings)) for each in (statements, ledger) if each]
    for day in folder.changes:
        yield day, _assumed(records, day)
    for number, (day, path) in enumerate(records.extract_files.items()):
        name = folder.name_of(path)
        yield day if number else date.min, (name, hashes.get(name))
    unused = () if folder.decider.file else ("row",)  # a decision can name a row
    for day, rows in statements.rows.items():
        yield (
            day,
            [{name: each for name, each in row.items() if name not in unused and each is not None} for row in rows],
        )
    for column, rows in ledger.given.items() if ledger else ():
        yield from ((row["date"].replace(day=1), (column, row["date"], row[column])) for row in rows)
    for column, (_, last) in ledger.spans.items() if ledger else ():
        yield last + timedelta(1), f"no more {column}"
    for table in (HISTORY, HOLDINGS, TRANSACTIONS):
        yield from _of_history(records, table)


def _of_history(records: SchemeData, table: Table) -> list[tuple[date, object]]:
    """The rows are checked against each other, so a change to any bears on every month."""
    try:
        read = records.optional(table)
    except Refusal as refusal:
        return [(date.min, str(refusal))]
    return [(date.min, read[0].sha256)] if read else []


def _assumed(records: SchemeData, day: date) -> object:
    """A fault in one date's assumptions is no concern of the months before it."""
    try:
        assumptions = records.folder.assumptions_at(day)
        lives = (records.tables.lives(assumptions, basis) for basis in (None, *assumptions.scheme.bases))
        return assumptions.document, [each and each.source.id for each in lives]
    except Refusal as refusal:
        return str(refusal)


def _said(findings: Iterable[Finding]) -> list[tuple[str, str, str | None]]:
    return [(each.severity, each.problem, each.column) for each in findings]


def _setting(data: FirmData, scheme: str) -> str:
    defaults = [(layer.since, layer.document) for layer in firm_layers(data.file)]
    return content_id(defaults, [(path.parent.name, path.name) for path in data.workspace.scheme_files(scheme)])


def _hashes(data: FirmData, names: Iterable[str]) -> Hashes:
    return {name: checksum(data.workspace.root / name) for name in names}
