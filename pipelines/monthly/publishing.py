"""The two stages that make a run's figures visible, either all together or not at all.

A run writes into a *draft*, a folder that no reader sees. *Staging* completes the draft with the run's tables and a new
*warehouse*, the database that analysts query. *Publishing* then moves the draft into place. Reports are rendered
between the two stages, so a report that fails leaves nothing published.

A *record* says what became of one *scheme-month*, which is one scheme at one month end. The firm's *indexes* are its
totals over all schemes, one for each month.
"""

from dataclasses import dataclass

from fundline.pipelines.monthly import superseding
from fundline.pipelines.monthly.indexing import FirmIndexes
from fundline.pipelines.monthly.plan import Plan
from fundline.pipelines.monthly.valuing import Valuations
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.paths import Store, run_number
from fundline.pipelines.store.publish import DraftRun
from fundline.pipelines.store.valuation_record import ValuationRecord


@dataclass(frozen=True)
class StagedRun:
    """A run that is ready to be published, and what publishing it will replace."""

    has_news: bool  # false if no record or input file is new, in which case nothing was staged
    superseded_count: int  # how many scheme-months had other figures before
    outdated_pages: frozenset[str]  # the report pages that show figures which the run replaces


@dataclass(frozen=True)
class Publication:
    """Where the run's schemes and months stand, once it has been published."""

    run_number: int | None  # None if the run had nothing new to record
    records: tuple[ValuationRecord, ...]  # for each scheme and month of the run, whether valued now or earlier
    withdrawn: tuple[ValuationRecord, ...]

    @property
    def held_back(self) -> list[ValuationRecord]:
        """The records of the schemes and months that have errors in place of figures."""
        return [record for record in self.records if not record.published]


def stage_run(data: FirmData, plan: Plan, valuations: Valuations, indexes: FirmIndexes, draft: DraftRun) -> StagedRun:
    """Writes the run's records and its list of input files into the draft, and builds the draft's warehouse."""
    scope = plan.scope
    records = [superseding.with_reason(scope, record) for record in (*valuations.to_store, *indexes.to_store)]
    outdated_pages = superseding.outdated_pages(data.store, scope, records)
    home_currency = data.observations.home_currency
    shared_files = data.archive.release(scheme=None)  # the market's files and the firm's settings
    has_news = draft.stage(records, files=[*valuations.scheme_files, *shared_files], home_currency=home_currency)
    return StagedRun(
        has_news=has_news,
        superseded_count=superseding.count_superseded(scope, records),
        outdated_pages=frozenset(outdated_pages),
    )


def publish_run(data: FirmData, plan: Plan, valuations: Valuations, staged: StagedRun, draft: DraftRun) -> Publication:
    """Moves the draft into place, if it has anything new. Either way, the warehouse is left up to date."""
    number = None
    if staged.has_news:
        draft.publish(sorted(staged.outdated_pages))
        number = run_number(draft.run)
    warehouse.refresh(data.store)
    return Publication(number, _records_of_run(data.store, plan, valuations), plan.withdrawals)


def _records_of_run(store: Store, plan: Plan, valuations: Valuations) -> tuple[ValuationRecord, ...]:
    """The latest record of each scheme and month that the run covers, with its findings.

    A run with `--changed` leaves out the months that were already published and that it did not value again.
    """
    from_earlier_runs = []
    for key in plan.survey.inputs_hashes:  # each (scheme, month) that the run covers
        earlier = plan.scope.latest_records.get(key)
        if key in valuations.records or earlier is None:
            continue
        if not (plan.scope.only_changed and earlier.published):
            from_earlier_runs.append(earlier)
    records = {record.key: record for record in recorded.with_findings(store, from_earlier_runs)}
    records |= valuations.records
    return tuple(records[key] for key in plan.survey.inputs_hashes if key in records)
