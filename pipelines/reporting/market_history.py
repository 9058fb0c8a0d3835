"""The markets now and at the start of each period, from the market's figures that a scheme's own months used.

A scheme's month holds only the rates and returns that its valuation needed, so a scheme on fixed rates may have none.
A period that starts within a month is measured from that month's end.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import reduce
from operator import mul

import polars as pl

from fundline.models.asset_classes import ASSET_CLASSES
from fundline.models.dates import month_ends
from fundline.models.economy.curves import GILT_TERM
from fundline.pipelines.reporting.comparison_figures import FigureMaker, month_name, named
from fundline.pipelines.reporting.published_months import PublishedMonths
from fundline.reports.comparisons import FiguresByDate, MarketLine, Period
from fundline.reports.figures import PublishedFigure

_SPOT_TERM = 20  # of the terms whose spot rates are published, this is the nearest to most schemes' duration
_SPOT_RATES = (f"nominal {_SPOT_TERM}", f"real {_SPOT_TERM}")
_OTHER_RATES = {"dividend_yield": "Equity dividend yield", "cash_return": "Interest on cash"}
# This picks out the stored figures that are needed here.
IS_MARKET = pl.col("measure").is_in(["gilt_yield", "real_yield", "class_return", *_OTHER_RATES]) | (
    (pl.col("measure") == "spot_rate") & pl.col("part").is_in(_SPOT_RATES)
)


class MarketHistory:
    """The markets over the periods that end with one scheme's month."""

    def __init__(self, months: PublishedMonths, month: date, periods: Sequence[Period], make: FigureMaker) -> None:
        self._months = months
        self._month = month
        self._starts = {period.key: period.month_end for period in periods}
        self._make = make

    def rates(self) -> Iterator[MarketLine]:
        """Gilt yields, the inflation that they imply, and any other rate that this month used."""
        term = _SPOT_TERM
        nominal, real = (self._rate("spot_rate", part) for part in _SPOT_RATES)
        if self._month not in nominal:  # no basis is on a curve
            term = GILT_TERM
            nominal = self._rate("gilt_yield")
            real = self._rate("real_yield")
        inflation = {}
        for month in sorted(nominal.keys() & real.keys()):
            gap = named("gilt_yield", nominal[month]) - named("real_yield", real[month])
            inflation[month] = self._make("implied_inflation", gap, part=f"{term} years", day=month)

        yield from self._line("gilt_yield", f"Gilt yield, {term} years", nominal)
        yield from self._line("real_yield", f"Index-linked gilt yield, {term} years", real)
        yield from self._line("expected_inflation", f"Expected inflation, {term} years", inflation)
        for measure, title in _OTHER_RATES.items():
            yield from self._line(measure, title, self._rate(measure))

    def _rate(self, measure: str, part: str | None = None) -> FiguresByDate:
        """A rate in this month and at the start of each period, where the month has it."""
        months = sorted({*self._starts.values(), self._month} & self._months.figures.keys())
        rates = {month: self._months.figures[month].get(measure, part=part) for month in months}
        return {month: rate for month, rate in rates.items() if rate}

    def _line(self, key: str, title: str, rates: FiguresByDate) -> Iterator[MarketLine]:
        """The line for a rate, unless this month has no such rate."""
        now = rates.get(self._month)
        if now is None:
            return
        then = {period: rates[start] for period, start in self._starts.items() if start in rates}
        change = {
            period: self._make("period_rate_change", named("now", now) - named("then", rate), f"{period}, {key}")
            for period, rate in then.items()
        }
        yield MarketLine(key, title, now, then, change)

    def returns(self) -> Iterator[MarketLine]:
        """The market's return on each asset class that this month used, over each period whose every month has it."""
        parts = [str(figure.part) for figure in self._months.figures[self._month].parts("class_return")]
        for name, declared in ASSET_CLASSES.items():
            # A part is the class's name, followed by the duration of the scheme's own bonds if that is stated.
            for part in sorted(part for part in parts if part.partition(" ")[0] == name):
                duration = part.partition(" ")[2]
                title = f"{declared.title}, of duration {float(duration):g} years" if duration else declared.title
                yield MarketLine(part, title, change=dict(self._compounded(part)))

    def _compounded(self, part: str) -> Iterator[tuple[str, PublishedFigure]]:
        for period, start in self._starts.items():
            months = month_ends(start, self._month)[1:]
            figures = [self._months.figures[month] for month in months if month in self._months.figures]
            returns = [earned for month in figures if (earned := month.get("class_return", part=part))]
            if not months or len(returns) < len(months):
                continue
            if len(returns) == 1:
                yield period, returns[0]
            else:
                growth = reduce(mul, [1 + named(month_name(earned), earned) for earned in returns])
                yield period, self._make("period_return", growth - 1, f"{period}, {part}")
