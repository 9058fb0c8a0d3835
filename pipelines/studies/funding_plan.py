"""What a funding study projects: the scheme's settings, with what was asked for in their place."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from math import ceil

from fundline.checks.findings import Finding, Refusal
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.terms import Term, call
from fundline.models.projection.funding import INDICES, FundingProjection, Terms
from fundline.models.projection.revaluation import ProjectedMeasure
from fundline.models.scenarios.paths import Start
from fundline.pipelines.studies.scheme_assets import holdings
from fundline.pipelines.studies.scheme_bases import on_basis, simplifications
from fundline.pipelines.studies.scheme_liabilities import LiveMembers
from fundline.pipelines.valuation.balance_sheet import balance_sheet
from fundline.pipelines.valuation.contributions import recovery_plan
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from fundline.pipelines.valuation.solvency import Solvency

SPREAD_YEARS = 10
_OWED, _RUN_OFF = (
    ProjectedMeasure("liability"),
    0.001,
)  # of the opening liability: beyond it a funding level means nothing


@dataclass(frozen=True)
class FundingRequest:
    basis: str | None = None
    rate: float | None = None
    deficit_contributions: float | None = None
    spread_years: int | None = None
    limit: float | None = None
    allocation: Mapping[str, float] | None = None
    entrants: bool = False
    turnover: float = 0.0


def option(name: str, value: float, where: str = "as asked for") -> Term:
    return Term.naming(name, Source(f"{name}, {where}", f"{value:.12g}"), value)


class FundingStudyPlan:
    def __init__(self, scheme: SchemeValuation, month: date, years: int, start: Start, request: FundingRequest) -> None:
        self.members = members = LiveMembers(scheme, month, years, request.entrants, request.turnover)
        self._request, self._assumptions = request, members.assumptions
        self.basis, self.solvency = members.named(request.basis), members.named(None)
        self.valued, self.market_value = scheme.valued(self.basis, month), scheme.fund(month).market_value(month)
        self.balance = balance_sheet(self.valued, self.market_value)
        on_solvency = scheme.valued(self.solvency, month)
        self.indices = {each.formula: each for each in Solvency(on_solvency).indices(self.market_value)}
        self.limits = {name: self._limit(name) for name in INDICES if name in self.indices}
        self.spread_years, self.rate = self.valued.record("spread_years", self._spread_years()), self._rate()
        self.deficit_contributions, self.deficit_years, self.deficit_increase = self._deficit_contributions()

        on = cache(lambda name: on_basis(members, name, start, request.allocation))
        fund, fund_node = holdings(scheme, month, request.allocation, on)
        settings, liabilities = self._assumptions.scheme.funding, self.valued.liabilities
        terms = Terms(
            self.rate.value if self.rate else None,
            self.deficit_contributions.value,
            self.deficit_years.value,
            self.deficit_increase.value if self.deficit_increase else 0.0,
            int(self.spread_years.value),
            settings.expenses or 0.0,
            liabilities.member_contributions() / (liabilities.salary_value() or 1.0),
            settings.membership_growth or 0.0,
        )
        self.projection = FundingProjection(start, on(self.basis), on(self.solvency), fund, terms, tuple(self.limits))
        self.warnings = list(simplifications(members, self.basis, self.solvency))
        chosen = {"rate": self.rate, "deficit": self.deficit_contributions, "spread_years": self.spread_years}
        self.inputs: dict[str, Node] = {
            "members": members.node(self.basis),
            "liability": self.valued.liability.node,
            "solvency": on_solvency.liability.node,
            "fund": fund_node,
            "funding": self._assumptions.source("funding"),
            **{name: each.node for name, each in chosen.items() if each},
        }

    @property
    def years_owed(self) -> int:
        """To the last valuation, of those asked for, at which anything is still owed."""
        scheme = self.projection.funding.scheme
        owed = scheme.along(scheme.anchor.path).measured(scheme.anchor.expected, [_OWED])[_OWED][:, 0]
        return int((owed > _RUN_OFF * owed[0]).cumprod().sum()) - 1

    def _limit(self, index: str) -> Term:
        """The highest that a trigger sets, or else full cover."""
        if self._request.limit is not None:
            return option("limit", self._request.limit)
        limits = [
            self._assumptions.term(f"triggers.{name}.below")
            for name, trigger in self._assumptions.scheme.triggers.items()
            if trigger.measure == index and trigger.below is not None and trigger.basis in (None, self.solvency)
        ]
        return max(limits, key=lambda each: each.value) if limits else option("limit", 1.0, "by default")

    def _spread_years(self) -> Term:
        funding = self._assumptions.scheme.funding
        if self._request.spread_years:
            return option("spread_years", self._request.spread_years)
        if funding.recovery:
            years = self._assumptions.term("funding.recovery.years")
            return Term.of(call("rounded_up", ceil, years))
        if funding.spread_years:
            return self._assumptions.term("funding.spread_years")
        return option("spread_years", SPREAD_YEARS, "by default")

    def _rate(self) -> Term | None:
        """By default the stated rate, or else the standard rate and expenses. None if nobody accrues."""
        if (standard := self.valued.standard_contribution_rate) is None:
            if self._request.rate is not None or self._request.entrants:
                problem = "nobody is accruing benefits, so there are no new entrants and no rate of salaries to choose"
                remedy = "Leave out --rate and --new-entrants. A yearly amount is given with --deficit-contributions."
                raise Refusal(Finding(problem, remedy, f"schemes/{self.valued.record.scheme}"))
            return None
        if self._request.rate is not None:
            return option("rate", self._request.rate)
        stated = self._assumptions.scheme.funding.contribution_rate is not None
        return self._assumptions.term("funding.contribution_rate") if stated else self.with_expenses(standard)

    def with_expenses(self, rate: Term, method: str | None = None) -> Term:
        """The fund pays them, so a rate that is to be enough must include them."""
        if not self._assumptions.scheme.funding.expenses:
            return rate
        loaded = rate + self._assumptions.term("funding.expenses") / self.valued.salary_value
        return self.valued.record("rate_with_expenses", loaded, method)

    def set_up(self, scenarios: str) -> str:
        """In words: what two studies must share, beside their basis and horizon, to be compared."""
        asked, words = self._request, [re.sub(r" and seed \d+$", "", scenarios)]
        words += [f"{name.replace('_', ' ')} {share:.0%}" for name, share in (asked.allocation or {}).items()]
        return "; ".join(
            words + ["new entrants"] * asked.entrants + [f"turnover {asked.turnover:.1%}"] * bool(asked.turnover)
        )

    def _deficit_contributions(self) -> tuple[Term, Term, Term | None]:
        """The first year's, for how long, and any yearly increase: as asked for, or stated, or as the plan needs."""
        funding, term = self._assumptions.scheme.funding, self._assumptions.term
        if self._request.deficit_contributions is not None:
            return option("deficit_contributions", self._request.deficit_contributions), self.spread_years, None
        if funding.deficit_contributions is not None:
            return term("funding.deficit_contributions"), self.spread_years, None
        if funding.recovery is None:
            return option("deficit_contributions", 0.0, "as none are stated"), self.spread_years, None
        figures = recovery_plan(self.valued, self.balance.assets, self._assumptions)
        amount = next(each for each in figures if each.formula == "recovery_contributions")
        return (
            amount,
            term("funding.recovery.years"),
            term("funding.recovery.increase") if funding.recovery.increase else None,
        )
