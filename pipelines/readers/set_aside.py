"""Marks the rows among a table's records that are not records themselves, such as a statement's subtotals.

They are dropped only after the actuary's decisions are applied, since one of those may exclude such a row by name.
"""

import polars as pl

from fundline.checks.contracts import as_written

SET_ASIDE = as_written("set aside")  # the name of a column that is true in those rows


def without_rows_set_aside(text: pl.DataFrame) -> pl.DataFrame:
    """The text of a table, without any rows that are marked. If it has no marks, the same frame is returned."""
    return text.filter(~pl.col(SET_ASIDE)).drop(SET_ASIDE) if SET_ASIDE in text else text
