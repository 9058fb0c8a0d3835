"""An actual scheme's assets along each path. They are rebalanced to the same allocation at each valuation.

Most asset classes earn the path's return, or are priced on its yield curves. Liability-driven investment (LDI) that is
described by hedge ratios tracks the scheme's own liabilities, and its gains are added on top of the fund's return.
Insured annuities are not among these holdings: `insured_benefits.py` follows them.

Arrays have a row for each valuation, or for each year between them, and a column for each path. `Paths` has a row for
each path, so its arrays are transposed. A `date` is the number of a yearly valuation, counting from 0.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from fundline.models.arrays import Floats, Number
from fundline.models.asset_classes import ASSET_CLASSES, LDI, LDI_TERM
from fundline.models.assets.ldi import gain_over_cash
from fundline.models.projection.actual_scheme import ActualScheme, ActualSchemeAlongPaths
from fundline.models.projection.basis_resetting import SchemeOnBasis
from fundline.models.projection.expectations import ProjectedBasis
from fundline.models.projection.investment import FundGrowth, earned
from fundline.models.projection.markets import moving_curves
from fundline.models.projection.measures import ProjectedMeasure
from fundline.models.projection.outlooks import Levels, Outlooks
from fundline.models.scenarios.paths import OpeningMarket, Paths

_WORST_RETURN = -0.999  # geared LDI could otherwise lose more than the whole fund


class HedgeRatios(NamedTuple):
    """The proportions of a rise in the liability that LDI gains, when interest rates or inflation cause the rise."""

    interest: float
    inflation: float

    def scaled_to_holding(self, old_holding: float, new_holding: float) -> "HedgeRatios":
        """The ratios after the holding of LDI has changed in size. More LDI hedges more, in proportion."""
        scale = new_holding / old_holding
        return HedgeRatios(self.interest * scale, self.inflation * scale)


def shares_of(values: Mapping[str, float]) -> dict[str, float]:
    """Each asset class's share of the total value. A fund with no value is taken to put any new money in cash."""
    total = sum(values.values())
    if total > 0:
        return {name: value / total for name, value in values.items()}
    return {"cash": 1.0}


@dataclass(frozen=True, eq=False)
class Holdings:
    """A fund at the start of a projection, without any insured annuities."""

    market_value: float
    allocation: Mapping[str, float]  # each class's share of the market value
    durations: Mapping[str, float] = field(default_factory=dict)  # in years, of each class of bonds that states one
    # LDI is described in one of two ways: by its exposure to each class of gilts for each 1 of LDI, or by hedge ratios.
    gilt_exposure_per_unit: Mapping[str, float] = field(default_factory=dict)
    hedge_ratios: HedgeRatios | None = None
    hedged_liabilities: SchemeOnBasis | None = None  # the liabilities that any hedge ratios track

    def follows_curves(self, name: str, paths: Paths) -> bool:
        """Whether a class is priced on the moving curves at its duration, in place of earning the paths' returns."""
        if name not in self.durations:
            return False
        # The curves know nothing of credit, so corporate bonds take any returns that are given for them.
        return not (ASSET_CLASSES[name].has_credit_spread and name in paths.returns)

    def earned(self, opening_market: OpeningMarket, paths: Paths) -> FundGrowth:
        """The fund's growth in each year, before any gains from hedge ratios.

        LDI earns the return on cash, and the excess over cash on any gilts to which it is exposed.
        """
        nominal, real = moving_curves(opening_market, paths)

        def bond_return(name: str, duration: float) -> Floats:
            if ASSET_CLASSES[name].is_index_linked:
                return real.bond_growth(duration) * (1 + paths.inflation.T) - 1
            return nominal.bond_growth(duration) - 1

        def class_return(name: str) -> Number:
            if name == LDI:
                cash = paths.return_on("cash").T
                gilt_returns = {gilts: bond_return(gilts, LDI_TERM) for gilts in self.gilt_exposure_per_unit}
                return cash + gain_over_cash(self.gilt_exposure_per_unit, gilt_returns, cash)
            if self.follows_curves(name, paths):
                return bond_return(name, self.durations[name])
            return paths.return_on(name).T

        weighted_return = sum(share * class_return(name) for name, share in self.allocation.items())
        fund_return = np.maximum(weighted_return, _WORST_RETURN)
        # The classes are already combined, so the whole fund is passed on as a single holding.
        return earned({"fund": 1.0}, lambda _: fund_return, steps_a_year=1, rebalancing="yearly")

    def hedging_gains(self, opening_market: OpeningMarket, paths: Paths) -> Floats:
        """The gain from the hedge ratios in each year, as an amount at the year's end, on top of what is `earned`."""
        gains = np.zeros((paths.years, paths.count))
        if self.hedge_ratios is None or self.hedged_liabilities is None:
            return gains
        scheme = self.hedged_liabilities.scheme
        scheme_on_paths = scheme.along(paths)
        projected_basis = self.hedged_liabilities.reset_basis(paths).expected
        nominal, _ = moving_curves(opening_market, paths)
        gilts_over_cash = nominal.one_year_growth - (1 + paths.return_on("cash").T)
        for date in range(paths.years):
            gains[date] = _hedge_gain(
                self.hedge_ratios, scheme, scheme_on_paths, projected_basis, date, gilts_over_cash[date]
            )
        return gains


def _hedge_gain(
    ratios: HedgeRatios,
    scheme: ActualScheme,
    scheme_on_paths: ActualSchemeAlongPaths,
    projected_basis: ProjectedBasis,
    date: int,
    gilts_over_cash: Floats,
) -> Floats:
    """The gain from the hedges in the year after a valuation, by path, at the year's end.

    The opening liability L is valued again with the closing yields, and then with the closing prices as well. The
    interest hedge gains its ratio of the first change, and the inflation hedge gains its ratio of the second. The
    interest hedge is like gilts bought with borrowed cash, so it also gains its ratio * L * `gilts_over_cash`, which is
    the one-year gilt rate less the return on cash.

    For example, L is 100, then 110 with the closing yields, and 115.5 with the closing prices too. The rise of 15.5 is
    shared as log(1.10) to log(1.05), which gives 10.25 to yields and 5.25 to prices. Hedge ratios of 80% and 60% gain
    0.8 * 10.25 + 0.6 * 5.25 = 11.35, before the year's interest and `gilts_over_cash`.
    """
    years = scheme.outlined.years_to_last_payment(date)
    opening = scheme_on_paths.outlooks(projected_basis, date)
    closing = scheme_on_paths.path_experience.outlooks(projected_basis, date + 1, years - 1)
    with_new_yields = replace(
        opening,
        interest=_first_year_then(opening.interest, closing.interest),
        pre_retirement=_first_year_then(opening.pre_retirement, closing.pre_retirement),
    )
    new_salaries = _salaries_at_closing_prices(opening, closing, years)
    with_new_prices = replace(with_new_yields, prices=closing.prices, salaries=new_salaries)

    def hedged_liability(outlooks: Outlooks) -> Floats:
        """The value of the benefits, with the reserves that move as they do."""
        benefits = scheme_on_paths.measured_at(ProjectedMeasure("liability", scheme.actives_leave), date, outlooks)
        share_reserves = scheme.reserves_at(date, benefits, scheme.actives_leave) - scheme.reserves.fixed_total
        liability: Floats = benefits + share_reserves
        return liability

    before = hedged_liability(opening)
    after_yields = hedged_liability(with_new_yields)
    after_prices = hedged_liability(with_new_prices)

    # Hedges are kept up through the year, so the two causes share the whole change in proportion to their logs.
    # With exprel(x) = (exp(x) - 1) / x, the whole change is before * exprel(the sum of the logs) * that sum.
    from_yields = np.log(after_yields / before)
    from_prices = np.log(after_prices / after_yields)
    years_interest = projected_basis.interest.growth(date, years=1)[0]  # carries the gain to the year's end
    mean_liability = before * exprel(from_yields + from_prices) * years_interest
    interest_gain: Floats = ratios.interest * (from_yields * mean_liability + before * gilts_over_cash)
    inflation_gain: Floats = ratios.inflation * from_prices * mean_liability
    return interest_gain + inflation_gain


def _first_year_then(opening: Levels | None, closing: Levels | None) -> Levels | None:
    """Interest at the opening valuation's rate for one year, and at the closing valuation's rates after that."""
    if opening is None or closing is None:
        return None
    at_opening, after_one_year = opening.logs[:2]
    from_closing_onwards = after_one_year + closing.logs  # the closing logs start at nil, one year after the opening
    return Levels(opening.times, np.vstack([at_opening, from_closing_onwards]))


def _salaries_at_closing_prices(opening: Outlooks, closing: Outlooks, years: int) -> Levels:
    """The salaries expected at the opening valuation, moved so as to keep their margin over the closing prices."""
    logs = opening.salaries.logs.copy()
    if opening.prices:
        index = list(opening.prices)[-1]  # the names are in alphabetical order, so "rpi" is preferred to "cpi"
        future = slice(-years, None)  # all three indices end with a row for each year after the opening valuation
        logs[future] += closing.prices[index].logs[future] - opening.prices[index].logs[future]
    return Levels(opening.salaries.times, logs)
