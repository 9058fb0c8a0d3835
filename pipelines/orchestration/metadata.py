"""What each asset tells Dagster of a run. It holds no member's values."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import dagster as dg

from fundline.checks.findings import Finding, errors
from fundline.pipelines.monthly.run import MonthlyRun
from fundline.pipelines.store import warehouse

Metadata = dict[str, Any]
_ROWS = 25  # Dagster keeps a copy for each month of a run
_FUNDING = """
    SELECT scheme, basis, round(100 * value, 1) AS percent, estimate FROM history.current_headlines
    WHERE date = ? AND measure = 'funding_level' AND scheme <> '' AND NOT held_back ORDER BY value, scheme LIMIT ?
"""


def of_market(run: MonthlyRun) -> Metadata:
    market = run.data.observations
    coverage = market.coverage()
    rows = [(each.name, _month(each.first), _month(each.last), each.months_refused) for each in coverage]
    return {
        "series": len(coverage),
        "files not recognised": len(market.unused),
        **_table("coverage", ("series or curve", "from", "to", "months refused"), rows),
    }


def of_schemes(run: MonthlyRun, findings: Sequence[Finding]) -> Metadata:
    files = {each.file for each in errors(findings)}
    return {"schemes in the workspace": len(run.data.workspace.schemes()), "files refused": len(files)}


def of_figures(run: MonthlyRun) -> Metadata:
    refused = [each for each in run.attempts if not each.published]
    reasons = [
        (each.scheme, _month(each.date), f"{fault.place}: {fault.problem}")
        for each in refused[:_ROWS]
        for fault in errors(each.findings)[:1]
    ]
    last = max(run.months, default=date.min)
    levels = [tuple(row.values()) for row in warehouse.rows(run.data.store, _FUNDING, last, _ROWS)]
    return {
        "published": len(run.attempts) - len(refused),
        "held back": len(refused),
        "valued": run.valued,
        "changed": len(run.changed),
        "superseded": run.superseded,
        "files parsed": len(run.parsed),
        **({"changes": f"fundline diff {run.number}"} if run.superseded else {}),
        "warehouse": dg.MetadataValue.path(run.data.store.warehouse),
        **_table("why held back", ("scheme", "month", "first error"), reasons),
        **_table("lowest funding levels", ("scheme", "basis", f"per cent at {last}", "estimate"), levels),
    }


def of_breaches(run: MonthlyRun) -> Metadata:
    statement = "SELECT scheme, date, trigger FROM breaches WHERE list_contains(?::DATE[], date) AND NOT held_back"
    rows = warehouse.rows(run.data.store, f"{statement} ORDER BY date DESC, scheme, trigger", run.months)
    listed = [(row["scheme"], _month(row["date"]), row["trigger"]) for row in rows]
    return {"breaches": len(rows), **_table("latest breaches", ("scheme", "month", "trigger"), listed)}


def of_reports(run: MonthlyRun) -> Metadata:
    index = max((page for page in run.pages if page.name == "index.html"), default=None)
    latest = {"firm's report": dg.MetadataValue.path(index)} if index else {}
    return {"pages": len(run.pages), "rendered": len(run.rendered), **latest}


def _table(name: str, headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> Metadata:
    """Not Markdown, so that a scheme's name stays text. There is none without rows."""
    records = [dg.TableRecord(dict(zip(headings, row, strict=True))) for row in rows[:_ROWS]]
    return {name: dg.MetadataValue.table(records)} if records else {}


def _month(month: date) -> str:
    return f"{month:%Y-%m}"
