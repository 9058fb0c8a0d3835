"""A membership under one set of demographic assumptions, ready to be valued on any basis at any date."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import INSTANT
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.flows import Flows, Part
from fundline.models.liabilities.lump_sums import LumpSums
from fundline.models.liabilities.membership import Membership
from fundline.models.liabilities.pay import Payroll
from fundline.models.liabilities.pensions import Pensions


class Projects(Protocol):
    """Members, or the cash flows supplied in their place."""

    def flows(self, outlook: Outlook, until: float, leaving: bool = False) -> Flows:
        """The benefits for service up to `until`. With `leaving`, actives all leave then."""

    def payrolls(self) -> list[Payroll]: ...

    def in_payment(self) -> float:
        """A year's benefits at the extract's date."""


class Projection:
    def __init__(self, membership: Membership, demography: Demography) -> None:
        self._membership = membership
        self.sections = [
            LumpSums(each.section, each.entitled.frame, demography, membership.at)
            if each.cells is None
            else Pensions(each.section, each.cells, demography, membership.at, membership.history)
            for each in membership.sections
        ]

    @property
    def lump_sums(self) -> list[LumpSums]:
        return [each for each in self.sections if isinstance(each, LumpSums)]

    def flows(self, outlook: Outlook, until: float, leaving: bool = False) -> Flows:
        benefits = self.by_benefit(outlook, until, leaving)
        return Flows.together([*benefits, *self.life_cover(outlook, until)], outlook.basis.expense_loading)

    def by_benefit(self, outlook: Outlook, until: float, leaving: bool) -> list[Flows]:
        """For each tranche of each section, or its lump sum, before any loading for expenses."""
        return [flows for each in self.sections for flows in each.flows(outlook, until, leaving)]

    def member_values(self, outlook: Outlook, leaving: bool = False) -> Floats:
        """Of service to date, in the extract's order."""
        by_section = [section.member_values(outlook, leaving) for section in self.sections]
        values = by_section[0]
        if len(by_section) > 1:
            values = np.empty(self._membership.count)
            for members, own in zip(self._membership.sections, by_section, strict=True):
                values[members.rows] = own
        return values * (1 + outlook.basis.expense_loading) if outlook.basis.expense_loading else values

    def payrolls(self) -> list[Payroll]:
        """A closed section's salaries would dilute the rate for those that are open."""
        paying = [each for each in self.sections if each.section.needs_salaries]
        return [
            Payroll(each.payroll, each.section.payments_per_year, each.section.member_contribution_rate)
            for each in paying or self.sections
        ]

    def in_payment(self) -> float:
        return sum(each.in_payment() for each in self.sections if isinstance(each, Pensions))

    def life_cover(self, outlook: Outlook, until: float) -> Iterator[Flows]:
        """A multiple of salary owes nothing to past service: it is a cost of the year in which it is paid."""
        for each in self.sections:
            if multiple := each.section.death.salary_multiple:
                times = (np.arange(len(each.salaries_of_the_dying)) + 0.5) / 12
                covered = outlook.due(times) * (times < until - INSTANT)
                amounts = multiple * each.salaries_of_the_dying * outlook.salaries.at(times) * covered
                values = amounts * outlook.discount_before_retirement(times)
                part = Part(each.section.name, "active", None)
                yield Flows.due(times - outlook.now, amounts, values, {part: float(values.sum())})
