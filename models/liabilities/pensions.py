"""A pension section's cash flows, and each of its members' values, on any basis at any date.

A section is one set of the scheme's rules, and its pension is made up of tranches with their own revaluation and
increases. This module gathers the tranches, each of which is valued by `tranche_values.py`. A cell is the total of
similar members at one whole age. `Commencements` lists the ways in which each cell's pension can come into payment.

An `Outlook` is the economy as it has been since the extract of members, joined to what a basis expects. Times are in
years from the extract's date, and `outlook.now` is the valuation date.
"""

from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np

from fundline.models.arrays import Floats, sums_by
from fundline.models.dates import calendar_time
from fundline.models.economy.index import MONTHLY, Index
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.benefits import STATUSES, Section, Tranche
from fundline.models.liabilities.cells import Cells, TrancheAmounts
from fundline.models.liabilities.commencements import Commencements
from fundline.models.liabilities.decrements import Decrements
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.flows import Flows, Part
from fundline.models.liabilities.tranche_values import ExpectedPayments, TrancheValuer
from fundline.models.liabilities.without_growth import TrancheWithoutGrowth

_OUTLOOKS_KEPT = 48  # expected payments are cached for this many outlooks


class Pensions:
    """The pensions of one section's members, under one set of demographic assumptions."""

    def __init__(
        self, section: Section, cells: Cells, demography: Demography, at: date, history: Mapping[str, Index]
    ) -> None:
        """`at` is the extract's date, and `history` has the price indices up to it."""
        self.section = section
        self._cells = cells
        self._decrements = None
        if cells.unretired_count:
            self._decrements = Decrements(cells, section, demography, calendar_time(at))
        self._has_future_service = bool(self._decrements and self._decrements.service_ends.any())

        commencements: dict[Tranche, Commencements] = {}  # slow to make, so shared where tranches are alike
        self._valuers = []
        for number, tranche in enumerate(section.tranches):
            terms = tranche.terms_of_payment
            if terms not in commencements:
                commencements[terms] = Commencements(section, terms, cells, self._decrements, demography, at)
            self._valuers.append(TrancheValuer(section, number, cells, commencements[terms], at, history))
        self._kept_payments: dict[object, list[ExpectedPayments]] = {}

    @property
    def payroll(self) -> Floats:
        """The salaries expected in each month from the extract, before general increases."""
        return self._decrements.payroll if self._decrements else np.zeros(1)

    @property
    def salaries_of_the_dying(self) -> Floats:
        """The yearly salaries of those who die in service in each month, before general increases."""
        return self._decrements.salaries_of_the_dying if self._decrements else np.zeros(1)

    def in_payment(self) -> float:
        """The yearly total of the pensions in payment at the extract's date."""
        cells = self._cells
        return float(sum(pensions[cells.in_payment_slice].sum() for pensions in cells.amounts.pensions))

    def tranches_without_growth(self) -> list[TrancheWithoutGrowth]:
        """Each tranche's pensions with no revaluation or increases, to which simulated inflation can be applied."""
        return [TrancheWithoutGrowth(valuer) for valuer in self._valuers]

    def flows(self, outlook: Outlook, until: float, leaving: bool) -> Iterator[Flows]:
        """Generates each tranche's cash flows, for service up to `until`. With `leaving`, actives all leave then."""
        for valuer, expected in zip(self._valuers, self._expected_payments(outlook, until, leaving), strict=True):
            tranche_value = valuer.value(expected, outlook)
            by_status = sums_by(self._cells.groups.status, tranche_value.by_cell, len(STATUSES)).tolist()
            parts = {
                Part(self.section.name, status, valuer.tranche.name): value
                for status, value in zip(STATUSES, by_status, strict=True)
            }
            terms = MONTHLY[: len(tranche_value.payments)] - outlook.now
            yield Flows.without_nil_payments(terms, tranche_value.payments, tranche_value.values, parts)

    def member_values(self, outlook: Outlook, leaving: bool) -> Floats:
        """The value of each member's service up to the valuation date. Shape (members,).

        The value of 1 of each kind of amount is worked out by cell, and then looked up for every member.
        """

        def unit_values(amount: str) -> list[Floats]:
            """For each tranche, the value by cell of 1 of the named field of `TrancheAmounts`."""
            nothing = dict.fromkeys(TrancheAmounts._fields, np.zeros(len(self._cells)))
            unit = TrancheAmounts(**nothing | {amount: np.ones(len(self._cells))})
            by_tranche = []
            for valuer in self._valuers:
                expected = valuer.expected_payments(unit, outlook, outlook.now, leaving)
                by_tranche.append(valuer.value(expected, outlook).by_cell)
            return by_tranche

        members = self._cells.member_amounts
        pension_factors = unit_values("pension")
        amounts_and_factors = list(zip(members.pensions, pension_factors, strict=True))
        if members.pensions_on_salary:  # a final average also needs each pension restated on current salary
            amounts_and_factors += zip(members.pensions_on_salary, unit_values("pension_on_salary"), strict=True)
        if outlook.now != 0:  # salaries have earned more pension since the extract
            amounts_and_factors.append((members.salary, np.sum(unit_values("salary"), axis=0)))
            amounts_and_factors.append((members.pensionable_salary, np.sum(unit_values("pensionable_salary"), axis=0)))
        values = self._cells.member_values(amounts_and_factors)

        # The factors revalue from the extract's date. Correct them for deferred members whose date of leaving is known.
        for valuer, factors in zip(self._valuers, pension_factors, strict=True):
            for rows, cell, adjustment in valuer.leavers_adjustments(outlook):
                values[rows] += adjustment * factors[cell]
        return values

    def _expected_payments(self, outlook: Outlook, until: float, leaving: bool) -> list[ExpectedPayments]:
        """Each tranche's payments. They are kept, since most of a month's valuations differ only in discount rates."""
        # Salaries and the end of service affect the payments only if some member is still in service.
        for_actives = (outlook.basis.salaries, until, leaving) if self._has_future_service else None
        key = (outlook.inflation_key, for_actives)
        if key not in self._kept_payments:
            if len(self._kept_payments) >= _OUTLOOKS_KEPT:
                oldest = next(iter(self._kept_payments))
                del self._kept_payments[oldest]
            self._kept_payments[key] = [
                valuer.expected_payments(valuer.adjusted_amounts(outlook), outlook, until, leaving)
                for valuer in self._valuers
            ]
        return self._kept_payments[key]
