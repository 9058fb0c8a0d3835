"""Finds the scheme-months that need running, given the firm's market data, without reading any scheme's files.

`fundline refresh` lists them after a download. A *scheme-month* is one scheme at one month end. Its *record* says
whether the last run published its figures or *held it back* because of errors. The record's `market_hash` is JSON that
names each market series used, with a hash of the observations used from it.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Literal, NamedTuple

from fundline.checks.columns import YEARLY_SERIES
from fundline.models.dates import month_ends
from fundline.pipelines.market.naming import series_name
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.market.usage_digest import MarketUsage
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.recorded import Key, latest_records
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.workspace.clock import latest_complete_month


class OutdatedMonth(NamedTuple):
    """A scheme-month that needs running, and why."""

    scheme: str
    date: date
    reason: Literal["market data changed", "held back", "not yet run"]


def outdated_months(store: Store, market: Observations, schemes: Sequence[str]) -> list[OutdatedMonth]:
    """The months of `schemes` that need running, in order of scheme and then month."""
    wanted_schemes = set(schemes)
    records = {key: record for key, record in latest_records(store).items() if record.scheme in wanted_schemes}
    market_usage = MarketUsage(market)

    outdated = [OutdatedMonth(scheme, month, "not yet run") for scheme, month in not_yet_run(records, market)]
    for (scheme, month), record in records.items():
        if not record.published:
            outdated.append(OutdatedMonth(scheme, month, "held back"))
        elif not market_usage.is_current(str(record.market_hash)):
            outdated.append(OutdatedMonth(scheme, month, "market data changed"))
    return sorted(outdated)


def not_yet_run(records: Mapping[Key, ValuationRecord], market: Observations) -> Iterator[Key]:
    """The months after each scheme's last published one that have ended, have some market data, and were never run.

    `records` must be the schemes' latest records, in order of date, without the records of the firm's totals.
    """
    # A later month overwrites an earlier one, so each scheme is left with its last published record.
    last_published = {record.scheme: record for record in records.values() if record.published}
    for scheme, record in last_published.items():
        last_month = min(_end_of_market_data(record, market), latest_complete_month())
        for month in month_ends(record.date, last_month)[1:]:  # [1:] skips the published month itself
            if (scheme, month) not in records:
                yield scheme, month


def _end_of_market_data(record: ValuationRecord, market: Observations) -> date:
    """The last month reached by any of the series and curves that a published record used.

    If the record used no market data, the RPI and the CPI of its currency are looked at instead.
    """
    # A table of the UK's yearly orders may run beyond the other data, and is no sign that a month can be valued.
    yearly = {series_name(str(record.currency), name) for name in YEARLY_SERIES}
    names_used = (json.loads(str(record.market_hash)).keys() & market.last_month.keys()) - yearly
    if not names_used:
        names_used = {series_name(str(record.currency), index) for index in ("rpi", "cpi")}
    return max(market.last_month.get(name, record.date) for name in names_used)
