"""What is read from an extract before any assumption is made: its sections, its totals and the prices that it needs."""

from datetime import date

import pytest
from pytest import approx

from fundline.models.liabilities import member_kernels
from fundline.models.liabilities.benefits import Benefits, LumpSum, Section
from fundline.models.liabilities.indexation import IncreaseDate, Indexation
from fundline.models.liabilities.membership import history_needed
from support.core import SIXTIETHS, membership, pensions, tranche, valued
from support.members import AT, aged, frame

MEMBERS = [
    aged(40, "active", salary=30_000.0, date_joined=date(2011, 12, 31)),
    aged(50, "active", "F", salary=60_000.0, date_joined=date(2016, 12, 31)),
    aged(55, "deferred", salary=99_000.0, pension_main=700.0),  # the salary is that on leaving
]


def test_the_summary_counts_only_actives_salaries():
    assert membership(pensions(**SIXTIETHS), MEMBERS).summary() == {
        "active": approx({"members": 2, "average_age": 45, "pensions": 5000 + 5000, "payroll": 90_000}),
        "deferred": approx({"members": 1, "average_age": 55, "pensions": 700, "payroll": 0}),
    }


def test_the_mean_age_at_joining():
    assert membership(pensions(**SIXTIETHS), MEMBERS).mean_entry_age() == approx((30 + 45) / 2)


def test_entrants_have_the_actives_payroll_and_no_pension():
    summary = membership(pensions(**SIXTIETHS), MEMBERS).entrants(28).summary()
    assert summary == {"active": approx({"members": 2, "average_age": 28, "pensions": 0, "payroll": 90_000})}


def test_each_member_is_valued_on_the_rules_of_their_own_section():
    sections = [
        pensions(name="staff"),
        pensions(name="executive", retirement_age=(60, 60)),
        Section((65, 65), name="fund", lump_sum=LumpSum(0.1)),
        pensions(name="empty"),
    ]
    members = [
        aged(55, "deferred", section="executive", pension_main=100.0),
        MEMBERS[0] | {"section": "fund"},
        aged(55, "deferred", section="staff", pension_main=100.0),
    ]
    result = valued(sections, members)
    assert result.projection.member_values(result.outlook) == approx([800, 30_000, 300])
    assert result.past_service.value_by("section") == approx({"executive": 800, "fund": 30_000, "staff": 300})


def test_no_member_is_lost_between_blocks(monkeypatch):
    monkeypatch.setattr(member_kernels, "BLOCK", 8)
    amounts = [2.0**number for number in range(20)]
    result = valued(pensions(), [aged(67, pension_main=amount) for amount in amounts])
    assert result.past_service.value == approx(sum(amounts), rel=1e-12)
    assert result.projection.member_values(result.outlook) == approx(amounts)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [({"status": "retired"}, "not recognised"), ({"sex": "X"}, "not recognised"), ({"sex": None}, "has no status")],
)
def test_a_member_who_cannot_be_placed_is_refused(mistake, message):
    with pytest.raises(ValueError, match=message):
        membership(pensions(), [MEMBERS[0], MEMBERS[1] | mistake])


@pytest.mark.parametrize("rule", ["revaluation", "increase", "career_average"])
def test_the_indices_are_those_of_every_rule(rule):
    assert Benefits((pensions(tranche(**{rule: Indexation("cpi")})),)).indices == ["cpi"]


@pytest.mark.parametrize(
    ("revaluation", "needed"),
    [
        (Indexation("rpi"), {"cpi": date(2020, 9, 30)}),  # with no limit, the past has no bearing on the future
        (Indexation("cpi", cap=0.05), {"cpi": date(2005, 6, 30)}),
        (
            Indexation("cpi", cap=0.05, rpi_until=date(2010, 9, 30)),
            {"rpi": date(2005, 6, 30), "cpi": date(2010, 9, 30)},
        ),
    ],
)
def test_prices_are_needed_for_the_next_increase_and_back_to_the_first_leaver(revaluation, needed):
    section = pensions(tranche("main", revaluation, Indexation("cpi")), increase_date=IncreaseDate(4, 1, 9))
    leavers = [
        aged(55, "deferred", date_left=date(year, 6, 30), pension_main=pension)
        for year, pension in ((1999, 0.0), (2005, 100.0), (2015, 100.0))
    ]
    assert history_needed(frame(leavers), Benefits((section,)), AT) == needed
