"""The pages that a month has, and the published figures that go into each."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from fundline.models.lineage.nodes import content_id
from fundline.pipelines.firm.data import FirmData
from fundline.pipelines.store import recorded
from fundline.pipelines.store.batches import FIRM, Attempt
from fundline.pipelines.store.warehouse import query
from fundline.reports.documents import FirmMonth, Remark, SchemeMonth
from fundline.reports.figures import Figures, PublishedFigure

_FIGURE = [field.name for field in fields(PublishedFigure)]
_HISTORY = """
    SELECT *, NULL AS part FROM history.current_headlines
    WHERE list_contains(?, scheme) AND date <= ?
    AND (measure IN ('vested_benefits_index', 'accrued_benefits_index') OR (measure = 'assets' AND basis IS NULL))
    ORDER BY date
"""
_FIRMS_HISTORY = """
    SELECT *, NULL AS part FROM history.current_headlines WHERE scheme = '' AND date <= ? AND basis IS NULL
    ORDER BY date
"""
_HISTORY_DIGESTS = """
    SELECT scheme, date, (sum(hash(fingerprint)) OVER (PARTITION BY scheme ORDER BY date))::VARCHAR AS digest
    FROM history.latest_published QUALIFY list_contains(?::DATE[], date)
"""
_OF_THE_FIRMS_PAGE = pl.col("measure").str.starts_with("trigger_") | (
    pl.col("part").is_null()
    & pl.col("measure").str.contains("^(assets|liability|funding_level(_change)?|\\w+_benefits_index|extract_age)$")
)


@dataclass(frozen=True)
class Page:
    path: Path
    month: date
    digest: str  # of all that it shows
    content: Callable[[], dict[str, Any]]


def history_digests(connection: DuckDBPyConnection, months: Sequence[date]) -> dict[recorded.Key, str]:
    return {(row["scheme"], row["date"]): row["digest"] for row in query(connection, _HISTORY_DIGESTS, list(months))}


class MonthsPages:
    def __init__(self, data: FirmData, connection: DuckDBPyConnection, month: date) -> None:
        self._store, self._connection, self._month = data.store, connection, month
        self._folder = data.workspace.output(month)
        rows = query(connection, "FROM history.latest_attempts WHERE date = ? ORDER BY run, batch, scheme", month)
        self._attempts = {row["scheme"]: Attempt(**row) for row in rows}

    def pages(self, chosen: set[str], histories: Mapping[recorded.Key, str]) -> Iterator[Page]:
        """A refusal leaves a scheme's pages as they were, and the firm's too if no scheme is left for it."""
        month = self._month
        for scheme, attempt in self._attempts.items():
            folder = self._folder / scheme
            # Whatever the firm's page links to must exist.
            if scheme != FIRM and attempt.published and (scheme in chosen or not (folder / "solvency.html").exists()):
                yield Page(folder / "valuation.html", month, attempt.fingerprint, partial(self._valuation, attempt))
                yield Page(folder / "solvency.html", month, histories[scheme, month], partial(self._solvency, attempt))
        if (firm := self._attempts.get(FIRM)) and (firm.published or (FIRM, month) not in histories):
            digest = content_id(
                [each.fingerprint for _, each in sorted(self._attempts.items())], histories.get((FIRM, month))
            )
            yield Page(self._folder / "index.html", month, digest, partial(self._firm, firm))

    def _valuation(self, attempt: Attempt) -> dict[str, Any]:
        scheme, _ = _batch(self, attempt.run, attempt.batch)[attempt.scheme]
        flows = scheme.figures.parts("cash_flow", scheme.about["solvency_basis"])
        return {"scheme": scheme, "cash_flows": sorted(flows, key=lambda flow: int(str(flow.part).rstrip("+")))}

    def _solvency(self, attempt: Attempt) -> dict[str, Any]:
        scheme, history = _batch(self, attempt.run, attempt.batch)[attempt.scheme]
        return {"scheme": scheme, "history": history}

    def batch(self, run: str, batch: str) -> dict[str, tuple[SchemeMonth, list[dict[str, PublishedFigure]]]]:
        """Each scheme whose figures are in that file, with its history."""
        attempts = [
            each for each in self._attempts.values() if (each.run, each.batch) == (run, batch) and each.published
        ]
        history: dict[str, dict[date, dict[str, PublishedFigure]]] = defaultdict(lambda: defaultdict(dict))
        for row in query(self._connection, _HISTORY, [each.scheme for each in attempts], self._month):
            history[row["scheme"]][row["date"]][row["measure"]] = _figure(row)
        return {each.id: (each, list(history[each.id].values())) for each in self._schemes(attempts)}

    def _schemes(self, attempts: Sequence[Attempt], where: pl.Expr | None = None) -> list[SchemeMonth]:
        if not attempts:
            return []
        recorded.with_findings(self._store, attempts)
        figures, about = self._figures(attempts, where), self._descriptions(attempts)
        return [
            SchemeMonth(
                each.scheme,
                about[each.scheme],
                each.extract_date,
                each.statement_date,
                Figures(figures[each.scheme]),
                _remarks(each),
            )
            for each in attempts
        ]

    def _figures(self, attempts: Sequence[Attempt], where: pl.Expr | None = None) -> dict[str, list[PublishedFigure]]:
        figures = defaultdict(list)
        for owner, *row in (
            recorded.results(self._store.run, attempts, where=where).select("owner", *_FIGURE).iter_rows()
        ):
            figures[owner].append(PublishedFigure(*row))
        return figures

    def _descriptions(self, attempts: Sequence[Attempt]) -> dict[str, dict[str, Any]]:
        rows = recorded.results(self._store.run, attempts, "descriptions").select("scheme", "description")
        return {scheme: json.loads(text) for scheme, text in rows.iter_rows()}

    def _firm(self, firm: Attempt) -> dict[str, Any]:
        about, attempts = self._descriptions([firm])[FIRM], self._attempts
        recorded.with_findings(self._store, [attempts[each] for each in about["missing"] if each in attempts])
        missing = {
            scheme: [each for each in _remarks(attempts[scheme]) if each.severity == "error"]
            if scheme in attempts
            else []
            for scheme in about["missing"]
        }
        history: dict[str, dict[date, dict[str, PublishedFigure]]] = defaultdict(lambda: defaultdict(dict))
        for row in query(self._connection, _FIRMS_HISTORY, self._month):
            history[row["currency"]][row["date"]][row["measure"]] = _figure(row)
        content = FirmMonth(
            self._figures([firm])[FIRM],
            self._schemes([attempts[each] for each in about["schemes"]], _OF_THE_FIRMS_PAGE),
            missing,
            about["behind"],
            {currency: list(months.values()) for currency, months in history.items()},
        )
        return {"index": content}


_batch = lru_cache(maxsize=1)(MonthsPages.batch)  # pages come in the order of their batches


def _figure(row: Mapping[str, Any]) -> PublishedFigure:
    return PublishedFigure(*(row[name] for name in _FIGURE))


def _remarks(attempt: Attempt) -> list[Remark]:
    ordered = sorted(attempt.findings, key=lambda each: (each.file is None, each.file or "", each.problem))
    return [Remark(each.severity, each.place, each.problem) for each in ordered]
