"""Sets each scheme of a batch against its earlier months, for the month's reports.

A sum over months is a new number, so it is a figure with its own formula and inputs. It cannot be one of the month's
own figures, because those must not depend on which other months have been run. So it is made here with the page, from
the months that are current, and `store/comparisons.py` keeps it for tracing.

A *record* says whether a scheme's month was published or was held back. Each stored file is read once for the batch.
"""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import polars as pl
from duckdb import DuckDBPyConnection

from fundline.models.lineage.nodes import Figure
from fundline.pipelines.reporting.comparison_figures import FigureMaker
from fundline.pipelines.reporting.market_history import IS_MARKET, MarketHistory
from fundline.pipelines.reporting.period_causes import CAUSE_ORDER, GROUP_ORDER, titles_in_order
from fundline.pipelines.reporting.periods import SchemePeriods, earliest_start
from fundline.pipelines.reporting.published_months import IS_BALANCE, IS_CHANGE, PublishedMonths, rows_by_scheme
from fundline.pipelines.reporting.trigger_history import trigger_history, trigger_tests
from fundline.pipelines.store import recorded
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.store.warehouse import query
from fundline.reports.comparisons import Balance, Comparisons, FiguresByDate
from fundline.reports.contents import ReportedMonth
from fundline.reports.figures import PublishedFigure

_TriggersDescribed = dict[date, list[list[Any]]]  # the "triggers" of each month's description

_RECORDS = "FROM history.latest_attempts WHERE list_contains(?, scheme) AND date <= ? ORDER BY date"
_PLAN_TOTALS = [*(f"calibrated_{item}" for item in Balance._fields), "plan_funding_level"]
_IS_PLAN_TOTAL = pl.col("measure").is_in(_PLAN_TOTALS) & pl.col("part").is_null()
_IS_NEEDED_OF_EVERY_MONTH = IS_BALANCE | _IS_PLAN_TOTAL | pl.col("measure").str.starts_with("trigger_")


class BatchComparisons(NamedTuple):
    by_scheme: dict[str, Comparisons]
    made: list[Figure]  # the new figures, which must be stored before a page prints them
    last_run: str  # the latest of the runs whose figures they were made from

    @property
    def input_ids(self) -> set[str]:
        return {node.id for figure in self.made for node in figure.inputs.values()}

    @property
    def printable_ids(self) -> set[str]:
        """The ids of the earlier months' own figures that a template can reach, and so may print."""
        figures: list[PublishedFigure] = []
        for comparisons in self.by_scheme.values():
            for by_date in comparisons.totals.values():
                figures += by_date.values()
            for tested in comparisons.trigger_tests:
                figures += [tested.reading, tested.limit, tested.margin]
            for line in comparisons.markets:
                figures += line.then.values()
        return {figure.id for figure in figures}


def compare_batch(
    store: Store, connection: DuckDBPyConnection, month: date, schemes: Sequence[ReportedMonth]
) -> BatchComparisons:
    """The comparisons of some schemes, each of which has current figures for the month."""
    rows = query(connection, _RECORDS, [scheme.id for scheme in schemes], month)
    records: dict[str, dict[date, ValuationRecord]] = defaultdict(dict)
    for row in rows:
        records[row["scheme"]][row["date"]] = ValuationRecord.from_row(row)
    published = [record for by_month in records.values() for record in by_month.values() if record.published]
    figures = rows_by_scheme(recorded.read_figures(store, published, where=_is_needed(month, schemes, published)))
    triggers = _triggers_described(store, published)

    by_scheme = {}
    made = []
    for scheme in schemes:
        months = PublishedMonths(scheme.id, records[scheme.id], figures[scheme.id])
        make = FigureMaker(scheme.id, month, records[scheme.id][month].currency)
        by_scheme[scheme.id] = _comparisons(scheme, month, months, triggers[scheme.id], make)
        made += make.made
    return BatchComparisons(by_scheme, made, last_run=max(record.run for record in published))


def _is_needed(month: date, schemes: Sequence[ReportedMonth], published: Sequence[ValuationRecord]) -> pl.Expr:
    """A filter for the stored figures. Changes are needed only within a period, and on a solvency or plan's basis."""
    is_in_a_period = pl.col("date") >= min(earliest_start(month, scheme.about) for scheme in schemes)
    bases = {record.basis for record in published}
    bases |= {scheme.about["plan"]["basis"] for scheme in schemes if "plan" in scheme.about}
    is_on_a_main_basis = pl.col("basis").is_null() | pl.col("basis").is_in(list(bases))
    return _IS_NEEDED_OF_EVERY_MONTH | (is_in_a_period & is_on_a_main_basis & (IS_CHANGE | IS_MARKET))


def _triggers_described(store: Store, records: Sequence[ValuationRecord]) -> dict[str, _TriggersDescribed]:
    descriptions = recorded.read_descriptions(store, records)
    rows = descriptions.select("scheme", "date", pl.col("description").str.json_path_match("$.triggers"))
    by_scheme: dict[str, _TriggersDescribed] = defaultdict(dict)
    for scheme, month, triggers in rows.iter_rows():
        by_scheme[scheme][month] = json.loads(triggers)
    return by_scheme


def _comparisons(
    scheme: ReportedMonth, month: date, months: PublishedMonths, triggers: _TriggersDescribed, make: FigureMaker
) -> Comparisons:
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
