"""Reads the columns that an extract of members may leave out, or leave blank throughout."""

import polars as pl


def has_values(members: pl.DataFrame, column: str) -> bool:
    """Whether the extract has the column, with a value for at least one member."""
    return column in members and members.get_column(column).null_count() < members.height


def optional_column(members: pl.DataFrame, column: str, dtype: type[pl.DataType] = pl.Float64) -> pl.Expr:
    """An expression for the column, or for blanks of type `dtype` if the extract has no values in it."""
    if has_values(members, column):
        return pl.col(column)
    return pl.repeat(None, pl.len(), dtype=dtype).alias(column)
