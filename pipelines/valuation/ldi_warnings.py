"""A month's warnings about the settings for liability-driven investment (LDI)."""

from datetime import date

from fundline.checks.findings import Finding, Refusal
from fundline.models.asset_classes import LDI
from fundline.models.liabilities.risk import BASIS_POINT
from fundline.pipelines.settings.assets import is_named_as_buy_out, likely_hedge_bases
from fundline.pipelines.valuation.balance_sheet import balance_sheet
from fundline.pipelines.valuation.fund import Fund
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation


def warnings_on_ldi_settings(scheme: SchemeValuation, month: date) -> list[Finding]:
    """Warns if the basis on which a hedge is quoted is in doubt, or if a limit on collateral has no LDI to apply to."""
    fund = scheme.fund(month)
    if LDI not in fund.statement.holdings:
        return _unused_limit(scheme, month)
    if fund.ldi.has_durations:
        return []
    return _doubt_over_hedge_basis(scheme, month) or _hedge_basis_not_yet_used(scheme, month)


def _unused_limit(scheme: SchemeValuation, month: date) -> list[Finding]:
    assumptions = scheme.scheme_data.assumptions_at(month)
    layer = assumptions.layer_setting("assets.collateral")
    if not assumptions.scheme_settings.assets.collateral or layer is None or layer.of_firm:
        return []
    problem = f"assets.collateral has no effect, since the statement at {scheme.fund(month).statement.date} has no ldi"
    remedy = "Give the holding the class ldi, or set assets.collateral = false."
    return [Finding(problem, remedy, layer.file.name, severity="warning", kind="plausibility")]


def _hedge_basis_not_yet_used(scheme: SchemeValuation, month: date) -> list[Finding]:
    """Warns if a dated table has changed the hedge basis since the statement, whose hedge it cannot resize."""
    fund = scheme.fund(month)
    assumptions = scheme.scheme_data.assumptions_at(month)
    in_force = assumptions.scheme_settings.assets.hedge_basis
    quoted_on = fund.ldi.hedged_liability.assumptions.scheme_settings.hedge_basis
    if in_force is None or quoted_on in (None, in_force):
        return []
    file, key = assumptions.place("assets.hedge_basis")
    problem = f"{key} is later than the statement at {fund.statement.date}, so the LDI's hedge stays on {quoted_on}"
    remedy = f"Add a statement with the hedge ratios as they are quoted on {in_force}, or date the setting earlier."
    return [Finding(problem, remedy, file, severity="warning", kind="plausibility")]


def _doubt_over_hedge_basis(scheme: SchemeValuation, month: date) -> list[Finding]:
    """One warning that gives the effect of each basis on which the hedge could be quoted, if the settings name none."""
    fund = scheme.fund(month)
    assumptions = fund.ldi.hedged_liability.assumptions
    settings = assumptions.scheme_settings
    if settings.assets.hedge_basis or settings.hedge_basis is None:
        return []
    chosen, *others = likely_hedge_bases(settings.bases, settings.solvency)
    others = [name for name in others if not settings.bases[name].is_ppf_level]
    # Technical provisions that do not follow gilts cannot be chosen, though the hedge may well be quoted on them.
    is_poor_substitute = len(settings.bases) > 1 and (is_named_as_buy_out(chosen) or settings.has_ppf_basis(chosen))
    if not others and not is_poor_substitute:
        return []

    effects = [_effect(scheme, month, chosen, fund)]
    effects += [_effect(scheme, month, name, fund.hedged_on(name)) for name in others]
    problem = (
        f"assets.hedge_basis is not set, so the LDI's hedge ratios are taken to be of the liability on {chosen}. "
        + ". ".join(effects)
    )
    remedy = f"Set assets.hedge_basis to the basis on which the manager quotes the hedge at {fund.statement.date}."
    if not others:
        remedy += " If that is not among the bases that follow gilts, add it."
    return [Finding(problem, remedy, assumptions.file.name, severity="warning", kind="plausibility")]


def _effect(scheme: SchemeValuation, month: date, basis: str, fund: Fund) -> str:
    """A sentence that gives the month's results if the hedge is quoted on a basis, as it is in `fund`."""
    solvency = scheme.scheme_data.assumptions_at(month).scheme_settings.solvency
    try:
        market_value = fund.market_value(month)
        pv01 = 0.0 - fund.ldi.hedge(month).loss(-BASIS_POINT)
        funding_level = balance_sheet(scheme.basis_valuation(solvency, month), market_value).funding_level
    except Refusal as refusal:
        return f"Quoted on {basis}, {refusal.findings[0].problem}"
    return (
        f"Quoted on {basis}, the hedge's PV01 is {pv01:,.0f}, the assets are {market_value.value:,.0f} "
        f"and the funding level on {solvency} is {funding_level.value:.1%}"
    )
