"""Writes a month's reports from what the warehouse has published."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from fundline.checks.findings import Finding, Refusal
from fundline.pipelines.atomic import write_whole
from fundline.pipelines.progress import counted
from fundline.pipelines.settings.firm import Firm
from fundline.pipelines.store import warehouse
from fundline.pipelines.store.layout import Store
from fundline.pipelines.store.warehouse import query
from fundline.pipelines.workspace import Workspace
from fundline.reports.documents import Remark, SchemeMonth, document
from fundline.reports.figures import Figures, PublishedFigure
from fundline.reports.render import Engine, RenderError, stamp

_FIGURE = ", ".join(f"figures.{field.name}" for field in fields(PublishedFigure))
_PUBLISHED_FIGURES = f"""
    SELECT good.scheme, {_FIGURE}
    FROM history.latest_published AS good
    JOIN history.results USING (run, scheme, date)
    JOIN history.figures ON figures.id = results.figure
"""
_HISTORY = f"""{_PUBLISHED_FIGURES}
    WHERE part IS NULL AND good.date <= ?
    AND (measure IN ('vested_benefits_index', 'accrued_benefits_index') OR (measure = 'assets' AND basis IS NULL))
    ORDER BY good.date
"""
_FINDINGS = (
    'SELECT * EXCLUDE (run, date, "values") FROM history.findings SEMI JOIN history.{} USING (run, scheme, date)'
)


def write_reports(
    workspace: Workspace, store: Store, firm: Firm, months: Sequence[date], schemes: Sequence[str]
) -> list[Path]:
    """Returns the pages, whether rendered now or already up to date."""
    if not store.runs():
        return []
    try:
        engine = Engine.choose(firm.reports.engine)
        common = {"firm": firm.name, "invented": firm.invented, "engine": engine.name}
        with warehouse.reading(store) as connection:
            sources = {
                workspace.output(month) / path: document(path.stem, date=month, **common, **content)
                for month in months
                for path, content in _pages(connection, workspace.output(month), month, set(schemes))
            }
        due = {path: source for path, source in sources.items() if not _holds(path, source)}
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 8))
        try:
            rendered = zip(due, pool.map(engine.render, due.values()), strict=True)
            for path, page in counted(f"Rendering pages with {engine.name}", rendered, len(due)) if due else ():
                write_whole(path, page)
        finally:
            pool.shutdown(cancel_futures=True)
    except RenderError as error:
        remedy = 'Mend Quarto, or set engine = "embedded" under [reports] in fundline.toml, and run again.'
        raise Refusal(Finding(f"the figures are published, but not their reports: {error}", remedy)) from None
    return list(sources)


def _holds(path: Path, source: str) -> bool:
    return path.is_file() and path.read_bytes().endswith(stamp(source))


def _pages(
    connection: DuckDBPyConnection, folder: Path, month: date, chosen: set[str]
) -> Iterator[tuple[Path, dict[str, Any]]]:
    figures = _by_scheme(query(connection, f"{_PUBLISHED_FIGURES} WHERE good.date = ?", month))
    warnings = _remarks(connection, "latest_published", month)
    attempts = _remarks(connection, "latest_attempts", month)
    refusals = {scheme: [each for each in found if each.severity == "error"] for scheme, found in attempts.items()}
    held_back = {scheme: refusals[scheme] for scheme in sorted(refusals) if refusals[scheme]}
    schemes = [
        SchemeMonth(
            row["scheme"],
            json.loads(row["description"]),
            row["extract_date"],
            row["statement_date"],
            Figures(figures[row["scheme"]]),
            warnings[row["scheme"]],
        )
        for row in query(connection, "FROM history.latest_published WHERE date = ? ORDER BY scheme", month)
    ]
    # A refusal leaves a scheme's pages as they were. Whatever the index links to must exist.
    fresh = [each for each in schemes if each.id in chosen and each.id not in held_back]
    missing = [each for each in schemes if not (folder / each.id / "solvency.html").exists() and each not in fresh]
    history = _by_scheme(query(connection, _HISTORY, month))
    for scheme in (*fresh, *missing):
        flows = scheme.figures.parts("cash_flow", scheme.about["solvency_basis"])
        flows.sort(key=lambda flow: int(str(flow.part).rstrip("+")))
        yield Path(scheme.id, "valuation.html"), {"scheme": scheme, "cash_flows": flows}
        by_month: dict[date, dict[str, PublishedFigure]] = defaultdict(dict)
        for figure in history[scheme.id]:
            by_month[figure.date][figure.measure] = figure
        yield Path(scheme.id, "solvency.html"), {"scheme": scheme, "history": list(by_month.values())}
    if fresh or missing:
        yield Path("index.html"), {"schemes": schemes, "held_back": held_back}


def _by_scheme(rows: list[dict[str, Any]]) -> dict[str, list[PublishedFigure]]:
    figures = defaultdict(list)
    for row in rows:
        scheme = row.pop("scheme")
        figures[scheme].append(PublishedFigure(**row))
    return figures


def _remarks(connection: DuckDBPyConnection, valuations: str, month: date) -> dict[str, list[Remark]]:
    remarks = defaultdict(list)
    for row in query(connection, f"{_FINDINGS.format(valuations)} WHERE date = ? ORDER BY file, problem", month):
        scheme, finding = row.pop("scheme"), Finding(**row)
        remarks[scheme].append(Remark(finding.severity, finding.place, finding.problem))
    return remarks
