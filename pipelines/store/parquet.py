"""Reads and writes the Parquet files in which the store keeps its tables."""

import io
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from fundline.pipelines.store.paths import BatchPlace, Store


def scan_files(files: list[Path]) -> pl.LazyFrame:
    """The rows of the files, one after another. A `[` or `=` in a path is taken literally, and not as a pattern."""
    return pl.scan_parquet(files, glob=False, hive_partitioning=False)


def scan_batches(store: Store, places: Iterable[BatchPlace], table: str) -> pl.LazyFrame:
    """The rows that some batches have in their "figures", "sources", "descriptions" or "inputs", oldest batch first."""
    return scan_files([store.run(run) / table / f"{batch}.parquet" for run, batch in sorted(set(places))])


def read_run_table(store: Store, run: str, table: str) -> pl.DataFrame:
    """One of the tables that a run has as a whole, such as "valuations" or "findings"."""
    return scan_files([store.run(run) / f"{table}.parquet"]).collect()


def as_parquet(frame: pl.DataFrame) -> bytes:
    """The bytes of a Parquet file, for the caller to write: polars would not report a full disk as an OSError."""
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="lz4")
    return buffer.getvalue()
