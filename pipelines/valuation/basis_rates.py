"""Works out a basis's rates of interest, inflation and salary growth at one date, by its method.

A scheme's [bases.NAME] table gives a method, and the method says where the rates come from:

- "stated" takes them as they are written.
- "expected_return" discounts at a prudent estimate of the fund's return.
- "cpi_plus" discounts at the CPI inflation that the market's curves imply, plus a margin.
- The rest are Methods 0 to 4 of Head et al. (1999), in `models.economy.methods`. They use single market yields, or
  whole yield curves if the table sets `curve`. Methods 0, 1 and 1a keep long-term rates, and allow for the market by
  a market value adjustment (MVA).

A `Term` is a number that carries its formula and inputs, and a `Recorder` makes a term into a figure, which is stored
and can be traced. To cite a setting or a figure is to list it among the inputs of the basis. A `Source` holds that
list, and each item in the list is a `Node`: a figure, or another source.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import months_between
from fundline.models.economy.basis import Basis, cpi_gap, rate_months_on, yearly_rates_months_on
from fundline.models.economy.curves import FIVE_YEAR_AVERAGE, SpotCurve
from fundline.models.economy.index import Forward, Index
from fundline.models.economy.methods import DURATIONS, METHODS, Method
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.extended_curves import ExtendedCurves
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.settings.bases import CPI_PLUS, EXPECTED, STATED, BasisSettings, CpiGap
from fundline.pipelines.valuation.expected_returns import ExpectedReturns
from fundline.pipelines.valuation.reserves import cited_reserves
from fundline.pipelines.valuation.resolved_basis import AssetValuer, ResolvedBasis

# This stands in for a discount rate that is set later, such as one that needs the basis's CPI.
_NOT_YET_SET = Index.growing(0.0)
# These settings shape a basis without being among its rates. The basis cites each one that the scheme has set.
_OTHER_SETTINGS = (
    "method",
    "discount_curve",
    "inflation_curve",
    "curve_extension",
    "years_from",
    "cpi_gap",
    "inflation_volatility",
    "expense_loading",
    "reserves",
    "actives_leave",
    "benefits",
)


def with_non_market_assumptions(basis: Basis, settings: BasisSettings, month: date) -> Basis:
    """Adds to a basis the assumptions that need no market data.

    These are the gap between the RPI and the CPI, the volatility of inflation, and the loading for expenses.
    """
    if isinstance(settings.cpi_gap, CpiGap):
        gap = cpi_gap(settings.cpi_gap.before_2030, settings.cpi_gap.after_2030, month)
    else:
        gap = settings.cpi_gap or 0.0
    return replace(
        basis,
        cpi_gap=gap,
        inflation_volatility=settings.inflation_volatility or 0.0,
        expense_loading=settings.expense_loading or 0.0,
    )


def refuse_without_history(record: Recorder, assumptions: Assumptions, market_value: Term) -> Term:
    problem = f"bases.{record.basis} has an asset_value, which needs the fund's history"
    raise Refusal(Finding(problem, "Leave out the assets, or use `fundline run`.", assumptions.file.name))


class BasisResolver:
    """Works out one basis's rates, and notes each setting and market figure as it is used, for the basis to cite.

    The order of those inputs is hashed into the id of every figure on the basis, so the order must not change.

    The market is that at the date of `record`. Its rates are applied from `valuation_date`, which is later only when
    maturity is measured in fixed conditions.
    """

    def __init__(
        self,
        record: Recorder,
        valuation_date: date,
        assumptions: Assumptions,
        market: Callable[[], Market],
        allocation: Callable[[], Mapping[str, Term]],
        years_from: date | None = None,
    ) -> None:
        self._record = record
        self._years_from = years_from
        self._moving_rates: dict[str, Forward] = {}
        self._held_rates: Mapping[str, Forward] = {}  # each of these takes the place of a moving rate
        self._valuation_date = valuation_date
        self._assumptions = assumptions
        self._market = market
        self._allocation = allocation
        self._key = f"bases.{record.basis}"
        self._settings = assumptions.scheme_settings.bases[str(record.basis)]
        self._cited_inputs: dict[str, Node] = {}
        self._expected_returns = None
        if assumptions.scheme_settings.returns:
            extension = self._settings.extension if self._settings.method == EXPECTED else FIVE_YEAR_AVERAGE
            self._expected_returns = ExpectedReturns(record, assumptions, market, allocation, extension=extension)
        has_variable_premium = bool(self._settings.premium_formula)
        self._method = Method(
            name=self._settings.method,
            look_up=self._method_input,
            portfolio=self._portfolio,
            variable_premium=has_variable_premium,
            record=record,
        )

    def resolve(self, asset_valuer: AssetValuer) -> ResolvedBasis:
        settings = self._settings
        month = self._valuation_date
        mva = None
        illustrations: list[Term] = []
        if settings.method == STATED:
            basis = self._on_stated_rates()
        elif settings.method == EXPECTED:
            basis, illustrations = self._on_expected_returns()
        elif settings.method not in (*METHODS, CPI_PLUS):
            raise ValueError(f"There is no rule for the rates of a basis with the method {settings.method}.")
        elif settings.curve:
            basis = self._on_curves()
            if not settings.inflation_curve:  # a basis with its own inflation may have no real curve to show
                illustrations = self._market().spot_rates(self._record.date)
        else:
            basis, mva = self._on_single_yields()

        basis = with_non_market_assumptions(basis, settings, month)
        basis = self._with_cpi_margins(self._with_pre_retirement_rate(basis))
        if settings.asset_value and settings.asset_value.interest_change:
            # Two asset valuation methods, I.d and IV.b, work by moving the discount rate.
            interest_change = self._assumptions.term(f"{self._key}.asset_value.interest_change")
            basis = basis.shifted(discount=self._cite(interest_change))
        for name in _OTHER_SETTINGS:
            if name in settings.model_fields_set:
                self._cited_inputs[name] = self._assumptions.source(f"{self._key}.{name}")

        mva_is_for_assets = settings.method == "traditional"  # Method 0
        return ResolvedBasis(
            basis=basis,
            source=Source(f"basis {self._record.basis} at {month}", inputs=self._cited_inputs),
            actives_leave=settings.actives_leave,
            assumptions=self._assumptions,
            with_premiums_expected_by=partial(self._with_premiums_expected_by, basis),
            years_from=self._years_from,
            moving_rates=self._moving_rates,
            inflation_premium=settings.inflation_premium or 0.0,
            asset_mva=mva if mva_is_for_assets else None,
            liability_mva=None if mva_is_for_assets else mva,
            illustrations=tuple(illustrations),
            asset_method=partial(asset_valuer, self._record, self._assumptions) if settings.asset_value else None,
            expected_returns=self._expected_returns,
            reserves=cited_reserves(self._assumptions, str(self._record.basis)),
        )

    def _with_premiums_expected_by(self, basis: Basis, earlier: ResolvedBasis, months: float) -> Basis | None:
        """The basis in this market, had its premiums and rates by year run on from `earlier`; or None if they did.

        Take a premium of 2% for five years and 0.5% after, whose years restart each month. A month on, the earlier
        basis expected 59 more months at 2%, and `basis` has 60. The result has 59.
        """
        as_expected = basis
        held = {name: rate_months_on(rate, months) for name, rate in earlier.moving_rates.items()}
        if not all(np.array_equal(rate, self._moving_rates[name]) for name, rate in held.items()):
            resolver = BasisResolver(
                self._record, self._valuation_date, self._assumptions, self._market, self._allocation
            )
            resolver._held_rates = held
            as_expected = resolver.resolve(refuse_without_history).basis
        if self._has_returns_by_year:
            as_expected = self._with_returns_run_on(as_expected, months)
        # Over part of a month, the two bases may round the date of the RPI's reform to different months.
        expected_gap = earlier.basis.months_on(months).cpi_gap
        if not np.array_equal(expected_gap, basis.cpi_gap):
            as_expected = replace(as_expected, cpi_gap=expected_gap)
        return None if as_expected is basis else as_expected

    @property
    def _has_returns_by_year(self) -> bool:
        """Whether the basis rests on an allocation, a risk-free rate or inflation that [returns] gives by year."""
        returns = self._assumptions.scheme_settings.returns
        if self._settings.method != EXPECTED or returns is None:
            return False
        return len(returns.mixes) > 1 or isinstance(returns.risk_free, dict) or isinstance(returns.inflation, dict)

    def _with_returns_run_on(self, basis: Basis, months: float) -> Basis:
        """A basis of expected returns, with the years in [returns] counted from some months ago."""
        this_year = self._expected_returns
        assert this_year
        next_year = ExpectedReturns(
            self._record, self._assumptions, self._market, self._allocation, self._settings.extension, first_year=2
        )
        discount_rates = [returns.chosen_prudent_rates(self._prudence_key).rates for returns in (this_year, next_year)]
        interest = yearly_rates_months_on(discount_rates[0], discount_rates[1], months)
        inflation = yearly_rates_months_on(this_year.inflation.rates, next_year.inflation.rates, months)
        prices = inflation.plus(-(self._settings.inflation_premium or 0.0))
        run_on = replace(
            basis, interest=interest, prices=prices, salaries=prices.plus(self._settings.real_salary_growth)
        )
        asset_value = self._settings.asset_value
        return run_on.shifted(discount=asset_value.interest_change or 0.0) if asset_value else run_on

    @property
    def _prudence_key(self) -> str:
        return f"{self._key}.prudence" if self._settings.prudence else "returns.prudence"

    def _on_stated_rates(self) -> Basis:
        settings = self._settings
        if settings.discount_curve:
            interest = self._curve(settings.discount_curve).interest()
        elif settings.cpi_margin is None:
            interest = Index.growing(self._stated_rate("discount"))
        else:
            interest = _NOT_YET_SET
        if settings.inflation_curve:
            return self._on_inflation_curve(settings.inflation_curve, interest)
        prices = Index.growing(self._stated_rate("inflation"))
        salaries = Index.growing(self._stated_rate("salary_growth"))
        return Basis(interest, prices, salaries)

    def _on_expected_returns(self) -> tuple[Basis, list[Term]]:
        """The basis that discounts at the prudent expected return, and figures that illustrate its prudence.

        Those figures restate the margin for prudence as a haircut, as a share of the excess return and as a percentile.
        """
        returns = self._expected_returns
        assert returns
        prudent = returns.chosen_prudent_rates(self._prudence_key)
        self._cite(prudent.level)
        self._cite(returns.inflation.level)
        prices = returns.inflation.index.plus(-self._stated_rate("inflation_premium"))
        salaries = prices.plus(self._stated_rate("real_salary_growth"))
        return Basis(prudent.index, prices, salaries), list(returns.equivalent_margins(prudent).values())

    def _on_curves(self) -> Basis:
        """The basis that discounts on a yield curve plus a premium.

        Inflation is that of the basis's own curve, or else what the gilt curves imply.
        """
        settings = self._settings
        premium = self._premium()
        if settings.inflation_curve:
            basis = self._on_inflation_curve(settings.inflation_curve, interest=_NOT_YET_SET)
        else:
            real_salary_growth = self._stated_rate("real_salary_growth")
            inflation_premium = self._stated_rate("inflation_premium")
            nominal, real = self._curve("nominal"), self._curve("real")
            basis = Basis.on_curves(nominal, real, premium, real_salary_growth, inflation_premium)
        if settings.method == CPI_PLUS:
            return basis
        return replace(basis, interest=self._curve(settings.discount_curve or "nominal").interest().plus(premium))

    def _on_inflation_curve(self, name: str, interest: Index) -> Basis:
        """The basis with the inflation of a named curve, less any risk premium, and salaries at a margin over that."""
        curve, source = self._curves().inflation(name)
        self._cited_inputs[f"{name} curve"] = source
        prices = curve.interest().plus(-self._stated_rate("inflation_premium"))
        return Basis(interest, prices, salaries=prices.plus(self._stated_rate("real_salary_growth")))

    def _premium(self) -> Forward:
        """The addition to a curve's rates: by Head et al.'s formula, or as stated, or else nil."""
        if self._settings.premium_formula:
            return self._moving_rate("premium", self._cite(self._method.premium()))
        return self._stated_rate("premium")

    def _on_single_yields(self) -> tuple[Basis, Term | None]:
        """The basis of level rates that one of Head et al.'s methods gives, and its MVA if the method has one."""
        rates = self._method.rates()
        discount = self._cite(rates.discount)
        inflation = self._cite(rates.inflation)
        salary_growth = self._cite(rates.salary_growth)
        if self._settings.premium_formula:
            premium = self._method.premium().value
            discount += float(self._moving_rate("premium", premium)) - premium
        return Basis.stated(discount, inflation, salary_growth), rates.mva

    def _with_pre_retirement_rate(self, basis: Basis) -> Basis:
        """Adds any separate discount rate for the time before retirement: a stated rate, or yields plus a premium."""
        settings = self._settings
        if settings.pre_retirement_discount is not None:
            basis = replace(basis, pre_retirement=Index.growing(self._stated_rate("pre_retirement_discount")))
        if settings.pre_retirement_premium is not None:
            if settings.curve:
                yields = self._curve(settings.discount_curve or "nominal").interest()
            else:
                yields = Index.growing(self._cite(self._method_input("gilt_yield")))
            basis = replace(basis, pre_retirement=yields.plus(self._stated_rate("pre_retirement_premium")))
        return basis

    def _with_cpi_margins(self, basis: Basis) -> Basis:
        """Sets each discount rate that is the basis's CPI inflation plus a margin."""
        if self._settings.cpi_margin is not None:
            margin = self._stated_rate("cpi_margin")
            basis = replace(basis, interest=basis.cpi_plus(margin), cpi_margin=margin)
        if self._settings.pre_retirement_cpi_margin is not None:
            margin = self._stated_rate("pre_retirement_cpi_margin")
            basis = replace(basis, pre_retirement=basis.cpi_plus(margin), pre_retirement_cpi_margin=margin)
        return basis

    def _curves(self) -> ExtendedCurves:
        return ExtendedCurves(self._market(), self._record.date, self._settings.extension)

    def _curve(self, name: str) -> SpotCurve:
        """Cites and returns one of the market's yield curves."""
        curve, source = self._curves().yields(name)
        self._cited_inputs[name] = source
        return curve

    def _stated_rate(self, name: str) -> Forward:
        """Cites and returns a rate from the basis's settings, or returns nil if it is not set.

        A single rate is also published as a figure of the basis. Rates that are given by year are not, since they are
        published only in the list of the scheme's assumptions.
        """
        key = f"{self._key}.{name}"
        setting = getattr(self._settings, name)
        if setting is None:
            return 0.0
        is_by_year = isinstance(setting, dict)
        if is_by_year:
            self._cited_inputs[name] = self._assumptions.source(key)
            return self._moving_rate(name, self._assumptions.rate(key, self._months_gone()))
        return self._cite(self._record(name, self._assumptions.term(key)))

    def _months_gone(self) -> float:
        """The months since year 1 started, for rates that are given by year."""
        if self._years_from is None:
            return self._settings.months_gone(self._valuation_date)
        self._cited_inputs["counted_from"] = Source("the start of year 1", str(self._years_from))
        return months_between(self._years_from, self._valuation_date)

    def _moving_rate(self, name: str, rate: Forward) -> Forward:
        """Notes a rate that can change while the settings do not. Returns it, or any rate that is held in its place."""
        self._moving_rates[name] = rate
        return self._held_rates.get(name, rate)

    def _cite(self, figure: Term) -> float:
        """Notes a figure as an input of the basis, and returns its value."""
        self._cited_inputs.update(figure.inputs)
        return figure.value

    def _method_input(self, name: str) -> Term:
        """A number that one of Head et al.'s methods asks for by name: a market yield, or else a setting."""
        if name in ("dividend_yield", "gilt_yield", "real_yield"):
            return self._market().rate(name, self._record.date)
        if name == "cash_return" and self._settings.cash_return is None:
            return self._market().rate(name, self._record.date)
        if name == "constant" or name in DURATIONS:
            return self._assumptions.term(f"{self._key}.premium_formula.{name}")
        return self._assumptions.term(f"{self._key}.{name}")

    def _portfolio(self) -> Mapping[str, Term]:
        """The asset mix from which a method takes its rates: a notional portfolio, or else the fund's own assets."""
        if not self._settings.notional:
            return self._allocation()
        return {
            name: self._assumptions.term(f"{self._key}.portfolio.{name}").named(f"portfolio[{name}]")
            for name in self._settings.portfolio
        }
