"""Records a scheme's balance sheet on each basis just after a stress.

A stress is a named table in the scheme's settings. It gives sudden shocks to the market, and to longevity. The assets
are repriced, and each basis's rates are worked out again in the shocked market. So stated rates do not move.

Amounts are `Term`s, which carry their formulas and inputs. `record` makes a term into a figure: a stored number that a
user can trace. The `part` of each published figure is the name of the stress.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import cached_property, partial

from fundline.checks.findings import Finding, Refusal
from fundline.models.asset_classes import ANNUITIES
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.market.shocked import shocked_market
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.extract import MemberExtract
from fundline.pipelines.valuation.asset_values import value_by_asset_method
from fundline.pipelines.valuation.balance_sheet import assets_counted
from fundline.pipelines.valuation.bases import resolve_basis
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.buy_in import BuyIn
from fundline.pipelines.valuation.hedging import asset_gains
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation


def stress_figures(scheme: SchemeValuation, month: date, assumptions: Assumptions, name: str) -> list[Term]:
    """The fund's market value under the stress called `name`, and the surplus and funding level on each basis."""
    if assumptions.scheme_settings.stresses[name].longevity and not isinstance(
        scheme.scheme_data.extract(month), MemberExtract
    ):
        problem = "projected cash flows cannot be moved for longevity"
        raise Refusal(Finding(problem, f"Set stresses.{name} = false for this scheme.", assumptions.file.name))

    stressed = _StressedScheme(scheme, month, assumptions, name)
    figures = [stressed.market_value]
    for basis in assumptions.scheme_settings.bases:
        valuation = stressed.valuation(basis)
        record = scheme.recorder(month, basis=basis)
        assets = record("stressed_assets", assets_counted(valuation, stressed.market_value), part=name)
        liability = record("stressed_liability", valuation.liability, part=name)
        figures.append(record("stressed_surplus", assets - liability, part=name))
        figures.append(record("stressed_funding_level", assets / liability, part=name))
    return figures


class _StressedScheme:
    """A scheme's fund and liabilities at a month end, just after the stress called `name`."""

    def __init__(self, scheme: SchemeValuation, month: date, assumptions: Assumptions, name: str) -> None:
        self._scheme = scheme
        self._month = month
        self._name = name
        self._scenario = f"under {name}"  # labels intermediate figures, which are traced but not listed as results
        self._stress = assumptions.scheme_settings.stresses[name]
        self._source = assumptions.source(f"stresses.{name}")
        self._fund = scheme.fund(month)
        self._market = shocked_market(scheme.market, self._stress.shock(), self._scenario, self._source)
        self._holdings = self._fund.holdings(month)
        # Hedges and insured annuities move with the liability on one basis, so that liability is needed twice. These
        # map each valuation before a shock to the valuation after it, to save repeating the work.
        self._after_market_shock: dict[BasisValuation, BasisValuation] = {}
        self._after_longevity_shock: dict[BasisValuation, BasisValuation] = {}

    @cached_property
    def market_value(self) -> Term:
        gains = self._gains.values()
        value = total([self._fund.market_value(self._month), *gains])
        record = self._scheme.recorder(self._month)
        return record("stressed_assets", value, part=self._name)

    def valuation(self, basis: str) -> BasisValuation:
        """The liabilities on a basis, after all of the stress's shocks."""
        unstressed = self._scheme.basis_valuation(basis, self._month)
        return self._with_shocked_longevity(self._in_shocked_market(unstressed))

    @cached_property
    def _gains(self) -> dict[str, Term]:
        return asset_gains(
            self._scheme,
            self._month,
            self._holdings,
            self._market,
            in_shocked_market=self._in_shocked_market,
            with_shocked_longevity=self._with_shocked_longevity,
        )

    @cached_property
    def _buy_in(self) -> BuyIn | None:
        """Any insured annuities, with their market value after the shocks."""
        buy_in = self._scheme.buy_ins.at(self._month)
        if buy_in is None:
            return None
        record = self._scheme.recorder(self._month, scenario=self._scenario)
        market_value = record("stressed_assets", buy_in.market_value + self._gains[ANNUITIES], part=ANNUITIES)
        return replace(buy_in, market_value=market_value)

    def _in_shocked_market(self, valuation: BasisValuation) -> BasisValuation:
        """Values a liability again, with its basis resolved in the shocked market."""
        if valuation not in self._after_market_shock:
            resolved_basis = resolve_basis(
                self._scheme.recorder(self._month, basis=valuation.record.basis, scenario=self._scenario),
                valuation.resolved_basis.assumptions,  # LDI keeps those of its statement's date
                market=lambda: self._market,
                allocation=self._allocation,
                asset_valuer=partial(value_by_asset_method, self._scheme.history, price_change=self._price_change),
                years_from=valuation.resolved_basis.years_from,
            )
            resolved_basis = replace(resolved_basis, buy_in=lambda: self._buy_in)
            self._after_market_shock[valuation] = valuation.varied(self._scenario, resolved_basis=resolved_basis)
        return self._after_market_shock[valuation]

    def _with_shocked_longevity(self, valuation: BasisValuation) -> BasisValuation:
        """Values a liability again with every life rated younger, if the stress has a shock to longevity."""
        if not self._stress.longevity or not valuation.demographic_basis:
            return valuation
        if valuation not in self._after_longevity_shock:
            younger = valuation.demographic_basis.younger(self._stress.longevity, self._source)
            scenario = f"{self._scenario}, with its lives"  # that is, with the stress's mortality as well
            self._after_longevity_shock[valuation] = valuation.varied(scenario, demographic_basis=younger)
        return self._after_longevity_shock[valuation]

    def _allocation(self) -> Mapping[str, Term]:
        """Each asset class's share of the fund after the shock, for a basis that takes its rates from the fund."""
        record = self._scheme.recorder(self._month, scenario=self._scenario)
        shares = {}
        for name, value in self._holdings.items():
            stressed_value = value + self._gains[name] if name in self._gains else value
            shares[name] = record("allocation", stressed_value / self.market_value, part=name)
        return shares

    def _price_change(self, asset_class: str) -> Term | None:
        """The relative change in the price of an asset class, or None if the shock leaves it alone."""
        return self._market.price_change(asset_class, self._month, self._fund.statement.duration(asset_class))
