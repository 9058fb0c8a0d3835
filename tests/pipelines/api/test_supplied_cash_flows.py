"""Schemes that supply cash flows in place of members."""

import shutil
from datetime import date

import polars as pl
import pytest
import tomli_w
from pytest import approx

from fundline.pipelines import api
from support.workspaces import SHARED, START, edit, needs_shared

SETTINGS = """\
name = "Supplied"
[projections]
rpi = 0.02
[bases.gilts]
method = "bond_yields"
curve = true
real_salary_growth = 0.01
"""
TABLE = "year,status,index,payments\n" + "".join(
    f"{year},pensioner,rpi,{3e5 * 1.02**year}\n{year},deferred,,{1e5}\n" for year in range(1, 21)
)


@pytest.fixture
def supplied(firm):
    shutil.rmtree(firm.extract.parent)
    firm.settings.write_text(SETTINGS)
    firm.extract = firm.scheme / "projections" / f"{START}.csv"
    firm.extract.parent.mkdir()
    firm.extract.write_text(TABLE)
    return firm


def payment(month):
    """On the market's 3% inflation, in place of the 2% that was assumed."""
    time = (month + 0.5) / 12
    return (3e5 * 1.02 ** (month // 12 + 1) * (1.03 / 1.02) ** time + 1e5) / 12


@needs_shared
def test_the_universities_superannuation_scheme(tmp_path):
    flows, rates = (pl.read_csv(next(SHARED.glob(f"data/uss/*{name}*"))) for name in ("CASHFLOWS", "DISCOUNT"))
    (tmp_path / "scheme.toml").write_text(tomli_w.dumps({"name": "USS", "projections": {}}))
    table = pl.DataFrame({"year": range(1, len(flows) + 1), "payments": flows[:, 1]})
    valuation = api.Valuation(api.Scheme(tmp_path / "scheme.toml"), table, date(2017, 3, 31))
    result = valuation.on(discount=dict(rates[:, 1:].rows()), inflation=0, salary_growth=0)
    assert result.liability / 1e9 == approx(67.51, abs=0.005)


def test_invented_cash_flows_in_the_layout_of_that_scheme_are_discounted_on_forward_rates(tmp_path):
    payments = [1e6 * 0.95**year for year in range(30)]
    forward_rates = [0.01 + 0.001 * year for year in range(30)]
    rows = [f"31 March {2018 + year},{amount!r}" for year, amount in enumerate(payments)]
    (tmp_path / "flows.csv").write_text("\n".join(["Year to,Expected cash flows for benefits accrued", *rows, ""]))
    (tmp_path / "scheme.toml").write_text(tomli_w.dumps({"name": "Invented", "projections": {}}))
    valuation = api.Valuation(api.Scheme(tmp_path / "scheme.toml"), tmp_path / "flows.csv", date(2017, 3, 31))
    result = valuation.on(discount=dict(enumerate(forward_rates, start=1)), inflation=0, salary_growth=0)

    expected = 0
    opening_discount = 1
    for amount, rate in zip(payments, forward_rates, strict=True):
        # A twelfth of the year's amount is paid in the middle of each month.
        expected += opening_discount * sum(amount / 12 * (1 + rate) ** -((month + 0.5) / 12) for month in range(12))
        opening_discount /= 1 + rate
    assert result.liability == approx(expected, rel=1e-9)


def test_it_is_monitored_and_reported_like_any_other(supplied):
    assert (result := supplied.run("2021-12", "2022-06", reports=True)).status == 0, result.err
    for month, passed in (("2021-12", 0), ("2022-06", 6)):
        f = supplied.month(month)
        expected = sum(payment(each) * 1.04 ** -((each + 0.5 - passed) / 12) for each in range(passed, 240))
        assert f("liability", "gilts") == approx(expected) == f("vested_benefits", "gilts")
    assert f("benefits_paid") == approx(payment(5))
    assert f("liability", "gilts", field="estimate") and f("ie01", "gilts") > 0
    assert "cash flow projection" in (supplied.root / "output/2022-06/one/valuation.html").read_text("utf-8")


def test_accrual_is_added_and_paid_for(supplied):
    supplied.extract.write_text("year,payments,index,accrual,payroll\n1,0,rpi,0,1000000\n2,600000,,200000,\n")
    supplied.statements((START, "fixed_gilts", 7e5))
    assert (result := supplied.run("2021-12", "2022-03", reports=True)).status == 0, result.err
    opening, closing = supplied.month("2021-12"), supplied.month("2022-03")
    assert opening("accrual_cost", "gilts") == approx(opening("liability", "gilts") / 3)
    assert closing("liability", "gilts") == approx(opening("liability", "gilts") * (1 + 0.25 / 3) * 1.04**0.25)
    assert opening("standard_contribution_rate", "gilts") == approx(0.2 / 1.04**1.5, rel=1e-4)
    assert supplied.figures("--measure", "vested_benefits_index") == []
    assert "no vested benefits index" in (supplied.root / "output/2022-03/one/solvency.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("settings", "rpi = 0.02", "", "Set projections.rpi"),
        ("settings", "curve = true", "curve = true\nactives_leave = true", "actives_leave needs member data"),
        ("extract", "20,deferred", "22,deferred", "follows a missing year"),
        ("extract", "20,deferred", "19,deferred", "more than one row has the same"),
        ("extract", "20,deferred", "20,", "Give it on every row or none"),
    ],
)
def test_a_mistake_is_named(supplied, file, old, new, message):
    edit(getattr(supplied, file), old, new)
    result = supplied.run("2021-12")
    assert result.status == 1 and message in result.err
