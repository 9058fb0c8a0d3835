"""One extract's liabilities on one basis. Figures are made as they are asked for."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from fundline.checks.findings import Finding, Refusal
from fundline.models.liabilities.values import Liabilities
from fundline.models.lineage.measures import MEASURES
from fundline.models.lineage.nodes import Node, Source
from fundline.models.lineage.recorder import Recorder
from fundline.models.lineage.terms import Term, total
from fundline.pipelines.schemes.demography import DemographicBasis
from fundline.pipelines.schemes.extract import Extract, Members
from fundline.pipelines.valuation.bases import ResolvedBasis
from fundline.pipelines.valuation.experience import ExperienceSinceExtract

CASH_FLOW_YEARS = 60  # later years are reported as one


class BasisValuation:
    def __init__(
        self,
        record: Recorder,
        on: ResolvedBasis,
        extract: Extract,
        lives: DemographicBasis | None,
        since: ExperienceSinceExtract,
        liabilities: Liabilities | None = None,
    ) -> None:
        """`liabilities` are those, if they have been worked out already."""
        self.record, self.on, self.extract, self.lives, self.since = record, on, extract, lives, since
        self.liabilities = liabilities or Liabilities(
            extract.projection(lives), on.basis, since.experience, on.actives_leave
        )
        self.adjustment = 1 / on.liability_mva.value if on.liability_mva else 1.0
        self.value = self.liabilities.past_service.value * self.adjustment
        if self.value <= 0:
            problem = f"no benefits are left to pay at {record.date}"
            raise Refusal(Finding(problem, "Check the extract, or add a newer one.", f"schemes/{record.scheme}"))

    def varied(
        self,
        scenario: str,
        on: ResolvedBasis | None = None,
        since: ExperienceSinceExtract | None = None,
        lives: DemographicBasis | None = None,
    ) -> "BasisValuation":
        record = replace(self.record, scenario=scenario)
        return BasisValuation(record, on or self.on, self.extract, lives or self.lives, since or self.since)

    def shifted(self, scenario: str, shifts: dict[str, float]) -> "BasisValuation":
        liabilities = self.liabilities.shifted(**shifts)
        on = replace(
            self.on, basis=liabilities.basis, source=Source(f"basis {scenario}", inputs={"basis": self.on.source})
        )
        return BasisValuation(
            replace(self.record, scenario=scenario), on, self.extract, self.lives, self.since, liabilities
        )

    def recording(self, record: Recorder) -> "BasisValuation":
        """The same values, for figures that belong to another date or scenario."""
        twin = copy(self)
        twin.record = record
        return twin

    def projected(
        self,
        measure: str,
        value: float,
        what: str,
        status: str | None,
        part: str | None = None,
        unit: str | None = None,
        **more: Node,
    ) -> Term:
        """A figure that the projection gives directly, from the members of a status and any more inputs."""
        term = Term(value, f"{what}, for members, on basis", self._inputs(status) | more)
        return self.record(measure, term, part, unit=unit, estimate=self.since.experience.years > 0)

    def present(
        self, measure: str, value: float, what: str, status: str | None, part: str | None = None, **more: Node
    ) -> Term:
        """The same for a value of benefits, which Methods 1 and 1a adjust."""
        if self.on.liability_mva is None:
            return self.projected(measure, value, what, status, part, None, **more)
        name = measure if part is None else f"{measure} {part}"
        long_term = self.projected("long_term_value", value, what, status, name, MEASURES[measure].unit, **more)
        return self.record(measure, long_term / self.on.liability_mva, part)

    @cached_property
    def by_status(self) -> dict[str, Term]:
        values = self.liabilities.past_service.by("status")
        return {
            status: self.present("liability", values.get(status, 0.0), "present value of past service", status, status)
            for status in self.extract.statuses
        }

    @cached_property
    def liability(self) -> Term:
        if not self.record.scenario and self.by_status:
            return self.record("liability", total(self.by_status.values()))
        return self.present("liability", self.liabilities.past_service.value, "present value of past service", None)

    @cached_property
    def salary_value(self) -> Term:
        return self.projected(
            "salary_value", self.liabilities.salary_value(), "value of a year's salaries", self.actives
        )

    @cached_property
    def standard_contribution_rate(self) -> Term | None:
        if not self.extract.has_salaries or not self.liabilities.salary_value():
            return None
        if not (cost := self.liabilities.accrual_cost):
            return None
        accrual = self.present("accrual_cost", cost, "present value of a year's service", self.actives)
        return self.record("standard_contribution_rate", accrual / self.salary_value)

    @property
    def actives(self) -> str | None:
        return "active" if self.extract.statuses else None

    def breakdown(self) -> list[Term]:
        flows, figures = self.liabilities.past_service, []
        for key, values in (("section", flows.by("section")), ("tranche", flows.by("tranche"))):
            for name, value in values.items() if len(values) > 1 else ():
                figures.append(self.present(f"{key}_liability", value, f"present value of {key} {name}", None, name))
        if self.on.basis.expense_loading:
            loading = Term.naming(
                "expense_loading", self.on.source.inputs["expense_loading"], self.on.basis.expense_loading
            )
            figures.append(self.record("expense_reserve", self.liability * loading / (1 + loading)))
        return figures

    def cash_flow_figures(self) -> list[Term]:
        past = self.liabilities.past_service
        flows = past.yearly(past.amounts)
        by_year = {str(year): flow for year, flow in enumerate(flows[:CASH_FLOW_YEARS], 1)}
        by_year[f"{CASH_FLOW_YEARS + 1}+"] = flows[CASH_FLOW_YEARS:].sum()
        inputs = {"projection": Source("projection of past service", inputs=self._inputs(None))}
        rolled = self.since.experience.years > 0
        return [
            self.record(
                "cash_flow", Term(flow, f"payments in year {year} of projection", inputs), year, estimate=rolled
            )
            for year, flow in by_year.items()
            if flow
        ]

    def cash_flows(self) -> pl.DataFrame:
        flows = self.liabilities.past_service
        payments, values = flows.yearly(flows.amounts), flows.yearly(flows.values) * self.adjustment
        return pl.DataFrame({"year": np.arange(len(payments)) + 1, "payments": payments, "present_value": values})

    def members(self) -> pl.DataFrame:
        if not isinstance(self.extract, Members):
            raise Refusal(Finding("the scheme has projected cash flows, and no members", "Ask for its cash flows."))
        values = self.extract.projection(self.lives).member_values(self.liabilities.outlook, self.on.actives_leave)
        if self.on.liability_mva:
            values *= self.adjustment
        names = [name for name in ("member_id", "section", "status") if name in self.extract.frame]
        return pl.DataFrame([*map(self.extract.frame.get_column, names), pl.Series("liability", values)])

    def _inputs(self, status: str | None) -> dict[str, Node]:
        return {**self.extract.inputs(status, self.lives), "basis": self.on.source, **self.since.inputs}
