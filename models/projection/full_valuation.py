"""Measures a scheme in full, by the monthly valuation's own code, at one yearly valuation on one path.

This is too slow to do on every path, so a study works from an outline of the scheme: its expected amounts summed by
year. Values in full are used to scale that outline, and to report its error.

`year` counts the valuations, starting from 0. The extract is the membership data. A measure is the quantity wanted,
such as the liability. An `Outlook` is prices and salaries as they have been so far, continued as the basis expects.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import INSTANT
from fundline.models.economy.basis import Basis
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.liabilities.flows import Part
from fundline.models.liabilities.supplied import SuppliedFlows
from fundline.models.liabilities.without_growth import NO_GROWTH
from fundline.models.projection.measures import LUMP_SUMS, PAID, ProjectedMeasure
from fundline.models.projection.outlooks import PathExperience
from fundline.models.projection.workforce import Workforce

Members = DemographicProjection | SuppliedFlows


class _Totals(NamedTuple):
    """All that any measure needs of one set of cash flows."""

    value: float
    value_by_part: dict[Part, float]
    paid_last_year: float


@dataclass(eq=False)
class _Cohort:
    """The members of the extract, or the entrants who joined at one valuation, as they are seen from one outlook."""

    members: Members
    outlook: Outlook  # its times count from when the cohort joined
    size: float  # the multiple of those members' amounts
    years_in_study: int
    _totals: dict[tuple[float, bool], _Totals] = field(default_factory=dict, init=False)

    def if_nobody_resigns(self, measure: ProjectedMeasure, tranches: tuple[str, ...] | None = None) -> float:
        """The measure for a cohort of size 1 that has had only the exits which its demographic assumptions expect."""
        members, outlook = self.members, self.outlook
        now = outlook.now
        if measure.kind in LUMP_SUMS:
            sections = members.lump_sum_sections if isinstance(members, DemographicProjection) else []
            return float(sum(section.on_leaving(outlook, now, measure.kind).sum() for section in sections))
        if measure.kind == "salary_value":
            return sum(payroll.value(outlook, years=1) for payroll in members.payrolls())
        if measure.kind == "salaries":
            last_year = [payroll.due(now - 1, years=1) for payroll in members.payrolls()]
            return float(sum(salaries @ outlook.salaries.at(pay_days) for pay_days, salaries in last_year))
        if measure.kind == "accrual_cost":
            return self.for_service(now + 1, measure) - self.for_service(now, measure)
        if measure.kind in ("liability", "pensions", "benefits"):
            return self.for_service(now, measure, tranches)
        raise ValueError(f"{measure.kind} is not a measure of a projected scheme.")

    def for_service(self, until: float, measure: ProjectedMeasure, tranches: tuple[str, ...] | None = None) -> float:
        """The value of the benefits for service up to `until`; or for "benefits", the last year's payments."""
        service = (until, measure.leaving)
        if service not in self._totals:  # several measures come from the same cash flows
            self._totals[service] = self._new_totals(*service)
        totals = self._totals[service]
        if measure.kind == "benefits":
            return totals.paid_last_year
        if measure.kind == "pensions":
            return sum(value for part, value in totals.value_by_part.items() if part.tranche != "lump_sum")
        if tranches is not None:
            return sum(value for part, value in totals.value_by_part.items() if part.tranche in tranches)
        return totals.value

    def _new_totals(self, until: float, leaving: bool) -> _Totals:
        flows = self.members.flows(self.outlook, until, leaving)
        # Terms count from the valuation, so last year's payments run from term -1 up to, but not at, term 0.
        in_last_year = (flows.terms > -1 - INSTANT) & (flows.terms < -INSTANT)
        return _Totals(
            value=float(flows.values[flows.terms > -INSTANT].sum()),
            value_by_part=dict(flows.parts),
            paid_last_year=float(flows.amounts[in_last_year].sum()),
        )


@dataclass(frozen=True, eq=False)
class FullValuation:
    """One valuation on one path, on `basis`, from which any measure can be taken."""

    members: Members
    workforce: Workforce  # describes one standard group of entrants, and the turnover (extra resignations)
    joining: Floats  # the number of those groups that join at each valuation
    path_experience: PathExperience  # each path's actual prices and salaries
    path: int
    year: int
    basis: Basis
    _cohorts: dict[tuple[int, bool], _Cohort] = field(default_factory=dict, init=False)

    def of_present_members(self, measure: ProjectedMeasure) -> float:
        """The measure for the members of the extract, with no turnover."""
        return float(self._cohort(0, measure).if_nobody_resigns(measure))

    def of_all_members(self, measure: ProjectedMeasure, tranches: tuple[str, ...] | None = None) -> float:
        """The measure for the members of the extract and all the entrants so far, with the turnover.

        Pass `tranches` with the measure "liability" to count only those tranches.
        """
        workforce = self.workforce
        value = 0.0
        for year_joined in [0, *np.flatnonzero(self.joining[: self.year + 1]).tolist()]:
            cohort = self._cohort(year_joined, measure)
            share_staying = workforce.share_staying(cohort.years_in_study)
            if measure.kind == "salaries":
                # Go back to the share in service as the year opened. Those who then resigned were paid for half of it.
                # With turnover of 10%, the second year's salaries are paid to 0.81 / 0.9 * 0.95 = 0.855 of the cohort.
                share_staying = share_staying / (1 - workforce.turnover) * (1 - workforce.turnover / 2)
            value += cohort.size * share_staying * cohort.if_nobody_resigns(measure, tranches)

            if measure.kind in ("liability", "pensions", "benefits"):
                on_leaving = measure._replace(leaving=True)
                time_of_first_valuation = cohort.outlook.now - cohort.years_in_study  # on the cohort's own clock
                for share, time_of_resigning in workforce.resignations(cohort.years_in_study):
                    until = time_of_first_valuation + time_of_resigning
                    value += cohort.size * share * cohort.for_service(until, on_leaving, tranches)
        return float(value)

    def _cohort(self, year_joined: int, measure: ProjectedMeasure) -> _Cohort:
        """The entrants who joined at a valuation, or for year 0 the members of the extract."""
        key = (year_joined, measure.kind in PAID)
        if key not in self._cohorts:
            self._cohorts[key] = self._new_cohort(*key)
        return self._cohorts[key]

    def _new_cohort(self, year_joined: int, is_for_payments: bool) -> _Cohort:
        members = self.members
        size = 1.0
        time_joined = 0.0  # in years from the extract's date
        if year_joined:  # entrants join on salaries that have had the path's general increases
            assert self.workforce.entrants
            members = self.workforce.entrants
            time_joined = self.path_experience.start + year_joined
            size = self.joining[year_joined] * self.path_experience.salaries.at(np.array([time_joined]))[0, self.path]

        # A year's payments are measured at its end, when its prices and salaries are known.
        year_measured = self.year + 1 if is_for_payments else self.year
        experience = self.path_experience.experience(self.path, year_measured, time_joined)
        if is_for_payments:
            outlook = Outlook(NO_GROWTH, experience, since=experience.years - 1)
        else:
            outlook = Outlook(self.basis, experience)
        return _Cohort(members, outlook, size, years_in_study=year_measured - year_joined)
