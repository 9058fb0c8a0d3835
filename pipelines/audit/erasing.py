"""The work of `fundline erase`: plans the removal of members' data from all that Fundline keeps, and carries it out.

Planning changes nothing, so the user can be shown the plan first. The caller must hold the store's lock from the start
of planning to the end. `store/erasures.py` describes the record that is kept, and `store/removal.py` the steps taken.
"""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from fundline.pipelines.audit.erased import ErasedLineage, FileUse, Reliance, file_uses, is_erased
from fundline.pipelines.audit.erasure_choice import ExtractDates, choose_extracts, known_extracts
from fundline.pipelines.audit.erasure_search import ErasureSearch, cached_results, unlisted_tables
from fundline.pipelines.monthly.same_inputs import SchemeView, same_inputs
from fundline.pipelines.runtime.after_erasure import (
    IntakeAfterErasure,
    WorkspaceAfterErasure,
    own_files_with_erased_data,
)
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.settings.decisions import DECISIONS_FILE
from fundline.pipelines.store import ingested, recorded
from fundline.pipelines.store.erasures import Erasure, Erasures, SchemeErasure
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.parquet import scan_files
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.store.publish import DraftRun
from fundline.pipelines.store.removal import prepare_removal, remove
from fundline.pipelines.store.renames import ERASURE_FILE, Renames
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.workspace.input_file import InputFile

_PLANNED_RUN = "9"  # stands for the erasure's own run, and sorts after every other


@dataclass(frozen=True)
class ErasurePlan:
    """All that an erasure would do."""

    schemes: Mapping[str, SchemeErasure]
    deleted: Mapping[str, list[Path]]  # by what kind of file they are
    blanked: Mapping[Path, bytes]  # the new contents of each table of findings or lineage
    reduced_decisions: Mapping[Path, bytes]  # the copies that are added to the archive
    not_recomputed: Mapping[str, list[date]]  # by scheme, the published months that can never be recomputed afterwards
    same_inputs: Mapping[str, str]
    notes: list[str]  # on what stays, and on what later months will lack
    own_files: list[str]  # the user's own files that still hold the data
    has_work: bool  # false if all of it has been erased already


def plan_erasure(data: FirmData, named_schemes: Sequence[str], before: date | None) -> ErasurePlan:
    """Plans to erase the extracts dated `before` a day, or else all of them. If no scheme is named, all are meant."""
    store = data.store
    workspace = WorkspaceAfterErasure(data.workspace.root, Erasures())  # this shows files that were erased earlier too
    uses = file_uses(store)
    extracts = known_extracts(workspace, uses)
    schemes, notes = choose_extracts(workspace, extracts, named_schemes, before)
    earlier = Erasures.of(store)
    # Each scheme's part of the record is filled in below, and `erasures` holds those same objects.
    planned = Erasure(by="", reason="", schemes=schemes)
    erasures = Erasures.from_records(store, {**earlier.by_run, _PLANNED_RUN: planned})

    reduced = _reduce_decisions(store, schemes, uses, earlier, erasures)
    erased_uses = {use for use in uses if is_erased(use, erasures)}
    extracts_read = [*_listed_extracts(store), *ingested.read(store, "extracts").to_dicts()]
    search = ErasureSearch(store, erasures, schemes, list(_next_extracts(workspace.root, extracts, erasures)))
    kept_rows = [row for row in extracts_read if not search.is_erased(row["file"])]
    kept_copies = {erasures.decisions_kept(use.scheme, use.sha256) for use in uses if use.name == DECISIONS_FILE}
    kept_copies |= {use.sha256 for use in uses - erased_uses} | {row["sha256"] for row in kept_rows}
    for scheme, erased in schemes.items():
        erased.removed = sorted(_checksums(workspace.root, scheme, erased, uses) - kept_copies)
    notes += _notes_on_shared_files(uses, erased_uses, schemes)

    erased_copies = {use.sha256 for use in erased_uses} | {each for one in schemes.values() for each in one.removed}
    unwanted = [path for path in sorted(store.root.glob("archive/*")) if path.name not in kept_copies]
    readings = {row["reading"] for row in kept_rows}
    deleted = {
        "archived": [path for path in unwanted if path.name in erased_copies],
        "unlisted": [path for path in unwanted if path.name not in erased_copies],
        "tables": unlisted_tables(store, readings),
        "cache": cached_results(store, readings),
        "queries": search.query_lists(),
    }
    blanked = dict([*search.blanked_findings(), *search.blanked_sources(reduced)])
    not_recomputed, warnings = _note_months(store, schemes, erasures)
    is_new = any(not earlier.covers(scheme, name) for scheme, one in schemes.items() for name in one.extracts)
    return ErasurePlan(
        schemes=schemes,
        deleted=deleted,
        blanked=blanked,
        reduced_decisions=reduced,
        not_recomputed=not_recomputed,
        same_inputs=_same_inputs(data, schemes, earlier, erasures),
        notes=[*notes, *warnings],
        own_files=[*own_files_with_erased_data(workspace.root, erasures), *_copies_of_queries(store, schemes)],
        has_work=bool(schemes and (is_new or blanked or deleted["archived"] or deleted["queries"])),
    )


def erase(store: Store, plan: ErasurePlan, by: str, reason: str, faults: Sequence[str] = ()) -> int:
    """Records the erasure and carries it out, and returns its run's number. `faults` are any that verifying found."""
    record = Erasure(
        by=by,
        reason=reason,
        schemes=dict(plan.schemes),
        blanked={path.relative_to(store.root).as_posix(): _sha256(data) for path, data in plan.blanked.items()},
        same_inputs=dict(plan.same_inputs),
        faults=list(faults),
    )
    draft = DraftRun(store)
    draft.add_note(ERASURE_FILE, record.model_dump_json(indent=1))
    draft.stage()
    deleted = [path for paths in plan.deleted.values() for path in paths]
    prepare_removal(store, draft.run, {**plan.reduced_decisions, **plan.blanked}, deleted)
    draft.publish()
    remove(store)
    return run_number(draft.run)


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _reduce_decisions(
    store: Store, schemes: Mapping[str, SchemeErasure], uses: set[FileUse], earlier: Erasures, erasures: Erasures
) -> dict[Path, bytes]:
    """Copies of each archived decisions.toml without the decisions about erased extracts, which `schemes` then note.

    The other decisions stay, so that the months which rest on them can still be recomputed.
    """
    copies = {}
    for use in uses:
        if use.name != DECISIONS_FILE or use.scheme is None or use.scheme not in schemes:
            continue
        sha256 = earlier.decisions_kept(use.scheme, use.sha256)
        if not store.archived(sha256).exists():
            continue
        file = InputFile.read(store.archived(sha256))
        kept, erased_keys = erasures.split_decisions(use.scheme, file)
        # Even a file with no such decision may name members, in its comments or in lines that cannot be read.
        if kept != file.data and (erased_keys or not kept or schemes[use.scheme].is_whole):
            schemes[use.scheme].decisions[sha256] = _sha256(kept)
            copies[store.archived(_sha256(kept))] = kept
    return copies


def _checksums(root: Path, scheme: str, erased: SchemeErasure, uses: set[FileUse]) -> set[str]:
    """The SHA-256 of every known version of a scheme's erased extracts."""
    in_folder = {checksum(root / "schemes" / scheme / name) for name in erased.extracts}
    in_runs = {use.sha256 for use in uses if use.scheme == scheme and erased.covers(use.name)}
    return in_runs | set(filter(None, in_folder))


def _listed_extracts(store: Store) -> list[Row]:
    """The file, checksum and key of the parsed table, of each extract that a run has read."""
    files = list(store.root.glob("runs/*/files.parquet"))
    return scan_files(files).filter(pl.col("date").is_not_null()).collect().to_dicts() if files else []


def _next_extracts(root: Path, extracts: Mapping[str, ExtractDates], erasures: Erasures) -> Iterator[tuple[str, str]]:
    """The scheme and name of each file that stays, and that follows an erased extract or once did so."""
    for scheme, dates in extracts.items():
        staying = {name: day for name, day in dates.items() if day and not erasures.covers(scheme, name)}
        days_in_folder = [day for name, day in staying.items() if (root / "schemes" / scheme / name).exists()]
        first_in_folder = min(days_in_folder, default=date.max)
        yield from ((scheme, name) for name, day in staying.items() if day <= first_in_folder)


def _notes_on_shared_files(
    uses: set[FileUse], erased_uses: set[FileUse], schemes: Mapping[str, SchemeErasure]
) -> list[str]:
    others = {use.sha256: use.file for use in sorted(uses - erased_uses, key=lambda use: use.file)}
    notes = {
        f"The archived copy of {use.file} stays, with its members' data, since {others[use.sha256]} has the same bytes."
        for use in erased_uses
        if use.scheme in schemes and use.sha256 in others
    }
    return sorted(notes)


def _note_months(
    store: Store, schemes: Mapping[str, SchemeErasure], erasures: Erasures
) -> tuple[dict[str, list[date]], list[str]]:
    """Notes in `schemes` the published months that rest on an erased extract.

    Returns those that cannot be recomputed at all, and a warning for each scheme whose next months may be affected.
    """
    records = [record for record in recorded.standing_records(store).values() if record.scheme in schemes]
    lineages = {place: ErasedLineage(store, place, erasures) for place in {record.place for record in records}}
    not_recomputed: dict[str, list[date]] = {scheme: [] for scheme in schemes}
    last_records: dict[str, ValuationRecord] = {}
    for record in records:  # these are in order of date
        last_records[record.scheme] = record
        reliance = lineages[record.place].reliance(record)
        if reliance is not Reliance.NONE:
            schemes[record.scheme].months.append(record.date)
        if reliance is Reliance.RESULTS:
            not_recomputed[record.scheme].append(record.date)

    warnings = [
        f"The figures of {scheme} for {record.date:%Y-%m}, its last month, rest on an erased extract. Later months "
        "will use the first extract that stays in its place, to roll an older asset statement forward, to say who is "
        "insured, or to value a formal valuation's date. That can change their figures, or hold them back."
        for scheme, record in last_records.items()
        if not schemes[scheme].is_whole and record.date in not_recomputed[scheme]
    ]
    return not_recomputed, warnings


def _same_inputs(
    data: FirmData, schemes: Mapping[str, SchemeErasure], earlier: Erasures, erasures: Erasures
) -> dict[str, str]:
    def view(scheme: str, erased: Erasures) -> SchemeView:
        return SchemeView(scheme, WorkspaceAfterErasure(data.workspace.root, erased), IntakeAfterErasure(erased))

    hashes: dict[str, str] = {}
    for scheme in schemes:
        if not schemes[scheme].is_whole:
            hashes |= same_inputs(data, view(scheme, earlier), view(scheme, erasures))
    return hashes


def _copies_of_queries(store: Store, schemes: Mapping[str, SchemeErasure]) -> list[str]:
    """The files in the schemes' folders of queries that Fundline did not write, such as an administrator's replies."""
    renames = Renames.of(store)
    folders = [store.root.parent / "queries" / name for scheme in schemes for name in renames.all_names(scheme)]
    paths = [path for folder in folders for path in sorted(folder.rglob("*")) if path.is_file()]
    return [store.name_in_workspace(path) for path in paths if not re.fullmatch(r"queries-\d+\.csv", path.name)]
