"""The pages that a month has, and the published figures that go into each."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date
from functools import lru_cache, partial
from itertools import islice
from pathlib import PurePosixPath
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from fundline.models.lineage.measures import HEADLINES
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.reporting.derivations import INPUTS_LISTED, derivations, with_inputs
from fundline.pipelines.store import recorded
from fundline.pipelines.store.batches import FIRM, ValuationRecord
from fundline.pipelines.store.nodes import Nodes, Place
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.warehouse import query
from fundline.reports.contents import FirmMonth, Remark, ReportedMonth
from fundline.reports.derivations import Derivations, figures_in
from fundline.reports.figures import Figures, PublishedFigure

_FIGURE = [field.name for field in fields(PublishedFigure)]
_CHARTED = [name for name, headline in HEADLINES.items() if headline.charted]
_HISTORY = """
    SELECT *, NULL AS part FROM history.current_headlines
    WHERE list_contains(?, scheme) AND date <= ?
    AND list_contains(?, measure) AND (measure != 'assets' OR basis IS NULL)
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
_PLACES = "SELECT DISTINCT run, batch FROM history.latest_published WHERE list_contains(?, scheme) AND date <= ?"
_OF_THE_FIRMS_PAGE = pl.col("measure").str.starts_with("trigger_") | (
    pl.col("part").is_null()
    & pl.col("measure").str.contains(
        "^(assets|liability|surplus|funding_level(_change)?|\\w+_benefits_index|extract_age)$"
    )
)


@dataclass(frozen=True)
class Page:
    name: str  # its path in output/
    scheme: str
    month: date
    fingerprint: str  # of its own month's figures
    digest: str  # of all that it shows
    signed: bool
    restated: list[tuple[date, str]]  # when, and why
    content: Callable[[], dict[str, Any]]
    derivations: Callable[[str], Derivations]  # of the figures in its source

    @property
    def template(self) -> str:
        return PurePosixPath(self.name).stem


def pages_of(scheme: str, month: date) -> list[str]:
    names = ["index"] if scheme == FIRM else [f"{scheme}/valuation", f"{scheme}/solvency"]
    return [f"{month:%Y-%m}/{name}.html" for name in names]


def history_digests(connection: DuckDBPyConnection, months: Sequence[date]) -> dict[recorded.Key, str]:
    return {(row["scheme"], row["date"]): row["digest"] for row in query(connection, _HISTORY_DIGESTS, list(months))}


class MonthsPages:
    def __init__(self, store: Store, connection: DuckDBPyConnection, month: date) -> None:
        self._store, self._connection, self._month = store, connection, month
        rows = query(connection, "FROM history.latest_attempts WHERE date = ? ORDER BY run, batch, scheme", month)
        self._attempts = {row["scheme"]: ValuationRecord(**row) for row in rows}
        self._signed = {row["scheme"] for row in query(connection, "FROM history.sign_offs WHERE date = ?", month)}
        self._restated = defaultdict(list)
        for row in query(connection, "FROM restatements WHERE date = ? ORDER BY run", month):
            self._restated[row["scheme"] or FIRM].append((row["restated_at"].date(), row["reason"]))

    def pages(self, chosen: set[str], histories: Mapping[recorded.Key, str]) -> Iterator[Page]:
        """A refusal leaves a scheme's pages as they were, and the firm's too if no scheme is left for it."""
        month = self._month

        def page(
            name: str, attempt: ValuationRecord, digest: str, content: Callable[[ValuationRecord], dict[str, Any]]
        ) -> Page:
            restated, signed = self._restated[attempt.scheme], bool({attempt.scheme, FIRM} & self._signed)
            makers = partial(content, attempt), partial(self._derivations, attempt)
            return Page(
                name,
                attempt.scheme,
                month,
                attempt.fingerprint,
                content_id(digest, restated),
                signed,
                restated,
                *makers,
            )

        for scheme, attempt in self._attempts.items():
            if scheme != FIRM and attempt.published:
                names = pages_of(scheme, month)
                # Whatever the firm's page links to must exist.
                if scheme in chosen or not (self._store.output / names[-1]).exists():
                    yield from (page(name, attempt, histories[scheme, month], self._scheme) for name in names)
        if (firm := self._attempts.get(FIRM)) and (firm.published or (FIRM, month) not in histories):
            digest = content_id(
                [each.fingerprint for _, each in sorted(self._attempts.items())], histories.get((FIRM, month))
            )
            yield page(pages_of(FIRM, month)[0], firm, digest, self._firm)

    def _derivations(self, attempt: ValuationRecord, source: str) -> Derivations:
        ids = figures_in(source)
        if attempt.scheme != FIRM:
            return derivations(ids, *_lineage(self, *attempt.place))
        own = Nodes(self._store, [attempt.place])
        listed = (below for row in own.beneath(ids).values() for below in islice(row["inputs"].values(), INPUTS_LISTED))
        places = [*(each.place for each in self._attempts.values() if each.published), *self._places([FIRM])]
        return derivations(ids, own, with_inputs(self._store, places, {*ids, *listed}))

    def lineage(self, run: str, batch: str) -> tuple[Nodes, Nodes]:
        """All that is in that file, and a step beneath each point of its schemes' histories."""
        own, schemes = Nodes(self._store, [(run, batch)]), _batch(self, run, batch)
        charted = {figure.id for _, history in schemes.values() for month in history for figure in month.values()}
        return own, with_inputs(self._store, self._places(list(schemes)), [id for id in charted if id not in own])

    def _places(self, schemes: list[str]) -> list[Place]:
        return [(row["run"], row["batch"]) for row in query(self._connection, _PLACES, schemes, self._month)]

    def _scheme(self, attempt: ValuationRecord) -> dict[str, Any]:
        scheme, history = _batch(self, attempt.run, attempt.batch)[attempt.scheme]
        flows = scheme.figures.parts("cash_flow", scheme.about["solvency_basis"])
        flows.sort(key=lambda flow: int(str(flow.part).rstrip("+")))
        return {"scheme": scheme, "history": history, "cash_flows": flows}

    def batch(self, run: str, batch: str) -> dict[str, tuple[ReportedMonth, list[dict[str, PublishedFigure]]]]:
        """Each scheme whose figures are in that file, with its history."""
        attempts = [
            each for each in self._attempts.values() if (each.run, each.batch) == (run, batch) and each.published
        ]
        history: dict[str, dict[date, dict[str, PublishedFigure]]] = defaultdict(lambda: defaultdict(dict))
        rows = query(self._connection, _HISTORY, [each.scheme for each in attempts], self._month, _CHARTED)
        solvency = {(row["scheme"], row["date"], row["basis"]) for row in rows if row["measure"].endswith("_index")}
        for row in rows:
            if row["basis"] is None or (row["scheme"], row["date"], row["basis"]) in solvency:
                history[row["scheme"]][row["date"]][row["measure"]] = _figure(row)
        return {each.id: (each, list(history[each.id].values())) for each in self._schemes(attempts)}

    def _schemes(self, attempts: Sequence[ValuationRecord], where: pl.Expr | None = None) -> list[ReportedMonth]:
        if not attempts:
            return []
        recorded.with_findings(self._store, attempts)
        figures, about = self._figures(attempts, where), self._descriptions(attempts)
        return [
            ReportedMonth(
                each.scheme,
                about[each.scheme],
                each.extract_date,
                each.statement_date,
                Figures(figures[each.scheme]),
                _remarks(each),
            )
            for each in attempts
        ]

    def _figures(
        self, attempts: Sequence[ValuationRecord], where: pl.Expr | None = None
    ) -> dict[str, list[PublishedFigure]]:
        figures = defaultdict(list)
        for owner, *row in (
            recorded.results(self._store.run, attempts, where=where).select("owner", *_FIGURE).iter_rows()
        ):
            figures[owner].append(PublishedFigure(*row))
        return figures

    def _descriptions(self, attempts: Sequence[ValuationRecord]) -> dict[str, dict[str, Any]]:
        rows = recorded.results(self._store.run, attempts, "descriptions").select("scheme", "description")
        return {scheme: json.loads(text) for scheme, text in rows.iter_rows()}

    def _firm(self, firm: ValuationRecord) -> dict[str, Any]:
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
_lineage = lru_cache(maxsize=1)(MonthsPages.lineage)


def _figure(row: Mapping[str, Any]) -> PublishedFigure:
    return PublishedFigure(*(row[name] for name in _FIGURE))


def _remarks(attempt: ValuationRecord) -> list[Remark]:
    ordered = sorted(attempt.findings, key=lambda each: (each.file is None, each.file or "", each.problem))
    return [Remark(each.severity, each.place, each.problem) for each in ordered]
