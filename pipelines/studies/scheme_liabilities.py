"""A workspace's scheme as the projection engine's liabilities."""

from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np

from fundline.checks.findings import Finding, Refusal, gate, suggestion
from fundline.models.dates import month_end
from fundline.models.economy.basis import Basis
from fundline.models.economy.curves import GILT_TERM, SpotCurve
from fundline.models.economy.index import Index
from fundline.models.economy.methods import LONG_TERM, Rates
from fundline.models.liabilities.demographic_projection import Projection
from fundline.models.liabilities.supplied import SuppliedFlows
from fundline.models.lineage.nodes import Source
from fundline.models.projection.actual_scheme import LONGEST, Anchor, LiveScheme, Outlined, Past
from fundline.models.projection.expectations import Expected, each_year
from fundline.models.projection.markets import central_path
from fundline.models.projection.workforce import Workforce
from fundline.models.scenarios.paths import Start
from fundline.pipelines.schemes.demography import DemographicBasis
from fundline.pipelines.schemes.extract import Members
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.valuation.bases import besides_rates
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation

_BESIDES_RATES = ("cpi_gap", "inflation_volatility", "expense_loading", "actives_leave")
_NOW = Index(np.zeros(1), np.zeros(1))


class LiveMembers:
    """The members in force in a month, with any entrants and turnover, ready to be put on any of the bases."""

    def __init__(self, scheme: SchemeValuation, month: date, years: int, entrants: bool, turnover: float) -> None:
        if years > LONGEST:
            problem = f"a scheme can be projected for {LONGEST} years, and not {years:,}"
            raise Refusal(Finding(problem, "Ask for fewer."))
        self.scheme, self.month, self.years = scheme, month, years
        self.assumptions, self.extract = scheme.records.assumptions_at(month), scheme.records.extract(month)
        self.since, self.turnover = scheme.since(self.extract, month), turnover
        self.entry_age = self._entry_age() if entrants else None
        if turnover:
            self._actives("turnover")
        self._outlined = cache(self._outline)

    def named(self, basis: str | None) -> str:
        """By default, the solvency basis."""
        settings = self.assumptions.scheme
        if (name := basis or settings.solvency) not in settings.bases:
            problem = f"has no basis {name!r}"
            raise Refusal(Finding(problem, suggestion(name, settings.bases), self.assumptions.file.name))
        return name

    def on(self, basis: str, anchor: Anchor) -> LiveScheme:
        settings, extract = self.assumptions.scheme, self.extract
        history = extract.membership.history if isinstance(extract, Members) else {}
        names = sorted({*settings.indices, *[settings.headline_index] * extract.has_salaries})
        # Every basis shares one account of what happens to the CPI.
        gap = each_year(besides_rates(Basis.stated(0, 0, 0), settings.bases[settings.solvency], self.month).cpi_gap)
        past = Past(self.since.experience, {name: history.get(name, _NOW) for name in names}, gap)
        return LiveScheme(self._outlined(self._lives(basis)), past, anchor, settings.bases[basis].actives_leave)

    def node(self, basis: str) -> Source:
        inputs = self.extract.inputs(None, self._lives(basis)) | self.since.inputs
        joining = f"entrants at {self.entry_age}" if self.entry_age else "no entrants"
        for key in ("entry_age", "membership_growth") if self.entry_age else ():
            if getattr(self.assumptions.scheme.funding, key) is not None:
                inputs[key] = self.assumptions.source(f"funding.{key}")
        return Source(f"members at {self.month}", f"{joining}, and turnover of {self.turnover:g}", inputs=inputs)

    def _lives(self, basis: str) -> DemographicBasis | None:
        return self.scheme.records.tables.lives(self.assumptions, basis)

    def _outline(self, lives: DemographicBasis | None) -> Outlined:
        members, entrants = self.extract.projection(lives), None
        assert isinstance(members, Projection | SuppliedFlows)
        if self.entry_age and lives:
            entrants = Projection(self._actives("entrants").membership.entrants(self.entry_age), lives.demography)
            if not any(each.monthly.any() for each in entrants.payrolls()):
                problem = f"new entrants at {self.entry_age} would already have reached the retirement age"
                raise Refusal(Finding(problem, "Set a lower funding.entry_age.", self.assumptions.file.name))
        growth = self.assumptions.scheme.funding.membership_growth or 0.0
        return Outlined(members, Workforce(self.turnover, entrants, growth), self.since.experience.years, self.years)

    def _actives(self, option: str) -> Members:
        if not (isinstance(self.extract, Members) and self.extract.has_salaries):
            problem = f"has no data on active members, so it can have no {option}"
            raise Refusal(Finding(problem, "Leave out that option.", f"schemes/{self.scheme.records.scheme}"))
        return self.extract

    def _entry_age(self) -> int:
        if (age := self._actives("new entrants").entry_age) is None:
            problem = "the extract has no dates of joining, so the age of new entrants is not known"
            raise Refusal(Finding(problem, "Set funding.entry_age.", self.assumptions.file.name))
        return round(age)


@dataclass(frozen=True)
class Live:
    scheme: LiveScheme
    node: Source  # its remarks, and those beneath it, are the warnings on it
    month: date


def live_scheme(
    records: SchemeData, month: date | None, years: int, basis: str | None = None, entrants: bool = False
) -> Live:
    """For the engine's six methods, which set the rates. The basis gives all the other assumptions.

    The members are those of the month, by default that of the latest extract. Any path starts with them.
    """
    month = month or latest_extract(records)
    gate(records.findings(month))
    members = LiveMembers(SchemeValuation(records), month, years, entrants, 0.0)
    name, rates = members.named(basis), Rates(*(LONG_TERM[key] for key in ("discount", "inflation", "salary_growth")))
    settings = members.assumptions.scheme.bases[name]
    opening = besides_rates(Basis.stated(rates.discount, rates.inflation, rates.salary_growth), settings, month)
    nominal, real = (np.log1p(rates.discount) - each for each in (0.0, np.log1p(rates.inflation)))
    term = np.array([float(GILT_TERM)])
    start = Start(SpotCurve(term, np.array([nominal])), SpotCurve(term, np.array([real])))
    path = central_path(start, years, rates.salary_growth - rates.inflation)
    scheme = members.on(name, Anchor(path, Expected.at_rates(rates).like(opening), opening))
    used = (key for key in _BESIDES_RATES if key in settings.model_fields_set)
    inputs = {"members": members.node(name)} | {key: members.assumptions.source(f"bases.{name}.{key}") for key in used}
    return Live(scheme, Source(f"scheme {records.scheme}", inputs=inputs), month)


def latest_extract(records: SchemeData) -> date:
    return month_end(max(records.extract_files))
