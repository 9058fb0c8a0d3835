"""Reads from a scheme's settings how each of its bases is to move in a funding study.

The basis is set afresh at each valuation on each path by `models/projection/basis_resetting.py`. This module says
which market curves or yields each of its rates moves with, and supplies them from the opening month's market.

A basis's `method` says how its rates are set. It may be one of the `METHODS` of Head et al. (1999), which work from
market yields, or `EXPECTED`, which works from the returns expected on the scheme's assets.
"""

from collections.abc import Iterator, Mapping

from fundline.checks.findings import Finding
from fundline.models.arrays import Number
from fundline.models.economy.curves import expected_prices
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
from fundline.pipelines.market.extended_curves import ExtendedCurves
from fundline.pipelines.settings.bases import CPI_PLUS, EXPECTED, BasisSettings
from fundline.pipelines.studies.scheme_liabilities import MembersToProject

Allocation = Mapping[str, float]


def scheme_on_basis(
    members: MembersToProject, name: str, opening_market: OpeningMarket, allocation: Allocation | None
) -> SchemeOnBasis:
    """Returns the members on the named basis, with the function that resets that basis along any paths.

    Some bases take their rates from the fund's asset mix. If `allocation` is given, they use it in place of that mix.
    """
    # The anchor is the central path on which approximate values are scaled to agree with full valuations. It starts
    # from the month's actual valuation, so it uses the fund's actual mix.
    on_actual_mix = _moving_basis(members, name, opening_market, allocation=None)
    anchor = central_anchor(on_actual_mix, opening_market, members.years)
    reserves = members.valuer.basis_valuation(name, members.month).liabilities.reserves
    scheme = members.on_basis(name, anchor, reserves)
    on_projected_mix = _moving_basis(members, name, opening_market, allocation)
    return SchemeOnBasis(scheme, reset_basis=on_projected_mix.along)


def simplification_warnings(members: MembersToProject, funding_basis: str, solvency_basis: str) -> Iterator[Finding]:
    """A warning for each thing in the benefits or the two bases that a projection cannot follow."""
    bases = members.assumptions.scheme_settings.bases
    file = members.assumptions.file.name
    if bases[funding_basis].asset_value:
        problem = f"bases.{funding_basis} has its own asset_value, but projected funding levels are at market value"
        yield Finding(problem, "Read them so, or choose another --basis.", file, severity="warning")
    released = members.valuer.basis_valuation(funding_basis, members.month).remaining
    if released.shares:
        problem = "the study's liability is too high, as it has the members who transferred out since the extract"
        remedy = "Add an extract from after the transfers, or start the study from a month before them."
        yield Finding(problem, remedy, file, severity="warning")
    for change in members.valuer.scheme_data.folder.benefit_changes:
        if change.day > members.month:
            problem = f"the study leaves out the change of benefits that is dated {change.day}, since it starts earlier"
            remedy = "To allow for the change, start the study from a month after it."
            yield Finding(problem, remedy, file, severity="warning")
    for name in dict.fromkeys((funding_basis, solvency_basis)):
        if bases[name].method == EXPECTED:
            problem = f"bases.{name} is projected with today's margins over risk-free rates, whatever else changes"
            remedy = "Allow for that if its returns are stated, or follow dividends."
            yield Finding(problem, remedy, file, severity="warning")
        if bases[name].extension.rule == "converge":
            problem = f"bases.{name} has long-term rates in its curve_extension, which move with each path's yields"
            remedy = "Allow for that: the longest benefits vary more along the paths than the basis would have them."
            yield Finding(problem, remedy, file, severity="warning")
        if any(reserve and reserve.per_member for reserve in (bases[name].reserves or {}).values()):
            problem = f"bases.{name} has a reserve per member, which is projected on today's head counts"
            yield Finding(problem, "Allow for that if the membership will change much.", file, severity="warning")


def _moving_basis(
    members: MembersToProject, name: str, opening_market: OpeningMarket, allocation: Allocation | None
) -> MethodBasis | CurveBasis:
    """Chooses how the named basis is reset at each valuation.

    If it applies a method of Head et al. to single yields, that method is applied again to each path's yields. For any
    other basis, each rate moves with the yield curve from which it was set, and a stated rate stays as it is.
    """
    settings = members.assumptions.scheme_settings.bases[name]
    opening = members.valuer.resolved_basis(name, members.month).basis
    if settings.method in METHODS and not settings.curve:
        interest_change = settings.asset_value.interest_change if settings.asset_value else None
        return MethodBasis(
            opening=opening,
            method=_moving_method(members, settings, allocation),
            pre_retirement_premium=settings.pre_retirement_premium,
            interest_change=interest_change or 0.0,
        )

    curves = ExtendedCurves(members.valuer.market, members.month, settings.extension)
    discount_curve = _discount_curve(members, settings)
    market_interest = None
    if discount_curve:
        yields, _ = curves.yields(discount_curve)
        market_interest = yields.interest()
    market_prices = None
    if settings.inflation_curve:
        inflation, _ = curves.inflation(settings.inflation_curve)
        market_prices = inflation.interest()
    elif _takes_inflation_from_curves(members, settings):
        nominal, _ = curves.yields("nominal")
        real, _ = curves.yields("real")
        market_prices = expected_prices(nominal, real)
    variable_premium = None
    if settings.premium_formula:
        variable_premium = VariablePremium(
            projected=_moving_method(members, settings, allocation),
            opening=_moving_method(members, settings, allocation=None),
        )
    return CurveBasis(
        opening=opening,
        opening_market=opening_market,
        market_interest=market_interest,
        market_pre_retirement=market_interest if settings.curve else None,
        market_prices=market_prices,
        variable_premium=variable_premium,
        restarts=not settings.years_from,
    )


def _discount_curve(members: MembersToProject, settings: BasisSettings) -> str | None:
    """The name of the curve that a basis's discount rate follows, or None if it follows no yield curve."""
    returns = members.assumptions.scheme_settings.returns
    if settings.method == EXPECTED and returns:
        if returns.risk_free is not None:
            return None
        return returns.risk_free_curve or "nominal"
    if settings.discount_curve:
        return settings.discount_curve
    return "nominal" if settings.curve and settings.method != CPI_PLUS else None


def _takes_inflation_from_curves(members: MembersToProject, settings: BasisSettings) -> bool:
    returns = members.assumptions.scheme_settings.returns
    if settings.method == EXPECTED and returns:
        return returns.inflation is None
    return settings.curve


def _moving_method(members: MembersToProject, settings: BasisSettings, allocation: Allocation | None) -> MovingMethod:
    """A basis's method, with its inputs from the settings, the month's market and the fund."""
    scheme = members.valuer
    month = members.month

    def stated(name: str) -> Number | None:
        """Gives the method's input of that name from the settings, or None if it is to come from the market."""
        if name == "constant" or name in DURATIONS:  # the inputs to Method 4's formula for its premium over gilts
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

    return MovingMethod(
        name=settings.method,
        stated=stated,
        opening_yield=opening_yield,
        portfolio=portfolio,
        variable_premium=bool(settings.premium_formula),
    )
