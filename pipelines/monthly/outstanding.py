"""Lists each scheme-month that is not up to date, and what a run would make of it, for `fundline status`.

A *scheme-month* is one scheme at one month end. It is *due* if the scheme ought to have figures for it, and it has a
*record* once it has been run. The list comes from the monthly job's own first three stages, so it agrees with what a
run would do. The *scope* has the schemes, months and existing records, the *survey* has what the files hold today, and
the *plan* has what to value or withdraw.

Nothing is published, but files are archived as they are read, so the caller must hold the store's lock.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from fundline.checks.findings import Finding, errors
from fundline.models.dates import month_ends
from fundline.pipelines.monthly.outdated import not_yet_run
from fundline.pipelines.monthly.plan import Plan, make_plan
from fundline.pipelines.monthly.scope import Scope, make_scope
from fundline.pipelines.monthly.survey import Survey, survey_schemes
from fundline.pipelines.monthly.value_batch import value_months
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.runtime.pool import Workers
from fundline.pipelines.store import recorded
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.store.valuation_record import ValuationRecord
from fundline.pipelines.workspace.clock import latest_complete_month
from fundline.pipelines.workspace.progress import with_progress

# The states in which a scheme-month can be outstanding:
# not yet run     It is due, and has no record.
# stale           It has figures, but their inputs have changed.
# held back       Errors stopped its last run from giving figures.
# signed off      Its inputs have changed, but only a restatement can change its figures.
# no longer due   It has a record, but the scheme has left or been renamed, so a run of that month withdraws it.
State = Literal["not yet run", "stale", "held back", "signed off", "no longer due"]

# Only a trial valuation reveals all of a month's errors. Trials are limited, as thousands would be as slow as a run.
_TRIED_AT_A_TIME = 60
_MOST_TRIED = 300


@dataclass(frozen=True)
class OutstandingMonth:
    """A scheme-month that is not up to date."""

    scheme: str
    date: date
    state: State
    reason: str | None = None  # what has changed since it was run
    errors: Sequence[Finding] = ()  # the known errors for which a run would hold it back
    tried: bool = False  # whether it has had a trial valuation

    @property
    def needs_running(self) -> bool:
        """Whether running the month could give a new result: it was never run, or its inputs have changed."""
        if self.state in ("stale", "held back"):
            return bool(self.reason)
        return self.state == "not yet run"

    @property
    def would_publish(self) -> bool | None:
        """Whether a run would give figures, or None if no error is known but there has been no trial."""
        if self.errors:
            return False
        if self.tried:
            return True
        return None


def plan_of_changes(data: FirmData, workers: Workers[FirmData], named_schemes: Sequence[str]) -> Plan:
    """The plan that `fundline run --changed` would make, over every month that has been run."""
    scope = make_scope(data, [date.min, date.max], named_schemes, only_changed=True)
    return make_plan(data, survey_schemes(data, workers, scope))


def records_of_schemes(scope: Scope) -> dict[Key, ValuationRecord]:
    """The latest records of the schemes in a scope, without those of other schemes or of the firm's totals."""
    schemes = set(scope.schemes)
    return {key: record for key, record in scope.latest_records.items() if record.scheme in schemes}


def outstanding_months(
    data: FirmData, workers: Workers[FirmData], plan: Plan, first_months: Mapping[str, date | None]
) -> list[OutstandingMonth]:
    """Every scheme-month that is not up to date, in order of scheme and then month.

    `plan` comes from `plan_of_changes`. `first_months` has, for each scheme, the first month for which it has both an
    extract and an asset statement, or None if its files do not say.
    """
    items = [*_already_run(data, plan), *_never_run(data, workers, plan.survey, first_months)]
    after_trial = _try_latest(data, [item for item in items if item.needs_running])
    items = [after_trial.get((item.scheme, item.date), item) for item in items]
    return sorted(items, key=lambda item: (item.scheme, item.date))


def _already_run(data: FirmData, plan: Plan) -> Iterator[OutstandingMonth]:
    """The outstanding scheme-months among those that have a record."""
    survey = plan.survey
    to_withdraw = {*(record.key for record in plan.withdrawals), *plan.held_withdrawals}
    for scheme, month in to_withdraw:
        reason = "figures held" if (scheme, month) in plan.scope.standing_records else None
        yield OutstandingMonth(scheme, month, "no longer due", reason)

    # The keys of `inputs_hashes` are the months that a task will value, or the scheme-months that a survey covers.
    to_value = {(task.scheme, month) for task in plan.tasks for month in task.inputs_hashes}
    still_held_back = []
    for key, record in records_of_schemes(plan.scope).items():
        scheme, month = key
        if plan.scope.is_erased(scheme, month):  # it is left as it was published, for good
            continue
        is_locked = key in survey.inputs_hashes and plan.scope.is_locked(scheme, month)
        if key in to_value:
            state: State = "stale" if record.published else "held back"
            known_errors = _known_errors(data, survey, scheme, month)
            yield OutstandingMonth(scheme, month, state, reason=_what_changed(survey, record), errors=known_errors)
        elif is_locked and survey.is_stale(record, data.market_usage):
            yield OutstandingMonth(scheme, month, "signed off", reason=_what_changed(survey, record))
        elif not record.published and key not in to_withdraw:
            still_held_back.append(record)

    for record in recorded.with_findings(data.store, still_held_back):
        yield OutstandingMonth(record.scheme, record.date, "held back", errors=errors(record.findings))


def _what_changed(survey: Survey, stale_record: ValuationRecord) -> str:
    return "files or settings changed" if survey.files_have_changed(stale_record) else "market data changed"


def _never_run(
    data: FirmData, workers: Workers[FirmData], survey: Survey, first_months: Mapping[str, date | None]
) -> Iterator[OutstandingMonth]:
    """The scheme-months without a record that a run would value, if it covered every month that any scheme needs."""
    scope = survey.scope
    following_months = not_yet_run(records_of_schemes(scope), data.observations)
    months = [month for scheme, month in following_months if survey.is_due(scheme, month)]
    month_for_new_schemes = _month_for_new_schemes(scope, first_months)
    if month_for_new_schemes:
        months.append(month_for_new_schemes)
    if not months:
        return

    named_schemes = scope.schemes if scope.schemes_were_named else ()
    next_scope = make_scope(data, month_ends(min(months), max(months)), named_schemes, only_changed=False)
    next_survey = survey_schemes(data, workers, next_scope)
    for scheme, month in next_survey.inputs_hashes:
        if (scheme, month) not in next_scope.latest_records and not next_scope.is_locked(scheme, month):
            yield OutstandingMonth(scheme, month, "not yet run", errors=_known_errors(data, next_survey, scheme, month))


def _month_for_new_schemes(scope: Scope, first_months: Mapping[str, date | None]) -> date | None:
    """The month in which to start the schemes that have never had figures, or None if there are no such schemes.

    It is the first month for which all of them have data, but no earlier than the firm's latest published month and
    no later than the last month that has ended.
    """
    schemes_with_figures = {scheme for scheme, _ in scope.standing_records}
    new_schemes = [scheme for scheme in first_months if scheme not in schemes_with_figures]
    if not new_schemes:
        return None
    months = [month for _, month in scope.standing_records]
    for scheme in new_schemes:
        first_month = first_months[scheme]
        if first_month:
            months.append(first_month)
    return min(max(months, default=date.max), latest_complete_month())


def _known_errors(data: FirmData, survey: Survey, scheme: str, month: date) -> list[Finding]:
    """The errors that are known without valuing the month: those in the market's files and in the scheme's own."""
    return errors([*data.observations.file_findings, *survey.findings_for(scheme, month)])


def _try_latest(data: FirmData, due: Sequence[OutstandingMonth]) -> dict[Key, OutstandingMonth]:
    """Gives trial valuations to the latest scheme-months, and returns those that were tried, with the errors met.

    It works back in time, a batch at a time. It stops after the first batch in which a trial succeeds, since that shows
    that the market data reaches that far.
    """
    latest_first = sorted(due, key=lambda item: item.date, reverse=True)
    tried: dict[Key, OutstandingMonth] = {}
    for start in range(0, min(len(latest_first), _MOST_TRIED), _TRIED_AT_A_TIME):
        batch = _try_valuing(data, latest_first[start : start + _TRIED_AT_A_TIME])
        tried |= batch
        if any(item.would_publish for item in batch.values()):
            break
    return tried


def _try_valuing(data: FirmData, items: Sequence[OutstandingMonth]) -> dict[Key, OutstandingMonth]:
    """Values some scheme-months without keeping the figures, and returns each item with the errors that it met."""
    by_scheme: dict[str, dict[date, OutstandingMonth]] = defaultdict(dict)
    for item in items:
        by_scheme[item.scheme][item.date] = item
    tried = {}
    for scheme in with_progress("Trying schemes", by_scheme, len(by_scheme)):
        by_month = by_scheme[scheme]
        for outcome in value_months(data.scheme_data(scheme), data.observations, sorted(by_month)):
            tried[scheme, outcome.date] = replace(by_month[outcome.date], errors=errors(outcome.findings), tried=True)
        data.archive.release(scheme)  # discards the list of files that the scheme used, which only a real run needs
    return tried
