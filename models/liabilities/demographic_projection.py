"""A membership under one set of demographic assumptions, ready to be valued on any basis at any date.

An `Outlook` gives the basis and the date: it is the economy as it has been since the extract of members, joined to what
the basis expects. Times, such as `until`, are in years from the extract's date. `Flows` are expected payments with
their present values. A section is one set of the scheme's rules, and a tranche is a part of a section's pension.
"""

from collections.abc import Iterator
from copy import copy
from typing import Protocol

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import INSTANT
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.flows import BenefitFlows, Flows, Part
from fundline.models.liabilities.kept import Kept
from fundline.models.liabilities.lump_sums import LumpSums
from fundline.models.liabilities.membership import Membership
from fundline.models.liabilities.pay import Payroll
from fundline.models.liabilities.pensions import Pensions
from fundline.models.liabilities.ppf import PpfLevel
from fundline.models.liabilities.settlements import SharesRemaining
from fundline.models.liabilities.without_growth import TrancheWithoutGrowth


class LiabilitySource(Protocol):
    """What a valuation needs of a scheme's members, or of the cash flows that are supplied in their place."""

    def flows(self, outlook: Outlook, until: float, leaving: bool = False) -> Flows:
        """The benefits for service up to `until`. With `leaving`, actives all leave then."""

    def payrolls(self) -> list[Payroll]:
        """The salaries on which contributions are paid."""

    def in_payment(self) -> float:
        """The yearly rate at which benefits are being paid at the extract's date."""

    def after_settlements(self, remaining: SharesRemaining) -> "LiabilitySource":
        """The same source with only a share of each status's benefits and salaries, in its flows and its payrolls."""


class DemographicProjection:
    """The expected benefits and salaries of a scheme's members, section by section."""

    def __init__(self, membership: Membership, demography: Demography, ppf: PpfLevel | None = None) -> None:
        """With `ppf`, pensions are at the level that the Pension Protection Fund would pay."""
        self.ppf = ppf
        self._membership = membership
        self._remaining: SharesRemaining = {}
        at = membership.at
        self.sections: list[LumpSums | Pensions] = []
        for members in membership.sections:
            section = members.section
            of_section = demography.for_section(section.name)
            if section.lump_sum:
                self.sections.append(LumpSums(section, members.entitlements.frame, of_section, at))
            else:
                self.sections.append(Pensions(members, of_section, at, membership.history, ppf))
        self._ignores_service = all(isinstance(each, Pensions) and each.ignores_service for each in self.sections)
        self._flows: Kept[Flows] = Kept(most=48)

    def after_settlements(self, remaining: SharesRemaining) -> "DemographicProjection":
        """The same members with only a share of each status's benefits and salaries, in the flows and the payrolls.

        Each member's own value is not reduced, since it is not known whose benefits were settled.
        """
        projection = copy(self)
        projection._remaining = remaining
        return projection

    @property
    def _actives_remaining(self) -> float:
        return self._remaining.get("active", 1.0)

    @property
    def lump_sum_sections(self) -> list[LumpSums]:
        """The sections that pay lump sums."""
        return [section for section in self.sections if isinstance(section, LumpSums)]

    @property
    def _pensions(self) -> list[Pensions]:
        return [section for section in self.sections if isinstance(section, Pensions)]

    def flows(self, outlook: Outlook, until: float, leaving: bool = False) -> Flows:
        """All the benefits for service up to `until`, loaded for expenses. With `leaving`, actives all leave then."""
        key = (
            outlook.discounting_key,
            outlook.prices_key,
            outlook.basis.expense_loading,
            tuple(self._remaining.items()),
            None if self._ignores_service else (outlook.salaries_key, until, leaving),
        )
        return self._flows.get(key, lambda: self._work_out_flows(outlook, until, leaving))

    def _work_out_flows(self, outlook: Outlook, until: float, leaving: bool) -> Flows:
        benefits = self._by_benefit(outlook, until, leaving)
        return Flows.together([*benefits, *self.life_cover(outlook, until)], outlook.basis.expense_loading)

    def by_benefit(self, outlook: Outlook, until: float, leaving: bool) -> list[Flows]:
        """The flows of each tranche or lump sum of each section, without life cover or any loading for expenses."""
        return [Flows.together([flows]) for flows in self._by_benefit(outlook, until, leaving)]

    def _by_benefit(self, outlook: Outlook, until: float, leaving: bool) -> list[BenefitFlows]:
        return [flows for section in self.sections for flows in section.flows(outlook, until, leaving, self._remaining)]

    def life_cover(self, outlook: Outlook, until: float) -> Iterator[BenefitFlows]:
        """Generates each section's lump sums on death in service, from the valuation date up to `until`.

        Life cover owes nothing to past service: it is a cost of the year in which it is paid.
        """
        for members in self.sections:
            multiple = members.section.death.salary_multiple * self._actives_remaining
            if not multiple:
                continue
            mid_months = (np.arange(len(members.salaries_of_the_dying)) + 0.5) / 12
            covered = outlook.due(mid_months) * (mid_months < until - INSTANT)
            amounts = multiple * members.salaries_of_the_dying * outlook.salaries.at(mid_months) * covered
            values = amounts * outlook.discount_before_retirement(mid_months)
            part = Part(section=members.section.name, status="active", tranche=None)
            yield BenefitFlows.of_lump_sums(mid_months - outlook.now, amounts, values, part)

    def member_values(self, outlook: Outlook, leaving: bool = False) -> Floats:
        """The value of each member's service up to the valuation date, in the order of the extract."""
        by_section = [section.member_values(outlook, leaving) for section in self.sections]
        values = by_section[0]
        if len(by_section) > 1:
            values = np.empty(self._membership.count)
            for members, section_values in zip(self._membership.sections, by_section, strict=True):
                values[members.rows] = section_values
        if outlook.basis.expense_loading:
            return values * (1 + outlook.basis.expense_loading)
        return values

    def payrolls(self) -> list[Payroll]:
        """The payroll of each section whose rules use salaries, or of every section if none does.

        A closed section is left out because its salaries would dilute the contribution rate for those that are open.
        """
        open_sections = [members for members in self.sections if members.section.needs_salaries]
        return [
            Payroll(
                members.payroll * self._actives_remaining,
                members.section.payments_per_year,
                members.section.member_contribution_rate,
            )
            for members in open_sections or self.sections
        ]

    def in_payment(self) -> float:
        """The yearly total of the pensions in payment at the extract's date."""
        return sum(section.in_payment() for section in self._pensions)

    def tranches_without_growth(self) -> list[TrancheWithoutGrowth]:
        """Every tranche's pensions with no revaluation or increases, to which simulated inflation can be applied."""
        return [tranche for section in self._pensions for tranche in section.tranches_without_growth()]
