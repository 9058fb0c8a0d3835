"""The part of `fundline verify` that works the daily estimates out again from the archived input files.

The estimates of `fundline track` are in a store of their own, store/daily, with a folder for each *run* and files for
each *batch* of schemes. A *record* says what one run did with one scheme's day. The input files are in the same archive
as the monthly runs'.
"""

from collections import Counter
from collections.abc import Collection
from datetime import date
from itertools import groupby
from typing import NamedTuple

import polars as pl

from fundline.checks.findings import Finding, errors
from fundline.models.lineage.nodes import CALCULATION_VERSION
from fundline.pipelines.audit import integrity
from fundline.pipelines.audit.archived import ValuationInputs
from fundline.pipelines.audit.comparison import differing_names, rows_by_name, values_by_name
from fundline.pipelines.audit.erased import ErasedLineage, Reliance
from fundline.pipelines.audit.integrity import Fault
from fundline.pipelines.audit.replay import Replay
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.store.daily import read_table
from fundline.pipelines.store.erasures import Erasures, unexplained_seal_faults
from fundline.pipelines.store.nodes import FIGURE_COLUMNS_LISTED
from fundline.pipelines.store.parquet import scan_batches
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.store.renames import Renames
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.tracking.scheme_day import value_days

_REMEDY = "Restore it from a backup; or delete store/daily, and use `fundline track` again."


class DailyVerdict(NamedTuple):
    checked: Counter[str]  # how many "daily_estimates" were worked out again, are "daily_unconfirmed" or "daily_erased"
    faults: list[Fault]


def verify_daily(workers: Workers[Replay], store: Store, month: date | None, schemes: Collection[str]) -> DailyVerdict:
    """Verifies every daily estimate ever stored, or only those in a `month` or of some `schemes`.

    Estimates from another version of the calculation are checked only against their runs' seals.
    """
    verdict = DailyVerdict(Counter(), [])
    for fault in dict.fromkeys(unexplained_seal_faults(store.daily, store.daily.runs())):
        file = fault.file.replace("store/", "store/daily/", 1)
        verdict.faults.append(Fault("record", Finding(fault.problem, _REMEDY, file)))
    if verdict.faults:
        return verdict

    rows = read_table(store.daily, "valuations").filter("published").join(read_table(store.daily, "runs"), on="run")
    if month:
        rows = rows.filter(pl.col("date").dt.month_end() == month)
    if schemes:
        rows = rows.filter(pl.col("scheme").is_in(list(schemes)))
    estimates = rows.sort("run", "batch", "scheme", "date").collect()
    of_this_version = estimates.filter(calculation_version=CALCULATION_VERSION)
    verdict.checked["daily_unconfirmed"] = len(estimates) - len(of_this_version)

    records = map(ValuationRecord.from_row, of_this_version.iter_rows(named=True))
    batches = [list(batch) for _, batch in groupby(records, lambda record: record.place)]
    for result in workers.map("Verifying daily estimates", _verify_batches, batches, size=len):
        verdict.checked.update(result.checked)
        verdict.faults.extend(result.faults)
    return verdict


def _verify_batches(replay: Replay, batches: list[list[ValuationRecord]]) -> DailyVerdict:
    """Checks the ids of the batches' stored figures, and works the figures out again. A worker process does this."""
    verdict = DailyVerdict(Counter(), [])
    erasures = Erasures.of(replay.store)
    for batch in batches:
        place = batch[0].place
        figures = scan_batches(replay.store.daily, [place], "figures").collect()
        altered = list(integrity.altered_figures(figures, CALCULATION_VERSION))
        if altered:
            file = f"store/daily/runs/{place.run}/figures/{place.batch}.parquet"
            listed = [{name: row[name] for name in FIGURE_COLUMNS_LISTED} for row in altered]
            verdict.faults.append(Fault("figure", Finding("has altered figures", _REMEDY, file), listed))
        figures = figures.with_columns(Renames.of(replay.store).in_columns("scheme", "owner"))
        lineage = ErasedLineage(replay.store.daily, place, erasures)
        records = [record for record in batch if lineage.reliance(record) is Reliance.NONE]
        for _, schemes_records in groupby(records, lambda record: record.scheme):
            verdict.faults.extend(_differences(replay, list(schemes_records), figures))
        verdict.checked["daily_estimates"] += len(records)
        verdict.checked["daily_erased"] += len(batch) - len(records)
    return verdict


def _differences(replay: Replay, records: list[ValuationRecord], figures: pl.DataFrame) -> list[Fault]:
    """A fault for each of one scheme's days whose stored `figures` are not what its archived inputs give."""
    inputs = ValuationInputs.of(replay.store.daily, records[0])
    replayed = replay.value(records[0].scheme, inputs, [record.date for record in records], value=value_days)
    faults = []
    for record, outcome in zip(records, replayed.outcomes, strict=True):
        subject = f"the estimate of {record.scheme} for {record.date}, in daily run {run_number(record.run)},"
        if outcome.held_back:
            cause = errors(outcome.findings)[0]
            problem = f"{subject} cannot be worked out again: {cause.place}: {cause.problem}"
            faults.append(Fault("figure", Finding(problem, _REMEDY)))
            continue
        stored = rows_by_name(figures, record)
        recomputed = values_by_name(outcome.figures)
        differences = []
        for name in differing_names(stored, recomputed):
            figure = stored.get(name) or {**name._asdict(), "date": record.date}  # only the fresh outcome may have it
            listed_figure = {column: figure.get(column) for column in FIGURE_COLUMNS_LISTED}
            differences.append(listed_figure | {"recomputed": recomputed.get(name)})
        if differences:
            problem = f"{subject} has figures that its inputs do not give"
            faults.append(Fault("figure", Finding(problem, _REMEDY), differences))
    return faults
