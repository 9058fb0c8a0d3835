"""A scheme's basis, set afresh in the market of each valuation on each path."""

from collections.abc import Mapping
from dataclasses import replace

from fundline.models.arrays import Number
from fundline.models.economy.curves import SpotCurve, expected_prices
from fundline.models.economy.index import Index
from fundline.models.economy.methods import DURATIONS, METHODS, Method
from fundline.models.projection.expectations import Expected, Forwards
from fundline.models.projection.holdings import OnBasis, Setting
from fundline.models.projection.live import Anchor
from fundline.models.projection.markets import central_path, moving_curves
from fundline.models.scenarios.paths import YIELDS, Paths, Start
from fundline.pipelines.studies.live import LiveMembers


def on_basis(members: LiveMembers, name: str, start: Start, allocation: Mapping[str, float] | None) -> OnBasis:
    """A basis that takes its rates from the fund's assets follows any other `allocation`."""
    basis = members.scheme.basis(name, members.month).basis
    margin = float(basis.salaries.yearly_rates()[0] - basis.prices.yearly_rates()[0])
    path = central_path(start, members.years, margin)
    anchor = Anchor(path, _Mover(members, name, start, None)(path).expected, basis)
    return OnBasis(members.on(name, anchor), _Mover(members, name, start, allocation))


class _Mover:
    def __init__(self, members: LiveMembers, name: str, start: Start, allocation: Mapping[str, float] | None) -> None:
        self._scheme, self._month, self._start, self._allocation = members.scheme, members.month, start, allocation
        self._settings = members.assumptions.scheme.bases[name]
        self._basis = members.scheme.basis(name, members.month).basis

    def __call__(self, paths: Paths) -> Setting:
        settings, basis = self._settings, self._basis
        held = (each and Forwards(each.yearly_rates()) for each in (basis.interest, basis.prices, basis.salaries))
        before = basis.pre_retirement and Forwards(basis.pre_retirement.yearly_rates())
        expected = Expected(*held, before).like(basis)
        if settings.curve or settings.discount_curve:
            return Setting(self._on_curves(expected, paths))
        if settings.method not in METHODS:
            return Setting(expected)
        method = self._method(paths, self._allocation)
        rates = method.rates()
        if settings.pre_retirement_premium is not None:
            before = Forwards(by_path=method.given("gilt_yield") + settings.pre_retirement_premium)
        expected = replace(Expected.at_rates(rates), pre_retirement=before).like(basis)
        if rates.mva is None:
            return Setting(expected)
        return Setting(expected, rates.mva) if settings.method == "traditional" else Setting(expected, 1.0, rates.mva)

    def _on_curves(self, held: Expected, paths: Paths) -> Expected:
        settings, basis = self._settings, self._basis
        nominal, real = moving_curves(self._start, paths)

        def following(index: Index, market: Index, shift: Number, extra: Number = 0.0) -> Forwards:
            return Forwards(index.yearly_rates() - market.yearly_rates(), extra, market.yearly_rates(), shift)

        yields, extra = self._curve(settings.discount_curve or "nominal").interest(), 0.0
        if settings.premium_formula:
            extra = self._method(paths, self._allocation).premium() - self._method(paths, None).premium()[0]
        expected = replace(held, interest=following(basis.interest, yields, nominal.shift, extra))
        if not settings.curve:
            return expected
        market = expected_prices(self._curve("nominal"), self._curve("real"))
        prices, salaries = (
            following(each, market, nominal.shift - real.shift) for each in (basis.prices, basis.salaries)
        )
        before = basis.pre_retirement and following(basis.pre_retirement, yields, nominal.shift)
        return replace(expected, prices=prices, salaries=salaries, pre_retirement=before)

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
