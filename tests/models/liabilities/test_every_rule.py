"""The rules in combination, on members of every age, against the calendar calculation in support/every_rule.py.

Each case describes its rules twice: to the core as value objects, and to that calculation as the data of scheme.toml.
"""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from pytest import approx

from fundline.models.arrays import Scale
from fundline.models.economy.index import Index
from fundline.models.liabilities.benefits import DeathBeforeRetirement, LeavingBenefit, LumpSum, Section
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from fundline.models.liabilities.mortality import LifeTable
from fundline.models.liabilities.service import ServiceTable
from support import every_rule, reference
from support.core import GMP, SIXTIETHS, basis, pensions, tranche, valued
from support.members import AT, PAST_LOGS, PAST_TIMES, SCALE, SERVICE, invented, world

# The accuracy promised for sharing each member between two whole ages.
SCHEME, MEMBER = 0.0006, 0.005

EXIT_RATES = np.array(list(SERVICE.values())).T
EXITS = ServiceTable(min(SERVICE), EXIT_RATES[:3], EXIT_RATES[3])
PROMOTION = Scale(tuple(SCALE), tuple(SCALE.values()))
DEMOGRAPHY = Demography(
    tuple(LifeTable(20, np.array(list(rates.values()))) for rates in (reference.WOMEN, reference.MEN)),
    proportion_married=0.8,
    husband_older_by=3,
    proportion_commuted=0.2,
    service=(EXITS, EXITS),
    salary_scale=(PROMOTION, PROMOTION),
)
BASIS = basis(0.05, inflation=0.03, salary_growth=0.04, pre_retirement=0.065, cpi_gap=0.008)
HISTORY = {name: Index(PAST_TIMES, logs) for name, logs in PAST_LOGS.items()}
WORLD = world(
    {"service_table": True, "salary_scale": True, "proportion_commuted": 0.2},
    pre_retirement_discount=0.065,
    cpi_gap=0.008,
)

ON_DEATH_AND_ILL_HEALTH = {"ill_health_service": 0.5, "death": DeathBeforeRetirement(4, 0.5, 1.0)}
ON_DEATH_AND_ILL_HEALTH_AS_DATA = {
    "ill_health": {"prospective_service": 0.5},
    "death_before_retirement": {"salary_multiple": 4, "spouse_fraction": 0.5, "prospective_service": 1.0},
}
PENSIONS = pensions(
    tranche("main", Indexation("rpi", cap=0.025), Indexation("rpi", 0.0, 0.05)),
    replace(GMP, increase=Indexation("cpi", 0.0, 0.03)),
    **SIXTIETHS,
    **ON_DEATH_AND_ILL_HEALTH,
    payments_per_year=12,
    spouse_fraction=0.5,
    increase_date=IncreaseDate(4, 1, 9),
    pensions_at_leaving=True,
    guarantee_years=5,
    commutation_factor=Scale.level(16),
    early_retirement_reduction=0.04,
    average_years=3,
    past_salary_growth=0.04,
)
PENSIONS_AS_DATA = ON_DEATH_AND_ILL_HEALTH_AS_DATA | {
    "tranches": {
        "main": {"revaluation": {"index": "rpi", "cap": 0.025}, "increase": {"index": "rpi", "floor": 0, "cap": 0.05}},
        "gmp": {"gmp": True, "increase": {"index": "cpi", "floor": 0, "cap": 0.03}},
    },
    "retirement_age": 65,
    "accrual": "1/60",
    "spouse_fraction": 0.5,
    "increase_date": "04-01",
    "reference_month": 9,
    "deferred_pensions": "at_leaving",
    "guarantee_years": 5,
    "commutation_factor": 16,
    "early_retirement_reduction": 0.04,
    "final_average": {"years": 3, "past_growth": 0.04},
}
RESIGNATION = LeavingBenefit(0.15, Scale((2, 5, 10), (0.3, 0.6, 1.0)), 0.02)
LUMP_SUMS = Section((65, 65), lump_sum=LumpSum(0.18, 6, 55, RESIGNATION), **ON_DEATH_AND_ILL_HEALTH)
LUMP_SUMS_AS_DATA = ON_DEATH_AND_ILL_HEALTH_AS_DATA | {
    "retirement_age": 65,
    "lump_sum": {
        "multiple": 0.18,
        "maximum": 6,
        "early_retirement_age": 55,
        "resignation": {"multiple": 0.15, "vesting": {"2": 0.3, "5": 0.6, "10": 1.0}, "discount": 0.02},
    },
}


def dates(member, age, chance):
    if member["status"] == "deferred":
        return {"date_left": AT - timedelta(chance.uniform(0, min(age - 23, 30)) * 365)}
    if member["status"] == "pensioner":
        return {"date_retired": AT - timedelta(chance.randrange(3000))}
    return {}


CASES = {
    "pensions": (PENSIONS, PENSIONS_AS_DATA, invented(3, ("main", "gmp"), more=dates)),
    "lump sums": (LUMP_SUMS, LUMP_SUMS_AS_DATA, invented(6, (), statuses=["active"])),
}


@pytest.mark.parametrize("case", CASES)
def test_the_core_agrees_with_following_each_member(case):
    section, as_data, members = CASES[case]
    result = valued(section, members, DEMOGRAPHY, BASIS, history=HISTORY)
    followed = [every_rule.member(member, as_data, WORLD) for member in members]
    past_service = [member.value() for member in followed]
    assert result.projection.member_values(result.outlook) == approx(past_service, rel=MEMBER)
    assert result.past_service.value == approx(sum(past_service), rel=SCHEME)

    actives = [member for member in followed if member.active]
    on_leaving = sum(member.value(leaving=True) for member in actives)
    future_service = sum(member.value(until=99) - member.value() for member in actives)
    assert result.if_actives_leave.past_service.value_by("status")["active"] == approx(on_leaving, rel=MEMBER)
    assert result.future_service_cost == approx(future_service, rel=MEMBER)
