"""Each scheme and month that is not up to date, and what a run would make of it. Nothing is published."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from fundline.checks.findings import Finding, errors
from fundline.models.dates import month_ends
from fundline.pipelines.monthly.outdated import not_yet_run
from fundline.pipelines.monthly.plan import Plan
from fundline.pipelines.monthly.value_batch import outcomes
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.store import recorded
from fundline.pipelines.store.batches import ValuationRecord
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.workspace.clock import latest_complete_month
from fundline.pipelines.workspace.progress import counted

State = Literal["not yet run", "stale", "held back", "signed off", "no longer due"]
# Only a valuation shows all that it needs, and thousands would take as long as a run.
_TRIED_AT_A_TIME, _MOST_TRIED = 60, 300


@dataclass
class Item:
    scheme: str
    date: date
    state: State
    reason: str | None = None  # what has changed since it was run
    errors: Sequence[Finding] = ()  # for which a run would hold it back
    tried: bool = False

    @property
    def due(self) -> bool:
        """Whether a run has anything new to go on."""
        return self.state == "not yet run" or (self.state in ("stale", "held back") and bool(self.reason))

    @property
    def would_publish(self) -> bool | None:
        return False if self.errors else True if self.tried else None


class Outstanding:
    """The caller holds the store's lock."""

    def __init__(self, data: FirmData, workers: Workers[FirmData], chosen: Sequence[str]) -> None:
        self._data, self._workers, self._chosen = data, workers, chosen
        self.plan = Plan(data, workers, [date.min, date.max], chosen, only_changed=True)  # as for `run --changed`
        self._schemes = set(self.plan.schemes)
        self.attempts = {key: each for key, each in self.plan.latest.items() if key[0] in self._schemes}

    def items(self, starts: dict[str, date | None]) -> list[Item]:
        """`starts` has the first month for which each scheme's own files would do, if they say."""
        items = [*self._run_before(), *self._not_run(starts)]
        due = sorted((each for each in items if each.due), key=lambda each: each.date, reverse=True)
        for start in range(0, min(len(due), _MOST_TRIED), _TRIED_AT_A_TIME):
            self._try(batch := due[start : start + _TRIED_AT_A_TIME])
            if any(each.would_publish for each in batch):  # the market data reaches this far
                break
        return sorted(items, key=lambda each: (each.scheme, each.date))

    def _run_before(self) -> Iterator[Item]:
        plan, refused = self.plan, list[ValuationRecord]()
        leaving = {each.key for each in plan.withdrawals()}
        yield from (Item(*key, "no longer due") for key in leaving)
        due = {(each.scheme, month) for each in plan.due() for month in each.stamps}
        for key, attempt in self.attempts.items():
            if key in due:
                state: State = "stale" if attempt.published else "held back"
                yield Item(*key, state, self._reason(attempt), self._errors(plan, key))
            elif key in plan.stamps and plan.is_frozen(*key) and plan.is_behind(attempt):
                yield Item(*key, "signed off", self._reason(attempt))
            elif not attempt.published and key not in leaving:
                refused.append(attempt)
        recorded.with_findings(self._data.store, refused)
        yield from (Item(*each.key, "held back", None, errors(each.findings)) for each in refused)

    def _reason(self, attempt: ValuationRecord) -> str:
        same = attempt.stamp == self.plan.surveys[attempt.scheme].stamp(attempt.date)
        return "market data changed" if same else "files or settings changed"

    def _not_run(self, starts: dict[str, date | None]) -> Iterator[Item]:
        """All that a run would value, over the months from the first that any scheme wants to the last."""
        wanted = [key for key in not_yet_run(self.attempts, self._data.observations) if self.plan.expected(*key)]
        months = [*(month for _, month in wanted), *self._first_month(starts)]
        if months:
            plan = Plan(self._data, self._workers, month_ends(min(months), max(months)), self._chosen, False)
            for key in (key for key in plan.stamps if key not in plan.latest and not plan.is_frozen(*key)):
                yield Item(*key, "not yet run", None, self._errors(plan, key))

    def _first_month(self, starts: dict[str, date | None]) -> list[date]:
        """For the schemes that have never had figures: one month in which all can be valued, with the others."""
        valued = {scheme for scheme, _ in self.plan.standing}
        if not (new := [start for scheme, start in starts.items() if scheme not in valued]):
            return []
        known = [*filter(None, new), *(month for _, month in self.plan.standing)]
        return [min(max(known, default=date.max), latest_complete_month())]

    def _errors(self, plan: Plan, key: Key) -> list[Finding]:
        """Those that are known without valuing it."""
        own = plan.surveys[key[0]].findings.get(plan.stamps[key], ())
        return errors([*self._data.observations.file_findings, *own])

    def _try(self, items: list[Item]) -> None:
        data, by_scheme = self._data, defaultdict[str, dict[date, Item]](dict)
        for item in items:
            by_scheme[item.scheme][item.date] = item
        for scheme in counted("Trying schemes", by_scheme, len(by_scheme)):
            for outcome in outcomes(data.records(scheme), data.observations, sorted(by_scheme[scheme])):
                item = by_scheme[scheme][outcome.date]
                item.errors, item.tried = errors(outcome.findings), True
            data.archive.release(scheme)
