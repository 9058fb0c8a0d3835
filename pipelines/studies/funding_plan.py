"""Decides what `fundline study funding` is to project: the scheme's own settings, with any options in their place.

Each choice is kept as a `Term`, which is a number with its origin, so that the study's results can be traced to it. A
term's `.node` is the form in which it is listed as an input. The `.formula` of a recorded result is just its name.

The study uses two bases, which may be the same. The funding basis sets the funding level and the contributions. The
solvency basis sets the solvency indices, each of which is the assets divided by one measure of the benefits.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from itertools import pairwise
from math import ceil
from typing import NamedTuple

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import anniversary
from fundline.models.funding.expenses import expense_rate
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.terms import Term, call
from fundline.models.projection.basis_resetting import SchemeOnBasis
from fundline.models.projection.funding import INDICES, FundingProjection, FundingTerms
from fundline.models.scenarios.paths import OpeningMarket
from fundline.pipelines.schemes.schedule import Schedule
from fundline.pipelines.studies.insured_liabilities import insured_benefits
from fundline.pipelines.studies.scheme_assets import opening_holdings
from fundline.pipelines.studies.scheme_bases import scheme_on_basis, simplification_warnings
from fundline.pipelines.studies.scheme_liabilities import MembersToProject
from fundline.pipelines.valuation.balance_sheet import balance_sheet
from fundline.pipelines.valuation.contributions import recovery_plan
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from fundline.pipelines.valuation.solvency import Solvency

DEFAULT_SPREAD_YEARS = 10


@dataclass(frozen=True)
class FundingRequest:
    """The options of a funding study. One that is None is left to the scheme's settings."""

    basis: str | None = None
    rate: float | None = None  # the contribution rate, as a share of salaries
    deficit_contributions: float | None = None  # a yearly amount
    spread_years: int | None = None  # the period over which a deficit is spread
    limit: float | None = None  # the study gives the chance that each solvency index falls below this level
    allocation: Mapping[str, float] | None = None
    entrants: bool = False
    turnover: float = 0.0  # the share of the actives who resign each year, beyond those whom the basis expects


class DeficitContributions(NamedTuple):
    amount: Term  # the amount in the first year
    years: Term  # how long they are paid for
    increase: Term | None = None  # the yearly rate of increase
    pattern: tuple[float, ...] = ()  # for an agreed schedule, each year's amount over `amount`, which is then the mean


def option_term(name: str, value: float, origin: str = "as asked for") -> Term:
    """A number that comes from an option or a default, and not from a file, as a term that says so."""
    return Term.naming(name, Source(f"{name}, {origin}", f"{value:.12g}"), value)


class FundingStudyPlan:
    """One scheme's funding study from one month, ready to be run along any paths by calling its `projection`."""

    def __init__(
        self, scheme: SchemeValuation, month: date, years: int, opening_market: OpeningMarket, request: FundingRequest
    ) -> None:
        self.members = MembersToProject(scheme, month, years, request.entrants, request.turnover)
        self._request = request
        self._schedule = Schedule(scheme.scheme_data.folder, known_on=month)
        self._assumptions = self.members.assumptions
        self.basis = self.members.basis_name(request.basis)
        self.solvency_basis = self.members.basis_name(requested=None)  # the default basis is the solvency basis

        # The position at the start, as the monthly run has it.
        self.valuation = scheme.basis_valuation(self.basis, month)
        market_value = scheme.fund(month).market_value(month)
        self.balance = balance_sheet(self.valuation, market_value)
        solvency_valuation = scheme.basis_valuation(self.solvency_basis, month)
        self.indices = {index.formula: index for index in Solvency(solvency_valuation).indices(market_value)}

        # The terms on which the scheme is to be funded and watched.
        self.limits = {name: self._index_limit(name) for name in INDICES if name in self.indices}
        self.spread_years = self.valuation.record("spread_years", self._spread_years())
        self.rate = self._contribution_rate()
        self.deficit_contributions = self._deficit_contributions()

        @cache  # so that a basis which serves twice is projected once
        def on_basis(name: str) -> SchemeOnBasis:
            return scheme_on_basis(self.members, name, opening_market, request.allocation)

        holdings, fund_node = opening_holdings(scheme, month, request.allocation, on_basis)
        self.projection = FundingProjection(
            start=opening_market,
            funding=on_basis(self.basis),
            solvency=on_basis(self.solvency_basis),
            holdings=holdings,
            terms=self._funding_terms(),
            indices=tuple(self.limits),
            insured=insured_benefits(self.members, self.basis, self.solvency_basis, opening_market, request.allocation),
        )
        self.warnings = list(simplification_warnings(self.members, self.basis, self.solvency_basis))
        self.warnings += scheme.buy_ins.warnings(month)
        self.warnings += self._warnings_of_changing_rate()

        # What the study's figures are traced to, besides the scenarios and the market.
        self.inputs: dict[str, Node] = {
            "members": self.members.node(self.basis),
            "liability": self.valuation.liability.node,
            "solvency": solvency_valuation.liability.node,
            "fund": fund_node,
            "funding": self._assumptions.source("funding"),
        }
        buy_in = scheme.buy_ins.at(month)
        if buy_in:
            self.inputs["insured"] = buy_in.value_on(self.valuation).node
        if self.rate:
            self.inputs["rate"] = self.rate.node
        self.inputs["deficit"] = self.deficit_contributions.amount.node
        self.inputs["spread_years"] = self.spread_years.node

    def with_expenses(self, rate: Term, method: str | None = None) -> Term:
        """A contribution rate plus any expenses. The fund pays them, so a rate must cover them to be enough."""
        if not self._assumptions.scheme_settings.funding.expenses:
            return rate
        loaded = rate + expense_rate(self._assumptions.term("funding.expenses"), self.valuation.salary_value)
        return self.valuation.record("rate_with_expenses", loaded, part=method)

    def set_up_in_words(self, scenarios: str) -> str:
        """Describes the scenarios, allocation, entrants and turnover, which must match for two studies to be compared.

        The random seed is removed from the description of the `scenarios`, since it may differ.
        """
        request = self._request
        words = [re.sub(r" and seed \d+$", "", scenarios)]
        if request.allocation:
            words += [f"{name.replace('_', ' ')} {share:.0%}" for name, share in request.allocation.items()]
        if request.entrants:
            words.append("new entrants")
        if request.turnover:
            words.append(f"turnover {request.turnover:.1%}")
        return "; ".join(words)

    def _index_limit(self, index: str) -> Term:
        """Returns the level below which a solvency index counts as breached.

        Unless the user gives one, it is the highest level at which one of the scheme's triggers (its warning
        thresholds) fires for that index. With no such trigger it is 100%.
        """
        if self._request.limit is not None:
            return option_term("limit", self._request.limit)
        limits = []
        for name, trigger in self._assumptions.scheme_settings.triggers.items():
            on_solvency_basis = trigger.basis in (None, self.solvency_basis)
            if trigger.measure == index and trigger.below is not None and on_solvency_basis:
                limits.append(self._assumptions.term(f"triggers.{name}.below"))
        if not limits:
            return option_term("limit", 1.0, origin="by default")
        return max(limits, key=lambda limit: limit.value)

    def _spread_years(self) -> Term:
        """Returns the years over which a deficit is spread, from the first of these that is set.

        They are the option, the length of the recovery plan rounded up, the scheme's own setting, and the default.
        """
        funding = self._assumptions.scheme_settings.funding
        if self._request.spread_years:
            return option_term("spread_years", self._request.spread_years)
        if funding.recovery:
            years = self._assumptions.term("funding.recovery.years")
            return Term.of(call("rounded_up", ceil, years))
        if funding.spread_years:
            return self._assumptions.term("funding.spread_years")
        return option_term("spread_years", DEFAULT_SPREAD_YEARS, origin="by default")

    def _contribution_rate(self) -> Term | None:
        """Returns the chosen contribution rate as a share of salaries, or None if nobody is accruing benefits.

        The option comes first, then the scheduled or stated rate, and then the standard rate plus expenses.
        On a basis at the level of the Pension Protection Fund, members still earn the scheme's own benefits.
        """
        standard_rate = self.valuation.on_scheme_benefits.standard_contribution_rate
        if standard_rate is None:
            if self._request.rate is not None or self._request.entrants:
                problem = "nobody is accruing benefits, so there are no new entrants and no rate of salaries to choose"
                remedy = "Leave out --rate and --new-entrants. A yearly amount is given with --deficit-contributions."
                raise Refusal(Finding(problem, remedy, f"schemes/{self.valuation.record.scheme}"))
            return None
        if self._request.rate is not None:
            return option_term("rate", self._request.rate)
        scheduled_rate = self._schedule.rate_on(self.members.month + timedelta(days=1))
        if scheduled_rate is not None:
            return self.valuation.record("scheduled_rate", scheduled_rate)
        if self._assumptions.scheme_settings.funding.contribution_rate is not None:
            return self._assumptions.term("funding.contribution_rate")
        return self.with_expenses(standard_rate)

    def _deficit_contributions(self) -> DeficitContributions:
        """Returns the deficit contributions from the option, the schedule, the stated amount or the recovery plan.

        The first of those that gives any is used, and they are nil if none does.
        """
        assumptions = self._assumptions
        funding = assumptions.scheme_settings.funding
        if self._request.deficit_contributions is not None:
            amount = option_term("deficit_contributions", self._request.deficit_contributions)
            return DeficitContributions(amount, self.spread_years)
        if scheduled := self._scheduled_amounts():
            return scheduled
        if funding.deficit_contributions is not None:
            return DeficitContributions(assumptions.term("funding.deficit_contributions"), self.spread_years)
        if funding.recovery is None:
            amount = option_term("deficit_contributions", 0.0, origin="as none are stated")
            return DeficitContributions(amount, self.spread_years)
        own_benefits = self.valuation.on_scheme_benefits
        assets = self.balance.assets
        buy_in = own_benefits.resolved_basis.buy_in()
        if buy_in and self.valuation.is_ppf_level:  # the annuities insure the scheme's own benefits too
            assets += buy_in.value_on(own_benefits).named("own_benefits_insured") - buy_in.value_on(self.valuation)
        figures = recovery_plan(own_benefits, assets, assumptions)
        return DeficitContributions(
            amount=next(figure for figure in figures if figure.formula == "recovery_contributions"),
            years=assumptions.term("funding.recovery.years"),
            increase=assumptions.term("funding.recovery.increase") if funding.recovery.increase else None,
        )

    def _scheduled_amounts(self) -> DeficitContributions | None:
        """The fixed amounts that the agreed schedule makes due in each year of the study, or None if there are none."""
        year_ends = [anniversary(self.members.month, year) for year in range(self.members.years + 1)]
        whole = self._schedule.amounts_due(year_ends[0], year_ends[-1])
        if whole is None:
            return None
        by_year = [sum(payment.amount for payment in self._schedule.payments(*year)) for year in pairwise(year_ends)]
        years_paid = max(year for year, amount in enumerate(by_year, 1) if amount)
        years = Term(years_paid, "years to the last scheduled amount", whole.inputs)
        mean = self.valuation.record("scheduled_amount", whole / years_paid)
        return DeficitContributions(mean, years, pattern=tuple(amount / mean.value for amount in by_year))

    def _warnings_of_changing_rate(self) -> list[Finding]:
        """A warning if the schedule's rate on salaries changes during the study, which pays one rate throughout."""
        month = self.members.month
        changes = self._schedule.rate_changes(month, anniversary(month, self.members.years))
        if not changes or self.rate is None or self._request.rate is not None:
            return []
        problem = f"the schedule's rate on salaries changes after {changes[0]}, but the study keeps its opening rate"
        remedy = "Use --rate to try another."
        return [Finding(problem, remedy, self._assumptions.file.name, severity="warning")]

    def _funding_terms(self) -> FundingTerms:
        """The chosen terms as the plain numbers that the projection takes."""
        settings = self._assumptions.scheme_settings.funding
        deficit = self.deficit_contributions
        liabilities = self.valuation.liabilities
        return FundingTerms(
            rate=self.rate.value if self.rate else None,
            deficit_contributions=deficit.amount.value,
            deficit_years=deficit.years.value,
            deficit_increase=deficit.increase.value if deficit.increase else 0.0,
            deficit_pattern=deficit.pattern,
            spread_years=int(self.spread_years.value),
            expenses=settings.expenses or 0.0,
            members_rate=liabilities.member_contributions() / (liabilities.salary_value() or 1.0),
            membership_growth=settings.membership_growth or 0.0,
        )
