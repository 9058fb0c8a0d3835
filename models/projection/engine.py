"""Funds one scheme under each valuation method of Head et al. (1999), along the same paths, as in their section 8.

At each yearly valuation a method sets the assumptions, the scheme is valued, and the contributions are reset. The
methods are in `models/economy/methods.py`. MVA stands for market value adjustment.

    0   traditional       long-term rates, with the assets multiplied by the MVA
    1   mva               long-term rates, with the liability divided by the MVA
    1a  mva_notional      as Method 1, with the MVA of a notional portfolio
    2   asset_based       the return that market prices imply for the fund's assets
    3   bond_yields       the gilt yield
    4   bond_yields_plus  the gilt yield plus a premium, which is a constant plus a term that follows market yields

The working arrays have a row for each valuation and a column for each path. `Paths` and the results have a row for
each path, so arrays are transposed on the way in and on the way out.
"""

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
from fundline.models.projection.fund import ContributionRule, Target, accumulate, net_flows
from fundline.models.projection.investment import FundGrowth, earned
from fundline.models.projection.kernels import share_of
from fundline.models.projection.scheme import Payments, ProjectedScheme, SchemeAlongPaths, Values
from fundline.models.scenarios.paths import HEDGED, YIELDS, Paths, counts_as

_PAPERS_ASSUMPTIONS = {**LONG_TERM, **DURATIONS, "real_salary_growth": REAL_SALARY_GROWTH}
_YARDSTICK_METHOD = "bond_yields"  # Method 3, whose liability is the common yardstick for every method's assets
_SECANT_STEPS = 7  # always as many, so that no path's result depends on another's
_SMALLEST_SECANT_STEP = 1e-10  # a slope that is measured over a shorter step is mostly rounding


@dataclass(frozen=True)
class Policy:
    """How a scheme is invested and funded in an experiment, and the assets with which it starts."""

    allocation: Mapping[str, float]  # the share of the fund in each asset class
    contributions: ContributionRule
    rebalancing: str = "each_step"  # or "yearly", or "never"
    # The opening assets. A method's name starts the scheme fully funded by that method. A number is the assets as
    # a multiple of the first year's salaries.
    opening: str | float = "mva"
    opening_level: float = 1.0  # multiplies the assets that `opening` gives
    # The constant in Method 4's formula for its premium over gilts. By default it is chosen so that Methods 4 and 1
    # give the same opening liability, as in paragraph 8.2.4.6 of the paper.
    premium_constant: float | None = None


@dataclass(frozen=True, eq=False)
class MethodResults:
    """The results under one method. Each array has a row for each path and a column for each valuation."""

    assets: Floats  # at market value
    liability: Floats
    funding_level: Floats  # before any deficit or surplus beyond the policy's limits is cleared at once
    standardised_level: Floats  # the market value over Method 3's liability
    standard_rate: Floats  # the cost of accrual, as a share of salaries
    contribution_rate: Floats  # the standard rate, adjusted for the deficit or surplus; NaN where there is no payroll


@dataclass(frozen=True, eq=False)
class Run:
    """The results of `project`: each method's, and the premium that Method 4 adds to the gilt yield."""

    methods: dict[str, MethodResults]
    premium: Floats  # by path and valuation
    premium_constant: Floats  # by path


@dataclass(frozen=True, eq=False)
class _Valuations:
    """One method's valuations, by date and path."""

    rates: Rates
    values: Values  # after the adjustment of Methods 1 and 1a
    asset_mva: Number = 1.0  # the adjustment of Method 0


class _Valuer:
    """Values a scheme along a batch of paths under any of the methods, on the paper's assumptions."""

    def __init__(
        self,
        scheme_on_paths: SchemeAlongPaths,
        paths: Paths,
        shares: Mapping[str, Number],
        premium_constant: Number = 0.0,
    ) -> None:
        self._scheme_on_paths = scheme_on_paths
        self._shares = dict(shares)
        if HEDGED in shares:  # the methods do not know currency-hedged overseas equities, so these count as equities
            basic = counts_as(HEDGED)
            self._shares[basic] = self._shares.pop(HEDGED) + shares.get(basic, 0.0)
        yields = {name: getattr(paths, name).T for name in YIELDS}
        self._inputs = {**_PAPERS_ASSUMPTIONS, **yields, "constant": premium_constant}
        self._values_by_basis: dict[str, Values] = {}

    def method(self, name: str) -> Method:
        portfolio = MATCHING_PORTFOLIO if name == "mva_notional" else self._shares
        # A method asks for each assumption or yield by name. Its premium follows Method 4's formula, and is not fixed.
        return Method(name, look_up=self._inputs.__getitem__, portfolio=lambda: portfolio, variable_premium=True)

    def valuations(self, name: str) -> _Valuations:
        """The valuations under the method of that name, with any market value adjustment on its proper side."""
        rates = self.method(name).rates()
        if rates.mva is None:
            return _Valuations(rates, self._values_on(name, rates))
        values = self._values_on("long_term", rates)  # the three methods with an MVA share one basis
        if name == "traditional":
            return _Valuations(rates, values, asset_mva=rates.mva)
        return _Valuations(rates, values.divided_by_mva(rates.mva))

    def _values_on(self, basis: str, rates: Rates) -> Values:
        """The scheme's values at the rates, which are worked out only once for each name of a basis."""
        if basis not in self._values_by_basis:
            self._values_by_basis[basis] = self._scheme_on_paths.values(rates)
        return self._values_by_basis[basis]


def project(scheme: ProjectedScheme, paths: Paths, policy: Policy, methods: Iterable[str] = METHODS) -> Run:
    """Funds the scheme along the paths under each of the methods, all from the same opening assets.

    The fund earns its returns in the paths' own steps, which may be monthly. Valuations are always yearly.
    """
    fund = earned(policy.allocation, lambda name: paths.return_on(name).T, paths.steps_a_year, policy.rebalancing)
    yearly_paths = paths.yearly() if paths.steps_a_year > 1 else paths
    scheme_on_paths = scheme.along(yearly_paths)
    premium_constant = _premium_constant(scheme, yearly_paths, policy)
    valuer = _Valuer(scheme_on_paths, yearly_paths, fund.shares, premium_constant)
    by_method = {name: valuer.valuations(name) for name in methods}

    def valuations_under(name: str) -> _Valuations:
        return by_method[name] if name in by_method else valuer.valuations(name)

    standard_liability = valuations_under(_YARDSTICK_METHOD).values.liability
    if isinstance(policy.opening, str):
        opening = valuations_under(policy.opening)
        opening_assets = (opening.values.liability / opening.asset_mva)[0]
    else:
        opening_assets = policy.opening * scheme_on_paths.payments.salaries[0]
    opening_assets = opening_assets * policy.opening_level

    results = {
        name: _funded(
            valuations, policy.contributions, scheme_on_paths.payments, fund, opening_assets, standard_liability
        )
        for name, valuations in by_method.items()
    }
    return Run(results, valuer.method("bond_yields_plus").premium().T, premium_constant)


def _funded(
    valuations: _Valuations,
    rule: ContributionRule,
    payments: Payments,
    fund: FundGrowth,
    opening_assets: Floats,
    standard_liability: Floats,
) -> MethodResults:
    """Builds up the fund from the contributions that one method's valuations call for."""
    values = valuations.values
    standard_rate = share_of(values.accrual_cost, values.salary_value, of_nothing=0.0)
    annuity = rule.spreading_annuity(valuations.rates)
    target = Target(values.liability, annuity, valuations.asset_mva, barriers=rule.barriers)
    flows = net_flows(standard_rate, payments, fund)
    assets, deficit_payments = accumulate(opening_assets, target, flows, fund.growth)
    contribution_rate = standard_rate + share_of(deficit_payments, values.salary_value, of_nothing=np.nan)
    return MethodResults(
        assets=assets.T,
        liability=values.liability.T,
        funding_level=share_of(assets * valuations.asset_mva, values.liability, of_nothing=np.nan).T,
        standardised_level=share_of(assets, standard_liability, of_nothing=np.nan).T,
        standard_rate=standard_rate.T,
        contribution_rate=contribution_rate.T,
    )


def _premium_constant(scheme: ProjectedScheme, paths: Paths, policy: Policy) -> Floats:
    """Returns the constant in Method 4's premium over gilts, by path.

    Unless the policy states one, it is the constant at which Methods 4 and 1 give the same opening liability. It is
    solved by the secant method on the log of the liability, which is nearly linear in the discount rate.
    """
    if policy.premium_constant is not None:
        return np.full(paths.count, policy.premium_constant)
    paths_at_start = paths.part(first=0, last=paths.count, years=0)
    scheme_on_paths = scheme.along(paths_at_start)
    valuer = _Valuer(scheme_on_paths, paths_at_start, policy.allocation)
    target_liability = valuer.valuations("mva").values.liability
    rates = valuer.method("bond_yields_plus").rates()

    shape = target_liability.shape
    constant = np.zeros(shape)
    # The first step guesses the slope from the paper's duration of 20 years. So a liability whose log is 0.1 too high
    # adds 0.1 / 20 = 0.5% to the constant. Each later step measures the slope over the step before.
    slope = np.full(shape, -DURATIONS["liability_duration"])
    step = np.zeros(shape)
    previous_gap = np.zeros(shape)
    for _ in range(_SECANT_STEPS):
        liability = scheme_on_paths.values(replace(rates, discount=rates.discount + constant)).liability
        gap = np.log(liability / target_liability)
        # This updates `slope` in place, except where there is no step to measure over, as on the first pass.
        np.divide(gap - previous_gap, step, out=slope, where=np.abs(step) > _SMALLEST_SECANT_STEP)
        step = -gap / slope
        previous_gap = gap
        constant = constant + step
    by_path: Floats = constant[0]  # the row of the opening valuation, which is the only one
    return by_path
