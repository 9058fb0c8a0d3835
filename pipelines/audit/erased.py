"""Works out what an erasure of members' data means for the archive, and for the figures that were published.

The record of an erasure says which extracts were erased. All else is worked out here from the runs' own sealed lists,
so a record cannot excuse the loss of any other file, or a figure that does not rest on one of those extracts.

The *archive* has a copy of each input file, named by its SHA-256. A figure's *lineage* is all that it was computed
from, and a *source* is an input value in the lineage, with the file that it came from.
"""

import json
from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from enum import Enum
from typing import NamedTuple

import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.audit.comparison import FigureName
from fundline.pipelines.settings.decisions import DECISIONS_FILE
from fundline.pipelines.store.erasures import Erasures, name_in_scheme
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.parquet import scan_batches, scan_files
from fundline.pipelines.store.paths import BatchPlace, Store
from fundline.pipelines.store.publish import SHARED_INPUTS
from fundline.pipelines.store.renames import Renames
from fundline.pipelines.store.valuation_record import ValuationRecord

_MOVEMENTS = "movements"  # the measure that counts who joined and left since the previous extract


class FileUse(NamedTuple):
    """One version of an input file, as a run or a study lists it."""

    scheme: str | None  # by its present name; None for a file that all schemes share
    file: str  # its path in the workspace at the time
    sha256: str
    was_read: bool  # false for a file that was only seen in the folder, of which there may be no copy
    date: date | None  # the date of an extract that a monthly run read

    @property
    def name(self) -> str:
        """The file's path within its scheme's folder."""
        return name_in_scheme(self.file)


def file_uses(store: Store) -> set[FileUse]:
    """Every use of an input file by any monthly run, daily estimate or study."""
    renames = Renames.of(store)
    uses = set()

    def add(pattern: str, was_read: pl.Expr, day: pl.Expr) -> None:
        for path in store.root.glob(pattern):
            rows = scan_files([path]).select("scheme", "file", "sha256", was_read, day).unique().collect()
            for scheme, *cells in rows.iter_rows():
                uses.add(FileUse(scheme and renames.present_name(scheme), *cells))

    no_date = pl.lit(None).alias("date")
    add("runs/*/files.parquet", was_read=pl.lit(True), day=pl.col("date"))
    for runs in ("runs", "daily/runs"):
        add(f"{runs}/*/inputs/*.parquet", was_read=pl.col("archived"), day=no_date)
        for path in store.root.glob(f"{runs}/*/{SHARED_INPUTS}"):
            shared_files = json.loads(path.read_bytes())["files"]
            uses.update(FileUse(None, file, sha256, True, None) for file, sha256 in shared_files.items())
    for path in store.root.glob("studies/runs/*/sources/*.parquet"):
        for file, sha256 in scan_files([path]).select("file", "sha256").drop_nulls().unique().collect().iter_rows():
            uses.add(FileUse(scheme_of_file(file, renames), file, sha256, False, None))
    return uses


def scheme_of_file(file: str, renames: Renames) -> str | None:
    """The present name of the scheme in whose folder a file was, if it was in one."""
    return renames.present_name(file.split("/")[1]) if name_in_scheme(file) else None


def is_erased(use: FileUse, erasures: Erasures) -> bool:
    """Whether a file is one of an erased extract, or is a decisions.toml that has been reduced."""
    if use.name == DECISIONS_FILE:
        return erasures.decisions_kept(use.scheme, use.sha256) != use.sha256
    return erasures.covers(use.scheme, use.name)


class ErasedCopies(NamedTuple):
    """What the archive should and should not have. Each dictionary has a file's path by its SHA-256."""

    to_remove: dict[str, str]  # the erased files that nothing else uses
    unneeded: set[str]  # those, and any that are elsewhere only seen and never read
    reduced_decisions: dict[str, str]  # what is left of each decisions.toml


def erased_copies(store: Store, erasures: Erasures) -> ErasedCopies:
    if not erasures.by_run:
        return ErasedCopies({}, set(), {})
    uses = file_uses(store)
    erased = {use for use in uses if is_erased(use, erasures)}
    reduced = {
        erasures.decisions_kept(use.scheme, use.sha256): f"{use.file}, as an erasure reduced it"
        for use in erased
        if use.name == DECISIONS_FILE and use.was_read
    }
    still_seen = {use.sha256 for use in uses - erased} | reduced.keys()
    still_read = {use.sha256 for use in uses - erased if use.was_read} | reduced.keys()
    return ErasedCopies(
        to_remove={use.sha256: use.file for use in erased if use.sha256 not in still_seen},
        unneeded={use.sha256 for use in erased} - still_read,
        reduced_decisions=reduced,
    )


class Reliance(Enum):
    """Which of a valuation's figures rest on an erased extract."""

    NONE = "none"
    MOVEMENTS = "movements"  # only the counts of movements, so the other figures can be worked out again
    RESULTS = "results"


class ErasedLineage:
    """The figures of one batch of schemes that rest on an erased extract, directly or through other figures."""

    def __init__(self, store: Store, place: BatchPlace, erasures: Erasures) -> None:
        self.ids: set[str] = set()
        self.measures: dict[tuple[str, date], set[str]] = defaultdict(set)  # of those figures, by scheme and date
        if not erasures.by_run:
            return
        renames = Renames.of(store)
        sources = scan_batches(store, [place], "sources").select("id", "file", "input_ids").collect()
        files = [
            file
            for file in sources["file"].drop_nulls().unique()
            if erasures.covers(scheme_of_file(file, renames), name_in_scheme(file))
        ]
        if not files:
            return

        figures = (
            scan_batches(store, [place], "figures").select("id", "input_ids", "owner", "date", "measure").collect()
        )
        nodes = pl.concat([sources.select("id", "input_ids"), figures.select("id", "input_ids")])
        edges = nodes.filter(pl.col("input_ids").list.len() > 0).explode("input_ids")
        reached = set(sources.filter(pl.col("file").is_in(files))["id"])
        while reached:  # each pass goes one step further from the extracts
            self.ids |= reached
            reached = set(edges.filter(pl.col("input_ids").is_in(list(reached)))["id"]) - self.ids
        results = figures.filter(pl.col("id").is_in(list(self.ids)), pl.col("owner").is_not_null())
        for owner, day, measure in results.select("owner", "date", "measure").unique().iter_rows():
            self.measures[renames.present_name(owner), day].add(measure)

    def reliance(self, record: ValuationRecord) -> Reliance:
        measures = self.measures.get(record.key)
        if not measures:
            return Reliance.NONE
        return Reliance.MOVEMENTS if measures == {_MOVEMENTS} else Reliance.RESULTS

    def not_erased(self, figures: Mapping[FigureName, Row]) -> dict[FigureName, Row]:
        return {name: row for name, row in figures.items() if row["id"] not in self.ids}


def erasure_beneath(store: Store, record: ValuationRecord, figure_id: str | None = None) -> str | None:
    """Words that say that a valuation, or just one of its figures, rests on erased data; or None if it does not."""
    erasures = Erasures.of(store)
    if record.scheme not in erasures.by_scheme:
        return None
    lineage = ErasedLineage(store, record.place, erasures)
    is_lost = figure_id in lineage.ids if figure_id else lineage.reliance(record) is Reliance.RESULTS
    if not is_lost:
        return None
    subject = f"{record.scheme} at {record.date:%Y-%m}"
    return f"the members' data behind {subject} was erased {erasures.in_words(record.scheme)}"


def refuse_if_erased(store: Store, record: ValuationRecord, consequence: str, figure_id: str | None = None) -> None:
    words = erasure_beneath(store, record, figure_id)
    if words:
        raise Refusal(Finding(f"{words}, so {consequence}", "The published figures and reports are still there."))
