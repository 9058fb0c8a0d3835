"""Tries Stevenson's finding that a steadily growing lump-sum fund's accrued benefits index tends to about one.

Prints the table in funding-study.md. All goes as the basis assumes, so in units of payroll only the assets change.
"""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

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

ENTRY_AGE, RETIREMENT_AGE, SALARY_GROWTH, SPREAD_YEARS = 30, 65, 0.035, 15
METHODS = {"aggregate": "Aggregate", "attained_age": "Attained age", "entry_age": "Entry age"}
SETTLED = 0.05  # how near to its limit the index must stay


def funds() -> dict[str, DemographicProjection]:
    """A year's entrants to each. Both are invented."""
    folder = SchemeFolder(Path(__file__).parent / "examples" / "australia.toml", Intake())
    lives = DemographicTables(folder).demographic_basis(folder.assumptions)
    assert lives
    plain = Section((RETIREMENT_AGE, RETIREMENT_AGE), lump_sum=LumpSum(0.18), payments_per_year=1)
    rules = {
        "Plain": (Benefits((plain,)), Demography(lives.demography.mortality, before_retirement=False)),
        "Example": (folder.assumptions.benefits, lives.demography),
    }
    at = date(2021, 12, 31)
    entrant = {"status": "active", "sex": "M", "date_of_birth": at.replace(at.year - ENTRY_AGE), "date_joined": at}
    members = pl.DataFrame([entrant | {"salary": 1.0}])
    return {
        name: DemographicProjection(Membership(members, benefits, at), people)
        for name, (benefits, people) in rules.items()
    }


def accrued_benefits_index(
    entrants: DemographicProjection, gap: float, growth: float, years: int
) -> dict[str, np.ndarray]:
    """By method and year, from no assets. `gap` is interest net of salary growth; `growth` is of the membership."""
    basis = Basis.stated((1 + SALARY_GROWTH) * (1 + gap) - 1, 0.0, SALARY_GROWTH)

    def cohorts() -> Iterator[np.ndarray]:
        for service in range(RETIREMENT_AGE - ENTRY_AGE + 1):
            cohort = Liabilities(entrants, basis, Experience({}, basis.salaries.up_to(service)))
            flows = cohort.with_service(1)
            values = (
                cohort.past_service.value,
                cohort.future_service_cost,
                cohort.salary_value(WORKING_LIFE),
                cohort.salary_value(),
                flows.values[flows.terms < 1 - INSTANT].sum(),
                sum(each.on_leaving(cohort.outlook, service, "accrued").sum() for each in entrants.lump_sum_sections),
            )
            yield np.array(values) / ((1 + SALARY_GROWTH) * (1 + growth)) ** service

    newest, *others = cohorts()
    past, future, salaries, payroll, benefits, accrued = sum(others, newest)
    spread, found = payroll * methods.payroll_annuity(Outlook(basis), SPREAD_YEARS, growth), {}
    for method in METHODS:
        assets = [0.0]
        for _ in range(years):
            funding = {
                "aggregate": methods.aggregate(past, future, salaries, assets[-1]),
                "attained_age": methods.attained_age(past, future, salaries),
                "entry_age": methods.entry_age(past, future, salaries, newest[1] / newest[2]),
            }[method]
            rate = funding.normal_rate + funding.past_service_rate(assets[-1], spread)
            assets.append((assets[-1] + rate * payroll - benefits) * (1 + gap) / (1 + growth))
        found[method] = np.array(assets) / accrued
    return found


def table() -> str:
    lines = [f"| Fund | Gap | Growth | {' | '.join(METHODS.values())} |", "|---|--:|--:|" + "--:|" * len(METHODS)]
    for name, entrants in funds().items():
        for gap, growth in ((0.0, 0.02), (0.01, 0.02), (0.02, 0.02), (0.02, 0.05), (0.04, 0.02)):
            cells = (
                f"{index[-1]:.2f} ({np.flatnonzero(abs(index - index[-1]) > SETTLED)[-1] + 1})"
                for index in accrued_benefits_index(entrants, gap, growth, 500).values()
            )
            lines.append(f"| {name} | {gap:.0%} | {growth:.0%} | {' | '.join(cells)} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(table())
