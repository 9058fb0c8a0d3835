"""A scheme's insured annuities (a buy-in) along each path, which are worth the benefits that they insure.

The insured members are those at the start, so nobody who retires along a path is added to the policy. Arrays have a row
for each valuation, or for each year between them, and a column for each path.
"""

from dataclasses import dataclass
from typing import NamedTuple

from fundline.models.arrays import Floats, Number
from fundline.models.projection.basis_resetting import SchemeOnBasis
from fundline.models.projection.measures import ProjectedMeasure
from fundline.models.scenarios.paths import Paths


class InsuredAlongPaths(NamedTuple):
    """The annuities' value at each valuation on the study's two bases, and the pensions that they pay in each year."""

    on_funding_basis: Number
    on_solvency_basis: Number
    paid: Number


NOTHING_INSURED = InsuredAlongPaths(0.0, 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class InsuredBenefits:
    """The insured members alone on each of a study's bases, and the share of their benefits that is insured."""

    share: float
    funding: SchemeOnBasis
    solvency: SchemeOnBasis  # this also gives the lives on which pensions are paid

    def along(self, paths: Paths) -> InsuredAlongPaths:
        on_funding_basis = self._value(self.funding, paths)
        on_solvency_basis = on_funding_basis if self.solvency is self.funding else self._value(self.solvency, paths)
        pensions = self.solvency.scheme.along(paths).paid(ProjectedMeasure("benefits"))
        return InsuredAlongPaths(on_funding_basis, on_solvency_basis, self.share * pensions)

    def _value(self, members: SchemeOnBasis, paths: Paths) -> Floats:
        """Share * liability / (1 + the loading for expenses) / any market value adjustment. No reserve is insured."""
        basis = members.reset_basis(paths)
        measure = ProjectedMeasure("liability", members.scheme.actives_leave)
        liability = members.scheme.along(paths).measured(basis.expected, [measure])[measure]
        loading = members.scheme.anchor.expected.expense_loading
        value: Floats = self.share * liability / (1 + loading) / basis.liability_mva
        return value
