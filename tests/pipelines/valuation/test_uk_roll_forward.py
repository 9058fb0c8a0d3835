"""Schemes with the UK's rules, rolled forward by `fundline run`. The members and the market are invented."""

import math
from datetime import date

import polars as pl
import pytest
from pytest import approx

from fundline.models.dates import month_ends
from fundline.pipelines.demo.market import write_curve_workbook
from support.uk_cases.comparison import write
from support.uk_cases.extract import members_of
from support.uk_cases.facts import MARKET
from support.uk_cases.rules import scheme_with
from support.workspaces import TERMS, Firm

INTEREST, RPI, CPI, EARNINGS = 0.045, 0.03, 0.022, 0.04
BASIS = {"method": "bond_yields", "curve": True, "real_salary_growth": EARNINGS - RPI, "cpi_gap": RPI - CPI}
MONTHS = month_ends(date(1976, 1, 31), date(2023, 3, 31))
AS_ASSUMED = {
    "rpi": {month: (1 + RPI) ** (number / 12) for number, month in enumerate(MONTHS)},
    "cpi": {month: (1 + CPI) ** (number / 12) for number, month in enumerate(MONTHS)},
    "section_148": {date(year, 4, 6): EARNINGS for year in range(1976, 2024)},
}
# The CPI's headline rate for the year to each September, in per cent, as the ONS published it.
HEADLINES = dict(enumerate([5.2, 2.2, 2.7, 1.2, -0.1, 1.0, 3.0, 2.4, 1.7, 0.5, 3.1, 10.1], start=2011))
MARCH_2022, MARCH_2023 = date(2022, 3, 31), date(2023, 3, 31)
STATUTORY = {"index": "statutory", "cap": 0.05}


def workspace(root, series, scheme, extracts):
    """A workspace with level curves, the market's `series`, and one scheme with its extracts by date."""
    firm = Firm(root)
    firm.market.mkdir()
    firm.extract.parent.mkdir(parents=True)
    (root / "fundline.toml").write_text('name = "Invented Firm"\n')
    for curve, growth in (("nominal", 1 + INTEREST), ("real", (1 + INTEREST) / (1 + RPI))):
        rates = {month: [100 * math.log(growth)] * len(TERMS) for month in MONTHS[-19:]}
        write_curve_workbook(firm.market / f"{curve}.xlsx", curve, TERMS, rates)
    rows = [(day, name, value) for name, by_day in series.items() for day, value in by_day.items()]
    pl.DataFrame(rows, ["date", "series", "value"], orient="row").write_csv(firm.market / "series.csv")

    scheme.more["bases"] = {"gilts": BASIS}
    write(firm.scheme, scheme)
    for day, members in extracts.items():
        table = pl.DataFrame(members, infer_schema_length=None).with_columns(member_id=pl.int_range(pl.len()))
        table.write_csv(firm.extract.with_name(f"{day}.csv"))
    firm.statements((min(extracts), "cash", 5e6))
    return firm


def causes(firm, month):
    """Runs a month, and gives each cause's effect on the surplus as a share of the closing liability."""
    result = firm.run(month)
    assert result.status == 0, result.out + result.err
    query = f"""SELECT cause, changes.surplus / funding.liability AS share
        FROM changes JOIN funding USING (scheme, date, basis) WHERE strftime(date, '%Y-%m') = '{month}'"""
    return {row["cause"]: row["share"] for row in firm("sql", query, "--json").json}


def test_months_that_turn_out_as_assumed_have_no_surprise_and_no_residual(tmp_path):
    rules = ["statutory_revaluation", "yearly_revaluation", "career_average", "section_148", "gmp_paid_early"]
    scheme = scheme_with([*rules, "increase_date", "retire_at"], seed=1)
    scheme.at = date(2021, 9, 30)
    scheme.more["from"] = {"2022-03-31": {"benefits": {"accrual": 0, "salary_link": False}}}
    firm = workspace(tmp_path, AS_ASSUMED, scheme, {scheme.at: members_of(scheme, seed=1)[::3]})
    for month in ("2022-01", "2022-03", "2022-04"):
        found = causes(firm, month)
        assert found["residual"] == approx(0, abs=1e-9)
        assert found["actual_inflation"] == approx(0, abs=1e-7)
        assert bool(found.get("benefit_changes")) == (month == "2022-03")


def test_a_septembers_rate_counts_from_that_month_and_not_before(tmp_path):
    scheme = scheme_with([], seed=1)
    scheme.main["revaluation"] = STATUTORY
    scheme.benefits["deferred_pensions"] = "at_leaving"
    member = deferred("M", born=date(1965, 12, 1), left=date(2010, 12, 15), pension_main=5000)
    firm = workspace(tmp_path, AS_ASSUMED, scheme, {MARCH_2022: [member]})
    assert causes(firm, "2022-08")["actual_inflation"] == approx(0, abs=1e-9)
    september = causes(firm, "2022-09")
    assert september["actual_inflation"] == approx((1 + CPI) / 1.101 - 1, rel=1e-6)
    assert september["residual"] == approx(0, abs=1e-9)


def deferred(sex, born, left, **pensions):
    return {"status": "deferred", "sex": sex, "date_of_birth": born, "date_left": left, **pensions}


def order(first_september, last_september):
    return round(math.prod(1 + HEADLINES[year] / 100 for year in range(first_september, last_september + 1)), 3)


def aprils(first, last):
    """The product of the rises on 1 April of some years, each by the invented CPI for the September before."""
    return MARKET["cpi"][date(last - 1, 9, 30)] / MARKET["cpi"][date(first - 2, 9, 30)]


def extract_in_march(year, is_revalued):
    """The members as an administrator would list them on 31 March 2022, or a year later if nobody dies or leaves."""

    def quoted(revaluation):
        return 5000 * revaluation if is_revalued else 5000

    is_later = year == 2023
    earnings_orders = math.prod(1 + MARKET["section_148"][date(each, 4, 6)] for each in range(2009, year))
    aprils_rise = aprils(2022, 2022) if is_later else 1
    inflation = MARKET["rpi"][date(year, 3, 31)] / MARKET["rpi"][MARCH_2022]
    salary = 40_000 * inflation * (1 + (EARNINGS - RPI) / inflation) ** is_later
    earned = (40_000 * salary) ** 0.5 / 60 * is_later

    retiring = deferred("M", date(1957, 8, 15), date(2010, 12, 15), pension_main=quoted(order(2011, 2021)))
    if is_later:
        retiring |= {"status": "pensioner", "date_left": None, "pension_main": 5000 * order(2011, 2021)}
    born = date(1968, 11, 20)
    return [
        deferred("M", born, date(2010, 12, 15), pension_main=quoted(order(2011, year - 1))),
        deferred("F", born, date(2015, 6, 30), pension_main=quoted(order(2016, year - 1))),
        deferred("F", born, date(2015, 6, 30), pension_care=quoted(aprils(2016, year - 1))),
        deferred("M", born, date(2008, 8, 10), pension_fixed=quoted(1.04 ** (year - 2009))),
        deferred("F", born, date(2008, 8, 10), pension_ordered=quoted(earnings_orders)),
        retiring,
        {"status": "pensioner", "sex": "F", "date_of_birth": date(1955, 5, 5), "pension_main": 5000 * aprils_rise},
        {
            "status": "active",
            "sex": "F",
            "date_of_birth": born,
            "salary": salary,
            "pension_care": 5000 * aprils_rise + earned,
        },
    ]


@pytest.mark.parametrize("amounts", ["at_leaving", "revalued"])
def test_a_new_extract_with_just_the_expected_amounts_shows_no_membership_experience(tmp_path, amounts):
    by_cpi = {"index": "cpi"}
    each_april = by_cpi | {"date": "1 April", "reference_month": 9}
    scheme = scheme_with([], seed=1)
    scheme.benefits |= {"increase_date": "1 April", "reference_month": 9, "deferred_pensions": amounts}
    scheme.benefits["accruing_tranche"] = "care"
    scheme.benefits["tranches"] = {
        "main": {"revaluation": STATUTORY, "increase": by_cpi},
        "care": {"career_average": each_april, "revaluation": each_april, "increase": by_cpi},
        "fixed": {"gmp": True, "increase": {"fixed": 0.0}},
        "ordered": {"gmp": True, "revaluation": {"index": "section_148"}, "increase": {"fixed": 0.0}},
    }
    scheme.mortality = {"male": {"table": "lives.csv"}, "female": {"table": "lives.csv"}}
    extracts = {day: extract_in_march(day.year, amounts == "revalued") for day in (MARCH_2022, MARCH_2023)}
    firm = workspace(tmp_path, MARKET, scheme, extracts)
    rates = "".join(f"{age},{min(1e-6 * 1.25 ** max(age - 40, 0) * (age > 72), 1)}\n" for age in range(20, 111))
    (firm.scheme / "lives.csv").write_text("age,qx\n" + rates)

    found = causes(firm, "2023-03")
    # An order is rounded to 0.1%, so a pension can be out by half of that.
    assert found["membership"] == approx(0, abs=2e-4)
    assert found["residual"] == approx(0, abs=1e-9)
