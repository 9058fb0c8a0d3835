"""Each convention gets one warning, for just the members whom it affects, until a key chooses or replaces it."""

from datetime import date

import pytest

from support.extracts import CheckedExtract
from support.members import aged
from support.schemes import LEVEL, LPI, PENSIONS

CPI = {"index": "cpi"}
APRIL = {"increase_date": "1 April", "reference_month": 9}
MARCH = date(2022, 3, 31)
ORDERS = LEVEL | {"revaluation": {"index": "statutory", "cap": 0.05}}
GMP = {"gmp": True, "increase": {"fixed": 0.0}}
CAREER = LEVEL | {"career_average": CPI}


def rules(tranche=LEVEL, **keys):
    return {"retirement_age": 65, "spouse_fraction": 0.5, "tranches": {"main": tranche}} | keys


def member(age, status, pension=1000, **more):
    return aged(age, status, pension_main=pension, **more)


def left(year, pension=1000, **more):
    return member(60, "deferred", pension, date_left=date(year, 1, 1), **more)


# For each check: a scheme, its members, and the changes that silence the warning. The members with a pension of 1,000
# are affected, and those with any other are not.
CASES = {
    "death_before_retirement": (
        {"benefits": rules()},
        [member(40, "active"), member(50, "deferred"), member(66, "deferred", 7), member(60, "pensioner", 7)],
        [
            {"benefits": rules(death_before_retirement={"salary_multiple": 0})},
            {"benefits": rules(LEVEL | {"spouse_fraction_before_retirement": 0.5})},
            {"mortality": {"before_retirement": False}},
        ],
    ),
    "continuous_revaluation": (
        {"benefits": rules(LPI, deferred_pensions="revalued")},
        [left(2000), member(40, "active", 7)],
        [
            {"benefits": rules(ORDERS)},
            {"benefits": rules(LPI, deferred_pensions="at_leaving")},
            {"benefits": rules(LPI | {"revalued_to": "31 December"})},
            {"benefits": rules(LPI | {"revaluation": CPI | {"date": "1 April", "reference_month": 9}})},
            {"currency": "AUD"},
        ],
    ),
    "career_average_date": (
        {"benefits": rules(CAREER)},
        [member(40, "active"), left(2000, 7)],
        [{"benefits": rules(CAREER, **APRIL)}, {"currency": "EUR"}],
    ),
    "increase_date": (
        {"benefits": rules(LPI)},
        [member(70, "pensioner"), member(70, "dependant"), left(2000, 7)],
        [{"benefits": rules(LPI, **APRIL)}, {"benefits": rules()}, {"currency": "USD"}],
    ),
    "next_increase_included": (
        {"benefits": rules(LPI, **APRIL), "at": MARCH},
        [member(70, "pensioner"), left(2000, 7)],
        [
            {"benefits": rules(LPI, **APRIL, next_increase_included=False)},
            {"benefits": rules(LPI, **APRIL, next_increase_included=True)},
            {"benefits": rules(LPI, increase_date="1 June", reference_month=9)},
            {"benefits": rules(increase_date="1 April")},
        ],
    ),
    "unused_next_increase_included": (
        {"benefits": rules(LPI, **APRIL, next_increase_included=True)},
        [member(70, "pensioner"), left(2000, 7)],
        [{"at": MARCH}, {"benefits": rules(LPI, **APRIL, next_increase_included=False)}],
    ),
    "late_retirement": (
        {"benefits": rules(LEVEL | {"retirement_age": 60})},
        [member(61, "deferred"), member(62, "active"), member(59, "deferred", 7), member(70, "pensioner", 7)],
        [{"benefits": rules(LEVEL | {"retirement_age": 60}, late_retirement=0.0)}, {"benefits": rules()}],
    ),
    "late_retirement_in_service": (
        {"benefits": rules(late_retirement=0.08)},
        [member(66, "active"), member(61, "active", retirement_age=60), member(66, "deferred", 7)],
        [{"benefits": rules(late_retirement=0.08, late_retirement_in_service="uplift")}],
    ),
    "retire_at": (
        {"benefits": rules(LEVEL | {"retirement_age": 60})},
        [member(50, "deferred"), member(50, "active", 7, retirement_age=60), member(66, "deferred", 7)],
        [{"demographics": {"retire_at": "due"}}, {"benefits": rules()}],
    ),
    "married_at": (
        {"benefits": rules()},
        [
            member(80, "pensioner"),
            member(80, "pensioner", 7, married="no"),
            member(80, "pensioner", 7, spouse_sex="F"),
            member(80, "pensioner", 7, spouse_fraction=0.0),
            member(80, "dependant", 7),
        ],
        [
            {"demographics": {"married_at": "extract"}},
            {"demographics": {"proportion_married": 0.0}},
            {"benefits": rules(LEVEL | {"spouse_fraction": 0.0})},
        ],
    ),
    "gmp_fixed_rate": (
        {"benefits": rules(GMP), "at": date(2028, 12, 31)},
        [
            member(53, "deferred", date_left=date(2027, 4, 6)),
            member(53, "active"),
            member(53, "deferred", 7, date_left=date(2027, 4, 5)),
            member(53, "active", 7, sex="F"),
        ],
        [{"benefits": rules(GMP | {"revaluation": {"fixed": 0.03}})}],
    ),
    "gmp_step_up": (
        {"benefits": rules(GMP)},
        [member(62, "pensioner"), member(62, "pensioner", 7, sex="F"), member(62, "pensioner", 7, at_gmp_age_main=9)],
        [],
    ),
    "left_before_1986": ({"benefits": rules(ORDERS)}, [left(1985), left(1986, 7)], [{"benefits": rules()}]),
    "left_before_1991": (
        {"benefits": rules(ORDERS)},
        [left(1986), left(1990), left(1985, 7), left(1991, 7), left(1990, 7, date_joined=date(1985, 1, 1))],
        [{"benefits": rules()}],
    ),
}


@pytest.mark.parametrize("check", CASES)
def test_a_convention_is_warned_of_for_the_members_affected_until_it_is_chosen(tmp_path, check):
    scheme, members, remedies = CASES[check]
    affected = 5 * sum(each["pension_main"] == 1000 for each in members)
    warning = CheckedExtract(tmp_path, members=members * 5, **scheme).conventions()[check]
    assert warning.problem.endswith(f"affects {affected} members")
    assert warning.values == (f"pensions of {affected},000 a year",)
    assert warning.rows == () and warning.file.endswith("scheme.toml")

    unaffected = [each for each in members if each["pension_main"] != 1000]
    assert check not in CheckedExtract(tmp_path, members=unaffected, **scheme).conventions()
    for remedy in remedies:
        assert check not in CheckedExtract(tmp_path, members=members, **scheme | remedy).conventions(), remedy


def test_the_stake_counts_groups_and_the_formula_but_not_pensions_that_have_ended(tmp_path):
    active = member(40, "active", None, salary=30_000, date_joined=date(2011, 12, 31), head_count=10)
    members = [*[active] * 5, member(50, "deferred", 400), member(50, "deferred", pension_ends=date(2020, 1, 1))]
    warning = CheckedExtract(tmp_path, PENSIONS, members, amounts="each").conventions()["death_before_retirement"]
    assert warning.problem.endswith("51 members")
    assert warning.values == ("pensions of 250,400 a year",)  # 50 x 10/60 x 30,000, and 400


def test_only_the_tranches_and_sections_affected_are_at_stake(tmp_path):
    sections = {"staff": {"tranches": {"main": LPI, "flat": LEVEL}}, "works": {"tranches": {"main": LEVEL}}}
    members = [member(70, "pensioner", section="staff", pension_flat=7), member(70, "pensioner", section="works")]
    checked = CheckedExtract(tmp_path, {"retirement_age": 65, "sections": sections}, members * 5)
    assert checked.conventions()["increase_date"].values == ("pensions of 5,000 a year",)


def test_a_pension_that_is_assumed_to_be_taken_late_needs_an_uplift(tmp_path):
    benefits = rules(LEVEL | {"retirement_age": 60})
    checked = CheckedExtract(tmp_path, benefits, [member(50, "deferred")], lives={"retire_at": "normal"})
    assert "late_retirement" in checked.conventions()


def test_deferred_pensions_revalued_to_a_day_in_april_may_include_the_next_one(tmp_path):
    def checks(**keys):
        benefits = rules(ORDERS, revalued_to="6 April", increase_date="1 January", **keys)
        return {
            check for check in CheckedExtract(tmp_path, benefits, [left(2000)], MARCH).conventions() if "next" in check
        }

    assert checks() == {"next_increase_included"}
    assert checks(next_increase_included=True) == set()


def test_one_members_pension_is_kept_out_of_the_text_that_reports_print(tmp_path):
    warning = CheckedExtract(tmp_path, rules(), [member(50, "deferred", 4321)]).conventions()["death_before_retirement"]
    assert warning.problem.endswith("affects 1 member") and "4,321" in warning.message()


def test_a_waiver_for_the_settings_file_accepts_a_convention(tmp_path):
    waiver = '[[waive]]\nfile = "scheme.toml"\ncheck = "married_at"\nreason = "As at the last valuation"\n'
    (tmp_path / "decisions.toml").write_text(waiver)
    checked = CheckedExtract(tmp_path, rules(), [member(80, "pensioner"), member(50, "deferred")])
    severities = {each.check: each.severity for each in checked.folder.decided(checked.conventions().values())}
    assert severities == {"married_at": "note", "death_before_retirement": "warning"}


def test_children_are_warned_of_unless_their_pensions_stop(tmp_path):
    children = [member(age, "dependant") for age in (10, 20, 30)]
    children.append(member(12, "dependant", pension_ends=date(2030, 1, 1)))
    assert CheckedExtract(tmp_path, rules(), children).rows("dependant_age") == [1, 2]
    assert CheckedExtract(tmp_path, rules(children_until=18), children).rows("dependant_age") == [2]
    assert CheckedExtract(tmp_path, rules(children_until=23), children).rows("dependant_age") == []
