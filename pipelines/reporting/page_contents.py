"""Reads the stored results that go into a batch of pages, and gives the variables for each page's template.

A scheme's pages are given its figures for the month, a history of its charted figures, and its *comparisons* with
earlier months. The firm's page is given the firm's totals and their history, and a few figures of each scheme.
`reports/contents.py` and `reports/comparisons.py` have the classes for these.

A *record* identifies one scheme's month in one run. `FIRM` is the blank scheme id under which the firm's totals are
stored. A figure's *measure* is what it measures, and its *part* is None for a total. Nothing here opens the warehouse:
the records come from `history.query_records`, and all else from the runs' files, each read for the whole batch at once.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from fundline.checks.findings import Finding
from fundline.checks.subjects import sentence
from fundline.models.lineage.nodes import Figure
from fundline.pipelines.reporting.comparing import compare, is_compared
from fundline.pipelines.reporting.comparison_figures import FigureMaker
from fundline.pipelines.reporting.history import (
    AGAINST_PLAN,
    IS_CHARTED,
    IS_CHARTED_FOR_FIRM,
    Charted,
    History,
    latest_in_month,
)
from fundline.pipelines.reporting.published_months import FIGURE_COLUMNS
from fundline.pipelines.store import recorded
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.store.valuation_record import FIRM, ValuationRecord
from fundline.reports.contents import FirmMonth, Remark, ReportedMonth
from fundline.reports.figures import Figures, PublishedFigure

# The firm's page needs only these figures of each scheme: some totals, and those of its triggers.
_TOTALS_ON_FIRM_PAGE = (
    r"^(assets|liability|surplus|funding_level(_change|_ahead)?|\w+_benefits_index|extract_age"
    r"|ahead_of_plan|contributions_(due|unpaid)|collateral_call|ldi_hedge_kept)$"
)
_IS_TOTAL_ON_FIRM_PAGE = pl.col("part").is_null() & pl.col("measure").str.contains(_TOTALS_ON_FIRM_PAGE)
_IS_ON_FIRM_PAGE = pl.col("measure").str.starts_with("trigger_") | _IS_TOTAL_ON_FIRM_PAGE


class Content(NamedTuple):
    """What goes into all the pages of one scheme's month, or into the firm's page."""

    record: ValuationRecord
    variables: dict[str, Any]  # for the templates
    published_ids: list[str]  # of the month's own figures
    comparisons: Sequence[Figure] = ()  # the new figures, which must be stored before a page prints them


class SchemeContents:
    """The contents of the schemes' months that are `reported`. `records` has those of all their months to date."""

    def __init__(self, store: Store, records: pl.DataFrame, reported: Sequence[ValuationRecord]) -> None:
        self._figures = _figures(store, reported)
        months = _reported_months(store, reported, self._figures)
        self._by_scheme: dict[str, list[tuple[ValuationRecord, ReportedMonth]]] = defaultdict(list)
        for record, month in zip(reported, months, strict=True):
            self._by_scheme[record.scheme].append((record, month))
        dated_months = [(record.date, month) for record, month in zip(reported, months, strict=True)]
        solvency_bases = records["basis"].drop_nulls().unique()
        self.history = History(store, records, where=IS_CHARTED | is_compared(dated_months, solvency_bases))

    def __iter__(self) -> Iterator[Content]:
        """The contents of each month, scheme by scheme, so that only one scheme's history is unpacked at a time."""
        for scheme_id, reported in self._by_scheme.items():
            months = self.history.months(scheme_id)
            charted = self.history.charted(scheme_id)
            triggers = self.history.triggers[scheme_id]
            for record, scheme in reported:
                make = FigureMaker(scheme_id, record.date, record.currency)
                history = [figures for month, figures in charted.items() if month <= record.date]
                variables = {
                    "scheme": scheme,
                    "history": history,
                    "cash_flows": _cash_flows(scheme),
                    "plan_levels": _plan_levels(scheme, history),
                    "comparisons": compare(scheme, record.date, months.up_to(record.date), triggers, make),
                }
                yield Content(record, variables, [figure.id for figure in self._figures[record.key]], make.made)


class FirmContents:
    """The contents of the firm's months that are `reported`. `records` has the firm's to date, and each scheme's."""

    def __init__(self, store: Store, records: pl.DataFrame, reported: Sequence[ValuationRecord]) -> None:
        self._store = store
        self._records = records
        self._reported = reported
        self.history = History(store, records.filter(scheme=FIRM), where=IS_CHARTED_FOR_FIRM)

    def __iter__(self) -> Iterator[Content]:
        for firm in self._reported:
            month = self._firm_month(firm)
            yield Content(firm, {"index": month}, [figure.id for figure in month.figures])

    def _firm_month(self, firm: ValuationRecord) -> FirmMonth:
        records = latest_in_month(self._records, firm.date)
        description = _descriptions(self._store, [firm])[firm.key]
        included = [records[scheme] for scheme in description["schemes"]]
        missing = [records[scheme] for scheme in description["missing"] if scheme in records]
        findings = recorded.read_findings(self._store, missing)
        return FirmMonth(
            figures=_figures(self._store, [firm])[firm.key],
            schemes=_reported_months(self._store, included, _figures(self._store, included, _IS_ON_FIRM_PAGE)),
            # A scheme that has not been run has no errors.
            missing={scheme: _errors(findings.get((scheme, firm.date), [])) for scheme in description["missing"]},
            behind=description["behind"],  # the schemes whose inputs have changed since they were valued
            history=self.history.charted_for_firm(firm.date),
            twins=description.get("twins", []),
        )


def _reported_months(
    store: Store, records: Sequence[ValuationRecord], figures: Mapping[Key, list[PublishedFigure]]
) -> list[ReportedMonth]:
    """Each record's month as a template sees it."""
    if not records:
        return []
    findings = recorded.read_findings(store, records)
    descriptions = _descriptions(store, records)
    return [
        ReportedMonth(
            id=record.scheme,
            about=descriptions[record.key],
            extract_date=record.extract_date,
            statement_date=record.statement_date,
            figures=Figures(figures[record.key]),
            findings=_remarks(findings[record.key]),
        )
        for record in records
    ]


def _figures(
    store: Store, records: Sequence[ValuationRecord], where: pl.Expr | None = None
) -> dict[Key, list[PublishedFigure]]:
    """The records' published figures, by scheme and month. Pass `where` to read only some of them."""
    if not records:
        return {}
    rows = recorded.read_figures(store, records, where=where).select("owner", *FIGURE_COLUMNS)
    figures = defaultdict(list)
    for owner, *cells in rows.iter_rows():  # the owner is the scheme that published the figure
        figure = PublishedFigure(*cells)
        figures[owner, figure.date].append(figure)
    return figures


def _descriptions(store: Store, records: Sequence[ValuationRecord]) -> dict[Key, dict[str, Any]]:
    """The words that the run stored for each record's report, such as the names of its bases, by scheme and month."""
    rows = recorded.read_descriptions(store, records).select("scheme", "date", "description")
    return {(scheme, month): json.loads(text) for scheme, month, text in rows.iter_rows()}


def _cash_flows(scheme: ReportedMonth) -> list[PublishedFigure]:
    cash_flows = scheme.figures.parts("cash_flow", scheme.about["solvency_basis"])
    return sorted(cash_flows, key=lambda flow: int(str(flow.part).rstrip("+")))  # the parts are years, such as "61+"


def _plan_levels(scheme: ReportedMonth, history: Charted) -> dict[str, dict[date, PublishedFigure]]:
    """The lines of the chart of a scheme against its plan, by label: each is funding levels by date.

    Months before the formal valuation was recorded are left out, since they were calibrated to another.
    """
    plan = scheme.about.get("plan")
    if not plan:
        return {}

    def by_date(measure: str) -> dict[date, PublishedFigure]:
        return {date.fromisoformat(str(level.part)): level for level in scheme.figures.parts(measure, plan["basis"])}

    lines = {"Outlook from now": by_date("projected_funding_level")}
    if scheme.figures.get(AGAINST_PLAN, plan["basis"]):
        levels = [month[AGAINST_PLAN] for month in history if AGAINST_PLAN in month]
        actual = {level.date: level for level in levels if level.date >= date.fromisoformat(plan["agreed_on"])}
        lines = {"Actual": actual, "Plan": by_date("plan_funding_level"), **lines}
    return lines


def _errors(findings: Sequence[Finding]) -> list[Remark]:
    return [remark for remark in _remarks(findings) if remark.severity == "error"]


def _remarks(findings: Sequence[Finding]) -> list[Remark]:
    """Findings as a report lists them: in order of file, with those of no file last."""
    ordered = sorted(findings, key=lambda finding: (finding.file is None, finding.file or "", finding.problem))
    return [Remark(each.severity, each.place, each.problem, sentence=sentence(each)) for each in ordered]
