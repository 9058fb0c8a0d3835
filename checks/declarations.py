"""How an input table is declared: its columns, the rules that each row obeys, and its key.

Together these are the table's *contract*. Finding a file's headings, parsing its cells, checking them and printing the
manual's data dictionary all follow from the declarations, so a column is described in one place only.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Literal, NamedTuple

import polars as pl

YEARLY_AMOUNT = "currency a year"  # the unit of salaries and pensions, which a file may give by the month or the week


@dataclass(frozen=True)
class InputColumn:
    """One column of an input table.

    A "code" is text from a small set, such as a status, whose case and spacing do not matter. A "rate" is a number that
    may be written as 0.05 or as 5%.
    """

    name: str
    type: Literal["text", "code", "date", "number", "rate", "whole number"]
    meaning: str  # printed in the data dictionary
    _: KW_ONLY
    unit: str = ""
    blank: bool = False  # whether a cell may be empty
    optional: bool = False  # whether a file may leave the column out; it is then read as all blank, unless it is rare
    rare: bool = False  # whether the parsed table omits the column when the file does, and has no blanks in its place
    choices: tuple[str, ...] = ()  # the only codes allowed, if there is such a list
    minimum: float | None = None
    maximum: float | None = None
    whole_months: bool = False  # whether a month alone, such as 2021-12, is accepted as that month's last day
    aliases: tuple[str, ...] = ()  # other usual headings

    @property
    def dtype(self) -> pl.DataType:
        """The polars type of the parsed values. Whole numbers are floats, so that 65.9 is refused and not cut to 65."""
        if self.type in ("text", "code"):
            return pl.String()
        if self.type == "date":
            return pl.Date()
        if self.type in ("number", "rate", "whole number"):
            return pl.Float64()
        raise ValueError(f"Column {self.name} has the unknown type {self.type}.")

    @property
    def is_a_choice(self) -> pl.Expr:
        """True for each cell that is one of the `choices`, and null for a blank. It is quicker than `is_in`."""
        return pl.any_horizontal(pl.col(self.name) == choice for choice in self.choices)


@dataclass(frozen=True, eq=False)
class Rule:
    """A condition that each row must meet, and what to tell the user of a row that does not.

    A row passes if `holds` is true or null. A comparison with a blank cell is null, so blanks pass unless the rule
    tests for them.
    """

    column: str  # the column that the error message names, and whose value it quotes
    holds: pl.Expr
    problem: str
    remedy: str


class DateRange(NamedTuple):
    """The earliest and the latest that a date can be, each of which may depend on the rest of its row."""

    earliest: pl.Expr
    latest: pl.Expr


@dataclass(frozen=True)
class Table:
    """The contract for one kind of input table, such as a membership extract or an asset statement."""

    name: str
    columns: tuple[InputColumn, ...]
    key: tuple[str, ...] = ()  # no two rows may agree in all of these columns
    rules: tuple[Rule, ...] = ()
    # For a column of dates, the range in which they must lie. It settles the century of a two-digit year.
    possible_dates: Mapping[str, DateRange] = field(default_factory=dict)


# Declares a column that most files leave out, and whose cells may be blank.
rare_column = partial(InputColumn, blank=True, optional=True, rare=True)


def amount_column(
    name: str, meaning: str, *, unit: str = "currency", optional: bool = True, aliases: tuple[str, ...] = ()
) -> InputColumn:
    """A column of money that cannot be negative, and whose cells may be blank."""
    return InputColumn(name, "number", meaning, unit=unit, blank=True, optional=optional, minimum=0, aliases=aliases)
