"""Records the returns that a scheme expects in a month's market, and the prudent discount rates that follow.

The [returns] table of the settings gives an approach for each asset class. This module feeds those settings and the
market's curves to the formulas in `models.assets.expected`. The "risk" approach gives a class's arithmetic mean return.
The other approaches give compound rates, which are treated as medians, and so is the portfolio's best estimate.

Rates are worked out for every future year in which a benefit could be paid. They can differ from year to year, so what
is published is their level equivalent: the single rate that gives the same growth over the first `horizon` years.
That horizon is a setting in [returns], and is 20 years by default.

A `Term` is a number that carries its formula and inputs. To record a term is to make it a figure: a stored number that
a user can trace back to `Source`s, which cite settings and market files. The strings called `description` here are the
words that such a trace shows as a formula.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn, assert_never

import numpy as np

from fundline.checks.findings import Finding, Refusal
from fundline.models.arrays import Floats
from fundline.models.assets import expected
from fundline.models.assets.expected import Portfolio
from fundline.models.economy.curves import FIVE_YEAR_AVERAGE, CurveExtension, expected_prices
from fundline.models.economy.index import HORIZON, YEARLY, Index
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term
from fundline.pipelines.market.extended_curves import ExtendedCurves
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.settings.cited import CitedSettings
from fundline.pipelines.settings.returns import DEDUCTIONS, ReturnSettings
from fundline.pipelines.settings.toml_model import scale

_YEARS_PROJECTED = HORIZON  # the length of every array of rates by year; not the `horizon` in the settings
_LEAST_EXCESS = 1e-9  # an excess over the risk-free rate that is any smaller is only rounding
_IMPLAUSIBLE_RETURN = -0.5  # a year's expected return as low as this is taken to be a mistake in the settings


@dataclass(frozen=True)
class ReturnsByYear:
    """A rate for each year from the valuation date, with the published figure of their level equivalent."""

    rates: Floats  # of shape (_YEARS_PROJECTED,)
    level: Term

    @property
    def index(self) -> Index:
        """The growth of 1 at these rates."""
        yearly_rate_in_each_month = np.repeat(self.rates, 12)  # an index needs the rate in force month by month
        return Index.growing(yearly_rate_in_each_month)


class ExpectedReturns:
    """The expected returns at one date, each worked out when it is first wanted.

    `record` makes the figures, and gives the date. `cited_settings` looks up a setting by its dotted key, together with
    the source that says where it was set. `fund_allocation` returns each asset class's share of the actual fund, and is
    called only if the settings give no allocation. `extension` says how curves are continued beyond their last terms.
    Settings that are given by year are read from `first_year` on.
    """

    def __init__(
        self,
        record: Recorder,
        cited_settings: CitedSettings,
        market: Callable[[], Market],
        fund_allocation: Callable[[], Mapping[str, Term]],
        extension: CurveExtension = FIVE_YEAR_AVERAGE,
        first_year: int = 1,
    ) -> None:
        self._years_gone = first_year - 1
        self._record = record
        self._extension = extension
        self._cited_settings = cited_settings
        self._market = market
        self._fund_allocation = fund_allocation
        self.settings: ReturnSettings = cited_settings.value("returns")

    def _curves(self) -> ExtendedCurves:
        return ExtendedCurves(self._market(), self._record.date, self._extension)

    @cached_property
    def risk_free(self) -> ReturnsByYear:
        """The risk-free rates: as stated, or else the forward rates of a market curve."""
        if self.settings.risk_free is not None:
            return self._stated_rates("risk_free_return", key="risk_free")
        curve_name = self.settings.risk_free_curve or "nominal"
        curve, source = self._curves().yields(curve_name)
        rates = curve.interest().yearly_rates()
        return self._record_rates("risk_free_return", rates, "forward rates of curve", {"curve": source})

    @cached_property
    def inflation(self) -> ReturnsByYear:
        """The expected inflation: as stated, or else as the nominal and real curves imply."""
        if self.settings.inflation is not None:
            return self._stated_rates("expected_inflation", key="inflation")
        nominal, nominal_source = self._curves().yields("nominal")
        real, real_source = self._curves().yields("real")
        rates = expected_prices(nominal, real).yearly_rates()  # (1 + nominal forward) / (1 + real forward) - 1
        inputs = {"nominal": nominal_source, "real": real_source}
        return self._record_rates("expected_inflation", rates, "forward rates of nominal over real", inputs)

    @cached_property
    def allocation(self) -> tuple[dict[str, Floats], Node]:
        """Each asset class's share of the portfolio in each year, and the source to cite for those shares.

        The shares follow the allocation in the settings. If there is none, they stay as they are in the fund today.
        """
        if self.settings.mixes:
            return self._planned_shares(), self._cited_settings.source("returns.allocation")
        shares = self._fund_allocation()
        for name in shares:
            if name not in self.settings.classes:
                problem = f"has no {name}, which the fund holds"
                self._refuse("classes", problem, remedy="Add it, or give returns.allocation.")
        source = Source("the fund's allocation", inputs={name: share.node for name, share in shares.items()})
        return {name: np.full(_YEARS_PROJECTED, share.value) for name, share in shares.items()}, source

    @cached_property
    def classes(self) -> dict[str, ReturnsByYear]:
        """The expected return on each asset class in the portfolio."""
        shares, _ = self.allocation
        return {name: self._class_returns(name) for name in shares}

    @property
    def classes_without_volatility(self) -> list[str]:
        """The asset classes in the portfolio for which the settings give no volatility."""
        return [name for name in self.classes if self.settings.classes[name].volatility is None]

    @cached_property
    def portfolio(self) -> Portfolio:
        """The allocation, returns and risks of all the classes, as arrays for the formulas."""
        names = list(self.classes)
        shares, _ = self.allocation
        class_settings = [self.settings.classes[name] for name in names]
        volatilities = np.array([settings.volatility or 0.0 for settings in class_settings])
        return Portfolio(
            weights=np.column_stack([shares[name] for name in names]),
            returns=np.column_stack([self.classes[name].rates for name in names]),
            are_means=np.array([float(settings.approach == "risk") for settings in class_settings]),
            covariances=expected.covariance_matrix(volatilities, self.settings.correlation_matrix(names)),
            risk_free=self.risk_free.rates,
            horizon=self.settings.horizon,
        )

    @cached_property
    def best_estimate(self) -> ReturnsByYear:
        """The portfolio's median return."""
        _, allocation_source = self.allocation
        inputs = {"allocation": allocation_source}
        for class_returns in self.classes.values():
            inputs.update(class_returns.level.inputs)
        description = "returns on the classes in allocation"
        if self.portfolio.are_means.any():
            # Classes on the "risk" approach have arithmetic means. Their combined mean is converted to a median, using
            # their volatilities and correlations, which the trace calls "risks".
            inputs["risks"] = self._risks_source
            description += ", with means turned to a median by risks"
        return self._record_rates("best_estimate", self.portfolio.best_estimate, description, inputs)

    @cached_property
    def volatility(self) -> Term | None:
        """The standard deviation of a year's return on the portfolio, or None if any class has no volatility."""
        if self.classes_without_volatility:
            return None
        _, allocation_source = self.allocation
        inputs = {"allocation": allocation_source, "risks": self._risks_source, "horizon": self._horizon_source}
        # The volatility is the square root of the portfolio's yearly variance, averaged over the years to the horizon.
        volatility = Term(self.portfolio.volatility, "root mean variance to horizon of allocation, from risks", inputs)
        return self._record("portfolio_volatility", volatility)

    def chosen_prudent_rates(self, key: str, part: str | None = None) -> ReturnsByYear:
        """The prudent rates for the margin for prudence that the settings give at `key`, as in "returns.prudence"."""
        kind = self._cited_settings.value(key).margin
        if kind == "percentile" and self.classes_without_volatility:
            problem = "needs a volatility, since prudence is a percentile"
            self._refuse(f"classes.{self.classes_without_volatility[0]}", problem, remedy="Add it, with 0 for none.")
        return self.prudent_rates(kind, size=self._cited_settings.term(f"{key}.{kind}"), part=part)

    def prudent_rates(self, kind: str, size: Term, part: str | None = None) -> ReturnsByYear:
        """The best estimate less a margin for prudence, which is of one of three kinds:

            haircut          best estimate - size
            share_of_excess  best estimate - (1 - size) * any excess of the best estimate over the risk-free rate
            percentile       rates whose growth to the horizon the portfolio falls short of with probability `size`

        `part` is a label added to the figure's name, to distinguish it when several margins are compared.
        """
        risk_free = self.risk_free.level
        inputs = {**self.best_estimate.level.inputs, **size.inputs}
        if kind == "haircut":
            description = "best_estimate less haircut"
        elif kind == "share_of_excess":
            description = "risk_free_return plus share_of_excess of best_estimate over it"
            inputs.update(risk_free.inputs)
        elif kind == "percentile":
            description = "percentile of lognormal growth at best_estimate, with portfolio_volatility"
            if self.volatility:
                inputs.update(self.volatility.inputs)
        else:
            raise ValueError(f"{kind} is not one of the margins for prudence: {', '.join(expected.MARGINS)}.")
        rates = self.portfolio.prudent_rates(kind, size.value)
        return self._record_rates("prudent_return", rates, description, inputs, part=part)

    def equivalent_margins(self, prudent: ReturnsByYear, part: str | None = None) -> dict[str, Term]:
        """The size of each kind of margin that would give the same level rate as `prudent`, by kind.

        There is no share of the excess unless the best estimate beats the risk-free rate, and no percentile unless
        the portfolio has a volatility above nil.
        """
        rate = prudent.level
        best_estimate = self.best_estimate.level
        risk_free = self.risk_free.level

        haircut = expected.equivalent_haircut(rate, best_estimate)
        margins = {"haircut": self._record("equivalent_haircut", haircut, part=part)}
        if best_estimate.value - risk_free.value > _LEAST_EXCESS:
            share = expected.equivalent_share_of_excess(rate, best_estimate, risk_free)
            margins["share_of_excess"] = self._record("equivalent_share_of_excess", share, part=part)

        chance = self.portfolio.percentile_of(rate.value)
        if self.volatility and chance is not None:
            percentile = Term(
                chance,
                f"chance of less than {rate.formula}, in lognormal growth at best_estimate with portfolio_volatility",
                {**rate.inputs, **best_estimate.inputs, **self.volatility.inputs},
            )
            margins["percentile"] = self._record("equivalent_percentile", percentile, part=part)
        return margins

    def _planned_shares(self) -> dict[str, Floats]:
        """The share in each year of every class that the settings plan to hold. Shares move evenly between mixes."""
        shares = {}
        for name in self.settings.classes:
            planned_by_year = {year: mix.get(name, 0) for year, mix in self.settings.mixes.items()}
            if any(planned_by_year.values()):
                years = YEARLY[1:] + self._years_gone  # 1, 2, 3 and so on, since the settings call the first year 1
                shares[name] = scale(planned_by_year).at(years)
        return shares

    def _class_returns(self, name: str) -> ReturnsByYear:
        """The expected return on one asset class: any base rates, plus a level addition that is net of deductions."""
        base, gross_addition = self._base_and_addition(name)
        addition = expected.net_of_deductions(gross_addition, self._deductions(name))
        if base is None:
            rates = np.zeros(_YEARS_PROJECTED) + addition.value
            level = addition
        else:
            rates = base.rates + addition.value
            level = base.level + addition
        if rates.min() <= _IMPLAUSIBLE_RETURN:
            problem = "loses over half its value in a year"
            self._refuse(f"classes.{name}", problem, remedy="Check that its term is in years.")
        return ReturnsByYear(rates, self._record("expected_return", level, part=name))

    def _base_and_addition(self, name: str) -> tuple[ReturnsByYear | None, Term]:
        """The base rates on which a class's approach builds, and the level rate that the approach adds to them.

        The base is inflation or the risk-free rate. Where the base is None, the addition is the whole return.
        """
        settings = self.settings.classes[name]
        if settings.approach == "stated":
            return None, self._class_setting(name, "rate")
        if settings.approach == "premium" or settings.approach == "risk":
            return self.risk_free, self._class_setting(name, "premium")
        if settings.approach == "yield":
            if settings.spread is not None:
                return self.risk_free, self._class_setting(name, "spread")
            return None, self._class_setting(name, "gross_yield")
        if settings.approach == "gordon":
            if settings.dividend_yield:
                dividend_yield = self._class_setting(name, "dividend_yield")
            else:
                dividend_yield = self._market().rate("dividend_yield", self._record.date)
            return self.inflation, expected.gordon_real_return(dividend_yield, self._class_setting(name, "real_growth"))
        assert_never(settings.approach)

    def _deductions(self, name: str) -> list[Term]:
        """The yearly deductions from a class's return: any loss from defaults, and then costs and the like."""
        settings = self.settings.classes[name]
        deductions = []
        if settings.term:
            loss = expected.default_loss(
                cumulative_defaults=self._class_setting(name, "cumulative_defaults"),
                recovery=self._class_setting(name, "recovery"),
                term=self._class_setting(name, "term"),
            )
            deductions.append(self._record("default_loss", loss, part=name))
        for key in DEDUCTIONS:
            if getattr(settings, key):
                deductions.append(self._class_setting(name, key))
        return deductions

    def _class_setting(self, name: str, key: str) -> Term:
        return self._cited_settings.term(f"returns.classes.{name}.{key}")

    @cached_property
    def _risks_source(self) -> Source:
        """The source that cites the volatilities of the classes in the portfolio, and any correlations."""
        keys = [
            f"returns.classes.{name}.volatility" for name in self.classes if name not in self.classes_without_volatility
        ]
        if self.settings.correlations:
            keys.append("returns.correlations")
        return Source("volatilities and correlations", inputs={key: self._cited_settings.source(key) for key in keys})

    @property
    def _horizon_source(self) -> Source:
        return self._cited_settings.source("returns.horizon")

    def _stated_rates(self, measure: str, key: str) -> ReturnsByYear:
        """Records the rates that a key of [returns] states, either as one rate or by year."""
        rates = Index.growing(self._cited_settings.rate(f"returns.{key}", 12 * self._years_gone)).yearly_rates()
        return self._record_rates(
            measure, rates, description=key, inputs={key: self._cited_settings.source(f"returns.{key}")}
        )

    def _record_rates(
        self, measure: str, rates: Floats, description: str, inputs: Mapping[str, Node], part: str | None = None
    ) -> ReturnsByYear:
        """Records the level equivalent of rates by year as the figure named `measure`, and returns the two together."""
        level = Term(
            expected.level_rate(rates, self.settings.horizon),
            f"level rate to horizon of {description}",
            {**inputs, "horizon": self._horizon_source},
        )
        return ReturnsByYear(rates, self._record(measure, level, part=part))

    def _refuse(self, key: str, problem: str, remedy: str) -> NoReturn:
        """Refuses a key of [returns], naming it as it is written in its file."""
        file, key_as_written = self._cited_settings.place(f"returns.{key}")
        raise Refusal(Finding(f"{key_as_written} {problem}", remedy, file))
