"""The extract's optional columns, its rules by tranche, its tables by kind of life, and its reconciliation."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from fundline.checks.findings import Refusal
from fundline.checks.member_limits import demography_key
from fundline.checks.members import members_table
from fundline.checks.reconciliation import reconcile, without_stopped_pensions
from fundline.models.liabilities.benefits import Benefits, EarlierAccrual, Section, Tranche
from fundline.models.liabilities.indexation import Indexation
from fundline.models.liabilities.mortality import LifeTable
from fundline.pipelines.readers.frames import read_frame
from fundline.pipelines.readers.tables import read_table
from fundline.pipelines.settings.decisions import Correction
from fundline.pipelines.settings.file_layout import Layout
from fundline.pipelines.workspace.input_file import InputFile
from support.extracts import CheckedExtract, quick_judge
from support.members import AT, aged, frame
from support.schemes import LEVEL

MAIN = Tranche("main", Indexation(), Indexation())
PLAIN = Benefits((Section((65, 65), (MAIN,)),))
GROUPS = "id,status,sex,dob,pension,Member count\na,pensioner,M,1950-01-01,8000,40\nb,pensioner,F,1950-01-01,500,\n"
LATER = date(2022, 12, 31)


def rules(**tranches):
    return {"retirement_age": 65, "tranches": {"main": LEVEL} | tranches}


def read(text, amendments=(), **layout):
    return read_table(InputFile("members.csv", text.encode()), members_table(PLAIN, AT), Layout(**layout), amendments)


def refusal(step):
    with pytest.raises(Refusal) as refused:
        step()
    return [(finding.column, finding.rows) for finding in refused.value.findings]


def tables(first_age, last_age=120):
    table = LifeTable(first_age, np.full(last_age - first_age + 1, 0.01))
    return table, table


def test_a_groups_amounts_are_read_as_the_layout_says_and_never_guessed():
    assert read(GROUPS, amounts="each").frame["pension_main"].to_list() == [8000, 500]
    assert read(GROUPS, amounts="total").frame.select("pension_main", "head_count").rows() == [(200, 40), (500, 1)]
    assert refusal(lambda: read(GROUPS)) == [("head_count", ())]
    assert read(GROUPS.replace(",40", ",1")).warnings == ()
    assert refusal(lambda: read(GROUPS.replace(",40", ",0"), amounts="total")) == [("head_count", (2,))]
    with pytest.raises(Refusal, match="has no column head_count"):
        read(GROUPS.replace("Member count", "N"), amounts="each")


def test_a_frame_of_groups_has_the_same_protection():
    members = frame([aged(70, pension_main=8000, head_count=40)])
    assert refusal(lambda: read_frame("members", members, members_table(PLAIN, AT))) == [("head_count", ())]
    assert read_frame("members", members, members_table(PLAIN, AT), "total").frame["pension_main"][0] == 200


@pytest.mark.parametrize(
    ("amounts", "total", "agrees"),
    [("total", 8500, True), ("total", 700, False), ("total", 320500, False), ("each", 320500, True)],
)
def test_a_control_total_is_of_the_amounts_as_the_file_means_them(amounts, total, agrees):
    reading = read(f"{GROUPS}Total for 41 members,,,,{total},41\n", amounts=amounts)
    assert [each.column for each in reading.warnings if each.check == "total"] == ([] if agrees else ["pension_main"])


def test_a_correction_is_in_the_files_own_terms():
    correction = Correction(
        file="members.csv", member="a", column="pension_main", was="8000", value=6000, reason="Letter"
    )
    assert read(GROUPS, [correction], amounts="total").frame["pension_main"][0] == 150


def test_a_pension_may_end_far_ahead_in_a_year_of_two_digits():
    text = "id,status,sex,dob,pension,Pension end date\na,dependant,M,2015-01-01,800,31/12/37\n"
    assert read(text).frame["pension_ends"][0] == date(2037, 12, 31)


@pytest.mark.parametrize(
    "tranche",
    [
        LEVEL | {"deferred_pensions": "at_leaving"},
        LEVEL | {"revaluation": {"index": "statutory", "cap": 0.05}},
        {"gmp": True, "increase": {"fixed": 0.0}},
    ],
)
def test_a_date_of_leaving_is_needed_only_with_a_pension_that_depends_on_it(tmp_path, tranche):
    members = [aged(50, "deferred", pension_main=1, pension_old=amount) for amount in (None, 0, 5)]
    assert refusal(lambda: CheckedExtract(tmp_path, rules(old=tranche), members)) == [("date_left", (3,))]


def test_vesting_needs_a_date_of_joining(tmp_path):
    benefits = rules() | {"accrual": "1/60", "vesting_years": 2, "before_vesting": "nothing"}
    members = [aged(30, "active", salary=3e4, pension_main=100), aged(30, "deferred", pension_main=100)]
    assert refusal(lambda: CheckedExtract(tmp_path, benefits, members)) == [("date_joined", (1,))]


def test_the_formula_outlasts_a_closure_but_covers_no_career_average_service():
    career = Tranche("career", Indexation(), Indexation(), career_average=Indexation())
    periods = (EarlierAccrual(date(2010, 1, 1), 0.02, "career"), EarlierAccrual(date(2020, 1, 1), 0.02, "main"))
    table = members_table(Benefits((Section((65, 65), (MAIN, career), earlier_accrual=periods),)), AT)
    blank = {"pension_main": None, "pension_career": None}
    members = [
        aged(50, "active", date_joined=date(year, 1, 1), salary=salary, **blank)
        for year, salary in ((2012, 3e4), (2005, 3e4), (2012, None))
    ]
    assert sorted(refusal(lambda: read_frame("x", frame(members), table))) == [("pension_main", (2,)), ("salary", (3,))]


def test_data_that_changes_nothing_or_leaves_nothing_is_queried(tmp_path):
    benefits = rules(gmp={"gmp": True, "increase": {"fixed": 0.0}}, bridge=LEVEL | {"ends_at_age": 66})
    members = [
        aged(62, pension_main=1, pension_gmp=5, at_gmp_age_gmp=9, pension_ends=LATER, ill_health="no"),
        aged(62, sex="F", pension_gmp=5, at_gmp_age_gmp=9),
        aged(63, pension_main=1, at_gmp_age_gmp=9, pension_ends=date(2021, 1, 1)),
        aged(66.5, pension_bridge=1, ill_health="yes"),
        aged(66.6, pension_bridge=1, ends_at_age=67),
    ]
    checked = CheckedExtract(tmp_path, benefits, members)
    assert {finding.check: finding.rows for finding in checked.findings()} == {
        "unused_at_gmp_age_gmp": (2, 3),
        "unused_pension_ends": (3,),
        "unused_pension_bridge": (4,),
        "unused_ill_health": (4,),
    }
    assert CheckedExtract(tmp_path, rules(), [aged(62, pension_main=1, ends_at_age=67)]).rows("unused_ends_at_age") == [
        1
    ]


@pytest.mark.parametrize(
    ("lives", "too_young", "too_old"),
    [
        ({"mortality": tables(50)}, [1], []),
        ({"mortality": tables(50), "unretired_mortality": tables(20, 60)}, [], []),
        ({"dependants_mortality": tables(65), "spouses_mortality": tables(20)}, [2], []),
        ({"spouses_mortality": tables(58)}, [3], []),
        ({"ill_health_mortality": tables(61)}, [3], []),
        ({"mortality_by_pension": ((5000, tables(20, 80)),)}, [], [4]),
    ],
)
def test_each_kind_of_life_is_checked_against_its_own_table(tmp_path, lives, too_young, too_old):
    members = [
        aged(30, "deferred", pension_main=1),
        aged(60, "dependant", pension_main=1),
        aged(60, pension_main=1, ill_health="yes"),
        aged(90, pension_main=9000),
        aged(90, pension_main=1),
    ]
    benefits = rules(main=LEVEL | {"spouse_fraction": 0.5})
    checked = CheckedExtract(tmp_path, benefits, members, lives=lives)
    assert (checked.rows("years_in_table"), checked.rows("years_left_in_table")) == (too_young, too_old)
    assert demography_key(checked.demography) != demography_key(CheckedExtract(tmp_path, benefits, members).demography)


def test_a_section_is_checked_against_its_own_tables(tmp_path):
    members = [aged(60, pension_main=number, section=name) for number, name in enumerate(("staff", "works"), 1)]
    checked = CheckedExtract(tmp_path, rules() | {"sections": {"staff": {}, "works": {}}}, members)
    shared = checked.demography
    checked.demography = replace(shared, by_section={"works": replace(shared, mortality=tables(65))})
    assert checked.rows("years_in_table") == [2]
    assert demography_key(checked.demography) != demography_key(shared)


def test_a_table_that_no_life_uses_is_queried(tmp_path):
    further = tables(20)
    lives = {"ill_health_mortality": further, "spouses_mortality": further, "mortality_by_pension": ((5000, further),)}
    unused = CheckedExtract(tmp_path, rules(), [aged(70, pension_main=1)], lives=lives).findings()
    assert [each.check.removeprefix("unused_mortality_") for each in unused] == ["ill_health", "by_pension", "spouses"]
    members = [aged(70, pension_main=6000), aged(45, pension_main=1, ill_health="yes")]
    assert CheckedExtract(tmp_path, rules() | {"spouse_fraction": 0.5}, members, lives=lives).findings() == []


def test_a_pension_that_was_due_to_stop_is_neither_a_death_nor_a_surprise(tmp_path):
    benefits = rules(bridge=LEVEL | {"ends_at_age": 66}) | {"children_until": 18}
    staying = [aged(70 + number, pension_main=100, pension_bridge=0) for number in range(30)]
    bridged = aged(65.5, pension_main=100, pension_bridge=100)
    gone = [
        aged(17.5, "dependant", pension_main=100),
        aged(20, "dependant", pension_main=100, pension_ends=date(2022, 6, 30)),
        aged(10, "dependant", pension_main=100),
    ]
    before = CheckedExtract(tmp_path, benefits, [*staying, bridged, *gone])
    now = CheckedExtract(tmp_path, benefits, [*staying, bridged | {"pension_bridge": 0}], at=LATER)
    expected = without_stopped_pensions(before.frame, before.benefits, AT, LATER)
    result = reconcile(expected, now.frame, 1, {}, "earlier.csv", quick_judge)
    assert (result.movements["exited"], result.movements["died"]) == (2, 1)
    assert [(finding.check, finding.rows) for finding in result.findings] == [("presumed_dead", (34,))]


def test_grouped_extracts_are_compared_by_their_totals():
    def compared(later):
        result = reconcile(read(GROUPS, amounts="total").frame, later.frame, 1, {}, "earlier.csv", quick_judge)
        assert result.movements == {} and "no movements are counted" in result.findings[0].problem
        return [finding.check for finding in result.findings[1:]]

    assert compared(read(GROUPS.replace(",40", ",39"), amounts="total")) == []
    assert compared(read(GROUPS.replace("8000,40", "2000,10"), amounts="total")) == ["headcount"]
    assert compared(read(GROUPS, amounts="each")) == ["pensions"]
