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
from functools import partial
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats, sums_by
from fundline.models.dates import months_between
from fundline.models.economy.index import Index
from fundline.models.economy.index_names import CPI, SECTION_148
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.benefits import STATUSES, Tranche
from fundline.models.liabilities.birthdays import Birthdays
from fundline.models.liabilities.commencements import Commencements
from fundline.models.liabilities.decrements import Decrements
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.exits import ServiceCounted
from fundline.models.liabilities.flows import BenefitFlows, Deferment, Part, PartsOnDemand
from fundline.models.liabilities.kept import Kept
from fundline.models.liabilities.member_groups import Grouping
from fundline.models.liabilities.member_values import member_values
from fundline.models.liabilities.membership import SectionMembers
from fundline.models.liabilities.ppf import PpfEntry, PpfLevel
from fundline.models.liabilities.revaluation import Revaluation
from fundline.models.liabilities.settlements import NONE_SETTLED, SharesRemaining
from fundline.models.liabilities.tranche_growth import TrancheGrowth
from fundline.models.liabilities.tranche_payments import ExpectedPayments, TranchePayments
from fundline.models.liabilities.tranche_values import TrancheValuer
from fundline.models.liabilities.without_growth import TrancheWithoutGrowth

_OUTLOOKS_KEPT = 48  # for each tranche


class _Valuation(NamedTuple):
    """The arguments of `Pensions.flows`."""

    outlook: Outlook
    until: float
    leaving: bool
    remaining: SharesRemaining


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
        revaluations: Kept[Revaluation] = Kept(_OUTLOOKS_KEPT * len(section.tranches))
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
            commencements = shared[terms, vests]
            self._tranches.append(TranchePayments(rules, number, cells, commencements, at, history, revaluations))
        self._indices = {payments: _indices_followed(payments.tranche, ppf) for payments in self._tranches}
        self._payments: Kept[ExpectedPayments] = Kept(_OUTLOOKS_KEPT * len(section.tranches))

    @property
    def ignores_service(self) -> bool:
        """Whether the benefits are the same whatever salaries do, and whatever service is counted."""
        follows_salaries = any(SECTION_148 in indices for indices in self._indices.values())
        return not (self._has_future_service or follows_salaries or self._ppf)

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
    ) -> Iterator[BenefitFlows]:
        """Generates each tranche's cash flows, for service up to `until`. With `leaving`, actives all leave then."""
        valuation = _Valuation(outlook, until, leaving, remaining)
        for tranche in self._tranches:
            payments = TrancheValuer(tranche, outlook).payments(self._expected_payments(tranche, valuation))
            # These two ask for the expected payments again, since those are too large for every valuation to hold.
            parts = PartsOnDemand(partial(self._parts, tranche, valuation))
            deferments = partial(self._deferments, tranche, valuation)
            yield BenefitFlows(*payments, parts, deferments)

    def _parts(self, tranche: TranchePayments, valuation: _Valuation) -> dict[Part, float]:
        by_cell = TrancheValuer(tranche, valuation.outlook).by_cell(self._expected_payments(tranche, valuation))
        by_status = sums_by(self._cells.groups.status, by_cell, len(STATUSES)).tolist()
        parts = [Part(self.section.name, status, tranche.tranche.name) for status in STATUSES]
        return dict(zip(parts, by_status, strict=True))

    def _deferments(self, tranche: TranchePayments, valuation: _Valuation) -> list[Deferment]:
        return TrancheValuer(tranche, valuation.outlook).deferments(self._expected_payments(tranche, valuation))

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
        ppf_entry = self._ppf_entry(outlook, until)
        return [(tranche, tranche.growth(outlook, ppf_entry)) for tranche in self._tranches]

    def _ppf_entry(self, outlook: Outlook, until: float) -> PpfEntry | None:
        return PpfEntry(self._ppf, max(until, outlook.now)) if self._ppf else None

    def _expected_payments(self, tranche: TranchePayments, valuation: _Valuation) -> ExpectedPayments:
        """A tranche's payments. They are kept, since many of a month's valuations differ only in other respects."""
        outlook, until, leaving, remaining = valuation
        service = self.service_counted(until, leaving)
        ppf_entry = self._ppf_entry(outlook, until)
        # The key has only what can affect the payments. With no actives, that is the tranche's own indices alone.
        of_actives = None
        if self._has_future_service:
            of_actives = (outlook.salaries_key, service if tranche.accrues else service.all_leave_by)
        of_indices = tuple(map(outlook.index_key, self._indices[tranche]))
        key = (tranche, of_indices, of_actives, ppf_entry)
        whole = self._payments.get(key, lambda: tranche.expected(tranche.growth(outlook, ppf_entry), service))
        if not remaining:
            return whole
        shares = tuple(remaining.get(status, 1.0) for status in STATUSES)
        share_by_cell = np.take(shares, self._cells.groups.status)
        return self._payments.get((key, shares), lambda: tranche.share_of(whole, share_by_cell))


def _indices_followed(tranche: Tranche, ppf: PpfLevel | None) -> list[str]:
    indices = {rule.index for rule in tranche.indexations if rule.index}
    if ppf:
        indices.add(CPI)
    return sorted(indices)


def _grouping(demography: Demography, ppf: PpfLevel | None) -> Grouping:
    """The distinctions between members that the assumptions need, beyond those that the rules do."""
    return Grouping(
        pension_bands=tuple(least for least, _ in demography.mortality_by_pension),
        pensioners_own_ages=ppf is not None,
        ages_at_retirement=demography.married_at == "retirement" or demography.married_years_ago > 0,
        pension_cap=ppf.compensation_cap if ppf else None,
    )
