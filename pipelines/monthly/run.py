"""The stages of the monthly job, which the Dagster assets call."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from fundline.checks.findings import Finding
from fundline.checks.schemes import RESULT_LIMITS, implausible_results
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.monthly import alerts, firm_index, superseding
from fundline.pipelines.monthly.plan import Plan
from fundline.pipelines.monthly.value_batch import record_of, value_schemes
from fundline.pipelines.reporting.writing import Reports
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.settings.layers import firm_layers
from fundline.pipelines.store import recorded, warehouse
from fundline.pipelines.store.batches import FIRM, Lineage, ValuationRecord
from fundline.pipelines.store.paths import run_number
from fundline.pipelines.store.publish import Draft


class MonthlyRun:
    """One run, under the store's lock.

    Each stage reaches its data through the checks, and does an earlier stage's work if that has not
    been done. So no choice of assets in Dagster can get a figure out of refused data.
    """

    def __init__(self, data: FirmData, workers: Workers[FirmData], plan: Plan) -> None:
        self.data, self._workers, self._plan, self.months = data, workers, plan, plan.months
        self.number: int | None = None  # if it recorded anything
        self.attempts: list[ValuationRecord] = []  # for each scheme and month of the run, whether made now or before
        self.valued = 0  # how many of those were made now
        self.changed: list[ValuationRecord] = []
        self.withdrawn: list[ValuationRecord] = []
        self.superseded = 0  # scheme-months that had other figures
        self.warnings: list[Finding] = []  # of the firm as a whole
        self.unrestated: list[Finding] = []  # why the files no longer give what was signed off
        self.parsed = plan.parsed
        self.undelivered: list[Finding] = []
        self.pages: list[Path] = []
        self.rendered: list[Path] = []

    def check_market(self) -> list[Finding]:
        market = self.data.observations
        of_months = (each for (_, month), found in market.findings.items() if month in self.months for each in found)
        return [*market.file_findings, *of_months]

    def check_schemes(self) -> list[Finding]:
        found = (self._plan.surveys[scheme].findings.get(stamp, ()) for (scheme, _), stamp in self._plan.stamps.items())
        return list(dict.fromkeys(finding for each in found for finding in each))

    def value_and_publish(self, with_reports: bool) -> None:
        plan, draft, made, files = self._plan, Draft(self.data.store), dict[recorded.Key, ValuationRecord](), []
        work, home = partial(value_schemes, draft.run), self.data.observations.home
        for batch in self._workers.map("Valuing schemes", work, list(plan.due()), lambda each: len(each.stamps)):
            draft.add(batch)
            made |= {each.key: each for each in batch.attempts}
            files += batch.files
            self.parsed += batch.parsed
            self.unrestated += [finding for each in batch.unrecorded for finding in superseding.objections(plan, each)]
        self._judge([each for each in made.values() if each.published])
        self.warnings += superseding.signed_months(plan)
        superseding.note_restated_openings(self.data.store, made)

        self.valued, self.withdrawn, latest = len(made), list(plan.withdrawals()), dict(plan.latest)
        news = list(self.withdrawn)
        for key, attempt in made.items():
            if not (was := latest.get(key)) or was.fingerprint != attempt.fingerprint:
                self.changed.append(attempt)
            # A refusal that is met again is no news.
            if attempt.published or not was or _identity(was) != _identity(attempt):
                news.append(attempt)
        latest |= {each.key: each for each in news}
        news += self._index(draft, latest)
        self.parsed += self.data.archive.parsed
        self.superseded = superseding.give_reasons(plan, news)
        outdated = superseding.outdated_pages(self.data.store, plan, news, latest)
        if draft.stage(news, [*files, *self.data.archive.release(None)], home):
            if with_reports:
                self.rendered += self._reports.stage(draft, outdated)
            draft.publish(sorted(outdated))
            self.number = run_number(draft.run)
        warehouse.refresh(self.data.store)

        keys = [key for key in plan.stamps if key in latest]
        keys = [key for key in keys if not plan.only_changed or key in made or not latest[key].published]
        recorded.with_findings(self.data.store, [latest[key] for key in keys if key not in made])
        self.attempts = [made.get(key) or latest[key] for key in keys]

    def send_alerts(self) -> int:
        months = self.months[-1:] if self._plan.only_changed else self.months
        sent, self.undelivered = alerts.send_alerts(self.data.store, self.data.firm, months)
        return sent

    def write_reports(self) -> None:
        """Those that were not published with their figures."""
        self.pages, rendered = self._reports.write()
        self.rendered += rendered

    @property
    def _reports(self) -> Reports:
        workspace, months = self.data.workspace, self.months
        if self._plan.only_changed:  # history that was run without reports is left so
            months = [month for month in months if month == months[-1] or workspace.output(month).is_dir()]
        return Reports(self.data, months, self._plan.schemes)

    def _judge(self, published: list[ValuationRecord]) -> None:
        if published:
            schema = dict.fromkeys((limit.measurement for limit in RESULT_LIMITS), pl.Float64)
            results = pl.DataFrame([each.measurements for each in published], schema)
            for each, found in zip(published, implausible_results(results, self.data.archive.judge), strict=True):
                each.findings = (*each.findings, *(replace(one, file=f"schemes/{each.scheme}") for one in found))

    def _index(self, draft: Draft, latest: dict[recorded.Key, ValuationRecord]) -> Iterator[ValuationRecord]:
        """The firm's, for each month in which a scheme's part in it has changed."""
        plan, layers = self._plan, firm_layers(self.data.file)
        restated = {month for (_, month), each in latest.items() if each.run == draft.run or each.withdrawn}
        for month in (each for each in self.months if each in restated or not plan.is_signed(FIRM, each)):
            in_force = [layer.document for layer in layers if layer.since <= month]
            shared = {
                table: list(dict.fromkeys(name for document in in_force for name in document.get(table, ())))
                for table in ("bases", "stresses")
            }
            due = [each for each in plan.surveys if plan.expected(each, month)]
            current = [each for scheme in due if (each := latest.get((scheme, month))) and each.published]
            earlier = (each for each in current if each.run != draft.run and not plan.is_signed(*each.key))
            about = shared | {
                "schemes": [each.scheme for each in current],
                "missing": sorted(set(due) - {each.scheme for each in current}),
                "behind": [each.scheme for each in earlier if plan.is_behind(each)],
            }
            if about["behind"]:
                problem = (
                    f"the firm's totals for {month:%Y-%m} include schemes whose inputs have changed since they were run"
                )
                self.warnings.append(
                    Finding(problem, "Run them all.", values=tuple(about["behind"]), severity="warning")
                )
            stamp, was = content_id([each.fingerprint for each in current], about), latest.get((FIRM, month))
            if not due:
                yield from [ValuationRecord.withdrawal(FIRM, month)] * bool(was)
            elif not (was and was.stamp == stamp and plan.is_final(was)):
                outcome, lineage = firm_index.firm_index(month, current, draft.store.run, about), Lineage(draft.run)
                lineage.add(outcome)
                latest[FIRM, month] = record_of(outcome, stamp, None)
                draft.add(lineage.batch([latest[FIRM, month]]))
                yield latest[FIRM, month]


def _identity(attempt: ValuationRecord) -> tuple[object, ...]:
    return attempt.fingerprint, attempt.stamp, attempt.market
