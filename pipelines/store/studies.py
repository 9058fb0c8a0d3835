"""Keeps the figures of studies, such as a projection of a scheme's funding, which are asked for one at a time.

The monthly job keeps its figures in the *store*, which has a folder for each *run* and files for each *batch* of
schemes in the run. Studies are kept apart, in store/studies/. That folder is laid out as a store of its own, in which
each study is a run with one batch, so the same code can trace a study's figures and a month's figures.

A *node* is a figure or one of its *sources*, such as a value read from a file.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

import polars as pl

from fundline.models.lineage.nodes import Node, content_id
from fundline.pipelines.store.batches import BatchBuilder
from fundline.pipelines.store.ids import IdIndex
from fundline.pipelines.store.parquet import scan_batches
from fundline.pipelines.store.paths import BatchPlace, Store, batch_name, run_number
from fundline.pipelines.store.renames import Renames
from fundline.pipelines.store.run_tables import time_and_version
from fundline.pipelines.workspace.atomic import replacing

_ONLY_BATCH = batch_name(0)
_DETAILS_FILE = "study.json"


@dataclass(frozen=True)
class KeptStudy:
    """A study that is in the store."""

    place: BatchPlace
    name: str  # the kind of study, such as "funding"
    scheme: str | None
    date: date
    time_and_version: dict[str, Any]  # when it was recorded, and by what versions of Fundline and the calculation


class Studies:
    """The studies that are kept in one store."""

    def __init__(self, store: Store) -> None:
        self.store = Store(store.root / "studies")
        self._renames = Renames.of(store)

    def keep(self, name: str, scheme: str | None, at: date, nodes: Sequence[Node]) -> BatchPlace:
        """Stores a study's figures and sources, and returns where they are. The caller must hold the store's lock.

        `at` is the study's date. If the last study with the same name, scheme and date has the same nodes, nothing is
        stored, and that study's place is returned.
        """
        nodes_hash = content_id(sorted(node.id for node in nodes))
        earlier = [study for study in self.kept(name, scheme) if study.date == at]
        if earlier and earlier[-1].place.run.endswith(nodes_hash):  # a run's name ends with the hash of its nodes
            return earlier[-1].place

        number = max(map(run_number, self.store.runs()), default=0) + 1
        run = f"{number:06d}-{nodes_hash}"
        details = {"name": name, "scheme": scheme, "date": at, **time_and_version()}
        with replacing(self.store.run(run)) as folder:
            _write_nodes(folder, run, nodes)
            (folder / _DETAILS_FILE).write_text(json.dumps(details, default=str), "utf-8")
        return BatchPlace(run, _ONLY_BATCH)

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
