"""A pension section's cash flows, and each member's value, on any basis at any date."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np

from fundline.models.arrays import Floats, Ints, before_each, sums_by
from fundline.models.dates import INSTANT, calendar_time, months_between
from fundline.models.economy.index import MONTHLY, Index
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities import gmp
from fundline.models.liabilities.accrual import Accrual
from fundline.models.liabilities.annuities import payment_days
from fundline.models.liabilities.benefits import STATUSES, Section, Tranche
from fundline.models.liabilities.cells import Amounts, Cells
from fundline.models.liabilities.commencements import Commencements, Revaluation
from fundline.models.liabilities.decrements import Decrements
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.flows import Flows, Part

_OUTLOOKS_KEPT = 48


@dataclass(frozen=True, eq=False)
class _Valued:
    by_cell: Floats
    amounts: Floats  # by month from the extract
    values: Floats


@dataclass(frozen=True, eq=False)
class _Expected:
    """A tranche's payments, before any discounting. The first three are by start."""

    pensions: Floats
    units: Floats  # of the annuity that is increased from the extract's date
    made_good: Floats | None  # by month of its first year too, where it misses some of an increase
    level: Floats  # of that annuity, by year and month
    due: Floats
    payments: Floats


class Pensions:
    def __init__(
        self, section: Section, cells: Cells, demography: Demography, at: date, history: Mapping[str, Index]
    ) -> None:
        self.section, self.cells, self._at, self._history = section, cells, at, history
        self.careers = Decrements(cells, section, demography, calendar_time(at)) if cells.waiting else None
        alike = {tranche.timing: tranche for tranche in section.tranches}
        starts = {
            key: Commencements(section, tranche, cells, self.careers, demography, calendar_time(at))
            for key, tranche in alike.items()
        }
        self.starts = [starts[tranche.timing] for tranche in section.tranches]
        self.days = payment_days(section.payments_per_year)
        self.reference, self.before_increase = 1.0, np.ones(12, dtype=bool)
        self.missed: dict[Commencements, Floats] = {}
        self._serving = bool(self.careers and self.careers.ends.any())
        self._expected: dict[object, list[_Expected]] = {}
        if increase := section.increase_date:
            self.reference = months_between(at, increase.reference(at)) / 12
            self.before_increase = MONTHLY[:12] < increase.years_to(at) - INSTANT
            for each in starts.values():
                self.missed[each] = each.increases_missed(cells, increase.years_to(at), increase.proportionate)

    @property
    def payroll(self) -> Floats:
        return self.careers.payroll if self.careers else np.zeros(1)

    @property
    def salaries_of_the_dying(self) -> Floats:
        return self.careers.salaries_of_the_dying if self.careers else np.zeros(1)

    def in_payment(self) -> float:
        """A year's pensions at the extract's date."""
        return float(sum(pensions[self.cells.waiting :].sum() for pensions in self.cells.amounts.pensions))

    def flows(self, outlook: Outlook, until: float, leaving: bool) -> Iterator[Flows]:
        status = self.cells.kinds.status
        for number, expected in enumerate(self._of_the_members(outlook, until, leaving)):
            valued, tranche = self._value(number, expected, outlook), self.section.tranches[number]
            by_status = zip(STATUSES, sums_by(status, valued.by_cell, len(STATUSES)).tolist(), strict=True)
            parts = {Part(self.section.name, name, tranche.name): value for name, value in by_status}
            yield Flows.due(MONTHLY[: len(valued.amounts)] - outlook.now, valued.amounts, valued.values, parts)

    def _of_the_members(self, outlook: Outlook, until: float, leaving: bool) -> list[_Expected]:
        """Kept, since most of a month's valuations differ only in their discount rates."""
        key = (outlook.inflation, (outlook.basis.salaries, until, leaving) if self._serving else None)
        if key not in self._expected:
            if len(self._expected) >= _OUTLOOKS_KEPT:
                del self._expected[next(iter(self._expected))]
            amounts = self.cells.amounts
            pensions = [each.copy() for each in amounts.pensions]
            for number, _, cells, extra in self.leavers_extra(outlook):
                pensions[number] += sums_by(cells, extra, len(self.cells))
            on_salary = amounts.on_salary if self.section.average_years else tuple(pensions)
            amounts = replace(amounts, pensions=tuple(pensions), on_salary=on_salary)
            self._expected[key] = [
                self._expect(each, amounts, outlook, until, leaving) for each in range(len(pensions))
            ]
        return self._expected[key]

    def member_values(self, outlook: Outlook, leaving: bool) -> Floats:
        """The value of 1 of each amount in each cell, looked up for every member."""
        members, count = self.cells.members, len(self.section.tranches)
        none, one = np.zeros(len(self.cells)), np.ones(len(self.cells))

        def factors(salary: Floats, average: Floats, pension: Floats, on_salary: Floats) -> list[Floats]:
            unit = Amounts(salary, average, (pension,) * count, (on_salary,) * count)
            expected = (self._expect(number, unit, outlook, outlook.now, leaving) for number in range(count))
            return [self._value(number, each, outlook).by_cell for number, each in enumerate(expected)]

        averaged = self.section.average_years > 0
        of_pensions = factors(none, none, one, none if averaged else one)
        terms = list(zip(members.pensions, of_pensions, strict=True))
        if averaged:
            terms += zip(members.on_salary, factors(none, none, none, one), strict=True)
        if outlook.now:
            terms.append((members.salary, np.sum(factors(one, none, none, none), axis=0)))
            terms.append((members.average_salary, np.sum(factors(none, one, none, none), axis=0)))
        values = self.cells.look_up(terms)
        for number, rows, cells, extra in self.leavers_extra(outlook):
            values[rows] += extra * of_pensions[number][cells]
        return values

    def revaluation(self, tranche: Tranche, outlook: Outlook) -> Revaluation:
        if tranche.revaluation is None:
            return lambda start, end: gmp.future_leavers(end - start, self._at)
        return partial(tranche.revaluation.revaluation, outlook)

    def leavers_extra(self, outlook: Outlook) -> Iterator[tuple[int, Ints, Ints, Floats]]:
        """What, added to a leaver's pension, makes their cell's revaluation come to their own."""
        leavers = self.cells.leavers
        for number, tranche in enumerate(self.section.tranches):
            if leavers and self.careers and leavers.followed(tranche):
                usual = self.revaluation(tranche, outlook)(np.zeros(1), self.careers.times)
                pensions = self.cells.members.pensions[number].filled()[leavers.rows]
                for cells, share in self.cells.around(leavers.rows):
                    deferral = self.starts[number].deferral[cells]
                    ratio = leavers.revaluation(tranche, outlook, deferral) / usual[deferral]
                    yield number, leavers.rows, cells, pensions * share * (ratio - 1)

    def _expect(
        self, number: int, amounts: Amounts[Floats], outlook: Outlook, until: float, leaving: bool
    ) -> _Expected:
        tranche, starts = self.section.tranches[number], self.starts[number]
        annuities, time = starts.annuities, starts.time
        pensions = amounts.pensions[number][self.cells.waiting :]
        if self.careers:
            accrual = Accrual(self.section, number, self.careers, amounts, outlook, until)
            waiting = starts.pensions(accrual, self.revaluation(tranche, outlook), until, leaving)
            pensions = np.concatenate([pensions, waiting])

        due = outlook.due(MONTHLY[: annuities.years * 12].reshape(-1, 12))
        history = self._history.get(str(tranche.increase.index))
        growth = tranche.increase.yearly(outlook, self.reference, history)[: annuities.years]
        opening = before_each(growth)
        level = opening[:, None] * np.where(self.before_increase, 1.0, growth[:, None]) * due
        units, made_good = pensions / opening[time], None
        if (missed := self.missed.get(starts)) is not None:
            # Missing some of the first increase is a smaller pension throughout, made good until that increase.
            scaled = growth[time - (missed < 0)] ** -missed
            units *= scaled
            first_year = annuities.coefficients[annuities.of_pension, :, time] @ (self.days * self.before_increase)
            made_good = (pensions * (1 - scaled) * (missed > 0))[:, None] * first_year * due[time]
        return _Expected(pensions, units, made_good, level, due, self._paid(starts, units) * level)

    def _paid(self, starts: Commencements, units: Floats) -> Floats:
        annuities = starts.annuities
        return annuities.payments(sums_by(annuities.of_pension, units, len(annuities)), self.days)

    def _value(self, number: int, expected: _Expected, outlook: Outlook) -> _Valued:
        starts, units, payments = self.starts[number], expected.units, expected.payments
        annuities, time = starts.annuities, starts.time
        discount, before_retirement = outlook.by_month(annuities.years)
        # Until it starts, a pension is discounted at the rate for before retirement.
        worth = before_retirement / discount[:, 0]
        each = units * annuities.values(expected.level * discount, self.days)[annuities.of_pension]
        values = self._paid(starts, units * worth[time]) * expected.level if outlook.basis.pre_retirement else payments
        values = values * discount

        if (extra := expected.made_good) is not None:
            each += (extra * discount[time]).sum(axis=1)
            months = (time[:, None] * 12 + np.arange(12)).ravel()
            by_month = sums_by(months, extra.ravel(), discount.size).reshape(-1, 12)
            payments, values = payments + by_month, values + by_month * worth[:, None] * discount
        if starts.pays_cash:
            # Retirements placed at a birthday stand for the year around it. Their cash is spread over that
            # year, with interest so that its value is unchanged.
            cash, spread = expected.pensions * starts.cash, discount[:, 0] / 12
            spread[0] *= 2
            if (begun := int(outlook.now + INSTANT)) < len(spread):
                spread[begun] = outlook.interest_since(begun) / (12 if begun else 6)
            after, before = expected.due[:, :6], expected.due[:-1, 6:]
            each += cash * (spread * (after.sum(axis=1) + np.concatenate([[0], before.sum(axis=1)])))[time]
            monthly, owed = (sums_by(time, cash, len(spread)) * spread)[:, None], np.zeros((2, *discount.shape))
            for kept, amounts in zip(owed, (monthly, monthly * worth[:, None]), strict=True):
                kept[:, :6], kept[:-1, 6:] = amounts * after, amounts[1:] * before
            payments, values = payments + owed[0] / discount, values + owed[1]
        return _Valued(sums_by(starts.cell, each * worth[time], len(self.cells)), payments.ravel(), values.ravel())
