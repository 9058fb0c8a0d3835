"""The figures of studies. Each study is kept like a run of one batch, so the same code traces both."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from importlib.metadata import version
from typing import Any

import polars as pl

from fundline.models.lineage.nodes import CALCULATION_VERSION, Node, content_id
from fundline.pipelines.store.batches import Lineage
from fundline.pipelines.store.ids import IdIndex
from fundline.pipelines.store.nodes import Place, scan
from fundline.pipelines.store.paths import Store
from fundline.pipelines.workspace.atomic import replacing

_BATCH = "00000"


@dataclass(frozen=True)
class KeptStudy:
    place: Place
    name: str
    scheme: str | None
    date: date
    about: dict[str, Any]  # when it was recorded, and by what version


class Studies:
    def __init__(self, store: Store) -> None:
        self.store = Store(store.root / "studies")

    def keep(self, name: str, scheme: str | None, at: date, nodes: Sequence[Node]) -> Place:
        """The caller holds the store's lock. A study that repeats the last of its kind is not kept twice."""
        digest = content_id(sorted(node.id for node in nodes))
        like = [each for each in self.kept(name, scheme) if each.date == at]
        if like and like[-1].place[0].endswith(digest):
            return like[-1].place
        run = f"{max((int(each[:6]) for each in self.store.runs()), default=0) + 1:06d}-{digest}"
        lineage = Lineage(run)
        lineage.add_nodes(nodes)
        batch = lineage.batch()
        about: dict[str, object] = {"name": name, "scheme": scheme, "date": at}
        about["recorded_at"] = datetime.now(UTC).replace(tzinfo=None)
        about |= {"fundline_version": version("fundline"), "calculation_version": CALCULATION_VERSION}
        with replacing(self.store.run(run)) as draft:
            for table in ("figures", "sources"):
                (draft / table).mkdir(parents=True)
                (draft / table / f"{_BATCH}.parquet").write_bytes(batch.tables[table])
            index = IdIndex(draft)
            index.add(_BATCH, batch.ids)
            index.write()
            (draft / "study.json").write_text(json.dumps(about, default=str), "utf-8")
        return run, _BATCH

    def study(self, run: str) -> KeptStudy:
        about = json.loads((self.store.run(run) / "study.json").read_bytes())
        about["recorded_at"] = datetime.fromisoformat(about["recorded_at"])
        return KeptStudy(
            (run, _BATCH), about.pop("name"), about.pop("scheme"), date.fromisoformat(about.pop("date")), about
        )

    def kept(self, name: str, scheme: str | None) -> list[KeptStudy]:
        """In the order in which they were run."""
        return [each for each in map(self.study, self.store.runs()) if (each.name, each.scheme) == (name, scheme)]

    def figures(self, study: KeptStudy) -> pl.DataFrame:
        """Without working."""
        return scan(self.store, [study.place], "figures").filter(pl.col("scenario").is_null()).collect()
