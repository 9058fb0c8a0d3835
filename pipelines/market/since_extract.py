"""What the market's prices and earnings did between an extract's date and a later day.

This is the same for every scheme whose extract has that date, so a `Market` keeps the results for them to share. A
level is a `Term`: a number that carries its formula and inputs. A `Node` is one such input: a figure, or a cell.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import pairwise
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

from fundline.models.dates import counted_date, is_last_day, month_ends, months_between, opening_month
from fundline.models.economy.index import Index
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.observations import ObservationUsed
from fundline.pipelines.market.order_indices import ORDER_INDICES

if TYPE_CHECKING:
    from fundline.pipelines.market.market_figures import Market

_EARNINGS = "earnings_index"
_LevelByDay = dict[date, Term]  # the published levels of an index


@dataclass(frozen=True)
class PricesSinceExtract:
    """The path of one price index from an extract's date to a day."""

    index: Index  # time 0 is the extract's date
    rise: Term  # over the whole time; it cites every level
    monthly_levels: tuple[float, ...]  # at each of the `months_since_extract`


@dataclass(frozen=True)
class EarningsSinceExtract:
    """The earnings index from an extract's date to a day, as far as it is published."""

    monthly_levels: tuple[float, ...]  # at each of the `months_since_extract`; NaN where it is not published
    inputs: Mapping[str, Node]  # the published levels, by name
    has_growth: tuple[bool, ...]  # for each month, whether both its opening and its closing levels are published
    # Each of these remarks notes that a figure depends on one month's level, published or not. A later run then values
    # the figure's month again if any of those levels has arrived or changed.
    awaited: tuple[ObservationUsed, ...]


@lru_cache(maxsize=1024)
def months_since_extract(extract_date: date, day: date) -> Mapping[date, float]:
    """Each month end from that on or before an extract's date to that of `day`, with its years from the extract."""
    months = month_ends(opening_month(extract_date), day)
    return MappingProxyType({month: _years_between(extract_date, month) for month in months})


def prices_since_extract(market: "Market", name: str, extract_date: date, day: date) -> PricesSinceExtract:
    """Return the path of a price index, such as "rpi". Refuse if a level is missing and cannot be estimated."""
    levels = _price_levels(market, name, extract_date, day)
    times = np.array([_years_between(extract_date, each_day) for each_day in levels])
    years = _years_between(extract_date, day)
    index = up_to(Index.through(times, np.array([level.value for level in levels.values()])), years)
    rise = Term(float(index.at(years)) - 1, f"rise in {name} since the extract", _as_inputs(name, levels))
    return PricesSinceExtract(index, rise, _monthly_levels(levels, extract_date, day))


def earnings_since_extract(market: "Market", extract_date: date, day: date) -> EarningsSinceExtract:
    """Return the earnings index for those months that have one."""
    months = months_since_extract(extract_date, day)
    levels = {month: market.value(_EARNINGS, month) for month in months if market.has(_EARNINGS, month)}
    return EarningsSinceExtract(
        monthly_levels=_monthly_levels(levels, extract_date, day),
        inputs=_as_inputs(_EARNINGS, levels),
        has_growth=tuple(opening in levels and closing in levels for opening, closing in pairwise(months)),
        awaited=tuple(market.awaiting(_EARNINGS, month) for month in months),
    )


def up_to(index: Index, years: float) -> Index:
    """An index that runs to a month's end, cut short at a time within that month. It grows steadily in the month."""
    if index.times[-1] <= years:
        return index
    times = np.append(index.times[:-1], years)
    return Index(times, np.interp(times, index.times, index.logs))


def _price_levels(market: "Market", name: str, extract_date: date, day: date) -> _LevelByDay:
    """An index's level at each month end, from the one on or before the extract's date to the end of `day`'s month.

    An index that is made from the UK's orders starts on the extract's own day, at the level where its history ends. So
    the rise from one order to the next is exact, even if the extract is dated in the middle of an order's month. Such
    an index also ends on `day` itself, since an order does not count until the end of its month.
    """
    months = list(months_since_extract(extract_date, day))
    if name not in ORDER_INDICES:
        return {month: market.months_price_index(name, min(month, day)) for month in months}
    days = [counted_date(extract_date), *months[1:-1], counted_date(day)]
    return {each_day: market.price_index(name, each_day) for each_day in days}


def _monthly_levels(levels: _LevelByDay, extract_date: date, day: date) -> tuple[float, ...]:
    months = months_since_extract(extract_date, day)
    return tuple(levels[month].value if month in levels else np.nan for month in months)


def _as_inputs(name: str, levels: _LevelByDay) -> Mapping[str, Node]:
    """The levels' sources, each named by its month, or by its day if that is not a month's end."""
    inputs = {}
    for day, level in levels.items():
        when = f"{day.year}-{day.month:02}" if is_last_day(day) else str(day)
        inputs[f"{name}[{when}]"] = level.node
    return MappingProxyType(inputs)


def _years_between(start: date, end: date) -> float:
    return months_between(start, end) / 12
