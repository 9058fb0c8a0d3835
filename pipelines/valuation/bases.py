"""Resolves a basis: checks that its settings suit the scheme, and has `basis_rates.py` turn them into rates.

A `Term` is a number that carries its formula and inputs, and a `Recorder` makes a term into a figure, which is stored
and can be traced. A `Source` lists the settings and market figures from which a basis was set.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import date

from fundline.checks.findings import Finding, Refusal
from fundline.models.asset_classes import MARKET_CLASSES
from fundline.models.economy.methods import METHODS
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.settings.bases import EXPECTED
from fundline.pipelines.valuation.basis_rates import BasisResolver, refuse_without_history
from fundline.pipelines.valuation.resolved_basis import AssetValuer, FixedConditions, ResolvedBasis


def resolve_basis(
    record: Recorder,
    assumptions: Assumptions,
    market: Callable[[], Market],
    allocation: Callable[[], Mapping[str, Term]],
    asset_valuer: AssetValuer | None = None,
    years_from: date | None = None,
) -> ResolvedBasis:
    """Works out the rates of the basis named `record.basis`, at the date `record.date`.

    `market` returns the market data, and `allocation` returns each asset class's proportion of the fund. They are
    called only if the basis needs them. If the basis has an asset valuation method and no `asset_valuer` is passed,
    any later attempt to value the assets is refused. Pass `years_from` to count rates by year from that date, whatever
    the settings say.
    """
    _refuse_unsuited_keys(str(record.basis), assumptions)
    asset_valuer = asset_valuer or refuse_without_history
    resolved = BasisResolver(record, record.date, assumptions, market, allocation, years_from).resolve(asset_valuer)

    scheme_settings = assumptions.scheme_settings
    conditions_date = scheme_settings.bases[str(record.basis)].fixed_conditions(record.date, scheme_settings.currency)
    if conditions_date is None:
        return resolved
    label = f"in the conditions of {conditions_date}"

    def in_fixed_conditions() -> ResolvedBasis:
        record_then = replace(record, date=conditions_date, scenario=label)
        then = BasisResolver(record_then, record.date, assumptions, market, allocation).resolve(asset_valuer)
        choice = assumptions.source(f"bases.{record.basis}.maturity_conditions")
        if not assumptions.is_given(f"bases.{record.basis}.maturity_conditions"):
            choice = replace(choice, value=str(conditions_date))
        inputs = {**then.source.inputs, "maturity_conditions": choice}
        return replace(then, source=Source(f"{then.source.label}, {label}", inputs=inputs))

    return replace(resolved, maturity_conditions=FixedConditions(conditions_date, label, in_fixed_conditions))


def refuse_classes_without_yields(basis: str, asset_classes: Iterable[str], assumptions: Assumptions) -> None:
    """Checks that a basis can take its rates from a fund that holds these asset classes.

    Head et al.'s methods have no yield for a class that the market does not price, such as LDI or insured annuities.
    """
    if assumptions.scheme_settings.bases[basis].method not in METHODS:
        return
    for name in asset_classes:
        if name not in MARKET_CLASSES:
            problem = f"bases.{basis} takes its rates from the fund's assets, and has none for {name}"
            remedy = "Give it a notional portfolio; in place of the method mva, use mva_notional."
            raise Refusal(Finding(problem, remedy, assumptions.file.name))


def _refuse_unsuited_keys(basis: str, assumptions: Assumptions) -> None:
    """Checks the keys of a basis whose meaning depends on the scheme's other settings."""
    scheme_settings = assumptions.scheme_settings
    settings = scheme_settings.bases[basis]
    returns = scheme_settings.returns
    file, key = assumptions.place(f"bases.{basis}")
    if settings.has_cpi_margin and settings.cpi_gap is None and scheme_settings.headline_index == "rpi":
        problem = f"{key} discounts at the CPI plus a margin, but its inflation is the RPI's"
        raise Refusal(Finding(problem, "Set cpi_gap, the RPI less the CPI. It is 0 if the two are the same.", file))
    if settings.pre_retirement_cpi_margin is not None and scheme_settings.projections:
        problem = f"{key}.pre_retirement_cpi_margin needs member data, and cannot be applied to [projections]"
        raise Refusal(Finding(problem, "If the basis is the firm's, drop it with bases.NAME = false.", file))
    states_rates = returns is not None and returns.risk_free is not None and returns.inflation is not None
    if settings.method == EXPECTED and settings.curve_extension and states_rates:
        problem = f"{key}.curve_extension would be ignored, since [returns] states the risk-free rate and inflation"
        raise Refusal(Finding(problem, "Remove it.", file))
