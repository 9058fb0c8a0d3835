"""Reads the stored results that go into one month's reports: the variables for each template, and the derivations.

A scheme's pages are given its figures for the month, a history of its charted figures, and its *comparisons* with
earlier months. The firm's page is given the firm's totals and their history, and a few figures of each scheme.
`reports/contents.py` and `reports/comparisons.py` have the classes for these.

A *derivation* is the working that appears when a reader clicks on a number. It comes from the *lineage*, the graph of
what each figure was computed from, whose items are called *nodes*. A *record* identifies one scheme's month in one run,
and its `place` is the *batch* of schemes with which its figures are stored. `FIRM` is the blank scheme id under which
the firm's totals are stored. A figure's *measure* is what it measures, and its *part* is None for a total.
"""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import polars as pl
from duckdb import DuckDBPyConnection

from fundline.checks.findings import Finding
from fundline.checks.subjects import sentence
from fundline.models.lineage.measures import HEADLINES
from fundline.pipelines.reporting.comparing import BatchComparisons, compare_batch
from fundline.pipelines.reporting.derivations import (
    derivations_with_comparisons,
    listed_inputs,
    load_with_direct_inputs,
    page_derivations,
)
from fundline.pipelines.reporting.payments import with_payments
from fundline.pipelines.reporting.published_months import FIGURE_COLUMNS
from fundline.pipelines.store import recorded
from fundline.pipelines.store.comparisons import keep_comparisons
from fundline.pipelines.store.nodes import Nodes, Row
from fundline.pipelines.store.paths import BatchPlace, Store
from fundline.pipelines.store.payments import StoredPayments
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord
from fundline.pipelines.store.warehouse import query
from fundline.reports.contents import FirmMonth, Remark, ReportedMonth
from fundline.reports.derivations import Derivations, figure_ids_in
from fundline.reports.figures import Figures, PublishedFigure

_History = list[dict[str, PublishedFigure]]  # for each month, earliest first: its figures by measure

_CHARTED_MEASURES = [name for name, headline in HEADLINES.items() if headline.charted]
_AGAINST_PLAN = "calibrated_funding_level"  # this measure is published only on the basis of a scheme's plan
# Headlines are the main totals, such as the funding level. Assets are charted at market value, which has no basis.
_SCHEMES_HISTORY = """
    SELECT *, NULL AS part FROM history.current_headlines
    WHERE list_contains(?, scheme) AND date <= ?
    AND list_contains(?, measure) AND (measure != 'assets' OR basis IS NULL)
    ORDER BY date
"""
# The firm's totals that have no basis are those which take each scheme on its own solvency basis.
_FIRM_HISTORY = """
    SELECT *, NULL AS part FROM history.current_headlines WHERE scheme = '' AND date <= ? AND basis IS NULL
    ORDER BY date
"""
_HISTORY_BATCHES = """
    SELECT DISTINCT run, batch FROM history.latest_published WHERE list_contains(?, scheme) AND date <= ?
"""
# The firm's page needs only these figures of each scheme: some totals, and those of its triggers.
_TOTALS_ON_FIRM_PAGE = (
    r"^(assets|liability|surplus|funding_level(_change|_ahead)?|\w+_benefits_index|extract_age"
    r"|ahead_of_plan|contributions_(due|unpaid)|collateral_call|ldi_hedge_kept)$"
)
_IS_TOTAL_ON_FIRM_PAGE = pl.col("part").is_null() & pl.col("measure").str.contains(_TOTALS_ON_FIRM_PAGE)
_IS_ON_FIRM_PAGE = pl.col("measure").str.starts_with("trigger_") | _IS_TOTAL_ON_FIRM_PAGE


class _SchemeWithHistory(NamedTuple):
    month: ReportedMonth
    history: _History


class _BatchLineage(NamedTuple):
    own: Nodes  # every node in the batch
    charted: Nodes  # the figures of its schemes' histories that are in other batches, with their direct inputs
    comparisons: Nodes
    payments: StoredPayments


class PageContents:
    """Reads the contents of one month's pages. `records` has the month's latest record of each scheme and the firm."""

    def __init__(
        self, store: Store, connection: DuckDBPyConnection, month: date, records: Mapping[str, ValuationRecord]
    ) -> None:
        self._store = store
        self._connection = connection
        self._month = month
        self._records = records

    def for_template(self, record: ValuationRecord) -> dict[str, Any]:
        """The variables that are given to the template of a scheme's page, or of the firm's."""
        if record.scheme == FIRM:
            return {"index": self._firm_month(record)}
        # The `_cached_...` functions, defined below this class, call the method of that name and keep its last result.
        scheme, history = _cached_schemes_in_batch(self, record.place)[record.scheme]
        cash_flows = scheme.figures.parts("cash_flow", scheme.about["solvency_basis"])
        cash_flows.sort(key=lambda flow: int(str(flow.part).rstrip("+")))  # the parts are years, the last like "61+"
        return {
            "scheme": scheme,
            "history": history,
            "cash_flows": cash_flows,
            "plan_levels": _plan_levels(scheme, history),
            "comparisons": _cached_batch_comparisons(self, record.place).by_scheme[record.scheme],
        }

    def derivations(self, record: ValuationRecord, filled_template: str) -> Derivations:
        """The derivations of the figures that are printed in the filled template of one of the record's pages.

        This also stores the comparisons that the page may print, so it must be called before the page is written.
        """
        ids = figure_ids_in(filled_template)
        if record.scheme != FIRM:
            lineage = _cached_batch_lineage(self, record.place)
            derivations = derivations_with_comparisons(ids, lineage.own, lineage.charted, lineage.comparisons)
            return with_payments(derivations, lineage.payments, lineage.own)

        # The firm's page also needs the schemes' figures, and the firm's totals for earlier months.
        firm_lineage = Nodes(self._store, [record.place])
        wanted_ids = set(ids)
        for node in firm_lineage.beneath(ids).values():
            wanted_ids.update(listed_inputs(node).values())
        places = [other.place for other in self._records.values() if other.published]
        places += self._history_batches([FIRM])
        return page_derivations(ids, firm_lineage, load_with_direct_inputs(self._store, places, wanted_ids))

    def _schemes_in_batch(self, place: BatchPlace) -> dict[str, _SchemeWithHistory]:
        """Each scheme whose figures for the month are in this batch, by its id."""
        records = [record for record in self._records.values() if record.published and record.place == place]
        schemes = [record.scheme for record in records]
        rows = query(self._connection, _SCHEMES_HISTORY, schemes, self._month, _CHARTED_MEASURES)
        histories = _histories(_on_solvency_bases(rows), by="scheme")
        return {
            scheme.id: _SchemeWithHistory(scheme, histories.get(scheme.id, []))
            for scheme in self._reported_months(records)
        }

    def _batch_comparisons(self, place: BatchPlace) -> BatchComparisons:
        schemes = [scheme.month for scheme in _cached_schemes_in_batch(self, place).values()]
        return compare_batch(self._store, self._connection, self._month, schemes)

    def _batch_lineage(self, place: BatchPlace) -> _BatchLineage:
        compared = _cached_batch_comparisons(self, place)
        comparisons = Nodes(self._store)
        if compared.made:
            kept = keep_comparisons(self._store, self._month, compared.made, compared.last_run)
            comparisons.add_rows("figure", kept.figures())

        own = Nodes(self._store, [place])
        schemes = _cached_schemes_in_batch(self, place)
        charted_ids: set[str] = set()
        for scheme in schemes.values():
            for figures in scheme.history:
                charted_ids.update(figure.id for figure in figures.values())
        own_ids = set(own)
        charted = load_with_direct_inputs(
            self._store,
            self._history_batches(list(schemes)),
            (charted_ids | compared.printable_ids) - own_ids,
            without_inputs=compared.input_ids - own_ids,
        )
        return _BatchLineage(own, charted, comparisons, StoredPayments(self._store, place))

    def _history_batches(self, schemes: list[str]) -> list[BatchPlace]:
        """The batches that hold the schemes' figures for this month and all before it."""
        rows = query(self._connection, _HISTORY_BATCHES, schemes, self._month)
        return [BatchPlace(row["run"], row["batch"]) for row in rows]

    def _firm_month(self, firm: ValuationRecord) -> FirmMonth:
        description = self._descriptions([firm])[FIRM]
        included = [self._records[scheme] for scheme in description["schemes"]]
        return FirmMonth(
            figures=self._figures([firm])[FIRM],
            schemes=self._reported_months(included, where=_IS_ON_FIRM_PAGE),
            missing=self._errors_holding_back(description["missing"]),
            behind=description["behind"],  # the schemes whose inputs have changed since they were valued
            history=_histories(query(self._connection, _FIRM_HISTORY, self._month), by="currency"),
            twins=description.get("twins", []),
        )

    def _errors_holding_back(self, schemes: Sequence[str]) -> dict[str, list[Remark]]:
        """The errors recorded for each scheme in the month. A scheme that has not been run has none."""
        records = [self._records[scheme] for scheme in schemes if scheme in self._records]
        findings = recorded.read_findings(self._store, records)
        errors = {}
        for scheme in schemes:
            remarks = _remarks(findings.get((scheme, self._month), []))
            errors[scheme] = [remark for remark in remarks if remark.severity == "error"]
        return errors

    def _reported_months(self, records: Sequence[ValuationRecord], where: pl.Expr | None = None) -> list[ReportedMonth]:
        """Each scheme's month as a template sees it. Pass `where` to read only some of the figures."""
        if not records:
            return []
        findings = recorded.read_findings(self._store, records)
        figures = self._figures(records, where)
        descriptions = self._descriptions(records)
        return [
            ReportedMonth(
                id=record.scheme,
                about=descriptions[record.scheme],
                extract_date=record.extract_date,
                statement_date=record.statement_date,
                figures=Figures(figures[record.scheme]),
                findings=_remarks(findings[record.key]),
            )
            for record in records
        ]

    def _figures(
        self, records: Sequence[ValuationRecord], where: pl.Expr | None = None
    ) -> dict[str, list[PublishedFigure]]:
        """The records' published figures, by scheme."""
        rows = recorded.read_figures(self._store, records, where=where).select("owner", *FIGURE_COLUMNS)
        figures = defaultdict(list)
        for owner, *cells in rows.iter_rows():  # the owner is the scheme that published the figure
            figures[owner].append(PublishedFigure(*cells))
        return figures

    def _descriptions(self, records: Sequence[ValuationRecord]) -> dict[str, dict[str, Any]]:
        """The words that the run stored for each record's report, such as the names of its bases, by scheme."""
        rows = recorded.read_descriptions(self._store, records).select("scheme", "description")
        return {scheme: json.loads(text) for scheme, text in rows.iter_rows()}


# Pages are made in the order of their batches, so only the last batch read need be kept. All the `PageContents` objects
# use these same caches, so that a run of many months still holds only one batch in memory.
_cached_schemes_in_batch = lru_cache(maxsize=1)(PageContents._schemes_in_batch)
_cached_batch_comparisons = lru_cache(maxsize=1)(PageContents._batch_comparisons)
_cached_batch_lineage = lru_cache(maxsize=1)(PageContents._batch_lineage)


def _plan_levels(scheme: ReportedMonth, history: _History) -> dict[str, dict[date, PublishedFigure]]:
    """The lines of the chart of a scheme against its plan, by label: each is funding levels by date.

    Months before the formal valuation was recorded are left out, since they were calibrated to another.
    """
    plan = scheme.about.get("plan")
    if not plan:
        return {}

    def by_date(measure: str) -> dict[date, PublishedFigure]:
        return {date.fromisoformat(str(level.part)): level for level in scheme.figures.parts(measure, plan["basis"])}

    lines = {"Outlook from now": by_date("projected_funding_level")}
    if scheme.figures.get(_AGAINST_PLAN, plan["basis"]):
        levels = [month[_AGAINST_PLAN] for month in history if _AGAINST_PLAN in month]
        actual = {level.date: level for level in levels if level.date >= date.fromisoformat(plan["agreed_on"])}
        lines = {"Actual": actual, "Plan": by_date("plan_funding_level"), **lines}
    return lines


def _on_solvency_bases(rows: list[Row]) -> list[Row]:
    """Keeps the figures with no basis or on the plan's, and those on their scheme's solvency basis for their month.

    The solvency basis can change from month to month. It is recognised as the only basis that has solvency indices,
    which are the measures whose names end in "_index".
    """
    solvency_bases = {(row["scheme"], row["date"], row["basis"]) for row in rows if row["measure"].endswith("_index")}

    def is_kept(row: Row) -> bool:
        has_one_basis = row["basis"] is None or row["measure"] == _AGAINST_PLAN
        return has_one_basis or (row["scheme"], row["date"], row["basis"]) in solvency_bases

    return [row for row in rows if is_kept(row)]


def _histories(rows: list[Row], by: str) -> dict[str, _History]:
    """Groups figures, which come in order of date, into a history for each value in the column `by`."""
    grouped: dict[str, dict[date, dict[str, PublishedFigure]]] = defaultdict(lambda: defaultdict(dict))
    for row in rows:
        figure = PublishedFigure(*(row[name] for name in FIGURE_COLUMNS))
        grouped[row[by]][figure.date][figure.measure] = figure
    return {key: list(figures_by_month.values()) for key, figures_by_month in grouped.items()}


def _remarks(findings: Sequence[Finding]) -> list[Remark]:
    """Findings as a report lists them: in order of file, with those of no file last."""
    ordered = sorted(findings, key=lambda finding: (finding.file is None, finding.file or "", finding.problem))
    return [Remark(each.severity, each.place, each.problem, sentence=sentence(each)) for each in ordered]
