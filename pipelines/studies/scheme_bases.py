"""A scheme's basis, set afresh in the market of each valuation on each path."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from fundline.checks.findings import Finding
from fundline.models.arrays import Number
from fundline.models.economy.curves import SpotCurve, expected_prices
from fundline.models.economy.index import Index
from fundline.models.economy.methods import DURATIONS, METHODS, Method
from fundline.models.projection.actual_scheme import Anchor
from fundline.models.projection.expectations import Expected, Forwards
from fundline.models.projection.holdings import OnBasis, Setting
from fundline.models.projection.markets import central_path, moving_curves
from fundline.models.scenarios.paths import YIELDS, Paths, Start
from fundline.pipelines.settings.bases import EXPECTED
from fundline.pipelines.studies.scheme_liabilities import LiveMembers


def on_basis(members: LiveMembers, name: str, start: Start, allocation: Mapping[str, float] | None) -> OnBasis:
    """A basis that takes its rates from the fund's assets follows any other `allocation`."""
    basis = members.scheme.basis(name, members.month).basis
    margin = float(basis.salaries.yearly_rates()[0] - basis.prices.yearly_rates()[0])
    path = central_path(start, members.years, margin)
    anchor = Anchor(path, _Mover(members, name, start, None)(path).expected, basis)
    return OnBasis(members.on(name, anchor), _Mover(members, name, start, allocation))


def simplifications(members: LiveMembers, funding: str, solvency: str) -> Iterator[Finding]:
    """A warning for each thing in those bases that a projection cannot follow."""
    bases, file = members.assumptions.scheme.bases, members.assumptions.file.name
    if bases[funding].asset_value:
        problem = f"bases.{funding} has its own asset_value, but projected funding levels are at market value"
        yield Finding(problem, "Read them so, or choose another --basis.", file, severity="warning")
    for name in dict.fromkeys((funding, solvency)):
        if bases[name].method == EXPECTED:
            problem = f"bases.{name} is projected with today's margins over risk-free rates, whatever else changes"
            yield Finding(
                problem, "Allow for that if its returns are stated, or follow dividends.", file, severity="warning"
            )


class _Mover:
    def __init__(self, members: LiveMembers, name: str, start: Start, allocation: Mapping[str, float] | None) -> None:
        self._scheme, self._month, self._start, self._allocation = members.scheme, members.month, start, allocation
        self._settings, self._returns = members.assumptions.scheme.bases[name], members.assumptions.scheme.returns
        self._basis = members.scheme.basis(name, members.month).basis

    def __call__(self, paths: Paths) -> Setting:
        settings, basis = self._settings, self._basis
        if settings.method not in METHODS or settings.curve:
            return Setting(self._on_curves(paths).like(basis))
        method = self._method(paths, self._allocation)
        rates, change = method.rates(), (settings.asset_value and settings.asset_value.interest_change) or 0.0
        before = Forwards(basis.pre_retirement.yearly_rates()) if basis.pre_retirement else None
        if settings.pre_retirement_premium is not None:
            before = Forwards(by_path=method.given("gilt_yield") + settings.pre_retirement_premium + change)
        expected = Expected.at_rates(replace(rates, discount=rates.discount + change))
        expected = replace(expected, pre_retirement=before).like(basis)
        if rates.mva is None:
            return Setting(expected)
        return Setting(expected, rates.mva) if settings.method == "traditional" else Setting(expected, 1.0, rates.mva)

    def _on_curves(self, paths: Paths) -> Expected:
        """Each rate keeps its margin over any curve that it follows, and otherwise stays as it is."""
        settings, basis, (nominal, real) = self._settings, self._basis, moving_curves(self._start, paths)
        name, indexed = settings.discount_curve or ("nominal" if settings.curve else None), settings.curve
        if settings.method == EXPECTED and self._returns:
            name = self._returns.risk_free_curve or "nominal" if self._returns.risk_free is None else None
            indexed = self._returns.inflation is None
        yields, extra = self._curve(name).interest() if name else None, 0.0
        prices = expected_prices(self._curve("nominal"), self._curve("real")) if indexed else None
        if settings.premium_formula:
            extra = self._method(paths, self._allocation).premium() - self._method(paths, None).premium()[0]

        def following(index: Index, market: Index | None, shift: Number, extra: Number = 0.0) -> Forwards:
            if market is None:
                return Forwards(index.yearly_rates())
            return Forwards(index.yearly_rates() - market.yearly_rates(), extra, market.yearly_rates(), shift)

        before = basis.pre_retirement
        return Expected(
            following(basis.interest, yields, nominal.shift, extra),
            following(basis.prices, prices, nominal.shift - real.shift),
            following(basis.salaries, prices, nominal.shift - real.shift),
            following(before, yields if settings.curve else None, nominal.shift) if before else None,
        )

    def _curve(self, name: str) -> SpotCurve:
        return self._scheme.market.curve(name.lower(), self._month)[0]

    def _method(self, paths: Paths, allocation: Mapping[str, float] | None) -> Method:
        settings = self._settings

        def given(name: str) -> Number:
            if name == "constant" or name in DURATIONS:
                return getattr(settings.premium_formula, name)
            if name not in YIELDS or getattr(settings, name, None) is not None:
                return getattr(settings, name)
            # The month's own yield, moved by as much as the path's.
            opening, path = self._scheme.market.rate(name, self._month).value, getattr(paths, name).T
            return opening * (path / path[0]) if name == "dividend_yield" else opening + (path - path[0])

        def portfolio() -> Mapping[str, float]:
            if settings.notional:
                return settings.portfolio
            shares = self._scheme.fund(self._month).shares(self._month)
            return allocation or {name: share.value for name, share in shares.items()}

        return Method(settings.method, given, portfolio, bool(settings.premium_formula))
