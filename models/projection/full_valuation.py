"""Measures a scheme in full, by the monthly valuation's own code, at one yearly valuation on one path.

This is too slow to do on every path, so a study works from an outline of the scheme: its expected amounts summed by
year. Values in full are used to scale that outline, and to report its error.

`year` counts the valuations, starting from 0. The extract is the membership data. A measure is the quantity wanted,
such as the liability. An `Outlook` is prices and salaries as they have been so far, continued as the basis expects.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fundline.models.arrays import Floats
from fundline.models.dates import INSTANT
from fundline.models.economy.basis import Basis
from fundline.models.economy.outlook import Outlook
from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.liabilities.supplied import SuppliedFlows
from fundline.models.liabilities.without_growth import NO_GROWTH
from fundline.models.projection.measures import LUMP_SUMS, PAID, ProjectedMeasure
from fundline.models.projection.outlooks import PathExperience
from fundline.models.projection.workforce import Workforce

Members = DemographicProjection | SuppliedFlows


class _Cohort(NamedTuple):
    """The members of the extract, or the entrants who joined at one valuation."""

    members: Members
    size: float = 1.0  # the multiple of those members' amounts
    year_joined: int = 0
    time_joined: float = 0.0  # in years from the extract's date; the cohort's own times count from then


def measured_in_full(
    measure: ProjectedMeasure,
    members: Members,
    *,
    workforce: Workforce,
    joining: Floats,
    path_experience: PathExperience,
    path: int,
    year: int,
    basis: Basis,
    tranches: tuple[str, ...] | None = None,
) -> float:
    """The measure on `basis`, for the members of the extract and all the entrants so far.

    `workforce` describes one standard group of entrants, and the turnover (extra resignations). `joining` is the number
    of those groups that join at each valuation. `path_experience` has each path's actual prices and salaries.
    Pass `tranches` with the measure "liability" to count only those tranches.
    """
    cohorts = [_Cohort(members), *_entrants(workforce, joining[: year + 1], path_experience, path)]
    # A year's payments are measured at its end, when its prices and salaries are known.
    year_measured = year + 1 if measure.kind in PAID else year

    value = 0.0
    for cohort in cohorts:
        years_in_study = year_measured - cohort.year_joined
        experience = path_experience.experience(path, year_measured, cohort.time_joined)
        if measure.kind in PAID:
            outlook = Outlook(NO_GROWTH, experience, since=experience.years - 1)
        else:
            outlook = Outlook(basis, experience)

        share_staying = workforce.share_staying(years_in_study)
        if measure.kind == "salaries":
            # Go back to the share in service as the year opened. Those who then resigned were paid for half the year.
            # With turnover of 10%, the second year's salaries are paid to 0.81 / 0.9 * 0.95 = 0.855 of the cohort.
            share_staying = share_staying / (1 - workforce.turnover) * (1 - workforce.turnover / 2)
        value += cohort.size * share_staying * _if_nobody_resigns(cohort.members, outlook, measure, tranches)

        if measure.kind in ("liability", "pensions", "benefits"):
            on_leaving = measure._replace(leaving=True)
            for share, time_of_resigning in workforce.resignations(years_in_study):
                time_of_first_valuation = outlook.now - years_in_study  # on the cohort's own clock
                until = time_of_first_valuation + time_of_resigning
                value += cohort.size * share * _for_service(cohort.members, outlook, until, on_leaving, tranches)
    return float(value)


def _entrants(workforce: Workforce, joining: Floats, path_experience: PathExperience, path: int) -> Iterator[_Cohort]:
    """Generates each cohort of entrants. They join on salaries that have had the path's general increases."""
    for year in np.flatnonzero(joining).tolist():
        assert workforce.entrants
        time = path_experience.start + year
        salary_level = path_experience.salaries.at(np.array([time]))[0, path]
        yield _Cohort(workforce.entrants, size=joining[year] * salary_level, year_joined=year, time_joined=time)


def _if_nobody_resigns(
    members: Members, outlook: Outlook, measure: ProjectedMeasure, tranches: tuple[str, ...] | None
) -> float:
    """The measure for a cohort that has had only the exits which its demographic assumptions expect."""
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
        return _for_service(members, outlook, now + 1, measure) - _for_service(members, outlook, now, measure)
    if measure.kind in ("liability", "pensions", "benefits"):
        return _for_service(members, outlook, now, measure, tranches)
    raise ValueError(f"{measure.kind} is not a measure of a projected scheme.")


def _for_service(
    members: Members, outlook: Outlook, until: float, measure: ProjectedMeasure, tranches: tuple[str, ...] | None = None
) -> float:
    """The value of the benefits for service up to `until`; or for the measure "benefits", the last year's payments."""
    flows = members.flows(outlook, until, measure.leaving)
    if measure.kind == "benefits":
        # Terms count from the valuation, so last year's payments run from term -1 up to, but not at, term 0.
        in_last_year = (flows.terms > -1 - INSTANT) & (flows.terms < -INSTANT)
        return float(flows.amounts[in_last_year].sum())
    if measure.kind == "pensions":
        return sum(value for part, value in flows.parts.items() if part.tranche != "lump_sum")
    if tranches is not None:
        return sum(value for part, value in flows.parts.items() if part.tranche in tranches)
    return float(flows.values[flows.terms > -INSTANT].sum())
