"""Checks that the monthly reports in output/ are as Fundline wrote them. This is a part of `fundline verify`.

A *page* is a report's HTML file, which carries its own checksum. A *copy* is the same report as PDF, Word or Excel.
Once figures are signed, the store has the checksum of each page and copy that reports them, which is that file's
*seal*. A `ValuationRecord` says what one run did with one scheme's month.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.audit.archived import RESTORE_FROM_BACKUP
from fundline.pipelines.audit.integrity import Fault
from fundline.pipelines.reporting.pages import page_names
from fundline.pipelines.store.page_seals import page_problem
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.pending import SUPERSEDED_FOLDER
from fundline.pipelines.store.renames import Renames
from fundline.pipelines.store.signed_files import SignedFiles, copy_names
from fundline.pipelines.store.valuation_record import ValuationRecord

_PAGE_REMEDY = "Restore it from a backup; or, if it is the month's current page, delete it and run the month."
_COPY_REMEDY = "Restore it from a backup; or delete it, and use `fundline report` with its --format."


class CheckedReports(NamedTuple):
    files_checked: int
    copies_unsealed: int  # the copies in output/ that have no seal to be checked against, such as those of a draft
    faults: list[Fault]


def check_reports(store: Store, records: Iterable[ValuationRecord]) -> CheckedReports:
    """Checks each current and superseded report of these records' schemes and months.

    `records` must come oldest first, have the names that their schemes had then, and include the months that errors
    held back. A current page must report the figures most recently published, and a superseded page may report any
    that were once published. A missing file is a fault only if it was sealed.
    """
    past_hashes, current_records = _records_by_page(store, records)
    page_of = {name: page for page in past_hashes for name in (page, *copy_names(page))}
    signed = SignedFiles(store)
    seals = {(name, seal.sha256) for name in page_of for seal in signed.seals.get(name, [])}
    # Each sealed file is crossed off this set when an identical file is found, so any that remain are missing.
    not_seen = {(name, seal.sha256) for name in page_of for seal in signed.seals.get(name, []) if not seal.is_remade}

    files_checked = 0
    copies_unsealed = 0
    faults = []
    for path, name, is_current in _files_in_output(store):
        if name not in page_of:
            continue
        page = page_of[name]
        data = path.read_bytes()
        sha256 = hashlib.sha256(data).hexdigest()
        not_seen.discard((name, sha256))
        record = current_records.get(page) if is_current else None
        problem = None
        if name == page:
            problem = page_problem(data, name, [record.lineage_hash] if record else past_hashes[name])
        if record and not problem:
            problem = _seal_problem(signed, record, page, name, sha256)
        if problem:
            remedy = _PAGE_REMEDY if name == page else _COPY_REMEDY
            faults.append(Fault("report", Finding(problem, remedy, store.name_in_workspace(path))))
        if name == page or problem or (name, sha256) in seals:
            files_checked += 1
        elif is_current:
            copies_unsealed += 1

    for name, _ in sorted(not_seen):
        problem = "was signed off, and is no longer there or among the superseded pages as it was then"
        faults.append(Fault("report", Finding(problem, RESTORE_FROM_BACKUP, f"output/{name}")))
    return CheckedReports(files_checked, copies_unsealed, faults)


def current_reports(store: Store, record: ValuationRecord, signed: SignedFiles) -> dict[str, bytes]:
    """The pages and copies that exist for a scheme's month, by their path in output/.

    Raises a `Refusal` if a page or a sealed copy has been altered, or does not report the record's figures.
    """
    reports = {}
    for page in page_names(record.scheme, record.date):
        for name in (page, *copy_names(page)):
            path = store.output / name
            if not path.is_file():
                continue
            data = path.read_bytes()
            problem = page_problem(data, name, [record.lineage_hash]) if name == page else None
            problem = problem or _seal_problem(signed, record, page, name, hashlib.sha256(data).hexdigest())
            if problem:
                raise Refusal(Finding(problem, _PAGE_REMEDY if name == page else _COPY_REMEDY, f"output/{name}"))
            reports[name] = data
    return reports


def _seal_problem(signed: SignedFiles, record: ValuationRecord, page: str, name: str, sha256: str) -> str | None:
    """What is wrong, by the seals in the store, with a file in output/. `name` is `page` or one of its copies."""
    seals_in_force = signed.in_force(name, record.run)
    if seals_in_force:
        if sha256 in (seal.sha256 for seal in seals_in_force):
            return None
        return "is not the file that was signed off: it has been altered, or swapped for another"
    if name == page:
        return None  # its own checksum has shown that it reports the record's figures
    if sha256 in (seal.sha256 for seal in signed.seals.get(name, [])):
        return "is not the report of the figures that are published for it"
    if signed.has_every_format_sealed(page, record.run):
        return "is beside a page that is signed off, but was never sealed with it"
    return None


def _records_by_page(
    store: Store, records: Iterable[ValuationRecord]
) -> tuple[dict[str, list[str]], dict[str, ValuationRecord]]:
    """For each page's path in output/, the hashes of all the figures that it has had, and the record of its last."""
    past_hashes = defaultdict(list)
    current_records = {}
    renames = Renames.of(store)
    former_names_at = cache(lambda run: Renames.of(store, before_run=run).present_names)
    for record in records:
        for scheme in renames.all_names(record.scheme):
            # A run leaves the pages of a former name in place if the rename has yet to be declared.
            is_own_page = scheme in (record.scheme, renames.present_name(scheme), *former_names_at(record.run))
            for name in page_names(scheme, record.date):
                past_hashes[name].append(record.lineage_hash)
                if is_own_page and record.published:
                    current_records[name] = record
                elif is_own_page and record.withdrawn:
                    current_records.pop(name, None)
    return past_hashes, current_records


def _files_in_output(store: Store) -> Iterator[tuple[Path, str, bool]]:
    """Each file in a month's folder, with its name as a report and whether it is current rather than superseded."""
    for folder in (store.output, *sorted(store.output.glob(f"{SUPERSEDED_FOLDER}/*"))):
        for path in sorted(folder.glob("[0-9]*/**/*.*")):  # a month's folder is named like 2024-12
            if path.is_file():
                yield path, path.relative_to(folder).as_posix(), folder == store.output
