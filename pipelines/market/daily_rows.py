"""Holds the numbers that were read for days other than each month's last observation, until one is asked for.

Nine years of daily curves are about 180,000 numbers, and most runs need none of them. So they stay in the frames in
which they were read, and a day's rows are picked out, compared between files and checked only when that day is used.
"""

import hashlib
import io
from collections import defaultdict
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl


class DailyRows:
    """The rows of the series, or of the curves, with the most trusted file first. `editions` describes the columns."""

    def __init__(self, rows: pl.DataFrame, value_column: str, point_columns: list[str]) -> None:
        """`point_columns` is ["term"] for curves, and empty for series."""
        self._rows = rows
        self.value_column = value_column
        self.point_columns = point_columns

    def __getstate__(self) -> dict[str, Any]:
        """Give Python's pickle module the rows in compressed form. A worker process unpacks them only if it must."""
        return {"_packed": self._packed, "value_column": self.value_column, "point_columns": self.point_columns}

    @cached_property
    def _packed(self) -> bytes:
        parquet = io.BytesIO()
        self._rows.write_parquet(parquet, compression="lz4", statistics=False)
        return parquet.getvalue()

    @cached_property
    def _rows(self) -> pl.DataFrame:
        return pl.read_parquet(self._packed)

    @cached_property
    def dates(self) -> dict[str, list[date]]:
        """The dates of each series or curve, in order."""
        dates = defaultdict(list)
        for name, day in self._rows.select("name", "date").unique().sort("date").iter_rows():
            dates[name].append(day)
        return dict(dates)

    def on(self, name: str, day: date) -> pl.DataFrame:
        """Return every file's rows for one series or curve on one day."""
        return self._rows.filter(date=day).filter(name=name)

    def digest(self, up_to: date) -> str:
        """Return a hash of all the numbers that are dated on or before a day."""
        columns = ["name", "date", *self.point_columns, self.value_column, "prefer"]
        numbers = self._rows.filter(pl.col("date") <= up_to).select(columns).unique().sort(columns)
        return hashlib.sha256(numbers.write_csv().encode()).hexdigest()
