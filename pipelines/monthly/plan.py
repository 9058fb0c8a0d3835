"""Which schemes and months a run covers, and which of them need valuing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import cached_property

from fundline.checks.findings import errors
from fundline.pipelines.monthly.input_digests import InputDigests, last_survey, survey_schemes
from fundline.pipelines.monthly.value_batch import ValuationTask
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.store import recorded
from fundline.pipelines.store.batches import FIRM, ValuationRecord
from fundline.pipelines.store.recorded import Key

_MONTHS_TOGETHER = 12  # of one scheme in one batch


class Plan:
    def __init__(
        self,
        data: FirmData,
        workers: Workers[FirmData],
        months: Sequence[date],
        chosen: Sequence[str],
        only_changed: bool,
        reason: str | None = None,
    ) -> None:
        """`only_changed` keeps to the months already run, and to the schemes whose files for them have changed.

        Only with a `reason` can a month that is signed off change.
        """
        self.reason = reason
        self._data, self._workers, self.only_changed, self._named = data, workers, only_changed, bool(chosen)
        self._everyone, self._span = data.workspace.schemes(), (months[0], months[-1])
        self.schemes = list(chosen) or self._everyone
        self.latest = recorded.latest_attempts(data.store, *self._span)
        self.standing = recorded.standing(data.store, *self._span)
        self.is_signed = recorded.signed_off(data.store, *self._span)
        self._ever_run = recorded.keys(data.store, "valuations", *self._span) if only_changed else set()
        self.months = sorted({month for _, month in self._ever_run}) if only_changed else list(months)
        self.parsed: list[str] = []

    @cached_property
    def surveys(self) -> dict[str, InputDigests]:
        """Of every scheme. One whose files have changed is read again, and checked if it is in the run."""
        data, in_run = self._data, set(self.schemes)

        def months(scheme: str) -> list[date]:
            return self.months if scheme in in_run else []

        def standing(scheme: str) -> InputDigests | None:
            survey = last_survey(data.store, scheme)
            if survey is None or not survey.stands(data):
                return None
            found = [survey.findings.get(survey.stamp(month)) for month in months(scheme) if survey.covers(month)]
            # A refusal may have been for want of market data.
            return None if any(each is None or (errors(each) and not self.only_changed) for each in found) else survey

        with ThreadPoolExecutor(self._workers.count) as pool:
            surveys = {each.scheme: each for each in pool.map(standing, self._everyone) if each}
        stale = [(scheme, months(scheme)) for scheme in self._everyone if scheme not in surveys]
        for found, parsed in self._workers.map("Reading and checking schemes", survey_schemes, stale, lambda _: 1):
            surveys |= {each.scheme: each for each in found}
            self.parsed += parsed
        return {scheme: surveys[scheme] for scheme in self._everyone}

    @cached_property
    def stamps(self) -> dict[Key, str]:
        """For each scheme and month that the run covers."""
        surveys = [self.surveys[scheme] for scheme in self.schemes]
        earliest = min((each.first for each in surveys), default=date.min)

        def covered(survey: InputDigests, month: date) -> bool:
            if self.only_changed:
                return self.expected(survey.scheme, month) and (
                    (survey.scheme, month) in self._ever_run or month == self.months[-1]
                )
            # One that joined the firm later is not at fault for the months before, unless it is all that was asked for.
            return self.expected(survey.scheme, month) or (month < survey.first and (self._named or month < earliest))

        return {
            (each.scheme, month): each.stamp(month) for each in surveys for month in self.months if covered(each, month)
        }

    def expected(self, scheme: str, month: date) -> bool:
        """Taking away an old extract does not excuse the months that were published from it."""
        survey = self.surveys.get(scheme)
        return bool(survey and month <= survey.last and (survey.first <= month or (scheme, month) in self.standing))

    def outlasts(self, scheme: str, month: date) -> bool:
        """What was signed off stands though the scheme has left, unless the run restates it."""
        restated = self.reason and (not self._named or scheme in self.schemes)
        return self.is_signed(scheme, month) and not restated

    def is_frozen(self, scheme: str, month: date) -> bool:
        return not self.reason and self.is_signed(scheme, month)

    @cached_property
    def _this_version(self) -> set[str]:
        return recorded.runs_of_this_version(self._data.store)

    def is_behind(self, attempt: ValuationRecord) -> bool:
        """Whether what it rests on has changed."""
        stamp = self.surveys[attempt.scheme].stamp(attempt.date)
        return attempt.stamp != stamp or not self._data.reliance.holds(str(attempt.market))

    def is_final(self, attempt: ValuationRecord) -> bool:
        """Only a run that names a month retries a refusal, or restates under a new version."""
        return self.only_changed or (
            (attempt.published or attempt.scheme == FIRM) and attempt.run in self._this_version
        )

    def due(self) -> Iterator[ValuationTask]:
        """By year and then by scheme, so that a month's figures lie in few files."""
        year = {month: number // _MONTHS_TOGETHER for number, month in enumerate(self.months)}
        years: dict[int, dict[str, dict[date, str]]] = defaultdict(lambda: defaultdict(dict))
        for (scheme, month), stamp in self.stamps.items():
            was = self.latest.get((scheme, month))
            if self.only_changed and self.is_frozen(scheme, month):
                continue
            if was is None or self.is_behind(was) or not self.is_final(was):
                years[year[month]][scheme][month] = stamp
        for _, schemes in sorted(years.items()):
            for scheme, stamps in schemes.items():
                signed = {
                    month: self.standing.get((scheme, month)) for month in stamps if self.is_signed(scheme, month)
                }
                digests = {month: each.digest if each else None for month, each in signed.items()}
                yield ValuationTask(scheme, stamps, self.surveys[scheme].hashes, digests, bool(self.reason))

    def withdrawals(self) -> Iterator[ValuationRecord]:
        """For what was recorded of a scheme that has since left, or been renamed."""
        in_run = set(self.schemes)
        for scheme, month in self.latest:
            concerned = scheme in in_run or (scheme != FIRM and scheme not in self.surveys)
            if (
                concerned
                and not self.outlasts(scheme, month)
                and (scheme, month) not in self.stamps
                and not self.expected(scheme, month)
            ):
                yield ValuationRecord.withdrawal(scheme, month)
