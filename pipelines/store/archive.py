"""Keeps every input under its SHA-256, with what was read from it and how it was judged."""

import hashlib
import io
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from fundline.checks.columns import ASSETS, CURVES, SERIES
from fundline.checks.findings import Finding, Refusal
from fundline.checks.members import MEMBERS
from fundline.checks.plausibility import Limit, judge
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.intake import Intake, T
from fundline.pipelines.publishers.observed import PLACE
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.workspace.atomic import write_whole
from fundline.pipelines.workspace.input_file import InputFile

# Raise this with any change to a reader or a check, so that archived files are read afresh.
READER_VERSION = 5


@dataclass
class ArchivedFile:
    file: str
    sha256: str
    scheme: str | None
    date: date | None  # an extract's
    reading: str | None = None


class Archive(Intake):
    """The caller, or the run that it works for, holds the store's lock."""

    def __init__(self, store: Store) -> None:
        self._store, self._root, self._scratch = store, store.root, store.scratch
        self.files: dict[tuple[str, str | None], ArchivedFile] = {}
        self.parsed: list[str] = []
        self._small: dict[str, pl.DataFrame] = {}  # tables of assumptions, which schemes share
        self._write_empty_tables()

    def keep(self, file: InputFile, scheme: str | None = None, at: date | None = None) -> InputFile:
        if not (copy := self._store.archived(file.sha256)).exists():
            write_whole(copy, file.data, self._scratch)
        self.files.setdefault((file.name, scheme), ArchivedFile(file.name, file.sha256, scheme, at))
        return file

    def read(self, file: InputFile, reader: Callable[[InputFile], Reading | None], context: object) -> Reading | None:
        """The reader's result or refusal, worked out once for the same bytes in the same `context`."""
        key, frame = content_id(READER_VERSION, file.sha256, context), None
        outcome = self._recall(key)
        if outcome is None or not (key in self._small or _is_sound(self._store, key, outcome)):
            outcome, frame = self._parse(file, reader, key)
            self._note(key, outcome)
        findings = tuple(Finding.from_json(each | {"file": file.name}) for each in outcome["findings"])
        if outcome["refused"]:
            raise Refusal(*findings)
        if outcome["table"] is None:
            return None
        for kept in self.files.values():
            if kept.file == file.name:
                kept.reading = key
        if frame is None:
            frame = self._stored(outcome["table"], key)
        return Reading(outcome["table"], frame, outcome["sheet"], findings, key)

    def release(self, scheme: str | None) -> list[ArchivedFile]:
        """The files kept for a scheme, or for the market, which are then forgotten."""
        return [self.files.pop(key) for key in list(self.files) if key[1] == scheme]

    def remembered(self, context: object, work: Callable[[], T]) -> T:
        if (kept := self._recall(key := content_id(READER_VERSION, context))) is None:
            self._note(key, kept := {"result": work()})
        result: T = kept["result"]
        return result

    def judge(self, measurements: pl.DataFrame, limits: Sequence[Limit]) -> list[list[int]]:
        """Remembers verdicts, so that an unchanged month never starts Great Expectations."""
        digest = hashlib.sha256(measurements.to_numpy().tobytes()).hexdigest()
        bounds = [(limit.measurement, limit.low, limit.high) for limit in limits]
        return self.remembered((digest, measurements.columns, bounds), lambda: judge(measurements, limits))

    def _recall(self, key: str) -> dict[str, Any] | None:
        try:
            kept: dict[str, Any] = json.loads((self._root / f"cache/{key}.json").read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        return kept

    def _note(self, key: str, kept: dict[str, Any]) -> None:
        write_whole(self._root / f"cache/{key}.json", json.dumps(kept).encode(), self._scratch)

    def _stored(self, table: str, key: str) -> pl.DataFrame:
        if key in self._small:
            return self._small[key]
        frame = _unpacked(
            pl.scan_parquet(self._store.table(table, key), glob=False, hive_partitioning=False)
            .drop("reading")
            .collect()
        )
        if "age" in frame:
            self._small[key] = frame
        return frame

    def _parse(
        self, file: InputFile, reader: Callable[[InputFile], Reading | None], key: str
    ) -> tuple[dict[str, Any], pl.DataFrame | None]:
        self.parsed.append(file.name)
        try:
            reading = reader(file)
        except Refusal as refusal:
            return {"refused": True, "table": None, "findings": [each.to_json() for each in refusal.findings]}, None
        if reading is None:
            return {"refused": False, "table": None, "findings": []}, None
        sha256 = hashlib.sha256(self._write_table(reading.table, key, _packed(reading.frame))).hexdigest()
        about = {"refused": False, "table": reading.table, "sheet": reading.sheet, "sha256": sha256}
        return {**about, "findings": [each.to_json() for each in reading.warnings]}, reading.frame

    def _write_table(self, table: str, key: str, frame: pl.DataFrame) -> bytes:
        write_whole(
            self._store.table(table, key), data := parquet(frame.with_columns(reading=pl.lit(key))), self._scratch
        )
        return data

    def _write_empty_tables(self) -> None:
        """DuckDB refuses a view over a folder with no files."""
        for table, extra in ((CURVES, PLACE), (SERIES, PLACE), (ASSETS, {}), (MEMBERS, {})):
            if not self._store.table(table.name, name := f"empty-{READER_VERSION}").exists():
                schema = {column.name: column.dtype for column in table.columns} | {"row": pl.Int64()} | extra
                self._write_table(table.name, name, _packed(pl.DataFrame(schema=schema)))


def _is_sound(store: Store, key: str, note: dict[str, Any]) -> bool:
    return not note["table"] or checksum(store.table(note["table"], key)) == note.get("sha256", "")


def unsound_tables(store: Store, readings: Iterable[str]) -> Iterator[Path]:
    """Of those that the cache still has a checksum for."""
    for key in readings:
        with suppress(OSError, ValueError):
            if not _is_sound(store, key, note := json.loads((store.root / f"cache/{key}.json").read_bytes())):
                yield store.table(note["table"], key)


def parquet(frame: pl.DataFrame) -> bytes:
    """Written by way of memory, since polars would not report a full disk as an OSError."""
    frame.write_parquet(written := io.BytesIO(), compression="lz4")
    return written.getvalue()


def _packed(frame: pl.DataFrame) -> pl.DataFrame:
    """Gives every scheme's members the same columns, whatever its tranches."""
    columns = [name for name in frame.columns if name.startswith("pension_")]
    if not columns:
        return frame
    tranches = ",".join(name.removeprefix("pension_") for name in columns)
    return frame.with_columns(tranches=pl.lit(tranches), pensions=pl.concat_arr(columns).arr.to_list()).drop(columns)


def _unpacked(frame: pl.DataFrame) -> pl.DataFrame:
    if "pensions" not in frame:
        return frame
    names = enumerate(frame["tranches"][0].split(","))
    pensions = {f"pension_{name}": pl.col("pensions").list.get(number) for number, name in names}
    return frame.with_columns(**pensions).drop("tranches", "pensions")
