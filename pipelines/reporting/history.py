"""Reads the published months of some schemes, once for a whole batch of pages, to chart them and compare them.

A *record* says whether a scheme's month was published, or was *held back* by errors, and where its figures are stored.
A month's *latest* record is its newest. Its *standing* record is the newest that was published, so a month that is held
back may still have figures from earlier data. Charts show those figures, and comparisons leave them out.

The firm's totals have records too, under the scheme id `FIRM`. A figure's *owner* is the scheme that published it.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from fundline.models.lineage.measures import HEADLINES
from fundline.pipelines.reporting.published_months import FIGURE_COLUMNS, PublishedMonths, rows_by_scheme
from fundline.pipelines.store import recorded
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord
from fundline.reports.figures import PublishedFigure

Charted = list[dict[str, PublishedFigure]]  # for each month, earliest first: its figures by measure
TriggersDescribed = dict[date, list[list[Any]]]  # the "triggers" of each month's description

AGAINST_PLAN = "calibrated_funding_level"  # this measure is published only on the basis of a scheme's plan

# The long note of the market data that each month used is of no use to a page.
_RECORDS = """
    SELECT * REPLACE (NULL::VARCHAR AS market)
    FROM (FROM history.latest_attempts UNION ALL SELECT * EXCLUDE (held_back) FROM history.standing WHERE held_back)
    WHERE date <= ? AND (scheme IN (SELECT unnest(?::VARCHAR[])) OR date IN (SELECT unnest(?::DATE[])))
    ORDER BY date, run, batch, scheme
"""
_MEASURE = pl.col("measure")
_HAS_NO_BASIS = pl.col("basis").is_null()
_IS_TOTAL = pl.col("part").is_null()
_CHARTED_MEASURES = [name for name, headline in HEADLINES.items() if headline.charted]
# Assets are charted at market value, which has no basis.
IS_CHARTED = _IS_TOTAL & _MEASURE.is_in(_CHARTED_MEASURES) & (_HAS_NO_BASIS | (_MEASURE != "assets"))
# The firm's totals that have no basis are those which take each scheme on its own solvency basis.
IS_CHARTED_FOR_FIRM = _IS_TOTAL & _MEASURE.is_in(list(HEADLINES)) & _HAS_NO_BASIS
# A scheme's solvency basis can change from month to month. It is the only basis that has solvency indices.
_IS_ON_SOLVENCY_BASIS = _MEASURE.str.ends_with("_index").any().over("owner", "date", "basis")


def query_records(connection: DuckDBPyConnection, reported: Collection[ValuationRecord]) -> pl.DataFrame:
    """The latest and standing records, oldest first, that are needed for the pages of the `reported` records."""
    schemes = list({record.scheme for record in reported})
    last_month = max(record.date for record in reported)
    return pl.DataFrame(connection.sql(_RECORDS, params=[last_month, schemes, _firms_months(reported)]).pl())


def records_for(records: pl.DataFrame, reported: Collection[ValuationRecord]) -> pl.DataFrame:
    """The rows from `query_records` that just some of the pages need. The firm's page needs every scheme's month."""
    is_their_own = pl.col("scheme").is_in(list({record.scheme for record in reported}))
    is_on_firms_page = pl.col("date").is_in(pl.Series(_firms_months(reported), dtype=pl.Date).implode())
    last_month = max(record.date for record in reported)
    return records.filter(is_their_own | is_on_firms_page, pl.col("date") <= last_month)


def latest_in_month(records: pl.DataFrame, month: date) -> dict[str, ValuationRecord]:
    """Each scheme's latest record of a month, among the rows from `query_records`."""
    return {row["scheme"]: ValuationRecord.from_row(row) for row in records.filter(date=month).iter_rows(named=True)}


def _firms_months(reported: Iterable[ValuationRecord]) -> list[date]:
    return [record.date for record in reported if record.scheme == FIRM]


class History:
    """The months of some schemes, or of the firm. `records` comes from `query_records`, and `where` picks figures."""

    def __init__(self, store: Store, records: pl.DataFrame, where: pl.Expr) -> None:
        self._store = store
        self._latest: dict[str, dict[date, ValuationRecord]] = defaultdict(dict)
        self._standing: dict[recorded.Key, ValuationRecord] = {}
        for row in records.iter_rows(named=True):
            record = ValuationRecord.from_row(row)
            self._latest[record.scheme][record.date] = record
            if record.published:
                self._standing[record.key] = record
        self._where = where

    @cached_property
    def _figures(self) -> pl.DataFrame:
        figures = recorded.read_figures(self._store, list(self._standing.values()), where=self._where)
        return figures.sort("date", maintain_order=True)

    def publishers_of(self, ids: Collection[str]) -> dict[str, dict[str, ValuationRecord]]:
        """For each scheme, the record of the month in which it published each of these figures, by the figure's id."""
        found: dict[str, dict[str, ValuationRecord]] = defaultdict(dict)
        if self._standing:
            figures = self._figures.filter(pl.col("id").is_in(list(ids)))
            for scheme, month, id in figures.select("owner", "date", "id").iter_rows():
                found[scheme][id] = self._standing[scheme, month]
        return found

    def last_run(self, scheme: str, month: date) -> str:
        """The latest of the runs that published a scheme's current figures, up to a month."""
        return max(record.run for record in self._latest[scheme].values() if record.published and record.date <= month)

    def months(self, scheme: str) -> PublishedMonths:
        """A scheme's months. Use their `up_to` to leave out those that are held back."""
        return PublishedMonths(scheme, self._latest[scheme], self._figures_by_scheme[scheme])

    @cached_property
    def _figures_by_scheme(self) -> dict[str, pl.DataFrame]:
        return rows_by_scheme(self._figures)

    def charted(self, scheme: str) -> dict[date, dict[str, PublishedFigure]]:
        """The figures on a scheme's charts: those with no basis, on its plan's, and on each month's solvency basis."""
        return _by_month(self._charted_by_scheme[scheme])

    @cached_property
    def _charted_by_scheme(self) -> dict[str, pl.DataFrame]:
        charted = self._figures.filter(IS_CHARTED, pl.col("scheme") == pl.col("owner"))
        return rows_by_scheme(charted.filter(_HAS_NO_BASIS | (_MEASURE == AGAINST_PLAN) | _IS_ON_SOLVENCY_BASIS))

    def charted_for_firm(self, month: date) -> dict[str, Charted]:
        """The firm's totals in each month up to this one, by currency."""
        if not self._standing:
            return {}
        totals = self._figures.filter(pl.col("date") <= month).select(FIGURE_COLUMNS)
        by_currency = totals.partition_by("currency", as_dict=True)
        return {currency: list(_by_month(rows).values()) for (currency,), rows in by_currency.items()}

    @cached_property
    def triggers(self) -> Mapping[str, TriggersDescribed]:
        """The triggers that each scheme had in each month."""
        descriptions = recorded.read_descriptions(self._store, list(self._standing.values()))
        rows = descriptions.select("scheme", "date", pl.col("description").str.json_path_match("$.triggers"))
        by_scheme: dict[str, TriggersDescribed] = defaultdict(dict)
        for scheme, month, triggers in rows.iter_rows():
            by_scheme[scheme][month] = json.loads(triggers)
        return by_scheme


def _by_month(rows: pl.DataFrame) -> dict[date, dict[str, PublishedFigure]]:
    """Groups figures, which come in order of date, by month and then by measure."""
    by_month: dict[date, dict[str, PublishedFigure]] = defaultdict(dict)
    for row in rows.iter_rows():
        figure = PublishedFigure(*row)
        by_month[figure.date][figure.measure] = figure
    return by_month
