"""Sets an actual scheme's valuation basis afresh, in the market of each valuation on each path.

A basis is reset in one of two ways. `MethodBasis` applies a method of Head et al. (1999) to the path's single yields.
`CurveBasis` moves each rate with the market curve from which it was set, and leaves a stated rate as it is.
`models/economy/methods.py` describes the methods, which are numbered 0 to 4.

Arrays have a row for each valuation and a column for each path. `Paths` is the other way round, so it is transposed.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from fundline.models.arrays import Number
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import Index
from fundline.models.economy.methods import Method, Rates
from fundline.models.projection.actual_scheme import ActualScheme, Anchor
from fundline.models.projection.expectations import Forwards, ProjectedBasis
from fundline.models.projection.markets import central_path, flat_market, moving_curves
from fundline.models.scenarios.paths import OpeningMarket, Paths


@dataclass(frozen=True, eq=False)
class ResetBasis:
    """A basis at each valuation on each path, with any market value adjustment (MVA), by valuation and path."""

    expected: ProjectedBasis  # the interest, inflation and salary growth that each valuation assumes
    asset_mva: Number = 1.0  # multiplies the assets, under Method 0
    liability_mva: Number = 1.0  # divides the liability, under Methods 1 and 1a


@dataclass(frozen=True, eq=False)
class SchemeOnBasis:
    """A scheme on the demographic assumptions of one basis, with the way to reset that basis along any paths."""

    scheme: ActualScheme
    reset_basis: Callable[[Paths], ResetBasis]


@dataclass(frozen=True, eq=False)
class MovingMethod:
    """A method of Head et al., whose market yields move along the paths.

    Its inputs are functions that are called only when wanted, so a scheme never needs data that its method ignores.
    """

    name: str
    stated: Callable[[str], Number | None]  # gives an input by name, or None for a yield that comes from the market
    opening_yield: Callable[[str], float]  # gives the market's yield of that name when the projection starts
    portfolio: Callable[[], Mapping[str, float]]
    variable_premium: bool  # whether a formula sets Method 4's premium over gilts

    def input_along(self, paths: Paths, name: str) -> Number:
        """Returns one of the method's inputs. A stated input is fixed, and a market yield is by valuation and path.

        dividend yield    the opening market's yield * the path's yield / the path's first yield
        any other yield   the opening market's yield + the path's yield - the path's first yield

        So if the market's gilt yield is 4% and the path's goes from 7% to 8%, the method sees 4% and then 5%.
        """
        stated = self.stated(name)
        if stated is not None:
            return stated
        opening = self.opening_yield(name)
        path_yields = getattr(paths, name).T
        if name == "dividend_yield":
            return opening * (path_yields / path_yields[0])
        return opening + (path_yields - path_yields[0])

    def along(self, paths: Paths) -> Method:
        """The method in the market of every valuation on every path at once."""
        return Method(self.name, lambda name: self.input_along(paths, name), self.portfolio, self.variable_premium)


@dataclass(frozen=True, eq=False)
class MethodBasis:
    """A basis whose rates are worked out again from single yields at each valuation."""

    opening: Basis
    method: MovingMethod
    pre_retirement_premium: Number | None  # added to the gilt yield, if the pre-retirement rate is set that way
    interest_change: float  # what the basis's way of valuing the assets adds to the discount rate

    def along(self, paths: Paths) -> ResetBasis:
        rates = self.method.along(paths).rates()
        projected_basis = ProjectedBasis.at_rates(replace(rates, discount=rates.discount + self.interest_change))
        projected_basis = replace(projected_basis, pre_retirement=self._pre_retirement(paths))
        projected_basis = projected_basis.with_other_assumptions_of(self.opening)
        if rates.mva is None:
            return ResetBasis(projected_basis)
        if self.method.name == "traditional":
            return ResetBasis(projected_basis, asset_mva=rates.mva)
        return ResetBasis(projected_basis, liability_mva=rates.mva)

    def _pre_retirement(self, paths: Paths) -> Forwards | None:
        """The discount rate before retirement, if there is one: a premium over gilts, or else the opening rate."""
        if self.pre_retirement_premium is not None:
            gilt_yield = self.method.input_along(paths, "gilt_yield")
            return Forwards(by_path=gilt_yield + self.pre_retirement_premium + self.interest_change)
        if self.opening.pre_retirement:
            return Forwards(by_term=self.opening.pre_retirement.yearly_rates())
        return None


@dataclass(frozen=True, eq=False)
class VariablePremium:
    """Method 4's premium over gilts, where a formula sets it from the yields and the portfolio."""

    projected: MovingMethod  # on the portfolio that is held in the projection
    opening: MovingMethod  # on the portfolio that set the opening basis

    def change_along(self, paths: Paths) -> Number:
        """The premium at each valuation on each path, less the premium in the opening basis."""
        return self.projected.along(paths).premium() - self.opening.along(paths).premium()[0]


@dataclass(frozen=True, eq=False)
class CurveBasis:
    """A basis in which each rate keeps its opening margin over any curve that it follows, or else stays as it is.

    Each field that starts with "market" is the growth implied by the opening curve that one of the basis's rates
    tracks. It is None if that rate is stated, and so tracks no curve.
    """

    opening: Basis
    opening_market: OpeningMarket
    market_interest: Index | None
    market_pre_retirement: Index | None
    market_prices: Index | None  # salaries follow it too
    variable_premium: VariablePremium | None
    restarts: bool = True  # whether rates and margins that are given by year start at year 1 again at each valuation

    def along(self, paths: Paths) -> ResetBasis:
        opening = self.opening
        nominal, real = moving_curves(self.opening_market, paths)
        inflation_shift = nominal.shift - real.shift
        premium_change = self.variable_premium.change_along(paths) if self.variable_premium else 0.0

        if opening.cpi_margin is None:
            interest = self._following(opening.interest, self.market_interest, nominal.shift, premium_change)
        else:
            interest = self._following_cpi(opening.interest, inflation_shift)
        pre_retirement = None
        if opening.pre_retirement and opening.pre_retirement_cpi_margin is None:
            pre_retirement = self._following(opening.pre_retirement, self.market_pre_retirement, nominal.shift)
        elif opening.pre_retirement:
            pre_retirement = self._following_cpi(opening.pre_retirement, inflation_shift)
        projected_basis = ProjectedBasis(
            interest=interest,
            prices=self._following(opening.prices, self.market_prices, inflation_shift),
            salaries=self._following(opening.salaries, self.market_prices, inflation_shift),
            pre_retirement=pre_retirement,
        )
        return ResetBasis(projected_basis.with_other_assumptions_of(opening))

    def _following(self, assumed: Index, market: Index | None, shift: Number, margin_change: Number = 0.0) -> Forwards:
        """Projects one assumption so that it keeps its opening margin over the market's forward rates as they shift.

        If `market` is None, the assumption is the same on every path.
        """
        if market is None:
            return Forwards(by_term=assumed.yearly_rates(), restarts=self.restarts)
        market_rates = market.yearly_rates()
        margins = assumed.yearly_rates() - market_rates
        return Forwards(margins, by_path=margin_change, market=market_rates, shift=shift, restarts=self.restarts)

    def _following_cpi(self, assumed: Index, inflation_shift: Number) -> Forwards:
        """Projects a discount rate that is the basis's CPI inflation plus a margin.

        The CPI's gap depends on the calendar, so it goes with the market's rates, which never restart.
        """
        if self.market_prices is None:
            return self._following(assumed, Index.growing(-self.opening.cpi_gap), shift=0.0)
        return self._following(assumed, self.market_prices.plus(-self.opening.cpi_gap), inflation_shift)


def central_anchor(basis: MethodBasis | CurveBasis, opening_market: OpeningMarket, years: int) -> Anchor:
    """The path that the opening curves imply, with the basis reset along it.

    The scheme is valued both approximately and in full on this path, and the ratio corrects the approximate values on
    every other path (see `Anchor`). Its salaries beat prices by the margin that the basis assumes for the first year.
    """
    opening = basis.opening
    real_salary_growth = float(opening.salaries.yearly_rates()[0] - opening.prices.yearly_rates()[0])
    path = central_path(opening_market, years, real_salary_growth)
    return Anchor(path, basis.along(path).expected, opening)


def anchor_at_rates(rates: Rates, opening: Basis, years: int) -> Anchor:
    """An anchor on which both the assumptions and the experience stay at `rates`. `opening` must be at those rates."""
    path = central_path(flat_market(rates), years, rates.salary_growth - rates.inflation)
    return Anchor(path, ProjectedBasis.at_rates(rates).with_other_assumptions_of(opening), opening)
