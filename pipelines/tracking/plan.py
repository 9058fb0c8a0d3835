"""Decides which days to estimate for each scheme, and which of the stored estimates can be kept.

A scheme is *tracked* on each day that has market data, from just after its last published month. A *record* says what
became of one scheme on one day, and has hashes of the scheme's inputs and of the market data that were used. A day is
valued only if it has no estimate yet, or if either hash has changed.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from importlib.metadata import version

from fundline.checks.findings import Finding
from fundline.models.dates import month_end
from fundline.models.lineage.nodes import CALCULATION_VERSION
from fundline.pipelines.monthly.input_digests import InputDigests
from fundline.pipelines.monthly.survey import current_digests
from fundline.pipelines.monthly.value_batch import ValuationTask
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.store import recorded
from fundline.pipelines.store.daily import daily_runs, latest_daily_records
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.store.valuation_record import ValuationRecord

_DAYS_PER_TASK = 65  # about a quarter's business days, which bounds the memory that one batch needs


@dataclass(frozen=True)
class TrackingPlan:
    """The days that a use of `fundline track` covers, and the work that they need."""

    last_months: Mapping[str, ValuationRecord]  # each tracked scheme's last published month
    days: Mapping[str, Sequence[date]]  # by scheme
    stored: Mapping[Key, ValuationRecord]  # the latest record of each scheme and day, from earlier runs
    tasks: tuple[ValuationTask, ...]
    withdrawals: tuple[ValuationRecord, ...]
    findings: tuple[Finding, ...]  # about the schemes that cannot be tracked


def plan_tracking(data: FirmData, workers: Workers[FirmData], named_schemes: Sequence[str], to: date) -> TrackingPlan:
    """Plans the estimates up to the day `to`. If no scheme is named, all are tracked."""
    schemes = list(named_schemes) or data.workspace.schemes()
    published = recorded.last_published_records(data.store)
    last_months = {scheme: published[scheme] for scheme in schemes if scheme in published}
    digests, _ = current_digests(data, workers, list(last_months))

    @cache
    def market_days(currency: str, after: date) -> Sequence[date]:
        return data.market(currency).days(after, to)

    days = {}
    for scheme, last_month in last_months.items():
        # The scheme's `until` date may end its tracking before `to`.
        last_day = digests[scheme].last_month
        days[scheme] = [day for day in market_days(str(last_month.currency), last_month.date) if day <= last_day]

    earliest = min((record.date for record in published.values()), default=to)
    stored = latest_daily_records(data.store.daily, earliest + timedelta(days=1), to)
    runs_of_this_version = _runs_of_this_version(data.store.daily)

    def needs_valuing(scheme: str, day: date) -> bool:
        record = stored.get((scheme, day))
        if record is None or not record.published or record.run not in runs_of_this_version:
            return True
        if record.inputs_hash != _inputs_hash(digests[scheme], day):
            return True
        return not data.market_usage.is_current(str(record.market_hash))

    tasks: list[ValuationTask] = []
    for scheme, schemes_days in days.items():
        tasks += _tasks(digests[scheme], [day for day in schemes_days if needs_valuing(scheme, day)])

    unpublished = [scheme for scheme in schemes if scheme not in published]
    return TrackingPlan(
        last_months=last_months,
        days=days,
        stored=stored,
        tasks=tuple(tasks),
        withdrawals=tuple(_withdrawals(stored, days, published, named_schemes)),
        findings=tuple(_unpublished_findings(data.store, unpublished, were_named=bool(named_schemes))),
    )


def _inputs_hash(digests: InputDigests, day: date) -> str:
    """The hash of a scheme's inputs up to the end of the day's month.

    A change that is dated later in the month can bear on the day, since a month's last few days count as its end.
    """
    return digests.inputs_hash(month_end(day))


def _tasks(digests: InputDigests, days: Sequence[date]) -> Iterator[ValuationTask]:
    for start in range(0, len(days), _DAYS_PER_TASK):
        inputs_hashes = {day: _inputs_hash(digests, day) for day in days[start : start + _DAYS_PER_TASK]}
        yield ValuationTask(digests.scheme, inputs_hashes, digests.file_hashes, signed_off={}, is_restatement=False)


def _runs_of_this_version(daily: Store) -> set[str]:
    this_version = (version("fundline"), CALCULATION_VERSION)
    runs = daily_runs(daily)
    return {name for name, run in runs.items() if (run["fundline_version"], run["calculation_version"]) == this_version}


def _withdrawals(
    stored: Mapping[Key, ValuationRecord],
    days: Mapping[str, Sequence[date]],
    last_published: Mapping[str, ValuationRecord],
    named_schemes: Sequence[str],
) -> Iterator[ValuationRecord]:
    """A withdrawal for each stored day that has lost its market data, or whose scheme has left the firm.

    A day that is on or before the scheme's last published month is left as it was.
    """
    tracked = {(scheme, day) for scheme, schemes_days in days.items() for day in schemes_days}
    for scheme, day in stored:
        is_in_run = not named_schemes or scheme in named_schemes
        is_overtaken = scheme in last_published and day <= last_published[scheme].date
        if is_in_run and not is_overtaken and (scheme, day) not in tracked:
            yield ValuationRecord.withdrawal(scheme, day)


def _unpublished_findings(store: Store, schemes: Sequence[str], were_named: bool) -> Iterator[Finding]:
    """A finding for each scheme that has no published month. Only a new scheme that was not named gets a warning."""
    ever_run = set(recorded.schemes_run(store)) if schemes else set()
    for scheme in schemes:
        problem = "has no published month, so it is not tracked"
        remedy = "Publish a month with `fundline run`. `fundline status` says what that needs."
        is_error = were_named or scheme in ever_run
        yield Finding(problem, remedy, f"schemes/{scheme}", severity="error" if is_error else "warning")
