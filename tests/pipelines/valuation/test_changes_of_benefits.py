"""Dated changes of benefits in the monthly run, against the separate calculation in `support.reference`."""

from datetime import date

import pytest
from pytest import approx

from fundline.pipelines import api
from support import reference
from support.workspaces import MEMBERS, RULES, START, edit, extract_text, nodes

JANUARY, FEBRUARY, MARCH = date(2022, 1, 31), date(2022, 2, 28), date(2022, 3, 31)
ACTIVES = [member for member in MEMBERS if member["status"] == "active"]
CLOSED = "\n[from.2022-02-28.benefits]\naccrual = 0\n"
LEFT = CLOSED + "salary_link = false\n"
CARE = """
[from.2022-01-31.benefits]
accruing_tranche = "care"
tranches.care = { career_average = { fixed = 0.02 }, revaluation = { fixed = 0.02 }, increase = { fixed = 0.0 } }
"""
LEAVING_BASIS = '\n[bases.leaving]\nmethod = "bond_yields"\ncurve = true\nactives_leave = true\n'


def causes(firm, month, basis="gilts", side="liability"):
    query = f"SELECT cause, {side} AS amount FROM changes WHERE date = '{month}' AND basis = '{basis}'"
    return {row["cause"]: row["amount"] for row in firm("sql", query, "--json").json if row["amount"] is not None}


def ran(firm, first, last=None):
    result = firm.run(first, last)
    assert result.status == 0, result.err
    return result.err


def actives_at_start(served, linked_for=99):
    """The actives' value at the extract's date, with more years `served`, and revaluation after `linked_for` years."""
    discount, prices, salaries = reference.flat(0.04, 0.03, 0.04)
    total = 0
    for member in ACTIVES:
        to_retirement = max(65 - reference.exact_years(member["date_of_birth"], START), 0)
        by_formula = member["salary"] / 60 * reference.exact_years(member["date_joined"], START)
        new = member.get("pension_new", by_formula) + member["salary"] / 60 * min(served, to_retirement)
        for tranche, pension, revaluation in (("old", member.get("pension_old", 0), 1.03), ("new", new, 1.025)):
            only_this = member | {"pension_old": 0, "pension_new": 0, f"pension_{tranche}": pension}

            def growth(t, revaluation=revaluation):
                return salaries(min(t, linked_for)) * revaluation ** max(t - linked_for, 0)

            total += reference.value_member(only_this, START, RULES, discount, prices, growth)
    return total


def test_a_closure_restates_no_earlier_month_even_one_that_is_signed_off(rerun):
    assert rerun("sign-off", "--month", "2022-01", "--by", "The actuary").status == 0
    before = {month: rerun.figures("--month", month) for month in ("2021-12", "2022-01")}
    rerun.add(LEFT)
    outstanding = rerun("status", "--json").json["outstanding"]
    assert [each["date"] for each in outstanding if each["date"] <= str(FEBRUARY)] == [str(FEBRUARY)]
    ran(rerun, "2021-12", "2022-02")
    assert {month: rerun.figures("--month", month) for month in before} == before
    assert rerun("verify").status == 0


def test_earlier_months_have_the_same_ids_when_valued_afresh_with_the_change(published, firm):
    firm.add(LEFT)
    ran(firm, "2022-01")
    ids = [{each["id"]: each["value"] for each in f.figures("--month", "2022-01")} for f in (published, firm)]
    assert ids[0] == ids[1]


def test_breaking_the_salary_link_is_a_change_of_benefits_and_not_of_basis(firm):
    firm.add(LEAVING_BASIS + LEFT)
    ran(firm, "2022-01", "2022-03")
    saving = (actives_at_start(2 / 12, linked_for=2 / 12) - actives_at_start(2 / 12)) * 1.04 ** (2 / 12)
    assert causes(firm, FEBRUARY)["benefit_changes"] == approx(saving, rel=0.003)
    # A basis on which the actives leave at once has already taken the saving.
    assert causes(firm, FEBRUARY, "leaving")["benefit_changes"] == approx(0, abs=1e-4 * -saving)
    for basis in ("gilts", "leaving"):
        for month in (JANUARY, FEBRUARY, MARCH):
            found = causes(firm, month, basis, side="surplus")
            assert abs(found["residual"]) < 1
            assert not found.keys() & {"basis", "membership"}
            assert ("benefit_changes" in found) == (month == FEBRUARY)
        assert causes(firm, MARCH, basis).get("accrual", 0) == approx(0, abs=0.01)

    assert firm.month("2022-02")("contributions") == approx(firm.month("2022-01")("contributions"), rel=0.02)
    assert firm.month("2022-03")("contributions") == 0
    cited = str(list(nodes(firm("trace", firm.id("2022-03", "liability"), "--json").json)))
    assert "from.2022-02-28.benefits.salary_link" in cited
    assert "benefits.accrual, until 2022-02-28" in cited
    assert firm("verify").status == 0
    member = firm("trace", "--member", "002", "--scheme", "one", "--month", "2022-03", "--json").json
    assert sum(year["present_value"] for year in member["years"]) == approx(member["liability"], rel=1e-6)


def test_a_closure_within_a_month_stops_accrual_and_contributions_on_its_day(published, firm):
    firm.add(CLOSED.replace("02-28", "02-14") + "[from.2022-02-01.bases.gilts]\nreal_salary_growth = 0.0100001\n")
    ran(firm, "2022-02", "2022-03")
    found = causes(firm, FEBRUARY)
    lost = (actives_at_start(1.5 / 12) - actives_at_start(2 / 12)) * 1.04 ** (2 / 12)
    assert found["benefit_changes"] == approx(lost, rel=0.005)
    assert 0 < found["basis"] < 10
    assert abs(causes(firm, FEBRUARY, side="surplus")["residual"]) < 1
    assert firm.month("2022-02")("contributions") == approx(published.month("2022-02")("contributions") / 2, rel=0.005)
    assert firm.month("2022-03")("contributions") == 0


def test_contributions_follow_a_new_rate_of_accrual(firm):
    firm.add('\n[from.2022-01-31.benefits]\naccrual = "1/120"\n')
    ran(firm, "2022-01", "2022-02")
    assert firm.month("2022-02")("contributions") == approx(firm.month("2022-01")("contributions") / 2, rel=0.01)


def test_a_stated_rate_that_outlasts_accrual_gets_a_warning(firm):
    firm.add("\n[funding]\ncontribution_rate = 0.2\n" + CLOSED)
    assert "accrual ended" not in ran(firm, "2022-02")
    assert "[from.2022-03-01.funding]" in ran(firm, "2022-03")
    firm.add("[from.2022-03-01.funding]\ncontribution_rate = 0.05\n")
    assert "accrual ended" not in ran(firm, "2022-03")


def test_a_members_rate_that_outlasts_accrual_gets_a_warning(firm):
    def is_warned_of():
        result = api.Valuation(api.Scheme(firm.settings), firm.extract, START).on("gilts")
        return any("member_contribution_rate is still taken off" in warning for warning in result.warnings())

    edit(firm.settings, "spouse_fraction = 0.5", "spouse_fraction = 0.5\nmember_contribution_rate = 0.06")
    firm.add(CLOSED.replace("2022-02-28", "2021-06-30"))
    assert is_warned_of()
    firm.add("member_contribution_rate = 0.01\n")
    assert not is_warned_of()


def test_better_increases_cost_the_scheme_and_leave_its_annuities_and_ldi_alone(firm):
    lines = ["date,asset_class,market_value,interest_hedge,inflation_hedge", f"{START},equities,4e6,,"]
    lines += [f"{START},annuities,5e5,,", f"{START},ldi,2e6,0.8,0.8", ""]
    (firm.scheme / "assets.csv").write_text("\n".join(lines))
    assets = firm.valued("2022-02")("assets")
    firm.add("\n[from.2022-02-28.benefits]\ntranches.old.increase = { fixed = 0.03 }\n")
    assert firm.valued("2022-02")("assets") == approx(assets, rel=1e-12)
    assert not causes(firm, FEBRUARY, side="assets").keys() & {"basis", "benefit_changes"}

    def value(old_increase):
        rules = RULES | {"tranches": RULES["tranches"] | {"old": (0.05, old_increase, old_increase)}}
        return sum(reference.value_member(each, START, rules, *reference.flat(0.04, 0.03, 0.04)) for each in MEMBERS)

    assert causes(firm, FEBRUARY)["benefit_changes"] == approx((value(0.03) - value(0)) * 1.04 ** (2 / 12), rel=0.003)


def test_only_later_extracts_need_a_new_tranches_column(firm):
    firm.add(CARE)
    (firm.extract.parent / f"{JANUARY}.csv").write_text(extract_text())
    ran(firm, "2022-01", "2022-02")
    assert firm.month("2022-02")("tranche_liability", "gilts", "care") > 0

    later = firm.extract.parent / f"{MARCH}.csv"
    later.write_text(extract_text())
    assert "column pension_care: is missing" in firm.run("2022-03").err
    heading, *rows = extract_text([{"pension_new": 9000} | member for member in MEMBERS]).splitlines()
    later.write_text("\n".join([f"{heading},pension_care", *(f"{row},{100 * (',active' in row)}" for row in rows), ""]))
    assert "not reconciled" not in ran(firm, "2022-03")
    assert abs(causes(firm, MARCH, side="surplus")["residual"]) < 1
    assert firm("verify").status == 0


def test_an_old_extract_is_refused_only_from_when_new_benefits_need_what_it_lacks(firm):
    edit(firm.settings, 'accrual = "1/60"', "accrual = 0")
    unpaid = [member | {"salary": "", "pension_new": 1000} for member in MEMBERS]
    firm.extract.write_text(extract_text(unpaid))
    firm.add('\n[from.2022-02-28.benefits]\naccrual = "1/60"\n')
    ran(firm, "2022-01")
    for result in (firm.run("2022-02"), firm("check")):
        assert result.status == 1
        assert "an active has no salary, which matters under the benefits as changed" in result.err + result.out


def test_a_change_of_revaluation_or_age_since_the_extract_gets_one_warning(firm):
    firm.add("\n[from.2022-01-31.benefits]\nretirement_age = 66\ntranches.old.revaluation = { fixed = 0.0 }\n")
    said = ran(firm, "2022-01")
    assert said.count("retirement_age, tranches.old.revaluation apply from the extract of 2021-12-31") == 1
    (firm.extract.parent / f"{MARCH}.csv").write_text(extract_text())
    firm.statements((START, "equities", 7e6), (MARCH, "equities", 7e6))
    assert "apply from the extract" not in ran(firm, "2022-04")


def test_a_new_revaluation_of_pensions_given_as_at_leaving_gets_a_warning_with_any_extract(firm):
    edit(firm.settings, "spouse_fraction = 0.5", 'spouse_fraction = 0.5\ndeferred_pensions = "at_leaving"')
    firm.add("\n[from.2021-06-30.benefits]\ntranches.old.revaluation = { fixed = 0.0 }\n")
    firm.extract.write_text(
        "member_id,status,sex,date_of_birth,date_left,pension_old,pension_new\n1,deferred,M,1970-01-01,2021-01-31,900,0\n"
    )
    result = api.Valuation(api.Scheme(firm.settings), firm.extract, START).on("gilts")
    assert sum("tranches.old.revaluation applies from each member's leaving" in each for each in result.warnings()) == 1


@pytest.mark.parametrize("day", [START, date(2021, 12, 30)])
def test_python_values_the_benefits_at_its_date_and_warns_of_actives_who_should_have_left(firm, day):
    rates = {"discount": 0.04, "inflation": 0.03, "salary_growth": 0.04}
    members = [{"pension_new": 9000} | member for member in ACTIVES]
    firm.extract.write_text(extract_text(members))
    for closed_on, has_left in (("2021-06-30", True), ("2021-12-31", True), ("2022-01-31", False)):
        firm.settings.write_text(firm.settings.read_text().split("\n[from")[0] + LEFT.replace("2022-02-28", closed_on))
        result = api.Valuation(api.Scheme(firm.settings), firm.extract, day).on(**rates)
        paths = reference.flat(*rates.values())
        expected = sum(reference.value_member(member, day, RULES, *paths, has_left) for member in members)
        assert result.liability == approx(expected, rel=0.001)
        warned = any("valued as leaving at the extract's date" in warning for warning in result.warnings())
        assert warned == (closed_on == "2021-06-30")


def test_an_extract_of_deferred_members_after_the_actives_left_raises_no_query_on_the_payroll(firm):
    left = {"status": "deferred", "salary": "", "pension_new": 9000}
    members = [member | left if member in ACTIVES else member for member in MEMBERS]
    (firm.extract.parent / f"{MARCH}.csv").write_text(extract_text(members))
    assert "the payroll has moved" in ran(firm, "2022-03")
    firm.add(LEFT)
    assert "the payroll has moved" not in ran(firm, "2022-03")
