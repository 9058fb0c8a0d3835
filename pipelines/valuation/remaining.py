"""What transfers out have left of an extract's benefits. `transfers.py` works it out, and a valuation applies it.

Each share is a `Term`: a number that carries its formula and inputs.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from fundline.models.liabilities.demographic_projection import LiabilitySource
from fundline.models.lineage.nodes import Node
from fundline.models.lineage.terms import Term


@dataclass(frozen=True, eq=False)
class Remaining:
    """The share of each status's benefits that transfers out have left, since an extract. Other statuses keep all."""

    shares: Mapping[str | None, Term]

    @property
    def values(self) -> dict[str | None, float]:
        return {status: share.value for status, share in self.shares.items()}

    def of(self, status: str) -> float:
        return self.values.get(status, 1.0)

    def inputs(self, status: str | None) -> dict[str, Node]:
        """The figures to cite for the benefits of one status, or with None for those of every status."""
        return {share.formula: share.node for whose, share in self.shares.items() if status in (None, whose)}

    def applied_to(self, projection: LiabilitySource) -> LiabilitySource:
        return projection.after_settlements(self.values) if self.shares else projection


ALL_REMAIN = Remaining({})
