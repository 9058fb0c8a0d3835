"""A pension section's cash flows, and each of its members' values, on any basis at any date.

A section is one set of the scheme's rules, and its pension is made up of tranches with their own revaluation and
increases. This module gathers the tranches, each of which is projected by `tranche_payments.py` and valued by
`tranche_values.py`. A cell is the total of similar members at one whole age. `Commencements` lists the ways in which
each cell's pension can come into payment.

An `Outlook` is the economy as it has been since the extract of members, joined to what a basis expects. Times are in
years from the extract's date, and `outlook.now` is the valuation date.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from fundline.models.arrays import Floats, sums_by
from fundline.models.dates import months_between
from fundline.models.economy.index import Index
from fundline.models.economy.index_names import SECTION_148
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.benefits import STATUSES, Tranche
from fundline.models.liabilities.birthdays import Birthdays
from fundline.models.liabilities.commencements import Commencements
from fundline.models.liabilities.decrements import Decrements
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.exits import ServiceCounted
from fundline.models.liabilities.flows import Flows, Part
from fundline.models.liabilities.member_groups import Grouping
from fundline.models.liabilities.member_values import member_values
from fundline.models.liabilities.membership import SectionMembers
from fundline.models.liabilities.ppf import PpfEntry, PpfLevel
from fundline.models.liabilities.settlements import NONE_SETTLED, SharesRemaining
from fundline.models.liabilities.tranche_growth import TrancheGrowth
from fundline.models.liabilities.tranche_payments import ExpectedPayments, TranchePayments
from fundline.models.liabilities.tranche_values import TrancheValuer
from fundline.models.liabilities.without_growth import TrancheWithoutGrowth

_OUTLOOKS_KEPT = 48  # expected payments are cached for this many outlooks


class Pensions:
    """The pensions of one section's members, under one set of demographic assumptions."""

    def __init__(
        self,
        members: SectionMembers,
        demography: Demography,
        at: date,
        history: Mapping[str, Index],
        ppf: PpfLevel | None = None,
    ) -> None:
        """`at` is the extract's date, and `history` has the indices up to it. `ppf` sets the level of benefits."""
        self.section = section = members.section
        self._ppf = ppf
        if ppf:  # compensation is valued from the day on which each tranche is due
            demography = replace(demography, retire_at=None, deferred_retirement={})
        self._cells = cells = members.cells_for(_grouping(demography, ppf))
        self._decrements = Decrements(cells, section, demography, at) if cells.unretired_count else None
        self._has_future_service = bool(self._decrements and self._decrements.service_ends.any())
        # The time at which a change of rules took all the actives out of service, if one has.
        self._actives_left = np.inf
        if section.actives_left:
            self._actives_left = max(months_between(at, section.actives_left) / 12, 0.0)

        birthdays = Birthdays(section, at, cells.groups.season, cells.is_older)
        shared: dict[tuple[Tranche, bool], Commencements] = {}  # slow to make, so shared where tranches are alike
        self._tranches = []
        for number, tranche in enumerate(section.tranches):
            rules = section.for_tranche(tranche)
            if ppf:
                rules = ppf.terms(rules, tranche, section)
            vests = bool(rules.vesting_years and section.latest_accrual_in(tranche))
            terms = tranche.terms_of_payment
            if (terms, vests) not in shared:
                shared[terms, vests] = Commencements(
                    rules,
                    terms,
                    cells,
                    self._decrements,
                    demography,
                    birthdays=birthdays,
                    at=at,
                    vests=vests,
                    by_scheme_rules=ppf is None,
                )
            self._tranches.append(TranchePayments(rules, number, cells, shared[terms, vests], at, history))
        self._follows_salaries = any(
            rule.index == SECTION_148 for tranche in section.tranches for rule in tranche.indexations
        )
        self._kept_payments: dict[object, list[ExpectedPayments]] = {}

    @property
    def payroll(self) -> Floats:
        """The salaries expected in each month from the extract, before general increases."""
        return self._while_in_service(self._decrements.payroll) if self._decrements else np.zeros(1)

    @property
    def salaries_of_the_dying(self) -> Floats:
        """The yearly salaries of those who die in service in each month, before general increases."""
        return self._while_in_service(self._decrements.salaries_of_the_dying) if self._decrements else np.zeros(1)

    def _while_in_service(self, by_month: Floats) -> Floats:
        if self.section.actives_left is None:
            return by_month
        share_of_month_served: Floats = np.clip(12 * self._actives_left - np.arange(len(by_month)), 0, 1)
        return by_month * share_of_month_served

    def in_payment(self) -> float:
        """The yearly total of the pensions in payment at the extract's date."""
        cells = self._cells
        return float(sum(pensions[cells.in_payment_slice].sum() for pensions in cells.amounts.pensions))

    def tranches_without_growth(self) -> list[TrancheWithoutGrowth]:
        """Each tranche's pensions with no revaluation or increases, to which simulated inflation can be applied."""
        return [TrancheWithoutGrowth(tranche, self.service_counted, self._ppf) for tranche in self._tranches]

    def flows(
        self, outlook: Outlook, until: float, leaving: bool, remaining: SharesRemaining = NONE_SETTLED
    ) -> Iterator[Flows]:
        """Generates each tranche's cash flows, for service up to `until`. With `leaving`, actives all leave then."""
        for tranche, expected in zip(self._tranches, self._expected_payments(outlook, until, leaving), strict=True):
            if remaining:
                share_by_status = np.array([remaining.get(status, 1.0) for status in STATUSES])
                expected = tranche.share_of(expected, share_by_status[self._cells.groups.status])
            valued = TrancheValuer(tranche, outlook).value(expected)
            by_status = sums_by(self._cells.groups.status, valued.by_cell, len(STATUSES)).tolist()
            parts = {
                Part(self.section.name, status, tranche.tranche.name): value
                for status, value in zip(STATUSES, by_status, strict=True)
            }
            terms = valued.times - outlook.now
            yield Flows.without_nil_payments(terms, valued.payments, valued.values, parts, *valued.deferments)

    def member_values(self, outlook: Outlook, leaving: bool) -> Floats:
        """The value of each member's service up to the valuation date. Shape (members,)."""
        service = self.service_counted(outlook.now, leaving)
        return member_values(self._cells, self.with_growth(outlook, outlook.now), service)

    def service_counted(self, until: float, leaving: bool) -> ServiceCounted:
        """The service to value up to `until`. Actives leave sooner if the rules have already taken them out."""
        if self._actives_left <= until:
            return ServiceCounted(self._actives_left, leaving=True)
        return ServiceCounted(until, leaving or self._ppf is not None)

    def with_growth(self, outlook: Outlook, until: float) -> list[tuple[TranchePayments, TrancheGrowth]]:
        """Each tranche with its growth. Any entry into the PPF is at `until`, but not before the valuation date."""
        ppf_entry = PpfEntry(self._ppf, max(until, outlook.now)) if self._ppf else None
        return [(tranche, tranche.growth(outlook, ppf_entry)) for tranche in self._tranches]

    def _expected_payments(self, outlook: Outlook, until: float, leaving: bool) -> list[ExpectedPayments]:
        """Each tranche's payments. They are kept, since most of a month's valuations differ only in discount rates."""
        service = self.service_counted(until, leaving)
        # The key has only what can affect the payments. For most schemes with no actives, that is inflation alone.
        key = (
            outlook.inflation_key,
            outlook.basis.salaries if self._has_future_service or self._follows_salaries else None,
            service if self._has_future_service else None,
            until if self._ppf else None,
        )
        if key not in self._kept_payments:
            if len(self._kept_payments) >= _OUTLOOKS_KEPT:
                oldest = next(iter(self._kept_payments))
                del self._kept_payments[oldest]
            with_growth = self.with_growth(outlook, until)
            self._kept_payments[key] = [tranche.expected(growth, service) for tranche, growth in with_growth]
        return self._kept_payments[key]


def _grouping(demography: Demography, ppf: PpfLevel | None) -> Grouping:
    """The distinctions between members that the assumptions need, beyond those that the rules do."""
    return Grouping(
        pension_bands=tuple(least for least, _ in demography.mortality_by_pension),
        pensioners_own_ages=ppf is not None,
        ages_at_retirement=demography.married_at == "retirement" or demography.married_years_ago > 0,
        pension_cap=ppf.compensation_cap if ppf else None,
    )
