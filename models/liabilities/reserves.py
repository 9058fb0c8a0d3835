"""Named reserves: amounts that a basis holds on top of the value of the benefits, such as for GMP equalisation.

`Flows` are expected payments with their present values, which include the basis's loading for expenses and come before
any market value adjustment (MVA). A `Number` is a float, or an array with a value for each simulated path.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from fundline.models.arrays import Number
from fundline.models.liabilities.flows import Flows


@dataclass(frozen=True, eq=False)
class Reserve:
    """The rule for one reserve: a fixed amount, an amount for each member, or a share of the value of benefits."""

    name: str
    amount: float = 0.0
    per_member: Mapping[str, float] = field(default_factory=dict)  # by status
    tiers: tuple[tuple[float, float], ...] = ()  # the value at which each tier starts, and its share; lowest first
    tranches: tuple[str, ...] | None = None  # the tranches whose value the shares apply to, or None for all benefits
    for_expenses: bool = False

    def fixed_part(self, head_counts: Mapping[str, float]) -> float:
        """The part that does not depend on the benefits: amount + the sum over statuses of head count * per_member."""
        return self.amount + sum(head_counts.get(status, 0.0) * each for status, each in self.per_member.items())

    def share_of(self, benefits: Number) -> Number:
        """The sum over tiers of the tier's share * the part of the value of `benefits` that lies in the tier.

        For example, with 5% from nil and 2% from 4m, benefits of 10m need 5% * 4m + 2% * 6m = 320,000.
        """
        reserve = 0.0
        share_below = 0.0
        for start, share in self.tiers:
            reserve = reserve + (share - share_below) * np.maximum(benefits - start, 0.0)
            share_below = share
        return reserve


@dataclass(frozen=True, eq=False)
class Reserves:
    """All the reserves of one valuation, with what is needed to size them. It is false if there are none."""

    rules: tuple[Reserve, ...] = ()
    head_counts: Mapping[str, float] = field(default_factory=dict)  # by status, at the extract's date
    expense_loading: float = 0.0
    mva_factor: float = 1.0  # multiplies present values of benefits, on a basis that adjusts them to the market

    def __bool__(self) -> bool:
        return bool(self.rules)

    @property
    def fixed_total(self) -> float:
        """The sum of the reserves that are fixed amounts or amounts for each member."""
        return sum(reserve.fixed_part(self.head_counts) for reserve in self.rules)

    @property
    def follow_benefits(self) -> bool:
        """Whether any reserve is a share of the value of benefits."""
        return any(reserve.tiers for reserve in self.rules)

    def benefits_covered(self, reserve: Reserve, flows: Flows) -> float:
        """The value of the benefits that a reserve is a share of: after any MVA, and with no loading for expenses."""
        value = flows.value
        if reserve.tranches is not None:
            by_tranche = flows.value_by("tranche")
            value = sum(by_tranche.get(name, 0.0) for name in reserve.tranches)
        return value * self.mva_factor / (1 + self.expense_loading)

    def value(self, reserve: Reserve, flows: Flows) -> float:
        """The amount of one reserve, if the benefits are those in `flows`."""
        return reserve.fixed_part(self.head_counts) + float(reserve.share_of(self.benefits_covered(reserve, flows)))

    def total(self, flows: Flows) -> float:
        """The sum of the reserves, if the benefits are those in `flows`."""
        return sum(self.value(reserve, flows) for reserve in self.rules)

    def before_mva(self, flows: Flows) -> float:
        """The sum of the reserves, scaled so that it can be added to present values that are yet to take the MVA."""
        return self.total(flows) / self.mva_factor if self.rules else 0.0

    def change(self, before: Flows, after: Flows) -> float:
        """The rise in the reserves from one set of flows to another, scaled as in `before_mva`."""
        return self.before_mva(after) - self.before_mva(before)


NO_RESERVES = Reserves()
