"""Keeps a copy of every input file, and remembers what was read from each, so that no file is parsed twice.

    store/archive/SHA256                the copy of a file, named by its checksum
    store/tables/TABLE/KEY.parquet      the table that was read from the file
    store/cache/KEY.json                a note of how the reading went, with its findings (errors and warnings)

A *reading* is the result of parsing one file into a table. Its KEY is a hash of the file's bytes, the settings with
which the file was read, and `READER_VERSION`. The cache also holds the results of checks.
"""

import hashlib
import json
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from fundline.checks.columns import ASSETS, CURVES, SERIES
from fundline.checks.expectations import judge_ranges
from fundline.checks.extremes import as_one_result, validate_extremes
from fundline.checks.findings import Finding, Refusal
from fundline.checks.members import MEMBERS
from fundline.checks.plausibility import Limit
from fundline.checks.suites import Suite
from fundline.checks.validating import Json, Validate, validate
from fundline.models.lineage.nodes import content_id
from fundline.pipelines.intake import Intake
from fundline.pipelines.publishers.observed import PROVENANCE_COLUMNS
from fundline.pipelines.readers.places import SheetAccount
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.store.parquet import as_parquet
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.store.suite_results import result_path, stored_result
from fundline.pipelines.workspace.atomic import patiently, remove, write_whole
from fundline.pipelines.workspace.input_file import InputFile

# Raise this with any change to a reader or a check, so that archived files are read afresh.
READER_VERSION = 9

_MOST_KEPT_IN_MEMORY = 256

T = TypeVar("T")
# A note is the JSON in one file of store/cache. The note of a reading has these keys:
#   refused     whether the file had errors that prevent its use
#   findings    the errors and warnings
#   table       the kind of table read, such as "members", or None if the file gave no table
#   sheet       the worksheet that was read (present only if there is a table)
#   account     what became of each of the file's sheets and columns (present only if there is a table)
#   sha256      the checksum of the stored table (present only if there is a table)
_Note = dict[str, Any]
_NoteAndTable = tuple[_Note, pl.DataFrame | None]


@dataclass
class ArchivedFile:
    """An input file that a run has used."""

    file: str  # its path in the workspace
    sha256: str
    scheme: str | None  # None for a file that all schemes share, such as the market's
    date: date | None  # the date of a membership extract; None for any other file
    reading: str | None = None  # the key of the table that was read from it, once there is one

    def to_row(self) -> dict[str, Any]:
        """The file's row in a run's "files" table."""
        return {
            "file": self.file,
            "sha256": self.sha256,
            "scheme": self.scheme,
            "date": self.date,
            "reading": self.reading,
        }


class Archive(Intake):
    """Opens and reads input files for a run, copying each to the store and reusing the results of earlier runs.

    `Intake` is the interface through which a valuation gets all its files. An `Archive` writes to the store, so it must
    be used only while the run holds the store's lock.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        # The files in use, by name and scheme. `keep` adds to these, and `release` takes them out.
        self.files: dict[tuple[str, str | None], ArchivedFile] = {}
        self.files_parsed: list[str] = []  # the names of the files that had to be read afresh
        self._in_memory: dict[Hashable, Any] = {}  # what schemes share, by its context
        # The suite's name and the note's key of each result of Great Expectations that this process has relied on.
        self._validations: list[tuple[str, str]] = []
        self._write_empty_tables()

    def keep(self, file: InputFile, scheme: str | None = None, at: date | None = None) -> InputFile:
        """Copies a file into the archive, and notes that the scheme uses it. `at` is the date of an extract."""
        copy = self._store.archived(file.sha256)
        if not copy.exists():
            write_whole(copy, file.data, self._store.scratch)
        self.files.setdefault((file.name, scheme), ArchivedFile(file.name, file.sha256, scheme, date=at))
        return file

    def release(self, scheme: str | None) -> list[ArchivedFile]:
        """Returns the files that a scheme has used, and forgets them. Pass None for the files shared by all."""
        keys = [key for key, file in self.files.items() if file.scheme == scheme]
        return [self.files.pop(key) for key in keys]

    def read(self, file: InputFile, reader: Callable[[InputFile], Reading | None], context: object) -> Reading | None:
        """Returns the result of `reader(file)`, or raises the reader's `Refusal`. A remembered result saves the call.

        `context` must hold everything, besides the file's bytes, on which the result depends.
        """
        key = content_id(READER_VERSION, file.sha256, context)
        note, frame = self._in_memory.get(key) or self._stored_reading(key) or self._read_afresh(file, reader, key)

        # The findings are given the file's present name, as the same bytes may first have been read under another.
        findings = tuple(Finding.from_json(finding | {"file": file.name}) for finding in note["findings"])
        if note["refused"]:
            raise Refusal(*findings)
        if frame is None:
            return None
        for archived in self.files.values():
            if archived.file == file.name:
                archived.reading = key
        account = tuple(map(SheetAccount.from_json, note["account"]))
        return Reading(note["table"], frame, note["sheet"], findings, key, account)

    def shared(self, context: Hashable, work: Callable[[], T]) -> T:
        """The result of `work`, which is not called if a recent scheme had the same `context`."""
        result: T | None = self._in_memory.get(context)
        if result is None:
            result = work()
            self._keep_in_memory(context, result)
        return result

    def _keep_in_memory(self, context: Hashable, result: object) -> None:
        if len(self._in_memory) >= _MOST_KEPT_IN_MEMORY:
            self._in_memory.clear()
        self._in_memory[context] = result

    def remembered(self, context: object, work: Callable[[], T]) -> T:
        """The result of `work`, which is called only once for the same `context`. The result must be fit for JSON."""
        key = content_id(READER_VERSION, context)
        note = self._load_note(key)
        if note is None or not all(_note_path(self._store, used).exists() for _, used in note.get("validations", ())):
            start = len(self._validations)
            note = {"result": work(), "validations": self._validations[start:]}
            self._save_note(key, note)
        else:
            self._validations += [(suite, used) for suite, used in note.get("validations", ())]
        result: T = note["result"]
        return result

    def validate(self, suite: Json, table: pl.DataFrame) -> Json:
        """Tests a table against a suite. The result is remembered, so a rerun never starts Great Expectations."""
        return self._remembered_result(validate, suite, table)

    def judge(self, measurements: pl.DataFrame, limits: Sequence[Limit]) -> list[list[int]]:
        """Judges the least and greatest `measurements`, and remembers the result as `validate` does."""
        return judge_ranges(measurements, limits, partial(self._remembered_result, validate_extremes))

    def _remembered_result(self, test: Validate, suite: Json, table: pl.DataFrame) -> Json:
        key = content_id(READER_VERSION, suite, table.write_csv())
        result = self._load_note(key)
        if result is None:
            result = test(suite, table)
            self._save_note(key, result)
        self._validations.append((suite["name"], key))
        return result

    @contextmanager
    def keeping_results(
        self, suites: Sequence[Suite], scheme: str | None = None, at: date | None = None
    ) -> Iterator[None]:
        """Stores the results of these suites on which the `with` block relies, even if the block refuses the data."""
        start = len(self._validations)
        try:
            yield
        finally:
            for suite in suites:
                keys = [key for name, key in self._validations[start:] if name == suite.name]
                self._keep_result(result_path(self._store, suite.name, scheme, at), list(dict.fromkeys(keys)))

    def _keep_result(self, path: Path, keys: list[str]) -> None:
        """Makes a file hold the results that have these keys, and removes the file if there are none."""
        stored = stored_result(path)
        if stored and stored["meta"].get("fundline_keys") == keys:
            return
        parts = [note for note in map(self._load_note, keys) if note]
        if not parts:
            remove(path)
            return
        result = as_one_result(parts)
        result["meta"]["fundline_keys"] = keys
        write_whole(path, json.dumps(result).encode(), self._store.scratch)

    def _load_note(self, key: str) -> _Note | None:
        try:
            note: _Note = json.loads(patiently(_note_path(self._store, key).read_bytes))
        except (FileNotFoundError, ValueError):
            return None
        return note

    def _save_note(self, key: str, note: _Note) -> None:
        write_whole(_note_path(self._store, key), json.dumps(note).encode(), self._store.scratch)

    def _stored_reading(self, key: str) -> _NoteAndTable | None:
        """The note and any table of an earlier reading, or None if either is missing or the table has been altered."""
        note = self._load_note(key)
        if note is None:
            return None
        if not note["table"]:
            return note, None
        try:
            stored_bytes = self._store.table(note["table"], key).read_bytes()
        except OSError:
            return None
        if hashlib.sha256(stored_bytes).hexdigest() != note.get("sha256"):
            return None
        frame = _as_read(pl.read_parquet(stored_bytes))
        if "age" in frame:  # a table of assumptions, such as mortality, is small and may be another scheme's too
            self._keep_in_memory(key, (note, frame))
        return note, frame

    def _read_afresh(self, file: InputFile, reader: Callable[[InputFile], Reading | None], key: str) -> _NoteAndTable:
        """Calls the reader, and stores the note of the reading and any table that it gives."""
        self.files_parsed.append(file.name)
        note: _Note = {"refused": False, "table": None, "findings": []}
        reading = None
        try:
            reading = reader(file)
        except Refusal as refusal:
            note |= {"refused": True, "findings": [finding.to_json() for finding in refusal.findings]}
        if reading is not None:
            stored_bytes = self._save_table(reading.table, key, reading.frame)
            note |= {
                "table": reading.table,
                "sheet": reading.sheet,
                "account": reading.account,
                "sha256": hashlib.sha256(stored_bytes).hexdigest(),
                "findings": [finding.to_json() for finding in reading.warnings],
            }
        self._save_note(key, note)
        return note, reading.frame if reading else None

    def _save_table(self, table: str, key: str, frame: pl.DataFrame) -> bytes:
        """Stores a table that has been read, and returns the bytes that were written."""
        data = as_parquet(_pack_pensions(frame).with_columns(reading=pl.lit(key)))
        write_whole(self._store.table(table, key), data, self._store.scratch)
        return data

    def _write_empty_tables(self) -> None:
        """Writes a file with no rows for each kind of input table that the warehouse (the analysts' database) shows.

        The warehouse shows a table as a view over all its files, and DuckDB refuses a view over no files.
        """
        key = f"empty-{READER_VERSION}"
        for table, extra_columns in (
            (CURVES, PROVENANCE_COLUMNS),
            (SERIES, PROVENANCE_COLUMNS),
            (ASSETS, {"sheet": pl.String()}),
            (MEMBERS, {"sheet": pl.String()}),
        ):
            if not self._store.table(table.name, key).exists():
                declared_columns = {column.name: column.dtype for column in table.columns}
                schema = declared_columns | {"row": pl.Int64()} | extra_columns
                self._save_table(table.name, key, pl.DataFrame(schema=schema))


def damaged_tables(store: Store, reading_keys: Iterable[str]) -> Iterator[Path]:
    """The stored tables of these readings that are missing or altered. A reading whose note is lost is passed over."""
    for key in reading_keys:
        with suppress(OSError, ValueError):
            note = json.loads(_note_path(store, key).read_bytes())
            if not _table_is_intact(store, key, note):
                yield store.table(note["table"], key)


def _note_path(store: Store, key: str) -> Path:
    return store.root / f"cache/{key}.json"


def _table_is_intact(store: Store, key: str, note: _Note) -> bool:
    """Whether a reading's stored table still has the checksum in its note. True if the reading gave no table."""
    if not note["table"]:
        return True
    noted_checksum: str = note.get("sha256", "")
    return checksum(store.table(note["table"], key)) == noted_checksum


def _pack_pensions(frame: pl.DataFrame) -> pl.DataFrame:
    """Gives every scheme's table of members the same columns, whatever its tranches. Other tables are unchanged.

    For example, the columns "pension_old" and "pension_new" are replaced by a column "tranches", which holds the text
    "old,new", and a column "pensions", which holds a list of the member's two amounts.
    """
    columns = [name for name in frame.columns if name.startswith("pension_") and name != "pension_ends"]
    if not columns:
        return frame
    tranches = ",".join(name.removeprefix("pension_") for name in columns)
    return frame.with_columns(tranches=pl.lit(tranches), pensions=pl.concat_arr(columns).arr.to_list()).drop(columns)


def _as_read(stored: pl.DataFrame) -> pl.DataFrame:
    """Takes the column of keys out of a table that has just been loaded, and undoes `_pack_pensions`."""
    stored.drop_in_place("reading")  # far quicker than `drop`, which runs a query
    if "pensions" not in stored:
        return stored
    tranches = stored.drop_in_place("tranches")[0].split(",")
    pensions = {f"pension_{name}": pl.col("pensions").list.get(number) for number, name in enumerate(tranches)}
    frame = stored.with_columns(**pensions)
    frame.drop_in_place("pensions")
    return frame
