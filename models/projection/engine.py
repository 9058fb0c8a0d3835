"""A scheme funded under each of Head et al.'s methods, along the same paths: their section 8."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from fundline.models.arrays import Floats, Number
from fundline.models.economy.methods import (
    DURATIONS,
    LONG_TERM,
    MATCHING_PORTFOLIO,
    METHODS,
    REAL_SALARY_GROWTH,
    Method,
    Rates,
)
from fundline.models.projection.fund import Contributions, Target, accumulate, net_flows
from fundline.models.projection.investment import earned
from fundline.models.projection.kernels import discounted, share_of
from fundline.models.projection.scheme import Course, ProjectedScheme, Values
from fundline.models.scenarios.paths import HEDGED, YIELDS, Paths

_ASSUMED = {**LONG_TERM, **DURATIONS, "real_salary_growth": REAL_SALARY_GROWTH}
_STANDARD = "bond_yields"  # whose liability standardises the others' results
_ITERATIONS = 7  # always as many, so that no path's result depends on another's


@dataclass(frozen=True)
class Policy:
    allocation: Mapping[str, float]
    contributions: Contributions
    rebalancing: str = "each_step"
    opening: str | float = "mva"  # the assets that fully fund that method's liability, or a multiple of payroll
    opening_level: float = 1.0  # times that
    premium_constant: float | None = None  # by default, Method 4's opening liability is Method 1's (8.2.4.6)


@dataclass(frozen=True, eq=False)
class Results:
    """One method's. Each array has a row for each path and a column for each valuation."""

    assets: Floats  # at market value
    liability: Floats
    funding_level: Floats  # before any payment that a barrier calls for
    standardised_level: Floats  # the market value over Method 3's liability
    standard_rate: Floats
    contribution_rate: Floats  # NaN where there is no payroll


@dataclass(frozen=True, eq=False)
class Run:
    methods: dict[str, Results]
    premium: Floats  # Method 4's
    premium_constant: Floats


@dataclass(frozen=True, eq=False)
class _Valued:
    rates: Rates
    values: Values  # with the adjustment of Methods 1 and 1a
    asset_mva: Number = 1.0


class _Valuer:
    def __init__(self, course: Course, paths: Paths, shares: Mapping[str, Number], constant: Number = 0.0) -> None:
        self._course, self._shares = course, dict(shares)
        if HEDGED in shares:
            self._shares["equities"] = self._shares.pop(HEDGED) + shares.get("equities", 0.0)
        self._given = {**_ASSUMED, **{name: getattr(paths, name).T for name in YIELDS}, "constant": constant}
        self._values: dict[str | None, Values] = {}

    def method(self, name: str) -> Method:
        portfolio = MATCHING_PORTFOLIO if name == "mva_notional" else self._shares
        return Method(name, self._given.__getitem__, lambda: portfolio, variable_premium=True)

    def __call__(self, name: str) -> _Valued:
        rates = self.method(name).rates()
        if (basis := name if rates.mva is None else None) not in self._values:  # three methods share the long-term one
            self._values[basis] = self._course.values(rates)
        values = self._values[basis]
        if rates.mva is None:
            return _Valued(rates, values)
        if name == "traditional":
            return _Valued(rates, values, rates.mva)
        return _Valued(
            rates, Values(values.liability / rates.mva, values.accrual_cost / rates.mva, values.salary_value)
        )


def project(scheme: ProjectedScheme, paths: Paths, policy: Policy, methods: Iterable[str] = METHODS) -> Run:
    fund = earned(policy.allocation, lambda name: paths.return_on(name).T, paths.steps_a_year, policy.rebalancing)
    yearly = paths.yearly() if paths.steps_a_year > 1 else paths
    course, constant = scheme.along(yearly), _premium_constant(scheme, yearly, policy)
    value, rule = _Valuer(course, yearly, fund.shares, constant), policy.contributions
    valued = {name: value(name) for name in methods}
    standard = (valued.get(_STANDARD) or value(_STANDARD)).values
    if isinstance(policy.opening, str):
        first = valued.get(policy.opening) or value(policy.opening)
        opening = (first.values.liability / first.asset_mva)[0]
    else:
        opening = policy.opening * course.payments.salaries[0]

    results = {}
    for name, each in valued.items():
        values = each.values
        rate = share_of(values.accrual_cost, values.salary_value, 0.0)
        target = Target(values.liability, _annuity(each.rates, rule), each.asset_mva, barriers=rule.barriers)
        flows = net_flows(rate, course.payments, fund)
        assets, paid = accumulate(opening * policy.opening_level, target, flows, fund.growth)
        levels = (
            share_of(assets * each.asset_mva, values.liability, np.nan),
            share_of(assets, standard.liability, np.nan),
        )
        by_date = (assets, values.liability, *levels, rate, rate + share_of(paid, values.salary_value, np.nan))
        results[name] = Results(*(array.T for array in by_date))
    return Run(results, value.method("bond_yields_plus").premium().T, constant)


def _annuity(rates: Rates, rule: Contributions) -> Number:
    if rule.spread_years is None:
        return 1 / rule.factor if rule.factor else np.inf
    factors = (1 + rates.salary_growth) / (1 + rates.discount)
    return discounted(np.ones(rule.spread_years), np.ravel(factors)).reshape(np.shape(factors))


def _premium_constant(scheme: ProjectedScheme, paths: Paths, policy: Policy) -> Floats:
    """By the secant method, on the log of the liability, which is nearly linear in the discount rate."""
    if policy.premium_constant is not None:
        return np.full(paths.count, policy.premium_constant)
    start = paths.part(0, paths.count, 0)
    course = scheme.along(start)
    value = _Valuer(course, start, policy.allocation)
    wanted, rates = value("mva").values.liability, value.method("bond_yields_plus").rates()
    constant, slope = np.zeros(wanted.shape), np.full(wanted.shape, -DURATIONS["liability_duration"])
    step, last_gap = np.zeros((2, *wanted.shape))
    for _ in range(_ITERATIONS):
        gap = np.log(course.values(replace(rates, discount=rates.discount + constant)).liability / wanted)
        np.divide(gap - last_gap, step, out=slope, where=np.abs(step) > 1e-10)
        step, last_gap = -gap / slope, gap
        constant = constant + step
    solved: Floats = constant[0]
    return solved
