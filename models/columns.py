"""The columns of an extract (the table of members), as NumPy arrays that share the table's memory.

The loops in `liabilities/member_kernels.py`, which Numba compiles, take these arrays, so that a million members are
read once and never copied. The table is held by the polars library, which stores each column in Apache Arrow's layout:
one buffer of values, and a second buffer with a bit for each row that says whether the row has a value.
"""

from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fundline.models.arrays import Floats

_FIRST_ROWS = 1024
_EIGHT_ROWS_GIVEN = 0xFF  # a byte with all eight bits set


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A contiguous, read-only view of an array. Numba would compile a loop again for any other kind of array."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


class Column(NamedTuple):
    """A column of numbers or dates, some of which may be blank."""

    values: NDArray[Any]  # one for each row; the value in a blank row is arbitrary
    given: NDArray[np.uint8]  # a bit for each row, eight to a byte, which is 1 unless the row is blank

    @classmethod
    def of(cls, cells: pl.Series | Floats) -> "Column":
        """The column for a series of floats or dates, or for an array with no blanks. Dates become days since 1970."""
        row_count = len(cells)
        byte_count = (row_count + 7) // 8
        if isinstance(cells, np.ndarray):
            all_given = np.full(byte_count, _EIGHT_ROWS_GIVEN, np.uint8)
            return cls(read_only(cells), read_only(all_given))
        if not cells.has_nulls():
            return cls.of(cells.to_physical().to_numpy())

        # A series that is a slice of a longer one starts `offset` rows into the longer one's buffers.
        array = cells.to_arrow()
        given_buffer, value_buffer = array.buffers()
        value_type = np.int32 if cells.dtype == pl.Date else np.float64
        values = np.frombuffer(value_buffer, value_type, array.offset + row_count)[array.offset :]
        if array.offset:  # the slice's first bit may be in the middle of a byte, so the bits are packed afresh
            given = np.packbits(cells.is_not_null().to_numpy(), bitorder="little")
        else:
            given = np.frombuffer(given_buffer, np.uint8, byte_count)
        return cls(read_only(values), read_only(given))

    def any_above_nil(self) -> bool:
        """Whether any row has a value above nil. The first rows usually settle that, so they are tried alone first."""
        first_rows = Column(self.values[:_FIRST_ROWS], self.given)
        return bool((first_rows.filled() > 0).any() or (self.filled() > 0).any())

    def filled(self) -> Floats:
        """The values, with nil in each blank row."""
        is_given = np.unpackbits(self.given, count=len(self.values), bitorder="little")
        return np.where(is_given, self.values, 0.0)


def text_as_numbers(text: pl.Series) -> NDArray[np.uint64]:
    """Two 64-bit numbers for each cell of text, so that a compiled loop can compare cells quickly.

    Arrow keeps text of up to 12 bytes inside those two numbers, so short cells are equal if their numbers are.
    The result has the shape (2 * rows,).
    """
    if text.dtype != pl.String:
        text = text.cast(pl.String)
    array = text.to_arrow(compat_level=pl.CompatLevel.newest())
    cell_buffer = array.buffers()[1]  # the first buffer only marks the blanks
    numbers = np.frombuffer(cell_buffer, np.uint64, 2 * (array.offset + len(text)))
    return read_only(numbers[2 * array.offset :])  # a slice of a longer series starts `offset` rows into the buffer
