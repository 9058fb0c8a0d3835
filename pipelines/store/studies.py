"""Keeps the figures of studies, such as a projection of a scheme's funding, which are asked for one at a time.

The monthly job keeps its figures in the *store*, which has a folder for each *run* and files for each *batch* of
schemes in the run. Studies are kept apart, in store/studies/. That folder is laid out as a store of its own, in which
each study is a run with one batch, so the same code can trace a study's figures and a month's figures.

A *node* is a figure or one of its *sources*, such as a value read from a file.

Each study is sealed as a run is, and has the request from which `fundline verify` can work it out again. Studies from
the first release have neither. The checksums of the studies' reports are in store/studies/reports.json, since a report
may be written again without a new run.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import BaseModel, TypeAdapter

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import Node, content_id
from fundline.pipelines.store.batches import BatchBuilder
from fundline.pipelines.store.ids import IdIndex
from fundline.pipelines.store.parquet import scan_batches
from fundline.pipelines.store.paths import BatchPlace, Store, batch_name, run_number
from fundline.pipelines.store.renames import Renames
from fundline.pipelines.store.run_tables import time_and_version
from fundline.pipelines.store.seals import seal
from fundline.pipelines.workspace.atomic import replacing, write_whole

_ONLY_BATCH = batch_name(0)
_DETAILS_FILE = "study.json"
_REPORTS_FILE = "reports.json"
_REPORT_CHECKSUMS = TypeAdapter(dict[str, dict[str, str]])


class StudyRequest(BaseModel):
    """How a study was asked for, and which files it read. Each dictionary of files has their SHA-256 by name."""

    command: str  # the word after `fundline study`
    options: dict[str, str]  # the value of each option that is not a date or a file, as Python writes it
    dates: dict[str, date]  # the options that are dates
    file_options: dict[str, tuple[str, str]]  # the name and SHA-256 of the file that each other option named
    seconds: float  # the processor's time that the study took
    shared_files: dict[str, str] = {}  # the firm's settings and decisions, and the market's files
    scheme_files: dict[str, str] = {}
    unread_files: dict[str, str] = {}  # the rest of the scheme's folder, of which the archive may have no copy
    home_currency: str | None = None  # None if no market data was read

    @property
    def files_read(self) -> dict[str, str]:
        """The name of each file that the archive should have, by its SHA-256."""
        files = (*self.shared_files.items(), *self.scheme_files.items(), *self.file_options.values())
        return {sha256: name for name, sha256 in files}


@dataclass(frozen=True)
class KeptStudy:
    """A study that is in the store."""

    place: BatchPlace
    name: str  # the kind of study, such as "funding"
    scheme: str | None
    date: date
    time_and_version: dict[str, Any]  # when it was recorded, and by what versions of Fundline and the calculation
    request: StudyRequest | None = None


class Studies:
    """The studies that are kept in one store."""

    def __init__(self, store: Store) -> None:
        self.store = Store(store.root / "studies")
        self._output = store.output
        self._renames = Renames.of(store)

    def keep(
        self, name: str, scheme: str | None, at: date, nodes: Sequence[Node], request: StudyRequest | None = None
    ) -> BatchPlace:
        """Stores a study's figures and sources, and returns where they are. The caller must hold the store's lock.

        `at` is the study's date. If the last study with the same name, scheme and date has the same nodes, nothing is
        stored, and that study's place is returned.
        """
        nodes_hash = content_id(sorted(node.id for node in nodes))
        earlier = [study for study in self.kept(name, scheme) if study.date == at]
        if earlier and earlier[-1].place.run.endswith(nodes_hash):  # a run's name ends with the hash of its nodes
            return earlier[-1].place

        previous_run = max(self.store.runs(), default=None)
        number = run_number(previous_run) + 1 if previous_run else 1
        run = f"{number:06d}-{nodes_hash}"
        details = {"name": name, "scheme": scheme, "date": at, **time_and_version()}
        if request:
            details["request"] = request.model_dump(mode="json")
        with replacing(self.store.run(run)) as folder:
            _write_nodes(folder, run, nodes)
            (folder / _DETAILS_FILE).write_text(json.dumps(details, default=str), "utf-8")
            seal(folder, self.store.run(previous_run) if previous_run else None)
        return BatchPlace(run, _ONLY_BATCH)

    def write_reports(self, place: BatchPlace, reports: Mapping[Path, bytes]) -> None:
        """Writes a study's reports, and notes the checksum of each that is in output/studies/.

        The new checksums are noted beside the old before any file is written, so that a kill leaves no false alarm.
        """
        folder = (self._output / "studies").resolve()
        new_checksums = {
            path.resolve().relative_to(folder).as_posix(): {hashlib.sha256(data).hexdigest(): place.run}
            for path, data in reports.items()
            if path.resolve().is_relative_to(folder)
        }
        noted = self.report_checksums()
        self._note_reports(noted | {name: noted[name] | new for name, new in new_checksums.items() if name in noted})
        for path, data in reports.items():
            write_whole(path, data)
        self._note_reports(noted | new_checksums)

    def report_checksums(self) -> dict[str, dict[str, str]]:
        """For each report's path in output/studies/, the SHA-256 that it should have, with the run that it reports."""
        try:
            return _REPORT_CHECKSUMS.validate_json((self.store.root / _REPORTS_FILE).read_bytes())
        except FileNotFoundError:
            return {}
        except ValueError:
            remedy = "Restore it; or delete it, after which the studies' earlier reports cannot be checked."
            raise Refusal(Finding("is damaged", remedy, f"store/studies/{_REPORTS_FILE}")) from None

    def _note_reports(self, checksums: Mapping[str, Mapping[str, str]]) -> None:
        write_whole(self.store.root / _REPORTS_FILE, json.dumps(checksums).encode())

    def study(self, run: str) -> KeptStudy:
        """The study that is stored as the run with this name."""
        details = json.loads((self.store.run(run) / _DETAILS_FILE).read_bytes())
        return KeptStudy(
            place=BatchPlace(run, _ONLY_BATCH),
            name=details["name"],
            scheme=details["scheme"] and self._renames.present_name(details["scheme"]),
            date=date.fromisoformat(details["date"]),
            time_and_version={
                "recorded_at": datetime.fromisoformat(details["recorded_at"]),
                "fundline_version": details["fundline_version"],
                "calculation_version": details["calculation_version"],
            },
            request=StudyRequest.model_validate(details["request"]) if "request" in details else None,
        )

    def kept(self, name: str, scheme: str | None) -> list[KeptStudy]:
        """The studies with this name and scheme, in the order in which they were run."""
        studies = map(self.study, self.store.runs())
        return [study for study in studies if study.name == name and study.scheme == scheme]

    def figures(self, study: KeptStudy) -> pl.DataFrame:
        """A study's figures, leaving out any marked with a scenario, as those are only intermediate working."""
        return scan_batches(self.store, [study.place], "figures").filter(pl.col("scenario").is_null()).collect()


def _write_nodes(folder: Path, run: str, nodes: Sequence[Node]) -> None:
    """Writes the nodes into a run's folder as its only batch, with the index of their ids."""
    lineage = BatchBuilder(run)
    lineage.add_nodes(nodes)
    batch = lineage.build()
    for table in ("figures", "sources"):
        (folder / table).mkdir(parents=True)
        (folder / table / f"{_ONLY_BATCH}.parquet").write_bytes(batch.tables[table])
    index = IdIndex(folder)
    index.add(_ONLY_BATCH, batch.ids)
    index.write()
