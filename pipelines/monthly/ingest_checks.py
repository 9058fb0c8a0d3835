"""Reads and checks one scheme's membership extracts, or its asset statements, without reading the other kind.

A result holds no member's data, so it can be cached. `ingest_schemes.py` loads the results into the warehouse.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from fundline.checks.findings import Finding
from fundline.models.dates import counted_date
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.monthly.ingest import without_members_data
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.store.seals import checksum


class DataFile(NamedTuple):
    """One file of an extract, or of a scheme's statements."""

    file: str
    sha256: str | None  # None if the file cannot be opened
    reading: str | None  # the key of the table that was read from it, if any was


class DatedData(NamedTuple):
    """One extract or one statement."""

    findings: tuple[Finding, ...] | None  # None for an extract that has not been checked
    files: tuple[DataFile, ...] = ()  # only an extract has files of its own
    inputs_hash: str | None = None  # of an extract's files, and the settings, decisions and expectations it must meet


@dataclass(frozen=True)
class CheckedData:
    """What the checks say of one kind of a scheme's data."""

    first_month: date = date.min  # the first and last months for which the scheme is to be valued
    last_month: date = date.max
    by_date: Mapping[date, DatedData] = field(default_factory=dict)  # empty if an error stopped the reading
    findings: tuple[Finding, ...] = ()  # these bear on every month
    files: tuple[DataFile, ...] = ()  # the files of the statements

    def months_due(self, months: Sequence[date]) -> list[date]:
        """Those of the months for which the scheme is to be valued."""
        return [month for month in months if self.first_month <= month <= self.last_month]

    def dates_in_force(self, months: Sequence[date]) -> dict[date, date]:
        """The date of the extract or statement that serves each month that is due, if there is one."""
        return in_force(sorted(self.by_date), self.months_due(months))

    def to_json(self) -> list[Any]:
        by_date = []
        for day, dated in self.by_date.items():
            findings = None if dated.findings is None else [finding.to_json() for finding in dated.findings]
            by_date.append([day, findings, dated.files, dated.inputs_hash])
        return [self.first_month, self.last_month, by_date, [each.to_json() for each in self.findings], self.files]

    @classmethod
    def from_json(cls, stored: list[Any]) -> "CheckedData":
        first_month, last_month, stored_by_date, general_findings, statement_files = stored
        by_date = {}
        for day, as_json, files, inputs_hash in stored_by_date:
            findings = None if as_json is None else tuple(map(Finding.from_json, as_json))
            by_date[date.fromisoformat(day)] = DatedData(findings, tuple(map(DataFile._make, files)), inputs_hash)
        return cls(
            first_month=date.fromisoformat(first_month),
            last_month=date.fromisoformat(last_month),
            by_date=by_date,
            findings=tuple(map(Finding.from_json, general_findings)),
            files=tuple(map(DataFile._make, statement_files)),
        )


def in_force(dates: Sequence[date], months: Sequence[date]) -> dict[date, date]:
    """For each month end, the latest of the sorted `dates` that is not after it. Earlier months are left out."""
    return {month: dates[bisect_right(dates, month) - 1] for month in months if dates and dates[0] <= month}


def check_extracts(
    data: FirmData, scheme_data: SchemeData, months: Sequence[date], file_hashes: Mapping[str, str | None]
) -> CheckedData:
    """Lists a scheme's extracts, and checks those in force in `months`. `file_hashes` has any known SHA-256."""
    listed = CheckedData()
    with isolated(scheme_data.scheme_id) as faults:
        unchecked = {day: _listed_extract(scheme_data, day, file_hashes) for day in scheme_data.extract_files}
        listed = CheckedData(*scheme_data.span, by_date=unchecked)
    if faults:
        return CheckedData(*_span(scheme_data), findings=without_members_data(faults))

    by_date = dict(listed.by_date)
    for day in sorted(set(listed.dates_in_force(months).values())):
        paths = scheme_data.extract_files[day]
        with isolated(scheme_data.scheme_id) as findings:
            findings += scheme_data.extract(day).warnings
            if not _files_read(data, scheme_data, paths):  # the extract was made earlier, and its files released since
                scheme_data.read_extract(day)
        files = _files_read(data, scheme_data, paths) or by_date[day].files
        by_date[day] = by_date[day]._replace(findings=without_members_data(findings), files=files)
    return replace(listed, by_date=by_date)


def check_statements(data: FirmData, scheme_data: SchemeData) -> CheckedData:
    """Checks all of a scheme's statements. Any error in its actual cash flows is among the findings too."""
    paths: list[Path] = []
    by_date = {}
    with isolated(scheme_data.scheme_id) as findings:
        paths = scheme_data.statement_files
        statements = scheme_data.statements
        for day in statements.dates:
            by_date[day] = DatedData(without_members_data([*statements.warnings, *statements.findings_by_date[day]]))
        _ = scheme_data.ledger
    files = _files_read(data, scheme_data, paths)
    return CheckedData(*_span(scheme_data), by_date, without_members_data(findings), files)


def _span(scheme_data: SchemeData) -> tuple[date, date]:
    with isolated(scheme_data.scheme_id):  # whatever stops this also stops the data being read, and is reported then
        return scheme_data.span
    return date.min, date.max


def _listed_extract(scheme_data: SchemeData, day: date, file_hashes: Mapping[str, str | None]) -> DatedData:
    folder = scheme_data.folder
    files = []
    for path in scheme_data.extract_files[day]:
        name = folder.name_of(path)
        files.append(DataFile(name, file_hashes.get(name) or checksum(path), reading=None))
    settings = [layer.document for layer in folder.layers if layer.since <= counted_date(day)]
    decisions_hash = folder.decider.file.sha256 if folder.decider.file else None
    expectations = [expectation.content for expectation in scheme_data.own_expectations]
    return DatedData(None, tuple(files), content_id(files, settings, decisions_hash, expectations))


def _files_read(data: FirmData, scheme_data: SchemeData, paths: Sequence[Path]) -> tuple[DataFile, ...]:
    """Those of the files that the scheme has opened, as the archive has them."""
    keys = [(scheme_data.folder.name_of(path), scheme_data.scheme_id) for path in paths]
    files = [data.archive.files[key] for key in keys if key in data.archive.files]
    return tuple(DataFile(file.file, file.sha256, file.reading) for file in files)
