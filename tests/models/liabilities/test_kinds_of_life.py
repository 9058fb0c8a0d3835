"""Each kind of life's mortality, and when the proportion married applies. The defaults are in support/core.py."""

from datetime import date

import pytest
from pytest import approx

from fundline.models.arrays import Scale
from support.core import life_table, lives, pensions, service_table
from support.members import aged
from support.uk_core import payments

WITH_SPOUSES = pensions(spouse_fraction=0.5)


def tables(q, last_age=67):
    return life_table(q, last_age), life_table(q, last_age)


EACH_KIND = lives(
    q=0.1,
    dependants_mortality=tables(0.2),
    ill_health_mortality=tables(0.3),
    mortality_by_pension=((2000, tables(0.05)), (4000, tables(0.01))),
)


@pytest.mark.parametrize(
    ("member", "q"),
    [
        (aged(65, pension_main=1999), 0.1),
        (aged(65, pension_main=2000), 0.05),
        (aged(65, pension_main=1500, head_count=3), 0.1),
        (aged(65, "deferred", pension_main=5000), 0.01),
        (aged(65, pension_main=5000, ill_health="yes"), 0.3),
        (aged(65, "dependant", pension_main=5000), 0.2),
    ],
)
def test_each_life_has_the_table_for_its_kind(member, q):
    first, second, _ = payments(pensions(), member, EACH_KIND)
    assert second / first == approx(1 - q)


def test_rating_lives_younger_reaches_every_table():
    members = [aged(67, pension_main=5000), aged(67, "dependant", pension_main=100)]
    members.append(aged(67, pension_main=10, ill_health="yes"))
    assert payments(pensions(), members, EACH_KIND.younger(1)) == approx([5110, 4950 + 80 + 7])


def test_the_table_for_before_retirement_holds_up_to_its_last_age():
    demography = lives(q=0.1, unretired_mortality=tables(0.02, last_age=63))
    assert payments(pensions(), aged(62, "deferred", pension_main=1000), demography)[3] == approx(1000 * 0.98**2 * 0.9)


def test_a_future_pensioner_in_ill_health_has_that_table():
    table = service_table(ill_health={60: 0.5})
    demography = lives(service=(table, table), ill_health_mortality=tables(0.3))
    found = payments(pensions(), aged(60, "active", salary=30_000, pension_main=1000), demography)
    assert found[:3] == approx([250, 250 * 0.7 + 250, 250 * 0.7**2 + 250 * 0.7])


@pytest.mark.parametrize(
    ("married_at", "widows"),
    [
        ("extract", 0.7 * 0.9),  # married at 67, and she lives a year
        ("retirement", 0.9 * 0.9**3),  # married at 65, and she lives three years
        ("death", 0.65 * 0.9 / 0.95),  # married at 67.5, and she lives half a year
    ],
)
def test_the_proportion_married_applies_at_the_age_that_is_set(married_at, widows):
    by_age = (Scale.level(0.0), Scale((65, 70), (0.9, 0.4)))
    demography = lives(spouses_mortality=tables(0.1, last_age=68), proportion_married=by_age, married_at=married_at)
    assert payments(WITH_SPOUSES, aged(67, pension_main=1000), demography) == approx([1000, 500 * widows])


def test_spouses_have_been_dying_since_the_date_of_retirement():
    demography = lives(spouses_mortality=tables(0.1, last_age=68), proportion_married=0.8, married_at="retirement")
    member = aged(67, pension_main=1000, date_retired=date(2016, 12, 31))
    assert payments(WITH_SPOUSES, member, demography)[1] == approx(500 * 0.8 * 0.9**6)
