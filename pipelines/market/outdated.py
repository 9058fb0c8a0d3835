"""Which scheme-months need running, in the light of the market data now held."""

import json
from collections.abc import Sequence
from datetime import date
from typing import Literal, NamedTuple

from fundline.models.dates import month_ends, previous_month_end
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.layout import Store

_VALUATIONS = """
    SELECT scheme, date, attempt.published, good.description
    FROM history.latest_attempts AS attempt LEFT JOIN history.latest_published AS good USING (scheme, date)
    ORDER BY scheme, date
"""


class Outdated(NamedTuple):
    scheme: str
    date: date
    reason: Literal["market data changed", "held back", "not yet run"]


def outdated(store: Store, market: Observations, schemes: Sequence[str]) -> list[Outdated]:
    if not store.runs():
        return []
    with warehouse.reading(store) as connection:
        valuations = [row for row in warehouse.query(connection, _VALUATIONS) if row["scheme"] in schemes]
    found, last_run, reach = [], {}, dict[str, date]()
    for row in valuations:
        scheme, month = row["scheme"], row["date"]
        relied_on = json.loads(row["description"] or "{}").get("market", {})
        spans = {
            name: (date.fromisoformat(first), date.fromisoformat(last), was)
            for name, (first, last, was) in relied_on.items()
        }
        if not row["published"]:
            found.append(Outdated(scheme, month, "held back"))
        elif any(market.digest(name, first, last) != was for name, (first, last, was) in spans.items()):
            found.append(Outdated(scheme, month, "market data changed"))
        last_run[scheme] = month
        reach[scheme] = max(
            (market.last_month[name] for name in spans if name in market.last_month), default=reach.get(scheme, month)
        )
    for scheme, month in last_run.items():
        later = month_ends(month, min(reach[scheme], previous_month_end(date.today())))[1:]
        found += [Outdated(scheme, each, "not yet run") for each in later]
    return sorted(found)
