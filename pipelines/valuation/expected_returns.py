"""The returns that [returns] expects in a month's market, and prudent rates from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fundline.checks.findings import Finding, Refusal
from fundline.models.arrays import Floats
from fundline.models.assets.expected import Portfolio, compounded, default_loss
from fundline.models.economy.curves import expected_prices
from fundline.models.economy.index import YEARLY, Index
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.settings.cited import Cited
from fundline.pipelines.settings.returns import DEDUCTIONS, DEFAULTS, ReturnSettings
from fundline.pipelines.settings.toml_model import scale


@dataclass(frozen=True)
class ReturnsByYear:
    """Rates by year, and the figure of their level equivalent to the horizon."""

    rates: Floats
    level: Term

    @property
    def index(self) -> Index:
        return Index.growing(np.repeat(self.rates, 12))


class ExpectedReturns:
    def __init__(
        self, record: Recorder, cited: Cited, market: Callable[[], Market], fund: Callable[[], Mapping[str, Term]]
    ) -> None:
        """`fund` gives the allocation, unless the settings do."""
        self._record, self._cited, self._market, self._fund = record, cited, market, fund
        self.settings: ReturnSettings = cited.value("returns")

    @cached_property
    def risk_free(self) -> ReturnsByYear:
        if self.settings.risk_free is not None:
            return self._stated("risk_free_return", "risk_free")
        curve, source = self._market().curve((self.settings.risk_free_curve or "nominal").lower(), self._record.date)
        return self._path(
            "risk_free_return", curve.interest().yearly_rates(), "forward rates of curve", {"curve": source}
        )

    @cached_property
    def inflation(self) -> ReturnsByYear:
        if self.settings.inflation is not None:
            return self._stated("expected_inflation", "inflation")
        (nominal, above), (real, below) = (
            self._market().curve(name, self._record.date) for name in ("nominal", "real")
        )
        rates = expected_prices(nominal, real).yearly_rates()
        return self._path(
            "expected_inflation", rates, "forward rates of nominal over real", {"nominal": above, "real": below}
        )

    @cached_property
    def allocation(self) -> tuple[dict[str, Floats], Node]:
        """By class and year."""
        if mixes := self.settings.mixes:
            names = [name for name in self.settings.classes if any(mix.get(name) for mix in mixes.values())]
            shares = {
                name: scale({year: mix.get(name, 0) for year, mix in mixes.items()}).at(YEARLY[1:]) for name in names
            }
            return shares, self._cited.source("returns.allocation")
        held = self._fund()
        if lacking := [name for name in held if name not in self.settings.classes]:
            self._refuse(f"has no {lacking[0]}, which the fund holds", "Add it, or give returns.allocation.", "classes")
        source = Source("the fund's allocation", inputs={name: share.node for name, share in held.items()})
        return {name: np.full(len(YEARLY) - 1, share.value) for name, share in held.items()}, source

    @cached_property
    def classes(self) -> dict[str, ReturnsByYear]:
        return {name: self._of_class(name) for name in self.allocation[0]}

    @property
    def without_volatility(self) -> list[str]:
        return [name for name in self.classes if self.settings.classes[name].volatility is None]

    @cached_property
    def portfolio(self) -> Portfolio:
        names, settings = list(self.classes), self.settings
        volatilities = np.array([settings.classes[name].volatility or 0.0 for name in names])
        return Portfolio(
            np.column_stack(list(self.allocation[0].values())),
            np.column_stack([each.rates for each in self.classes.values()]),
            np.array([float(settings.classes[name].approach == "risk") for name in names]),
            np.outer(volatilities, volatilities) * settings.correlation_matrix(names),
            self.risk_free.rates,
            settings.horizon,
        )

    @cached_property
    def best_estimate(self) -> ReturnsByYear:
        inputs = {"allocation": self.allocation[1]} | {
            key: node for each in self.classes.values() for key, node in each.level.inputs.items()
        }
        what = "returns on the classes in allocation"
        if self.portfolio.are_means.any():
            inputs["risks"], what = self._risks, f"{what}, with means turned to a median by risks"
        return self._path("best_estimate", self.portfolio.best_estimate, what, inputs)

    @cached_property
    def volatility(self) -> Term | None:
        inputs = {"allocation": self.allocation[1], "risks": self._risks, **self._horizon}
        yearly = Term(self.portfolio.volatility, "root mean variance to horizon of allocation, from risks", inputs)
        return None if self.without_volatility else self._record("portfolio_volatility", yearly)

    def chosen(self, key: str, part: str | None = None) -> ReturnsByYear:
        """By the table of prudence at that key."""
        margin = self._cited.value(key).margin
        if margin == "percentile" and (lacking := self.without_volatility):
            self._refuse(
                "needs a volatility, since prudence is a percentile",
                "Add it, with 0 for none.",
                f"classes.{lacking[0]}",
            )
        return self.prudent(margin, self._cited.term(f"{key}.{margin}"), part)

    def prudent(self, margin: str, size: Term, part: str | None = None) -> ReturnsByYear:
        what, beside = {
            "haircut": ("best_estimate less haircut", None),
            "share_of_excess": ("risk_free_return plus share_of_excess of best_estimate over it", self.risk_free.level),
            "percentile": (
                "percentile of lognormal growth at best_estimate, with portfolio_volatility",
                self.volatility,
            ),
        }[margin]
        inputs = {**self.best_estimate.level.inputs, **size.inputs, **(beside.inputs if beside else {})}
        return self._path("prudent_return", self.portfolio.prudent(margin, size.value), what, inputs, part)

    def equivalents(self, prudent: ReturnsByYear, part: str | None = None) -> dict[str, Term]:
        """Each kind of margin that gives the same rate to the horizon, where there is one."""
        rate, best, safe, record = prudent.level, self.best_estimate.level, self.risk_free.level, self._record
        found = {"haircut": record("equivalent_haircut", best - rate, part)}
        if best.value - safe.value > 1e-9:
            found["share_of_excess"] = record("equivalent_share_of_excess", (rate - safe) / (best - safe), part)
        if self.volatility and (chance := self.portfolio.percentile_of(rate.value)) is not None:
            inputs = {**rate.inputs, **best.inputs, **self.volatility.inputs}
            formula = (
                f"chance of less than {rate.formula}, in lognormal growth at best_estimate with portfolio_volatility"
            )
            found["percentile"] = record("equivalent_percentile", Term(chance, formula, inputs), part)
        return found

    def _of_class(self, name: str) -> ReturnsByYear:
        settings = self.settings.classes[name]

        def given(key: str) -> Term:
            return self._cited.term(f"returns.classes.{name}.{key}")

        base: ReturnsByYear | None = None
        if settings.approach == "gordon":
            current = (
                given("dividend_yield")
                if settings.dividend_yield
                else self._market().rate("dividend_yield", self._record.date)
            )
            base, margin = self.inflation, current + given("real_growth")
        elif over := next((key for key in ("premium", "spread") if getattr(settings, key) is not None), None):
            base, margin = self.risk_free, given(over)
        else:
            margin = given("rate" if settings.approach == "stated" else "gross_yield")
        if settings.term:
            margin -= self._record("default_loss", default_loss(*map(given, DEFAULTS)), name)
        for key in (key for key in DEDUCTIONS if getattr(settings, key)):
            margin -= given(key)
        rates = (base.rates if base else np.zeros(len(YEARLY) - 1)) + margin.value
        if rates.min() <= -0.5:
            self._refuse("loses over half its value in a year", "Check that its term is in years.", f"classes.{name}")
        return ReturnsByYear(rates, self._record("expected_return", base.level + margin if base else margin, name))

    @cached_property
    def _risks(self) -> Source:
        keys = [f"returns.classes.{name}.volatility" for name in self.classes if name not in self.without_volatility]
        keys += ["returns.correlations"] * bool(self.settings.correlations)
        return Source("volatilities and correlations", inputs={key: self._cited.source(key) for key in keys})

    @property
    def _horizon(self) -> dict[str, Node]:
        return {"horizon": self._cited.source("returns.horizon")}

    def _stated(self, measure: str, key: str) -> ReturnsByYear:
        rates = Index.growing(self._cited.rate(f"returns.{key}")).yearly_rates()
        return self._path(measure, rates, key, {key: self._cited.source(f"returns.{key}")})

    def _path(
        self, measure: str, rates: Floats, what: str, inputs: Mapping[str, Node], part: str | None = None
    ) -> ReturnsByYear:
        level = Term(
            compounded(rates, self.settings.horizon), f"level rate to horizon of {what}", {**inputs, **self._horizon}
        )
        return ReturnsByYear(rates, self._record(measure, level, part))

    def _refuse(self, problem: str, remedy: str, key: str) -> None:
        file, written = self._cited.place(f"returns.{key}")
        raise Refusal(Finding(f"{written} {problem}", remedy, file))
