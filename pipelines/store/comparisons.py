"""Keeps the figures that compare months, such as a year's change in surplus, for as long as a page may print them.

They are made with a month's reports, and not by its run, so they lie beside the runs:

    store/comparisons/YYYY-MM/VERSION-SHA256.parquet

A file has the figures for one batch of schemes, in the columns of a run's figures. Their inputs are each other, or
published figures in the runs. Its name gives the version of the calculation and the file's own checksum, so any
change to a file shows. No file is ever removed.
"""

import hashlib
import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

import polars as pl

from fundline.models.lineage import nodes
from fundline.pipelines.store.batches import BatchBuilder
from fundline.pipelines.store.nodes import Row
from fundline.pipelines.store.parquet import scan_files
from fundline.pipelines.store.paths import Store
from fundline.pipelines.store.seals import checksum
from fundline.pipelines.workspace.atomic import write_whole

_FOLDER = "comparisons"


@dataclass(frozen=True)
class ComparisonsFile:
    """One stored file of comparisons. Its column "run" names the latest of the runs that they were made from."""

    path: Path

    @property
    def calculation_version(self) -> int:
        return int(self.path.stem.partition("-")[0])

    @property
    def is_intact(self) -> bool:
        return checksum(self.path) == self.path.stem.partition("-")[2]

    def figures(self) -> pl.DataFrame:
        return scan_files([self.path]).collect()


def comparisons_table(figures: Sequence[nodes.Figure], last_run: str) -> pl.DataFrame:
    """Comparisons as the rows that are stored. `last_run` is the latest of the runs that they were made from."""
    batch = BatchBuilder(last_run)
    batch.add_nodes({figure.id: figure for figure in figures}.values())
    return pl.read_parquet(batch.build().tables["figures"])


class ComparisonsKeeper:
    """Stores the comparisons that are made for pages. The caller must hold the store's lock while it uses this.

    While a run is staged, they wait in its folder, and are published with it or not at all.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._earlier_files = cache(self._files_by_scheme)

    def keep(self, month: date, tables: Sequence[pl.DataFrame]) -> None:
        """Stores tables of a month's comparisons as one file, unless the store has them all already."""
        figures = pl.concat(tables).with_columns(pl.col("run").max())
        if self._kept_ids(month, set(figures["scheme"])).issuperset(figures["id"]):
            return
        buffer = io.BytesIO()
        figures.rechunk().write_parquet(buffer, compression="zstd")
        data = buffer.getvalue()
        name = f"{nodes.CALCULATION_VERSION}-{hashlib.sha256(data).hexdigest()}.parquet"
        write_whole((self._store.staged or self._store.root) / _FOLDER / f"{month:%Y-%m}" / name, data)

    def _kept_ids(self, month: date, schemes: set[str]) -> set[str]:
        """The ids in the files that were made for these schemes' pages before, such as the drafts of signed pages."""
        paths = {path for scheme in schemes for path in self._earlier_files(month)[scheme]}
        return set(scan_files(list(paths)).select("id").collect()["id"]) if paths else set()

    def _files_by_scheme(self, month: date) -> dict[str, list[Path]]:
        paths = defaultdict(list)
        for file in comparisons_files(self._store, month):
            if file.is_intact:
                for scheme in scan_files([file.path]).select("scheme").unique().collect()["scheme"]:
                    paths[scheme].append(file.path)
        return paths


def comparisons_files(store: Store, month: date | None = None) -> list[ComparisonsFile]:
    """The files that were made for one month's pages, or for every month's."""
    folder = f"{month:%Y-%m}" if month else "*"
    return [ComparisonsFile(path) for path in sorted(store.root.glob(f"{_FOLDER}/{folder}/[0-9]*-*.parquet"))]


def find_comparisons(store: Store, id_start: str) -> Iterator[tuple[Row, ComparisonsFile]]:
    """Each stored comparison whose id begins with `id_start`, and its file. A figure may be in several files."""
    paths = [file.path for file in comparisons_files(store)]
    if not paths:
        return
    ids = pl.scan_parquet(paths, glob=False, hive_partitioning=False, include_file_paths="file")
    for row in ids.filter(pl.col("id").str.starts_with(id_start)).collect().iter_rows(named=True):
        file = ComparisonsFile(Path(row.pop("file")))
        yield row, file
