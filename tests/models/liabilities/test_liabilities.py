import math
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from fundline.models.economy.basis import Basis
from fundline.models.economy.curves import SpotCurve
from fundline.models.economy.index import Index
from fundline.models.economy.outlook import Experience, observed_salaries
from fundline.models.liabilities.benefits import STATUSES, Benefits, Section, Tranche
from fundline.models.liabilities.demographic_projection import DemographicProjection
from fundline.models.liabilities.demography import Demography
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.membership import Membership
from fundline.models.liabilities.mortality import LifeTable
from fundline.models.liabilities.values import Liabilities, benefits_paid
from support import reference
from support.plain_scheme import MEMBERS, RULES, START, expected
from support.published_tables import GAM_1971_MEN, PA90_MEN, published_table

TRANCHES = (
    Tranche("old", Indexation("rpi", cap=0.05), Indexation()),
    Tranche("new", Indexation("rpi", cap=0.025), Indexation("rpi", 0, 0.05)),
)
BENEFITS = Section((65, 65), TRANCHES, 1 / 60, "new", 12, 0.5)
MEN, WOMEN = (LifeTable(20, np.array(list(rates.values()))) for rates in (reference.MEN, reference.WOMEN))
LIVES = Demography((WOMEN, MEN.rated(-1)), True, 0.8, 3)
SCHEMA = {"status": str, "sex": str, "date_of_birth": pl.Date, "date_joined": pl.Date} | dict.fromkeys(
    ("salary", "pension_old", "pension_new"), pl.Float64
)
# The accuracy promised for sharing each member between two whole ages.
FLAT, ON_CURVES = 0.0006, 0.0006


def project(members=MEMBERS, benefits=BENEFITS, lives=LIVES):
    frame = pl.DataFrame(members, SCHEMA)
    return DemographicProjection(Membership(frame, Benefits((benefits,)), START), lives)


def aged(age, status="pensioner", **more):
    return {"status": status, "sex": "M", "date_of_birth": date(START.year - age, 12, 31), **more}


def single_life(number, rating=0):
    table = published_table(number).rated(rating)
    return Demography((table, table), before_retirement=False)


@pytest.mark.parametrize("rates", [(0.05, 0.03, 0.04), (0.01, 0.07, 0.08), (0.0, -0.01, 0.0)])
def test_cells_agree_with_following_every_member(rates):
    result = Liabilities(project(), Basis.stated(*rates))
    assert result.past_service.value_by("status") == approx(
        {status: expected(status, rates) for status in STATUSES}, rel=FLAT
    )
    assert result.if_actives_leave.past_service.value_by("status")["active"] == approx(
        expected("active", rates, leaving=True), rel=FLAT
    )


@pytest.mark.parametrize("frequency", [1, 12])
@pytest.mark.parametrize("deaths", [True, False])
@pytest.mark.parametrize("status", STATUSES)
@pytest.mark.parametrize("age", [17, 40, 65, 70, 104])
def test_at_whole_ages_they_agree_exactly(age, status, deaths, frequency):
    member = aged(age, status, salary=3e4, pension_old=1000, pension_new=2000)
    benefits, lives = replace(BENEFITS, payments_per_year=frequency), replace(LIVES, before_retirement=deaths)
    rules = RULES | {"frequency": frequency, "deaths_before_retirement": deaths}
    by_hand = reference.value_member(member, START, rules, *reference.flat(0.05, 0.03, 0.04))
    assert Liabilities(project([member], benefits, lives), Basis.stated(0.05, 0.03, 0.04)).past_service.value_by(
        "status"
    )[status] == approx(by_hand)


def test_caps_bite_on_forward_inflation_on_curves():
    # Spots are 2% + 0.05% t and 1% - 0.05% t, so forward inflation climbs through both caps.
    terms = np.array([1e-9, 200])
    nominal, real = SpotCurve(terms, 0.02 + 0.0005 * terms), SpotCurve(terms, 0.01 - 0.0005 * terms)

    def discount(t):
        return math.exp(-t * (0.02 + 0.0005 * t))

    def prices(t):
        return math.exp(t * (0.01 + 0.001 * t))

    result = Liabilities(project(), Basis.on_curves(nominal, real, 0, 0))
    for status in STATUSES:
        members = [member for member in MEMBERS if member["status"] == status]
        by_hand = sum(reference.value_member(member, START, RULES, discount, prices, prices) for member in members)
        assert result.past_service.value_by("status")[status] == approx(by_hand, rel=ON_CURVES)


def test_1971_gam_annuity_due_at_65():
    yearly = replace(BENEFITS, payments_per_year=1)
    result = Liabilities(
        project([aged(65, pension_old=1)], yearly, single_life(GAM_1971_MEN)), Basis.stated(0.08, 0, 0)
    )
    assert result.past_service.value_by("status")["pensioner"] == approx(8.600773, abs=5e-7)


def test_the_model_scheme_of_head_et_al():
    linked = (BENEFITS.tranches[0], Tranche("new", Indexation("rpi"), Indexation("rpi")))
    benefits, lives, basis = (
        Section((60, 60), linked, 1 / 60, "new", 1),
        single_life(PA90_MEN, -2),
        Basis.stated(0.08, 0.04, 0.06),
    )
    assert Liabilities(project([aged(60, pension_new=1)], benefits, lives), basis).past_service.value_by("status")[
        "pensioner"
    ] == approx(13.4422, abs=5e-5)
    actives = [aged(age, "active", salary=10 * min(age - 19, 10), pension_new=0) for age in range(20, 60)]
    result = Liabilities(project(actives, benefits, lives), basis)
    assert result.accrual_cost / result.salary_value() == approx(0.162, abs=5e-4)


def test_standard_rate_pays_for_a_years_accrual_out_of_monthly_salaries():
    member = aged(50, "active", salary=36_000, pension_new=0)
    rates = reference.flat(0.05, 0.03, 0.04)
    cost = reference.value_member(member | {"pension_new": 36_000 / 60}, START, RULES, *rates)
    alive = RULES["men"]
    pay = sum(3000 * (1.04 / 1.05) ** (m / 12) * alive(50 + m / 12) / alive(50) for m in range(12))
    result = Liabilities(project([member]), Basis.stated(0.05, 0.03, 0.04))
    assert (result.accrual_cost, result.salary_value()) == approx((cost, pay))


def test_a_life_past_the_end_of_the_table_dies_evenly_within_a_year():
    lives = Demography((WOMEN, LifeTable(60, np.array([0.1, 0.5]))))
    result = Liabilities(project([aged(70, pension_old=12)], lives=lives), Basis.stated(0, 0, 0))
    assert result.past_service.value_by("status")["pensioner"] == approx(sum(1 - month / 12 for month in range(12)))


def experience(months, inflation, margin=0.01):
    times = np.arange(months + 1) / 12
    prices = (1 + inflation) ** times
    return Experience({"rpi": Index.through(times, prices)}, observed_salaries(times, prices, times * np.nan, margin))


@pytest.mark.parametrize("months", [1, 7, 12])
def test_rolling_forward_as_assumed_adds_interest_and_accrual_and_takes_off_benefits(months):
    projection, basis, past = project(), Basis.stated(0.05, 0.03, 0.04), experience(months, 0.03)
    opening, closing = Liabilities(projection, basis), Liabilities(projection, basis, past)
    paid = sum(benefits_paid(projection, past, m / 12, (m + 1) / 12) * 1.05 ** (-m / 12) for m in range(months))
    rolled = (opening.past_service.value + opening.accrual_cost * months / 12 - paid) * 1.05 ** (months / 12)
    assert closing.past_service.value == approx(rolled, rel=1e-10)


def test_actual_inflation_is_capped_on_the_anniversary():
    single = replace(LIVES, proportion_married=0)
    basis = Basis.stated(0.05, 0.03, 0.04)
    rolled = Liabilities(project([aged(70, pension_new=1000)], lives=single), basis, experience(12, 0.13))
    survives = 1 - reference.MEN[69]
    fresh = reference.value_member(
        aged(71, pension_new=1050), START, RULES | {"married": 0}, *reference.flat(0.05, 0.03, 0.04)
    )
    assert rolled.past_service.value_by("status")["pensioner"] == approx(survives * fresh)


def test_rolled_forward_actives_leave_on_the_salary_and_service_they_have_reached():
    member = aged(50, "active", salary=30_000, pension_new=6000)
    rolled = Liabilities(project([member]), Basis.stated(0.05, 0.03, 0.04), experience(24, 0.09))
    later = aged(52, "deferred", pension_new=(6000 + 2 * 30_000 / 60) * 1.10**2)
    survives = RULES["men"](52) / RULES["men"](50)
    by_hand = survives * reference.value_member(later, START, RULES, *reference.flat(0.05, 0.03, 0.04))
    assert rolled.if_actives_leave.past_service.value_by("status")["active"] == approx(by_hand)


def test_cash_flows_sum_to_the_liability_at_no_interest():
    result = Liabilities(project(), Basis.stated(0, 0.03, 0.04), experience(5, 0.03))
    assert result.past_service.amounts.sum() == approx(result.past_service.value)
