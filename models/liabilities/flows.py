"""Expected payments, and what they are worth."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from fundline.models.arrays import Floats, sums_by
from fundline.models.dates import INSTANT


class Part(NamedTuple):
    section: str | None
    status: str | None  # at the extract's date
    tranche: str | None


@dataclass(frozen=True, eq=False)
class Flows:
    terms: Floats  # years from the valuation date
    amounts: Floats
    values: Floats
    parts: dict[Part, float]

    @classmethod
    def due(cls, terms: Floats, amounts: Floats, values: Floats, parts: dict[Part, float]) -> "Flows":
        paid = amounts != 0
        return cls(terms[paid], amounts[paid], values[paid], parts)

    @classmethod
    def together(cls, several: Iterable["Flows"], loading: float = 0.0) -> "Flows":
        """A loading for expenses adds to every value, and to no payment."""
        listed, parts = list(several), defaultdict[Part, float](float)
        for flows in listed:
            for part, value in flows.parts.items():
                parts[part] += value * (1 + loading)
        return cls(
            np.concatenate([each.terms for each in listed]),
            np.concatenate([each.amounts for each in listed]),
            np.concatenate([each.values for each in listed]) * (1 + loading),
            dict(parts),
        )

    @cached_property
    def value(self) -> float:
        return float(self.values.sum())

    def by(self, key: Literal["section", "status", "tranche"]) -> dict[str, float]:
        totals = defaultdict[str, float](float)
        for part, value in self.parts.items():
            if (name := getattr(part, key)) is not None:
                totals[name] += value
        return dict(totals)

    def yearly(self, numbers: Floats, years: int = 0) -> Floats:
        """The amounts or the values, summed for each year from the valuation date."""
        return sums_by((self.terms + INSTANT).astype(np.int64), numbers, years)
