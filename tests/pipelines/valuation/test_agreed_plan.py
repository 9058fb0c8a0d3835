"""Tracking against the agreed plan, compared with a separate calculation that steps through each month."""

import re

import pytest
from pytest import approx

from support.agreed_plan import (
    SCHEDULE,
    WIDOWS,
    as_date,
    first_month,
    fund,
    liabilities,
    pensions,
    scheduled,
    signed,
)
from support.plain_scheme import MEMBERS, expected
from support.workspaces import START, edit, expected_after, extract_text

LIABILITY = liabilities(0.04)
ASSETS = 1_000_000
OUTPERFORMANCE = "outperformance = 0.01\noutperformance_until = 2025-12-31"
CAUTIOUS = '\n[bases.cautious]\nmethod = "stated"\ndiscount = 0.03\ninflation = 0.03\nsalary_growth = 0.04\n'
TARGET = '\n[funding.target]\nbasis = "cautious"\nlevel = "102%"\ndate = 2029-12-31\n'
ON_SALARIES = """
[funding.schedule]
until_summer = { rate = 0.2, starts = 2022-01-01, ends = 2022-07-10 }
afterwards = { rate = 0.35, starts = 2022-07-11 }
recovery = { yearly_amount = 240000, starts = 2022-01-31, ends = 2031-12-31, increase = 0.03 }
"""


@pytest.fixture
def widows(firm):
    """The widows' scheme. Its fund is in cash, which earns just the discount rate of 4%."""
    firm.extract.write_text(extract_text(WIDOWS))
    firm.statements((START, "cash", ASSETS))
    firm.add(SCHEDULE)
    return firm


def outperforming(month):
    return 0.05 if month <= 48 else 0.04


def findings(firm):
    return " ".join(row["problem"] for row in firm("sql", "--json", "SELECT problem FROM findings").json)


def report(firm, month):
    page = (firm.root / f"output/{month}/one/valuation.html").read_text("utf-8")
    return " ".join(re.sub("<[^>]+>", "", page).split())


def test_a_scheme_that_is_paid_nothing_falls_behind(widows):
    widows.add(signed(ASSETS, LIABILITY[0], OUTPERFORMANCE) + CAUTIOUS + TARGET)
    widows.add('[triggers]\nunpaid = { measure = "contributions_unpaid", above = 1000 }\n')
    widows.add('behind = { measure = "funding_level_ahead", below = -0.02 }\n')
    widows.add('late = { measure = "years_to_target", above = 40 }\n')
    nothing_paid = "".join(f"2022-{month:02}-28,0\n" for month in range(3, 11))
    (widows.scheme / "cashflows.csv").write_text("date,contributions\n" + nothing_paid)
    assert widows.run("2022-11", "2022-12", reports=True).status == 0
    f = widows.month("2022-12")

    plan = fund(ASSETS, outperforming)
    actual = fund(ASSETS, lambda month: 0.04, lambda month: 0 if 3 <= month <= 10 else scheduled(month))[12]
    assert f("plan_assets", "gilts") == approx(plan[12])
    assert f("plan_liability", "gilts") == approx(LIABILITY[12])
    assert f("plan_funding_level", "gilts", "2025-12-31") == approx(plan[48] / LIABILITY[48])
    assert f("plan_full_funding_date", "gilts") == approx(as_date(first_month(plan, LIABILITY)), abs=1e-6)
    assert f("ahead_of_plan", "gilts") == approx(actual - plan[12], abs=1)
    assert f("funding_level_ahead", "gilts") == approx((actual - plan[12]) / LIABILITY[12], abs=1e-6)

    unpaid = 9000 + 40000 + 9000 + 9450
    assert f("contributions_due") == approx(9000 + unpaid)
    assert f("contributions_due", None, "unknown") == approx(9000)
    assert (f("contributions_paid"), f("contributions_unpaid")) == approx((0, unpaid))

    outlook, cautious = fund(actual, outperforming, first=12), liabilities(0.03)
    fully_funded = first_month(outlook, LIABILITY)
    assert fully_funded > first_month(plan, LIABILITY)
    assert f("full_funding_date", "gilts") == approx(as_date(fully_funded), abs=1e-6)
    assert f("years_to_full_funding", "gilts") == approx((fully_funded - 12) / 12)
    assert f("funding_level_at_schedule_end", "gilts") == approx(outlook[108] / LIABILITY[108])
    assert f("target_date", "cautious") == approx(as_date(first_month(outlook, cautious, 1.02)), abs=1e-6)
    assert f("funding_level_at_target", "cautious") == approx(outlook[96] / cautious[96])
    assert [f("trigger_margin", None, name) < 0 for name in ("unpaid", "behind", "late")] == [True, True, False]

    text = report(widows, "2022-12")
    assert "It is behind its plan" in text
    assert "not known for 1 January 2022 to 28 February 2022, or for 1 November 2022 to 31 December 2022" in text
    trace = widows("trace", f("ahead_of_plan", "gilts", field="id"), "--json").out
    for key in ("valuation.assets", "valuation.outperformance_until", "schedule.recovery.increase", "expenses"):
        assert f"funding.{key}" in trace
    assert widows("verify").status == 0


@pytest.mark.parametrize("calibration", [1, 1.05])
def test_a_scheme_on_which_all_goes_as_planned_is_neither_ahead_nor_behind(firm, calibration):
    firm.statements((START, "cash", 4e6))
    firm.add("[funding]\nexpenses = 30000\n" + ON_SALARIES + signed(4e6, calibration * expected()))
    f = firm.valued("2023-02")
    assert f("ahead_of_plan", "gilts", "assets") == approx(0, abs=1)
    assert f("ahead_of_plan", "gilts", "liability") == approx(0, abs=1)
    assert f("full_funding_date", "gilts") == f("plan_full_funding_date", "gilts")
    assert ("Fundline's own figure" in findings(firm)) == (calibration > 1)
    with pytest.raises(KeyError):
        f("contributions_unpaid")  # nothing says what was paid


def test_the_plan_allows_for_service_still_to_be_earned(firm):
    firm.statements((START, "cash", 4e6))
    firm.add("[funding]\ncontribution_rate = 0\n" + signed(4e6, expected()))
    f = firm.valued("2022-12")
    deficit = expected_after(12, (0.04, 0.03, 0.04)) - 4e6 * 1.04
    assert f("plan_surplus", "gilts") == approx(-deficit, abs=0.0005 * expected())
    # A year ahead, the same day's liability is interpolated between two full valuations.
    interpolated = firm.valued("2022-03")("plan_funding_level", "gilts", "2023-03-31")
    assert interpolated == approx(firm.valued("2023-03")("plan_funding_level", "gilts"), abs=0.0005)


def test_a_rate_before_retirement_unwinds_as_the_valuation_does(firm):
    edit(firm.settings, '"bond_yields"', '"bond_yields_plus"\npremium = 0.005\npre_retirement_premium = 0.02')
    firm.add("expense_loading = 0.02\nreserves.data = { amount = 50000 }\n" + ON_SALARIES + signed(7e6, 6e6))
    f = firm.valued("2023-02")
    assert f("ahead_of_plan", "gilts", "liability") == approx(0, abs=1)


@pytest.mark.parametrize("insured", [0, 1e6])
def test_a_fund_that_just_meets_a_liability_with_two_discount_rates_goes_on_doing_so(firm, insured):
    firm.extract.write_text(extract_text([member for member in MEMBERS if member["status"] != "active"]))
    edit(firm.settings, '"bond_yields"', '"bond_yields_plus"\npremium = 0.0\npre_retirement_premium = 0.03')
    liability = firm.valued("2021-12")("liability", "gilts")
    firm.statements((START, "cash", liability - insured), (START, "insured_annuities", insured))
    firm.add(signed(liability, liability))
    # Pensions are paid at the start of a month and the fund pays them in its middle, which gains 0.01% a year.
    assert firm.valued("2021-12")("plan_funding_level", "gilts", "2024-12-31") == approx(1, abs=0.0005)


def test_a_valuation_on_the_fifth_of_april(firm):
    day = "2022-04-05"
    firm.extract.rename(firm.extract.with_stem(day))
    firm.statements((day, "cash", 4e6))
    firm.add(CAUTIOUS.replace("0.03", "0.04", 1) + ON_SALARIES + signed(4e6, expected(), day=day, basis="cautious"))
    f = firm.valued("2022-12")
    assert f("ahead_of_plan", "cautious") == approx(0, abs=50)
    assert f("contributions_due", None, "month") == approx(f("contributions"))


def test_a_buy_in_earns_no_outperformance(widows):
    insured = 0.5 * LIABILITY[0]
    widows.statements((START, "cash", ASSETS - insured), (START, "insured_annuities", insured))
    widows.add(signed(ASSETS, LIABILITY[0], OUTPERFORMANCE) + CAUTIOUS + TARGET)
    f = widows.valued("2021-12")
    invested = fund(ASSETS - insured, outperforming, paid_out=lambda month: pensions(month) / 2)
    assert f("plan_funding_level", "gilts", "2024-12-31") == approx(invested[36] / LIABILITY[36] + 0.5)
    assert f("funding_level_at_target", "cautious") == approx(invested[96] / liabilities(0.03)[96] + 0.5)


def test_a_scheme_that_supplies_its_cash_flows(firm):
    firm.settings.write_text('name = "Supplied"\n[projections]\n[bases.gilts]\nmethod = "bond_yields"\ncurve = true\n')
    (firm.scheme / "projections").mkdir()
    rows = "".join(f"{year},120000\n" for year in range(1, 21))
    (firm.scheme / f"projections/{START}.csv").write_text("year,payments\n" + rows)
    firm.extract.unlink()
    firm.statements((START, "cash", 1.4e6))
    liability = [sum(10000 / 1.04 ** ((month + 0.5) / 12) for month in range(240 - gone)) for gone in range(241)]
    firm.add("real_salary_growth = 0.0\n" + SCHEDULE + signed(1.4e6, liability[0]))
    f = firm.valued("2022-07")
    plan = fund(1.4e6, lambda month: 0.04, paid_out=lambda month: 10000)
    assert f("plan_funding_level", "gilts") == approx(plan[7] / liability[7])
    assert f("ahead_of_plan", "gilts") == approx(0, abs=1)
    assert f("full_funding_date", "gilts") == approx(as_date(first_month(plan, liability)), abs=1e-6)


def test_full_funding_that_would_never_come_breaches_a_trigger(widows):
    edit(widows.settings, "ends = 2030-12-31", "ends = 2022-12-31")
    widows.add('[triggers]\nlate = { measure = "years_to_full_funding", above = 10 }\n')
    widows.add("[funding.recovery]\nyears = 5\n")
    assert widows.run("2022-02", reports=True).status == 0
    f = widows.month("2022-02")
    assert f("trigger_margin", None, "late") < 0
    with pytest.raises(KeyError):
        f("full_funding_date", "gilts")
    text = report(widows, "2022-02")
    assert "it would never be fully funded" in text
    assert "starts afresh each month" in text


def test_a_later_valuation_is_made_on_the_basis_that_was_signed_with_it(widows):
    later = liabilities(0.045)
    widows.add(signed(ASSETS, LIABILITY[0]) + "[from.2022-09-30]\n")
    widows.add('bases.gilts = { method = "stated", discount = 0.045, inflation = 0.03, salary_growth = 0.04 }\n')
    widows.add(signed(995_000, later[3], table="from.2022-09-30.funding", day="2022-03-31"))
    assert widows.run("2022-08", "2022-09").status == 0
    assert widows.month("2022-08")("plan_assets", "gilts") == approx(fund(ASSETS, lambda month: 0.04)[8])
    f = widows.month("2022-09")
    assert f("plan_calibration", "gilts") == approx(1)
    assert f("plan_assets", "gilts") == approx(fund(995_000, lambda month: 0.045, first=3)[9])
    assert f("contributions_due") == approx(9000 + 40000 + 9000)


def test_a_new_schedule_changes_what_is_due_but_not_the_plan(widows):
    widows.add(signed(ASSETS, LIABILITY[0]))
    widows.add("[from.2022-05-01.funding.schedule]\nrecovery = { yearly_amount = 12000, starts = 2022-05-01 }\n")
    f = widows.valued("2022-12")
    assert f("contributions_due") == approx(2 * 9000 + 40000 + 8 * 1000)
    assert f("plan_assets", "gilts") == approx(fund(ASSETS, lambda month: 0.04)[12])


@pytest.mark.parametrize(
    ("valuation", "warning"),
    [
        (signed(ASSETS, LIABILITY[0], day="2021-04-05"), "is dated 2021-04-05, before the first extract"),
        (signed(ASSETS, LIABILITY[0] / 1000), "funding.valuation.liability is 1,"),
    ],
)
def test_a_valuation_that_cannot_be_followed_leaves_out_only_the_plans_funding(widows, valuation, warning):
    widows.add(valuation)
    assert widows.run("2022-01", reports=True).status == 0
    f = widows.month("2022-01")
    assert warning in findings(widows)
    assert f("contributions_due") == 9000
    with pytest.raises(KeyError):
        f("ahead_of_plan", "gilts")
    assert "could not be worked out" in report(widows, "2022-01")


def test_a_transfer_in_the_month_of_the_valuation_is_out_of_fundlines_own_liability(widows):
    (widows.scheme / "cashflows.csv").write_text("date,transfers_out\n2022-03-10,100000\n")
    widows.add(signed(900_000, LIABILITY[3] - 100_000, day="2022-03-31"))
    assert widows.valued("2022-03")("plan_calibration", "gilts") == approx(1)


def test_what_was_paid_is_not_known_after_a_total_that_ends_within_a_month(widows):
    widows.add(signed(ASSETS, LIABILITY[0]))
    due_by_5_april = sum(scheduled(month) for month in (1, 2, 3))
    flows = f"date,period_start,contributions\n2022-04-05,2022-01-01,{due_by_5_april}\n"
    (widows.scheme / "cashflows.csv").write_text(flows)
    f = widows.valued("2022-04")
    assert f("contributions_unpaid") == approx(0, abs=0.01)
    assert f("contributions_due", None, "unknown") == approx(scheduled(4))
