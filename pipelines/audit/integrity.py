"""Checks that the stored files are as Fundline wrote them, by their checksums.

These are the checks of `fundline verify` that need no valuation. The *store* is the folder of published results, with a
subfolder for each run, and its *archive* has a copy of every input file. A *seal* is the set of checksums written with
a run. A `ValuationRecord` says what one run did with one scheme's month.

`page_integrity.py` checks the reports, and `warehouse_integrity.py` the database that is built from the store.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import NamedTuple

import duckdb
import polars as pl
from polars.exceptions import PanicException, PolarsError

from fundline.checks.findings import Finding
from fundline.models.lineage.nodes import figure_id
from fundline.pipelines.audit.archived import RESTORE_FROM_BACKUP, archived_file_names
from fundline.pipelines.audit.erased import erased_copies
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.archive import damaged_tables
from fundline.pipelines.store.erasures import Erasures, unexplained_seal_faults
from fundline.pipelines.store.nodes import FIGURE_COLUMNS_LISTED, Row
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.store.removal import is_unfinished
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.store.valuation_record import ValuationRecord

# What reading a damaged file may raise.
READING_ERRORS = (OSError, ValueError, KeyError, TypeError, PolarsError, PanicException, duckdb.Error)
_ANY_SHA256 = "[0-9a-f]" * 64  # as a pattern of file names


@dataclass(frozen=True)
class Fault:
    """Something that `fundline verify` finds wrong."""

    # What is at fault: "record" (a run's files), "archive", "table", "figure", "warehouse", "report", "erasure"
    # or "study".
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


def as_listed(figure: Row) -> Row:
    """A figure with just the columns that a fault lists."""
    return {name: figure.get(name) for name in FIGURE_COLUMNS_LISTED}


def table_faults(store: Store) -> Iterator[Fault]:
    """A fault for each table, read from an input file and kept in store/tables, that is missing or altered.

    No figure is at risk, since a run would read the file again. But the warehouse shows these tables as they stand.
    """
    readings = warehouse.rows(store, "SELECT DISTINCT reading FROM history.files WHERE reading IS NOT NULL")
    remedy = "Restore it; or delete it and store/cache, and run the months again."
    for path in damaged_tables(store, (row["reading"] for row in readings)):
        yield Fault("table", Finding("is missing or altered", remedy, store.name_in_workspace(path)))
