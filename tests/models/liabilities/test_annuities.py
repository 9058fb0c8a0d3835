"""Pensions in payment, spouses' pensions and guarantees, worked by hand on the defaults of support/core.py."""

from datetime import date

import pytest
from pytest import approx

from support.core import life_table, lives, monthly, pensions, valued, yearly
from support.members import aged

# A tenth of women die each year and half of men. Four in five are married, with the husband two years older.
COUPLES = lives(0.5, women=life_table(0.1), proportion_married=0.8, husband_older_by=2)
HALF_TO_SPOUSE = pensions(spouse_fraction=0.5)
MAN_OF_65 = [1, 0.5, 0.25, 0, 0]  # the chance of being alive in each year
WOMAN_OF_63 = [1, 0.9, 0.81, 0.729, 0.6561]


def payments(section, member, demography):
    return yearly(valued(section, member, demography).past_service)


def with_reversion(member_alive, reversion, spouse_alive):
    """The yearly payments on a pension of 1,000, up to the last."""
    chances = zip(member_alive, spouse_alive, strict=True)
    amounts = [1000 * (alive + reversion * (1 - alive) * spouse) for alive, spouse in chances]
    return [amount for amount in amounts if amount]


def test_a_yearly_pension_is_paid_in_advance_to_survivors():
    assert payments(pensions(), aged(65, pension_main=1000), lives(0.1)) == approx([1000, 900, 810])


def test_monthly_payments_follow_deaths_that_are_even_over_the_year():
    flows = valued(pensions(payments_per_year=12), aged(65, pension_main=1200), lives(0.12)).past_service
    assert monthly(flows)[:13] == approx([100 - month for month in range(13)])


def test_a_member_between_birthdays_is_shared_between_two_ages():
    # 73 days is a fifth of the year since he was 65, so a fifth of him is 66, and gets only two payments.
    assert payments(pensions(), aged(65.2, pension_main=1000), lives()) == approx([1000, 1000, 800])


def test_a_man_leaves_a_younger_widow():
    expected = with_reversion(MAN_OF_65, 0.5 * 0.8, WOMAN_OF_63)
    assert payments(HALF_TO_SPOUSE, aged(65, pension_main=1000), COUPLES) == approx(expected)


def test_a_woman_leaves_an_older_widower():
    expected = with_reversion(WOMAN_OF_63, 0.5 * 0.8, MAN_OF_65)
    assert payments(HALF_TO_SPOUSE, aged(63, sex="F", pension_main=1000), COUPLES) == approx(expected)


def test_a_dependant_leaves_no_spouse():
    assert payments(HALF_TO_SPOUSE, aged(65, "dependant", pension_main=1000), COUPLES) == approx([1000, 500, 250])


@pytest.mark.parametrize(
    ("stated", "reversion", "spouse_alive"),
    [
        ({"married": "no"}, 0, WOMAN_OF_63),
        ({"married": "yes"}, 0.5, WOMAN_OF_63),
        ({"spouse_fraction": 0.37}, 0.37 * 0.8, WOMAN_OF_63),
        ({"spouse_date_of_birth": date(1957, 12, 31)}, 0.5, [1, 0.9, 0.81, 0.729, 0]),  # she is 64
        ({"spouse_sex": "M"}, 0.5, MAN_OF_65),
    ],
)
def test_what_the_extract_says_of_a_spouse_replaces_the_assumption(stated, reversion, spouse_alive):
    expected = with_reversion(MAN_OF_65, reversion, spouse_alive)
    assert payments(HALF_TO_SPOUSE, aged(65, pension_main=1000, **stated), COUPLES) == approx(expected)


@pytest.mark.parametrize(("years", "expected"), [(2, [0, 900, 900, 729]), (5, [0, 900, 900, 900, 900, 900])])
def test_a_guarantee_runs_from_retirement_even_past_the_end_of_the_table(years, expected):
    member = aged(64, "deferred", pension_main=1000)
    assert payments(pensions(guarantee_years=years), member, lives(0.1)) == approx(expected)


@pytest.mark.parametrize(
    ("member", "expected"),
    [
        (aged(65, date_retired=date(2020, 12, 31)), [1000, 1000, 810]),  # two years are left
        (aged(65, date_retired=date(2021, 10, 19)), [1000, 1000, 0.8 * 1000 + 0.2 * 810]),  # 2.8 years are left
        (aged(65), [1000, 1000, 1000]),  # with no date, he is taken to have retired at 65
        (aged(65, sex="F"), [1000, 900, 810]),  # and she at 60
        (aged(65, retirement_age=64), [1000, 1000, 810]),
        (aged(65, "dependant"), [1000, 900, 810]),
    ],
)
def test_a_pensioner_has_what_is_left_of_the_guarantee(member, expected):
    section = pensions(retirement_age=(60, 65), guarantee_years=3)
    assert payments(section, member | {"pension_main": 1000}, lives(0.1)) == approx(expected)


def test_a_spouse_is_paid_alongside_the_guarantee():
    section = pensions(spouse_fraction=0.5, guarantee_years=2)
    assert payments(section, aged(65, pension_main=1000), COUPLES)[1] == approx(1000 + 0.5 * 400 * 0.9)


def test_a_monthly_reversion_needs_the_member_dead_and_the_spouse_alive_in_that_month():
    section = pensions(spouse_fraction=0.5, payments_per_year=12)
    by_month = monthly(valued(section, aged(65, pension_main=1200), COUPLES).past_service)
    assert by_month[6] == approx(100 * (0.75 + 0.4 * 0.25 * 0.95))
