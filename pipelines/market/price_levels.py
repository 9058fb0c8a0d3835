"""The level of a monthly or quarterly price index for any month or day, published or not.

A month's figure is taken to be the level on the month's last day. Within a month, the index grows steadily from the
previous month's level to this month's. If August's is 100 and September's is 101, the level on 15 September is
100 * 1.01 ^ (15/30).

An index is published in the middle of the next month. So a month end may be one month past the latest level, and a day
within a month may be two: on 10 October, the latest is August's. A quarterly index may be two months later still.
"""

from datetime import date, timedelta
from typing import TYPE_CHECKING

from fundline.models.dates import is_last_day, month_end, month_ends, months_between, previous_month_end, year_before
from fundline.models.economy.index_levels import extrapolated_level, interpolated_level
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.naming import series_name
from fundline.pipelines.market.remarks import market_warning
from fundline.pipelines.market.usage_digest import LAST_MONTH_SUFFIX

if TYPE_CHECKING:
    from fundline.pipelines.market.market_figures import Market


def level_within_month(name: str, day: date, opening: Term, closing: Term) -> Term:
    """Return the level of a monthly series on a day, from its levels for the month before and for the day's month."""
    opening = opening.named("last_month")
    level = opening * (closing.named("this_month") / opening) ** months_between(previous_month_end(day), day)
    source = Source(f"{name} at {day}: {level.formula}", repr(level.value), inputs=level.inputs)
    return Term.naming(name, source, level.value)


def level_for_month_of(market: "Market", name: str, day: date) -> Term:
    """Return a price index's level for the month that contains `day`, estimated if need be, or else refuse."""
    month = month_end(day)
    last_month = market.last_month(name)
    if last_month is None or market.has(name, month):
        return market.value(name, month)
    is_quarterly = series_name(market.currency, name) in market.observations.quarterly
    if is_quarterly and month < last_month and month.month % 3 != 0:
        return _interpolated_index(market, name, month)
    months_late = len(month_ends(last_month, month)) - 1
    most_months_late = 3 if is_quarterly else 1
    if not is_last_day(day):
        most_months_late += 1
    if 0 < months_late <= most_months_late:
        return _extrapolated_index(market, name, month, last_month, months_late)
    return market.value(name, month)  # raises the refusal that names the missing month


def _interpolated_index(market: "Market", name: str, month: date) -> Term:
    """Estimate a quarterly index for the first or second month of a quarter."""
    months_into_quarter = month.month % 3
    quarter_start = date(month.year, month.month - months_into_quarter + 1, 1)
    quarter_end = month_end(quarter_start.replace(month=quarter_start.month + 2))
    last_quarter = market.value(name, quarter_start - timedelta(days=1)).named("last_quarter")
    next_quarter = market.value(name, quarter_end).named("next_quarter")
    level = interpolated_level(last_quarter, next_quarter, months_into_quarter)
    record = market.recorder(month)
    return record("provisional_index", level, part=name, estimate=True)


def _extrapolated_index(market: "Market", name: str, month: date, last_month: date, months_late: int) -> Term:
    """Estimate a price index that is not yet published, with a warning.

    The last published level is carried forward at the rate of the twelve months up to it. If there is no level for
    a year earlier, the last level is used unchanged.
    """
    level = market.value(name, last_month).named(f"last_{name}")
    treatment = "unchanged"
    year_earlier = year_before(last_month)
    if market.has(name, year_earlier):
        level = extrapolated_level(level, market.value(name, year_earlier).named("year_earlier"), months_late)
        treatment = "carried forward at the last twelve months' rate"
    problem = f"the {name} for {month:%Y-%m} is not here yet, so that for {last_month:%Y-%m} is used, {treatment}"
    remarks = (
        market_warning(problem, "Run the month again once it is published."),
        market.awaiting(name, year_earlier),
        # With this suffix, the note is about where the series ends. The estimate changes if it gains a later month.
        market.awaiting(name + LAST_MONTH_SUFFIX, month),
    )
    record = market.recorder(month)
    return record("provisional_index", level, part=name, estimate=True, remarks=remarks)
