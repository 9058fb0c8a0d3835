"""Prepares the members of a scheme in the workspace to be projected, for a funding study or a back test.

A projection does not value each member on each path. It values an outline of their benefits: all the members' expected
payments in each year, before any future increases or salary growth. Each path applies its own growth and discount rates
to that outline. The liability that results is then multiplied by a correction, which is the ratio of a full valuation
to the outline's on one central path, called the anchor. That is done in `models/projection/actual_scheme.py`.

The extract is the scheme's file of membership data. A `Source` is a named input to which results are traced.
"""

from dataclasses import dataclass, replace
from datetime import date
from functools import cache

import numpy as np

from fundline.checks.findings import Finding, Refusal, refuse_on_error, suggestion
from fundline.models.dates import month_end
from fundline.models.economy.basis import Basis
from fundline.models.economy.index import Index
from fundline.models.economy.methods import LONG_TERM, Rates
from fundline.models.liabilities.benefits import Benefits, Section
from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.liabilities.membership import Membership
from fundline.models.liabilities.reserves import NO_RESERVES, Reserves
from fundline.models.liabilities.supplied import SuppliedFlows
from fundline.models.liabilities.without_growth import NO_GROWTH
from fundline.models.lineage.nodes import Source
from fundline.models.projection.actual_scheme import LONGEST_PROJECTION, ActualScheme, Anchor, KnownAtStart
from fundline.models.projection.basis_resetting import anchor_at_rates
from fundline.models.projection.expectations import yearly_means
from fundline.models.projection.outlined_scheme import OutlinedScheme
from fundline.models.projection.unprojected_rules import UnprojectedRules
from fundline.models.projection.workforce import Workforce
from fundline.pipelines.schemes.demography import DemographicBasis
from fundline.pipelines.schemes.extract import MemberExtract
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.valuation.basis_rates import with_non_market_assumptions
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation

# The settings of a basis that still apply when a back test's methods set the rates.
_SETTINGS_BESIDES_RATES = ("cpi_gap", "inflation_volatility", "expense_loading", "actives_leave")
# A price index that is known only at the extract's date, which is time 0. Its level there is 1, so its log is 0.
_NO_HISTORY = Index(np.zeros(1), np.zeros(1))


class MembersToProject:
    """A scheme's members in a month, ready to be projected for `years` years on any of its bases.

    With `entrants`, new members join each year. `turnover` is the share of the actives who resign each year, beyond
    those whom the basis expects to.
    """

    def __init__(self, valuer: SchemeValuation, month: date, years: int, entrants: bool, turnover: float) -> None:
        if years > LONGEST_PROJECTION:
            problem = f"a scheme can be projected for {LONGEST_PROJECTION} years, and not {years:,}"
            raise Refusal(Finding(problem, "Ask for fewer."))
        self.valuer = valuer
        self.month = month
        self.years = years
        self.turnover = turnover
        self.assumptions = valuer.scheme_data.assumptions_at(month)
        self._extract = valuer.scheme_data.extract(month)
        self._since_extract = valuer.experience_since(self._extract, month)  # actual prices and salaries
        self.entry_age = self._entry_age() if entrants else None
        if turnover:
            self._require_actives(needed_for="turnover")
        # Bases with the same demographic assumptions share an outline.
        self._cached_outline = cache(self._outline)

    def basis_name(self, requested: str | None) -> str:
        """The basis that was requested, or by default the solvency basis. Refuses if the scheme has no such basis."""
        settings = self.assumptions.scheme_settings
        name = requested or settings.solvency
        if name not in settings.bases:
            problem = f"has no basis {name!r}"
            raise Refusal(Finding(problem, suggestion(name, settings.bases), self.assumptions.file.name))
        return name

    def on_basis(self, basis: str, anchor: Anchor, reserves: Reserves = NO_RESERVES) -> ActualScheme:
        """The members on a basis's demographic assumptions, as a scheme that can be followed along any paths."""
        known_at_start = self._known_at_start()
        demographic_basis = self._demographic_basis(basis)
        outlined = self._cached_outline(demographic_basis)
        own_benefits = None
        if demographic_basis and demographic_basis.ppf:
            own_benefits = self._cached_outline(demographic_basis.on_scheme_benefits())
        actives_leave_at_each_valuation = self.assumptions.scheme_settings.bases[basis].actives_leave
        return ActualScheme(outlined, known_at_start, anchor, actives_leave_at_each_valuation, reserves, own_benefits)

    def node(self, basis: str) -> Source:
        """The one input that stands for the members on a basis when a figure is traced."""
        all_members = self._extract.inputs(None, self._demographic_basis(basis))  # None picks out no one status
        inputs = all_members | self._since_extract.inputs
        words_on_entrants = "no entrants"
        if self.entry_age:
            words_on_entrants = f"entrants at {self.entry_age}"
            for key in ("entry_age", "membership_growth"):
                if getattr(self.assumptions.scheme_settings.funding, key) is not None:
                    inputs[key] = self.assumptions.source(f"funding.{key}")
        description = f"{words_on_entrants}, and turnover of {self.turnover:g}"
        return Source(f"members at {self.month}", description, inputs=inputs)

    def _known_at_start(self) -> KnownAtStart:
        """What is known of prices and salaries when the projection starts, for each index that the scheme needs."""
        settings = self.assumptions.scheme_settings
        indices = set(settings.indices)
        if self._extract.has_salaries:
            indices.add(settings.headline_index)
        known = self._membership(self._extract).history if isinstance(self._extract, MemberExtract) else {}
        history = {name: known.get(name, _NO_HISTORY) for name in sorted(indices)}
        # The paths have only one measure of inflation. Whichever basis is being valued, CPI inflation is taken to be
        # lower than that by the solvency basis's `cpi_gap`. Only the gap is wanted here, so the other rates can be nil.
        solvency = with_non_market_assumptions(NO_GROWTH, settings.bases[settings.solvency], self.month)
        return KnownAtStart(self._since_extract.experience, history, yearly_means(solvency.cpi_gap))

    def _membership(self, extract: MemberExtract) -> Membership:
        """The extract's members, with enough history of each index for any of the scheme's bases."""
        return extract.membership_for_ppf if self.assumptions.scheme_settings.values_ppf_level else extract.membership

    def _demographic_basis(self, basis: str) -> DemographicBasis | None:
        return self.valuer.scheme_data.demographic_tables.demographic_basis(self.assumptions, basis)

    def _outline(self, demographic_basis: DemographicBasis | None) -> OutlinedScheme:
        """Reduces the members, with any entrants and turnover, to the outline that is valued along each path."""
        members = self._extract.projection(demographic_basis)
        assert isinstance(members, DemographicProjection | SuppliedFlows)
        entrants = None
        if self.entry_age and demographic_basis:
            entrants = self._entrants(self.entry_age, demographic_basis)
        membership_growth = self.assumptions.scheme_settings.funding.membership_growth or 0.0
        workforce = Workforce(self.turnover, entrants, membership_growth)
        try:
            return OutlinedScheme(members, workforce, self._since_extract.experience.years, self.years)
        except UnprojectedRules as rules:
            # Name each rule by the file and the key with which the user set it.
            files_and_keys = [self.assumptions.place(self.assumptions.as_written(key)) for key in rules.keys]
            remedy = "Study a copy of the scheme without that key. The monthly valuation does allow for it."
            findings = [
                Finding(f"{key} is a rule that a study cannot follow along paths", remedy, file)
                for file, key in dict.fromkeys(files_and_keys)
            ]
            raise Refusal(*findings) from None

    def _entrants(self, entry_age: int, demographic_basis: DemographicBasis) -> DemographicProjection:
        """The projection of one year's new entrants. Refuses if they would be too old to earn any salary."""
        extract = self._require_actives(needed_for="entrants")
        membership = self._membership(extract)
        latest_rules = Benefits(tuple(_for_entrants(section, membership.at) for section in extract.benefits.sections))
        if latest_rules != extract.benefits:
            membership = Membership(extract.frame, latest_rules, membership.at, membership.history)
        entrants = DemographicProjection(
            membership.entrants(entry_age), demographic_basis.demography, demographic_basis.ppf
        )
        if all(section.actives_left for section in latest_rules.sections):
            problem = "salary_link = false has taken the actives out of service, so the scheme can have no new entrants"
            raise Refusal(Finding(problem, "Leave out that option.", self.assumptions.file.name))
        if not any(payroll.monthly_salaries.any() for payroll in entrants.payrolls()):
            problem = f"new entrants at {entry_age} would already have reached the retirement age"
            raise Refusal(Finding(problem, "Set a lower funding.entry_age.", self.assumptions.file.name))
        return entrants

    def _entry_age(self) -> int:
        """The whole age at which new entrants join. Refuses if neither the settings nor the extract give one."""
        extract = self._require_actives(needed_for="new entrants")
        age = self.assumptions.scheme_settings.funding.entry_age or extract.mean_entry_age
        if age is None:
            problem = "the extract has no dates of joining, so the age of new entrants is not known"
            raise Refusal(Finding(problem, "Set funding.entry_age.", self.assumptions.file.name))
        return round(age)

    def _require_actives(self, needed_for: str) -> MemberExtract:
        """The extract, if it lists active members. Otherwise this refuses, naming the option that needs them."""
        # Only actives have salaries.
        if not (isinstance(self._extract, MemberExtract) and self._extract.has_salaries):
            problem = f"has no data on active members, so it can have no {needed_for}"
            raise Refusal(Finding(problem, "Leave out that option.", f"schemes/{self.valuer.scheme_data.scheme_id}"))
        return self._extract


def _for_entrants(section: Section, at: date) -> Section:
    """A section's rules for members who join after every dated change, but whose years count from the date `at`."""
    tranches = tuple(replace(tranche, earlier_increases=()) for tranche in section.tranches)
    return replace(section, tranches=tranches, earlier_accrual=(), actives_left=at if section.actives_left else None)


@dataclass(frozen=True)
class SchemeForMethods:
    """A scheme from the workspace, ready to be funded under the methods of Head et al."""

    scheme: ActualScheme
    node: Source  # stands for the scheme when a figure is traced, and carries the warnings on its data
    month: date  # the month from which the scheme's members are taken


def scheme_for_methods(
    scheme_data: SchemeData, month: date | None, years: int, basis: str | None = None, entrants: bool = False
) -> SchemeForMethods:
    """Prepares a scheme for the methods of Head et al., which set the rates. `basis` gives every other assumption.

    The members are taken as they stand in `month`, which defaults to the month of the latest extract. A back test
    starts with those members even if its history starts in another year. `basis` defaults to the solvency basis.
    """
    month = month or latest_extract_month(scheme_data)
    refuse_on_error(scheme_data.findings(month))
    members = MembersToProject(SchemeValuation(scheme_data), month, years, entrants, turnover=0.0)
    name = members.basis_name(basis)
    settings = members.assumptions.scheme_settings.bases[name]

    rates = Rates(LONG_TERM["discount"], LONG_TERM["inflation"], LONG_TERM["salary_growth"])  # the paper's own rates
    # The basis of the first valuation has those rates, and the scheme's own CPI gap, volatility and expense loading.
    basis_at_rates = Basis.stated(rates.discount, rates.inflation, rates.salary_growth)
    first_basis = with_non_market_assumptions(basis_at_rates, settings, month)
    scheme = members.on_basis(name, anchor_at_rates(rates, first_basis, years))

    inputs = {"members": members.node(name)}
    for key in _SETTINGS_BESIDES_RATES:
        if key in settings.model_fields_set:
            inputs[key] = members.assumptions.source(f"bases.{name}.{key}")
    warnings = []
    if any((settings.reserves or {}).values()):
        problem = f"bases.{name} has reserves, which a comparison of the methods leaves out"
        remedy = "Read its liabilities as those for the benefits alone, with any expense_loading."
        warnings.append(Finding(problem, remedy, members.assumptions.file.name, severity="warning"))
    node = Source(f"scheme {scheme_data.scheme_id}", inputs=inputs, remarks=tuple(warnings))
    return SchemeForMethods(scheme, node, month)


def latest_extract_month(scheme_data: SchemeData) -> date:
    """The end of the month of a scheme's latest membership extract."""
    return month_end(max(scheme_data.extract_files))
