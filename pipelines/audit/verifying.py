"""The work of `fundline verify`: works every published figure out again from the archived copies of the input files.

It also checks that nothing has been altered in the *store* (the folder of runs' results and archived files), in the
reports, or in the *warehouse* (the database built from the store). Figures that differ only because Fundline's
calculation has a newer version are reported separately, and do not count as damage. Figures that rest
on an erased extract cannot be worked out again. They are listed, and are checked against their ids and their seals.

A *record* says what one run did with one scheme's month, and a *batch* is a group of records whose figures are stored
together. The firm's *index* is its totals over all schemes, and has records under the scheme id `FIRM`. An `Outcome` is
the result of a fresh valuation: its figures, or the errors that held it back.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from importlib.metadata import version
from itertools import groupby

import polars as pl

from fundline.checks.findings import Finding, errors
from fundline.models.lineage.nodes import CALCULATION_VERSION
from fundline.pipelines.audit import integrity
from fundline.pipelines.audit.archived import RESTORE_FROM_BACKUP, ValuationInputs
from fundline.pipelines.audit.comparison import FigureName, differing_names, rows_by_name, values_by_name
from fundline.pipelines.audit.daily import verify_daily
from fundline.pipelines.audit.erased import ErasedLineage, Reliance
from fundline.pipelines.audit.integrity import READING_ERRORS, Fault, as_listed
from fundline.pipelines.audit.kept_comparisons import check_comparisons
from fundline.pipelines.audit.page_integrity import check_reports
from fundline.pipelines.audit.replay import Replay
from fundline.pipelines.audit.studies import CheckedStudies, check_studies
from fundline.pipelines.audit.warehouse_integrity import warehouse_faults
from fundline.pipelines.monthly.firm_index import firm_index
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.settings.firm import Compute
from fundline.pipelines.store import recorded
from fundline.pipelines.store.erasures import Erasures
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.parquet import scan_batches, scan_files
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.store.renames import Renames
from fundline.pipelines.store.seals import SEAL_FILE, checksum
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord
from fundline.pipelines.valuation.outcome import Outcome
from fundline.pipelines.workspace.words import counted

VERSION_DIFFERENCE = "version"  # the `kind` of a `Fault` that is only a difference between versions of Fundline


@dataclass
class Verdict:
    """What a verification found. It is filled in as the checks go, so that it survives one that fails."""

    checked: Counter[str] = field(default_factory=Counter)  # how many "figures", "valuations", "files" and "reports"
    faults: list[Fault] = field(default_factory=list)
    # The checksum of the last run's seal (its list of checksums), which vouches for all the runs.
    seal: str | None = None
    schemes: list[str] | None = None  # every scheme that the store has; None if it could not be read
    warehouse_checked: bool = False
    erasures: list[Row] = field(default_factory=list)  # who erased what, when and why
    # The scheme-months that cannot be worked out again, and those of which only the counts of movements cannot.
    erased: set[recorded.Key] = field(default_factory=set)
    movements_erased: set[recorded.Key] = field(default_factory=set)
    studies: CheckedStudies = field(default_factory=CheckedStudies)


@dataclass(frozen=True)
class _BatchToVerify:
    """The published records of one batch in one run."""

    run: Row  # the run's row of the "runs" table, which gives the versions that made it
    records: list[ValuationRecord]
    # The firm's index is worked out from the schemes' figures. So for each month in which this batch has an index, this
    # holds each scheme's most recently published record at the time.
    standing: dict[date, dict[str, ValuationRecord]]


def verify(store: Store, month: date | None, schemes: Sequence[str]) -> Verdict:
    """Verifies every figure ever published, even if since superseded. Give a `month` or `schemes` to verify fewer.

    Studies are only checked for alteration here. The command line works them out again, since it is what runs them.
    """
    verdict = Verdict(faults=list(integrity.run_faults(store)))
    try:
        if store.runs():  # a workspace may have only studies
            verdict.seal = checksum(store.run(store.runs()[-1]) / SEAL_FILE)
            _check_contents(verdict, store, month, set(schemes))
        verdict.studies = check_studies(store, month, schemes)
        verdict.faults += verdict.studies.faults
    except READING_ERRORS:
        if not verdict.faults:  # no damage has been found that would explain it
            raise
        finding = Finding("is too damaged for the rest to be checked", RESTORE_FROM_BACKUP, "store")
        verdict.faults.append(Fault("record", finding))
    return verdict


def _check_contents(verdict: Verdict, store: Store, month: date | None, schemes: set[str]) -> None:
    """Checks the archive, the pages, the figures and the warehouse, adding what is found to `verdict`."""
    runs = {row["run"]: row for row in _read_from_every_run(store, "runs").iter_rows(named=True)}
    valuations = _read_from_every_run(store, "valuations").sort("run", "batch", "scheme", "date")
    renames = Renames.of(store)
    verdict.schemes = sorted(set(map(renames.present_name, valuations["scheme"])) - {FIRM})
    if not schemes <= set(verdict.schemes):
        return  # the caller tells the user which scheme is unknown
    verdict.erasures = list(_erasures_listed(store, runs, schemes))
    verdict.faults += integrity.erasure_faults(store)
    if month:
        valuations = valuations.filter(date=month)
    all_records = [ValuationRecord.from_row(row) for row in valuations.iter_rows(named=True)]
    chosen_records = [record for record in all_records if not schemes or renames.present_name(record.scheme) in schemes]
    published_records = [
        replace(record, scheme=renames.present_name(record.scheme)) for record in chosen_records if record.published
    ]
    is_whole_store = not month and not schemes

    verdict.checked["files"], archive_faults = integrity.check_archive(store, published_records, is_whole_store)
    verdict.checked["reports"], verdict.checked["reports_unsealed"], page_faults = check_reports(store, chosen_records)
    table_faults = list(integrity.table_faults(store)) if is_whole_store else []
    _, comparison_faults = check_comparisons(store, month, schemes)
    verdict.faults += archive_faults + page_faults + table_faults + comparison_faults

    batches = _batches_to_verify(published_records, runs)
    with Workers(Replay(store), store, Compute()) as workers:
        results = workers.map("Verifying batches", _verify_batches, batches, size=lambda batch: len(batch.records))
        for result in results:
            verdict.checked.update(result.checked)
            verdict.faults += result.faults
            verdict.erased |= result.erased
            verdict.movements_erased |= result.movements_erased
        daily = verify_daily(workers, store, month, schemes)
        verdict.checked.update(daily.checked)
        verdict.faults += daily.faults

    faults_in_warehouse = warehouse_faults(store)
    if faults_in_warehouse is not None:
        verdict.faults += faults_in_warehouse
        verdict.warehouse_checked = True


def _erasures_listed(store: Store, runs: Mapping[str, Row], schemes: set[str]) -> Iterator[Row]:
    erasures = Erasures.of(store)
    for scheme, schemes_erasures in erasures.by_scheme.items():
        for run, erased in schemes_erasures if not schemes or scheme in schemes else ():
            yield {
                "run": run_number(run),
                "erased_at": runs[run]["recorded_at"],
                "by": erasures.by_run[run].by,
                "reason": erasures.by_run[run].reason,
                "scheme": scheme,
                "extracts_before": erased.before,
                "files": erased.extracts,
            }


def _read_from_every_run(store: Store, table: str) -> pl.DataFrame:
    """Reads a table from the runs' own files, since the warehouse is among the things to be checked."""
    return scan_files([store.run(run) / f"{table}.parquet" for run in store.runs()]).collect()


def _batches_to_verify(published: list[ValuationRecord], runs: Mapping[str, Row]) -> list[_BatchToVerify]:
    """Groups published records by batch. The records must be in the order in which they were published."""
    batches = []
    standing: dict[date, dict[str, ValuationRecord]] = defaultdict(dict)  # by month and scheme, up to this batch
    for place, group in groupby(published, lambda record: record.place):
        records = list(group)
        for record in records:
            standing[record.date][record.scheme] = record
        standing_for_firm = {record.date: dict(standing[record.date]) for record in records if record.scheme == FIRM}
        batches.append(_BatchToVerify(runs[place.run], records, standing_for_firm))
    return batches


def _verify_batches(replay: Replay, batches: list[_BatchToVerify]) -> Verdict:
    """Checks the ids of the batches' stored figures, and works the figures out again. A worker process does this."""
    verdict = Verdict()
    erasures = Erasures.of(replay.store)
    for batch in batches:
        place = batch.records[0].place
        file = f"store/runs/{place.run}/figures/{place.batch}.parquet"
        try:
            figures = scan_batches(replay.store, [place], "figures").collect()
            altered = list(integrity.altered_figures(figures, batch.run["calculation_version"]))
            figures = figures.with_columns(Renames.of(replay.store).in_columns("scheme", "owner"))
            lineage = ErasedLineage(replay.store, place, erasures)
            lost = [record for record in batch.records if lineage.reliance(record) is Reliance.RESULTS]
            records = [record for record in batch.records if record not in lost]
            outcomes = _work_out_again(replay, replace(batch, records=records))
        except READING_ERRORS:
            finding = Finding("cannot be read, or its run's inputs cannot", RESTORE_FROM_BACKUP, file)
            verdict.faults.append(Fault("record", finding))
            continue
        if altered:
            finding = Finding(f"has {counted(len(altered), 'altered figure')}", RESTORE_FROM_BACKUP, file)
            verdict.faults.append(Fault("figure", finding, [as_listed(row) for row in altered]))

        altered_ids = {row["id"] for row in altered}
        verdict.erased.update(record.key for record in lost)
        for record, outcome in zip(records, outcomes, strict=True):
            verdict.checked["valuations"] += 1
            if outcome.held_back:
                verdict.faults.append(_refusal_fault(record, batch.run, outcome))
            else:
                stored = lineage.not_erased(rows_by_name(figures, record))
                if lineage.reliance(record) is Reliance.MOVEMENTS:
                    verdict.movements_erased.add(record.key)
                verdict.checked["figures"] += len(stored)
                verdict.faults += _difference_faults(record, batch.run, stored, outcome, altered_ids)
    return verdict


def _work_out_again(replay: Replay, batch: _BatchToVerify) -> list[Outcome]:
    """A fresh outcome for each of the batch's records, in the same order."""
    outcomes = []
    for scheme, group in groupby(batch.records, lambda record: record.scheme):
        records = list(group)
        if scheme == FIRM:
            outcomes += [_firm_index_again(replay.store, record, batch.standing[record.date]) for record in records]
        else:
            inputs = ValuationInputs.of(replay.store, records[0])  # a batch lists them once for all a scheme's months
            outcomes += replay.value(scheme, inputs, [record.date for record in records]).outcomes
    return outcomes


def _firm_index_again(store: Store, record: ValuationRecord, standing: Mapping[str, ValuationRecord]) -> Outcome:
    """Works the firm's totals out again, from the stored figures of the schemes that they covered."""
    description = json.loads(recorded.read_descriptions(store, [record])["description"].item())
    scheme_records = [standing[scheme] for scheme in description["schemes"]]
    return firm_index(record.date, scheme_records, store, description)


def _refusal_fault(record: ValuationRecord, run: Row, outcome: Outcome) -> Fault:
    """The fault for a published month whose inputs are refused when it is valued again.

    If another version of Fundline published the month, and no file of the store is to blame, the refusal is put down to
    the change of version.
    """
    cause = errors(outcome.findings)[0]
    problem = f"{_subject(record)} cannot be worked out again: {cause.place}: {cause.problem}"
    is_same_calculation = run["calculation_version"] == CALCULATION_VERSION
    is_same_release = run["fundline_version"] == version("fundline")
    if (is_same_calculation and is_same_release) or "store/" in cause.place:
        return Fault("figure", Finding(problem, RESTORE_FROM_BACKUP))
    return _version_difference(problem, run)


def _difference_faults(
    record: ValuationRecord, run: Row, stored: dict[FigureName, Row], outcome: Outcome, altered_ids: set[str]
) -> Iterator[Fault]:
    """One fault that lists the month's stored figures that differ from the fresh `outcome`, if any do."""
    recomputed = values_by_name(outcome.figures)
    differences = []
    for name in differing_names(stored, recomputed):
        figure = stored.get(name) or {**name._asdict(), "date": record.date}  # only the fresh outcome may have it
        differences.append(as_listed(figure) | {"recomputed": recomputed.get(name)})

    stored_version = run["calculation_version"]
    if stored_version == CALCULATION_VERSION:
        if differences:
            problem = f"{_subject(record)} has {counted(len(differences), 'figure')} that its inputs do not give"
            yield Fault("figure", Finding(problem, RESTORE_FROM_BACKUP), differences)
        return
    # A figure that has been altered is a fault already, and must not be excused by the change of version.
    # One that has no id is a measure that only the newer version works out, which casts no doubt on those stored.
    unaltered = [figure for figure in differences if figure["id"] and figure["id"] not in altered_ids]
    if unaltered:
        problem = (
            f"{_subject(record)} has {counted(len(unaltered), 'figure')} from version {stored_version} "
            f"of the calculation that differ in version {CALCULATION_VERSION}"
        )
        yield _version_difference(problem, run, unaltered)


def _version_difference(problem: str, run: Row, figures: Sequence[Row] = ()) -> Fault:
    remedy = f"Nothing has been altered. To confirm the figures, verify with Fundline {run['fundline_version']}."
    return Fault(VERSION_DIFFERENCE, Finding(problem, remedy, severity="warning"), figures)


def _subject(record: ValuationRecord) -> str:
    """The words that open a message about a record, such as "harbour at 2024-12, in run 7,"."""
    return f"{record.scheme or 'the firm'} at {record.date:%Y-%m}, in run {run_number(record.run)},"
