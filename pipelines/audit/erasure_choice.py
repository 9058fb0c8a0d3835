"""Decides which extracts an erasure covers: each scheme's from before a day, or all those of a scheme that has left."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from pathlib import Path

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import month_end
from fundline.pipelines.audit.erased import FileUse
from fundline.pipelines.settings.as_written import settings_as_written
from fundline.pipelines.store.erasures import SchemeErasure, day_in_name, is_members_file
from fundline.pipelines.workspace.clock import latest_complete_month
from fundline.pipelines.workspace.paths import Workspace, is_document

ExtractDates = dict[str, date | None]  # by each file's path within its scheme's folder; None if it is not named for one


def known_extracts(workspace: Workspace, uses: Iterable[FileUse]) -> dict[str, ExtractDates]:
    """By scheme, each file of members that any run has listed, or that is in the scheme's folder today."""
    extracts: dict[str, ExtractDates] = defaultdict(dict)
    for scheme in workspace.schemes():
        extracts[scheme] = _in_folder(workspace, scheme)
    for use in uses:
        if use.scheme and is_members_file(use.name):
            # The date that a run gave the file is best, since the scheme's settings say how to read 03-04-2022.
            dates = extracts[use.scheme]
            dates[use.name] = use.date or dates.get(use.name) or day_in_name(use.name)
    return extracts


def _in_folder(workspace: Workspace, scheme: str) -> ExtractDates:
    folder = workspace.scheme_folder(scheme)
    names = [path.relative_to(folder).as_posix() for path in workspace.files_under(folder / "members")]
    return {name: day_in_name(name) for name in names}


def choose_extracts(
    workspace: Workspace, extracts: dict[str, ExtractDates], schemes: Sequence[str], before: date | None
) -> tuple[dict[str, SchemeErasure], list[str]]:
    """What is to be erased of each scheme, and a sentence on each extract that must stay although it is old enough.

    With no day `before`, all the schemes' extracts are chosen, which is refused for a scheme that has not left.
    """
    chosen = {}
    notes = []
    for scheme in schemes or sorted(extracts):
        dates = extracts.get(scheme, {})
        last_day = max(filter(None, dates.values()), default=None)
        if last_day is None:
            continue
        if _has_left(workspace, scheme):
            is_whole = before is None or before > last_day
            first_kept = last_day + timedelta(days=1) if before is None or is_whole else before
        elif before is None:
            remedy = "If it has left, set `until` in its scheme.toml or remove its folder. Otherwise give --before."
            raise Refusal(Finding("is still being valued, so it needs its latest extract", remedy, f"schemes/{scheme}"))
        else:
            is_whole = False
            latest = _latest_in_force(workspace, scheme, dates) or last_day
            first_kept = min(before, latest)
            if latest < before:
                notes.append(f"The extract of {scheme} at {latest} stays, since the scheme is still valued from it.")
        names = [name for name, day in dates.items() if is_whole or (day and day < first_kept)]
        if names:
            chosen[scheme] = SchemeErasure(before=first_kept, is_whole=is_whole, extracts=sorted(names))
    return chosen, notes


def _latest_in_force(workspace: Workspace, scheme: str, dates: ExtractDates) -> date | None:
    """The date of the latest extract in a scheme's folder that a run could use."""
    days = [dates[name] for name in _in_folder(workspace, scheme) if not is_document(Path(name))]
    return max((day for day in days if day and day <= latest_complete_month()), default=None)


def _has_left(workspace: Workspace, scheme: str) -> bool:
    """Whether a scheme's folder has gone, or its last month has ended."""
    if not workspace.scheme_folder(scheme).is_dir():
        return True
    until = settings_as_written(workspace, scheme).get("until")
    return isinstance(until, date) and month_end(until) <= latest_complete_month()
