"""Gathers the history of each index that the benefits need from before the date of an extract of members.

Past prices set any increase that is still to be paid, and the revaluation of deferred pensions so far.
"""

from collections.abc import Callable, Mapping
from datetime import date

import numpy as np

from fundline.models.dates import month_ends, months_between, opening_month
from fundline.models.economy.index import Index
from fundline.models.lineage.nodes import Node, Source
from fundline.pipelines.market.market_figures import Market


def past_prices(
    first_days: Mapping[str, date], at: date, market: Callable[[], Market]
) -> tuple[dict[str, Index], dict[str, Node]]:
    """Return each index from its first day up to the extract's date `at`, and the sources that cite those indices.

    Times are in years from the extract's date, so they are negative. `market` is called only if an index is needed.
    """
    indices = {}
    sources: dict[str, Node] = {}
    for name, first_day in first_days.items():
        months = month_ends(opening_month(first_day), at)
        levels = {month: market().price_index(name, month) for month in months}
        times = np.array([months_between(at, month) / 12 for month in months])
        indices[name] = Index.through(times, np.array([level.value for level in levels.values()]))
        sources[f"past_{name}"] = Source(
            f"{name} from {months[0]:%Y-%m} to {at:%Y-%m}",
            inputs={f"{name}[{month:%Y-%m}]": level.node for month, level in levels.items()},
        )
    return indices, sources
