"""A scheme's basis in a month's market."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

from fundline.checks.findings import Finding, Refusal
from fundline.models.asset_classes import MARKET_CLASSES
from fundline.models.economy.basis import Basis, cpi_gap
from fundline.models.economy.index import Forward, Index
from fundline.models.economy.methods import DURATIONS, METHODS, Method
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.settings.bases import EXPECTED, RATES, STATED, BasisSettings, CpiGap
from fundline.pipelines.valuation.expected_returns import ExpectedReturns


@dataclass(frozen=True)
class ResolvedBasis:
    basis: Basis
    source: Source
    actives_leave: bool
    asset_mva: Term | None = None  # Method 0 adjusts the assets
    liability_mva: Term | None = None  # Methods 1 and 1a adjust the liabilities
    illustrations: tuple[Term, ...] = ()
    asset_method: Callable[[Term], Term] | None = None  # from the market value to the basis's own
    returns: ExpectedReturns | None = None

    @property
    def revalues_assets(self) -> bool:
        return bool(self.asset_mva or self.asset_method)


AssetValue = Callable[[Recorder, Assumptions, Term], Term]


class _Setter:
    """Notes each input as it is used."""

    def __init__(
        self,
        record: Recorder,
        assumptions: Assumptions,
        market: Callable[[], Market],
        allocation: Callable[[], Mapping[str, Term]],
    ) -> None:
        self._record, self._assumptions, self._market, self._allocation = record, assumptions, market, allocation
        self._key, self._settings = f"bases.{record.basis}", assumptions.scheme.bases[str(record.basis)]
        self._inputs: dict[str, Node] = {}
        settings = self._settings
        self._returns = ExpectedReturns(record, assumptions, market, allocation) if assumptions.scheme.returns else None
        self._method = Method(settings.method, self._given, self._portfolio, bool(settings.premium_formula), record)

    def set(self, asset_value: AssetValue | None) -> ResolvedBasis:
        settings, month = self._settings, self._record.date
        mva, illustrations = None, list[Term]()
        if settings.method == STATED:
            interest = self._curve(settings.discount_curve) if settings.discount_curve else self._index("discount")
            basis = Basis(interest, self._index("inflation"), self._index("salary_growth"))
        elif settings.method == EXPECTED:
            basis, illustrations = self._on_expected_returns()
        elif settings.curve:
            basis, illustrations = self._on_curves(), self._market().spot_rates(month)
        else:
            rates = self._method.rates()
            mva, basis = rates.mva, Basis.stated(*(self._used(getattr(rates, name)) for name in RATES))
        if settings.pre_retirement_discount is not None:
            basis = replace(basis, pre_retirement=self._index("pre_retirement_discount"))
        if settings.pre_retirement_premium is not None:
            yields = (
                self._curve(settings.discount_curve or "nominal")
                if settings.curve
                else Index.growing(self._used(self._given("gilt_yield")))
            )
            basis = replace(basis, pre_retirement=yields.plus(self._rate("pre_retirement_premium")))

        if settings.asset_value and settings.asset_value.interest_change:
            basis = basis.shifted(self._used(self._assumptions.term(f"{self._key}.asset_value.interest_change")))

        basis = besides_rates(basis, settings, month)
        for name in ("method", "discount_curve", "cpi_gap", "inflation_volatility", "expense_loading", "actives_leave"):
            if name in settings.model_fields_set:
                self._inputs[name] = self._assumptions.source(f"{self._key}.{name}")
        source = Source(f"basis {self._record.basis} at {month}", inputs=self._inputs)
        on_assets, on_liabilities = (mva, None) if settings.method == "traditional" else (None, mva)
        method = partial(asset_value or _no_history, self._record, self._assumptions) if settings.asset_value else None
        return ResolvedBasis(
            basis,
            source,
            settings.actives_leave,
            on_assets,
            on_liabilities,
            tuple(illustrations),
            method,
            self._returns,
        )

    def _on_expected_returns(self) -> tuple[Basis, list[Term]]:
        returns = self._returns
        assert returns
        prudent = returns.chosen(f"{self._key if self._settings.prudence else 'returns'}.prudence")
        self._inputs |= {**prudent.level.inputs, **returns.inflation.level.inputs}
        prices = returns.inflation.index.plus(-self._rate("inflation_premium"))
        basis = Basis(prudent.index, prices, prices.plus(self._rate("real_salary_growth")))
        return basis, list(returns.equivalents(prudent).values())

    def _on_curves(self) -> Basis:
        settings = self._settings
        (nominal, self._inputs["nominal"]), (real, self._inputs["real"]) = (
            self._market().curve(name, self._record.date) for name in ("nominal", "real")
        )
        premium = self._used(self._method.premium()) if settings.premium_formula else self._rate("premium")
        basis = Basis.on_curves(
            nominal, real, premium, self._rate("real_salary_growth"), self._rate("inflation_premium")
        )
        if settings.discount_curve:
            return replace(basis, interest=self._curve(settings.discount_curve).plus(premium))
        return basis

    def _curve(self, name: str) -> Index:
        curve, self._inputs[name] = self._market().curve(name.lower(), self._record.date)
        return curve.interest()

    def _index(self, name: str) -> Index:
        return Index.growing(self._rate(name))

    def _rate(self, name: str) -> Forward:
        """A single rate is a figure of the basis. Rates by year stand only among the assumptions."""
        key = f"{self._key}.{name}"
        if getattr(self._settings, name) is None:
            return 0.0
        if isinstance(getattr(self._settings, name), dict):
            self._inputs[name] = self._assumptions.source(key)
            return self._assumptions.rate(key)
        return self._used(self._record(name, self._assumptions.term(key)))

    def _used(self, figure: Term) -> float:
        self._inputs |= figure.inputs
        return figure.value

    def _given(self, name: str) -> Term:
        if name in ("dividend_yield", "gilt_yield", "real_yield"):
            return self._market().rate(name, self._record.date)
        if name == "cash_return" and self._settings.cash_return is None:
            return self._market().rate(name, self._record.date)
        within = "premium_formula." if name == "constant" or name in DURATIONS else ""
        return self._assumptions.term(f"{self._key}.{within}{name}")

    def _portfolio(self) -> Mapping[str, Term]:
        if not self._settings.notional:
            return self._allocation()
        return {
            name: self._assumptions.term(f"{self._key}.portfolio.{name}").named(f"portfolio[{name}]")
            for name in self._settings.portfolio
        }


def _no_history(record: Recorder, assumptions: Assumptions, market_value: Term) -> Term:
    problem = f"bases.{record.basis} has an asset_value, which needs the fund's history"
    raise Refusal(Finding(problem, "Leave out the assets, or use `fundline run`.", assumptions.file.name))


def own_portfolio(basis: str, classes: Iterable[str], assumptions: Assumptions) -> None:
    """Refuses a fund for which Head et al. have no yield."""
    if assumptions.scheme.bases[basis].method in METHODS and (
        odd := [name for name in classes if name not in MARKET_CLASSES]
    ):
        problem = f"bases.{basis} takes its rates from the fund's assets, and has none for {odd[0]}"
        remedy = "Give it a notional portfolio; in place of the method mva, use mva_notional."
        raise Refusal(Finding(problem, remedy, assumptions.file.name))


def resolve_basis(
    record: Recorder,
    assumptions: Assumptions,
    market: Callable[[], Market],
    allocation: Callable[[], Mapping[str, Term]],
    asset_value: AssetValue | None = None,
) -> ResolvedBasis:
    """The basis that the recorder names, at its date. The market and the fund are asked for only if it uses them."""
    return _Setter(record, assumptions, market, allocation).set(asset_value)


def besides_rates(basis: Basis, settings: BasisSettings, month: date) -> Basis:
    """With what the settings assume that needs no market."""
    gap = settings.cpi_gap
    return replace(
        basis,
        cpi_gap=cpi_gap(gap.before_2030, gap.after_2030, month) if isinstance(gap, CpiGap) else gap or 0.0,
        inflation_volatility=settings.inflation_volatility or 0.0,
        expense_loading=settings.expense_loading or 0.0,
    )
