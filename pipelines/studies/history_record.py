"""Reads from a workspace the months of market history to which the history model is fitted.

The market needs nominal and real curves and a price index for every month. An index of earnings is used for the months
that have one. Each value comes with its `Source`, so that a fitted parameter can be traced to the publishers' files.
"""

from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fundline.checks.findings import Finding, Refusal
from fundline.models.arrays import Floats
from fundline.models.dates import month_ends
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.terms import Term
from fundline.models.scenarios.history_fit import FEWEST_YEARS, YEAR, MarketRecord
from fundline.models.scenarios.paths import OpeningMarket
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.market.naming import curve_name
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.studies.history_series import SplicedSeries

_EARLIEST_MONTH = date(1900, 1, 31)
_WHAT_TO_ADD = "Add the month-end nominal and real curves, and the price index, to market/"


class YearsMove(NamedTuple):
    """How the real yield moved in one calendar year."""

    start: date
    end: date
    opening_market: OpeningMarket
    opening_source: Source
    change: Term


class RecordedMarket:
    """The history of the market in the workspace's own currency."""

    def __init__(self, data: FirmData) -> None:
        self.currency = data.observations.home_currency
        self.series = SplicedSeries(data, self.currency)
        self._market = Market(data.observations, self.currency)
        self._price_index = "rpi" if self.currency == "GBP" else "cpi"
        latest = max(data.observations.last_month.values(), default=_EARLIEST_MONTH)
        self._complete_months = [month for month in month_ends(_EARLIEST_MONTH, latest) if not self._lacking(month)]

    def months(self, first: date | None, last: date | None) -> list[date]:
        """The months to fit, which by default are all that the market has. Refuses a gap, or too short a period."""
        if not self._complete_months:
            problem = f"no month has {self.currency} nominal and real curves and {self._price_index}"
            raise Refusal(Finding(problem, f"{_WHAT_TO_ADD}.", "market"))
        first = first or self._complete_months[0]
        last = last or self._complete_months[-1]
        months = month_ends(first, last)
        if len(months) <= FEWEST_YEARS * YEAR:
            problem = f"a fit needs {FEWEST_YEARS} years of history, and {first:%Y-%m} to {last:%Y-%m} is less"
            raise Refusal(Finding(problem, f"{_WHAT_TO_ADD} for a longer period, or widen --from and --to.", "market"))
        for month in months:
            if lacking := self._lacking(month):
                problem = f"there is no {lacking} for {month:%Y-%m}, and a fit needs every month"
                raise Refusal(Finding(problem, "Add it, or choose other months with --from and --to.", "market"))
        return months

    def record(self, months: list[date]) -> tuple[MarketRecord, Source]:
        """The market in each of the months, and the one input that stands for all of it."""
        markets = [self._curves(month) for month in months]
        prices, price_source = self._index(self._price_index, months)
        earnings, earnings_source = self._index("earnings_index", months)
        record = MarketRecord(
            nominal=[market.nominal for market, _ in markets],
            real=[market.real for market, _ in markets],
            prices=prices,
            earnings=earnings,
        )
        curves = {f"{month:%Y-%m}": source for month, (_, source) in zip(months, markets, strict=True)}
        inputs = {"curves": Source("curves", inputs=curves), "prices": price_source, "earnings": earnings_source}
        return record, Source(f"the market from {months[0]:%Y-%m} to {months[-1]:%Y-%m}", inputs=inputs)

    def largest_move(self, since: date) -> YearsMove:
        """The calendar year in which the real yield moved furthest, from a month up to the end of the market's data."""
        decembers = [month for month in self._complete_months if month.month == 12 and month >= since]
        moves = [self._move(start, end) for start, end in pairwise(decembers) if end.year == start.year + 1]
        return max(moves, key=lambda move: abs(move.change.value))

    def _move(self, start: date, end: date) -> YearsMove:
        opening, opening_source = self._curves(start)
        closing, closing_source = self._curves(end)
        change = Term(
            closing.real.par_yield() - opening.real.par_yield(),
            "15-year real par yield of closing - that of opening",
            {"opening": opening_source, "closing": closing_source},
        )
        return YearsMove(start, end, opening, opening_source, change)

    def _lacking(self, month: date) -> str | None:
        """Names the first of the curves and the price index that the market does not have for a month."""
        for curve in ("nominal", "real"):
            name = curve_name(self.currency, curve)
            if not self._market.observations.has(name, month):
                return name
        return None if self.series.has(self._price_index, month) else self._price_index

    def _curves(self, month: date) -> tuple[OpeningMarket, Source]:
        nominal, nominal_source = self._market.bond_curve("fixed_gilts", month)
        real, real_source = self._market.bond_curve("index_linked_gilts", month)
        source = Source(f"curves at {month}", inputs={"nominal": nominal_source, "real": real_source})
        return OpeningMarket(nominal, real), source

    def _index(self, name: str, months: list[date]) -> tuple[Floats, Source]:
        """An index's level in each month, all on one base, with NaN for any month that lacks it."""
        known_months = [month for month in months if self.series.has(name, month)]
        levels = dict(zip(known_months, self.series.values(name, known_months), strict=True))
        inputs: dict[str, Node] = {f"{month:%Y-%m}": level.node for month, level in levels.items()}
        values = np.array([levels[month].value if month in levels else np.nan for month in months])
        return values, Source(name, inputs=inputs)
