"""Turns the workspace's market history into one economic path, along which a back test projects a scheme.

A back test funds a scheme through actual history. Where a market series is missing, a substitute is used, with a
warning.

Each year's yields and growth are first recorded as figures, so that the test's results can be traced to the market's
files. A figure is a stored `Term`: a number with its formula and inputs. Its `part` says what grew, such as "prices".
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fundline.checks.findings import Finding, Refusal
from fundline.checks.scenarios import implausible_year
from fundline.models.arrays import Floats
from fundline.models.asset_classes import ASSET_CLASSES, BONDS, RETURN_SERIES, basic_class
from fundline.models.assets.compounding import compound_return, level_returns, nominal_return
from fundline.models.assets.returns import bond_return
from fundline.models.dates import month_ends
from fundline.models.economy.index_levels import index_return
from fundline.models.economy.methods import REAL_SALARY_GROWTH
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.models.scenarios.paths import STANDS_FOR, YIELDS, Paths
from fundline.pipelines.market.market_figures import Market, describe_bond
from fundline.pipelines.market.naming import curve_name
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.studies.history_series import SplicedSeries


@dataclass(frozen=True)
class MarketYear:
    """The market in the year up to one valuation."""

    yields: dict[str, Term]  # at the year's end, by their names in `Paths`
    growth: dict[str, Term]  # over the year: in `prices` and `salaries`, and the return on each asset class
    monthly_returns: dict[str, list[float]]  # for the classes whose returns are wanted, and known, month by month


class _Substitution(NamedTuple):
    """What was used in place of some missing data, and how the user can put it right."""

    problem: str
    remedy: str


class MarketHistory:
    """The market's history in one currency, with returns on the given asset classes, in yearly or monthly steps."""

    def __init__(self, data: FirmData, currency: str, classes: Collection[str], monthly: bool) -> None:
        self._market = Market(data.observations, currency)
        self.series = SplicedSeries(data, currency)
        self._classes = classes
        self._monthly = monthly
        self._price_index = "rpi" if currency == "GBP" else "cpi"
        self._substitutions: dict[_Substitution, set[date]] = defaultdict(set)  # with the ends of the years affected

    def first_missing_series(self, month: date) -> str | None:
        """Names the first curve or series that a valuation in the month needs and the market lacks, if there is one."""
        market = self._market
        for single_yield, curve in (("gilt_yield", "nominal"), ("real_yield", "real")):
            name = curve_name(market.currency, curve)
            if not (market.observations.has(name, month) or market.has(single_yield, month)):
                return name
        needed = [self._price_index, "equity_dividend_yield"]
        if any(basic_class(name) == "equities" for name in self._classes):
            needed.append(RETURN_SERIES["equities"])
        return next((name for name in needed if not market.has(name, month)), None)

    def years(self, dates: Sequence[date]) -> list[MarketYear]:
        """Returns the market in the year up to each date. The dates must be a year apart.

        The first date is the start of the test, so its entry has yields and no growth.
        """
        years = [MarketYear(self._yields(dates[0]), growth={}, monthly_returns={})]
        years += [self._year(opening, closing) for opening, closing in pairwise(dates)]
        return years

    def path(self, years: Sequence[MarketYear]) -> Paths:
        """The years as one path. In monthly steps, growth that is known only for a whole year is spread evenly."""
        steps_a_year = 12 if self._monthly else 1
        steps = (len(years) - 1) * steps_a_year

        def growth(name: str) -> Floats:
            rates = []
            for year in years[1:]:
                rates += year.monthly_returns.get(name) or level_returns(year.growth[name].value, steps_a_year)
            return np.array([rates])

        def yields(name: str) -> Floats:
            # Yields are read only at the yearly valuations, so each is simply repeated until the next valuation.
            # `None` adds the axis for paths, and the slice drops the repeats after the last valuation.
            return np.repeat([year.yields[name].value for year in years], steps_a_year)[None, : steps + 1]

        return Paths(
            steps_a_year=steps_a_year,
            inflation=growth("prices"),
            salary_growth=growth("salaries"),
            returns={name: growth(name) for name in self._classes},
            **{name: yields(name) for name in YIELDS},
        )

    def warnings(self) -> Iterator[Finding]:
        """The warnings on the years that have been read so far."""
        yield from self.series.warnings()
        for (problem, remedy), year_ends in self._substitutions.items():
            last = f"{max(year_ends):%Y-%m}"
            period = f"the year to {last}" if len(year_ends) == 1 else f"{len(year_ends)} years up to {last}"
            yield Finding(f"for {period}, {problem}", remedy, "market", severity="warning", kind="plausibility")

    def _recorder(self, month: date) -> Recorder:
        return Recorder(scheme=None, date=month, currency=self._market.currency)

    def _yields(self, month: date) -> dict[str, Term]:
        """The four yields at a valuation. The rate on cash is the one-year rate on the nominal curve."""
        (dividend_yield,) = self.series.values("equity_dividend_yield", [month])
        gilt_yield = self._market.rate("gilt_yield", month)
        real_yield = self._market.rate("real_yield", month)
        curve, source = self._market.bond_curve("fixed_gilts", month)
        one_year_rate = Term(float(np.expm1(curve.spot(1))), "exp(spot(nominal, 1 years)) - 1", {"nominal": source})
        record = self._recorder(month)
        return {
            "dividend_yield": record("dividend_yield", dividend_yield),
            "gilt_yield": gilt_yield,
            "real_yield": real_yield,
            "cash_return": record("cash_return", one_year_rate),
        }

    def _year(self, opening: date, closing: date) -> MarketYear:
        """The market in the year between two valuations. Refuses if any growth in it is implausible."""
        record = self._recorder(closing)
        yields = self._yields(closing)
        inflation = record("year_growth", self._rise_in(self._price_index, opening, closing), part="prices")
        growth = {"prices": inflation, "salaries": self._salary_growth(opening, closing, inflation)}
        monthly_returns = {}
        for name in self._classes:
            source_class = self._class_with_data(name, opening, closing)
            months = self._monthly_returns(source_class, opening, closing) if self._monthly else []
            if months:
                monthly_returns[name] = [month.value for month in months]
                inputs = {f"month_{number}": month.node for number, month in enumerate(months, 1)}
                year_return = Term(compound_return(monthly_returns[name]), "the months' returns, compounded", inputs)
            else:
                year_return = self._yearly_return(source_class, opening, closing, inflation)
            growth[name] = record("year_growth", year_return, part=name)
        for name, figure in growth.items():
            fault = implausible_year(name, closing, figure.value)
            if fault:
                raise Refusal(fault)
        return MarketYear(yields, growth, monthly_returns)

    def _salary_growth(self, opening: date, closing: date, inflation: Term) -> Term:
        """The year's rise in the earnings index, or else an estimate from inflation."""
        record = self._recorder(closing)
        if self._covers("earnings_index", (opening, closing)):
            return record("year_growth", self._rise_in("earnings_index", opening, closing), part="salaries")
        problem = f"there is no earnings_index, so salaries follow prices plus {REAL_SALARY_GROWTH:.0%}"
        self._substitutions[_Substitution(problem, "Extend it.")].add(closing)
        return record("year_growth", inflation + REAL_SALARY_GROWTH, part="salaries", estimate=True)

    def _class_with_data(self, name: str, opening: date, closing: date) -> str:
        """Names the asset class whose returns are used for the class `name` in one year.

        A class with no return index for that year borrows a similar class's returns, as property does from equities.
        Bonds need no index, since they can be priced on a curve.
        """
        if name not in STANDS_FOR or name in BONDS or self._covers(RETURN_SERIES[name], (opening, closing)):
            return name
        problem = f"there is no {RETURN_SERIES[name]}, so the returns on {STANDS_FOR[name]} are used"
        self._substitutions[_Substitution(problem, "Add that series, if the difference matters.")].add(closing)
        return STANDS_FOR[name]

    def _monthly_returns(self, name: str, opening: date, closing: date) -> list[Term]:
        """A class's return in each month of a year. If the data is only yearly, the list is empty, with a warning."""
        market = self._market
        series = RETURN_SERIES[name]
        months = month_ends(opening, closing)
        if self._is_priced_on_curves(name, months[0], months[-1]):
            curve = curve_name(market.currency, "real" if ASSET_CLASSES[name].is_index_linked else "nominal")
            if all(market.observations.has(curve, month) for month in months):
                return [market.class_return(name, month) for month in months[1:]]
        elif self._covers(series, months):
            levels = self.series.values(series, months)
            returns = []
            for month, (first, last) in zip(months[1:], pairwise(levels), strict=True):
                record = self._recorder(month)
                returns.append(record("class_return", _rise_between(first, last), part=name))
            return returns
        problem = f"{series} has no monthly values, so the year's return is spread evenly"
        self._substitutions[_Substitution(problem, "Add them, or use --step yearly.")].add(closing)
        return []

    def _yearly_return(self, name: str, opening: date, closing: date, inflation: Term) -> Term:
        """A class's nominal return over a whole year: from its index, or else from the curves at the year's ends."""
        if not self._is_priced_on_curves(name, opening, closing):
            return self._rise_in(RETURN_SERIES[name], opening, closing)
        if ASSET_CLASSES[name].kind == "cash":
            return self._yields(opening)["cash_return"]
        opening_curve, opening_source = self._market.bond_curve(name, opening)
        closing_curve, closing_source = self._market.bond_curve(name, closing)
        on_curves = Term(
            bond_return(opening_curve, closing_curve, years=1),
            f"return on {describe_bond(None)} bought on opening_curve and sold on closing_curve",
            {"opening_curve": opening_source, "closing_curve": closing_source},
        )
        if not ASSET_CLASSES[name].is_index_linked:
            return on_curves
        record = self._recorder(closing)
        real = record("year_growth", on_curves, part=f"{name}, real")
        nominal: Term = nominal_return(real, inflation)
        return nominal

    def _is_priced_on_curves(self, name: str, opening: date, closing: date) -> bool:
        """Whether a class is bonds or cash, and has no return index for both ends of the year."""
        has_curve = ASSET_CLASSES[name].kind in ("bond", "cash")
        return has_curve and not self._covers(RETURN_SERIES[name], (opening, closing))

    def _covers(self, series: str, months: Sequence[date]) -> bool:
        return all(self.series.has(series, month) for month in months)

    def _rise_in(self, series: str, opening: date, closing: date) -> Term:
        first, last = self.series.values(series, (opening, closing))
        return _rise_between(first, last)


def _rise_between(first: Term, last: Term) -> Term:
    """The rise between two levels of an index, which its formula calls `opening` and `closing`."""
    growth: Term = index_return(first.named("opening"), last.named("closing"))
    return growth


def markets_to_date(dates: Sequence[date], years: Sequence[MarketYear]) -> dict[date, Source]:
    """For each valuation, the one input that stands for all the market's figures up to then."""
    years_so_far: dict[str, Node] = {}
    markets = {}
    for day, year in zip(dates, years, strict=True):
        figures = {name: figure.node for name, figure in (year.yields | year.growth).items()}
        years_so_far[f"{day:%Y-%m}"] = Source(f"the market at {day}", inputs=figures)
        markets[day] = Source(f"the market to {day}", inputs=dict(years_so_far))
    return markets
