"""An actual scheme's assets along each path. They are brought back to the same shares at each valuation.

Most classes earn a return from the path or from its curves. Two kinds of asset follow the scheme's own liabilities
instead, and add gains on top of that return: LDI that is described by hedge ratios, and insured annuities.
Arrays have a row for each valuation, or for each year between them, and a column for each path.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from fundline.models.arrays import Floats, Number
from fundline.models.asset_classes import ASSET_CLASSES, LDI, LDI_TERM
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
    """The shares of a change in the liability that LDI makes good, for each of the two causes."""

    interest: float
    inflation: float

    def resized(self, old_holding: float, new_holding: float) -> "HedgeRatios":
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
    """A fund at the start of a projection."""

    market_value: float  # of the whole fund, with its annuities
    allocation: Mapping[str, float]  # the share in each class, of all but the annuities
    durations: Mapping[str, float] = field(default_factory=dict)  # in years, of each class of bonds that states one
    # For LDI that is described by durations: the amount of each class of gilts to which 1 of it is exposed.
    ldi_gilts: Mapping[str, float] = field(default_factory=dict)
    hedge_ratios: HedgeRatios | None = None  # for LDI that is described by them
    annuities: float = 0.0  # the value of the insured annuities
    insured_statuses: tuple[str, ...] = ()  # of the members whom the annuities cover
    hedged: SchemeOnBasis | None = None  # the liabilities that hedge ratios and annuities follow

    def follows_curves(self, name: str, paths: Paths) -> bool:
        """Whether a class is priced on the moving curves at its duration, in place of earning the paths' returns."""
        if name not in self.durations:
            return False
        # The curves know nothing of credit, so corporate bonds take any returns that are given for them.
        return not (ASSET_CLASSES[name].has_credit_spread and name in paths.returns)

    def earned(self, start: OpeningMarket, paths: Paths) -> FundGrowth:
        """The fund's growth in each year, before any gains from hedge ratios and annuities.

        LDI earns the return on cash, and the excess over cash on any gilts to which it is exposed.
        """
        nominal, real = moving_curves(start, paths)

        def bond_return(name: str, duration: float) -> Floats:
            if ASSET_CLASSES[name].is_index_linked:
                return real.bond_growth(duration) * (1 + paths.inflation.T) - 1
            return nominal.bond_growth(duration) - 1

        def class_return(name: str) -> Number:
            if name == LDI:
                cash = paths.return_on("cash").T
                exposures = self.ldi_gilts.items()
                return cash + sum(amount * (bond_return(gilts, LDI_TERM) - cash) for gilts, amount in exposures)
            if self.follows_curves(name, paths):
                return bond_return(name, self.durations[name])
            return paths.return_on(name).T

        weighted_return = sum(share * class_return(name) for name, share in self.allocation.items())
        fund_return = np.maximum(weighted_return, _WORST_RETURN)
        return earned({"fund": 1.0}, lambda _: fund_return, steps_a_year=1, rebalancing="yearly")

    def gains_and_annuities(self, start: OpeningMarket, paths: Paths, fund: FundGrowth) -> tuple[Floats, Number]:
        """What hedges and annuities add by each year's end, beyond the fund's growth; and the annuities' values."""
        gains = np.zeros(fund.growth.shape)
        if self.hedged is None:
            return gains, 0.0
        scheme = self.hedged.scheme
        course = scheme.along(paths)
        expected = self.hedged.reset_basis(paths).expected
        if self.hedge_ratios:
            nominal, _ = moving_curves(start, paths)
            gilts_over_cash = nominal.one_year_growth - (1 + paths.return_on("cash").T)
            for date in range(paths.years):
                gains[date] = _hedge_gain(self.hedge_ratios, scheme, course, expected, date, gilts_over_cash[date])
        if not self.annuities:
            return gains, 0.0

        # The annuities stay the same share of the insured members' liability, and pay that share of their benefits.
        # They are part of the market value that earns the fund's growth, so that growth is taken back off them.
        insured = ProjectedMeasure("liability", statuses=self.insured_statuses)
        liability = course.measured(expected, [insured])[insured]
        benefits = course.paid(ProjectedMeasure("benefits", statuses=self.insured_statuses)) * fund.growth_of_flows
        share_insured = self.annuities / liability[0]
        gains += share_insured * (liability[1:] + benefits - liability[:-1] * fund.growth)
        return gains, share_insured * liability


def _hedge_gain(
    ratios: HedgeRatios,
    scheme: ActualScheme,
    course: ActualSchemeAlongPaths,
    expected: ProjectedBasis,
    date: int,
    gilts_over_cash: Floats,
) -> Floats:
    """The gain from the hedges in the year after a valuation, by path, at the year's end.

    The opening liability is valued again with the closing yields, and then with prices as they turn out too. Each
    hedge makes good its ratio of the change from its own cause. The interest hedge also earns the year's rate on
    gilts, and pays that on cash.
    """
    years = scheme.outlined.years_to_last_payment(date)
    opening = course.outlooks(expected, date)
    closing = course.lived.outlooks(expected, date + 1, years - 1)
    with_new_yields = replace(
        opening,
        interest=_first_year_then(opening.interest, closing.interest),
        pre_retirement=_first_year_then(opening.pre_retirement, closing.pre_retirement),
    )
    new_salaries = _salaries_at_closing_prices(opening, closing, years)
    with_new_prices = replace(with_new_yields, prices=closing.prices, salaries=new_salaries)

    liability = ProjectedMeasure("liability", scheme.actives_leave)
    before = course.measured_at(liability, date, opening)
    after_yields = course.measured_at(liability, date, with_new_yields)
    after_prices = course.measured_at(liability, date, with_new_prices)

    # Hedges are kept up through the year, so the two causes share the whole change in proportion to their logs.
    # With exprel(x) = (exp(x) - 1) / x, the whole change is before * exprel(the sum of the logs) * that sum.
    from_yields = np.log(after_yields / before)
    from_prices = np.log(after_prices / after_yields)
    years_interest = expected.interest.growth(date, 1)[0]
    mean_liability = before * exprel(from_yields + from_prices) * years_interest
    interest_gain: Floats = ratios.interest * (from_yields * mean_liability + before * gilts_over_cash)
    inflation_gain: Floats = ratios.inflation * from_prices * mean_liability
    return interest_gain + inflation_gain


def _first_year_then(opening: Levels | None, closing: Levels | None) -> Levels | None:
    """Interest at the opening valuation's rate for one year, and at the closing valuation's rates after that."""
    if opening is None or closing is None:
        return None
    return Levels(opening.times, np.vstack([opening.logs[:1], opening.logs[1] + closing.logs]))


def _salaries_at_closing_prices(opening: Outlooks, closing: Outlooks, years: int) -> Levels:
    """The salaries expected at the opening valuation, moved so as to keep their margin over the closing prices."""
    logs = opening.salaries.logs.copy()
    if opening.prices:
        index = list(opening.prices)[-1]  # in alphabetical order, so the RPI if there is a CPI as well
        logs[-years:] += closing.prices[index].logs[-years:] - opening.prices[index].logs[-years:]
    return Levels(opening.salaries.times, logs)
