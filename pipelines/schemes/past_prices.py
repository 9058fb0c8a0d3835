"""Gathers the history of each index that the benefits need from before the date of an extract of members.

Past prices set any increase that is still to be paid, and the revaluation of deferred pensions so far.
"""

from collections.abc import Callable, Mapping
from datetime import date

import numpy as np

from fundline.checks.findings import Refusal
from fundline.models.dates import month_ends, months_between, opening_month
from fundline.models.economy.index import Index
from fundline.models.economy.index_names import STATUTORY
from fundline.models.lineage.nodes import Node, Source
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.order_indices import ORDER_INDICES, OrderIndex, StatutoryIndex


def past_prices(
    first_days: Mapping[str, date], at: date, market: Callable[[], Market]
) -> tuple[dict[str, Index], dict[str, Node]]:
    """Return each index from its first day up to the extract's date `at`, and the sources that cite those indices.

    Times are in years from the extract's date, so they are negative. `market` is called only if an index is needed.
    """
    indices = {}
    sources: dict[str, Node] = {}
    for name, first_day in first_days.items():
        if name in ORDER_INDICES:
            levels, inputs = _order_index(name, market).history(first_day, at)
        else:
            levels, inputs = _monthly_history(name, first_day, at, market())
        times = np.array([months_between(at, day) / 12 for day in levels])
        indices[name] = Index.through(times, np.array(list(levels.values())))
        sources[f"past_{name}"] = Source(f"{name} from {min(levels):%Y-%m} to {at:%Y-%m}", inputs=inputs)
    return indices, sources


def _monthly_history(name: str, first_day: date, at: date, market: Market) -> tuple[dict[date, float], dict[str, Node]]:
    """Return a price index's level at each month end from `first_day` to `at`, and the inputs that cite the levels."""
    months = month_ends(opening_month(first_day), at)
    terms = {month: market.months_price_index(name, min(month, at)) for month in months}
    levels = {month: term.value for month, term in terms.items()}
    return levels, {f"{name}[{month:%Y-%m}]": term.node for month, term in terms.items()}


def _order_index(name: str, market: Callable[[], Market]) -> OrderIndex:
    """Return an index that is made from the UK's orders. The statutory one can do without market data."""
    try:
        given = market()
    except Refusal:
        if name == STATUTORY:
            return StatutoryIndex(market=None)
        raise
    return given.order_index(name)
