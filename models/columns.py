"""Polars columns as NumPy arrays over the same memory, for the passes that must touch each member only once."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fundline.models.arrays import Floats


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Contiguous and read-only, so that a compiled pass sees one type of array."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


class Column(NamedTuple):
    values: NDArray[Any]  # arbitrary where blank
    given: NDArray[np.uint8]  # a bit for each row, as in Arrow

    @classmethod
    def of(cls, cells: pl.Series | Floats) -> "Column":
        """Of numbers, or of dates as days since 1970."""
        if isinstance(cells, np.ndarray):
            return cls(frozen(cells), frozen(np.full((len(cells) + 7) // 8, 0xFF, np.uint8)))
        if not cells.has_nulls():
            return cls.of(cells.to_physical().to_numpy())
        array = cells.to_arrow()
        bits, data = array.buffers()
        values = np.frombuffer(data, np.int32 if cells.dtype == pl.Date else np.float64, array.offset + len(cells))
        if array.offset:
            given = np.packbits(cells.is_not_null().to_numpy(), bitorder="little")
        else:
            given = np.frombuffer(bits, np.uint8, (len(cells) + 7) // 8)
        return cls(frozen(values[array.offset :]), frozen(given))

    def filled(self) -> Floats:
        """With nil for a blank."""
        return np.where(np.unpackbits(self.given, count=len(self.values), bitorder="little"), self.values, 0.0)


def words(text: pl.Series) -> NDArray[np.uint64]:
    """Two numbers for each cell. Arrow keeps text of up to 12 bytes in them, so equal text has equal numbers."""
    array = (text if text.dtype == pl.String else text.cast(pl.String)).to_arrow(compat_level=pl.CompatLevel.newest())
    views = np.frombuffer(array.buffers()[1], np.uint64, 2 * (array.offset + len(text)))
    return frozen(views[2 * array.offset :])
