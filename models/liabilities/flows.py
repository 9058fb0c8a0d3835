"""Expected payments of benefit, and what they are worth at the valuation date."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from fundline.models.arrays import Floats, Ints, sums_by
from fundline.models.dates import INSTANT
from fundline.models.economy.index import HORIZON
from fundline.models.liabilities.kept import locked


class Part(NamedTuple):
    """A slice of a liability. A field is None where the liability is not divided in that way."""

    section: str | None  # the name of one set of the scheme's rules
    status: str | None  # such as "active", at the date of the extract of members
    tranche: str | None  # the name of a part of the pension, or "lump_sum" in a section that pays only lump sums


class Deferment(NamedTuple):
    """Present values, divided by how long the discount rate for before retirement applies. Both have shape (terms,)."""

    terms: Floats  # years from the valuation date to the start of the benefit; nil or less if it has started
    values: Floats  # with no loading for expenses


class PartsOnDemand(Mapping[Part, float]):
    """The value of each part of some flows, worked out when it is first read. Most valuations need only the total."""

    def __init__(self, work_out: Callable[[], dict[Part, float]]) -> None:
        self._work_out = work_out

    @cached_property
    def _values(self) -> dict[Part, float]:
        return self._work_out()

    def __getitem__(self, part: Part) -> float:
        return self._values[part]

    def __iter__(self) -> Iterator[Part]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


Deferments = Callable[[], list[Deferment]]  # works them out, which only a schedule of payments asks for


class BenefitFlows(NamedTuple):
    """The fields of `Flows` for one benefit, such as a tranche. An entry whose amount is nil stands for no payment."""

    terms: Floats
    amounts: Floats
    values: Floats
    parts: Mapping[Part, float]
    deferments: Deferments = list

    @classmethod
    def of_lump_sums(cls, terms: Floats, amounts: Floats, values: Floats, part: Part) -> "BenefitFlows":
        """Makes flows, with no nil entries, of benefits that are paid at once and so are deferred until then."""
        is_paid = amounts != 0
        deferments: Deferments = partial(list, [Deferment(terms, values)])
        return cls(terms[is_paid], amounts[is_paid], values[is_paid], {part: float(values.sum())}, deferments)


@dataclass(frozen=True, eq=False)
class Flows:
    """Expected payments, in no particular order. The three arrays have shape (payments,)."""

    terms: Floats  # years from the valuation date
    amounts: Floats
    values: Floats  # present values
    parts: Mapping[Part, float]  # the total present value, divided by section, status and tranche
    deferments: Deferments = list  # complete only if the basis has a separate rate for before retirement

    @classmethod
    def together(cls, several: Iterable["BenefitFlows | Flows"], loading: float = 0.0) -> "Flows":
        """Joins several sets of flows, leaving out every entry whose amount is nil.

        Present values are multiplied by 1 + the expense `loading`, and amounts are not.
        """
        several = list(several)
        amounts = np.concatenate([flows.amounts for flows in several])
        is_paid = amounts != 0
        values = np.concatenate([flows.values for flows in several])[is_paid]
        values *= 1 + loading
        return cls(
            terms=locked(np.concatenate([flows.terms for flows in several])[is_paid]),
            amounts=locked(amounts[is_paid]),
            values=locked(values),
            parts=PartsOnDemand(partial(_loaded_parts, [flows.parts for flows in several], loading)),
            deferments=partial(_all_deferments, [flows.deferments for flows in several]),
        )

    @cached_property
    def value(self) -> float:
        """The total present value."""
        return float(self.values.sum())

    def value_by(self, key: Literal["section", "status", "tranche"]) -> dict[str, float]:
        """The present value for each section, status or tranche. Parts that belong to none are left out."""
        totals = defaultdict[str, float](float)
        for part, value in self.parts.items():
            name = getattr(part, key)
            if name is not None:
                totals[name] += value
        return dict(totals)

    def summed_by_year(self, numbers: Floats, years: int = 0) -> Floats:
        """Sums `numbers`, which are the amounts or the values, for each year from the valuation date.

        The result is padded with nil to at least `years` entries.
        """
        return sums_by(years_of_payment(self.terms), numbers, years)

    @cached_property
    def values_by_year(self) -> Floats:
        """The present value of the payments in each year from the valuation date. Shape (HORIZON,)."""
        return locked(self.summed_by_year(self.values, HORIZON))


def _loaded_parts(several: list[Mapping[Part, float]], loading: float) -> dict[Part, float]:
    totals = defaultdict[Part, float](float)
    for parts in several:
        for part, value in parts.items():
            totals[part] += value * (1 + loading)
    return dict(totals)


def _all_deferments(several: list[Deferments]) -> list[Deferment]:
    return [deferment for deferments in several for deferment in deferments()]


def years_of_payment(terms: Floats) -> Ints:
    """The whole years from the valuation date to each payment."""
    # Adding an instant keeps rounding error from moving a payment on an anniversary into the year before.
    return (terms + INSTANT).astype(np.int64)
