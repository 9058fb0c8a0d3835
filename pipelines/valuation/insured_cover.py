"""What the insured annuities (a buy-in) in one asset statement cover, and so what they are worth on any basis.

The policy pays a share of the benefits of the insured members. Its value on a basis is that share of the value of those
benefits, with no loading for expenses and no reserves. `schemes/insured_members.py` decides who is insured.

The share is `assets.insured_share` if that is set, and 1 if the extract names the insured members. Otherwise it is
inferred from the statement: a policy worth 30m, against insured members' benefits of 40m, insures 75% of each pension.

Amounts are `Term`s, which carry their formulas and inputs. A scenario labels a figure as an intermediate step.
"""

from dataclasses import replace
from datetime import date
from functools import cached_property, lru_cache
from typing import Protocol

from fundline.checks.findings import Finding, Refusal, suggestion
from fundline.models.asset_classes import ANNUITIES
from fundline.models.dates import counted_date, months_between
from fundline.models.liabilities.values import benefits_paid
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, lesser
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.extract import Extract
from fundline.pipelines.schemes.insured_members import insured_part, names_insured_members, nobody_insured
from fundline.pipelines.schemes.scheme_data import SchemeData
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.experience import ExperienceSinceExtract

_CACHED_VALUATIONS = 32


class InsuredScheme(Protocol):
    """What a buy-in needs from its scheme. `SchemeValuation` provides it."""

    scheme_data: SchemeData

    def recorder(self, month: date, basis: str | None = None, scenario: str | None = None) -> Recorder: ...

    def basis_valuation(self, basis: str, month: date, extract: Extract | None = None) -> BasisValuation: ...

    def experience_since(self, extract: Extract, month: date) -> ExperienceSinceExtract: ...


class StatedAnnuities(Protocol):
    """What a statement says that its annuities are worth, and on which day. `InsuredHolding` provides it."""

    @property
    def stated_on(self) -> date: ...

    def stated_value(self) -> Term: ...


def basis_of_statements(assumptions: Assumptions) -> str:
    """The name of the basis on which asset statements are taken to value the annuities."""
    settings = assumptions.scheme_settings
    name = settings.assets.insured_basis or settings.hedge_basis or settings.solvency
    if name not in settings.bases:
        file, key = assumptions.place("assets.insured_basis")
        problem = f"{key} names {name}, which is not one of the scheme's bases"
        raise Refusal(Finding(problem, suggestion(name, settings.bases), file))
    return name


def value_insured_members(valuation: BasisValuation, members: Extract) -> BasisValuation:
    """Values the insured `members` on the basis and date of a valuation, with no loading, reserves or transfers out."""
    resolved = valuation.resolved_basis
    without_loading = replace(resolved.basis, expense_loading=0.0)
    scenario = valuation.record.scenario or f"at {valuation.record.date}"
    return BasisValuation(
        record=valuation.record.labelled(f"{scenario}, for the insured"),
        resolved_basis=replace(resolved, basis=without_loading, reserves=()),
        extract=members,
        demographic_basis=valuation.demographic_basis,
        since_extract=valuation.since_extract,
    )


def stated_share(extract: Extract, assumptions: Assumptions) -> Term:
    """The insured share in the settings, or else 1 for the members whom the extract names."""
    if assumptions.scheme_settings.assets.insured_share is not None:
        return assumptions.term("assets.insured_share")
    whole = Source("the insured share of named members, by default", "1", inputs={"members": extract.source(None)})
    return Term.naming("insured_share", whole, 1.0)


def inferred_share(stated: Term, benefits: Term, assumptions: Assumptions) -> Term:
    """The stated value / the value of the insured members' benefits. No policy pays more than the whole pension."""
    share = lesser(stated / benefits.named("insured_members_benefits"), 1)
    if assumptions.scheme_settings.assets.insured_basis:
        return replace(share, inputs={**share.inputs, "insured_basis": assumptions.source("assets.insured_basis")})
    return share


class InsuredCover:
    """The cover of one statement's annuities, under the [assets] table of `assumptions`."""

    def __init__(self, scheme: InsuredScheme, annuities: StatedAnnuities, assumptions: Assumptions) -> None:
        self._scheme = scheme
        self._annuities = annuities
        self._assumptions = assumptions
        self._settings = assumptions.scheme_settings.assets
        # A statement that is older than any extract is compared with the first extract.
        self.stated_on = max(annuities.stated_on, min(scheme.scheme_data.extract_files))
        self._members = lru_cache(4)(self._choose_members)
        self._benefits = lru_cache(_CACHED_VALUATIONS)(self._value_members)

    def members(self, extract: Extract) -> Extract:
        """The insured members of an extract, with the benefits that the policy covers. Refuses if there are none."""
        members = self._members(extract)
        if members is None:
            raise nobody_insured(extract, self._when_bought, self._assumptions)
        return members

    def covers_anyone_in(self, extract: Extract) -> bool:
        return self._members(extract) is not None

    def benefits(self, valuation: BasisValuation) -> BasisValuation:
        """A valuation of the insured members' benefits alone, at the same date and on the same basis."""
        return self._benefits(valuation)

    def value(self, valuation: BasisValuation) -> Term:
        """The policy's value on a valuation's basis: the insured share * the value of the insured members' benefits."""
        return self.share(valuation.extract) * self.benefits(valuation).liability.named("insured_members_benefits")

    def is_share_inferred(self, extract: Extract) -> bool:
        """Whether only the statement's value says how much of each pension is insured."""
        is_named = names_insured_members(extract) or names_insured_members(self._when_bought)
        return self._settings.insured_share is None and not is_named

    def share(self, extract: Extract) -> Term:
        """The share of the insured members' benefits that the policy pays."""
        return self._inferred_share if self.is_share_inferred(extract) else stated_share(extract, self._assumptions)

    @cached_property
    def benefits_when_stated(self) -> Term:
        """The value of the insured members' benefits at the statement's date, on the basis of statements."""
        assumptions = self._scheme.scheme_data.assumptions_at(self.stated_on)
        valuation = self._scheme.basis_valuation(basis_of_statements(assumptions), self.stated_on)
        return self.benefits(valuation.on_scheme_benefits).liability

    def pensions_paid(self, record: Recorder, extract: Extract, after: date) -> Term:
        """What the policy is expected to pay into the fund, from just after the day `after` to the date of `record`.

        The lives are those of the solvency basis, as they are for the estimate of the benefits that the fund pays out.
        """
        scheme_data = self._scheme.scheme_data
        assumptions = scheme_data.assumptions_at(record.date)
        lives = scheme_data.demographic_tables.demographic_basis(assumptions, assumptions.scheme_settings.solvency)
        lives = lives.on_scheme_benefits() if lives else None
        members = self.members(extract)
        since_extract = self._scheme.experience_since(extract, record.date)
        start, end = (months_between(extract.date, day) / 12 for day in (after, record.date))
        amount = benefits_paid(members.projection(lives), since_extract.experience, start, end)
        inputs = members.inputs(None, lives) | since_extract.inputs
        payments = Term(amount, f"expected payments to members from {after}", inputs)
        payments = record.labelled("to the insured")("benefits_paid", payments, estimate=True)
        return record("insured_pensions", self.share(extract) * payments)

    @cached_property
    def _inferred_share(self) -> Term:
        assumptions = self._scheme.scheme_data.assumptions_at(self.stated_on)
        share = inferred_share(self._annuities.stated_value(), self.benefits_when_stated, assumptions)
        return self._scheme.recorder(self.stated_on, scenario="implied by the statement")("insured_share", share)

    @cached_property
    def _when_bought(self) -> Extract:
        """The extract that shows who was insured, if later extracts do not say.

        An inferred share is measured against the extract at this statement. A stated share is of the members at the
        first statement that had annuities.
        """
        scheme_data = self._scheme.scheme_data
        at_statement = scheme_data.extract(self.stated_on)
        if self._settings.insured_share is None or names_insured_members(at_statement):
            return at_statement
        first_held = min(
            day
            for day, rows in scheme_data.statements.rows.items()
            if any(row["asset_class"] == ANNUITIES and row["market_value"] for row in rows)
        )
        return scheme_data.extract(counted_date(first_held))

    def _choose_members(self, extract: Extract) -> Extract | None:
        # A change in the scheme's rules since the statement does not change what the insurer pays.
        under_insured_benefits = self._scheme.scheme_data.extract(extract.date, benefits_on=self.stated_on)
        return insured_part(under_insured_benefits, self._when_bought, self._assumptions)

    def _value_members(self, valuation: BasisValuation) -> BasisValuation:
        return value_insured_members(valuation, self.members(valuation.extract))
