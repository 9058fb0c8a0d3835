"""The valuation of one extract's liabilities on one basis, at one date.

An extract is the scheme's membership data at a date, or cash flows supplied in its place. `models.liabilities` does
the projection, in plain numbers. This module turns its results into figures, which are published numbers that cite
their inputs. A figure is named by its measure, such as "liability", and by any part, such as "pensioner".

Figures are handled as `Term`s, which carry their formulas through arithmetic. `record` makes a term into a figure, and
labels it with the scheme, the date, the basis and any scenario. A scenario marks a valuation as an intermediate step,
whose figures can be traced but are not listed among the results.
"""

from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.arrays import Floats
from fundline.models.funding.expenses import expense_reserve
from fundline.models.liabilities.flows import Flows
from fundline.models.liabilities.payment_schedule import PaymentSchedule
from fundline.models.liabilities.reserves import Reserves
from fundline.models.liabilities.values import Liabilities
from fundline.models.lineage.measures import MEASURES
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.schemes.demography import DemographicBasis
from fundline.pipelines.schemes.extract import Extract, MemberExtract
from fundline.pipelines.valuation.experience import ExperienceSinceExtract
from fundline.pipelines.valuation.remaining import ALL_REMAIN, Remaining
from fundline.pipelines.valuation.resolved_basis import ResolvedBasis

CASH_FLOW_YEARS = 60  # later years are reported as one
PAST_SERVICE = "present value of past service"


class BasisValuation:
    """The liabilities of one extract on one basis, at the date of `record`. Figures are made as they are asked for.

    `resolved_basis` has the economic assumptions. `demographic_basis` has the mortality and other decrements, and is
    None for supplied cash flows. `since_extract` says what prices and salaries have done since the extract's date.
    `remaining` says what transfers out have left of its benefits. Pass `liabilities` to reuse a projection already
    valued on this basis. An extract with no benefits left to pay is refused.

    The `liability` is the sum of `benefits_alone`, `expense_reserve` and `other_reserves`.
    """

    def __init__(
        self,
        record: Recorder,
        resolved_basis: ResolvedBasis,
        extract: Extract,
        demographic_basis: DemographicBasis | None,
        since_extract: ExperienceSinceExtract,
        liabilities: Liabilities | None = None,
        remaining: Remaining = ALL_REMAIN,
    ) -> None:
        self.remaining = remaining
        self.record = record
        self.resolved_basis = resolved_basis
        self.extract = extract
        self.demographic_basis = demographic_basis
        self.since_extract = since_extract
        self._is_rolled_forward = since_extract.experience.years > 0  # which makes the figures estimates
        self._inputs_by_status: dict[str | None, dict[str, Node]] = {}
        # Some bases value on long-term rates, and then divide every value by a market value adjustment (MVA).
        mva = resolved_basis.liability_mva
        self.mva_factor = 1 / mva.value if mva else 1.0

        if liabilities is None:
            liabilities = Liabilities(
                projection=remaining.applied_to(extract.projection(demographic_basis)),
                basis=resolved_basis.basis,
                experience=since_extract.experience,
                actives_leave=resolved_basis.actives_leave,
                reserves=self._sized_reserves(),
            )
        self.liabilities = liabilities
        self.value = liabilities.value_with_reserves * self.mva_factor  # the liability, as a plain number
        if liabilities.past_service.value <= 0:
            problem = f"no benefits are left to pay at {record.date}"
            raise Refusal(Finding(problem, "Check the extract, or add a newer one.", f"schemes/{record.scheme}"))

    def varied(
        self,
        scenario: str,
        resolved_basis: ResolvedBasis | None = None,
        since_extract: ExperienceSinceExtract | None = None,
        demographic_basis: DemographicBasis | None = None,
    ) -> "BasisValuation":
        """Values the extract again, labelled with `scenario`. Each input that is passed replaces this valuation's."""
        return BasisValuation(
            record=self.record.labelled(scenario),
            resolved_basis=resolved_basis or self.resolved_basis,
            extract=self.extract,
            demographic_basis=demographic_basis or self.demographic_basis,
            since_extract=since_extract or self.since_extract,
            remaining=self.remaining,
        )

    @property
    def is_ppf_level(self) -> bool:
        """Whether the benefits valued are those that the Pension Protection Fund would pay."""
        return bool(self.demographic_basis and self.demographic_basis.ppf)

    @property
    def on_scheme_benefits(self) -> "BasisValuation":
        """The valuation of the scheme's own benefits on these assumptions. It is this one, unless `is_ppf_level`."""
        return self._without_ppf_level if self.is_ppf_level else self

    @cached_property
    def _without_ppf_level(self) -> "BasisValuation":
        assert self.demographic_basis
        scenario = self.record.scenario or f"at {self.record.date}"  # tells two months' figures apart in a formula
        scenario += ", on the scheme's own benefits"
        return self.varied(scenario, demographic_basis=self.demographic_basis.on_scheme_benefits())

    def shifted(self, scenario: str, shifts: dict[str, float]) -> "BasisValuation":
        """Values the extract again with amounts added to the basis's rates, such as {"discount": -0.0001}."""
        liabilities = self.liabilities.shifted(**shifts)
        source = Source(f"basis {scenario}", inputs={"basis": self.resolved_basis.source})
        return BasisValuation(
            record=self.record.labelled(scenario),
            resolved_basis=replace(self.resolved_basis, basis=liabilities.basis, source=source),
            extract=self.extract,
            demographic_basis=self.demographic_basis,
            since_extract=self.since_extract,
            liabilities=liabilities,
            remaining=self.remaining,
        )

    def with_recorder(self, record: Recorder) -> "BasisValuation":
        """A copy of this valuation, for making figures that belong to another date or scenario."""
        valuation = copy(self)
        valuation.record = record
        return valuation

    def record_result(
        self,
        measure: str,
        value: float,
        description: str,
        *,
        status: str | None = None,
        part: str | None = None,
        unit: str | None = None,
        other_inputs: Mapping[str, Node] | None = None,
        remarks: tuple[Hashable, ...] = (),
    ) -> Term:
        """Makes a figure of a number that the projection gives directly, and that no MVA applies to.

        A trace shows `description` as the figure's formula, followed by the names of two inputs: "members" and
        "basis". The members cited are those of one `status`, or else all of them. The figure also cites the experience
        since the extract, and any `other_inputs`.
        """
        inputs = self._inputs(status)
        if other_inputs:
            inputs = {**inputs, **other_inputs}
        term = Term(value, f"{description}, for members, on basis", inputs)
        return self.record(measure, term, part=part, unit=unit, estimate=self._is_rolled_forward, remarks=remarks)

    def record_present_value(
        self,
        measure: str,
        value: float,
        description: str,
        *,
        status: str | None = None,
        part: str | None = None,
        other_inputs: Mapping[str, Node] | None = None,
    ) -> Term:
        """Makes a figure of a present value of benefits, divided by the basis's MVA for liabilities if it has one.

        A trace shows `description` as the figure's formula. The members cited are those of one `status`, or else all.
        """
        mva = self.resolved_basis.liability_mva
        if mva is None:
            return self.record_result(measure, value, description, status=status, part=part, other_inputs=other_inputs)
        # The value before the MVA is a figure too. Its part names what is being valued, as in "liability pensioner".
        long_term_value = self.record_result(
            "long_term_value",
            value,
            description,
            status=status,
            part=measure if part is None else f"{measure} {part}",
            unit=MEASURES[measure].unit,
            other_inputs=other_inputs,
        )
        return self.record(measure, long_term_value / mva, part=part)

    @cached_property
    def liability_by_status(self) -> dict[str, Term]:
        """The liability for each status, without named reserves. It is empty if supplied cash flows have no status."""
        values = self.liabilities.past_service.value_by("status")
        figures = {}
        for status in self.extract.statuses:
            value = values.get(status, 0.0)
            figures[status] = self.record_present_value("liability", value, PAST_SERVICE, status=status, part=status)
        return figures

    @cached_property
    def liability(self) -> Term:
        """The present value of all benefits for past service, plus the basis's named reserves.

        The published figure is the sum of a figure for each status, if there are statuses, and one for any reserves. A
        scenario skips the split by status.
        """
        if self.reserves:
            reserves = self.record("liability", total(self.reserves.values()), part="reserves")
            return self.record("liability", self._loaded_benefits + reserves)
        if self._is_split_by_status:
            return self.record("liability", self._loaded_benefits)
        return self._loaded_benefits

    @cached_property
    def reserves(self) -> dict[str, Term]:
        """The figure for each of the basis's named reserves."""
        figures = {}
        for reserve in self.resolved_basis.reserves:
            value = self.liabilities.reserves.value(reserve.rule, self.liabilities.past_service)
            term = reserve.as_term(value, self.extract.source(None), self._inputs(status=None))
            figures[reserve.rule.name] = self.record("reserve", term, part=reserve.rule.name)
        return figures

    @cached_property
    def benefits_alone(self) -> Term:
        """The present value of the benefits for past service, with no loading for expenses and no reserves."""
        loading = self.expense_loading
        return self.record(
            "benefits_alone", self._loaded_benefits / (1 + loading) if loading else self._loaded_benefits
        )

    @cached_property
    def expense_reserve(self) -> Term | None:
        """All that the liability holds for expenses: the loading, and the reserves marked as for expenses; or None."""
        amounts = self._named_reserves(for_expenses=True)
        if self.expense_loading:
            benefits = self._loaded_benefits if self.reserves else self.liability
            amounts.insert(0, expense_reserve(benefits, self.expense_loading))
        return self.record("expense_reserve", total(amounts)) if amounts else None

    @property
    def other_reserves(self) -> Term | None:
        """The sum of the named reserves that are not for expenses, or None if there are none."""
        amounts = self._named_reserves(for_expenses=False)
        return Term.of(total(amounts)) if amounts else None

    @property
    def fixed_reserves(self) -> Term | None:
        """The sum of the named reserves that do not move with the benefits, or None if there are none."""
        amounts = [self.reserves[rule.name] for rule in self.liabilities.reserves.rules if not rule.tiers]
        return Term.of(total(amounts)) if amounts else None

    def plus_reserves(self, measure: str, benefits: Term, flows: Flows) -> Term:
        """Adds the named reserves to another measure of the benefits, such as "vested_benefits".

        Reserves that are shares are sized on `flows`, which are the payments that the measure values.
        """
        if not self.liabilities.reserves:
            return benefits
        value = self.liabilities.reserves.total(flows)
        return benefits + self.record_result(measure, value, "the reserves for these benefits", part="reserves")

    @cached_property
    def salary_value(self) -> Term:
        """The present value of the next year's salaries."""
        value = self.liabilities.salary_value()
        return self.record_result("salary_value", value, "value of a year's salaries", status=self._active_status)

    @cached_property
    def standard_contribution_rate(self) -> Term | None:
        """The cost of the next year's service as a share of its salaries, or None if nobody is accruing benefits.

        Members accrue the scheme's own benefits, so the rate is for those, whatever level of benefits the basis values.
        """
        if self.is_ppf_level:
            return self.on_scheme_benefits.standard_contribution_rate
        if not self.extract.has_salaries or not self.liabilities.salary_value():
            return None
        cost = self.liabilities.accrual_cost
        if not cost:
            return None
        accrual_cost = self.record_present_value(
            "accrual_cost", cost, "present value of a year's service", status=self._active_status
        )
        return self.record("standard_contribution_rate", accrual_cost / self.salary_value)

    def breakdown(self) -> list[Term]:
        """The liability by section and by tranche, where there are several, and apart from any reserves in it."""
        figures = []
        for split in ("section", "tranche"):
            values = self.liabilities.past_service.value_by(split)
            if len(values) <= 1:
                continue
            for name, value in values.items():
                description = f"present value of {split} {name}"
                figures.append(self.record_present_value(f"{split}_liability", value, description, part=name))
        if self.expense_reserve:
            figures.append(self.expense_reserve)
        if self.reserves:
            figures.append(self.benefits_alone)
        return figures

    def cash_flow_figures(self) -> list[Term]:
        """The payments for past service in each year that has any. The first year from the valuation date is 1."""
        past_service = self.liabilities.past_service
        payments = past_service.summed_by_year(past_service.amounts)
        payments_by_year = {str(year): amount for year, amount in enumerate(payments[:CASH_FLOW_YEARS].tolist(), 1)}
        payments_by_year[f"{CASH_FLOW_YEARS + 1}+"] = payments[CASH_FLOW_YEARS:].sum()

        inputs = {"projection": Source("projection of past service", inputs=self._inputs(status=None))}
        figures = []
        for year, amount in payments_by_year.items():
            if amount:
                term = Term(amount, f"payments in year {year} of projection", inputs)
                figures.append(self.record("cash_flow", term, part=year, estimate=self._is_rolled_forward))
        return figures

    def cash_flows(self) -> pl.DataFrame:
        """A table of the payments for past service, and their present value, in each year from the valuation date."""
        past_service = self.liabilities.past_service
        payments = past_service.summed_by_year(past_service.amounts)
        values = past_service.summed_by_year(past_service.values) * self.mva_factor
        return pl.DataFrame({"year": np.arange(len(payments)) + 1, "payments": payments, "present_value": values})

    def payment_schedule(self) -> PaymentSchedule:
        """The dated payments and the discount rates that give the liability, apart from any named reserves."""
        basis = self.liabilities.basis
        mva = self.resolved_basis.liability_mva
        return PaymentSchedule.of(
            self.liabilities.past_service,
            basis.interest,
            basis.pre_retirement,
            basis.expense_loading,
            mva.value if mva else 1.0,
        )

    def members(self) -> pl.DataFrame:
        """A table of each member's liability, in the extract's order. Refuses if cash flows were supplied instead.

        Named reserves are the scheme's, and are in no member's liability. Nor is any transfer out since the extract.
        """
        if not isinstance(self.extract, MemberExtract):
            raise Refusal(Finding("the scheme has projected cash flows, and no members", "Ask for its cash flows."))
        values = self._own_values(self.resolved_basis.actives_leave)
        if self.resolved_basis.liability_mva:
            values *= self.mva_factor
        members = self.extract.frame
        columns = [members.get_column(name) for name in ("member_id", "section", "status") if name in members]
        return pl.DataFrame([*columns, pl.Series("liability", values)])

    def member_values(self, leaving: bool) -> Floats:
        """The value of each member's past service, before any MVA, and less their status's share of transfers out.

        With `leaving`, actives leave now.
        """
        assert isinstance(self.extract, MemberExtract)
        values = self._own_values(leaving)
        for status, share in self.remaining.values.items():
            values = np.where((self.extract.frame["status"] == status).to_numpy(), values * share, values)
        return values

    def _own_values(self, leaving: bool) -> Floats:
        assert isinstance(self.extract, MemberExtract)
        return self.extract.projection(self.demographic_basis).member_values(self.liabilities.outlook, leaving)

    def _sized_reserves(self) -> Reserves:
        rules = tuple(reserve.rule for reserve in self.resolved_basis.reserves)
        head_counts = {}
        if isinstance(self.extract, MemberExtract) and any(rule.per_member for rule in rules):
            head_counts = {status: totals["members"] for status, totals in self.extract.summary.items()}
        return Reserves(rules, head_counts, self.resolved_basis.basis.expense_loading, self.mva_factor)

    def _named_reserves(self, for_expenses: bool) -> list[Term]:
        rules = self.liabilities.reserves.rules
        return [self.reserves[rule.name] for rule in rules if rule.for_expenses == for_expenses]

    @property
    def _is_split_by_status(self) -> bool:
        return not self.record.scenario and bool(self.liability_by_status)

    @cached_property
    def _loaded_benefits(self) -> Term:
        """The present value of the benefits for past service, with any loading for expenses but no named reserves."""
        if self._is_split_by_status:
            return Term.of(total(self.liability_by_status.values()))
        part = "benefits" if self.liabilities.reserves else None  # without reserves, this is the whole liability
        return self.record_present_value("liability", self.liabilities.past_service.value, PAST_SERVICE, part=part)

    @property
    def expense_loading(self) -> Term | None:
        """The share that the basis adds to every benefit for expenses, or None if it adds nothing."""
        loading = self.resolved_basis.basis.expense_loading
        if not loading:
            return None
        # The source of a varied basis cites the setting only through the basis that it was made from.
        source = self.resolved_basis.source
        return Term.naming("expense_loading", source.inputs.get("expense_loading", source), loading)

    @property
    def _active_status(self) -> str | None:
        """The status to cite in a figure about actives, or None to cite the whole of an extract without statuses."""
        return "active" if self.extract.statuses else None

    def _inputs(self, status: str | None) -> Mapping[str, Node]:
        """The inputs that a figure cites, by name: the members and their benefits, the basis, and the experience."""
        if status not in self._inputs_by_status:
            self._inputs_by_status[status] = {
                **self.extract.inputs(status, self.demographic_basis),
                "basis": self.resolved_basis.source,
                **self.since_extract.inputs,
                **self.remaining.inputs(status),
            }
        return self._inputs_by_status[status]
