"""The summary that Dagster's web interface shows for each step of a monthly run: counts, paths and short tables.

Dagster is the scheduler that runs the job, and it calls such a summary *metadata*. A summary must contain no member's
data, because Dagster keeps it in its logs. A finding's place and problem never have any.

A scheme's month is *held back* when errors in its data prevent its figures from being published.
"""

from collections.abc import Sequence
from datetime import date
from typing import Any

import dagster as dg

from fundline.checks.findings import Finding, errors
from fundline.pipelines.monthly.alerts import SentAlerts
from fundline.pipelines.monthly.run import FigureResults
from fundline.pipelines.monthly.run_reports import WrittenReports
from fundline.pipelines.monthly.scope import Scope
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.valuation_record import ValuationRecord

Metadata = dict[str, Any]

_MOST_ROWS = 25  # in a table, since Dagster keeps a copy of it for each month of a run
# A blank scheme stands for the firm's totals, which are left out. `estimate` is true for a month rolled forward.
_LOWEST_FUNDING_LEVELS = """
    SELECT scheme, basis, round(100 * value, 1) AS percent, estimate FROM history.current_headlines
    WHERE date = ? AND measure = 'funding_level' AND scheme <> '' AND NOT held_back ORDER BY value, scheme LIMIT ?
"""
_BREACHES = """
    SELECT scheme, date, trigger FROM breaches WHERE list_contains(?::DATE[], date) AND NOT held_back
    ORDER BY date DESC, scheme, trigger
"""


def describe_market(data: FirmData) -> Metadata:
    """The months that each series and curve covers, and how many files were in no known layout."""
    market = data.observations
    coverage = market.coverage()
    rows = [(series.name, _month(series.first), _month(series.last), series.months_refused) for series in coverage]
    return {
        "series": len(coverage),
        "files not recognised": len(market.unrecognised_files),
        **_table("coverage", ("series or curve", "from", "to", "months refused"), rows),
    }


def describe_schemes(data: FirmData, findings: Sequence[Finding]) -> Metadata:
    """How many schemes there are, and how many of their files have errors."""
    refused_files = {error.file for error in errors(findings)}
    return {"schemes in the workspace": len(data.workspace.schemes()), "files refused": len(refused_files)}


def describe_figures(store: Store, scope: Scope, results: FigureResults) -> Metadata:
    """What was valued and published, why anything was held back, and the last month's lowest funding levels."""
    publication = results.publication
    held_back = publication.held_back
    # All but the last of these count one for each scheme and month. A month that was already up to date is published
    # but not valued. One that was valued is changed if its result is new, and superseded if it had figures before.
    metadata: Metadata = {
        "published": len(publication.records) - len(held_back),
        "held back": len(held_back),
        "valued": len(results.valuations.records),
        "changed": len(results.valuations.changed),
        "superseded": results.staged.superseded_count,
        "files parsed": len(results.valuations.parsed_files),
    }
    if results.staged.superseded_count:
        metadata["changes"] = f"fundline diff {publication.run_number}"
    metadata["warehouse"] = dg.MetadataValue.path(store.warehouse)
    metadata |= _why_held_back(held_back)
    metadata |= _lowest_funding_levels(store, max(scope.months, default=date.min))
    return metadata


def describe_alerts(store: Store, scope: Scope, sent: SentAlerts) -> Metadata:
    """How many alerts were sent, and the breaches in the run's months, latest first."""
    breaches = warehouse.rows(store, _BREACHES, list(scope.months))
    rows = [(breach["scheme"], _month(breach["date"]), breach["trigger"]) for breach in breaches]
    return {
        "sent": sent.count,
        "breaches": len(breaches),
        **_table("latest breaches", ("scheme", "month", "trigger"), rows),
    }


def describe_reports(reports: WrittenReports) -> Metadata:
    """How many reports there are, how many were rendered in this run, and where the firm's own is."""
    metadata: Metadata = {"pages": len(reports.pages), "rendered": len(reports.rendered)}
    if reports.firm_report:
        metadata["firm's report"] = dg.MetadataValue.path(reports.firm_report)
    return metadata


def _why_held_back(held_back: Sequence[ValuationRecord]) -> Metadata:
    """A table of the schemes and months that were held back, each with its first error."""
    rows = []
    for record in held_back[:_MOST_ROWS]:
        record_errors = errors(record.findings)
        if record_errors:
            first_error = record_errors[0]
            rows.append((record.scheme, _month(record.date), f"{first_error.place}: {first_error.problem}"))
    return _table("why held back", ("scheme", "month", "first error"), rows)


def _lowest_funding_levels(store: Store, month: date) -> Metadata:
    rows = [tuple(row.values()) for row in warehouse.rows(store, _LOWEST_FUNDING_LEVELS, month, _MOST_ROWS)]
    return _table("lowest funding levels", ("scheme", "basis", f"per cent at {month}", "estimate"), rows)


def _table(name: str, headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> Metadata:
    """Metadata that shows the first rows as a table under `name`. It is empty if there are no rows.

    The table is Dagster's own kind and not Markdown, so that a scheme's name is never read as markup.
    """
    if not rows:
        return {}
    records = [dg.TableRecord(dict(zip(headings, row, strict=True))) for row in rows[:_MOST_ROWS]]
    return {name: dg.MetadataValue.table(records)}


def _month(month: date) -> str:
    return f"{month:%Y-%m}"
