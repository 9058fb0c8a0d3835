"""Cash flows and their value, at the extract's date or any later one.

Time is always measured from the extract. A later valuation joins actual experience to that day's
expectations and drops the payments already made, so rolling forward needs no formulas of its own.
"""

from dataclasses import dataclass

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.economy.basis import AT_EXTRACT, Basis, Experience
from fundline.models.economy.index import Index
from fundline.models.liabilities.benefits import Benefits
from fundline.models.liabilities.cells import ACTIVE, DEFERRED, STATUSES, Cells
from fundline.models.liabilities.mortality import Demography
from fundline.models.liabilities.payments import expected_payments

_INSTANT = 1e-9  # years: keeps a payment due on a boundary from being rounded to the wrong side


@dataclass(frozen=True, eq=False)
class Liabilities:
    by_status: dict[str, float]  # projected unit, by status at the extract's date
    actives_as_leavers: float
    accrual_cost: float  # the value of the next year's accrual
    salary_value: float  # the value of the next year's salaries
    cash_flows: Floats  # undiscounted past-service benefits in each year from the valuation date


class Projection:
    """A membership, ready to be valued on any basis at any date."""

    def __init__(self, cells: Cells, benefits: Benefits, demography: Demography) -> None:
        self._cells = cells
        self._benefits = benefits
        self._payments = expected_payments(cells, benefits, demography)
        self._deferral = self._payments.deferral.astype(np.float64)
        self._yearly_accrual = np.outer(cells.salary, benefits.accrual_by_tranche)

    def value(self, basis: Basis, experience: Experience = AT_EXTRACT) -> Liabilities:
        now = experience.years
        prices, salaries = experience.prices.then(basis.prices), experience.salaries.then(basis.salaries)
        due = self._between(now, np.inf)
        terms = self._payments.times[due] - now
        discounts = 1 / basis.interest.at(terms)

        accrued = self._accrued(now)
        staying = self._growth_to_retirement(prices, salaries, leaving=np.inf)
        leaving = self._growth_to_retirement(prices, salaries, leaving=now)
        next_year = self._accrued(now + 1) - accrued
        flows = [self._flows(status, accrued * staying, prices, due) for status in range(len(STATUSES))]

        step = 1 / self._benefits.payments_per_year
        pay_days = np.arange(self._benefits.payments_per_year) * step
        pay = [self._pay(salaries, now + day, now + day + step, paid=now + day) for day in pay_days.tolist()]
        return Liabilities(
            by_status={name: float(flow @ discounts) for name, flow in zip(STATUSES, flows, strict=True)},
            actives_as_leavers=float(self._flows(ACTIVE, accrued * leaving, prices, due) @ discounts),
            accrual_cost=float(self._flows(ACTIVE, next_year * staying, prices, due) @ discounts),
            salary_value=float(np.sum(pay / basis.interest.at(pay_days))),
            cash_flows=np.bincount((terms + _INSTANT).astype(np.int64), np.sum(flows, axis=0)).astype(float),
        )

    def benefits_paid(self, experience: Experience, start: float, end: float) -> float:
        """From `start` up to but not including `end`. Before the extract, pensions run at its level."""
        growth = self._growth_to_retirement(experience.prices, experience.salaries, leaving=np.inf)
        pensions = self._accrued(max(end, 0.0)) * growth
        due = self._between(start, end)
        paid = sum(self._flows(each, pensions, experience.prices, due).sum() for each in range(len(STATUSES)))
        in_payment = self._cells.pensions[self._deferral == 0].sum()
        return float(paid + in_payment * (min(end, 0.0) - min(start, 0.0)))

    def salaries_paid(self, experience: Experience, start: float, end: float) -> float:
        return self._pay(experience.salaries, start, end, paid=max((start + end) / 2, 0.0))

    def _between(self, start: float, end: float) -> slice:
        first, last = np.searchsorted(self._payments.times, [start - _INSTANT, end - _INSTANT])
        return slice(first, last)

    def _accrued(self, time: float) -> Floats:
        """Pensions with service to `time`, on salaries at the extract's date."""
        return self._cells.pensions + self._yearly_accrual * np.minimum(self._deferral, time)[:, None]

    def _growth_to_retirement(self, prices: Index, salaries: Index, leaving: float) -> Floats:
        """By cell and tranche: salary growth until `leaving`, and revaluation from then."""
        left = np.where(self._cells.status == DEFERRED, 0.0, np.minimum(self._deferral, leaving))
        inflation = prices.at(self._deferral) / prices.at(left)
        revalued = [
            tranche.revaluation.compound(inflation, self._deferral - left) for tranche in self._benefits.tranches
        ]
        return salaries.at(left)[:, None] * np.column_stack(revalued)

    def _flows(self, status: int, pensions: Floats, prices: Index, due: slice) -> Floats:
        """Expected payments to one status, from each cell's pensions at retirement."""
        rows = slice(*np.searchsorted(self._cells.status, [status, status + 1]))
        levels = np.array([tranche.increase.year_by_year(prices) for tranche in self._benefits.tranches])
        weights = pensions[rows].T / levels[:, self._payments.deferral[rows]]
        years = self._payments.times[due].astype(np.int64)
        flows: Floats = ((weights @ self._payments.expected[rows, due]) * levels[:, years]).sum(axis=0)
        return flows

    def _pay(self, salaries: Index, start: float, end: float, paid: float) -> float:
        """Salaries for service from `start` to `end`, at their level and headcount at `paid`."""
        service = np.clip(self._deferral - start, 0, end - start)
        service[service < _INSTANT] = 0
        return float((self._cells.salary * service) @ self._payments.alive(paid) * salaries.at(paid))
