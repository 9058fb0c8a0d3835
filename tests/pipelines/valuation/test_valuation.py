"""The monthly run's figures, in a steady market where they can be worked out by hand."""

import math
from datetime import date

from pytest import approx

from support.plain_scheme import expected
from support.workspaces import MEMBERS, MONTHS, START, edit, extract_text

MONTH = 1.04 ** (1 / 12)
LONG_TERM = "discount = 0.08\ninflation = 0.04\nsalary_growth = 0.06\npar_dividend_yield = 0.04\n"
PENSIONERS = [member for member in MEMBERS if member["status"] == "pensioner"]


def test_the_extracts_month(published):
    f = published.month("2021-12")
    assert f("assets") == 7e6
    assert f("liability", "gilts", "deferred") == approx(expected("deferred"), rel=0.001)
    assert f("surplus", "gilts") == approx(7e6 - f("liability", "gilts"))
    assert f("funding_level", "gilts") == f("accrued_benefits_index", "gilts") == approx(7e6 / expected(), rel=0.001)
    assert f("vested_benefits_index", "gilts") == approx(7e6 / expected(leaving=True), rel=0.001)
    assert not any(figure["estimate"] for figure in published.figures("--month", "2021-12"))


def test_later_months_are_estimates_with_the_extracts_age(published):
    f = published.month("2022-02")
    assert all(f(measure, "gilts", field="estimate") for measure in ("assets", "liability", "vested_benefits_index"))
    assert (f("extract_age"), f("funding_level", "gilts", field="extract_date")) == (2, "2021-12-31")


def test_each_class_earns_its_own_return(published):
    f = published.month("2022-01")
    grown = {"equities": 2e6 * 1.01, "fixed_gilts": 2e6 * MONTH, "index_linked_gilts": 3e6 * MONTH}
    total = sum(grown.values())
    closing = total + (f("contributions") - f("benefits_paid")) * math.sqrt(total / 7e6)
    assert {name: f("assets", None, name) for name in grown} == approx(
        {name: value * closing / total for name, value in grown.items()}
    )


def test_a_surplus_only_earns_interest_when_experience_follows_the_basis(firm):
    firm.statements((START, "cash", 7e6))
    firm.run("2021-12", "2022-12")
    opening, closing = firm.month("2021-12"), firm.month("2022-12")
    gap = closing("surplus", "gilts") - opening("surplus", "gilts") * 1.04
    assert abs(gap) < 0.0001 * closing("liability", "gilts")


def test_every_method(firm):
    bases = {
        "0": f'"traditional"\n{LONG_TERM}',
        "1": f'"mva"\n{LONG_TERM}',
        "1a": f'"mva_notional"\n{LONG_TERM}',
        "2": '"asset_based"\ncash_return = 0.05',
        "2a": '"asset_based"\nportfolio = { fixed_gilts = 1 }',
        "3": '"bond_yields"',
        "4": '"bond_yields_plus"\npremium_formula = { constant = -0.0063 }',
        "4curve": '"bond_yields_plus"\npremium = 0.01\ncurve = true',
    }
    firm.add("".join(f"[bases.{name}]\nmethod = {settings}\n" for name, settings in bases.items()))
    # The market and the fund of appendix A.
    (firm.market / "1998.csv").write_text(f"date,series,value\n{START},gilt_yield,4.43%\n{START},real_yield,1.94%\n")
    held = {"equities": 8e6, "fixed_gilts": 1e6, "index_linked_gilts": 5e5, "cash": 5e5}
    firm.statements(*((START, *holding) for holding in held.items()))
    assert firm.run("2021-12").status == 0
    assert "bases.3.real_salary_growth is not set, so the 2% of Head et al." in firm("warnings").out
    f = firm.month("2021-12")

    assert [round(f("mva", name), 3) for name in ("0", "1", "1a")] == [0.744, 0.744, 0.759]
    assert [round(f("discount", name), 4) for name in ("2", "2a", "3", "4")] == [0.0511, 0.0443, 0.0443, 0.0512]
    assert f("assets", "0") == approx(1e7 * f("mva", "0"))
    assert f("liability", "0") == approx(expected(rates=(0.08, 0.04, 0.06)), rel=0.001)
    for name in ("1", "1a"):
        assert f("assets", name) == 1e7
        for measure in ("liability", "standard_contribution_rate"):
            assert f(measure, name) == approx(f(measure, "0") / f("mva", name))
    inflation = 1.0443 / 1.0194 - 1
    assert f("liability", "3") == approx(expected(rates=(0.0443, inflation, inflation + 0.02)), rel=0.001)
    assert f("liability", "4curve") == approx(expected(rates=(0.05, 0.03, 0.05)), rel=0.001)


def test_solvency_takes_assets_at_market_value_on_any_basis(firm):
    firm.add(f'[bases.old]\nmethod = "traditional"\n{LONG_TERM}')
    edit(firm.settings, "[benefits]", 'solvency_basis = "old"\n[benefits]')
    f = firm.valued("2021-12")
    assert f("vested_benefits_index", "old") == approx(7e6 / expected(None, (0.08, 0.04, 0.06), True), rel=0.001)
    assert f("funding_level", "old") == approx(f("accrued_benefits_index", "old") * f("mva", "old"))


def test_contributions_come_from_the_file_else_the_stated_rate_else_the_standard_rate(firm, published):
    standard, january = published.month("2021-12")("standard_contribution_rate", "gilts"), published.month("2022-01")
    assert january("contributions") == approx(standard * january("salaries_paid"))

    firm.add("[funding]\ncontribution_rate = 0.2\n")
    flows = ["date,contributions,benefits,expenses", "2021-12-31,9,9,9", "2022-01-10,500,,", "2022-01-10,500,300,20"]
    (firm.scheme / "cashflows.csv").write_text("\n".join(flows))
    firm.statements((START, "cash", 7e6))
    assert firm.valued("2022-01")("assets") == approx(7e6 * MONTH + 680 * MONTH**0.5)
    february = firm.valued("2022-02")
    assert february("contributions") == approx(0.2 * published.month("2022-02")("salaries_paid"))
    assert february("benefits_paid") == approx(published.month("2022-02")("benefits_paid"))


def test_salaries_follow_earnings_as_far_as_they_go(firm):
    rows = [f"{month},wages,{100 * 1.02**number}" for number, month in enumerate(MONTHS[13:16])]
    (firm.market / "wages.csv").write_text("\n".join(["date,series,value", *rows]))
    edit(firm.root / "fundline.toml", "[reports]", '[series]\nearnings_index = "Wages"\n[reports]')
    assert firm.valued("2022-03")("salaries_since_extract") == approx(1.02**2 * MONTH - 1)


def test_a_series_replaces_the_return_from_the_curves(firm):
    rows = (
        f"date,series,value\n{START},fixed_gilts_total_return_index,100\n2022-01-31,fixed_gilts_total_return_index,97\n"
    )
    (firm.market / "gilts.csv").write_text(rows)
    assert firm.valued("2022-01")("class_return", None, "fixed_gilts") == approx(-0.03)


def test_a_fresh_statement_and_extract_replace_the_estimates(firm):
    firm.statements((START, "cash", 7e6), ("2022-02-28", "cash", 6e6))
    (firm.extract.parent / "2022-03-31.csv").write_text(extract_text(PENSIONERS))
    waiver = '[[waive]]\nfile = "members/2022-03-31.csv"\ncheck = "headcount"\nreason = "The others were transferred"'
    (firm.scheme / "decisions.toml").write_text(waiver)
    firm.run("2022-02", "2022-03")
    february, march = firm.month("2022-02"), firm.month("2022-03")
    assert (february("assets"), february("assets", field="estimate")) == (6e6, False)
    assert (february("members"), march("members")) == (48, 12)
    assert (march("liability", "gilts", "active"), march("liability", "gilts", field="estimate")) == (0, False)
    assert march("assets", field="estimate")


def test_data_dated_within_a_month(firm):
    firm.extract.unlink()
    (firm.extract.parent / "2022-04-15.csv").write_text(extract_text(PENSIONERS))
    firm.statements((date(2022, 4, 15), "cash", 2e6))
    f = firm.valued("2022-04")
    first_payment = sum(member["pension_old"] + member["pension_new"] for member in PENSIONERS) / 12
    assert f("prices_since_extract", None, "rpi") == approx(1.03 ** (1 / 24) - 1)
    assert f("assets") == approx(2e6 * MONTH**0.5 - first_payment * MONTH**0.25)


def test_a_fund_cannot_go_below_nothing(firm):
    firm.extract.write_text(extract_text(PENSIONERS))
    firm.statements((START, "cash", 9000))
    assert "the fund runs out in 2022-02" in firm.run("2022-03").err


def test_a_months_figures_do_not_depend_on_what_was_run_before(firm, published):
    firm.run("2022-02")
    assert firm.figures() == published.figures("--month", "2022-02")
