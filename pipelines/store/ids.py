"""Finds the batch that holds a figure, without opening the others.

A key is the first digits of an id, followed by the number of its batch. A run's keys are stored in order.
"""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from fundline.pipelines.store.paths import Store

SHORTEST = 6
Prefixes = NDArray[np.int64]
_DIGITS, _BATCH_BITS = 9, 24
_IN_A_FILE, _IN_A_GROUP = 1 << 23, 1 << 16


def prefixes(ids: Iterable[str]) -> Prefixes:
    return np.fromiter((int(each[:_DIGITS], 16) for each in ids), np.int64)


class IdIndex:
    def __init__(self, run: Path) -> None:
        self._folder, self._keys, self._count, self._files = run / "ids", list[Prefixes](), 0, 0

    def add(self, batch: str, own: Prefixes) -> None:
        self._keys.append(own << _BATCH_BITS | int(batch))
        self._count += len(own)
        if self._count >= _IN_A_FILE:
            self.write()

    def write(self) -> None:
        if self._count:
            table, written = pa.table({"key": np.sort(np.concatenate(self._keys))}), pa.BufferOutputStream()
            pq.write_table(table, written, _IN_A_GROUP, use_dictionary=False, column_encoding="DELTA_BINARY_PACKED")
            self._folder.mkdir(exist_ok=True)
            (self._folder / f"{self._files:05d}.parquet").write_bytes(written.getvalue())
            self._keys, self._count, self._files = [], 0, self._files + 1


def candidates(store: Store, start: str) -> list[tuple[str, str]]:
    """Each run and batch that may have a figure whose id starts so, oldest first."""
    files = [file for run in store.runs() for file in sorted(store.run(run).glob("ids/*.parquet"))]
    if not files or len(start) < SHORTEST or not re.fullmatch("[0-9a-f]+", start):
        return []
    low, high = (int(start[:_DIGITS].ljust(_DIGITS, digit), 16) << _BATCH_BITS for digit in "0f")
    keys = pl.scan_parquet(files, glob=False, hive_partitioning=False, include_file_paths="file")
    found = keys.filter(pl.col("key").is_between(low, high + (1 << _BATCH_BITS) - 1)).collect()
    return sorted({(Path(file).parts[-3], f"{key % (1 << _BATCH_BITS):05d}") for key, file in found.iter_rows()})
