"""Which scheme-months need running, in the light of the market data now held."""

import json
from collections.abc import Sequence
from datetime import date
from typing import Literal, NamedTuple

from fundline.models.dates import month_ends, previous_month_end
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.market.reliance import Reliance
from fundline.pipelines.store.layout import Store
from fundline.pipelines.store.recorded import latest_attempts


class Outdated(NamedTuple):
    scheme: str
    date: date
    reason: Literal["market data changed", "held back", "not yet run"]


def outdated(store: Store, market: Observations, schemes: Sequence[str]) -> list[Outdated]:
    found, last_run, reach, reliance, present = [], {}, dict[str, date](), Reliance(market), set(schemes)
    for (scheme, month), attempt in latest_attempts(store).items():
        if scheme not in present:
            continue
        if not attempt.published:
            found.append(Outdated(scheme, month, "held back"))
        elif not reliance.holds(str(attempt.market)):
            found.append(Outdated(scheme, month, "market data changed"))
        last_run[scheme] = month
        ends = (market.last_month[name] for name in json.loads(str(attempt.market)) if name in market.last_month)
        reach[scheme] = max(ends, default=reach.get(scheme, month))
    for scheme, month in last_run.items():
        later = month_ends(month, min(reach[scheme], previous_month_end(date.today())))[1:]
        found += [Outdated(scheme, each, "not yet run") for each in later]
    return sorted(found)
