"""Downloads the firm's sources into market/downloads. Each is a new file, so every vintage is kept."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from itertools import count
from typing import Any, Literal

import polars as pl

from fundline.checks.columns import INDEX_SERIES
from fundline.checks.findings import Finding, Refusal, errors, gate
from fundline.models.dates import previous_month_end
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.market.download import Download, DownloadError, download
from fundline.pipelines.market.folder import market_of
from fundline.pipelines.market.observations import Observations
from fundline.pipelines.monthly.outdated import Outdated, outdated
from fundline.pipelines.publishers.observed import faults_in
from fundline.pipelines.publishers.recognise import read_market_file
from fundline.pipelines.settings.firm import FirmSettings
from fundline.pipelines.store.archive import Archive
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.input_file import InputFile
from fundline.pipelines.workspace.paths import Workspace
from fundline.pipelines.workspace.progress import say

QUIET_DAYS = 135  # longer than even a quarterly series goes without a new observation
_KEPT = "What was held is unchanged. Try again later, or check the address in fundline.toml."
_REPEATS = 5  # observations of an index or a whole curve
_SUFFIXES = {b"PAR1": "parquet", b"\xd0\xcf\x11\xe0": "xls"}


@dataclass
class Refreshed:
    sources: dict[str, Literal["downloaded", "unchanged", "failed"]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    new: dict[str, list[date]] = field(default_factory=lambda: defaultdict(list))
    revised: dict[str, list[date]] = field(default_factory=lambda: defaultdict(list))
    outdated: list[Outdated] = field(default_factory=list)


class Refresher:
    """The caller holds the store's lock."""

    def __init__(self, workspace: Workspace, store: Store, firm: FirmSettings) -> None:
        self._workspace, self._store, self._firm, self._archive = workspace, store, firm, Archive(store)
        self._notes = store.root / "refresh.json"
        self._last: dict[str, Any] = {}
        with suppress(FileNotFoundError, ValueError):  # without them, everything is asked for afresh
            self._last = dict(json.loads(self._notes.read_bytes()))
        self._market = market_of(workspace, firm, self._archive)

    def refresh(self) -> Refreshed:
        before, result = self._market, Refreshed()
        for name, url in self._firm.refresh.sources.items():
            say(f"Downloading {name}")
            try:
                result.sources[name] = "downloaded" if self._fetch(name, url) else "unchanged"
            except DownloadError as error:
                result.sources[name] = "failed"
                result.findings.append(Finding(f"was not downloaded: {error}", _KEPT, f"source {name}"))
            except Refusal as refusal:
                result.sources[name] = "failed"
                faults = errors(refusal.findings)
                result.findings += [replace(each, file=f"source {name}", remedy=_KEPT, check=None) for each in faults]
            if (latest := self._last.get(name, {}).get("latest")) and (
                date.today() - date.fromisoformat(latest)
            ).days > QUIET_DAYS:
                remedy = "If it should have more, the series may have been discontinued or moved."
                result.findings.append(
                    Finding(f"has nothing after {latest}", remedy, f"source {name}", severity="warning")
                )
        for key in sorted(self._market.held):
            if (now := self._market.content(*key)) != (was := before.content(*key)):
                (result.revised if was and was[0][0] == now[0][0] else result.new)[key[0]].append(key[1])
                if key[1] > before.last_month.get(key[0], date.max):
                    result.findings += [
                        each for each in errors(self._market.findings.get(key, ())) if each.check != "days_old"
                    ]
        result.outdated = outdated(self._store, self._market, self._workspace.schemes())
        return result

    def _fetch(self, name: str, url: str) -> bool:
        settings, last = self._firm.refresh, self._last.get(name, {})
        if last.get("source") != content_id(url) or not (self._workspace.root / last["file"]).is_file():
            last = {}
        got = download(url, last.get("conditions", {}), settings.timeout_seconds, settings.retries)
        if got is None:
            return False
        file = InputFile(self._new_name(name, got.data), got.data)
        fresh: bool = file.sha256 != last.get("sha256")
        if fresh:
            ends = self._vetted(file, got, last.get("ends", {}))
            market = market_of(self._workspace, self._firm, self._archive, [self._archive.keep(file)])
            gate(self._harm(market))
            write_whole(self._workspace.root / file.name, file.data)
            self._market = market
            last = {
                "source": content_id(url),
                "file": file.name,
                "sha256": file.sha256,
                "ends": ends,
                "latest": max(ends.values()),
            }
        self._last[name] = last | {"conditions": got.conditions}
        write_whole(self._notes, json.dumps(self._last).encode())
        return fresh

    def _new_name(self, name: str, data: bytes) -> str:
        suffix = _SUFFIXES.get(data[:4]) or (
            ("xlsx" if b"[Content_Types].xml" in data else "zip") if data[:2] == b"PK" else "csv"
        )
        folder, now = self._workspace.root / "market/downloads" / name, f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
        number = next(number for number in count(1) if not any(folder.glob(f"{now}-{number}.*")))
        return f"market/downloads/{name}/{now}-{number}.{suffix}"

    def _vetted(self, file: InputFile, got: Download, ends_before: dict[str, str]) -> dict[str, str]:
        """The last date of each series or curve in it, if it is whole and is no step back."""

        def refuse(problem: str) -> Refusal:
            return Refusal(Finding(problem, _KEPT))

        described = self._firm.described(file.name)
        reading = read_market_file(file, described)
        if reading is None or reading.frame.is_empty():
            raise refuse("gave a web page, not data" if b"<html" in file.data[:2000].lower() else "gave no market data")
        if file.name.endswith(".csv") and not got.length_known and not file.data.rstrip(b"\0").endswith(b"\n"):
            raise refuse("seems to be cut off: the server gave no length, and the last line has no end")
        frame = reading.frame.with_columns(name=pl.col("curve" if "curve" in reading.frame else "series"))
        if frame["date"].has_nulls() or frame["name"].has_nulls():
            gate(faults_in(reading, file))
        ends = {name: str(day) for name, day in frame.group_by("name").agg(pl.max("date")).rows()}
        for name, before in ends_before.items():
            if ends.get(name, "") < before:
                raise refuse(
                    f"gave {name} only to {ends.get(name, 'no date')}, where its last download reached {before}"
                )
        if frozen := _frozen(frame):
            raise refuse(f"gave {frozen[0]} frozen: its last {_REPEATS} observations are all the same")
        return ends

    def _harm(self, market: Observations) -> Iterator[Finding]:
        """The errors that a download would bring to data that had none."""
        yield from (each for each in errors(market.file_findings) if each not in self._market.file_findings)
        for key, found in market.findings.items():
            if key in self._market.held and not errors(self._market.findings.get(key, ())):
                yield from (each for each in errors(found) if each.check != "days_old")
        stilled = Counter(
            name
            for name, month in self._market.held
            if _still(market, name, month) and not _still(self._market, name, month)
        )
        for name in (name for name, months in stilled.items() if months > 1):
            yield Finding(f"gave {name} frozen, in months where it had moved", _KEPT)


def _still(market: Observations, name: str, month: date) -> bool:
    now, before = ([value for *_, value in market.content(name, each)] for each in (month, previous_month_end(month)))
    return now == before


def _frozen(frame: pl.DataFrame) -> list[str]:
    """A single rate may rightly stand still, as Bank Rate does."""
    if "series" in frame:
        frame = frame.filter(pl.col("series").is_in(INDEX_SERIES)).with_columns(rate="value", term=0)
    by_date = frame.sort("date", "term").group_by("name", "date", maintain_order=True).agg("rate")
    recent = pl.col("rate").tail(_REPEATS)
    frozen = by_date.group_by("name").agg(frozen=(recent.len() == _REPEATS) & (recent.n_unique() == 1))
    return sorted(frozen.filter("frozen")["name"])
