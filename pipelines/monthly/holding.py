"""Decides which months a run withdraws, and which it holds as they are although they are not due.

A *scheme-month* is one scheme at one month end. It stops being *due* if the scheme's folder goes, or if `until` is set
before it. A folder can go by mistake, so only a run whose months someone has named withdraws figures. An *unattended*
run holds them, still published and still in the firm's totals, and says which command would withdraw them.

The *survey* has what the files hold today, and its *scope* has the run's months and their earlier records.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date

from fundline.checks.findings import Finding
from fundline.pipelines.monthly.survey import Survey
from fundline.pipelines.runtime.after_erasure import erasures_by_folder, own_files_with_erased_data
from fundline.pipelines.runtime.firm_data import FirmData
from fundline.pipelines.store.recorded import Key
from fundline.pipelines.store.valuation_record import FIRM


def withdrawals(survey: Survey) -> tuple[Key, ...]:
    """The scheme-months that the run withdraws."""
    return tuple(key for key in _not_due(survey) if not _is_held(survey, key))


def held_withdrawals(survey: Survey) -> tuple[Key, ...]:
    """The scheme-months that are not due, but that the run may not withdraw."""
    return tuple(key for key in _not_due(survey) if _is_held(survey, key))


def _not_due(survey: Survey) -> Iterator[Key]:
    """Each recorded month of a scheme that is not due then, unless it is signed off or rests on an erased extract."""
    scope = survey.scope
    schemes_in_run = set(scope.schemes)
    for scheme, month in scope.latest_records:
        # The survey has digests for every scheme that has a folder. `FIRM` marks the firm's totals, which have none.
        folder_has_gone = scheme != FIRM and scheme not in survey.digests
        if not (scheme in schemes_in_run or folder_has_gone):
            continue
        still_wanted = (scheme, month) in survey.inputs_hashes or survey.is_due(scheme, month)
        if not (still_wanted or scope.kept_after_leaving(scheme, month) or scope.is_erased(scheme, month)):
            yield scheme, month


def _is_held(survey: Survey, key: Key) -> bool:
    scope = survey.scope
    if key not in scope.standing_records:  # the month was only ever held back, so there are no figures to lose
        return False
    scheme, _ = key
    new_name = scope.undeclared_renames.get(scheme)
    would_be_under_neither_name = new_name is not None and new_name not in scope.schemes
    return scope.unattended or would_be_under_neither_name


def months_under_old_name(survey: Survey) -> set[Key]:
    """The months of each folder that seems to have been renamed, for which the firm's totals count the old name.

    Valuing them under the new name too would count the scheme twice.
    """
    scope = survey.scope
    keys = set()
    for old, new in scope.undeclared_renames.items():
        for month in scope.months:
            is_counted = _is_held(survey, (old, month)) or scope.is_erased(old, month)
            if is_counted and (new, month) not in scope.standing_records:
                keys.add((new, month))
    return keys


def holding_warnings(data: FirmData, survey: Survey) -> list[Finding]:
    """Warnings of undeclared renames, of months that are held, and of what an erasure has left for the user to do."""
    return [*_rename_warnings(survey), *_withdrawal_warnings(survey), *_erasure_warnings(data, survey)]


def _rename_warnings(survey: Survey) -> Iterator[Finding]:
    for old, new in survey.scope.undeclared_renames.items():
        problem = f"seems to be {old} under a new name, and does not have its history"
        remedy = f'If it is, put the line formerly = ["{old}"] at the top of its scheme.toml, and run again.'
        yield Finding(problem, remedy, f"schemes/{new}", severity="warning")


def _withdrawal_warnings(survey: Survey) -> Iterator[Finding]:
    for scheme, months in _months_by_scheme(held_withdrawals(survey)).items():
        why = "is not valued" if scheme in survey.digests else "has no folder, so is not valued"
        problem = f"{why} for {_span(months)}, but its figures are held: they stay published and in the firm's totals"
        remedy = f"To withdraw them, use `{_run_command(months)}`."
        yield Finding(problem, remedy, f"schemes/{scheme}", severity="warning")


def _erasure_warnings(data: FirmData, survey: Survey) -> Iterator[Finding]:
    erasures = erasures_by_folder(data.store)
    for file in own_files_with_erased_data(data.workspace.root, erasures):
        problem = "still has members' data that was erased from the store. That data is not read"
        remedy = "Remove its decisions about the erased extracts." if file.endswith(".toml") else "Delete the file."
        yield Finding(problem, remedy, file, severity="warning")

    removed = {sha256 for each in erasures.by_scheme.values() for _, erased in each for sha256 in erased.removed}
    for digests in survey.digests.values():
        for file in (file for file, sha256 in digests.file_hashes.items() if sha256 in removed):
            problem = "is a copy of an extract that was erased, so its members' data is in the store again"
            yield Finding(problem, "If that is a mistake, delete it and erase it.", file, severity="warning")

    scope = survey.scope
    changed = []
    for scheme, month in survey.inputs_hashes:
        has_extract = month >= survey.digests[scheme].first_month
        is_left = has_extract and scope.is_erased(scheme, month)
        if is_left and survey.is_stale(scope.standing_records[scheme, month], data.market_usage):
            changed.append((scheme, month))
    for scheme, months in _months_by_scheme(changed).items():
        problem = f"has inputs that have changed for {_span(months)}, but those figures rest on an erased extract"
        remedy = f'They are left as they are. To value them without it, use `{_run_command(months)} --restate "why"`.'
        yield Finding(problem, remedy, f"schemes/{scheme}", severity="warning")


def _months_by_scheme(keys: Iterable[Key]) -> dict[str, list[date]]:
    months = defaultdict(list)
    for scheme, month in sorted(keys):
        months[scheme].append(month)
    return months


def _span(months: list[date]) -> str:
    return f"{months[0]:%Y-%m}" if len(months) == 1 else f"{months[0]:%Y-%m} to {months[-1]:%Y-%m}"


def _run_command(months: list[date]) -> str:
    if len(months) == 1:
        return f"fundline run --month {months[0]:%Y-%m}"
    return f"fundline run --from {months[0]:%Y-%m} --to {months[-1]:%Y-%m}"
