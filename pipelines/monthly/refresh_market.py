"""The work of `fundline refresh`: downloads the firm's sources of market data into market/downloads.

A *source* is a name and a web address in fundline.toml. Each download that differs from the last is saved as a new
file, so every version of the data is kept. A download that fails the checks in `download_checks.py` is not saved.
Problems are returned as *findings*, which are errors or warnings, each with a remedy.
"""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, Literal

from fundline.checks.findings import Finding, Refusal, errors, refuse_on_error
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.alerting.dispatch import open_alerts
from fundline.pipelines.alerting.failures import watched_run
from fundline.pipelines.alerting.problems import Problem, findings_in_words, read_json
from fundline.pipelines.market.download import Download, download
from fundline.pipelines.market.folder import read_market_folder
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.monthly.download_checks import TRY_LATER, check_download, errors_introduced, lasting_errors
from fundline.pipelines.monthly.outdated import OutdatedMonth, outdated_months
from fundline.pipelines.runtime.firm_data import firm_file
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.settings.toml_file import read_settings
from fundline.pipelines.store.archive import Archive
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.network import RequestError, keep_waiting
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say

# A source with no new observation for this long gets a warning. Even a quarterly series is updated more often.
_QUIET_DAYS = 135
_QUIET_REMEDY = "If it should have more, the series may have been discontinued or moved."

SourceState = Literal["downloaded", "unchanged", "failed"]
NameAndMonth = tuple[str, date]  # the name is that of a series or curve
MonthsByName = dict[str, list[date]]  # for each series or curve
# What store/refresh.json keeps of a source's last good download:
#   source       a hash of the address, which may be a secret
#   file         the name under which the download was saved
#   sha256       the hash of its content
#   ends         the last date of each series or curve in it
#   latest       the latest of those dates
#   conditions   the HTTP headers that ask the server to send it again only if it has changed
DownloadNote = dict[str, Any]


@dataclass(frozen=True)
class RefreshResult:
    """What a refresh brought."""

    sources: Mapping[str, SourceState]  # by the source's name
    findings: Sequence[Finding]
    new: MonthsByName  # the months that gained an observation, or one at another date
    revised: MonthsByName  # the months whose observation has changed in value
    outdated: Sequence[OutdatedMonth]  # the schemes and months that need running


def refresh_and_tell(workspace: Workspace) -> RefreshResult:
    """Downloads every source, and sends an alert for each that has newly failed, gone quiet or recovered."""
    with watched_run(workspace, "refresh"):
        store = Store.of(workspace)
        with store.locked():
            firm = read_settings(firm_file(workspace), FirmSettings)
            result = Refresher(workspace, store, firm).refresh()
            write_whole(_last_refresh_path(store), json.dumps(datetime.now(UTC).isoformat()).encode())
        with open_alerts(workspace) as alerts:
            alerts.set_problems("refresh_failed", _failed_sources(result))
            alerts.set_problems("refresh_stale", _quiet_sources(result))
    return result


def last_refresh(store: Store) -> datetime | None:
    """When the sources were last asked for, whatever they answered; or None if there is no record of that."""
    moment = read_json(_last_refresh_path(store), None)
    return datetime.fromisoformat(moment) if moment else None


def _last_refresh_path(store: Store) -> Path:
    return store.root / "refreshed_at.json"


def _failed_sources(result: RefreshResult) -> list[Problem]:
    """A problem for each source that failed, and one for any errors in the months that were saved."""
    faults = errors(result.findings)
    problems = []
    for source in result.sources:
        own_faults = [fault for fault in faults if fault.file == f"source {source}"]
        faults = [fault for fault in faults if fault not in own_faults]
        if own_faults:
            summary = f"The download of {source} failed"
            problems.append(Problem("refresh_failed", source, summary, findings_in_words(own_faults)))
    if faults:
        problems.append(Problem("refresh_failed", "", "New market data has errors", findings_in_words(faults)))
    return problems


def _quiet_sources(result: RefreshResult) -> list[Problem]:
    problems = []
    for finding in result.findings:
        if finding.remedy == _QUIET_REMEDY:
            summary = f"The {finding.file} {finding.problem}"
            problems.append(Problem("refresh_stale", str(finding.file), summary, finding.remedy))
    return problems


class Refresher:
    """Downloads the sources in turn, checking each against the market data, including the downloads just saved.

    It writes to the store, Fundline's own folder, so the caller must hold the store's lock.
    """

    def __init__(self, workspace: Workspace, store: Store, firm: FirmSettings) -> None:
        self._workspace = workspace
        self._store = store
        self._firm = firm
        self._archive = Archive(store)
        self._notes_path = store.root / "refresh.json"
        self._notes: dict[str, DownloadNote] = {}  # by the source's name
        with suppress(FileNotFoundError, ValueError):  # without the notes, everything is asked for afresh
            self._notes = dict(json.loads(self._notes_path.read_bytes()))
        self._market = read_market_folder(workspace, firm, self._archive)

    def refresh(self) -> RefreshResult:
        """Downloads every source. One that fails is reported among the findings, and does not stop the others."""
        market_before = self._market
        states: dict[str, SourceState] = {}
        findings: list[Finding] = []
        for source, url in self._firm.refresh.sources.items():
            say(f"Downloading {source}")
            try:
                states[source] = self._fetch(source, url)
            except RequestError as error:
                states[source] = "failed"
                findings.append(Finding(f"was not downloaded: {error}", TRY_LATER, f"source {source}"))
            except Refusal as refusal:
                states[source] = "failed"
                for fault in errors(refusal.findings):
                    # With no `check`, the message does not offer a waiver, since the download was not saved.
                    findings.append(replace(fault, file=f"source {source}", remedy=TRY_LATER, check=None))
            findings += self._warn_if_quiet(source)

        changed = _changed_months(market_before, self._market)
        new, revised = _new_and_revised(changed, market_before, self._market)
        findings += _errors_in_added_months(changed, market_before, self._market)
        outdated = outdated_months(self._store, self._market, self._workspace.schemes())
        return RefreshResult(sources=states, findings=findings, new=new, revised=revised, outdated=outdated)

    def _fetch(self, source: str, url: str) -> SourceState:
        """Downloads one source, and saves it if it has changed. Raises if the download fails or is refused."""
        note = self._usable_note(source, url)
        response = self._download(url, note.get("conditions", {}))
        if response is None:  # the server says that it has not changed
            return "unchanged"
        file = InputFile(self._unused_file_name(source, response.data), response.data)
        has_changed = file.sha256 != note.get("sha256")
        if has_changed:
            last_dates = self._check_and_save(file, response, note.get("ends", {}))
            note = {
                "source": content_id(url),
                "file": file.name,
                "sha256": file.sha256,
                "ends": last_dates,
                "latest": max(last_dates.values()),
            }
        self._notes[source] = note | {"conditions": response.conditions}
        write_whole(self._notes_path, json.dumps(self._notes).encode())
        return "downloaded" if has_changed else "unchanged"

    def _download(self, url: str, conditions: dict[str, str]) -> Download | None:
        """Downloads a file, keeping to any wait that its server asked for earlier, and remembering any new one."""
        settings = self._firm.refresh
        path = self._store.root / "refresh_waits.json"
        waits: dict[str, str] = read_json(path, {})  # by a hash of the address
        wait = waits.get(content_id(url))
        keep_waiting(datetime.fromisoformat(wait) if wait else None, "the server")
        try:
            return download(url, conditions, settings.timeout_seconds, settings.retries)
        except RequestError as error:
            if error.not_before:
                write_whole(path, json.dumps(waits | {content_id(url): error.not_before.isoformat()}).encode())
            raise

    def _usable_note(self, source: str, url: str) -> DownloadNote:
        """The note of a source's last download, or an empty one if the address has changed or the file has gone."""
        note = self._notes.get(source, {})
        if note.get("source") == content_id(url) and (self._workspace.root / note["file"]).is_file():
            return note
        return {}

    def _check_and_save(self, file: InputFile, response: Download, last_dates_before: dict[str, str]) -> dict[str, str]:
        """Adds a download to the market data unless it is refused, and returns the last date of each series in it."""
        last_dates = check_download(file, response, self._firm, last_dates_before)
        # Read the market data as it would be with this file added, before saving the file to market/.
        market_with_file = read_market_folder(self._workspace, self._firm, self._archive, [self._archive.keep(file)])
        refuse_on_error(errors_introduced(self._market, market_with_file))
        write_whole(self._workspace.root / file.name, file.data)
        self._market = market_with_file
        return last_dates

    def _unused_file_name(self, source: str, content: bytes) -> str:
        """A path for a new download, from the time and a number that distinguishes downloads in the same second."""
        folder = f"market/downloads/{source}"
        timestamp = f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
        number = 1
        while any((self._workspace.root / folder).glob(f"{timestamp}-{number}.*")):
            number += 1
        return f"{folder}/{timestamp}-{number}.{_file_suffix(content)}"

    def _warn_if_quiet(self, source: str) -> list[Finding]:
        """A warning if the source's latest observation is so old that the publisher may have stopped it."""
        latest = self._notes.get(source, {}).get("latest")
        if not latest or (date.today() - date.fromisoformat(latest)).days <= _QUIET_DAYS:
            return []
        return [Finding(f"has nothing after {latest}", _QUIET_REMEDY, f"source {source}", severity="warning")]


def _file_suffix(content: bytes) -> str:
    """The suffix for a download, going by its first bytes. Anything that is not recognised is read as CSV."""
    if content.startswith(b"PAR1"):
        return "parquet"
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return "xls"
    if content.startswith(b"PK"):  # a zip file; an Excel workbook is a zip file with a particular entry
        return "xlsx" if b"[Content_Types].xml" in content else "zip"
    return "csv"


def _changed_months(before: Observations, after: Observations) -> list[NameAndMonth]:
    """The name and month of each observation that the refresh has added or changed."""
    changed = []
    for name, month in sorted(after.rows_by_month):
        if after.content(name, month) != before.content(name, month):
            changed.append((name, month))
    return changed


def _new_and_revised(
    changed: Sequence[NameAndMonth], before: Observations, after: Observations
) -> tuple[MonthsByName, MonthsByName]:
    """Splits the changed months into new and revised. A month is revised if the day of its observation is the same."""
    new: MonthsByName = defaultdict(list)
    revised: MonthsByName = defaultdict(list)
    for name, month in changed:
        if _day_observed(before, name, month) == _day_observed(after, name, month):
            revised[name].append(month)
        else:
            new[name].append(month)
    return new, revised


def _day_observed(market: Observations, name: str, month: date) -> date | None:
    """The day of the observation that stands for a month, or None if the month has none."""
    rows = market.rows_by_month.get((name, month))
    return rows[0]["date"] if rows else None


def _errors_in_added_months(
    changed: Sequence[NameAndMonth], before: Observations, after: Observations
) -> list[Finding]:
    """The errors in the months by which each series has been extended. They did not stop the download being saved."""
    findings = []
    for name, month in changed:
        if month > before.last_month.get(name, date.max):
            findings += lasting_errors(after.findings.get((name, month), ()))
    return findings
