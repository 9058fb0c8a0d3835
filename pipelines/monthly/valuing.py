"""The stage of a run that values the schemes: it divides the plan's tasks among the workers and gathers the results.

The figures themselves go straight into the run's *draft*, a folder that is published later. Only a small *record* of
each *scheme-month* (one scheme at one month end) is kept in memory. The record says whether the month gave figures or
was *held back* by errors, and has its *findings*: the errors and warnings.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from types import MappingProxyType

import polars as pl

from fundline.checks.findings import Finding
from fundline.checks.schemes import RESULT_LIMITS, implausible_results
from fundline.pipelines.monthly import superseding
from fundline.pipelines.monthly.plan import Plan
from fundline.pipelines.monthly.value_batch import value_batch, with_published_records
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.store.archive import ArchivedFile
from fundline.pipelines.store.publish import DraftRun
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.store.valuation_record import ValuationRecord


@dataclass(frozen=True)
class Valuations:
    """What came of valuing the schemes."""

    records: Mapping[Key, ValuationRecord]  # each scheme-month valued in this run, whether published or held back
    changed: tuple[ValuationRecord, ...]  # the records that are new, or differ from the scheme-month's previous record
    # The plan's withdrawals, and then every record except those that are held back exactly as they were last time.
    to_store: tuple[ValuationRecord, ...]
    objections: tuple[Finding, ...]  # errors for signed-off months whose files do not give what was signed
    warnings: tuple[Finding, ...]  # about signed-off months that the run passed over
    scheme_files: tuple[ArchivedFile, ...]  # the schemes' files that were read
    parsed_files: tuple[str, ...]  # the names of the files parsed so far in the run, because they were new or changed


def value_planned_schemes(data: FirmData, workers: Workers[FirmData], plan: Plan, draft: DraftRun) -> Valuations:
    """Carries out the plan's tasks, and adds the figures to the draft."""
    records: dict[Key, ValuationRecord] = {}
    objections: list[Finding] = []
    scheme_files: list[ArchivedFile] = []
    parsed_files = list(plan.survey.parsed_files)
    work = partial(value_batch, draft.run)
    tasks = with_published_records(plan.tasks, plan.scope.standing_records)
    # Progress is counted in tasks, and a scheme has a task for each year of a long run.
    has_one_task_each = len({task.scheme for task in tasks}) == len(tasks)
    label = "Valuing schemes" if has_one_task_each else "Valuing schemes, counting each once for each year"
    # A task's size is the number of months that it values.
    for batch in workers.map(label, work, tasks, size=lambda task: len(task.inputs_hashes)):
        records |= {record.key: record for record in draft.add(batch)}
        scheme_files += batch.files
        parsed_files += batch.files_parsed
        for record in batch.signed_off_records:
            objections += superseding.objections_to_change(plan.scope, record)
    parsed_files += data.archive.files_parsed

    records = _with_warnings(records, _implausible_results(records))
    records = _with_warnings(records, superseding.opening_surplus_warnings(data.store, records))

    previous = plan.scope.latest_records
    changed = [record for key, record in records.items() if _has_changed(record, previous.get(key))]
    worth_storing = [record for key, record in records.items() if not _is_repeated_refusal(record, previous.get(key))]
    return Valuations(
        records=MappingProxyType(records),
        changed=tuple(changed),
        to_store=(*plan.withdrawals, *worth_storing),
        objections=tuple(objections),
        warnings=tuple(superseding.sign_off_warnings(data, plan.survey)),
        scheme_files=tuple(scheme_files),
        parsed_files=tuple(parsed_files),
    )


def _implausible_results(records: Mapping[Key, ValuationRecord]) -> dict[Key, list[Finding]]:
    """For each record that has figures, a warning for each of its results that is outside the plausible range."""
    published = [record for record in records.values() if record.published]
    if not published:
        return {}
    schema = {limit.measurement: pl.Float64 for limit in RESULT_LIMITS}
    results = pl.DataFrame([record.measurements for record in published], schema)
    warnings = {}
    for record, findings in zip(published, implausible_results(results), strict=True):
        if findings:
            warnings[record.key] = [replace(finding, file=f"schemes/{record.scheme}") for finding in findings]
    return warnings


def _with_warnings(
    records: Mapping[Key, ValuationRecord], warnings: Mapping[Key, list[Finding]]
) -> dict[Key, ValuationRecord]:
    """The records, with each one's warnings added to its findings."""
    updated = dict(records)
    for key, findings in warnings.items():
        updated[key] = replace(records[key], findings=(*records[key].findings, *findings))
    return updated


def _has_changed(record: ValuationRecord, previous: ValuationRecord | None) -> bool:
    """Whether a record is the first for its scheme-month, or differs in its figures, their inputs or its findings."""
    return previous is None or previous.lineage_hash != record.lineage_hash


def _is_repeated_refusal(record: ValuationRecord, previous: ValuationRecord | None) -> bool:
    """Whether a scheme-month is held back just as it was last time, on the same inputs and for the same errors."""
    if record.published or previous is None:
        return False
    same_inputs = record.inputs_hash == previous.inputs_hash and record.market_hash == previous.market_hash
    return same_inputs and record.lineage_hash == previous.lineage_hash
