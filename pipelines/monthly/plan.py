"""The stage of a run that decides what to do: which scheme-months to value, and which to withdraw.

A *scheme-month* is one scheme at one month end. It is *due* if the scheme ought to have figures for it. Withdrawing a
scheme-month takes its figures out of the current results, though they can still be traced. `holding.py` says when a
run may do that.

Two earlier stages supply the facts. The *scope* has the schemes and months asked for, and the *record* of each
scheme-month's last valuation. The *survey* has a hash of today's inputs for each scheme-month that the run covers.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from fundline.pipelines.monthly.holding import held_withdrawals, months_under_old_name, withdrawals
from fundline.pipelines.monthly.scope import Scope
from fundline.pipelines.monthly.survey import Survey
from fundline.pipelines.monthly.value_batch import ValuationTask
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.store.valuation_record import ValuationRecord

_MONTHS_PER_TASK = 12


@dataclass(frozen=True)
class Plan:
    """The work that a run has to do, and the survey of the inputs from which that was decided."""

    survey: Survey
    tasks: tuple[ValuationTask, ...]
    withdrawals: tuple[ValuationRecord, ...]
    held_withdrawals: tuple[Key, ...] = ()  # the scheme-months that are not due, but that this run may not withdraw

    @property
    def scope(self) -> Scope:
        return self.survey.scope


def make_plan(data: FirmData, survey: Survey) -> Plan:
    """Compares the survey of today's inputs with what the store has recorded, to find the work that is needed."""
    return Plan(
        survey,
        tasks=_valuation_tasks(data, survey),
        withdrawals=tuple(ValuationRecord.withdrawal(scheme, month) for scheme, month in withdrawals(survey)),
        held_withdrawals=held_withdrawals(survey),
    )


def _valuation_tasks(data: FirmData, survey: Survey) -> tuple[ValuationTask, ...]:
    """A task for each scheme in each twelve months of the run, holding the months that need valuing.

    Tasks are in order of year and then of scheme, so that one month's figures are stored in few files.
    """
    year_of_run = {month: position // _MONTHS_PER_TASK for position, month in enumerate(survey.scope.months)}
    months_by_year: dict[int, dict[str, list[date]]] = defaultdict(lambda: defaultdict(list))
    counted_already = months_under_old_name(survey)
    for scheme, month in survey.inputs_hashes:
        if (scheme, month) not in counted_already and _needs_valuing(data, survey, scheme, month):
            months_by_year[year_of_run[month]][scheme].append(month)

    tasks = []
    for year in sorted(months_by_year):
        for scheme, months in months_by_year[year].items():
            tasks.append(_task(survey, scheme, months))
    return tuple(tasks)


def _needs_valuing(data: FirmData, survey: Survey, scheme: str, month: date) -> bool:
    """Whether a scheme-month has never been run, has inputs that have changed, or is worth trying again."""
    scope = survey.scope
    # A run with `--changed` skips a month that is locked by a sign-off. A run that names such a month does value it,
    # without publishing, so as to say whether today's files give other figures.
    if scope.only_changed and scope.is_locked(scheme, month):
        return False
    if scope.is_erased(scheme, month):
        return False
    if (scheme, month) in scope.erased and month < survey.digests[scheme].first_month:
        return False  # not even a restatement can value a month that has no extract left
    previous = scope.latest_records.get((scheme, month))
    if previous is None:
        return True
    return survey.is_stale(previous, data.market_usage) or not scope.needs_no_retry(previous)


def _task(survey: Survey, scheme: str, months: Sequence[date]) -> ValuationTask:
    scope = survey.scope
    signed_off = {}  # for each month that is signed off, the hash of the signed figures, or None if there were none
    for month in months:
        if scope.is_signed_off(scheme, month):
            standing = scope.standing_records.get((scheme, month))
            signed_off[month] = standing.values_hash if standing else None
    return ValuationTask(
        scheme=scheme,
        inputs_hashes={month: survey.inputs_hashes[scheme, month] for month in months},
        file_hashes=survey.digests[scheme].file_hashes,
        signed_off=signed_off,
        is_restatement=bool(scope.restatement_reason),
    )
