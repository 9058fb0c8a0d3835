"""The model scheme of Head et al. (1999), appendix C, on which they compare their valuation methods.

The same numbers join at the same ages each year, and nobody leaves or dies before retiring at 60 on sixtieths of final
salary. So the membership is stable. Pensions are paid yearly in advance, and rise with prices. Every member has the
same salary, which is 1 at the start.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.economy.methods import LONG_TERM, Rates
from fundline.models.liabilities.annuities import Annuities, Annuity, payment_days
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.mortality import LifeTable
from fundline.models.projection.fund import present_value
from fundline.models.projection.kernels import convolved, discounted_cohorts, running_product
from fundline.models.projection.scheme import Payments, Values
from fundline.models.scenarios.paths import Paths

RETIREMENT_AGE = 60
ACCRUAL = 1 / 60
# The number who join each year, by age: in the back tests and in the forward tests.
ENTRANTS = {
    "back": dict.fromkeys(range(20, 40), 4.0) | dict.fromkeys(range(40, 50), 2.0),
    "forward": dict.fromkeys(range(20, 30), 10.0),
}
# The paper does not say how the pensions in payment at the start arose. So salaries are taken to have outgrown prices
# in each past year by the factor that its long-term basis assumes.
_PAST_REAL_GROWTH = (1 + LONG_TERM["salary_growth"]) / (1 + LONG_TERM["inflation"])


class ModelScheme:
    """The stable membership that follows from a life table and the number who join each year at each age."""

    def __init__(self, table: LifeTable, entrants: Mapping[int, float]) -> None:
        new_pensioner = Annuity(start=0, male=1, age=RETIREMENT_AGE)
        mortality = Demography((table, table))  # the same table for both sexes
        annuity = Annuities([new_pensioner], mortality, calendar_time=0.0)
        # The payment expected from a level pension of 1, by year from retiring.
        self.pension: Floats = annuity.payments(np.ones(1), payment_days(1))[:, 0]

        entry_ages = np.array(list(entrants))
        numbers_joining = np.array(list(entrants.values()))
        years_to_retirement = np.arange(RETIREMENT_AGE - entry_ages.min() + 1)[:, None]
        service = RETIREMENT_AGE - years_to_retirement - entry_ages  # by years to retirement and age at entry
        # Members with 25 years to go are aged 35. Those who joined at 20 have 15 years' service. Those who will join at
        # 40 have a service of -5, and are not yet members.
        has_joined = service >= 0
        # The number of actives, and their accrued pensions as a multiple of one salary, by years to retirement.
        self.actives: Floats = has_joined @ numbers_joining
        self.accrued_pensions: Floats = ACCRUAL * np.maximum(service, 0) @ numbers_joining

        # Members with no years left are the year's new pensioners, and are not counted as active.
        self.new_pensions = float(self.accrued_pensions[0])
        self.actives[0] = 0.0
        self.accrued_pensions[0] = 0.0
        self.due_to_opening_pensioners = self._due_to_opening_pensioners()

    def _due_to_opening_pensioners(self) -> Floats:
        """The payments to all who retired before the start, by year from the start, at the opening prices.

        Members who retired k years before the start did so on salaries that were lower by k years' real growth.

        So in year 2, those who retired 3 years before the start get new_pensions * pension[5] / real growth ^ 3.
        """
        years = np.arange(len(self.pension))
        due = []
        for year in years:
            years_retired = years[1 : len(years) - year]
            due.append(self.pension[year + 1 :] @ _PAST_REAL_GROWTH**-years_retired)
        return self.new_pensions * np.array(due)

    def along(self, paths: Paths) -> "ModelSchemeAlongPaths":
        prices = running_product(1 + paths.inflation.T)
        salaries = running_product(1 + paths.salary_growth.T)
        return ModelSchemeAlongPaths(self, prices, salaries)


class ModelSchemeAlongPaths:
    """The model scheme along a batch of paths. `prices` and `salaries` start at 1, and are by valuation and path."""

    def __init__(self, scheme: ModelScheme, prices: Floats, salaries: Floats) -> None:
        self._scheme = scheme
        self._prices = prices
        self._salaries = salaries
        self._new_pensions = salaries / prices * scheme.new_pensions  # at the opening prices
        self._payroll = salaries * scheme.actives.sum()

    @cached_property
    def payments(self) -> Payments:
        # A discount factor of 1 for the first year, and none for later years, picks out the pensions due at once.
        pensions = self._pensioners_at_fixed_factors(np.ones(1))
        return Payments(pensions[:-1], self._payroll[:-1], in_advance=True)

    def values(self, rates: Rates) -> Values:
        """The projected unit values at each valuation on each path.

        A pension that starts in n years is worth its amount on today's salary * v ** n * the annuity at retirement,
        where v = (1 + salary growth) / (1 + discount rate).
        """
        scheme = self._scheme
        discount_in_payment = (1 + rates.inflation) / (1 + rates.discount)
        discount_in_service = (1 + rates.salary_growth) / (1 + rates.discount)
        annuity = present_value(scheme.pension, discount_in_payment)
        actives = self._salaries * (annuity * present_value(scheme.accrued_pensions, discount_in_service))
        accrual_cost = self._salaries * (annuity * present_value(ACCRUAL * scheme.actives, discount_in_service))
        liability = actives + self._pensioners(discount_in_payment)
        return Values(liability, accrual_cost, salary_value=self._payroll)

    def _pensioners(self, yearly_discount: Number) -> Floats:
        """The pensioners' liability, at a real discount factor that is one number or is by valuation and path."""
        scheme = self._scheme
        if not np.ndim(yearly_discount):
            return self._pensioners_at_fixed_factors(yearly_discount ** np.arange(len(scheme.pension)))
        at_opening_prices = discounted_cohorts(
            scheme.due_to_opening_pensioners, scheme.pension, self._new_pensions, np.ascontiguousarray(yearly_discount)
        )
        return self._prices * at_opening_prices

    def _pensioners_at_fixed_factors(self, discounts: Floats) -> Floats:
        """The pensioners' liability, at real discount factors by term that are the same at all dates on all paths."""
        annuities = _value_of_remainder(self._scheme.pension, discounts)  # by years since retiring
        opening_pensioners = _value_of_remainder(self._scheme.due_to_opening_pensioners, discounts)
        at_opening_prices = convolved(annuities, self._new_pensions)
        at_opening_prices[: len(opening_pensioners)] += opening_pensioners[: len(self._prices), None]
        return self._prices * at_opening_prices


def _value_of_remainder(payments: Floats, discounts: Floats) -> Floats:
    """For each year t, the value then of the payments still due: the sum over k of payments[t + k] * discounts[k].

    Payments of [10, 8, 5] with discounts of [1, 0.9, 0.8] give [21.2, 12.5, 5].
    """
    return np.correlate(payments, discounts, "full")[len(discounts) - 1 :]
