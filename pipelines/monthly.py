"""The stages of the monthly job, which the Dagster assets call."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from functools import cached_property, partial
from pathlib import Path

import polars as pl

from fundline.checks.findings import Finding, errors
from fundline.checks.schemes import RESULT_LIMITS, implausible_results
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.firm import alerts, index
from fundline.pipelines.firm.data import FirmData
from fundline.pipelines.firm.survey import Survey, last_survey, survey_schemes
from fundline.pipelines.firm.valuing import Due, attempt_of, value_schemes
from fundline.pipelines.firm.workers import Workers
from fundline.pipelines.reporting import write_reports
from fundline.pipelines.settings.layers import firm_layers
from fundline.pipelines.store import recorded
from fundline.pipelines.store.batches import FIRM, Attempt, Batch, Lineage
from fundline.pipelines.store.publish import Draft

_MONTHS_TOGETHER = 12  # of one scheme in one batch


class MonthlyRun:
    """One run, under the store's lock.

    Each stage reaches its data through the checks, and does an earlier stage's work if that has not
    been done. So no choice of assets in Dagster can get a figure out of refused data.
    """

    def __init__(
        self,
        data: FirmData,
        workers: Workers,
        months: Sequence[date],
        schemes: Sequence[str] = (),
        only_changed: bool = False,
    ) -> None:
        """`only_changed` keeps to the months already run, and to the schemes whose files for them have changed."""
        self.data, self._workers, self._only_changed = data, workers, only_changed
        self._everyone, self._chosen = data.workspace.schemes(), list(schemes)
        self._latest = recorded.latest_attempts(data.store, months[0], months[-1])
        self.months = sorted({month for _, month in self._latest}) if only_changed else list(months)
        self.attempts: list[Attempt] = []  # for each scheme and month of the run, whether made now or before
        self.valued = 0  # how many of those were made now
        self.changed: list[Attempt] = []
        self.parsed: list[str] = []
        self.undelivered: list[Finding] = []
        self.pages: list[Path] = []
        self.rendered: list[Path] = []

    def check_market(self) -> list[Finding]:
        market = self.data.observations
        of_months = (each for (_, month), found in market.findings.items() if month in self.months for each in found)
        return [*market.file_findings, *of_months]

    def check_schemes(self) -> list[Finding]:
        stamps = ((each, stamp) for each in self._surveys.values() for stamp in self._stamps(each).values())
        return list(dict.fromkeys(finding for each, stamp in stamps for finding in each.findings.get(stamp, ())))

    def value_and_publish(self) -> None:
        store, draft, fresh, files = self.data.store, Draft(self.data.store), list[Attempt](), []
        due = list(self._due())
        for batch in self._workers.map(
            "Valuing schemes", partial(value_schemes, draft.run), due, lambda each: len(each.stamps)
        ):
            draft.add(batch)
            fresh += batch.attempts
            files += batch.files
            self.parsed += batch.parsed
        self._judge([each for each in fresh if each.published])

        self.valued, news = len(fresh), []
        for attempt in fresh:
            was = self._latest.get(key := (attempt.scheme, attempt.date))
            if not was or was.fingerprint != attempt.fingerprint:
                self.changed.append(attempt)
            # A refusal that is met again is no news.
            if attempt.published or not was or _identity(was) != _identity(attempt):
                news.append(attempt)
                self._latest[key] = attempt
        news += self._index(draft)
        self.parsed += self.data.archive.parsed
        draft.publish(news, [*files, *self.data.archive.release(None)])

        made = {(each.scheme, each.date): each for each in fresh}
        keys = [(each.scheme, month) for each in self._surveys.values() for month in self._stamps(each)]
        if self._only_changed:
            keys = [key for key in keys if key in made or not self._latest[key].published]
        recorded.with_findings(store, [self._latest[key] for key in keys if key not in made])
        self.attempts = [made.get(key) or self._latest[key] for key in keys]

    def send_alerts(self) -> int:
        months = self.months[-1:] if self._only_changed else self.months
        sent, self.undelivered = alerts.send_alerts(self.data.store, self.data.firm, months)
        return sent

    def write_reports(self) -> None:
        workspace, months = self.data.workspace, self.months
        if self._only_changed:  # history that was run without reports is left so
            months = [month for month in months if month == months[-1] or workspace.output(month).is_dir()]
        self.pages, self.rendered = write_reports(self.data, months, self._chosen or self._everyone)

    @cached_property
    def _surveys(self) -> dict[str, Survey]:
        """Schemes whose files have changed are read and checked again."""
        data, schemes = self.data, self._chosen or self._everyone

        def standing(scheme: str) -> Survey | None:
            survey = last_survey(data.store, scheme)
            if survey is None or not survey.stands(data):
                return None
            found = [survey.findings.get(survey.stamp(month)) for month in self.months if survey.covers(month)]
            # A refusal may have been for want of market data.
            return None if any(each is None or (errors(each) and not self._only_changed) for each in found) else survey

        with ThreadPoolExecutor(self._workers.count) as pool:
            surveys = {each.scheme: each for each in pool.map(standing, schemes) if each}
        stale = [(scheme, self.months) for scheme in schemes if scheme not in surveys]
        for found, parsed in self._workers.map("Reading and checking schemes", survey_schemes, stale, lambda _: 1):
            surveys |= {each.scheme: each for each in found}
            self.parsed += parsed
        return {scheme: surveys[scheme] for scheme in schemes}

    @cached_property
    def _earliest(self) -> date:
        return min((each.first for each in self._surveys.values()), default=date.min)

    def _stamps(self, survey: Survey) -> dict[date, str]:
        """For the months in which it is due. One that joined the firm later is not at fault for those before."""
        months = [each for each in self.months if each <= survey.last]
        if self._only_changed:
            months = [
                each
                for each in months
                if (survey.scheme, each) in self._latest or (each == self.months[-1] and survey.covers(each))
            ]
        elif not self._chosen:
            months = [each for each in months if survey.covers(each) or each < self._earliest]
        return {month: survey.stamp(month) for month in months}

    def _due(self) -> Iterator[Due]:
        """By year and then by scheme, so that a month's figures lie in few files."""
        this_version, holds = recorded.runs_of_this_version(self.data.store), self.data.reliance.holds

        def stands(was: Attempt | None, stamp: str) -> bool:
            same = was is not None and was.stamp == stamp and holds(str(was.market))
            # Only a run that names a month retries a refusal, or restates under a new version.
            return same and was is not None and (self._only_changed or (was.published and was.run in this_version))

        position = {month: number // _MONTHS_TOGETHER for number, month in enumerate(self.months)}
        years: dict[int, dict[str, dict[date, str]]] = defaultdict(lambda: defaultdict(dict))
        for survey in self._surveys.values():
            for month, stamp in self._stamps(survey).items():
                if not stands(self._latest.get((survey.scheme, month)), stamp):
                    years[position[month]][survey.scheme][month] = stamp
        for _, schemes in sorted(years.items()):
            yield from (Due(scheme, stamps, self._surveys[scheme].hashes) for scheme, stamps in schemes.items())

    def _judge(self, published: list[Attempt]) -> None:
        if published:
            schema = dict.fromkeys((limit.measurement for limit in RESULT_LIMITS), pl.Float64)
            results = pl.DataFrame([each.measurements for each in published], schema)
            for each, found in zip(published, implausible_results(results, self.data.archive.judge), strict=True):
                each.findings = (*each.findings, *(replace(one, file=f"schemes/{each.scheme}") for one in found))

    def _index(self, draft: Draft) -> Iterator[Attempt]:
        """The firm's, for each month in which a scheme's part in it has changed."""
        layers, store = firm_layers(self.data.file), self.data.store
        surveys = {each: self._surveys.get(each) or last_survey(store, each) for each in self._everyone}
        this_version = recorded.runs_of_this_version(store)
        for month in self.months:
            due = [scheme for scheme, survey in surveys.items() if survey is None or survey.covers(month)]
            current = [each for scheme in due if (each := self._latest.get((scheme, month))) and each.published]
            missing = sorted(set(due) - {each.scheme for each in current})
            bases, stresses = (
                list(dict.fromkeys(name for layer in layers for name in layer.document.get(table, ())))
                for table in ("bases", "stresses")
            )
            stamp = content_id([each.fingerprint for each in current], missing, bases, stresses)
            was = self._latest.get((FIRM, month))
            if not (due or was) or (was and was.stamp == stamp and (self._only_changed or was.run in this_version)):
                continue
            figures = recorded.results(draft.folder, current, where=index.NEEDED) if current else None
            outcome, lineage = index.firm_index(month, current, missing, figures, bases, stresses), Lineage(draft.run)
            lineage.add(outcome)
            draft.add(Batch([attempt := attempt_of(outcome, stamp, None)], lineage.tables()))
            yield attempt


def _identity(attempt: Attempt) -> tuple[object, ...]:
    return attempt.fingerprint, attempt.stamp, attempt.market
