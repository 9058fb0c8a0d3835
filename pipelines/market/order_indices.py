"""The two indices that are made from the UK's yearly orders: `statutory` and `section_148`.

Each index is fixed once a year, at the end of its *order month*: September for the first, and March for the second.
From one order month to the next it rises by exactly that year's rate. In the months between, it is carried on from the
latest order month, and never looks ahead to the next.

For example, the statutory index is 1.101 times as high in September 2022 as in September 2021. In December 2022 it is
its level in September 2022, times the CPI for December over the CPI for September.

A level is a `Term`: a number with the `Source` that says how it was worked out. An `ObservationUsed` remark on a source
makes a month fall due again when that observation arrives or changes.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from datetime import date
from functools import cache
from typing import TYPE_CHECKING

from fundline.checks.columns import SEPTEMBER_RATE
from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import counted_date, month_end, month_ends, months_between, opening_month
from fundline.models.economy.index_names import CPI, SECTION_148, STATUTORY
from fundline.models.economy.september_rates import (
    BASE_YEAR,
    HEADLINE_RATES,
    LAST_KNOWN_YEAR,
    SEPTEMBER,
    rate_from_levels,
)
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.usage_digest import LAST_MONTH_SUFFIX

if TYPE_CHECKING:
    from fundline.pipelines.market.market_figures import Market

ORDER_INDICES = (STATUTORY, SECTION_148)
_MARCH = 3
_SAME_RATE_WITHIN = 1e-9
_SEE_THE_MANUAL = '`fundline manual inputs` has the layout, under "Statutory rates".'


def _warning(problem: str, remedy: str) -> Finding:
    return Finding(problem, remedy, "market", severity="warning", kind="plausibility")


def _refusal(problem: str, remedy: str) -> Refusal:
    return Refusal(Finding(problem, remedy, "market", kind="plausibility"))


class OrderIndex(ABC):
    """An index that is fixed by an order once a year."""

    name: str
    order_month: int
    base_year: int  # the index starts in this year's order month

    def __init__(self) -> None:
        self.at_order = cache(self._at_order)

    @abstractmethod
    def _at_order(self, year: int) -> Term:
        """Return the level at the end of a year's order month."""

    @abstractmethod
    def _carried_on(self, year: int, day: date) -> Term:
        """Return the working for the level at the end of a later day's month, from one year's order and no other."""

    @abstractmethod
    def _opening_level(self, year: int) -> float:
        """Return the level in the order month from which a history starts. That year's own order is not needed."""

    def level(self, month: date) -> Term:
        """Return the level at a month's end."""
        year = self._latest_year(month)
        if month.month == self.order_month:
            return self.at_order(year)
        return self._cited(f"{month:%Y-%m}", self._carried_on(year, month))

    def level_on(self, day: date) -> Term:
        """Return the level on any day, with steady growth within a month. An order counts only from its month's end."""
        opening = opening_month(day)
        if opening == counted_date(day):
            return self.level(opening)
        closing = month_end(day)
        at_opening = self.level(opening).named("opening")
        at_closing = self._cited(f"{closing:%Y-%m}", self._carried_on(self._latest_year(opening), day))
        growth = at_closing.named("closing") / at_opening
        return self._cited(str(day), at_opening * growth ** months_between(opening, day))

    def history(self, first_day: date, at: date) -> tuple[dict[date, float], dict[str, Node]]:
        """Return the levels that are needed from `first_day` to `at`, and the inputs to cite for them.

        The levels are for each order month from the one on or before `first_day`, each month end since the latest, and
        `at` itself. The latest order month's source lists the earlier years' rates, so those are not cited again.
        """
        last_day = counted_date(at)
        last_year = self._latest_year(last_day)
        first_year = self._latest_year(max(first_day, self._order_date(self.base_year)))
        levels = {self._order_date(first_year): self._opening_level(first_year)}
        for year in range(first_year + 1, last_year):
            levels[self._order_date(year)] = self.at_order(year).value
        recent_days = [*month_ends(self._order_date(last_year), opening_month(at)), last_day]
        recent = {day: self.level_on(day) for day in dict.fromkeys(recent_days)}
        levels |= {day: level.value for day, level in recent.items()}
        return levels, {f"{self.name}[{day}]": level.node for day, level in recent.items()}

    def _order_date(self, year: int) -> date:
        return month_end(date(year, self.order_month, 1))

    def _latest_year(self, day: date) -> int:
        """Return the year of the latest order month that has ended by a day. Refuse a day before the index starts."""
        year = day.year if day >= self._order_date(day.year) else day.year - 1
        if year < self.base_year:
            problem = f"the {self.name} index starts in {self._order_date(self.base_year):%Y-%m}, so has none for {day}"
            raise _refusal(problem, "Use another index for a valuation at that date.")
        return year

    def _cited(self, when: str, level: Term, remarks: tuple[Hashable, ...] = ()) -> Term:
        """Return a level as a term of one name, whose source shows the working."""
        label = f"{self.name} at {when}: {level.formula}"
        source = Source(label, repr(level.value), inputs=level.inputs, remarks=remarks)
        return Term.naming(self.name, source, level.value)


class StatutoryIndex(OrderIndex):
    """Rises from each September to the next by the headline rate, and follows the CPI since the latest September.

    `market` is None if a valuation was given no market data at all.
    """

    name = STATUTORY
    order_month = SEPTEMBER
    base_year = BASE_YEAR

    def __init__(self, market: "Market | None") -> None:
        super().__init__()
        self._market = market

    def _opening_level(self, year: int) -> float:
        return self.at_order(year).value

    def _at_order(self, year: int) -> Term:
        if year > LAST_KNOWN_YEAR:
            level = self.at_order(year - 1).named("year_earlier") * (1 + self._later_rate(year))
            return self._cited(f"{year}-09", level)
        rates = {known: rate for known, rate in HEADLINE_RATES.items() if known <= year}
        listed = ", ".join(f"{known} {rate:.1%}" for known, rate in rates.items())
        source = Source("the ONS's headline September rates, built in", listed, remarks=self._remarks_on_table(rates))
        product = math.prod(1 + rate for rate in rates.values())
        return self._cited(f"{year}-09", Term(product, "product of (1 + rates)", {"rates": source}))

    def _remarks_on_table(self, rates: Mapping[int, float]) -> tuple[Hashable, ...]:
        """Return a warning for each built-in rate that the market data contradicts, with the Septembers looked at."""
        if self._market is None:
            return ()
        remarks: list[Hashable] = []
        for year, rate in rates.items():
            september = self._order_date(year)
            remarks.append(self._market.awaiting(SEPTEMBER_RATE, september))
            if not self._market.has(SEPTEMBER_RATE, september):
                continue
            given = self._market.value(SEPTEMBER_RATE, september).value
            if abs(given - rate) > _SAME_RATE_WITHIN:
                problem = f"{SEPTEMBER_RATE} for {year} is {100 * given:g}%, but the built-in {rate:.1%} is used"
                remedy = "Correct or remove that row. The orders follow the RPI up to 2009, and the CPI from 2010."
                remarks.append(_warning(problem, remedy))
        return tuple(remarks)

    def _later_rate(self, year: int) -> Term:
        """Return the rate for a September after the built-in ones: as given, or else from the CPI's levels."""
        september = self._order_date(year)
        remedy = f"Add the ONS series D7G7, or a {SEPTEMBER_RATE} for {year}, to the market data. {_SEE_THE_MANUAL}"
        missing = f"there is no headline rate of inflation for September {year}"
        if self._market is None:
            raise _refusal(missing, remedy)
        if self._market.has(SEPTEMBER_RATE, september):
            return self._market.value(SEPTEMBER_RATE, september)
        try:
            latest = self._market.price_index(CPI, september).named("cpi")
            year_earlier = self._market.price_index(CPI, self._order_date(year - 1)).named("year_earlier")
        except Refusal as refusal:
            raise Refusal(*_refusal(missing, remedy).findings, *refusal.findings) from None
        rate = rate_from_levels(year_earlier.value, latest.value)
        levels = "a provisional level of the CPI" if latest.node.estimate else "the CPI's levels"
        warning = _warning(f"{missing}, so {rate:.1%} is worked out from {levels}, and may differ from it", remedy)
        source = Source(
            f"{SEPTEMBER_RATE} for {year}: cpi / year_earlier - 1, to the nearest 0.1%",
            repr(rate),
            inputs={**latest.inputs, **year_earlier.inputs},
            remarks=(warning, self._market.awaiting(SEPTEMBER_RATE, september)),
        )
        return Term.naming(SEPTEMBER_RATE, source, rate)

    def _carried_on(self, year: int, day: date) -> Term:
        september = self._order_date(year)
        level = self.at_order(year).named("september_level")
        if self._market is None:
            years = months_between(september, month_end(day)) / 12
            return level * (1 + self._rate_for_want_of_cpi(year)) ** years
        september_cpi = self._market.price_index(CPI, september).named("september_cpi")
        return level * self._market.months_price_index(CPI, day).named("cpi") / september_cpi

    def _rate_for_want_of_cpi(self, year: int) -> Term:
        if year not in HEADLINE_RATES:
            raise _refusal(f"there is no cpi since September {year}", "Give the ONS series D7BT as market data.")
        rate = HEADLINE_RATES[year]
        problem = (
            f"there is no market data, so prices since September {year} are taken to have risen "
            f"at that September's rate of {rate:.1%} a year"
        )
        warning = _warning(problem, "Give the ONS series D7BT as market data, to use the CPI's actual rise.")
        source = Source(f"the ONS's headline rate for September {year}, built in", repr(rate), remarks=(warning,))
        return Term.naming(SEPTEMBER_RATE, source, rate)


class Section148Index(OrderIndex):
    """Rises from each March to the next by the order of the 6 April that follows, and then goes on at that rate.

    The level is the product of (1 + order) over the orders in the user's table so far. A year that the table lacks is
    refused only when a level in that year is asked for, so the table need not go back further than the members do.
    """

    name = SECTION_148
    order_month = _MARCH
    base_year = 1978  # GMP began to be earned on 6 April 1978

    def __init__(self, market: "Market") -> None:
        super().__init__()
        self._market = market

    def _has_order(self, year: int) -> bool:
        return self._market.has(SECTION_148, self._order_date(year))

    def _order(self, year: int) -> Term:
        if not self._has_order(year):
            remedy = f"Add a row such as {year}-04-06,{SECTION_148},4.1% to the market data, with that year's rise."
            raise _refusal(f"there is no {SECTION_148} order for 6 April {year}", f"{remedy} {_SEE_THE_MANUAL}")
        return self._market.value(SECTION_148, self._order_date(year))

    def _orders_up_to(self, last_year: int) -> dict[int, Term]:
        return {year: self._order(year) for year in range(self.base_year + 1, last_year + 1) if self._has_order(year)}

    def _opening_level(self, year: int) -> float:
        return math.prod(1 + order.value for order in self._orders_up_to(year).values())

    def _at_order(self, year: int) -> Term:
        if self._is_awaited(year):
            return self._provisional_level(year)
        orders = self._orders_up_to(year - 1) | {year: self._order(year)}
        product = math.prod(1 + order.value for order in orders.values())
        inputs = {f"order[{order_year}]": order.node for order_year, order in orders.items()}
        earliest = self._market.awaiting(SECTION_148, self._order_date(self.base_year + 1))
        return self._cited(f"{year}-03", Term(product, "product of (1 + order)", inputs), remarks=(earliest,))

    def _is_awaited(self, year: int) -> bool:
        """Whether the table ends with the year before. An order may not be to hand until it takes effect in April."""
        return self._market.observations.last_month.get(SECTION_148) == self._order_date(year - 1)

    def _provisional_level(self, year: int) -> Term:
        march = self._order_date(year)
        problem = (
            f"the {SECTION_148} order for 6 April {year} is not here yet, so the rate for {year - 1} is used again"
        )
        remarks = (
            _warning(problem, "Add the order, and run the month again."),
            self._market.awaiting(SECTION_148, march),
            self._market.awaiting(SECTION_148 + LAST_MONTH_SUFFIX, march),
        )
        record = Recorder(scheme=None, date=march, currency=self._market.currency)
        level = self._carried_on(year - 1, march)
        return record("provisional_index", level, part=SECTION_148, estimate=True, remarks=remarks)

    def _carried_on(self, year: int, day: date) -> Term:
        order = self._order(year).named("order")
        years = months_between(self._order_date(year), month_end(day)) / 12
        return self.at_order(year).named("march_level") * (1 + order) ** years
