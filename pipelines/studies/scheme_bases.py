"""Reads from a scheme's settings how each of its bases is to move in a funding study.

The basis is set afresh at each valuation on each path by `models/projection/basis_resetting.py`. This module says
which curves or yields its rates follow, and supplies them from the opening month's market.
"""

from collections.abc import Iterator, Mapping

from fundline.checks.findings import Finding
from fundline.models.arrays import Number
from fundline.models.economy.curves import SpotCurve, expected_prices
from fundline.models.economy.methods import DURATIONS, METHODS
from fundline.models.projection.basis_resetting import (
    CurveBasis,
    MethodBasis,
    MovingMethod,
    SchemeOnBasis,
    VariablePremium,
    central_anchor,
)
from fundline.models.scenarios.paths import YIELDS, OpeningMarket
from fundline.pipelines.settings.bases import EXPECTED, BasisSettings
from fundline.pipelines.studies.scheme_liabilities import MembersToProject

Allocation = Mapping[str, float]


def scheme_on_basis(
    members: MembersToProject, name: str, start: OpeningMarket, allocation: Allocation | None
) -> SchemeOnBasis:
    """The members on the basis of that name, with the way to reset it along any paths.

    A basis that takes its rates from the fund's assets follows `allocation`, if one is given in place of the fund's.
    """
    anchor = central_anchor(_moving_basis(members, name, start, allocation=None), start, members.years)
    return SchemeOnBasis(members.on_basis(name, anchor), _moving_basis(members, name, start, allocation).along)


def simplification_warnings(members: MembersToProject, funding_basis: str, solvency_basis: str) -> Iterator[Finding]:
    """A warning for each thing in the two bases that a projection cannot follow."""
    bases = members.assumptions.scheme.bases
    file = members.assumptions.file.name
    if bases[funding_basis].asset_value:
        problem = f"bases.{funding_basis} has its own asset_value, but projected funding levels are at market value"
        yield Finding(problem, "Read them so, or choose another --basis.", file, severity="warning")
    for name in dict.fromkeys((funding_basis, solvency_basis)):
        if bases[name].method == EXPECTED:
            problem = f"bases.{name} is projected with today's margins over risk-free rates, whatever else changes"
            remedy = "Allow for that if its returns are stated, or follow dividends."
            yield Finding(problem, remedy, file, severity="warning")


def _moving_basis(
    members: MembersToProject, name: str, start: OpeningMarket, allocation: Allocation | None
) -> MethodBasis | CurveBasis:
    """A basis that applies a method of Head et al. to single yields is worked out again. Any other follows curves."""
    settings = members.assumptions.scheme.bases[name]
    opening = members.scheme.resolved_basis(name, members.month).basis
    if settings.method in METHODS and not settings.curve:
        interest_change = settings.asset_value.interest_change if settings.asset_value else None
        return MethodBasis(
            opening=opening,
            method=_moving_method(members, settings, allocation),
            pre_retirement_premium=settings.pre_retirement_premium,
            interest_change=interest_change or 0.0,
        )

    def curve(curve_name: str) -> SpotCurve:
        spot_curve, _ = members.scheme.market.curve(curve_name.lower(), members.month)
        return spot_curve

    discount_curve = _discount_curve(members, settings)
    market_interest = curve(discount_curve).interest() if discount_curve else None
    market_prices = None
    if _takes_inflation_from_curves(members, settings):
        market_prices = expected_prices(curve("nominal"), curve("real"))
    variable_premium = None
    if settings.premium_formula:
        variable_premium = VariablePremium(
            projected=_moving_method(members, settings, allocation),
            opening=_moving_method(members, settings, allocation=None),
        )
    return CurveBasis(
        opening=opening,
        start=start,
        market_interest=market_interest,
        market_pre_retirement=market_interest if settings.curve else None,
        market_prices=market_prices,
        variable_premium=variable_premium,
    )


def _discount_curve(members: MembersToProject, settings: BasisSettings) -> str | None:
    """The name of the curve that a basis's discount rate follows, or None if the rate is stated."""
    returns = members.assumptions.scheme.returns
    if settings.method == EXPECTED and returns:
        if returns.risk_free is not None:
            return None
        return returns.risk_free_curve or "nominal"
    if settings.discount_curve:
        return settings.discount_curve
    return "nominal" if settings.curve else None


def _takes_inflation_from_curves(members: MembersToProject, settings: BasisSettings) -> bool:
    returns = members.assumptions.scheme.returns
    if settings.method == EXPECTED and returns:
        return returns.inflation is None
    return settings.curve


def _moving_method(members: MembersToProject, settings: BasisSettings, allocation: Allocation | None) -> MovingMethod:
    """A basis's method, with its inputs from the settings, the month's market and the fund."""
    scheme, month = members.scheme, members.month

    def stated(name: str) -> Number | None:
        if name == "constant" or name in DURATIONS:
            return getattr(settings.premium_formula, name)
        if name in YIELDS:
            return getattr(settings, name, None)  # of the yields, a basis can state only the return on cash
        return getattr(settings, name)

    def opening_yield(name: str) -> float:
        return scheme.market.rate(name, month).value

    def portfolio() -> Allocation:
        if settings.notional:
            return settings.portfolio
        funds_shares = {name: share.value for name, share in scheme.fund(month).allocation(month).items()}
        return allocation or funds_shares

    return MovingMethod(settings.method, stated, opening_yield, portfolio, bool(settings.premium_formula))
