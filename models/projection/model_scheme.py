"""The model scheme of Head et al., appendix C. Its membership is stable, and a salary is 1 at the start."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.economy.methods import LONG_TERM, Rates
from fundline.models.liabilities.annuities import Annuities, Annuity, payment_days
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.mortality import LifeTable
from fundline.models.projection.kernels import convolved, discounted, discounted_cohorts, running_product
from fundline.models.projection.scheme import Payments, Values
from fundline.models.scenarios.paths import Paths

RETIREMENT_AGE, ACCRUAL = 60, 1 / 60
# Each year's, by age: for the back tests and for the forward tests.
ENTRANTS = {
    "back": dict.fromkeys(range(20, 40), 4.0) | dict.fromkeys(range(40, 50), 2.0),
    "forward": dict.fromkeys(range(20, 30), 10.0),
}
# The paper does not say how the pensions in payment at the start arose. These are as its long-term basis expects.
_PAST_REAL_GROWTH = (1 + LONG_TERM["salary_growth"]) / (1 + LONG_TERM["inflation"])


class ModelScheme:
    def __init__(self, table: LifeTable, entrants: Mapping[int, float]) -> None:
        annuity = Annuities([Annuity(0, 1, RETIREMENT_AGE)], Demography((table, table)), 0.0)
        self.pension: Floats = annuity.payments(np.ones(1), payment_days(1))[:, 0]  # of 1, by year from retiring
        joined, joining = np.array(list(entrants)), np.array(list(entrants.values()))
        service = RETIREMENT_AGE - np.arange(RETIREMENT_AGE - joined.min() + 1)[:, None] - joined
        # By years to retirement. Those with none left are the year's new pensioners.
        self.actives: Floats = (service >= 0) @ joining
        self.earned: Floats = ACCRUAL * np.maximum(service, 0) @ joining
        self.new_pensions, self.actives[0], self.earned[0] = float(self.earned[0]), 0.0, 0.0
        years = np.arange(len(self.pension))
        earlier = [self.pension[term + 1 :] @ _PAST_REAL_GROWTH ** -years[1 : len(years) - term] for term in years]
        self.due_to_pensioners: Floats = self.new_pensions * np.array(earlier)  # by year, at the opening prices

    def along(self, paths: Paths) -> "ModelCourse":
        return ModelCourse(self, running_product(1 + paths.inflation.T), running_product(1 + paths.salary_growth.T))


class ModelCourse:
    def __init__(self, scheme: ModelScheme, prices: Floats, salaries: Floats) -> None:
        self._scheme, self._prices, self._salaries = scheme, prices, salaries
        self._new_pensions = salaries / prices * scheme.new_pensions  # at the opening prices
        self._payroll = salaries * scheme.actives.sum()

    @cached_property
    def payments(self) -> Payments:
        return Payments(self._to_pensioners(np.ones(1))[:-1], self._payroll[:-1], in_advance=True)

    def values(self, rates: Rates) -> Values:
        scheme, interest = self._scheme, 1 + rates.discount
        retired, serving = (1 + rates.inflation) / interest, (1 + rates.salary_growth) / interest
        annuity = _discounted(scheme.pension, retired)
        actives = self._salaries * (annuity * _discounted(scheme.earned, serving))
        accrual = self._salaries * (annuity * _discounted(ACCRUAL * scheme.actives, serving))
        return Values(actives + self._pensioners(retired), accrual, self._payroll)

    def _pensioners(self, factors: Number) -> Floats:
        scheme = self._scheme
        if not np.ndim(factors):
            return self._to_pensioners(factors ** np.arange(len(scheme.pension)))
        each = np.ascontiguousarray(factors)
        return self._prices * discounted_cohorts(scheme.due_to_pensioners, scheme.pension, self._new_pensions, each)

    def _to_pensioners(self, worth: Floats) -> Floats:
        """Given what 1 due in each year is worth, where that is the same at every valuation on every path."""
        scheme, dates = self._scheme, len(self._prices)
        each, earlier = (
            np.correlate(due, worth, "full")[len(worth) - 1 :] for due in (scheme.pension, scheme.due_to_pensioners)
        )
        values = convolved(each, self._new_pensions)
        values[: len(earlier)] += earlier[:dates, None]
        return self._prices * values


def _discounted(amounts: Floats, factors: Number) -> Floats:
    return discounted(amounts, np.ravel(factors)).reshape(np.shape(factors))
