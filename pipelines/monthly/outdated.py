"""Which scheme-months need running, in the light of the market data now held."""

import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Literal, NamedTuple

from fundline.models.dates import month_ends
from fundline.pipelines.market.naming import series_name
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.market.usage_digest import MarketUsage
from fundline.pipelines.store.batches import ValuationRecord
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.recorded import Key, latest_attempts
from fundline.pipelines.workspace.clock import latest_complete_month


class Outdated(NamedTuple):
    scheme: str
    date: date
    reason: Literal["market data changed", "held back", "not yet run"]


def outdated(store: Store, market: Observations, schemes: Sequence[str]) -> list[Outdated]:
    present, reliance = set(schemes), MarketUsage(market)
    attempts = {key: attempt for key, attempt in latest_attempts(store).items() if key[0] in present}
    found = [Outdated(*key, "not yet run") for key in not_yet_run(attempts, market)]
    for (scheme, month), attempt in attempts.items():
        if not attempt.published:
            found.append(Outdated(scheme, month, "held back"))
        elif not reliance.holds(str(attempt.market)):
            found.append(Outdated(scheme, month, "market data changed"))
    return sorted(found)


def not_yet_run(attempts: Mapping[Key, ValuationRecord], market: Observations) -> Iterator[Key]:
    """The months after each scheme's last figures, as far as any of the market data that those used now goes.

    `attempts` are schemes' own, in order of date. Figures that used no market data are taken to wait for prices.
    """
    for last in {each.scheme: each for each in attempts.values() if each.published}.values():
        used = [name for name in json.loads(str(last.market)) if name in market.last_month]
        used = used or [series_name(str(last.currency), index) for index in ("rpi", "cpi")]
        reach = max(market.last_month.get(name, last.date) for name in used)
        later = month_ends(last.date, min(reach, latest_complete_month()))[1:]
        yield from ((last.scheme, month) for month in later if (last.scheme, month) not in attempts)
