"""Funds the model scheme of Head et al. (1999) along one path at a time, for `projection.py` to race the engine with.

It is written in NumPy from the paper, and shares nothing with Fundline's engine. It is tuned: a path's valuations are
worked out for all its years and methods at once, and only the fund steps from year to year.

In the model scheme the same numbers join each year, and all retire at 60 on sixtieths of final salary. Everyone has
the same salary, which is 1 at the start. There is a valuation at the start and at each year's end: these are the
*dates*. The paper's six methods value the liabilities on four bases, and some use a market value adjustment (MVA),
which is a portfolio's value at the long-term rates over its market value:

    Method   Basis                                Adjustment
    0        the long-term rates                  assets are multiplied by the fund's MVA
    1        the long-term rates                  liabilities are divided by the fund's MVA
    1a       the long-term rates                  liabilities are divided by the MVA of a matching portfolio
    2        the return expected on the assets
    3        the gilt yield
    4        the gilt yield plus a premium
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

ALLOCATION = {"equities": 0.6, "fixed_gilts": 0.1, "index_linked_gilts": 0.25, "cash": 0.05}
SPREADING_FACTOR = 0.1  # the share of a deficit that is paid each year
BARRIERS = (0.75, 1.25)  # funding levels; any deficit or surplus beyond them is settled at once

RETIREMENT_AGE = 60
ACCRUAL_DENOMINATOR = 60
ENTRY_AGES = np.arange(20, 30)
ENTRANTS = 10  # each year, at each age of entry

# The paper's long-term assumptions.
DISCOUNT = 0.08
INFLATION = 0.04
SALARY_GROWTH = 0.06
PAR_DIVIDEND_YIELD = 0.04
REAL_SALARY_GROWTH = 0.02  # over the inflation that the market implies
GILT_TERM = 15  # years
# The durations, in years, that set Method 4's premium.
EQUITY_DURATION = 25
FIXED_GILT_DURATION = 12
INDEX_LINKED_DURATION = 15
LIABILITY_DURATION = 20

_WEIGHTS = np.array(list(ALLOCATION.values()))
_BASIS_OF_METHOD = [0, 0, 0, 1, 2, 3]
_LONG_TERM_BASIS, _PREMIUM_BASIS = 0, 3
_METHOD_3 = 4  # its position among the methods
_WINDOW = 5  # dates, for the statistic VC3
_PREMIUM_TOLERANCE = 1e-13  # the relative error allowed in Method 4's opening liability


def _coupon_annuity(rate: float) -> float:
    """Returns the value of 1 a year, paid half-yearly in arrears for a gilt's term."""
    coupon_times = np.arange(1, 2 * GILT_TERM + 1) / 2
    return ((1 + rate) ** -coupon_times).sum() / 2


# The values, at the long-term rates, of a gilt's coupons of 1 a year and of its repayment of 1.
_FIXED_COUPONS = _coupon_annuity(DISCOUNT)
_FIXED_REPAYMENT = (1 + DISCOUNT) ** -GILT_TERM
_LINKED_COUPONS = _coupon_annuity((1 + DISCOUNT) / (1 + INFLATION) - 1)
_LINKED_REPAYMENT = ((1 + INFLATION) / (1 + DISCOUNT)) ** GILT_TERM


class Loop:
    """The model scheme's stable membership, which is worked out once and used for every path."""

    def __init__(self, qx: np.ndarray, years: int) -> None:
        """`qx` has the rates of mortality at each age from retirement, and `years` is the length of a path."""
        self.survival = np.append(1, np.cumprod(1 - qx[:-1]))  # by years since retiring
        lifespan = len(self.survival)
        self.terms = np.arange(lifespan)

        # The number of actives, and their accrued pensions as a multiple of one salary, by years to retirement.
        self.years_to_retirement = np.arange(1, RETIREMENT_AGE - ENTRY_AGES.min() + 1)
        service = RETIREMENT_AGE - self.years_to_retirement[:, None] - ENTRY_AGES
        self.actives = ENTRANTS * (service >= 0).sum(axis=1)
        self.accrued_pensions = ENTRANTS * service.clip(0).sum(axis=1) / ACCRUAL_DENOMINATOR

        # A cohort is those who retire in one year. The cohorts are numbered from the oldest that is alive at the start.
        self.cohort_pension = ENTRANTS * (RETIREMENT_AGE - ENTRY_AGES).sum() / ACCRUAL_DENOMINATOR
        self.cohorts = np.arange(years + 1)[:, None] - self.terms + lifespan - 1  # by date and years since retiring
        # The share of a cohort that will be alive, by years since retiring and years ahead.
        self.future_survival = np.append(self.survival, np.zeros(lifespan))[self.terms[:, None] + self.terms]
        # The real final salaries of the cohorts that retired before the start, as the long-term rates would have them.
        self.past_real_salaries = ((1 + SALARY_GROWTH) / (1 + INFLATION)) ** np.arange(1.0 - lifespan, 0)

    def statistics_of_path(
        self, inflation: np.ndarray, salary_growth: np.ndarray, returns: np.ndarray, yields: np.ndarray
    ) -> np.ndarray:
        """Funds the scheme along one path, and returns the statistics of appendix D, shaped (statistics, methods).

        `inflation` and `salary_growth` are by year, and `returns` by asset class and year. `yields` has a row each for
        equities, fixed gilts, index-linked gilts and cash, and a column for each date.
        """
        prices = np.append(1, np.cumprod(1 + inflation))
        salary = np.append(1, np.cumprod(1 + salary_growth))
        # The payments due to each date's pensioners, at that date's prices, by date and years ahead.
        real_final_salaries = np.append(self.past_real_salaries, salary / prices)[self.cohorts]
        pensions_due = real_final_salaries @ self.future_survival * (self.cohort_pension * prices[:, None])

        ones = np.ones(len(salary))
        fund_mva, matching_mva = _market_value_adjustments(yields, ones)
        rates = _valuation_rates(yields, ones)
        # The fund starts 100% funded under Method 0, and Method 4's premium is shifted so that it agrees.
        opening_liability, _ = self.liability_and_cost(rates[:, _LONG_TERM_BASIS, 0], pensions_due[0], salary[0])
        opening_fund = opening_liability / fund_mva[0]
        rates[0, _PREMIUM_BASIS] += self.premium_constant(rates[:, _PREMIUM_BASIS, 0], pensions_due[0], opening_fund)

        # From here on, arrays are by date and method.
        liability_by_basis, cost_by_basis = self.liability_and_cost(rates, pensions_due, salary)
        liability_divisors = np.array([ones, fund_mva, matching_mva, ones, ones, ones])
        liability = (liability_by_basis[_BASIS_OF_METHOD] / liability_divisors).T
        accrual_cost = (cost_by_basis[_BASIS_OF_METHOD] / liability_divisors).T
        asset_multipliers = np.array([fund_mva, ones, ones, ones, ones, ones]).T
        net_cash_flow = accrual_cost - pensions_due[:, :1]
        assets, deficit_payments = _roll_fund(opening_fund, liability, asset_multipliers, net_cash_flow, returns)

        payroll = salary[:, None] * self.actives.sum()
        return _statistics(
            funding_level=100 * assets * asset_multipliers / liability,
            contribution_rate=100 * (accrual_cost + deficit_payments) / payroll,
            mean_standardised_level=100 * (assets / liability[:, _METHOD_3, None]).mean(axis=0),
        )

    def liability_and_cost(
        self, rates: np.ndarray, pensions_due: np.ndarray, salary: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns the liability for past service, and the cost of a year's accrual.

        The first axis of `rates` has the discount rate, inflation and salary growth. The results have its other axes,
        which are basis and date, or none for a single valuation.
        """
        force_of_interest, force_of_inflation, force_of_salary_growth = np.log1p(rates)[..., None]
        pension_discounts = np.exp((force_of_inflation - force_of_interest) * self.terms)
        salary_discounts = np.exp((force_of_salary_growth - force_of_interest) * self.years_to_retirement)
        annuity_of_salary = pension_discounts @ self.survival * salary
        actives_liability = annuity_of_salary * (salary_discounts @ self.accrued_pensions)
        pensioners_liability = (pension_discounts * pensions_due).sum(axis=-1)
        accrual_cost = annuity_of_salary * (salary_discounts @ self.actives) / ACCRUAL_DENOMINATOR
        return actives_liability + pensioners_liability, accrual_cost

    def premium_constant(self, rates: np.ndarray, pensions_due: np.ndarray, opening_fund: float) -> float:
        """Returns the addition to the discount rate that makes the opening liability equal the fund.

        It is found by the secant method on the logarithm of the liability, whose slope is about minus the duration.
        """
        constant = step = previous_gap = 0.0
        slope = -LIABILITY_DURATION
        while True:
            liability, _ = self.liability_and_cost(np.add(rates, [constant, 0, 0]), pensions_due, salary=1.0)
            gap = np.log(liability / opening_fund)
            if abs(gap) < _PREMIUM_TOLERANCE:
                return constant
            if step:
                slope = (gap - previous_gap) / step
            step = -gap / slope
            constant += step
            previous_gap = gap


def _market_value_adjustments(yields: np.ndarray, ones: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns, by date, the MVA of the fund, and that of a portfolio half in equities and half in index-linked."""
    dividend_yield, gilt_yield, real_yield, _ = yields
    equities = dividend_yield / PAR_DIVIDEND_YIELD
    fixed_gilts = gilt_yield * _FIXED_COUPONS + _FIXED_REPAYMENT
    index_linked = real_yield * _LINKED_COUPONS + _LINKED_REPAYMENT
    return _WEIGHTS @ [equities, fixed_gilts, index_linked, ones], (equities + index_linked) / 2


def _valuation_rates(yields: np.ndarray, ones: np.ndarray) -> np.ndarray:
    """Returns the discount rate, inflation and salary growth, shaped (3, bases, dates), before Method 4's constant."""
    dividend_yield, gilt_yield, real_yield, cash_return = yields
    implied_inflation = (1 + gilt_yield) / (1 + real_yield) - 1
    salary_growth = implied_inflation + REAL_SALARY_GROWTH

    extra_dividends = np.exp(dividend_yield - PAR_DIVIDEND_YIELD)
    equity_return = extra_dividends * (1 + implied_inflation) * (1 + DISCOUNT) / (1 + INFLATION) - 1
    expected_return = _WEIGHTS @ [equity_return, gilt_yield, gilt_yield, cash_return]

    yields_times_durations = [  # cash has no duration
        EQUITY_DURATION * dividend_yield,
        FIXED_GILT_DURATION * gilt_yield,
        INDEX_LINKED_DURATION * real_yield,
    ]
    premium = _WEIGHTS[:3] @ yields_times_durations / LIABILITY_DURATION - real_yield
    return np.array(
        [
            [DISCOUNT * ones, expected_return, gilt_yield, gilt_yield + premium],
            [INFLATION * ones, implied_inflation, implied_inflation, implied_inflation],
            [SALARY_GROWTH * ones, salary_growth, salary_growth, salary_growth],
        ]
    )


def _roll_fund(
    opening_fund: float,
    liability: np.ndarray,
    asset_multipliers: np.ndarray,
    net_cash_flow: np.ndarray,
    returns: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the fund's market value and the payment towards its deficit, each by date and method.

    `net_cash_flow` is the cost of accrual less the pensions paid. All money moves at the start of the year.
    """
    lower_barrier = BARRIERS[0] * liability
    upper_barrier = BARRIERS[1] * liability
    growth = np.append(1 + _WEIGHTS @ returns, 1)  # no year follows the last date
    assets = np.empty(liability.shape)
    deficit_payments = np.empty(liability.shape)
    fund = np.full(len(_BASIS_OF_METHOD), opening_fund)
    for date in range(len(liability)):
        assets[date] = fund
        assessed_value = fund * asset_multipliers[date]
        within_barriers = np.minimum(np.maximum(assessed_value, lower_barrier[date]), upper_barrier[date])
        payment = SPREADING_FACTOR * (liability[date] - within_barriers) + within_barriers - assessed_value
        deficit_payments[date] = payment
        fund = (fund + payment + net_cash_flow[date]) * growth[date]
    return assets, deficit_payments


def _statistics(
    funding_level: np.ndarray, contribution_rate: np.ndarray, mean_standardised_level: np.ndarray
) -> np.ndarray:
    """Returns the statistics of appendix D, which `models/projection/statistics.py` defines. All is in per cent."""
    scale = 100**2 / mean_standardised_level**2
    level_variance = funding_level.var(axis=0)
    level_changes = (np.diff(funding_level, axis=0) ** 2).mean(axis=0)
    rate_variance = contribution_rate.var(axis=0)
    rate_changes = (np.diff(contribution_rate, axis=0) ** 2).mean(axis=0)
    rate_variance_in_windows = sliding_window_view(contribution_rate, _WINDOW, axis=0).var(axis=-1).mean(axis=0)
    return np.array(
        [
            funding_level.mean(axis=0),  # MF1
            mean_standardised_level,  # MF2
            level_variance,  # VF1
            level_variance * scale,  # VF2
            level_changes,  # VF3
            level_changes * scale,  # VF4
            contribution_rate.mean(axis=0),  # MC
            rate_variance,  # VC1
            rate_variance * scale,  # VC2
            rate_variance_in_windows * scale,  # VC3
            rate_changes * scale,  # VC4
            rate_changes,  # VC5
        ]
    )
