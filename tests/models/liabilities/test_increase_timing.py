"""Pensions that all rise on one date each year, worked by hand on the defaults of support/core.py.

Monthly payments are in advance, so the one numbered 0 is for January 2022, and the one numbered 3 is for April.
"""

from dataclasses import replace
from datetime import date

import pytest
from pytest import approx

from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from support.core import basis, fixed, lives, monthly, past_prices, pensions, service_table, tranche, valued, yearly
from support.members import AT, aged

APRIL = IncreaseDate(month=4, day=1, reference_month=9)
PROPORTIONATE = replace(APRIL, proportionate=True)
TEN_PER_CENT = fixed(0.1)
# Prices rose by 8% in the year to September 2021, and by 1% in the three months since.
HISTORY = {"rpi": past_prices({-1.25: 1, -0.25: 1.08, 0: 1.08 * 1.01})}


def payments(increase_date, member, increase=TEN_PER_CENT, demography=None, on=None):
    """The monthly payments on a pension of 100 a month."""
    section = pensions(tranche(increase=increase), payments_per_year=12, increase_date=increase_date)
    member = member | {"pension_main": 1200.0}
    return monthly(valued(section, member, demography or lives(last_age=70), on, history=HISTORY).past_service)


@pytest.mark.parametrize(("month", "day", "before"), [(4, 1, 3), (4, 2, 4), (1, 1, 0), (12, 1, 11), (12, 31, 12)])
def test_the_first_payment_on_or_after_the_date_has_the_increase(month, day, before):
    expected = [100] * before + [110] * 12 + [121]
    assert payments(IncreaseDate(month, day, 9), aged(65))[: len(expected)] == approx(expected)


@pytest.mark.parametrize(
    ("reference_month", "end"), [(9, date(2021, 9, 30)), (3, date(2022, 3, 31)), (4, date(2021, 4, 30))]
)
def test_the_reference_month_is_the_latest_that_is_over_by_the_increase(reference_month, end):
    assert replace(APRIL, reference_month=reference_month).reference(AT) == end


def test_inflation_to_the_reference_month_sets_each_increase():
    by_month = payments(APRIL, aged(65), Indexation("rpi"), on=basis(inflation=0.04))
    assert by_month[:16] == approx([100] * 3 + [108] * 12 + [108 * 1.01 * 1.04**0.75])


@pytest.mark.parametrize(("retired", "rise"), [(date(2021, 10, 19), 4.5), (date(2020, 12, 31), 10), (None, 10)])
def test_a_proportionate_increase_covers_the_time_since_retiring(retired, rise):
    # 19 October is 0.2 of a year before the extract, and so 0.45 before April.
    expected = [100] * 3 + [100 + rise] * 12 + [(100 + rise) * 1.1]
    assert payments(PROPORTIONATE, aged(65, date_retired=retired))[:16] == approx(expected)


@pytest.mark.parametrize(("increase_date", "first"), [(APRIL, 110), (PROPORTIONATE, 100 * 1.1**0.25)])
def test_a_pension_that_starts_in_january_has_its_first_increase_in_april(increase_date, first):
    expected = [0] * 12 + [100] * 3 + [first] * 12 + [first * 1.1]
    assert payments(increase_date, aged(64, "deferred"))[:28] == approx(expected)


@pytest.mark.parametrize(("age", "in_january_2023"), [(64.4, 100), (64.8, 110)])
def test_a_new_pension_has_the_years_increase_only_if_the_birthday_comes_first(age, in_january_2023):
    # One is 65 in August 2022, and the other in March.
    assert payments(APRIL, aged(age, "deferred"))[12:16] == approx([in_january_2023] * 3 + [in_january_2023 * 1.1])


def test_a_pension_that_starts_before_april_has_that_aprils_own_increase():
    assert payments(APRIL, aged(64.8, "deferred"), Indexation("rpi"))[14:16] == approx([108, 108 * 1.01])


def test_a_member_who_is_overdue_to_retire_has_the_next_increase():
    assert payments(APRIL, aged(65.4, "deferred"))[:4] == approx([100, 100, 100, 110])


def test_a_pension_that_starts_at_any_time_waits_half_a_year_on_average_for_its_first_increase():
    # Half retire in the year from age 62. A quarter start on 1 January 2023, and go without a quarter of April's rise.
    table = service_table(retirement={62: 0.5})
    by_month = payments(APRIL, aged(62, "active"), demography=lives(service=(table, table)))
    started_in_2022 = 25 * 1.1**0.75
    assert by_month[14:16] == approx([started_in_2022 + 25, started_in_2022 * 1.1 + 25 * 1.1**0.75])


def test_an_early_pension_that_starts_on_a_birthday_has_the_next_increase_in_full():
    half_retire_at_63 = service_table(on_birthday={63: 0.5})
    demography = lives(service=(half_retire_at_63, half_retire_at_63))
    assert payments(APRIL, aged(62, "active"), demography=demography)[12:16] == approx([50] * 3 + [55])


@pytest.mark.parametrize("month", [1, 4])
def test_a_new_yearly_pension_has_one_increase_between_payments(month):
    section = pensions(tranche(increase=TEN_PER_CENT), increase_date=IncreaseDate(month, 1, 9))
    flows = valued(section, aged(64, "deferred", pension_main=1000.0)).past_service
    assert yearly(flows) == approx([0, 1000, 1100, 1210])
