"""Uses the size of some amounts as evidence of their units.

A title that says "monthly" may have been left in place by someone who converted the figures. Pensions of about 600 bear
the title out. Pensions of about 7,000 do not, since few schemes pay their middle member 84,000 a year.
"""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import polars as pl

from fundline.pipelines.readers.amount_groups import Amounts

# The sizes below suit currencies whose unit is worth roughly a pound.
CURRENCIES_WITH_SIZES = (None, "GBP", "EUR", "USD", "AUD", "CAD", "NZD", "CHF", "SGD")
_MOST_MEMBERS_MEASURED = 20_000


class Fit(IntEnum):
    """How well a conversion fits the size of the amounts."""

    NEEDED = 0  # they are unusual as they stand, and usual once converted
    POSSIBLE = 1  # they are usual either way
    UNLIKELY = 2
    ABSURD = 3


class Sizes(NamedTuple):
    small: float  # below this is unusual
    large: float  # above this is unusual
    absurd: float


# For members these are of the median, in a year. For a fund they are of the table's largest amount.
SIZES = {
    "pension": Sizes(1_200, 25_000, 60_000),
    "salary": Sizes(8_000, 120_000, 250_000),
    "fund": Sizes(1e4, 1e11, 1e12),
}


def kind_of(group: Amounts) -> str | None:
    """The key of `SIZES` for a group, or None if it has no usual size."""
    if group.is_yearly and group.column.name != "payroll":
        return "salary" if "salary" in group.column.name else "pension"
    return "fund" if group.is_sum_of_money else None


class Measurer:
    """Measures the groups of one sheet. `heads` has each row's head count, if its amounts are totals for a group."""

    def __init__(self, row_count: int, heads: pl.Series | None, currency: str | None) -> None:
        self._step = row_count // _MOST_MEMBERS_MEASURED + 1  # a sample gives a median well enough
        self._heads = heads
        self.knows_sizes = currency in CURRENCIES_WITH_SIZES

    def size(self, factors: Mapping[Amounts, float]) -> float:
        """The size of some groups of one kind, each times its factor. A member's tranches are added together."""
        if kind_of(next(iter(factors))) == "fund":
            return max(group.cells["amount"].abs().sort()[-1] * factor for group, factor in factors.items())  # type: ignore[no-any-return]
        own = [group for group in factors if group.column.name.startswith("pension_") or group.column.name == "salary"]
        cells = pl.concat(group.cells.with_columns(pl.col("amount") * factors[group]) for group in own or factors)
        sample = cells.filter(pl.col("index") % self._step == 0) if len(cells) > _MOST_MEMBERS_MEASURED else cells
        members = (sample if len(sample) else cells).group_by("index").agg(pl.col("amount").sum())
        heads = 1.0 if self._heads is None else self._heads.gather(members["index"])
        return float(pl.select((pl.lit(members["amount"]) / heads).median()).item() or 0.0)

    def fit(self, before: Mapping[Amounts, float], after: Mapping[Amounts, float]) -> Fit:
        """How well it fits some groups of one kind to multiply them by the factors `after`, and not by `before`."""
        kind = kind_of(next(iter(before)))
        if kind is None:
            return Fit.NEEDED
        if not self.knows_sizes:
            return Fit.POSSIBLE
        small, large, absurd = SIZES[kind]
        as_written, converted = self.size(before), self.size(after)
        if converted < as_written:  # as from pence
            if as_written > large:
                return Fit.NEEDED
            return Fit.ABSURD if converted < small / 10 else Fit.UNLIKELY
        if converted > absurd:
            return Fit.UNLIKELY if as_written < small else Fit.ABSURD
        if converted > large:
            return Fit.UNLIKELY
        return Fit.NEEDED if as_written < small else Fit.POSSIBLE
