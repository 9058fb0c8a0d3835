"""An index that says which batch of schemes holds a figure, so that tracing the figure opens no other batch's files.

A figure is a stored number, and its id is a hash of 20 hexadecimal digits. The index has one integer for each figure:

    key = prefix * 2**24 + batch

where `prefix` is the id's first 9 digits read as a number, and `batch` is the batch's number within its run. Each run
stores its keys sorted, in its folder `ids/`, so the ids that start with the same digits lie in one range of keys.

In hexadecimal, a key is just the prefix followed by six digits for the batch. A figure whose id starts 3fa91c07b, in
batch 5, has the key 3fa91c07b_000005. A search for 3fa91c reads the keys from 3fa91c000_000000 to 3fa91cfff_ffffff.
"""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from fundline.pipelines.store.paths import BatchPlace, Store, batch_name

IdPrefixes = NDArray[np.int64]  # the first digits of each of some ids, as integers

_FEWEST_DIGITS = 6  # a user may shorten an id, but must give at least this many digits
_PREFIX_DIGITS = 9
_BATCH_BITS = 24
_BATCH_MASK = (1 << _BATCH_BITS) - 1  # `key & _BATCH_MASK` is the batch's number
_KEYS_PER_FILE = 1 << 23  # bounds the memory that a large run needs for its keys
_KEYS_PER_ROW_GROUP = 1 << 16  # a search reads only the groups whose range covers the key


def id_prefixes(ids: Iterable[str]) -> IdPrefixes:
    return np.fromiter((int(id[:_PREFIX_DIGITS], 16) for id in ids), np.int64)


class IdIndex:
    """Writes one run's index. Call `add` for each batch, and `write` after the last."""

    def __init__(self, run_folder: Path) -> None:
        self._folder = run_folder / "ids"
        self._unwritten_keys: list[NDArray[np.int64]] = []
        self._unwritten_count = 0
        self._files_written = 0

    def add(self, batch: str, prefixes: IdPrefixes) -> None:
        keys = (prefixes << _BATCH_BITS) | int(batch)  # prefix * 2**24 + batch
        self._unwritten_keys.append(keys)
        self._unwritten_count += len(prefixes)
        if self._unwritten_count >= _KEYS_PER_FILE:
            self.write()

    def write(self) -> None:
        """Writes the keys that have been added since the last write, as one more file."""
        if not self._unwritten_count:
            return
        table = pa.table({"key": np.sort(np.concatenate(self._unwritten_keys))})
        buffer = pa.BufferOutputStream()
        pq.write_table(
            table,
            buffer,
            row_group_size=_KEYS_PER_ROW_GROUP,
            use_dictionary=False,
            column_encoding="DELTA_BINARY_PACKED",  # stores the gaps between the sorted keys, which take less room
        )
        self._folder.mkdir(exist_ok=True)
        (self._folder / f"{self._files_written:05d}.parquet").write_bytes(buffer.getvalue())
        self._files_written += 1
        self._unwritten_keys = []
        self._unwritten_count = 0


def candidate_batches(store: Store, id_start: str) -> list[BatchPlace]:
    """The batches that may have a figure whose id begins with `id_start`, oldest first.

    The index has only the start of each id, so the caller must look in each batch to see whether the figure is there.
    """
    files: list[Path] = []
    for run in store.runs():
        files += sorted(store.run(run).glob("ids/*.parquet"))
    if not files or len(id_start) < _FEWEST_DIGITS or not re.fullmatch("[0-9a-f]+", id_start):
        return []

    # Any digits that the user left out could be anything from 0 to f, and the figure could be in any batch.
    prefix = id_start[:_PREFIX_DIGITS]
    lowest_key = int(prefix.ljust(_PREFIX_DIGITS, "0"), 16) << _BATCH_BITS
    highest_key = (int(prefix.ljust(_PREFIX_DIGITS, "f"), 16) << _BATCH_BITS) | _BATCH_MASK
    keys = pl.scan_parquet(files, glob=False, hive_partitioning=False, include_file_paths="file")
    matches = keys.filter(pl.col("key").is_between(lowest_key, highest_key)).collect()

    places = set()
    for key, file in matches.iter_rows():
        run_folder = Path(file).parent.parent
        places.add(BatchPlace(run_folder.name, batch_name(key & _BATCH_MASK)))
    return sorted(places)
