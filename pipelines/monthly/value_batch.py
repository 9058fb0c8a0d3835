"""Values a batch of schemes. This is the part of the monthly job that a worker process does.

Valuing one scheme for one month gives an `Outcome`: its figures, or else the errors that *hold it back*. The worker
returns the figures as Parquet tables, together with a *record* (`ValuationRecord`) that summarises each outcome. The
worker never opens the database of results: only the main process publishes.

Once a month is signed off, its figures can be changed only by a *restatement*, which is a run that gives a reason.
"""

import gc
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, partial
from typing import Any

from fundline.checks.findings import refuse_on_error
from fundline.checks.schemes import RESULT_LIMITS
from fundline.pipelines.market.observations import Observations, ObservationUsed
from fundline.pipelines.market.usage_digest import ANY_SERIES
from fundline.pipelines.monthly.input_digests import FileHashes, take_parsed_files, workspace_file_hashes
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.store.archive import ArchivedFile
from fundline.pipelines.store.batches import Batch, BatchBuilder
from fundline.pipelines.store.published_values import gives_published_figures, with_published_values
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.valuation.outcome import Outcome
from fundline.pipelines.valuation.scheme_month import SchemeMonth
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from fundline.pipelines.valuation.triggers import TriggerResult
from fundline.pipelines.workspace.progress import count_one_done

# The results that a record carries back, for the main process to check for plausibility once it has every batch.
_MEASURES_CHECKED = {limit.measurement for limit in RESULT_LIMITS}

# A function that values one scheme at each of some dates, as `value_months` does.
ValueDates = Callable[[SchemeData, Observations, Iterable[date]], Iterator[Outcome]]


@dataclass(frozen=True)
class ValuationTask:
    """Some months of one scheme that a worker is to value."""

    scheme: str
    inputs_hashes: Mapping[date, str]  # the months to value, each with the hash of the scheme's inputs for it
    file_hashes: FileHashes  # the scheme's files, as they were when those hashes were worked out
    signed_off: Mapping[date, str | None]  # the months that are signed off, each with the hash of any signed figures
    is_restatement: bool  # whether the run may change a month that is signed off
    published: Mapping[date, ValuationRecord] = field(default_factory=dict)  # the record of each month that has figures


def value_batch(run: str, data: FirmData, tasks: Sequence[ValuationTask], value: ValueDates | None = None) -> Batch:
    """Carries out some tasks for the named run, and returns their figures and records.

    The tasks' dates are valued as month ends, unless `value` is given to value them as daily estimates.
    """
    store = data.store.daily if value else data.store
    value = value or value_months
    builder = BatchBuilder(run)
    records: list[ValuationRecord] = []
    left_as_signed: list[ValuationRecord] = []
    files: list[ArchivedFile] = []
    for task in tasks:
        task_records = []
        for fresh in value(data.scheme_data(task.scheme), data.observations, task.inputs_hashes):
            outcome = with_published_values(fresh, store, task.published.get(fresh.date))
            record = record_of(outcome, task.inputs_hashes[outcome.date], _market_hash(data, outcome))
            if not _must_stay_as_signed(task, record):
                builder.add(outcome)
                task_records.append(record)
            elif not _confirms_what_was_signed(data, task, outcome):
                left_as_signed.append(record)

        files_read = data.archive.release(task.scheme)  # the files that this scheme's valuations opened
        if _changed_during_run(task, files_read):
            # With no inputs hash, these months will look out of date to the next run.
            task_records = [replace(record, inputs_hash=None) for record in task_records]
        builder.add_inputs(task.scheme, task.file_hashes, files_read)
        records += task_records
        files += files_read
        gc.collect(0)  # a scheme's parts refer to each other, so only this frees its arrays for the next scheme to use
        count_one_done()

    has_figures = any(record.published for record in records)
    batch = builder.build(records) if has_figures else Batch(records)
    return replace(batch, signed_off_records=left_as_signed, files=files, files_parsed=take_parsed_files(data))


def value_months(scheme_data: SchemeData, market: Observations, months: Iterable[date]) -> Iterator[Outcome]:
    """Values a scheme for each month in turn. An error goes into its month's outcome, and the other months go on."""
    # All the months use one `SchemeValuation`. Making it can raise an error, so it is made on the first call of this
    # cached function, inside `isolated`, which catches any error and puts it in `faults`.
    get_scheme_valuation = cache(partial(SchemeValuation, scheme_data))
    for month in months:
        with isolated(scheme_data.scheme_id) as faults:
            refuse_on_error([*market.file_findings, *scheme_data.findings(month)])
            outcome = SchemeMonth(get_scheme_valuation(), month).outcome()
        if faults:
            outcome = Outcome(scheme_data.scheme_id, month, findings=tuple(faults))
        yield outcome


def record_of(outcome: Outcome, inputs_hash: str, market_hash: str | None) -> ValuationRecord:
    """The record of an outcome, with the hashes by which a later run can tell whether its inputs have changed."""
    description = outcome.description
    solvency_basis = description.get("solvency_basis")
    return ValuationRecord(
        scheme=outcome.scheme,
        date=outcome.date,
        published=not outcome.held_back,
        lineage_hash=outcome.lineage_hash,
        inputs_hash=inputs_hash,
        market_hash=market_hash,
        findings=outcome.findings,
        name=description.get("name"),
        currency=description.get("currency"),
        basis=solvency_basis,
        extract_date=outcome.extract_date,
        statement_date=outcome.statement_date,
        breaches=[_breach_row(trigger) for trigger in outcome.triggers if trigger.breached],
        measurements={fig.measure: fig.value for fig in outcome.figures if fig.measure in _MEASURES_CHECKED},
        opening_surplus=_opening_surplus(outcome, solvency_basis),
        values_hash=outcome.values_hash,
    )


def with_published_records(
    tasks: Iterable[ValuationTask], records: Mapping[Key, ValuationRecord]
) -> list[ValuationTask]:
    """The tasks, each with those of the `records` that have figures for its months."""
    updated = []
    for task in tasks:
        earlier = [records.get((task.scheme, month)) for month in task.inputs_hashes]
        updated.append(
            replace(task, published={record.date: record for record in earlier if record and record.published})
        )
    return updated


def _market_hash(data: FirmData, outcome: Outcome) -> str:
    """Identifies the market data on which an outcome depends."""
    if outcome.held_back:  # a change to any market series might clear the errors, so the outcome depends on them all
        return data.market_usage.note_for([ObservationUsed(ANY_SERIES, outcome.date)])
    return data.market_usage.note_for(outcome.market_data_used)


def _must_stay_as_signed(task: ValuationTask, record: ValuationRecord) -> bool:
    """Whether a record must be kept out of the store because its month is signed off.

    A signed-off month's record is stored only if the run is a restatement and gives figures that differ from the old.
    """
    if record.date not in task.signed_off:
        return False
    is_restated = task.is_restatement and record.published and record.values_hash != task.signed_off[record.date]
    return not is_restated


def _confirms_what_was_signed(data: FirmData, task: ValuationTask, outcome: Outcome) -> bool:
    """Whether a month has the inputs that it had when it was signed off, and they still give every signed figure.

    A later version of Fundline may have further measures or other words, which are no reason to doubt the month.
    """
    signed = task.published.get(outcome.date)
    if signed is None or outcome.held_back or signed.inputs_hash != task.inputs_hashes[outcome.date]:
        return False
    if not data.market_usage.is_current(str(signed.market_hash)):
        return False
    return gives_published_figures(outcome, data.store, signed)


def _changed_during_run(task: ValuationTask, files_read: Sequence[ArchivedFile]) -> bool:
    """Whether any file that the valuation read is not as it was when the task was planned."""
    return any(task.file_hashes.get(name) != sha256 for name, sha256 in workspace_file_hashes(files_read).items())


def _opening_surplus(outcome: Outcome, basis: str | None) -> float | None:
    """The surplus on a basis from which the month's analysis of change starts, if the month has such an analysis."""
    for figure in outcome.figures:
        if figure.measure == "opening_surplus" and figure.basis == basis:
            return figure.value
    return None


def _breach_row(trigger: TriggerResult) -> dict[str, Any]:
    """A breached trigger, which is a limit that the firm sets on a figure, as a row of the stored table of breaches."""
    return {
        "measure": trigger.watched.measure,
        "basis": trigger.watched.basis,
        "part": trigger.watched.part,
        "trigger": trigger.name,
        "test": trigger.test,
        "reading": trigger.reading.value,
        "limit": trigger.limit.value,
        "unit": trigger.unit,
        # `margin.node` is the stored figure for how far the reading is inside the limit, which is negative here.
        "estimate": trigger.margin.node.estimate,
        "figure": trigger.margin.node.id,
    }
