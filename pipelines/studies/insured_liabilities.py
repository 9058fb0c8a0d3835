"""Prepares the members whom a scheme's insured annuities (a buy-in) cover, to be projected in a funding study."""

from collections.abc import Mapping

from fundline.models.projection.insured_benefits import InsuredBenefits
from fundline.models.scenarios.paths import OpeningMarket
from fundline.pipelines.schemes.extract import Extract
from fundline.pipelines.studies.scheme_bases import scheme_on_basis
from fundline.pipelines.studies.scheme_liabilities import MembersToProject


class _InsuredToProject(MembersToProject):
    """The insured members alone. Nobody joins them, and none of them is in service to resign."""

    def __init__(self, everyone: MembersToProject, insured: Extract) -> None:
        super().__init__(everyone.valuer, everyone.month, everyone.years, entrants=False, turnover=0.0)
        self._extract = insured


def insured_benefits(
    members: MembersToProject,
    funding_basis: str,
    solvency_basis: str,
    opening_market: OpeningMarket,
    allocation: Mapping[str, float] | None,
) -> InsuredBenefits | None:
    """What the annuities cover at the start of a study, on its two bases. It is None if the scheme holds none."""
    scheme = members.valuer
    buy_in = scheme.buy_ins.at(members.month)
    if buy_in is None:
        return None
    valuation = scheme.basis_valuation(funding_basis, members.month)
    insured = _InsuredToProject(members, buy_in.benefits(valuation).extract)
    on_basis = {
        name: scheme_on_basis(insured, name, opening_market, allocation) for name in {funding_basis, solvency_basis}
    }
    return InsuredBenefits(buy_in.share.value, on_basis[funding_basis], on_basis[solvency_basis])
