"""Tries Stevenson's finding that a steadily growing lump-sum fund's accrued benefits index tends to about one.

The index is the assets over the members' accrued benefits, which are not discounted. This script prints the table in
funding-study.md. The *gap* is the rate of interest net of salary growth, and the *growth* is the yearly rate at which
the number of entrants rises. All goes as the basis assumes, so in units of payroll only the assets change.
"""

from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from fundline.models.dates import INSTANT
from fundline.models.economy.basis import Basis
from fundline.models.economy.outlook import Experience, Outlook
from fundline.models.funding import methods
from fundline.models.liabilities.benefits import Benefits, LumpSum, Section
from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.membership import Membership
from fundline.models.liabilities.values import WORKING_LIFE, Liabilities
from fundline.pipelines.intake import Intake
from fundline.pipelines.schemes.demography import DemographicTables
from fundline.pipelines.schemes.folder import SchemeFolder

ENTRY_DATE = date(2021, 12, 31)
ENTRY_AGE = 30
RETIREMENT_AGE = 65
PLAIN_ACCRUAL = 0.18  # the multiple of final salary that the plain fund pays for each year of service
SALARY_GROWTH = 0.035
SPREAD_YEARS = 15  # over which a deficit is spread, afresh each year
METHODS = {"aggregate": "Aggregate", "attained_age": "Attained age", "entry_age": "Entry age"}
GAPS_AND_GROWTHS = ((0.0, 0.02), (0.01, 0.02), (0.02, 0.02), (0.02, 0.05), (0.04, 0.02))
YEARS_TO_LIMIT = 500  # after which the index is taken to have reached its limit
SETTLED = 0.05  # how near to its limit the index must stay


class Valuation(NamedTuple):
    """The values for some members, in units of the salaries of this year's entrants."""

    past_service: float
    future_service: float
    future_salaries: float
    payroll: float  # the value of the coming year's salaries
    benefits: float  # the value of the coming year's benefit payments
    accrued_benefits: float


def funds() -> dict[str, DemographicProjection]:
    """Returns the projection of one entrant, on a salary of 1, in each of two invented funds.

    In the plain fund nobody leaves before retiring. The other is the manual's Australian example.
    """
    example = SchemeFolder(Path(__file__).parent / "examples" / "australia.toml", Intake())
    demographic_basis = DemographicTables(example).demographic_basis(example.assumptions)
    assert demographic_basis
    demography = demographic_basis.demography
    plain_section = Section((RETIREMENT_AGE, RETIREMENT_AGE), lump_sum=LumpSum(PLAIN_ACCRUAL), payments_per_year=1)
    return {
        "Plain": _project_entrant(
            Benefits((plain_section,)), Demography(demography.mortality, before_retirement=False)
        ),
        "Example": _project_entrant(example.assumptions.benefits, demography),
    }


def _project_entrant(benefits: Benefits, demography: Demography) -> DemographicProjection:
    entrant = {
        "status": "active",
        "sex": "M",
        "date_of_birth": ENTRY_DATE.replace(year=ENTRY_DATE.year - ENTRY_AGE),
        "date_joined": ENTRY_DATE,
        "salary": 1.0,
    }
    return DemographicProjection(Membership(pl.DataFrame([entrant]), benefits, ENTRY_DATE), demography)


def accrued_benefits_index(
    entrant: DemographicProjection, gap: float, growth: float, years: int
) -> dict[str, np.ndarray]:
    """Returns, for each funding method, the index in each year from 0 to `years` of a fund that starts with nothing."""
    interest = (1 + SALARY_GROWTH) * (1 + gap) - 1
    basis = Basis.stated(discount=interest, inflation=0.0, salary_growth=SALARY_GROWTH)
    cohorts = [_value_cohort(entrant, basis, growth, service) for service in range(RETIREMENT_AGE - ENTRY_AGE + 1)]
    fund = Valuation(*np.sum(cohorts, axis=0))
    entrants_rate = cohorts[0].future_service / cohorts[0].future_salaries
    spreading_salaries = fund.payroll * methods.payroll_annuity(Outlook(basis), SPREAD_YEARS, growth)

    indices = {}
    for method in METHODS:
        assets = 0.0
        assets_by_year = [assets]
        for _ in range(years):
            funding = _funding(method, fund, assets, entrants_rate)
            contribution_rate = funding.normal_rate + funding.past_service_rate(assets, spreading_salaries)
            # The assets earn interest, while their unit grows with both salaries and the membership.
            assets = (assets + contribution_rate * fund.payroll - fund.benefits) * (1 + gap) / (1 + growth)
            assets_by_year.append(assets)
        indices[method] = np.array(assets_by_year) / fund.accrued_benefits
    return indices


def _value_cohort(entrant: DemographicProjection, basis: Basis, growth: float, service: int) -> Valuation:
    """Values the members who remain of those who joined `service` years ago, when entrants were fewer and paid less."""
    cohort = Liabilities(entrant, basis, Experience(salaries=basis.salaries.up_to(service)))
    flows = cohort.with_service(1)
    sections = entrant.lump_sum_sections
    accrued_benefits = sum(section.on_leaving(cohort.outlook, service, "accrued").sum() for section in sections)
    payroll_growth_since_entry = ((1 + SALARY_GROWTH) * (1 + growth)) ** service
    return Valuation(
        past_service=cohort.past_service.value / payroll_growth_since_entry,
        future_service=cohort.future_service_cost / payroll_growth_since_entry,
        future_salaries=cohort.salary_value(WORKING_LIFE) / payroll_growth_since_entry,
        payroll=cohort.salary_value(years=1) / payroll_growth_since_entry,
        benefits=flows.values[flows.terms < 1 - INSTANT].sum() / payroll_growth_since_entry,
        accrued_benefits=accrued_benefits / payroll_growth_since_entry,
    )


def _funding(method: str, fund: Valuation, assets: float, entrants_rate: float) -> methods.Funding:
    """Returns the normal contribution rate and the actuarial liability under one of METHODS."""
    if method == "aggregate":
        return methods.aggregate(fund.past_service, fund.future_service, fund.future_salaries, assets)
    if method == "attained_age":
        return methods.attained_age(fund.past_service, fund.future_service, fund.future_salaries)
    if method == "entry_age":
        return methods.entry_age(fund.past_service, fund.future_service, fund.future_salaries, entrants_rate)
    raise ValueError(f"{method} is not one of Stevenson's funding methods")


def table() -> str:
    """Returns a Markdown table with a row for each fund, gap and growth, and a column for each method."""
    lines = [f"| Fund | Gap | Growth | {' | '.join(METHODS.values())} |", "|---|--:|--:|" + "--:|" * len(METHODS)]
    for name, entrant in funds().items():
        for gap, growth in GAPS_AND_GROWTHS:
            indices = accrued_benefits_index(entrant, gap, growth, YEARS_TO_LIMIT)
            cells = [_limit_and_years_to_settle(index) for index in indices.values()]
            lines.append(f"| {name} | {gap:.0%} | {growth:.0%} | {' | '.join(cells)} |")
    return "\n".join(lines)


def _limit_and_years_to_settle(index_by_year: np.ndarray) -> str:
    """Returns a cell of the table: the index's limit and, in brackets, the years until it stays near that limit."""
    limit = index_by_year[-1]
    unsettled_years = np.flatnonzero(abs(index_by_year - limit) > SETTLED)
    return f"{limit:.2f} ({unsettled_years[-1] + 1})"


if __name__ == "__main__":
    print(table())
