"""Sets a scheme's month against its earlier months, for the month's reports.

A sum over months is a new number, so it is a figure with its own formula and inputs. It cannot be one of the month's
own figures, because those must not depend on which other months have been run. So it is made here with the page, from
the months that are current, and `store/comparisons.py` keeps it for tracing.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date
from typing import Any

import polars as pl

from fundline.pipelines.reporting.comparison_figures import FigureMaker
from fundline.pipelines.reporting.history import TriggersDescribed
from fundline.pipelines.reporting.market_history import IS_MARKET, MarketHistory
from fundline.pipelines.reporting.period_causes import CAUSE_ORDER, GROUP_ORDER, titles_in_order
from fundline.pipelines.reporting.periods import SchemePeriods, earliest_start
from fundline.pipelines.reporting.published_months import IS_BALANCE, IS_CHANGE, PublishedMonths
from fundline.pipelines.reporting.trigger_history import trigger_history, trigger_tests
from fundline.reports.comparisons import Balance, Comparisons, FiguresByDate
from fundline.reports.contents import ReportedMonth

_PLAN_TOTALS = [*(f"calibrated_{item}" for item in Balance._fields), "plan_funding_level"]
_IS_PLAN_TOTAL = pl.col("measure").is_in(_PLAN_TOTALS) & pl.col("part").is_null()
_IS_NEEDED_OF_EVERY_MONTH = IS_BALANCE | _IS_PLAN_TOTAL | pl.col("measure").str.starts_with("trigger_")


def is_compared(schemes: Collection[tuple[date, ReportedMonth]], solvency_bases: Iterable[str]) -> pl.Expr:
    """A filter for the stored figures that are needed to compare some schemes' months with earlier ones.

    Changes are needed only within a period, and on a plan's basis or one of the `solvency_bases` of the earlier months.
    """
    is_in_a_period = pl.col("date") >= min(earliest_start(month, scheme.about) for month, scheme in schemes)
    plans_bases = [scheme.about["plan"]["basis"] for _, scheme in schemes if "plan" in scheme.about]
    is_on_a_main_basis = pl.col("basis").is_null() | pl.col("basis").is_in(list({*solvency_bases, *plans_bases}))
    return _IS_NEEDED_OF_EVERY_MONTH | (is_in_a_period & is_on_a_main_basis & (IS_CHANGE | IS_MARKET))


def compare(
    scheme: ReportedMonth, month: date, months: PublishedMonths, triggers: TriggersDescribed, make: FigureMaker
) -> Comparisons:
    """The comparisons of a scheme's month, which is the last of `months`. `make` gathers the new figures."""
    scheme_periods = SchemePeriods(months, month, scheme.figures, scheme.about, make)
    last_month = scheme_periods.recent("month")
    quarter = scheme_periods.recent("quarter")
    year = scheme_periods.recent("year")
    valuation = scheme_periods.since_valuation()
    periods = [period for period in (last_month, quarter, year, valuation) if period]
    tests = list(trigger_tests(months, triggers))
    markets = MarketHistory(months, month, periods, make)
    return Comparisons(
        month=last_month,
        quarter=quarter,
        year=year,
        valuation=valuation,
        causes=titles_in_order((cause for period in periods for cause in period.causes), CAUSE_ORDER),
        groups=titles_in_order((group for period in periods for group in period.groups), GROUP_ORDER),
        triggers={now.name: trigger_history(now, tests, make) for now in tests if now.margin.date == month},
        markets=list(markets.rates()),
        returns=list(markets.returns()),
        totals=_totals(months, scheme.about),
        trigger_tests=tests,
    )


def _totals(months: PublishedMonths, about: Mapping[str, Any]) -> dict[tuple[str, str | None], FiguresByDate]:
    """Each total of the balance sheet in each month, by measure and basis. A basis of None is the solvency basis.

    The plan's totals start when the formal valuation was recorded, since earlier months were calibrated to another.
    """
    totals: dict[tuple[str, str | None], FiguresByDate] = defaultdict(dict)
    plan = about.get("plan", {})
    for month, figures in months.figures.items():
        for basis in (None, *(each["name"] for each in about["bases"])):
            for total in months.balance(month, basis or months.records[month].basis) or ():
                totals[total.measure, basis][month] = total
        if plan.get("agreed_on") and month >= date.fromisoformat(plan["agreed_on"]):
            for measure in _PLAN_TOTALS:
                if plans_total := figures.get(measure, plan["basis"]):
                    totals[measure, plan["basis"]][month] = plans_total
    return dict(totals)
