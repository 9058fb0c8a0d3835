"""The market's history as one economic path, with the figures that it comes from."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np

from fundline.checks.findings import Finding, Refusal
from fundline.checks.scenarios import implausible_year
from fundline.models.arrays import Floats
from fundline.models.asset_classes import ASSET_CLASSES, BONDS, RETURN_SERIES, basic_class
from fundline.models.assets.returns import bond_return
from fundline.models.dates import month_ends
from fundline.models.economy.methods import REAL_SALARY_GROWTH
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.models.scenarios.paths import STANDS_FOR, YIELDS, Paths
from fundline.pipelines.market.market_figures import Market, bond_named
from fundline.pipelines.market.naming import curve_name
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.studies.history_series import Spliced

# What is done for want of data, and the remedy.
_NO_EARNINGS = f"there is no earnings_index, so salaries follow prices plus {REAL_SALARY_GROWTH:.0%}", "Extend it."
_NO_SERIES = "there is no {}, so {} are used", "Add that series, if the difference matters."
_YEARLY = "{} has no monthly values, so the year's return is spread evenly", "Add them, or use --step yearly."


@dataclass(frozen=True)
class MarketYear:
    yields: dict[str, Term]  # at its end
    growth: dict[str, Term]  # of prices and salaries, and of each asset class
    months: dict[str, list[float]]  # the returns that are known month by month


class History:
    def __init__(self, data: FirmData, currency: str, classes: Collection[str], monthly: bool) -> None:
        self._market, self.series = Market(data.observations, currency), Spliced(data, currency)
        self._classes, self._monthly = classes, monthly
        self._prices = "rpi" if currency == "GBP" else "cpi"
        self._wanting: dict[tuple[str, str], set[date]] = {}

    def lacks(self, month: date) -> str | None:
        """The first thing without which there can be no valuation then."""
        market = self._market
        for rate, curve in (("gilt_yield", "nominal"), ("real_yield", "real")):
            name = curve_name(market.currency, curve)
            if not (market.observations.has(name, month) or market.has(rate, month)):
                return name
        needed = [self._prices, "equity_dividend_yield"]
        needed += [RETURN_SERIES["equities"]] * any(basic_class(each) == "equities" for each in self._classes)
        return next((name for name in needed if not market.has(name, month)), None)

    def years(self, dates: Sequence[date]) -> list[MarketYear]:
        """The first has only the opening yields."""
        return [MarketYear(self._yields(dates[0]), {}, {}), *(self._year(*each) for each in pairwise(dates))]

    def path(self, years: Sequence[MarketYear]) -> Paths:
        steps = 12 if self._monthly else 1

        def growth(name: str) -> Floats:
            evenly = ([(1 + year.growth[name].value) ** (1 / steps) - 1] * steps for year in years[1:])
            return np.array(
                [year.months.get(name, even) for year, even in zip(years[1:], evenly, strict=True)]
            ).reshape(1, -1)

        # Only valuations read the yields, so each stands until the next.
        yields = (
            np.repeat([year.yields[name].value for year in years], steps)[None, : (len(years) - 1) * steps + 1]
            for name in YIELDS
        )
        return Paths(
            steps, growth("prices"), growth("salaries"), {name: growth(name) for name in self._classes}, *yields
        )

    def warnings(self) -> Iterator[Finding]:
        yield from self.series.warnings()
        for (problem, remedy), ends in self._wanting.items():
            when = f"the year to {max(ends):%Y-%m}" if len(ends) == 1 else f"{len(ends)} years up to {max(ends):%Y-%m}"
            yield Finding(f"for {when}, {problem}", remedy, "market", severity="warning", kind="plausibility")

    def _record(self, month: date) -> Recorder:
        return Recorder(None, month, self._market.currency)

    def _yields(self, month: date) -> dict[str, Term]:
        market, (dividend_yield,) = self._market, self.series.values("equity_dividend_yield", [month])
        found = {name: market.rate(name, month) for name in ("gilt_yield", "real_yield")}
        curve, source = market.bond_curve("fixed_gilts", month)
        short = Term(float(np.expm1(curve.spot(1))), "exp(spot(nominal, 1 years)) - 1", {"nominal": source})
        record = self._record(month)
        return {
            "dividend_yield": record("dividend_yield", dividend_yield),
            **found,
            "cash_return": record("cash_return", short),
        }

    def _year(self, opening: date, closing: date) -> MarketYear:
        record, year = self._record(closing), MarketYear(self._yields(closing), {}, {})
        prices = year.growth["prices"] = record("year_growth", self._rise(self._prices, opening, closing), "prices")
        if self._covers("earnings_index", (opening, closing)):
            year.growth["salaries"] = record("year_growth", self._rise("earnings_index", opening, closing), "salaries")
        else:
            self._want(_NO_EARNINGS, closing)
            year.growth["salaries"] = record("year_growth", prices + REAL_SALARY_GROWTH, "salaries", estimate=True)
        for name in self._classes:
            held = name
            if name in STANDS_FOR and name not in BONDS and not self._covers(RETURN_SERIES[name], (opening, closing)):
                held = STANDS_FOR[name]
                self._want(_NO_SERIES, closing, RETURN_SERIES[name], f"the returns on {held}")
            if months := self._monthly and self._months(held, month_ends(opening, closing)):
                year.months[name] = [each.value for each in months]
                inputs = {f"month_{number}": each.node for number, each in enumerate(months, 1)}
                earned = Term(
                    float(np.prod(np.add(1, year.months[name])) - 1), "the months' returns, compounded", inputs
                )
            else:
                earned = self._return(held, opening, closing, prices)
                if self._monthly:
                    self._want(_YEARLY, closing, RETURN_SERIES[held])
            year.growth[name] = record("year_growth", earned, name)
        for name, term in year.growth.items():
            if fault := implausible_year(name, closing, term.value):
                raise Refusal(fault)
        return year

    def _covers(self, series: str, months: Sequence[date]) -> bool:
        return all(self.series.has(series, month) for month in months)

    def _want(self, what: tuple[str, str], closing: date, *names: str) -> None:
        self._wanting.setdefault((what[0].format(*names), what[1]), set()).add(closing)

    def _rise(self, series: str, opening: date, closing: date) -> Term:
        first, last = self.series.values(series, (opening, closing))
        return last.named("closing") / first.named("opening") - 1

    def _from_curves(self, name: str, opening: date, closing: date) -> bool:
        return ASSET_CLASSES[name].kind in ("bond", "cash") and not self._covers(
            RETURN_SERIES[name], (opening, closing)
        )

    def _months(self, name: str, months: Sequence[date]) -> list[Term]:
        """None if the data is only yearly."""
        market = self._market
        if self._from_curves(name, months[0], months[-1]):
            curve = curve_name(market.currency, "real" if ASSET_CLASSES[name].is_index_linked else "nominal")
            whole = all(market.observations.has(curve, month) for month in months)
            return [market.class_return(name, month) for month in months[1:]] if whole else []
        if not self._covers(RETURN_SERIES[name], months):
            return []
        levels = self.series.values(RETURN_SERIES[name], months)
        return [
            self._record(month)("class_return", last.named("closing") / first.named("opening") - 1, name)
            for month, (first, last) in zip(months[1:], pairwise(levels), strict=True)
        ]

    def _return(self, name: str, opening: date, closing: date, inflation: Term) -> Term:
        if not self._from_curves(name, opening, closing):
            return self._rise(RETURN_SERIES[name], opening, closing)
        if ASSET_CLASSES[name].kind == "cash":
            return self._yields(opening)["cash_return"]
        (first, bought), (last, sold) = (self._market.bond_curve(name, month) for month in (opening, closing))
        formula = f"return on {bond_named(None)} bought on opening_curve and sold on closing_curve"
        earned = Term(bond_return(first, last, years=1), formula, {"opening_curve": bought, "closing_curve": sold})
        if not ASSET_CLASSES[name].is_index_linked:
            return earned
        return (1 + self._record(closing)("year_growth", earned, f"{name}, real")) * (1 + inflation) - 1


def nodes_to_date(dates: Sequence[date], years: Sequence[MarketYear]) -> list[Source]:
    """For each valuation, the market up to then."""
    own = {
        f"{day:%Y-%m}": Source(
            f"the market at {day}", inputs={k: term.node for k, term in (year.yields | year.growth).items()}
        )
        for day, year in zip(dates, years, strict=True)
    }
    return [Source(f"the market to {day}", inputs=dict(list(own.items())[: at + 1])) for at, day in enumerate(dates)]
