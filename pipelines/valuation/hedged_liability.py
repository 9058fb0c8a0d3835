"""The liability of which a statement's hedge ratios are shares.

A manager sizes the hedge on the liability as it stands at the statement's date. Nothing that the actuary does later
changes the gilts and swaps that are held. So this liability keeps the extract (the membership data), the benefits and
the assumptions of that date. Its rates by year run on from then, and later transfers out take nothing from it.

A valuation that is not the scheme's published one is labelled with a "scenario", so that its figures can be traced but
are not listed among the results.
"""

from collections.abc import Mapping
from datetime import date
from functools import cached_property, lru_cache

from fundline.checks.findings import Finding, Refusal
from fundline.models.dates import counted_date, previous_month_end
from fundline.models.lineage.nodes import Source
from fundline.models.lineage.terms import Term
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.valuation.bases import resolve_basis
from fundline.pipelines.valuation.basis_valuation import BasisValuation
from fundline.pipelines.valuation.period import FundOwner, Period
from fundline.pipelines.valuation.remaining import ALL_REMAIN
from fundline.pipelines.valuation.roll_forward import LiabilityRollForward

_DAYS_KEPT = 3  # a period's two ends, and the month end before them


class HedgedLiability:
    """The liability that the LDI in one statement hedges. Pass `basis` to use that basis in place of the settings'."""

    def __init__(self, owner: FundOwner, statement_date: date, basis: str | None = None) -> None:
        self._owner = owner
        self._scheme_data = owner.scheme_data
        self._quoted_on = counted_date(statement_date)
        self._chosen_basis = basis
        self.valuation = lru_cache(_DAYS_KEPT)(self._work_out_valuation)

    @cached_property
    def assumptions(self) -> Assumptions:
        """The assumptions that were in force at the statement's date."""
        return self._scheme_data.assumptions_at(self._quoted_on)

    @cached_property
    def basis(self) -> str:
        """The name of the basis on which the hedge is quoted. Refuses if no basis follows gilts."""
        name = self._chosen_basis or self.assumptions.scheme_settings.hedge_basis
        if name is None:
            problem = f"LDI with hedge ratios moves with a basis that follows gilts; there is none at {self._quoted_on}"
            raise Refusal(Finding(problem, 'Add a basis with method = "bond_yields".', self.assumptions.file.name))
        return name

    @property
    def source(self) -> Source:
        """The source that cites the choice of basis."""
        if self.assumptions.scheme_settings.assets.hedge_basis == self.basis:
            return self.assumptions.source("assets.hedge_basis")
        return Source("assets.hedge_basis, by default", self.basis)

    def roll_forward(self, period: Period) -> LiabilityRollForward:
        """The steps by which the market moves the liability in a period."""
        since, day = period.measured_from, period.end
        if day < min(self._scheme_data.extract_files):
            problem = "LDI moves with the liability, which is not known before the first extract"
            remedy = "Add a statement from the month end before that extract, or later."
            raise Refusal(Finding(problem, remedy, self._scheme_data.statements.file.name))
        if since == previous_month_end(day) and self._is_published(since) and self._is_published(day):
            return self._owner.liability_roll_forward(self.basis, day)  # the analysis of change has the same steps
        return LiabilityRollForward(
            opening=self.valuation(since),
            in_closing_market=self.valuation(day),
            on_new_assumptions=None,
            opening_assumptions=self._scheme_data.assumptions_at(since),
        )

    @property
    def _years_restart(self) -> bool:
        settings = self.assumptions.scheme_settings.bases[self.basis]
        return bool(settings.rates_by_year) and not settings.years_from

    def _is_published(self, day: date) -> bool:
        """Whether this liability is still the one that the scheme publishes on the basis."""
        if self._years_restart or self.assumptions.scheme_settings.has_ppf_basis(self.basis):
            return False
        if self._has_transfers(after=previous_month_end(self._quoted_on), until=day):
            return False
        has_same_assumptions = self._scheme_data.assumptions_at(day) is self.assumptions
        return has_same_assumptions and self._scheme_data.extract(day) is self._scheme_data.extract(self._quoted_on)

    def _has_transfers(self, after: date, until: date) -> bool:
        ledger = self._scheme_data.ledger
        return bool(ledger and ledger.within("transfers_out", after, until))

    def _work_out_valuation(self, day: date) -> BasisValuation:
        """The value on a day of the scheme's own benefits, even if the basis is otherwise used for the PPF's."""
        if self._is_published(day):
            return self._owner.basis_valuation(self.basis, day)
        record = self._owner.recorder(day, basis=self.basis, scenario=f"as hedged at {self._quoted_on}")
        years_from = self._quoted_on if self._years_restart else None
        resolved_basis = resolve_basis(
            record, self.assumptions, self._scheme_data.market, _no_allocation, years_from=years_from
        )
        extract = self._scheme_data.extract(self._quoted_on)
        lives = self._scheme_data.demographic_tables.demographic_basis(self.assumptions, self.basis)
        remaining = ALL_REMAIN
        if self._has_transfers(after=extract.date, until=self._quoted_on):
            remaining = self._owner.basis_valuation(self.basis, self._quoted_on).remaining
        return BasisValuation(
            record=record,
            resolved_basis=resolved_basis,
            extract=extract,
            demographic_basis=lives.on_scheme_benefits() if lives and lives.ppf else lives,
            since_extract=self._owner.experience_since(extract, day),
            remaining=remaining,
        )


def _no_allocation() -> Mapping[str, Term]:
    raise AssertionError("A basis that follows gilts takes no rate from the fund's own assets.")
