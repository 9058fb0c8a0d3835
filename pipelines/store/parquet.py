"""Reads and writes the Parquet files in which the store, Fundline's folder of published results, keeps its tables.

Each run has a folder. A run values schemes in batches, so its large tables have a file for each batch, and its small
tables have one file for the whole run.
"""

import io
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from fundline.pipelines.store.paths import BatchPlace, Store


def scan_files(files: list[Path]) -> pl.LazyFrame:
    """The rows of the files, one after another. A `[` or `=` in a path is taken literally, and not as a pattern."""
    return pl.scan_parquet(files, glob=False, hive_partitioning=False)


def scan_batches(store: Store, places: Iterable[BatchPlace], table: str) -> pl.LazyFrame:
    """One table's rows from several batches, oldest batch first.

    `table` is "figures", "sources", "descriptions" or "inputs".
    """
    return scan_files([store.run(run) / table / f"{batch}.parquet" for run, batch in sorted(set(places))])


def read_run_table(store: Store, run: str, table: str) -> pl.DataFrame:
    """One of the tables that a run has as a whole, such as "valuations" or "findings"."""
    return scan_files([store.run(run) / f"{table}.parquet"]).collect()


def as_parquet(frame: pl.DataFrame) -> bytes:
    """The bytes of a Parquet file. The caller writes them, as polars would not report a full disk as an OSError."""
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="lz4")
    return buffer.getvalue()
