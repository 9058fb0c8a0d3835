"""Values a batch of schemes. This is what a worker does, and it never opens the warehouse."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from typing import Any

from fundline.checks.findings import gate
from fundline.checks.schemes import RESULT_LIMITS
from fundline.pipelines.market.observations import Observations, ObservationUsed
from fundline.pipelines.market.usage_digest import ANY
from fundline.pipelines.monthly.input_digests import Hashes
from fundline.pipelines.publishers.mortality_tables import SOA
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.isolation import isolated
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.store.archive import ArchivedFile
from fundline.pipelines.store.batches import Batch, Lineage, ValuationRecord
from fundline.pipelines.valuation.outcome import Outcome
from fundline.pipelines.valuation.scheme_month import SchemeMonth
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from fundline.pipelines.valuation.triggers import TriggerResult

_JUDGED = {limit.measurement for limit in RESULT_LIMITS}


@dataclass(frozen=True)
class ValuationTask:
    scheme: str
    stamps: dict[date, str]  # by month
    hashes: Hashes  # of the files from which they were taken
    signed: dict[date, str | None]  # the months that are signed off, each with the digest of its figures
    restating: bool


def value_schemes(run: str, data: FirmData, schemes: Sequence[ValuationTask]) -> Batch:
    lineage, attempts, unrecorded, files = (
        Lineage(run),
        list[ValuationRecord](),
        list[ValuationRecord](),
        list[ArchivedFile](),
    )
    for due in schemes:
        own = []
        for outcome in outcomes(data.records(due.scheme), data.observations, due.stamps):
            used = [ObservationUsed(ANY, outcome.date)] if outcome.held_back else outcome.market
            attempt = record_of(outcome, due.stamps[outcome.date], data.reliance.on(used))
            restated = due.restating and attempt.published and attempt.digest != due.signed.get(outcome.date)
            if outcome.date in due.signed and not restated:
                unrecorded.append(attempt)
            else:
                lineage.add(outcome)
                own.append(attempt)
        read = data.archive.release(due.scheme)
        if any(due.hashes.get(each.file) != each.sha256 for each in read if not each.file.startswith(SOA)):
            for attempt in own:  # a file changed during the run, so the next must look again
                attempt.stamp = None
        lineage.add_inputs(due.scheme, due.hashes, read)
        attempts += own
        files += read
    batch = lineage.batch(attempts) if any(each.published for each in attempts) else Batch(attempts)
    batch.unrecorded, batch.files, batch.parsed, data.archive.parsed = unrecorded, files, data.archive.parsed, []
    return batch


def outcomes(records: SchemeData, market: Observations, months: Iterable[date]) -> Iterator[Outcome]:
    valuation = cache(partial(SchemeValuation, records))
    for month in months:
        with isolated(records.scheme) as refused:
            gate([*market.file_findings, *records.findings(month)])
            outcome = SchemeMonth(valuation(), month).outcome()
        yield Outcome(records.scheme, month, tuple(refused)) if refused else outcome


def record_of(outcome: Outcome, stamp: str, market: str | None) -> ValuationRecord:
    about = outcome.description
    wanted = ("opening_surplus", about.get("solvency_basis"))
    opening = (each.value for each in outcome.figures if (each.measure, each.basis) == wanted)
    return ValuationRecord(
        outcome.scheme,
        outcome.date,
        not outcome.held_back,
        outcome.fingerprint,
        stamp,
        market,
        outcome.findings,
        about.get("name"),
        about.get("currency"),
        about.get("solvency_basis"),
        outcome.extract_date,
        outcome.statement_date,
        [_breach(each) for each in outcome.triggers if each.breached],
        {each.measure: each.value for each in outcome.figures if each.measure in _JUDGED},
        next(opening, None),
        digest=outcome.digest,
    )


def _breach(trigger: TriggerResult) -> dict[str, Any]:
    return {name: getattr(trigger.watched, name) for name in ("measure", "basis", "part")} | {
        "trigger": trigger.name,
        "test": trigger.test,
        "reading": trigger.reading.value,
        "limit": trigger.limit.value,
        "unit": trigger.unit,
        "estimate": trigger.margin.node.estimate,
        "figure": trigger.margin.node.id,
    }
