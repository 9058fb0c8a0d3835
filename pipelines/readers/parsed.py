"""The result of parsing one column of text: its values, and the cells that could not be read for certain.

The parsers never guess. A cell that could be read in two ways, such as 01/02/1960, is left null and marked with a
`Doubt`. The checks on the table then report an error for that cell, using the doubt's wording.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl


class Doubt(NamedTuple):
    """Why a cell cannot be read for certain, and what the user can do about it."""

    problem: str
    remedy: str  # any {where} in it is replaced by the place for the setting, such as "under [files.members] in ..."


@dataclass(frozen=True, eq=False)
class ParsedColumn:
    """A column's parsed values, with null for each cell that is blank, unreadable or in doubt."""

    values: pl.Series
    doubts: dict[Doubt, pl.Series] = field(default_factory=dict)  # each series is true for the cells with that doubt
    warning: Doubt | None = None  # a doubt about the whole column, which does not stop it being read


def null_unless(condition: pl.Series | pl.Expr, values: pl.Series) -> pl.Series:
    """The values where the condition is true, and null elsewhere."""
    return pl.select(pl.when(condition).then(values)).to_series()
