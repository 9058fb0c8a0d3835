"""Checks that the stored files and the reports' pages are as Fundline wrote them, by their checksums.

These are the checks of `fundline verify` that need no valuation. The *store* is the folder of published results, with a
subfolder for each run, and its *archive* has a copy of every input file. A *seal* is the set of checksums written with
a run or a page. A `ValuationRecord` says what one run did with one scheme's month.

`warehouse_integrity.py` checks the warehouse, the database that is built from the store.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace
from typing import NamedTuple

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import figure_id
from fundline.pipelines.audit.archived import RESTORE_FROM_BACKUP, archived_file_names
from fundline.pipelines.audit.erased import erased_copies
from fundline.pipelines.reporting.pages import page_names
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.archive import damaged_tables
from fundline.pipelines.store.erasures import Erasures, unexplained_seal_faults
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.page_seals import page_problem
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.store.pending import SUPERSEDED_FOLDER
from fundline.pipelines.store.publish import SIGNED_PAGES
from fundline.pipelines.store.removal import is_unfinished
from fundline.pipelines.store.renames import Renames
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.store.valuation_record import ValuationRecord

_ANY_SHA256 = "[0-9a-f]" * 64  # as a pattern of file names


@dataclass(frozen=True)
class Fault:
    """Something that `fundline verify` finds wrong."""

    # What is at fault: "record" (a run's files), "archive", "table", "figure", "warehouse", "report" or "erasure".
    kind: str
    finding: Finding
    figures: Sequence[Row] = ()  # the figures concerned, where they are known


class CheckedFiles(NamedTuple):
    files_checked: int
    faults: list[Fault]


def run_faults(store: Store) -> Iterator[Fault]:
    """A fault for each file of any run that is not as the run's seal lists it."""
    distinct_faults = dict.fromkeys(unexplained_seal_faults(store, store.runs()))
    for fault in distinct_faults:
        yield Fault("record", Finding(fault.problem, RESTORE_FROM_BACKUP, fault.file))


def check_archive(store: Store, records: list[ValuationRecord], whole_archive: bool) -> CheckedFiles:
    """Checks that the archived copy of each input file of these valuations still has its checksum.

    With `whole_archive`, every other archived file is checked too, such as one that was refused.
    """
    # What to call each file, by its SHA-256. Each step below replaces a vaguer name with a more exact one.
    names: dict[str, str] = {}
    if whole_archive:
        names |= {path.name: "an input" for path in store.root.glob(f"archive/{_ANY_SHA256}")}
        names |= {row["sha256"]: row["file"] for row in warehouse.rows(store, "FROM history.files")}
    if records:
        names |= archived_file_names(store, records)
    erased = erased_copies(store, Erasures.of(store))
    names = {sha256: name for sha256, name in names.items() if sha256 not in erased.unneeded}
    names |= erased.reduced_decisions

    faults = []
    remedy = "Restore it from a backup, or put the original there under that name."
    for sha256, name in sorted(names.items()):
        actual_checksum = checksum(store.archived(sha256))
        if actual_checksum != sha256:
            state = "has been altered" if actual_checksum else "is missing"
            finding = Finding(f"{state}; it is the copy of {name}", remedy, f"store/archive/{sha256}")
            faults.append(Fault("archive", finding))
    return CheckedFiles(len(names), faults)


def erasure_faults(store: Store) -> Iterator[Fault]:
    """A fault for each erasure that is unfinished or has been undone, or that went ahead in spite of other faults."""
    if is_unfinished(store):
        yield Fault("erasure", Finding("is an unfinished erasure", "Use `fundline erase --finish`.", "store/erasing"))
        return
    erasures = Erasures.of(store)
    for sha256, name in erased_copies(store, erasures).to_remove.items():
        if store.archived(sha256).exists():
            problem = f"was erased, and is there again; it is the copy of {name}"
            yield Fault("erasure", Finding(problem, "Use `fundline erase` again.", f"store/archive/{sha256}"))
    blanked = {path: sha256 for erasure in erasures.by_run.values() for path, sha256 in erasure.blanked.items()}
    for path, sha256 in blanked.items():
        if checksum(store.root / path) not in (sha256, None):  # the seals show whether it should be there
            problem = "is not as an erasure left it, so may hold erased data again"
            yield Fault("erasure", Finding(problem, "Use `fundline erase` again.", f"store/{path}"))
    for run, erasure in erasures.by_run.items():
        for fault in erasure.faults:
            problem = f"before the erasure in run {run_number(run)}, verifying found that {fault}"
            yield Fault("erasure", Finding(problem, "Explain it to the auditor, since it stays on the record."))


def altered_figures(figures: pl.DataFrame, calculation_version: int) -> Iterator[Row]:
    """The stored figures that have been altered. A figure's id is a hash of its row, so an edit makes them disagree."""
    for row in figures.iter_rows(named=True):
        # The hash covers each input, written as its name followed by its id.
        edges = [f"{name}{id}" for name, id in zip(row["input_names"], row["input_ids"], strict=False)]
        if row["value"] is None or figure_id(calculation_version, SimpleNamespace(**row), edges) != row["id"]:
            yield row


def table_faults(store: Store) -> Iterator[Fault]:
    """A fault for each table, read from an input file and kept in store/tables, that is missing or altered.

    No figure is at risk, since a run would read the file again. But the warehouse shows these tables as they stand.
    """
    readings = warehouse.rows(store, "SELECT DISTINCT reading FROM history.files WHERE reading IS NOT NULL")
    remedy = "Restore it; or delete it and store/cache, and run the months again."
    for path in damaged_tables(store, (row["reading"] for row in readings)):
        yield Fault("table", Finding("is missing or altered", remedy, store.name_in_workspace(path)))


def check_pages(store: Store, records: Iterable[ValuationRecord]) -> CheckedFiles:
    """Checks the seal of each current and superseded HTML page of these records' schemes and months.

    `records` must come oldest first, have the names that their schemes had then, and include the months that errors
    held back. A current page must report the figures most recently published, and a superseded page may report any
    that were once published. A missing page is a fault only if it was signed off.
    """
    # The hashes of the figures that a page may report, by the page's path in output/.
    past_hashes: dict[str, list[str]] = defaultdict(list)
    current_hash: dict[str, str] = {}
    renames = Renames.of(store)
    former_names_at = cache(lambda run: Renames.of(store, before_run=run).present_names)
    for record in records:
        for scheme in renames.all_names(record.scheme):
            for name in page_names(scheme, record.date):
                past_hashes[name].append(record.lineage_hash)
                # A run leaves the pages of a former name in place if the rename has yet to be declared.
                is_own_page = scheme in (record.scheme, renames.present_name(scheme))
                if (is_own_page or scheme in former_names_at(record.run)) and (record.published or record.withdrawn):
                    current_hash[name] = record.lineage_hash  # blank for a withdrawal
    # Each signed page is crossed off this set when an identical page is found, so any that remain are missing.
    signed_not_seen = {(name, sha256) for name, sha256 in _signed_pages(store) if name in past_hashes}

    pages_checked = 0
    faults = []
    remedy = "Restore it from a backup; or, if it is the month's current page, delete it and run the month."
    for folder in (store.output, *sorted(store.output.glob(f"{SUPERSEDED_FOLDER}/*"))):
        for path in sorted(folder.glob("[0-9]*/**/*.html")):  # a month's folder is named like 2024-12
            name = path.relative_to(folder).as_posix()
            if name not in past_hashes:
                continue
            page = path.read_bytes()
            pages_checked += 1
            signed_not_seen.discard((name, hashlib.sha256(page).hexdigest()))
            must_be_current = folder == store.output and current_hash.get(name)
            allowed_hashes = [current_hash[name]] if must_be_current else past_hashes[name]
            problem = page_problem(page, name, allowed_hashes)
            if problem:
                faults.append(Fault("report", Finding(problem, remedy, store.name_in_workspace(path))))

    for name, _ in sorted(signed_not_seen):
        problem = "was signed off, and is no longer there or among the superseded pages as it was then"
        faults.append(Fault("report", Finding(problem, RESTORE_FROM_BACKUP, f"output/{name}")))
    return CheckedFiles(pages_checked, faults)


def _signed_pages(store: Store) -> Iterator[tuple[str, str]]:
    """The path in output/ and the SHA-256 of each page, every time that it was signed off."""
    for path in store.root.glob(f"runs/*/{SIGNED_PAGES}"):
        yield from json.loads(path.read_bytes()).items()


def current_pages(store: Store, record: ValuationRecord) -> dict[str, bytes]:
    """The HTML pages that exist for a scheme's month, by their path in output/.

    Raises a `Refusal` if a page has been altered, or does not report the record's figures.
    """
    pages = {}
    for name in page_names(record.scheme, record.date):
        path = store.output / name
        if not path.is_file():
            continue
        pages[name] = path.read_bytes()
        problem = page_problem(pages[name], name, [record.lineage_hash])
        if problem:
            raise Refusal(Finding(problem, "Restore it; or delete it and run the month.", f"output/{name}"))
    return pages
