"""Says which months have ended and are still to be run, and whether the market data for each has arrived.

Publishers take some days over a month's data, and are sometimes late. So an unattended run waits for the data itself,
and not for a day of the month. Prices and earnings are not waited for, since a valuation estimates the latest of them.
"""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cache
from typing import NamedTuple

from fundline.checks.columns import MONTHLY_SERIES, SERIES_IN_USE, YEARLY_SERIES
from fundline.models.dates import month_ends, previous_month_end
from fundline.pipelines.market.ages import age_of
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.monthly.input_digests import InputDigests, cached_digests
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.store import recorded
from fundline.pipelines.store.sign_offs import read_sign_offs
from fundline.pipelines.store.valuation_record import ValuationRecord

_DAYS_TO_OVERDUE = 10  # the Bank of England's second working day is never later than the 6th
_DAYS_AFTER_SCHEDULE = 5
_DAYS_FOR_LAST_PRICES = 7  # until then, a series that stops just short of the month's end may yet be completed
_LOOK_BACK = timedelta(days=366)  # a gap in the published months is filled if it is within this of the latest
_ANY_DATA = "market data"


class DueMonth(NamedTuple):
    """A month that has ended, and that some scheme has not been run for or that has no figures."""

    due_by: date
    date: date
    waiting_for: Sequence[str]  # the series and curves that have not reached it
    is_ready: bool  # whether it should be run now
    is_overdue: bool  # whether `due_by` has passed, and neither this month nor a later one has any figures


@dataclass(frozen=True)
class Timetable:
    """The months that are due, earliest first."""

    months: Sequence[DueMonth]

    def runs(self, up_to: date = date.max) -> list[tuple[date, date]]:
        """The first and last month of each unbroken stretch of months that are ready."""
        stretches: list[tuple[date, date]] = []
        for month in (month.date for month in self.months if month.is_ready and month.date <= up_to):
            if stretches and stretches[-1][1] == previous_month_end(month):
                stretches[-1] = (stretches[-1][0], month)
            else:
                stretches.append((month, month))
        return stretches


def read_timetable(data: FirmData, today: date | None = None) -> Timetable:
    """The timetable as it stands today. The caller must hold the store's lock.

    A month is ready once all the data has arrived. When it is overdue, it is ready once any one scheme's data has.
    """
    today = today or datetime.now(UTC).date()
    last_published = recorded.last_published_records(data.store)
    latest_published = max((record.date for record in last_published.values()), default=date.min)
    months = []
    for month, (schemes, unrun_schemes) in _schemes_by_month(data, last_published, previous_month_end(today)).items():
        due_by = month + timedelta(days=days_to_overdue(data.firm))
        if month <= latest_published and not unrun_schemes:
            continue
        needs = {_series_used(last_published.get(scheme), data.observations, month) for scheme in schemes}
        last_known = min(month, latest_published) if last_published else previous_month_end(month)
        wanted = _series_kept_up(data.observations, last_known).union(*needs)
        if not (wanted or last_published):
            wanted = {_ANY_DATA}
        missing = {name for name in wanted if not _has_arrived(data.observations, name, month, today)}
        some_scheme_can_run = any(missing.isdisjoint(names) for names in needs)
        is_ready = bool(unrun_schemes) and (not missing or (today > due_by and some_scheme_can_run))
        is_overdue = today > due_by and month > latest_published
        months.append(DueMonth(due_by, month, sorted(missing), is_ready, is_overdue))
    return Timetable(months)


def days_to_overdue(firm: FirmSettings) -> int:
    """The days after its end by which a month should be published, allowing for a schedule that starts late."""
    if firm.alerts.overdue_after_days:
        return firm.alerts.overdue_after_days
    days_of_month = firm.schedule.monthly.split()[2]
    named_days = [] if "*" in days_of_month else [int(day) for day in re.findall(r"\d+", days_of_month)]
    return max(_DAYS_TO_OVERDUE, min(named_days, default=0) + _DAYS_AFTER_SCHEDULE)


def _schemes_by_month(
    data: FirmData, last_published: Mapping[str, ValuationRecord], last_ended: date
) -> dict[date, tuple[list[str], list[str]]]:
    """For each recent month that lacks some figures: the schemes that lack them, and those of them never run for it.

    In a workspace that has published nothing, the only such month is the last to have ended.
    """
    latest_published = max((record.date for record in last_published.values()), default=None)
    first = latest_published - _LOOK_BACK if latest_published else last_ended
    records = recorded.latest_records(data.store, first)
    first = min((month for (_, month), record in records.items() if record.published), default=first)
    sign_offs = read_sign_offs(data.store, first, last_ended)

    @cache
    def digests_of(scheme: str) -> InputDigests | None:
        return cached_digests(data.store, scheme)

    def lacks_figures(scheme: str, month: date) -> bool:
        record = records.get((scheme, month))
        if (record and record.published) or sign_offs.is_signed(scheme, month):
            return False
        is_new_month = latest_published is None or month > latest_published
        digests = digests_of(scheme)
        if digests is None:  # its files have not been read yet
            return is_new_month
        return digests.covers(month) and (is_new_month or was_run_before(scheme, month))

    def was_run_before(scheme: str, month: date) -> bool:
        """A scheme that joins the firm is not taken back through the months before its first."""
        return any((scheme, earlier) in records for earlier in month_ends(first, month))

    all_schemes = data.workspace.schemes()
    by_month = {}
    for month in month_ends(first, last_ended):
        schemes = [scheme for scheme in all_schemes if lacks_figures(scheme, month)]
        if schemes:
            by_month[month] = (schemes, [scheme for scheme in schemes if (scheme, month) not in records])
    return by_month


def _series_used(record: ValuationRecord | None, market: Observations, month: date) -> frozenset[str]:
    """The series and curves that a scheme will need, going by those that its last figures took at their own date."""
    if record is None:  # a new scheme is taken to need the gilt curves that the firm keeps up
        curves = [name for name in market.last_month if name.endswith(("nominal curve", "real curve"))]
        return frozenset([name for name in curves if market.last_month[name] >= month - _LOOK_BACK])
    usage = json.loads(record.market_hash or "{}")  # by name: the first and last months used, and a hash
    names = [name for name, (_, last, _) in usage.items() if last == str(record.date) and name in market.last_month]
    return frozenset(_without_statistics(names))


def _series_kept_up(market: Observations, month: date) -> set[str]:
    """The series that reach a month, of the kinds that valuations use.

    A scheme may need one though its last figures did not, as when they were at the date of its asset statement.
    """
    names = [name for name, last_month in market.last_month.items() if last_month >= month]
    return _without_statistics([name for name in names if name.rpartition(" ")[2] in SERIES_IN_USE])


def _without_statistics(names: Collection[str]) -> set[str]:
    return {name for name in names if name.rpartition(" ")[2] not in (*MONTHLY_SERIES, *YEARLY_SERIES)}


def _has_arrived(market: Observations, name: str, month: date, today: date) -> bool:
    """Whether a series has all that it will have for a month. Whether that is sound is for the run to say."""
    last_month = market.last_month.get(name, date.min)
    if last_month != month:
        return last_month > month
    rows, findings = market.serving(name, month)
    if not age_of(rows[0], month):
        return True
    is_too_old = any(finding.check == "days_old" and finding.severity == "error" for finding in findings)
    return not is_too_old and (today - month).days > _DAYS_FOR_LAST_PRICES
