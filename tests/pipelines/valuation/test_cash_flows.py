"""Cash flows by the quarter or the year, and the checks of statements and benefits against their estimates."""

from datetime import date

import pytest
from pytest import approx

from fundline.pipelines.studies.study import study_context
from fundline.pipelines.valuation.scheme_valuation import SchemeValuation
from support.workspaces import START, edit, extract_text

MONTH = 1.04 ** (1 / 12)
PENSIONER = {"member_id": "1", "status": "pensioner", "sex": "F", "date_of_birth": "1955-06-30", "pension_old": 12000}


@pytest.fixture
def in_cash(firm):
    firm.statements((START, "cash", 7e6))
    firm.add("[funding]\ncontribution_rate = 0\n")
    return firm


def give(firm, *lines):
    (firm.scheme / "cashflows.csv").write_text("\n".join([*lines, ""]))


def waive(firm, file, check):
    (firm.scheme / "decisions.toml").write_text(f'[[waive]]\nfile = "{file}"\ncheck = "{check}"\nreason = "Agreed"\n')


def flows_to(firm, day):
    with study_context(firm.root) as context:
        return SchemeValuation(context.data.scheme_data("one")).fund(day).cash_flows(day)


def fund_after(months, monthly_flow):
    return 7e6 * MONTH**months + sum(monthly_flow * MONTH ** (month + 0.5) for month in range(months))


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        (["date,contributions,benefits", "2022-12-31,24000,120000", "2023-12-31,0,130000"], "once a year"),
        (["date,contributions,benefits", "2022-03-31,6000,30000", "2022-06-30,6000,30000"], "once a quarter"),
        (["date,contributions,benefits,period_start", "2022-12-31,24000,120000,2022-01-01"], None),
        (["date,contributions,benefits,period_start", *["2022-06-30,6000,30000,2022-01-01"] * 2], None),
    ],
)
def test_totals_are_spread_over_their_periods_and_paid_once(in_cash, lines, warning):
    give(in_cash, *lines)
    err = in_cash.run("2022-05").err
    assert warning in err if warning else "cashflows.csv" not in err
    assert in_cash.month("2022-05")("assets") == approx(fund_after(5, 2_000 - 10_000))


def test_a_changed_total_restates_every_month_of_its_period(in_cash):
    give(in_cash, "date,benefits,period_start", "2022-12-31,120000,2022-01-01")
    in_cash.valued("2022-01")
    give(in_cash, "date,benefits,period_start", "2022-12-31,60000,2022-01-01")
    assert in_cash.valued("2022-01")("benefits_paid") == approx(5_000)


def test_days_beyond_a_scheme_year_are_estimated(in_cash):
    in_cash.add("expenses = 36000\n")
    give(in_cash, "date,expenses,period_start", "2022-04-05,120000,2021-04-06")
    assert in_cash.valued("2022-04")("expenses") == approx(10_000 * 5 / 30 + 3_000 * 25 / 30)


def test_quarterly_contributions_alone_stay_on_their_dates_with_no_estimate_on_top(in_cash):
    edit(in_cash.settings, "contribution_rate = 0\n", "contribution_rate = 0.2\n")
    give(in_cash, "date,contributions", "2022-03-31,9000", "2022-06-30,9000")
    assert "taken as paid on its date" in in_cash.run("2022-01", "2022-03").err
    assert [in_cash.month(f"2022-0{month}")("contributions") for month in (1, 2, 3)] == [0, 0, 9000]


def test_a_payment_within_a_total_is_queried_by_row(in_cash):
    give(in_cash, "date,benefits,period_start", "2022-03-31,30000,2022-01-01", "2022-02-28,10000,")
    assert "rows 2, 3, column benefits: benefits are given for a period, and again" in in_cash.run("2022-01").err


def test_a_period_cannot_start_after_its_date(in_cash):
    give(in_cash, "date,benefits,period_start", "2022-01-01,30000,2022-03-31")
    result = in_cash.run("2022-01")
    assert result.status == 1 and "row 2, column period_start" in result.err


def test_scheduled_contributions_are_estimated_only_where_the_file_gives_none(firm):
    firm.add("[funding.schedule.deficit]\nyearly_amount = 120000\nstarts = 2022-01-01\n")
    firm.add("[funding.schedule.service]\nrate = 0.2\nstarts = 2022-01-01\n")
    give(firm, "date,contributions", "2022-01-31,7000")
    assert firm.valued("2022-01")("contributions") == 7000
    february = firm.valued("2022-02")
    assert february("contributions") == approx(10_000 + 0.2 * february("salaries_paid"))


def test_a_large_benefit_is_queried_until_both_statement_and_extract_are_newer(in_cash):
    give(in_cash, "date,benefits", "2022-01-31,9000", "2022-02-28,509000", "2022-03-31,9000")
    in_cash.statements((START, "cash", 7e6), ("2022-03-31", "cash", 6.55e6))
    warning = "row 3, column benefits: benefits of 509,000 in February 2022 are far above"
    assert "far above" not in in_cash.run("2022-01").err
    assert warning in in_cash.run("2022-04").err
    assert warning in in_cash("check").err
    in_cash.extract.with_name("2022-04-30.csv").write_text(extract_text())
    assert "far above" not in in_cash("run", "--month", "2022-04", "--no-reports").err


def test_a_large_benefit_can_be_waived(in_cash):
    give(in_cash, "date,benefits", "2022-01-31,509000")
    waive(in_cash, "cashflows.csv", "large_benefits")
    assert "warning: schemes/one/cashflows.csv" not in in_cash.run("2022-01").err
    assert "matches no finding" not in in_cash("check").err


@pytest.mark.parametrize(
    ("ratio", "words"), [(0.86, "14.0% below"), (1.04, "4.0% above"), (0.975, None), (1.025, None)]
)
def test_a_statement_is_compared_with_the_estimate(in_cash, ratio, words):
    give(in_cash, "date,benefits,period_start", "2022-03-31,30000,2022-01-01")
    half = ratio * fund_after(3, -10_000) / 2
    in_cash.statements((START, "cash", 7e6), ("2022-03-31", "cash", half), ("2022-03-31", "equities", half))
    for month in ("2022-03", "2022-05"):
        err = in_cash.run(month).err
        assert ("rows 3, 4, column market_value" in err and words in err) if words else "assets.csv" not in err


def test_a_waived_difference_is_no_longer_a_warning(in_cash):
    in_cash.statements((START, "cash", 7e6), ("2022-01-31", "cash", 6e6))
    assert "below the" in in_cash("check").err
    waive(in_cash, "assets.csv", "estimate")
    assert "warning: schemes/one/assets.csv" not in in_cash.run("2022-01").err
    assert "matches no finding" not in in_cash("check").err


@pytest.mark.parametrize(
    ("equities", "cash", "words"),
    [
        (4e6, 3e6, "rows 4, 5, column market_value: the statement at 2022-01-31 is identical to the one at 2021-12-31"),
        (4e6, 3.01e6, "row 4, column market_value: the statement at 2022-01-31 has exactly the same value"),
        (4.04e6, 3e6, None),
    ],
)
def test_a_statement_is_compared_with_the_one_before(firm, equities, cash, words):
    january = date(2022, 1, 31)
    firm.statements(
        (START, "equities", 4e6), (START, "cash", 3e6), (january, "equities", equities), (january, "cash", cash)
    )
    err = firm.run("2022-01").err
    assert words in err if words else "assets.csv" not in err


def test_cash_that_is_already_due_is_paid_at_once_and_leaves_no_later_step(in_cash):
    edit(in_cash.settings, "spouse_fraction = 0.5\n", "spouse_fraction = 0.5\ncommutation_factor = 20\n")
    edit(in_cash.settings, "husband_older_by = 3\n", "husband_older_by = 3\nproportion_commuted = 0.25\n")
    in_cash.extract.write_text(extract_text([PENSIONER | {"status": "deferred"}]))
    in_cash.statements((START, "cash", 3e5))
    assert in_cash.run("2022-01", "2022-07").status == 0
    january, june, july = (in_cash.month(f"2022-0{month}") for month in (1, 6, 7))
    assert january("benefits_paid") == approx(12_000 * 0.25 * 20 + 9_000 / 12)
    assert [june("benefits_paid"), july("benefits_paid")] == approx([750, 750], rel=0.01)
    assert january("surplus_change", "gilts", "residual") == approx(0, abs=0.5)


def test_a_period_that_ends_within_a_month_has_its_share_of_a_total(in_cash):
    rows = ["2022-03-31,84000,,,2022-01-01", "2022-02-10,,,5000,", "2022-02-20,,,7000,", "2022-02-28,,400,,"]
    give(in_cash, "date,contributions,expenses,transfers_out,period_start", *rows)
    flows = flows_to(in_cash, date(2022, 2, 14))
    assert (flows.contributions.value, flows.expenses.value, flows.transfers_out.value) == approx((14_000, 0, 5_000))


def test_a_months_benefits_in_one_sum_are_estimated_until_its_last_day(in_cash):
    in_cash.extract.write_text(extract_text([PENSIONER]))
    give(in_cash, "date,benefits", "2022-01-31,1100")
    paid = [flows_to(in_cash, date(2022, 1, day)).benefits.value for day in (14, 31)]
    assert paid == approx([1000, 1100])
