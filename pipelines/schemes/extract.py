"""The extract: the data, at one date, from which a scheme's liabilities are projected.

It is either a list of members (`MemberExtract`), or cash flows that someone else has projected (`CashFlowExtract`).
Each provides a projection of the benefits for `models.liabilities` to value. Each also provides `Source`s, which cite
files and settings so that a user can trace a liability back to them. A finding is an error or a warning about the data.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from datetime import date
from functools import cache, cached_property

import polars as pl

from fundline.checks.assumptions import PROJECTIONS
from fundline.checks.declarations import Table
from fundline.checks.findings import Finding, Refusal, refuse_on_error
from fundline.checks.member_limits import demography_key
from fundline.checks.members import members_table
from fundline.models.dates import month_ends, opening_month
from fundline.models.economy.index_names import CPI
from fundline.models.liabilities.benefits import STATUSES, Benefits
from fundline.models.liabilities.demographic_projection import DemographicProjection, LiabilitySource
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.membership import Membership, history_needed
from fundline.models.liabilities.optional_columns import optional_column
from fundline.models.liabilities.ppf import PpfLevel
from fundline.models.liabilities.supplied import SuppliedFlows
from fundline.models.lineage.nodes import Node, Source
from fundline.pipelines.market.market_figures import Market
from fundline.pipelines.readers.places import RowPlace, located
from fundline.pipelines.readers.tables import Reading
from fundline.pipelines.readers.waivers import decision_sources
from fundline.pipelines.schemes import later_benefits
from fundline.pipelines.schemes.assumptions import Assumptions
from fundline.pipelines.schemes.demography import DemographicBasis
from fundline.pipelines.schemes.movements import Movements
from fundline.pipelines.schemes.past_prices import past_prices
from fundline.pipelines.schemes.ppf_inputs import PastCpi, inferred_periods, past_cpi
from fundline.pipelines.schemes.row_sources import rows_source
from fundline.pipelines.schemes.supplied_inflation import supplied_inflation
from fundline.pipelines.workspace.input_file import InputFile

# Finds what is implausible in a file of members at a date, given the benefits and the demographic assumptions.
MemberCheck = Callable[[InputFile, Reading, date, Benefits, Demography], list[Finding]]


def extract_table(assumptions: Assumptions, at: date) -> Table:
    """Return the columns and rules that the scheme's extract at a date must follow."""
    return PROJECTIONS if assumptions.scheme_settings.projections else members_table(assumptions.benefits, at)


class Extract(ABC):
    """What both kinds of extract have in common. `reading` is the table read from `file`, and `at` is its date."""

    statuses: tuple[str, ...]  # the statuses by which the liability is split, such as active and pensioner
    _row_noun: str  # what the rows are, for the labels of sources

    def __init__(self, file: InputFile, reading: Reading, at: date, assumptions: Assumptions) -> None:
        self.date = at
        self.frame = reading.frame
        self.warnings = reading.warnings
        self.benefits = assumptions.benefits
        self.benefit_change_days = assumptions.benefit_change_days  # the dated changes that `benefits` includes
        self.movements: Movements | None = None  # joiners and leavers since the previous extract, once reconciled
        self.source = cache(self._source)
        self._file = file
        self._reading = reading
        self._assumptions = assumptions
        self._price_sources: dict[str, Node] = {}  # these cite any price indices used from before the extract's date
        self._choice_of_rows: dict[str, Node] = {}  # in a part of an extract, this cites how its rows were chosen

    @abstractmethod
    def part(self, shares: pl.Series, chosen_by: Source) -> "Extract":
        """Return a part of the extract, such as the insured members. `shares` has each row's share, from 0 to 1."""

    @property
    @abstractmethod
    def has_salaries(self) -> bool:
        """Whether anyone in the extract is still earning a salary."""

    @abstractmethod
    def projection(self, demographic_basis: DemographicBasis | None) -> LiabilitySource:
        """Return the benefits as projected on some demographic assumptions, ready to value on any economic basis."""

    def inputs(self, status: str | None, demographic_basis: DemographicBasis | None) -> dict[str, Node]:
        """Return the sources to cite, by name, for the members of one status, or for everyone if `status` is None."""
        sources = {"members": self.source(status), "benefits": self._assumptions.benefit_rules, **self._price_sources}
        sources |= self._choice_of_rows
        if demographic_basis:
            sources["demography"] = demographic_basis.source
        return sources

    def _source(self, status: str | None) -> Source:
        """Return the source that cites the extract's rows of one status, or all its rows if `status` is None."""
        label = f"{status or 'all'} {self._row_noun} at {self.date}"
        inputs = self._assumptions.layout_source(self._reading.table, self.date) | decision_sources(self.warnings)
        return rows_source(label, self._file, replace(self._reading, frame=self.frame), status, inputs, self.warnings)

    def place_of(self, row: int) -> RowPlace:
        """Return the file, sheet and row from which one of the frame's rows came."""
        return self._reading.place_of(self._file, row)

    @property
    def file_name(self) -> str:
        """The name of the extract's file, or of its first if it has several."""
        return self._file.name

    def as_placed(self) -> pl.DataFrame:
        """Return the frame with the row numbers that a spreadsheet shows, and any part's `file` and `sheet`."""
        return replace(self._reading, frame=self.frame).with_places()


class MemberExtract(Extract):
    """An extract that lists the scheme's members."""

    statuses = STATUSES
    _row_noun = "members"

    def __init__(
        self,
        file: InputFile,
        reading: Reading,
        at: date,
        assumptions: Assumptions,
        demographic_basis: DemographicBasis,
        market: Callable[[], Market],
        check: MemberCheck | None,
        later: Assumptions | None = None,
    ) -> None:
        """Group the members for valuation. Refuse them if `check` is given and finds an error.

        The file was read under the benefits of `assumptions`. If those have changed since, `later` has the ones to
        value. `market` is called only if the benefits depend on prices from before the extract's date.
        """
        super().__init__(file, reading, at, later or assumptions)
        self._benefits_as_read = assumptions.benefits
        self._check = check
        self._market = market
        self._findings: dict[object, tuple[Finding, ...]] = {}
        self._projections: dict[tuple[Demography, int, PpfLevel | None], DemographicProjection] = {}
        self._further_checks = cache(self._further_check_sources)
        self.entrants = cache(self._entrants)

        findings = [*self.warnings, *self._findings_against(demographic_basis.demography)]
        findings += located(
            later_benefits.late_actives_warnings(self.frame, self.benefits, at, file.name), reading.parts
        )
        if later:
            self.benefits = later_benefits.for_earlier_extract(assumptions.benefits, later.benefits)
            self.frame = later_benefits.with_new_tranches_blank(self.frame, self.benefits)
            findings += self._findings_on_later_benefits()
        findings += later_benefits.revaluation_from_leaving_warnings(
            self.frame, self.benefits, self._assumptions.benefits_to_date, assumptions.file.name
        )
        findings += later_benefits.members_rate_warnings(self.frame, self._assumptions)
        self.warnings = refuse_on_error(findings)
        self._refuse_future_rpi_until()
        history, self._price_sources = past_prices(history_needed(self.frame, self.benefits, at), at, market)
        self.membership = Membership(self.frame, self.benefits, at, history)
        self._refuse_if_no_pensions()

    def _findings_on_later_benefits(self) -> list[Finding]:
        missing = later_benefits.missing_data(self.frame, self.benefits, self.date)
        backdated = later_benefits.backdating_warnings(
            self._benefits_as_read, self.benefits, self.date, self._assumptions.file.name
        )
        return [*self._reading.located(self._file, missing), *backdated]

    def _refuse_future_rpi_until(self) -> None:
        """Refuse a revaluation rule that changes from the RPI to the CPI after the extract's date."""
        for section in self.benefits.sections:
            for tranche in section.tranches:
                rpi_until = tranche.revaluation.rpi_until if tranche.revaluation else None
                if rpi_until and rpi_until > self.date:
                    problem = (
                        f"tranche {tranche.name} has rpi_until after the extract of {self.date}, "
                        "and it applies only to the past"
                    )
                    raise Refusal(Finding(problem, "Give an earlier date.", self._assumptions.file.name))

    def _refuse_if_no_pensions(self) -> None:
        if not self.membership.has_benefits:
            raise Refusal(Finding("no member has any pension", "Give the pensions accrued so far.", self._file.name))

    def part(self, shares: pl.Series, chosen_by: Source) -> "MemberExtract":
        """Return some of the members. A member with a share of 0.6 counts as 0.6 of a head, on the same pension."""
        part = copy(self)
        part._choice_of_rows = {"chosen": chosen_by}
        if (shares == 1).all():
            return part  # the two share their projections
        head_count = optional_column(self.frame, "head_count").fill_null(1.0) * shares
        part.frame = self.frame.with_columns(head_count=head_count).filter(shares > 0)
        part.membership = Membership(part.frame, self.benefits, self.date, self.membership.history)
        part._projections = {}
        part.entrants = cache(part._entrants)
        for of_all_members in ("summary", "mean_entry_age", "membership_for_ppf"):
            vars(part).pop(of_all_members, None)
        return part

    @cached_property
    def summary(self) -> dict[str, dict[str, float]]:
        """The membership statistics of each status that has any members."""
        return self.membership.summary()

    @property
    def has_salaries(self) -> bool:
        return "active" in self.summary

    @cached_property
    def mean_entry_age(self) -> float | None:
        """The actives' mean age on joining, or None if no active has a date of joining."""
        return self.membership.mean_entry_age()

    def projection(self, demographic_basis: DemographicBasis | None, years_younger: int = 0) -> DemographicProjection:
        """Project the members. Lives are rated younger by `years_younger`, plus the years of any longevity stress."""
        assert demographic_basis
        rating = demographic_basis.years_younger + years_younger
        ppf = demographic_basis.ppf
        key = (demographic_basis.demography, rating, ppf)
        if key not in self._projections:
            demography = demographic_basis.demography.younger(rating) if rating else demographic_basis.demography
            membership = self.membership_for_ppf if ppf else self.membership
            self._projections[key] = DemographicProjection(membership, demography, ppf)
        return self._projections[key]

    @cached_property
    def membership_for_ppf(self) -> Membership:
        """The membership, with any further history of the CPI that sets the next increase at the PPF's level."""
        if self._past_cpi_for_ppf is None:
            return self.membership
        membership = copy(self.membership)  # the two share their cells
        membership.history = {**membership.history, CPI: self._past_cpi_for_ppf.levels}
        return membership

    @cached_property
    def _past_cpi_for_ppf(self) -> PastCpi | None:
        """The CPI up to the extract's date, or None if the PPF needs no more of it than the scheme's own rules do."""
        own_first_day = history_needed(self.frame, self.benefits, self.date).get(CPI)
        first_day = history_needed(self.frame, self.benefits, self.date, ppf=True).get(CPI)
        if first_day is None or first_day == own_first_day:
            return None
        return past_cpi(month_ends(opening_month(first_day), self.date), self.date, self._market)

    @cached_property
    def _ppf_sources(self) -> dict[str, Node]:
        sources = inferred_periods(self.benefits, self._assumptions.file.name)
        if self._past_cpi_for_ppf:
            sources["past_cpi_for_ppf"] = self._past_cpi_for_ppf.source
        return sources

    def _entrants(self, demographic_basis: DemographicBasis, entry_age: float) -> DemographicProjection:
        """Return the projection of new members who join at the entry age."""
        return DemographicProjection(self.membership.entrants(entry_age), demographic_basis.demography)

    def inputs(self, status: str | None, demographic_basis: DemographicBasis | None) -> dict[str, Node]:
        """Return the projection's sources, with any findings that arise only on these demographic assumptions."""
        sources = super().inputs(status, demographic_basis)
        if demographic_basis:
            sources |= self._further_checks(demographic_basis.demography)
        if demographic_basis and demographic_basis.ppf_source:
            sources |= {"ppf": demographic_basis.ppf_source, **self._ppf_sources}
        return sources

    def _further_check_sources(self, demography: Demography) -> dict[str, Node]:
        """Return a source that carries any findings which arise only on one basis's own demographic assumptions."""
        further = tuple(finding for finding in self._findings_against(demography) if finding not in self.warnings)
        if not further:
            return {}
        label = "checks of the members against the basis's own lives"
        return {"checks": Source(label, inputs=decision_sources(further), remarks=further)}

    def _findings_against(self, demography: Demography) -> tuple[Finding, ...]:
        """Check that the members are plausible. The result is reused if the relevant assumptions are the same."""
        if self._check is None:
            return ()
        key = demography_key(demography)
        if key not in self._findings:
            findings = self._check(self._file, self._reading, self.date, self._benefits_as_read, demography)
            self._findings[key] = tuple(findings)
        return self._findings[key]


class CashFlowExtract(Extract):
    """An extract of cash flows that were projected elsewhere, for a scheme that has no member data."""

    _row_noun = "projected cash flows"

    def __init__(
        self, file: InputFile, reading: Reading, at: date, assumptions: Assumptions, market: Callable[[], Market]
    ) -> None:
        inflation = supplied_inflation(file.name, reading, at, assumptions, market)
        super().__init__(file, inflation.reading, at, assumptions)
        self._price_sources = inflation.sources
        # The reader has checked that either every row has a status or none has.
        self.statuses = STATUSES if self.frame["status"][0] else ()
        funding = assumptions.scheme_settings.funding
        if funding.asks_for_cover and (not self.statuses or "active" in self.frame["status"]):
            key = "funding.priority" if funding.priority else "funding.winding_up"
            problem = f"does not show what each status would get on winding up, so {key} would be ignored"
            raise Refusal(Finding(problem, "Give statuses, with actives as deferreds; or remove the key.", file.name))
        self._prices_assumed = inflation.prices_assumed
        self._flows = SuppliedFlows(self.frame, self._prices_assumed)

    def part(self, shares: pl.Series, chosen_by: Source) -> "CashFlowExtract":
        """Return a share of each row's payments for past service, with no accrual and no payroll."""
        part = copy(self)
        part._choice_of_rows = {"chosen": chosen_by}
        rows = self.frame.with_columns(payments=pl.col("payments") * shares, accrual=0.0, payroll=0.0)
        part.frame = rows.filter(shares > 0)
        part._flows = SuppliedFlows(part.frame, self._prices_assumed)
        return part

    @property
    def has_salaries(self) -> bool:
        return bool(self.frame["payroll"].sum())

    def projection(self, demographic_basis: DemographicBasis | None) -> SuppliedFlows:
        """Return the supplied cash flows, which no demographic assumption can change."""
        return self._flows


def build_extract(
    file: InputFile,
    reading: Reading,
    at: date,
    assumptions: Assumptions,
    demographic_basis: DemographicBasis | None,
    market: Callable[[], Market],
    check: MemberCheck | None,
    to_value: Assumptions,
) -> Extract:
    """Return the right kind of extract. Only a scheme that supplies cash flows has no demographic assumptions.

    The file was read under the benefits of `assumptions`, and is to be valued under those of `to_value`.
    """
    if demographic_basis is None:
        return CashFlowExtract(file, reading, at, assumptions, market)
    later = None if to_value is assumptions else to_value
    return MemberExtract(file, reading, at, assumptions, demographic_basis, market, check, later)
