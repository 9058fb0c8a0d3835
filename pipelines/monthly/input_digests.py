"""Sums up a scheme's files as one hash for each month, so that a run can tell which months need valuing again.

A month's *inputs hash* covers all of the scheme's data and settings that could bear on that month, and nothing that
takes effect later. So a new asset statement changes the hash from its own month on, and a comment changes no hash.
Market data is left out, since `market/usage_digest.py` tracks that. An unread file counts only in the months that it
holds back, so a month has its old hash again once the file has gone.

A scheme's *digests* are its inputs hashes together with the *findings*, the errors and warnings from checking its
files. They are cached on disk until one of the scheme's files changes.
"""

import json
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from fundline.checks.findings import Finding
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.monthly.dated_inputs import DatedInput, dated_inputs
from fundline.pipelines.monthly.ingest import without_members_data
from fundline.pipelines.monthly.ingest_checks import CheckedData, check_extracts, check_statements
from fundline.pipelines.monthly.twin_schemes import NO_MARKS, Marks, marks_of
from fundline.pipelines.publishers.mortality_tables import SOA_PREFIX
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.schemes.extract_files import possible_extract_files
from fundline.pipelines.schemes.file_account import Entry
from fundline.pipelines.schemes.own_suites import firms_expectation_files
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.settings.layers import firm_layers
from fundline.pipelines.store.archive import READER_VERSION, ArchivedFile
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.file_tree import leaves, name_within
from fundline.pipelines.workspace.progress import count_one_done

_CACHE_LAYOUT = 2

FileHashes = Mapping[str, str | None]  # each file's SHA-256 by its name in the workspace; None if it cannot be read


class DatedHash(NamedTuple):
    """An inputs hash, which applies from its date until that of the next."""

    since: date
    inputs_hash: str


@dataclass(frozen=True)
class InputDigests:
    """One scheme's inputs hashes, the files that they came from, and what the checks said of those files."""

    scheme: str
    surroundings_hash: str  # covers the firm's default settings, and the names of the files in the scheme's folder
    file_hashes: FileHashes
    first_month: date  # the first and last months for which the scheme is to be valued
    last_month: date
    dated_hashes: tuple[DatedHash, ...]  # in order of date
    # The findings for the months checked so far, by inputs hash. Members' data has been removed from them.
    findings: Mapping[str, Sequence[Finding]]
    unread_hashes: FileHashes  # for the unread files that were judged by their content
    file_findings: Sequence[Finding]  # what the account of the scheme's folder says, whatever the month
    marks: Marks  # by which the scheme is compared with the others
    extracts: CheckedData  # what the checks said of each kind of data alone, for the steps that ingest it
    statements: CheckedData

    def inputs_hash(self, month: date) -> str:
        """The inputs hash that applies at a month end."""
        return _hash_at(self.dated_hashes, month)

    def covers(self, month: date) -> bool:
        """Whether a month is within the period for which the scheme is to be valued."""
        return self.first_month <= month <= self.last_month

    def is_up_to_date(self, data: FirmData) -> bool:
        """Whether the scheme's files and the firm's defaults are still those that were digested.

        Contents are compared, because a file can be replaced and yet keep its time of change.
        """
        if self.surroundings_hash != _surroundings_hash(data, self.scheme):
            return False
        return all(hashes == _hash_files(data, hashes) for hashes in (self.file_hashes, self.unread_hashes))


class DigestedBatch(NamedTuple):
    """What a worker returns for a batch of schemes."""

    digests: list[InputDigests]
    parsed_files: list[str]  # the names of the files that were new or changed, and so had to be parsed


def digest_schemes(data: FirmData, schemes: Sequence[tuple[str, Sequence[date]]]) -> DigestedBatch:
    """Reads each scheme's files, checks them for the months given with the scheme, and caches the digests."""
    digests = []
    for scheme, months in schemes:
        digests.append(_digest_scheme(data, scheme, months))
        count_one_done()
    return DigestedBatch(digests, take_parsed_files(data))


def take_parsed_files(data: FirmData) -> list[str]:
    """Returns the names of the files that this process has parsed since the last call."""
    parsed_files = data.archive.files_parsed
    data.archive.files_parsed = []
    return parsed_files


def workspace_file_hashes(files: Iterable[ArchivedFile]) -> dict[str, str]:
    """The files' SHA-256 by name, leaving out the Society of Actuaries' tables, which are not in the workspace."""
    return {file.file: file.sha256 for file in files if not file.file.startswith(SOA_PREFIX)}


def cached_digests(store: Store, scheme: str) -> InputDigests | None:
    """The digests last worked out for a scheme, which may be out of date; or None if there are none to read."""
    try:
        return _from_json(json.loads(_cache_path(store, scheme).read_bytes()))
    except (FileNotFoundError, ValueError, LookupError, TypeError):  # the file is missing or damaged
        return None


def _from_json(cached: dict[str, Any]) -> InputDigests:
    distinct_findings = [Finding.from_json(finding) for finding in cached["distinct_findings"]]
    findings = {}
    for inputs_hash, positions in cached["findings"].items():
        findings[inputs_hash] = tuple(distinct_findings[position] for position in positions)
    return InputDigests(
        scheme=cached["scheme"],
        surroundings_hash=cached["setting"],
        file_hashes=cached["hashes"],
        first_month=date.fromisoformat(cached["first"]),
        last_month=date.fromisoformat(cached["last"]),
        dated_hashes=tuple(DatedHash(date.fromisoformat(day), inputs_hash) for day, inputs_hash in cached["stamps"]),
        findings=findings,
        unread_hashes=cached["unread"],
        file_findings=tuple(Finding.from_json(finding) for finding in cached["account"]),
        marks=Marks.from_json(cached["marks"]),
        extracts=CheckedData.from_json(cached["extracts"]),
        statements=CheckedData.from_json(cached["statements"]),
    )


def _save_to_cache(store: Store, digests: InputDigests) -> None:
    # An extract's warnings recur in every month for years, so each finding is written once and is cited by position.
    positions: dict[Finding, int] = {}
    findings = {}
    for inputs_hash, months_findings in digests.findings.items():
        findings[inputs_hash] = [positions.setdefault(finding, len(positions)) for finding in months_findings]
    cached = {  # changing these keys needs a new _CACHE_LAYOUT
        "scheme": digests.scheme,
        "setting": digests.surroundings_hash,
        "hashes": digests.file_hashes,
        "first": digests.first_month,
        "last": digests.last_month,
        "stamps": digests.dated_hashes,
        "distinct_findings": [finding.to_json() for finding in positions],
        "findings": findings,
        "unread": digests.unread_hashes,
        "account": [finding.to_json() for finding in digests.file_findings],
        "marks": digests.marks.to_json(),
        "extracts": digests.extracts.to_json(),
        "statements": digests.statements.to_json(),
    }
    write_whole(_cache_path(store, digests.scheme), json.dumps(cached, default=str).encode(), store.scratch)


def _cache_path(store: Store, scheme: str) -> Path:
    return store.root / f"cache/survey-{content_id(READER_VERSION, _CACHE_LAYOUT, scheme)}.json"


def _digest_scheme(data: FirmData, scheme: str, months: Sequence[date]) -> InputDigests:
    """Reads one scheme's files, checks them for `months`, and caches the digests."""
    surroundings_hash = _surroundings_hash(data, scheme)
    scheme_data = data.scheme_data(scheme)
    # Extracts are named for their dates. They are hashed without being parsed, as most are not needed for `months`.
    extract_paths = possible_extract_files(data.workspace, scheme)
    file_hashes = _hash_files(data, [data.workspace.name_of(path) for path in extract_paths])

    first_month, last_month = date.min, date.max
    inputs: list[DatedInput] = []
    with isolated(scheme) as faults:  # catches any error, so that the other schemes can go on
        first_month, last_month = scheme_data.span
        inputs = sorted(dated_inputs(scheme_data, file_hashes), key=lambda dated: dated.since)
    entries: list[Entry] = []
    with isolated(scheme) as file_findings:
        entries = scheme_data.account.entries
        file_findings += scheme_data.account.findings()
    statements = check_statements(data, scheme_data)
    file_hashes = _with_files_used(data, scheme_data, file_hashes)
    # If an error stopped the inputs being listed, `faults` holds it and no input has a date. The hashes are then made
    # from the whole files, so that any change to any file makes every month out of date.
    opening_hash = content_id(surroundings_hash, file_hashes) if faults else ""

    unchecked = InputDigests(
        scheme=scheme,
        surroundings_hash=surroundings_hash,
        file_hashes=file_hashes,
        first_month=first_month,
        last_month=last_month,
        dated_hashes=_with_months_held_back(_chain_hashes(opening_hash, inputs), entries),
        findings={},
        unread_hashes=_hash_files(data, [entry.file for entry in entries if entry.is_judged_by_content]),
        file_findings=without_members_data(file_findings),
        marks=NO_MARKS,
        extracts=CheckedData(),
        statements=statements,
    )
    cached = cached_digests(data.store, scheme)
    extracts = _with_earlier_checks(check_extracts(data, scheme_data, months, file_hashes), cached, unchecked)
    findings = _findings_still_valid(cached, unchecked) | _check_months(scheme_data, unchecked, months)
    marks = NO_MARKS
    with isolated(scheme):
        months_checked = [month for month in months if unchecked.covers(month)]
        marks = marks_of(scheme_data, months_checked, file_hashes, earlier=cached.marks if cached else NO_MARKS)
    # The checks may have opened further files.
    file_hashes = _with_files_used(data, scheme_data, file_hashes)
    digests = replace(unchecked, findings=findings, file_hashes=file_hashes, marks=marks, extracts=extracts)
    _save_to_cache(data.store, digests)
    return digests


def _chain_hashes(opening_hash: str, inputs: Sequence[DatedInput]) -> tuple[DatedHash, ...]:
    """An inputs hash for each date on which an input takes effect. `inputs` must be in order of date.

        hash at a date = hash of (the previous hash, the inputs that take effect on that date)

    So each hash covers every input up to its date.
    """
    chain = [DatedHash(date.min, opening_hash)]
    for day, days_inputs in groupby(inputs, key=lambda dated: dated.since):
        contents = [dated.content for dated in days_inputs]
        chain.append(DatedHash(day, content_id(chain[-1].inputs_hash, contents)))
    return tuple(chain)


def _with_months_held_back(chain: Sequence[DatedHash], entries: Sequence[Entry]) -> tuple[DatedHash, ...]:
    """The chain of hashes, changed in just those months that an entry of the scheme's account holds back."""
    starts = {dated.since for dated in chain}
    for entry in entries:
        for first, last in entry.holds_back:
            starts.add(first.replace(day=1))
            if last < date.max:
                starts.add(last + timedelta(days=1))
    hashes = []
    for start in sorted(starts):
        inputs_hash = _hash_at(chain, start)
        causes = [(entry.file, entry.detail) for entry in entries if entry.holds_back_day(start)]
        hashes.append(DatedHash(start, content_id(inputs_hash, causes) if causes else inputs_hash))
    return tuple(hashes)


def _hash_at(dated_hashes: Sequence[DatedHash], day: date) -> str:
    position = bisect_right(dated_hashes, day, key=lambda dated: dated.since) - 1
    return dated_hashes[position].inputs_hash


def _findings_still_valid(cached: InputDigests | None, digests: InputDigests) -> dict[str, Sequence[Finding]]:
    """The cached findings for those inputs hashes that the scheme's new digests still have."""
    if cached is None:
        return {}
    current_hashes = {dated.inputs_hash for dated in digests.dated_hashes}
    return {inputs_hash: findings for inputs_hash, findings in cached.findings.items() if inputs_hash in current_hashes}


def _check_months(
    scheme_data: SchemeData, digests: InputDigests, months: Sequence[date]
) -> dict[str, Sequence[Finding]]:
    """What the checks say of a scheme's data, by inputs hash. Of months that share a hash, only the last is checked."""
    month_by_hash = {digests.inputs_hash(month): month for month in months if digests.covers(month)}
    findings_by_hash: dict[str, Sequence[Finding]] = {}
    for inputs_hash, month in month_by_hash.items():
        with isolated(digests.scheme) as findings:
            findings += scheme_data.findings(month)
        findings_by_hash[inputs_hash] = without_members_data(findings)
    return findings_by_hash


def _with_earlier_checks(extracts: CheckedData, cached: InputDigests | None, digests: InputDigests) -> CheckedData:
    """Adds the cached checks of other months' extracts, where nothing up to an extract's date has changed."""
    if cached is None:
        return extracts
    by_date = dict(extracts.by_date)
    for day, extract in extracts.by_date.items():
        earlier = cached.extracts.by_date.get(day)
        if earlier is None or extract.findings is not None:
            continue
        if earlier.inputs_hash == extract.inputs_hash and cached.inputs_hash(day) == digests.inputs_hash(day):
            by_date[day] = earlier
    return replace(extracts, by_date=by_date)


def _with_files_used(data: FirmData, scheme_data: SchemeData, known: FileHashes) -> FileHashes:
    """The `known` hashes, together with one for each further file that the scheme has opened or tried to open."""
    opened = workspace_file_hashes(data.archive.release(scheme_data.scheme_id))
    not_opened = scheme_data.folder.paths.keys() - opened.keys() - known.keys()
    return {**_hash_files(data, not_opened), **opened, **known}


def _surroundings_hash(data: FirmData, scheme: str) -> str:
    """A hash of the firm's default settings for its schemes, and of the names of the files in one scheme's folder."""
    defaults = [(layer.since, layer.document) for layer in firm_layers(data.settings_file)]
    folder = data.workspace.scheme_folder(scheme)
    file_names = [(name_within(folder, leaf.path), leaf.fault) for leaf in leaves(folder)]
    expectations = map(data.workspace.name_of, firms_expectation_files(data.workspace, data.archive))
    return content_id(defaults, file_names, *expectations)


def _hash_files(data: FirmData, names: Iterable[str]) -> FileHashes:
    return {name: checksum(data.workspace.root / name) for name in names}
